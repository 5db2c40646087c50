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

/* For a procedure whose verb makes the call itself, and looks at each status while it runs. */
struct procedure_hooks {
	int (*start)(void *context, json_t **ret_answer);
	void (*on_status)(void *context, const json_t *status);
	void *context;
};

int procedure_run_with(const struct command *command, const struct procedure_request *request,
		       const struct procedure_hooks *hooks);
