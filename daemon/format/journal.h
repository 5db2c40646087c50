/*
 * A file that is appended to: a line with its format, and then a line of JSON for each entry. A line that a
 * power cut has torn is no JSON, and is passed over. Once the file has grown enough, it is thinned out and
 * replaced. Errands do all of that, and answer the queries; between them nothing of the file is in memory.
 */
#pragma once

#include <jansson.h>

#include "base/values.h"

/* Larger numbers in a file are damage. Times in milliseconds stay below it for 4000 years. */
#define JOURNAL_MAX_NUMBER (INT64_C(1) << 47)

/* The functions run on an errand's thread. The content is of that size, and zeroed at first. */
struct journal_type {
	const char *file;
	int format;
	size_t content_size;
	int64_t slack_bytes; /* it is thinned out when it has grown by a quarter and this much */

	bool (*take)(void *content, json_t *entry); /* false without memory; it ignores what is no entry */
	void (*thin)(void *content);                /* after the last take() */
	void (*write)(void *content, FILE *out);
	void (*done)(void *content);

	/* Optional: the entries in a file of an earlier format, as a new array; NULL if it is none. */
	json_t *(*read_earlier)(const char *text);
};

/* It starts zeroed. The asker fills in the first group, and ends it with journal_query_done(). */
struct journal_query {
	json_t *request;
	/* On the errand's thread. Returns memory for free(), or NULL without any. */
	void *(*answer)(void *content, const json_t *request);
	/* Optional, on the loop. Such a query does not see what the owner still holds. */
	void (*answered)(void *owner);

	struct journal *journal; /* NULL unless it waits */
	struct journal_query *next;
	void *result;
	int error;
};

struct journal {
	const struct journal_type *type;
	const char *directory;
	/* Optional: writes the entries that the owner is still summing up, and if asked gives them up. */
	void (*describe)(void *owner, FILE *out, bool gives_up);
	void *owner;

	char *unsaved; /* lines, or NULL */
	bool wants_save;
	bool hurries;
	bool failing;
	int64_t spent_us;   /* runs ahead of the time with each write, which limits their rate */
	int64_t room_bytes; /* until it is thinned out; 0 before the file has been looked at */
	struct journal_query *queries;
	struct journal_query *serving;
	struct journal_errand
		*reader; /* it may begin beside a writer, so that a hanging write stops no query */
	struct journal_errand *writer;
	int64_t write_id;
};

/* Takes over the entry, and has it saved soon. */
void journal_add(struct journal *journal, json_t *entry);

/* Has all saved, with what the owner holds: soon, or without regard for the rate of writes. */
void journal_save(struct journal *journal);
void journal_save_now(struct journal *journal);

/* The query is answered in a later step. It sees the unsaved entries too. */
void journal_ask(struct journal *journal, struct journal_query *query);

/* Frees the request and the result, and withdraws a query that waits. */
void journal_query_done(struct journal_query *query);

/* Begins what is due. Returns when it must be called again, besides after an errand. */
int64_t journal_step(struct journal *journal, int64_t now_us);

/* Does all that was asked for, and waits for the disk until that time at most. */
void journal_flush(struct journal *journal, int64_t until_us);

/* Drops what is not saved, and fails the queries. */
void journal_done(struct journal *journal);

/* For the types. The first takes over the entry; the second gives UNKNOWN for what is no sound number. */
void journal_put(FILE *out, json_t *entry);
int64_t journal_number(const json_t *value);

/* Closes a stream of open_memstream(). Returns its text, or NULL if some was lost. */
char *journal_close_text(FILE *stream, char **text);
