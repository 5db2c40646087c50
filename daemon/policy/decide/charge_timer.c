/*
 * Mirrors each pack's charge timer (CTO), which stops its charging for good after so many hours of summed
 * charging without a discharge. Every doubt is settled towards a higher count.
 */
#include "policy/steps.h"

/* The PMM35's specification asks for 100 mA for 1 s, TI's gauges for 2 mAh. */
#define RESET_CHARGE_UAH 3000

/* Unwatched, a pack may have had one full charge, and top-ups: 18 h in 2 years is a share of about 0.1%. */
#define UNWATCHED_FULL_CHARGE_US (3 * USEC_PER_HOUR)
#define UNWATCHED_TOP_UP_DIVISOR 100

/* A reset is due this long before the timeout, whatever the config says. */
#define LEAST_MARGIN_US USEC_PER_HOUR

#define SAVE_AFTER_CHARGING_US USEC_PER_HOUR
#define STALLED_BELOW_PERMILLE 850
#define STALLED_MARGIN_PERMILLE 50

#define SPARING_FROM_PERMILLE 700
#define SPARING_WINDOW_PERMILLE 100
#define SPARING_MIN_PEAK_MA 200

void charge_timer_init(struct charge_timer *timer)
{
	*timer = (struct charge_timer){ .stalled_since_us = UNKNOWN, .resume_permille = UNKNOWN };
}

int64_t charge_timer_timeout_us(const struct pack *pack)
{
	return pack->history && pack->timer.timeout_us ? pack->timer.timeout_us : UNKNOWN;
}

int64_t charge_timer_allowance_us(const struct policy *policy, const struct pack *pack)
{
	return min64(policy->config->cto.after_charging_us, pack->timer.timeout_us - LEAST_MARGIN_US);
}

void charge_timer_note_reset(struct policy *policy, struct pack *pack, enum reset_means means)
{
	struct pack_history *history = pack->history;

	if (!history)
		return;
	/* An outage resets it every few seconds; only the first is worth a write. */
	policy->saved->changed |= history->charged_us > 0 || history->reset_by == RESET_NEVER ||
				  policy->now_us - history->reset_us > USEC_PER_DAY;
	history->charged_us = pack->timer.unsaved_charge_us = 0;
	history->counted_us = history->reset_us = policy->now_us;
	history->reset_wall_us = policy->wall_us;
	history->reset_by = means;
	history->reset_failed = pack->timer.timed_out = false;
	pack->timer.stalled_since_us = UNKNOWN;
}

static void count_charging(struct policy *policy, struct pack *pack)
{
	struct pack_history *history = pack->history;
	int64_t elapsed_us = max64(0, pack->heard_us - history->counted_us);
	int64_t charged_us = 0;
	/* Without a current, the gauge's word must do: it sets DISCHARGING whenever it takes no charge. */
	bool in_doubt = !known(pack->current_ma) && !has_status(pack_sample(pack), SMBC_BATTERY_DISCHARGING);

	if (!known(pack->interval_us) || in_doubt)
		charged_us =
			min64(elapsed_us, UNWATCHED_FULL_CHARGE_US + elapsed_us / UNWATCHED_TOP_UP_DIVISOR);
	else if (max64(pack->current_ma, pack->previous_current_ma) >= CHARGING_FROM_MA)
		charged_us = elapsed_us;

	history->counted_us = pack->heard_us;
	history->charged_us += charged_us;
	pack->timer.unsaved_charge_us += charged_us;
	if (pack->timer.unsaved_charge_us >= SAVE_AFTER_CHARGING_US) {
		pack->timer.unsaved_charge_us = 0;
		policy->saved->changed = true;
	}
}

static void count_discharge(struct policy *policy, struct pack *pack)
{
	int64_t weaker_ma = max64(pack->current_ma, pack->previous_current_ma);

	if (!known(pack->interval_us) || !known(pack->current_ma) || !known(pack->previous_current_ma) ||
	    weaker_ma > -RESET_CURRENT_MA || !pack->flow.backed || pack->flow.stands_still) {
		pack->timer.discharged_uah = 0;
		return;
	}
	pack->timer.discharged_uah += -weaker_ma * (pack->interval_us / USEC_PER_MS) / 3600;
	if (pack->timer.discharged_uah >= RESET_CHARGE_UAH)
		charge_timer_note_reset(policy, pack, RESET_BY_DISCHARGE);
}

/* A plain gauge shows a timeout only by taking no charge when it should. */
static bool should_be_charging(const struct policy *policy, const struct pack *pack)
{
	const struct unit *unit = pack->unit;
	int64_t below = STALLED_BELOW_PERMILLE;
	int64_t limit = charge_limit_permille(unit, "charge_limit");
	int64_t recharge = charge_limit_permille(unit, "recharge_below");

	if (known(limit))
		below = min64(below, limit - 3 * STALLED_MARGIN_PERMILLE);
	if (known(recharge))
		below = min64(below, recharge - STALLED_MARGIN_PERMILLE);

	return policy->source.power == POWER_MAINS && pack->usable && unit->report.mains.present != 0 &&
	       (!unit->desired.inhibit || unit->holds == HOLD_ALARM) && !relay_withholds_charge(unit) &&
	       known_below(pack->charge.permille, below) && !charge_limit_is_reached(pack, "charge_limit") &&
	       !charge_limit_is_reached(pack, "recharge_below") &&
	       !has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED | SMBC_BATTERY_OVER_TEMPERATURE) &&
	       !power_comes_from_packs(policy); /* last, since it looks at every charger */
}

/* A pack that has hardly charged since its reset takes no charge for another reason. */
static bool a_reset_could_help(const struct policy *policy, const struct pack_history *history)
{
	return history->reset_by == RESET_NEVER || history->charged_us >= USEC_PER_MINUTE ||
	       policy->now_us - history->reset_us >= USEC_PER_DAY;
}

static void recognise_timeout(struct policy *policy, struct pack *pack)
{
	int64_t flagged = reading(pack_sample(pack), SMBC_READING_CHARGE_TIMED_OUT);

	if (!known_below(pack->current_ma, CHARGING_FROM_MA) || !should_be_charging(policy, pack))
		pack->timer.stalled_since_us = UNKNOWN;
	else if (!known(pack->timer.stalled_since_us))
		pack->timer.stalled_since_us = policy->now_us;

	if (known(flagged))
		pack->timer.timed_out = flagged;
	else if (pack->current_ma >= CHARGING_FROM_MA)
		pack->timer.timed_out = false;
	else if (known(pack->timer.stalled_since_us) &&
		 policy->now_us - pack->timer.stalled_since_us >= STALLED_AFTER_US)
		pack->timer.timed_out = pack->timer.timeout_us && a_reset_could_help(policy, pack->history);
}

void charge_timer_track(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		int64_t timeout_min = reading(pack_sample(pack), SMBC_READING_CHARGE_TIMEOUT_MIN);

		if (pack->renewed)
			charge_timer_init(&pack->timer);
		if (!pack_is_valid(policy, pack))
			pack->timer.stalled_since_us = UNKNOWN;
		if (!pack->heard_now || !pack->history)
			continue;
		if (known(timeout_min))
			pack->timer.timeout_us = timeout_min * USEC_PER_MINUTE;
		count_charging(policy, pack);
		count_discharge(policy, pack);
		recognise_timeout(policy, pack);
	}
}

int64_t charge_timer_used_us(const struct policy *policy, const struct pack *pack)
{
	if (!known(charge_timer_timeout_us(pack)))
		return UNKNOWN;
	/* A pack of unknown history counts as having used its allowance. */
	return pack->history->charged_us +
	       (pack->history->reset_by == RESET_NEVER ? charge_timer_allowance_us(policy, pack) : 0);
}

bool charge_timer_is_due(const struct policy *policy, const struct pack *pack)
{
	const struct cto_config *cto = &policy->config->cto;

	if (!known(charge_timer_timeout_us(pack)) || pack->failed || pack_ship_state(pack) == SHIP_SHIPPED)
		return false;
	return (pack->timer.timed_out && a_reset_could_help(policy, pack->history)) ||
	       charge_timer_used_us(policy, pack) >= charge_timer_allowance_us(policy, pack) ||
	       (cto->every_us && policy->now_us - pack->history->reset_us >= cto->every_us);
}

/*
 * When the timer cannot be reset, what is left of it can be stretched for years: the last percents take the
 * longest, so charging ends as soon as the current tapers, and starts again well below that.
 */
static bool spare_timer(struct pack *pack)
{
	if (known(pack->timer.resume_permille)) {
		if (pack->charge.permille <= pack->timer.resume_permille)
			pack->timer.resume_permille = UNKNOWN;
		pack->timer.taper_peak_ma = 0;
	} else if (known(pack->current_ma)) {
		pack->timer.taper_peak_ma = max64(pack->timer.taper_peak_ma, pack->current_ma);
		if (pack->timer.taper_peak_ma >= SPARING_MIN_PEAK_MA &&
		    pack->current_ma < pack->timer.taper_peak_ma * 7 / 8 &&
		    pack->charge.permille >= SPARING_FROM_PERMILLE)
			pack->timer.resume_permille = pack->charge.permille - SPARING_WINDOW_PERMILLE;
	}
	return known(pack->timer.resume_permille);
}

void charge_timer_hold(struct policy *policy)
{
	const struct cto_config *cto = &policy->config->cto;

	FOREACH_UNIT(policy, unit) {
		struct pack *pack = &unit->packs[0];
		bool stuck = unit->bays == 1 && cto->method != CTO_METHOD_OFF && pack->usable &&
			     pack->history && pack->history->reset_failed &&
			     !known(unit->saved->full_until_us) &&
			     charge_timer_used_us(policy, pack) >= charge_timer_allowance_us(policy, pack);

		if (!stuck)
			pack->timer.resume_permille = UNKNOWN;
		set_hold(unit, HOLD_CHARGE_TIMER, stuck && spare_timer(pack));
	}
}
