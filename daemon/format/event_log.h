/* The events worth keeping across reboots, bounded on disk. */
#pragma once

#include "format/journal.h"
#include "policy/view.h"

/* Of each of three kinds, so that neither routine nor a restless alert crowds out the rest. */
#define MAX_STORED_EVENTS 500

extern const struct journal_type event_log_type;

void event_log_add(struct journal *log, const struct event *event);

/* The result is the text of a JSON member: "events", oldest first. */
void event_log_ask(struct journal *log, struct journal_query *query);
