/* The checks of `chargectl verify`. Each adds entries to the unit's record. */
#pragma once

#include "base/client.h"

enum outcome {
	CHECK_FAILED,
	CHECK_PASSED,
	CHECK_IMPOSSIBLE, /* on this hardware or host; it is named, and fails nothing */
};

struct verification {
	const struct command *command; /* its client is quiet */
	double min_health_percent;
	const char *root; /* in front of installed files' paths; NULL for the running system */
	json_t *status;   /* from after the self-test */
	json_t *test;     /* the result of that; NULL if it was refused */
	char refusal[512];
	bool cannot_test; /* the refusal is the hardware's */
	json_t *checks;
};

void verify_chargers(struct verification *verification);
void verify_packs(struct verification *verification);
void verify_machine(struct verification *verification);
