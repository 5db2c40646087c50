/* An event file is either refused, or takes a further event and can be read again. */
#include "base/file.h"
#include "fuzz.h"
#include "virtual_daemon.h"

static void add_an_event(const char *text, size_t count)
{
	struct event_log log = { .directory = HOST_STATE_DIR };
	const struct event event = { .kind = EVENT_MAINS_LOST, .message = "added" };
	json_t *events, *last;

	file_replace(HOST_STATE_DIR, "events.json", text);
	event_log_add(&log, &event);
	event_log_flush(&log, INT64_MAX);
	event_log_done(&log);

	events = virtual_events_json(&log);
	event_log_done(&log);
	last = json_array_get(events, json_array_size(events) - 1);
	REQUIRE(json_array_size(events) == (size_t)min64(count + 1, MAX_STORED_EVENTS));
	REQUIRE(strcmp(json_string_value(json_object_get(last, "message")), "added") == 0);
	json_decref(events);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = fuzz_string(data, size);
	CLEANUP(json_decrefp) json_t *events = event_log_decode(text);

	/* The log needs a clock. */
	if (!host.world)
		host_reset(sim_world_new(1), NULL);
	if (events)
		add_an_event(text, json_array_size(events));
	free(text);
	return 0;
}
