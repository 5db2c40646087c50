/* The command line, plans and calibration files. */
#include "calibration/calibration.h"
#include "plan/plan.h"
#include "support.h"
#include "verbs/verbs.h"

#define PARSE(command, ...)                                                       \
	command_parse(command, ARRAY_SIZE(((const char *[]){ "", __VA_ARGS__ })), \
		      (const char *[]){ "", __VA_ARGS__ })
#define assert_field(object, key, value) \
	assert_int_equal(json_integer_value(json_object_get(object, key)), value)

static void options_go_anywhere_and_values_may_be_split(void **state)
{
	struct command command;
	char value[32];

	assert_int_equal(PARSE(&command, "--json", "set", "offset", "-y", "-20", "mV"), EXIT_DONE);
	assert_true(command.verb == &verb_set && command.json && command.yes);
	assert_int_equal(command_join_words(&command, 1, value, sizeof(value)), EXIT_DONE);
	assert_string_equal(value, "-20 mV");

	assert_int_equal(PARSE(&command, "--load", "1,5", "A", "plan", "--timer=8h", "mm3538"), EXIT_DONE);
	assert_string_equal(command_option(&command, "load"), "1,5 A");
	assert_string_equal(command_option(&command, "timer"), "8h");
	assert_int_equal(command.word_count, 1);
}

static void bad_usage_is_refused(void **state)
{
	struct command command;

	assert_int_equal(PARSE(&command, "staus"), EXIT_USAGE);
	assert_int_equal(PARSE(&command, "ship", "--yes=no"), EXIT_USAGE);
	assert_false(command.yes);
	assert_int_equal(PARSE(&command, "reload", "now"), EXIT_USAGE);
	assert_int_equal(PARSE(&command, "metrics", "--output"), EXIT_USAGE);
	assert_int_equal(PARSE(&command, "check", "--all"), 3);
}

static void the_application_notes_example_comes_out(void **state)
{
	struct plan_request request = { .charge_current_ma = 2415,
					.charge_voltage_mv = 16800,
					.load_ma = 1500,
					.supply_current_ma = 3420 };
	char why[PLAN_WHY_SIZE];
	OWNED_JSON plan = plan_pmm240(&request, why);
	OWNED_TEXT text = render((struct screen){ .columns = 80 }, plan_view_pmm240, plan);

	assert_contains(text, "4.0 A at 19 V");
	assert_field(plan, "input_limit_ma", 3170);
	assert_field(plan, "real_limit_min_ma", 2625);
	assert_field(plan, "real_limit_max_ma", 3420);
	assert_field(plan, "left_for_charging_ma", 1670);

	request.supply_current_ma = 1500;
	assert_null(plan_pmm240(&request, why));
	assert_contains(why, "cannot carry");
	request.supply_voltage_mv = 17500;
	assert_null(plan_pmm240(&request, why));
	assert_contains(why, "17.8 V");
}

static void mm3538_parts_match_the_datasheet(void **state)
{
	struct plan_request request = { .charge_current_ma = 500, .input_limit_ma = 1500 };
	char why[PLAN_WHY_SIZE];
	OWNED_JSON plan = plan_mm3538(&request, why);
	OWNED_JSON short_timer =
		plan_mm3538(&(struct plan_request){ .charge_current_ma = 500, .timer_s = 7200 }, why);

	assert_field(plan, "iset_ohm", 160000);
	assert_field(plan, "ilim_ohm", 53333);
	/* Its table gives an oscillator period of 6 ms for 160 kOhm and 15 nF. */
	assert_field(plan, "timer_base_s", 6291);
	assert_field(short_timer, "timer_multiple", 3);
	assert_field(short_timer, "timer_s", 7200);
	request.charge_current_ma = 1501;
	assert_null(plan_mm3538(&request, why));
}

static void calibration_restores_only_what_differs_from_a_sound_file(void **state)
{
	static const char *const bad[] = {
		"{\"version\":2}",
		"{\"model\":\"prx\"}",
		"{\"format\":null}",
		"{\"values\":{}}",
		"{\"values\":{\"gain\":\"1\",\"output_voltage\":\"1\"}}",
		"{\"values\":{\"gain\":\"1024\"}}",
		"{\"values\":{\"gain\":\"5 V\"}}",
		"{\"values\":{\"gain\":5}}",
		"{\"values\":{\"offset\":\"-0.2 V\"}}",
	};
	OWNED_JSON settings = load_fixture("settings");
	OWNED_JSON charger = json_pack("{ssss}", "name", "left", "model", "pmm35");
	char why[CALIBRATION_WHY_SIZE];
	OWNED_JSON file = calibration_to_file(charger, settings, why);
	OWNED_JSON comparison = NULL;
	json_t *gain = field_find_named(settings, "settings", "gain");

	json_object_set_new(gain, "actual", json_null());
	assert_null(calibration_to_file(charger, settings, why));
	comparison = calibration_compare(file, charger, settings, why);
	assert_int_equal(field_count(comparison, "changes"), 1);
	assert_true(field_equals(json_array_get(json_object_get(comparison, "changes"), 0), "to", "512"));
	assert_field(comparison, "unchanged", 1);

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		OWNED_JSON copy = json_deep_copy(file);

		assert_int_equal(json_object_update_new(copy, json_loads(bad[i], 0, NULL)), 0);
		assert_null(calibration_compare(copy, charger, settings, why));
	}
}

static void plans_keep_to_the_chips_ranges(void **state)
{
	struct plan_request request = { .charge_current_ma = 6000,
					.charge_voltage_mv = 16800,
					.cable_mohm = 100 };
	char why[PLAN_WHY_SIZE];
	OWNED_JSON plan = plan_pmm240(&request, why);
	OWNED_TEXT text = render((struct screen){ .columns = 200 }, plan_view_pmm240, plan);

	assert_field(plan, "cable_loss_mw", 3600);
	assert_field(plan, "cable_max_current_ma", 5477);
	assert_non_null(strstr(text, "above 3 W charging stops"));
	request.charge_current_ma = 9000;
	assert_null(plan_pmm240(&request, why));
	assert_null(plan_pmm35(&request, why));
	assert_null(
		plan_mm3538(&(struct plan_request){ .charge_current_ma = 500, .input_limit_ma = 2000 }, why));
}

/* The inrush is that of the example in section 6.9, which a simulation gives as 2.8 W, 430 mJ and 154 ms. */
static void the_pmm35_s_plan_follows_its_specification(void **state)
{
	struct plan_request request = { .charge_current_ma = 2000,
					.charge_voltage_mv = 29400,
					.load_mw = 70000,
					.supply_current_ma = 5750,
					.runtime_s = 3600,
					.capacitance_pf = 1e9 };
	char why[PLAN_WHY_SIZE];
	OWNED_JSON plan = plan_pmm35(&request, why);

	assert_field(plan, "input_limit_ma", 5000);
	assert_field(plan, "design_energy_mwh", 100000);
	assert_field(plan, "inrush_peak_mw", 2881);
	assert_field(plan, "inrush_energy_mj", 432);
	assert_field(plan, "inrush_pulse_ms", 150);
	assert_true(json_is_false(json_object_get(plan, "inrush_limiter_required")));
	request.supply_voltage_mv = 30000;
	assert_null(plan_pmm35(&request, why));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(options_go_anywhere_and_values_may_be_split),
		cmocka_unit_test(bad_usage_is_refused),
		cmocka_unit_test(the_application_notes_example_comes_out),
		cmocka_unit_test(mm3538_parts_match_the_datasheet),
		cmocka_unit_test(calibration_restores_only_what_differs_from_a_sound_file),
		cmocka_unit_test(plans_keep_to_the_chips_ranges),
		cmocka_unit_test(the_pmm35_s_plan_follows_its_specification),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
