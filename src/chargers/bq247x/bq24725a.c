/* TI's BQ24725A (SLUSAL0) and BQ24735 (SLUSAK9), after tables 2 and 3 of each. The second adds only a boost.
 */
#include "chargers/bq247x/bq247x.h"

/* clang-format off */
#define CHIP \
	BQ247X_TABLE, \
	.fields = { \
		BQ247X_FIELDS, \
		[FIELD_MAINS] = FIELD_BITS(0x12, 4, 1), /* ChargeOption: AC Adapter Indication */ \
		[FIELD_LEARN] = FIELD_BITS(0x12, 6, 1), /* ChargeOption: LEARN Enable */ \
	}, \
	.watchdog_ms = { 0, 44000, 88000, 175000 }
/* clang-format on */

static const struct chip_table bq24725a = { CHIP, .identity = { { 0xfe, 0x0040 }, { 0xff, 0x000b } } };

/* Its datasheet gives the first ID, and Linux's driver demands the other. */
static const struct chip_table bq24735 = {
	CHIP,
	.identity = { { 0xfe, 0x0040 }, { 0xff, 0x001b } },
	.other_id = 0x000b,
};

static const struct dump_register map[] = { MAP_BITS(0x12, "ChargeOption"), BQ247X_MAP, { 0 } };

const struct smbc_model model_bq24725a = {
	.name = "bq24725a",
	.title = "TI BQ24725A",
	.map = map,
	.silent_on_battery = true,
	BQ247X_MODEL(&bq24725a),
};

const struct smbc_model model_bq24735 = {
	.name = "bq24735",
	.title = "TI BQ24735",
	.map = map,
	.silent_on_battery = true,
	BQ247X_MODEL(&bq24735),
};
