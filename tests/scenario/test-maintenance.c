/* Shipping, the charge timer, balance, gentle charging and the self-test. */
#include "policy/explain/charging.h"
#include "scenario.h"

static struct answer answer;

static void finish_procedure(enum procedure_result result)
{
	RUN_UNTIL(procedure_is_over(), MINUTES(20));
	require(POLICY->last_procedure.result == result, "%s", POLICY->last_procedure.message);
}

static int set(size_t unit, const char *name, const char *value)
{
	int index = command_find_setting(&POLICY->units[unit], name, &answer);

	return COMMAND(command_set(policy, &policy->units[unit], index, value, false, &answer));
}

static void a_shipped_pack_stays_so_across_restarts_until_woken(void **state)
{
	static const char *const doubts[] = { "pack a ship_delays=ti", "charger a sees_shipped=no",
					      "charger a break_pairs=5" };

	for (size_t i = 0; i < ARRAY_SIZE(doubts); i++) {
		SET_TEXT(machine.context, "%s", doubts[i]);
		START(.packs = 2, .orders = doubts[i]);
		allowed.shipping[0] = true;
		assert_int_equal(COMMAND(ship_start(policy, &policy->packs[0], false, &answer)), 0);
		finish_procedure(RESULT_DONE);
		allowed.shipping[0] = false;

		daemon_stop();
		daemon_start();
		run_for(MINUTES(1));
		machine_reboot(MINUTES(1));
		run_for(MINUTES(1));
		assert_true(pack_truth(0).shipped && charger_truth(0).polling);
		assert_string_equal(explain_pack_state(POLICY, &POLICY->packs[0]), "shipping");
		assert_int_equal(pack_truth(1).writes, 0);

		assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), 0);
		finish_procedure(RESULT_DONE);
		run_for(SECONDS(20));
		assert_true(pack_truth(0).current_ma > 100);
		assert_int_equal(machine.events[EVENT_BATTERY_REMOVED], 0);
	}
}

static void a_lost_shipping_command_is_sent_again(void **state)
{
	START(.packs = 1, .orders = "fault drop pack=a only=writes register=0x00 times=1");
	allowed.shipping[0] = true;
	assert_int_equal(COMMAND(ship_start(policy, NULL, false, &answer)), 0);
	finish_procedure(RESULT_DONE);
	assert_int_equal(POLICY->packs[0].shipment.attempts, 2);

	START(.packs = 1, .orders = "pack a ignores_shipping=yes");
	assert_int_equal(COMMAND(ship_start(policy, NULL, false, &answer)), 0);
	finish_procedure(RESULT_FAILED);
	run_for(SECONDS(10));
	assert_true(!charger_truth(0).inhibited && charger_truth(0).polling);
}

static void the_only_source_of_power_is_not_shipped(void **state)
{
	START(.packs = 2);
	order("mains off");
	run_for(SECONDS(3));
	assert_int_equal(COMMAND(ship_start(policy, NULL, false, &answer)), -EPERM);
	assert_non_null(strstr(answer.text, "--poweroff"));

	allowed.shipping[0] = true;
	assert_int_equal(COMMAND(ship_start(policy, &policy->packs[0], false, &answer)), 0);
	finish_procedure(RESULT_DONE);
	assert_int_equal(COMMAND(ship_start(policy, &policy->packs[1], false, &answer)), -EPERM);
	assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), -EPERM);
}

static void a_reset_shows_as_no_outage_under_each_reading_of_the_datasheet(void **state)
{
	static const char *const doubts[] = { "charger a ac_present_when_open=no",
					      "charger a path_readback=yes",
					      "pack a timer_reset=charge; load 4W",
					      "pack a timer_reset=current" };

	for (size_t i = 0; i < ARRAY_SIZE(doubts); i++) {
		SET_TEXT(machine.context, "%s", doubts[i]);
		START(.packs = 1, .orders = doubts[i]);
		order("pack a timer=13h");
		run_for(MINUTES(59));
		assert_int_equal(machine.events[EVENT_PROCEDURE_STARTED], 0);
		RUN_UNTIL(machine.events[EVENT_PROCEDURE_STARTED] == 1, MINUTES(2));
		finish_procedure(RESULT_DONE);
		run_for(MINUTES(1));
		assert_true(pack_truth(0).charge_timer_us < MINUTES(2));
		assert_int_equal(machine.events[EVENT_MAINS_LOST] + machine.events[EVENT_ALERT_RAISED], 0);
	}
}

static void a_pack_behind_a_fuller_neighbour_is_reset_by_shipping(void **state)
{
	START(.packs = 2, .orders = "pack a charge=90% timer=13h; pack b charge=82% timer=13h");
	allowed.shipping[1] = true;
	assert_int_equal(COMMAND(cto_reset_start(policy, true, &answer)), 0);
	finish_procedure(RESULT_DONE);
	assert_int_equal(pack_truth(1).times_shipped, 1);
	assert_true(pack_truth(0).charge_timer_us < MINUTES(2) && pack_truth(1).charge_timer_us < MINUTES(2));
	assert_int_equal(machine.events[EVENT_ALERT_RAISED] + machine.events[EVENT_BATTERY_REMOVED], 0);
}

static void a_single_pack_is_shipped_for_a_reset_only_if_the_config_asks(void **state)
{
	START(.packs = 1, .orders = "supply bypass=yes");
	machine_hurry(MINUTES(1));
	run_for(DAYS(10));
	assert_true(has_alert("cto-reset-failed"));
	assert_in_range(machine.events[EVENT_PROCEDURE_STARTED], 2, 4);

	START(.packs = 1, .orders = "supply bypass=yes; pack a timer=13h",
	      .config = "cto = { method = \"shipping\"; };");
	allowed.shipping[0] = true;
	assert_int_equal(COMMAND(cto_reset_start(policy, true, &answer)), 0);
	finish_procedure(RESULT_DONE);
	assert_true(pack_truth(0).charge_timer_us < MINUTES(1));
}

static void a_reset_waits_for_enough_charge(void **state)
{
	START(.packs = 1, .orders = "pack a charge=40%");
	assert_int_equal(COMMAND(cto_reset_start(policy, true, &answer)), -EPERM);
	assert_non_null(strstr(answer.text, "50%"));
	assert_int_equal(charger_truth(0).input_open, false);
}

static void a_pack_that_has_timed_out_is_recognised_and_recovered(void **state)
{
	START(.packs = 1, .orders = "pack a charge=30% timer=1079min");
	RUN_UNTIL(pack_truth(0).timed_out, MINUTES(5));
	RUN_UNTIL(has_alert("charge-timed-out"), MINUTES(30));
	RUN_UNTIL(!pack_truth(0).timed_out, HOURS(1));
	run_for(MINUTES(2));
	assert_true(pack_truth(0).current_ma > 100);
	assert_false(has_alert("charge-timed-out"));
}

static int64_t used_us(size_t pack)
{
	return charge_timer_used_us(POLICY, &POLICY->packs[pack]);
}

static void the_count_follows_the_pack_and_errs_high(void **state)
{
	START(.packs = 2, .orders = "pack a serial=1 charge=30%; pack b serial=2 charge=30%",
	      .config = NO_CTO);
	assert_true(used_us(0) >= HOURS(12));
	order("mains off");
	run_for(MINUTES(1));
	order("mains on");
	run_for(MINUTES(20));
	assert_in_range(used_us(0), pack_truth(0).charge_timer_us - SECONDS(5), MINUTES(21));

	/* Killed with a count that it had not saved, and off for a while. */
	daemon_kill();
	run_for(MINUTES(10));
	machine_boot();
	run_for(SECONDS(10));
	assert_in_range(used_us(0), pack_truth(0).charge_timer_us - SECONDS(5), MINUTES(32));

	order("pack a remove serial=3 insert; pack b remove serial=1 insert");
	run_for(SECONDS(20));
	assert_true(used_us(0) >= HOURS(12));
	assert_true(used_us(1) < HOURS(1));
}

static void leaders_wait_for_a_pack_that_is_catching_up(void **state)
{
	unsigned changes = 0;
	bool held = false;

	START(.packs = 2, .orders = "pack a charge=70%; pack b charge=30%", .config = NO_CTO);
	run_for(SECONDS(10));
	assert_true(charger_truth(0).inhibited && !charger_truth(1).inhibited && has_alert("imbalance"));
	assert_non_null(strstr(reason_of(0), "balance"));

	for (int minute = 0; minute < 180; minute++) {
		changes += charger_truth(0).inhibited != held;
		held = charger_truth(0).inhibited;
		run_for(MINUTES(1));
	}
	assert_int_equal(changes, 2);
	assert_true(pack_truth(0).charge_percent > 95 && pack_truth(1).charge_percent > 95);
	assert_false(has_alert("imbalance"));
}

static void no_leader_is_held_below_the_reserve_or_in_vain(void **state)
{
	static const char *const worlds[] = {
		"pack a charge=35%; pack b charge=5%",
		"pack a charge=70%; pack b charge=30% failed=yes",
		"pack a charge=70%; pack b charge=30% request_current=0A",
	};

	for (size_t i = 0; i < ARRAY_SIZE(worlds); i++) {
		START(.packs = 2, .orders = worlds[i], .config = NO_CTO);
		run_for(MINUTES(2));
		require(!charger_truth(0).inhibited, "a is held with %s", worlds[i]);
	}

	START(.packs = 2, .orders = "pack a charge=70%; pack b charge=30% gauge_charge=30%",
	      .config = NO_CTO);
	run_for(MINUTES(2));
	assert_true(charger_truth(0).inhibited);
	run_for(MINUTES(30));
	assert_false(charger_truth(0).inhibited);
}

static void stopping_the_daemon_lifts_a_balance_hold(void **state)
{
	START(.packs = 2, .orders = "pack a charge=70%; pack b charge=30%");
	RUN_UNTIL(charger_truth(0).inhibited, SECONDS(20));
	daemon_kill();
	daemon_recover();
	assert_false(charger_truth(0).inhibited);
}

static void unequal_packs_are_named(void **state)
{
	static const struct {
		const char *orders, *id;
	} cases[] = {
		{ "pack b health=70%", "unequal-health" },
		{ "pack b date=2019-01-01", "unequal-age" },
		{ "pack b cycles=500", "unequal-age" },
		{ "pack b device_name=OTHER", "unequal-type" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct alert_list *alerts;

		START(.packs = 3, .orders = cases[i].orders);
		alerts = &POLICY->units[1].alerts;
		require(has_alert(cases[i].id) && alerts->count == 1, "no %s on b", cases[i].id);
		assert_non_null(strstr(alerts->alerts[0].message, "change b"));
	}

	START(.packs = 2, .charger_keys = "battery = { max_discharge_current = \"4 A\"; };");
	assert_false(has_alert("overload"));
	order("load 150W");
	RUN_UNTIL(has_alert("overload"), SECONDS(20));
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EPERM);
}

static void the_supply_is_shared_out_and_never_overbooked(void **state)
{
	START(.packs = 2, .orders = "supply current=5A; pack a charge=20%; pack b charge=20%",
	      .config = "supply = { current = \"5 A\"; };");
	assert_in_range(charger_truth(0).input_limit_ma, 2260, 2500);
	assert_in_range(charger_truth(1).input_limit_ma, 2260, 2500);
	assert_int_equal(set(0, "input_current_limit", "6 A"), -ERANGE);
	assert_int_equal(set(0, "input_current_limit", "4.8 A"), -ERANGE);

	allowed.flash_writes++;
	assert_int_equal(set(0, "input_current_limit", "4 A"), 0);
	run_for(SECONDS(2));
	assert_true(charger_truth(0).input_limit_ma + charger_truth(1).input_limit_ma <= 5000);
}

static void a_full_charge_reverts_by_itself(void **state)
{
	/* Once with the limit in the config, and once with a limit that only the charger holds. */
	for (int configured = 0; configured <= 1; configured++) {
		START(.packs = 1,
		      .orders = "pack a charge=78%; charger a charge_limit=80 recharge_threshold=70",
		      .charger_keys = configured ? "charge_limit = \"80%\"; recharge_below = \"70%\";" : "",
		      .config = NO_CTO);
		run_for(MINUTES(20));
		assert_true(pack_truth(0).charge_percent < 81);
		assert_non_null(strstr(reason_of(0), "80%"));

		allowed.flash_writes = 4;
		assert_int_equal(COMMAND(command_charge(policy, policy->units, "full", &answer)), 0);
		run_for(MINUTES(5));
		machine_reboot(MINUTES(1));
		RUN_UNTIL(charger_truth(0).charge_limit == 80 && charger_truth(0).recharge_threshold == 70,
			  HOURS(4));
		assert_true(pack_truth(0).charge_percent > 97);
		run_for(SECONDS(10));
		assert_int_equal(
			POLICY->units[0].settings[wanted_index(POLICY->units, "charge_limit")].origin,
			configured ? ORIGIN_CONFIG : ORIGIN_DEVICE);
	}
}

static void a_flash_that_takes_nothing_is_not_worn_out(void **state)
{
	machine_build(&(struct setup){ .packs = 1,
				       .orders = "charger a flash_fails=yes",
				       .charger_keys = "input_current_limit = \"3 A\";",
				       .config = NO_CTO });
	allowed.flash_writes = 6;
	machine_boot();
	machine_hurry(MINUTES(1));
	run_for(DAYS(2));
	assert_true(has_alert("setting-failed") || has_alert("flash-write-error"));
}

static void the_self_test_measures_sag_and_runtime(void **state)
{
	const struct test_record *record = &machine.service.engine.saved.last_test;

	START(.packs = 1, .orders = "pack a charge=100% resistance=200mOhm; load 56W");
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	finish_procedure(RESULT_DONE);
	/* About 2 A through 200 mOhm, and 100.8 Wh at 56 W. */
	assert_in_range(record->sag_mv, 350, 480);
	assert_in_range(record->runtime_us, MINUTES(100), MINUTES(115));

	order("pack a resistance=3000mOhm; load 68W");
	run_for(SECONDS(20));
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	finish_procedure(RESULT_FAILED);
	run_for(SECONDS(10));
	assert_true(has_alert("self-test-failed"));
}

static void ageing_or_more_load_raises_the_runtime_alert(void **state)
{
	static const char *const changes[] = { "load 120W", "pack a health=25%" };

	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		START(.packs = 1, .orders = "pack a charge=100%",
		      .config = "shutdown = { required_runtime = \"1 h\"; };");
		run_for(MINUTES(1));
		assert_false(has_alert("runtime-short"));
		order("%s", changes[i]);
		RUN_UNTIL(has_alert("runtime-short"), MINUTES(2));
	}
}

static void a_gauge_that_has_lost_its_capacity_gets_advice_not_a_verdict(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100%");
	order("pack a health=45%% max_error=101");
	RUN_UNTIL(has_alert("learning-cycle"), MINUTES(2));
	assert_true(POLICY->packs[0].usable && policy_protects(POLICY));
	assert_false(has_alert("battery-failed") || has_alert("battery-worn"));
}

static void a_self_test_that_could_not_see_the_current_is_refused(void **state)
{
	START(.packs = 1, .orders = "pack a 0x0a=nack 0x0b=nack", .config = NO_CTO);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EOPNOTSUPP);
	assert_non_null(strstr(answer.text, "current"));
}

static void a_timeout_flag_that_stays_is_not_reset_again_and_again(void **state)
{
	START(.packs = 1,
	      .orders = "pack a remove; add pack ti model=bq40z50 charger=a cells=4 safety=0x100000",
	      .charger_keys = "battery = { gauge = \"bq40z50\"; };");
	RUN_UNTIL(has_alert("charge-timed-out"), MINUTES(2));
	machine_hurry(MINUTES(1));
	run_for(HOURS(6));
	assert_in_range(machine.events[EVENT_PROCEDURE_STARTED], 1, 2);
}

static void a_pack_that_gave_out_since_the_last_poll_is_not_given_the_load(void **state)
{
	static const char *const mishaps[] = { "failed=yes", "charge=0%", "dead=yes" };

	for (size_t i = 0; i < ARRAY_SIZE(mishaps); i++) {
		START(.packs = 1, .config = NO_CTO);
		run_for(SECONDS(11));
		order("pack a %s", mishaps[i]);
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
		RUN_UNTIL(procedure_is_over(), MINUTES(1));
		assert_int_equal(POLICY->last_procedure.result, RESULT_FAILED);
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_shipped_pack_stays_so_across_restarts_until_woken),
		SCENARIO(a_lost_shipping_command_is_sent_again),
		SCENARIO(the_only_source_of_power_is_not_shipped),
		SCENARIO(a_reset_shows_as_no_outage_under_each_reading_of_the_datasheet),
		SCENARIO(a_pack_behind_a_fuller_neighbour_is_reset_by_shipping),
		SCENARIO(a_single_pack_is_shipped_for_a_reset_only_if_the_config_asks),
		SCENARIO(a_reset_waits_for_enough_charge),
		SCENARIO(a_pack_that_has_timed_out_is_recognised_and_recovered),
		SCENARIO(the_count_follows_the_pack_and_errs_high),
		SCENARIO(leaders_wait_for_a_pack_that_is_catching_up),
		SCENARIO(no_leader_is_held_below_the_reserve_or_in_vain),
		SCENARIO(stopping_the_daemon_lifts_a_balance_hold),
		SCENARIO(unequal_packs_are_named),
		SCENARIO(the_supply_is_shared_out_and_never_overbooked),
		SCENARIO(a_full_charge_reverts_by_itself),
		SCENARIO(a_flash_that_takes_nothing_is_not_worn_out),
		SCENARIO(the_self_test_measures_sag_and_runtime),
		SCENARIO(ageing_or_more_load_raises_the_runtime_alert),
		SCENARIO(a_gauge_that_has_lost_its_capacity_gets_advice_not_a_verdict),
		SCENARIO(a_self_test_that_could_not_see_the_current_is_refused),
		SCENARIO(a_timeout_flag_that_stays_is_not_reset_again_and_again),
		SCENARIO(a_pack_that_gave_out_since_the_last_poll_is_not_given_the_load),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
