/* What the daemon costs on the bus, and how it bears one that is slow, partly dead or gone. */
#include "base/clock.h"
#include "scenario.h"

static struct answer answer;

static uint64_t bus_bits(void)
{
	struct sim_adapter_info adapter;

	assert_true(sim_adapter_at(machine.world, 0, &adapter));
	return adapter.bits;
}

static void a_quiet_charger_takes_little_of_the_bus_and_writes_no_log_or_file(void **state)
{
	/* Readings that never change are normal for an idle pack. */
	static const char *const packs[] = { "pack a charge=80%", "pack a charge=100%", "pack a remove" };
	/* Half a percent of ten minutes at 100 kHz. */
	const uint64_t allowed_bits = 600 * 100000 / 200;

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++) {
		uint64_t before;

		SET_TEXT(machine.context, "With %s.", packs[i]);
		START(.packs = 1, .orders = packs[i],
		      .charger_keys = "input_current_limit = \"3.17 A\"; charge_current_limit = \"2 A\"; "
				      "charge_limit = \"80%\";");
		run_for(SECONDS(10));
		before = bus_bits();
		host.disk_writes = host.log_lines = 0;
		run_for(MINUTES(10));
		assert_in_range(bus_bits() - before, 1, allowed_bits);
		assert_int_equal(host.log_lines, 0);
		assert_int_equal(host.disk_writes, 0);
	}
}

static void a_bus_that_stays_missing_is_tried_again_and_logged_once(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	order("bus 1 unplug");
	RUN_UNTIL(has_alert("charger-offline") && has_alert("not-protected"), MINUTES(1));
	host.log_lines = 0;
	run_for(HOURS(1));
	assert_int_equal(host.log_lines, 0);
	order("bus 1 replug");
	RUN_UNTIL(policy_protects(POLICY) && !has_alert("charger-offline"), SECONDS(15));
}

static void an_outage_after_a_replug_under_a_new_name_ends_safely(void **state)
{
	START(.world = SIM_DEFAULT_WORLD "; bus 1 adapter=tiny-usb; load 60W",
	      .config = "chargers = ({ name = \"main\"; model = \"pmm35\"; "
			"bus = \"i2c-tiny-usb at bus 001 device 004\"; });" NO_CTO);
	RUN_UNTIL(policy_protects(POLICY), MINUTES(1));
	assert_false(has_alert("adapter-renamed"));
	order("bus 1 unplug replug=4");
	RUN_UNTIL(has_alert("adapter-renamed") && policy_protects(POLICY), SECONDS(15));
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, HOURS(3));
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

static void a_limit_that_cannot_be_read_raises_an_alert(void **state)
{
	START(.packs = 1, .orders = "fault nack address=0x33 register=0x60",
	      .charger_keys = "charge_current_limit = \"1 A\"; input_current_limit = \"3 A\";");
	RUN_UNTIL(has_alert("setting-pending"), MINUTES(4));
	order("fault clear");
	RUN_UNTIL(!has_alert("setting-pending"), MINUTES(1));
}

static int64_t limit_us;
static bool crossed;

static void cross_the_limit(void)
{
	if (!crossed && world_now_us() >= limit_us) {
		order("pack a charge=5%%");
		limit_us = world_now_us();
		crossed = true;
	}
}

static void a_bus_that_takes_a_second_for_each_transfer_is_served_quietly(void **state)
{
	for (unsigned packs = 1; packs <= 2; packs++) {
		unsigned settled;

		SET_TEXT(machine.context, "With %u packs.", packs);
		START(.packs = packs, .config = NO_CTO);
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

/* The limit is crossed at each moment of a pass, and of the turns that the other registers take. */
static void at_a_second_a_transfer_the_shutdown_follows_the_limit_within_15_s(void **state)
{
	for (int64_t wait_us = SECONDS(1); wait_us < MINUTES(3); wait_us += 4700 * USEC_PER_MS) {
		SET_TEXT(machine.context, "After %d ms on the slow bus.", (int)(wait_us / USEC_PER_MS));
		START(.packs = 1, .config = NO_CTO, .charger_keys = "charge_limit = \"90%\";");
		order("mains off");
		run_for(SECONDS(2));
		order("fault block time=1s");
		limit_us = world_now_us() + wait_us;
		machine.on_transfer = cross_the_limit;
		RUN_UNTIL(machine.shutdowns == 1, MINUTES(5));
		assert_true(crossed);
		assert_in_range(machine.down_at_us - machine.shutdown_takes_us - limit_us, SECONDS(5),
				SECONDS(13));
		crossed = false;
	}
}

static void what_a_slow_outage_leaves_out_is_read_in_turn_and_when_mains_is_back(void **state)
{
	const struct smbc_sample *sample;

	START(.packs = 1, .config = NO_CTO);
	order("fault block time=1s; mains off");
	run_for(MINUTES(20));
	sample = view_now()->packs->sample;
	assert_in_range(clock_now_us() - smbc_sample_time_us(sample, SMBC_READING_TEMPERATURE), 0,
			MINUTES(3));
	assert_in_range(clock_now_us() - smbc_sample_time_us(sample, SMBC_READING_FULL_MAH), 0, MINUTES(20));

	order("mains on");
	run_for(MINUTES(2));
	assert_int_equal(machine.events[EVENT_MAINS_RESTORED], 1);
	assert_true(reading(view_now()->chargers->sample, SMBC_READING_INPUT_VOLTAGE_MV) > 12000);
	assert_false(has_alert("charger-offline"));
}

static void on_a_slow_bus_the_last_act_still_reboots_when_mains_is_back(void **state)
{
	static const int transfers_ms[] = { 200, 1000 };

	for (unsigned packs = 1; packs <= MAX_PACKS; packs += MAX_PACKS - 1) {
		for (size_t i = 0; i < ARRAY_SIZE(transfers_ms); i++) {
			SET_TEXT(machine.context, "With %u packs at %d ms.", packs, transfers_ms[i]);
			START(.packs = packs, .config = NO_CTO "shutdown = { after = \"10 s\"; };");
			order("mains off");
			RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
			order("mains on; fault block time=%dms", transfers_ms[i]);
			RUN_UNTIL(machine.reboots_by_last_act == 1, MINUTES(15));
		}
	}
}

static void change_every_charger(void)
{
	char *text = strdup(machine.config_text);

	for (char *key = text; (key = strstr(key, "cells = 7")); key++)
		memset(key, ' ', strlen("cells = 7;"));
	machine_edit_config(text);
	free(text);
}

static void start_on_battery_behind_a_slow_bus(unsigned packs, bool reloads)
{
	SET_TEXT(machine.context, "With %u packs and a %s.", packs, reloads ? "reload" : "restart");
	START(.packs = packs, .charger_keys = "battery = { cells = 7; };", .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(10));
	/* Only a daemon that goes on running knows what is left, and so can wait longer. */
	order("fault block time=%s", reloads ? "1500ms" : "1s");
	run_for(MINUTES(3));
	if (reloads) {
		change_every_charger();
		assert_true(daemon_reload());
	} else {
		daemon_kill();
		daemon_start();
	}
}

static void getting_to_know_the_packs_anew_on_a_slow_bus_is_no_loss_of_contact(void **state)
{
	for (unsigned packs = 1; packs <= 4; packs++) {
		for (int reloads = 0; reloads <= 1; reloads++) {
			start_on_battery_behind_a_slow_bus(packs, reloads);
			run_for(MINUTES(15));
			require(machine.shutdowns == 0, "%s", POLICY->saved->last_shutdown.message);
		}
	}
}

static void a_bus_that_dies_in_a_reload_is_a_loss_of_contact(void **state)
{
	start_on_battery_behind_a_slow_bus(1, true);
	order("fault clear; fault nack");
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(70));
}

static void another_chip_at_the_packs_address_declares_no_outage(void **state)
{
	START(.model = "none", .world = "add bus 1; add charger main model=prx; add pack main cells=4 "
					"capacity=6800mAh charge=60%");
	run_for(MINUTES(10));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	assert_true(has_alert("not-protected"));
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
		SCENARIO(a_quiet_charger_takes_little_of_the_bus_and_writes_no_log_or_file),
		SCENARIO(a_bus_that_stays_missing_is_tried_again_and_logged_once),
		SCENARIO(an_outage_after_a_replug_under_a_new_name_ends_safely),
		SCENARIO(a_dead_channel_beside_a_dead_supply_is_no_outage),
		SCENARIO(a_dead_channel_does_not_keep_an_outage_from_ending_safely),
		SCENARIO(a_limit_that_cannot_be_read_raises_an_alert),
		SCENARIO(a_bus_that_takes_a_second_for_each_transfer_is_served_quietly),
		SCENARIO(at_a_second_a_transfer_the_shutdown_follows_the_limit_within_15_s),
		SCENARIO(what_a_slow_outage_leaves_out_is_read_in_turn_and_when_mains_is_back),
		SCENARIO(on_a_slow_bus_the_last_act_still_reboots_when_mains_is_back),
		SCENARIO(getting_to_know_the_packs_anew_on_a_slow_bus_is_no_loss_of_contact),
		SCENARIO(a_bus_that_dies_in_a_reload_is_a_loss_of_contact),
		SCENARIO(another_chip_at_the_packs_address_declares_no_outage),
		SCENARIO(recovery_on_a_slow_bus_closes_the_paths_first),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
