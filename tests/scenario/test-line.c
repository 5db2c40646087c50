/* A test of each pack, and the production line: its test, `discharge --to`, `ship --max-charge`, and flash.
 */
#include "scenario.h"

#define SHORT_TEST NO_CTO "self_test = { duration = \"5 s\"; };"
#define SAVED (&machine.service.engine.saved)

/* Above a full pack, so that no pack can take the load from another charger's mains. */
#define HIGH_SUPPLY "supply voltage=36V; "

static struct answer answer;

static void finish(enum procedure_result expected)
{
	RUN_UNTIL(procedure_is_over(), HOURS(3));
	require(POLICY->last_procedure.result == expected, "%s", POLICY->last_procedure.message);
}

static void test_packs(enum procedure_result expected)
{
	require(COMMAND(self_test_start(policy, &answer)) == 0, "%s", answer.text);
	finish(expected);
}

static const struct bay_test *found(size_t pack)
{
	return view_now()->packs[pack].test;
}

static void assert_near(int64_t value, int64_t expected)
{
	assert_in_range(value, expected * 9 / 10, expected * 11 / 10);
}

static void a_weak_pack_is_found_wherever_it_stands(void **state)
{
	static const char *const charges[] = {
		"pack a charge=80%; pack b charge=75%",
		"pack a charge=75%; pack b charge=80%",
		"pack a charge=100%; pack b charge=100%",
		"pack a charge=100%; pack b charge=60%",
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(charges); i++) {
		char orders[160];

		SET_TEXT(orders, "%s%s; pack b resistance=3Ohm", i % 2 ? HIGH_SUPPLY : "", charges[i / 2]);
		SET_TEXT(machine.context, "%s", orders);
		START(.packs = 2, .orders = orders, .config = SHORT_TEST);
		test_packs(RESULT_FAILED);
		require(found(0)->finding == FINDING_PASSED && found(1)->finding == FINDING_RESISTANCE_HIGH,
			"%s and %s", finding_names[found(0)->finding], finding_names[found(1)->finding]);
		assert_near(found(0)->measured.mohm, 100);
		assert_near(found(1)->measured.mohm, 3000);
		run_for(SECONDS(5));
		assert_true(has_alert("resistance-high") && has_alert("self-test-failed"));
	}
}

static void each_pack_has_its_turn_while_mains_stands_ready(void **state)
{
	unsigned alone[MAX_PACKS] = { 0 };

	START(.packs = 4, .config = SHORT_TEST,
	      .orders = "pack a charge=90%; pack b charge=80% resistance=150mOhm; pack c charge=70%; pack d "
			"charge=60%");
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	while (!procedure_is_over()) {
		run_once(world_now_us() + SECONDS(1));
		for (size_t i = 1; i < MAX_PACKS; i++)
			alone[i] += pack_truth(i).current_ma < -1000 && !charger_truth(0).input_open;
	}
	finish(RESULT_DONE);
	for (size_t i = 0; i < MAX_PACKS; i++) {
		assert_true(i == 0 || alone[i] > 0);
		assert_int_equal(found(i)->measured.by, MEASURED_IN_TEST);
		assert_near(found(i)->measured.mohm, i == 1 ? 150 : 100);
	}
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	run_for(SECONDS(5));
	assert_false(charger_truth(0).inhibited && !(POLICY->units->holds & HOLD_BALANCE));
}

static void a_pack_that_cannot_be_reached_is_named(void **state)
{
	START(.packs = 2, .orders = HIGH_SUPPLY "pack a charge=95%; pack b charge=75%",
	      .charger_keys = "charge_limit = \"70%\";", .config = SHORT_TEST);
	run_for(SECONDS(30));
	test_packs(RESULT_DONE);
	assert_int_equal(found(1)->finding, FINDING_UNTESTED);
	assert_non_null(strstr(SAVED->last_test.message, "b was not tested"));
}

static void the_sag_is_measured_from_rest(void **state)
{
	START(.packs = 1, .orders = "pack a charge=70% resistance=200mOhm; load 54W", .config = SHORT_TEST);
	assert_true(pack_truth(0).current_ma > 1000);
	test_packs(RESULT_DONE);
	assert_near(SAVED->last_test.sag_mv, 400);
	assert_near(found(0)->measured.sag_mv, 400);
}

static void each_fault_fails_the_test(void **state)
{
	static const struct {
		const char *orders, *keys;
		enum finding finding;
	} cases[] = {
		{ "pack b remove", "", FINDING_ABSENT },
		{ "pack b failed=yes", "", FINDING_UNUSABLE },
		{ "pack a charge=60%; pack b charge=100% switch=silent", "", FINDING_NO_CURRENT },
		{ "pack a charge=100%; pack b charge=100% switch=silent", "", FINDING_NO_CURRENT },
		{ "pack a charge=60% resistance=50mOhm; pack b charge=100%", "max_sag = \"12 mV\";",
		  FINDING_SAG_HIGH },
		{ "pack a resistance=60mOhm", "max_resistance = \"80 mOhm\";", FINDING_RESISTANCE_HIGH },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char config[160];

		SET_TEXT(machine.context, "%s", cases[i].orders);
		SET_TEXT(config, NO_CTO "self_test = { duration = \"5 s\"; %s };", cases[i].keys);
		START(.packs = 2, .orders = cases[i].orders, .config = config);
		test_packs(RESULT_FAILED);
		require(found(1)->finding == cases[i].finding, "%s", SAVED->last_test.message);
	}
}

static void a_deep_sag_above_the_floor_fails(void **state)
{
	START(.packs = 1, .orders = "pack a charge=100% resistance=800mOhm; load 185W", .config = SHORT_TEST);
	test_packs(RESULT_FAILED);
	assert_int_equal(found(0)->finding, FINDING_SAG_HIGH);
	assert_near(found(0)->measured.sag_mv, 6500);
}

static void a_pack_is_judged_by_its_own_past(void **state)
{
	START(.packs = 1, .config = SHORT_TEST);
	test_packs(RESULT_DONE);
	machine_reboot(MINUTES(1));
	run_for(SECONDS(10));
	assert_near(found(0)->measured.mohm, 100);

	order("pack a resistance=180mOhm");
	test_packs(RESULT_DONE);
	order("pack a resistance=250mOhm temperature=5C");
	run_for(SECONDS(10));
	test_packs(RESULT_DONE);
	order("pack a temperature=25C");
	run_for(SECONDS(10));
	test_packs(RESULT_FAILED);
	assert_int_equal(found(0)->finding, FINDING_RESISTANCE_GROWN);

	order("pack a remove serial=7 insert");
	run_for(SECONDS(20));
	assert_false(has_alert("resistance-high"));
	test_packs(RESULT_DONE);
}

static void an_outage_measures_the_pack_too(void **state)
{
	static const char *const models[] = { "pmm35", "pmm240", "bq25710", "sbs", "prx" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		struct sim_pack_truth pack;

		SET_TEXT(machine.context, "On the %s.", models[i]);
		START(.model = models[i], .config = NO_CTO);
		for (size_t j = 0; sim_pack_at(machine.world, j, &pack); j++)
			order("pack %s resistance=%dmOhm charge=%d%%", pack.name, 120, j ? 50 : 80);
		run_for(MINUTES(1));
		require(!known(view_now()->packs->resistance_mohm), "measured without a load");
		order("mains off");
		RUN_UNTIL(known(view_now()->packs->resistance_mohm), SECONDS(20));
		assert_near(view_now()->packs->resistance_mohm, 120);
		assert_false(has_alert("resistance-high"));
	}
}

static void an_outage_shows_a_resistance_that_has_grown(void **state)
{
	int64_t measured_us;

	START(.packs = 1, .config = NO_CTO);
	test_packs(RESULT_DONE);
	order("pack a resistance=300mOhm");
	run_for(MINUTES(1));
	order("mains flap off=8s on=20s");
	RUN_UNTIL(has_alert("resistance-high"), MINUTES(1));
	measured_us = view_now()->packs->resistance_wall_us;
	run_for(MINUTES(5));
	assert_int_equal(view_now()->packs->resistance_wall_us, measured_us);
}

static void the_line_tests_packs_at_a_quarter_in_under_30_s_each(void **state)
{
	for (unsigned packs = 1; packs <= MAX_PACKS; packs++) {
		int64_t began_us;

		START(.packs = packs, .config = "shutdown = { required_runtime = \"1 h\"; };");
		for (unsigned i = 0; i < packs; i++)
			order("pack %c charge=%d%%", 'a' + i, i ? 25 : 30);
		run_for(SECONDS(10));
		assert_int_equal(COMMAND(self_test_start(policy, &answer)), -EPERM);
		began_us = world_now_us();
		assert_int_equal(COMMAND(self_test_accept(policy, &answer)), 0);
		finish(RESULT_DONE);
		assert_true(world_now_us() - began_us < SECONDS(25) * packs);
		for (unsigned i = 0; i < packs; i++)
			assert_int_equal(found(i)->finding, FINDING_PASSED);
	}
}

static void begin_discharge(struct pack *named, int percent)
{
	require(COMMAND(discharge_to_start(policy, named, percent, &answer)) == 0, "%s", answer.text);
}

static void a_discharge_counts_against_the_design_capacity(void **state)
{
	START(.packs = 2, .orders = "pack a charge=70% health=80%; pack b charge=70% health=80%; load 150W",
	      .config = NO_CTO);
	allowed.flash_writes = 0;
	begin_discharge(NULL, 30);
	finish(RESULT_DONE);
	assert_non_null(strstr(POLICY->last_procedure.message, "b (serial "));
	run_for(HOURS(1));
	for (size_t i = 0; i < 2; i++)
		assert_in_range(pack_truth(i).charge_percent * 8, 290, 300);
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
	assert_true(policy_protects(POLICY));
}

static void one_pack_is_discharged_alone_where_it_can_be(void **state)
{
	for (int high = 0; high <= 1; high++) {
		START(.packs = 2, .orders = high ? HIGH_SUPPLY "load 150W" : "load 150W", .config = NO_CTO);
		begin_discharge(&POLICY->packs[1], 50);
		finish(RESULT_DONE);
		assert_in_range(pack_truth(1).charge_percent, 49, 50);
		assert_true(high ? pack_truth(0).charge_percent < 55 : pack_truth(0).charge_percent >= 80);
		run_for(SECONDS(10));
		assert_true(pack_truth(1).current_ma == 0);
	}
}

static int transfers_to_go;
static const char *closing_fault;

static void kill_the_bus_while_closing(void)
{
	if (POLICY->procedure.discharge.phase == DISCHARGE_CLOSING && transfers_to_go-- == 0)
		order("fault %s for=8s", closing_fault);
}

static void a_bus_that_dies_at_the_end_of_a_discharge_is_no_outage_and_drains_no_neighbour(void **state)
{
	for (int at = 0; at < 40; at++) {
		closing_fault = at % 2 ? "nack charger=a address=0x0b" : "error errno=ETIMEDOUT";
		SET_TEXT(machine.context, "With %s at transfer %d of the closing.", closing_fault, at);
		START(.packs = 2, .orders = "pack a charge=30.05%; load 100W", .config = NO_CTO);
		begin_discharge(POLICY->packs, 30);
		transfers_to_go = at;
		machine.on_transfer = kill_the_bus_while_closing;
		RUN_UNTIL(procedure_is_over(), MINUTES(2));
		assert_true(transfers_to_go < 0);
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
		assert_true(pack_truth(1).charge_percent >= 80);
	}
}

static void the_hold_for_transport_never_reaches_the_customer(void **state)
{
	for (int way = 0; way < 4; way++) {
		SET_TEXT(machine.context, "Way %d.", way);
		START(.packs = 1, .orders = "pack a charge=32%; load 100W", .config = NO_CTO);
		begin_discharge(NULL, 30);
		finish(RESULT_DONE);
		daemon_stop();
		daemon_start();
		run_for(MINUTES(2));
		assert_true(pack_truth(0).charge_percent <= 30);

		if (way == 0) {
			machine_reboot(SECONDS(10));
		} else if (way == 1) {
			COMMAND(command_charge(policy, policy->units, "resume", &answer));
		} else if (way == 2) {
			machine_hurry(MINUTES(10));
			run_for(DAYS(1));
		} else {
			allow_shipping_of_all();
			assert_int_equal(COMMAND(ship_for_transport(policy, NULL, false, 30, &answer)), 0);
			finish(RESULT_DONE);
			run_for(SECONDS(1));
			assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), 0);
			finish(RESULT_DONE);
		}
		RUN_UNTIL(pack_truth(0).charge_percent > 31, MINUTES(30));
	}
}

static void a_discharge_leaves_the_machine_its_reserve(void **state)
{
	static const char *const mishaps[] = { "mains off", "load 400W", "pack a gauge_charge=40%",
					       "pack a frozen=yes" };

	for (size_t i = 0; i < ARRAY_SIZE(mishaps); i++) {
		SET_TEXT(machine.context, "%s", mishaps[i]);
		START(.packs = 1,
		      .orders =
			      "supply current=20A; charger a input_limit=20000; pack a charge=40%; load 100W",
		      .config = NO_CTO);
		assert_int_equal(COMMAND(discharge_to_start(policy, NULL, 15, &answer)), -EPERM);
		begin_discharge(NULL, 16);
		run_for(SECONDS(20));
		order("%s", mishaps[i]);
		finish(RESULT_FAILED);
		assert_true(pack_truth(0).charge_percent > 14 && machine.shutdowns == 0);
		assert_false(charger_truth(0).input_open || charger_truth(0).inhibited);
	}
}

static void a_pack_that_is_pulled_at_once_ends_its_discharge(void **state)
{
	START(.packs = 2, .config = NO_CTO);
	host.sync_us = SECONDS(3);
	begin_discharge(POLICY->packs, 30);
	order("pack a remove");
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	assert_int_equal(POLICY->last_procedure.result, RESULT_FAILED);
}

static void a_discharge_that_draws_nothing_gives_up(void **state)
{
	START(.packs = 2, .orders = "supply bypass=yes", .config = NO_CTO);
	begin_discharge(POLICY->packs, 30);
	RUN_UNTIL(procedure_is_over(), MINUTES(1));
	assert_non_null(strstr(POLICY->last_procedure.message, "too little current"));
}

static void a_pack_above_the_limit_or_in_doubt_is_not_shipped(void **state)
{
	static const char *const packs[] = { "charge=31%", "charge=28% health=110%",
					     "charge=95% gauge_charge=20%", "charge=20% 0x18=nack" };

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++) {
		char orders[96];

		SET_TEXT(orders, "pack a charge=20%%; pack b %s", packs[i]);
		START(.packs = 2, .orders = orders, .config = NO_CTO);
		run_for(SECONDS(20));
		for (int poweroff = 0; poweroff <= 1; poweroff++)
			require(COMMAND(ship_for_transport(policy, NULL, poweroff, 30, &answer)) < 0, "%s",
				packs[i]);
		run_for(SECONDS(10));
		assert_true(machine.shutdowns == 0 && pack_truth(0).current_ma > 0);
	}
}

static void shipping_undoes_what_kept_the_pack_low(void **state)
{
	int index;

	START(.packs = 1, .orders = "pack a charge=29%", .config = NO_CTO);
	allowed.flash_writes += 2;
	allowed.shutdown_on_mains = true;
	index = wanted_index(POLICY->units, "charge_limit");
	assert_int_equal(COMMAND(command_set(policy, policy->units, index, "30%", false, &answer)), 0);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	run_for(SECONDS(5));
	assert_int_equal(COMMAND(ship_for_transport(policy, NULL, true, 30, &answer)), 0);
	RUN_UNTIL(pack_truth(0).shipped, MINUTES(2));
	assert_true(pack_truth(0).charge_percent < 29.5);

	run_for(SECONDS(45));
	order("mains off");
	run_for(MINUTES(1));
	order("mains on");
	/* This machine boots in no time, and so before its charger has woken the pack. */
	RUN_UNTIL(machine.state == MACHINE_UP, MINUTES(1));
	run_for(MINUTES(1));
	assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), 0);
	RUN_UNTIL(pack_truth(0).charge_percent > 35, MINUTES(20));
}

static void lose_all_state(void)
{
	daemon_stop();
	host_lose_state();
	machine_crash(SECONDS(5));
	run_for(SECONDS(15));
}

static void an_empty_state_costs_no_flash_write(void **state)
{
	static const char *const chips[] = { "rounding=down", "rounding=nearest", "rounding=example",
					     "input_step=612mA" };

	for (size_t i = 0; i < ARRAY_SIZE(chips); i++) {
		char orders[64];

		SET_TEXT(orders, "charger a %s", chips[i]);
		SET_TEXT(machine.context, "%s", orders);
		START(.packs = 1, .orders = orders, .config = NO_CTO,
		      .charger_keys = "input_current_limit = \"3.3 A\"; charge_current_limit = \"2 A\"; "
				      "charge_limit = \"28.01 V\";");
		run_for(SECONDS(5));
		allowed.flash_writes = charger_truth(0).flash_writes;
		assert_int_equal(allowed.flash_writes, 3);
		lose_all_state();
		assert_false(has_alert("setting-failed"));
		assert_int_equal(POLICY->units->report.settings[0].state, SETTING_VERIFIED);

		/* A neighbouring step is another value. */
		order("charger a input_limit=%d", i % 2 ? 3600 : 2880);
		allowed.flash_writes++;
		lose_all_state();
		assert_int_equal(charger_truth(0).flash_writes, 4);
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_weak_pack_is_found_wherever_it_stands),
		SCENARIO(each_pack_has_its_turn_while_mains_stands_ready),
		SCENARIO(a_pack_that_cannot_be_reached_is_named),
		SCENARIO(the_sag_is_measured_from_rest),
		SCENARIO(each_fault_fails_the_test),
		SCENARIO(a_deep_sag_above_the_floor_fails),
		SCENARIO(a_pack_is_judged_by_its_own_past),
		SCENARIO(an_outage_measures_the_pack_too),
		SCENARIO(an_outage_shows_a_resistance_that_has_grown),
		SCENARIO(the_line_tests_packs_at_a_quarter_in_under_30_s_each),
		SCENARIO(a_discharge_counts_against_the_design_capacity),
		SCENARIO(one_pack_is_discharged_alone_where_it_can_be),
		SCENARIO(a_bus_that_dies_at_the_end_of_a_discharge_is_no_outage_and_drains_no_neighbour),
		SCENARIO(the_hold_for_transport_never_reaches_the_customer),
		SCENARIO(a_discharge_leaves_the_machine_its_reserve),
		SCENARIO(a_pack_that_is_pulled_at_once_ends_its_discharge),
		SCENARIO(a_discharge_that_draws_nothing_gives_up),
		SCENARIO(a_pack_above_the_limit_or_in_doubt_is_not_shipped),
		SCENARIO(shipping_undoes_what_kept_the_pack_low),
		SCENARIO(an_empty_state_costs_no_flash_write),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
