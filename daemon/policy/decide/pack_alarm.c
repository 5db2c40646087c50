#include "policy/decide/pack_alarm.h"

#include "policy/steps.h"

/* A charger that listens to its pack has stopped by then, and the gauge has measured that. */
#define PATIENCE_US (12 * USEC_PER_SEC)

/* Only a charge wakes a pack that has switched off, so its last alarm must not bar one for ever. */
#define FORGET_SILENT_US (5 * USEC_PER_MINUTE)

static const char *describe(const struct smbc_sample *battery)
{
	if (has_status(battery, SMBC_BATTERY_OVER_TEMPERATURE))
		return "the pack is too hot, and has raised its alarm";
	if (has_status(battery, SMBC_BATTERY_OVER_CHARGED))
		return "the pack has raised its over-charged alarm";
	if (request_is_alarm(battery))
		return "the pack has raised its terminate-charge alarm";
	if (has_status(battery, SMBC_BATTERY_FULLY_CHARGED))
		return "the pack is full, and the charger had to be stopped";
	return "the pack asks for no current, and the charger had to be stopped";
}

/* A charger with several bays tells which of them it charges, whatever their gauges say. */
static bool is_being_charged(const struct pack *pack)
{
	return reading(pack_sample(pack), SMBC_READING_CURRENT_MA) >= CHARGING_FROM_MA ||
	       (pack->unit->bays > 1 && has_flag(pack_sample(pack), "charging"));
}

/* Whether current has kept flowing into a pack that wants none. One reading alone does not show that. */
static bool is_overruled(struct policy *policy, struct bay_alarm *alarm, const struct pack *pack,
			 bool unwanted)
{
	if (!unwanted || !is_being_charged(pack)) {
		alarm->unwanted_since_us = 0;
		return false;
	}
	if (!alarm->unwanted_since_us)
		alarm->unwanted_since_us = pack->heard_us;
	policy_wake_at(policy, alarm->unwanted_since_us + PATIENCE_US);
	return pack->heard_us > alarm->unwanted_since_us &&
	       policy->now_us >= alarm->unwanted_since_us + PATIENCE_US;
}

static void follow(struct policy *policy, struct bay_alarm *alarm, const struct pack *pack)
{
	const struct smbc_sample *battery = pack_sample(pack);
	int64_t requested_ma = reading(battery, SMBC_READING_REQUESTED_CURRENT_MA);
	bool status_known = known(reading(battery, SMBC_READING_BATTERY_STATUS));
	/* A hold would starve the other bays too, so their charger first gets the time to stop this one. */
	bool can_wait =
		request_is_end_of_charge(battery) || (pack->unit->bays > 1 && request_is_alarm(battery));

	if (!request_comes_from(battery, alarm->serial))
		*alarm = (struct bay_alarm){ 0 };
	alarm->serial = reading(battery, SMBC_READING_SERIAL);
	alarm->has_asked |= requested_ma > 0;

	bool refuses = alarm->has_asked && requested_ma == 0;
	bool overruled = is_overruled(policy, alarm, pack, can_wait || refuses);

	/* A hold ends the current, so the lack of current never ends a hold. */
	if (can_wait)
		alarm->alarmed |= overruled || !known(reading(battery, SMBC_READING_CURRENT_MA));
	else if (status_known)
		alarm->alarmed = request_is_alarm(battery);
	if (known(requested_ma))
		alarm->ignored = refuses && (alarm->ignored || overruled);
	if (status_known || !alarm->alarmed)
		alarm->cause = describe(battery);
}

/* Returns whether the pack wants its charger stopped. */
static bool judge(struct policy *policy, struct bay_alarm *alarm, const struct pack *pack)
{
	if (pack_is_valid(policy, pack) && reading(pack_sample(pack), SMBC_READING_ANSWERING) == 1)
		follow(policy, alarm, pack);
	else if (pack->present == 0 || known_below(pack->heard_us, policy->now_us - FORGET_SILENT_US))
		*alarm = (struct bay_alarm){ 0 };
	return alarm->alarmed || alarm->ignored;
}

void pack_alarm_hold(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		struct pack_alarm *alarm = &unit->pack_alarm;
		bool held = false;

		if (!(unit->abilities & SMBC_CAN_INHIBIT))
			continue;
		for (size_t bay = 0; bay < unit->bays; bay++) {
			if (!judge(policy, &alarm->bays[bay], &unit->packs[bay]))
				continue;
			held = true;
			alarm->cause = alarm->bays[bay].cause;
		}
		set_hold(unit, HOLD_ALARM, held);
	}
}
