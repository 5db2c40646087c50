#include "base/clock.h"
#include "records/outages.h"

/* The power may go without warning, so an outage is saved as it goes on. */
#define SAVE_PERIOD_US (5 * USEC_PER_MINUTE)

static json_t *next_entry(struct outage_log *log, bool gives_up)
{
	struct outage part = log->outage;

	part.energy_mwh = known(log->unsaved_uj) ? log->unsaved_uj / UJ_PER_MWH : UNKNOWN;
	if (gives_up && known(log->unsaved_uj))
		log->unsaved_uj %= UJ_PER_MWH;
	log->changed &= !gives_up;
	return outage_entry(&part);
}

static void describe(void *owner, FILE *out, bool gives_up)
{
	struct outage_log *log = owner;

	if (log->changed)
		journal_put(out, next_entry(log, gives_up));
}

void outage_log_start(struct outage_log *log, const char *directory)
{
	log->file = (struct journal){
		.type = &outage_file_type, .directory = directory, .describe = describe, .owner = log
	};
}

static void begin(struct outage_log *log, const struct view *view)
{
	int64_t age_us = clock_now_us() - view->outage_since_us;

	if (log->changed)
		journal_add(&log->file, next_entry(log, true));
	log->watching = true;
	log->since_us = view->outage_since_us;
	log->unsaved_uj = log->given_mw = UNKNOWN;
	log->outage = (struct outage){ .start_wall_us = max64(0, clock_wall_us() - age_us),
				       .start_permille = UNKNOWN,
				       .lowest_permille = UNKNOWN };
}

static int64_t given_mw(const struct view *view)
{
	int64_t sum_mw = UNKNOWN;

	FOREACH_BAY(view, pack)
		if (known(pack->power_mw))
			sum_mw = max64(sum_mw, 0) + max64(-pack->power_mw, 0);
	return sum_mw;
}

static void follow(struct outage_log *log, const struct view *view, int64_t elapsed_us)
{
	struct outage *outage = &log->outage;

	if (known(log->given_mw))
		log->unsaved_uj = max64(log->unsaved_uj, 0) + log->given_mw * elapsed_us / USEC_PER_MS;
	outage->duration_ms = max64(0, view->now_us - log->since_us) / USEC_PER_MS;
	if (!known(outage->start_permille))
		outage->start_permille = view->permille;
	outage->lowest_permille = lowest_known(outage->lowest_permille, view->permille);
	log->changed = true;
}

bool outage_log_step(struct outage_log *log, const struct view *view, int64_t elapsed_us)
{
	bool on_battery = known(view->outage_since_us);
	/* After a blink of mains the policy carries on with the same outage, and so does the record. */
	bool is_new = on_battery && (!log->watching || view->outage_since_us != log->since_us);
	enum outage_end end = !on_battery      ? OUTAGE_END_MAINS
			      : view->shutdown ? OUTAGE_END_SHUTDOWN
					       : OUTAGE_END_UNKNOWN;
	bool is_due;

	/* Until it is ready, the policy may yet find that the outage of an earlier daemon has ended. */
	if ((!on_battery || !view->ready) && !log->on_battery)
		return false;
	if (is_new)
		begin(log, view);
	follow(log, view, elapsed_us);
	is_due = is_new || end != log->outage.end || view->now_us >= log->save_us;
	if (end == OUTAGE_END_SHUTDOWN && end != log->outage.end)
		journal_save_now(&log->file);
	log->outage.end = end;
	log->on_battery = on_battery;
	log->given_mw = on_battery ? given_mw(view) : UNKNOWN;
	if (!is_due)
		return false;
	log->save_us = view->now_us + SAVE_PERIOD_US;
	journal_save(&log->file);
	return !is_new;
}
