/* Gentle charging for chargers without the registers for it, and the end of `charge full`. */
#include "base/words.h"
#include "policy/steps.h"

/* Without recharge_below, charging resumes this far below the limit. */
#define DEFAULT_WINDOW_PERCENT 5
#define DEFAULT_WINDOW_PERMILLE_OF_VOLTAGE 25

#define FULL_CHARGE_DEADLINE_US USEC_PER_DAY
#define TAPERED_BELOW_MA 50

/* The FULLY_CHARGED bit may be left from an earlier charge, so it must hold with no current for a while. */
#define FULL_AFTER_US (2 * USEC_PER_MINUTE)

/* The value in force, whoever set it; NULL when it is off or unknown. */
static const struct smbc_quantity *in_force(const struct unit *unit, const char *setting_name)
{
	int index = wanted_index(unit, setting_name);
	const struct setting_report *report = index < 0 ? NULL : &unit->report.settings[index];

	return report && report->actual_known && report->actual.unit != SMBC_UNIT_OFF ? &report->actual
										      : NULL;
}

static bool is_ours_to_enforce(const struct unit *unit, const char *setting_name)
{
	int index = wanted_index(unit, setting_name);

	return index >= 0 && unit->report.settings[index].state == SETTING_ENFORCED &&
	       in_force(unit, setting_name);
}

int64_t charge_limit_permille(const struct unit *unit, const char *setting_name)
{
	const struct smbc_quantity *level = in_force(unit, setting_name);

	if (strcmp(setting_name, "charge_limit") == 0 && known(design_limit_permille(unit)))
		return design_limit_permille(unit);
	return level && level->unit == SMBC_UNIT_PERCENT ? level->value * 10 : UNKNOWN;
}

/* In the unit of the level. */
static int64_t pack_level(const struct pack *pack, const struct smbc_quantity *level)
{
	if (level->unit == SMBC_UNIT_PERCENT_OF_DESIGN)
		return reading(pack_sample(pack), SMBC_READING_ABSOLUTE_CHARGE_PERCENT);
	if (level->unit != SMBC_UNIT_PERCENT)
		return pack->voltage_mv;
	return known(pack->charge.gauge_permille) ? (pack->charge.gauge_permille + 5) / 10 : UNKNOWN;
}

static int64_t below_window(const struct smbc_quantity *level)
{
	if (level->unit == SMBC_UNIT_PERCENT || level->unit == SMBC_UNIT_PERCENT_OF_DESIGN)
		return level->value - DEFAULT_WINDOW_PERCENT;
	return level->value * (1000 - DEFAULT_WINDOW_PERMILLE_OF_VOLTAGE) / 1000;
}

bool charge_limit_is_reached(const struct pack *pack, const char *setting_name)
{
	const struct smbc_quantity *level = in_force(pack->unit, setting_name);

	/* A pack relaxes and self-discharges below the level at which its charge ended. */
	return level && pack_level(pack, level) >= below_window(level);
}

static bool is_full(const struct pack *pack)
{
	return known_below(pack->current_ma, CHARGING_FROM_MA) &&
	       (has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED) || pack->charge.permille >= 995);
}

/* A relayed voltage is capped by the limit and rounded down, so the pack only ever nears it. */
static bool has_tapered_at(const struct unit *unit, const struct smbc_quantity *limit)
{
	const struct pack *pack = &unit->packs[0];

	return unit->desired.relay.action == RELAY_PASS && limit->unit == SMBC_UNIT_MV &&
	       known_below(pack->current_ma, TAPERED_BELOW_MA) &&
	       pack->voltage_mv >= limit->value - limit->value / 100;
}

/* One inhibit serves all bays, and the emptiest pack must still get its charge. */
static const struct pack *emptiest_pack(const struct unit *unit)
{
	const struct pack *emptiest = unit->packs;

	for (const struct pack *pack = emptiest + 1; pack < unit->packs + unit->bays; pack++)
		if (pack->present != 0 && !pack->failed &&
		    (emptiest->present == 0 || emptiest->failed ||
		     pack->charge.gauge_permille < emptiest->charge.gauge_permille))
			emptiest = pack;
	return emptiest;
}

static bool should_hold(const struct unit *unit)
{
	const struct smbc_quantity *limit = in_force(unit, "charge_limit");
	const struct smbc_quantity *recharge = in_force(unit, "recharge_below");
	const struct pack *pack = emptiest_pack(unit);
	bool held = unit->holds & HOLD_LIMIT;

	if (!is_ours_to_enforce(unit, "charge_limit") && !is_ours_to_enforce(unit, "recharge_below"))
		return false;
	/* Charging too far only ages a pack; a hold that nothing lifts would leave it empty. */
	if (!pack->usable && !pack->fitness.cannot_discharge)
		return false;

	/* A hold that would end at once, as for a gauge that calls a half-empty pack full, is not begun. */
	if (recharge ? pack_level(pack, recharge) < recharge->value
		     : !limit || pack_level(pack, limit) <= below_window(limit))
		return false;
	return held || is_full(pack) ||
	       (limit && (pack_level(pack, limit) >= limit->value || has_tapered_at(unit, limit)));
}

/* A level that only the device holds would be lost when it is lifted, so it is written back once afterwards.
 */
static void remember_device_level(struct unit *unit, const char *name)
{
	int index = wanted_index(unit, name);
	const struct setting_report *report = index < 0 ? NULL : &unit->report.settings[index];
	struct saved_setting *kept;

	if (!report || unit->settings[index].origin != ORIGIN_DEVICE || !report->actual_known)
		return;
	kept = saved_setting(unit->saved, name);
	smbc_setting_format(unit->settings[index].setting, &report->actual, kept->override,
			    sizeof(kept->override));
	kept->once = true;
}

void charge_limit_lift(struct policy *policy, struct unit *unit)
{
	remember_device_level(unit, "charge_limit");
	remember_device_level(unit, "recharge_below");
	unit->saved->full_until_us = policy->now_us + FULL_CHARGE_DEADLINE_US;
}

static void end_full_charge(struct policy *policy, struct unit *unit)
{
	bool full = true, timed_out = policy->now_us >= unit->saved->full_until_us;
	struct event *event;

	for (size_t bay = 0; bay < unit->bays; bay++)
		full &= unit->packs[bay].present == 0 || is_full(&unit->packs[bay]);
	if (!full)
		unit->full_since_us = UNKNOWN;
	else if (!known(unit->full_since_us))
		unit->full_since_us = policy->now_us;
	if (!timed_out && (!full || policy->now_us - unit->full_since_us < FULL_AFTER_US))
		return;

	unit->saved->full_until_us = unit->full_since_us = UNKNOWN;
	policy->saved->changed = true;
	wanted_resolve(policy);
	event = event_add(policy, EVENT_SETTING_CHANGED, unit->config->name,
			  "The full charge %s; the charge limit applies again",
			  timed_out ? "ran out of time" : "is done");
	SET_TEXT(event->name, "charge");
	SET_TEXT(event->detail, "resume");
}

void charge_limit_hold(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		const struct smbc_quantity *limit = in_force(unit, "charge_limit");
		int64_t limit_value = limit ? limit->value : 0;

		if (known(unit->saved->full_until_us))
			end_full_charge(policy, unit);
		/* A hold belongs to the limit that began it. */
		if (limit_value != unit->held_limit)
			set_hold(unit, HOLD_LIMIT, false);
		unit->held_limit = limit_value;
		set_hold(unit, HOLD_LIMIT, should_hold(unit));
	}
}
