#include "policy/decide/design_limit.h"

#include <inttypes.h>

#include "policy/steps.h"

#define CELL_MV_PER_POINT 7 /* section 6.7.1 */
#define FULL_CELL_MV 4200
#define LEAST_ERROR_POINTS 2 /* the gauge gives whole points */

/* A gauge that lies must not take the reserve away, so this also bounds how far all trims together go down.
 */
#define MOST_TRIM_POINTS 10

/* Flash wears: there is one trim a day, and up to three can be saved up. */
#define TRIM_COSTS_US USEC_PER_DAY
#define MOST_SAVED_US (3 * TRIM_COSTS_US)

/* A charge has ended at the limit if the pack reached that voltage, and stays near it at rest. */
#define REST_US (2 * USEC_PER_MINUTE)
#define REACHED_PERMILLE 10
#define RESTING_PERMILLE 20

/* The index of a charge_limit that is given in percent of design; else -1. */
static int index_of_limit(const struct unit *unit)
{
	int index = wanted_index(unit, "charge_limit");

	return index >= 0 && unit->settings[index].value.unit == SMBC_UNIT_PERCENT_OF_DESIGN ? index : -1;
}

int64_t design_limit_permille(const struct unit *unit)
{
	int index = index_of_limit(unit);
	int64_t full = reading(pack_sample(unit->packs), SMBC_READING_FULL_MAH);
	int64_t design = reading(pack_sample(unit->packs), SMBC_READING_DESIGN_MAH);

	if (index < 0 || full <= 0 || design <= 0)
		return UNKNOWN;
	return min64(unit->settings[index].value.value * 10 * design / full, 1000);
}

/* The library's estimate from the pack's health; UNKNOWN if it has none, or if the limit needs no voltage. */
static int64_t estimate_mv(const struct unit *unit, const struct unit_setting *slot)
{
	struct smbc_quantity fitted;

	if (smbc_charger_fit_setting(unit->profile, slot->setting, &slot->value, pack_sample(unit->packs),
				     &fitted) < 0)
		return UNKNOWN;
	return fitted.unit == SMBC_UNIT_MV ? fitted.value : UNKNOWN;
}

static void begin_anew(struct policy *policy, struct unit *unit, const struct unit_setting *slot)
{
	struct voltage_trim *trim = &unit->saved->trim;
	const struct smbc_sample *battery = pack_sample(unit->packs);
	int64_t serial = reading(battery, SMBC_READING_SERIAL);
	bool other_pack = known(serial) && serial != trim->serial;

	if (trim->percent == slot->value.value && !other_pack)
		return;

	int64_t voltage_mv = estimate_mv(unit, slot);
	if (!known(voltage_mv))
		return;
	*trim = (struct voltage_trim){ slot->value.value, voltage_mv, serial,
				       policy->now_us - MOST_SAVED_US };
	unit->charge_end = (struct charge_end){ 0 };
	policy->saved->changed = true;
}

static bool is_near(int64_t voltage_mv, int64_t limit_mv, int64_t permille)
{
	return known(voltage_mv) && llabs(voltage_mv - limit_mv) * 1000 <= limit_mv * permille;
}

/* True once for each charge that the limit has ended, and nothing else. */
static bool charge_has_ended(const struct policy *policy, struct unit *unit, int index)
{
	const struct pack *pack = unit->packs;
	struct charge_end *end = &unit->charge_end;
	int64_t limit_mv = unit->saved->trim.voltage_mv;

	if (!power_is_steady_mains(policy, 0) || pack->flow.giving || pack->renewed || unit->holds ||
	    unit->report.settings[index].state != SETTING_VERIFIED) {
		*end = (struct charge_end){ 0 };
		return false;
	}
	if (pack->current_ma >= CHARGING_FROM_MA)
		*end = (struct charge_end){ pack->heard_us, pack->voltage_mv };
	if (!end->charged_us || !known(pack->current_ma) || pack->heard_us - end->charged_us < REST_US)
		return false;
	end->charged_us = 0;
	return is_near(end->voltage_mv, limit_mv, REACHED_PERMILLE) &&
	       is_near(pack->voltage_mv, limit_mv, RESTING_PERMILLE);
}

static bool gauge_is_sound(const struct pack *pack)
{
	return pack->usable && !pack->charge.contradiction && !pack->charge.frozen &&
	       reading(pack_sample(pack), SMBC_READING_MAX_ERROR_PERCENT) < 100;
}

static void trim_voltage(struct policy *policy, struct unit *unit, const struct unit_setting *slot)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);
	struct voltage_trim *trim = &unit->saved->trim;
	int64_t absolute = reading(battery, SMBC_READING_ABSOLUTE_CHARGE_PERCENT);
	int64_t cells = reading(battery, SMBC_READING_CELL_COUNT);
	int64_t requested_mv = reading(battery, SMBC_READING_REQUESTED_VOLTAGE_MV);
	int64_t estimated_mv = estimate_mv(unit, slot);
	int64_t paid_us = max64(trim->paid_us, policy->now_us - MOST_SAVED_US) + TRIM_COSTS_US;

	if (!gauge_is_sound(unit->packs) || !known(absolute) || !known(estimated_mv) || cells <= 0 ||
	    llabs(trim->percent - absolute) < LEAST_ERROR_POINTS || paid_us > policy->now_us)
		return;

	int64_t point_mv = CELL_MV_PER_POINT * cells;
	int64_t points = max64(-MOST_TRIM_POINTS, min64(trim->percent - absolute, MOST_TRIM_POINTS));
	/* A full pack asks for no voltage. */
	int64_t highest_mv = requested_mv > 0 ? requested_mv : max64(FULL_CELL_MV * cells, trim->voltage_mv);
	int64_t lowest_mv = estimated_mv - MOST_TRIM_POINTS * point_mv;
	int64_t voltage_mv = min64(max64(trim->voltage_mv + points * point_mv, lowest_mv), highest_mv);

	if (llabs(voltage_mv - trim->voltage_mv) < point_mv)
		return;

	struct event *event = event_add(
		policy, EVENT_SETTING_CHANGED, unit->config->name,
		"The charge ended at %" PRId64 "%% of design, so its voltage goes from %s to %s", absolute,
		QUANTITY(SMBC_UNIT_MV, trim->voltage_mv), QUANTITY(SMBC_UNIT_MV, voltage_mv));
	SET_TEXT(event->name, "charge_limit");
	SET_TEXT(event->detail, "%s", SETTING_VALUE(slot->setting, &slot->value));
	trim->voltage_mv = voltage_mv;
	trim->paid_us = paid_us;
	policy->saved->changed = true;
}

void design_limit_step(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		const struct voltage_trim *trim = &unit->saved->trim;
		int index = index_of_limit(unit);

		if (index < 0)
			continue;

		const struct unit_setting *slot = &unit->settings[index];
		if (unit->packs->heard_now)
			begin_anew(policy, unit, slot);
		/* Until then the device tells why it has no voltage for the limit, or the host enforces that.
		 */
		if (trim->percent != slot->value.value)
			continue;
		if (policy->mode == MODE_SERVICE && (unit->packs->heard_now || unit->packs->renewed) &&
		    charge_has_ended(policy, unit, index))
			trim_voltage(policy, unit, slot);
		unit->draft.settings[index].value = (struct smbc_quantity){ SMBC_UNIT_MV, trim->voltage_mv };
	}
}

void design_limit_alert(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		int index = index_of_limit(unit);
		int64_t health = reading(pack_sample(unit->packs), SMBC_READING_HEALTH_PERCENT);

		if (index >= 0 && unit->packs->usable &&
		    known_below(health, unit->settings[index].value.value - LEAST_ERROR_POINTS))
			ALERT(policy, ("limit-unreachable", .pack = unit->packs, .delay_us = GLITCH_US),
			      "Even when full the pack holds only %" PRId64
			      "%% of its design capacity, so the charge_limit of %s no longer keeps its "
			      "runtime",
			      health,
			      SETTING_VALUE(unit->settings[index].setting, &unit->settings[index].value));
	}
}
