/* The state's format, and loading it from real files. */
#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "folder.h"
#include "queries.h"
#include "state/format.h"
#include "state/store.h"

#define NOW_US (100 * USEC_PER_DAY)
#define WALL_US (INT64_C(1767225600) * USEC_PER_SEC)
#define IDENTITY "M\xc3\xbcller/\"7S\"/2024-06-15/7"

static const struct moment written = { NOW_US, WALL_US, "first", false };
static struct saved full, loaded;
static struct state_origin origin;
static char why[MESSAGE_SIZE];

/* No field has its default. */
static int fill(void **state)
{
	struct saved_charger *charger;
	struct pack_history *pack;

	saved_init(&full);
	saved_init(&loaded);
	charger = saved_charger(&full, "left", "pmm35");
	charger->stopped = charger->polling_paused = charger->broadcasts_silenced = true;
	charger->full_until_us = NOW_US + USEC_PER_HOUR;
	charger->silenced_serial = 7;
	for (size_t bay = 0; bay < SMBC_MAX_BAYS; bay++)
		charger->ship[bay] = SHIP_WAKING - bay;
	saved_setting(charger, "input_current_limit");
	charger->settings[0].once = charger->settings[0].record.valid = true;
	SET_TEXT(charger->settings[0].override, "3.17 A");
	charger->settings[0].record.written = (struct smbc_quantity){ SMBC_UNIT_MA, 3170 };
	charger->settings[0].record.read_back = (struct smbc_quantity){ SMBC_UNIT_MA, 3168 };

	pack = saved_pack(&full, IDENTITY, NOW_US - USEC_PER_MINUTE);
	SET_TEXT(pack->name, "left");
	pack->charged_us = 11 * USEC_PER_HOUR;
	pack->reset_by = RESET_BY_SHIPPING;
	pack->reset_us = NOW_US - 30 * USEC_PER_DAY;
	pack->reset_wall_us = WALL_US - 30 * USEC_PER_DAY;
	pack->reset_failed = true;
	pack->countdown = (struct countdown){ 600, 123456789, NOW_US - 5, 25000 };
	pack->design_mwh = 100800;
	pack->capacity_noted_us = NOW_US - USEC_PER_DAY;
	while (pack->capacity_count < MAX_CAPACITY_POINTS)
		pack->capacity[pack->capacity_count++] = (struct capacity_point){ WALL_US, 99000, UNKNOWN };

	full.last_shutdown = (struct shutdown_record){
		TRIGGER_TRANSPORT, WALL_US - 1, "it was asked", 91, 2, 23100, "left", true, true
	};
	full.last_test = (struct test_record){ true, true, WALL_US - 2, "It passed", 120, 30000, 3 };
	full.tested_us = NOW_US - 2 * USEC_PER_DAY;
	full.outage_since_us = NOW_US - USEC_PER_SEC;
	full.confirmed_us = 3;
	full.blind_us = 4;
	full.shutdown_ordered = full.mains_seen_last = true;
	return folder_make(state);
}

static int empty(void **state)
{
	saved_done(&full);
	saved_done(&loaded);
	return folder_remove(state);
}

static void decode_at(int64_t now_us, int64_t wall_us, const char *boot_id)
{
	CLEANUP(freep) char *text = state_encode(&full, &written, false);

	saved_done(&loaded);
	assert_int_equal(state_decode(text, &(struct moment){ now_us, wall_us, boot_id, false }, &loaded,
				      &origin, why, sizeof(why)),
			 0);
}

#define ASSERT_SAME(member) assert_int_equal(loaded.member, full.member)
#define ASSERT_SAME_TEXT(member) assert_string_equal(loaded.member, full.member)

static void every_field_comes_back(void **state)
{
	CLEANUP(freep) char *first = state_encode(&full, &written, false), *second = NULL;

	decode_at(NOW_US + OUTAGE_MEMORY_US, WALL_US - USEC_PER_DAY, "first");
	assert_true(origin.same_boot);
	second = state_encode(&loaded, &written, false);
	assert_string_equal(first, second);

	/* That alone would not show a field that neither side knows. */
	assert_memory_equal(loaded.chargers[0], full.chargers[0], offsetof(struct saved_charger, settings));
	ASSERT_SAME_TEXT(chargers[0]->settings[0].override);
	ASSERT_SAME(chargers[0]->settings[0].once);
	ASSERT_SAME(chargers[0]->settings[0].record.written.value);
	ASSERT_SAME(chargers[0]->settings[0].record.read_back.value);
	ASSERT_SAME_TEXT(packs[0]->identity);
	ASSERT_SAME(packs[0]->charged_us);
	ASSERT_SAME(packs[0]->counted_us);
	ASSERT_SAME(packs[0]->reset_by);
	ASSERT_SAME(packs[0]->reset_us);
	ASSERT_SAME(packs[0]->reset_failed);
	assert_memory_equal(loaded.packs[0]->capacity, full.packs[0]->capacity,
			    sizeof(full.packs[0]->capacity));
	ASSERT_SAME_TEXT(last_shutdown.transport_pack);
	ASSERT_SAME(last_shutdown.mains_was_flagged);
	ASSERT_SAME(last_test.load_mw);
	ASSERT_SAME(tested_us);
	assert_memory_equal(&loaded.packs[0]->countdown, &full.packs[0]->countdown, sizeof(struct countdown));
	ASSERT_SAME(outage_since_us);
	ASSERT_SAME(confirmed_us);
	ASSERT_SAME(blind_us);
	ASSERT_SAME(mains_seen_last);
	ASSERT_SAME(shutdown_ordered);
}

static void ages_grow_by_the_time_between_boots(void **state)
{
	decode_at(USEC_PER_MINUTE, WALL_US + 5 * USEC_PER_DAY, "second");
	assert_false(origin.same_boot);
	assert_int_equal(USEC_PER_MINUTE - loaded.packs[0]->reset_us, 35 * USEC_PER_DAY);
	assert_int_equal(USEC_PER_MINUTE - loaded.tested_us, 7 * USEC_PER_DAY);
	assert_true(loaded.chargers[0]->full_until_us < USEC_PER_MINUTE);
	ASSERT_SAME(packs[0]->charged_us);
}

static void a_clock_that_went_back_counts_as_a_day_off(void **state)
{
	decode_at(USEC_PER_MINUTE, 0, "second");
	assert_int_equal(USEC_PER_MINUTE - loaded.packs[0]->reset_us, 31 * USEC_PER_DAY);
}

static void an_outage_and_a_shutdown_end_with_the_boot(void **state)
{
	/* Even if the new boot has lasted longer. */
	decode_at(2 * NOW_US, WALL_US + 2 * NOW_US, "second");
	assert_false(known(loaded.outage_since_us));
	assert_false(loaded.shutdown_ordered);
	ASSERT_SAME(last_shutdown.trigger);
}

static void an_outage_that_nobody_watched_is_forgotten(void **state)
{
	decode_at(NOW_US + OUTAGE_MEMORY_US + 1, WALL_US, "first");
	assert_false(known(loaded.outage_since_us));
}

static struct store load(void)
{
	struct store store = { .state_dir = folder };

	saved_done(&loaded);
	store_load(&store, &loaded);
	return store;
}

static void unknown_keys_are_passed_over_and_missing_ones_have_defaults(void **state)
{
	static const char text[] =
		"{\"format\": 1, \"later\": [1], \"chargers\": [{\"name\": \"a\", \"x\": {}}]}";

	folder_write("state.json", text, strlen(text));
	assert_string_equal(load().damage, "");
	assert_int_equal(loaded.charger_count, 1);
	assert_false(loaded.chargers[0]->stopped || known(loaded.chargers[0]->full_until_us));
}

static void expect_set_aside(const char *text, const char *cause, const char *new_name)
{
	struct store store;

	folder_write("state.json", text, strlen(text));
	store = load();
	if (!strstr(store.damage, cause) || !strstr(store.damage, new_name))
		fail_msg("%s gave \"%s\"", text, store.damage);
	assert_int_equal(loaded.charger_count + loaded.pack_count, 0);

	loaded.changed = true;
	store_flush(&store, &loaded, INT64_MAX);
	assert_string_equal(folder_read(new_name), text);
	assert_string_equal(load().damage, "");
}

static void a_later_format_or_damage_is_set_aside_and_never_overwritten(void **state)
{
	expect_set_aside("{\"format\": 2, \"chargers\": {}}", "a later release", "state.json.damaged");
	expect_set_aside("{\n\"format\": 1,\n\"char", "line 3", "state.json.damaged.2");
	expect_set_aside("", "line 1", "state.json.damaged.3");
	expect_set_aside("{\"format\": 1, \"chargers\": [{\"name\": \"a\", \"stopped\": \"yes\"}]}",
			 "stopped", "state.json.damaged.4");
	expect_set_aside("{\"format\": 1, \"test_age_us\": -9223372036854775807}", "test_age_us",
			 "state.json.damaged.5");
}

static const struct editor {
	const char *encoding;
	bool mark;
	const char *line_end;
} editors[] = {
	{ "UTF-8", true, "\n" },    { "UTF-8", false, "\r\n" },    { "UTF-16LE", true, "\r\n" },
	{ "UTF-16BE", true, "\n" }, { "UTF-16LE", false, "\r\n" }, { "ISO-8859-1", false, "\n" },
};

static void save_as(const struct editor *editor, const char *name, const char *text)
{
	static char edited[1 << 15], bytes[2 * sizeof(edited)];
	char *in = edited, *out = bytes, *end = stpcpy(edited, editor->mark ? "\xef\xbb\xbf" : "");
	iconv_t converter = iconv_open(editor->encoding, "UTF-8");
	size_t left, room = sizeof(bytes);

	for (; *text; text++)
		end = *text == '\n' ? stpcpy(end, editor->line_end) : mempcpy(end, text, 1);
	left = end - edited;
	assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
	iconv_close(converter);
	folder_write(name, bytes, out - bytes);
}

static void the_state_opens_as_any_editor_saves_it(void **state)
{
	CLEANUP(freep) char *text = state_encode(&full, &written, false);

	for (size_t i = 0; i < ARRAY_SIZE(editors); i++) {
		save_as(&editors[i], "state.json", text);
		assert_string_equal(load().damage, "");
		ASSERT_SAME_TEXT(chargers[0]->settings[0].override);
		ASSERT_SAME_TEXT(packs[0]->identity);
	}
}

static json_t *stored_events(void)
{
	CLEANUP(journal_done) struct journal log = { .type = &event_log_type, .directory = folder };

	return query_events(&log);
}

static void so_do_the_events(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(editors); i++) {
		CLEANUP(json_decrefp) json_t *events = NULL;

		save_as(&editors[i], "events.json",
			"{\"format\": 1,\n\"events\": [{\"event\": \"\xc3\xbc\"}]}\n");
		events = stored_events();
		assert_int_equal(json_array_size(events), 1);
		assert_string_equal(json_string_value(json_object_get(json_array_get(events, 0), "event")),
				    "\xc3\xbc");
	}
}

static void histories_of_packs_that_left_make_room_but_not_one_in_a_bay(void **state)
{
	char identity[16];

	full.packs[0]->in_use = true;
	for (int i = 0; i < 1000; i++) {
		SET_TEXT(identity, "%d", i);
		assert_non_null(saved_pack(&full, identity, NOW_US + i));
	}
	assert_int_equal(full.pack_count, 1 + 64 + SMBC_MAX_BAYS);
	assert_string_equal(full.packs[0]->identity, IDENTITY);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, fill, empty)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(every_field_comes_back),
		TEST(ages_grow_by_the_time_between_boots),
		TEST(a_clock_that_went_back_counts_as_a_day_off),
		TEST(an_outage_and_a_shutdown_end_with_the_boot),
		TEST(an_outage_that_nobody_watched_is_forgotten),
		TEST(unknown_keys_are_passed_over_and_missing_ones_have_defaults),
		TEST(a_later_format_or_damage_is_set_aside_and_never_overwritten),
		TEST(the_state_opens_as_any_editor_saves_it),
		TEST(so_do_the_events),
		TEST(histories_of_packs_that_left_make_room_but_not_one_in_a_bay),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
