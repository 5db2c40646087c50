/* Devices that are not on the bus: a charger that looks after itself, and a pack without a gauge. */
#include "charger.h"

static void silent_init(struct sim_device *device)
{
	device->bay_count = 1;
}

static void silent_tick(struct sim_device *device)
{
	struct sim_bay *bay = &device->bays[0];
	const struct sim_battery *battery = sim_bay_battery(bay);

	bay->passes_mains = sim_supply_mv(device->world) > 0;
	bay->passes_pack = true;
	bay->applies_voltage = battery && bay->passes_mains;
	bay->offer_ma = bay->offer_mv = 0;
	if (bay->applies_voltage && !battery->full) {
		bay->offer_ma = sim_battery_requested_ma(battery);
		bay->offer_mv = sim_battery_requested_mv(battery);
	}
}

static void silent_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	truth->setpoint_ma = (unsigned)device->bays[0].offer_ma;
	truth->setpoint_mv = (unsigned)device->bays[0].offer_mv;
}

const struct sim_model sim_silent_charger = {
	.name = "silent",
	.kind = SIM_CHARGER,
	.size = sizeof(struct sim_device),
	.init = silent_init,
	.tick = silent_tick,
	.truth = silent_truth,
};

static void dumb_init(struct sim_device *device)
{
	device->battery.gaugeless = true;
	device->battery.timer_limit_us = (uint64_t)SIM_MAX_TIME_US;
}

const struct sim_model sim_dumb_pack = {
	.name = "dumb",
	.kind = SIM_PACK,
	.size = sizeof(struct sim_device),
	.init = dumb_init,
};
