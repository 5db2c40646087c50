/* What the datasheets warn of, and that one vendor's rule is not applied to another's device. */
#include "scenario.h"

#define PRX_WORLD "add bus 1; supply voltage=24V current=10A; load 20W; add charger main model=prx;"
#define PRX_SCALES "scale = { input_voltage = \"10 mV\"; battery_voltage = \"10 mV\"; };"

static struct answer answer;

static void start_world(const char *world, const char *model, const char *keys, const char *rest)
{
	char config[512];

	SET_TEXT(config, "chargers = ({ name = \"main\"; model = \"%s\"; bus = 1; %s }); %s", model, keys,
		 rest);
	START(.world = world, .config = config);
	run_for(SECONDS(10));
}

static int set(const char *name, const char *value)
{
	return COMMAND(command_set(policy, policy->units, command_find_setting(policy->units, name, &answer),
				   value, false, &answer));
}

static const char *state_of(size_t pack)
{
	return view_now()->packs[pack].state;
}

static int64_t pack_reading(size_t pack, enum smbc_reading which)
{
	return reading(view_now()->packs[pack].sample, which);
}

static void expect_alert(const char *id, const char *part)
{
	const struct view *view = view_now();

	for (size_t i = 0; i < view->alert_count; i++) {
		const struct alert *alert = view->alerts[i];

		if (strcmp(alert->id, id) != 0)
			continue;
		require(strstr(alert->message, part) || strstr(alert->remedy, part), "%s says: %s", id,
			alert->message);
		return;
	}
	require(false, "no alert %s", id);
}

static void unlike_packs_on_a_prx_are_used_to_their_end(void **state)
{
	static const char *const keys[] = { "", "battery = { cells = 3; };", "battery = { cells = 4; };",
					    "battery = { cells = 7; };" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		start_world(PRX_WORLD "add pack a charger=main bay=0 cells=4 capacity=1000mAh charge=15%;"
				      "add pack b charger=main bay=1 cells=3 capacity=1000mAh charge=70%",
			    "prx", keys[i], "shutdown = { runtime_below = \"1 min\"; };");
		assert_int_equal(pack_reading(0, SMBC_READING_CELL_COUNT), 4);
		assert_int_equal(pack_reading(1, SMBC_READING_CELL_COUNT), 3);
		assert_int_equal(view_now()->alert_count, 0);
		order("mains off");
		RUN_UNTIL(machine.shutdowns > 0, HOURS(1));
		assert_in_range(pack_truth(1).charge_percent, 8, 30);
	}
}

static void the_floor_guards_a_prx_pack_of_more_cells_than_configured(void **state)
{
	start_world(PRX_WORLD "add pack a charger=main cells=4 capacity=1000mAh charge=30% gauge_charge=90%",
		    "prx", "battery = { cells = 3; };", "");
	order("mains off");
	RUN_UNTIL(machine.shutdowns > 0, HOURS(1));
	assert_true(pack_truth(0).charge_percent > 1);
}

static void a_full_pack_on_a_prx_shows_its_cells_by_its_voltage(void **state)
{
	start_world(PRX_WORLD "add pack a charger=main cells=3 capacity=1000mAh charge=99%", "prx",
		    "battery = { cells = 4; };", "");
	RUN_UNTIL(strcmp(state_of(0), "full") == 0, HOURS(1));
	daemon_stop();
	daemon_start();
	run_for(SECONDS(10));
	order("mains off");
	RUN_UNTIL(machine.shutdowns > 0, HOURS(1));
	assert_true(pack_truth(0).charge_percent < 20);
}

static void like_packs_on_a_prx_are_still_compared(void **state)
{
	start_world(PRX_WORLD "add pack a charger=main bay=0 cells=4 charge=60%;"
			      "add pack b charger=main bay=1 cells=3 charge=5%;"
			      "add pack c charger=main bay=2 cells=4 charge=30%",
		    "prx", "", "");
	expect_alert("imbalance", "main-3 is at");
}

static void a_latched_prx_bay_is_not_shown_as_charging(void **state)
{
	start_world(PRX_WORLD "add pack a model=dumb charger=main cells=4 charge=50% failed=yes", "prx",
		    "battery = { gauge = \"none\"; };", "shutdown = { after = \"5 min\"; };");
	assert_string_not_equal(state_of(0), "charging");
	RUN_UNTIL(has_alert("charge-stalled"), MINUTES(4));
	assert_true(charger_truth(0).stalled);
	assert_string_equal(state_of(0), "idle");
	assert_non_null(strstr(reason_of(0), "latched"));

	order("pack a failed=no");
	run_for(MINUTES(20));
	expect_alert("charge-stalled", "take the pack out");
	order("pack a remove; advance 2s; pack a insert");
	RUN_UNTIL(!has_alert("charge-stalled"), SECONDS(20));
	assert_string_equal(state_of(0), "charging");
}

static void a_prx_without_headroom_names_its_supply(void **state)
{
	for (int scaled = 0; scaled <= 1; scaled++) {
		start_world(PRX_WORLD "supply voltage=19V; add pack a charger=main cells=4 charge=60%", "prx",
			    scaled ? PRX_SCALES : "", "");
		run_for(MINUTES(20));
		expect_alert(scaled ? "input-too-low" : "charge-stalled", "4 V above");
		assert_non_null(strstr(reason_of(0), "4 V above"));
		order("supply voltage=21V");
		RUN_UNTIL(view_now()->alert_count == 0, SECONDS(20));
	}
	order("supply voltage=43V");
	RUN_UNTIL(has_alert("input-over-voltage"), SECONDS(20));
}

static void a_prx_cautions_against_values_beyond_its_ratings(void **state)
{
	start_world(PRX_WORLD "add pack a charger=main cells=4", "prx", PRX_SCALES, "");
	assert_int_equal(set("charge_current_limit_counts", "65535"), -ECANCELED);
	assert_non_null(strstr(answer.text, "5 A"));
	assert_int_equal(set("charge_current_limit_counts", "1000"), 0);

	start_world(PRX_WORLD "add pack a charger=main cells=4", "prx",
		    PRX_SCALES "mains_threshold = \"45 V\";", "");
	expect_alert("setting-caution", "42 V");
}

static void a_dumb_pack_has_a_temperature_only_with_a_scale(void **state)
{
	static const char world[] = PRX_WORLD "add pack a model=dumb charger=main cells=4 temperature=40C";

	start_world(world, "prx", "", "");
	assert_false(known(pack_reading(0, SMBC_READING_TEMPERATURE)));
	start_world(world, "prx", "scale = { temperature = \"0.5 C\"; };", "");
	assert_in_range(pack_reading(0, SMBC_READING_TEMPERATURE), 39500, 40500);
	start_world(world, "prx", "scale = { temperature = \"0.1 C\"; temperature_offset = \"-40 C\"; };",
		    "");
	assert_int_equal(pack_reading(0, SMBC_READING_TEMPERATURE), 22600);
}

static void a_silent_smart_pack_on_a_prx_stays_silent_through_a_restart(void **state)
{
	start_world(PRX_WORLD "add pack a charger=main cells=4", "prx", "", "");
	order("charger main smbus_errors=0x1");
	daemon_stop();
	daemon_start();
	RUN_UNTIL(has_alert("battery-silent"), SECONDS(30));
	assert_false(view_now()->is_protected);

	start_world(PRX_WORLD "charger main dumb_error=yes; add pack a model=dumb charger=main cells=4",
		    "prx", "", "shutdown = { after = \"5 min\"; };");
	assert_true(view_now()->is_protected);
}

static void a_level_2_charger_on_its_wake_up_current_is_not_shown_as_charging(void **state)
{
	START(.model = "sbs", .orders = "charger main level=2 lenient_reads=yes reset", .charger_keys = "");
	RUN_UNTIL(has_alert("charge-stalled"), MINUTES(3));
	assert_in_range(pack_truth(0).current_ma, 90, 100);
	assert_string_equal(state_of(0), "idle");
	assert_non_null(strstr(reason_of(0), "Not charging: the charger gives only its wake-up current"));

	order("pack main broadcasts=yes");
	RUN_UNTIL(!has_alert("charge-stalled"), MINUTES(1));
	machine.events[EVENT_ALERT_RAISED] = 0;
	run_for(HOURS(3));
	assert_true(pack_truth(0).charge_percent > 94);
	assert_int_equal(machine.events[EVENT_ALERT_RAISED], 0);
}

static void each_pack_has_its_makers_timer_or_none(void **state)
{
	static const struct {
		const char *model, *orders;
		int64_t timeout_us;
	} packs[] = {
		{ "pmm35", "", HOURS(18) },   { "none", "pack main device_name=RRC3570", HOURS(18) },
		{ "bq25710", "", HOURS(15) }, { "bq25730", "", HOURS(15) },
		{ "pmm240", "", UNKNOWN },    { "prx", "", UNKNOWN },
		{ "sbs", "", UNKNOWN },       { "none", "", UNKNOWN },
	};
	struct timer_view timer;

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++) {
		START(.model = packs[i].model, .orders = packs[i].orders);
		run_for(SECONDS(10));
		view_charge_timer(view_now(), 0, &timer);
		assert_int_equal(timer.timeout_us, packs[i].timeout_us);
		assert_int_equal(timer.due, known(packs[i].timeout_us));
	}
}

static void a_reset_comes_before_a_ti_gauges_timeout_whatever_the_config(void **state)
{
	START(.model = "bq25710", .config = "cto = { after_charging = \"17 h\"; };");
	run_for(SECONDS(10));
	charge_timer_note_reset(policy_now(), POLICY->packs, RESET_BY_DISCHARGE);
	assert_false(charge_timer_is_due(POLICY, POLICY->packs));
	POLICY->packs->history->charged_us = HOURS(14);
	assert_true(charge_timer_is_due(POLICY, POLICY->packs));
}

static void a_stall_is_blamed_on_no_timer_that_the_pack_lacks(void **state)
{
	START(.model = "none", .orders = "pack main timer=18h");
	RUN_UNTIL(has_alert("charge-stalled"), MINUTES(20));
	assert_false(has_alert("charge-timed-out"));

	START(.model = "none", .orders = "pack main timer=18h device_name=RRC3570");
	RUN_UNTIL(has_alert("charge-timed-out"), MINUTES(20));
	expect_alert("charge-timed-out", "that: unplug mains");
}

static void a_boosting_pmm35_shows_the_whole_load_and_names_its_limit(void **state)
{
	START(.packs = 1, .orders = "load 100W; pack a charge=50%",
	      .charger_keys = "input_current_limit = \"3.17 A\";", .config = NO_CTO);
	RUN_UNTIL(has_alert("draining"), MINUTES(1));
	run_for(SECONDS(20));
	expect_alert("draining", "boosts");
	assert_in_range(view_now()->load_mw, 95000, 105000);
	assert_in_range(view_now()->expected_runtime_us, MINUTES(27), MINUTES(33));
}

static void a_pmm35_warns_of_an_input_outside_its_ratings(void **state)
{
	static const struct {
		const char *orders, *id, *words;
	} inputs[] = {
		{ "supply voltage=30V", "input-over-voltage", "26 V" },
		{ "supply voltage=36V", "input-over-voltage", "35 V" },
		{ "supply voltage=16V", "input-too-low", "19 V" },
		{ "load 100W", "input-limit-exceeded", "4.16 A" },
		{ "load 500W", "input-over-current", "20 A" },
	};

	START(.packs = 1, .orders = "supply current=40A", .charger_keys = "input_current_limit = \"3.17 A\";",
	      .config = NO_CTO);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	for (size_t i = 0; i < ARRAY_SIZE(inputs); i++) {
		order("supply voltage=26V; load 80W");
		run_for(SECONDS(30));
		assert_int_equal(view_now()->alert_count, 0);
		order("supply voltage=24V; %s", inputs[i].orders);
		RUN_UNTIL(has_alert(inputs[i].id), SECONDS(30));
		expect_alert(inputs[i].id, inputs[i].words);
	}
}

static void a_supply_without_room_for_the_pmm35s_accuracy_draws_a_caution(void **state)
{
	for (int roomy = 0; roomy <= 1; roomy++) {
		START(.packs = 1,
		      .orders =
			      roomy ? "supply current=1.25A; load 5W; charger a input_error=25% "
				      "input_step=10mA"
				    : "supply current=1A; load 5W; charger a input_error=25% input_step=10mA",
		      .charger_keys = "input_current_limit = \"1 A\";",
		      .config = roomy ? "supply = { current = \"1.25 A\"; };"
				      : "supply = { current = \"1 A\"; };");
		run_for(SECONDS(10));
		assert_int_equal(sim_power(machine.world).supply_ma > (roomy ? 1251 : 1001), !roomy);
		assert_int_equal(has_alert("supply-tight"), !roomy);
	}
}

static void any_limit_that_prevents_balancing_draws_a_caution(void **state)
{
	START(.packs = 1, .charger_keys = "charge_limit = \"50%\";");
	run_for(SECONDS(10));
	expect_alert("setting-caution", "balance");
	allowed.flash_writes++;
	assert_int_equal(set("charge_limit", "80%"), 0);
	RUN_UNTIL(!has_alert("setting-caution"), SECONDS(10));

	START(.packs = 1, .orders = "charger a charge_limit=60");
	run_for(SECONDS(10));
	expect_alert("setting-caution", "balance");

	START(.model = "bq25710", .charger_keys = "mode = \"relay\"; charge_voltage_limit = \"3.9 V/cell\";");
	run_for(SECONDS(10));
	expect_alert("setting-caution", "balance");
}

static void a_pmm240_without_an_input_limit_is_warned_of(void **state)
{
	START(.model = "pmm240", .charger_keys = "");
	run_for(SECONDS(5));
	expect_alert("no-input-limit", "input_current_limit");
	assert_int_equal(set("input_current_limit", "3.17 A"), 0);
	RUN_UNTIL(!has_alert("no-input-limit"), SECONDS(5));

	START(.model = "pmm240", .charger_keys = "", .config = "supply = { current = \"3.42 A\"; };");
	run_for(SECONDS(5));
	assert_false(has_alert("no-input-limit"));
}

static void each_set_of_a_pmm240s_limit_reaches_its_eeprom(void **state)
{
	START(.model = "pmm240");
	run_for(SECONDS(5));

	unsigned writes = charger_truth(0).flash_writes;
	allowed.flash_writes = writes + 2;
	for (unsigned i = 1; i <= 2; i++) {
		order("charger main input_limit=16128; mains %s", i == 1 ? "on" : "off");
		run_for(SECONDS(5));
		assert_int_equal(set("input_current_limit", "3.17 A"), 0);
		run_for(SECONDS(5));
		order("mains on");
		run_for(MINUTES(1));
		assert_int_equal(charger_truth(0).flash_writes, writes + i);
	}
	daemon_stop();
	order("charger main reset");
	assert_int_equal(charger_truth(0).input_limit_ma, 3170);
	daemon_start();
	run_for(MINUTES(5));
}

static void a_pmm240_limit_that_did_not_take_shows_in_the_packs_current(void **state)
{
	static const char *const keys[] = { "input_current_limit = \"3 A\"; charge_current_limit = \"1 A\";",
					    "input_current_limit = \"1 A\";" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		START(.model = "pmm240", .orders = "load 2W; charger main tolerance=250mA",
		      .charger_keys = keys[i]);
		run_for(MINUTES(2));
		assert_false(has_alert("limit-not-kept"));
		order("charger main input_limit=16128 charge_current_limit=6200");
		RUN_UNTIL(has_alert("limit-not-kept"), MINUTES(1));
	}
}

static void a_pmm240_that_stalls_names_a_low_supply(void **state)
{
	START(.model = "pmm240", .orders = "supply voltage=17V");
	run_for(MINUTES(20));
	expect_alert("charge-stalled", "1 V above");
	assert_false(has_alert("charge-timed-out"));
}

static void a_pmm240_that_shares_its_wires_is_warned_of(void **state)
{
	START(.world = "add bus 1; supply voltage=19V; add charger a model=pmm240; add pack a cells=4",
	      .config = "chargers = ({ name = \"a\"; model = \"pmm240\"; bus = 1; },"
			"{ name = \"b\"; model = \"mm3538\"; bus = 1; battery = { gauge = \"none\"; }; });");
	run_for(SECONDS(5));
	expect_alert("bus-shared", "\"b\"");
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(unlike_packs_on_a_prx_are_used_to_their_end),
		SCENARIO(the_floor_guards_a_prx_pack_of_more_cells_than_configured),
		SCENARIO(a_full_pack_on_a_prx_shows_its_cells_by_its_voltage),
		SCENARIO(like_packs_on_a_prx_are_still_compared),
		SCENARIO(a_latched_prx_bay_is_not_shown_as_charging),
		SCENARIO(a_prx_without_headroom_names_its_supply),
		SCENARIO(a_prx_cautions_against_values_beyond_its_ratings),
		SCENARIO(a_dumb_pack_has_a_temperature_only_with_a_scale),
		SCENARIO(a_silent_smart_pack_on_a_prx_stays_silent_through_a_restart),
		SCENARIO(a_level_2_charger_on_its_wake_up_current_is_not_shown_as_charging),
		SCENARIO(each_pack_has_its_makers_timer_or_none),
		SCENARIO(a_reset_comes_before_a_ti_gauges_timeout_whatever_the_config),
		SCENARIO(a_stall_is_blamed_on_no_timer_that_the_pack_lacks),
		SCENARIO(a_boosting_pmm35_shows_the_whole_load_and_names_its_limit),
		SCENARIO(a_pmm35_warns_of_an_input_outside_its_ratings),
		SCENARIO(a_supply_without_room_for_the_pmm35s_accuracy_draws_a_caution),
		SCENARIO(any_limit_that_prevents_balancing_draws_a_caution),
		SCENARIO(a_pmm240_without_an_input_limit_is_warned_of),
		SCENARIO(each_set_of_a_pmm240s_limit_reaches_its_eeprom),
		SCENARIO(a_pmm240_limit_that_did_not_take_shows_in_the_packs_current),
		SCENARIO(a_pmm240_that_stalls_names_a_low_supply),
		SCENARIO(a_pmm240_that_shares_its_wires_is_warned_of),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
