/*
 * What cannot wait until a charger can be read again: one refused register must neither keep a charge going
 * nor keep the supply from the load. The library still writes to nothing that it has not identified.
 */
#include <errno.h>

#include "base/clock.h"
#include "device/device.h"
#include "model/request.h"

/* Returns whether the charge is now inhibited. */
static bool set_inhibit(struct device *device, bool inhibit)
{
	int r;

	if (!(device->abilities & SMBC_CAN_INHIBIT))
		return false;
	/* A charger that is asleep has no supply, or settings that cannot be checked before a charge starts.
	 */
	if (!inhibit && (device->surely_allowed || device_is_asleep(device)))
		return false;
	r = smbc_charger_inhibit(device->charger, inhibit);
	device->surely_allowed = r >= 0 && !inhibit;
	return r >= 0 && inhibit;
}

static void withdraw_current(struct device *device)
{
	if (smbc_charger_relay(device->charger, 0, 0) >= 0)
		device->relayed = (struct relayed){ .time_us = clock_now_us() };
}

void unread_reconcile(struct device *device, int64_t read_since_us)
{
	bool stop = device->desired.inhibit || request_is_alarm(device->report.batteries[0]);
	int64_t give_up_us = clock_now_us() + BUS_HANGS_US;

	if (device->report.error == -EMEDIUMTYPE)
		return;

	/* The zero goes first, so that no lifted inhibit starts a charge on old setpoints. */
	if (relay_must_stop(device, read_since_us))
		withdraw_current(device);
	if (clock_now_us() < give_up_us && !set_inhibit(device, stop) && stop &&
	    device->abilities & SMBC_CAN_FOLLOW_BROADCASTS && clock_now_us() < give_up_us)
		withdraw_current(device);
	/* A path that is known to be open has had its try at the start of the pass. */
	if (clock_now_us() < give_up_us && device->report.input < INPUT_MAYBE_OPEN &&
	    controls_close_is_due(device))
		device_close_input(device);
}
