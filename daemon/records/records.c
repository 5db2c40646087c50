#include "records/records.h"

#include "base/clock.h"
#include "records/history_file.h"

/* With the packs' daily one, that makes three writes on an idle day. */
#define HISTORY_SAVE_PERIOD_US (12 * USEC_PER_HOUR)

/* A shutdown may be waiting for the exit, so the records get no more than this from its beginning. */
#define EXIT_PATIENCE_US (2 * USEC_PER_SEC)

static void describe_history(void *owner, FILE *out, bool gives_up)
{
	struct history *history = &((struct records *)owner)->history;
	int64_t boot_wall_us = clock_wall_us() - clock_now_us();

	/* They wait for the clock to be set, and then get their right times. */
	if (clock_wall_us() < EARLIEST_WALL_US)
		return;
	for (size_t i = history->count - history->unsaved; i < history->count; i++) {
		const struct history_sample *sample = history_at(history, i);

		journal_put(out, history_file_entry(sample, boot_wall_us + sample->time_us));
	}
	if (gives_up)
		history->unsaved = 0;
}

static void take_last_day(void *owner)
{
	struct records *records = owner;

	records->history.earlier = records->last_day.result;
	records->last_day.result = NULL;
	journal_query_done(&records->last_day);
}

void records_start(struct records *records, const char *directory)
{
	pack_log_start(&records->packs, directory);
	outage_log_start(&records->outages, directory);
	records->started_us = clock_now_us();
	records->history_save_us = records->started_us + HISTORY_SAVE_PERIOD_US;
	records->history_file = (struct journal){ .type = &history_file_type,
						  .directory = directory,
						  .describe = describe_history,
						  .owner = records };
	records->last_day.answered = take_last_day;
	history_file_ask_last_day(&records->history_file, &records->last_day, clock_wall_us());
}

/* What a pack did while the machine slept is unknown. */
static int64_t watched_us(struct records *records, const struct view *view)
{
	int64_t elapsed_us = records->stepped_us ? view->now_us - records->stepped_us : 0;
	unsigned sleeps = records->sleeps;

	records->stepped_us = view->now_us;
	records->sleeps = view->sleeps;
	return sleeps == view->sleeps ? elapsed_us : 0;
}

static void save_all_now(struct records *records)
{
	journal_save_now(&records->outages.file);
	journal_save_now(&records->packs.file);
	journal_save_now(&records->history_file);
}

static void decide_saves(struct records *records, const struct view *view, bool outage_is_due)
{
	if (outage_is_due)
		journal_save(&records->packs.file);
	if (outage_is_due || view->now_us >= records->history_save_us) {
		journal_save(&records->history_file);
		records->history_save_us = view->now_us + HISTORY_SAVE_PERIOD_US;
	}
	if (!view->leaving) {
		records->left_us = 0;
	} else if (!records->left_us) {
		records->left_us = view->now_us;
		save_all_now(records);
	}
}

int64_t records_step(struct records *records, const struct view *view)
{
	int64_t elapsed_us, wake_us;

	if (!records->stepped_us)
		pack_log_carry_over(&records->packs, view->saved);
	elapsed_us = watched_us(records, view);
	history_step(&records->history, view);
	pack_log_step(&records->packs, view, elapsed_us);
	decide_saves(records, view, outage_log_step(&records->outages, view, elapsed_us));

	wake_us = journal_step(&records->outages.file, view->now_us);
	wake_us = min64(wake_us, journal_step(&records->history_file, view->now_us));
	wake_us = min64(wake_us, journal_step(&records->packs.file, view->now_us));
	/* The record that has just been read, or saved, concerns the alerts. */
	pack_log_step(&records->packs, view, 0);
	return min64(wake_us, journal_step(&records->packs.file, view->now_us));
}

void records_done(struct records *records)
{
	struct journal *files[] = { &records->outages.file, &records->packs.file, &records->history_file };

	journal_query_done(&records->packs.lives);
	journal_query_done(&records->last_day);
	for (size_t i = 0; records->left_us && i < ARRAY_SIZE(files); i++)
		journal_flush(files[i], records->left_us + EXIT_PATIENCE_US);
	journal_done(&records->outages.file);
	journal_done(&records->history_file);
	pack_log_done(&records->packs);
	history_done(&records->history);
}
