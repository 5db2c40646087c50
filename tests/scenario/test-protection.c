/* A bad grid, an impatient operator and a failing host, against the promise that `protected` makes. */
#include "scenario.h"

static struct answer answer;

static bool is_protected(void)
{
	return policy_protects(POLICY);
}

static void restart_daemon(void)
{
	daemon_stop();
	daemon_start();
	run_for(SECONDS(2));
}

static void begin_test(void)
{
	require(COMMAND(self_test_start(policy, &answer)) == 0, "%s", answer.text);
}

static void ship_until_pending(void)
{
	allow_shipping_of_all();
	require(COMMAND(ship_start(policy, POLICY->packs, false, &answer)) == 0, "%s", answer.text);
	RUN_UNTIL(pack_truth(0).shipping_pending, SECONDS(20));
}

static void never_count_on_a_pending_pack_for(int64_t duration_us)
{
	for (int64_t end_us = world_now_us() + duration_us; world_now_us() < end_us; run_once(end_us))
		require(!machine.daemon_runs || !pack_truth(0).shipping_pending || !is_protected(),
			"protected, with a command pending");
}

static void flapping_mains_ends_in_a_shutdown(void **state)
{
	static const char *const flaps[] = { "off=3s on=6s", "off=500ms on=3s", "off=100ms on=100ms",
					     "off=4s on=11s" };
	static const char *const configs[] = { NO_CTO, NO_CTO "nut = { enabled = true; };" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(flaps); i++) {
		SET_TEXT(machine.context, "With %s.", flaps[i / 2]);
		START(.packs = 1, .orders = "pack a charge=13%; load 150W", .config = configs[i % 2]);
		allowed.shutdown_on_mains = true;
		order("mains flap %s", flaps[i / 2]);
		RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
		assert_in_range((int)pack_truth(0).charge_percent, 7, 10);
	}
}

static void pulses_above_the_input_limit_end_in_a_shutdown(void **state)
{
	static const char *const pulses[] = { "for=8s every=10s", "for=3s every=7s",
					      "for=700ms every=1300ms" };

	for (size_t i = 0; i < ARRAY_SIZE(pulses); i++) {
		SET_TEXT(machine.context, "With %s.", pulses[i]);
		START(.packs = 1, .orders = "pack a charge=11%; charger a input_limit=1920",
		      .config = NO_CTO);
		allowed.shutdown_on_mains = true;
		order("load 30W peak=148W %s", pulses[i]);
		RUN_UNTIL(machine.shutdowns == 1, MINUTES(20));
		assert_true(pack_truth(0).charge_percent > 8);
	}
}

static void a_boosting_charger_is_part_of_the_load(void **state)
{
	START(.packs = 1, .orders = "charger a input_limit=3170; load 100W", .config = NO_CTO);
	run_for(MINUTES(1));
	assert_true(has_alert("draining"));
	assert_in_range(POLICY->load.mw, 95000, 105000);
}

static void shipping_waits_until_mains_has_the_load(void **state)
{
	for (int before = 0; before < 3; before++) {
		START(.packs = 1);
		run_for(SECONDS(10));
		if (before == 2) {
			order("mains off");
			run_for(SECONDS(3));
			order("mains on");
			run_for(SECONDS(1));
		} else {
			assert_int_equal(COMMAND(before ? cto_reset_start(policy, true, &answer)
							: self_test_start(policy, &answer)),
					 0);
			RUN_UNTIL(procedure_is_over(), MINUTES(3));
			assert_true(sim_power(machine.world).load_on_mains);
		}
		ship_until_pending();
		RUN_UNTIL(procedure_is_over(), MINUTES(1));
		assert_int_equal(POLICY->last_procedure.result, RESULT_DONE);
	}
}

static void a_glitch_is_not_taken_for_shipping(void **state)
{
	static const char *const models[] = { "pmm35", "bq25710" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(models); i++) {
		START(.model = models[i / 2], .world = i < 2 ? SIM_DEFAULT_WORLD : NULL,
		      .charger_keys = i < 2 ? "" : NULL, .orders = "pack main ship_delays=ti");
		ship_until_pending();
		order("fault nack address=0x0b for=4s");
		never_count_on_a_pending_pack_for(SECONDS(i % 2 ? 35 : 4));
		COMMAND(wake_start(policy, NULL, &answer));
		never_count_on_a_pending_pack_for(MINUTES(2));
		rules_check_recovered();
	}
}

static void a_pending_command_outlasts_the_daemon_and_its_files(void **state)
{
	enum {
		DAMAGED,
		LOST,
		DAMAGED_AND_REBOOTED,
		DISK_FULL_AND_REBOOTED,
		WAYS
	};

	for (int way = 0; way < WAYS; way++) {
		SET_TEXT(machine.context, "In way %d.", way);
		START(.packs = 1, .orders = "pack a charge=60% ship_delays=ti");
		host.disk_full = way == DISK_FULL_AND_REBOOTED;
		ship_until_pending();
		daemon_kill();
		if (way == LOST)
			host_lose_state();
		else if (way != DISK_FULL_AND_REBOOTED)
			host_damage_state();
		host.disk_full = false;
		order("charger a reset");
		if (way >= DAMAGED_AND_REBOOTED)
			machine_crash(SECONDS(5));
		else
			daemon_start();
		never_count_on_a_pending_pack_for(MINUTES(2));
		assert_true(is_protected());
	}
}

static void a_pmm240_keeps_the_doubt_until_an_outage_ends_it(void **state)
{
	START(.model = "pmm240", .orders = "pack main charge=9% ship_delays=ti");
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
	order_later(SECONDS(45), "mains on; pack main charge=60%");
	RUN_UNTIL(host.boots == 2, MINUTES(5));
	assert_true(pack_truth(0).shipping_pending);

	never_count_on_a_pending_pack_for(MINUTES(1));
	order("fault nack for=60s");
	never_count_on_a_pending_pack_for(MINUTES(2));
	machine_reboot(MINUTES(20));
	never_count_on_a_pending_pack_for(MINUTES(1));
	assert_true(has_alert("shipping-in-doubt"));
	assert_int_equal(POLICY->not_protected, UNPROTECTED_SHIPPING_IN_DOUBT);

	order("pack main remove");
	run_for(MINUTES(1));
	order("pack main insert");
	RUN_UNTIL(is_protected(), MINUTES(1));
	assert_false(pack_truth(0).shipping_pending);
}

static void a_pack_that_was_not_shipped_for_transport_is_reported(void **state)
{
	START(.packs = 1, .orders = "pack a ignores_shipping=yes");
	allowed.shutdown_on_mains = true;
	assert_int_equal(COMMAND(ship_start(policy, NULL, true, &answer)), 0);
	RUN_UNTIL(machine.state == MACHINE_HALTED, MINUTES(5));
	machine_boot();
	RUN_UNTIL(has_alert("shipping-unconfirmed"), SECONDS(5));
	RUN_UNTIL(is_protected(), MINUTES(1));
	COMMAND(wake_start(policy, NULL, &answer));
	assert_false(has_alert("shipping-unconfirmed"));
}

static void a_pack_that_gave_way_is_not_given_the_load_again(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100% resistance=2000mOhm; load 90W", .config = NO_CTO);
	begin_test();
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	assert_int_equal(POLICY->last_procedure.result, RESULT_FAILED);
	machine_reboot(MINUTES(1));
	run_for(SECONDS(10));
	assert_int_equal(POLICY->not_protected, UNPROTECTED_TEST_FAILED);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EPERM);
	assert_int_equal(COMMAND(cto_reset_start(policy, true, &answer)), -EPERM);
	assert_non_null(strstr(answer.text, "--force"));

	order("load 20W");
	run_for(SECONDS(10));
	assert_int_equal(COMMAND(self_test_force(policy, &answer)), 0);
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	run_for(SECONDS(1));
	assert_true(is_protected());
}

static void a_crash_in_a_test_is_known_at_the_next_boot(void **state)
{
	for (int disk_full = 0; disk_full <= 1; disk_full++) {
		START(.packs = 1, .orders = "pack a resistance=2500mOhm; load 100W", .config = NO_CTO);
		allowed.power_loss = true;
		host.disk_full = disk_full;
		begin_test();
		RUN_UNTIL(machine.state == MACHINE_DARK, SECONDS(5));
		order("charger a reset");
		RUN_UNTIL(machine.state == MACHINE_UP, MINUTES(1));
		run_for(SECONDS(10));
		assert_true(has_alert("procedure-crashed") && !is_protected());
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EPERM);

		order("pack a remove serial=7 resistance=100mOhm insert");
		RUN_UNTIL(is_protected(), SECONDS(20));
		assert_false(has_alert("procedure-crashed"));
	}
}

static void a_killed_daemon_is_no_crash_of_the_machine(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	begin_test();
	run_for(SECONDS(3));
	daemon_kill();
	daemon_recover();
	machine_reboot(MINUTES(1));
	run_for(SECONDS(5));
	assert_true(is_protected());
}

static void a_load_above_the_rating_is_not_protected(void **state)
{
	START(.packs = 1, .charger_keys = "battery = { max_discharge_current = \"3 A\"; };",
	      .config = NO_CTO);
	assert_true(is_protected());
	order("load 150W");
	RUN_UNTIL(POLICY->not_protected == UNPROTECTED_OVERLOAD, SECONDS(11));
	order("load 30W");
	RUN_UNTIL(is_protected(), SECONDS(11));

	order("load 30W peak=150W for=7s every=31s");
	run_for(MINUTES(1));
	for (int i = 0; i < 100; i++, run_for(SECONDS(1)))
		assert_false(is_protected());
}

static void an_open_path_on_a_dead_bus_ends_in_a_shutdown(void **state)
{
	static const char *const faults[] = { "fault nack", "fault drop address=0x33; fault nack pack=a" };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		START(.packs = 1, .config = NO_CTO);
		allowed.shutdown_on_mains = true;
		begin_test();
		run_for(SECONDS(4));
		order("%s", faults[i]);
		RUN_UNTIL(machine.shutdowns == 1, MINUTES(2));
		assert_false(sim_power(machine.world).load_on_mains);
	}
}

static void bus_and_mains_that_die_together_need_when_blind(void **state)
{
	START(.packs = 1, .config = NO_CTO "shutdown = { when_blind = \"10 min\"; };");
	/* The pack would still show an outage. */
	order("fault nack charger=a");
	run_for(MINUTES(20));
	assert_int_equal(machine.shutdowns, 0);

	order("fault nack; mains off");
	run_for(MINUTES(9));
	assert_true(machine.shutdowns == 0 && POLICY->not_protected & UNPROTECTED_OUTAGE_UNSEEN);
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(62));
	assert_int_equal(machine.service.engine.saved.last_shutdown.trigger, TRIGGER_CONTACT_LOST);
}

static void flapping_mains_does_not_restart_the_count_without_contact(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	allowed.shutdown_on_mains = true;
	order("fault nack pack=a; mains flap off=10s on=10s");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(2));
}

static void the_time_limit_does_not_count_mains_that_came_unwatched(void **state)
{
	static const char *const then[] = { "fault nack for=6s", "mains off" };

	for (size_t i = 0; i < ARRAY_SIZE(then); i++) {
		START(.packs = 1, .config = NO_CTO "shutdown = { after = \"40 s\"; };");
		order("mains off");
		run_for(SECONDS(3));
		daemon_stop();
		order("mains on");
		run_for(SECONDS(45));
		order("%s", then[i]);
		daemon_start();
		run_for(SECONDS(30));
		assert_int_equal(machine.shutdowns, 0);
	}
}

static void a_machine_that_is_going_down_reboots_on_live_mains(void **state)
{
	for (int glitch = 0; glitch <= 1; glitch++) {
		START(.model = "sbs", .orders = "pack main charge=9%; charger main lenient_reads=yes");
		machine.shutdown_takes_us = MINUTES(1);
		order("mains off");
		RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
		order("mains on");
		run_for(SECONDS(10));
		if (glitch)
			order_later(SECONDS(49), "fault nack for=20s");
		else
			restart_daemon();
		RUN_UNTIL(machine.reboots_by_last_act == 1, MINUTES(3));
	}
}

static void a_charger_is_not_reset_while_the_load_depends_on_it(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(2));
	assert_int_equal(COMMAND(command_reset(policy, policy->units, &answer)), -EPERM);
	order("mains on");
	run_for(SECONDS(10));
	assert_int_equal(COMMAND(command_reset(policy, policy->units, &answer)), 0);
}

static void a_dropped_charger_does_not_keep_its_path_open(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	begin_test();
	run_for(SECONDS(4));
	daemon_kill();
	machine_edit_config("chargers = ({ name = \"a\"; model = \"pmm35\"; bus = 1; mux = { type = "
			    "\"pca9544\"; channel = 0; }; });");
	daemon_start();
	run_for(SECONDS(5));
	rules_check_recovered();
}

static void a_half_empty_pack_that_calls_itself_full_does_not_make_the_daemon_spin(void **state)
{
	START(.model = "bq25730", .orders = "pack main charge=100%");
	assert_int_equal(COMMAND(command_set(policy, policy->units,
					     command_find_setting(policy->units, "charge_limit", &answer),
					     "90%", false, &answer)),
			 0);
	run_for(SECONDS(30));
	order("pack main gauge_charge=60%%");
	run_for(MINUTES(2));
	assert_false(POLICY->units[0].holds & HOLD_LIMIT);
}

static void a_pack_that_gave_way_stays_distrusted_without_its_serial_number(void **state)
{
	for (int unreadable_in_test = 0; unreadable_in_test <= 1; unreadable_in_test++) {
		START(.packs = 1, .config = NO_CTO,
		      .orders = unreadable_in_test
					? "pack a charge=100% resistance=2000mOhm 0x1c=nack; load 90W"
					: "pack a charge=100% resistance=2000mOhm; load 90W");
		begin_test();
		RUN_UNTIL(procedure_is_over(), MINUTES(1));
		order("pack a 0x1c=%s", unreadable_in_test ? "auto" : "nack");
		restart_daemon();
		assert_true(POLICY->not_protected & UNPROTECTED_TEST_FAILED);

		order("pack a 0x1c=auto");
		restart_daemon();
		assert_true(POLICY->not_protected & UNPROTECTED_TEST_FAILED);
		order("pack a remove serial=7 resistance=100mOhm insert");
		RUN_UNTIL(is_protected(), SECONDS(20));
	}
}

static void on_battery_a_pack_is_shipped_only_if_another_is_seen_to_give(void **state)
{
	START(.packs = 2, .orders = "pack a charge=70%; pack b charge=72% switch=silent", .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(10));
	assert_int_equal(COMMAND(ship_start(policy, &policy->packs[0], false, &answer)), -EPERM);
	assert_int_equal(COMMAND(command_reset(policy, policy->units, &answer)), -EPERM);

	order("pack b switch=on");
	run_for(SECONDS(10));
	allow_shipping_of_all();
	assert_int_equal(COMMAND(ship_start(policy, &policy->packs[0], false, &answer)), 0);
}

static void a_daemon_that_keeps_dying_still_shuts_down(void **state)
{
	static const struct {
		const char *orders;
		int life_s;
	} cases[] = { { "pack a charge=9%", 3 }, { "fault nack", 20 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		START(.packs = 1, .config = NO_CTO);
		order("mains off");
		run_for(SECONDS(2));
		order("%s", cases[i].orders);
		for (int lives = 0; !machine.shutdowns; lives++) {
			require(lives < 6, "each restart has begun the wait anew");
			daemon_kill();
			run_for(SECONDS(1));
			daemon_start();
			run_for(SECONDS(cases[i].life_s));
		}
	}
}

static void packs_must_outlast_the_time_between_two_polls(void **state)
{
	START(.packs = 1, .orders = "pack a charge=20%; load 150W",
	      .config = NO_CTO "poll = { mains = \"20 min\"; status = \"20 min\"; };");
	assert_int_equal(POLICY->not_protected, UNPROTECTED_LOW_RESERVE);
	START(.packs = 1, .orders = "pack a charge=20%; load 150W",
	      .config = NO_CTO "poll = { status = \"20 min\"; };");
	assert_true(is_protected());
}

static void a_full_pack_ends_the_low_state(void **state)
{
	START(.packs = 2, .orders = "pack a charge=14%; pack b charge=14%", .config = NO_CTO);
	order("mains off");
	RUN_UNTIL(has_alert("battery-low"), SECONDS(10));
	order("pack b remove serial=7 charge=100%% insert");
	RUN_UNTIL(!has_alert("battery-low"), SECONDS(10));
}

static void an_outage_does_not_clear_the_alert_of_a_distrusted_pack(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100% resistance=2000mOhm; load 90W", .config = NO_CTO);
	begin_test();
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	order("load 20W; mains off");
	run_for(SECONDS(3));
	assert_true(has_alert("not-protected"));
}

static void an_outage_makes_up_for_a_test_behind_a_bypass_diode(void **state)
{
	START(.packs = 1, .orders = "supply voltage=30V bypass=yes", .config = NO_CTO);
	begin_test();
	RUN_UNTIL(has_alert("self-test-failed"), MINUTES(1));
	order("mains off");
	run_for(SECONDS(10));
	assert_true(has_alert("self-test-failed"));
	RUN_UNTIL(!has_alert("self-test-failed"), SECONDS(15));
}

static void a_blind_process_goes_by_the_mains_that_was_last_seen(void **state)
{
	START(.packs = 1, .config = NO_CTO "shutdown = { confirm = \"20 s\"; };");
	order("mains off");
	run_for(SECONDS(2));
	order("mains on");
	run_for(SECONDS(8));
	order("fault nack");
	restart_daemon();
	run_for(MINUTES(5));
	assert_int_equal(machine.shutdowns, 0);

	START(.packs = 1, .orders = "pack a charge=9%", .config = NO_CTO);
	machine.shutdown_takes_us = MINUTES(1);
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
	order("mains on");
	run_for(SECONDS(20));
	order("fault nack");
	RUN_UNTIL(machine.reboots_by_last_act == 1, MINUTES(3));
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(flapping_mains_ends_in_a_shutdown),
		SCENARIO(pulses_above_the_input_limit_end_in_a_shutdown),
		SCENARIO(a_boosting_charger_is_part_of_the_load),
		SCENARIO(shipping_waits_until_mains_has_the_load),
		SCENARIO(a_glitch_is_not_taken_for_shipping),
		SCENARIO(a_pending_command_outlasts_the_daemon_and_its_files),
		SCENARIO(a_pmm240_keeps_the_doubt_until_an_outage_ends_it),
		SCENARIO(a_pack_that_was_not_shipped_for_transport_is_reported),
		SCENARIO(a_pack_that_gave_way_is_not_given_the_load_again),
		SCENARIO(a_crash_in_a_test_is_known_at_the_next_boot),
		SCENARIO(a_killed_daemon_is_no_crash_of_the_machine),
		SCENARIO(a_load_above_the_rating_is_not_protected),
		SCENARIO(an_open_path_on_a_dead_bus_ends_in_a_shutdown),
		SCENARIO(bus_and_mains_that_die_together_need_when_blind),
		SCENARIO(flapping_mains_does_not_restart_the_count_without_contact),
		SCENARIO(the_time_limit_does_not_count_mains_that_came_unwatched),
		SCENARIO(a_machine_that_is_going_down_reboots_on_live_mains),
		SCENARIO(a_charger_is_not_reset_while_the_load_depends_on_it),
		SCENARIO(a_dropped_charger_does_not_keep_its_path_open),
		SCENARIO(a_half_empty_pack_that_calls_itself_full_does_not_make_the_daemon_spin),
		SCENARIO(a_pack_that_gave_way_stays_distrusted_without_its_serial_number),
		SCENARIO(on_battery_a_pack_is_shipped_only_if_another_is_seen_to_give),
		SCENARIO(a_daemon_that_keeps_dying_still_shuts_down),
		SCENARIO(packs_must_outlast_the_time_between_two_polls),
		SCENARIO(a_full_pack_ends_the_low_state),
		SCENARIO(a_blind_process_goes_by_the_mains_that_was_last_seen),
		SCENARIO(an_outage_does_not_clear_the_alert_of_a_distrusted_pack),
		SCENARIO(an_outage_makes_up_for_a_test_behind_a_bypass_diode),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
