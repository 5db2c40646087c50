/* Tries every fault at every bus transfer of a procedure in turn. */
#pragma once

#include "machine.h"

struct sweep {
	const char *name;
	struct setup setup;
	void (*prepare)(void); /* undisturbed; may be NULL */
	void (*begin)(void);
	bool (*is_over)(void);
	bool may_ship;
};

/* Returns how many cases it ran. stride is 1 for all of them. */
unsigned sweep_run(const struct sweep *sweep, unsigned stride);

/* A sweep's prepare() and is_over() for the last act after an outage. */
void sweep_prepare_shutdown(void);
bool sweep_shutdown_is_over(void);
