#include <locale.h>
#include <time.h>
#include <wchar.h>

#include "support.h"
#include "views/views.h"

static const struct screen utf8 = { .unicode = true, .columns = 80 }, ascii = { .columns = 80 };

static void assert_fits(const char *text, int columns)
{
	wchar_t line[1024];

	while (*text) {
		size_t length = strcspn(text, "\n");
		OWNED_TEXT copy = strndup(text, length);

		assert_true(mbstowcs(line, copy, ARRAY_SIZE(line)) < ARRAY_SIZE(line));
		assert_in_range(wcswidth(line, ARRAY_SIZE(line)), 0, columns);
		text += length + (text[length] != '\0');
	}
}

static void status_is_aligned_and_plain(void **state)
{
	OWNED_JSON status = load_fixture("status");
	OWNED_TEXT text = render(utf8, view_status, status);

	assert_contains(text, "On mains · 85% charged · 4 h 15 min if mains fails · protected\n");
	assert_contains(text, "  left   ████████████████░░░░  78%  charging     27.40 V  +1.50 A  25.3 °C\n");
	assert_contains(text, "  right  ███████████████████░  93%  idle         28.81 V   0.00 A  25.3 °C\n");
	assert_contains(text, "  Not charging: held until the other packs catch up.\n");
	assert_contains(text, "warning   right: It is 15 points ahead");
	assert_contains(text, "Last shutdown   2026-02-11 03:15:09  The charge fell");
	assert_harmless(text);
}

static void an_outage_leads_the_headline(void **state)
{
	OWNED_JSON status =
		json_pack("{sssisbsfsis{ss}}", "power", "battery", "on_battery_s", 125, "battery_low", 1,
			  "charge_percent", 8.2, "runtime_s", 170, "shutdown", "message", "Low.");
	OWNED_TEXT text = render((struct screen){ .columns = 100 }, view_status, status);
	OWNED_TEXT coloured = render((struct screen){ .columns = 100, .colour = true }, view_status, status);

	assert_contains(text, "On battery for 2 min 5 s | BATTERY LOW | 8% charged | 2 min 50 s left | NOT "
			      "protected\nShutting down: Low.\n");
	assert_contains(coloured, "\033[1;31mBATTERY LOW\033[0m");
}

static void status_and_watch_guide_a_change_of_packs(void **state)
{
	OWNED_JSON status =
		json_pack("{ss ss s[{s[{sssbss}{sssbss}]}]}", "power", "battery", "swap_next", "left",
			  "chargers", "batteries", "name", "left", "removable", 1, "removable_reason", "One.",
			  "name", "right", "removable", 0, "removable_reason", "Two.");
	OWNED_TEXT listed = render(utf8, view_status, status);
	OWNED_TEXT watched = NULL;
	struct capture capture;
	struct screen screen = { capture_start(&capture), .full_screen = true, .columns = 80, .rows = 24 };

	view_watch(&screen, &(struct watch_frame){ .status = status });
	watched = capture_end(&capture);
	for (int i = 0; i < 2; i++) {
		assert_contains(i ? watched : listed, "Change next: left");
		assert_contains(i ? watched : listed, "May be pulled. One.");
		assert_contains(i ? watched : listed, "Keep it in. Two.");
	}
}

static void the_reasons_are_told_unless_the_alert_does(void **state)
{
	OWNED_JSON status = json_pack("{s[s]}", "not_protected", "overload");
	OWNED_TEXT alone = render(utf8, view_status, status);
	OWNED_TEXT with_alert = NULL;

	json_object_set_new(status, "alerts", json_pack("[{ss}]", "id", "not-protected"));
	with_alert = render(utf8, view_status, status);
	assert_contains(alone, "Not protected: the load is more than the packs can carry.");
	assert_lacks(with_alert, "Not protected:");
}

static void unknown_is_never_zero(void **state)
{
	OWNED_JSON status = unknown_status();
	OWNED_TEXT text = render(utf8, view_status, status);

	assert_contains(text, "Power source unknown · charge unknown · runtime unknown · NOT protected");
	assert_contains(text, "? V");
	assert_lacks(text, "0");
	assert_lacks(text, "nan");
}

static void hostile_text_is_harmless_and_fits(void **state)
{
	OWNED_JSON status = hostile_status();

	for (int columns = 34; columns <= 120; columns++) {
		OWNED_TEXT text =
			render((struct screen){ .unicode = true, .columns = columns }, view_status, status);

		assert_contains(text, "\\x1");
		assert_harmless(text);
		assert_fits(text, columns);
	}
}

static void ascii_has_only_ascii(void **state)
{
	OWNED_JSON status = hostile_status();
	OWNED_TEXT text = render(ascii, view_status, status);

	assert_contains(text, "##.");
	for (const char *c = text; *c; c++)
		assert_true(*c == '\n' || (*c >= ' ' && *c <= '~'));
}

static void tables_show_their_facts(void **state)
{
	static const struct {
		const char *fixture;
		void (*view)(struct screen *screen, const json_t *answer);
		const char *expected;
	} cases[] = {
		{ "settings", view_settings, "input_current_limit  3.17 A  3.15 A   config    verified\n" },
		{ "timers", view_charge_timers, "left   2.5 h             2026-02-11 by discharge  in 71 d" },
		{ "balance", view_balance, "Its charging is held" },
		{ "events", view_events, "2026-02-01  96.8 Wh   96%        12\n" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		OWNED_JSON answer = load_fixture(cases[i].fixture);
		OWNED_TEXT text = render(utf8, cases[i].view, answer);

		assert_contains(text, cases[i].expected);
		assert_fits(text, 80);
	}
}

static void a_day_keeps_a_short_outage(void **state)
{
	OWNED_JSON history = day_of_history();
	OWNED_TEXT text = render(ascii, view_history, history);

	assert_contains(text, "   100% |###################################\n");
	assert_contains(text,
			"  -20 W |                                   ###################################\n");
	assert_contains(text, "Power from mains: unknown\n");
	assert_contains(text, "---x---");
	assert_fits(text, 80);
}

static void a_sleep_leaves_a_gap(void **state)
{
	OWNED_JSON history = day_of_history();
	OWNED_TEXT text = NULL;

	for (int minute = 0; minute < 360; minute++)
		json_array_remove(json_object_get(history, "samples"), 120);
	text = render(ascii, view_history, history);
	assert_contains(text, "   100% |######                 ############\n");
}

static void watch_fills_any_size_exactly(void **state)
{
	OWNED_JSON status = hostile_status();
	OWNED_JSON sample = view_watch_sample(status);
	OWNED_JSON samples = json_pack("[nO]", sample);
	struct watch_frame frame = { .status = status, .timeline.samples = samples };

	assert_true(field_number(sample, "battery_power_mw") == 41100);
	for (int rows = 1; rows <= 40; rows += 3) {
		for (int columns = 10; columns <= 200; columns += 14) {
			struct capture capture;
			struct screen screen = { capture_start(&capture), .unicode = true,
						 .full_screen = true, .columns = columns, .rows = rows };
			OWNED_TEXT text = NULL;

			view_watch(&screen, &frame);
			text = capture_end(&capture);
			assert_int_equal(count_lines(text), rows - 1);
			assert_contains(text, "1 alert");
			for (char *erase; (erase = strstr(text, "\033[K"));)
				memmove(erase, erase + 3, strlen(erase + 3) + 1);
			for (char *end; (end = strchr(text, '\r'));)
				*end = '\n';
			assert_harmless(text);
			assert_fits(text, columns);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(status_is_aligned_and_plain),
		cmocka_unit_test(an_outage_leads_the_headline),
		cmocka_unit_test(status_and_watch_guide_a_change_of_packs),
		cmocka_unit_test(the_reasons_are_told_unless_the_alert_does),
		cmocka_unit_test(unknown_is_never_zero),
		cmocka_unit_test(hostile_text_is_harmless_and_fits),
		cmocka_unit_test(ascii_has_only_ascii),
		cmocka_unit_test(tables_show_their_facts),
		cmocka_unit_test(a_day_keeps_a_short_outage),
		cmocka_unit_test(a_sleep_leaves_a_gap),
		cmocka_unit_test(watch_fills_any_size_exactly),
	};

	if (!setlocale(LC_CTYPE, "C.UTF-8"))
		return 77;
	setenv("TZ", "UTC0", 1);
	tzset();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
