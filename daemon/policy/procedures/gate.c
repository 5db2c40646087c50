/*
 * Everything that takes a source away from the load passes here: shipping a pack, opening the power paths,
 * and restarting a charger. The question is always whether what remains will carry the load.
 */
#include <errno.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"

/* The packs that remain must stay this far from the shutdown limits. */
#define RUNTIME_FACTOR 2

struct question {
	const struct removal *removal;
	bool mains_backs_up;
};

static bool remains(const struct pack *pack, const void *context)
{
	const struct question *question = context;
	const struct removal *removal = question->removal;

	if (pack->unit == removal->unit || pack == removal->pack || (removal->chosen_packs && pack->chosen) ||
	    pack->heard_us != pack->read_us)
		return false;
	/* An idle pack may have its switch open, and say nothing of it. */
	if (!question->mains_backs_up && !pack->flow.backed)
		return false;
	return (pack->fitness.unfit & ~(removal->insisting ? UNPROTECTED_BY_DISTRUST : 0)) == 0;
}

/* A charger reports mains some seconds before it takes the load, and a start may have come just then. */
static bool mains_has_the_load(const struct policy *policy)
{
	return !policy->drain.carrying && !any_pack_gives(policy) &&
	       policy->now_us - max64(policy->drain.carried_us, policy->awake_since_us) >= SWITCH_BACK_US;
}

static int refuse_for(const struct pack *pack, struct answer *answer)
{
	uint32_t unfit = pack->fitness.unfit;

	if (unfit & UNPROTECTED_BY_DISTRUST)
		return reply(answer, -EPERM,
			     "%s %s, so it is not given the load again; replace it, or insist with "
			     "`chargectl test --force`",
			     pack->name,
			     unfit & UNPROTECTED_TEST_FAILED ? "gave way in a test"
							     : "was carrying the load when the machine died");
	if (unfit & UNPROTECTED_SHIPPING_IN_DOUBT)
		return reply(answer, -EPERM, "%s may still obey a shipping command; see `chargectl status`",
			     pack->name);
	return reply(answer, -EPERM, "%s could not carry the present load; lower the load or charge the pack",
		     pack->name);
}

/* Whether a pack can be watched closely enough to be given the load on purpose. */
static int check_witnesses(const struct policy *policy, const struct removal *removal, struct answer *answer)
{
	FOREACH_PACK(policy, pack) {
		if (!pack->usable || removal->insisting)
			continue;
		if (pack->fitness.unfit & UNPROTECTED_BY_DISTRUST)
			return refuse_for(pack, answer);
		if (pack->charge.contradiction || pack->flow.stands_still)
			return reply(answer, -EPERM,
				     "The gauge of %s %s, so nothing would tell if it gave way; see "
				     "`chargectl status`, or insist with `chargectl test --force`",
				     pack->name,
				     pack->charge.contradiction ? "contradicts itself" : "has hung");
	}
	return 0;
}

/* Of a cell without a gauge, all that can be known is that its charge has ended by itself. */
static int check_bare_cell(const struct pack *pack, const struct removal *removal, struct answer *answer)
{
	const struct unit *unit = pack->unit;

	if (removal->insisting || (unit->pins.signs & SMBC_SIGN_NOT_CHARGING && !unit->holds &&
				   !smbc_sample_flag_at(unit->report.charger, 0)))
		return 0;
	return reply(answer, -EPERM,
		     "%s has no gauge, and its pins do not show it to be full; let it finish charging, or "
		     "insist with `chargectl test --force`",
		     pack->name);
}

static int check_packs(const struct policy *policy, const struct removal *removal, struct answer *answer)
{
	struct stock stock =
		stock_of(policy, remains, &(struct question){ removal, power_is_steady_mains(policy, 0) });
	const struct pack *fullest = stock.fullest ? stock.fullest : fullest_pack(policy);

	if (!fullest)
		return reply(answer, -EPERM, "No usable pack could carry the load; see `chargectl status`");
	if (stock.packs > 0 && removal->mains && !known(stock.permille) && pins_guard_cell(fullest))
		return stock.exhausted ? refuse_for(fullest, answer)
				       : check_bare_cell(fullest, removal, answer);
	if (stock.packs > 0 && removal->min_permille && stock.permille < removal->min_permille)
		return reply(answer, -EPERM, "The charge is %s, and %s is needed; let the packs charge first",
			     PERCENT(stock.permille), PERCENT(removal->min_permille));
	if (stock.packs == 0 || limit_reached(policy, &stock) != TRIGGER_NONE ||
	    pack_is_at_floor(policy, fullest, VOLTAGE_MARGIN_MV) ||
	    known_below(stock.runtime_us, RUNTIME_FACTOR * policy->config->shutdown.runtime_below_us))
		return refuse_for(fullest, answer);
	return 0;
}

int gate_check(const struct policy *policy, const struct removal *removal, struct answer *answer)
{
	bool on_mains = power_is_steady_mains(policy, 0);
	int r = removal->mains ? check_witnesses(policy, removal, answer) : 0;

	/* The disks are safe by now, and cutting the power is the purpose. */
	if (policy->mode == MODE_LAST_ACT)
		return 0;
	if (r >= 0)
		r = check_packs(policy, removal, answer);
	if (removal->mains || removal->keeps_backup)
		return on_mains ? r
				: reply(answer, -EPERM, "The machine is not on mains; try again when it is");
	if (r >= 0 || !on_mains)
		return r;
	return mains_has_the_load(policy)
		       ? 0
		       : reply(answer, -EAGAIN,
			       "Mains has not taken the load yet; try again in a few seconds");
}
