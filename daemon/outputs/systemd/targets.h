/* Starts and stops the systemd targets to which users attach their own services. */
#pragma once

#include <stdbool.h>

struct manager;

struct targets {
	unsigned connection; /* the D-Bus connection over which systemd was last told */
	bool on_battery;
	bool battery_low;
};

void targets_step(struct manager *manager);
