/* Joins the config, the saved state, the policy and the devices. It has no threads and no D-Bus. */
#pragma once

#include "device/device.h"
#include "policy/policy.h"
#include "state/store.h"

/* A bus, or a serial line, with the devices on it. It owns all that its worker uses. */
struct line {
	struct line *next;
	char *name; /* NULL for a serial line, as is the bus */
	struct smbc_bus *bus;
	struct device **devices;
	struct unit **units; /* of those devices; NULL once the line is retired */
	size_t count;
	struct worker *worker; /* NULL while none runs */
};

struct engine {
	struct config *config;
	struct store store;
	bool state_is_volatile;
	bool state_began_empty; /* and that has not been logged yet */
	struct saved saved;
	struct policy policy;
	bool cannot_power_off;   /* its owner keeps this up to date */
	struct device **devices; /* in the order of the policy's units */
	size_t device_count;
	struct line *lines;
	struct pin_thread *pin_thread; /* NULL without pins */
	struct line *retired_lines;    /* a reload has dropped or changed them; their workers may still run */
};

#define FOREACH_LINE(first, name) for (struct line * (name) = (first); (name); (name) = (name)->next)

/* Takes over the config, and loads the state. Call engine_done() even after a failure. */
int engine_init(struct engine *engine, struct config *config, const char *state_dir, const char *runtime_dir,
		enum policy_mode mode);
void engine_done(struct engine *engine);

/* Opens the buses that are there. Fails only with -EADDRINUSE, which it logs: another program manages one. */
int engine_claim_buses(struct engine *engine);

/* Whether a new config leaves every device as it is, so that engine_reconfigure() can take it. */
bool engine_keeps_devices(const struct engine *engine, const struct config *config);
void engine_reconfigure(struct engine *engine, struct config *config);

/* Takes over any new config. A line whose devices all stay is not touched; the others are retired and built
 * anew. */
int engine_rebuild(struct engine *engine, struct config *config);

/* Frees the retired lines that have no worker. */
void engine_free_retired(struct engine *engine);

/* Steps the policy and begins to save its intent. Only then may the devices be given their desired states. */
void engine_decide(struct engine *engine);
