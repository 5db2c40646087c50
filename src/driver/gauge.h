/* What the charger layer asks of a pack's gauge. A gauge is one of these and a line in src/meson.build. */
#pragma once

#include <smbcharger/charger.h>

#include "bus/register.h"
#include "driver/dump.h"
#include "driver/probe.h"
#include "values/sample.h"

#define BATTERY_DEFAULT_ADDRESS 0x0b
#define BOTH_TERMINATE_ALARMS (SMBC_BATTERY_TERMINATE_CHARGE | SMBC_BATTERY_TERMINATE_DISCHARGE)

enum presence {
	PRESENCE_UNKNOWN,
	PRESENCE_ABSENT,
	PRESENCE_PRESENT,
};

struct battery {
	struct device device;
	enum presence sensed; /* by the charger */
	enum smbc_haste haste;
	void *state; /* the gauge's own; zeroed to forget */
};

/* The bus is acquired during each operation. Those that a gauge lacks are NULL. */
struct gauge {
	const char *name;
	uint8_t address;
	size_t state_size;
	bool lacks_pec;
	const struct ti_transport *ti; /* for a gauge that can be set up */
	struct probe probe;
	const struct dump_register *maps[2];
	const struct register_spec *current; /* the cheapest look at the pack, for a charger that is silent */

	/* Fills an empty sample, SMBC_READING_ANSWERING included. Silence is no error. */
	int (*read)(struct battery *battery, struct smbc_sample *sample);
	int (*ship)(const struct gauge *gauge, struct battery *battery);
	int (*set_broadcasts)(struct battery *battery, bool broadcasts);
};
