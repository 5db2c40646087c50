/* What waits for a slow disk, and what does not. */
#include "scenario.h"

#define AFTER_A_MINUTE "shutdown = { after = \"1 min\"; };"

static struct answer answer;

static void the_poweroff_waits_for_the_disk_but_only_two_seconds(void **state)
{
	static const int64_t syncs_us[] = { 500 * USEC_PER_MS, SECONDS(3), HOURS(1) };

	for (size_t i = 0; i < ARRAY_SIZE(syncs_us); i++) {
		int64_t ordered_us;

		START(.packs = 1, .config = AFTER_A_MINUTE);
		host.sync_us = syncs_us[i];
		order("mains off");
		RUN_UNTIL(machine.events[EVENT_SHUTDOWN_STARTED] == 1, SECONDS(63));
		ordered_us = POLICY->shutdown.ordered_us;
		RUN_UNTIL(machine.shutdowns == 1, SECONDS(3));
		assert_in_range(machine.service.poweroff.first_us - ordered_us,
				min64(2 * syncs_us[i], SECONDS(2)),
				min64(2 * syncs_us[i], SECONDS(2)) + 50 * USEC_PER_MS);
		/* The last act has the order from the runtime copy. */
		run_for(MINUTES(3));
		assert_true(pack_truth(0).shipped);
	}
}

static void a_path_opens_only_once_a_crash_would_be_remembered(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	run_for(MINUTES(1));
	host.sync_us = SECONDS(3);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	RUN_UNTIL(charger_truth(0).input_open, SECONDS(8));
	machine_crash(SECONDS(15));
	RUN_UNTIL(has_alert("procedure-crashed"), MINUTES(1));
}

static void a_test_takes_its_full_time_after_the_disk(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	run_for(MINUTES(1));
	host.sync_us = SECONDS(12);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	RUN_UNTIL(procedure_is_over(), MINUTES(2));
	assert_true(machine.service.engine.saved.last_test.passed);
}

static void a_test_is_judged_again_after_the_disk(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	run_for(MINUTES(1));
	host.sync_us = SECONDS(3);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	order("pack a charge=20%%");
	RUN_UNTIL(procedure_is_over() || charger_truth(0).input_open, MINUTES(1));
	assert_false(charger_truth(0).input_open);
	assert_non_null(strstr(POLICY->last_procedure.message, "The charge is 20%"));
}

static void a_pack_gets_its_command_only_once_a_crash_would_leave_the_doubt(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	run_for(MINUTES(1));
	allow_shipping_of_all();
	host.sync_us = SECONDS(3);
	assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
	RUN_UNTIL(pack_truth(0).shipping_pending || pack_truth(0).shipped, SECONDS(30));
	machine_crash(SECONDS(1));
	assert_true(POLICY->units->saved->shipping_in_doubt);
}

static void a_disk_that_hangs_is_an_alert_and_no_procedure_acts(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	run_for(MINUTES(1));
	host.sync_us = DAYS(1);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	RUN_UNTIL(procedure_is_over() || charger_truth(0).input_open, MINUTES(1));
	assert_non_null(strstr(POLICY->last_procedure.message, "the disk is too slow"));
	RUN_UNTIL(has_alert("state-unsaved"), SECONDS(10));

	/* The rules fail a command that is not allowed. */
	assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
	RUN_UNTIL(procedure_is_over(), MINUTES(2));
	assert_non_null(strstr(POLICY->last_procedure.message, "the disk is too slow"));
}

static void a_hold_waits_for_no_disk_and_outlasts_a_kill(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	host.sync_us = DAYS(1);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	RUN_UNTIL(charger_truth(0).inhibited, SECONDS(1));
	daemon_kill();
	daemon_start();
	run_for(SECONDS(10));
	assert_true(charger_truth(0).inhibited);
}

static void an_exit_saves_what_came_during_the_last_write(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	host.sync_us = SECONDS(3);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "full", &answer)), 0);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	machine_reboot(SECONDS(15));
	assert_true(POLICY->units->saved->stopped);
}

static void a_relay_waits_for_the_disk_but_only_two_seconds(void **state)
{
	machine_build(&(struct setup){ .packs = 1, .charger_keys = "mode = \"relay\";" });
	host.sync_us = DAYS(1);
	machine_boot();
	run_for(SECONDS(1));
	assert_int_equal(reading(view_now()->chargers->sample, SMBC_READING_POLLING), 1);
	run_for(SECONDS(2));
	assert_int_equal(reading(view_now()->chargers->sample, SMBC_READING_POLLING), 0);
}

static void a_damaged_state_on_a_slow_disk_delays_the_start_by_a_second_at_most(void **state)
{
	int64_t began_us;

	START(.packs = 1, .config = NO_CTO);
	daemon_stop();
	host_damage_state();
	host.sync_us = SECONDS(3);
	began_us = world_now_us();
	machine_boot();
	assert_in_range(world_now_us() - began_us, 0, SECONDS(1));
	RUN_UNTIL(has_alert("state-damaged"), SECONDS(2));
	RUN_UNTIL(strstr(machine.service.engine.store.damage, "was set aside"), SECONDS(20));
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(the_poweroff_waits_for_the_disk_but_only_two_seconds),
		SCENARIO(a_path_opens_only_once_a_crash_would_be_remembered),
		SCENARIO(a_test_takes_its_full_time_after_the_disk),
		SCENARIO(a_test_is_judged_again_after_the_disk),
		SCENARIO(a_pack_gets_its_command_only_once_a_crash_would_leave_the_doubt),
		SCENARIO(a_disk_that_hangs_is_an_alert_and_no_procedure_acts),
		SCENARIO(a_hold_waits_for_no_disk_and_outlasts_a_kill),
		SCENARIO(an_exit_saves_what_came_during_the_last_write),
		SCENARIO(a_damaged_state_on_a_slow_disk_delays_the_start_by_a_second_at_most),
		SCENARIO(a_relay_waits_for_the_disk_but_only_two_seconds),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
