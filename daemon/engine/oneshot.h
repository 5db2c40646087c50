/* The modes that do one job and exit, without threads or D-Bus. Each returns the exit status. */
#pragma once

#include "engine/engine.h"

#define EXIT_USAGE 2
#define EXIT_REBOOT 10

/* Each takes an engine that was made in its mode. */
int oneshot_apply(struct engine *engine);
int oneshot_recover(struct engine *engine);
int oneshot_last_act(struct engine *engine);

/*
 * For a daemon that is about to serve with the config `next`. If that drops or changes a charger of `old`,
 * the last daemon's config, and nothing has undone that daemon's procedures, this does. It takes over `old`.
 */
int oneshot_retire(struct config *old, const struct config *next, const char *state_dir,
		   const char *runtime_dir);
