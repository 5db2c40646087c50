/* The history on the disk: minutes, which thin out to hours and then to days. */
#pragma once

#include "format/history.h"
#include "records/entries.h"

#define HISTORY_FILE_HOURS (62 * 24)
#define HISTORY_FILE_DAYS 3700

extern const struct journal_type history_file_type;

json_t *history_file_entry(const struct history_sample *sample, int64_t wall_us);

/* The result is a struct earlier_samples, of the day before that time. */
void history_file_ask_last_day(struct journal *file, struct journal_query *query, int64_t wall_us);

/* The result is the text of the JSON members "interval_s" and "samples". 0 days are all. */
void history_file_ask(struct journal *file, struct journal_query *query, unsigned days, int64_t wall_us);
