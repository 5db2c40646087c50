/*
 * Measures a pack's resistance whenever it takes the load, in a test or an outage, and when a test stops its
 * charge. cells.c has a quicker estimate from any step of the current; this one is kept and judged.
 */
#include "policy/sense/resistance.h"

#include "policy/policy.h"

/* Beyond these, the voltage has also moved with the charge. */
#define LONGEST_STEP_US (25 * USEC_PER_SEC)
#define MOST_CHARGE_MOVED_PERMILLE 10

/* Smaller steps drown in a gauge's noise. One that is compared with the past must be larger still. */
#define LEAST_STEP_MV 5
#define COMPARABLE_STEP_MV 40
#define COMPARABLE_STEP_MA 100

/* Cold cells and empty ones have a higher resistance, and are none the worse for it. */
#define COMPARABLE_FROM_MC 15000
#define COMPARABLE_FROM_PERMILLE 200
#define EMPTY_PERMILLE 100

/* Each measurement is a write to the disk, and mains may flap for hours. */
#define OUTAGE_PAUSE_US (10 * USEC_PER_MINUTE)

/* The default limit: a cell that would sag by 0.5 V at 1 C, and something for the switches and contacts. */
#define WORST_CELL_MOHM_AH 500
#define WIRING_MOHM 50

static void move_baseline(struct pack_history *history, int64_t mohm)
{
	/* Only halfway, so that one low reading does not condemn the pack later. */
	if (history->baseline_mohm == 0)
		history->baseline_mohm = mohm;
	else if (mohm < history->baseline_mohm)
		history->baseline_mohm = (history->baseline_mohm + mohm + 1) / 2;
}

void resistance_note(struct policy *policy, struct pack *pack, const struct resistance *measured)
{
	if (!pack->history)
		return;
	pack->history->resistance = *measured;
	pack->meter.measured_us = policy->now_us;
	if (measured->comparable)
		move_baseline(pack->history, measured->mohm);
	policy->saved->changed = true;
}

static enum measured_by kind_of_step(const struct policy *policy, const struct pack *pack,
				     const struct level *from, const struct level *to)
{
	int64_t measured_us = pack->meter.measured_us;

	if (from->ma < DISCHARGING_BELOW_MA || from->ma - to->ma < -DISCHARGING_BELOW_MA)
		return MEASURED_NEVER;
	if (to->ma >= DISCHARGING_BELOW_MA)
		return pack->unit->holds & HOLD_TEST ? MEASURED_BY_CHARGE : MEASURED_NEVER;
	if (!to->backed)
		return MEASURED_NEVER;
	if (policy->drain.on_purpose || (to->us < from->us && pack->unit->holds & HOLD_TEST))
		return MEASURED_IN_TEST;
	return policy->source.power == POWER_BATTERY &&
			       (!measured_us || policy->now_us - measured_us >= OUTAGE_PAUSE_US ||
				pack->history->resistance.by != MEASURED_IN_OUTAGE)
		       ? MEASURED_IN_OUTAGE
		       : MEASURED_NEVER;
}

static bool charge_has_moved(const struct pack *pack, const struct level *from, const struct level *to)
{
	return known(from->uah) && known(to->uah) && pack->capacity_mah > 0 &&
	       llabs(from->uah - to->uah) > pack->capacity_mah * MOST_CHARGE_MOVED_PERMILLE;
}

static bool conditions_are_usual(const struct pack *pack)
{
	return !known_below(reading(pack_sample(pack), SMBC_READING_TEMPERATURE), COMPARABLE_FROM_MC) &&
	       !known_below(pack->charge.permille, COMPARABLE_FROM_PERMILLE) && !pack->charge.contradiction;
}

static void measure_step(struct policy *policy, struct pack *pack, const struct level *from,
			 const struct level *to)
{
	enum measured_by by = kind_of_step(policy, pack, from, to);
	int64_t step_mv = from->mv - to->mv, step_ma = from->ma - to->ma;
	bool from_rest = from->ma < -DISCHARGING_BELOW_MA;

	if (by == MEASURED_NEVER || step_mv < LEAST_STEP_MV || charge_has_moved(pack, from, to) ||
	    (!from_rest && to->us - from->us > LONGEST_STEP_US) ||
	    known_below(pack->charge.permille, EMPTY_PERMILLE))
		return;
	pack->meter.left_rest = from_rest && by != MEASURED_BY_CHARGE;
	resistance_note(policy, pack,
			&(struct resistance){
				.by = by,
				.mohm = max64(step_mv * 1000 / step_ma, 1),
				/* Of a pack that was charging, only the part below its voltage at rest. */
				.sag_mv = by == MEASURED_BY_CHARGE ? UNKNOWN : step_mv * -to->ma / step_ma,
				.current_ma = by == MEASURED_BY_CHARGE ? from->ma : to->ma,
				.wall_us = policy->wall_us,
				.comparable = from->confirmed && to->confirmed &&
					      (from_rest || by != MEASURED_IN_TEST) &&
					      step_mv >= COMPARABLE_STEP_MV &&
					      step_ma >= COMPARABLE_STEP_MA && conditions_are_usual(pack),
			});
}

bool resistance_awaits_rest(const struct pack *pack)
{
	return pack->meter.steady.backed && !pack->meter.left_rest;
}

/* A pack that went straight from charging to giving is held at rest afterwards, and measured the other way.
 */
static void follow_levels(struct policy *policy, struct pack *pack, const struct level *before,
			  const struct level *now)
{
	if (resistance_awaits_rest(pack) && pack->unit->holds & HOLD_TEST &&
	    policy->source.power == POWER_MAINS)
		measure_step(policy, pack, now, before);
	else
		measure_step(policy, pack, before, now);
	pack->meter.left_rest &= now->ma < DISCHARGING_BELOW_MA;
}

/* A gauge measures its voltage and its current at different moments. So a reading counts only once those
 * before and after it have shown the same current. */
static void take_reading(struct policy *policy, struct resistance_meter *meter, struct pack *pack)
{
	bool goes_on = meter->readings > 0 && current_is_near(pack->current_ma, meter->last.ma);

	/* Just after a start there is nothing better. */
	if (!goes_on && meter->readings > 0 && !meter->steady.us)
		meter->steady = meter->last;
	meter->readings = goes_on ? min64(meter->readings + 1, STEADY_READINGS) : 1;
	if (meter->readings == STEADY_READINGS) {
		meter->last.confirmed = true;
		if (meter->steady.us)
			follow_levels(policy, pack, &meter->steady, &meter->last);
		meter->steady = meter->last;
	}
	meter->last = (struct level){ pack->heard_us,  pack->voltage_mv,  pack->current_ma,
				      pack->count_uah, pack->flow.backed, false };
}

void resistance_sense(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		struct resistance_meter *meter = &pack->meter;

		if (pack->renewed)
			*meter = (struct resistance_meter){ 0 };
		if (!pack->heard_now || policy->mode != MODE_SERVICE)
			continue;
		if (!known(pack->interval_us))
			*meter = (struct resistance_meter){ .measured_us = meter->measured_us };
		if (pack->history && known(pack->voltage_mv) && known(pack->current_ma))
			take_reading(policy, meter, pack);
		else
			meter->readings = 0;
	}
}

int64_t resistance_limit_mohm(const struct policy *policy, const struct pack *pack)
{
	int64_t cells = reading(pack_sample(pack), SMBC_READING_CELL_COUNT);
	int64_t design_mah = reading(pack_sample(pack), SMBC_READING_DESIGN_MAH);

	if (policy->config->self_test.max_resistance_mohm)
		return policy->config->self_test.max_resistance_mohm;
	return cells > 0 && design_mah > 0 ? cells * WORST_CELL_MOHM_AH * 1000 / design_mah + WIRING_MOHM
					   : UNKNOWN;
}

enum finding resistance_judge(const struct policy *policy, const struct pack *pack,
			      const struct resistance *measured)
{
	int64_t baseline_mohm = pack->history ? pack->history->baseline_mohm : 0;
	int64_t growth_percent = policy->config->self_test.max_growth_percent;

	if (measured->by == MEASURED_NEVER)
		return FINDING_UNTESTED;
	if (known_below(resistance_limit_mohm(policy, pack), measured->mohm))
		return FINDING_RESISTANCE_HIGH;
	if (measured->comparable && baseline_mohm && growth_percent &&
	    measured->mohm * 100 > baseline_mohm * (100 + growth_percent))
		return FINDING_RESISTANCE_GROWN;
	return FINDING_PASSED;
}
