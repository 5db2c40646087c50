/* What has happened, queued for the log, D-Bus and the stored events. */
#pragma once

#include "model/saved.h"

enum event_kind {
	EVENT_MAINS_LOST,
	EVENT_MAINS_RESTORED,
	EVENT_BATTERY_LOW,
	EVENT_SHUTDOWN_STARTED,
	EVENT_SHUTDOWN_PENDING,
	EVENT_SHUTDOWN_CANCELLED,
	EVENT_LEVEL_CHANGED,
	EVENT_BATTERY_INSERTED,
	EVENT_BATTERY_REMOVED,
	EVENT_ALERT_RAISED,
	EVENT_ALERT_CLEARED,
	EVENT_PROCEDURE_STARTED,
	EVENT_PROCEDURE_FINISHED,
	EVENT_SETTING_CHANGED,
};

struct event {
	enum event_kind kind;
	int64_t wall_us;
	char subject[PACK_NAME_SIZE];
	char message[MESSAGE_SIZE];
	char name[64];                        /* of the alert, procedure, trigger, level or setting */
	char detail[SMBC_QUANTITY_TEXT_SIZE]; /* the procedure's result, the setting's value or the shutdown's
						 action */
	enum smbc_severity severity;
	uint32_t procedure_id;
	int64_t serial; /* of the pack that came or went; may be UNKNOWN */
	int64_t shutdown_in_us;
};

struct event_queue {
	struct event *events;
	size_t count;
	struct event overflow; /* takes an event for which there is no memory */
};

struct policy;

/* The caller may fill in the event's other fields. subject may be NULL. */
PRINTF_LIKE(4, 5)
struct event *event_add(struct policy *policy, enum event_kind kind, const char *subject, const char *format,
			...);

void event_queue_clear(struct event_queue *queue);
const char *event_name(enum event_kind kind);
