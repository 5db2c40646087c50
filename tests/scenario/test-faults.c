/* Every procedure of the PMM35, with every fault at every transfer. */
#include "scenario.h"
#include "sweep.h"

#define STRIDE (SLOW_BUILD ? 211 : 1)

static struct answer answer;
static unsigned total_cases;

static void begin_ship(void)
{
	require(COMMAND(ship_start(policy, policy->packs, false, &answer)) == 0, "%s", answer.text);
}

static void prepare_shipped(void)
{
	begin_ship();
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	run_for(SECONDS(1));
}

static void begin_wake(void)
{
	require(COMMAND(wake_start(policy, NULL, &answer)) == 0, "%s", answer.text);
}

static void begin_reset(void)
{
	require(COMMAND(cto_reset_start(policy, true, &answer)) == 0, "%s", answer.text);
}

/* Packs take their turns one after the other, so one turn shows them all. */
static void begin_reset_of_one(void)
{
	charge_timer_note_reset(policy_now(), &POLICY->packs[0], RESET_BY_DISCHARGE);
	require(COMMAND(cto_reset_start(policy, false, &answer)) == 0, "%s", answer.text);
}

static void begin_self_test(void)
{
	require(COMMAND(self_test_start(policy, &answer)) == 0, "%s", answer.text);
}

static void begin_acceptance_test(void)
{
	require(COMMAND(self_test_accept(policy, &answer)) == 0, "%s", answer.text);
}

static void begin_discharge(void)
{
	require(COMMAND(discharge_to_start(policy, policy->packs, 30, &answer)) == 0, "%s", answer.text);
}

static void begin_ship_for_transport(void)
{
	require(COMMAND(ship_for_transport(policy, policy->packs, false, 30, &answer)) == 0, "%s",
		answer.text);
}

static const struct sweep sweeps[] = {
	{ "ship", { .packs = 2 }, NULL, begin_ship, procedure_is_over, true },
	{ "ship-slow-gauge",
	  { .packs = 1, .orders = "pack a ship_delays=ti" },
	  NULL,
	  begin_ship,
	  procedure_is_over,
	  true },
	{ "wake", { .packs = 2 }, prepare_shipped, begin_wake, procedure_is_over, true },
	{ "cto-discharge-1",
	  { .packs = 1, .orders = "load 100W; charger a ac_present_when_open=no" },
	  NULL,
	  begin_reset,
	  procedure_is_over,
	  false },
	{ "cto-discharge-2",
	  { .packs = 2, .orders = "load 150W", .config = "cto = { method = \"discharge\"; };" },
	  NULL,
	  begin_reset,
	  procedure_is_over,
	  false },
	{ "cto-shipping",
	  { .packs = 2, .config = "cto = { method = \"shipping\"; };" },
	  NULL,
	  begin_reset_of_one,
	  procedure_is_over,
	  true },
	{ "discharge-to",
	  { .packs = 1, .orders = "pack a charge=30.05%; load 150W" },
	  NULL,
	  begin_discharge,
	  procedure_is_over,
	  false },
	{ "ship-for-transport",
	  { .packs = 1, .orders = "pack a charge=28%" },
	  NULL,
	  begin_ship_for_transport,
	  procedure_is_over,
	  true },
	{ "self-test",
	  { .packs = 2, .config = "self_test = { duration = \"5 s\"; };" },
	  NULL,
	  begin_self_test,
	  procedure_is_over,
	  false },
	{ "last-act",
	  { .packs = 2, .orders = "pack a charge=9%; pack b charge=8%" },
	  sweep_prepare_shutdown,
	  machine_last_act,
	  sweep_shutdown_is_over,
	  false },
};

/* These repeat steps of the others, at length. SCENARIO_WHOLE=1 tries every transfer of them too. */
#define SAMPLED_STRIDE 13
static const struct sweep sampled_sweeps[] = {
	{ "discharge-to-alone",
	  { .packs = 2, .orders = "pack a charge=30.05%; load 100W" },
	  NULL,
	  begin_discharge,
	  procedure_is_over,
	  false },
	{ "self-test-in-turn",
	  { .packs = 2,
	    .orders = "pack a charge=30%; pack b charge=22%",
	    .config = "self_test = { duration = \"5 s\"; };" },
	  NULL,
	  begin_acceptance_test,
	  procedure_is_over,
	  false },
};

static void run_sampled_sweep(void **state)
{
	total_cases += sweep_run(*state, STRIDE * (getenv("SCENARIO_WHOLE") ? 1 : SAMPLED_STRIDE));
}

static void run_sweep(void **state)
{
	total_cases += sweep_run(*state, STRIDE);
}

int main(int argc, char **argv)
{
	struct CMUnitTest tests[ARRAY_SIZE(sweeps) + ARRAY_SIZE(sampled_sweeps)];
	int failures;

	for (size_t i = 0; i < ARRAY_SIZE(sweeps); i++)
		tests[i] = (struct CMUnitTest){ sweeps[i].name, run_sweep, NULL, end_scenario,
						(void *)&sweeps[i] };
	for (size_t i = 0; i < ARRAY_SIZE(sampled_sweeps); i++)
		tests[ARRAY_SIZE(sweeps) + i] =
			(struct CMUnitTest){ sampled_sweeps[i].name, run_sampled_sweep, NULL, end_scenario,
					     (void *)&sampled_sweeps[i] };
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	print_message("%u cases in all%s\n", total_cases, STRIDE > 1 ? ", a sample for this slow build" : "");
	return failures;
}
