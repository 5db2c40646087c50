/* The BQ25710 and BQ25730, under both readings wherever their sources allow two. */
#include <stdio.h>

#include "rig.h"

static const char *const models[] = { "bq25710", "bq25730" };

/* Each board has the resistor that the config names, and a silent pack that asks for 2500 mA. */
static void start(const char *model, const char *mode, const char *mohm, const char *keys)
{
	char text[256];

	snprintf(text, sizeof(text),
		 "add bus 1; supply voltage=19V; load 10W; add charger main model=%s sense=%smOhm %s;"
		 "add pack main model=bq40z50 cells=2 charge=50%% request_current=2500mA "
		 "request_voltage=8400mV",
		 model, mohm, keys);
	rig_start_model(model, text);
	snprintf(text, sizeof(text), "%s mOhm", mohm);
	option("sense_resistor", text);
	option("mode", mode);
}

static void pass(uint64_t us)
{
	sim_advance(rig.world, us);
}

static void the_guides_frames_appear_on_the_wire(void **state)
{
	start("bq25710", "relay", "10", "");
	option("pec", "on");
	assert_int_equal(smbc_charger_relay(rig.charger, 8400, 2500), 0);
	assert_contains(wire(), "\n12 15 D0 20 73\n");
	assert_contains(wire(), "\n12 14 C4 09 C4\n");
	read_charger();
	assert_int_equal(reading(SMBC_READING_SETPOINT_VOLTAGE_MV), 8400);
	assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), 2496);
}

static void another_chip_is_never_written(void **state)
{
	static const char *const boards[][2] = {
		{ "bq25710", "model=bq25710 device_id=0x0079" },
		{ "bq25710", "model=bq25710 manufacturer_id=0x0041" },
		{ "bq25710", "model=pmm35 strict_reads=no" },
		{ "bq25730", "model=bq25730 device_id=0xd6" },
	};
	char orders[128];

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		snprintf(orders, sizeof(orders), "add bus 1; add charger main %s", boards[i][1]);
		rig_start_model(boards[i][0], orders);
		option("mode", "relay");
		assert_fails(smbc_charger_read(rig.charger, rig.sample), -EMEDIUMTYPE, "is not a TI BQ257");
		assert_int_equal(smbc_charger_relay(rig.charger, 8400, 1000), -EMEDIUMTYPE);
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE);
		assert_int_equal(set("input_current_limit", "2 A"), -EMEDIUMTYPE);
		assert_int_equal(charger_truth("main").writes, 0);
	}
}

static void currents_follow_the_resistor(void **state)
{
	static const struct {
		const char *model, *mohm, *keys;
		unsigned step_ma;
	} boards[] = {
		{ "bq25710", "10", "", 64 },
		{ "bq25710", "10", "adc_needs_buffer=yes", 64 },
		{ "bq25710", "20", "sense_bit_rescales=no", 32 },
		{ "bq25710", "20", "sense_bit_rescales=yes", 32 },
		{ "bq25730", "10", "", 64 },
		{ "bq25730", "5", "", 128 },
		{ "bq25730", "5", "reset_values=captions reset", 128 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		unsigned expected_ma = 2000 / boards[i].step_ma * boards[i].step_ma;

		start(boards[i].model, "relay", boards[i].mohm, boards[i].keys);
		assert_int_equal(smbc_charger_current_step_ma(rig.charger), boards[i].step_ma);
		assert_int_equal(set("input_current_limit", "2.51 A"), 0);
		assert_string_equal(get("input_current_limit"), "2.5 A");
		assert_int_equal(charger_truth("main").input_limit_ma, 2500);
		assert_int_equal(smbc_charger_relay(rig.charger, 8399, 2000), 0);
		pass(2 * SIM_SECOND);
		assert_in_range(pack_truth("main").current_ma, expected_ma - 2, expected_ma);

		read_charger();
		assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), expected_ma);
		assert_int_equal(reading(SMBC_READING_SETPOINT_VOLTAGE_MV), 8392);
		assert_in_range(reading(SMBC_READING_CHARGE_CURRENT_MA), expected_ma - 128,
				expected_ma + 128);
		assert_in_range(reading(SMBC_READING_INPUT_VOLTAGE_MV), 18900, 19100);
		assert_in_range(reading(SMBC_READING_INPUT_CURRENT_MA), charger_truth("main").input_ma - 100,
				charger_truth("main").input_ma + 100);
		assert_in_range(reading(SMBC_READING_OUTPUT_VOLTAGE_MV), pack_truth("main").voltage_mv - 64,
				pack_truth("main").voltage_mv + 64);
	}
}

static void the_default_resistor_errs_low(void **state)
{
	rig_start_model(
		"bq25730",
		"add bus 1; add charger main model=bq25730 sense=10mOhm; add pack main cells=2 charge=50%");
	option("mode", "relay");
	assert_int_equal(smbc_charger_relay(rig.charger, 8400, 1024), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 512);
	order("charger main 0x30=0x3300");
	read_charger();
	assert_true(has_flag("sense-resistor-in-doubt"));
}

static void bad_options_and_values_name_the_remedy(void **state)
{
	start("bq25730", "broadcast", "5", "");
	assert_fails(smbc_charger_set_option(rig.charger, "sense_resistor", "20 mOhm"), -ERANGE,
		     "\"10 mOhm\"");
	assert_null(smbc_charger_find_setting(rig.charger, "charge_current_limit"));
	assert_contains(smbc_charger_error(rig.charger), "mode = \"relay\"");
	assert_fails(set("watchdog", "100 s"), -ERANGE, "88 s or 175 s");
	assert_int_equal(set("watchdog", "0 s"), -ERANGE);
	assert_fails(set("input_current_limit", "50 mA"), -ERANGE, "100 mA to 10 A");
	option("battery.cells", "2");
	assert_fails(set("min_system_voltage", "9.2 V"), -ERANGE, "precharge");
	option("pec", "on");
	assert_fails(smbc_charger_check_options(rig.charger), -EINVAL, "remove pec");

	option("mode", "relay");
	assert_non_null(smbc_charger_find_setting(rig.charger, "charge_current_limit"));
	assert_int_equal(set("charge_voltage_limit", "80%"), -EINVAL);
}

static void the_supply_keeps_room_for_the_tolerance(void **state)
{
	struct smbc_quantity limit;

	start("bq25730", "relay", "5", "");
	assert_int_equal(smbc_charger_limit_for_supply(
				 rig.charger, smbc_charger_find_setting(rig.charger, "input_current_limit"),
				 3000, &limit),
			 0);
	assert_int_equal(limit.value, 2800);
}

static void the_minimum_system_voltage_is_rounded_down(void **state)
{
	start("bq25710", "broadcast", "10", "");
	assert_int_equal(set("min_system_voltage", "6.5 V"), 0);
	assert_string_equal(get("min_system_voltage"), "6.4 V");
	start("bq25730", "broadcast", "10", "");
	assert_int_equal(set("min_system_voltage", "6.55 V"), 0);
	assert_string_equal(get("min_system_voltage"), "6.5 V");
}

static void options_of_the_board_survive_every_command(void **state)
{
	start("bq25710", "relay", "10", "0x12=0xe50e");
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	assert_int_equal(smbc_charger_connect_input(rig.charger, false), 0);
	assert_contains(wire(), "\n12 12 2F E5\n");
	pass(SIM_SECOND);
	assert_true(charger_truth("main").inhibited && pack_truth("main").current_ma < -100);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
	assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
	assert_contains(wire(), "\n12 12 0E E5\n");

	order("fault drop register=0x12 only=writes");
	assert_fails(smbc_charger_inhibit(rig.charger, true), -EIO, "did not take");
}

static void connecting_ends_what_another_program_left(void **state)
{
	start("bq25730", "broadcast", "10", "0x00=0xe72e 0x34=0x8434");
	read_charger();
	assert_int_equal(reading(SMBC_READING_INPUT_CONNECTED), 0);
	assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
	assert_false(charger_truth("main").input_open);
}

static void a_fault_outlasts_the_reads_that_clear_it(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		start(models[i], "broadcast", "10", "");
		read_charger();
		order("charger main 0x20=0x0080");
		for (int poll = 0; poll < 600; poll++) {
			assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
			pass(500 * SIM_MS);
		}
		read_charger();
		assert_true(has_flag("input-over-voltage"));
		pass(50 * SIM_SECOND);
		read_charger();
		assert_true(has_flag("input-over-voltage"));
		pass(15 * SIM_SECOND);
		read_charger();
		assert_false(has_flag("input-over-voltage"));
	}
}

static void a_reset_clears_a_latched_fault(void **state)
{
	start("bq25710", "broadcast", "10", "0x20=0x0010");
	read_charger();
	assert_true(has_flag("system-over-voltage"));
	assert_int_equal(smbc_charger_reset(rig.charger), 0);
	read_charger();
	assert_false(has_flag("system-over-voltage"));
}

static void a_sleeping_adc_gives_no_old_values(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		start(models[i], "broadcast", "10", "");
		read_charger();
		order("mains off");
		pass(2 * SIM_SECOND);
		read_charger();
		assert_int_equal(reading(SMBC_READING_MAINS), 0);
		assert_true(reading(SMBC_READING_INPUT_VOLTAGE_MV) == UNKNOWN);
		order("supply voltage=12V; mains on");
		pass(100 * SIM_MS);
		read_charger();
		assert_in_range(reading(SMBC_READING_INPUT_VOLTAGE_MV), 11900, 12100);
	}
}

static void relaying_turns_the_watchdog_on(void **state)
{
	start("bq25710", "broadcast", "10", "0x12=0x870e");
	read_charger();
	assert_true(has_flag("watchdog-unfit"));
	assert_string_equal(get("watchdog"), "off");

	option("mode", "relay");
	assert_int_equal(smbc_charger_relay(rig.charger, 8400, 1000), 0);
	pass(80 * SIM_SECOND);
	assert_true(pack_truth("main").current_ma > 900);
	pass(30 * SIM_SECOND);
	assert_int_equal(charger_truth("main").setpoint_ma, 0);
}

static void a_lost_voltage_leaves_no_current(void **state)
{
	start("bq25710", "relay", "10", "");
	assert_int_equal(smbc_charger_relay(rig.charger, 8400, 1000), 0);
	order("fault drop register=0x15 only=writes");
	assert_fails(smbc_charger_relay(rig.charger, 8000, 1000), -EIO, "keeps 8400 mV");
	assert_int_equal(charger_truth("main").setpoint_ma, 0);

	order("fault clear");
	assert_int_equal(smbc_charger_relay(rig.charger, 8400, 1000), 0);
	assert_int_equal(smbc_charger_relay(rig.charger, 0, 1000), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 0);
}

static void doubling_is_flagged_only_where_the_gauge_drives(void **state)
{
	start("bq25730", "broadcast", "5", "");
	read_charger();
	assert_true(has_flag("current-doubled"));
	option("mode", "relay");
	read_charger();
	assert_false(has_flag("current-doubled"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(the_guides_frames_appear_on_the_wire),
		RIG_TEST(another_chip_is_never_written),
		RIG_TEST(currents_follow_the_resistor),
		RIG_TEST(the_default_resistor_errs_low),
		RIG_TEST(bad_options_and_values_name_the_remedy),
		RIG_TEST(the_supply_keeps_room_for_the_tolerance),
		RIG_TEST(the_minimum_system_voltage_is_rounded_down),
		RIG_TEST(options_of_the_board_survive_every_command),
		RIG_TEST(connecting_ends_what_another_program_left),
		RIG_TEST(a_fault_outlasts_the_reads_that_clear_it),
		RIG_TEST(a_reset_clears_a_latched_fault),
		RIG_TEST(a_sleeping_adc_gives_no_old_values),
		RIG_TEST(relaying_turns_the_watchdog_on),
		RIG_TEST(a_lost_voltage_leaves_no_current),
		RIG_TEST(doubling_is_flagged_only_where_the_gauge_drives),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
