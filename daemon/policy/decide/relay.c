/*
 * Decides what a charger that takes its setpoints from the host may be given. The order only sets bounds: the
 * device reads the request again before each write, and stops by itself when the order has run out.
 */
#include "policy/steps.h"

#define ORDER_LIFE_US USEC_PER_MINUTE
#define RENEW_WITHIN_US (30 * USEC_PER_SEC)
#define MAX_REQUEST_AGE_US USEC_PER_MINUTE

/* The Smart Battery Charger standard's wake-up charge. */
#define WAKE_MA 100
#define WAKE_US (210 * USEC_PER_SEC)

/* Enough to start a gauge, and no more than one cell of any lithium pack takes. */
#define WAKE_CELL_MV 3600
#define WAKE_STEP_US (10 * USEC_PER_SEC)

/* At this current a gauge counts several milliampere-hours in that time. */
#define FLOWING_MA 100
#define FROZEN_AFTER_US (2 * USEC_PER_MINUTE)

#define AT_LIMIT_PERMILLE 985

bool relay_is_in_charge(const struct policy *policy, const struct unit *unit)
{
	return unit->abilities & SMBC_CAN_RELAY && policy->mode == MODE_SERVICE && !unit->retiring;
}

/* That a gauge had its broadcasts on is saved before they are silenced, so that any later process can give
 * them back. */
static void decide_broadcasts(struct policy *policy, struct unit *unit)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);
	struct saved_charger *saved = unit->saved;
	struct relay_order *order = &unit->draft.relay;
	bool silence = relay_is_in_charge(policy, unit);
	bool broadcasting = reading(battery, SMBC_READING_BROADCASTING) == 1;
	bool same_pack = request_comes_from(battery, saved->silenced_serial);

	if (silence && broadcasting && !(saved->broadcasts_silenced && same_pack)) {
		saved->broadcasts_silenced = policy->saved->changed = true;
		saved->silenced_serial = reading(battery, SMBC_READING_SERIAL);
	} else if (!silence && saved->broadcasts_silenced && broadcasting && same_pack &&
		   unit_is_current(unit) && unit->desired.relay.broadcasts == WISH_ON) {
		saved->broadcasts_silenced = false;
		policy->saved->changed = true;
	}
	order->broadcasts = !saved->broadcasts_silenced ? WISH_NONE : silence ? WISH_OFF : WISH_ON;
	order->serial = saved->silenced_serial;
}

bool relay_is_settled(const struct unit *unit)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);

	/* A pack that is away keeps its claim for the next start. */
	return unit->desired.relay.broadcasts != WISH_ON ||
	       !known(reading(battery, SMBC_READING_BROADCASTING)) ||
	       !request_comes_from(battery, unit->saved->silenced_serial);
}

static void cap(struct relay_limit *limit, int64_t value, const char *source)
{
	if (value < limit->value)
		*limit = (struct relay_limit){ value, source };
}

/* Returns false for a value per cell without a cell count. */
static bool cap_by_setting(const struct unit *unit, const char *name, enum smbc_unit kind,
			   struct relay_limit *limit)
{
	int index = wanted_index(unit, name);
	int64_t cells = reading(pack_sample(unit->packs), SMBC_READING_CELL_COUNT);

	if (index < 0)
		return true;

	const struct setting_report *report = &unit->report.settings[index];
	const struct smbc_quantity *value = &unit->draft.settings[index].value;

	/* What the config leaves to the charger's own flash binds us too. */
	if (unit->settings[index].origin == ORIGIN_DEVICE) {
		if (report->actual_known && report->state == SETTING_UNMANAGED && report->actual.unit == kind)
			cap(limit, report->actual.value, name);
	} else if (value->unit == kind) {
		cap(limit, value->value, name);
	} else if (value->unit == SMBC_UNIT_MV_PER_CELL) {
		if (cells <= 0)
			return false;
		cap(limit, value->value * cells, name);
	}
	return true;
}

static bool cap_by_settings(const struct unit *unit, struct relay *relay)
{
	bool sure = cap_by_setting(unit, "charge_current_limit", SMBC_UNIT_MA, &relay->current);

	sure &= cap_by_setting(unit, "charge_voltage_limit", SMBC_UNIT_MV, &relay->voltage);
	sure &= cap_by_setting(unit, "charge_limit", SMBC_UNIT_MV, &relay->voltage);
	return sure;
}

static enum relay_block cap_by_zones(const struct unit *unit, struct relay *relay)
{
	const struct zones_config *zones = &unit->config->zones;
	const struct pack *pack = unit->packs;
	int64_t temperature_mc = reading(pack_sample(pack), SMBC_READING_TEMPERATURE);
	int64_t highest_mv = reading(pack_sample(pack), SMBC_READING_CELL_MAX_VOLTAGE_MV);
	int64_t cells = reading(pack_sample(pack), SMBC_READING_CELL_COUNT);
	int64_t lowest_mv = known(pack->cell_mv) ? pack->cell_mv : 0;

	if (zones->count == 0)
		return BLOCK_NONE;
	if (!known(temperature_mc) || (zones->step_count > 0 && !known(pack->cell_mv)))
		return BLOCK_LIMIT_UNKNOWN;

	struct zone_limits limits =
		zones_follow(zones, &relay->zones, temperature_mc, lowest_mv, max64(highest_mv, lowest_mv));
	if (limits.too_cold || limits.too_hot)
		return limits.too_cold ? BLOCK_TOO_COLD : BLOCK_TOO_HOT;
	cap(&relay->current, limits.current_ma, "its zone");
	if (limits.cell_mv == INT64_MAX)
		return BLOCK_NONE;
	if (cells <= 0)
		return BLOCK_LIMIT_UNKNOWN;
	cap(&relay->voltage, limits.cell_mv * cells, "its zone");
	return BLOCK_NONE;
}

/* A gauge can hang and go on answering. Once seen, that holds until one of its readings changes. */
static bool is_frozen(const struct policy *policy, struct unit *unit)
{
	const struct pack *pack = unit->packs;
	struct relay *relay = &unit->relay;
	int64_t flow_ma =
		max64(pack->current_ma, reading(unit->report.charger, SMBC_READING_CHARGE_CURRENT_MA));

	if (flow_ma < FLOWING_MA || unit->desired.relay.action != RELAY_PASS)
		relay->idle_us = policy->now_us;
	if (pack->heard_now && pack->heard_us - max64(pack->changed_us, relay->idle_us) >= FROZEN_AFTER_US)
		relay->frozen_at_us = pack->changed_us;
	return relay->frozen_at_us && relay->frozen_at_us == pack->changed_us;
}

static bool may_charge(const struct unit *unit)
{
	enum ship_state ship = pack_ship_state(unit->packs);

	/* A hold for the pack's alarm leaves it to the request to tell why nothing is relayed. */
	return (!unit->draft.inhibit || unit->holds == HOLD_ALARM) &&
	       (unit->report.mains.present != 0 || unit->pins.denies_loss) &&
	       !unit->draft.input_open_until_us &&
	       (ship == SHIP_WAKING || (ship == SHIP_NONE && unit->packs->shipment.goal == GOAL_NONE));
}

static enum relay_block judge(const struct policy *policy, struct unit *unit)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);
	struct relay *relay = &unit->relay;
	enum relay_block request = request_judge(battery, policy->now_us - MAX_REQUEST_AGE_US);
	bool frozen = is_frozen(policy, unit);

	if (request == BLOCK_SILENT)
		return request;

	/* The zones follow the pack through every pause, or their hysteresis would be lost. */
	enum relay_block zone = cap_by_zones(unit, relay);
	int64_t least_ma = smbc_charger_min_current_ma(unit->profile);

	if (request_has_other_carrier(unit->report.charger, battery))
		return BLOCK_CONTENDED;
	if (!may_charge(unit))
		return BLOCK_HELD;
	if (request != BLOCK_NONE)
		return request;
	if (unit->draft.inhibit)
		return BLOCK_HELD;
	if (frozen)
		return BLOCK_STALE;
	if (zone != BLOCK_NONE)
		return zone;
	if (!cap_by_settings(unit, relay))
		return BLOCK_LIMIT_UNKNOWN;
	if (min64(relay->current.value, reading(battery, SMBC_READING_REQUESTED_CURRENT_MA)) < least_ma)
		return BLOCK_BELOW_STEP;
	return BLOCK_NONE;
}

/*
 * A pack may be asleep if it is silent at our start, when mains returns, when it is inserted, or when someone
 * asks to wake it. One that falls silent while we watch has a fault, and gets nothing.
 */
static void track_sleep(struct unit *unit)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);
	struct relay *relay = &unit->relay;
	bool waking = pack_ship_state(unit->packs) == SHIP_WAKING;

	if (reading(battery, SMBC_READING_ANSWERING) == 1)
		relay->wake_until_us = UNKNOWN;
	else if (unit->report.mains.present == 0 || reading(battery, SMBC_READING_PRESENT) == 0 ||
		 (waking && !relay->was_waking))
		relay->wake_until_us = 0;
	relay->was_waking = waking;
}

/*
 * A silent pack may have been swapped unseen, so neither the last request nor the charger's setpoint tells
 * its voltage. The charge starts at that of one cell, and rises cell by cell only as far as the config
 * vouches.
 */
static int64_t wake_voltage_mv(struct policy *policy, const struct unit *unit)
{
	int64_t configured_cells = max64(reading(pack_sample(unit->packs), SMBC_READING_CELL_COUNT), 1);
	int64_t began_us = unit->relay.wake_until_us - WAKE_US;
	int64_t cells = min64(1 + (policy->now_us - began_us) / WAKE_STEP_US, configured_cells);

	if (cells < configured_cells)
		policy_wake_at(policy, began_us + cells * WAKE_STEP_US);
	return cells * WAKE_CELL_MV;
}

static bool order_wake(struct policy *policy, struct unit *unit)
{
	const struct smbc_sample *battery = pack_sample(unit->packs);
	struct relay_order *order = &unit->draft.relay;
	struct relay *relay = &unit->relay;
	int64_t wake_ma = max64(WAKE_MA, smbc_charger_current_step_ma(unit->profile));

	/* A charger that cannot be set that low, as the PMM35, has a wake-up charge of its own. */
	if (wake_ma < smbc_charger_min_current_ma(unit->profile))
		return false;
	if (!known(relay->wake_until_us) || reading(battery, SMBC_READING_ANSWERING) != 0 ||
	    reading(battery, SMBC_READING_PRESENT) == 0 || !may_charge(unit) ||
	    !unit_is_online(policy, unit) || unit->draft.inhibit)
		return false;
	if (!relay->wake_until_us)
		relay->wake_until_us = policy->now_us + WAKE_US;
	if (policy->now_us >= relay->wake_until_us)
		return false;

	cap_by_settings(unit, relay);
	policy_wake_at(policy, relay->wake_until_us);
	order->action = RELAY_WAKE;
	order->max_mv = min64(wake_voltage_mv(policy, unit), relay->voltage.value);
	order->max_ma = min64(wake_ma, relay->current.value);
	order->until_us = relay->wake_until_us;
	return true;
}

static void order_passing(const struct policy *policy, struct unit *unit)
{
	struct relay_order *order = &unit->draft.relay;
	const struct relay_order *last = &unit->desired.relay;
	bool lasts = last->action == RELAY_PASS && last->until_us - policy->now_us > RENEW_WITHIN_US;

	order->action = RELAY_PASS;
	order->max_mv = unit->relay.voltage.value;
	order->max_ma = unit->relay.current.value;
	/* Each change of the order costs a pass, so it is not renewed at every step. */
	order->until_us = lasts ? last->until_us : policy->now_us + ORDER_LIFE_US;
}

static void decide_unit(struct policy *policy, struct unit *unit)
{
	struct relay *relay = &unit->relay;
	bool relays = unit->abilities & SMBC_CAN_RELAY;

	unit->draft.relay =
		(struct relay_order){ .action =
					      relays && policy->mode != MODE_ONCE ? RELAY_STOP : RELAY_NONE };
	relay->current = relay->voltage = (struct relay_limit){ INT64_MAX, NULL };
	relay->block = BLOCK_NONE;
	decide_broadcasts(policy, unit);
	if (!unit_needs_waking(unit) || policy->mode != MODE_SERVICE || unit->retiring)
		return;

	track_sleep(unit);
	if (order_wake(policy, unit) || !relays)
		return;
	relay->block = judge(policy, unit);
	if (relay->block == BLOCK_NONE)
		order_passing(policy, unit);
}

void relay_decide(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		decide_unit(policy, unit);
}

/* Without mains the charger drops its current, whatever arrives. */
bool broadcasts_can_be_judged(const struct unit *unit)
{
	return unit->report.online && unit->report.mains.present == 1 && unit->packs->usable &&
	       known(reading(pack_sample(unit->packs), SMBC_READING_REQUESTED_CURRENT_MA)) &&
	       known(reading(unit->report.charger, SMBC_READING_SETPOINT_CURRENT_MA));
}

bool broadcasts_are_missing(const struct unit *unit)
{
	return broadcasts_can_be_judged(unit) &&
	       reading(unit->report.charger, SMBC_READING_SETPOINT_CURRENT_MA) == 0 &&
	       reading(pack_sample(unit->packs), SMBC_READING_REQUESTED_CURRENT_MA) >=
		       smbc_charger_current_step_ma(unit->profile);
}

bool relay_withholds_charge(const struct unit *unit)
{
	const struct relay *relay = &unit->relay;
	int64_t voltage_mv = unit->packs->voltage_mv;

	if (unit->abilities & SMBC_CAN_FOLLOW_BROADCASTS)
		return broadcasts_are_missing(unit);
	if (relay->voltage.source && known(voltage_mv) &&
	    voltage_mv * 1000 >= relay->voltage.value * AT_LIMIT_PERMILLE)
		return true;
	return relay->block != BLOCK_NONE && relay->block != BLOCK_ALARM && relay->block != BLOCK_NO_REQUEST;
}
