/* Telling the chips at each known address apart, by reads that are safe for all of them. */
#pragma once

#include <smbcharger/inspect.h>

#include "bus/device.h"

struct probe {
	uint8_t address;
	/* Returns 1 with the find's kind, confidence, name and evidence, or 0 for silence. */
	int (*look)(struct device *device, struct smbc_find *find);
};

#define PROBE_COUNT 6
extern const struct probe probes[PROBE_COUNT];

/* Where a PMM35 that was just found has its second address; 0 for nowhere. */
uint8_t probe_extended_address(struct device *device);
