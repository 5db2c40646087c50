/* Passes a pack's request on to its charger, within the policy's order, and switches the pack's broadcasts.
 */
#include "base/clock.h"
#include "device/device.h"
#include "model/request.h"

/* The standard has whoever relays look at the pack's alarms this often. The shortest watchdog takes 88 s. */
#define RELAY_PERIOD_US (10 * USEC_PER_SEC)

struct setpoints {
	int64_t voltage_mv;
	int64_t current_ma;
};

int64_t relay_longest_period_us(const struct device *device)
{
	return device->desired.relay.action == RELAY_NONE ? INT64_MAX : RELAY_PERIOD_US;
}

static void note_failure(struct device *device)
{
	SET_TEXT(device->report.control_error, "%s", smbc_charger_error(device->charger));
}

static void switch_broadcasts(struct device *device, enum wish wish)
{
	const struct relay_order *order = &device->desired.relay;
	struct smbc_sample *battery = device->report.batteries[0];
	bool wanted = wish == WISH_ON;

	/* A pack that was swapped in stays as it is until the policy has saved how that was. */
	if (order->broadcasts != wish || reading(battery, SMBC_READING_BROADCASTING) != !wanted ||
	    !request_comes_from(battery, order->serial))
		return;
	/* Setpoints from before are the pack's own, as after its waking, and no lasting override. */
	device->relayed.time_us = 0;
	if (smbc_charger_set_broadcasts(device->charger, 0, wanted) < 0 ||
	    smbc_charger_read_battery(device->charger, 0, battery) < 0)
		note_failure(device);
}

static struct setpoints choose_setpoints(const struct device *device, int64_t read_since_us)
{
	const struct relay_order *order = &device->desired.relay;
	const struct smbc_sample *battery = device->report.batteries[0];

	if (clock_now_us() >= order->until_us)
		return (struct setpoints){ 0, 0 };
	if (order->action == RELAY_WAKE && reading(battery, SMBC_READING_ANSWERING) == 0)
		return (struct setpoints){ order->max_mv, order->max_ma };
	if (order->action != RELAY_PASS || request_judge(battery, read_since_us) != BLOCK_NONE)
		return (struct setpoints){ 0, 0 };
	return (struct setpoints){
		min64(order->max_mv, reading(battery, SMBC_READING_REQUESTED_VOLTAGE_MV)),
		min64(order->max_ma, reading(battery, SMBC_READING_REQUESTED_CURRENT_MA)),
	};
}

/* By itself a charger only ever lowers its current, so more than we sent is another master's doing. */
static void notice_override(struct device *device)
{
	const struct smbc_sample *charger = device->report.charger;
	int64_t current_ma = reading(charger, SMBC_READING_SETPOINT_CURRENT_MA);
	int64_t voltage_mv = reading(charger, SMBC_READING_SETPOINT_VOLTAGE_MV);
	const struct relayed *sent = &device->relayed;

	if (sent->time_us && smbc_sample_time_us(charger, SMBC_READING_SETPOINT_CURRENT_MA) > sent->time_us &&
	    current_ma > 0 && (current_ma > sent->current_ma || voltage_mv > sent->voltage_mv))
		device->report.overridden_us = clock_now_us();
}

/* Returns whether the setpoints are new. */
static bool send(struct device *device, struct setpoints setpoints)
{
	struct relayed *sent = &device->relayed;
	bool changed = setpoints.current_ma != sent->current_ma || setpoints.voltage_mv != sent->voltage_mv;

	if (smbc_charger_relay(device->charger, setpoints.voltage_mv, setpoints.current_ma) < 0) {
		note_failure(device);
		sent->time_us = 0;
		/* The charger may still hold an older, higher current. */
		if (setpoints.current_ma > 0)
			smbc_charger_relay(device->charger, 0, 0);
		return false;
	}
	*sent = (struct relayed){ clock_now_us(), setpoints.voltage_mv, setpoints.current_ma };
	return changed;
}

static bool pass_on(struct device *device, int64_t read_since_us)
{
	const struct report *report = &device->report;

	if (device->desired.relay.action == RELAY_NONE ||
	    request_has_other_carrier(report->charger, report->batteries[0])) {
		device->relayed.time_us = 0;
		return false;
	}
	/* A pack that is waking cannot be silenced yet. */
	if (reading(report->batteries[0], SMBC_READING_ANSWERING) == 1)
		notice_override(device);
	return send(device, choose_setpoints(device, read_since_us));
}

/*
 * Where the pack drives the charger, the host writes only while the pack is silent: to wake it, and once to
 * withdraw its last broadcast, which the charger would otherwise give to the next pack that is put in.
 */
static bool wake_only(struct device *device, int64_t read_since_us)
{
	struct setpoints setpoints = choose_setpoints(device, read_since_us);
	int64_t answering = reading(device->report.batteries[0], SMBC_READING_ANSWERING);
	bool left_over = answering == 0 && !device->silence_met &&
			 reading(device->report.charger, SMBC_READING_SETPOINT_CURRENT_MA) > 0;
	bool changed;

	if (answering == 1) {
		device->relayed = (struct relayed){ 0 };
		device->silence_met = false;
	}
	if (setpoints.current_ma == 0 && device->relayed.current_ma == 0 && !left_over)
		return false;
	changed = send(device, setpoints);
	device->silence_met = device->relayed.time_us != 0;
	return changed;
}

bool relay_must_stop(const struct device *device, int64_t read_since_us)
{
	struct setpoints allowed = choose_setpoints(device, read_since_us);
	const struct relayed *sent = &device->relayed;

	/* A wake-up charge that is over, unless the pack has taken over with its broadcasts. */
	if (!(device->abilities & SMBC_CAN_RELAY))
		return sent->current_ma > allowed.current_ma &&
		       reading(device->report.batteries[0], SMBC_READING_ANSWERING) != 1;
	if (device->desired.relay.action == RELAY_NONE ||
	    request_has_other_carrier(device->report.charger, device->report.batteries[0]))
		return false;
	return allowed.current_ma == 0 || !sent->time_us || allowed.current_ma < sent->current_ma ||
	       allowed.voltage_mv < sent->voltage_mv;
}

bool relay_reconcile(struct device *device, int64_t read_since_us)
{
	bool changed = false;

	switch_broadcasts(device, WISH_OFF);
	if (device->abilities & SMBC_CAN_RELAY)
		changed = pass_on(device, read_since_us);
	else if (device->abilities & SMBC_CAN_FOLLOW_BROADCASTS)
		changed = wake_only(device, read_since_us);
	/* Only now, so that our last word does not follow the pack's first. */
	switch_broadcasts(device, WISH_ON);
	return changed;
}
