/* Gauges that mislead. The first nine are register values that people have reported of real packs. */
#include "format/json.h"
#include "scenario.h"

#define NO_CHARGER(orders) \
	.model = "none",   \
	.world = "add bus 1; supply voltage=19V; load 20W; add charger main model=silent; " orders

static enum shutdown_trigger trigger(void)
{
	return machine.service.engine.saved.last_shutdown.trigger;
}

static bool is_protected(void)
{
	return policy_protects(POLICY);
}

static void a_pack_that_says_stop_shuts_the_machine_down_whatever_its_charge(void **state)
{
	int64_t began_us;

	START(.packs = 1, .orders = "pack a cells=3 charge=25%", .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(5));
	order("pack a 0x09=9500 0x16=0x08d0");
	began_us = world_now_us();
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(8));
	assert_true(world_now_us() - began_us >= SECONDS(5));
	assert_int_equal(trigger(), TRIGGER_PACK_ALARM);
}

static void a_pack_that_says_stop_does_not_count_beside_another(void **state)
{
	START(.packs = 2, .orders = "pack a charge=82% switch=off 0x16=0x08c0; pack b charge=30%; load 50W",
	      .config = NO_CTO);
	assert_true(has_alert("cannot-discharge") && is_protected());
	assert_in_range(POLICY->reserve.stock.permille, 295, 305);
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
	assert_in_range((int)pack_truth(1).charge_percent, 9, 10);
}

static void a_current_of_the_wrong_sign_shuts_nothing_down_on_mains(void **state)
{
	static const char *const lies[] = { "pack a charge=4% 0x0a=0xfa24",
					    "pack a charge=4% current_sign=reversed" };

	for (size_t i = 0; i < ARRAY_SIZE(lies); i++) {
		START(.packs = 1, .orders = lies[i], .config = NO_CTO);
		RUN_UNTIL(has_alert("gauge-contradiction"), SECONDS(20));
		run_for(MINUTES(20));
		assert_false(has_alert("draining"));
		assert_true(is_protected());

		order("mains off");
		RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
		assert_in_range((int)pack_truth(0).charge_percent, 9, 10);
	}
}

static void a_falling_charge_is_an_outage_whatever_the_current_says(void **state)
{
	static const int currents_ma[] = { -40, 0, 2000 };

	for (size_t i = 0; i < ARRAY_SIZE(currents_ma); i++) {
		START(NO_CHARGER("add pack main cells=4 capacity=6800mAh charge=30%"));
		order("pack main 0x0a=%u; mains off", (uint16_t)currents_ma[i]);
		RUN_UNTIL(POLICY->source.power == POWER_BATTERY, SECONDS(20));
		RUN_UNTIL(machine.shutdowns == 1, HOURS(2));
		assert_in_range((int)pack_truth(0).charge_percent, 9, 10);
		assert_int_equal(machine.events[EVENT_MAINS_LOST], 1);
	}
}

static void a_percentage_that_capacity_and_voltage_deny_is_set_aside(void **state)
{
	START(.packs = 1, .config = NO_CTO,
	      .orders = "pack a cells=4 capacity=20Ah chemistry=LFP request_current=0A 0x19=12800 0x09=13250 "
			"0x0d=0");
	RUN_UNTIL(has_alert("gauge-contradiction"), SECONDS(15));
	assert_int_equal(POLICY->reserve.stock.permille, 800);
	order("mains off");
	run_for(MINUTES(5));
	assert_int_equal(machine.shutdowns, 0);
}

static void a_charge_that_the_voltage_denies_is_named_and_protects_nothing(void **state)
{
	static const char *const lies[] = {
		"pack a cells=4 request_current=0A gauge_charge=3% 0x09=16400",
		"pack a cells=4 request_current=0A gauge_charge=100% 0x09=12800"
	};

	for (size_t i = 0; i < ARRAY_SIZE(lies); i++) {
		START(.packs = 1, .orders = lies[i], .config = NO_CTO);
		RUN_UNTIL(has_alert("gauge-contradiction"), SECONDS(13));
		assert_int_equal(POLICY->not_protected, UNPROTECTED_LOW_RESERVE);
	}
}

static void a_high_resistance_that_lifts_the_voltage_is_told_from_a_wrong_gauge(void **state)
{
	struct answer answer;

	START(.packs = 1, .orders = "pack a charge=28% resistance=3Ohm", .config = NO_CTO);
	RUN_UNTIL(has_alert("gauge-contradiction"), SECONDS(20));
	assert_non_null(strstr(find_alert("gauge-contradiction")->remedy, "high resistance"));
	assert_int_equal(COMMAND(command_charge(policy, policy->units, "stop", &answer)), 0);
	RUN_UNTIL(!has_alert("gauge-contradiction"), MINUTES(1));
}

static void a_cold_gauge_without_a_capacity_is_guarded_by_its_voltage(void **state)
{
	START(.packs = 1, .orders = "pack a charge=94% temperature=-20C 0x0d=0 0x0f=0 0x10=0; load 150W",
	      .config = NO_CTO);
	run_for(SECONDS(10));
	assert_false(has_alert("battery-failed") || has_alert("battery-worn"));
	assert_false(known(POLICY->reserve.stock.permille));
	assert_true(is_protected());

	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
	assert_int_equal(trigger(), TRIGGER_VOLTAGE);
	RUN_UNTIL(machine.state > MACHINE_GOING_DOWN, MINUTES(2));
	assert_in_range((int)pack_truth(0).charge_percent, 1, 10);
}

static void an_open_pres_pin_is_named_and_is_no_failure(void **state)
{
	json_t *alerts;
	char *text;

	START(.packs = 1, .orders = "pack a remove; add pack ti model=bq40z50 charger=a cells=4 pres=open",
	      .charger_keys = "battery = { gauge = \"bq40z50\"; };");
	assert_true(has_alert("cannot-discharge"));
	assert_false(has_alert("battery-failed") || has_alert("permanent-failure"));
	assert_int_equal(POLICY->not_protected, UNPROTECTED_CANNOT_DISCHARGE);

	alerts = alerts_json(view_now(), NULL);
	text = json_dumps(alerts, 0);
	assert_true(strstr(text, "PRES") && strstr(text, "gauge set nr on"));
	free(text);
	json_decref(alerts);
}

static void garbage_without_pec_is_no_outage(void **state)
{
	START(NO_CHARGER("add pack main cells=4 capacity=6800mAh charge=100% pec=no"));
	order("fault garbage share=20%%");
	run_for(HOURS(1));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 0);
}

/* The scenario's own rules fail it if the load loses its power first. */
static void a_pack_that_ends_early_is_shut_down_in_time(void **state)
{
	static const char *const faults[] = {
		"gauge_offset=+25%",   "gauge_charge=60%", "0x0d=100",     "0x0f=4000",
		"0x0d=nack 0x0f=nack", "weak_cell=18%",    "falls_at=20%",
	};

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		SET_TEXT(machine.context, "With %s.", faults[i]);
		START(.packs = 1, .orders = "pack a charge=40%; load 100W", .config = NO_CTO);
		order("pack a %s; mains off", faults[i]);
		RUN_UNTIL(machine.state > MACHINE_GOING_DOWN, HOURS(1));
		require(machine.shutdowns == 1 && pack_truth(0).charge_percent < 27,
			"the shutdown came early, or not at all");
	}
}

static void an_impossible_register_shuts_nothing_down(void **state)
{
	static const char *const words[] = { "0x09=0",     "0x09=65000",  "0x0d=255", "0x0f=65000",
					     "0x10=65336", "0x0a=0x8000", "0x0d=0",   "0x0f=0" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		SET_TEXT(machine.context, "With %s.", words[i]);
		START(.packs = 1, .config = NO_CTO);
		order("mains off; pack a %s", words[i]);
		run_for(MINUTES(10));
		require(machine.shutdowns == 0 && is_protected(), "the pack is given up");
	}
}

static void a_pack_that_gives_nothing_without_an_alarm_stops_counting(void **state)
{
	START(.packs = 2, .orders = "pack a charge=82% switch=silent; pack b charge=20%; load 100W",
	      .config = NO_CTO);
	order("mains off");
	RUN_UNTIL(has_alert("cannot-discharge"), SECONDS(10));
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(20));
	assert_int_equal(trigger(), TRIGGER_CHARGE);
}

static void a_hung_gauge_that_is_the_only_witness_protects_nothing(void **state)
{
	START(NO_CHARGER("add pack main cells=4 capacity=6800mAh charge=20%"));
	order("pack main frozen=yes");
	RUN_UNTIL(POLICY->not_protected == UNPROTECTED_OUTAGE_UNSEEN, MINUTES(2));
	assert_true(has_alert("readings-stale"));
	order("pack main frozen=no");
	RUN_UNTIL(is_protected(), SECONDS(6));
}

static void a_gauge_that_hangs_while_the_pack_drains_on_mains_is_counted_down(void **state)
{
	START(.packs = 1, .orders = "pack a charge=20%; charger a input_limit=1920; load 150W",
	      .config = NO_CTO);
	allowed.shutdown_on_mains = true;
	RUN_UNTIL(has_alert("draining"), SECONDS(20));
	order("pack a frozen=yes");
	RUN_UNTIL(has_alert("readings-stale"), MINUTES(2));
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(10));
	assert_in_range((int)pack_truth(0).charge_percent, 7, 11);
}

static void a_gauge_that_hangs_in_an_outage_does_not_outlast_mains(void **state)
{
	START(.packs = 1, .orders = "pack a charge=14%; load 100W", .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(20));
	order("pack a frozen=yes");
	run_for(SECONDS(10));
	order("mains on");
	run_for(MINUTES(30));
	assert_false(has_alert("draining"));
	assert_int_equal(machine.shutdowns, 0);
}

static void a_hung_gauge_is_counted_down_through_every_interruption(void **state)
{
	static const char *const interruptions[] = { "fault nack pack=a for=20s",
						     "fault error errno=ENODEV for=2s", "kill", "reboot" };

	for (size_t i = 0; i < ARRAY_SIZE(interruptions); i++) {
		SET_TEXT(machine.context, "With %s.", interruptions[i]);
		START(.packs = 1, .orders = "pack a charge=40%; load 150W", .config = NO_CTO);
		order("mains off");
		run_for(SECONDS(10));
		order("pack a frozen=yes");
		RUN_UNTIL(pack_truth(0).charge_percent < 20, HOURS(1));
		if (strcmp(interruptions[i], "kill") == 0) {
			daemon_kill();
			run_for(SECONDS(20));
			daemon_start();
		} else if (strcmp(interruptions[i], "reboot") == 0) {
			order("mains on; pack a 0x1c=nack");
			run_for(SECONDS(10));
			machine_reboot(SECONDS(15));
			run_for(SECONDS(5));
			order("mains off");
		} else {
			order("%s", interruptions[i]);
		}
		RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
		assert_in_range((int)pack_truth(0).charge_percent, 6, 13);
	}
}

static void a_stuck_gauge_is_trusted_again_as_far_as_the_voltage_has_risen(void **state)
{
	START(.packs = 1, .orders = "pack a charge=60% gauge_charge=60%; load 150W", .config = NO_CTO);
	order("mains off");
	RUN_UNTIL(machine.state == MACHINE_DARK, HOURS(1));
	order("pack a charge=100%%; mains on");
	RUN_UNTIL(machine.state == MACHINE_UP && machine.daemon_runs && is_protected(), MINUTES(2));
}

static void a_gauge_that_hangs_while_it_shows_a_charge_protects_nothing(void **state)
{
	START(.packs = 1, .orders = "pack a charge=40%", .config = NO_CTO);
	run_for(SECONDS(10));
	order("pack a frozen=yes");
	RUN_UNTIL(POLICY->not_protected == UNPROTECTED_OUTAGE_UNSEEN, MINUTES(2));
	assert_true(has_alert("readings-stale"));
	order("pack a frozen=no");
	RUN_UNTIL(is_protected(), SECONDS(6));
}

static void a_pack_without_a_gauge_is_shut_down_before_the_floor(void **state)
{
	START(.model = "prx",
	      .charger_keys =
		      "battery = { gauge = \"none\"; cells = 4; }; scale = { battery_voltage = \"10 mV\"; };",
	      .world = "add bus 1; supply voltage=24V; load 60W; add charger main model=prx; add pack main "
		       "model=dumb cells=4 capacity=2000mAh charge=50%");
	RUN_UNTIL(is_protected(), SECONDS(10));
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, HOURS(1));
	assert_int_equal(trigger(), TRIGGER_VOLTAGE);
	RUN_UNTIL(machine.state > MACHINE_GOING_DOWN, MINUTES(2));
}

static void an_idle_pack_does_not_vouch_for_a_silent_one(void **state)
{
	START(.packs = 2, .orders = "pack a charge=80%; pack b charge=60% switch=silent", .config = NO_CTO);
	order("mains off");
	run_for(SECONDS(10));
	order("fault nack pack=a");
	RUN_UNTIL(machine.shutdowns == 1, SECONDS(90));
	assert_int_equal(trigger(), TRIGGER_CONTACT_LOST);
}

static void a_pack_that_gains_charge_overrules_a_stuck_mains_flag(void **state)
{
	START(.model = "sbs", .charger_keys = "", .orders = "pack main charge=30%",
	      .config = "shutdown = { after = \"40 s\"; };");
	order("fault value address=0x09 register=0x13 only=reads value=0x4036");
	RUN_UNTIL(machine.events[EVENT_MAINS_RESTORED] == 1, SECONDS(30));
	run_for(MINUTES(10));
	assert_int_equal(machine.events[EVENT_MAINS_LOST], 1);
	order("mains off");
	RUN_UNTIL(machine.shutdowns == 1, MINUTES(1));
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(a_pack_that_says_stop_shuts_the_machine_down_whatever_its_charge),
		SCENARIO(a_pack_that_says_stop_does_not_count_beside_another),
		SCENARIO(a_current_of_the_wrong_sign_shuts_nothing_down_on_mains),
		SCENARIO(a_falling_charge_is_an_outage_whatever_the_current_says),
		SCENARIO(a_percentage_that_capacity_and_voltage_deny_is_set_aside),
		SCENARIO(a_charge_that_the_voltage_denies_is_named_and_protects_nothing),
		SCENARIO(a_high_resistance_that_lifts_the_voltage_is_told_from_a_wrong_gauge),
		SCENARIO(a_cold_gauge_without_a_capacity_is_guarded_by_its_voltage),
		SCENARIO(an_open_pres_pin_is_named_and_is_no_failure),
		SCENARIO(garbage_without_pec_is_no_outage),
		SCENARIO(a_pack_that_ends_early_is_shut_down_in_time),
		SCENARIO(an_impossible_register_shuts_nothing_down),
		SCENARIO(a_pack_that_gives_nothing_without_an_alarm_stops_counting),
		SCENARIO(a_hung_gauge_that_is_the_only_witness_protects_nothing),
		SCENARIO(a_gauge_that_hangs_while_the_pack_drains_on_mains_is_counted_down),
		SCENARIO(a_gauge_that_hangs_in_an_outage_does_not_outlast_mains),
		SCENARIO(a_hung_gauge_is_counted_down_through_every_interruption),
		SCENARIO(a_stuck_gauge_is_trusted_again_as_far_as_the_voltage_has_risen),
		SCENARIO(a_gauge_that_hangs_while_it_shows_a_charge_protects_nothing),
		SCENARIO(a_pack_without_a_gauge_is_shut_down_before_the_floor),
		SCENARIO(an_idle_pack_does_not_vouch_for_a_silent_one),
		SCENARIO(a_pack_that_gains_charge_overrules_a_stuck_mains_flag),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
