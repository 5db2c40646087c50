/* TI's BQ25710. Its map is known from public drivers and its relatives' datasheets, not from its own. */
#include "chargers/bq257x/bq257x.h"

/* clang-format off */
static const struct bq_chip chip = {
	.table = {
		BQ257X_TABLE,
		.identity = { { 0xfe, 0x0040 }, { 0xff, 0x0089 } },
		/* command, shift, width, offset, step, min, max, traits */
		.fields = {
			[FIELD_MAINS] = FIELD_BITS(0x20, 15, 1),    /* ChargerStatus */
			[FIELD_INHIBIT] = FIELD_BITS(0x12, 0, 1),   /* ChargeOption0: CHRG_INHIBIT */
			[FIELD_LEARN] = FIELD_BITS(0x12, 5, 1),     /* ChargeOption0: EN_LEARN */
			[FIELD_WATCHDOG] = FIELD_BITS(0x12, 13, 2), /* ChargeOption0 */
			[FIELD_HIZ] = FIELD_BITS(0x32, 15, 1),      /* ChargeOption3: EN_HIZ */
			[FIELD_CHARGE_CURRENT] = { 0x14, 6, 7, 0, 64, 0, 8128, BY_CHARGE_RESISTOR | ROUNDS_ITSELF },
			[FIELD_CHARGE_VOLTAGE] = { 0x15, 3, 12, 0, 8, 1024, 19200, ROUNDS_ITSELF },
			[FIELD_INPUT_LIMIT] = { 0x3f, 8, 7, 0, 50, 50, 6350, BY_INPUT_RESISTOR | ZERO_IS_ONE },
			[FIELD_MIN_SYSTEM_VOLTAGE] = { 0x3e, 8, 6, 0, 256, 1024, 16128, 0 },
		},
		.measurements = {
			{ SMBC_READING_INPUT_VOLTAGE_MV, { 0x23, 8, 8, 3200, 64, 0, 0, ZERO_IS_UNKNOWN } },
			{ SMBC_READING_CHARGE_CURRENT_MA, { 0x24, 8, 7, 0, 64, 0, 0, BY_CHARGE_RESISTOR } },
			{ SMBC_READING_DISCHARGE_CURRENT_MA, { 0x24, 0, 7, 0, 256, 0, 0, BY_CHARGE_RESISTOR } },
			{ SMBC_READING_INPUT_CURRENT_MA, { 0x25, 8, 8, 0, 50, 0, 0, BY_INPUT_RESISTOR } },
			{ SMBC_READING_SYSTEM_VOLTAGE_MV, { 0x26, 8, 8, 2880, 64, 0, 0, ZERO_IS_UNKNOWN } },
			{ SMBC_READING_OUTPUT_VOLTAGE_MV, { 0x26, 0, 8, 2880, 64, 0, 0, ZERO_IS_UNKNOWN } },
		},
		/* Draining the battery terminal; a reset and a measurement of the input */
		.self_clearing = { { BQ_OPTION1, 0x0002 }, { 0x32, 0x6000 } },
		/* What its 20 mOhm bits do to the setpoints is not documented, so they stay clear and we scale. */
		.resistors_mohm = { 10, 20 },
		.takes_pec = true,
	},
	.adc_option = 0x35,
	.adc_results = { 0x23, 0x24, 0x25, 0x26 },
};
/* clang-format on */

/* The currents depend on the board's resistors; the readings and settings have them resolved. */
static const struct dump_register map[] = {
	MAP_BITS(0x12, "ChargeOption0"),
	MAP_BITS(0x14, "ChargeCurrent"),
	MAP_NUMBER(0x15, "MaxChargeVoltage", "mV"),
	MAP_AS(CLEARED_BY_READING, 0x20, "ChargerStatus"),
	MAP_AS(CLEARED_BY_READING, 0x21, "ProchotStatus"),
	MAP_BITS(0x22, "IIN_DPM"),
	MAP_BITS(0x23, "ADCVBUS/PSYS"),
	MAP_BITS(0x24, "ADCIBAT"),
	MAP_BITS(0x25, "ADCIIN/CMPIN"),
	MAP_BITS(0x26, "ADCVSYS/VBAT"),
	MAP_BITS(0x30, "ChargeOption1"),
	MAP_BITS(0x31, "ChargeOption2"),
	MAP_BITS(0x32, "ChargeOption3"),
	MAP_BITS(0x33, "ProchotOption0"),
	MAP_BITS(0x34, "ProchotOption1"),
	MAP_BITS(0x35, "ADCOption"),
	MAP_BITS(0x3b, "OTGVoltage"),
	MAP_BITS(0x3c, "OTGCurrent"),
	MAP_BITS(0x3d, "InputVoltage"),
	MAP_BITS(0x3e, "MinSystemVoltage"),
	MAP_BITS(0x3f, "IIN_HOST"),
	MAP_BITS(0xfe, "ManufacturerID"),
	MAP_BITS(0xff, "DeviceID"),
	{ 0 },
};

const struct smbc_model model_bq25710 = {
	.name = "bq25710",
	.title = "TI BQ25710",
	.address = 0x09,
	.map = map,
	TABLE_MODEL(&chip.table,
		    "It is neither a standard charger nor a BQ25710, whose relatives scale otherwise."),
	BQ257X_MODEL,
};
