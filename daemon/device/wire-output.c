/*
 * Drives an output. One that can take the load's power away is held only while it is used, so that a wrong
 * polarity does nothing until then, and its pull resistor has it at all other times.
 */
#include "base/clock.h"
#include "device/panel.h"

/* So that a line which has gone, or was taken, is known before it is needed. */
#define RECHECK_US USEC_PER_MINUTE

static bool is_signal(const struct wire *wire)
{
	return wire->config.role == PIN_LED || wire->config.role == PIN_BUZZER;
}

static int set_level(struct wire *wire, bool active)
{
	int r = 0;

	if (smbc_line_fd(wire->line) < 0)
		r = smbc_line_request_output(wire->line, wire->config.flags, active);
	else if (active != wire->driven_active || is_signal(wire))
		r = smbc_line_set(wire->line, active);
	if (r < 0)
		return r;
	wire->driven_active = active;
	if (!active && !is_signal(wire))
		smbc_line_release(wire->line);
	return 0;
}

int wire_open_output(struct wire *wire, bool was_output)
{
	/* A chip may keep the level that a crash has left. Only the last act ever touches power_cut. */
	bool may_be_left_active = was_output && wire->config.role != PIN_POWER_CUT;

	wire->driven_active = false;
	return may_be_left_active || is_signal(wire) ? set_level(wire, false) : 0;
}

/* Returns whether the order wants the line active now, and sets due_us to when that changes. */
static bool follow_order(struct wire *wire, int64_t now_us)
{
	const struct pin_order *order = &wire->order;
	int64_t into_us = order->period_us ? (now_us - wire->ordered_us) % order->period_us : 0;
	bool active = into_us < order->active_us;

	wire->due_us = now_us + RECHECK_US;
	if (order->pulses != wire->report.pulses && !wire->pulse_until_us)
		wire->pulse_until_us = now_us + order->active_us;
	if (wire->pulse_until_us) {
		if (now_us >= wire->pulse_until_us)
			return false;
		wire->due_us = wire->pulse_until_us;
		return true;
	}
	if (!order->period_us || now_us >= order->until_us)
		return false;
	wire->due_us = min64(wire->due_us, order->until_us);
	if (order->active_us < order->period_us)
		wire->due_us = min64(wire->due_us,
				     now_us - into_us + (active ? order->active_us : order->period_us));
	return active;
}

int wire_drive(struct wire *wire)
{
	const struct pin_order *order = &wire->order;
	bool active = follow_order(wire, clock_now_us());
	int r = active || smbc_line_fd(wire->line) >= 0 ? set_level(wire, active)
							: smbc_line_find(wire->line);

	if (r < 0)
		return r;
	if (wire->pulse_until_us && !active) {
		wire->pulse_until_us = 0;
		wire->report.pulses = order->pulses;
	}
	wire->report.blinking = order->period_us && order->active_us < order->period_us;
	wire->report.active = active && !wire->report.blinking;
	return 0;
}
