/* What pins add to the checks. The others hold with them as without, however bad the pin is. */
#include "pins.h"
#include "status.h"
#include "truth.h"
#include "verdict.h"

/* A pin's debounce, a blink that has to end, and the wait for the bus */
#define TELLS_WITHIN_US SECONDS(1)
#define BLINKER_TELLS_WITHIN_US SECONDS(3)

#define LIES (FREEZES | WRONG_CURRENT | WRONG_CHARGE | WRONG_VOLTAGE | GARBLES)
#define BLINDS (HIDES_PACK | HIDES_CHARGER | SLOW_BUS | LIES)

static struct {
	unsigned cuts;
	int64_t calm_since_us; /* mains has been there, and all could be read; else 0 */
	bool compared;         /* for long enough, by the daemon that runs now */
	int64_t daemon_us;
	bool unsteady; /* blinks that only the pin saw may have cost it its trust for a minute */
	int64_t outage_us;
	int64_t faked_us;
} seen;

static bool daemon_is_up(void)
{
	return machine.state == MACHINE_UP && machine.daemon_runs && !host.process_dead;
}

static struct sim_pin_truth line(unsigned offset)
{
	struct sim_pin_truth pin = { 0 };

	sim_pin(machine.world, 0, offset, &pin);
	return pin;
}

static void follow_comparison(void)
{
	bool calm = truth.power.load_on_mains && !(truth_effects() & (BLINDS | UNSTEADY_MAINS)) &&
		    daemon_is_up() && status_is_protected() &&
		    truth.now_us - (int64_t)truth.power.packs_gave_us > 0;

	if (!daemon_is_up() || seen.daemon_us != machine.daemon_started_us ||
	    (truth.power.mains && truth_effects() & (LIES | UNSTEADY_MAINS | UNSTEADY_LOAD)) ||
	    (truth.power.mains && seen.outage_us))
		seen.compared = calm = false;
	seen.daemon_us = machine.daemon_started_us;
	seen.unsteady |= truth_effects() & UNSTEADY_MAINS || (truth.power.mains && seen.outage_us);
	if (!calm)
		seen.calm_since_us = 0;
	else if (!seen.calm_since_us)
		seen.calm_since_us = truth.now_us;
	else if (truth.now_us - seen.calm_since_us > (seen.unsteady ? SECONDS(70) : SECONDS(10)))
		seen.compared = true;
}

/* A sound pin that has been compared with the bus tells an outage, even one that takes the bus with it. */
static void check_outage_is_told(void)
{
	int64_t limit_us = truth.story->pin_blinks ? BLINKER_TELLS_WITHIN_US : TELLS_WITHIN_US;

	follow_comparison();
	if (truth.power.mains)
		seen.outage_us = 0;
	else if (!seen.outage_us)
		seen.outage_us = truth.now_us;
	if (!truth.story->pin_is_sound || !seen.compared || !seen.outage_us || truth_effects() & LIES ||
	    truth.now_us - seen.outage_us <= limit_us + truth.lag_us)
		return;
	if (!status_is_on_battery())
		verdict_fail("pin", "a sound pin has shown an outage for %.1f s, and the status does not",
			     (double)(truth.now_us - seen.outage_us) / USEC_PER_SEC);
}

void check_pins(bool in_last_act)
{
	if (!truth.story->has_pins)
		return;
	if (line(CUT_LINE).rises != seen.cuts && !in_last_act)
		verdict_fail("rule 8", "power_cut was driven outside the last act");
	seen.cuts = line(CUT_LINE).rises;
	check_outage_is_told();
	if (!truth.story->pin_is_sound && truth.power.mains && truth_effects() & BLINDS &&
	    !strstr(truth.story->world, "inverted=") && !strstr(truth.story->world, "stuck=") &&
	    line(MAINS_LINE).high == truth.story->pin_is_active_low)
		seen.faked_us = truth.now_us;
}

bool pins_faked_an_outage(void)
{
	return seen.faked_us && truth.now_us - seen.faked_us < FEW_POLLS_US;
}
