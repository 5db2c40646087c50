/* TI's BQ24780S, after SLUSC27C, section 7.6. */
#include "chargers/bq247x/bq247x.h"

/* An open drain, which an over-voltage of the supply pulls low too. */
const struct smbc_pin bq247x_pins[] = { { "acok", SMBC_PIN_STATUS, .states = SUPPLY_STATES }, { 0 } };

/* clang-format off */
static const struct chip_table table = {
	BQ247X_TABLE,
	.identity = { { 0xfe, 0x0040 }, { 0xff, 0x0030 } },
	.fields = {
		BQ247X_FIELDS,
		[FIELD_MAINS] = FIELD_BITS(0x37, 11, 1), /* ChargeOption3: ACOK_STAT */
		[FIELD_LEARN] = FIELD_BITS(0x12, 5, 1),  /* ChargeOption0: EN_LEARN */
	},
	.watchdog_ms = { 0, 5000, 88000, 175000 },
};
/* clang-format on */

static const struct dump_register map[] = {
	MAP_BITS(0x12, "ChargeOption0"),
	MAP_BITS(0x3b, "ChargeOption1"),
	MAP_BITS(0x38, "ChargeOption2"),
	MAP_BITS(0x37, "ChargeOption3"),
	MAP_BITS(0x3c, "ProchotOption0"),
	MAP_BITS(0x3d, "ProchotOption1"),
	MAP_AS(CLEARED_BY_READING, 0x3a, "ProchotStatus"),
	MAP_BITS(0x39, "DischargeCurrent"),
	BQ247X_MAP,
	{ 0 },
};

const struct smbc_model model_bq24780s = {
	.name = "bq24780s",
	.title = "TI BQ24780S",
	.map = map,
	BQ247X_MODEL(&table),
};
