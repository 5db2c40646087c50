#include "format/event_log.h"

#include "format/json.h"

/* Format 1 was a single JSON object, with the events in a list. */
#define FORMAT_OF_ONE_OBJECT 1

enum quota {
	QUOTA_ROUTINE, /* what a portable machine does all day */
	QUOTA_ALERTS,
	QUOTA_OTHERS,
	QUOTAS,
};

struct events {
	json_t *list;
};

static const char *name_of(const json_t *event)
{
	return json_string_value(json_object_get(event, "event"));
}

static enum quota quota_of(const json_t *event)
{
	static const char *const routine[] = { "mains-lost",       "mains-restored",    "battery-low",
					       "battery-inserted", "battery-removed",   "level-changed",
					       "shutdown-pending", "shutdown-cancelled" };

	for (size_t i = 0; i < ARRAY_SIZE(routine); i++)
		if (strcmp(name_of(event), routine[i]) == 0)
			return QUOTA_ROUTINE;
	return strncmp(name_of(event), "alert-", strlen("alert-")) == 0 ? QUOTA_ALERTS : QUOTA_OTHERS;
}

static void thin(void *content)
{
	json_t *list = ((struct events *)content)->list;
	size_t counts[QUOTAS] = { 0 };

	for (size_t i = json_array_size(list); i-- > 0;)
		if (++counts[quota_of(json_array_get(list, i))] > MAX_STORED_EVENTS)
			json_array_remove(list, i);
}

static bool take(void *content, json_t *entry)
{
	struct events *events = content;

	if (!name_of(entry))
		return true;
	if (!events->list)
		events->list = json_array();
	if (json_array_size(events->list) >= (size_t)2 * QUOTAS * MAX_STORED_EVENTS)
		thin(events);
	return json_array_append(events->list, entry) == 0;
}

static void write_all(void *content, FILE *out)
{
	json_t *list = ((struct events *)content)->list;

	for (size_t i = 0; i < json_array_size(list); i++)
		journal_put(out, json_incref(json_array_get(list, i)));
}

static void done(void *content)
{
	json_decref(((struct events *)content)->list);
}

static json_t *read_earlier(const char *text)
{
	CLEANUP(json_decrefp) json_t *root = json_loads(text, 0, NULL);
	json_t *events = json_object_get(root, "events");

	if (journal_number(json_object_get(root, "format")) != FORMAT_OF_ONE_OBJECT || !json_is_array(events))
		return NULL;
	for (size_t i = 0; i < json_array_size(events); i++)
		if (!name_of(json_array_get(events, i)))
			return NULL;
	return json_incref(events);
}

const struct journal_type event_log_type = {
	.file = "events.json",
	.format = 2,
	.content_size = sizeof(struct events),
	.slack_bytes = 32 << 10,
	.take = take,
	.thin = thin,
	.write = write_all,
	.done = done,
	.read_earlier = read_earlier,
};

void event_log_add(struct journal *log, const struct event *event)
{
	if (event->kind != EVENT_PROCEDURE_STARTED)
		journal_add(log, event_json(event));
	if (event->kind == EVENT_SHUTDOWN_STARTED)
		journal_save_now(log);
}

static void *answer(void *content, const json_t *request)
{
	json_t *list = ((struct events *)content)->list;
	CLEANUP(json_decrefp)
	json_t *object = json_pack("{s:o}", "events", list ? json_incref(list) : json_array());

	return json_dumps(object, JSON_TEXT_FLAGS | JSON_EMBED);
}

void event_log_ask(struct journal *log, struct journal_query *query)
{
	query->answer = answer;
	journal_ask(log, query);
}
