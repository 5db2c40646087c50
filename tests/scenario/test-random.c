/* SCENARIO_SEED and SCENARIO_DAYS choose the run. Each stretch of days is a new machine. */
#include <inttypes.h>

#include "days.h"
#include "scenario.h"

#define DAYS_PER_MACHINE 25

static uint64_t number_from(const char *variable, uint64_t otherwise)
{
	const char *text = getenv(variable);

	return text ? strtoull(text, NULL, 0) : otherwise;
}

static void build_random_machine(uint64_t seed)
{
	static const char *const yes_no[] = { "yes", "no" };
	static const char *const roundings[] = { "down", "nearest", "example" };
	unsigned packs = 1 + host_draw(&seed, 3);

	machine_build(&(struct setup){
		.packs = packs,
		.seed = seed,
		.charger_keys = "input_current_limit = \"7 A\"; charge_current_limit = \"2 A\";",
		.config = host_draw(&seed, 2) ? "self_test = { every = \"7 d\"; };"
					      : "cto = { every = \"3 d\"; };",
	});
	order("supply current=25A bypass=%s; load %uW", yes_no[host_draw(&seed, 4) > 0],
	      60 * packs + host_draw(&seed, 60));
	for (unsigned i = 0; i < packs; i++) {
		order("charger %c rounding=%s ac_present_when_open=%s", 'a' + i,
		      roundings[host_draw(&seed, 3)], yes_no[host_draw(&seed, 2)]);
		order("charger %c inhibit_survives_outage=%s", 'a' + i, yes_no[host_draw(&seed, 2)]);
		order("pack %c ship_delays=%s", 'a' + i, host_draw(&seed, 2) ? "ti" : "short");
	}
	machine.load_w = sim_power(machine.world).load_w;
	allowed.charge_current_ma = 2000;
	if (packs > 1)
		allow_shipping_of_all();
	machine_boot();
	run_for(SECONDS(2));
}

static void random_days_break_no_rule(void **state)
{
	uint64_t first_seed = number_from("SCENARIO_SEED", 1);
	uint64_t days = number_from("SCENARIO_DAYS", SLOW_BUILD ? 25 : 1000);
	unsigned outages = 0, shutdowns = 0, procedures = 0;

	print_message("Seed %" PRIu64 ", %" PRIu64 " days\n", first_seed, days);
	for (uint64_t seed = first_seed; (seed - first_seed) * DAYS_PER_MACHINE < days; seed++) {
		SET_TEXT(machine.context, "To see it again: SCENARIO_SEED=%" PRIu64 " SCENARIO_DAYS=%d", seed,
			 DAYS_PER_MACHINE);
		build_random_machine(seed);
		days_live(seed, DAYS_PER_MACHINE);
		outages += machine.events[EVENT_MAINS_LOST];
		shutdowns += machine.shutdowns;
		procedures += machine.events[EVENT_PROCEDURE_STARTED];
	}
	print_message("%u outages, %u shutdowns, %u procedures\n", outages, shutdowns, procedures);
	assert_true(outages > 0 && procedures > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = { SCENARIO(random_days_break_no_rule) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
