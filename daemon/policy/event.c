#include "policy/event.h"

#include "policy/policy.h"
#include "util/text.h"

struct event *event_add(struct policy *policy, enum event_kind kind, const char *subject, const char *format,
			...)
{
	struct event_queue *queue = &policy->events;
	struct event *grown = reallocarray(queue->events, queue->count + 1, sizeof(*grown));
	struct event *event = grown ? &grown[queue->count++] : &queue->overflow;

	if (grown)
		queue->events = grown;
	*event = (struct event){ .kind = kind, .wall_us = policy->wall_us };
	SET_TEXT(event->subject, "%s", subject ? subject : "");
	FORMAT_ARGUMENTS(event->message, sizeof(event->message), format);
	return event;
}

void event_queue_clear(struct event_queue *queue)
{
	free(queue->events);
	queue->events = NULL;
	queue->count = 0;
}

const char *event_name(enum event_kind kind)
{
	static const char *const names[] = {
		[EVENT_MAINS_LOST] = "mains-lost",
		[EVENT_MAINS_RESTORED] = "mains-restored",
		[EVENT_BATTERY_LOW] = "battery-low",
		[EVENT_SHUTDOWN_STARTED] = "shutdown-started",
		[EVENT_SHUTDOWN_PENDING] = "shutdown-pending",
		[EVENT_SHUTDOWN_CANCELLED] = "shutdown-cancelled",
		[EVENT_LEVEL_CHANGED] = "level-changed",
		[EVENT_BATTERY_INSERTED] = "battery-inserted",
		[EVENT_BATTERY_REMOVED] = "battery-removed",
		[EVENT_ALERT_RAISED] = "alert-raised",
		[EVENT_ALERT_CLEARED] = "alert-cleared",
		[EVENT_PROCEDURE_STARTED] = "procedure-started",
		[EVENT_PROCEDURE_FINISHED] = "procedure-finished",
		[EVENT_SETTING_CHANGED] = "setting-changed",
	};

	return names[kind];
}
