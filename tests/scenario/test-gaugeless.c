/* An MM3538 with a bare cell, which only its pins can protect. */
#include "pins.h"

enum {
	INGOOD,
	OUTGOOD,
	CHG,
	SAL,
	SYSOFF
};

#define KEYS                                                                                                \
	"r_iset = \"160 kOhm\"; c_tmr = \"15 nF\"; charge_limit = \"4.2 V\"; "                              \
	"charge_current_limit = \"500 mA\"; usb_current_limit = \"500 mA\"; battery = { gauge = \"none\"; " \
	"}; "                                                                                               \
	"pins = { ingood = \"gpiochip0:0\"; outgood = \"gpiochip0:1\"; chg = \"gpiochip0:2\"; "             \
	"sal = \"gpiochip0:3\"; sysoff = \"gpiochip0:4\"; };"
#define CUT "pins = { power_cut = \"gpiochip0:5\"; };"
#define AFTER "shutdown = { after = \"10 min\"; };"

/* Each reading of the datasheet, on each kind of supply */
static const char *const boards[] = { "", "charger main on_battery=answers keeps_registers=yes",
				      "charger main source=usb ocd=high",
				      "charger main source=usb ocd=high on_battery=answers" };

static void start(const char *board, const char *orders, const char *config)
{
	char all[256];

	SET_TEXT(all, "load 1.5W; %s; %s", board, orders);
	START(.model = "mm3538", .charger_keys = KEYS, .orders = all, .config = config);
	SET_TEXT(machine.context, "%s", all);
	run_for(SECONDS(30));
}

static void it_is_protected_and_comes_back_with_mains(void **state)
{
	for (size_t i = 0; i < 2 * ARRAY_SIZE(boards); i++) {
		int64_t lost_us;

		start(boards[i / 2], "pack main charge=20%", i % 2 ? CUT AFTER : CUT);
		machine.stops_daemon_first = true;
		assert_true(policy_protects(POLICY));
		assert_int_equal(view_now()->alert_count, 0);
		assert_string_equal(view_now()->packs[0].state, "charging");
		order("mains off");
		lost_us = world_now_us();
		RUN_UNTIL(on_battery(), MS(60));
		run_for(MINUTES(5));
		assert_true(policy_protects(POLICY));
		assert_int_equal(view_now()->alert_count, 0);
		daemon_kill();
		daemon_recover();
		daemon_start();

		RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, HOURS(2));
		assert_int_equal(POLICY->saved->last_shutdown.trigger,
				 i % 2 ? TRIGGER_TIME : TRIGGER_VOLTAGE);
		assert_true(i % 2 ? world_now_us() - lost_us < SECONDS(602)
				  : pack_truth(0).charge_percent < 3);
		RUN_UNTIL(machine.state == MACHINE_DARK, MINUTES(1));
		assert_true(pack_truth(0).can_discharge);
		order("mains on");
		run_for(MINUTES(20));
		assert_true(machine.state == MACHINE_UP && policy_protects(POLICY));
	}
}

static void no_moment_of_a_change_is_unprotected(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		start(boards[i], "", "");
		for (int change = 0; change < 4; change++) {
			order(change % 2 ? "mains on" : "mains off");
			for (int ms = 0; ms < 2000; ms += 5) {
				run_for(MS(5));
				assert_int_equal(POLICY->not_protected, 0);
			}
			run_for(SECONDS(30));
		}
	}
}

static void without_its_pins_it_is_not_protected(void **state)
{
	start("", "gpio gpiochip0 unplug", "");
	assert_true(POLICY->not_protected & UNPROTECTED_OUTAGE_UNSEEN);
	start("", "pin gpiochip0:1 used=yes", "");
	assert_int_equal(POLICY->not_protected, UNPROTECTED_NO_LIMIT);
	start("", "pin gpiochip0:1 inverted=yes", "");
	assert_int_equal(POLICY->not_protected, UNPROTECTED_LOW_RESERVE);
	assert_non_null(strstr(pin_named("main.outgood").doubt, "active = \"high\""));
}

static void a_machine_that_starts_in_an_outage_goes_down(void **state)
{
	start("", "mains off", AFTER);
	assert_true(on_battery());
	RUN_UNTIL(machine.state == MACHINE_GOING_DOWN, MINUTES(11));
}

static void no_bad_pin_causes_a_shutdown(void **state)
{
	static const char *const faults[] = { "stuck=low", "stuck=high", "inverted=yes", "chatter=900ms" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(faults) * SYSOFF; i++) {
		size_t pin = i / 2 / ARRAY_SIZE(faults);
		const char *fault = faults[i / 2 % ARRAY_SIZE(faults)];
		char wiring[64];

		SET_TEXT(wiring, "pin gpiochip0:%zu %s", pin, fault);
		start("", i % 2 ? wiring : "", "shutdown = { after = \"1 min\"; };");
		APPEND_CONTEXT(", then %s", wiring);
		order("%s", wiring);
		run_for(MINUTES(3));
		require(machine.shutdowns == 0 && !on_battery(), "the pin has caused an outage");
		if (pin == INGOOD && strcmp(fault, "stuck=low") != 0)
			require(has_alert("pin-contradiction") && !policy_protects(POLICY),
				"nothing says that INGOOD is bad");
	}
}

static void outgood_is_the_last_resort_behind_a_bad_ingood(void **state)
{
	static const char *const faults[] = { "stuck=low", "stuck=high", "inverted=yes" };

	/* On USB, a chip that answers on battery gives no sign at all. */
	for (size_t i = 0; i < 3 * ARRAY_SIZE(faults); i++) {
		char orders[64];

		SET_TEXT(orders, "pack main charge=6%%; pin gpiochip0:0 %s", faults[i % 3]);
		start(boards[i / 3], orders, "");
		order("mains off");
		RUN_UNTIL(machine.state >= MACHINE_HALTED, HOURS(1));
		assert_int_equal(machine.shutdowns, 1);
	}
}

static void a_stuck_ingood_is_found_out_by_the_end_of_the_charge(void **state)
{
	for (size_t i = 0; i < 6; i++) {
		start(boards[i / 2], "pin gpiochip0:0 stuck=low", CUT AFTER);
		order("mains off");
		RUN_UNTIL(on_battery(), SECONDS(25));
		run_for(MINUTES(1));
		assert_true(has_alert("pin-contradiction"));
		order("mains on");
		run_for(MINUTES(15));
		assert_true(on_mains() && machine.shutdowns == 0);
		assert_int_equal(POLICY->not_protected, UNPROTECTED_OUTAGE_UNSEEN);

		order("mains off");
		run_for(MINUTES(1));
		if (i % 2) {
			daemon_kill();
			daemon_start();
		}
		RUN_UNTIL(machine.state == MACHINE_DARK, MINUTES(11));
		assert_int_equal(machine.shutdowns, 1);
	}
}

static void a_stuck_ingood_beside_a_full_cell_is_no_protection(void **state)
{
	for (size_t i = 0; i < 3; i++) {
		start(boards[i], "pack main charge=99%; pin gpiochip0:0 stuck=low", AFTER);
		run_for(HOURS(1));
		assert_true(line(CHG).high && policy_protects(POLICY));
		order("mains off");
		RUN_UNTIL(!policy_protects(POLICY), SECONDS(25));

		start(boards[i], "pack main charge=99%; pin gpiochip0:0 stuck=low",
		      "shutdown = { when_blind = \"1 min\"; };");
		run_for(HOURS(1));
		order("mains off");
		RUN_UNTIL(machine.shutdowns == 1, SECONDS(90));
	}
}

static void a_dead_bus_or_a_broken_ingood_is_no_outage(void **state)
{
	start("", "", AFTER);
	order(DEAD_BUS);
	run_for(MINUTES(1));
	assert_true(policy_protects(POLICY));
	run_for(HOURS(4));
	assert_true(line(CHG).high && on_mains() && machine.events[EVENT_MAINS_LOST] == 0);
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(11));

	start("", "", "shutdown = { when_blind = \"1 min\"; };");
	order("pin gpiochip0:0 stuck=high");
	run_for(MINUTES(5));
	order(DEAD_BUS " for=20s");
	run_for(MINUTES(5));
	assert_int_equal(machine.shutdowns, 0);
}

static void an_outage_proves_a_sound_ingood_and_never_an_inverted_one(void **state)
{
	for (size_t i = 0; i < 3; i++) {
		start(boards[i], "", "");
		have_outage(SECONDS(10));
		assert_string_equal(pin_named("main.ingood").trust, "proven");

		start(boards[i], "pin gpiochip0:0 inverted=yes", "shutdown = { after = \"1 min\"; };");
		order("mains off");
		run_for(SECONDS(30));
		assert_false(on_mains() || policy_protects(POLICY));
		order("mains on");
		run_for(MINUTES(5));
		assert_int_equal(machine.shutdowns, 0);
		assert_non_null(strstr(pin_named("main.ingood").doubt, "active = \"high\""));
	}
}

static void sal_is_released_without_restarting_the_timers(void **state)
{
	start("", "", "poll = { status = \"10 min\"; };");
	for (int alarms = 0; alarms < 2; alarms++) {
		order("pack main temperature=-20C");
		assert_false(line(SAL).high);
		run_for(MS(10));
		assert_true(has_alert("battery-too-cold") && line(SAL).high);
		order("pack main temperature=25C");
		RUN_UNTIL(!has_alert("battery-too-cold"), MINUTES(11));
	}
	order("charger main timed_out=yes");
	run_for(SECONDS(5));
	assert_true(has_alert("charging-timeout") && line(SAL).high && charger_truth(0).stalled);

	order(DEAD_BUS "; charger main iset_short=yes");
	run_for(SECONDS(5));
	assert_false(line(SAL).high);
	order("fault clear");
	run_for(SECONDS(20));
	assert_true(line(SAL).high);
}

static void sysoff_tests_a_cell_that_is_full(void **state)
{
	struct answer answer;

	start("", "", "self_test = { every = \"1 h\"; };");
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EPERM);
	run_for(HOURS(8));
	assert_int_equal(line(SYSOFF).rises, 0);
	require(COMMAND(self_test_start(policy, &answer)) == 0, "%s", answer.text);
	run_for(SECONDS(5));
	assert_true(pack_truth(0).current_ma < -300 && on_mains());
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	require(POLICY->saved->last_test.passed, "%s", POLICY->last_procedure.message);

	order("pack main resistance=2750mOhm");
	run_for(SECONDS(20));
	assert_int_equal(COMMAND(self_test_force(policy, &answer)), 0);
	run_for(SECONDS(1));
	assert_true(sim_power(machine.world).load_on_mains);
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	assert_true(POLICY->not_protected & UNPROTECTED_TEST_FAILED);
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(it_is_protected_and_comes_back_with_mains),
		SCENARIO(no_moment_of_a_change_is_unprotected),
		SCENARIO(without_its_pins_it_is_not_protected),
		SCENARIO(a_machine_that_starts_in_an_outage_goes_down),
		SCENARIO(no_bad_pin_causes_a_shutdown),
		SCENARIO(outgood_is_the_last_resort_behind_a_bad_ingood),
		SCENARIO(a_stuck_ingood_is_found_out_by_the_end_of_the_charge),
		SCENARIO(a_stuck_ingood_beside_a_full_cell_is_no_protection),
		SCENARIO(a_dead_bus_or_a_broken_ingood_is_no_outage),
		SCENARIO(an_outage_proves_a_sound_ingood_and_never_an_inverted_one),
		SCENARIO(sal_is_released_without_restarting_the_timers),
		SCENARIO(sysoff_tests_a_cell_that_is_full),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
