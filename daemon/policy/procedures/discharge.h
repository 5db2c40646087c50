/*
 * Runs the load from the packs while mains is there, for seconds or for hours. A procedure asks
 * discharge_check(), calls discharge_begin(), and then discharge_step() in each step until the phase is
 * DISCHARGE_OVER. It may then begin another.
 */
#pragma once

#include "base/words.h"

struct policy;
struct unit;

enum discharge_phase {
	DISCHARGE_NONE,
	DISCHARGE_NOTING, /* the trial is on its way to the disk */
	DISCHARGE_OPENING,
	DISCHARGE_RUNNING,
	DISCHARGE_CLOSING,
	DISCHARGE_OVER,
};

struct discharge {
	enum discharge_phase phase;
	const struct unit *only; /* whose path is opened, while the others keep mains; NULL for all */
	int64_t began_us;
	int64_t phase_us;
	int64_t deadline_us;
	int64_t floor_permille;
	int64_t min_permille;
	bool insisting;
	bool is_long;        /* so the packs may run low in it without being at fault */
	bool to_empty;       /* on a bench: no reserve is kept */
	int64_t flowed_us;   /* when a chosen pack last gave current */
	int64_t gauged_us;   /* when the charge was last known */
	int64_t answered_us; /* when every charger last answered */
	int64_t sag_mv;
	int64_t load_mw;
	bool pack_gave_way; /* it was aborted for a pack's voltage, charge or silence */
	bool ran_low;       /* or since the rest of the charge is needed for an outage */
	bool resumable;     /* or for what may pass, such as a device that went unheard */
	unsigned resumptions;
	char abort[MESSAGE_SIZE];
};

bool discharge_is_possible(const struct policy *policy);

/* Asks the gate. The packs must hold min_permille to begin, and the discharge ends 5 points below that, or 5
 * points above shutdown.charge_below if that comes first. */
int discharge_check(const struct policy *policy, int64_t min_permille, bool insisting, struct answer *answer);
int64_t discharge_floor_permille(const struct policy *policy, int64_t min_permille);

/* Adds longest_us to the time that the running procedure may take. */
void discharge_begin(struct policy *policy, int64_t longest_us, int64_t min_permille, bool insisting);
void discharge_step(struct policy *policy, bool enough);

/* Takes up a discharge that is over, within its first deadline. Does nothing while the gate refuses. */
void discharge_resume(struct policy *policy);

/* Behind ideal diodes the highest voltage carries the load. So a pack that stands above the supply takes it
 * as soon as its own path is open, while the other chargers stand ready with mains. */
bool discharge_can_single_out(const struct policy *policy, const struct unit *unit);
