/*
 * Takes a pack into shipping mode and out again.
 *
 * A gauge that has had the command cannot be told to forget it: it waits for the charger's voltage to go, and
 * would switch off in the next outage. Its silence proves nothing, since a fault of the bus looks the same.
 * So the doubt is saved before the command is sent, and only one thing ends it: the charger's voltage has
 * been off for longer than any gauge takes to obey.
 */
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

#define MAX_ATTEMPTS 3
#define PREPARE_DEADLINE_US (15 * USEC_PER_SEC)
#define SILENT_READS 3
#define SILENT_FOR_US (2 * USEC_PER_SEC)

/* The gauge pairs two commands within 4 s, so a lone one must have lapsed before the next pair. */
#define RESEND_AFTER_US (5 * USEC_PER_SEC)

/* RRC asks for 10 s of quiet after waking a pack. A PMM35 gives up waking it after 210 s. */
#define WAKE_QUIET_US (12 * USEC_PER_SEC)
#define WAKE_DEADLINE_US (240 * USEC_PER_SEC)

static void set_state(struct policy *policy, struct pack *pack, enum ship_state state)
{
	pack->unit->saved->ship[pack->bay] = state;
	pack->shipment.waking_since_us = UNKNOWN;
	pack->shipment.awaits_disk = false;
	policy->saved->changed = true;
}

static void give_up(struct pack *pack, const char *failure)
{
	if (pack->shipment.goal != GOAL_NONE)
		pack->shipment.failure = failure;
	pack->shipment.goal = GOAL_NONE;
}

static bool is_in_doubt(const struct pack *pack)
{
	return pack->unit->saved->shipping_in_doubt & 1U << pack->bay;
}

/* Whether the charger's voltage can be taken away on mains, and so the doubt be ended at will. */
static bool can_find_out(const struct pack *pack)
{
	return pack->unit->abilities & SMBC_CAN_INHIBIT;
}

void shipping_doubt(struct policy *policy, struct pack *pack)
{
	pack->unit->saved->shipping_in_doubt |= 1U << pack->bay;
	policy->saved->changed = true;
	pack->shipment.quiet_since_us = UNKNOWN;
}

void shipping_begin(struct policy *policy, struct pack *pack, enum ship_goal goal)
{
	pack->shipment = (struct shipment){
		.goal = goal,
		.asked_us = policy->now_us,
		.sent_us = UNKNOWN,
		.quiet_since_us = pack->shipment.quiet_since_us,
		.waking_since_us = UNKNOWN,
	};
}

void shipping_wake(struct policy *policy, struct pack *pack)
{
	shipping_begin(policy, pack, GOAL_NONE);
	pack->shipment.fell_silent = true;
	/* A pack that was taken for absent only for its silence gets another chance. */
	if (pack->present == 0)
		pack->present = UNKNOWN;
	set_state(policy, pack, is_in_doubt(pack) && can_find_out(pack) ? SHIP_PENDING : SHIP_WAKING);
}

static bool charger_voltage_is_off(const struct policy *policy, const struct unit *unit)
{
	if (!unit_is_online(policy, unit) || !known(unit->report.mains.present))
		return policy->source.power == POWER_BATTERY ||
		       reading(unit->report.charger, SMBC_READING_INHIBITED) == 1;
	return unit->report.mains.present == 0 || reading(unit->report.charger, SMBC_READING_INHIBITED) == 1;
}

static bool is_ready_for_command(const struct policy *policy, const struct pack *pack)
{
	const struct unit *unit = pack->unit;
	struct answer ignored;

	if (gate_check(policy, &(struct removal){ .pack = pack }, &ignored) != 0 ||
	    !unit_is_online(policy, unit) || !charger_voltage_is_off(policy, unit))
		return false;
	/* The last act saves a pass: the device stops its charger, checks that, and sends the command. */
	if (policy->mode == MODE_LAST_ACT && unit->report.mains.present == 0 && pack->shipment.attempts == 0)
		return pack_is_valid(policy, pack) && pack->heard_us == pack->read_us;
	return unit_is_current(unit) && pack->heard_now &&
	       unit->desired.inhibit == ((unit->abilities & SMBC_CAN_INHIBIT) != 0) &&
	       !((unit->abilities & SMBC_CAN_PAUSE_POLLING) &&
		 reading(unit->report.charger, SMBC_READING_POLLING) == 1);
}

static void send_command(struct policy *policy, struct pack *pack)
{
	struct shipment *shipment = &pack->shipment;

	if (!is_in_doubt(pack) || pack_ship_state(pack) != SHIP_PENDING) {
		shipping_doubt(policy, pack);
		set_state(policy, pack, SHIP_PENDING);
	}
	if (!shipment->awaits_disk)
		shipment->sent_us = policy->now_us;
	shipment->quiet_since_us = UNKNOWN;
	shipment->awaits_disk = !policy_is_saved(policy);
	if (shipment->awaits_disk)
		return;
	shipment->attempts++;
	shipment->sent_us = policy->now_us;
	pack->unit->draft.orders[ORDER_SHIP + pack->bay]++;
}

static void give_up_preparing(const struct policy *policy, struct pack *pack)
{
	give_up(pack, policy->inputs.saving ? "the disk is too slow to note the command first"
					    : "it does not answer, its charger could not be stopped, or the "
					      "load still depends on it");
}

/* A doubt that no command follows ends like any other. */
static void await_disk(struct policy *policy, struct pack *pack)
{
	struct shipment *shipment = &pack->shipment;

	shipment->quiet_since_us = UNKNOWN;
	if (policy->now_us - shipment->sent_us >= DISK_DEADLINE_US)
		give_up_preparing(policy, pack);
	if (shipment->goal == GOAL_NONE)
		shipment->awaits_disk = false;
	else if (is_ready_for_command(policy, pack))
		send_command(policy, pack);
}

static void prepare(struct policy *policy, struct pack *pack)
{
	if (pack->shipment.attempts >= MAX_ATTEMPTS)
		give_up(pack,
			"it still answers after three shipping commands, so it may not know that command");
	else if (is_ready_for_command(policy, pack))
		send_command(policy, pack);
	else if (pack->unit->report.passes > 0 &&
		 policy->now_us - pack->shipment.asked_us >= PREPARE_DEADLINE_US)
		give_up_preparing(policy, pack);
}

static void note_obeyed(struct policy *policy, struct pack *pack)
{
	pack->shipment.fell_silent = true;
	set_state(policy, pack, pack->shipment.goal == GOAL_STAY ? SHIP_SHIPPED : SHIP_WAKING);
	pack->shipment.goal = GOAL_NONE;
}

static void await_silence(struct policy *policy, struct pack *pack)
{
	struct shipment *shipment = &pack->shipment;
	const struct unit *unit = pack->unit;
	bool silent =
		pack->silent_reads >= SILENT_READS && pack->read_us - pack->silent_since_us >= SILENT_FOR_US;
	bool unsent = shipment->attempts > 0 && unit_is_current(unit) &&
		      unit->report.order_results[ORDER_SHIP + pack->bay] < 0;
	bool waited;

	if (!known(shipment->sent_us))
		shipment->sent_us = policy->now_us;
	waited = !is_in_doubt(pack) ||
		 (!can_find_out(pack) && policy->now_us - shipment->sent_us >= SHIP_DELAY_US);

	/* A pack that is to stay shipped keeps its charger off, so the operator need not wait for the doubt
	 * to end. */
	if (silent && pack->present != 0 && (waited || shipment->goal == GOAL_STAY)) {
		note_obeyed(policy, pack);
	} else if (waited && (pack->heard_now || pack->present == 0)) {
		shipment->asked_us = policy->now_us;
		set_state(policy, pack, SHIP_NONE);
	} else if (unsent && shipment->goal != GOAL_NONE && shipment->attempts < MAX_ATTEMPTS &&
		   policy->now_us - shipment->sent_us >= RESEND_AFTER_US &&
		   is_ready_for_command(policy, pack)) {
		send_command(policy, pack);
	}
}

static void await_waking(struct policy *policy, struct pack *pack)
{
	struct shipment *shipment = &pack->shipment;

	if (pack->heard_now) {
		if (shipment->fell_silent)
			charge_timer_note_reset(policy, pack, RESET_BY_SHIPPING);
		set_state(policy, pack, SHIP_NONE);
	} else if (policy->source.power != POWER_MAINS) {
		shipment->waking_since_us = UNKNOWN;
	} else if (!known(shipment->waking_since_us)) {
		shipment->waking_since_us = policy->now_us;
		/* Its neighbours must stay watched, and a charger with several bays polls them all anyway. */
		if (pack->unit->bays == 1)
			pack->unit->draft.packs_quiet_until_us = policy->now_us + WAKE_QUIET_US;
	} else if (policy->now_us - shipment->waking_since_us >= WAKE_DEADLINE_US) {
		shipment->failure = "it did not wake; check its contacts, or charge it outside the machine";
		set_state(policy, pack, SHIP_NONE);
	}
}

/* Behind a charger that cannot be stopped, only an outage, a removal or the gauge's own word can end the
 * doubt. */
static bool is_without_voltage(const struct policy *policy, const struct pack *pack)
{
	const struct unit *unit = pack->unit;
	bool denies = pack_is_valid(policy, pack) &&
		      known(reading(pack_sample(pack), SMBC_READING_OPERATION_STATUS)) &&
		      !has_flag(pack_sample(pack), "shutdown-pending");
	bool taken_out = pack->present == 0 && unit_is_online(policy, unit) &&
			 reading(unit->report.charger, SMBC_READING_CHARGER_ANSWERING) != 0;

	return charger_voltage_is_off(policy, unit) || (!can_find_out(pack) && (denies || taken_out));
}

static void follow_doubt(struct policy *policy, struct pack *pack)
{
	struct shipment *shipment = &pack->shipment;

	if (!is_in_doubt(pack))
		return;
	if (!is_without_voltage(policy, pack))
		shipment->quiet_since_us = UNKNOWN;
	else if (!known(shipment->quiet_since_us))
		shipment->quiet_since_us = policy->now_us;
	if (!known(shipment->quiet_since_us))
		return;
	policy_wake_at(policy, shipment->quiet_since_us + SHIP_DELAY_US);
	if (policy->now_us - shipment->quiet_since_us >= SHIP_DELAY_US) {
		pack->unit->saved->shipping_in_doubt &= ~(1U << pack->bay);
		policy->saved->changed = true;
	}
}

static void note_awake(struct policy *policy, struct pack *pack)
{
	struct shipment *shipment = &pack->shipment;
	bool seen_asleep = pack->silent_since_us != 0;

	if (is_in_doubt(pack) && shipment->attempts > 0) {
		/* Its silence was a fault of the bus, and it may yet obey. */
		shipment->goal = GOAL_STAY;
	} else {
		/* A charger that restarts forgets the inhibit and wakes its pack. Only an operator ships it
		 * again. */
		shipment->woke_unasked = seen_asleep;
		if (!seen_asleep) {
			shipment->unconfirmed = shipment->if_awake;
			shipping_doubt(policy, pack);
		}
	}
	set_state(policy, pack, is_in_doubt(pack) ? SHIP_PENDING : SHIP_NONE);
}

/*
 * A charger keeps the last act's inhibit until it loses its power. If that has gone, the unit has been moved,
 * and has started before the charger could wake the pack.
 */
static bool transport_is_over(const struct pack *pack)
{
	const struct report *report = &pack->unit->report;

	return pack->shipment.if_awake != SMBC_SEVERITY_NONE && report->passes > 0 &&
	       (report->inhibit_written || reading(report->charger, SMBC_READING_INHIBITED) != 1);
}

static void step_pack(struct policy *policy, struct pack *pack)
{
	bool checks = is_in_doubt(pack) && can_find_out(pack);

	follow_doubt(policy, pack);
	if (pack->renewed)
		pack->shipment.fell_silent = false;
	if (pack->present == 0) {
		give_up(pack, "it was removed");
		pack->shipment.woke_unasked = false;
		pack->shipment.unconfirmed = SMBC_SEVERITY_NONE;
		if (pack_ship_state(pack) != SHIP_NONE && !(pack_ship_state(pack) == SHIP_PENDING && checks))
			set_state(policy, pack, SHIP_NONE);
	}

	switch (pack_ship_state(pack)) {
	case SHIP_NONE:
		if (checks)
			set_state(policy, pack, SHIP_PENDING);
		else if (pack->shipment.goal != GOAL_NONE)
			prepare(policy, pack);
		break;
	case SHIP_PENDING:
		if (pack->shipment.awaits_disk)
			await_disk(policy, pack);
		else
			await_silence(policy, pack);
		break;
	case SHIP_SHIPPED:
		if (pack->heard_now)
			note_awake(policy, pack);
		else if (transport_is_over(pack))
			shipping_wake(policy, pack);
		break;
	case SHIP_WAKING:
		await_waking(policy, pack);
	}
}

/* At level 3 the charger's own poll of the pack could come between the two commands, or overwrite the relay.
 */
static void pause_polling(struct policy *policy, struct unit *unit, bool pause)
{
	bool polling =
		unit_is_online(policy, unit) && reading(unit->report.charger, SMBC_READING_POLLING) == 1;
	bool paused = unit->saved->polling_paused;

	if (!(unit->abilities & SMBC_CAN_PAUSE_POLLING))
		return;
	if (pause && polling)
		paused = true;
	else if (!pause && polling && unit->desired.polling == WISH_ON && unit_is_current(unit))
		paused = false;

	policy->saved->changed |= paused != unit->saved->polling_paused;
	unit->saved->polling_paused = paused;
	unit->draft.polling = !paused ? WISH_NONE : pause ? WISH_OFF : WISH_ON;
}

/* The packs of one charger share its inhibit, so none can stay shipped while another is woken. */
static void wake_together(struct policy *policy, struct unit *unit)
{
	bool waking = false;

	for (struct pack *pack = unit->packs; pack < unit->packs + unit->bays; pack++)
		waking |= pack_ship_state(pack) == SHIP_WAKING;
	for (struct pack *pack = unit->packs; waking && pack < unit->packs + unit->bays; pack++)
		if (pack_ship_state(pack) == SHIP_SHIPPED)
			shipping_wake(policy, pack);
}

void shipping_step(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		bool wanted = false, pending = false, shipped = false;

		/* Nothing would end the doubt about a bay that the config no longer has. */
		unit->saved->shipping_in_doubt &= (1U << unit->bays) - 1;
		wake_together(policy, unit);
		for (struct pack *pack = unit->packs; pack < unit->packs + unit->bays; pack++) {
			step_pack(policy, pack);
			/* The last act may run out of time before it has read a charger, and must leave it
			 * free. */
			wanted |= pack->shipment.goal != GOAL_NONE && unit->report.passes > 0;
			pending |= pack_ship_state(pack) == SHIP_PENDING;
			shipped |= pack_ship_state(pack) == SHIP_SHIPPED;
		}
		set_hold(unit, HOLD_PROCEDURE, wanted || pending);
		set_hold(unit, HOLD_SHIPPING, shipped);
		pause_polling(policy, unit, wanted || relay_is_in_charge(policy, unit));
	}
}
