/* Starts a procedure in the daemon, shows its steps and waits for its result. */
#pragma once

#include "base/command.h"

/* Whether the result names each pack with its charge, and as of when. */
enum pack_listing {
	LIST_NO_PACKS,
	LIST_PACKS_BEFORE,
	LIST_PACKS_AFTER,
};

struct procedure_request {
	const char *name; /* as the status calls it */
	const char *method;
	const char *types; /* "s" for battery, then "b" for poweroff, then "q" for percent; each may be left
			      out */
	const char *battery;
	bool poweroff;
	unsigned percent;
	enum pack_listing listing;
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

/* A quiet client's call has failed, and it has kept the error. */
#define PROCEDURE_REFUSED (-1)

/* As procedure_run(), but gives the result instead of printing it, also that of a failure. The caller frees
 * it. */
int procedure_follow(const struct command *command, const struct procedure_request *request, json_t **ret);
