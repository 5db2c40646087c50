/* chargectl unplug. */
#include "scenario.h"
#include "sweep.h"

static struct answer answer;

static int unplug(void)
{
	return COMMAND(unplug_start(policy, &answer));
}

static bool is_told_to_pull(void)
{
	return strstr(POLICY->procedure.step, "pull the plug");
}

static void expect_end(enum procedure_result result, const char *words)
{
	RUN_UNTIL(procedure_is_over(), SECONDS(90));
	require(POLICY->last_procedure.result == result && strstr(POLICY->last_procedure.message, words),
		"%s", POLICY->last_procedure.message);
	assert_false(charger_truth(0).input_open);
}

static void the_packs_have_the_load_before_the_plug_is_pulled(void **state)
{
	const struct setup setups[] = { { .packs = 2, .orders = "charger a ac_present_when_open=no" },
					{ .model = "bq25710" } };

	for (size_t i = 0; i < ARRAY_SIZE(setups); i++) {
		machine_start(&setups[i]);
		run_for(SECONDS(10));
		assert_int_equal(unplug(), 0);
		RUN_UNTIL(is_told_to_pull(), SECONDS(10));
		run_for(SECONDS(30));
		assert_false(sim_power(machine.world).load_on_mains || view_now()->on_battery);
		order("mains off");
		expect_end(RESULT_DONE, "runs on battery");
		assert_true(view_now()->on_battery);
		order("mains on");
		run_for(SECONDS(5));
		assert_true(sim_power(machine.world).load_on_mains);
	}
}

static void it_ends_by_itself_if_the_plug_stays(void **state)
{
	START(.packs = 1);
	assert_int_equal(unplug(), 0);
	expect_end(RESULT_FAILED, "not pulled");
	run_for(SECONDS(5));
	assert_true(sim_power(machine.world).load_on_mains && view_now()->is_protected);
	assert_int_equal(alert_events(), 0);

	assert_int_equal(unplug(), 0);
	RUN_UNTIL(is_told_to_pull(), SECONDS(10));
	assert_int_equal(COMMAND(command_cancel(policy, &answer)), 0);
	expect_end(RESULT_CANCELLED, "Leave the supply");
}

static void nobody_is_told_to_pull_while_the_packs_give_nothing(void **state)
{
	START(.packs = 1, .orders = "supply bypass=yes");
	assert_int_equal(unplug(), 0);
	RUN_UNTIL(procedure_is_over() || is_told_to_pull(), SECONDS(20));
	assert_false(is_told_to_pull());
	expect_end(RESULT_FAILED, "no current");
}

static void the_gate_decides(void **state)
{
	static const char *const troubles[] = { "pack a charge=12%", "pack a remove", "pack a switch=off",
						"mains off" };

	for (size_t i = 0; i < ARRAY_SIZE(troubles); i++) {
		START(.packs = 1, .orders = troubles[i]);
		run_for(SECONDS(10));
		require(unplug() == -EPERM, "%s: %s", troubles[i], answer.text);
	}
	START(.model = "pmm240");
	assert_int_equal(unplug(), -EOPNOTSUPP);
}

static void begin(void)
{
	require(unplug() == 0, "%s", answer.text);
}

static bool pull_when_told(void)
{
	if (is_told_to_pull() && sim_power(machine.world).mains)
		order("mains off");
	return procedure_is_over();
}

static void it_bears_every_fault_at_every_transfer(void **state)
{
	static const struct sweep sweep = { "unplug", { .packs = 2 }, NULL, begin, pull_when_told, false };

	sweep_run(&sweep, SLOW_BUILD ? 61 : 1);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(the_packs_have_the_load_before_the_plug_is_pulled),
		SCENARIO(it_ends_by_itself_if_the_plug_stays),
		SCENARIO(nobody_is_told_to_pull_while_the_packs_give_nothing),
		SCENARIO(the_gate_decides),
		SCENARIO(it_bears_every_fault_at_every_transfer),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
