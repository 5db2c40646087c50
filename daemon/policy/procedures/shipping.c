/*
 * Takes a pack into shipping mode and out again.
 *
 * A gauge that has had the command cannot be told to forget it: it waits for the charger's voltage to go, and
 * would switch off in the next outage. So SHIP_PENDING is saved before the command is sent, and whoever finds
 * it, a new process included, keeps the charger off until the pack has either obeyed or clearly not heard.
 */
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
	policy->saved->changed = true;
}

static void give_up(struct pack *pack, const char *failure)
{
	if (pack->shipment.goal != GOAL_NONE)
		pack->shipment.failure = failure;
	pack->shipment.goal = GOAL_NONE;
}

void shipping_begin(struct policy *policy, struct pack *pack, enum ship_goal goal)
{
	pack->shipment = (struct shipment){
		.goal = goal,
		.asked_us = policy->now_us,
		.sent_us = UNKNOWN,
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
	set_state(policy, pack, SHIP_WAKING);
}

bool shipping_is_under_way(const struct pack *pack)
{
	return pack->shipment.goal != GOAL_NONE || pack_ship_state(pack) == SHIP_PENDING ||
	       pack_ship_state(pack) == SHIP_WAKING;
}

static bool charger_voltage_is_off(const struct policy *policy, const struct unit *unit)
{
	if (!unit_is_online(policy, unit) || !known(unit->report.mains.present))
		return policy->last_power == POWER_BATTERY ||
		       reading(unit->report.charger, SMBC_READING_INHIBITED) == 1;
	return unit->report.mains.present == 0 || reading(unit->report.charger, SMBC_READING_INHIBITED) == 1;
}

static bool is_ready_for_command(const struct policy *policy, const struct pack *pack)
{
	const struct unit *unit = pack->unit;

	return unit_is_current(unit) && unit_is_online(policy, unit) &&
	       charger_voltage_is_off(policy, unit) && pack->heard_now &&
	       unit->desired.inhibit == ((unit->abilities & SMBC_CAN_INHIBIT) != 0) &&
	       !((unit->abilities & SMBC_CAN_PAUSE_POLLING) &&
		 reading(unit->report.charger, SMBC_READING_POLLING) == 1);
}

static void send_command(struct policy *policy, struct pack *pack)
{
	pack->shipment.attempts++;
	pack->shipment.sent_us = pack->shipment.quiet_since_us = policy->now_us;
	pack->unit->draft.orders[ORDER_SHIP + pack->bay]++;
	set_state(policy, pack, SHIP_PENDING);
}

static void prepare(struct policy *policy, struct pack *pack)
{
	if (pack->shipment.attempts >= MAX_ATTEMPTS)
		give_up(pack,
			"it still answers after three shipping commands, so it may not know that command");
	else if (is_ready_for_command(policy, pack))
		send_command(policy, pack);
	else if (policy->now_us - pack->shipment.asked_us >= PREPARE_DEADLINE_US)
		give_up(pack, "it does not answer, or its charger could not be stopped");
}

static void note_obeyed(struct policy *policy, struct pack *pack)
{
	pack->shipment.fell_silent = true;
	set_state(policy, pack, pack->shipment.goal == GOAL_STAY ? SHIP_SHIPPED : SHIP_WAKING);
	pack->shipment.goal = GOAL_NONE;
}

/* A fault of the bus looks like silence too, so where nobody is waiting, the whole delay is sat out. */
static bool silence_is_enough(const struct policy *policy, const struct pack *pack)
{
	bool off_from_the_start = !known(pack->heard_us) && (pack->unit->abilities & SMBC_CAN_INHIBIT);

	return pack->shipment.goal == GOAL_STAY || policy->mode != MODE_SERVICE || off_from_the_start;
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
		shipment->sent_us = shipment->quiet_since_us = policy->now_us;
	/* Where nothing can switch the charger off, waiting for that is pointless. */
	if ((unit->abilities & SMBC_CAN_INHIBIT) && !charger_voltage_is_off(policy, unit))
		shipment->quiet_since_us = policy->now_us;
	waited = policy->now_us - shipment->quiet_since_us >= SHIP_DELAY_US;

	if (silent && (waited || silence_is_enough(policy, pack))) {
		note_obeyed(policy, pack);
	} else if (waited && pack->heard_now) {
		shipment->asked_us = policy->now_us;
		unit->saved->shipping_in_doubt = !charger_voltage_is_off(policy, unit);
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
	} else if (policy->power != POWER_MAINS) {
		shipment->waking_since_us = UNKNOWN;
	} else if (!known(shipment->waking_since_us)) {
		shipment->waking_since_us = policy->now_us;
		pack->unit->draft.packs_quiet_until_us = policy->now_us + WAKE_QUIET_US;
	} else if (policy->now_us - shipment->waking_since_us >= WAKE_DEADLINE_US) {
		shipment->failure = "it did not wake; check its contacts, or charge it outside the machine";
		set_state(policy, pack, SHIP_NONE);
	}
}

/* Without an inhibit, only an outage or a removal shows that no command was pending. */
static void settle_doubt(struct policy *policy, const struct pack *pack)
{
	bool outlived = policy->power == POWER_BATTERY &&
			pack->heard_us >= policy->last_power_since_us + SHIP_DELAY_US;

	if (!pack->unit->saved->shipping_in_doubt || (!outlived && pack->present != 0))
		return;
	pack->unit->saved->shipping_in_doubt = false;
	policy->saved->changed = true;
}

static void step_pack(struct policy *policy, struct pack *pack)
{
	settle_doubt(policy, pack);
	if (pack->present == 0) {
		give_up(pack, "it was removed");
		pack->shipment.woke_unasked = false;
		if (pack_ship_state(pack) != SHIP_NONE)
			set_state(policy, pack, SHIP_NONE);
		return;
	}

	switch (pack_ship_state(pack)) {
	case SHIP_NONE:
		if (pack->shipment.goal != GOAL_NONE)
			prepare(policy, pack);
		break;
	case SHIP_PENDING:
		await_silence(policy, pack);
		break;
	case SHIP_SHIPPED:
		/* A charger that restarts forgets the inhibit and wakes its pack. Only an operator ships it
		 * again. */
		if (pack->silent_reads > 0)
			pack->shipment.fell_silent = true;
		if (pack->heard_now) {
			bool seen_asleep = pack->silent_since_us != 0;

			pack->shipment.woke_unasked = seen_asleep && pack->shipment.fell_silent;
			set_state(policy, pack, seen_asleep ? SHIP_NONE : SHIP_PENDING);
		}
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

void shipping_step(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		bool wanted = false, pending = false, shipped = false;

		for (struct pack *pack = unit->packs; pack < unit->packs + unit->bays; pack++) {
			step_pack(policy, pack);
			wanted |= pack->shipment.goal != GOAL_NONE;
			pending |= pack_ship_state(pack) == SHIP_PENDING;
			shipped |= pack_ship_state(pack) == SHIP_SHIPPED;
		}
		set_hold(unit, HOLD_PROCEDURE, wanted || pending);
		set_hold(unit, HOLD_SHIPPING, shipped);
		pause_polling(policy, unit, wanted || relay_is_in_charge(policy, unit));
	}
}
