/* Flapping mains, a pulsed load, and the running totals that record them. */
#include "bench.h"

static void pulses_begin_with_the_peak_and_end_with_a_plain_load(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; advance 1s; mains off; load 30W peak=150W for=8s every=10s");
	sim_advance(bench.world, 8 * SIM_SECOND - 1);
	assert_float_equal(sim_power(bench.world).load_w, 150, 0);
	sim_advance(bench.world, 1);
	assert_float_equal(sim_power(bench.world).load_w, 30, 0);
	order(&bench, "advance 2s");
	assert_float_equal(sim_power(bench.world).load_w, 150, 0);
	order(&bench, "load 40W; advance 1s");
	assert_float_equal(sim_power(bench.world).load_w, 40, 0);
	finish(&bench, 0);
}

static void flapping_begins_with_an_outage_and_ends_by_order(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; advance 1s");
	assert_int_equal(sim_power(bench.world).mainless_us, 0);
	assert_int_equal(sim_power(bench.world).packs_gave_us, 0);
	order(&bench, "mains flap off=3s on=6s");
	assert_false(sim_power(bench.world).mains);
	order(&bench, "advance 98s");
	assert_true(sim_power(bench.world).mains);
	assert_int_equal(sim_power(bench.world).mainless_us, 94 * SIM_SECOND);
	/* A PMM35 takes 4 s to go back to mains. */
	assert_int_equal(sim_power(bench.world).packs_gave_us, 98 * SIM_SECOND);
	order(&bench, "mains on; advance 1min");
	assert_int_equal(sim_power(bench.world).mainless_us, 94 * SIM_SECOND);
	order(&bench, "mains flap off=3s on=6s; mains off; advance 4s");
	assert_false(sim_power(bench.world).mains);
	finish(&bench, 0);
}

static void the_energy_does_not_depend_on_the_step(void **state)
{
	static const uint64_t steps_us[] = { 100 * SIM_SECOND, 125 * SIM_MS, 6250 * SIM_MS };
	struct bench bench;

	for (size_t i = 0; i < sizeof(steps_us) / sizeof(steps_us[0]); i++) {
		build(&bench, SIM_DEFAULT_WORLD "; mains off; load 30W peak=150W for=8s every=10s");
		while (sim_now_us(bench.world) < 100 * SIM_SECOND)
			sim_advance(bench.world, steps_us[i]);
		assert_float_equal(sim_power(bench.world).pack_energy_j, 80 * 150 + 20 * 30, 0.01);
		order(&bench, "load 30W; mains on; advance 2min");
		assert_in_range(sim_power(bench.world).pack_energy_j, 5000, 7000);
		finish(&bench, 0);
	}
}

static void a_loss_of_power_has_a_time_and_a_cause(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; pack main max_discharge=2A; mains off");
	order(&bench, "load 30W peak=150W for=1s every=10s; advance 25s");
	assert_int_equal(sim_power(bench.world).power_losses, 3);
	assert_int_equal(sim_power(bench.world).lost_us, 20 * SIM_SECOND);
	assert_false(sim_power(bench.world).lost_on_mains);
	order(&bench, "load 30W; mains on; advance 1s; pack main remove; advance 1min; state");
	assert_non_null(strstr(sim_reply(bench.world), "\"lost_us\": 26000000, \"lost_on_mains\": true"));
	finish(&bench, 0);
}

static void a_refused_order_changes_nothing(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD);
	refuse(&bench, "mains flap off=3s", "needs off= and on=");
	refuse(&bench, "mains flap off=0s on=1s", "off cannot be");
	refuse(&bench, "mains off now", "mains flap");
	refuse(&bench, "load 50W peak=150W", "needs peak=");
	refuse(&bench, "load 50W for=1s every=2s", "needs peak=");
	refuse(&bench, "load 50W peak=150W for=3s every=2s", "no shorter");
	refuse(&bench, "load 50W top=150W", "no key \"top\"");
	assert_true(sim_power(bench.world).mains);
	assert_float_equal(sim_power(bench.world).load_w, 30, 0);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pulses_begin_with_the_peak_and_end_with_a_plain_load),
		cmocka_unit_test(flapping_begins_with_an_outage_and_ends_by_order),
		cmocka_unit_test(the_energy_does_not_depend_on_the_step),
		cmocka_unit_test(a_loss_of_power_has_a_time_and_a_cause),
		cmocka_unit_test(a_refused_order_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
