/* Collects what is wrong with a config, to tell it all at once and in reading order. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "util/macros.h"

#define MISTAKE_SIZE 2048

struct place {
	const char *file;
	unsigned line; /* 0 for the file as a whole */
	size_t order;  /* grows as reading goes on, across includes */
};

/* Starts zeroed. */
struct mistakes {
	struct mistake *items;
	size_t count;
	bool truncated;
	bool out_of_memory;
};

PRINTF_LIKE(3, 4) void mistakes_add(struct mistakes *mistakes, struct place place, const char *format, ...);

/* Drops what follows this part in the mistakes of one place. */
void mistakes_cut(struct mistakes *mistakes, struct place place, const char *part);

/* Passes on the result of an allocation, and notes when it failed. */
void *mistakes_check_memory(struct mistakes *mistakes, void *allocated);

/* Empties the collection into lines of "FILE:LINE: cause". Returns 0 when there are none, or -EINVAL or
 * -ENOMEM. */
int mistakes_finish(struct mistakes *mistakes, const char *file_name, char **ret);
