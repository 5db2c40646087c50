/* The events worth keeping across reboots, bounded on disk. */
#pragma once

#include <jansson.h>

#include "policy/view.h"

#define MAX_STORED_EVENTS 500

struct event_log {
	const char *directory;
	json_t *unsaved; /* an array, or NULL */
	int64_t save_us; /* not before then */
};

void event_log_add(struct event_log *log, const struct event *event);

/* Saves what is due. Returns when it must be called again. */
int64_t event_log_step(struct event_log *log, int64_t now_us);

/* All of them, oldest first, as a new reference. */
json_t *event_log_json(const struct event_log *log);

/* Saves the rest. */
void event_log_done(struct event_log *log);

/* The events in a file's text, as a new reference; NULL when it is damaged or of a later format. */
json_t *event_log_decode(const char *text);
