/* The PRX's LED terminals. Its datasheet gives neither their polarity nor the rate of flashing. */
#include "prx.h"

#define SYSTEM_LED PRX_BAYS
#define LEDS (PRX_BAYS + 1)
#define MADE_UP_FLASH ((struct sim_wave){ 500 * SIM_MS, 500 * SIM_MS })

/* Red, yellow, green, off */
#define POWER_UP_STEP_US (375 * SIM_MS)

static bool lit_at_power_up(const struct prx *prx, bool red)
{
	uint64_t steps_left = (prx->ready_at_us - sim_time_of(&prx->device) - 1) / POWER_UP_STEP_US;

	return steps_left == 2 || steps_left == (red ? 3 : 1);
}

static struct sim_wave show_system(const struct prx *prx, bool red)
{
	bool any_pack = false;

	for (size_t bay = 0; bay < PRX_BAYS; bay++)
		any_pack |= prx->chargers[bay].present;
	if (red)
		return sim_steady(!any_pack);
	return prx->adapter ? sim_steady(true) : MADE_UP_FLASH;
}

static struct sim_wave show_led(const struct sim_device *device, unsigned pin)
{
	const struct prx *prx = (const struct prx *)device;
	const struct prx_charger *charger;
	bool red = pin < LEDS;

	if (!prx_is_ready(prx))
		return sim_steady(prx->powered && lit_at_power_up(prx, red));
	if (pin % LEDS == SYSTEM_LED)
		return show_system(prx, red);
	charger = &prx->chargers[pin % LEDS];
	if (charger->stalled)
		return red ? MADE_UP_FLASH : sim_steady(false);
	if (red || !charger->present)
		return sim_steady(false);
	return prx->adapter && !charger->nearly_done ? MADE_UP_FLASH : sim_steady(true);
}

const struct sim_model_pin prx_sim_pins[] = {
	{ "red1", .show = show_led },
	{ "red2", .show = show_led },
	{ "red3", .show = show_led },
	{ "red4", .show = show_led },
	{ "red5", .show = show_led },
	{ "green1", .show = show_led },
	{ "green2", .show = show_led },
	{ "green3", .show = show_led },
	{ "green4", .show = show_led },
	{ "green5", .show = show_led },
	{ 0 },
};
