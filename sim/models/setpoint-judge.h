/* For a charger that obeys any setpoint: it is a breach when the host sets more than the pack asks for. */
#pragma once

#include "model.h"

/* The most that the pack asked for of late: a host needs time to follow a request that falls. */
struct recent_request {
	unsigned latest;
	unsigned allowed;
	uint64_t fell_at_us;
};

struct setpoint_judge {
	uint64_t follow_us;
	double wake_limit_ma; /* what a silent pack may be given */
	struct recent_request asked_ma;
	struct recent_request asked_mv;
};

void setpoint_judge_init(struct setpoint_judge *judge);

/* Call this at each tick, and before judging. */
void setpoint_judge_follow(struct setpoint_judge *judge, const struct sim_device *charger);

/* default_mv is the voltage that the chip has by itself, which is always allowed while the pack asks for
 * none. */
void setpoint_judge_voltage(const struct setpoint_judge *judge, struct sim_device *charger, unsigned mv,
			    unsigned default_mv);
void setpoint_judge_current(const struct setpoint_judge *judge, struct sim_device *charger, double ma,
			    unsigned mv, unsigned default_mv);
