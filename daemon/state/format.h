/* The state file's format: JSON with a format version. */
#pragma once

#include "model/saved.h"

#define STATE_FORMAT 1

struct moment {
	int64_t now_us;
	int64_t wall_us;
	const char *boot_id;
	bool in_runtime_dir; /* which a reboot empties */
};

/* What a file says of itself. */
struct state_origin {
	bool same_boot;
	bool unsaved; /* a runtime copy that is newer than the state directory's */
};

/* The caller frees the text. NULL without memory. */
char *state_encode(const struct saved *saved, const struct moment *moment, bool unsaved);

/* Fills an initialised, empty state. On failure it stays empty and why holds the cause. */
int state_decode(const char *document, const struct moment *moment, struct saved *saved,
		 struct state_origin *origin, char *why, size_t why_size);
