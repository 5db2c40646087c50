/* The daemon's clock, files, log, errands and workers, in the place of the real ones. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "sim.h"

#define HOST_STATE_DIR "state"
#define HOST_RUNTIME_DIR "runtime"

struct host {
	struct sim_world *world;
	void (*sleep)(int64_t duration_us);
	int64_t booted_us;    /* in the world's time */
	int64_t wall_skew_us; /* how far the time of day is wrong */
	unsigned boots;
	unsigned sleeps;
	bool asleep;
	bool process_dead; /* nothing that it does reaches a file */
	bool job_is_over; /* a one-shot mode has ended in the middle of a pass, whose transfers end with it */
	bool disk_full;   /* empty files can still be made */
	bool disk_read_only;
	int64_t sync_us;       /* what each fsync takes; a write has two */
	int64_t turn_began_us; /* 0 unless the devices are having their turn */
	unsigned disk_writes;
	unsigned log_lines;
};

extern struct host host;

/* Starts with no files. */
void host_reset(struct sim_world *world, void (*sleep)(int64_t duration_us));

/* Restarts the boot clock and empties the runtime directory. */
void host_boot(void);

struct service;

/* Lets the devices do what is due, and steps the service if there is cause. Returns when to call it again. */
int64_t host_turn(struct service *service);

/* For each transfer: on a slow bus the loop goes on while the worker of a turn waits. */
void host_step_meanwhile(struct service *service);

/* host-pins.c. Lets time pass, and serves the pins meanwhile. Returns false if their news has ended it early.
 */
bool host_advance(int64_t duration_us);
bool host_pins_have_news(void);

/* Cuts state.json short, if there is one. Any other damage that the daemon finds aborts the test. */
void host_damage_state(void);

/* Puts a file into the state folder that the daemon may set aside. */
void host_place_damaged(const char *name, const char *text);

/* Removes state.json. */
void host_lose_state(void);

/* Whether SCENARIO_VERBOSE is set: then the log, the orders and the events are printed. */
bool host_is_verbose(void);

/* The next number below limit in the series that the seed stands for. */
unsigned host_draw(uint64_t *seed, unsigned limit);
