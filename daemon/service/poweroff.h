/* Asks the system to power off, again and more firmly, for as long as the policy wants it. */
#pragma once

#include "base/values.h"

struct service;

enum poweroff_way {
	POWEROFF_COMMAND,   /* shutdown.command */
	POWEROFF_HIBERNATE, /* logind, before any other way; hibernation.h takes the outcome */
	POWEROFF_LOGIND,
	POWEROFF_SYSTEMD,
	POWEROFF_HURRY,  /* forces a shutdown that is under way, whoever ordered it; it has no outcome */
	POWEROFF_FORCED, /* systemd, without stopping the services first */
};

struct poweroff {
	unsigned attempts;
	int64_t first_us;
	int64_t next_us;
	int64_t overdue_since_us; /* 0 while the reserve leaves time */
	int64_t next_hurry_us;
	int64_t others_told_us; /* when NUT's FSD went out; 0 while it is not set */
	bool logind_pending;    /* it has not even answered */
	char problem[MESSAGE_SIZE];
	bool failed;          /* a request failed outright, and none has succeeded since */
	const char *obstacle; /* why shutdown.command cannot be run, or NULL */
	int64_t check_us;     /* when to look at the command again */
};

void poweroff_step(struct service *service);

/* Before each decision: tells the policy whether anything could power the machine off, and of failures. */
void poweroff_prepare(struct service *service);

/* After a reload, which may have mended what failed. */
void poweroff_reconfigure(struct poweroff *poweroff);

/* The outcomes of a request. refusal is NULL when logind agreed. */
void poweroff_note_logind(struct service *service, const char *refusal);
void poweroff_note_success(struct service *service);
PRINTF_LIKE(2, 3) void poweroff_note_failure(struct service *service, const char *format, ...);
