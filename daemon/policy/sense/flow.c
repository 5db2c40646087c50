/*
 * A gauge's current may be stuck, or have the wrong sign. So it is held against two other witnesses: the
 * steps of the charge, and the moves of the voltage. Where those two agree against it, they replace it.
 */
#include "policy/policy.h"

/* Gauges recalculate their charge in a jump or two. Only a flow takes it further, step by step. */
#define TREND_STEPS 3
#define TREND_MA 100
#define LONGEST_STREAK 100
#define LEAP_PERMILLE 100
#define LEAST_LEAP_PERMILLE 25
#define FASTEST_PERMILLE_PER_S 5
#define RATE_SMOOTHING_US (10 * USEC_PER_SEC)

#define WRONG_FROM_MISMATCHES 2
#define MOST_MISMATCHES 4

/* About 2 mV of a lithium cell, which is above a gauge's noise. */
#define VOLTAGE_MOVE_DIVISOR 2000

/* One step of the charge, or one move of the voltage, may have another cause, and speaks only for so long. */
#define ONE_MOVE_US (5 * USEC_PER_SEC)
#define RECENT_US (15 * USEC_PER_SEC)

#define STEADY_PERCENT 15

#define MIN_STILL_US (15 * USEC_PER_SEC)
#define MAX_STILL_US (2 * USEC_PER_MINUTE)

enum backing {
	OPPOSED = -1,
	UNBACKED,
	BACKED,
};

void flow_init(struct flow *flow)
{
	*flow = (struct flow){ .ma = UNKNOWN, .count_uah = UNKNOWN, .mark_mv = UNKNOWN };
}

bool current_is_near(int64_t a_ma, int64_t b_ma)
{
	return llabs(a_ma - b_ma) <= max64(llabs(a_ma) * STEADY_PERCENT / 100, -DISCHARGING_BELOW_MA);
}

static bool tells_giving(const struct pack *pack)
{
	return known_below(pack->told_ma, DISCHARGING_BELOW_MA);
}

static void follow_voltage(struct flow *flow, const struct pack *pack)
{
	int64_t move_mv =
		known(pack->voltage_mv) && known(flow->mark_mv) ? pack->voltage_mv - flow->mark_mv : 0;
	/* A lighter load lets the voltage rise, too. */
	bool explained = move_mv > 0 && !flow->current_is_wrong && known(pack->told_ma) &&
			 known(flow->mark_ma) && pack->told_ma > flow->mark_ma - DISCHARGING_BELOW_MA;

	if (known(flow->mark_mv) && known(pack->voltage_mv) &&
	    llabs(move_mv) <= pack->voltage_mv / VOLTAGE_MOVE_DIVISOR)
		return;
	if (move_mv != 0) {
		flow->voltage_sign = explained ? 0 : move_mv > 0 ? 1 : -1;
		flow->voltage_moved_us = pack->heard_us;
	}
	flow->mark_mv = pack->voltage_mv;
	flow->mark_ma = pack->told_ma;
}

static void note_step(struct flow *flow, const struct pack *pack)
{
	int direction = pack->count_uah > flow->count_uah ? 1 : -1;
	int64_t gap_us = max64(pack->heard_us - flow->stepped_us, USEC_PER_MS);
	int64_t step_ma = (pack->count_uah - flow->count_uah) * 3600 / (gap_us / USEC_PER_MS);

	if (direction * flow->streak <= 0 ||
	    (abs(flow->streak) > 1 && gap_us > 4 * flow->step_gap_us + RECENT_US)) {
		flow->streak = 0;
		flow->streak_since_us = pack->heard_us;
	}
	/* The first step of a streak has no gap to measure. */
	if (abs(flow->streak) <= 1)
		flow->rate_ma = step_ma;
	else
		flow->rate_ma += (step_ma - flow->rate_ma) *
				 min64(1000 * gap_us / (gap_us + RATE_SMOOTHING_US), 1000) / 1000;
	if (abs(flow->streak) < LONGEST_STREAK)
		flow->streak += direction;
	flow->step_gap_us = gap_us;
}

/* Whether the next step of the streak is not yet overdue. */
static bool streak_is_alive(const struct flow *flow, const struct pack *pack)
{
	int64_t patience_us = abs(flow->streak) > 1 ? 3 * flow->step_gap_us + USEC_PER_SEC : ONE_MOVE_US;

	return flow->streak != 0 && pack->heard_us - flow->stepped_us <= patience_us;
}

/* The direction in which the charge and the voltage have both gone for so many steps; else 0. */
static int trend(const struct flow *flow, const struct pack *pack, int steps)
{
	bool voltage_fell =
		flow->voltage_sign < 0 && flow->voltage_moved_us >= flow->streak_since_us - RECENT_US;

	if (abs(flow->streak) < steps || llabs(flow->rate_ma) < TREND_MA)
		return 0;
	/* The voltage stays the same at the end of a charge. */
	if (flow->streak > 0)
		return !voltage_fell;
	return voltage_fell || !known(pack->voltage_mv) ? -1 : 0;
}

static void judge_current(struct flow *flow, const struct pack *pack)
{
	int direction = trend(flow, pack, TREND_STEPS - 1);

	if (direction == 0 || !known(pack->told_ma))
		return;
	if (tells_giving(pack) != (direction < 0))
		flow->mismatches += flow->mismatches < MOST_MISMATCHES;
	else if (direction < 0 || pack->told_ma >= CHARGING_FROM_MA)
		flow->mismatches -= flow->mismatches > 0;
	flow->current_is_wrong = flow->mismatches >= (flow->current_is_wrong ? 1 : WRONG_FROM_MISMATCHES);
}

/* No current makes such a step: the gauge has recalculated, or is wrong. */
static bool is_leap(const struct flow *flow, const struct pack *pack)
{
	int64_t permille = known(pack->interval_us) ? LEAST_LEAP_PERMILLE + pack->interval_us / USEC_PER_SEC *
										    FASTEST_PERMILLE_PER_S
						    : LEAP_PERMILLE;

	return pack->capacity_mah > 0 &&
	       llabs(pack->count_uah - flow->count_uah) > pack->capacity_mah * min64(permille, LEAP_PERMILLE);
}

static void follow_charge(struct flow *flow, const struct pack *pack)
{
	if (pack->count_uah == flow->count_uah)
		return;
	if (known(pack->count_uah) && known(flow->count_uah) && !is_leap(flow, pack)) {
		note_step(flow, pack);
		judge_current(flow, pack);
	} else {
		flow->streak = 0;
	}
	flow->count_uah = pack->count_uah;
	flow->stepped_us = pack->heard_us;
}

/* What the other two witnesses say to a current that shows a discharge. */
static enum backing backing_of(const struct flow *flow, const struct pack *pack)
{
	/* What they did before the discharge is said to have begun is no evidence of it. */
	int streak = flow->stepped_us > flow->giving_since_us ? flow->streak : 0;
	int voltage_sign = flow->voltage_moved_us > flow->giving_since_us ? flow->voltage_sign : 0;

	/* A charge of nothing cannot fall. */
	if (pack->count_uah <= 0 && !known(pack->voltage_mv))
		return BACKED;
	if (streak <= (voltage_sign > 0 ? 1 - TREND_STEPS : -1) && streak_is_alive(flow, pack))
		return BACKED;
	if (voltage_sign < 0 && pack->heard_us - flow->voltage_moved_us <= ONE_MOVE_US)
		return BACKED;
	if (voltage_sign > 0 || streak > 0)
		return OPPOSED;
	/* A discharge that was seen to go on is not ended by a gauge that hangs. */
	return streak <= 1 - TREND_STEPS ? BACKED : UNBACKED;
}

/* For want of a current. A fall goes on until the voltage recovers, since a gauge stops counting at 0 %. */
static int64_t current_by_trend(const struct flow *flow, const struct pack *pack)
{
	int direction = trend(flow, pack, TREND_STEPS);

	if (!known(pack->count_uah))
		return UNKNOWN;
	if (direction < 0 && known(pack->voltage_mv) && (flow->giving || streak_is_alive(flow, pack)))
		return flow->rate_ma;
	/* A lighter load lifts the voltage for a moment, but the charge goes on falling. */
	if (flow->streak <= -TREND_STEPS && flow->giving && streak_is_alive(flow, pack))
		return min64(flow->rate_ma, -TREND_MA);
	return direction != 0 && streak_is_alive(flow, pack) ? flow->rate_ma : 0;
}

/* While a current flows, the gauge has to show something new by the time that it has moved a percent. */
static bool stands_still(const struct pack *pack)
{
	int64_t patience_us = MAX_STILL_US;

	if (!known(pack->told_ma) || llabs(pack->told_ma) < TREND_MA)
		return false;
	if (pack->capacity_mah > 0)
		patience_us = pack->capacity_mah * 36 * USEC_PER_SEC / llabs(pack->told_ma);
	return pack->heard_us - pack->changed_us >= max64(MIN_STILL_US, min64(patience_us, MAX_STILL_US));
}

static void take_readings(struct flow *flow, const struct pack *pack)
{
	enum backing backing = BACKED;

	if (!tells_giving(pack))
		flow->giving_since_us = pack->heard_us;
	follow_voltage(flow, pack);
	follow_charge(flow, pack);

	if (flow->current_is_wrong || !known(pack->told_ma)) {
		flow->ma = current_by_trend(flow, pack);
	} else {
		backing = tells_giving(pack) ? backing_of(flow, pack) : UNBACKED;
		flow->ma = backing == OPPOSED ? 0 : pack->told_ma;
	}
	flow->giving = known_below(flow->ma, DISCHARGING_BELOW_MA);
	flow->backed = flow->giving && backing == BACKED;
	flow->gaining = flow->ma >= CHARGING_FROM_MA && trend(flow, pack, TREND_STEPS) > 0 &&
			flow->voltage_sign > 0 && streak_is_alive(flow, pack);
	flow->suspect = tells_giving(pack) ? !flow->current_is_wrong
					   : trend(flow, pack, 0) < 0 && streak_is_alive(flow, pack);
	flow->stands_still = !flow->current_is_wrong && stands_still(pack);
}

void flow_sense(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		struct flow *flow = &pack->flow;

		if (pack->renewed)
			flow_init(flow);
		if (!pack_is_valid(policy, pack)) {
			flow->ma = UNKNOWN;
			flow->giving = flow->backed = flow->gaining = flow->suspect = flow->stands_still =
				false;
		} else if (pack->heard_now) {
			take_readings(flow, pack);
		}
		pack->previous_current_ma = pack->heard_now ? pack->current_ma : pack->previous_current_ma;
		pack->current_ma = flow->ma == pack->told_ma ? pack->told_ma : UNKNOWN;
		if (pack->heard_now && known(pack->current_ma) && known(pack->previous_current_ma) &&
		    !current_is_near(pack->current_ma, pack->previous_current_ma))
			flow->swung_us = pack->heard_us;
	}
}

int64_t pack_given_mw(const struct pack *pack)
{
	int64_t voltage_mv = known(pack->voltage_mv)
				     ? pack->voltage_mv
				     : reading(pack_sample(pack), SMBC_READING_DESIGN_VOLTAGE_MV);

	return known(voltage_mv) && known(pack->flow.ma) ? -voltage_mv * pack->flow.ma / 1000 : 0;
}
