/* Relay mode and broadcast mode. The simulator judges every setpoint against the pack's request. */
#include "scenario.h"
#include "util/text.h"

#define RELAY "mode = \"relay\"; "
#define BQ40Z50 "sense_resistor = \"10 mOhm\"; battery = { gauge = \"bq40z50\"; }; "
#define BQ28Z610 "battery = { gauge = \"bq28z610\"; }; "
#define LIMIT "charge_current_limit = \"1 A\"; "

static struct answer answer;

/* A model's example world, with a config of these keys. */
static void start(const char *model, const char *orders, const char *keys, const char *rest)
{
	machine_build(&(struct setup){ .model = model, .orders = orders });
	free(machine.config_text);
	assert_true(asprintf(&machine.config_text,
			     "chargers = ({ name = \"main\"; model = \"%s\"; bus = 1; %s }); %s", model, keys,
			     rest) > 0);
	machine_boot();
	run_for(SECONDS(5));
}

static void start_relay(const char *orders)
{
	start("bq25710", orders, RELAY BQ40Z50 LIMIT, NO_CTO);
}

static void start_guide(const char *orders)
{
	machine_build(&(struct setup){ .model = "bq25710", .orders = orders });
	free(machine.config_text);
	assert_int_equal(text_read_file(SOURCE_ROOT "/conf/examples/bq25710-relay.conf", 1 << 16,
					&machine.config_text, &(struct text_error){ 0 }),
			 0);
	machine_boot();
	run_for(MINUTES(1));
}

static unsigned setpoint_ma(void)
{
	return charger_truth(0).setpoint_ma;
}

static void expect_reason(const char *part)
{
	require(strstr(reason_of(0), part), "the reason is: %s", reason_of(0));
}

static void finish_procedure(enum procedure_result result)
{
	RUN_UNTIL(procedure_is_over(), MINUTES(20));
	require(POLICY->last_procedure.result == result, "%s", POLICY->last_procedure.message);
}

static void the_charge_never_pauses_however_slow_the_poll(void **state)
{
	start("bq25710", "pack main charge=20%", RELAY BQ40Z50 LIMIT,
	      NO_CTO "poll = { status = \"10 min\"; };");
	assert_false(pack_truth(0).broadcasts);
	allowed.charge_current_ma = 1000;
	for (int i = 0; i < 360; i++) {
		run_for(SECONDS(5));
		assert_int_equal(setpoint_ma(), 960);
	}
	expect_reason("limited by charge_current_limit");
	assert_int_equal(POLICY->units[0].alerts.count, 0);

	order("pack main request_current=500mA");
	run_for(SECONDS(11));
	assert_int_equal(setpoint_ma(), 448);
}

static void the_guides_zones_hold_with_their_hysteresis(void **state)
{
	/* The pack asks for more than any zone, and its cells are in the medium band. */
	static const struct {
		const char *temperature;
		unsigned current_ma, cell_mv;
	} walk[] = {
		{ "27C", 1455, 4100 },   { "30.5C", 1455, 4100 }, { "31.1C", 1455, 4200 },
		{ "35.1C", 1355, 4000 }, { "34.5C", 1355, 4000 }, { "33.9C", 1455, 4200 },
		{ "40.1C", 0, 0 },       { "39.5C", 0, 0 },       { "38.9C", 1355, 4000 },
		{ "22C", 1455, 4200 },   { "19.9C", 1100, 4000 }, { "20.5C", 1100, 4000 },
		{ "21.1C", 1455, 4200 }, { "14.9C", 0, 0 },       { "15.5C", 0, 0 },
		{ "16.1C", 1100, 4000 },
	};

	start_guide("pack main request_current=3A charge=45% temperature=27C");
	for (size_t i = 0; i < ARRAY_SIZE(walk); i++) {
		SET_TEXT(machine.context, "step %zu, at %s", i, walk[i].temperature);
		order("pack main temperature=%s", walk[i].temperature);
		run_for(SECONDS(10));
		require(setpoint_ma() == walk[i].current_ma / 64 * 64, "the current is %u mA", setpoint_ma());
		require(!walk[i].cell_mv || charger_truth(0).setpoint_mv == 2 * walk[i].cell_mv,
			"the voltage is %u mV", charger_truth(0).setpoint_mv);
		assert_int_equal(has_alert("outside-zones"), walk[i].current_ma == 0);
		expect_reason(walk[i].current_ma ? "limited by its zone" : "than its zones allow");
	}
}

static void the_weakest_and_the_fullest_cell_both_choose_a_band(void **state)
{
	static const struct {
		int64_t lowest_mv, highest_mv, current_ma;
	} walk[] = {
		{ 2849, 3700, 64 },   { 2850, 2850, 64 },   { 2899, 2899, 64 },
		{ 2900, 2900, 1350 }, { 3649, 3649, 1350 }, { 3650, 3650, 1455 },
		{ 3900, 4000, 1400 }, { 3900, 3951, 1400 }, { 3900, 3950, 1455 },
	};
	struct zone_memory memory = { 0 };

	start_guide("");

	struct zones_config zones = POLICY->config->chargers[0].zones;
	zones.cell_hysteresis_mv = 50;
	for (size_t i = 0; i < ARRAY_SIZE(walk); i++)
		assert_int_equal(zones_follow(&zones, &memory, 27000, walk[i].lowest_mv, walk[i].highest_mv)
					 .current_ma,
				 walk[i].current_ma);
}

static void a_bad_request_stops_the_charge_until_it_is_good(void **state)
{
	static const char *const cases[][4] = {
		{ "pack main 0x16=0x4080", "pack main 0x16=auto", "alarm", NULL },
		{ "pack main 0x16=0x1080", "pack main 0x16=auto", "too hot", "over-temperature" },
		{ "pack main 0x16=nack", "pack main 0x16=auto", "stale", "request-stale" },
		{ "pack main 0x14=65535", "pack main 0x14=auto", "implausible", "request-implausible" },
		{ "pack main 0x15=65535", "pack main 0x15=auto", "implausible", "request-implausible" },
		{ "pack main 0x15=12600", "pack main 0x15=auto", "implausible", "request-implausible" },
		{ "pack main 0x15=900", "pack main 0x15=auto", "implausible", "request-implausible" },
		{ "pack main 0x14=30000", "pack main 0x14=auto", "implausible", "request-implausible" },
		{ "pack main 0x14=nack", "pack main 0x14=auto", "unreadable", "request-implausible" },
		{ "pack main 0x14=40", "pack main 0x14=auto", "smallest step", "current-below-step" },
		{ "pack main safety=0x100000", "pack main safety=0", "timer", "charge-timed-out" },
		{ "fault nack address=0x0b", "fault clear", "Not charging", NULL },
	};

	start_relay("");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		SET_TEXT(machine.context, "%s", cases[i][0]);
		RUN_UNTIL(setpoint_ma() == 960, MINUTES(2));
		order("%s", cases[i][0]);
		RUN_UNTIL(setpoint_ma() != 960, SECONDS(6));
		for (int step = 0; step < 20; step++) {
			require(setpoint_ma() == 0, "the current is %u mA", setpoint_ma());
			run_for(SECONDS(1));
		}
		expect_reason(cases[i][2]);
		require(!cases[i][3] || has_alert(cases[i][3]), "no alert");
		order("%s", cases[i][1]);
	}
	RUN_UNTIL(setpoint_ma() == 960, MINUTES(2));
}

static void a_frozen_gauge_gets_no_charge(void **state)
{
	start_relay("");
	run_for(MINUTES(1));
	order("pack main frozen=yes");
	RUN_UNTIL(setpoint_ma() == 0, MINUTES(3));
	run_for(MINUTES(10));
	assert_true(setpoint_ma() == 0 && has_alert("request-stale"));
	order("pack main frozen=no");
	RUN_UNTIL(setpoint_ma() == 960, SECONDS(15));
}

static void a_hold_means_zero_current(void **state)
{
	start_relay("");
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	run_for(SECONDS(1));
	assert_true(setpoint_ma() == 0 && charger_truth(0).inhibited);
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "resume", &answer)), 0);
	run_for(SECONDS(1));
	assert_int_equal(setpoint_ma(), 960);
}

static void a_voltage_limit_caps_the_setpoint_and_ends_the_charge(void **state)
{
	start("bq25710", "", RELAY BQ40Z50 "charge_limit = \"4.03 V/cell\"; recharge_below = \"3.8 V/cell\";",
	      NO_CTO);
	assert_int_equal(charger_truth(0).setpoint_mv, 8056);
	RUN_UNTIL(charger_truth(0).inhibited, HOURS(4));
	assert_in_range(pack_truth(0).voltage_mv, 8000, 8060);

	start("bq25710", "", RELAY BQ40Z50 "charge_voltage_limit = \"7.9 V\";", NO_CTO);
	run_for(HOURS(4));
	assert_in_range(pack_truth(0).voltage_mv, 7850, 7900);
	assert_false(has_alert("charge-stalled"));
	expect_reason("configured voltage");
}

static void the_device_stops_when_the_policy_falls_silent(void **state)
{
	start_relay("");
	for (int i = 0; i < 13; i++) {
		sim_advance(machine.world, SECONDS(5));
		device_pass(machine.service.engine.devices[0]);
		require(i > 3 || setpoint_ma() == 960, "it stopped at once");
	}
	assert_int_equal(setpoint_ma(), 0);
}

static void a_dead_daemon_stops_the_charge_and_recovery_restores_broadcasts(void **state)
{
	start_relay("");
	daemon_kill();
	run_for(SECONDS(215));
	assert_true(setpoint_ma() == 0 && !pack_truth(0).broadcasts);
	daemon_recover();
	assert_true(pack_truth(0).broadcasts);
	run_for(SECONDS(15));
	assert_int_equal(setpoint_ma(), 1408);
}

static unsigned transfers_to_live;

static void kill_in_time(void)
{
	if (transfers_to_live-- == 0)
		daemon_kill();
}

static void broadcasts_come_back_whichever_transfer_the_daemon_dies_at(void **state)
{
	bool was_relaying = false;

	for (unsigned life = 0; !was_relaying; life += SLOW_BUILD ? 3 : 1) {
		start_relay("");
		daemon_stop();
		SET_TEXT(machine.context, "killed at transfer %u", life);
		transfers_to_live = life;
		machine.on_transfer = kill_in_time;
		daemon_start();
		RUN_UNTIL(!machine.daemon_runs, MINUTES(1));
		machine.on_transfer = NULL;
		was_relaying = setpoint_ma() == 960;
		daemon_recover();
		require(pack_truth(0).broadcasts, "the gauge stays silent");
	}
}

static void only_a_gauge_that_had_broadcasts_gets_them_back(void **state)
{
	start_relay("");
	daemon_stop();
	assert_true(pack_truth(0).broadcasts && setpoint_ma() == 0);

	start_relay("pack main silenced=yes");
	assert_int_equal(setpoint_ma(), 960);
	daemon_stop();
	assert_true(!pack_truth(0).broadcasts && setpoint_ma() == 0);

	start_relay("");
	order("pack main remove serial=77 insert silenced=yes");
	run_for(SECONDS(30));
	daemon_stop();
	assert_false(pack_truth(0).broadcasts);

	start_relay("pack main silenced=yes");
	order("pack main remove serial=77 insert silenced=no");
	run_for(SECONDS(30));
	assert_false(pack_truth(0).broadcasts);
	daemon_stop();
	assert_true(pack_truth(0).broadcasts);
}

static void a_gauge_that_cannot_be_silenced_is_reported(void **state)
{
	start("bq25730", "", RELAY BQ28Z610 LIMIT "sense_resistor = \"10 mOhm\";", NO_CTO);
	RUN_UNTIL(has_alert("relay-overridden"), MINUTES(1));
	order("pack main broadcasts=no");
	RUN_UNTIL(!has_alert("relay-overridden"), MINUTES(6));
	assert_int_equal(setpoint_ma(), 960);
}

static void a_sleeping_pack_is_woken_in_either_mode(void **state)
{
	static const char *const boards[][3] = {
		{ "bq25710", "pack main shipped=yes", RELAY BQ40Z50 },
		{ "bq25710", "pack main shipped=yes", BQ40Z50 },
		{ "bq25730", "charger main sense=5mOhm; pack main broadcasts=no shipped=yes",
		  RELAY BQ28Z610 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		SET_TEXT(machine.context, "board %zu", i);
		start(boards[i][0], boards[i][1], boards[i][2], NO_CTO);
		RUN_UNTIL(pack_truth(0).current_ma > 1400, MINUTES(1));

		allowed.shipping[0] = true;
		run_for(SECONDS(15));
		assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
		finish_procedure(RESULT_DONE);
		daemon_stop();
		daemon_start();
		run_for(MINUTES(5));
		assert_true(pack_truth(0).shipped);
		assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), 0);
		finish_procedure(RESULT_DONE);
		RUN_UNTIL(pack_truth(0).current_ma > 1400, MINUTES(1));
	}
}

static void the_wake_up_charge_is_small_and_ends(void **state)
{
	for (int relay = 0; relay < 2; relay++) {
		start("bq25710", "pack main dead=yes broadcasts=no", relay ? RELAY BQ40Z50 : BQ40Z50, NO_CTO);
		assert_int_equal(setpoint_ma(), 64);
		expect_reason("wake-up charge");
		run_for(SECONDS(210));
		for (int i = 0; i < 60; i++) {
			assert_int_equal(setpoint_ma(), 0);
			run_for(SECONDS(10));
		}

		/* The charger cannot tell this pack from none. */
		order("pack main dead=no shipped=yes");
		assert_int_equal(COMMAND(wake_start(policy, policy->packs, &answer)), 0);
		finish_procedure(RESULT_DONE);
		assert_false(pack_truth(0).shipped);
	}
}

static void a_timed_out_pack_charges_again(void **state)
{
	static const char *const methods[] = { "cto = { method = \"discharge\"; };",
					       "cto = { method = \"shipping\"; };" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(methods); i++) {
		SET_TEXT(machine.context, "case %zu", i);
		start("bq25710", "pack main timer=16h", i % 2 ? RELAY BQ40Z50 : BQ40Z50, methods[i / 2]);
		allowed.shipping[0] = i / 2;
		assert_true(pack_truth(0).timed_out && has_alert("charge-timed-out"));
		RUN_UNTIL(!pack_truth(0).timed_out && pack_truth(0).current_ma > 1400, HOURS(2));
		assert_false(charger_truth(0).input_open);
	}
}

static void recovery_ends_learn_mode(void **state)
{
	start("bq25710", "", BQ40Z50, NO_CTO);
	run_for(MINUTES(1));
	assert_int_equal(COMMAND(self_test_start(policy, &answer)), 0);
	RUN_UNTIL(charger_truth(0).input_open, SECONDS(10));
	daemon_kill();
	run_for(MINUTES(5));
	assert_true(charger_truth(0).input_open);
	daemon_recover();
	rules_check_recovered();
}

static void a_level_2_charger_is_relayed_to(void **state)
{
	start("sbs", "charger main level=2 timeout_needs=both; pack main broadcasts=yes", RELAY LIMIT,
	      NO_CTO);
	allowed.charge_current_ma = 1000;
	run_for(MINUTES(10));
	assert_in_range(pack_truth(0).current_ma, 950, 1000);
	daemon_stop();
	assert_true(pack_truth(0).broadcasts);
}

static void a_pmm35_does_not_poll_until_the_daemon_leaves(void **state)
{
	START(.packs = 1, .config = NO_CTO,
	      .charger_keys = RELAY
	      "zones = { temperatures = ({ from = \"0 C\"; to = \"45 C\"; current = \"800 mA\"; }); };");
	run_for(SECONDS(5));
	allowed.charge_current_ma = 800;
	run_for(MINUTES(5));
	assert_true(!charger_truth(0).polling && setpoint_ma() == 800);

	allowed.shipping[0] = true;
	assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
	finish_procedure(RESULT_DONE);
	run_for(MINUTES(1));
	assert_false(charger_truth(0).polling);
	assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), 0);
	finish_procedure(RESULT_DONE);
	run_for(MINUTES(1));
	assert_true(!charger_truth(0).polling && setpoint_ma() == 800);

	allowed.charge_current_ma = 0;
	order("charger a reset");
	run_for(SECONDS(20));
	assert_true(!charger_truth(0).polling && setpoint_ma() == 800);
	daemon_stop();
	assert_true(charger_truth(0).polling);
}

static void working_broadcasts_raise_nothing_through_a_charge_and_an_outage(void **state)
{
	static const char *const models[] = { "bq25710", "bq25730" };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		START(.model = models[i], .config = NO_CTO);
		run_for(MINUTES(5));
		order("mains off");
		run_for(MINUTES(5));
		order("mains on");
		run_for(SECONDS(10));
		assert_int_equal(charger_truth(0).input_limit_ma, 3000);
		run_for(HOURS(3));
		assert_true(pack_truth(0).charge_percent > 98);
		assert_int_equal(machine.events[EVENT_ALERT_RAISED], 0);
	}
}

static void broken_broadcasts_are_reported(void **state)
{
	start("bq25710", "pack main broadcasts=no; charger main reset", BQ40Z50, NO_CTO);
	run_for(SECONDS(55));
	assert_false(has_alert("broadcasts-missing"));
	RUN_UNTIL(has_alert("broadcasts-missing"), SECONDS(30));
	expect_reason("no broadcast");
	run_for(HOURS(1));
	assert_false(has_alert("charge-stalled"));
	order("pack main broadcasts=yes");
	RUN_UNTIL(!has_alert("broadcasts-missing"), SECONDS(30));

	order("pack main broadcasts=no request_current=2A");
	RUN_UNTIL(has_alert("setpoints-differ"), SECONDS(90));
	RUN_UNTIL(has_alert("broadcasts-missing"), MINUTES(5));
}

static void a_bq25730_with_its_defaults_does_not_charge(void **state)
{
	start("bq25730", "charger main sense=5mOhm", BQ28Z610, NO_CTO);
	allowed.charge_current_ma = 1;
	assert_true(has_alert("current-doubled"));
	expect_reason("far more current");
	run_for(MINUTES(20));
	assert_false(has_alert("charge-stalled"));
	assert_int_equal(COMMAND(command_charge(policy, POLICY->units, "resume", &answer)), 0);
	require(strstr(answer.text, "stays held"), "%s", answer.text);
	run_for(MINUTES(1));
	daemon_stop();
	run_for(MINUTES(5));
	daemon_start();
	run_for(MINUTES(1));

	allowed.charge_current_ma = 1455;
	order("pack main broadcasts=no");
	machine_edit_config("chargers = ({ name = \"main\"; model = \"bq25730\"; bus = 1; " RELAY BQ28Z610
			    "});" NO_CTO);
	run_for(MINUTES(4));
	assert_true(daemon_reload());
	RUN_UNTIL(pack_truth(0).current_ma > 1300, MINUTES(1));
}

static void a_pack_that_gets_double_its_request_is_not_charged(void **state)
{
	start("bq25730", "pack main charge=20%", BQ28Z610 "sense_resistor = \"10 mOhm\";", NO_CTO);
	order("charger main charge_sense=5mOhm");
	RUN_UNTIL(pack_truth(0).current_ma > 2500, MINUTES(1));
	RUN_UNTIL(pack_truth(0).current_ma < 1, SECONDS(90));
	run_for(HOURS(1));
	assert_true(pack_truth(0).current_ma < 1 && has_alert("current-doubled"));

	order("charger main charge_sense=10mOhm");
	assert_int_equal(COMMAND(command_charge(policy, POLICY->units, "resume", &answer)), 0);
	run_for(MINUTES(5));
	assert_true(pack_truth(0).current_ma > 1300 && !has_alert("current-doubled"));
}

static void a_setpoint_that_lags_the_request_is_held_only_until_it_follows(void **state)
{
	start("bq25710", "pack main charge=20% request_current=2A", BQ40Z50, NO_CTO);
	run_for(MINUTES(1));
	order("pack main broadcasts=no request_current=500mA");
	RUN_UNTIL(pack_truth(0).current_ma < 1, SECONDS(90));
	order("pack main broadcasts=yes");
	RUN_UNTIL(pack_truth(0).current_ma > 400, MINUTES(1));
}

static void a_wrong_sense_resistor_shows_in_the_packs_current(void **state)
{
	start("bq25730", "", BQ28Z610 "sense_resistor = \"10 mOhm\";", NO_CTO);
	order("charger main charge_sense=5mOhm");
	RUN_UNTIL(has_alert("current-doubled"), MINUTES(1));

	start("bq25730", "pack main broadcasts=no request_current=3A",
	      RELAY BQ28Z610 LIMIT "sense_resistor = \"10 mOhm\";", NO_CTO);
	order("charger main charge_sense=5mOhm");
	RUN_UNTIL(has_alert("current-doubled"), MINUTES(1));
}

static void a_fault_that_stops_nothing_is_not_given_as_the_reason(void **state)
{
	start("bq25730", "pack main broadcasts=no", BQ28Z610 "sense_resistor = \"10 mOhm\";", NO_CTO);
	RUN_UNTIL(setpoint_ma() == 0, MINUTES(5));
	order("charger main 0x00=0x870e");
	RUN_UNTIL(has_alert("watchdog-unfit"), SECONDS(10));
	expect_reason("no broadcast");
}

static void a_gauge_that_wakes_with_its_broadcasts_on_is_no_other_master(void **state)
{
	start_relay("");
	allowed.shipping[0] = true;
	assert_int_equal(COMMAND(ship_start(policy, policy->packs, false, &answer)), 0);
	finish_procedure(RESULT_DONE);
	assert_int_equal(COMMAND(wake_start(policy, policy->packs, &answer)), 0);
	finish_procedure(RESULT_DONE);
	run_for(MINUTES(1));
	assert_false(has_alert("relay-overridden"));
	assert_int_equal(setpoint_ma(), 960);
}

static void a_pmm35_is_never_asked_for_less_than_it_can_give(void **state)
{
	START(.packs = 1, .config = NO_CTO, .charger_keys = RELAY, .orders = "pack a shipped=yes");
	RUN_UNTIL(pack_truth(0).current_ma > 612, MINUTES(1));
	order("pack a request_current=600mA");
	run_for(SECONDS(15));
	assert_true(setpoint_ma() == 0 && has_alert("current-below-step"));

	order("fault nack address=0x0b");
	run_for(SECONDS(15));
	daemon_stop();
	daemon_start();
	for (int i = 0; i < 30; i++) {
		run_for(SECONDS(1));
		assert_int_not_equal(POLICY->units[0].desired.relay.action, RELAY_WAKE);
	}
}

static void a_swapped_pack_is_not_woken_at_the_last_ones_voltage(void **state)
{
	for (int i = 0; i < 4; i++) {
		SET_TEXT(machine.context, "case %d", i);
		start("bq25710", "pack main cells=4", i % 2 ? RELAY BQ40Z50 : BQ40Z50, NO_CTO);
		RUN_UNTIL(charger_truth(0).setpoint_mv > 16000 && setpoint_ma() > 0, MINUTES(1));
		order("pack main remove");
		run_for(SECONDS(25));
		assert_int_equal(setpoint_ma(), 0);
		order("pack main cells=2 serial=9 shipped=yes insert");
		if (i / 2) {
			daemon_stop();
			daemon_start();
		} else {
			assert_int_equal(COMMAND(wake_start(policy, NULL, &answer)), 0);
		}
		RUN_UNTIL(setpoint_ma() > 0, SECONDS(10));
		assert_int_equal(charger_truth(0).setpoint_mv, 3600);
		RUN_UNTIL(pack_truth(0).current_ma > 1400, MINUTES(1));
	}
}

static void the_wake_up_voltage_rises_as_far_as_the_configured_cells(void **state)
{
	start("bq25710", "pack main dead=yes broadcasts=no", RELAY "battery = { cells = 2; };", NO_CTO);
	assert_int_equal(charger_truth(0).setpoint_mv, 3600);
	run_for(MINUTES(2));
	assert_int_equal(charger_truth(0).setpoint_mv, 7200);
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(the_charge_never_pauses_however_slow_the_poll),
		SCENARIO(the_guides_zones_hold_with_their_hysteresis),
		SCENARIO(the_weakest_and_the_fullest_cell_both_choose_a_band),
		SCENARIO(a_bad_request_stops_the_charge_until_it_is_good),
		SCENARIO(a_frozen_gauge_gets_no_charge),
		SCENARIO(a_hold_means_zero_current),
		SCENARIO(a_voltage_limit_caps_the_setpoint_and_ends_the_charge),
		SCENARIO(the_device_stops_when_the_policy_falls_silent),
		SCENARIO(a_dead_daemon_stops_the_charge_and_recovery_restores_broadcasts),
		SCENARIO(broadcasts_come_back_whichever_transfer_the_daemon_dies_at),
		SCENARIO(only_a_gauge_that_had_broadcasts_gets_them_back),
		SCENARIO(a_gauge_that_cannot_be_silenced_is_reported),
		SCENARIO(a_sleeping_pack_is_woken_in_either_mode),
		SCENARIO(the_wake_up_charge_is_small_and_ends),
		SCENARIO(a_timed_out_pack_charges_again),
		SCENARIO(recovery_ends_learn_mode),
		SCENARIO(a_level_2_charger_is_relayed_to),
		SCENARIO(a_pmm35_does_not_poll_until_the_daemon_leaves),
		SCENARIO(working_broadcasts_raise_nothing_through_a_charge_and_an_outage),
		SCENARIO(broken_broadcasts_are_reported),
		SCENARIO(a_bq25730_with_its_defaults_does_not_charge),
		SCENARIO(a_pack_that_gets_double_its_request_is_not_charged),
		SCENARIO(a_setpoint_that_lags_the_request_is_held_only_until_it_follows),
		SCENARIO(a_wrong_sense_resistor_shows_in_the_packs_current),
		SCENARIO(a_fault_that_stops_nothing_is_not_given_as_the_reason),
		SCENARIO(a_gauge_that_wakes_with_its_broadcasts_on_is_no_other_master),
		SCENARIO(a_pmm35_is_never_asked_for_less_than_it_can_give),
		SCENARIO(a_swapped_pack_is_not_woken_at_the_last_ones_voltage),
		SCENARIO(the_wake_up_voltage_rises_as_far_as_the_configured_cells),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
