/* Each model's share of a 100 kHz bus, with its example's world and a pack that is being charged. */
#include "scenario.h"

#define MINUTES_MEASURED 3
#define BITS_PER_SECOND 100000
#define ALLOWED_PERCENT_FOR_A_PACK 0.5

#define KEYS(mode, gauge)                                                                                 \
	"mode = \"" mode                                                                                  \
	"\"; sense_resistor = \"10 mOhm\"; input_current_limit = \"3.2 A\"; battery = { gauge = \"" gauge \
	"\"; };"
#define WITH_BQ40Z50(model)                        \
	"add bus 1; add charger main model=" model \
	"; add pack main model=bq40z50 cells=3 charge=60% config=0x23"
#define WITH_BQ28Z610(model)                                                                            \
	"add bus 1; add charger main model=" model "; add pack main model=bq28z610 cells=2 charge=60% " \
	"0x4624=0x6b 0x4625=0x04 0x4626=0x02 broadcasts=yes"

static const struct {
	const char *name;
	struct setup setup;
} boards[] = {
	{ "bq25713, relay, standard pack", { .model = "bq25713" } },
	{ "bq25703a, relay, standard pack", { .model = "bq25703a" } },
	{ "bq25713, relay, BQ40Z50",
	  { .model = "bq25713",
	    .world = WITH_BQ40Z50("bq25713"),
	    .charger_keys = KEYS("relay", "bq40z50") } },
	{ "bq25713, broadcast, BQ28Z610",
	  { .model = "bq25713",
	    .world = WITH_BQ28Z610("bq25713"),
	    .charger_keys = KEYS("broadcast", "bq28z610") } },
	{ "bq25710, broadcast, BQ40Z50", { .model = "bq25710" } },
	{ "bq25730, broadcast, BQ28Z610", { .model = "bq25730" } },
	{ "bq24780s, broadcast, BQ40Z50", { .model = "bq24780s" } },
	{ "bq24780s, relay, BQ40Z50", { .model = "bq24780s", .charger_keys = KEYS("relay", "bq40z50") } },
	{ "bq24725a, broadcast, BQ40Z50", { .model = "bq24725a" } },
	{ "bq24735, broadcast, BQ40Z50", { .model = "bq24735" } },
	{ "bq24735, relay, BQ40Z50", { .model = "bq24735", .charger_keys = KEYS("relay", "bq40z50") } },
	{ "ltc1760, two BQ40Z50s", { .model = "ltc1760" } },
	{ "ltc1760, one BQ40Z50", { .model = "ltc1760", .orders = "pack main-2 remove" } },
	{ "sbs-manager, three standard packs", { .model = "sbs-manager" } },
};

static uint64_t bus_bits(void)
{
	struct sim_adapter_info adapter;

	assert_true(sim_adapter_at(machine.world, 0, &adapter));
	return adapter.bits;
}

static void each_model_takes_little_of_the_bus(void **state)
{
	unsigned too_busy = 0;

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		SET_TEXT(machine.context, "With %s.", boards[i].name);
		machine_start(&boards[i].setup);
		run_for(SECONDS(70));
		require(pack_truth(0).current_ma > 100, "it does not charge: %s", reason_of(0));

		uint64_t before = bus_bits();
		run_for(MINUTES(MINUTES_MEASURED));

		double percent = 100.0 * (double)(bus_bits() - before) /
				 (MINUTES_MEASURED * 60 * BITS_PER_SECOND) / POLICY->reserve.stock.packs;
		print_message("%s: %.2f %% for each pack\n", boards[i].name, percent);
		too_busy += percent > ALLOWED_PERCENT_FOR_A_PACK;
	}
	assert_int_equal(too_busy, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = { SCENARIO(each_model_takes_little_of_the_bus) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
