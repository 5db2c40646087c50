/*
 * The packs carry the load in an outage, but also while a charger switches back, while a power path is open,
 * and when the supply is too weak. What was last seen of that holds until a witness says otherwise.
 */
#include "policy/policy.h"

#define DRAINING_FROM_US (10 * USEC_PER_SEC)
#define MOST_STRAIN_US (15 * USEC_PER_SEC)
#define DRAINING_ENDS_AFTER_US (20 * USEC_PER_SEC)

/* Strain leaks away by itself at this rate, since a full pack takes nothing back. */
#define STRAIN_LEAK_PERMILLE 100
#define MOST_REPAY_PERMILLE 4000

/* A charger whose input has changed by this much has left its limit, or has taken the load back. */
#define INPUT_CHANGE_PERCENT 15
#define LEAST_INPUT_CHANGE_MW 500

static bool wants_input_open(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (policy->now_us < unit->draft.input_open_until_us)
			return true;
	return false;
}

bool power_input_is_open(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->report.input >= INPUT_MAYBE_OPEN || unit->draft.input_open_until_us)
			return true;
	return false;
}

bool power_comes_from_packs(const struct policy *policy)
{
	return policy->drain.carrying || policy->drain.draining || power_input_is_open(policy);
}

bool power_is_exposed(const struct policy *policy)
{
	const struct drain *drain = &policy->drain;

	return policy->source.last_power == POWER_BATTERY || drain->draining ||
	       (drain->path_was_open && drain->carrying && !drain->on_purpose);
}

/* One pack may give while another charger, with a supply of its own, charges its pack: then mains does its
 * work. */
bool any_pack_gives(const struct policy *policy)
{
	int64_t net_ma = 0;
	bool any = false;

	FOREACH_PACK(policy, pack) {
		any |= pack->flow.giving;
		if (pack->flow.giving || (pack->flow.gaining && pack->changed_us == pack->heard_us))
			net_ma += pack->flow.ma;
	}
	return any && net_ma < DISCHARGING_BELOW_MA;
}

int64_t chargers_input_mw(const struct policy *policy)
{
	int64_t input_mw = 0;

	FOREACH_UNIT(policy, unit) {
		int64_t power_mw = reading(unit->report.charger, SMBC_READING_INPUT_POWER_MW);

		if (!unit_is_online(policy, unit) || unit->report.in_flux || !known(power_mw))
			return UNKNOWN;
		input_mw += power_mw;
	}
	return input_mw;
}

/* What the packs say while mains is reported. Against the chargers' word, a current alone is not enough. */
struct testimony {
	bool giving;
	bool anew;  /* by readings that have just changed, so not from a gauge that has hung */
	bool moved; /* some pack's readings have changed since the machine was last on battery */
	int64_t given_mw;
};

static struct testimony hear_packs(const struct policy *policy)
{
	struct testimony heard = { 0 };

	FOREACH_PACK(policy, pack) {
		heard.giving |= pack->flow.backed;
		heard.anew |= pack->flow.backed && pack->heard_now && pack->changed_us == pack->heard_us;
		heard.moved |= known(pack->flow.ma) && pack->changed_us > policy->drain.battery_us;
		heard.given_mw += pack->flow.stands_still && !pack->flow.giving ? 0 : pack_given_mw(pack);
	}
	heard.giving = heard.giving && any_pack_gives(policy);
	heard.anew &= heard.giving;
	return heard;
}

/* A gauge may hang between two readings, so the last one proves less than the one before it. */
static bool chargers_refute_leak(const struct policy *policy, const struct drain *drain)
{
	const struct leak *leak = &drain->leaks[1];
	int64_t input_mw = chargers_input_mw(policy);

	if (drain->battery_us && !drain->path_was_open && leak->seen_us < drain->battery_us + SWITCH_BACK_US)
		return policy->now_us >= drain->battery_us + SWITCH_BACK_US;
	return known(input_mw) && known(leak->input_mw) &&
	       llabs(input_mw - leak->input_mw) > max64(leak->input_mw * INPUT_CHANGE_PERCENT / 100,
							min64(LEAST_INPUT_CHANGE_MW, drain->given_mw / 2));
}

static void follow_leak(const struct policy *policy, struct drain *drain, const struct testimony *heard)
{
	bool packs_deny = bays_all_answer(policy) && !heard->giving;

	if (power_input_is_open(policy)) {
		/* A path counts as closed when the load is seen to be back on mains, and not when the write
		 * is acknowledged. */
		drain->leaking = !packs_deny || drain->on_purpose;
		drain->path_was_open = true;
		drain->leaks[0] = drain->leaks[1] = (struct leak){ policy->now_us, 0 };
	} else if (heard->anew) {
		struct leak leak = { policy->now_us, chargers_input_mw(policy) };

		drain->leaks[1] = drain->leaking ? drain->leaks[0] : leak;
		drain->leaks[0] = leak;
		drain->leaking = true;
		/* If the chargers draw again, the packs only make up for a weak supply. */
		drain->path_was_open &= leak.input_mw <= LEAST_INPUT_CHANGE_MW;
	} else if (packs_deny || chargers_refute_leak(policy, drain) ||
		   (!heard->giving && !drain->draining && !drain->path_was_open)) {
		drain->leaking = drain->path_was_open = false;
	}
}

static void follow_strain(const struct policy *policy, struct drain *drain, bool strained)
{
	if (strained) {
		/* A reading that stands alone counts for a second, since a pulse may be that short. */
		drain->strain_us += drain->strained_us == policy->now_us - policy->elapsed_us
					    ? policy->elapsed_us
					    : min64(policy->elapsed_us, USEC_PER_SEC);
		drain->strained_us = policy->now_us;
	} else if (!drain->carrying) {
		drain->strain_us -=
			policy->elapsed_us * max64(drain->repay_permille, STRAIN_LEAK_PERMILLE) / 1000;
	}
	drain->strain_us = max64(0, min64(drain->strain_us, MOST_STRAIN_US));
	if (strained && drain->strain_us >= DRAINING_FROM_US)
		drain->draining = true;
	else if (drain->strain_us == 0 || policy->now_us - drain->strained_us >= DRAINING_ENDS_AFTER_US)
		drain->draining = false;
}

void drain_sense(struct policy *policy)
{
	struct drain *drain = &policy->drain;
	struct testimony heard = hear_packs(policy);
	bool on_battery = policy->source.last_power == POWER_BATTERY, switching_back;

	if (wants_input_open(policy))
		drain->opened_us = policy->now_us;
	drain->on_purpose = !on_battery && drain->opened_us &&
			    policy->now_us - drain->opened_us <= SWITCH_BACK_US + USEC_PER_SEC;
	if (on_battery) {
		drain->battery_us = policy->now_us;
		drain->leaking = drain->path_was_open = false;
	} else {
		follow_leak(policy, drain, &heard);
	}
	switching_back = drain->battery_us && policy->now_us - drain->battery_us < SWITCH_BACK_US &&
			 (!heard.moved || heard.giving);
	drain->carrying = on_battery || drain->leaking || switching_back;

	if (drain->carrying)
		drain->carried_us = policy->now_us;
	if (heard.given_mw > 0 && drain->carrying)
		drain->given_mw = heard.given_mw;
	drain->repay_permille = heard.given_mw < 0 && drain->given_mw > 0
					? min64(-heard.given_mw * 1000 / drain->given_mw, MOST_REPAY_PERMILLE)
					: 0;
	follow_strain(policy, drain, drain->leaking && !drain->on_purpose);
}
