/* How mains is told with PMM240s, which only answer or do not. */
#include "scenario.h"

#define CHARGER(name, channel) \
	"{ name = \"" name     \
	"\"; model = \"pmm240\"; bus = 1; mux = { type = \"pca9544\"; channel = " #channel "; }; }"

/* Both packs rest. The first has the higher voltage, and so carries the load alone. */
static void start_two(void)
{
	machine_build(&(struct setup){
		.model = "pmm240",
		.world = "add bus 1; supply voltage=19V current=6A; load 15W; add mux mux;"
			 "add charger a model=pmm240 on=mux:0; add pack a cells=4 charge=100%;"
			 "add charger b model=pmm240 on=mux:1 stalled=yes; add pack b cells=4 charge=70%" });
	free(machine.config_text);
	machine.config_text = strdup("chargers = (" CHARGER("a", 0) "," CHARGER("b", 1) ");" NO_CTO);
	machine_boot();
	run_for(SECONDS(20));
}

static void two_idle_chargers_show_an_outage_within_a_second(void **state)
{
	for (int64_t phase_us = 0; phase_us < SECONDS(5); phase_us += 370 * USEC_PER_MS) {
		start_two();
		run_for(phase_us);
		order("mains off");
		RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(1));
		run_for(MINUTES(1));
		assert_true(pack_truth(1).current_ma > -50);
		assert_int_equal(machine.events[EVENT_MAINS_RESTORED], 0);
	}
}

static void a_silent_charger_on_mains_is_a_warning_and_no_outage(void **state)
{
	static const char *const packs[] = { "pack main charge=100%", "pack main charge=10%" };

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++) {
		START(.model = "pmm240", .orders = packs[i]);
		run_for(SECONDS(10));
		order("fault nack address=0x10");
		run_for(HOURS(4));
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
		assert_true(has_alert("charger-silent"));
		order("mains off");
		RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(2));
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(two_idle_chargers_show_an_outage_within_a_second),
		SCENARIO(a_silent_charger_on_mains_is_a_warning_and_no_outage),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
