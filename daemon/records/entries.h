/* What the three files of records share. */
#pragma once

#include "base/clock.h"
#include "format/journal.h"
#include "format/json.h"

/* The files hold times of day in milliseconds. Both keep UNKNOWN. */
json_t *entry_time(int64_t wall_us);
int64_t entry_read_time(const json_t *value);

static inline int64_t entry_number(const json_t *entry, const char *key)
{
	return journal_number(json_object_get(entry, key));
}

/* Adds an amount from a file, which may be UNKNOWN or nonsense. */
int64_t entry_add(int64_t sum, int64_t amount);

/* The lower of those that are known. */
int64_t lowest_known(int64_t a, int64_t b);

/* Returns the array with room for one more item than count, or NULL and leaves it. */
void *array_grow(void *array, size_t count, size_t item_size);

/* The text of a JSON member whose value is a list. Only one item at a time is held as a tree. */
struct listing {
	FILE *out;
	char *text;
	size_t size;
	size_t count;
	bool broken;
};

/* opening is the text up to the list, such as "\"packs\": ". */
void listing_begin(struct listing *listing, const char *opening);
void listing_add(struct listing *listing, json_t *item); /* takes it over */
char *listing_end(struct listing *listing);              /* NULL without memory */
