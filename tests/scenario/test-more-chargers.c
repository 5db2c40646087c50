/* Several packs behind one inhibit, and a charger that is silent on battery. */
#include "scenario.h"

static struct answer answer;

static void ship(size_t bay)
{
	allowed.shipping[bay] = true;
	require(COMMAND(ship_start(policy, &policy->packs[bay], false, &answer)) == 0, "%s", answer.text);
}

static void finish_procedure(void)
{
	RUN_UNTIL(procedure_is_over(), MINUTES(5));
	require(POLICY->last_procedure.result == RESULT_DONE, "%s", POLICY->last_procedure.message);
}

static void one_pack_is_shipped_while_the_other_protects(void **state)
{
	START(.model = "ltc1760");
	run_for(SECONDS(20));
	order("mains off");
	run_for(SECONDS(40));
	ship(1);
	while (!procedure_is_over()) {
		run_for(SECONDS(1));
		assert_true(policy_protects(POLICY));
	}
	finish_procedure();
	assert_true(pack_truth(1).shipped && !pack_truth(0).shipped);
	assert_int_equal(COMMAND(ship_start(policy, &policy->packs[0], false, &answer)), -EPERM);
}

static void a_doubt_stays_with_its_bay_through_a_restart(void **state)
{
	START(.model = "ltc1760");
	run_for(SECONDS(20));
	ship(1);
	RUN_UNTIL(pack_truth(1).shipping_pending, SECONDS(20));
	daemon_kill();
	daemon_start();
	RUN_UNTIL(POLICY->ready, SECONDS(5));
	assert_true(pack_may_switch_off(&POLICY->packs[1]) && !pack_may_switch_off(&POLICY->packs[0]));
	run_for(MINUTES(2));
	rules_check_recovered();
	assert_true(pack_truth(0).current_ma > 100 && pack_truth(1).current_ma > 100);
}

static void spare_bays_are_not_taken_for_shipped_packs(void **state)
{
	START(.model = "ltc1760", .orders = "pack main-2 remove; pack main-1 charge=8%");
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_DARK, MINUTES(5));
	order("mains on");
	RUN_UNTIL(machine.state == MACHINE_UP, MINUTES(1));
	run_for(SECONDS(50));
	FOREACH_PACK(POLICY, pack)
		assert_false(shipping_is_under_way(pack));
	assert_true(pack_truth(0).current_ma > 100);
}

static void waking_one_pack_wakes_both(void **state)
{
	START(.model = "ltc1760");
	run_for(SECONDS(20));
	for (size_t bay = 0; bay < 2; bay++) {
		ship(bay);
		finish_procedure();
	}
	run_for(MINUTES(5));
	assert_true(pack_truth(0).shipped && pack_truth(1).shipped);
	assert_int_equal(COMMAND(wake_start(policy, &policy->packs[1], &answer)), 0);
	finish_procedure();
	run_for(SECONDS(20));
	assert_true(pack_truth(0).current_ma > 100 && pack_truth(1).current_ma > 100);
	assert_false(has_alert("woke-from-shipping"));
}

static void charge_timers_are_reset_by_shipping_each_in_turn(void **state)
{
	START(.model = "ltc1760");
	run_for(SECONDS(20));
	allow_shipping_of_all();
	require(COMMAND(cto_reset_start(policy, true, &answer)) == 0, "%s", answer.text);
	while (!procedure_is_over()) {
		run_for(SECONDS(1));
		assert_true(policy_protects(POLICY));
	}
	finish_procedure();
	assert_true(pack_truth(0).times_shipped == 1 && pack_truth(1).times_shipped == 1);
}

static void an_alarm_stops_the_others_only_if_its_pack_is_still_charged(void **state)
{
	START(.model = "sbs-manager");
	order("pack main-2 0x16=0x1080");
	run_for(MINUTES(1));
	assert_true(pack_truth(0).current_ma > 100 && pack_truth(1).current_ma < 1);

	/* This manager is too slow to hear it, and the gauge hides the current. */
	START(.model = "sbs-manager", .orders = "charger main poll=1min");
	order("pack main-3 0x16=0x1080 0x0a=0");
	RUN_UNTIL(charger_truth(0).inhibited, SECONDS(25));
	assert_non_null(strstr(reason_of(0), "too hot"));
}

static void the_charge_limit_goes_by_the_emptiest_pack(void **state)
{
	START(.model = "ltc1760", .charger_keys = "charge_limit = \"80%\";",
	      .orders = "pack main-1 charge=85%; pack main-2 charge=78%");
	RUN_UNTIL(charger_truth(0).inhibited, HOURS(1));
	assert_in_range((int)pack_truth(1).charge_percent, 79, 80);

	START(.model = "ltc1760", .charger_keys = "charge_limit = \"4 V/cell\";",
	      .orders = "pack main-1 remove; pack main-2 charge=95%");
	RUN_UNTIL(charger_truth(0).inhibited, MINUTES(1));
}

static void silence_on_battery_is_no_fault_and_settings_come_back(void **state)
{
	START(.model = "bq24735");
	run_for(MINUTES(1));
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	run_for(SECONDS(5));

	unsigned alerts = alert_events();
	order("mains off");
	RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(2));
	run_for(MINUTES(3));
	daemon_stop();
	daemon_start();
	run_for(MINUTES(3));
	assert_true(policy_protects(POLICY));
	order("mains on");
	run_for(SECONDS(3));
	assert_true(charger_truth(0).inhibited);
	assert_int_equal(charger_truth(0).input_limit_ma, 3200);
	run_for(MINUTES(2));
	assert_int_equal(alert_events(), alerts);
}

static void silence_on_mains_is_a_fault_and_no_outage(void **state)
{
	START(.model = "bq24725a", .orders = "pack main charge=100%");
	run_for(MINUTES(1));
	order("fault nack charger=main");
	run_for(MINUTES(5));
	assert_true(has_alert("charger-silent"));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	order("mains off");
	RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(2));
}

static void acok_tells_an_outage_that_a_hung_gauge_hides(void **state)
{
	START(.model = "bq24725a", .charger_keys = "pins = { acok = \"gpiochip0:5\"; };",
	      .orders = "add gpio gpiochip0; pin gpiochip0:5 wire=main.acok; pack main charge=100%");
	run_for(MINUTES(1));
	order("pack main frozen=yes; mains off");
	RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(2));
}

static void a_dead_daemon_ends_a_relayed_charge(void **state)
{
	static const char *const models[] = { "bq25713", "bq25703a", "bq24780s", "bq24725a", "bq24735" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		START(.model = models[i], .charger_keys = "mode = \"relay\";");
		RUN_UNTIL(pack_truth(0).current_ma > 1000 &&
				  POLICY->units->desired.relay.action == RELAY_PASS,
			  SECONDS(30));
		run_for(SECONDS(30));
		daemon_kill();
		RUN_UNTIL(pack_truth(0).current_ma < 1, SECONDS(176));
		assert_int_equal(charger_truth(0).watchdog_expiries, 1);
	}
}

static void a_self_test_runs_in_learn_mode(void **state)
{
	static const char *const models[] = { "bq25713", "bq25703a", "bq24780s", "bq24725a", "bq24735" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		START(.model = models[i]);
		run_for(SECONDS(30));
		require(COMMAND(self_test_start(policy, &answer)) == 0, "%s", answer.text);
		RUN_UNTIL(pack_truth(0).current_ma < -500, SECONDS(5));
		finish_procedure();
		RUN_UNTIL(pack_truth(0).current_ma > 100, SECONDS(15));
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(one_pack_is_shipped_while_the_other_protects),
		SCENARIO(a_doubt_stays_with_its_bay_through_a_restart),
		SCENARIO(spare_bays_are_not_taken_for_shipped_packs),
		SCENARIO(waking_one_pack_wakes_both),
		SCENARIO(charge_timers_are_reset_by_shipping_each_in_turn),
		SCENARIO(an_alarm_stops_the_others_only_if_its_pack_is_still_charged),
		SCENARIO(the_charge_limit_goes_by_the_emptiest_pack),
		SCENARIO(silence_on_battery_is_no_fault_and_settings_come_back),
		SCENARIO(silence_on_mains_is_a_fault_and_no_outage),
		SCENARIO(acok_tells_an_outage_that_a_hung_gauge_hides),
		SCENARIO(a_dead_daemon_ends_a_relayed_charge),
		SCENARIO(a_self_test_runs_in_learn_mode),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
