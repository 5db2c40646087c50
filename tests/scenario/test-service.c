/* The service's own life, and the view that it gives its outputs. */
#include "base/clock.h"
#include "format/history.h"
#include "scenario.h"

#define AFTER_A_MINUTE "shutdown = { after = \"1 min\"; };"

static struct answer answer;

static void run_until_ordered(void)
{
	order("mains off");
	RUN_UNTIL(machine.events[EVENT_SHUTDOWN_STARTED] == 1, MINUTES(2));
}

static void a_poweroff_without_effect_is_asked_for_ever_more_firmly(void **state)
{
	START(.packs = 1, .config = AFTER_A_MINUTE);
	machine.ignores_shutdown = true;
	run_until_ordered();
	run_for(SECONDS(25));
	assert_int_equal(machine.requests[POWEROFF_LOGIND], 1);
	assert_int_equal(machine.requests[POWEROFF_SYSTEMD], 0);
	assert_false(has_alert("shutdown-failed"));

	run_for(SECONDS(90));
	assert_int_equal(machine.requests[POWEROFF_SYSTEMD], 3);
	assert_int_equal(machine.requests[POWEROFF_FORCED], 0);
	assert_true(has_alert("shutdown-failed"));
	run_for(SECONDS(10));
	assert_int_equal(machine.requests[POWEROFF_FORCED], 1);
}

static void a_refused_poweroff_is_tried_again_soon(void **state)
{
	START(.packs = 1, .config = AFTER_A_MINUTE);
	machine.failing_requests = 2;
	run_until_ordered();
	run_for(2 * REQUEST_RETRY_US - SECONDS(2));
	assert_int_equal(machine.shutdowns, 0);
	assert_true(view_now()->not_protected & UNPROTECTED_CANNOT_POWER_OFF);
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(3));
}

static void the_poweroff_waits_for_the_other_machines_of_nut(void **state)
{
	START(.packs = 1, .config = AFTER_A_MINUTE "nut = { secondary_wait = \"20 s\"; };");
	run_until_ordered();
	assert_true(view_now()->takes_others_down);
	run_for(SECONDS(18));
	assert_int_equal(machine.shutdowns, 0);
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(3));
}

static void a_reload_waits_for_a_procedure_and_then_drops_the_charger(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	run_for(MINUTES(1));
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	machine_edit_config("");
	assert_false(daemon_reload());
	RUN_UNTIL(procedure_is_over(), MINUTES(2));
	assert_true(daemon_reload());
	assert_int_equal(view_now()->charger_count, 0);
	assert_false(view_now()->leaving);
}

#define CHARGER(name, bus) "{ name = \"" name "\"; model = \"pmm35\"; bus = " #bus "; }"
#define TWO_BUSES "add bus 1; add bus 2; add charger a on=1; add pack a; add charger b on=2; add pack b"

static void a_reload_leaves_an_unchanged_bus_and_what_is_known_of_it_alone(void **state)
{
	const struct device *device;
	uint64_t generation;

	START(.world = TWO_BUSES, .config = "chargers = (" CHARGER("a", 1) "," CHARGER("b", 2) ");" NO_CTO);
	assert_int_equal(COMMAND(command_reset(policy, &policy->units[1], &answer)), 0);
	run_for(MINUTES(1));
	device = machine.service.engine.devices[1];
	generation = POLICY->units[1].desired.generation;

	machine_edit_config("chargers = (" CHARGER("b", 2) ");" NO_CTO);
	assert_true(daemon_reload());
	assert_ptr_equal(machine.service.engine.devices[0], device);
	assert_int_equal(POLICY->units[0].desired.generation, generation);
	assert_true(view_now()->ready && view_now()->is_protected && view_now()->packs->usable);

	machine_edit_config("chargers = (" CHARGER("a", 1) "," CHARGER("b", 2) ");" NO_CTO);
	assert_true(daemon_reload());
	assert_ptr_equal(machine.service.engine.devices[1], device);
	RUN_UNTIL(view_now()->ready && view_now()->packs[0].usable, SECONDS(1));
}

static void a_charger_whose_bus_is_built_anew_does_not_repeat_its_orders(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	run_for(MINUTES(1));
	allow_shipping_of_all();
	assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
	RUN_UNTIL(procedure_is_over(), MINUTES(5));
	assert_int_equal(COMMAND(wake_start(policy, policy->packs, &answer)), 0);
	RUN_UNTIL(procedure_is_over(), MINUTES(5));

	machine_edit_config("chargers = ({ name = \"a\"; model = \"pmm35\"; bus = 1;"
			    "mux = { type = \"pca9544\"; address = 0x70; channel = 0; }; });" NO_CTO);
	assert_true(daemon_reload());
	run_for(MINUTES(1));
	assert_false(pack_truth(0).shipping_pending);
	assert_int_equal(pack_truth(0).times_shipped, 1);
}

static bool newest_in_history_is_null(const struct history *history, const char *key)
{
	CLEANUP(json_decrefp) json_t *all = history_json(history, clock_now_us(), clock_wall_us());
	const json_t *samples = json_object_get(all, "samples");

	return json_is_null(json_object_get(json_array_get(samples, json_array_size(samples) - 1), key));
}

static void readings_that_have_expired_leave_the_view_and_the_history(void **state)
{
	CLEANUP(history_done) struct history history = { 0 };

	START(.packs = 1);
	history_step(&history, view_now());
	assert_false(newest_in_history_is_null(&history, "temperature_c"));
	assert_false(newest_in_history_is_null(&history, "input_power_mw"));
	assert_non_null(smbc_sample_text(view_now()->packs->sample, SMBC_READING_DEVICE_NAME));

	/* The worker hangs in a transfer, and the loop goes on. */
	for (int second = 0; second < 70; second++) {
		sim_advance(machine.world, SECONDS(1));
		decide();
	}
	history_step(&history, view_now());
	assert_true(newest_in_history_is_null(&history, "temperature_c"));
	assert_true(newest_in_history_is_null(&history, "input_power_mw"));
	assert_null(smbc_sample_text(view_now()->packs->sample, SMBC_READING_DEVICE_NAME));
	assert_false(view_now()->chargers->online || known(view_now()->chargers->sensed_mains));
}

static void a_shipped_pack_is_still_there_and_a_pulled_one_is_not(void **state)
{
	const struct pack_view *packs;

	START(.packs = 3, .config = NO_CTO, .orders = "pack c remove");
	run_for(MINUTES(1));
	allow_shipping_of_all();
	assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
	RUN_UNTIL(procedure_is_over(), MINUTES(5));
	/* The next daemon cannot ask its charger, and has only the saved state. */
	daemon_stop();
	order("mux mux dead=0");
	daemon_start();
	run_for(MINUTES(1));

	packs = view_now()->packs;
	assert_true(packs[0].present == 1 && packs[0].installed && !packs[0].detected);
	assert_true(packs[1].present == 1 && packs[1].installed && packs[1].detected);
	assert_true(packs[2].present == 0 && !packs[2].installed && !packs[2].detected);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_poweroff_without_effect_is_asked_for_ever_more_firmly),
		SCENARIO(a_refused_poweroff_is_tried_again_soon),
		SCENARIO(the_poweroff_waits_for_the_other_machines_of_nut),
		SCENARIO(a_reload_waits_for_a_procedure_and_then_drops_the_charger),
		SCENARIO(a_reload_leaves_an_unchanged_bus_and_what_is_known_of_it_alone),
		SCENARIO(a_charger_whose_bus_is_built_anew_does_not_repeat_its_orders),
		SCENARIO(readings_that_have_expired_leave_the_view_and_the_history),
		SCENARIO(a_shipped_pack_is_still_there_and_a_pulled_one_is_not),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
