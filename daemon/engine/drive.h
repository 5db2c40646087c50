/*
 * Runs the engine for a mode that does one job and exits. As in the service, each bus has a thread, so that
 * no transfer delays a decision or a deadline. The scenario runner links a version in virtual time.
 */
#pragma once

#include "engine/engine.h"

/*
 * Decides after each report and at policy.wake_us, and then asks is_over(), until that says so. From then on
 * no new pass begins. Fails only if a thread cannot be had.
 */
int drive_until(struct engine *engine, bool (*is_over)(struct engine *engine, void *context), void *context);

/* Waits for the passes that are under way. Returns whether all have ended, which engine_done() needs. */
bool drive_end(struct engine *engine, int64_t until_us);
