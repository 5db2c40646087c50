/* Stopping a charge and closing the power path depend on nothing else: no other register, and no mode. */
#include "scenario.h"

#define BQ40Z50 "sense_resistor = \"10 mOhm\"; battery = { gauge = \"bq40z50\"; }; "
#define RELAY "mode = \"relay\"; "

static struct answer answer;

static const struct setup mm3538 = {
	.model = "mm3538",
	.world = "add bus 1; supply voltage=5V current=2A; load 2W; add charger main model=mm3538;"
		 "add pack main cells=1 capacity=2000mAh charge=40%",
	.charger_keys = "r_iset = \"160 kOhm\"; charge_limit = \"4.2 V\"; charge_current_limit = \"500 mA\";",
	.config = NO_CTO,
};
static const struct setup broadcast = { .model = "bq25710", .charger_keys = BQ40Z50, .config = NO_CTO };
static const struct setup relay = { .model = "bq25710", .charger_keys = RELAY BQ40Z50, .config = NO_CTO };
static const struct setup pmm35 = {
	.model = "pmm35", .world = SIM_DEFAULT_WORLD, .charger_keys = "", .config = NO_CTO
};
static const struct setup pmm35_relay = {
	.model = "pmm35", .world = SIM_DEFAULT_WORLD, .charger_keys = RELAY, .config = NO_CTO
};

static bool charges(void)
{
	return pack_truth(0).current_ma > 20;
}

static bool is_held(void)
{
	return POLICY->units[0].holds & HOLD_ALARM;
}

static void start_charging(const struct setup *setup)
{
	machine_start(setup);
	RUN_UNTIL(charges(), MINUTES(1));
	run_for(SECONDS(10));
}

static void an_alarm_or_the_operator_stops_the_charge_whichever_register_is_refused(void **state)
{
	static const struct {
		const struct setup *setup;
		unsigned address, command;
	} cases[] = {
		{ &relay, 0x09, 0x15 },       { &relay, 0x09, 0x12 },     { &relay, 0x09, 0x20 },
		{ &broadcast, 0x09, 0x15 },   { &broadcast, 0x09, 0x12 }, { &pmm35, 0x09, 0x13 },
		{ &pmm35_relay, 0x09, 0x13 }, { &mm3538, 0x4a, 0x01 },    { &mm3538, 0x4a, 0x05 },
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
		SET_TEXT(machine.context, "case %zu", i);
		start_charging(cases[i / 2].setup);
		order("fault nack address=%u only=reads register=%u", cases[i / 2].address,
		      cases[i / 2].command);
		if (i % 2)
			assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
		else
			order("pack main 0x16=0x4080");
		RUN_UNTIL(!charges() && charger_truth(0).inhibited, SECONDS(7));
		run_for(MINUTES(1));
		assert_false(charges());
	}
}

static void the_inhibit_is_lifted_while_the_charger_cannot_be_read(void **state)
{
	start_charging(&broadcast);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	run_for(SECONDS(2));
	order("fault nack address=0x09 only=reads register=0x15");
	run_for(SECONDS(20));
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "resume", &answer)), 0);
	RUN_UNTIL(charges(), SECONDS(20));
}

static void an_alarm_holds_until_it_is_read_clear(void **state)
{
	static const char *const alarms[][2] = {
		{ "0x8080", "over-charged" },
		{ "0x4080", "terminate-charge" },
		{ "0x1080", "too hot" },
		{ "0x40a0", "is full" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(alarms); i++) {
		SET_TEXT(machine.context, "status %s", alarms[i][0]);
		start_charging(&mm3538);
		order("pack main 0x16=%s", alarms[i][0]);
		RUN_UNTIL(!charges(), SECONDS(18));
		run_for(MINUTES(1));
		order("pack main 0x16=nack");
		run_for(MINUTES(10));
		assert_true(is_held() && !charges());
		require(strstr(reason_of(0), alarms[i][1]), "the reason is: %s", reason_of(0));
		order("pack main 0x16=auto");
		RUN_UNTIL(charges(), MINUTES(2));
	}
}

static void a_hold_ends_with_the_pack_its_long_silence_or_the_daemon(void **state)
{
	start_charging(&mm3538);
	order("pack main 0x16=0x4080");
	RUN_UNTIL(is_held(), SECONDS(6));
	order("fault nack address=0x0b");
	run_for(MINUTES(4));
	assert_true(is_held());
	RUN_UNTIL(!is_held(), MINUTES(2));

	order("fault clear");
	RUN_UNTIL(is_held(), SECONDS(15));
	order("pack main remove");
	RUN_UNTIL(!is_held(), SECONDS(15));

	order("pack main insert");
	RUN_UNTIL(is_held() && charger_truth(0).inhibited, SECONDS(15));
	daemon_stop();
	assert_false(charger_truth(0).inhibited);
}

static void a_request_for_nothing_counts_only_from_a_pack_that_has_asked(void **state)
{
	struct setup never_asks = mm3538;

	start_charging(&mm3538);
	order("pack main 0x14=0");
	run_for(SECONDS(11));
	assert_true(charges());
	RUN_UNTIL(!charges(), SECONDS(7));
	run_for(MINUTES(5));
	assert_true(is_held() && !charges());
	order("pack main 0x14=auto");
	RUN_UNTIL(charges(), SECONDS(7));

	never_asks.orders = "pack main 0x14=0";
	start_charging(&never_asks);
	run_for(MINUTES(5));
	assert_true(charges());
}

static void the_usual_end_of_a_charge_needs_no_hold(void **state)
{
	const struct setup *setups[] = { &pmm35, &pmm35_relay, &broadcast, &relay };

	for (size_t i = 0; i < ARRAY_SIZE(setups); i++) {
		SET_TEXT(machine.context, "case %zu", i);
		start_charging(setups[i]);
		for (int step = 0; step < 4 * 360; step++) {
			run_for(SECONDS(10));
			require(!is_held(), "%s", reason_of(0));
		}
		assert_false(charges());
	}
}

static void a_lost_close_is_repeated_whatever_the_gauge_says(void **state)
{
	static const char *const gauges[] = { "frozen=yes", "0x0a=0", "0x0a=1500", "0x0a=nack" };

	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		SET_TEXT(machine.context, "%s", gauges[i]);
		start_charging(&pmm35);
		order("pack main %s", gauges[i]);
		assert_int_equal(
			smbc_charger_connect_input(machine.service.engine.devices[0]->charger, false), 0);
		daemon_kill();
		order("fault drop address=0x33 register=0x70 for=3s");
		daemon_start();
		run_for(SECONDS(2));
		assert_true(charger_truth(0).input_open);
		RUN_UNTIL(!charger_truth(0).input_open, SECONDS(10));
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(an_alarm_or_the_operator_stops_the_charge_whichever_register_is_refused),
		SCENARIO(the_inhibit_is_lifted_while_the_charger_cannot_be_read),
		SCENARIO(an_alarm_holds_until_it_is_read_clear),
		SCENARIO(a_hold_ends_with_the_pack_its_long_silence_or_the_daemon),
		SCENARIO(a_request_for_nothing_counts_only_from_a_pack_that_has_asked),
		SCENARIO(the_usual_end_of_a_charge_needs_no_hold),
		SCENARIO(a_lost_close_is_repeated_whatever_the_gauge_says),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
