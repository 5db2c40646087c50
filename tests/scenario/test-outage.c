/* Outages, the shutdown and the last act. */
#include "format/json.h"
#include "scenario.h"

static struct answer answer;

static enum shutdown_trigger trigger(void)
{
	return machine.service.engine.saved.last_shutdown.trigger;
}

static void begin_low_outage(void)
{
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(30));
}

static void halting_on_battery_ships_the_strongest_pack_last_and_mains_restarts(void **state)
{
	START(.packs = 2, .orders = "pack a charge=11% ship_delays=ti; pack b charge=4% ship_delays=ti");
	begin_low_outage();
	RUN_UNTIL(machine.state != MACHINE_GOING_DOWN, MINUTES(1));

	assert_int_equal(machine.state, MACHINE_DARK);
	/* A pack's output goes off 10 s before its gauge stops. */
	run_for(SECONDS(6));
	assert_true(pack_truth(1).shipped);
	assert_false(pack_truth(0).shipped);
	run_for(HOURS(10));
	assert_true(pack_truth(0).shipped && pack_truth(0).charge_percent > 5);

	order("mains on");
	RUN_UNTIL(machine.state == MACHINE_UP, MINUTES(2));
	run_for(MINUTES(1));
	assert_true(pack_truth(0).current_ma > 100 && pack_truth(1).current_ma > 100);
}

static void the_next_start_tells_why_the_machine_went_down(void **state)
{
	json_t *status, *last;

	START(.packs = 1, .orders = "pack a charge=12%");
	begin_low_outage();
	order_later(HOURS(1), "mains on");
	RUN_UNTIL(host.boots == 2, HOURS(2));
	run_for(SECONDS(5));

	CLEANUP(freep) char *text = status_text(view_now(), POLICY->now_us, POLICY->wall_us);
	status = json_loads(text, 0, NULL);
	last = json_object_get(status, "last_shutdown");
	assert_string_equal(json_string_value(json_object_get(last, "trigger")), "charge");
	assert_in_range((int)json_number_value(json_object_get(last, "charge_percent")), 9, 10);
	assert_in_range(json_integer_value(json_object_get(last, "voltage_mv")), 21000, 26000);
	assert_true(json_is_null(json_object_get(status, "shutdown")));
	json_decref(status);
}

static void mains_at_any_moment_of_a_shutdown_leaves_the_machine_running(void **state)
{
	unsigned cancelled = 0, rebooted = 0, restarted = 0;

	for (int64_t after_us = SECONDS(1); after_us < SECONDS(100);
	     after_us += SLOW_BUILD ? 2700000 : 370000) {
		SET_TEXT(machine.context, "Mains returns after %.2f s.", (double)after_us / USEC_PER_SEC);
		START(.packs = 2,
		      .orders = "pack a charge=9% ship_delays=ti; pack b charge=8% ship_delays=ti",
		      .config = NO_CTO);
		order("mains off");
		order_later(after_us, "mains on");
		run_for(MINUTES(5));

		require(machine.state == MACHINE_UP, "the machine is down on live mains");
		rules_check_recovered();
		require(pack_truth(0).current_ma > 100 && pack_truth(1).current_ma > 100,
			"charging has not resumed");
		cancelled += machine.shutdowns == 0;
		rebooted += machine.reboots_by_last_act;
		restarted += machine.shutdowns > machine.reboots_by_last_act;
	}
	assert_true(cancelled > 0 && rebooted > 0 && restarted > 0);
}

static void a_reboot_or_restart_on_battery_cuts_nothing(void **state)
{
	START(.packs = 2, .config = "shutdown = { cut_power = \"on-battery\"; };");
	order("mains off");
	run_for(SECONDS(10));
	daemon_stop();
	daemon_start();
	run_for(SECONDS(10));
	machine_reboot(SECONDS(30));
	run_for(SECONDS(30));

	assert_int_equal(POLICY->source.power, POWER_BATTERY);
	assert_false(sim_power(machine.world).ever_lost_power);
	assert_int_equal(pack_truth(0).writes + pack_truth(1).writes, 0);
}

static void cut_power_chooses_which_poweroff_ships(void **state)
{
	static const struct {
		const char *when;
		bool mains, ships;
	} cases[] = { { "after-outage", false, false },
		      { "on-battery", false, true },
		      { "on-battery", true, false } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char config[64];

		SET_TEXT(config, "shutdown = { cut_power = \"%s\"; };", cases[i].when);
		START(.packs = 1, .config = config);
		order("mains %s", cases[i].mains ? "on" : "off");
		run_for(SECONDS(5));
		machine_power_off();
		run_for(MINUTES(1));
		assert_int_equal(pack_truth(0).shipped, cases[i].ships);
		assert_int_equal(machine.reboots_by_last_act, 0);
	}

	START(.packs = 1, .orders = "pack a charge=9%", .config = "shutdown = { cut_power = \"never\"; };");
	begin_low_outage();
	run_for(MINUTES(2));
	assert_int_equal(machine.state, MACHINE_HALTED);
	assert_int_equal(pack_truth(0).writes, 0);
}

static void the_low_power_mode_leaves_the_pack_awake(void **state)
{
	START(.packs = 1, .orders = "pack a charge=9%",
	      .config = "shutdown = { cut_method = \"low-power\"; };");
	begin_low_outage();
	order("load 0W");
	RUN_UNTIL(machine.state != MACHINE_GOING_DOWN, MINUTES(1));
	order("load 0W");
	assert_int_equal(pack_truth(0).writes, 0);
	assert_true(charger_truth(0).writes > 0);
}

static void a_pack_that_will_not_ship_is_left_able_to_charge(void **state)
{
	START(.packs = 1, .orders = "pack a charge=9% ignores_shipping=yes");
	begin_low_outage();
	RUN_UNTIL(machine.state != MACHINE_GOING_DOWN, MINUTES(3));

	assert_int_equal(machine.state, MACHINE_HALTED);
	assert_true(world_now_us() - machine.down_at_us < SECONDS(90));
	assert_true(!charger_truth(0).inhibited && charger_truth(0).polling);
}

static void shipping_for_transport_powers_off_first_even_on_mains(void **state)
{
	START(.packs = 2);
	allowed.shutdown_on_mains = true;
	assert_int_equal(COMMAND(ship_start(policy, NULL, true, &answer)), 0);
	assert_int_equal(pack_truth(0).writes, 0);
	RUN_UNTIL(machine.state == MACHINE_HALTED, MINUTES(3));
	run_for(HOURS(1));
	assert_true(pack_truth(0).shipped && pack_truth(1).shipped);

	/* Started again by its button, with mains never gone. */
	machine_boot();
	run_for(MINUTES(1));
	assert_true(pack_truth(0).shipped && pack_truth(1).shipped);
	assert_non_null(strstr(reason_of(0), "shipping mode"));
}

static void an_outage_after_a_self_test_still_shuts_down(void **state)
{
	for (int cancel = 0; cancel <= 1; cancel++) {
		START(.packs = 1, .orders = "load 200W; supply current=20A; pack a charge=60%");
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
		run_for(SECONDS(5));
		if (cancel)
			COMMAND(command_cancel(policy, &answer));
		RUN_UNTIL(procedure_is_over(), MINUTES(1));
		assert_int_equal(POLICY->last_procedure.result, cancel ? RESULT_CANCELLED : RESULT_DONE);
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
		begin_low_outage();
	}
}

static void frozen_readings_are_counted_down(void **state)
{
	START(.packs = 1, .orders = "load 100W; pack a charge=100%");
	order("pack a frozen=yes");
	run_for(MINUTES(20));
	assert_false(has_alert("readings-stale"));

	order("pack a frozen=no charge=40%%; mains off");
	run_for(SECONDS(20));
	order("pack a frozen=yes");
	RUN_UNTIL(has_alert("readings-stale"), MINUTES(3));
	RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
	assert_in_range((int)pack_truth(0).charge_percent, 4, 15);
}

static void readings_frozen_since_before_the_outage_are_counted_down_too(void **state)
{
	START(.packs = 2, .orders = "load 150W; pack a charge=40%; pack b charge=40%");
	order("pack a frozen=yes; pack b frozen=yes");
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
	assert_in_range((int)pack_truth(0).charge_percent, 4, 25);
}

static void flapping_mains_with_an_empty_pack_charges_each_time(void **state)
{
	START(.packs = 2, .orders = "pack a charge=2%; pack b charge=2%; load 10W");
	for (int i = 0; i < 10; i++) {
		order("mains off");
		run_for(SECONDS(2));
		order("mains on");
		run_for(SECONDS(20));
		assert_true(pack_truth(0).current_ma > 100 && pack_truth(1).current_ma > 100);
		assert_int_equal(POLICY->units[0].holds | POLICY->units[1].holds, 0);
		assert_true(has_alert("not-protected"));
	}
	assert_int_equal(machine.shutdowns, 0);
}

static void mains_that_flaps_faster_than_the_confirm_time_still_shuts_down(void **state)
{
	START(.packs = 1, .orders = "pack a charge=9%");
	for (int i = 0; i < 10 && machine.shutdowns == 0; i++) {
		order("mains on");
		run_for(SECONDS(1));
		order("mains off");
		run_for(SECONDS(4));
	}
	assert_int_equal(machine.shutdowns, 1);
}

static void steps_of_the_wall_clock_move_no_timer(void **state)
{
	static const int64_t skews_us[] = { DAYS(365), -DAYS(365), -DAYS(56 * 365 + 14) };

	for (size_t i = 0; i < ARRAY_SIZE(skews_us); i++) {
		int64_t began_us;

		START(.packs = 1,
		      .config = "shutdown = { after = \"10 min\"; }; self_test = { every = \"30 d\"; };");
		machine_hurry(MINUTES(1));
		RUN_UNTIL(machine.events[EVENT_PROCEDURE_FINISHED] == 1, HOURS(2));
		host.wall_skew_us = skews_us[i];
		daemon_stop();
		daemon_start();
		run_for(DAYS(29));
		assert_int_equal(machine.events[EVENT_PROCEDURE_STARTED], 1);
		run_for(DAYS(2));
		assert_int_equal(machine.events[EVENT_PROCEDURE_STARTED], 2);

		machine_hurry(0);
		order("mains off");
		began_us = world_now_us();
		run_for(MINUTES(5));
		host.wall_skew_us = 0;
		RUN_UNTIL(machine.shutdowns == 1, MINUTES(6));
		assert_in_range(world_now_us() - began_us, MINUTES(10), MINUTES(10) + SECONDS(3));
		assert_int_equal(trigger(), TRIGGER_TIME);
	}
}

static void a_boot_in_1970_starts_no_maintenance(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100%", .config = "self_test = { every = \"30 d\"; };");
	machine_hurry(MINUTES(1));
	RUN_UNTIL(machine.events[EVENT_PROCEDURE_FINISHED] == 1, HOURS(2));
	daemon_stop();
	host.wall_skew_us = -DAYS(56 * 365 + 14);
	machine_boot();
	run_for(DAYS(1));
	assert_int_equal(machine.events[EVENT_PROCEDURE_STARTED], 1);
}

static void after_a_sleep_old_readings_decide_nothing(void **state)
{
	START(.packs = 1, .orders = "pack a charge=9%");
	COMMAND(command_charge(policy, policy->units, "stop", &answer));
	order("mains off");
	run_for(SECONDS(4));

	/* Asleep, a second short of the shutdown. Meanwhile the pack is swapped and the charger forgets. */
	order("load 1W; mains on; advance 30min; pack a remove serial=77 charge=90%% insert; advance 30min");
	order("charger a reset; advance 1s; load 30W; mains off");
	run_for(MINUTES(2));

	assert_int_equal(machine.shutdowns, 0);
	assert_int_equal(reading(pack_sample(POLICY->packs), SMBC_READING_SERIAL), 77);
	assert_true(charger_truth(0).inhibited);
}

static void a_supply_that_leaves_the_packs_draining_does_not_loop_through_reboots(void **state)
{
	START(.packs = 1, .orders = "pack a charge=12%; load 100W");
	allowed.shutdown_on_mains = true;
	/* The path opens behind our back, and every attempt to close it is lost. */
	order("charger a input_open=yes; fault drop address=0x33 register=0x70");
	RUN_UNTIL(has_alert("draining"), MINUTES(1));
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(10));
	RUN_UNTIL(machine.state != MACHINE_GOING_DOWN, MINUTES(3));
	assert_int_equal(machine.reboots_by_last_act, 0);
}

static void a_full_disk_does_not_keep_the_last_act_from_its_work(void **state)
{
	START(.packs = 1, .orders = "pack a charge=9%");
	host.disk_full = true;
	begin_low_outage();
	RUN_UNTIL(has_alert("state-unsaved"), SECONDS(5));
	run_for(MINUTES(2));
	assert_true(pack_truth(0).shipped);
}

static void a_quiet_day_writes_and_logs_next_to_nothing(void **state)
{
	static const char *const worlds[] = { "pack a charge=100%", "pack a remove" };

	for (size_t i = 0; i < ARRAY_SIZE(worlds); i++) {
		START(.packs = 1, .orders = worlds[i], .charger_keys = "charge_current_limit = \"2 A\";");
		run_for(HOURS(2));
		host.disk_writes = host.log_lines = 0;
		run_for(SLOW_BUILD ? HOURS(1) : DAYS(1));
		print_message("%s: %u disk writes, %u log lines\n", worlds[i], host.disk_writes,
			      host.log_lines);
		assert_int_equal(host.disk_writes, 0);
		assert_int_equal(host.log_lines, 0);
		assert_int_equal(charger_truth(0).flash_writes, 1);
	}
}

static void a_look_alike_is_never_written_to(void **state)
{
	START(.packs = 1, .orders = "supply bypass=yes; charger a remove; add charger other model=lookalike",
	      .charger_keys = "input_current_limit = \"3 A\";");
	COMMAND(command_charge(policy, policy->units, "stop", &answer));
	run_for(MINUTES(2));
	daemon_stop();
	assert_int_equal(charger_truth(1).writes, 0);
}

static void pulling_a_pack_that_seemed_to_drain_shuts_nothing_down(void **state)
{
	START(.packs = 1, .orders = "charger a input_limit=1920; load 100W", .config = NO_CTO);
	RUN_UNTIL(has_alert("draining"), MINUTES(1));
	order("pack a remove");
	machine_hurry(MINUTES(1));
	run_for(DAYS(2));
	assert_int_equal(machine.shutdowns, 0);
	assert_false(has_alert("draining"));
}

static void a_shutdown_that_works_late_still_reboots_when_mains_returns(void **state)
{
	START(.packs = 1, .orders = "pack a charge=90%", .config = "shutdown = { after = \"1 min\"; };");
	machine.ignores_shutdown = true;
	order("mains off");
	run_for(MINUTES(15));
	machine.ignores_shutdown = false;
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
	order("mains on");
	run_for(MINUTES(3));
	assert_int_equal(machine.reboots_by_last_act, 1);
}

static void an_outage_after_an_order_that_came_to_nothing_gets_its_own_order(void **state)
{
	START(.packs = 1, .orders = "pack a charge=90%", .config = "shutdown = { after = \"1 min\"; };");
	machine.ignores_shutdown = true;
	order("mains off");
	RUN_UNTIL(POLICY->shutdown.wants_poweroff, MINUTES(2));
	order("mains on");
	run_for(MINUTES(5));

	machine.ignores_shutdown = false;
	order("mains off");
	run_for(SECONDS(5));
	assert_int_equal(machine.shutdowns, 0);
	order("pack a charge=9%%");
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(20));
	assert_int_equal(machine.events[EVENT_SHUTDOWN_STARTED], 2);
	assert_int_equal(machine.service.engine.saved.last_shutdown.trigger, TRIGGER_CHARGE);
}

static void a_restart_in_an_outage_with_the_bus_dead_still_shuts_down(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	order("mains off");
	run_for(HOURS(1));
	order("fault nack");
	run_for(SECONDS(10));
	daemon_kill();
	daemon_recover();
	daemon_start();
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(2));
	assert_int_equal(machine.service.engine.saved.last_shutdown.trigger, TRIGGER_CONTACT_LOST);
}

static void an_outage_in_which_the_daemon_was_stopped_is_not_remembered_for_ever(void **state)
{
	static const char *const then[] = { "mains off", "fault nack" };

	for (size_t i = 0; i < ARRAY_SIZE(then); i++) {
		START(.packs = 1, .config = "shutdown = { after = \"10 min\"; };");
		order("mains off");
		run_for(SECONDS(10));
		daemon_stop();
		order("mains on");
		run_for(DAYS(1));
		order("%s", then[i]);
		daemon_start();
		run_for(MINUTES(5));
		assert_int_equal(machine.shutdowns, 0);
	}
}

static void a_load_that_swings_across_a_limit_does_not_flood_the_log(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100%",
	      .config = NO_CTO "shutdown = { required_runtime = \"2 h\"; };");
	for (int i = 0; i < 100; i++) {
		order("load 90W");
		run_for(SECONDS(15));
		assert_true(has_alert("runtime-short"));
		order("load 20W");
		run_for(SECONDS(15));
	}
	assert_in_range(alert_events(), 1, 12);
	RUN_UNTIL(!has_alert("runtime-short"), MINUTES(11));
}

static void a_low_smart_pack_beside_a_full_dumb_one_shuts_down_late_but_in_time(void **state)
{
	START(.model = "prx",
	      .orders = "pack main charge=8%; add pack dumb model=dumb charger=main bay=3 cells=4 "
			"capacity=10Ah charge=90%",
	      .charger_keys = "battery = { dumb_bays = \"3\"; cells = 4; }; scale = { battery_voltage = \"10 "
			      "mV\"; charge_current = \"2 mA\"; load_current = \"2 mA\"; };");
	order("mains off");
	run_for(HOURS(2));
	assert_int_equal(machine.shutdowns, 0);
	RUN_UNTIL(machine.shutdowns == 1, HOURS(4));
	assert_int_equal(machine.service.engine.saved.last_shutdown.trigger, TRIGGER_CHARGE);
}

static void a_high_floor_acts_and_one_for_another_chemistry_protects_nothing(void **state)
{
#define ONLY_FLOOR(volts)                                                                                    \
	NO_CTO "shutdown = { charge_below = \"off\"; runtime_below = \"off\"; cell_voltage_below = \"" volts \
	       "\"; };"
	START(.packs = 1, .config = ONLY_FLOOR("3.65 V"));
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(3));

	START(.packs = 1, .config = ONLY_FLOOR("4.4 V"));
	run_for(SECONDS(10));
	assert_true(has_alert("floor-unfit"));
	assert_false(policy_protects(POLICY));
}

static void stable_mains_cancels_the_time_limit(void **state)
{
	START(.packs = 1, .config = NO_CTO "shutdown = { after = \"10 min\"; confirm = \"1 s\"; };");
	order("mains off");
	run_for(MINUTES(8));
	order("mains on");
	/* Mains counts as stable after 5 s. */
	run_for(SECONDS(7));
	order("mains off");
	run_for(MINUTES(9));
	assert_int_equal(machine.events[EVENT_SHUTDOWN_STARTED], 0);
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(2));
	assert_int_equal(trigger(), TRIGGER_TIME);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(halting_on_battery_ships_the_strongest_pack_last_and_mains_restarts),
		SCENARIO(the_next_start_tells_why_the_machine_went_down),
		SCENARIO(mains_at_any_moment_of_a_shutdown_leaves_the_machine_running),
		SCENARIO(a_reboot_or_restart_on_battery_cuts_nothing),
		SCENARIO(cut_power_chooses_which_poweroff_ships),
		SCENARIO(the_low_power_mode_leaves_the_pack_awake),
		SCENARIO(a_pack_that_will_not_ship_is_left_able_to_charge),
		SCENARIO(shipping_for_transport_powers_off_first_even_on_mains),
		SCENARIO(an_outage_after_a_self_test_still_shuts_down),
		SCENARIO(frozen_readings_are_counted_down),
		SCENARIO(readings_frozen_since_before_the_outage_are_counted_down_too),
		SCENARIO(flapping_mains_with_an_empty_pack_charges_each_time),
		SCENARIO(mains_that_flaps_faster_than_the_confirm_time_still_shuts_down),
		SCENARIO(steps_of_the_wall_clock_move_no_timer),
		SCENARIO(a_boot_in_1970_starts_no_maintenance),
		SCENARIO(after_a_sleep_old_readings_decide_nothing),
		SCENARIO(a_supply_that_leaves_the_packs_draining_does_not_loop_through_reboots),
		SCENARIO(a_full_disk_does_not_keep_the_last_act_from_its_work),
		SCENARIO(a_quiet_day_writes_and_logs_next_to_nothing),
		SCENARIO(a_look_alike_is_never_written_to),
		SCENARIO(pulling_a_pack_that_seemed_to_drain_shuts_nothing_down),
		SCENARIO(a_shutdown_that_works_late_still_reboots_when_mains_returns),
		SCENARIO(an_outage_after_an_order_that_came_to_nothing_gets_its_own_order),
		SCENARIO(a_restart_in_an_outage_with_the_bus_dead_still_shuts_down),
		SCENARIO(an_outage_in_which_the_daemon_was_stopped_is_not_remembered_for_ever),
		SCENARIO(a_load_that_swings_across_a_limit_does_not_flood_the_log),
		SCENARIO(a_low_smart_pack_beside_a_full_dumb_one_shuts_down_late_but_in_time),
		SCENARIO(a_high_floor_acts_and_one_for_another_chemistry_protects_nothing),
		SCENARIO(stable_mains_cancels_the_time_limit),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
