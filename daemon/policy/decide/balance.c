/* Keeps parallel packs at a like charge, and says which to change when they do not match. */
#include <inttypes.h>
#include <string.h>

#include "base/words.h"
#include "policy/steps.h"

/* A pack whose charge has not risen for this long is not catching up. */
#define CATCH_UP_PATIENCE_US (30 * USEC_PER_MINUTE)

#define ALERT_DELAY_US (2 * USEC_PER_SEC)
#define MAX_HEALTH_SPREAD_PERCENT 20
#define MAX_CYCLE_SPREAD 200
#define MAX_AGE_SPREAD_MONTHS 24
#define GROUP_COUNT 16

static bool is_comparable(const struct pack *pack)
{
	return pack->usable && known(pack->charge.permille);
}

static bool is_catching_up(const struct policy *policy, struct pack *pack)
{
	if (pack->renewed || !is_comparable(pack) || pack->current_ma < CHARGING_FROM_MA) {
		pack->risen_us = UNKNOWN;
		return false;
	}
	if (!known(pack->risen_us) || pack->charge.permille >= pack->risen_permille + 10) {
		pack->risen_us = policy->now_us;
		pack->risen_permille = pack->charge.permille;
	}
	return policy->now_us - pack->risen_us < CATCH_UP_PATIENCE_US;
}

void balance_hold(struct policy *policy)
{
	const struct balance_config *config = &policy->config->balance;
	int64_t laggard = INT64_MAX;
	bool active = config->hold_leaders && config->max_spread_percent && power_is_steady_mains(policy, 0);

	FOREACH_PACK(policy, pack)
		if (is_catching_up(policy, pack))
			laggard = min64(laggard, pack->charge.permille);

	FOREACH_UNIT(policy, unit) {
		const struct pack *pack = &unit->packs[0];
		/* Released at half the spread, so that the hold does not flutter. */
		int64_t allowed = config->max_spread_percent * (unit->holds & HOLD_BALANCE ? 5 : 10);

		set_hold(unit, HOLD_BALANCE,
			 active && unit->bays == 1 && is_comparable(pack) &&
				 !known(unit->saved->full_until_us) &&
				 pack->charge.permille >= config->reserve_percent * 10 &&
				 laggard != INT64_MAX && pack->charge.permille - laggard > allowed);
	}
}

/* The packs with the lowest and the highest of some value. */
struct extremes {
	struct pack *lowest, *highest;
	int64_t low, high;
};

/* The bays of one charger may hold packs of unlike voltages, which are not meant to share the load. */
static size_t group_of(const struct pack *pack)
{
	int64_t cells = reading(pack_sample(pack), SMBC_READING_CELL_COUNT);

	return pack->unit->bays > 1 && cells > 0 && cells < GROUP_COUNT ? cells : 0;
}

/* Of the group of like packs in which they lie furthest apart. */
static struct extremes find_extremes(struct policy *policy, int64_t (*value_of)(const struct pack *))
{
	struct extremes groups[GROUP_COUNT] = { 0 }, widest = { 0 };

	FOREACH_PACK(policy, pack) {
		int64_t value = pack->usable ? value_of(pack) : UNKNOWN;
		struct extremes *found = &groups[group_of(pack)];

		if (!known(value))
			continue;
		if (!found->lowest || value < found->low) {
			found->lowest = pack;
			found->low = value;
		}
		if (!found->highest || value > found->high) {
			found->highest = pack;
			found->high = value;
		}
		if (found->high - found->low >= widest.high - widest.low)
			widest = *found;
	}
	return widest;
}

static int64_t charge_of(const struct pack *pack)
{
	return pack->charge.permille;
}

static int64_t health_of(const struct pack *pack)
{
	return reading(pack_sample(pack), SMBC_READING_HEALTH_PERCENT);
}

static int64_t cycles_of(const struct pack *pack)
{
	return reading(pack_sample(pack), SMBC_READING_CYCLE_COUNT);
}

static int64_t month_made(const struct pack *pack)
{
	const char *date = smbc_sample_text(pack_sample(pack), SMBC_READING_MANUFACTURE_DATE);
	char *end;
	int64_t year = date ? strtol(date, &end, 10) : 0;

	return date && *end ? year * 12 + strtol(end + 1, NULL, 10) : UNKNOWN;
}

static void alert_on_charge(struct policy *policy)
{
	struct extremes charge = find_extremes(policy, charge_of);
	int64_t allowed = policy->config->balance.max_spread_percent * 10;

	policy->spread_permille = charge.lowest ? charge.high - charge.low : UNKNOWN;
	policy->imbalanced =
		allowed && policy->spread_permille > (policy->imbalanced ? allowed * 4 / 5 : allowed);
	/* Unlike charge is what every change of packs leaves behind. */
	if (policy->config->usage == USAGE_PORTABLE && charge.highest &&
	    !pack_is_overloaded(charge.highest, policy->load.mw))
		policy->imbalanced = false;
	if (policy->imbalanced && charge.lowest && charge.highest)
		ALERT(policy, ("imbalance", .pack = charge.lowest, .delay_us = ALERT_DELAY_US),
		      "%s is at %s and %s at %s, so the fuller would carry the load alone; let %s charge, or "
		      "change it",
		      charge.lowest->name, PERCENT(charge.low), charge.highest->name, PERCENT(charge.high),
		      charge.lowest->name);
}

static void alert_on_wear(struct policy *policy)
{
	struct extremes health = find_extremes(policy, health_of);
	struct extremes cycles = find_extremes(policy, cycles_of);
	struct extremes made = find_extremes(policy, month_made);

	if (health.lowest && health.highest && health.high - health.low > MAX_HEALTH_SPREAD_PERCENT)
		ALERT(policy, ("unequal-health", .pack = health.lowest),
		      "%s has %" PRId64 "%% of its design capacity and %s has %" PRId64 "%%; change %s",
		      health.lowest->name, health.low, health.highest->name, health.high,
		      health.lowest->name);

	if (made.lowest && made.highest && made.high - made.low > MAX_AGE_SPREAD_MONTHS)
		ALERT(policy, ("unequal-age", .pack = made.lowest),
		      "%s is %" PRId64 " months older than %s; change %s", made.lowest->name,
		      made.high - made.low, made.highest->name, made.lowest->name);
	else if (cycles.lowest && cycles.highest && cycles.high - cycles.low > MAX_CYCLE_SPREAD)
		ALERT(policy, ("unequal-age", .pack = cycles.highest),
		      "%s has had %" PRId64 " cycles and %s %" PRId64 "; change %s", cycles.highest->name,
		      cycles.high, cycles.lowest->name, cycles.low, cycles.highest->name);
}

static bool same_type(const struct pack *a, const struct pack *b)
{
	static const enum smbc_reading names[] = { SMBC_READING_DEVICE_NAME, SMBC_READING_CHEMISTRY };
	int64_t a_mv = reading(pack_sample(a), SMBC_READING_DESIGN_VOLTAGE_MV);
	int64_t b_mv = reading(pack_sample(b), SMBC_READING_DESIGN_VOLTAGE_MV);

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		const char *a_text = smbc_sample_text(pack_sample(a), names[i]);
		const char *b_text = smbc_sample_text(pack_sample(b), names[i]);

		if (a_text && b_text && strcmp(a_text, b_text) != 0)
			return false;
	}
	return !known(a_mv) || !known(b_mv) || a_mv == b_mv;
}

static void alert_on_type(struct policy *policy)
{
	const struct pack *usual = NULL;
	size_t lead = 0;

	/* A majority vote in one pass finds the type that most packs have. Of two, the newcomer is the odd
	 * one. */
	FOREACH_PACK(policy, pack) {
		if (!pack->usable)
			continue;
		if (lead == 0 || (policy->reserve.stock.packs == 2 && pack->came_us < usual->came_us))
			usual = pack;
		lead = same_type(pack, usual) ? lead + 1 : lead - 1;
	}
	FOREACH_PACK(policy, pack)
		if (usual && pack->usable && !same_type(pack, usual))
			ALERT(policy, ("unequal-type", .pack = pack),
			      "%s is of another type than %s, and parallel packs must match; change %s",
			      pack->name, usual->name, pack->name);
}

static void alert_on_load(struct policy *policy)
{
	const struct pack *fullest = fullest_pack(policy);

	if (!fullest || !pack_is_overloaded(fullest, policy->load.mw))
		return;
	ALERT(policy,
	      ("overload", .delay_us = ALERT_DELAY_US,
	       .remedy = policy->reserve.stock.packs > 1
				 ? "lower the load, and keep the packs equally charged"
				 : NULL),
	      "%s, the fullest pack, would give up to %s alone and is rated for %s", fullest->name,
	      QUANTITY(SMBC_UNIT_MA, policy->load.mw * 1000 / pack_end_mv(fullest)),
	      QUANTITY(SMBC_UNIT_MA, fullest->unit->config->max_discharge_ma));
}

void balance_alert(struct policy *policy)
{
	alert_on_charge(policy);
	alert_on_load(policy);
	if (policy->reserve.stock.packs < 2)
		return;
	alert_on_wear(policy);
	alert_on_type(policy);
}
