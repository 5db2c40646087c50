/* Reads the daemon's JSON, where any key may be null or missing, and puts its numbers into words. */
#pragma once

#include <jansson.h>
#include <math.h>
#include <stdbool.h>

/* ASCII keeps terminal controls out; 15 digits print 78.4 as it was written. */
#define JSON_OUTPUT_FLAGS (JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15))

/* A loop over the elements of the array under a key. A missing array is an empty one. */
#define FOREACH_ITEM(item, object, key)                                                                      \
	for (size_t item##_index = 0, item##_once = 1; item##_once; item##_once = 0)                         \
		for (json_t * (item); ((item) = json_array_get(json_object_get(object, key), item##_index)); \
		     item##_index++)

const char *field_text(const json_t *object, const char *key, const char *fallback);
double field_number(const json_t *object, const char *key); /* NaN when unknown */
bool field_true(const json_t *object, const char *key);
bool field_false(const json_t *object, const char *key); /* unknown is neither true nor false */
bool field_equals(const json_t *object, const char *key, const char *text);
bool field_has(const json_t *object, const char *key, const char *text); /* in an array of texts */
size_t field_count(const json_t *object, const char *key);
json_t *field_object(const json_t *object, const char *key); /* NULL unless it is an object */
double field_time(const json_t *object, const char *key);    /* seconds since 1970, or NaN */

/* The element of the array under key that has this "name", or NULL. */
json_t *field_find_named(const json_t *object, const char *key, const char *name);

/* The value as text that ends in a newline, for the caller to free. NULL without a value or memory. */
char *json_to_lines(const json_t *value, size_t flags);

/* A few words, returned by value so that they can be used within one printf-like call. */
struct phrase {
	char text[64];
};

/* What goes before the message of an alert or event: "SUBJECT: ", or nothing if the message starts so. */
struct phrase phrase_subject(const json_t *item);

/* Each gives "unknown" for NaN. */
struct phrase phrase_number(double value, int decimals, const char *unit);
struct phrase phrase_percent(double percent);
struct phrase phrase_duration(double seconds);
struct phrase phrase_date(double time);      /* these three are in local time */
struct phrase phrase_date_time(double time); /* to the second */
struct phrase phrase_clock(double time);     /* to the minute */
struct phrase phrase_now(void);              /* as field_time() reads it */
