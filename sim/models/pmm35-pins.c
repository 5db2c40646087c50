/* The PMM35's NRST and LED pins (Tables 2 to 4 of its specification). */
#include "pmm35.h"

static struct sim_wave blink_ms(unsigned on_ms, unsigned off_ms)
{
	return (struct sim_wave){ on_ms * SIM_MS, off_ms * SIM_MS };
}

static struct sim_wave show_led(const struct sim_device *device, unsigned pin)
{
	const struct pmm35 *pmm = (const struct pmm35 *)device;
	const struct sim_battery *battery = pmm35_battery(pmm);
	bool charging = device->bays[0].offer_ma > 0;

	if (!pmm35_has_input(pmm) || pmm->held_in_reset)
		return sim_steady(false);
	if (pmm->boot_fails)
		return pmm->led_pattern == 3 ? blink_ms(200, 200) : blink_ms(100, 100);
	if (pmm35_errors(pmm))
		return pmm->led_pattern == 1 ? blink_ms(250, 250) : blink_ms(200, 200);
	if (pmm->led_pattern == 3)
		return sim_steady(true);
	if (pmm->led_pattern == 2)
		return charging ? blink_ms(1000, 1000) : sim_steady(battery && battery->full);
	if (pmm->ram.inhibited)
		return blink_ms(900, 100);
	if (pmm->ram.waking_since_us != SIM_NEVER)
		return blink_ms(500, 500);
	return charging ? sim_steady(true) : blink_ms(50, 950);
}

/* No pulse width is given, so any will do. */
static void take_nrst(struct sim_device *device, bool high)
{
	struct pmm35 *pmm = (struct pmm35 *)device;

	if (pmm->held_in_reset && high) {
		pmm->boot_fails = false;
		pmm35_reset(pmm);
	}
	pmm->held_in_reset = !high;
}

const struct sim_model_pin pmm35_sim_pins[] = {
	{ "nrst", .take = take_nrst, .rests_high = true },
	{ "led", .show = show_led },
	{ 0 },
};
