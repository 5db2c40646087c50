/* Reconciles the input path, the inhibit and polling, and carries out one-time orders. */
#include <errno.h>

#include "base/clock.h"
#include "device/device.h"

#define RECLOSE_PERIOD_US (5 * USEC_PER_SEC)
#define INPUT_FLOWS_FROM_MA 50 /* less may be an offset of the measurement */

static int checked(struct device *device, int result)
{
	if (result < 0)
		SET_TEXT(device->report.control_error, "%s", smbc_charger_error(device->charger));
	return result;
}

static bool wants_input_open(const struct device *device)
{
	return clock_now_us() < device->desired.input_open_until_us;
}

void controls_close_input(struct device *device)
{
	int r;

	if (wants_input_open(device))
		return;
	r = smbc_charger_connect_input(device->charger, true);
	/* A path that is out of reach, as with a PMM35's extended registers off, cannot have been opened
	 * either. */
	if (r != -EOPNOTSUPP && checked(device, r) < 0)
		return;
	device->report.input = INPUT_CLOSED;
	device->input_closed_us = clock_now_us();
}

/* The gauge's sign may be wrong, so a current of either sign counts unless the input accounts for it. */
static bool pack_seems_to_carry_load(const struct report *report)
{
	int64_t current_ma = reading(report->batteries[0], SMBC_READING_CURRENT_MA);
	int64_t voltage_mv = reading(report->batteries[0], SMBC_READING_VOLTAGE_MV);

	if (known_below(current_ma, DISCHARGING_BELOW_MA))
		return true;
	return current_ma > 0 && voltage_mv > 0 &&
	       known_below(reading(report->charger, SMBC_READING_INPUT_POWER_MW),
			   current_ma * voltage_mv / 1000);
}

/*
 * A close can be acknowledged and lost, and not every charger tells the state of its path. Then only a
 * current at its input shows the path closed, since the gauge may be frozen.
 */
static bool input_seems_open(const struct device *device)
{
	const struct report *report = &device->report;
	int64_t connected = reading(report->charger, SMBC_READING_INPUT_CONNECTED);
	int64_t input_ma = reading(report->charger, SMBC_READING_INPUT_CURRENT_MA);

	if (connected == 0)
		return true;
	if (report->mains.present == 0 || clock_now_us() - device->input_closed_us < RECLOSE_PERIOD_US ||
	    clock_now_us() - report->mains.changed_us < RECLOSE_PERIOD_US)
		return false;
	return pack_seems_to_carry_load(report) ||
	       (!known(connected) && (!known(input_ma) || input_ma < INPUT_FLOWS_FROM_MA));
}

bool controls_close_is_due(const struct device *device)
{
	return device->report.input != INPUT_CLOSED || input_seems_open(device);
}

static bool can_give_current(const struct smbc_sample *battery)
{
	return reading(battery, SMBC_READING_ANSWERING) == 1 && reading(battery, SMBC_READING_FAILED) != 1 &&
	       !has_status(battery, SMBC_BATTERY_TERMINATE_DISCHARGE) &&
	       reading(battery, SMBC_READING_CHARGE_PERCENT) != 0;
}

static void reconcile_input(struct device *device)
{
	struct report *report = &device->report;

	if (!wants_input_open(device)) {
		if (controls_close_is_due(device))
			controls_close_input(device);
		return;
	}
	if (report->input == INPUT_OPEN)
		return;

	/* The policy decided on older readings than this pass has just taken. */
	if (device->desired.input_needs_pack && !can_give_current(report->batteries[0]))
		return;
	report->input = INPUT_MAYBE_OPEN;
	if (checked(device, smbc_charger_connect_input(device->charger, false)) >= 0)
		report->input = INPUT_OPEN;
}

static bool reconcile_inhibit(struct device *device)
{
	if (reading(device->report.charger, SMBC_READING_INHIBITED) == device->desired.inhibit)
		return false;
	device->surely_allowed = false;
	device->report.inhibit_written = true;
	checked(device, smbc_charger_inhibit(device->charger, device->desired.inhibit));
	return true;
}

static bool reconcile_polling(struct device *device)
{
	bool polling = device->desired.polling == WISH_ON;

	if (device->desired.polling == WISH_NONE ||
	    reading(device->report.charger, SMBC_READING_POLLING) == polling)
		return false;
	checked(device, smbc_charger_set_polling(device->charger, polling));
	return true;
}

bool controls_reconcile(struct device *device)
{
	bool wrote = false;

	if (device->abilities & SMBC_CAN_OPEN_INPUT)
		reconcile_input(device);
	if (device->abilities & SMBC_CAN_INHIBIT)
		wrote |= reconcile_inhibit(device);
	if (device->abilities & SMBC_CAN_PAUSE_POLLING)
		wrote |= reconcile_polling(device);

	/* The report must show what the charger made of it. */
	if (wrote)
		checked(device, smbc_charger_read(device->charger, device->report.charger));
	return wrote;
}

/* With the inhibit in doubt, the request could stay pending and strike in the next outage. */
static bool is_ready_to_ship(const struct device *device)
{
	const struct report *report = &device->report;
	bool still_charges = device->desired.inhibit && report->mains.present == 1 &&
			     reading(report->charger, SMBC_READING_INHIBITED) == 0;
	bool still_polls =
		device->desired.polling == WISH_OFF && reading(report->charger, SMBC_READING_POLLING) == 1;

	return report->online && !report->control_error[0] && !still_charges && !still_polls;
}

static int carry_out(struct device *device, enum order order)
{
	switch (order) {
	case ORDER_RESET:
		settings_doubt(device);
		return checked(device, smbc_charger_reset(device->charger));
	case ORDER_RELEASE_ALARM:
		return device->report.online ? smbc_charger_release_alarm(device->charger) : -EAGAIN;
	case ORDER_SLEEP:
		return checked(device, smbc_charger_sleep(device->charger));
	default:
		if (!is_ready_to_ship(device))
			return -EAGAIN;
		return checked(device, smbc_charger_ship_battery(device->charger, order - ORDER_SHIP));
	}
}

void controls_take_orders(struct device *device)
{
	for (enum order order = 0; order < ORDER_COUNT; order++) {
		if (device->orders_taken[order] == device->desired.orders[order])
			continue;
		device->orders_taken[order] = device->desired.orders[order];
		device->report.order_results[order] = carry_out(device, order);
	}
}
