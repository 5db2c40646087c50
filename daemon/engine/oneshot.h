/* The modes that do one job and exit, without D-Bus. Each returns the exit status. */
#pragma once

#include <signal.h>

#include "engine/engine.h"

#define EXIT_USAGE 2
#define EXIT_REBOOT 10
#define EXIT_FORCE_POWEROFF 11

/* Each takes an engine that was made in its mode. Call drive_end() afterwards. */
int oneshot_apply(struct engine *engine);
int oneshot_recover(struct engine *engine);
int oneshot_release(struct engine *engine);
int oneshot_last_act(struct engine *engine);

/* Watches the packs in MODE_LAST_ACT until the shutdown is overdue. Once *may_end is set, it also ends on
 * mains. */
int oneshot_guard(struct engine *engine, const volatile sig_atomic_t *may_end);

/* The config that the last daemon ran with, whatever has happened to the file since. NULL if none ran, or if
 * its text is `unless`. */
struct config *oneshot_running_config(const char *runtime_dir, const char *unless);

/*
 * For a daemon that is about to serve with the config `next`. If that drops or changes a charger of the last
 * daemon, and nothing has undone that daemon's procedures, this does. A failure is logged, and no reason to
 * leave the machine unguarded.
 */
void oneshot_retire(const struct config *next, const char *state_dir, const char *runtime_dir);
