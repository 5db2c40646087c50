/*
 * Without mains a charger lives on its pack, so both fall silent when that is pulled. A broken wire looks the
 * same, except that the pack then goes on giving. The other packs tell which it is: after a removal they
 * carry the whole load.
 */
#include <errno.h>

#include "policy/policy.h"

/* A second look comes this soon, since one failed pass may be a glitch. */
#define SECOND_LOOK_US (300 * USEC_PER_MS)

/* A bus that hangs or garbles, or a multiplexer that is lost, gives other errors. */
static bool is_unanswered(const struct unit *unit)
{
	return !unit->report.online && unit->report.error == -ENXIO;
}

bool unit_is_unpowered(const struct policy *policy, const struct unit *unit)
{
	/* At the dock one charger tells of mains before the other has started, or has been asked again. */
	bool just_docked =
		policy->drain.battery_us && policy->now_us - policy->drain.battery_us < SWITCH_BACK_US;

	if ((policy->source.last_power != POWER_BATTERY && !just_docked) || !is_unanswered(unit))
		return false;
	for (const struct pack *pack = unit->packs; pack < unit->packs + unit->bays; pack++)
		if (pack->present != 0 && pack_ship_state(pack) != SHIP_SHIPPED && !pack->fitness.says_stop)
			return false;
	return true;
}

static bool is_dark(const struct policy *policy, const struct pack *pack)
{
	return policy->source.last_power == POWER_BATTERY && pack->present != 0 && pack->silent_reads > 0 &&
	       pack_ship_state(pack) == SHIP_NONE && is_unanswered(pack->unit);
}

static bool others_have_taken_over(const struct policy *policy, const struct pack *pack)
{
	const struct share *share = &pack->share;
	int64_t given_mw = 0;

	FOREACH_PACK(policy, other) {
		if (other == pack || !other->flow.giving || other->flow.stands_still ||
		    other->heard_us != other->read_us || other->heard_us < pack->silent_since_us)
			continue;
		/* A pack that was still connected would leave nothing to one of a much lower voltage. */
		if (share->voltage_mv > 0 && known(other->voltage_mv) &&
		    share->voltage_mv * 100 > other->voltage_mv * (100 + DIODE_MARGIN_PERCENT))
			return true;
		given_mw += pack_given_mw(other);
	}
	/* The load may have dropped, so beside a pack that gave nothing any current is enough. */
	return given_mw > 0 && (share->own_mw == 0 || given_mw >= share->others_mw + share->own_mw / 2);
}

bool dark_pack_was_pulled(struct policy *policy, const struct pack *pack)
{
	int64_t look_us = pack->silent_since_us + SECOND_LOOK_US;

	if (!is_dark(policy, pack))
		return false;
	if (pack->silent_reads > 1)
		return others_have_taken_over(policy, pack);
	policy_wake_at(policy, look_us);
	if (policy->now_us >= look_us && policy->pack_count > 1)
		FOREACH_UNIT(policy, unit)
			unit->draft.look_after_us = max64(unit->draft.look_after_us, look_us);
	return false;
}

void dark_note_shares(struct policy *policy)
{
	int64_t given_mw = 0;

	FOREACH_PACK(policy, pack)
		given_mw += pack->flow.giving ? pack_given_mw(pack) : 0;
	FOREACH_PACK(policy, pack) {
		int64_t own_mw = pack->flow.giving ? pack_given_mw(pack) : 0;

		if (pack->heard_now)
			pack->share = (struct share){ pack->voltage_mv, own_mw, given_mw - own_mw };
	}
}
