/* Metrics, the plugin line and CSV. */
#include "monitoring/check.h"
#include "monitoring/metrics.h"
#include "support.h"
#include "views/views.h"

static char *metrics_text(const json_t *status)
{
	OWNED_JSON metrics = metrics_collect(status, 1772366400);
	struct capture capture;

	metrics_write(capture_start(&capture), metrics);
	return capture_end(&capture);
}

static void metrics_use_base_units(void **state)
{
	OWNED_JSON status = load_fixture("status");
	OWNED_TEXT text = metrics_text(status);

	assert_contains(text, "\nsmbcharger_charge_ratio 0.854\n");
	assert_contains(text, "\nsmbcharger_battery_voltage_volts{charger=\"left\",battery=\"left\"} 27.4\n");
	assert_contains(text,
			"\nsmbcharger_battery_energy_joules{charger=\"left\",battery=\"left\"} 272160\n");
	assert_contains(
		text, "\nsmbcharger_charger_reading{charger=\"right\",key=\"setpoint_voltage_mv\"} 29400\n");
	assert_contains(text, "\nsmbcharger_last_test_timestamp_seconds 1771578000\n");
	assert_contains(text, "# TYPE smbcharger_charger_retries_total counter\n");
}

static void metrics_leave_out_the_unknown(void **state)
{
	OWNED_JSON status = unknown_status();
	OWNED_TEXT text = metrics_text(status);
	OWNED_TEXT down = metrics_text(NULL);

	assert_contains(text, "\nsmbcharger_up 1\n");
	assert_lacks(text, "_volts");
	assert_lacks(text, "on_battery");
	assert_contains(down, "\nsmbcharger_up 0\n");
	assert_lacks(down, "alerts");
}

static void metrics_keep_text_as_text_and_series_single(void **state)
{
	OWNED_JSON status = hostile_status();
	OWNED_TEXT text = NULL;
	json_t *alerts = json_object_get(status, "alerts");

	json_array_append(alerts, json_array_get(alerts, 0));
	text = metrics_text(status);
	assert_contains(text, "battery=\"=a\\\"b\\\\c|d,\\\\x1");
	assert_harmless(text);
	assert_lacks(strstr(text, "\nsmbcharger_alert{") + 1, "\nsmbcharger_alert{");
}

static void check_gives_each_state(void **state)
{
	static const struct {
		const char *change;
		enum check_state expected;
	} cases[] = {
		{ "{}", CHECK_OK },
		{ "{\"alerts\":[{\"severity\":\"info\"}]}", CHECK_OK },
		{ "{\"alerts\":[{\"severity\":\"warning\"}]}", CHECK_WARNING },
		{ "{\"power\":\"battery\"}", CHECK_WARNING },
		{ "{\"power\":\"battery\",\"usage\":\"portable\"}", CHECK_OK },
		{ "{\"power\":\"unknown\",\"usage\":\"portable\"}", CHECK_WARNING },
		{ "{\"shutdown_pending\":true}", CHECK_CRITICAL },
		{ "{\"power\":\"unknown\"}", CHECK_WARNING },
		{ "{\"protected\":false}", CHECK_WARNING },
		{ "{\"charge_percent\":49}", CHECK_WARNING },
		{ "{\"charge_percent\":19}", CHECK_CRITICAL },
		{ "{\"battery_low\":true}", CHECK_CRITICAL },
		{ "{\"shutdown\":{}}", CHECK_CRITICAL },
		{ "{\"alerts\":[{\"severity\":\"critical\"},{\"severity\":\"warning\"}]}", CHECK_CRITICAL },
		{ "{\"stale\":true,\"alerts\":[{\"severity\":\"critical\"}]}", CHECK_CRITICAL },
		{ "{\"stale\":true,\"shutdown\":{}}", CHECK_CRITICAL },
		{ "{\"stale\":true,\"battery_low\":true}", CHECK_CRITICAL },
		{ "{\"stale\":true,\"alerts\":[{\"severity\":\"warning\"}]}", CHECK_UNKNOWN },
		{ "{\"stale\":true,\"power\":\"battery\",\"charge_percent\":19}", CHECK_UNKNOWN },
	};
	struct check_thresholds thresholds;

	assert_true(check_range_parse("50:", &thresholds.warning));
	assert_true(check_range_parse("@~:20", &thresholds.critical));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		OWNED_JSON status = load_fixture("status");

		json_array_clear(json_object_get(status, "alerts"));
		assert_int_equal(json_object_update_new(status, json_loads(cases[i].change, 0, NULL)), 0);
		assert_int_equal(check_judge(status, &thresholds).state, cases[i].expected);
	}
}

static void check_refuses_bad_ranges(void **state)
{
	static const char *const bad[] = { "", "@", "x", "30%", "50:20", "nan:", "1:2:3", "1e3" };
	struct check_range range;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(check_range_parse(bad[i], &range));
}

static void check_is_one_line_with_one_bar(void **state)
{
	OWNED_JSON status = hostile_status();
	OWNED_JSON unknown = unknown_status();
	struct check_result result = check_judge(status, &(struct check_thresholds){ 0 });
	OWNED_TEXT text = NULL;
	struct capture capture;

	check_write(capture_start(&capture), &result);
	text = capture_end(&capture);
	assert_contains(text, "SMBCHARGER WARNING - on mains, charge 85%, protected - ");
	assert_contains(text, "|charge=85.4%;;;0;100 runtime=15300s;;;0 load_watts=24;;;0 _a_b_c_d");
	assert_int_equal(count_lines(text), 1);
	assert_ptr_equal(strchr(text, '|'), strrchr(text, '|'));
	assert_harmless(text);
	result = check_judge(unknown, &(struct check_thresholds){ 0 });
	assert_string_equal(result.performance, "");
}

static void metrics_and_check_tell_why_it_is_not_protected(void **state)
{
	OWNED_JSON status = json_pack("{sssbs[ss]}", "power", "mains", "protected", false, "not_protected",
				      "no-pack", "later");
	OWNED_TEXT text = metrics_text(status);
	struct check_result result = check_judge(status, &(struct check_thresholds){ 0 });

	assert_contains(text, "smbcharger_not_protected{reason=\"no-pack\"} 1\n");
	assert_lacks(text, "smbcharger_not_protected{reason=\"no-pack\"} 0\n");
	assert_contains(text, "smbcharger_not_protected{reason=\"later\"} 1\n");
	assert_contains(text, "smbcharger_not_protected{reason=\"overload\"} 0\n");
	assert_contains(result.summary, "not protected (there is no usable pack; later)");
}

static void csv_keeps_text_as_text(void **state)
{
	OWNED_JSON history = json_pack("{s[{sssssfsisn}{ss}]}", "samples", "time", "2026-03-01T12:00:00.250Z",
				       "power", "battery", "charge_percent", 78.4, "battery_power_mw", -24000,
				       "input_power_mw", "power", HOSTILE_TEXT);
	OWNED_TEXT text = NULL;
	struct capture capture;

	view_history_csv(capture_start(&capture), history);
	text = capture_end(&capture);
	assert_contains(text, "time,power,charge_percent,battery_power_mw,input_power_mw,temperature_c\n"
			      "2026-03-01T12:00:00.250Z,battery,78.4,-24000,,\n,\"'=a\"\"b");
	assert_int_equal(count_lines(text), 3);
	assert_harmless(text);
}

/* With an argument it prints a status's metrics instead, for promtool. */
int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(metrics_use_base_units),
		cmocka_unit_test(metrics_leave_out_the_unknown),
		cmocka_unit_test(metrics_keep_text_as_text_and_series_single),
		cmocka_unit_test(check_gives_each_state),
		cmocka_unit_test(check_refuses_bad_ranges),
		cmocka_unit_test(check_is_one_line_with_one_bar),
		cmocka_unit_test(metrics_and_check_tell_why_it_is_not_protected),
		cmocka_unit_test(csv_keeps_text_as_text),
	};

	if (argc > 1) {
		OWNED_JSON status = strcmp(argv[1], "hostile") == 0 ? hostile_status() : unknown_status();
		OWNED_TEXT text = metrics_text(status);

		return fputs(text, stdout) < 0;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
