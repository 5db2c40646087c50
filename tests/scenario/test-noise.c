/* Garbage on a bus without PEC, as the whole daemon sees it. */
#include "scenario.h"

static void hours_of_garbage_fake_no_outage_and_hide_none(void **state)
{
	static const char *const models[] = { "none", "pmm240", "sbs", "prx", "bq25710", "bq25730" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		SET_TEXT(machine.context, "%s", models[i]);
		/* The BQ25730's example gauge never has PEC. */
		START(.model = models[i], .orders = strcmp(models[i], "bq25730") == 0
							    ? "pack main charge=100%"
							    : "pack main charge=100% pec=no");
		run_for(MINUTES(1));
		order("fault garbage share=20%%");
		run_for(HOURS(6));
		require(machine.events[EVENT_MAINS_LOST] == 0, "mains was lost");
		require(machine.events[EVENT_BATTERY_REMOVED] == 0, "the pack was removed");
		order("mains off");
		RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(7));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(hours_of_garbage_fake_no_outage_and_hide_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
