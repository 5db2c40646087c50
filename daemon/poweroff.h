/* Asks the system to power off, again and more firmly, for as long as the policy wants it. */
#pragma once

#include <sys/types.h>

#include <systemd/sd-bus.h>

#include "values.h"

struct manager;

struct poweroff {
	unsigned attempts;
	int64_t first_us;
	int64_t next_us;
	pid_t command; /* 0 when it is not running */
	sd_bus_slot *call;
	bool logind_pending;
	char problem[MESSAGE_SIZE];
};

void poweroff_step(struct manager *manager);
void poweroff_alert(struct manager *manager);
void poweroff_done(struct poweroff *poweroff);
