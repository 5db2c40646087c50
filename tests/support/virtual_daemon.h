/*
 * The daemon's service on a simulated world, in virtual time and with its files in memory (scenario/host.h).
 * Unlike a scenario's machine it is held to no safety rule, so its devices may lie. There is one at a time.
 */
#pragma once

#include "host.h"
#include "queries.h"
#include "service/service.h"

struct virtual_daemon {
	struct sim_world *world;
	struct service service;
	bool runs;
};

extern struct virtual_daemon virtual_daemon;

/* These abort when an order is refused. */
void virtual_world_build(const char *orders);
void virtual_world_order(const char *orders);
void virtual_world_end(void);

/* Returns false when the config is refused. */
bool virtual_daemon_start(const char *config_text);
void virtual_daemon_stop(void);

/* Aborts when the daemon spins. */
void virtual_daemon_run_for(int64_t duration_us);
