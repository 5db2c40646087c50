#include "format/event_log.h"

#include <errno.h>
#include <limits.h>

#include "base/file.h"
#include "base/log.h"
#include "format/json.h"

#define EVENT_FILE "events.json"
#define EVENT_FORMAT 1

/* Flapping mains must not wear the disk out. */
#define SAVE_PERIOD_US USEC_PER_MINUTE

static void keep_newest(json_t *events)
{
	while (json_array_size(events) > MAX_STORED_EVENTS)
		json_array_remove(events, 0);
}

void event_log_add(struct event_log *log, const struct event *event)
{
	if (event->kind == EVENT_ALERT_RAISED || event->kind == EVENT_ALERT_CLEARED ||
	    event->kind == EVENT_PROCEDURE_STARTED)
		return;
	if (!log->unsaved)
		log->unsaved = json_array();
	json_array_append_new(log->unsaved, event_json(event));
	keep_newest(log->unsaved);
	if (event->kind == EVENT_SHUTDOWN_STARTED)
		log->save_us = 0;
}

json_t *event_log_decode(const char *text)
{
	json_t *root = json_loads(text, 0, NULL), *events = json_object_get(root, "events"), *event;
	bool sound =
		json_integer_value(json_object_get(root, "format")) == EVENT_FORMAT && json_is_array(events);
	size_t index;

	json_array_foreach(events, index, event)
		sound &= json_is_string(json_object_get(event, "event"));
	events = sound ? json_incref(events) : NULL;
	json_decref(root);
	return events;
}

/* NULL when the file is there but cannot be used. */
static json_t *load(const struct event_log *log)
{
	CLEANUP(freep) char *text = NULL;
	int r = file_read(log->directory, EVENT_FILE, &text, NULL, 0);

	return r == -ENOENT ? json_array() : r < 0 ? NULL : event_log_decode(text);
}

static json_t *with_unsaved(const struct event_log *log, json_t *stored)
{
	json_t *events = stored ? stored : json_array();

	if (log->unsaved)
		json_array_extend(events, log->unsaved);
	keep_newest(events);
	return events;
}

json_t *event_log_json(const struct event_log *log)
{
	return with_unsaved(log, load(log));
}

/* A disk that cannot be written already has its alert, from the state file. */
static void save(struct event_log *log)
{
	CLEANUP(freep) char *text = NULL;
	json_t *stored = load(log);
	char new_name[NAME_MAX];

	if (!stored) {
		if (file_set_aside(log->directory, EVENT_FILE, new_name, sizeof(new_name)) < 0)
			return;
		log_warning("%s/%s is damaged and was set aside as %s.", log->directory, EVENT_FILE,
			    new_name);
	}
	text = json_to_text(
		json_pack("{s:i, s:o}", "format", EVENT_FORMAT, "events", with_unsaved(log, stored)));
	if (text && file_replace(log->directory, EVENT_FILE, text) >= 0) {
		json_decref(log->unsaved);
		log->unsaved = NULL;
	}
}

int64_t event_log_step(struct event_log *log, int64_t now_us)
{
	if (log->unsaved && now_us >= log->save_us) {
		save(log);
		log->save_us = now_us + SAVE_PERIOD_US;
	}
	return log->unsaved ? log->save_us : INT64_MAX;
}

void event_log_done(struct event_log *log)
{
	if (log->unsaved)
		save(log);
	json_decref(log->unsaved);
	log->unsaved = NULL;
}
