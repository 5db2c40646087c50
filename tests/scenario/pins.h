/* What the scenarios on pins share. */
#pragma once

#include "scenario.h"

#define MS(n) ((int64_t)(n)*USEC_PER_MS)

#define MAINS_WIRE "add gpio gpiochip0; pin gpiochip0:0 wire=mains;"
#define MAINS_PIN "pins = { mains = \"gpiochip0:0\"; };"
#define DEAD_BUS "fault error errno=EIO"

static inline struct sim_pin_truth line(unsigned offset)
{
	struct sim_pin_truth truth = { 0 };

	require(sim_pin(machine.world, 0, offset, &truth), "there is no line %u", offset);
	return truth;
}

static inline struct pin_view pin_named(const char *name)
{
	struct pin_view pin = { 0 };

	for (size_t i = 0; view_pin(view_now(), i, &pin); i++)
		if (strcmp(pin.config->name, name) == 0)
			return pin;
	require(false, "there is no pin %s", name);
	return pin;
}

static inline const char *state_of(const char *name)
{
	const char *state = pin_named(name).state;

	return state ? state : "";
}

static inline bool on_battery(void)
{
	return POLICY->source.power == POWER_BATTERY;
}

static inline bool on_mains(void)
{
	return POLICY->source.power == POWER_MAINS;
}

static inline void have_outage(int64_t length_us)
{
	order("mains off");
	run_for(length_us);
	order("mains on");
	run_for(SECONDS(40));
}

#define APPEND_CONTEXT(...)                                 \
	snprintf(machine.context + strlen(machine.context), \
		 sizeof(machine.context) - strlen(machine.context), __VA_ARGS__)
