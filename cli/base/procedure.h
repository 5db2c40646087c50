/* Starts a procedure in the daemon, shows its steps and waits for its result. */
#pragma once

#include "base/command.h"

struct procedure_request {
	const char *name; /* as the status calls it */
	const char *method;
	const char *types; /* "", "s" for battery, or "sb" for battery and poweroff */
	const char *battery;
	bool poweroff;
};

int procedure_run(const struct command *command, const struct procedure_request *request);
