#include "policy/procedures/last_act.h"

#include <string.h>

#include "policy/decide/outputs.h"
#include "policy/steps.h"

/* Some systems give their shutdown hooks 45 s. Ours takes up to 5 s before this, and may have to reboot
 * after. */
#define DEADLINE_US (38 * USEC_PER_SEC)
/* The rest of the time is for letting the chargers go. */
#define CLEAN_UP_AT_US (DEADLINE_US - 3 * USEC_PER_SEC)
/* So that even a slow gauge has obeyed by then. */
#define STRONGEST_AT_US (CLEAN_UP_AT_US - SHIP_DELAY_US - 2 * USEC_PER_SEC)
/* After a long look, the others get only this long to take their commands. */
#define HEAD_START_US (3 * USEC_PER_SEC)

/* It fits into the time for letting the chargers go. */
#define CUT_US (2 * USEC_PER_SEC)

#define LOOK_DEADLINE_US (5 * USEC_PER_SEC)
/* After an outage, a wrong guess leaves the machine off on live mains. This still leaves time for a pack's
 * switch, which takes up to 10 s. */
#define HEARING_US (20 * USEC_PER_SEC)
#define QUICK_RESTART_US (15 * USEC_PER_MINUTE)

static bool is_transport(const struct saved *saved)
{
	return saved->shutdown_ordered && saved->last_shutdown.trigger == TRIGGER_TRANSPORT;
}

static bool is_outage(const struct saved *saved)
{
	return saved->shutdown_ordered && !is_transport(saved);
}

bool last_act_is_needed(const struct config *config, const struct saved *saved)
{
	return saved->shutdown_ordered || config->shutdown.cut_power == CUT_POWER_ON_BATTERY;
}

static bool is_for_transport(const struct saved *saved, const struct pack *pack)
{
	const char *name = saved->last_shutdown.transport_pack;

	return !name[0] || strcmp(name, pack->name) == 0;
}

static bool cuts_by_shipping(const struct shutdown_config *config)
{
	return config->cut_power != CUT_POWER_NEVER && config->cut_method == CUT_METHOD_SHIPPING;
}

bool last_act_may_ship(const struct policy *policy)
{
	const struct config *config = policy->config;
	bool unordered = config->shutdown.cut_power == CUT_POWER_ON_BATTERY || config->nut.enabled;

	if (is_transport(policy->saved))
		return true;
	return cuts_by_shipping(&config->shutdown) &&
	       (policy->saved->shutdown_ordered || (unordered && power_is_exposed(policy)));
}

/* A clock that has gone back cannot rule that out. */
static bool was_just_now(int64_t then_us, int64_t wall_us)
{
	return !known(then_us) || wall_us - then_us < QUICK_RESTART_US;
}

/*
 * A pack cuts its output some seconds before it stops. Mains that returns in between starts the machine again
 * with the command still pending.
 */
void last_act_note_unknown(struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->unit->abilities & SMBC_CAN_SHIP && pack_ship_state(pack) != SHIP_SHIPPED)
			shipping_doubt(policy, pack);

	/* A last act that was cut short may have left polling off. It is on after any loss of power, too. */
	FOREACH_UNIT(policy, unit)
		unit->saved->polling_paused |=
			(unit->abilities & (SMBC_CAN_PAUSE_POLLING | SMBC_CAN_RELAY)) ==
			SMBC_CAN_PAUSE_POLLING;
}

static void note_transport(struct policy *policy, bool just_now)
{
	FOREACH_PACK(policy, pack) {
		if (!(pack->unit->abilities & SMBC_CAN_SHIP) || !is_for_transport(policy->saved, pack))
			continue;
		/* A pack that answers loses this mark at its first reading. After a journey, its charger has
		 * woken it. */
		pack->unit->saved->ship[pack->bay] = SHIP_SHIPPED;
		pack->shipment.if_awake = just_now ? SMBC_SEVERITY_WARNING : SMBC_SEVERITY_INFO;
		shipping_doubt(policy, pack);
		pack->unit->saved->polling_paused |=
			(pack->unit->abilities & (SMBC_CAN_PAUSE_POLLING | SMBC_CAN_RELAY)) ==
			SMBC_CAN_PAUSE_POLLING;
	}
}

void last_act_note_aftermath(struct policy *policy, int64_t wall_us)
{
	const struct shutdown_record *record = &policy->saved->last_shutdown;

	if (record->trigger == TRIGGER_TRANSPORT)
		note_transport(policy, was_just_now(record->wall_us, wall_us));
	else if (cuts_by_shipping(&policy->config->shutdown) && was_just_now(record->wall_us, wall_us))
		last_act_note_unknown(policy);
}

void last_act_note_new_boot(struct policy *policy, int64_t wall_us)
{
	struct saved *saved = policy->saved;

	if (!known(saved->armed_wall_us))
		return;
	if (was_just_now(saved->armed_wall_us, wall_us))
		last_act_note_unknown(policy);
	saved->armed_wall_us = UNKNOWN;
	saved->changed = true;
}

/* Mains that left the packs to drain would only bring the machine down again, so their word is heard out. */
static bool mains_may_be_too_weak(const struct policy *policy)
{
	return is_outage(policy->saved) && policy->saved->last_shutdown.mains_was_flagged &&
	       any_pack_gives(policy) && !policy->drain.carrying &&
	       policy->now_us - policy->awake_since_us < HEARING_US;
}

static bool mains_is_back(const struct policy *policy)
{
	return policy->source.power == POWER_MAINS && !policy->drain.carrying &&
	       !mains_may_be_too_weak(policy);
}

/* Whether a little waiting may still show that mains is back. */
static bool mains_is_undecided(const struct policy *policy)
{
	const struct source *source = &policy->source;
	bool switching_back = policy->drain.carrying &&
			      policy->now_us - source->last_power_since_us <= SWITCH_BACK_US + USEC_PER_SEC;

	return source->outage_in_doubt ||
	       (source->power == POWER_MAINS && (switching_back || mains_may_be_too_weak(policy)));
}

/* Whether a command that is given later might reach its device only after this long from the start. */
static bool time_is_up(const struct last_act *act, const struct policy *policy, int64_t limit_us)
{
	int64_t round_us = 0;

	FOREACH_PACK(policy, pack)
		if (pack_is_valid(policy, pack) && pack->unit->report.passes > 2)
			round_us = max64(round_us, pack->interval_us);
	return policy->now_us + max64(0, round_us - USEC_PER_SEC) - act->began_us >= limit_us;
}

static void enter(struct last_act *act, const struct policy *policy, enum last_act_phase phase)
{
	act->phase = phase;
	act->phase_us = policy->now_us;
}

static void finish(struct last_act *act, struct policy *policy, bool reboot, const char *outcome)
{
	act->reboot = reboot;
	act->outcome = outcome;
	FOREACH_PACK(policy, pack)
		pack->shipment.goal = GOAL_NONE;
	enter(act, policy, LAST_ACT_FINISHING);
}

static void give_way_to_mains(struct last_act *act, struct policy *policy)
{
	bool outage = is_outage(policy->saved);
	const char *why = policy->source.power == POWER_MAINS
				  ? "Mains is back: rebooting."
				  : "No charger tells of mains, but it may be back: rebooting.";

	/* A machine that halts on live mains never sees the power-on edge that would start it. */
	finish(act, policy, outage, outage ? why : "On mains: the packs stay connected.");
	FOREACH_PACK(policy, pack)
		if (pack->chosen && pack_ship_state(pack) == SHIP_SHIPPED)
			shipping_wake(policy, pack);
}

static void begin_shipping(struct last_act *act, struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		pack->chosen = (pack->unit->abilities & SMBC_CAN_SHIP) && pack->present != 0 &&
			       pack_ship_state(pack) != SHIP_SHIPPED &&
			       (!is_transport(policy->saved) || is_for_transport(policy->saved, pack));
		if (pack->chosen && pack->usable &&
		    (!act->strongest || pack->voltage_mv > act->strongest->voltage_mv))
			act->strongest = pack;
	}
	/* The strongest keeps this program running until the others have obeyed. */
	FOREACH_PACK(policy, pack)
		if (pack->chosen && pack != act->strongest)
			shipping_begin(policy, pack, GOAL_STAY);
	enter(act, policy, LAST_ACT_SHIPPING_WEAKER);
}

/* While no pack could be shipped anyway, a silent bus gets all the time there is to tell of mains. */
static bool could_ship_now(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->unit->abilities & SMBC_CAN_SHIP && unit_is_online(policy, pack->unit) &&
		    pack_is_valid(policy, pack))
			return cuts_by_shipping(&policy->config->shutdown);
	return false;
}

static bool any_pack_is_unread(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (!pack->read_us)
			return true;
	return false;
}

static bool a_first_report_is_awaited(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->report.passes == 0)
			return true;
	return false;
}

static void look(struct last_act *act, struct policy *policy)
{
	const struct shutdown_config *config = &policy->config->shutdown;
	bool transport = is_transport(policy->saved), outage = is_outage(policy->saved);
	bool blind = policy->source.power == POWER_UNKNOWN;
	bool awaits_report = a_first_report_is_awaited(policy);
	int64_t limit_us = 0;

	if (blind && (awaits_report || (outage && !could_ship_now(policy))))
		limit_us = CLEAN_UP_AT_US;
	else if (blind || mains_is_undecided(policy))
		limit_us = outage ? HEARING_US : LOOK_DEADLINE_US;
	else if (awaits_report)
		limit_us = LOOK_DEADLINE_US;
	if (!policy->ready || policy->now_us - act->began_us < limit_us)
		return;

	if (!transport && (mains_is_back(policy) || (blind && outage && policy->saved->mains_seen_last))) {
		give_way_to_mains(act, policy);
		/* Nothing is to be undone, so a slow bus is not waited for. */
		if (act->reboot && any_pack_is_unread(policy))
			act->phase = LAST_ACT_OVER;
	} else if (!transport && (config->cut_power == CUT_POWER_NEVER ||
				  (!outage && policy->source.power != POWER_BATTERY))) {
		finish(act, policy, false, "The packs stay connected.");
	} else if (!transport && config->cut_method == CUT_METHOD_LOW_POWER) {
		FOREACH_UNIT(policy, unit)
			unit->draft.orders[ORDER_SLEEP] += (unit->abilities & SMBC_CAN_SLEEP) != 0;
		finish(act, policy, false,
		       "The chargers that have a low-power mode were sent into it; a load above 20 mA ends "
		       "it.");
	} else {
		begin_shipping(act, policy);
	}
}

static bool any_under_way(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->chosen && shipping_is_under_way(pack))
			return true;
	return false;
}

static bool any_pack_is_live(const struct policy *policy, bool chosen_only)
{
	FOREACH_PACK(policy, pack)
		if ((pack->chosen || !chosen_only) && pack->present != 0 &&
		    pack_ship_state(pack) != SHIP_SHIPPED)
			return true;
	return false;
}

/* Shipping comes first, since it also stops the packs from draining. */
static bool begin_cutting(struct last_act *act, struct policy *policy, bool timed_out)
{
	struct pin *pin = pin_find(policy, NULL, PIN_POWER_CUT);

	if (!pin || is_transport(policy->saved) || policy->source.power == POWER_MAINS)
		return false;
	/* Behind a dead bus a pack looks like none. */
	if (!any_pack_is_live(policy, false) && !(timed_out && policy->source.power == POWER_BATTERY))
		return false;
	pin_pulse(pin, CUT_US);
	policy_wake_at(policy, policy->now_us + CUT_US);
	enter(act, policy, LAST_ACT_CUTTING);
	return true;
}

static void await_cut(struct last_act *act, struct policy *policy)
{
	const struct pin *pin = pin_find(policy, NULL, PIN_POWER_CUT);

	if (pin_is_pulsing(pin) && policy->now_us - act->phase_us < CUT_US)
		return;
	if (!pin_works(pin))
		finish(act, policy, false,
		       "The pin power_cut cannot be used, so the packs drain until mains returns.");
	/* With nothing to say otherwise, it is mains that has kept the machine running. */
	else if (policy->source.power == POWER_UNKNOWN || !any_pack_is_live(policy, false))
		give_way_to_mains(act, policy);
	else
		finish(act, policy, false,
		       "The pin power_cut did not cut the power, so the packs drain until mains returns.");
}

static void await_power_loss(struct last_act *act, struct policy *policy)
{
	bool timed_out = time_is_up(act, policy, CLEAN_UP_AT_US);

	if ((any_under_way(policy) && !timed_out) || begin_cutting(act, policy, timed_out))
		return;
	if (any_pack_is_live(policy, true))
		finish(act, policy, false,
		       "A pack did not enter shipping mode, and keeps draining whenever there is no mains.");
	else if (is_transport(policy->saved))
		finish(act, policy, false, "The packs are in shipping mode.");
	else if (any_pack_is_live(policy, false))
		finish(act, policy, false,
		       "This charger cannot cut off its packs, which drain until mains returns.");
	/* With every pack off and this program alive, something else powers the machine. */
	else if (timed_out)
		give_way_to_mains(act, policy);
}

static bool mains_would_change_the_plan(const struct last_act *act, const struct policy *policy)
{
	if (act->phase >= LAST_ACT_SHIPPING_WEAKER && act->phase <= LAST_ACT_CUTTING)
		return !is_transport(policy->saved);
	return act->phase != LAST_ACT_LOOKING && !act->reboot && is_outage(policy->saved);
}

static void ship_strongest_in_time(struct last_act *act, struct policy *policy)
{
	if (any_under_way(policy) &&
	    (!time_is_up(act, policy, STRONGEST_AT_US) || policy->now_us - act->phase_us < HEAD_START_US))
		return;
	if (act->strongest)
		shipping_begin(policy, act->strongest, GOAL_STAY);
	enter(act, policy, LAST_ACT_SHIPPING_STRONGEST);
}

/*
 * Nobody would lift the hold on a pack that has not obeyed, and its charger would not charge when mains
 * returns. Without mains the hold does nothing for the command anyway.
 */
static void release_chargers(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		if (pack_ship_state(pack) != SHIP_PENDING)
			continue;
		pack->unit->saved->shipping_in_doubt &= ~(1U << pack->bay);
		pack->unit->saved->ship[pack->bay] = SHIP_NONE;
	}
}

static void clean_up(struct last_act *act, struct policy *policy)
{
	bool undecided = mains_is_undecided(policy);

	if (!act->reboot && policy->source.power != POWER_MAINS && time_is_up(act, policy, CLEAN_UP_AT_US))
		release_chargers(policy);
	if (policy->now_us - act->began_us < DEADLINE_US &&
	    !(policy_is_settled(policy) && (act->reboot || !undecided)))
		return;
	/* A needless reboot ends in another shutdown, and a needless halt lasts for ever. */
	if (!act->reboot && undecided && policy->source.power == POWER_MAINS && is_outage(policy->saved))
		give_way_to_mains(act, policy);
	act->phase = LAST_ACT_OVER;
}

void last_act_step(struct last_act *act, struct policy *policy)
{
	if (mains_would_change_the_plan(act, policy) && mains_is_back(policy)) {
		give_way_to_mains(act, policy);
	} else if (act->phase == LAST_ACT_LOOKING) {
		look(act, policy);
	} else if (act->phase == LAST_ACT_SHIPPING_WEAKER) {
		ship_strongest_in_time(act, policy);
	} else if (act->phase == LAST_ACT_SHIPPING_STRONGEST) {
		await_power_loss(act, policy);
	} else if (act->phase == LAST_ACT_CUTTING) {
		await_cut(act, policy);
	} else {
		clean_up(act, policy);
	}
}
