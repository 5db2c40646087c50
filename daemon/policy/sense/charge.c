/*
 * A pack has four witnesses of its charge: its percentage, its remaining capacity, its voltage, and the
 * energy that we have seen it give. The lowest counts, unless the other two show it to be wrong.
 */
#include "policy/policy.h"

/* Witnesses that are further apart than this contradict each other. */
#define TOLERANCE_PERMILLE 100
#define CAPACITY_TOLERANCE_PERMILLE 200

/* Some gauges round a full pack up to a little over 100 %. */
#define HIGHEST_PERCENT 110

#define FROZEN_AFTER_US (15 * USEC_PER_SEC)
#define FROZEN_AFTER_PERMILLE 10
#define ALWAYS_FROZEN_AFTER_US (2 * USEC_PER_MINUTE)

/* A countdown is saved at each such step. Sound gauges move sooner, so they cause no writes. */
#define SAVED_EVERY_PERMILLE 20

/* An outage that went unwatched for longer may have been interrupted by mains. */
#define LONGEST_GAP_US USEC_PER_MINUTE

/* A load that was never measured is taken to empty full packs in ten minutes. */
#define UNKNOWN_LOAD_C_RATE 6

void charge_init(struct charge *charge)
{
	*charge = (struct charge){ .permille = UNKNOWN,
				   .counted_permille = UNKNOWN,
				   .gauge_permille = UNKNOWN,
				   .full_mwh = UNKNOWN };
}

int64_t load_to_count_down(const struct policy *policy, int64_t full_mwh)
{
	if (known(policy->load.mw))
		return policy->load.mw;
	/* Without contact_lost the operator has chosen to run on when nothing is known. */
	return policy->config->shutdown.contact_lost_us && full_mwh > 0 ? full_mwh * UNKNOWN_LOAD_C_RATE : 0;
}

struct witnesses {
	int64_t by_percent;
	int64_t by_capacity;
	int64_t full_mwh;
};

static struct witnesses hear_gauge(const struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);
	bool in_mwh = known(reading(sample, SMBC_READING_FULL_MWH));
	int64_t full = reading(sample, in_mwh ? SMBC_READING_FULL_MWH : SMBC_READING_FULL_MAH);
	int64_t remaining = reading(sample, in_mwh ? SMBC_READING_REMAINING_MWH : SMBC_READING_REMAINING_MAH);
	int64_t design = reading(sample, in_mwh ? SMBC_READING_DESIGN_MWH : SMBC_READING_DESIGN_MAH);
	int64_t percent = reading(sample, SMBC_READING_CHARGE_PERCENT);
	struct witnesses heard = { UNKNOWN, UNKNOWN, UNKNOWN };

	/* A cold gauge may have no capacity at all until it warms, and then its 0 % means nothing either. */
	if (full == 0) {
		full = UNKNOWN;
		percent = percent ? percent : UNKNOWN;
	}
	/* Real gauges have overflowed to ten times the design capacity. */
	if (design > 0 && full > 2 * design) {
		full = design;
		remaining = UNKNOWN;
	}

	if (known_below(percent, HIGHEST_PERCENT + 1))
		heard.by_percent = min64(percent, 100) * 10;
	if (full > 0 && known_below(remaining, full * 3 / 2))
		heard.by_capacity = min64((remaining * 1000 + full / 2) / full, 1000);
	if (in_mwh || !known(full))
		heard.full_mwh = full;
	else if (known(pack->voltage_mv))
		heard.full_mwh = full * pack->voltage_mv / 1000;
	return heard;
}

static void weigh_gauge(struct charge *charge, const struct pack *pack)
{
	struct witnesses heard = hear_gauge(pack);
	int64_t lower = min64(heard.by_percent, heard.by_capacity),
		higher = max64(heard.by_percent, heard.by_capacity);

	charge->full_mwh = heard.full_mwh;
	charge->contradiction = CONTRADICTION_NONE;
	if (!known(lower)) {
		charge->gauge_permille = higher;
	} else if (higher - lower <= CAPACITY_TOLERANCE_PERMILLE) {
		/* The percentage is rounded, so the capacity may lie a point above it. */
		charge->gauge_permille = min64(heard.by_capacity, heard.by_percent + 10);
	} else {
		charge->contradiction = CONTRADICTION_CAPACITY;
		charge->gauge_permille = lower < pack->cells.least_permille ? higher : lower;
	}
}

/* Where no pack shows that it gives, each that is left must be doing so. */
static int64_t presumed_draw_mw(const struct policy *policy, const struct pack *pack)
{
	int64_t full_mwh = 0, sharers = 0;

	if (!policy->drain.carrying)
		return pack->flow.stands_still || pack->changed_us != pack->heard_us
			       ? 0
			       : min64(pack_given_mw(pack), 0);
	if (pack->flow.giving)
		return pack_given_mw(pack);
	if (policy->source.last_power != POWER_BATTERY)
		return 0;
	FOREACH_PACK(policy, other) {
		if (other->flow.giving && !(other->charge.frozen && pack->charge.frozen))
			return 0;
		sharers += pack_is_valid(policy, other);
		full_mwh += max64(other->charge.full_mwh, 0);
	}
	return load_to_count_down(policy, full_mwh) / max64(sharers, 1);
}

/* In an outage the pack has also given while it was silent, or no daemon ran. */
static int64_t uncounted_us(const struct policy *policy, const struct countdown *countdown)
{
	int64_t outage_us = policy->saved->outage_since_us;

	if (policy->source.last_power != POWER_BATTERY || !known(outage_us))
		return policy->elapsed_us;
	return max64(policy->elapsed_us,
		     min64(policy->now_us - max64(countdown->counted_us, outage_us), LONGEST_GAP_US));
}

/* A pack may have been charged where we could not see it. Its voltage shows that, unless it has hung too. */
static int64_t most_given_permille(const struct pack *pack, const struct countdown *countdown)
{
	if (pack->voltage_mv == countdown->voltage_mv)
		return 1000;
	return max64(0, pack->charge.gauge_permille - max64(pack->cells.least_permille, 0));
}

/* What the pack has given since its gauge last moved. With a sound gauge that never amounts to anything. */
static int64_t count_unseen_permille(struct policy *policy, const struct pack *pack)
{
	struct countdown *countdown = pack->history ? &pack->history->countdown : NULL;
	int64_t permille_uj = pack->charge.full_mwh > 0 ? pack->charge.full_mwh * UJ_PER_MWH / 1000 : 0;
	int64_t before_permille, permille;

	if (!countdown || !permille_uj || !known(pack->charge.gauge_permille))
		return 0;
	before_permille = countdown->given_uj / permille_uj;
	if (pack->charge.gauge_permille != countdown->told_permille) {
		*countdown = (struct countdown){ pack->charge.gauge_permille, 0, policy->now_us,
						 pack->voltage_mv };
	} else if (policy->ready && (pack->flow.giving || !bays_await_first_pass(policy))) {
		countdown->given_uj +=
			presumed_draw_mw(policy, pack) * (uncounted_us(policy, countdown) / USEC_PER_MS);
		countdown->given_uj = max64(
			0, min64(countdown->given_uj, most_given_permille(pack, countdown) * permille_uj));
		countdown->counted_us = policy->now_us;
		countdown->voltage_mv = pack->voltage_mv;
	}
	permille = countdown->given_uj / permille_uj;
	policy->saved->changed |= permille / SAVED_EVERY_PERMILLE != before_permille / SAVED_EVERY_PERMILLE;
	policy->saved->boot_changed |= permille != before_permille && pack->changed_us != pack->heard_us;
	return permille;
}

static bool is_frozen(const struct policy *policy, const struct pack *pack, int64_t unseen_permille)
{
	const struct source *source = &policy->source;
	int64_t still_us = pack->heard_us - pack->changed_us;
	bool must_move = source->last_power == POWER_BATTERY && known(pack->told_ma) &&
			 !any_pack_gives(policy) &&
			 pack->heard_us - max64(pack->changed_us, source->last_power_since_us) >=
				 ALWAYS_FROZEN_AFTER_US;

	return must_move || pack->flow.stands_still ||
	       (still_us >= FROZEN_AFTER_US && unseen_permille >= FROZEN_AFTER_PERMILLE &&
		(policy->drain.carrying || pack->charge.frozen));
}

static void weigh_voltage(const struct policy *policy, struct charge *charge, const struct pack *pack)
{
	int64_t most = pack->cells.most_permille;
	bool too_high = known(most) && charge->counted_permille > most + TOLERANCE_PERMILLE;

	if (too_high)
		charge->contradiction = CONTRADICTION_TOO_HIGH;
	else if (known(most) && charge->gauge_permille < pack->cells.least_permille - TOLERANCE_PERMILLE &&
		 !charge->contradiction)
		charge->contradiction = CONTRADICTION_TOO_LOW;
	/* A gauge that is shown to be wrong leaves only the voltage, whose upper bound is generous. */
	if (known(most) && floor_guards(policy, pack))
		charge->permille = min64(charge->permille, too_high ? most / 2 : most);
}

static void estimate(struct policy *policy, struct charge *charge, const struct pack *pack)
{
	int64_t unseen_permille;

	weigh_gauge(charge, pack);
	unseen_permille = count_unseen_permille(policy, pack);
	charge->frozen = is_frozen(policy, pack, unseen_permille);
	if (pack->flow.current_is_wrong)
		charge->contradiction = CONTRADICTION_CURRENT;
	else if (unseen_permille > TOLERANCE_PERMILLE && !charge->frozen && !charge->contradiction)
		charge->contradiction = CONTRADICTION_STUCK;

	charge->permille = charge->counted_permille =
		known(charge->gauge_permille) ? max64(0, charge->gauge_permille - unseen_permille) : UNKNOWN;
	if (known(charge->permille))
		weigh_voltage(policy, charge, pack);
}

void charge_sense(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		struct charge *charge = &pack->charge;

		if (pack->renewed)
			charge_init(charge);
		if (!pack_is_valid(policy, pack)) {
			charge->permille = charge->counted_permille = charge->gauge_permille = UNKNOWN;
			charge->contradiction = CONTRADICTION_NONE;
			charge->frozen = false;
		} else {
			estimate(policy, charge, pack);
		}
	}
}

int64_t charge_of_design_permille(const struct policy *policy, const struct pack *pack)
{
	int64_t design_mah = reading(pack_sample(pack), SMBC_READING_DESIGN_MAH);

	if (!pack_is_valid(policy, pack) || !known(pack->count_uah) || design_mah <= 0)
		return UNKNOWN;
	return (pack->count_uah + design_mah - 1) / design_mah;
}
