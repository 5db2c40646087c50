/* Runs the programs of a folder for each event, and never waits for one. docs/guides/hooks.md has the rules.
 */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "util/macros.h"

/* A hook's next run waits until the last has ended or is this old, so a quick hook gets its events in order.
 */
#define HOOK_TURN_US USEC_PER_SEC
#define HOOK_KILL_AFTER_US (5 * USEC_PER_SEC) /* between SIGTERM and SIGKILL */
#define HOOK_MAX_RUNNING 64                   /* of one hook */
#define HOOK_MAX_WAITING 256                  /* events, for one hook */

/* Start with: struct hooks hooks = { .folder = ..., .timeout_us = ... }. Trouble is told on stderr. */
struct hooks {
	const char *folder;
	int64_t timeout_us;
	struct hook *busy; /* those that run, or have events waiting; NULL when all is done */
};

/* Warns of files that look like hooks and are not executable. Fails if the folder cannot be read. */
int hooks_check_folder(const struct hooks *hooks);

/* Queues the event for each program that is in the folder now. */
void hooks_add_event(struct hooks *hooks, json_t *event);

/* Collects the runs that have ended, and starts and stops others. Call it again on SIGCHLD, and at the time
 * that it returns, which may be INT64_MAX. */
int64_t hooks_step(struct hooks *hooks, int64_t now_us);

/* Kills what still runs, and drops what waits. */
void hooks_done(struct hooks *hooks);
