#include "policy/alerts.h"

#include <ctype.h>
#include <string.h>

#include "model/catalogue.h"
#include "policy/policy.h"
#include "util/text.h"

/* An alert that keeps coming back stays raised until it has been away this long, and so floods no log. */
#define LINGER_US (10 * USEC_PER_MINUTE)
#define LINGER_FROM_RAISES 5

static struct alert *find_or_add(struct alert_list *list, const char *id, const char *subject)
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
	*alert = (struct alert){ 0 };
	SET_TEXT(alert->id, "%s", id);
	SET_TEXT(alert->subject, "%s", subject);
	return alert;
}

static void announce(struct policy *policy, enum event_kind kind, const struct alert *alert)
{
	struct event *event = event_add(policy, kind, alert->subject, "%s%s",
					kind == EVENT_ALERT_CLEARED ? "Cleared: " : "", alert->message);

	SET_TEXT(event->name, "%s", alert->id);
	event->severity = alert->severity;
}

void alert_state(struct policy *policy, const struct alert_topic *topic, const char *format, ...)
{
	struct unit *unit = topic->pack ? topic->pack->unit : topic->unit;
	const char *subject = topic->pack ? topic->pack->name : unit ? unit->config->name : "";
	struct alert *alert = find_or_add(unit ? &unit->alerts : &policy->alerts, topic->id, subject);
	struct alert_kind kind = topic->fault ? catalogue_of_fault(topic->fault) : catalogue_find(topic->id);
	const char *remedy = topic->remedy ? topic->remedy : kind.remedy;
	char message[MESSAGE_SIZE];

	if (!alert)
		return;
	FORMAT_ARGUMENTS(message, sizeof(message), format);
	if (topic->words_are_news && alert->raised && alert->raises < LINGER_FROM_RAISES - 1 &&
	    strncmp(alert->message, message, strlen(message)) != 0) {
		alert->raised = false;
		announce(policy, EVENT_ALERT_CLEARED, alert);
	}
	if (!alert->standing && !alert->stated)
		alert->raise_us = policy->now_us + topic->delay_us;
	alert->stated = true;
	alert->stated_us = policy->now_us;
	alert->never_lingers = topic->never_lingers;
	alert->severity = topic->severity == SMBC_SEVERITY_NONE ? kind.severity : topic->severity;
	SET_TEXT(alert->message, "%s", message);

	size_t used = strlen(alert->message);

	if (topic->remedy || !kind.apart)
		snprintf(alert->message + used, sizeof(alert->message) - used, "; %s", remedy);
	SET_TEXT(alert->remedy, "%s%s", remedy ? remedy : "", remedy && !topic->fault ? "." : "");
	alert->remedy[0] = (char)toupper((unsigned char)alert->remedy[0]);
}

static void settle_stated(struct policy *policy, struct alert *alert)
{
	if (!alert->raised && policy->now_us >= alert->raise_us) {
		alert->raised = true;
		alert->raises++;
		announce(policy, EVENT_ALERT_RAISED, alert);
	}
	if (!alert->raised)
		policy_wake_at(policy, alert->raise_us);
}

/* Returns whether the alert is still worth remembering. */
static bool settle_unstated(struct policy *policy, struct alert *alert)
{
	bool recent = policy->now_us - alert->stated_us < LINGER_US && !alert->never_lingers;
	bool lingers = recent && alert->raises >= LINGER_FROM_RAISES;
	char message[MESSAGE_SIZE];

	if (alert->raised && lingers && alert->standing) {
		SET_TEXT(message, "On and off: %.*s", MESSAGE_SIZE - 16, alert->message);
		SET_TEXT(alert->message, "%s", message);
	} else if (alert->raised && !lingers) {
		alert->raised = false;
		announce(policy, EVENT_ALERT_CLEARED, alert);
	}
	return recent && alert->raises > 0;
}

void alerts_settle(struct policy *policy, struct alert_list *list)
{
	size_t kept = 0;

	for (size_t i = 0; i < list->count; i++) {
		struct alert *alert = &list->alerts[i];

		if (alert->stated)
			settle_stated(policy, alert);
		else if (!settle_unstated(policy, alert))
			continue;
		alert->standing = alert->stated;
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
		struct alert *alert = find_or_add(to, from->alerts[i].id, from->alerts[i].subject);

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
