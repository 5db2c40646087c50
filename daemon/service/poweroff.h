/* Asks the system to power off, again and more firmly, for as long as the policy wants it. */
#pragma once

#include <sys/types.h>

#include <systemd/sd-bus.h>

#include "base/values.h"

struct manager;

struct poweroff {
	unsigned attempts;
	int64_t first_us;
	int64_t next_us;
	pid_t command; /* 0 when it is not running */
	sd_bus_slot *call;
	bool logind_pending;
	char problem[MESSAGE_SIZE];
	bool failed;          /* a request failed outright, and none has succeeded since */
	const char *obstacle; /* why shutdown.command cannot be run, or NULL */
	int64_t check_us;     /* when to look at the command again */
};

void poweroff_step(struct manager *manager);

/* Before each decision: tells the policy whether anything could power the machine off, and of failures. */
void poweroff_alert(struct manager *manager);

/* After a reload, which may have mended what failed. */
void poweroff_reconfigure(struct poweroff *poweroff);
void poweroff_done(struct poweroff *poweroff);
