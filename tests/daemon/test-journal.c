/* The journals on a real disk, mostly by way of the events. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "folder.h"
#include "queries.h"
#include "records/history_file.h"

#define OWNED_JSON CLEANUP(json_decrefp) json_t *
#define JOURNAL(name, of) CLEANUP(journal_done) struct journal name = { .type = &(of), .directory = folder }
#define FILE_NAME "events.json"

static void add(struct journal *log, enum event_kind kind, uint32_t id)
{
	event_log_add(log, &(struct event){ .kind = kind, .procedure_id = id, .message = "\xc3\xbc" });
}

static void save(uint32_t first_id, uint32_t last_id)
{
	JOURNAL(log, event_log_type);

	for (uint32_t id = first_id; id <= last_id; id++)
		add(&log, EVENT_PROCEDURE_FINISHED, id);
	journal_flush(&log, INT64_MAX);
	assert_false(log.failing);
}

/* Of the events that this journal or a new one has, each followed by a space. */
static const char *ids(struct journal *journal)
{
	static char text[64];
	JOURNAL(fresh, event_log_type);
	OWNED_JSON events = query_events(journal ? journal : &fresh);
	size_t used = 0;

	text[0] = '\0';
	for (size_t i = 0; i < json_array_size(events) && used < sizeof(text); i++)
		used += (size_t)snprintf(text + used, sizeof(text) - used, "%d ",
					 (int)entry_number(json_array_get(events, i), "procedure_id"));
	return text;
}

static struct stat status_of(const char *name)
{
	struct stat status;

	assert_int_equal(stat(folder_path(name), &status), 0);
	return status;
}

static void a_power_cut_at_any_byte_loses_only_the_torn_entry(void **state)
{
	char whole[1024], torn[sizeof(whole)];
	size_t before, first_end, size;
	ino_t inode;

	save(1, 1);
	before = strlen(folder_read(FILE_NAME));
	inode = status_of(FILE_NAME).st_ino;
	save(2, 3);
	assert_int_equal(status_of(FILE_NAME).st_ino, inode);
	size = (size_t)SET_TEXT(whole, "%s", folder_read(FILE_NAME));
	first_end = (size_t)(strchr(strchr(whole + before, '\n') + 1, '\n') - whole);

	for (size_t cut = before; cut <= size; cut++) {
		/* Some file systems have the new size on the disk before the data. */
		memset(torn, 0, sizeof(torn));
		memcpy(torn, whole, cut);
		folder_write(FILE_NAME, torn, cut % 2 ? size : cut);
		save(4, 4);
		assert_string_equal(ids(NULL), cut < first_end  ? "1 4 "
					       : cut < size - 1 ? "1 2 4 "
								: "1 2 3 4 ");
	}
	assert_null(folder_read(FILE_NAME ".damaged"));
}

static void limit_files_to(rlim_t size)
{
	struct rlimit limit;

	getrlimit(RLIMIT_FSIZE, &limit);
	limit.rlim_cur = size == RLIM_INFINITY ? limit.rlim_max : size;
	signal(SIGXFSZ, SIG_IGN);
	setrlimit(RLIMIT_FSIZE, &limit);
}

static void a_disk_that_fills_at_any_byte_loses_and_repeats_nothing(void **state)
{
	bool failed = true;
	char *before;

	save(1, 1);
	before = strdup(folder_read(FILE_NAME));
	for (size_t room = 0; failed; room++) {
		JOURNAL(log, event_log_type);

		folder_write(FILE_NAME, before, strlen(before));
		add(&log, EVENT_PROCEDURE_FINISHED, 2);
		add(&log, EVENT_PROCEDURE_FINISHED, 3);
		limit_files_to(strlen(before) + room);
		journal_flush(&log, INT64_MAX);
		limit_files_to(RLIM_INFINITY);
		failed = log.failing;
		assert_true(failed || room > 200);
		assert_string_equal(ids(NULL), failed ? "1 " : "1 2 3 ");
		journal_flush(&log, INT64_MAX);
		assert_string_equal(ids(NULL), "1 2 3 ");
	}
	free(before);
}

static void a_query_beside_a_write_has_each_entry_once(void **state)
{
	/* The first write replaces the file, and the second appends to it. */
	for (uint32_t id = 1; id <= 2; id++) {
		JOURNAL(log, event_log_type);
		struct journal_query query = { 0 };
		OWNED_JSON events = NULL;

		add(&log, EVENT_PROCEDURE_FINISHED, id);
		event_log_ask(&log, &query);
		journal_step(&log, clock_now_us());
		assert_true(log.reader && log.writer);
		events = query_await(&query, "events");
		assert_int_equal(json_array_size(events), id);
	}
}

static void the_released_format_is_carried_over_whole(void **state)
{
	const char *released = "{\"format\": 1, \"events\": [{\"event\": \"a\", \"procedure_id\": 1}]}";

	folder_write(FILE_NAME, released, strlen(released));
	assert_string_equal(ids(NULL), "1 ");
	assert_string_equal(folder_read(FILE_NAME), released);
	save(2, 2);
	assert_string_equal(ids(NULL), "1 2 ");
	assert_null(folder_read(FILE_NAME ".damaged"));
}

static void a_later_format_is_set_aside_and_damage_costs_only_its_line(void **state)
{
	const char *later = "{\"format\":3}\n{\"event\":\"a\",\"procedure_id\":7}\n";
	const char *damaged = "{\"for\xff\n{\"event\":\"a\",\"procedure_id\":7}\n{\"event\":5}\n";

	folder_write(FILE_NAME, later, strlen(later));
	save(1, 1);
	assert_string_equal(ids(NULL), "1 ");
	assert_string_equal(folder_read(FILE_NAME ".damaged"), later);

	folder_write(FILE_NAME, damaged, strlen(damaged));
	save(1, 1);
	assert_string_equal(ids(NULL), "7 1 ");
	assert_string_equal(folder_read(FILE_NAME ".damaged.2"), damaged);
}

static void a_file_that_is_deleted_meanwhile_begins_anew(void **state)
{
	JOURNAL(log, event_log_type);

	add(&log, EVENT_PROCEDURE_FINISHED, 1);
	assert_string_equal(ids(&log), "1 ");
	unlink(folder_path(FILE_NAME));
	add(&log, EVENT_PROCEDURE_FINISHED, 2);
	journal_flush(&log, INT64_MAX);
	assert_string_equal(ids(NULL), "2 ");
}

static void routine_crowds_out_neither_an_alert_nor_a_test(void **state)
{
	JOURNAL(log, event_log_type);
	OWNED_JSON events = NULL;

	add(&log, EVENT_ALERT_RAISED, 0);
	add(&log, EVENT_PROCEDURE_FINISHED, 7);
	for (int i = 1; i <= 4 * MAX_STORED_EVENTS; i++) {
		add(&log, i % 2 ? EVENT_MAINS_LOST : EVENT_BATTERY_REMOVED, 0);
		if (i % 100 == 0)
			journal_flush(&log, INT64_MAX);
	}
	events = query_events(&log);
	assert_int_equal(json_array_size(events), 2 + MAX_STORED_EVENTS);
	assert_non_null(json_object_get(json_array_get(events, 0), "severity"));
	assert_int_equal(entry_number(json_array_get(events, 1), "procedure_id"), 7);
	assert_in_range(status_of(FILE_NAME).st_size, 1, 110 << 10);
}

static json_t *history_of(struct journal *file, unsigned days, int64_t wall_us)
{
	struct journal_query query = { 0 };

	history_file_ask(file, &query, days, wall_us);
	return query_await(&query, "samples");
}

static double number_at(const json_t *list, size_t index, const char *key)
{
	return json_number_value(json_object_get(json_array_get(list, index), key));
}

static void the_history_thins_out_to_ten_years_and_keeps_a_short_outage(void **state)
{
	const int64_t end_us = EARLIEST_WALL_US + 4200 * USEC_PER_DAY,
		      outage_us = end_us - 3000 * USEC_PER_DAY;
	JOURNAL(file, history_file_type);
	OWNED_JSON days = NULL, *hours = NULL, *minutes = NULL;
	CLEANUP(freep) char *text = NULL;
	size_t size, outages = 0;
	FILE *out = open_memstream(&text, &size);

	fputs("{\"format\":1}\n", out);
	for (int64_t at_us = EARLIEST_WALL_US, left_us; (left_us = end_us - at_us) > 0;) {
		bool out_now = at_us == outage_us;

		journal_put(out, history_file_entry(
					 &(struct history_sample){ 0, out_now ? POWER_BATTERY : POWER_MAINS,
								   out_now ? 200 : 800, 0, UNKNOWN, 25000 },
					 at_us));
		at_us += left_us > 70 * USEC_PER_DAY  ? USEC_PER_DAY / 2
			 : left_us > 2 * USEC_PER_DAY ? USEC_PER_HOUR
						      : USEC_PER_MINUTE;
	}
	fclose(out);
	folder_write("history.jsonl", text, size);
	journal_add(&file, json_array());
	journal_flush(&file, INT64_MAX);
	assert_in_range(status_of("history.jsonl").st_size, 1, 400 << 10);

	days = history_of(&file, 0, end_us);
	hours = history_of(&file, 60, end_us);
	minutes = history_of(&file, 1, end_us);
	assert_in_range(json_array_size(days), 3653, 3800);
	assert_int_equal(json_array_size(hours), 60 * 24);
	assert_int_equal(json_array_size(minutes), 24 * 60);
	for (size_t i = 0; i < json_array_size(days); i++) {
		bool had_outage = strcmp(json_string_value(json_object_get(json_array_get(days, i), "power")),
					 "battery") == 0;

		outages += had_outage;
		assert_true(number_at(days, i, "charge_percent") == (had_outage ? 50 : 80));
		assert_true(number_at(days, i, "lowest_charge_percent") == (had_outage ? 20 : 80));
		assert_true(json_is_null(json_object_get(json_array_get(days, i), "input_power_mw")));
	}
	assert_int_equal(outages, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		IN_FOLDER(a_power_cut_at_any_byte_loses_only_the_torn_entry),
		IN_FOLDER(a_disk_that_fills_at_any_byte_loses_and_repeats_nothing),
		IN_FOLDER(a_query_beside_a_write_has_each_entry_once),
		IN_FOLDER(the_released_format_is_carried_over_whole),
		IN_FOLDER(a_later_format_is_set_aside_and_damage_costs_only_its_line),
		IN_FOLDER(a_file_that_is_deleted_meanwhile_begins_anew),
		IN_FOLDER(routine_crowds_out_neither_an_alert_nor_a_test),
		IN_FOLDER(the_history_thins_out_to_ten_years_and_keeps_a_short_outage),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
