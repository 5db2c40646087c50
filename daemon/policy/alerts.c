#include "policy/alerts.h"

#include <stdarg.h>
#include <string.h>

#include "policy/policy.h"

static struct alert *find_or_add(struct alert_list *list, const char *id, const char *subject,
				 int64_t raise_us)
{
	struct alert *grown, *alert;

	for (size_t i = 0; i < list->count; i++)
		if (strcmp(list->alerts[i].id, id) == 0 && strcmp(list->alerts[i].subject, subject) == 0)
			return &list->alerts[i];

	grown = reallocarray(list->alerts, list->count + 1, sizeof(*grown));
	if (!grown)
		return NULL;
	list->alerts = grown;
	alert = &grown[list->count++];
	*alert = (struct alert){ .raise_us = raise_us };
	SET_TEXT(alert->id, "%s", id);
	SET_TEXT(alert->subject, "%s", subject);
	return alert;
}

void alert_state(struct policy *policy, const struct alert_topic *topic, const char *format, ...)
{
	struct unit *unit = topic->pack ? topic->pack->unit : topic->unit;
	const char *subject = topic->pack ? topic->pack->name : unit ? unit->config->name : "";
	struct alert *alert = find_or_add(unit ? &unit->alerts : &policy->alerts, topic->id, subject,
					  policy->now_us + topic->delay_us);
	va_list arguments;

	if (!alert)
		return;
	alert->stated = true;
	alert->severity = topic->severity;
	va_start(arguments, format);
	vsnprintf(alert->message, sizeof(alert->message), format, arguments);
	va_end(arguments);
}

static void announce(struct policy *policy, enum event_kind kind, const struct alert *alert)
{
	struct event *event = event_add(policy, kind, alert->subject, "%s%s",
					kind == EVENT_ALERT_CLEARED ? "Cleared: " : "", alert->message);

	SET_TEXT(event->name, "%s", alert->id);
	event->severity = alert->severity;
}

void alerts_settle(struct policy *policy, struct alert_list *list)
{
	size_t kept = 0;

	for (size_t i = 0; i < list->count; i++) {
		struct alert *alert = &list->alerts[i];

		if (!alert->stated) {
			if (alert->raised)
				announce(policy, EVENT_ALERT_CLEARED, alert);
			continue;
		}
		if (!alert->raised && policy->now_us >= alert->raise_us) {
			alert->raised = true;
			announce(policy, EVENT_ALERT_RAISED, alert);
		}
		if (!alert->raised)
			policy_wake_at(policy, alert->raise_us);
		alert->stated = false;
		if (kept != i)
			list->alerts[kept] = *alert;
		kept++;
	}
	list->count = kept;
}

void alerts_copy(struct alert_list *to, const struct alert_list *from)
{
	for (size_t i = 0; i < from->count; i++) {
		struct alert *alert = find_or_add(to, from->alerts[i].id, from->alerts[i].subject, 0);

		if (alert)
			*alert = from->alerts[i];
	}
}

const char *severity_name(enum smbc_severity severity)
{
	return severity == SMBC_SEVERITY_CRITICAL  ? "critical"
	       : severity == SMBC_SEVERITY_WARNING ? "warning"
						   : "info";
}
