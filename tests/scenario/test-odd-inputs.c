/* Packs, buses and sequences of events that are odd, but real. */
#include "scenario.h"

static struct answer answer;

static unsigned alert_events(void)
{
	return machine.events[EVENT_ALERT_RAISED] + machine.events[EVENT_ALERT_CLEARED];
}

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

static void pulling_a_pack_that_seemed_to_drain_shuts_nothing_down(void **state)
{
	START(.packs = 1, .orders = "charger a input_limit=1920; load 100W", .config = NO_CTO);
	RUN_UNTIL(has_alert("draining"), MINUTES(1));
	order("pack a remove");
	machine_hurry(MINUTES(1));
	run_for(DAYS(2));
	assert_int_equal(machine.shutdowns, 0);
	assert_false(has_alert("draining"));
}

static void a_shutdown_that_works_late_still_reboots_when_mains_returns(void **state)
{
	START(.packs = 1, .orders = "pack a charge=90%", .config = "shutdown = { after = \"1 min\"; };");
	machine.ignores_shutdown = true;
	order("mains off");
	run_for(MINUTES(15));
	machine.ignores_shutdown = false;
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
	order("mains on");
	run_for(MINUTES(3));
	assert_int_equal(machine.reboots_by_last_act, 1);
}

static void an_outage_after_an_order_that_came_to_nothing_gets_its_own_order(void **state)
{
	START(.packs = 1, .orders = "pack a charge=90%", .config = "shutdown = { after = \"1 min\"; };");
	machine.ignores_shutdown = true;
	order("mains off");
	RUN_UNTIL(POLICY->shutdown.wants_poweroff, MINUTES(2));
	order("mains on");
	run_for(MINUTES(5));

	machine.ignores_shutdown = false;
	order("mains off");
	run_for(SECONDS(5));
	assert_int_equal(machine.shutdowns, 0);
	order("pack a charge=9%%");
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(20));
	assert_int_equal(machine.events[EVENT_SHUTDOWN_STARTED], 2);
	assert_int_equal(machine.engine.saved.last_shutdown.trigger, TRIGGER_CHARGE);
}

static void a_restart_in_an_outage_with_the_bus_dead_still_shuts_down(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	order("mains off");
	run_for(HOURS(1));
	order("fault nack");
	run_for(SECONDS(10));
	daemon_kill();
	daemon_recover();
	daemon_start();
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(2));
	assert_int_equal(machine.engine.saved.last_shutdown.trigger, TRIGGER_CONTACT_LOST);
}

static void an_outage_in_which_the_daemon_was_stopped_is_not_remembered_for_ever(void **state)
{
	static const char *const then[] = { "mains off", "fault nack" };

	for (size_t i = 0; i < ARRAY_SIZE(then); i++) {
		START(.packs = 1, .config = "shutdown = { after = \"10 min\"; };");
		order("mains off");
		run_for(SECONDS(10));
		daemon_stop();
		order("mains on");
		run_for(DAYS(1));
		order("%s", then[i]);
		daemon_start();
		run_for(MINUTES(5));
		assert_int_equal(machine.shutdowns, 0);
	}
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

static void a_self_test_that_could_not_see_the_current_is_refused(void **state)
{
	START(.packs = 1, .orders = "pack a 0x0a=nack 0x0b=nack", .config = NO_CTO);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EOPNOTSUPP);
	assert_non_null(strstr(answer.text, "current"));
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

static void a_dead_channel_beside_a_dead_supply_is_no_outage(void **state)
{
	/* The simulator has one supply, so charger a only says that it has none. */
	START(.packs = 2, .orders = "pack a charge=100%; pack b charge=100%; load 100W", .config = NO_CTO);
	order("fault value charger=a address=0x09 register=0x3e value=0");
	RUN_UNTIL(has_alert("supply-missing"), MINUTES(1));
	run_for(MINUTES(1));
	order("mux mux dead=1");
	run_for(HOURS(2));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);

	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(3));
}

static void a_dead_channel_does_not_keep_an_outage_from_ending_safely(void **state)
{
	START(.packs = 2, .orders = "pack a charge=20%; pack b charge=20%", .config = NO_CTO);
	order("mux mux dead=1; mains off");
	RUN_UNTIL(machine.events[EVENT_MAINS_LOST] == 1, SECONDS(2));
	RUN_UNTIL(machine.shutdowns == 1, HOURS(2));
	run_for(MINUTES(3));
	assert_true(pack_truth(0).shipped);
}

static void a_timeout_flag_that_stays_is_not_reset_again_and_again(void **state)
{
	START(.packs = 1,
	      .orders = "pack a remove; add pack ti model=bq40z50 charger=a cells=4 safety=0x100000",
	      .charger_keys = "battery = { gauge = \"bq40z50\"; };");
	RUN_UNTIL(has_alert("charge-timed-out"), MINUTES(2));
	machine_hurry(MINUTES(1));
	run_for(HOURS(6));
	assert_in_range(machine.events[EVENT_PROCEDURE_STARTED], 1, 2);
}

static void a_load_that_swings_across_a_limit_does_not_flood_the_log(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100%",
	      .config = NO_CTO "shutdown = { required_runtime = \"2 h\"; };");
	for (int i = 0; i < 100; i++) {
		order("load 90W");
		run_for(SECONDS(15));
		assert_true(has_alert("runtime-short"));
		order("load 20W");
		run_for(SECONDS(15));
	}
	assert_in_range(alert_events(), 1, 12);
	RUN_UNTIL(!has_alert("runtime-short"), MINUTES(11));
}

static void a_limit_that_cannot_be_read_raises_an_alert(void **state)
{
	START(.packs = 1, .orders = "fault nack address=0x33 register=0x60",
	      .charger_keys = "charge_current_limit = \"1 A\"; input_current_limit = \"3 A\";");
	RUN_UNTIL(has_alert("setting-pending"), MINUTES(4));
	order("fault clear");
	RUN_UNTIL(!has_alert("setting-pending"), MINUTES(1));
}

/* The daemon's loop goes on while a worker waits for its bus. */
static void decide_meanwhile(void)
{
	if (machine.daemon_runs && machine.state == MACHINE_UP)
		decide();
}

static void a_bus_that_takes_a_second_for_each_transfer_is_served_quietly(void **state)
{
	for (unsigned packs = 1; packs <= 2; packs++) {
		unsigned settled;

		SET_TEXT(machine.context, "With %u packs.", packs);
		START(.packs = packs, .config = NO_CTO);
		machine.on_transfer = decide_meanwhile;
		order("fault block time=1s");
		run_for(MINUTES(3));
		settled = alert_events();
		run_for(HOURS(1));
		assert_false(has_alert("charger-offline"));
		require(alert_events() == settled, "%u more alert events", alert_events() - settled);
		order("mains off");
		RUN_UNTIL(machine.shutdowns == 1, DAYS(1));
	}
}

static void a_low_smart_pack_beside_a_full_dumb_one_shuts_down_late_but_in_time(void **state)
{
	START(.model = "prx",
	      .orders = "pack main charge=8%; add pack dumb model=dumb charger=main bay=3 cells=4 "
			"capacity=10Ah charge=90%",
	      .charger_keys = "battery = { dumb_bays = \"3\"; cells = 4; }; scale = { battery_voltage = \"10 "
			      "mV\"; charge_current = \"2 mA\"; load_current = \"2 mA\"; };");
	order("mains off");
	run_for(HOURS(2));
	assert_int_equal(machine.shutdowns, 0);
	RUN_UNTIL(machine.shutdowns == 1, HOURS(4));
	assert_int_equal(machine.engine.saved.last_shutdown.trigger, TRIGGER_CHARGE);
}

static void another_chip_at_the_packs_address_declares_no_outage(void **state)
{
	START(.model = "none", .world = "add bus 1; add charger main model=prx; add pack main cells=4 "
					"capacity=6800mAh charge=60%");
	run_for(MINUTES(10));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	assert_true(has_alert("not-protected"));
}

static void a_pack_that_gave_out_since_the_last_poll_is_not_given_the_load(void **state)
{
	static const char *const mishaps[] = { "failed=yes", "charge=0%", "dead=yes" };

	for (size_t i = 0; i < ARRAY_SIZE(mishaps); i++) {
		START(.packs = 1, .config = NO_CTO);
		run_for(SECONDS(11));
		order("pack a %s", mishaps[i]);
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
		RUN_UNTIL(procedure_is_over(), MINUTES(1));
		assert_int_equal(POLICY->last_procedure.result, RESULT_FAILED);
	}
}

static void a_high_floor_acts_and_one_for_another_chemistry_protects_nothing(void **state)
{
#define ONLY_FLOOR(volts)                                                                                    \
	NO_CTO "shutdown = { charge_below = \"off\"; runtime_below = \"off\"; cell_voltage_below = \"" volts \
	       "\"; };"
	START(.packs = 1, .config = ONLY_FLOOR("3.65 V"));
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(3));

	START(.packs = 1, .config = ONLY_FLOOR("4.4 V"));
	run_for(SECONDS(10));
	assert_true(has_alert("floor-unfit"));
	assert_false(policy_protects(POLICY));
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

static int64_t closed_us;

static void note_closing(void)
{
	if (!closed_us && !charger_truth(0).input_open && !charger_truth(1).input_open)
		closed_us = world_now_us();
}

static void recovery_on_a_slow_bus_closes_the_paths_first(void **state)
{
	int64_t killed_us;

	START(.packs = 2, .config = NO_CTO);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	run_for(SECONDS(3));
	assert_true(charger_truth(1).input_open);
	daemon_kill();
	order("fault block time=1s");
	killed_us = world_now_us();
	machine.on_transfer = note_closing;
	daemon_recover();
	/* systemd ends it after 60 s. */
	assert_in_range(closed_us, killed_us, killed_us + SECONDS(40));
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_pack_that_fell_silent_long_ago_still_bridges_a_short_outage),
		SCENARIO(pulling_a_pack_that_seemed_to_drain_shuts_nothing_down),
		SCENARIO(a_shutdown_that_works_late_still_reboots_when_mains_returns),
		SCENARIO(an_outage_after_an_order_that_came_to_nothing_gets_its_own_order),
		SCENARIO(a_restart_in_an_outage_with_the_bus_dead_still_shuts_down),
		SCENARIO(an_outage_in_which_the_daemon_was_stopped_is_not_remembered_for_ever),
		SCENARIO(a_pack_that_stops_telling_its_charge_and_voltage_is_out_of_contact),
		SCENARIO(any_one_kind_of_reading_may_be_missing),
		SCENARIO(an_idle_pack_that_tells_no_current_causes_no_writes),
		SCENARIO(a_self_test_that_could_not_see_the_current_is_refused),
		SCENARIO(a_blink_of_mains_does_not_refill_a_frozen_gauge),
		SCENARIO(a_dead_channel_beside_a_dead_supply_is_no_outage),
		SCENARIO(a_dead_channel_does_not_keep_an_outage_from_ending_safely),
		SCENARIO(a_timeout_flag_that_stays_is_not_reset_again_and_again),
		SCENARIO(a_load_that_swings_across_a_limit_does_not_flood_the_log),
		SCENARIO(a_limit_that_cannot_be_read_raises_an_alert),
		SCENARIO(a_bus_that_takes_a_second_for_each_transfer_is_served_quietly),
		SCENARIO(a_low_smart_pack_beside_a_full_dumb_one_shuts_down_late_but_in_time),
		SCENARIO(another_chip_at_the_packs_address_declares_no_outage),
		SCENARIO(a_pack_that_gave_out_since_the_last_poll_is_not_given_the_load),
		SCENARIO(a_high_floor_acts_and_one_for_another_chemistry_protects_nothing),
		SCENARIO(a_wrong_cell_count_raises_an_alert),
		SCENARIO(twins_keep_their_own_histories),
		SCENARIO(recovery_on_a_slow_bus_closes_the_paths_first),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
