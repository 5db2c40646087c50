/* Whatever a journal's file holds, it gives JSON, and as many entries after a write. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/file.h"
#include "fuzz.h"
#include "records/history_file.h"
#include "records/pack_answers.h"
#include "virtual_daemon.h"

static json_t *ask(struct journal *journal)
{
	static const struct config config = { .health.replace_below_percent = 60 };
	struct journal_query query = { 0 };

	if (journal->type == &event_log_type)
		return query_events(journal);
	if (journal->type == &history_file_type) {
		history_file_ask(journal, &query, 0, clock_wall_us());
		return query_await(&query, "samples");
	}
	if (journal->type == &pack_file_type) {
		pack_file_ask_records(journal, &query,
				      &(struct view){ .config = &config, .packs = &(struct pack_view){ 0 } });
		return query_await(&query, "packs");
	}
	outage_file_ask(journal, &query, false);
	return query_await(&query, "outages");
}

static void try_as(const struct journal_type *type, const char *text)
{
	CLEANUP(journal_done) struct journal journal = { .type = type, .directory = HOST_STATE_DIR };
	CLEANUP(json_decrefp) json_t *before = NULL, *after = NULL;

	host_place_damaged(type->file, text);
	before = ask(&journal);
	/* What is no entry still has the file written. */
	journal_add(&journal, json_array());
	after = ask(&journal);
	REQUIRE(!journal.failing);
	REQUIRE(json_array_size(before) == json_array_size(after));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct journal_type *const types[] = { &event_log_type, &history_file_type,
							    &pack_file_type, &outage_file_type };
	char *text = fuzz_string(data, size), now[24];

	/* A journal needs a clock. */
	if (!host.world) {
		host_reset(sim_world_new(1), NULL);
		host.wall_skew_us = 30 * USEC_PER_DAY;
	}
	/* A write is known by its microsecond, which no real file can hold before that write. */
	SET_TEXT(now, "%" PRId64, clock_wall_us() / USEC_PER_SEC);
	for (size_t i = 0; i < ARRAY_SIZE(types) && !strstr(text, now); i++)
		try_as(types[i], text);
	free(text);
	return 0;
}
