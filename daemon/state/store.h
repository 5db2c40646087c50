/*
 * Keeps the state in two places: the state directory, which lasts, and the runtime directory, which can be
 * written when the disk cannot and is all that the last act has.
 */
#pragma once

#include "state/saved.h"

#define RUNNING_CONFIG_FILE "running.conf"

struct store {
	const char *state_dir;   /* NULL in the last act */
	const char *runtime_dir; /* NULL for --once */
	bool blocked;            /* a damaged file could not be set aside yet, and must not be overwritten */
	bool unsaved;
	bool runtime_unsaved;
	int64_t retry_us;
	char damage[MESSAGE_SIZE];        /* empty unless a damaged file was found */
	char error[MESSAGE_SIZE];         /* empty unless the state directory cannot be written */
	char runtime_error[MESSAGE_SIZE]; /* likewise for the runtime directory */
};

/* Never fails: what cannot be read is noted in the store, and the state starts empty. */
void store_load(struct store *store, struct saved *saved);

/* Writes what has changed, and now and then retries what failed. */
void store_save(struct store *store, struct saved *saved);

/* Leaves a copy of the config for --recover and the last act, which must not depend on /etc. */
void store_keep_config(struct store *store, const struct config *config);
