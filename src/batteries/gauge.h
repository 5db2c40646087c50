/* What the charger layer asks of a pack's gauge. A gauge is one of these and a row in gauges.c. */
#pragma once

#include "sample.h"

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
	void *state;          /* the gauge's own; zeroed to forget */
};

/* The bus is acquired during each operation. Those that a gauge lacks are NULL. */
struct gauge {
	const char *name;
	uint8_t address;
	size_t state_size;
	bool lacks_pec;
	const struct ti_transport *ti; /* for a gauge that can be set up */

	/* Fills an empty sample, SMBC_READING_ANSWERING included. Silence is no error. */
	int (*read)(struct battery *battery, struct smbc_sample *sample);
	int (*ship)(struct battery *battery);
	int (*set_broadcasts)(struct battery *battery, bool broadcasts);
};

extern const struct gauge gauge_sbs;
extern const struct gauge gauge_bq40z50;
extern const struct gauge gauge_bq28z610;

/* NULL past the last. The first is the default. */
const struct gauge *gauge_at(size_t index);

/* Adds SMBC_READING_FAILED and its flag to a sample that holds all of a pack's other readings. */
void battery_judge_failure(struct smbc_sample *sample, bool behind_rrc_charger);
bool battery_is_empty(const struct smbc_sample *sample);

/* Cells in series, or 0 where that is ambiguous. The chemistry may be "" and the request 0. */
unsigned guess_cell_count(const char *chemistry, int64_t design_mv, int64_t requested_mv);
