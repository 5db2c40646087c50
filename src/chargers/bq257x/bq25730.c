/* TI's BQ25730, after revision A of its datasheet, which has a section for each register of the map. */
#include "chargers/bq257x/bq257x.h"

/* clang-format off */
static const struct bq_chip chip = {
	.table = {
		BQ257X_TABLE,
		.identity = { { 0x2e, 0xd540 } },
		/* command, shift, width, offset, step, min, max, traits */
		.fields = {
			[FIELD_MAINS] = FIELD_BITS(0x20, 15, 1),    /* ChargerStatus */
			[FIELD_INHIBIT] = FIELD_BITS(0x00, 0, 1),   /* ChargeOption0: CHRG_INHIBIT */
			[FIELD_LEARN] = FIELD_BITS(0x00, 5, 1),     /* ChargeOption0: EN_LEARN */
			[FIELD_WATCHDOG] = FIELD_BITS(0x00, 13, 2), /* ChargeOption0 */
			[FIELD_HIZ] = FIELD_BITS(0x34, 15, 1),      /* ChargeOption3: EN_HIZ */
			[FIELD_CHARGE_CURRENT] = { 0x02, 6, 7, 0, 64, 0, 8128, BY_CHARGE_RESISTOR | ROUNDS_ITSELF },
			[FIELD_CHARGE_VOLTAGE] = { 0x04, 3, 12, 0, 8, 1024, 23000, ROUNDS_ITSELF },
			[FIELD_INPUT_LIMIT] = { 0x0e, 8, 7, 0, 50, 50, 6350, BY_INPUT_RESISTOR | ZERO_IS_ONE },
			[FIELD_MIN_SYSTEM_VOLTAGE] = { 0x0c, 8, 8, 0, 100, 1000, 23000, 0 },
		},
		.measurements = {
			{ SMBC_READING_INPUT_VOLTAGE_MV, { 0x26, 8, 8, 0, 96, 0, 0, ZERO_IS_UNKNOWN } },
			{ SMBC_READING_CHARGE_CURRENT_MA, { 0x28, 8, 7, 0, 64, 0, 0, BY_CHARGE_RESISTOR } },
			{ SMBC_READING_DISCHARGE_CURRENT_MA, { 0x28, 0, 7, 0, 256, 0, 0, BY_CHARGE_RESISTOR } },
			{ SMBC_READING_INPUT_CURRENT_MA, { 0x2a, 8, 8, 0, 50, 0, 0, BY_INPUT_RESISTOR } },
			{ SMBC_READING_SYSTEM_VOLTAGE_MV, { 0x2c, 8, 8, 2880, 64, 0, 0, ZERO_IS_UNKNOWN } },
			{ SMBC_READING_OUTPUT_VOLTAGE_MV, { 0x2c, 0, 8, 2880, 64, 0, 0, ZERO_IS_UNKNOWN } },
		},
		/* Draining the battery terminal; a reset and a measurement of the input */
		.self_clearing = { { BQ_OPTION1, 0x0002 }, { 0x34, 0x6000 } },
		.resistors_mohm = { 5, 10 },
	},
	.adc_option = 0x3a,
	.adc_results = { 0x26, 0x28, 0x2a, 0x2c },
	.declared_mohm = 5,
	.has_five_cells = true,
};
/* clang-format on */

/* The currents depend on the board's resistors; the readings and settings have them resolved. */
const struct dump_register bq_byte_map[] = {
	MAP_BITS(0x00, "ChargeOption0"),
	MAP_BITS(0x02, "ChargeCurrent"),
	MAP_NUMBER(0x04, "ChargeVoltage", "mV"),
	MAP_BITS(0x06, "OTGVoltage"),
	MAP_BITS(0x08, "OTGCurrent"),
	MAP_BITS(0x0a, "InputVoltage"),
	MAP_BITS(0x0c, "MinSystemVoltage"),
	MAP_BITS(0x0e, "IIN_HOST"),
	MAP_AS(CLEARED_BY_READING, 0x20, "ChargerStatus"),
	MAP_AS(CLEARED_BY_READING, 0x22, "ProchotStatus"),
	MAP_BITS(0x24, "IIN_DPM"),
	MAP_BITS(0x26, "ADCVBUS/PSYS"),
	MAP_BITS(0x28, "ADCIBAT"),
	MAP_BITS(0x2a, "ADCIIN/CMPIN"),
	MAP_BITS(0x2c, "ADCVSYS/VBAT"),
	MAP_BITS(0x2e, "ManufacturerID/DeviceID"),
	MAP_BITS(0x30, "ChargeOption1"),
	MAP_BITS(0x32, "ChargeOption2"),
	MAP_BITS(0x34, "ChargeOption3"),
	MAP_BITS(0x36, "ProchotOption0"),
	MAP_BITS(0x38, "ProchotOption1"),
	MAP_BITS(0x3a, "ADCOption"),
	{ 0 },
};

const struct smbc_model model_bq25730 = {
	.name = "bq25730",
	.title = "TI BQ25730",
	.address = 0x6b,
	.map = bq_byte_map,
	TABLE_MODEL(&chip.table, "Its ID is not a BQ25730's, whose relatives scale otherwise."),
	BQ257X_MODEL,
};
