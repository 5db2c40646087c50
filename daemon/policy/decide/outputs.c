#include "policy/decide/outputs.h"

#define EVERY_MS(active, period) \
	((struct pin_order){ (active)*USEC_PER_MS, (period)*USEC_PER_MS, .until_us = INT64_MAX })
#define INACTIVE ((struct pin_order){ 0 })

static size_t count_faults(const struct alert_list *list)
{
	size_t count = 0;

	for (const struct alert *alert = list->alerts; alert < list->alerts + list->count; alert++)
		count += alert->raised && alert->severity == SMBC_SEVERITY_CRITICAL &&
			 strcmp(alert->id, "battery-low") != 0;
	return count;
}

/* Mute lasts until something comes that was not there before. */
static void follow_signals(const struct policy *policy, struct pins *pins)
{
	size_t faults = count_faults(&policy->alerts);
	uint32_t signals;

	FOREACH_UNIT(policy, unit)
		faults += count_faults(&unit->alerts);
	signals = (faults > 0 ? SIGNAL_FAULT : 0) | (power_is_exposed(policy) ? SIGNAL_ON_BATTERY : 0) |
		  (policy->shutdown.low ? SIGNAL_LOW : 0);
	if (signals & ~pins->signals || faults > pins->faults || !signals)
		pins->muted = false;
	pins->signals = signals;
	pins->faults = faults;
}

static struct pin_order led_pattern(uint32_t signals)
{
	if (signals & SIGNAL_LOW)
		return EVERY_MS(125, 250);
	if (signals & SIGNAL_ON_BATTERY)
		return EVERY_MS(1000, 2000);
	return signals & SIGNAL_FAULT ? EVERY_MS(100, 1000) : EVERY_MS(1000, 1000);
}

static struct pin_order buzzer_pattern(uint32_t signals)
{
	if (signals & SIGNAL_LOW)
		return EVERY_MS(200, 1000);
	if (signals & SIGNAL_ON_BATTERY)
		return EVERY_MS(200, 30000);
	return signals & SIGNAL_FAULT ? EVERY_MS(1000, 60000) : INACTIVE;
}

/* Like a charger's own switch, it closes by itself when the time is up. */
static struct pin_order input_switch(const struct unit *unit)
{
	struct pin_order open = EVERY_MS(1000, 1000);

	open.until_us = unit->desired.input_open_until_us;
	return open.until_us ? open : INACTIVE;
}

void outputs_decide(struct policy *policy)
{
	struct pins *pins = &policy->pins;
	bool serving = policy->mode == MODE_SERVICE && policy->ready;

	if (pins->count > 0)
		follow_signals(policy, pins);
	FOREACH_PIN(policy, pin) {
		if (pin->config.role == PIN_LED)
			pin->order = serving ? led_pattern(pins->signals) : INACTIVE;
		else if (pin->config.role == PIN_BUZZER)
			pin->order = serving && !pins->muted ? buzzer_pattern(pins->signals) : INACTIVE;
		else if (pin->config.role == PIN_OPEN_INPUT)
			pin->order = input_switch(pin_unit(policy, pin));
	}
}
