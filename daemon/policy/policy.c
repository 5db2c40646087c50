#include "policy/policy.h"

#include <errno.h>
#include <string.h>

#include "policy/decide/outputs.h"
#include "policy/explain/pin_report.h"
#include "policy/procedures/last_act.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

#define BUSY_PERIOD_US USEC_PER_SEC
#define START_PATIENCE_US (3 * USEC_PER_SEC)
#define OVERSLEPT_US (10 * USEC_PER_SEC)

/* Mains that has just come back may flap, which slow polls would miss. */
#define FLAP_WATCH_US (20 * USEC_PER_SEC)

static int unit_init(struct unit *unit, const struct charger_config *config, struct saved *saved)
{
	int r;

	unit->config = config;
	unit->full_since_us = UNKNOWN;
	r = charger_config_instantiate(config, &unit->profile);
	if (r < 0)
		return r;
	r = report_init(&unit->report, unit->profile);
	if (r < 0)
		return r;
	unit->abilities = smbc_charger_abilities(unit->profile);
	unit->bays = unit->report.bays;
	unit->saved = saved_charger(saved, config->name, smbc_model_name(config->model));
	unit->settings = calloc(unit->report.setting_count + 1, sizeof(*unit->settings));
	if (!unit->saved || !unit->settings)
		return -ENOMEM;

	for (size_t i = 0; i < unit->report.setting_count; i++) {
		const struct smbc_setting *setting = smbc_charger_setting_at(unit->profile, i);
		const struct saved_setting *kept = saved_setting(unit->saved, smbc_setting_name(setting));

		if (!kept)
			return -ENOMEM;
		unit->settings[i].setting = setting;
		unit->report.settings[i].record = kept->record;
	}
	return 0;
}

static void add_packs(struct policy *policy, struct unit *unit)
{
	unit->packs = &policy->packs[policy->pack_count];
	for (size_t bay = 0; bay < unit->bays; bay++) {
		struct pack *pack = &policy->packs[policy->pack_count++];

		pack->unit = unit;
		pack->bay = bay;
		bays_init(pack);
		flow_init(&pack->flow);
		cells_init(&pack->cells);
		charge_init(&pack->charge);
		charge_timer_init(&pack->timer);
		pack->current_ma = pack->previous_current_ma = pack->risen_us = UNKNOWN;
		pack->shipment.sent_us = pack->shipment.waking_since_us = pack->shipment.quiet_since_us =
			UNKNOWN;
		if (unit->bays > 1)
			SET_TEXT(pack->name, "%s-%zu", unit->config->name, bay + 1);
		else
			SET_TEXT(pack->name, "%s", unit->config->name);
	}
}

/* What was being confirmed before a sleep says nothing about now. */
static void start_afresh(struct policy *policy, int64_t now_us)
{
	policy->now_us = policy->awake_since_us = policy->sight.witnessed_us = now_us;
	policy->ready = false;
	policy->shutdown.of_low = policy->shutdown.of_critical = (struct evidence){ 0 };
	policy->sight.blind_us = 0;
	policy->source.outage_seen = false;
	policy->load.measured_us = UNKNOWN;
	FOREACH_PACK(policy, pack)
		pack->shipment.quiet_since_us = UNKNOWN;
	if (policy->source.last_power == POWER_MAINS)
		policy->source.last_power_since_us = now_us;
}

int policy_init(struct policy *policy, const struct config *config, struct saved *saved,
		enum policy_mode mode, int64_t now_us)
{
	size_t bays = 0;

	*policy = (struct policy){
		.config = config,
		.saved = saved,
		.mode = mode,
		.now_us = now_us,
		.wake_us = now_us,
		.saved_us = now_us,
		.load.mw = saved->last_test.valid ? saved->last_test.load_mw : UNKNOWN,
		.sight.read_us = UNKNOWN,
		.shutdown = { .ordered_us = UNKNOWN,
			      .reprieved_us = UNKNOWN,
			      .grace.shutdown_in_us = UNKNOWN },
		.not_protected = UNPROTECTED_NOT_READ,
		.spread_permille = UNKNOWN,
	};
	reserve_init(&policy->reserve);

	policy->units = calloc(config->charger_count + 1, sizeof(*policy->units));
	if (!policy->units)
		return -ENOMEM;
	for (size_t i = 0; i < config->charger_count; i++) {
		struct unit *unit = &policy->units[policy->unit_count++];
		int r = unit_init(unit, &config->chargers[i], saved);

		if (r < 0)
			return r;
		bays += unit->bays;
	}

	policy->packs = calloc(bays + 1, sizeof(*policy->packs));
	if (!policy->packs)
		return -ENOMEM;
	FOREACH_UNIT(policy, unit)
		add_packs(policy, unit);
	start_afresh(policy, now_us);
	policy->shutdown.of_critical.held_us = saved->confirmed_us;
	policy->sight.blind_us = saved->blind_us;
	for (size_t i = 0; i < saved->pack_count; i++)
		saved->packs[i]->in_use = false;
	wanted_resolve(policy);
	return 0;
}

void policy_done(struct policy *policy)
{
	for (size_t i = 0; i < policy->unit_count; i++) {
		struct unit *unit = &policy->units[i];

		free(unit->alerts.alerts);
		free(unit->settings);
		report_done(&unit->report);
		smbc_charger_free(unit->profile);
	}
	free(policy->units);
	free(policy->packs);
	free(policy->pins.all);
	free(policy->alerts.alerts);
	event_queue_clear(&policy->events);
}

void policy_reconfigure(struct policy *policy, const struct config *config)
{
	policy->config = config;
	for (size_t i = 0; i < policy->unit_count; i++)
		policy->units[i].config = &config->chargers[i];
	wanted_resolve(policy);
}

int policy_check_reload(const struct policy *policy, bool replaces_devices, struct answer *answer)
{
	if (policy->mode != MODE_SERVICE || policy->reloading)
		return reply(answer, -EBUSY, "The daemon is reloading or stopping; try again in a moment");
	if (policy->procedure.kind != PROCEDURE_NONE || (replaces_devices && policy->shutdown.wants_poweroff))
		return procedure_check_idle(policy, answer);
	return 0;
}

static int64_t settling_us(const struct policy *policy, bool only_retiring)
{
	FOREACH_UNIT(policy, unit)
		if (unit->holds & HOLD_PROCEDURE && (unit->retiring || !only_retiring))
			return SHIP_DELAY_US;
	return 0;
}

int64_t policy_retire(struct policy *policy, const struct config *config)
{
	policy->reloading = true;
	FOREACH_UNIT(policy, unit)
		unit->retiring = !config_keeps_charger(config, unit->config);
	return settling_us(policy, true);
}

int64_t policy_leave(struct policy *policy)
{
	policy->mode = MODE_LEAVING;
	/* The shutdown would wait for it on the packs' last reserve. The doubt is kept for the next start. */
	if (policy->saved->shutdown_ordered && overdue_is_possible(policy))
		return 0;
	return settling_us(policy, false);
}

void unit_take_report(struct unit *unit, const struct report *report, bool new_pass)
{
	if (new_pass)
		report_copy(&unit->report, report);
	unit->report.mains = report->mains;
}

struct unit *policy_find_successor(const struct policy *next, const struct unit *unit)
{
	FOREACH_UNIT(next, successor)
		if (successor->saved == unit->saved)
			return successor;
	return NULL;
}

/* The two change places, so that each policy still frees what it holds. */
static void keep_unit(struct unit *old, struct unit *successor)
{
	struct unit blank = *successor;

	*successor = *old;
	*old = blank;
	memcpy(blank.packs, successor->packs, blank.bays * sizeof(*blank.packs));
	successor->config = blank.config;
	successor->packs = blank.packs;
	for (struct pack *pack = successor->packs; pack < successor->packs + successor->bays; pack++) {
		pack->unit = successor;
		if (pack->history)
			pack->history->in_use = true;
	}
}

void policy_replace_units(struct policy *policy, struct policy *next)
{
	struct policy old = { .units = policy->units,
			      .unit_count = policy->unit_count,
			      .packs = policy->packs };
	struct stock last_seen = policy->reserve.last_seen;
	int64_t unseen_uj = policy->reserve.unseen_uj;
	size_t kept = 0;

	FOREACH_UNIT(&old, unit) {
		struct unit *successor = policy_find_successor(next, unit);

		kept += successor && !unit->retiring;
		if (successor && !unit->retiring)
			keep_unit(unit, successor);
		else if (successor)
			alerts_copy(&successor->alerts, &unit->alerts);
	}
	policy_done(&old);
	policy->config = next->config;
	policy->units = next->units;
	policy->unit_count = next->unit_count;
	policy->packs = next->packs;
	policy->pack_count = next->pack_count;
	policy->reloading = false;
	policy->reserve = next->reserve;
	wanted_resolve(policy);

	/* Until a pack has been heard, what they all held is counted down. */
	last_seen.fullest = NULL;
	policy->reserve.last_seen = last_seen;
	policy->reserve.unseen_uj = unseen_uj;
	if (kept == 0) {
		policy->sight = next->sight;
		start_afresh(policy, next->now_us);
	} else if (kept < policy->unit_count) {
		policy->load.measured_us = UNKNOWN;
		policy->ready = false;
		policy->awake_since_us = next->now_us;
		FOREACH_UNIT(policy, unit)
			unit->draft.look_after_us = next->now_us;
	}
}

static void take_reports(struct policy *policy)
{
	bool all_reported = pins_are_read(policy);

	FOREACH_UNIT(policy, unit) {
		unit->reported_now = unit->report.passes != unit->passes_seen;
		unit->passes_seen = unit->report.passes;
		unit->was_online |= unit->report.online;
		all_reported &= unit->report.passes > 0 && unit->report.pass_us >= policy->awake_since_us;
	}
	policy->ready |= all_reported || policy->now_us >= policy->awake_since_us + START_PATIENCE_US;
	if (!policy->ready)
		policy_wake_at(policy, policy->awake_since_us + START_PATIENCE_US);
}

static void sense(struct policy *policy)
{
	pins_sense(policy);
	bays_sense(policy);
	flow_sense(policy);
	dark_note_shares(policy);
	cells_sense(policy);
	source_sense(policy);
	drain_sense(policy);
	load_sense(policy);
	charge_sense(policy);
	resistance_sense(policy);
	fitness_sense(policy);
	reserve_sense(policy);
	outage_sense(policy);
	sight_sense(policy);
}

static void decide_holds(struct policy *policy)
{
	bool running = policy->mode == MODE_SERVICE;

	if (running) {
		charge_limit_hold(policy);
		charge_timer_hold(policy);
		balance_hold(policy);
		pack_alarm_hold(policy);
	}
	excess_hold(policy);
	FOREACH_UNIT(policy, unit) {
		bool waking = false;

		set_hold(unit, HOLD_OPERATOR, unit->saved->stopped && !unit->retiring);
		set_hold(unit, HOLD_TRANSPORT, transport_holds(policy, unit));
		set_hold(unit, HOLD_LEARNING, learning_holds_charging(policy));
		set_hold(unit, HOLD_TEST, policy->procedure.holds_charging);
		/* Nobody would lift these once the daemon has gone. */
		if (!running || unit->retiring)
			set_hold(unit, HOLD_LIMIT | HOLD_CHARGE_TIMER | HOLD_BALANCE | HOLD_ALARM, false);
		if (unit->retiring)
			set_hold(unit, HOLD_SHIPPING, false);
		if (!(unit->abilities & SMBC_CAN_INHIBIT))
			unit->holds = 0;

		/* Only charger voltage wakes a pack, so for that moment other holds give way. */
		for (size_t bay = 0; bay < unit->bays; bay++)
			waking |= pack_ship_state(&unit->packs[bay]) == SHIP_WAKING;
		unit->draft.inhibit = unit->holds != 0 && !waking;
	}
}

static bool unit_is_busy(const struct unit *unit)
{
	for (size_t bay = 0; bay < unit->bays; bay++)
		if (shipping_is_under_way(&unit->packs[bay]))
			return true;
	return false;
}

/*
 * A charger's polling and a pack's broadcasts stay off through a reboot, so the note to restore them is saved
 * first. The relay needs them off to keep its limits, and so does not wait long.
 */
static void await_disk(struct policy *policy)
{
	if (!policy->inputs.saving)
		policy->saved_us = policy->now_us;
	if (policy_is_saved(policy))
		return;
	FOREACH_UNIT(policy, unit) {
		struct desired *draft = &unit->draft;

		if (relay_is_in_charge(policy, unit) && policy->now_us >= policy->saved_us + DISK_PATIENCE_US)
			continue;
		if (draft->polling == WISH_OFF && unit->desired.polling != WISH_OFF)
			draft->polling = WISH_NONE;
		if (draft->relay.broadcasts == WISH_OFF && unit->desired.relay.broadcasts != WISH_OFF)
			draft->relay.broadcasts = WISH_NONE;
	}
	policy_wake_at(policy, policy->saved_us + DISK_PATIENCE_US);
}

static void commit_desired(struct policy *policy)
{
	const struct poll_config *poll = &policy->config->poll;
	bool all_busy = power_comes_from_packs(policy) || policy->load.unsettled ||
			policy->procedure.kind != PROCEDURE_NONE || policy->mode >= MODE_ONCE;

	FOREACH_PACK(policy, pack)
		all_busy |= pack->flow.suspect;
	all_busy |= policy->drain.battery_us && policy->now_us - policy->drain.battery_us < FLAP_WATCH_US;
	all_busy |= policy->now_us < policy->pins.unsettled_us;

	if (all_busy)
		policy_wake_at(policy, policy->now_us + 2 * BUSY_PERIOD_US);

	FOREACH_UNIT(policy, unit) {
		bool busy = all_busy || unit_is_busy(unit);
		uint64_t generation = unit->desired.generation;

		unit->draft.mains_period_us = mains_pins_period_us(
			policy, unit, busy ? min64(poll->mains_us, BUSY_PERIOD_US) : poll->mains_us);
		unit->draft.status_period_us =
			busy ? min64(poll->status_us, BUSY_PERIOD_US) : mains_pins_status_us(policy);
		unit->draft.stretch_us = max64(0, unit->draft.status_period_us - poll->status_us);
		unit->draft.reads_all = unit_is_busy(unit) || policy->procedure.kind != PROCEDURE_NONE ||
					policy->mode == MODE_ONCE || policy->mode == MODE_RECOVER;
		unit->draft.going_down = policy->mode == MODE_LAST_ACT;
		if (generation > 0 && desired_equal(&unit->draft, &unit->desired, unit->report.setting_count))
			continue;
		unit->desired = unit->draft;
		unit->desired.generation = generation + 1;
	}
}

static void state_alerts(struct policy *policy)
{
	health_alert(policy);
	pins_alert(policy);
	if (policy->mode != MODE_ONCE) {
		machine_alert(policy);
		charge_timer_alert(policy);
		balance_alert(policy);
		relay_alert(policy);
		excess_alert(policy);
		design_limit_alert(policy);
	}
	alerts_settle(policy, &policy->alerts);
	FOREACH_UNIT(policy, unit)
		alerts_settle(policy, &unit->alerts);
}

/* A poweroff that somebody else orders leaves no other record. */
static void note_leaving(struct policy *policy)
{
	struct saved *saved = policy->saved;
	bool armed = policy->mode == MODE_LEAVING && !saved->shutdown_ordered && last_act_may_ship(policy);

	if (armed == known(saved->armed_wall_us) || (!armed && policy->mode != MODE_SERVICE))
		return;
	saved->armed_wall_us = armed ? policy->wall_us : UNKNOWN;
	saved->changed = true;
}

void policy_step(struct policy *policy, const struct policy_inputs *inputs)
{
	bool guarding = policy->mode <= MODE_LEAVING;

	/* The other modes have no threads, so a slow bus makes their steps late too. */
	if ((guarding && inputs->now_us > policy->wake_us + OVERSLEPT_US) ||
	    inputs->sleeps != policy->inputs.sleeps)
		start_afresh(policy, inputs->now_us);
	policy->inputs = *inputs;
	policy->elapsed_us = inputs->now_us - policy->now_us;
	policy->now_us = inputs->now_us;
	policy->wall_us = inputs->wall_us;
	/* Reports come a little sooner than this, so an idle daemon does not wake twice. */
	policy->wake_us = policy->now_us + mains_pins_status_us(policy) + USEC_PER_SEC;

	take_reports(policy);
	sense(policy);
	charge_timer_track(policy);
	if (guarding) {
		shutdown_decide(policy);
		levels_decide(policy);
		procedure_step(policy);
	}
	overdue_decide(policy);
	note_leaving(policy);
	trial_step(policy);
	shipping_step(policy);
	policy->not_protected = protection_judge(policy);
	wanted_step(policy);
	design_limit_step(policy);
	decide_holds(policy);
	relay_decide(policy);
	await_disk(policy);
	commit_desired(policy);
	if (policy->ready && policy->mode <= MODE_ONCE)
		state_alerts(policy);
	outputs_decide(policy);
}

bool policy_doubts_shipping(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->saved->shipping_in_doubt)
			return true;
	return (policy->saved->shutdown_ordered || known(policy->saved->armed_wall_us)) &&
	       last_act_may_ship(policy);
}
