/* Packs that fall silent, withhold readings or are not what the config says. */
#include "scenario.h"

static void a_pack_that_fell_silent_long_ago_still_bridges_a_short_outage(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	run_for(MINUTES(1));
	order("fault nack pack=a");
	machine_hurry(MINUTES(1));
	run_for(HOURS(12));
	machine_hurry(0);
	order("mains off");
	run_for(SECONDS(50));
	assert_int_equal(machine.shutdowns, 0);
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(20));
}

static void a_pack_that_stops_telling_its_charge_and_voltage_is_out_of_contact(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	order("mains off");
	run_for(MINUTES(1));
	order("pack a 0x09=nack 0x0d=nack 0x0f=nack 0x0a=nack");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(3));
}

static void any_one_kind_of_reading_may_be_missing(void **state)
{
	static const char *const missing[] = { "0x09=nack", "0x0a=nack 0x0b=nack", "0x0d=nack",
					       "0x0f=nack 0x10=nack 0x18=nack", "0x0d=nack 0x0f=nack" };

	for (size_t i = 0; i < ARRAY_SIZE(missing); i++) {
		char orders[128];

		SET_TEXT(machine.context, "With %s.", missing[i]);
		SET_TEXT(orders, "pack a charge=20%% %s", missing[i]);
		START(.packs = 1, .orders = orders,
		      .config = NO_CTO "shutdown = { cell_voltage_below = \"3.2 V\"; };");
		run_for(MINUTES(2));
		require(has_alert("missing-registers"), "nothing says that a reading is missing");
		require(alert_events() == 1, "there were %u alert events", alert_events());
		order("mains off");
		RUN_UNTIL(machine.shutdowns == 1, HOURS(2));
		require(pack_truth(0).charge_percent < 11, "the shutdown came early");
		run_for(MINUTES(2));
		require(pack_truth(0).shipped, "the pack was not shipped");
	}
}

static void an_idle_pack_that_tells_no_current_causes_no_writes(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100% 0x0a=nack 0x0b=nack", .config = NO_CTO);
	machine_hurry(MINUTES(1));
	run_for(HOURS(1));
	host.disk_writes = 0;
	run_for(DAYS(1));
	assert_int_equal(host.disk_writes, 0);
}

static void a_blink_of_mains_does_not_refill_a_frozen_gauge(void **state)
{
	START(.packs = 1, .orders = "load 100W; pack a charge=40%", .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(20));
	order("pack a frozen=yes");
	for (int i = 0; i < 20 && machine.shutdowns == 0; i++) {
		order("mains on");
		run_for(SECONDS(1));
		order("mains off");
		for (int seconds = 0; seconds < 300 && machine.shutdowns == 0; seconds++)
			run_for(SECONDS(1));
	}
	assert_int_equal(machine.shutdowns, 1);
}

static void a_wrong_cell_count_raises_an_alert(void **state)
{
	START(.packs = 1, .charger_keys = "battery = { cells = 7; };");
	assert_false(has_alert("wrong-cell-count"));
	START(.packs = 1, .charger_keys = "battery = { cells = 6; };");
	assert_true(has_alert("wrong-cell-count"));
}

static void twins_keep_their_own_histories(void **state)
{
	START(.packs = 2, .orders = "pack a serial=0; pack b serial=0", .config = NO_CTO);
	charge_timer_note_reset(policy_now(), &POLICY->packs[0], RESET_BY_DISCHARGE);
	daemon_stop();
	order("pack a remove");
	daemon_start();
	run_for(SECONDS(10));
	assert_int_equal(POLICY->packs[1].history->reset_by, RESET_NEVER);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_pack_that_fell_silent_long_ago_still_bridges_a_short_outage),
		SCENARIO(a_pack_that_stops_telling_its_charge_and_voltage_is_out_of_contact),
		SCENARIO(any_one_kind_of_reading_may_be_missing),
		SCENARIO(an_idle_pack_that_tells_no_current_causes_no_writes),
		SCENARIO(a_blink_of_mains_does_not_refill_a_frozen_gauge),
		SCENARIO(a_wrong_cell_count_raises_an_alert),
		SCENARIO(twins_keep_their_own_histories),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
