/* How the scenarios' machine takes a request to hibernate. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum hibernation_outcome {
	HIBERNATION_WORKS,   /* it takes as long as a shutdown, and machine_boot() resumes the machine */
	HIBERNATION_REFUSED, /* by logind */
	HIBERNATION_FAILS,   /* after the daemon has been frozen for a while */
	HIBERNATION_IGNORED, /* logind agrees, and nothing happens */
};

struct sleeper {
	enum hibernation_outcome outcome;
	int64_t frozen_until_us; /* 0 while the daemon runs */
	bool asleep;
	unsigned hibernations;
};

void sleeper_take_request(void);

/* Returns how much time is to pass without the daemon, or -1 if the machine is awake. */
int64_t sleeper_step(int64_t end_us);

void sleeper_resume(void);
