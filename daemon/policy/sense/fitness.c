/* A pack with charge in it may still not carry the load. This gathers every reason to think so. */
#include "policy/policy.h"

/* Gauges raise terminate-discharge at a few percent. Up to here it only means that the pack is empty. */
#define EMPTY_PERMILLE 100

#define WITHHELD_FOR_US (3 * USEC_PER_SEC)

/* Packs whose voltages are this close share the load, though never quite evenly. */
#define SHARING_WITHIN_PERMILLE 15
#define UNEVEN_SHARE_PERCENT 125

/* The current for a load is highest at the end, when the voltage is about this share of the nominal one. */
#define END_VOLTAGE_PERCENT 85

/* A load that has been too high twice will be so again. */
#define OVERLOAD_MEMORY_US (2 * USEC_PER_MINUTE)

bool pack_is_overloaded(const struct pack *pack, int64_t load_mw)
{
	int64_t limit_ma = pack->unit->config->max_discharge_ma;

	return limit_ma && known(load_mw) && pack_end_mv(pack) > 0 &&
	       load_mw * 1000 / pack_end_mv(pack) > limit_ma;
}

int64_t pack_end_mv(const struct pack *pack)
{
	int64_t design_mv = reading(pack_sample(pack), SMBC_READING_DESIGN_VOLTAGE_MV);

	return design_mv > 0 ? design_mv * END_VOLTAGE_PERCENT / 100 : pack->voltage_mv;
}

static bool is_passed_over(const struct policy *policy, const struct pack *pack)
{
	if (pack->flow.giving || !known(pack->flow.ma) || !known(pack->voltage_mv) ||
	    policy->source.power != POWER_BATTERY ||
	    (pack->flow.streak < 0 && pack->heard_us - pack->flow.stepped_us < WITHHELD_FOR_US))
		return false;
	FOREACH_PACK(policy, other)
		if (other->flow.backed && !other->charge.frozen && known(other->voltage_mv) &&
		    other->heard_us == other->read_us &&
		    pack->voltage_mv * 100 > other->voltage_mv * (100 + DIODE_MARGIN_PERCENT))
			return true;
	return false;
}

/* Its switch is open without an alarm, or its gauge has hung. Either way its charge cannot be counted on. */
static void watch_withholding(const struct policy *policy, struct fitness *fitness, const struct pack *pack)
{
	if (pack->flow.backed)
		fitness->withholds = false;
	if (!is_passed_over(policy, pack))
		fitness->withheld_since_us = 0;
	else if (!fitness->withheld_since_us)
		fitness->withheld_since_us = pack->heard_us;
	else
		fitness->withholds |= pack->heard_us - fitness->withheld_since_us >= WITHHELD_FOR_US;
}

/* A command that an earlier process only may have sent leaves the pack its readings, and only casts doubt. */
static bool is_switching_off(const struct pack *pack)
{
	if (pack_ship_state(pack) == SHIP_PENDING)
		return pack->shipment.attempts > 0 || pack->silent_reads > 0;
	return pack_ship_state(pack) != SHIP_NONE;
}

static void judge_pack(const struct policy *policy, struct fitness *fitness, struct pack *pack)
{
	bool valid = pack_is_valid(policy, pack);
	bool empty = known_below(pack->charge.gauge_permille, EMPTY_PERMILLE + 1) &&
		     pack->charge.gauge_permille + EMPTY_PERMILLE >= pack->cells.least_permille;

	if (pack->heard_now)
		watch_withholding(policy, fitness, pack);
	fitness->says_stop = valid && (has_status(pack_sample(pack), SMBC_BATTERY_TERMINATE_DISCHARGE) ||
				       has_flag(pack_sample(pack), "discharge-disabled"));
	fitness->cannot_discharge =
		valid && !pack->failed && ((fitness->says_stop && !empty) || fitness->withholds);
	fitness->spent = valid && (pack_is_at_floor(policy, pack, 0) || pack->cells.plunging ||
				   pins_show_empty_cell(pack) ||
				   (!known(pack->charge.permille) && floor_guards(policy, pack) &&
				    known_below(pack->cells.most_permille, EMPTY_PERMILLE)));
	pack->usable = valid && !pack->failed && !fitness->cannot_discharge && !is_switching_off(pack);
}

static int64_t share_of_load_mw(const struct policy *policy, const struct pack *pack, const struct pack *gone)
{
	int64_t sharers = 0;

	FOREACH_PACK(policy, other)
		sharers += other != gone && other->usable && known(other->voltage_mv) &&
			   known(pack->voltage_mv) &&
			   llabs(other->voltage_mv - pack->voltage_mv) * 1000 <=
				   pack->voltage_mv * SHARING_WITHIN_PERMILLE;
	return sharers > 1 ? policy->load.mw * UNEVEN_SHARE_PERCENT / 100 / sharers : policy->load.mw;
}

bool pack_would_give_way(const struct policy *policy, const struct pack *pack, const struct pack *gone)
{
	int64_t load_mw = known(policy->load.mw) ? share_of_load_mw(policy, pack, gone) : 0;

	return pack_is_overloaded(pack, load_mw) ||
	       (load_mw > 0 && pack_would_sag_to_floor(policy, pack, load_mw));
}

static bool is_too_weak(const struct policy *policy, struct fitness *fitness, const struct pack *pack)
{
	bool rated = pack->unit->config->max_discharge_ma > 0;
	int64_t load_mw = known(policy->load.mw) && (rated || known(pack->cells.resistance_mohm))
				  ? share_of_load_mw(policy, pack, NULL)
				  : 0;
	bool overloaded = pack_is_overloaded(pack, load_mw);

	if (policy->now_us - fitness->overloaded_us > OVERLOAD_MEMORY_US)
		fitness->overloads = 0;
	if (overloaded) {
		fitness->overloads += !fitness->was_overloaded && fitness->overloads < 2;
		fitness->overloaded_us = policy->now_us;
	}
	fitness->was_overloaded = overloaded;
	return overloaded || (rated && fitness->overloads > 1) ||
	       (load_mw > 0 && pack->charge.permille > 2 * EMPTY_PERMILLE &&
		pack_would_sag_to_floor(policy, pack, load_mw));
}

static uint32_t reasons_against(const struct policy *policy, struct pack *pack)
{
	enum distrust distrust = pack->history ? pack->history->distrust : DISTRUST_NONE;
	uint32_t reasons = 0;

	if (pack_ship_state(pack) >= SHIP_SHIPPED || pack->shipment.goal != GOAL_NONE)
		return UNPROTECTED_SHIPPING;
	if (pack->present != 0 && (pack_ship_state(pack) == SHIP_PENDING || pack_may_switch_off(pack)))
		reasons |= UNPROTECTED_SHIPPING_IN_DOUBT;
	if (pack->fitness.cannot_discharge)
		reasons |= UNPROTECTED_CANNOT_DISCHARGE;
	if (!pack->usable)
		return reasons ? reasons : UNPROTECTED_NO_PACK;

	if (distrust != DISTRUST_NONE)
		reasons |= distrust == DISTRUST_CRASHED ? UNPROTECTED_PROCEDURE_CRASHED
							: UNPROTECTED_TEST_FAILED;
	/* A cell without a gauge has no history to keep that in. */
	if (!pack->history && pins_guard_cell(pack) &&
	    pack->unit->saved->tests[pack->bay].finding == FINDING_GAVE_WAY)
		reasons |= UNPROTECTED_TEST_FAILED;
	/* In an outage a hung gauge is counted down, but a weak supply would drain the pack unseen. */
	if (pack->flow.stands_still && !policy->drain.carrying)
		reasons |= UNPROTECTED_OUTAGE_UNSEEN;
	if (is_too_weak(policy, &pack->fitness, pack))
		reasons |= UNPROTECTED_OVERLOAD;
	return reasons;
}

void fitness_sense(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		if (pack->renewed)
			pack->fitness = (struct fitness){ 0 };
		judge_pack(policy, &pack->fitness, pack);
	}
	FOREACH_PACK(policy, pack)
		pack->fitness.unfit = reasons_against(policy, pack);
}
