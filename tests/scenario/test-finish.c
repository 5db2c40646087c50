/* The end of a shutdown: one that hangs, the last act's time limit, and a sleep of the machine. */
#include "scenario.h"

#define LOW_PAIR "pack a charge=11%; pack b charge=11%; load 100W"

static struct answer answer;

static void go_down_for_an_outage(void)
{
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(30));
}

static void check_that_mains_starts_it_again(void)
{
	run_for(MINUTES(1));
	assert_true(pack_truth(0).shipped);
	order("mains on");
	RUN_UNTIL(machine.state == MACHINE_UP, MINUTES(2));
	run_for(MINUTES(1));
	rules_check_recovered();
	assert_non_null(view_now()->last_shutdown);
}

static void a_hung_shutdown_is_forced_before_the_packs_are_empty(void **state)
{
	for (int early = 0; early <= 1; early++) {
		START(.packs = 2, .orders = LOW_PAIR, .config = "shutdown = { retry = \"1 h\"; };");
		machine.shutdown_hangs = true;
		machine.stops_daemon_first = early;
		go_down_for_an_outage();
		RUN_UNTIL(machine.state == MACHINE_DARK, MINUTES(20));
		assert_int_equal(machine.forced_shutdowns, 1);
		assert_in_range(pack_truth(0).charge_percent, 2, 3);
		check_that_mains_starts_it_again();
	}
}

static void a_reboot_that_hangs_into_an_outage_becomes_a_poweroff(void **state)
{
	for (int early = 0; early <= 1; early++) {
		START(.packs = 2, .orders = LOW_PAIR);
		machine.shutdown_hangs = true;
		machine.stops_daemon_first = early;
		machine_begin_reboot();
		order_later(MINUTES(2), "mains off");
		RUN_UNTIL(machine.state == MACHINE_DARK, MINUTES(20));
		assert_int_equal(machine.forced_shutdowns, 1);
		check_that_mains_starts_it_again();
	}
}

static void requests_without_effect_are_forced_by_the_reserve_too(void **state)
{
	START(.packs = 2, .orders = LOW_PAIR, .config = "shutdown = { retry = \"1 h\"; };");
	machine.ignores_shutdown = true;
	order("mains off");
	RUN_UNTIL(machine.requests[POWEROFF_HURRY] == 1, MINUTES(20));
	run_for(SECONDS(9));
	assert_int_equal(machine.requests[POWEROFF_FORCED], 0);
	RUN_UNTIL(machine.requests[POWEROFF_FORCED] == 1, SECONDS(2));
}

static void a_slow_shutdown_is_not_forced_while_there_is_no_need(void **state)
{
	static const struct {
		const char *orders, *later;
	} cases[] = { { "pack a charge=90%", "mains off" },
		      { "pack a charge=1%", "mains on" },
		      { "pack a charge=90%", "fault nack" } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		START(.packs = 1, .orders = cases[i].orders);
		machine.shutdown_takes_us = MINUTES(10);
		machine.stops_daemon_first = true;
		machine_begin_reboot();
		order_later(SECONDS(5), cases[i].later);
		RUN_UNTIL(host.boots == 2, MINUTES(11));
		assert_int_equal(machine.forced_shutdowns, 0);
		assert_int_equal(pack_truth(0).writes, 0);
	}
}

static void mains_that_returns_spares_a_hung_shutdown(void **state)
{
	for (int early = 0; early <= 1; early++) {
		START(.packs = 2, .orders = LOW_PAIR);
		machine.shutdown_hangs = true;
		machine.stops_daemon_first = early;
		go_down_for_an_outage();
		order_later(MINUTES(1), "mains on");
		RUN_UNTIL(machine.reboots_by_last_act == 1, MINUTES(31));
		assert_int_equal(machine.forced_shutdowns, 0);
	}
}

static void a_guard_without_readings_forces_in_time(void **state)
{
	static const char *const loads[] = { "load 30W", "load 240W" };

	for (size_t i = 0; i < ARRAY_SIZE(loads); i++) {
		START(.packs = 1, .orders = "pack a charge=7%");
		order("%s", loads[i]);
		machine.shutdown_hangs = machine.stops_daemon_first = true;
		go_down_for_an_outage();
		order("fault nack");
		RUN_UNTIL(machine.state >= MACHINE_HALTED, MINUTES(3));
		assert_int_equal(machine.forced_shutdowns, 1);
	}
}

static void the_guard_does_not_wait_for_a_gauge_that_has_hung(void **state)
{
	START(.packs = 1, .orders = "pack a charge=9%; load 30W");
	machine.shutdown_hangs = machine.stops_daemon_first = true;
	go_down_for_an_outage();
	order("pack a frozen=yes");
	RUN_UNTIL(machine.forced_shutdowns == 1, MINUTES(3));
}

static void the_guard_does_not_trust_a_gauge_that_the_daemon_found_out(void **state)
{
	START(.packs = 1, .orders = "pack a charge=30%");
	machine.shutdown_hangs = machine.stops_daemon_first = true;
	order("mains off");
	run_for(SECONDS(10));
	shutdown_order(policy_now(), TRIGGER_VOLTAGE, "the cells are nearly empty");
	POLICY->saved->last_shutdown.runtime_us = MINUTES(2);
	/* Before the daemon, whose readings show no limit, can call this order off. */
	machine_begin_reboot();
	RUN_UNTIL(machine.forced_shutdowns == 1, MINUTES(30));
	assert_in_range(world_now_us() - machine.going_down_since_us, SECONDS(60), SECONDS(75));
}

/* Eight PMM35s behind one multiplexer, whose packs take as long to obey as TI's gauges do. */
static void start_eight(const char *orders)
{
	char world[1024] = "add bus 1; add mux mux model=pca9548 address=0x70", config[2048] = "chargers = (";

	for (int name = 'a'; name < 'a' + 8; name++) {
		snprintf(world + strlen(world), sizeof(world) - strlen(world),
			 "; add charger %c on=mux:%d; add pack %c charge=9%% ship_delays=ti", name,
			 name - 'a', name);
		snprintf(config + strlen(config), sizeof(config) - strlen(config),
			 "{ name = \"%c\"; model = \"pmm35\"; bus = 1; "
			 "mux = { type = \"pca9548\"; address = 0x70; channel = %d; }; }%s",
			 name, name - 'a', name == 'h' ? ");" NO_CTO : ",");
	}
	START(.world = world, .config = config, .orders = orders);
	go_down_for_an_outage();
	daemon_stop();
}

static void finish_in_time(void)
{
	machine_last_act();
	assert_int_equal(machine.hooks_killed, 0);
}

static void eight_packs_are_shipped_in_time(void **state)
{
	start_eight("");
	finish_in_time();
	assert_int_equal(machine.state, MACHINE_DARK);
	run_for(SECONDS(20));
	for (size_t i = 0; i < 8; i++)
		assert_true(pack_truth(i).shipped);
}

static void a_pack_that_ignores_the_command_is_released_in_time(void **state)
{
	for (size_t deaf = 0; deaf <= 1; deaf++) {
		start_eight(deaf ? "pack b ignores_shipping=yes" : "pack a ignores_shipping=yes charge=10%");
		finish_in_time();
		assert_int_equal(machine.state, MACHINE_HALTED);
		order("mains on");
		run_for(SECONDS(30));
		assert_true(pack_truth(deaf).current_ma > 100);
	}
}

static void mains_at_any_moment_of_the_last_act_starts_the_machine(void **state)
{
	for (int64_t after_us = 0; after_us < SECONDS(35); after_us += SLOW_BUILD ? 8300000 : 1700000) {
		SET_TEXT(machine.context, "Mains returns after %.1f s.", (double)after_us / USEC_PER_SEC);
		start_eight("pack b ignores_shipping=yes");
		order_later(after_us, "mains on");
		finish_in_time();
		require(machine.reboots_by_last_act == 1, "the machine is down on live mains");
	}
}

static void a_bus_that_returns_late_still_cuts_the_power(void **state)
{
	start_eight("");
	order("fault nack for=18s");
	finish_in_time();
	assert_int_equal(machine.state, MACHINE_DARK);
}

static void start_for_a_slow_last_act(size_t packs)
{
	if (packs == 8) {
		start_eight("");
		return;
	}
	START(.packs = packs, .config = NO_CTO "shutdown = { after = \"5 s\"; };");
	go_down_for_an_outage();
	daemon_stop();
}

static void the_last_act_keeps_its_time_on_any_bus_and_cuts_the_power_on_a_slow_one(void **state)
{
	static const struct {
		size_t packs;
		int cuts_up_to_ms;
	} machines[] = { { 1, 400 }, { 2, 150 }, { 8, 40 } };
	static const int transfers_ms[] = { 5, 20, 40, 100, 150, 400, 1000 };

	for (size_t i = 0; i < ARRAY_SIZE(machines); i++) {
		for (size_t speed = 0; speed < ARRAY_SIZE(transfers_ms); speed++) {
			size_t shipped = 0, held = 0;

			SET_TEXT(machine.context, "With %zu packs at %d ms.", machines[i].packs,
				 transfers_ms[speed]);
			start_for_a_slow_last_act(machines[i].packs);
			order("fault block time=%dms", transfers_ms[speed]);
			finish_in_time();
			run_for(SECONDS(30));
			for (size_t pack = 0; pack < machines[i].packs; pack++) {
				shipped += pack_truth(pack).shipped;
				held += !pack_truth(pack).shipped && charger_truth(pack).inhibited;
			}
			require(shipped == machines[i].packs ||
					transfers_ms[speed] > machines[i].cuts_up_to_ms,
				"only %zu packs are shipped", shipped);
			require(held <= 1, "%zu chargers are left inhibited", held);
		}
	}
}

static void the_guard_is_in_time_on_a_slow_bus(void **state)
{
	for (unsigned packs = 1; packs <= MAX_PACKS; packs *= 2) {
		SET_TEXT(machine.context, "With %u packs.", packs);
		START(.packs = packs, .config = NO_CTO "shutdown = { retry = \"1 h\"; };");
		for (unsigned i = 0; i < packs; i++)
			order("pack %c charge=8%%", 'a' + i);
		order("load %uW", 100 * packs > 240 ? 240 : 100 * packs);
		machine.shutdown_hangs = machine.stops_daemon_first = true;
		go_down_for_an_outage();
		order("fault block time=1s");
		RUN_UNTIL(machine.state >= MACHINE_HALTED, MINUTES(20));
		assert_int_equal(machine.forced_shutdowns, 1);
		for (unsigned i = 0; i < packs; i++)
			assert_true(pack_truth(i).charge_percent > 0);
	}
}

static void a_slow_disk_does_not_keep_the_guard_from_its_watch(void **state)
{
	int64_t began_us;

	START(.packs = 1, .orders = "pack a charge=9%", .config = NO_CTO);
	host.sync_us = SECONDS(30);
	go_down_for_an_outage();
	daemon_kill();
	began_us = world_now_us();
	daemon_recover();
	assert_in_range(world_now_us() - began_us, 0, SECONDS(6));
}

static int64_t time_of(void (*deed)(void))
{
	int64_t began_us = world_now_us();

	deed();
	return world_now_us() - began_us;
}

static void recovery_leaves_a_slow_bus_after_an_orderly_stop(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	run_for(MINUTES(1));
	daemon_stop();
	order("fault block time=1s");
	assert_in_range(time_of(daemon_recover), 0, SECONDS(7));
}

static void recovery_leaves_a_slow_bus_in_an_outage(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	order("mains off");
	run_for(MINUTES(1));
	daemon_kill();
	order("fault block time=1s");
	assert_in_range(time_of(daemon_recover), 0, SECONDS(7));
}

static void a_doubt_about_shipping_does_not_hold_up_the_shutdown(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	daemon_stop();
	host_damage_state();
	order("pack a charge=5%%; mains off");
	machine_crash(0);
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(15));
	assert_true(charger_truth(0).inhibited);
	assert_in_range(time_of(daemon_stop), 0, SECONDS(12));
	machine_last_act();
	check_that_mains_starts_it_again();
}

static void an_idle_empty_pack_forces_nothing_while_a_silent_one_has_the_load(void **state)
{
	START(.packs = 2, .orders = "pack a charge=1%; pack b charge=90%; load 30W", .config = NO_CTO);
	machine.shutdown_takes_us = SECONDS(75);
	machine.stops_daemon_first = true;
	order("mains off");
	run_for(SECONDS(10));
	machine_begin_reboot();
	order_later(SECONDS(1), "mux mux dead=1");
	RUN_UNTIL(host.boots == 2 || machine.state >= MACHINE_HALTED, MINUTES(3));
	assert_int_equal(machine.forced_shutdowns, 0);
}

static void a_sleep_ends_a_procedure_and_none_begins_before_it(void **state)
{
	START(.packs = 1, .config = NO_CTO);
	run_for(MINUTES(1));
	assert_false(view_now()->must_stay_awake);
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	assert_true(view_now()->must_stay_awake);
	RUN_UNTIL(charger_truth(0).input_open, SECONDS(3));

	command_expect_sleep(policy_now(), true);
	decide();
	RUN_UNTIL(!charger_truth(0).input_open, SECONDS(1));
	RUN_UNTIL(!view_now()->must_stay_awake, SECONDS(20));
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EBUSY);

	/* Nobody tells that the sleep has failed. */
	run_for(MINUTES(2));
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
}

static void everything_is_read_afresh_after_the_shortest_sleep(void **state)
{
	START(.packs = 1, .charger_keys = "charge_limit = \"80%\";", .config = NO_CTO);
	COMMAND(command_charge(policy, policy->units, "stop", &answer));
	run_for(SECONDS(58) + 100 * USEC_PER_MS);

	order("pack a remove serial=77 insert; charger a reset");
	machine_sleep(SECONDS(2));
	decide();
	assert_false(view_now()->ready);
	run_for(SECONDS(1));
	assert_true(view_now()->ready);
	assert_int_equal(reading(pack_sample(POLICY->packs), SMBC_READING_SERIAL), 77);
	assert_true(charger_truth(0).inhibited);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_hung_shutdown_is_forced_before_the_packs_are_empty),
		SCENARIO(a_reboot_that_hangs_into_an_outage_becomes_a_poweroff),
		SCENARIO(requests_without_effect_are_forced_by_the_reserve_too),
		SCENARIO(a_slow_shutdown_is_not_forced_while_there_is_no_need),
		SCENARIO(mains_that_returns_spares_a_hung_shutdown),
		SCENARIO(the_guard_does_not_wait_for_a_gauge_that_has_hung),
		SCENARIO(a_guard_without_readings_forces_in_time),
		SCENARIO(the_guard_does_not_trust_a_gauge_that_the_daemon_found_out),
		SCENARIO(eight_packs_are_shipped_in_time),
		SCENARIO(a_pack_that_ignores_the_command_is_released_in_time),
		SCENARIO(mains_at_any_moment_of_the_last_act_starts_the_machine),
		SCENARIO(a_bus_that_returns_late_still_cuts_the_power),
		SCENARIO(the_last_act_keeps_its_time_on_any_bus_and_cuts_the_power_on_a_slow_one),
		SCENARIO(the_guard_is_in_time_on_a_slow_bus),
		SCENARIO(a_slow_disk_does_not_keep_the_guard_from_its_watch),
		SCENARIO(recovery_leaves_a_slow_bus_after_an_orderly_stop),
		SCENARIO(recovery_leaves_a_slow_bus_in_an_outage),
		SCENARIO(a_doubt_about_shipping_does_not_hold_up_the_shutdown),
		SCENARIO(an_idle_empty_pack_forces_nothing_while_a_silent_one_has_the_load),
		SCENARIO(a_sleep_ends_a_procedure_and_none_begins_before_it),
		SCENARIO(everything_is_read_afresh_after_the_shortest_sleep),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
