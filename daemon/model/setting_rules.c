#include "model/setting_rules.h"

#include "base/words.h"

int setting_accept(struct smbc_charger *charger, const struct smbc_setting *setting, const char *text,
		   const struct smbc_sample *battery, struct smbc_quantity *ret)
{
	struct smbc_quantity fitted;
	int r = smbc_charger_parse_setting(charger, setting, text, ret);

	return r < 0 ? r : smbc_charger_fit_setting(charger, setting, ret, battery, &fitted);
}

/* A level as the charger would get it; "off" when there is none. One that cannot be fitted stays as it is. */
static struct smbc_quantity level_of(const struct setting_set *set, const char *name)
{
	struct smbc_quantity level = { SMBC_UNIT_OFF, 0 };

	for (const struct setting_choice *choice = set->choices; choice < set->choices + set->count;
	     choice++) {
		if (strcmp(smbc_setting_name(choice->setting), name) != 0)
			continue;
		level = choice->value;
		/* In a new pack the two percentages are the same, and in an old one the limit is higher. */
		if (level.unit == SMBC_UNIT_PERCENT_OF_DESIGN)
			level.unit = SMBC_UNIT_PERCENT;
		else if (!choice->of_device)
			smbc_charger_fit_setting(set->charger, choice->setting, &choice->value, set->battery,
						 &level);
	}
	return level;
}

static bool window_is_empty(const struct setting_set *set, char why[MESSAGE_SIZE])
{
	struct smbc_quantity limit = level_of(set, "charge_limit"), below = level_of(set, "recharge_below");

	if (limit.unit != below.unit || limit.unit == SMBC_UNIT_OFF || below.value < limit.value)
		return false;
	snprintf(why, MESSAGE_SIZE,
		 "recharge_below: %s is not below the charge_limit of %s; lower it, or raise the limit",
		 QUANTITY(below.unit, below.value), QUANTITY(limit.unit, limit.value));
	return true;
}

bool setting_is_ruled_out(const struct setting_set *set, size_t index, char why[MESSAGE_SIZE])
{
	const struct setting_choice *choice = &set->choices[index], *end = set->choices + set->count;
	bool refused;

	/* The model judges a value by the others that it was told of, and is left knowing of none. */
	for (const struct setting_choice *other = set->choices; other < end; other++)
		smbc_charger_intend_setting(set->charger, other->setting,
					    other->of_device ? NULL : &other->value);
	refused = !choice->of_device &&
		  smbc_charger_intend_setting(set->charger, choice->setting, &choice->value) < 0;
	if (refused)
		snprintf(why, MESSAGE_SIZE, "%s", smbc_charger_error(set->charger));
	for (const struct setting_choice *other = set->choices; other < end; other++)
		smbc_charger_intend_setting(set->charger, other->setting, NULL);

	return refused || (strcmp(smbc_setting_name(choice->setting), "recharge_below") == 0 &&
			   window_is_empty(set, why));
}

void supply_add(struct supply_budget *budget, const char *name, const struct smbc_charger *charger,
		const struct smbc_setting *setting, const struct smbc_quantity *limit)
{
	struct smbc_quantity min = { 0 }, max;

	if (limit && limit->unit == SMBC_UNIT_MA) {
		budget->limited_ma += smbc_charger_supply_for_limit(charger, setting, limit->value);
	} else if (limit) {
		budget->unbounded = name;
	} else {
		smbc_charger_setting_bounds(charger, setting, &min, &max);
		min.value = smbc_charger_supply_for_limit(charger, setting, min.value);
		budget->sharers++;
		if (min.value > budget->highest_minimum_ma) {
			budget->highest_minimum_ma = min.value;
			budget->neediest = name;
		}
	}
}

int64_t supply_share_ma(const struct supply_budget *budget)
{
	return (budget->supply_ma - budget->limited_ma) / max64(budget->sharers, 1);
}

bool supply_is_exceeded(const struct supply_budget *budget, char why[MESSAGE_SIZE])
{
	why[0] = '\0';
	if (budget->unbounded)
		snprintf(why, MESSAGE_SIZE,
			 "supply.current: \"%s\" would not keep to it; give its " INPUT_LIMIT
			 " a current, or remove that",
			 budget->unbounded);
	else if (budget->limited_ma > budget->supply_ma)
		snprintf(why, MESSAGE_SIZE,
			 "supply.current: the chargers' " INPUT_LIMIT
			 " values add up to %s, more than %s, counting any tolerance; lower them, or "
			 "remove them to share the supply out",
			 QUANTITY(SMBC_UNIT_MA, budget->limited_ma),
			 QUANTITY(SMBC_UNIT_MA, budget->supply_ma));
	else if (supply_share_ma(budget) < budget->highest_minimum_ma)
		snprintf(why, MESSAGE_SIZE,
			 "supply.current: this leaves %s for each charger without an " INPUT_LIMIT
			 ", but \"%s\" cannot be limited below %s; lower the other limits, or use a "
			 "stronger supply",
			 QUANTITY(SMBC_UNIT_MA, supply_share_ma(budget)), budget->neediest,
			 QUANTITY(SMBC_UNIT_MA, budget->highest_minimum_ma));
	return why[0] != '\0';
}
