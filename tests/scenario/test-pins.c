/* Pins as inputs: a further witness of mains, blinking, alarms, and lines that cannot be had. */
#include "pins.h"

#define WHEN_BLIND "shutdown = { when_blind = \"30 s\"; };"
#define AFTER "shutdown = { after = \"60 s\"; };"

/* A PMM35 tells mains by its input voltage, and a standard charger by AC_PRESENT in its status. */
#define STUCK_VOLTAGE(mv) "fault value address=0x09 register=0x3e only=reads value=" mv
#define STUCK_STATUS(word) "fault value address=0x09 register=0x13 only=reads value=" word

static const char *const models[] = { "pmm35", "pmm240", "prx", "bq25710", "sbs", "none" };

static void start_model(const char *model, const char *orders, const char *config)
{
	char all_orders[256], all_config[256];

	SET_TEXT(all_orders, MAINS_WIRE "%s", orders);
	SET_TEXT(all_config, MAINS_PIN NO_CTO "%s", config);
	if (strcmp(model, "pmm35") == 0)
		START(.packs = 1, .orders = all_orders, .config = all_config);
	else
		START(.model = model,
		      .charger_keys = strcmp(model, "bq25710") ? "" : "battery = { gauge = \"bq40z50\"; };",
		      .orders = all_orders, .config = all_config);
	SET_TEXT(machine.context, "%s with %s", model, orders);
	run_for(SECONDS(40));
}

static uint64_t transfers_in(int64_t duration_us)
{
	uint64_t before = machine.transfers;

	run_for(duration_us);
	return machine.transfers - before;
}

static void a_pin_that_has_agreed_tells_an_outage_at_once_and_spares_the_bus(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		start_model(models[i], "", "");
		assert_string_equal(pin_named("mains").trust, "agreed");
		run_for(MS(1234));
		order("mains off");
		RUN_UNTIL(on_battery(), MS(60));
		run_for(SECONDS(10));
		assert_string_equal(pin_named("mains").trust, "proven");
		order("mains on");
		run_for(MINUTES(1));
		assert_true(on_mains());
		assert_string_equal(pin_named("mains").trust, "proven");
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 1);
		assert_false(has_alert("pin-contradiction"));
	}
	start_model("pmm35", "", "");
	uint64_t sparse = transfers_in(MINUTES(1));

	order("gpio gpiochip0 unplug");
	run_for(SECONDS(1));
	assert_true(transfers_in(MINUTES(1)) - sparse > 130);
	assert_int_equal(POLICY->units->desired.status_period_us, SECONDS(5));
	start_model("pmm35", "", "");
	assert_int_equal(POLICY->units->desired.status_period_us, SECONDS(8));
	start_model("pmm35", "", "poll = { status = \"5 s\"; };");
	assert_int_equal(POLICY->units->desired.status_period_us, SECONDS(5));
}

static void it_does_not_prolong_the_protection_by_a_pulled_pack(void **state)
{
	for (size_t i = 0; i < 2 * 8; i++) {
		start_model(models[i % 2], "", "");
		run_for(SECONDS(i / 2));
		assert_true(view_now()->is_protected);
		order("pack %s remove", i % 2 ? "main" : "a");
		RUN_UNTIL(!view_now()->is_protected, MS(15100));
	}
}

static void a_pack_that_misses_one_rare_reading_still_protects(void **state)
{
	start_model("pmm35", "", "");
	order("fault nack address=0x0b");
	RUN_UNTIL(POLICY->packs->heard_us != POLICY->packs->read_us, SECONDS(9));
	order("fault clear");
	for (int second = 0; second < 20; second++) {
		run_for(SECONDS(1));
		assert_true(view_now()->is_protected);
	}
	assert_int_equal(machine.events[EVENT_BATTERY_REMOVED], 0);
}

static void a_portable_machine_polls_mains_until_the_pin_is_proven(void **state)
{
	start_model("pmm35", "pin gpiochip0:0 stuck=high", "usage = \"portable\";");
	assert_true(view_now()->packs[0].removable);
	order("mains off");
	RUN_UNTIL(!view_now()->packs[0].removable, SECONDS(1));

	start_model("pmm35", "", "usage = \"portable\";");
	assert_int_equal(POLICY->units->desired.status_period_us, SECONDS(5));
	have_outage(SECONDS(10));
	assert_int_equal(POLICY->units->desired.status_period_us, SECONDS(8));
}

static void it_works_when_the_bus_is_dead(void **state)
{
	start_model("pmm35", "", "");
	order(DEAD_BUS);
	run_for(MINUTES(5));
	assert_true(on_mains());
	order("mains off");
	RUN_UNTIL(on_battery(), MS(60));
	run_for(SECONDS(20));
	order("mains on");
	RUN_UNTIL(on_mains(), MS(60));
	run_for(MINUTES(5));
	assert_int_equal(machine.shutdowns, 0);

	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, SECONDS(70));
	/* Only the pin can tell the last act that mains is back. */
	RUN_UNTIL(world_now_us() >= machine.down_at_us - SECONDS(1), MINUTES(1));
	order_later(SECONDS(10), "mains on");
	RUN_UNTIL(machine.reboots_by_last_act == 1, MINUTES(2));
}

static void the_guard_sees_the_pin(void **state)
{
	start_model("pmm35", "", "");
	order(DEAD_BUS);
	machine.shutdown_hangs = machine.stops_daemon_first = true;
	machine_begin_reboot();
	order_later(MINUTES(3), "mains off");
	RUN_UNTIL(machine.forced_shutdowns == 1, MINUTES(6));
	assert_false(sim_power(machine.world).mains);
}

static void a_bad_pin_causes_no_shutdown_and_hides_no_outage(void **state)
{
	static const char *const faults[] = { "stuck=low", "stuck=high", "inverted=yes", "chatter=700ms",
					      "chatter=7ms" };

	for (size_t i = 0; i < ARRAY_SIZE(models) * ARRAY_SIZE(faults) * 2; i++) {
		const char *fault = faults[i / 2 % ARRAY_SIZE(faults)];
		char wiring[64];

		SET_TEXT(wiring, "pin gpiochip0:0 %s", fault);
		start_model(models[i / 2 / ARRAY_SIZE(faults)], i % 2 ? wiring : "", AFTER);
		APPEND_CONTEXT(", then %s", wiring);
		order("%s", wiring);
		run_for(SECONDS(90));
		require(on_mains() && machine.shutdowns == 0, "the pin has caused an outage");
		require(has_alert("pin-contradiction") == (strcmp(fault, "stuck=high") != 0),
			"the alert is wrong");
		order("mains off");
		RUN_UNTIL(on_battery(), SECONDS(7));
		run_for(SECONDS(30));
		require(on_battery(), "the pin has ended the outage");
		require(strcmp(fault, "stuck=high") != 0 || has_alert("pin-contradiction"),
			"there is no alert");
		RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, SECONDS(40));
	}
}

static void a_pin_that_was_contradicted_counts_for_nothing_when_the_bus_dies(void **state)
{
	start_model("pmm35", "pin gpiochip0:0 inverted=yes", AFTER);
	assert_non_null(strstr(pin_named("mains").doubt, "active = \"low\""));
	order(DEAD_BUS);
	run_for(MINUTES(5));
	daemon_stop();
	daemon_start();
	run_for(MINUTES(5));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);

	start_model("pmm35", "pin gpiochip0:0 stuck=high", "");
	order("mains off");
	run_for(SECONDS(6));
	order(DEAD_BUS);
	RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, SECONDS(70));
}

static void only_a_proven_pin_puts_off_when_blind(void **state)
{
	start_model("pmm35", "pin gpiochip0:0 stuck=high", WHEN_BLIND);
	order("mains off; " DEAD_BUS);
	RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, SECONDS(60));

	start_model("pmm35", "", WHEN_BLIND);
	have_outage(SECONDS(10));
	daemon_stop();
	daemon_start();
	run_for(SECONDS(10));
	order(DEAD_BUS);
	run_for(MINUTES(10));
	assert_int_equal(machine.shutdowns, 0);
}

static void a_sound_pin_outvotes_a_flag_that_is_stuck_at_present(void **state)
{
	static const char *const cases[][2] = { { "pmm35", STUCK_VOLTAGE("24000") "; pack a frozen=yes" },
						{ "sbs", STUCK_STATUS("0xc030") "; pack main frozen=yes" } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start_model(cases[i][0], "", "");
		machine.stops_daemon_first = true;
		order("%s", cases[i][1]);
		run_for(SECONDS(3));
		order("mains off");
		RUN_UNTIL(on_battery(), SECONDS(130));
		run_for(SECONDS(12));
		assert_true(has_alert("pin-contradiction"));
		/* The rules fail the scenario if the power goes first. */
		RUN_UNTIL(machine.state >= MACHINE_HALTED, HOURS(10));
		assert_int_equal(machine.reboots_by_last_act, 0);
	}
}

static void a_sound_pin_outvotes_a_flag_that_is_stuck_at_absent(void **state)
{
	static const char *const worlds[][3] = {
		{ "pmm35", "add bus 1; add charger main; add pack main charge=50%", STUCK_VOLTAGE("0") },
		{ "pmm35", "add bus 1; add charger main; add pack main charge=100%", STUCK_VOLTAGE("0") },
		{ "sbs", "add bus 1; add charger main model=sbs level=2; add pack main cells=4 charge=50%",
		  STUCK_STATUS("0x4010") },
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(worlds); i++) {
		char orders[160];

		SET_TEXT(orders, MAINS_WIRE "%s", i % 2 ? worlds[i / 2][2] : "");
		START(.model = worlds[i / 2][0], .world = worlds[i / 2][1],
		      .charger_keys = "mode = \"relay\";", .orders = orders,
		      .config = MAINS_PIN NO_CTO AFTER);
		SET_TEXT(machine.context, "case %zu", i);
		run_for(SECONDS(30));
		order("%s", worlds[i / 2][2]);
		run_for(HOURS(3));
		require(on_mains() && has_alert("pin-contradiction"), "the flag is believed");
		assert_false(has_alert("supply-missing"));
		order("mains off");
		RUN_UNTIL(on_battery(), SECONDS(1));
		run_for(SECONDS(20));
		order("mains on");
		run_for(MINUTES(10));
		assert_int_equal(machine.shutdowns, 0);
	}
}

static void a_stuck_pin_does_not_side_with_a_hung_gauge(void **state)
{
	for (size_t i = 0; i < 2; i++) {
		start_model(i ? "sbs" : "pmm35", "pin gpiochip0:0 stuck=high", "");
		order("pack %s frozen=yes", i ? "main" : "a");
		run_for(SECONDS(2));
		order("mains off");
		RUN_UNTIL(on_battery(), SECONDS(6));
		run_for(MINUTES(3));
		assert_int_equal(machine.events[EVENT_MAINS_RESTORED], 0);
	}
}

static void bouncing_is_one_outage(void **state)
{
	for (size_t i = 0; i < 2; i++) {
		start_model("none",
			    i ? "pin gpiochip0:0 bounce=4ms; gpio gpiochip0 interrupts=no"
			      : "pin gpiochip0:0 bounce=30ms",
			    "");
		assert_int_equal(pin_named("mains").report->polled, i);
		for (unsigned outages = 1; outages <= 4; outages++) {
			order("mains off");
			RUN_UNTIL(on_battery(), MS(150));
			have_outage(SECONDS(8));
			assert_int_equal(machine.events[EVENT_MAINS_LOST], outages);
		}
	}
}

static void expect_state(const char *pin, const char *orders, const char *id)
{
	order("%s", orders);
	run_for(SECONDS(20));
	require(strcmp(state_of(pin), id) == 0, "after \"%s\", %s is \"%s\" and not \"%s\"", orders, pin,
		state_of(pin), id);
}

static void the_pmm240_s_blinking_is_decoded_and_is_no_outage(void **state)
{
	for (size_t polled = 0; polled < 2; polled++) {
		START(.model = "pmm240",
		      .charger_keys = "pins = { gpio1 = \"gpiochip0:1\"; gpio2 = \"gpiochip0:2\"; };",
		      .orders = polled ? "add gpio gpiochip0 interrupts=no" : "add gpio gpiochip0",
		      .config = NO_CTO);
		order("pin gpiochip0:1 wire=main.gpio1; pin gpiochip0:2 wire=main.gpio2");
		expect_state("main.gpio1", "pack main charge=50%", "charging");
		expect_state("main.gpio2", "charger main charger_error=yes", "error");
		assert_true(has_alert("charger-error"));
		order(DEAD_BUS);
		run_for(MINUTES(1));
		expect_state("main.gpio2", "fault clear; charger main charger_error=no", "supply");
		expect_state("main.gpio1", "charger main stalled=yes", "error");
		assert_true(has_alert("battery-error") && !has_alert("charger-error"));
		expect_state("main.gpio1", "charger main stalled=no; pack main charge=100%", "full");
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
		expect_state("main.gpio2", "mains off; " DEAD_BUS, "no-supply");
		assert_true(on_battery());
	}
}

static void the_pmm35_s_three_patterns_are_decoded(void **state)
{
	/* By the chip's pattern: charging, inhibited, full, an error, failed to boot, no supply */
	static const char *const ids[][6] = {
		{ "charging", "inhibited", "idle", "error", "boot-failed", "no-supply" },
		{ "charging", "off", "full", "error", "boot-failed", "off" },
		{ "supply", "supply", "supply", "error", "error", "no-supply" },
		{ "supply", "inhibited", "idle", "error", "boot-failed", "off" },
	};
	struct answer answer;

	for (size_t i = 0; i < 2 * ARRAY_SIZE(ids); i++) {
		const char *const *id = ids[i / 2];
		char keys[128], orders[128];

		SET_TEXT(keys, "pins = { led = { line = \"gpiochip0:0\"; pattern = %zu; }; };", i / 2 + 1);
		SET_TEXT(orders,
			 "add gpio gpiochip0 interrupts=%s; pin gpiochip0:0 wire=a.led; charger a "
			 "led_pattern=%zu",
			 i % 2 ? "no" : "yes", i / 2 % 3 + 1);
		START(.packs = 1, .charger_keys = i / 2 < 3 ? keys : "pins = { led = \"gpiochip0:0\"; };",
		      .orders = orders, .config = NO_CTO);
		SET_TEXT(machine.context, "%s", orders);
		expect_state("a.led", "pack a charge=50%", id[0]);
		COMMAND(command_charge(policy, policy->units, "stop", &answer));
		expect_state("a.led", "", id[1]);
		COMMAND(command_charge(policy, policy->units, "resume", &answer));
		expect_state("a.led", "pack a charge=100%", id[2]);
		expect_state("a.led", "charger a errors=0x20", id[3]);
		assert_true(has_alert("led-error"));
		expect_state("a.led", "charger a errors=0 boot_fails=yes", id[4]);
		assert_int_equal(has_alert("boot-failed"), i / 2 != 2);
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
		assert_false(has_alert("pin-contradiction"));
		expect_state("a.led", "charger a boot_fails=no; mains off", id[5]);
	}
}

static void the_prx_s_red_flashing_is_an_alert_and_its_power_up_is_not(void **state)
{
	START(.model = "prx", .charger_keys = "pins = { red1 = \"gpiochip0:0\"; green1 = \"gpiochip0:1\"; };",
	      .orders =
		      "add gpio gpiochip0; pin gpiochip0:0 wire=main.red1; pin gpiochip0:1 wire=main.green1");
	expect_state("main.green1", "", "charging");
	order("charger main reset");
	for (int i = 0; i < 50; i++) {
		run_for(MS(100));
		assert_string_equal(state_of("main.red1"), "off");
	}
	order("charger main smbus_errors=1");
	RUN_UNTIL(has_alert("error-latched"), MINUTES(4));
	expect_state("main.red1", "charger main smbus_errors=0", "error");
	expect_state("main.red1", "pack main remove; pack main insert", "off");
	assert_false(has_alert("error-latched"));
}

static void the_alert_pin_has_the_bus_read_and_cannot_spin_the_daemon(void **state)
{
	START(.packs = 1, .orders = "add gpio gpiochip0; pin gpiochip0:3 name=SMBALERT pull=up",
	      .config = "pins = { alert = \"SMBALERT\"; }; poll = { mains = \"1 h\"; status = \"1 h\"; "
			"};" NO_CTO);
	run_for(MINUTES(1));
	order("charger a errors=0x20");
	assert_int_equal(transfers_in(SECONDS(10)), 0);
	order("pin gpiochip0:3 pull=down");
	assert_true(transfers_in(MS(1)) > 0);

	uint64_t passes = POLICY->units->report.passes;

	run_for(MINUTES(10));
	assert_in_range(POLICY->units->report.passes - passes, 5, 12);
	passes = POLICY->units->report.passes;
	order("pin gpiochip0:3 chatter=1ms");
	run_for(SECONDS(20));
	assert_in_range(POLICY->units->report.passes - passes, 1, 4 * 20 + 1);
	assert_true(pin_named("alert").report->polled);
}

static void expect_error(const char *pin, const char *words)
{
	const char *error = pin_named(pin).report->error;

	require(strstr(error, words), "%s: \"%s\" lacks \"%s\"", pin, error, words);
}

static void a_line_that_cannot_be_had_is_named_and_tried_again(void **state)
{
	START(.packs = 1,
	      .orders = "add gpio gpiochip0 lines=8 label=board; pin gpiochip0:2 used=yes; pin gpiochip0:5 "
			"name=CUT",
	      .charger_keys = "pins = { nrst = \"gpiochip0:8\"; led = \"LAMP\"; };",
	      .config = "pins = { mains = \"gpiochip1:0\"; buzzer = \"/dev/gpiochip0:2\"; led = \"board:5\"; "
			"power_cut = \"CUT\"; };" NO_CTO);
	run_for(SECONDS(30));
	expect_error("mains", "no GPIO chip /dev/gpiochip1");
	expect_error("a.nrst", "gpiochip0 has no line 8");
	expect_error("a.led", "no GPIO line is called \"LAMP\"");
	expect_error("buzzer", "gpiochip0:2 is in use by \"another-program\"");
	expect_error("led", "gpiochip0:5 is named twice, also for power_cut");
	expect_error("power_cut", "named twice, also for led");
	assert_int_equal(line(5).rises, 0);
	assert_true(has_alert("pin-failed") && policy_protects(POLICY));

	order("add gpio gpiochip1 denied=yes; pin gpiochip1:0 wire=mains; pin gpiochip0:2 used=no");
	order("pin gpiochip0:6 name=LAMP; pin gpiochip0:7 name=LAMP");
	run_for(SECONDS(6));
	expect_error("mains", "DeviceAllow=char-gpiochip rw");
	expect_error("a.led", "2 GPIO lines are called \"LAMP\"");
	assert_true(pin_named("buzzer").works);
	order("gpio gpiochip1 denied=no");
	run_for(SECONDS(6));
	assert_string_equal(state_of("mains"), "supply");
	order("gpio gpiochip1 unplug");
	run_for(MS(1));
	expect_error("mains", "no longer answers");
	order("gpio gpiochip1 plug");
	run_for(SECONDS(6));
	assert_string_equal(state_of("mains"), "supply");
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
}

static void a_reload_corrects_a_polarity(void **state)
{
	start_model("pmm35", "pin gpiochip0:0 inverted=yes", "");
	assert_true(has_alert("pin-contradiction"));
	machine_edit_config("chargers = ({ name = \"a\"; model = \"pmm35\"; bus = 1; });"
			    "pins = { mains = { line = \"gpiochip0:0\"; active = \"low\"; }; };" NO_CTO);
	assert_true(daemon_reload());
	run_for(SECONDS(10));
	assert_string_equal(pin_named("mains").trust, "agreed");
	assert_false(has_alert("pin-contradiction"));
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_pin_that_has_agreed_tells_an_outage_at_once_and_spares_the_bus),
		SCENARIO(it_does_not_prolong_the_protection_by_a_pulled_pack),
		SCENARIO(a_pack_that_misses_one_rare_reading_still_protects),
		SCENARIO(a_portable_machine_polls_mains_until_the_pin_is_proven),
		SCENARIO(it_works_when_the_bus_is_dead),
		SCENARIO(the_guard_sees_the_pin),
		SCENARIO(a_bad_pin_causes_no_shutdown_and_hides_no_outage),
		SCENARIO(a_pin_that_was_contradicted_counts_for_nothing_when_the_bus_dies),
		SCENARIO(only_a_proven_pin_puts_off_when_blind),
		SCENARIO(a_sound_pin_outvotes_a_flag_that_is_stuck_at_present),
		SCENARIO(a_sound_pin_outvotes_a_flag_that_is_stuck_at_absent),
		SCENARIO(a_stuck_pin_does_not_side_with_a_hung_gauge),
		SCENARIO(bouncing_is_one_outage),
		SCENARIO(the_pmm240_s_blinking_is_decoded_and_is_no_outage),
		SCENARIO(the_pmm35_s_three_patterns_are_decoded),
		SCENARIO(the_prx_s_red_flashing_is_an_alert_and_its_power_up_is_not),
		SCENARIO(the_alert_pin_has_the_bus_read_and_cannot_spin_the_daemon),
		SCENARIO(a_line_that_cannot_be_had_is_named_and_tried_again),
		SCENARIO(a_reload_corrects_a_polarity),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
