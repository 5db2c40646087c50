#include "policy/decide/swap.h"

#include "policy/decide/time_to_full.h"
#include "policy/policy.h"

/* The rest must stay above the limits for as long as a change of packs takes. */
static const struct margin swap_margin = { .permille = 10, .runtime_us = USEC_PER_MINUTE };

/* What a hurried change takes, for which the rest must keep a countdown going. */
#define QUICK_SWAP_US (15 * USEC_PER_SEC)

/* A supply that the packs have had to help will need that again. */
#define WEAK_SUPPLY_MEMORY_US (2 * USEC_PER_MINUTE)

static const struct removability empty = { false, false, "no-pack", "The bay is empty." };
static const struct removability on_mains = { true, true, "mains", "Mains carries the load." };
static const struct removability on_mains_alone = {
	true, true, "mains-only", "Mains carries the load, but no other pack would bridge an outage."
};
static const struct removability unproven = { false, true, "pin-unproven",
					      "Mains is watched by a pin that has not yet followed an "
					      "outage; unplug mains for ten seconds to prove it." };
static const struct removability by_others = { true, true, "other-packs",
					       "The other packs would carry the load." };
static const struct removability last_source = { false, false, "only-source",
						 "Nothing else is known to carry the load." };
static const struct removability too_weak = { false, false, "overload",
					      "The load is too high for the other packs alone." };
static const struct removability spent = { false, false, "others-spent",
					   "The other packs are at their end, or their charge is unknown." };
static const struct removability at_limit = {
	false, true, "low-reserve", "The other packs would carry the load, but are at a shutdown limit."
};

/* For a charger that is silent, the driver infers mains from the pack's current. */
static bool charger_tells_of_mains(const struct policy *policy, const struct unit *unit)
{
	return unit_is_online(policy, unit) && unit->report.mains.present == 1 &&
	       reading(unit->report.charger, SMBC_READING_CHARGER_ANSWERING) != 0;
}

/* A pack's current tells of an outage a poll late, and a wrong one never, which is too little to pull it on.
 */
static bool mains_is_reported(const struct policy *policy)
{
	FOREACH_PIN(policy, pin)
		if (pin->tells_mains && pin->mains.believed && pin->mains.says == 1)
			return true;
	FOREACH_UNIT(policy, unit)
		if (charger_tells_of_mains(policy, unit))
			return policy->source.supplied_us == policy->now_us;
	return false;
}

/* A pin that has never followed an outage may be stuck, and beside it the charger's word is seconds old. */
static bool mains_is_watched(const struct policy *policy)
{
	FOREACH_PIN(policy, pin)
		if (pin->mains.believed && pin->mains.says == 1 && pin->mains.trust == TRUST_PROVEN)
			return true;
	FOREACH_UNIT(policy, unit)
		if (charger_tells_of_mains(policy, unit) && !unit->pins.spares_the_bus)
			return true;
	return false;
}

static bool mains_suffices(const struct policy *policy)
{
	const struct drain *drain = &policy->drain;
	bool was_helped = drain->strained_us && policy->now_us - drain->strained_us < WEAK_SUPPLY_MEMORY_US &&
			  (!drain->battery_us || drain->strained_us - drain->battery_us > 2 * SWITCH_BACK_US);
	bool tries_packs = policy->procedure.kind == PROCEDURE_SELF_TEST ||
			   policy->procedure.kind == PROCEDURE_CTO_RESET;
	bool is_seen =
		policy->now_us - policy->sight.witnessed_us <= mains_pins_status_us(policy) + GLITCH_US;

	/* Mains that has only just come back may be flapping, and some chargers take a second to accept it.
	 */
	bool has_stayed = !drain->battery_us || policy->now_us - drain->battery_us >= SWITCH_BACK_US;

	return is_seen && mains_is_reported(policy) && has_stayed && power_is_steady_mains(policy, 0) &&
	       !power_comes_from_packs(policy) && !any_pack_gives(policy) && !was_helped && !tries_packs;
}

/* A pack that has just missed a reading may have been pulled already. */
static bool remains(const struct pack *pack, const void *pulled)
{
	return pack != pulled && pack->heard_us == pack->read_us && !pack->fitness.unfit;
}

static const struct removability *judge_rest(const struct policy *policy, const struct pack *pulled)
{
	struct stock rest = stock_of(policy, remains, pulled);

	if (rest.packs == 0)
		return &last_source;
	if (rest.exhausted || (!known(rest.permille) && !rest.floor_guards))
		return &spent;
	if (pack_would_give_way(policy, rest.fullest, pulled))
		return &too_weak;
	/* A falling voltage is acted on ahead of the floor, whatever runtime_below says. */
	if (rest.floor_guards && known_below(rest.runtime_us, PLUNGE_NOTICE_US + swap_margin.runtime_us))
		return &spent;
	if (limit_within(policy, &rest, &swap_margin) == TRIGGER_NONE && stock_has_reserve(policy, &rest))
		return &by_others;
	if (known(policy->shutdown.grace.left_us) && grace_affordable_us(policy, &rest) < QUICK_SWAP_US)
		return &spent;
	return known_below(rest.runtime_us, swap_margin.runtime_us) ? &spent : &at_limit;
}

const struct removability *swap_judge(const struct policy *policy, const struct pack *pack)
{
	if (pack->present == 0)
		return &empty;
	if (!mains_suffices(policy))
		return judge_rest(policy, pack);
	if (!mains_is_watched(policy) && !judge_rest(policy, pack)->removable)
		return &unproven;
	return policy->reserve.fit.packs > (pack->fitness.unfit ? 0 : 1) ? &on_mains : &on_mains_alone;
}

/* The lowest is changed first. UNKNOWN for a pack that is best left where it is. */
static int64_t rank_of(const struct policy *policy, const struct pack *pack)
{
	if (pack->present != 1 || !pack_is_valid(policy, pack) || pack_ship_state(pack) != SHIP_NONE)
		return UNKNOWN;
	if (!pack->usable || pack->fitness.unfit & UNPROTECTED_BY_DISTRUST)
		return -2;
	if (pack->fitness.spent || pack->fitness.says_stop)
		return -1;
	if (!power_is_exposed(policy) && (policy->pack_count == 1 || pack_is_charged(pack)))
		return UNKNOWN;
	return pack->charge.permille;
}

const struct pack *swap_next(const struct policy *policy)
{
	const struct pack *next = NULL;
	int64_t lowest = INT64_MAX;

	FOREACH_PACK(policy, pack) {
		int64_t rank = rank_of(policy, pack);

		if (known_below(rank, lowest) && swap_judge(policy, pack)->keeps_power) {
			next = pack;
			lowest = rank;
		}
	}
	return next;
}

bool swap_is_possible(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->present == 0)
			return true;
	return swap_next(policy) != NULL;
}
