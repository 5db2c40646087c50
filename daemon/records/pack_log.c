#include "records/pack_log.h"

#include "base/clock.h"
#include "records/pack_answers.h"

#define HOT_FROM_MILLICELSIUS 40000
#define FULL_FROM_PERMILLE 950
#define DEEPLY_DISCHARGED_BELOW_PERMILLE 100

static bool is_watching(const struct pack_watch *watch)
{
	return watch->record.identity[0];
}

/* Of what has happened since the last one. */
static json_t *next_entry(struct pack_watch *watch, bool gives_up)
{
	int64_t wall_us = max64(0, clock_wall_us() - (clock_now_us() - watch->seen_us));
	struct pack_record *record = &watch->record;
	struct pack_point point = { wall_us, record->facts.full_mwh, record->facts.cycle_count,
				    watch->resistance_is_new ? watch->resistance_mohm : UNKNOWN, false };
	struct pack_record told = *record;

	told.first_seen_wall_us = wall_us >= EARLIEST_WALL_US ? wall_us : UNKNOWN;
	told.last_seen_wall_us = wall_us;
	told.points = &point;
	told.point_count = known(point.full_mwh) || known(point.resistance_mohm);
	if (gives_up) {
		for (size_t i = 0; i < TALLIES; i++)
			watch->life.tallies[i] += record->tallies[i];
		memset(record->tallies, 0, sizeof(record->tallies));
		watch->resistance_is_new = false;
		watch->seen_us = UNKNOWN;
	}
	return pack_record_entry(&told);
}

static void describe(void *owner, FILE *out, bool gives_up)
{
	struct pack_log *log = owner;

	for (size_t i = 0; i < log->count; i++)
		if (is_watching(&log->watches[i]) && known(log->watches[i].seen_us))
			journal_put(out, next_entry(&log->watches[i], gives_up));
	if (!gives_up)
		return;
	log->save_us = clock_now_us() + USEC_PER_DAY;
	log->wants_lives = true;
}

void pack_log_start(struct pack_log *log, const char *directory)
{
	log->file = (struct journal){
		.type = &pack_file_type, .directory = directory, .describe = describe, .owner = log
	};
}

void pack_log_carry_over(struct pack_log *log, const struct saved *saved)
{
	for (size_t i = 0; i < saved->pack_count; i++)
		if (saved->packs[i]->capacity_count > 0)
			journal_add(&log->file, pack_entry_from_state(saved->packs[i]));
}

static void leave_bay(struct pack_log *log, struct pack_watch *watch)
{
	if (is_watching(watch) && known(watch->seen_us))
		journal_add(&log->file, next_entry(watch, true));
	*watch = (struct pack_watch){ .resistance_wall_us = UNKNOWN, .seen_us = UNKNOWN };
}

void pack_log_leave_bays(struct pack_log *log)
{
	for (size_t i = 0; i < log->count; i++)
		leave_bay(log, &log->watches[i]);
	free(log->watches);
	log->watches = NULL;
	log->count = 0;
}

static void note_text(char *to, size_t size, const struct smbc_sample *sample, enum smbc_reading which)
{
	const char *text = *to ? NULL : smbc_sample_text(sample, which);

	if (text)
		snprintf(to, size, "%s", text);
}

static void note_number(int64_t *to, const struct smbc_sample *sample, enum smbc_reading which)
{
	if (known(reading(sample, which)))
		*to = reading(sample, which);
}

static void note_facts(struct pack_facts *facts, const struct smbc_sample *sample)
{
	note_text(facts->manufacturer, sizeof(facts->manufacturer), sample, SMBC_READING_MANUFACTURER);
	note_text(facts->device_name, sizeof(facts->device_name), sample, SMBC_READING_DEVICE_NAME);
	note_text(facts->manufacture_date, sizeof(facts->manufacture_date), sample,
		  SMBC_READING_MANUFACTURE_DATE);
	note_number(&facts->serial, sample, SMBC_READING_SERIAL);
	note_number(&facts->design_mwh, sample, SMBC_READING_DESIGN_MWH);
	note_number(&facts->full_mwh, sample, SMBC_READING_FULL_MWH);
	note_number(&facts->cycle_count, sample, SMBC_READING_CYCLE_COUNT);
}

static void add_tallies(struct pack_watch *watch, int64_t elapsed_us)
{
	for (size_t i = 0; i < TALLIES; i++) {
		bool is_energy = i == TALLY_ENERGY_OUT_MWH;
		int64_t unit = is_energy ? UJ_PER_MWH : USEC_PER_SEC;

		watch->fractions[i] += watch->rates[i] * elapsed_us / (is_energy ? USEC_PER_MS : 1);
		watch->record.tallies[i] += watch->fractions[i] / unit;
		watch->fractions[i] %= unit;
	}
}

static void note_rates(struct pack_watch *watch, const struct view *view, const struct pack_view *pack,
		       bool is_heard)
{
	/* What a gauge shows at rest would add up to many cycles in a year. */
	bool gives = known_below(reading(pack->sample, SMBC_READING_CURRENT_MA),
				 view->on_battery ? 0 : DISCHARGING_BELOW_MA);

	watch->rates[TALLY_ENERGY_OUT_MWH] = gives && known(pack->power_mw) ? max64(-pack->power_mw, 0) : 0;
	watch->rates[TALLY_WATCHED_S] = is_heard;
	watch->rates[TALLY_HOT_S] = reading(pack->sample, SMBC_READING_TEMPERATURE) >= HOT_FROM_MILLICELSIUS;
	watch->rates[TALLY_FULL_S] = is_heard && pack->permille >= FULL_FROM_PERMILLE;
	watch->rates[TALLY_DEEPLY_DISCHARGED_S] =
		is_heard && known_below(pack->permille, DEEPLY_DISCHARGED_BELOW_PERMILLE);
}

static void follow(struct pack_log *log, struct pack_watch *watch, const struct view *view,
		   const struct pack_view *pack)
{
	bool is_heard = known(reading(pack->sample, SMBC_READING_VOLTAGE_MV));
	bool had_capacity = known(watch->record.facts.full_mwh);

	note_rates(watch, view, pack, is_heard);
	if (!is_heard)
		return;
	watch->seen_us = view->now_us;
	note_facts(&watch->record.facts, pack->sample);
	if (!had_capacity && known(watch->record.facts.full_mwh))
		journal_save(&log->file);
	if (known(pack->resistance_mohm) && pack->resistance_wall_us != watch->resistance_wall_us) {
		watch->resistance_wall_us = pack->resistance_wall_us;
		watch->resistance_mohm = pack->resistance_mohm;
		watch->resistance_is_new = true;
		journal_save(&log->file);
	}
}

static void foresee(struct pack_log *log, struct pack_life *life, struct replacement limit)
{
	if (limit.percent == life->replacement.percent && limit.for_runtime == life->replacement.for_runtime)
		return;
	replacement_foresee(&limit, &life->forecast);
	log->has_news |= limit.earliest_wall_us != life->replacement.earliest_wall_us;
	life->replacement = limit;
}

static void watch_bay(struct pack_log *log, struct pack_watch *watch, const struct view *view,
		      const struct pack_view *pack)
{
	const char *identity = pack->history ? pack->history->identity : "";

	if (strcmp(watch->record.identity, identity) != 0) {
		leave_bay(log, watch);
		pack_record_init(&watch->record, identity);
		SET_TEXT(watch->record.facts.name, "%s", pack->name);
		journal_save(&log->file);
	}
	if (!is_watching(watch))
		return;
	follow(log, watch, view, pack);
	/* An outage's load and readings are passing, so the date stays as it was before. */
	if (watch->life.is_read && (!view->running_out || !watch->life.replacement.percent))
		foresee(log, &watch->life, replacement_limit(view, pack));
}

static void take_lives(void *owner)
{
	struct pack_log *log = owner;

	for (const struct named_life *named = log->lives.result; named && named->identity[0]; named++)
		for (size_t i = 0; i < log->count; i++)
			if (strcmp(log->watches[i].record.identity, named->identity) == 0)
				log->watches[i].life = named->life;
	journal_query_done(&log->lives);
}

void pack_log_step(struct pack_log *log, const struct view *view, int64_t elapsed_us)
{
	if (!log->watches) {
		log->watches = calloc(view->pack_count + 1, sizeof(*log->watches));
		log->count = log->watches ? view->pack_count : 0;
	}
	for (size_t i = 0; i < log->count; i++) {
		add_tallies(&log->watches[i], elapsed_us);
		watch_bay(log, &log->watches[i], view, &view->packs[i]);
	}
	if (view->now_us >= log->save_us)
		journal_save(&log->file);
	if (log->wants_lives && !log->lives.journal && !view->leaving) {
		log->wants_lives = false;
		log->lives.answered = take_lives;
		pack_file_ask_lives(&log->file, &log->lives, view);
	}
}

bool pack_log_life(const struct pack_log *log, size_t bay, struct pack_life *ret)
{
	if (bay >= log->count || !log->watches[bay].life.replacement.percent)
		return false;
	*ret = log->watches[bay].life;
	for (size_t i = 0; i < TALLIES; i++)
		ret->tallies[i] += log->watches[bay].record.tallies[i];
	return true;
}

void pack_log_done(struct pack_log *log)
{
	journal_query_done(&log->lives);
	journal_done(&log->file);
	free(log->watches);
}
