#include "format/event_log.h"

#include <errno.h>
#include <limits.h>

#include "base/clock.h"
#include "base/errand.h"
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

struct event_errand {
	struct errand errand;
	const char *directory;
	char *text;
	bool sets_aside;
	char new_name[NAME_MAX]; /* of the damaged file, once it has been */
	int result;
};

static bool read_file(struct errand *errand)
{
	struct event_errand *read = (struct event_errand *)errand;

	read->result = file_read(read->directory, EVENT_FILE, &read->text, NULL, 0);
	return true;
}

static bool write_file(struct errand *errand)
{
	struct event_errand *write = (struct event_errand *)errand;

	if (write->sets_aside)
		write->result = file_set_aside(write->directory, EVENT_FILE, write->new_name,
					       sizeof(write->new_name));
	if (write->result < 0)
		write->new_name[0] = '\0';
	else
		write->result =
			write->text ? file_replace(write->directory, EVENT_FILE, write->text) : -ENOMEM;
	return true;
}

static void free_errand(struct errand *errand)
{
	free(((struct event_errand *)errand)->text);
	free(errand);
}

static struct event_errand *new_errand(const struct event_log *log, bool (*run)(struct errand *))
{
	struct event_errand *errand = malloc(sizeof(*errand));

	if (errand)
		*errand = (struct event_errand){ .errand = { .run = run, .free = free_errand },
						 .directory = log->directory };
	return errand;
}

static void drop(json_t **events)
{
	json_decref(*events);
	*events = NULL;
}

static json_t *all_events(const struct event_log *log)
{
	json_t *events = json_copy(log->stored);

	if (log->saving)
		json_array_extend(events, log->saving);
	if (log->unsaved)
		json_array_extend(events, log->unsaved);
	keep_newest(events);
	return events;
}

json_t *event_log_json(struct event_log *log)
{
	log->asked = !log->stored;
	return log->stored ? all_events(log) : NULL;
}

static void take_file(struct event_log *log, const struct event_errand *read)
{
	log->stored = read->result >= 0 ? event_log_decode(read->text) : NULL;
	log->damaged = !log->stored && read->result != -ENOENT;
	log->asked = false;
	if (!log->stored)
		log->stored = json_array();
}

/* A disk that cannot be written already has its alert, from the state file. */
static void note_written(struct event_log *log, const struct event_errand *write)
{
	if (write->new_name[0]) {
		log_warning("%s/%s is damaged and was set aside as %s.", log->directory, EVENT_FILE,
			    write->new_name);
		log->damaged = false;
	}
	if (write->result >= 0) {
		json_array_extend(log->stored, log->saving);
		drop(&log->saving);
		return;
	}
	if (log->unsaved)
		json_array_extend(log->saving, log->unsaved);
	keep_newest(log->saving);
	json_decref(log->unsaved);
	log->unsaved = log->saving;
	log->saving = NULL;
}

static void prepare_write(struct event_log *log)
{
	log->errand->text =
		json_to_text(json_pack("{s:i, s:o}", "format", EVENT_FORMAT, "events", all_events(log)));
	log->errand->sets_aside = log->damaged;
	log->saving = log->unsaved;
	log->unsaved = NULL;
}

static void advance(struct event_log *log, int64_t now_us)
{
	bool due;

	if (log->errand && !errand_wait(&log->errand->errand, 0))
		return;
	if (log->errand && log->saving)
		note_written(log, log->errand);
	else if (log->errand)
		take_file(log, log->errand);
	errand_free((struct errand *)log->errand);

	due = log->unsaved && now_us >= log->save_us;
	log->errand = due || log->asked ? new_errand(log, log->stored ? write_file : read_file) : NULL;
	if (due && (log->stored || !log->errand))
		log->save_us = now_us + SAVE_PERIOD_US;
	if (!log->errand)
		return;
	if (log->stored)
		prepare_write(log);
	errand_start(&log->errand->errand);
}

int64_t event_log_step(struct event_log *log, int64_t now_us)
{
	/* Whoever asked has had them in the step that brought them. */
	if (!log->errand)
		drop(&log->stored);
	advance(log, now_us);
	return log->unsaved && !log->errand ? log->save_us : INT64_MAX;
}

void event_log_flush(struct event_log *log, int64_t until_us)
{
	const int64_t now_us = clock_now_us();

	log->save_us = 0;
	do
		advance(log, now_us);
	while (log->errand && errand_wait(&log->errand->errand, until_us));
}

void event_log_done(struct event_log *log)
{
	errand_free((struct errand *)log->errand);
	log->errand = NULL;
	drop(&log->unsaved);
	drop(&log->saving);
	drop(&log->stored);
}
