/* The events worth keeping across reboots, bounded on disk. */
#pragma once

#include <jansson.h>

#include "policy/view.h"

#define MAX_STORED_EVENTS 500

/* Errands read and write the file. Its events are in memory only while they are needed. */
struct event_log {
	const char *directory;
	json_t *unsaved; /* an array, or NULL */
	int64_t save_us; /* not before then */
	json_t *stored;  /* likewise */
	json_t *saving;  /* those that the errand adds to the file; NULL unless it writes */
	bool damaged;
	bool asked;
	struct event_errand *errand;
};

void event_log_add(struct event_log *log, const struct event *event);

/* Begins what is due. Returns when it must be called again, besides after an errand. */
int64_t event_log_step(struct event_log *log, int64_t now_us);

/* All of them, oldest first, as a new reference. NULL until a step has had the file read: ask after each. */
json_t *event_log_json(struct event_log *log);

/* Saves the rest and reads what was asked for, and waits for the disk until that time at most. */
void event_log_flush(struct event_log *log, int64_t until_us);

/* Drops what is not saved. */
void event_log_done(struct event_log *log);

/* The events in a file's text, as a new reference; NULL when it is damaged or of a later format. */
json_t *event_log_decode(const char *text);
