/* Works out which value each setting should have, and from whom: `charge full`, `set`, the config or the
 * supply. */
#include <errno.h>
#include <string.h>

#include "base/words.h"
#include "policy/steps.h"

#define INPUT_LIMIT "input_current_limit"

int wanted_index(const struct unit *unit, const char *name)
{
	for (size_t i = 0; i < unit->report.setting_count; i++)
		if (strcmp(smbc_setting_name(unit->settings[i].setting), name) == 0)
			return (int)i;
	return -1;
}

static struct saved_setting *kept_for(const struct unit *unit, const struct unit_setting *slot)
{
	/* policy_init() has made an entry for every setting. */
	return saved_setting(unit->saved, smbc_setting_name(slot->setting));
}

static bool is_lifted_by_full_charge(const struct unit *unit, const struct unit_setting *slot)
{
	const char *name = smbc_setting_name(slot->setting);

	return known(unit->saved->full_until_us) &&
	       (strcmp(name, "charge_limit") == 0 || strcmp(name, "recharge_below") == 0);
}

static void resolve_setting(struct unit *unit, struct unit_setting *slot)
{
	const struct saved_setting *kept = kept_for(unit, slot);

	*slot = (struct unit_setting){ .setting = slot->setting };
	if (is_lifted_by_full_charge(unit, slot) &&
	    smbc_charger_parse_setting(unit->profile, slot->setting, "off", &slot->value) >= 0) {
		slot->origin = ORIGIN_CHARGE_FULL;
		return;
	}
	if (kept->override[0]) {
		slot->unreadable = smbc_charger_parse_setting(unit->profile, slot->setting, kept->override,
							      &slot->value) < 0;
		if (!slot->unreadable) {
			slot->origin = ORIGIN_OVERRIDE;
			slot->once = kept->once;
			return;
		}
	}
	for (size_t i = 0; i < unit->config->setting_count; i++) {
		if (unit->config->settings[i].setting == slot->setting) {
			slot->origin = ORIGIN_CONFIG;
			slot->value = unit->config->settings[i].value;
		}
	}
}

static struct unit_setting *input_limit_of(const struct unit *unit)
{
	int index = wanted_index(unit, INPUT_LIMIT);

	return index < 0 ? NULL : &unit->settings[index];
}

static bool takes_share(const struct unit_setting *slot)
{
	return slot && (slot->origin == ORIGIN_DEVICE || slot->origin == ORIGIN_SUPPLY);
}

/* Gives what the stated limits leave of the supply, and how many chargers must share it. */
static int64_t spare_supply_ma(const struct policy *policy, int64_t *ret_sharers)
{
	int64_t spare_ma = policy->config->supply_current_ma;

	*ret_sharers = 0;
	FOREACH_UNIT(policy, unit) {
		const struct unit_setting *slot = input_limit_of(unit);

		if (takes_share(slot))
			(*ret_sharers)++;
		else if (slot && slot->value.unit == SMBC_UNIT_MA)
			spare_ma -= smbc_charger_supply_for_limit(unit->profile, slot->setting,
								  slot->value.value);
	}
	return spare_ma;
}

static int take_share(struct unit *unit, struct unit_setting *slot, int64_t share_ma)
{
	int r = smbc_charger_limit_for_supply(unit->profile, slot->setting, share_ma, &slot->value);

	slot->origin = r < 0 ? ORIGIN_DEVICE : ORIGIN_SUPPLY;
	return r;
}

static int share_supply(struct policy *policy, char *why, size_t why_size)
{
	int64_t supply_ma = policy->config->supply_current_ma;
	int64_t sharers, spare_ma = spare_supply_ma(policy, &sharers);
	int result = 0;

	if (supply_ma == 0)
		return 0;
	if (spare_ma < 0) {
		snprintf(why, why_size,
			 "The input limits add up to %s, counting any tolerance, and supply.current is %s; "
			 "lower one of them",
			 QUANTITY(SMBC_UNIT_MA, supply_ma - spare_ma), QUANTITY(SMBC_UNIT_MA, supply_ma));
		result = -ERANGE;
	}
	FOREACH_UNIT(policy, unit) {
		struct unit_setting *slot = input_limit_of(unit);

		if (!takes_share(slot) || take_share(unit, slot, spare_ma / max64(sharers, 1)) >= 0 ||
		    result < 0)
			continue;
		snprintf(why, why_size,
			 "Only %s of supply.current is left for %s, which is too little; lower another limit",
			 QUANTITY(SMBC_UNIT_MA, spare_ma / max64(sharers, 1)), unit->config->name);
		result = -ERANGE;
	}
	return result;
}

void wanted_resolve(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		for (size_t i = 0; i < unit->report.setting_count; i++)
			resolve_setting(unit, &unit->settings[i]);

	policy->supply_problem[0] = '\0';
	share_supply(policy, policy->supply_problem, sizeof(policy->supply_problem));
}

static bool same_record(const struct write_record *a, const struct write_record *b)
{
	return a->valid == b->valid && same_quantity(&a->written, &b->written) &&
	       same_quantity(&a->read_back, &b->read_back);
}

/* Returns whether a one-time override has ended. */
static bool take_report(struct policy *policy, struct unit *unit, size_t index)
{
	const struct unit_setting *slot = &unit->settings[index];
	const struct setting_report *report = &unit->report.settings[index];
	struct saved_setting *kept;

	if (!report->record.valid && !slot->once)
		return false;
	kept = kept_for(unit, slot);
	if (!same_record(&kept->record, &report->record)) {
		kept->record = report->record;
		policy->saved->changed = true;
	}
	if (!slot->once || !unit_is_current(unit) || !unit->desired.settings[index].managed ||
	    !same_quantity(&unit->desired.settings[index].value, &slot->value) ||
	    report->state == SETTING_PENDING)
		return false;
	kept->override[0] = '\0';
	policy->saved->changed = true;
	return true;
}

void wanted_step(struct policy *policy)
{
	bool ended = false;

	FOREACH_UNIT(policy, unit)
		for (size_t i = 0; unit->reported_now && i < unit->report.setting_count; i++)
			ended |= take_report(policy, unit, i);
	if (ended)
		wanted_resolve(policy);

	FOREACH_UNIT(policy, unit) {
		for (size_t i = 0; i < unit->report.setting_count; i++) {
			unit->draft.settings[i].managed =
				unit->settings[i].origin != ORIGIN_DEVICE &&
				(policy->mode <= MODE_ONCE || unit->ends_full_charge);
			unit->draft.settings[i].value = unit->settings[i].value;
		}
	}
}
