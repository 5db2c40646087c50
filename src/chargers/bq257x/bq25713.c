/*
 * TI's BQ25713 and BQ25713B (ZHCSIH5A, section 9.6), and the older BQ25703A (SLUSCU1): a BQ25710 with the
 * BQ25730's register addresses.
 */
#include "chargers/bq257x/bq257x.h"

/* clang-format off */
/* They differ in their IDs, and in the lowest bit of the charge voltage. */
#define CHIP(id, other, voltage_shift) { \
	.table = { \
		BQ257X_TABLE, \
		.identity = { { 0x2e, (id) } }, \
		.other_id = (other), \
		/* command, shift, width, offset, step, min, max, traits */ \
		.fields = { \
			[FIELD_MAINS] = FIELD_BITS(0x20, 15, 1),    /* ChargerStatus */ \
			[FIELD_INHIBIT] = FIELD_BITS(0x00, 0, 1),   /* ChargeOption0: CHRG_INHIBIT */ \
			[FIELD_LEARN] = FIELD_BITS(0x00, 5, 1),     /* ChargeOption0: EN_LEARN */ \
			[FIELD_WATCHDOG] = FIELD_BITS(0x00, 13, 2), /* ChargeOption0 */ \
			[FIELD_HIZ] = FIELD_BITS(0x34, 15, 1),      /* ChargeOption3: EN_HIZ */ \
			[FIELD_CHARGE_CURRENT] = { 0x02, 6, 7, 0, 64, 0, 8128, BY_CHARGE_RESISTOR | ROUNDS_ITSELF }, \
			[FIELD_CHARGE_VOLTAGE] = { 0x04, (voltage_shift), 15 - (voltage_shift), 0, \
						   1 << (voltage_shift), 1024, 19200, ROUNDS_ITSELF }, \
			[FIELD_INPUT_LIMIT] = { 0x0e, 8, 7, 50, 50, 50, 6400, BY_INPUT_RESISTOR }, \
			[FIELD_MIN_SYSTEM_VOLTAGE] = { 0x0c, 8, 6, 0, 256, 1024, 16128, 0 }, \
		}, \
		.measurements = { \
			{ SMBC_READING_INPUT_VOLTAGE_MV, { 0x26, 8, 8, 3200, 64, 0, 0, ZERO_IS_UNKNOWN } }, \
			{ SMBC_READING_CHARGE_CURRENT_MA, { 0x28, 8, 7, 0, 64, 0, 0, BY_CHARGE_RESISTOR } }, \
			{ SMBC_READING_DISCHARGE_CURRENT_MA, { 0x28, 0, 7, 0, 256, 0, 0, BY_CHARGE_RESISTOR } }, \
			{ SMBC_READING_INPUT_CURRENT_MA, { 0x2a, 8, 8, 0, 50, 0, 0, BY_INPUT_RESISTOR } }, \
			{ SMBC_READING_SYSTEM_VOLTAGE_MV, { 0x2c, 8, 8, 2880, 64, 0, 0, ZERO_IS_UNKNOWN } }, \
			{ SMBC_READING_OUTPUT_VOLTAGE_MV, { 0x2c, 0, 8, 2880, 64, 0, 0, ZERO_IS_UNKNOWN } }, \
		}, \
		/* Draining the battery terminal; a reset and a measurement of the input */ \
		.self_clearing = { { BQ_OPTION1, 0x0002 }, { 0x34, 0x6000 } }, \
		/* As on the BQ25710, the 20 mOhm bits stay clear and we scale. */ \
		.resistors_mohm = { 10, 20 }, \
	}, \
	.adc_option = 0x3a, \
	.adc_results = { 0x26, 0x28, 0x2a, 0x2c }, \
}
/* clang-format on */

static const struct bq_chip bq25713 = CHIP(0x8840, 0x8a40, 3);
static const struct bq_chip bq25703a = CHIP(0x7840, 0, 4);

#define NO_RELATIVE "Its ID is that of no supported TI charger, and their relatives scale otherwise."

const struct smbc_model model_bq25713 = {
	.name = "bq25713",
	.title = "TI BQ25713",
	.address = 0x6b,
	.map = bq_byte_map,
	TABLE_MODEL(&bq25713.table, NO_RELATIVE),
	BQ257X_MODEL,
};

const struct smbc_model model_bq25713b = {
	.name = "bq25713b",
	.title = "TI BQ25713B",
	.address = 0x6a,
	.map = bq_byte_map,
	TABLE_MODEL(&bq25713.table, NO_RELATIVE),
	BQ257X_MODEL,
};

const struct smbc_model model_bq25703a = {
	.name = "bq25703a",
	.title = "TI BQ25703A",
	.address = 0x6b,
	.map = bq_byte_map,
	TABLE_MODEL(&bq25703a.table, NO_RELATIVE),
	BQ257X_MODEL,
};
