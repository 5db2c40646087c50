/* Joins the config, the saved state, the policy and the devices. It has no threads and no D-Bus. */
#pragma once

#include "device/device.h"
#include "policy/policy.h"
#include "state/store.h"

/* A bus, or a serial line, with the devices on it. */
struct line {
	const char *name;
	struct smbc_bus *bus; /* NULL for a serial line */
	size_t *members; /* indexes of the engine's devices, which are also those of the policy's units */
	size_t member_count;
};

struct engine {
	struct config *config;
	struct store store;
	struct saved saved;
	struct policy policy;
	bool cannot_power_off; /* its owner keeps this up to date */
	struct device *devices;
	size_t device_count;
	struct line *lines;
	size_t line_count;
};

/* Takes over the config, and loads the state. Call engine_done() even after a failure. */
int engine_init(struct engine *engine, struct config *config, const char *state_dir, const char *runtime_dir,
		enum policy_mode mode);
void engine_done(struct engine *engine);

/* Opens the buses that are there. Fails only with -EADDRINUSE, which it logs: another program manages one. */
int engine_claim_buses(struct engine *engine);

/* Whether a new config leaves every device as it is, so that engine_reconfigure() can take it. */
bool engine_keeps_devices(const struct engine *engine, const struct config *config);
void engine_reconfigure(struct engine *engine, struct config *config);

/* Takes over any new config and builds the devices anew. No other thread may be using them. */
int engine_rebuild(struct engine *engine, struct config *config);

/* Steps the policy and saves its intent. Only then may the devices be given their desired states. */
void engine_decide(struct engine *engine);

/* Without workers: hands out the desired states, and lets each device do what is due. Returns whether there
 * is news. */
bool engine_run_devices(struct engine *engine);

/* Hands them out again, and returns when a device is next due. */
int64_t engine_next_due_us(struct engine *engine);
