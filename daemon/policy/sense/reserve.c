/* Sums packs into a charge and a runtime. */
#include "policy/policy.h"

/* Only weighs a pack of unknown capacity against the others; it gives no runtime. */
#define NOMINAL_WEIGHT_MWH 50000

static const struct stock nothing = { .permille = UNKNOWN,
				      .counted_permille = UNKNOWN,
				      .energy_mwh = UNKNOWN,
				      .full_mwh = UNKNOWN,
				      .runtime_us = UNKNOWN };

void reserve_init(struct reserve *reserve)
{
	*reserve = (struct reserve){ .stock = nothing,
				     .fit = nothing,
				     .remaining = nothing,
				     .last_seen = nothing,
				     .told_runtime_us = UNKNOWN,
				     .runtime_us = UNKNOWN };
}

static int64_t runtime_of(const struct policy *policy, int64_t energy_mwh)
{
	return known(energy_mwh) && policy->load.mw > 0 ? energy_mwh * 3600 / policy->load.mw * USEC_PER_SEC
							: UNKNOWN;
}

struct sums {
	int64_t weighted;
	int64_t counted;
	int64_t weight;
	bool gauged_gives;
};

static void add_pack(const struct policy *policy, const struct pack *pack, struct stock *stock,
		     struct sums *sums)
{
	const struct charge *charge = &pack->charge;
	int64_t weight = charge->full_mwh > 0 ? charge->full_mwh : NOMINAL_WEIGHT_MWH;
	bool exhausted = pack->fitness.spent || pack->fitness.says_stop;
	/* Whatever its gauge says, a pack at its end adds nothing to the others. */
	int64_t permille = exhausted && policy->pack_count > 1 ? 0 : charge->permille;

	stock->exhausted = exhausted && (stock->exhausted || stock->packs == 0);
	stock->says_stop = pack->fitness.says_stop && (stock->says_stop || stock->packs == 0);
	stock->at_floor = pack_is_at_floor(policy, pack, 0) && (stock->at_floor || stock->packs == 0);
	stock->packs++;
	stock->floor_guards |= floor_guards(policy, pack);
	if (!stock->fullest || pack->voltage_mv > stock->fullest->voltage_mv)
		stock->fullest = pack;
	if (!known(charge->permille))
		return;

	sums->gauged_gives |= pack->flow.giving || charge->frozen;
	sums->weighted += permille * weight;
	sums->counted +=
		(pack->fitness.says_stop && policy->pack_count > 1 ? 0 : charge->counted_permille) * weight;
	sums->weight += weight;
	if (charge->full_mwh > 0) {
		stock->energy_mwh = max64(stock->energy_mwh, 0) + permille * weight / 1000;
		stock->full_mwh = max64(stock->full_mwh, 0) + weight;
	}
}

struct stock stock_of(const struct policy *policy,
		      bool (*counts)(const struct pack *pack, const void *context), const void *context)
{
	struct stock stock = nothing;
	struct sums sums = { 0 };

	FOREACH_PACK(policy, pack)
		if (counts(pack, context))
			add_pack(policy, pack, &stock, &sums);
	if (sums.weight > 0) {
		stock.permille = (sums.weighted + sums.weight / 2) / sums.weight;
		stock.counted_permille = (sums.counted + sums.weight / 2) / sums.weight;
	}
	stock.runtime_us = runtime_of(policy, stock.energy_mwh);
	stock.ungauged_leads = stock.fullest && !known(stock.fullest->charge.permille) &&
			       floor_guards(policy, stock.fullest) && !sums.gauged_gives;
	return stock;
}

static bool is_usable(const struct pack *pack, const void *unused)
{
	return pack->usable;
}

static bool is_fit(const struct pack *pack, const void *unused)
{
	return !pack->fitness.unfit;
}

/* A pack that is called failed may be carrying the load all the same, and then its readings count. */
static bool may_carry(const struct pack *pack, const void *context)
{
	const struct policy *policy = context;

	return pack_is_valid(policy, pack) &&
	       (pack->flow.giving || (!any_pack_gives(policy) && bays_all_answer(policy)));
}

static struct stock count_down(const struct policy *policy, struct reserve *reserve)
{
	struct stock stock = reserve->last_seen;
	int64_t unseen_mwh;

	stock.packs = 0;
	stock.fullest = NULL;
	if (!known(stock.energy_mwh))
		return stock;
	if (policy->drain.carrying)
		reserve->unseen_uj = min64(reserve->unseen_uj + load_to_count_down(policy, stock.full_mwh) *
									(policy->elapsed_us / USEC_PER_MS),
					   stock.energy_mwh * UJ_PER_MWH);
	unseen_mwh = reserve->unseen_uj / UJ_PER_MWH;
	stock.energy_mwh -= unseen_mwh;
	stock.permille = stock.counted_permille =
		max64(0, stock.permille - unseen_mwh * 1000 / stock.full_mwh);
	stock.runtime_us = runtime_of(policy, stock.energy_mwh);
	return stock;
}

static void tell_runtime(const struct policy *policy, struct reserve *reserve)
{
	reserve->told_runtime_us = reserve->runtime_us;
	if (!known(reserve->runtime_us) || policy->load.mw <= 0) {
		reserve->mean_load = (struct mean_load){ 0 };
		return;
	}
	mean_load_add(&reserve->mean_load, policy->load.mw, reserve->runtime_us, policy->now_us);
	reserve->told_runtime_us =
		reserve->runtime_us / USEC_PER_SEC * policy->load.mw / reserve->mean_load.mw * USEC_PER_SEC;
}

void reserve_sense(struct policy *policy)
{
	struct reserve *reserve = &policy->reserve;
	bool any_present = false;

	reserve->remaining = reserve->stock = stock_of(policy, is_usable, NULL);
	reserve->fit = stock_of(policy, is_fit, NULL);
	/* The runtime to expect promises nothing from a pack that is in doubt. */
	if (reserve->fit.packs > 0 && known(reserve->fit.runtime_us))
		reserve->stock.runtime_us = reserve->fit.runtime_us;
	if (reserve->stock.packs == 0)
		reserve->remaining = stock_of(policy, may_carry, policy);

	FOREACH_PACK(policy, pack) {
		any_present |= pack->present != 0;
		if (pack_is_valid(policy, pack))
			reserve->evidence_us = max64(reserve->evidence_us, pack->heard_us);
	}
	if (reserve->remaining.packs > 0 ||
	    (!any_present && policy->source.power == POWER_MAINS && !policy->drain.carrying &&
	     policy->now_us - policy->drain.carried_us > USEC_PER_MINUTE)) {
		reserve->last_seen = reserve->remaining;
		reserve->unseen_uj = 0;
	} else {
		reserve->remaining = count_down(policy, reserve);
		reserve->evidence_us = policy->now_us;
	}
	reserve->runtime_us = power_is_exposed(policy) ? reserve->remaining.runtime_us : UNKNOWN;
	tell_runtime(policy, reserve);
}

bool reserve_is_believed(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->usable && (pack->charge.contradiction || pack->charge.frozen))
			return false;
	return true;
}

int64_t reserve_at_limits_us(const struct policy *policy, const struct stock *stock)
{
	const struct shutdown_config *limits = &policy->config->shutdown;

	return max64(stock->runtime_us / max64(stock->permille, 1) * limits->charge_below_percent * 10,
		     limits->runtime_below_us);
}

int64_t reserve_bridges_us(const struct policy *policy)
{
	const struct stock *stock = &policy->reserve.stock;

	return known(stock->runtime_us) ? max64(0, stock->runtime_us - reserve_at_limits_us(policy, stock))
					: UNKNOWN;
}
