/* Follows the pack in each bay, and adds what happens to it to its record. */
#pragma once

#include "records/pack_file.h"

struct pack_watch {
	struct pack_record record;  /* what is not saved yet; its identity is empty while the bay is */
	int64_t fractions[TALLIES]; /* below the unit of each sum: microjoules and microseconds */
	int64_t rates[TALLIES];     /* at which they grow, as of the last step */
	int64_t resistance_mohm;
	int64_t resistance_wall_us;
	bool resistance_is_new;
	int64_t seen_us;       /* when it last gave readings, if that is not saved yet; else UNKNOWN */
	struct pack_life life; /* as of the last save */
};

struct pack_log {
	struct journal file;
	struct pack_watch *watches; /* one for each bay */
	size_t count;
	int64_t save_us;
	bool wants_lives;
	bool has_news; /* for the policy's alerts */
	struct journal_query lives;
};

void pack_log_start(struct pack_log *log, const char *directory);
void pack_log_carry_over(struct pack_log *log, const struct saved *saved);
void pack_log_step(struct pack_log *log, const struct view *view, int64_t elapsed_us);

/* Returns false until the record of the pack in that bay has been read. */
bool pack_log_life(const struct pack_log *log, size_t bay, struct pack_life *ret);

/* Before the bays change. */
void pack_log_leave_bays(struct pack_log *log);
void pack_log_done(struct pack_log *log);
