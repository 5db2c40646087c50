/* An alert stands for as long as each step states it again; raising and clearing become events. */
#pragma once

#include "model/saved.h"

/* One failed pass is not worth an alert. */
#define GLITCH_US (2 * USEC_PER_SEC)

struct alert {
	char id[64];
	char subject[PACK_NAME_SIZE];
	enum smbc_severity severity;
	char message[MESSAGE_SIZE];
	char remedy[MESSAGE_SIZE]; /* as a sentence; empty for a fault that has none */
	int64_t raise_us;
	int64_t stated_us;
	unsigned raises; /* since it was last away for long */
	bool raised;
	bool standing; /* the last step stated it */
	bool stated;
	bool never_lingers;
};

struct alert_list {
	struct alert *alerts;
	size_t count;
};

struct pack;
struct policy;
struct unit;

/* About a pack, a charger or, with neither, the whole machine. */
struct alert_topic {
	const char *id;                /* in model/catalogue.c */
	const struct smbc_flag *fault; /* when the library reports it */
	enum smbc_severity severity;   /* where it is not the catalogue's */
	const char *remedy;            /* likewise; it is added to the message */
	struct unit *unit;
	struct pack *pack;
	int64_t delay_us;    /* it is raised only after standing for so long */
	bool never_lingers;  /* however often it comes and goes */
	bool words_are_news; /* another message is another fault, so it is cleared and raised anew */
};

PRINTF_LIKE(3, 4)
void alert_state(struct policy *policy, const struct alert_topic *topic, const char *format, ...);

/* ALERT(policy, ("id", .pack = pack), "format", ...) */
#define ALERT_TOPIC(...) (&(struct alert_topic){ .id = __VA_ARGS__ })
#define ALERT(policy, topic, ...) alert_state(policy, ALERT_TOPIC topic, __VA_ARGS__)

/* Ends a step: raises what has stood long enough, and clears what was not stated. */
void alerts_settle(struct policy *policy, struct alert_list *list);

void alerts_copy(struct alert_list *to, const struct alert_list *from);
const char *severity_name(enum smbc_severity severity);
