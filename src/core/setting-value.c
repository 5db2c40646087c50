/* The values of settings: their spelling, their ranges, and their fit to a pack. No I/O. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "batteries/pack.h"
#include "core/charger.h"
#include "util/text.h"

#define RANGE_SIZE 160

#define CELL_MIN_MV 3000
#define CELL_MAX_MV 4600
#define CELL_NOMINAL_MV 3600
#define LITHIUM_ION_NOMINAL_MIN_MV 3500
#define CELL_BALANCING_MV 4000
#define BALANCING_PERCENT 71 /* at that voltage, by section 6.7.1 of the PMM35's specification */

#define LEAST_DESIGN_PERCENT 40 /* below it, a cell's voltage says little of its charge */

/* Of the nominal voltage. Below, the pack stays all but empty; above, the value is meant for another pack. */
#define PLAUSIBLE_MIN_PERCENT 90
#define PLAUSIBLE_MAX_PERCENT 140

struct spelling {
	char text[SMBC_QUANTITY_TEXT_SIZE];
};

static struct spelling spell(const struct smbc_setting *setting, enum smbc_unit unit, int64_t value)
{
	struct spelling spelling;

	smbc_setting_format(setting, &(struct smbc_quantity){ unit, value }, spelling.text,
			    sizeof(spelling.text));
	return spelling;
}

static int64_t choice_count(const struct smbc_setting *setting)
{
	int64_t count = 0;

	while (setting->choices && setting->choices[count])
		count++;
	return count;
}

char *smbc_setting_format(const struct smbc_setting *setting, const struct smbc_quantity *value, char *buffer,
			  size_t size)
{
	if (value->unit == SMBC_UNIT_CHOICE && value->value >= 0 && value->value < choice_count(setting))
		snprintf(buffer, size, "%s", setting->choices[value->value]);
	else if (value->unit == SMBC_UNIT_COUNT && setting->kind == SETTING_ADDRESS)
		snprintf(buffer, size, "0x%02" PRIx64, (uint64_t)value->value);
	else if (value->unit == SMBC_UNIT_BOOL)
		snprintf(buffer, size, "%s", value->value ? "on" : "off");
	else
		smbc_quantity_format(value, buffer, size);
	return buffer;
}

/* A charger for one cell has a narrower range than cells do. */
static int64_t lowest_cell_mv(const struct smbc_setting *setting)
{
	return setting->max <= CELL_MAX_MV ? setting->min : CELL_MIN_MV;
}

static int64_t highest_cell_mv(const struct smbc_setting *setting)
{
	return min64(setting->max, CELL_MAX_MV);
}

char *smbc_charger_setting_range(const struct smbc_charger *charger, const struct smbc_setting *setting,
				 char *buffer, size_t size)
{
	const struct smbc_setting adjusted = setting_in_effect(charger, setting, NULL);
	const char *off = setting->can_be_off ? ", or off" : "";

	setting = &adjusted;
	switch (setting->kind) {
	case SETTING_SWITCH:
		snprintf(buffer, size, "on or off");
		break;
	case SETTING_CHOICE:
		list_choices(setting->choices, buffer, size);
		break;
	case SETTING_CHARGE_LEVEL:
		snprintf(buffer, size, "%s%s%s to %s, %s to %s%s",
			 setting->voltage_only ? "" : "1% to 100%, ",
			 setting->of_design ? "40% to 100% of design, " : "",
			 spell(setting, SMBC_UNIT_MV, setting->min).text,
			 spell(setting, SMBC_UNIT_MV, setting->max).text,
			 spell(setting, SMBC_UNIT_MV_PER_CELL, lowest_cell_mv(setting)).text,
			 spell(setting, SMBC_UNIT_MV_PER_CELL, highest_cell_mv(setting)).text, off);
		break;
	case SETTING_NUMBER:
	case SETTING_ADDRESS:
		snprintf(buffer, size, "%s to %s%s", spell(setting, setting->unit, setting->min).text,
			 spell(setting, setting->unit, setting->max).text, off);
		break;
	}
	return buffer;
}

int smbc_charger_setting_bounds(const struct smbc_charger *charger, const struct smbc_setting *setting,
				struct smbc_quantity *ret_min, struct smbc_quantity *ret_max)
{
	const struct smbc_setting adjusted = setting_in_effect(charger, setting, NULL);

	if (adjusted.kind != SETTING_NUMBER && adjusted.kind != SETTING_ADDRESS)
		return -EDOM;
	*ret_min = (struct smbc_quantity){ adjusted.unit, adjusted.min };
	*ret_max = (struct smbc_quantity){ adjusted.unit, adjusted.max };
	return 0;
}

static uint32_t units_of(const struct smbc_setting *setting)
{
	uint32_t off = setting->can_be_off ? SMBC_UNIT_BIT(SMBC_UNIT_OFF) : 0;

	switch (setting->kind) {
	case SETTING_SWITCH:
		return SMBC_UNIT_BIT(SMBC_UNIT_BOOL);
	case SETTING_CHOICE:
		return SMBC_UNIT_BIT(SMBC_UNIT_CHOICE);
	case SETTING_CHARGE_LEVEL:
		return (setting->voltage_only ? 0 : SMBC_UNIT_BIT(SMBC_UNIT_PERCENT)) |
		       (setting->of_design ? SMBC_UNIT_BIT(SMBC_UNIT_PERCENT_OF_DESIGN) : 0) |
		       SMBC_UNIT_BIT(SMBC_UNIT_MV) | SMBC_UNIT_BIT(SMBC_UNIT_MV_PER_CELL) | off;
	default:
		return SMBC_UNIT_BIT(setting->unit) | off;
	}
}

static bool in_range(const struct smbc_setting *setting, const struct smbc_quantity *value)
{
	if (value->unit == SMBC_UNIT_OFF)
		return true;
	if (setting->kind == SETTING_SWITCH)
		return within(value->value, 0, 1);
	if (setting->kind == SETTING_CHOICE)
		return within(value->value, 0, choice_count(setting) - 1);
	if (setting->kind == SETTING_CHARGE_LEVEL && value->unit == SMBC_UNIT_PERCENT)
		return within(value->value, 1, 100);
	if (value->unit == SMBC_UNIT_PERCENT_OF_DESIGN)
		return within(value->value, LEAST_DESIGN_PERCENT, 100);
	if (setting->kind == SETTING_CHARGE_LEVEL && value->unit == SMBC_UNIT_MV_PER_CELL)
		return within(value->value, lowest_cell_mv(setting), highest_cell_mv(setting));
	return within(value->value, setting->min, setting->max);
}

static int refuse(struct smbc_charger *charger, const struct smbc_setting *setting, int error,
		  const char *cause, bool zero)
{
	char range[RANGE_SIZE];
	bool hint = zero && setting->zero_hint;

	return charger_fail(charger, error, "%s; %s takes %s%s%s", cause, setting->name,
			    smbc_charger_setting_range(charger, setting, range, sizeof(range)),
			    hint ? "; " : "", hint ? setting->zero_hint : "");
}

int setting_check(struct smbc_charger *charger, const struct smbc_setting *setting,
		  const struct smbc_quantity *value)
{
	const struct smbc_setting adjusted = setting_in_effect(charger, setting, value);
	char cause[RANGE_SIZE];

	if ((unsigned)value->unit >= 32 || !(units_of(setting) & SMBC_UNIT_BIT(value->unit)))
		return refuse(charger, setting, -EINVAL, "the value has the wrong unit", false);
	if (!in_range(&adjusted, value)) {
		snprintf(cause, sizeof(cause), "%s is out of range",
			 spell(setting, value->unit, value->value).text);
		return refuse(charger, setting, -ERANGE, cause, value->value == 0);
	}
	if (adjusted.storage == SMBC_STORAGE_HOST && value->unit != SMBC_UNIT_OFF && charger->gauge &&
	    !charger->gauge->read)
		return charger_fail(charger, -EINVAL,
				    "%s of %s needs the pack's readings, and battery.gauge is \"none\"",
				    setting->name, spell(setting, value->unit, value->value).text);
	/* A model judges only its own settings: the generic ones' ids mean nothing to it. */
	if (!charger->model->check_setting || setting_place(charger->model, setting) < 0)
		return 0;
	return charger->model->check_setting(charger, setting, value);
}

struct place_of_value {
	struct smbc_charger *charger;
	const struct smbc_setting *setting;
};

static bool would_be_taken(const struct smbc_quantity *value, void *userdata)
{
	const struct place_of_value *place = userdata;
	struct smbc_quantity fitted;
	int r = smbc_charger_fit_setting(place->charger, place->setting, value, NULL, &fitted);

	return r >= 0 || r == -EAGAIN;
}

static int parse_value(struct smbc_charger *charger, const struct smbc_setting *setting, const char *text,
		       struct smbc_quantity *ret, char *why, size_t why_size)
{
	if (setting->kind == SETTING_ADDRESS && parse_number(text, &ret->value)) {
		ret->unit = SMBC_UNIT_COUNT;
		return 0;
	}
	if (setting->kind != SETTING_CHOICE)
		return smbc_quantity_parse_for(text, units_of(setting), would_be_taken,
					       &(struct place_of_value){ charger, setting }, ret, why,
					       why_size);

	/* A choice such as "500 mA" may be spelt like any current. */
	struct smbc_quantity current = { 0 };
	bool is_current = smbc_quantity_parse(text, SMBC_UNIT_BIT(SMBC_UNIT_MA), &current, NULL, 0) >= 0;
	struct spelling usual = spell(setting, SMBC_UNIT_MA, current.value);

	for (int64_t i = 0; setting->choices[i]; i++) {
		if (text_same_name(is_current ? usual.text : text, setting->choices[i])) {
			*ret = (struct smbc_quantity){ SMBC_UNIT_CHOICE, i };
			return 0;
		}
	}
	snprintf(why, why_size, "\"%s\" is none of the choices", text);
	return -EINVAL;
}

int smbc_charger_parse_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			       const char *text, struct smbc_quantity *ret)
{
	struct smbc_quantity value = { 0 };
	char why[ERROR_SIZE / 2] = "";
	int r = parse_value(charger, setting, text, &value, why, sizeof(why));

	if (r < 0)
		return refuse(charger, setting, r, why, strcmp(text, "0") == 0);
	r = setting_check(charger, setting, &value);
	if (r < 0)
		return r;
	*ret = value;
	return 0;
}

static int64_t reading_or_zero(const struct smbc_sample *battery, enum smbc_reading reading)
{
	return battery ? sample_value_or(battery, reading, 0) : 0;
}

static bool ends_the_charge(const struct smbc_setting *setting)
{
	return strcmp(setting->name, "charge_limit") == 0 || setting->voltage_only;
}

/* Returns 1 with a caution. Cells of an unknown kind are taken for lithium-ion. */
static int judge_percentage(struct smbc_charger *charger, const struct smbc_setting *setting,
			    const struct smbc_quantity *level, int64_t cells,
			    const struct smbc_sample *battery)
{
	int64_t nominal_mv = reading_or_zero(battery, SMBC_READING_DESIGN_VOLTAGE_MV);

	if (!ends_the_charge(setting) || level->value >= BALANCING_PERCENT ||
	    (nominal_mv && nominal_mv < cells * LITHIUM_ION_NOMINAL_MIN_MV))
		return 0;
	return charger_fail(
		charger, 1,
		"%s of %s ends the charge below 4 V a cell, which a pack needs to balance its cells and "
		"learn its capacity",
		setting->name, spell(setting, level->unit, level->value).text);
}

/* Returns 1 with a caution. */
static int judge_voltage(struct smbc_charger *charger, const struct smbc_setting *setting, int64_t voltage_mv,
			 int64_t cells, const struct smbc_sample *battery)
{
	int64_t requested_mv = reading_or_zero(battery, SMBC_READING_REQUESTED_VOLTAGE_MV);
	int64_t nominal_mv = reading_or_zero(battery, SMBC_READING_DESIGN_VOLTAGE_MV);

	if (!nominal_mv)
		nominal_mv = cells * CELL_NOMINAL_MV;

	if (nominal_mv &&
	    !within(voltage_mv * 100, nominal_mv * PLAUSIBLE_MIN_PERCENT, nominal_mv * PLAUSIBLE_MAX_PERCENT))
		return charger_fail(
			charger, -ERANGE,
			"%s of %s is implausible for a pack of nominally %s: give the whole pack's voltage, "
			"volts per cell (\"4.06 V/cell\") or a percentage, and check battery.cells",
			setting->name, spell(setting, SMBC_UNIT_MV, voltage_mv).text,
			spell(setting, SMBC_UNIT_MV, nominal_mv).text);
	if (requested_mv && voltage_mv > requested_mv)
		return charger_fail(charger, 1,
				    "%s of %s is above the %s that the pack asks for, so it limits nothing",
				    setting->name, spell(setting, SMBC_UNIT_MV, voltage_mv).text,
				    spell(setting, SMBC_UNIT_MV, requested_mv).text);
	if (ends_the_charge(setting) && nominal_mv >= cells * LITHIUM_ION_NOMINAL_MIN_MV &&
	    voltage_mv < cells * CELL_BALANCING_MV)
		return charger_fail(
			charger, 1,
			"%s of %s is below 4 V a cell, which a pack needs to balance its cells and learn "
			"its capacity",
			setting->name, spell(setting, SMBC_UNIT_MV, voltage_mv).text);
	return 0;
}

/* A charger's register takes no absolute charge, so it gets the voltage at which this pack holds that much.
 */
static int estimate_voltage(struct smbc_charger *charger, const struct smbc_setting *setting, int64_t cells,
			    const struct smbc_sample *battery, struct smbc_quantity *level)
{
	int64_t full_mah = reading_or_zero(battery, SMBC_READING_FULL_MAH);
	int64_t design_mah = reading_or_zero(battery, SMBC_READING_DESIGN_MAH);
	int64_t nominal_mv = reading_or_zero(battery, SMBC_READING_DESIGN_VOLTAGE_MV);

	if (!cells || !full_mah || !design_mah)
		return charger_fail(
			charger, -EAGAIN,
			"%s is a share of the design capacity, but the pack's capacities or cells are not "
			"known: insert the pack, or set battery.cells",
			setting->name);
	if (nominal_mv && nominal_mv < cells * LITHIUM_ION_NOMINAL_MIN_MV)
		return charger_fail(
			charger, -ERANGE,
			"%s can be a share of the design capacity only for lithium-ion cells: give a plain "
			"percentage, or check battery.cells",
			setting->name);
	/* A gauge that overstates the capacity must not lower the voltage. */
	*level = (struct smbc_quantity){ SMBC_UNIT_MV,
					 cells * cell_mv_for_charge(level->value * 10 * design_mah /
								    min64(full_mah, design_mah)) };
	return setting_check(charger, setting, level);
}

int smbc_charger_fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			     const struct smbc_quantity *value, const struct smbc_sample *battery,
			     struct smbc_quantity *ret)
{
	int64_t cells = charger->cells ? charger->cells : reading_or_zero(battery, SMBC_READING_CELL_COUNT);
	struct smbc_quantity fitted = *value;
	int r = setting_check(charger, setting, value);

	if (r >= 0 && setting->kind == SETTING_CHARGE_LEVEL && value->unit == SMBC_UNIT_MV_PER_CELL) {
		if (!cells)
			return charger_fail(
				charger, -EAGAIN,
				"%s is given per cell, but the cell count is not known: insert the pack, or "
				"set battery.cells",
				setting->name);
		fitted = (struct smbc_quantity){ SMBC_UNIT_MV, value->value * cells };
		r = setting_check(charger, setting, &fitted);
	}
	if (r >= 0 && value->unit == SMBC_UNIT_PERCENT_OF_DESIGN &&
	    smbc_charger_setting_storage(charger, setting, value) != SMBC_STORAGE_HOST)
		r = estimate_voltage(charger, setting, cells, battery, &fitted);
	if (r >= 0 && setting->kind == SETTING_CHARGE_LEVEL && fitted.unit == SMBC_UNIT_MV)
		r = judge_voltage(charger, setting, fitted.value, cells, battery);
	else if (r >= 0 && setting->kind == SETTING_CHARGE_LEVEL && fitted.unit != SMBC_UNIT_OFF)
		r = judge_percentage(charger, setting, &fitted, cells, battery);
	if (r >= 0 && charger->model->fit_setting) {
		int caution = charger->model->fit_setting(charger, setting, &fitted);

		r = caution ? caution : r;
	}
	if (r >= 0)
		*ret = fitted;
	return r;
}

int smbc_charger_limit_for_supply(struct smbc_charger *charger, const struct smbc_setting *setting,
				  int64_t supply_ma, struct smbc_quantity *ret)
{
	const struct smbc_setting adjusted = setting_in_effect(charger, setting, NULL);
	struct smbc_quantity limit = { SMBC_UNIT_MA, min64(supply_ma - adjusted.overshoot, adjusted.max) };
	int r = setting_check(charger, setting, &limit);

	if (r >= 0)
		*ret = limit;
	return r;
}

int64_t smbc_charger_supply_for_limit(const struct smbc_charger *charger, const struct smbc_setting *setting,
				      int64_t limit_ma)
{
	return limit_ma + setting_in_effect(charger, setting, NULL).overshoot;
}

bool smbc_charger_setting_took(const struct smbc_charger *charger, const struct smbc_setting *setting,
			       const struct smbc_quantity *written, const struct smbc_quantity *read_back)
{
	int64_t tolerance = written->unit == SMBC_UNIT_PERCENT
				    ? 0
				    : setting_in_effect(charger, setting, written).rounding;

	/* A calibrated current may read back some percent off: the PMM35's example gives 1927 mA for 2000 mA.
	 */
	if (written->unit == SMBC_UNIT_MA && tolerance > 0)
		tolerance += written->value / 20;
	return read_back->unit == written->unit && llabs(read_back->value - written->value) <= tolerance;
}

static bool is_rounded_to(int64_t step, int64_t wanted, const struct smbc_quantity *actual)
{
	int64_t below = wanted / step * step;

	if (actual->value % step == 0)
		return actual->value == below || actual->value == (wanted + step / 2) / step * step;
	/* The PMM35's example reads 1927 mA for the step at 1968 mA. */
	return actual->unit == SMBC_UNIT_MA && actual->value < below && actual->value >= below - below / 40;
}

bool smbc_charger_setting_holds(const struct smbc_charger *charger, const struct smbc_setting *setting,
				const struct smbc_quantity *wanted, const struct smbc_quantity *actual)
{
	const struct smbc_setting effective = setting_in_effect(charger, setting, wanted);

	if (actual->unit != wanted->unit || actual->value == wanted->value)
		return actual->unit == wanted->unit;
	if (wanted->unit != SMBC_UNIT_MA && wanted->unit != SMBC_UNIT_MV)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(effective.steps) && effective.steps[i]; i++) {
		int64_t step = effective.steps[i];

		/* The lowest value need not lie on a step. */
		if (is_rounded_to(step, wanted->value, actual) ||
		    (actual->value == effective.min && wanted->value / step * step <= effective.min &&
		     i == 0))
			return true;
	}
	return false;
}
