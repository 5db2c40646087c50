/* The record of outages: the one that is under way, and the file of all. */
#pragma once

#include "records/entries.h"

#define MAX_STORED_OUTAGES 5000

enum outage_end {
	OUTAGE_END_UNKNOWN, /* it goes on, or no daemon saw the end */
	OUTAGE_END_MAINS,
	OUTAGE_END_SHUTDOWN,
};

/* Entries with the same start are parts of one outage, and their energies add up. */
struct outage {
	int64_t start_wall_us;
	int64_t duration_ms;
	int64_t energy_mwh; /* this and the next two may be UNKNOWN */
	int64_t start_permille;
	int64_t lowest_permille;
	enum outage_end end;
};

struct outage_log {
	struct journal file;
	bool watching;
	struct outage outage; /* its energy is in unsaved_uj */
	int64_t since_us;     /* as the policy has it */
	int64_t unsaved_uj;   /* or UNKNOWN */
	int64_t given_mw;     /* at the last step; or UNKNOWN */
	bool on_battery;      /* likewise */
	bool changed;
	int64_t save_us;
};

/* outage_file.c */
extern const struct journal_type outage_file_type;
json_t *outage_entry(const struct outage *outage);

/* The result is the text of a JSON member: "outages", oldest first. */
void outage_file_ask(struct journal *file, struct journal_query *query, bool last_goes_on);

/* outage_log.c. The step returns whether it is time to save what an outage has taken from the packs. */
void outage_log_start(struct outage_log *log, const char *directory);
bool outage_log_step(struct outage_log *log, const struct view *view, int64_t elapsed_us);
