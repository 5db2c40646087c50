/* The side of a journal that waits for the disk. */
#pragma once

#include <limits.h>

#include "base/errand.h"
#include "format/journal.h"

struct journal_errand {
	struct errand errand;
	const struct journal_type *type;
	const char *directory;
	char *lines; /* that are not in the file */

	/* Marks a write's lines in the file, so that a query beside it counts them once. 0 without one. */
	int64_t write_id;
	size_t written_size; /* of a query: so many bytes of its lines are that write's */

	/* Of a query; without them it writes the lines. */
	void *(*answer)(void *content, const json_t *request);
	json_t *request;
	void *result;

	int64_t room_bytes;
	char set_aside_as[NAME_MAX]; /* empty unless the file was damaged */
	int error;
};

/* Takes over the lines. NULL without memory. */
struct journal_errand *journal_errand_new(const struct journal *journal, char *lines);
