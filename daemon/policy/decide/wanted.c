/* Works out which value each setting should have, and from whom: `charge full`, `set`, the config or the
 * supply. */
#include <string.h>

#include "model/setting_rules.h"
#include "policy/steps.h"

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
	const struct smbc_quantity *configured = charger_config_value(unit->config, slot->setting);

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
	if (configured) {
		slot->origin = ORIGIN_CONFIG;
		slot->value = *configured;
	}
}

static struct unit_setting *input_limit_of(const struct unit *unit)
{
	int index = wanted_index(unit, INPUT_LIMIT);

	return index < 0 ? NULL : &unit->settings[index];
}

/* Chargers without an input limit of their own get an equal share of what the others leave. */
static void share_supply(struct policy *policy)
{
	struct supply_budget budget = { .supply_ma = policy->config->supply_current_ma };

	FOREACH_UNIT(policy, unit) {
		const struct unit_setting *slot = input_limit_of(unit);

		if (slot)
			supply_add(&budget, unit->config->name, unit->profile, slot->setting,
				   slot->origin == ORIGIN_DEVICE ? NULL : &slot->value);
	}
	supply_is_exceeded(&budget, policy->supply_problem);
	FOREACH_UNIT(policy, unit) {
		struct unit_setting *slot = input_limit_of(unit);

		if (slot && slot->origin == ORIGIN_DEVICE &&
		    smbc_charger_limit_for_supply(unit->profile, slot->setting, supply_share_ma(&budget),
						  &slot->value) >= 0)
			slot->origin = ORIGIN_SUPPLY;
	}
}

void wanted_resolve(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		for (size_t i = 0; i < unit->report.setting_count; i++)
			resolve_setting(unit, &unit->settings[i]);

	policy->supply_problem[0] = '\0';
	if (policy->config->supply_current_ma)
		share_supply(policy);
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
