/* What the output pins are to do. */
#pragma once

#include "policy/policy.h"

/* The last step, since a fault is an alert. */
void outputs_decide(struct policy *policy);

/* Makes the output active once, for so long. */
static inline void pin_pulse(struct pin *pin, int64_t length_us)
{
	pin->order = (struct pin_order){ .active_us = length_us, .pulses = pin->order.pulses + 1 };
}

static inline bool pin_is_pulsing(const struct pin *pin)
{
	return pin->order.pulses != pin->report.pulses;
}
