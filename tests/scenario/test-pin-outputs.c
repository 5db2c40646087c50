/* Pins as outputs: the LED, the buzzer, NRST, SYSOFF and power_cut. */
#include "pins.h"

enum {
	LED = 1,
	BUZZER,
	CUT,
	NRST
};

#define CUT_WIRE MAINS_WIRE "pin gpiochip0:3 wire=power_cut;"
#define CUT_PINS "pins = { mains = \"gpiochip0:0\"; power_cut = \"gpiochip0:3\"; };" NO_CTO

static unsigned rises_in(unsigned offset, int64_t duration_us)
{
	unsigned before = line(offset).rises;

	run_for(duration_us);
	return line(offset).rises - before;
}

static void start_with_signals(void)
{
	START(.packs = 1, .orders = "add gpio gpiochip0 keeps_levels=yes",
	      .config = "pins = { led = \"gpiochip0:1\"; buzzer = \"gpiochip0:2\"; };" NO_CTO);
	machine.ignores_shutdown = true;
	run_for(SECONDS(30));
}

static void expect_signals(unsigned flashes, unsigned beeps)
{
	unsigned led = line(LED).rises, buzzer = rises_in(BUZZER, MINUTES(1));

	assert_in_range(line(LED).rises - led, flashes, flashes + (flashes > 0));
	assert_in_range(buzzer, beeps, beeps + (beeps > 0));
}

static void the_led_and_the_buzzer_have_their_patterns(void **state)
{
	start_with_signals();
	expect_signals(0, 0);
	assert_true(line(LED).high && line(BUZZER).rises == 0);
	order("pack a remove");
	run_for(SECONDS(20));
	expect_signals(60, 1);
	order("pack a insert");
	run_for(SECONDS(20));
	order("mains off");
	run_for(SECONDS(1));
	expect_signals(30, 2);
	order("pack a charge=14%%");
	RUN_UNTIL(POLICY->shutdown.low, SECONDS(20));
	expect_signals(240, 60);
}

static void mute_lasts_until_things_get_worse(void **state)
{
	struct answer answer;

	start_with_signals();
	assert_int_equal(COMMAND(command_mute(policy, &answer)), 0);
	order("mains off");
	assert_int_equal(rises_in(BUZZER, SECONDS(2)), 1);
	assert_int_equal(COMMAND(command_mute(policy, &answer)), 0);
	expect_signals(30, 0);
	assert_true(view_now()->muted);
	order("pack a charge=14%%");
	assert_true(rises_in(BUZZER, SECONDS(20)) > 5);
	COMMAND(command_mute(policy, &answer));
	assert_int_equal(rises_in(BUZZER, SECONDS(10)), 0);
	order("pack a charge=80%%; mains on");
	assert_int_equal(rises_in(BUZZER, MINUTES(1)), 0);
	order("mains off");
	assert_int_equal(rises_in(BUZZER, SECONDS(2)), 1);

	START(.packs = 1);
	assert_int_equal(COMMAND(command_mute(policy, &answer)), -EOPNOTSUPP);
}

static void recover_ends_what_a_crash_left_on(void **state)
{
	start_with_signals();
	order("mains off");
	while (!line(BUZZER).high)
		run_for(MS(50));
	daemon_kill();
	run_for(SECONDS(1));
	assert_true(line(BUZZER).high && line(LED).high);
	daemon_recover();
	assert_false(line(BUZZER).high || line(LED).high);
}

static void each_new_fault_of_a_line_is_announced(void **state)
{
	unsigned raised;

	START(.packs = 1, .orders = "add gpio gpiochip0; pin gpiochip0:1 used=yes; pin gpiochip0:2 used=yes",
	      .config = "pins = { led = \"gpiochip0:1\"; buzzer = \"gpiochip0:2\"; };" NO_CTO);
	run_for(SECONDS(30));
	raised = machine.events[EVENT_ALERT_RAISED];
	run_for(MINUTES(1));
	assert_int_equal(machine.events[EVENT_ALERT_RAISED], raised);
	order("pin gpiochip0:1 used=no");
	run_for(SECONDS(6));
	assert_int_equal(machine.events[EVENT_ALERT_RAISED], raised + 1);
	for (int i = 0; i < 20; i++) {
		order("gpio gpiochip0 %s", i % 2 ? "plug" : "unplug");
		run_for(SECONDS(6));
	}
	assert_true(has_alert("pin-failed") && machine.events[EVENT_ALERT_RAISED] < raised + 5);
}

static void start_with_nrst(void)
{
	START(.packs = 1, .orders = MAINS_WIRE "pin gpiochip0:4 wire=a.nrst",
	      .charger_keys = "pins = { nrst = \"gpiochip0:4\"; };", .config = MAINS_PIN NO_CTO);
	run_for(SECONDS(30));
}

static void nrst_resets_a_charger_that_does_not_answer(void **state)
{
	struct answer answer;

	start_with_nrst();
	assert_false(line(NRST).requested);
	order("charger a boot_fails=yes");
	RUN_UNTIL(has_alert("charger-offline"), SECONDS(20));
	assert_int_equal(COMMAND(command_reset(policy, policy->units, &answer)), 0);
	run_for(MS(50));
	assert_false(line(NRST).high);
	run_for(SECONDS(10));
	assert_true(line(NRST).high && !line(NRST).requested);
	assert_int_equal(charger_truth(0).resets, 1);
	assert_false(has_alert("charger-offline"));
}

static void nrst_is_refused_while_the_pack_carries_the_load(void **state)
{
	struct answer answer;

	start_with_nrst();
	order(DEAD_BUS "; mains off");
	run_for(SECONDS(5));
	assert_int_equal(COMMAND(command_reset(policy, policy->units, &answer)), -EPERM);
	run_for(SECONDS(1));
	assert_int_equal(charger_truth(0).resets, 0);
}

static void start_with_sysoff(const char *pack)
{
	char world[320];

	SET_TEXT(world,
		 "add bus 1; supply voltage=5V; load 2W; add charger main model=mm3538;"
		 "add pack main cells=1 capacity=2000mAh %s; add gpio gpiochip0 keeps_levels=yes;"
		 "pin gpiochip0:0 wire=main.ingood; pin gpiochip0:4 wire=main.sysoff",
		 pack);
	START(.model = "mm3538", .world = world, .config = NO_CTO,
	      .charger_keys = "pins = { ingood = \"gpiochip0:0\"; sysoff = \"gpiochip0:4\"; };");
	run_for(SECONDS(30));
}

static void sysoff_gives_the_mm3538_a_self_test_behind_the_gate(void **state)
{
	struct answer answer;

	start_with_sysoff("charge=80%");
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	run_for(SECONDS(5));
	assert_true(pack_truth(0).current_ma < -400);
	RUN_UNTIL(procedure_is_over(), MINUTES(2));
	require(POLICY->saved->last_test.passed, "%s", POLICY->last_procedure.message);
	assert_true(sim_power(machine.world).load_on_mains && !line(4).requested);
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);

	start_with_sysoff("charge=20%");
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EPERM);
	run_for(SECONDS(5));
	assert_int_equal(line(4).rises, 0);
}

static void sysoff_is_let_go_after_a_crash_and_in_an_outage(void **state)
{
	struct answer answer;

	for (int ending = 0; ending < 3; ending++) {
		start_with_sysoff("charge=80%");
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
		run_for(SECONDS(3));
		if (ending < 2)
			daemon_kill();
		run_for(SECONDS(1));
		assert_true(charger_truth(0).input_open);
		if (ending == 0)
			daemon_recover();
		else if (ending == 1)
			daemon_start();
		else
			order("mains off");
		run_for(SECONDS(1));
		rules_check_recovered();
	}
}

static void start_unshippable(const char *orders, const char *config)
{
	char all_orders[256], all_config[256];

	SET_TEXT(all_orders, CUT_WIRE "pack main charge=14%%; %s", orders);
	SET_TEXT(all_config, CUT_PINS "%s", config);
	START(.model = "none", .charger_keys = "", .orders = all_orders, .config = all_config);
	run_for(SECONDS(30));
}

static void power_cut_brings_a_machine_that_cannot_ship_back_with_mains(void **state)
{
	for (int dead_bus = 0; dead_bus < 2; dead_bus++) {
		start_unshippable(dead_bus ? "pack main charge=80%" : "", "");
		order("mains off; %s", dead_bus ? DEAD_BUS : "");
		RUN_UNTIL(machine.state >= MACHINE_HALTED, HOURS(1));
		assert_int_equal(machine.state, MACHINE_DARK);
		assert_int_equal(line(CUT).rises, 1);
		assert_true(pack_truth(0).charge_percent > 5);
		run_for(HOURS(1));
		order("mains on");
		RUN_UNTIL(machine.state == MACHINE_UP, SECONDS(5));
	}
}

static void power_cut_waits_for_shipping(void **state)
{
	START(.packs = 1, .orders = CUT_WIRE "pack a charge=14%", .config = CUT_PINS);
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_DARK, HOURS(1));
	assert_int_equal(line(CUT).rises, 0);
}

static void power_cut_is_left_alone_at_any_other_end(void **state)
{
	start_unshippable("pack main charge=90%", "");
	order("mains off");
	run_for(SECONDS(10));
	daemon_stop();
	daemon_start();
	run_for(SECONDS(10));
	daemon_kill();
	daemon_recover();
	daemon_start();
	machine_reboot(SECONDS(15));
	run_for(SECONDS(10));
	machine_crash(SECONDS(15));
	run_for(SECONDS(10));
	machine_power_off();
	assert_int_equal(line(CUT).rises, 0);

	start_unshippable("", "shutdown = { cut_power = \"never\"; };");
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_HALTED, HOURS(1));
	assert_int_equal(line(CUT).rises, 0);

	start_unshippable("", "");
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, HOURS(1));
	order("mains on");
	RUN_UNTIL(machine.reboots_by_last_act == 1, MINUTES(2));
	assert_int_equal(line(CUT).rises, 0);
}

/* With a wrong polarity, to make it inactive would cut the power. */
static void power_cut_is_left_alone_where_it_is_an_output_already(void **state)
{
	start_with_signals();
	daemon_kill();
	machine_edit_config("chargers = ({ name = \"a\"; model = \"pmm35\"; bus = 1; });"
			    "pins = { power_cut = { line = \"gpiochip0:2\"; active = \"low\"; }; };" NO_CTO);
	daemon_start();
	run_for(SECONDS(10));
	assert_false(line(BUZZER).high);
}

static void a_power_cut_that_does_nothing_ends_in_a_poweroff(void **state)
{
	start_unshippable("pin gpiochip0:3 wire=none", "");
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_HALTED, HOURS(1));
	assert_true(line(CUT).rises == 1 && !line(CUT).high);
	assert_int_equal(machine.hooks_killed, 0);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(the_led_and_the_buzzer_have_their_patterns),
		SCENARIO(mute_lasts_until_things_get_worse),
		SCENARIO(recover_ends_what_a_crash_left_on),
		SCENARIO(each_new_fault_of_a_line_is_announced),
		SCENARIO(nrst_resets_a_charger_that_does_not_answer),
		SCENARIO(nrst_is_refused_while_the_pack_carries_the_load),
		SCENARIO(sysoff_gives_the_mm3538_a_self_test_behind_the_gate),
		SCENARIO(sysoff_is_let_go_after_a_crash_and_in_an_outage),
		SCENARIO(power_cut_brings_a_machine_that_cannot_ship_back_with_mains),
		SCENARIO(power_cut_waits_for_shipping),
		SCENARIO(power_cut_is_left_alone_at_any_other_end),
		SCENARIO(power_cut_is_left_alone_where_it_is_an_output_already),
		SCENARIO(a_power_cut_that_does_nothing_ends_in_a_poweroff),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
