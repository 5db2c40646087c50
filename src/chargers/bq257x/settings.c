/* The settings of the BQ25710 and BQ25730. All are lost at a reset, and the input limit with the supply. */
#include "chargers/bq257x/bq257x.h"

#define INPUT_FIELD 0x7f00
#define NOMINAL_INPUT_STEP_MA 50
#define WATCHDOG_SHIFT 13
#define FULL_CELL_MV 4200
#define INPUT_OVERSHOOT_MA 100
#define INPUT_CODES 127
#define MAX_INPUT_MA 10000

/* bq_adjust_setting() fills in the ranges that are missing here. */
const struct smbc_setting bq_settings[BQ_SETTING_COUNT] = {
	{
		.name = "input_current_limit",
		.description = "Current from the supply above which charging slows down",
		.unit = SMBC_UNIT_MA,
		.storage = SMBC_STORAGE_VOLATILE,
		.id = BQ_INPUT_LIMIT,
	},
	{
		.name = "min_system_voltage",
		.description = "Voltage that the load keeps while the pack is lower",
		.hazard = "The load gets this voltage whenever the pack is lower: too little resets the "
			  "machine, and too much can damage it.",
		.unit = SMBC_UNIT_MV,
		.storage = SMBC_STORAGE_VOLATILE,
		.id = BQ_MIN_SYSTEM_VOLTAGE,
	},
	{
		.name = "watchdog",
		.description = "Time without new setpoints after which charging stops",
		.zero_hint = "nothing else stops the charge when the gauge or the host falls silent",
		.unit = SMBC_UNIT_MS,
		.min = 88000,
		.max = 175000,
		.storage = SMBC_STORAGE_VOLATILE,
		.id = BQ_OPTION0,
	},
};

static const int64_t watchdog_ms[] = { 0, 5000, 88000, 175000 };

static unsigned input_step_ma(const struct smbc_charger *charger)
{
	return NOMINAL_INPUT_STEP_MA * NOMINAL_MOHM / bq_input_mohm(charger);
}

void bq_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
		       const struct smbc_quantity *value)
{
	const struct bq_chip *chip = bq_chip(charger);

	if (setting->id == BQ_INPUT_LIMIT) {
		setting->min = setting->rounding = input_step_ma(charger);
		setting->max = min64(INPUT_CODES * setting->min, MAX_INPUT_MA);
		setting->overshoot = max64(2 * setting->min, INPUT_OVERSHOOT_MA);
	} else if (setting->id == BQ_MIN_SYSTEM_VOLTAGE) {
		setting->min = chip->min_system_lowest_mv;
		setting->max = chip->min_system_highest_mv;
		setting->rounding = chip->min_system_step_mv;
	}
}

int bq_check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		     const struct smbc_quantity *value)
{
	if (setting->unit == SMBC_UNIT_MS && value->value != setting->min && value->value != setting->max)
		return charger_fail(charger, -ERANGE,
				    "the watchdog has no such time; it takes 88 s or 175 s");
	if (setting->id == BQ_MIN_SYSTEM_VOLTAGE && charger->cells &&
	    value->value >= (int64_t)charger->cells * FULL_CELL_MV)
		return charger_fail(charger, -ERANGE,
				    "%s is not below the voltage of %u full cells, so the pack would never "
				    "leave precharge: lower it, or check battery.cells",
				    setting->name, charger->cells);
	return 0;
}

int bq_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		    struct smbc_quantity *ret)
{
	uint16_t word = 0;
	int r = bq_read_steady(charger, setting->id, &word);

	if (r < 0)
		return r;

	*ret = (struct smbc_quantity){ setting->unit, 0 };
	if (setting->id == BQ_INPUT_LIMIT)
		ret->value = max64((word & INPUT_FIELD) >> 8, 1) * input_step_ma(charger);
	else if (setting->id == BQ_MIN_SYSTEM_VOLTAGE)
		ret->value = (word >> 8) * bq_chip(charger)->min_system_step_mv;
	else if (word & OPTION0_WATCHDOG)
		ret->value = watchdog_ms[(word & OPTION0_WATCHDOG) >> WATCHDOG_SHIFT];
	else
		ret->unit = SMBC_UNIT_OFF;
	return 0;
}

int bq_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		     const struct smbc_quantity *value)
{
	if (setting->id == BQ_MIN_SYSTEM_VOLTAGE)
		return bq_write(charger, setting->id,
				value->value / bq_chip(charger)->min_system_step_mv << 8);
	if (setting->id == BQ_OPTION0)
		return bq_update(charger, BQ_OPTION0, OPTION0_WATCHDOG,
				 value->value == setting->max ? OPTION0_WATCHDOG : OPTION0_WATCHDOG_88_S);

	int r = bq_declare_resistors(charger);
	return r < 0 ? r : bq_write(charger, setting->id, value->value / input_step_ma(charger) << 8);
}
