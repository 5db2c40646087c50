/* The PMM35, under both readings wherever its specification allows two. */
#include "rig.h"

static void start_charger(const char *keys)
{
	rig_start(SIM_DEFAULT_WORLD);
	order("charger main %s", keys);
}

static void worked_examples_appear_on_the_wire(void **state)
{
	static const char *const pec_variants[] = { "pec=yes", "pec=no", "pec=ignore" };
	static const char *const frames[] = {
		"\n66 60 D0 07\n",  "\n66 61 04 6F\n",
		"\n66 63 00 00\n",  "\n66 70 F8 64\n",
		"\n66 70 00 00\n",  "\n12 12 03 00\n",
		"\n12 12 02 00\n",  "\n12 3E 13 3E 49",
		"\n66 65 67 2E 09", "\n16 00 10 00\n16 00 10 00\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(pec_variants); i++) {
		start_charger(pec_variants[i]);
		order("supply voltage=18750mV; fault value value=0x092e address=0x33 register=0x65");
		read_charger();
		assert_int_equal(reading(SMBC_READING_INPUT_VOLTAGE_MV), 18750);
		assert_int_equal(reading(SMBC_READING_INPUT_CURRENT_MA), 2350);
		assert_int_equal(reading(SMBC_READING_INPUT_POWER_MW), 44062);
		assert_int_equal(reading(SMBC_READING_CHARGER_PEC), i == 0);

		read_pack();
		assert_int_equal(set("charge_current_limit", "2 A"), 0);
		assert_int_equal(set("charge_limit", "4.06 V/cell"), 0);
		assert_int_equal(smbc_charger_connect_input(rig.charger, false), 0);
		assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
		assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), 0);
		assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
		assert_int_equal(set("pullups", "off"), 0);
		for (size_t j = 0; j < ARRAY_SIZE(frames); j++)
			assert_contains(wire(), frames[j]);
	}
}

static void forced_pec_is_added_to_writes(void **state)
{
	start_charger("pec=yes");
	option("pec", "true");
	option("battery.pec", "on");
	assert_int_equal(set("charge_limit", "80%"), 0);
	assert_int_equal(wire_count("66 61 50 00 "), 1);
	assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), 0);
	assert_int_equal(wire_count("16 00 10 00 44\n"), 2);

	start_charger("pec=no");
	option("pec", "on");
	assert_fails(smbc_charger_identify(rig.charger), -EBADMSG, "\"auto\"");
}

static void lookalike_is_never_written(void **state)
{
	rig_start("add bus 1; add charger main model=lookalike; add pack spare on=1");
	assert_fails(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE, "BQ25710");
	assert_fails(set("input_current_limit", "3 A"), -EMEDIUMTYPE, "not a PMM35");
	assert_fails(smbc_charger_connect_input(rig.charger, true), -EMEDIUMTYPE, "not a PMM35");
	assert_fails(smbc_charger_ship_battery(rig.charger, 0), -EMEDIUMTYPE, "not a PMM35");
	assert_int_equal(charger_truth("main").writes + pack_truth("spare").writes, 0);
}

static void every_setting_reads_back(void **state)
{
	static const char *const values[][2] = {
		{ "input_current_limit", "4.8 A" }, { "charge_current_limit", "off" },
		{ "charge_limit", "28.42 V" },      { "charge_limit", "off" },
		{ "recharge_below", "26 V" },       { "power_loss_detection", "off" },
		{ "power_loss_detection", "on" },   { "pullups", "on" },
		{ "extended_address", "0x34" },
	};

	start_charger("power_loss_detection=no charge_current_limit=960");
	assert_string_equal(get("power_loss_detection"), "off");
	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		assert_int_equal(set(values[i][0], values[i][1]), 0);
		assert_string_equal(get(values[i][0]), values[i][1]);
	}
	assert_int_equal(smbc_charger_counter(rig.charger, SMBC_COUNTER_FLASH_WRITES), ARRAY_SIZE(values));
}

static void rounded_values_are_reported_as_taken(void **state)
{
	start_charger("rounding=example");
	assert_int_equal(set("charge_current_limit", "2 A"), 0);
	assert_string_equal(get("charge_current_limit"), "1.927 A");

	start_charger("rounding=nearest");
	assert_int_equal(set("charge_current_limit", "2 A"), 0);
	assert_string_equal(get("charge_current_limit"), "2.016 A");

	start_charger("input_step=240mA");
	assert_int_equal(set("input_current_limit", "3.17 A"), 0);
	assert_string_equal(get("input_current_limit"), "3.12 A");

	start_charger("input_step=612mA");
	assert_int_equal(set("input_current_limit", "3.17 A"), 0);
	assert_string_equal(get("input_current_limit"), "3.06 A");
}

static void failed_flash_write_is_sent_once_and_waited_for(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; fault error errno=EIO late=yes only=writes address=0x33");
	assert_int_equal(set("charge_limit", "80%"), -ENXIO);
	assert_int_equal(charger_truth("main").flash_writes, 1);
	assert_int_equal(smbc_charger_counter(rig.charger, SMBC_COUNTER_FLASH_WRITES), 1);
	read_charger();
	assert_int_equal(sim_breach_count(rig.world), 0);
}

static void wait_of_a_killed_process_is_kept(void **state)
{
	uint8_t frame[] = { 0x61, 80, 0 };

	rig_start(SIM_DEFAULT_WORLD);
	assert_int_equal(
		sim_transfer(rig.world, 1, &(struct i2c_msg){ .addr = 0x33, .len = 3, .buf = frame }, 1), 1);
	read_charger();
	assert_int_equal(sim_breach_count(rig.world), 0);
}

static void reset_and_shipping_are_never_repeated(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; fault error errno=EIO late=yes only=writes");
	assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), -ENXIO);
	assert_int_equal(pack_truth("main").writes, 1);
	assert_int_equal(smbc_charger_reset(rig.charger), -ENXIO);
	assert_int_equal(charger_truth("main").resets, 1);
}

static void reset_waits_for_the_charger(void **state)
{
	start_charger("boot=700ms inhibited=yes");
	assert_int_equal(smbc_charger_reset(rig.charger), 0);
	assert_contains(wire(), "\n66 66 53 4D\n");
	read_charger();
	assert_int_equal(reading(SMBC_READING_INHIBITED), 0);
}

static void low_power_mode_is_entered(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; mains off; load 0W");
	assert_int_equal(smbc_charger_sleep(rig.charger), 0);
	assert_true(charger_truth("main").low_power);
}

static void inhibit_and_polling_keep_each_other(void **state)
{
	start_charger("polling=no");
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	assert_contains(wire(), "\n12 12 01 00\n");
	assert_int_equal(smbc_charger_set_polling(rig.charger, true), 0);
	read_charger();
	assert_int_equal(reading(SMBC_READING_INHIBITED), 1);
	assert_int_equal(reading(SMBC_READING_POLLING), 1);
}

static void mains_is_right_while_the_path_is_open(void **state)
{
	static const char *const variants[] = {
		"input_open=yes ac_present_when_open=yes path_readback=no",
		"input_open=yes ac_present_when_open=no path_readback=yes",
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(variants); i++) {
		bool mains = i % 2;

		start_charger(variants[i / 2]);
		order("mains %s", mains ? "on" : "off");
		assert_int_equal(smbc_charger_read_mains(rig.charger), mains);
		read_charger();
		assert_int_equal(reading(SMBC_READING_MAINS), mains);
		assert_false(has_flag("input-too-low"));
	}
}

static void one_wrong_voltage_is_no_outage(void **state)
{
	rig_start(SIM_DEFAULT_WORLD);
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("fault value value=0 address=0x09 register=0x3e times=1");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("fault value value=0 address=0x09 register=0x3e times=1");
	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), 1);
}

static void status_stands_in_for_a_refused_voltage(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; fault nack address=0x09 register=0x3e");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("mains off");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 0);
	read_charger();
	assert_int_equal(reading(SMBC_READING_INPUT_VOLTAGE_MV), UNKNOWN);
	assert_true(has_flag("missing-registers"));
}

static void every_error_bit_has_words(void **state)
{
	static const char *const ids[] = {
		"no-current-at-battery", "no-current-at-charger",  "high-power-loss",
		"parameters-rejected",   "charging-power-reduced", "charger-too-hot",
		"corrupted-flash",       "corrupted-flash",        "charging-timeout",
		"wake-up-timeout",       "communication-failure",  "faulty-current-measurement",
		"flash-write-error",
	};

	start_charger("temperature=-12.5C");
	for (size_t bit = 0; bit < ARRAY_SIZE(ids); bit++) {
		order("charger main errors=0x%04x", 1U << bit);
		read_charger();
		assert_true(has_flag(ids[bit]));
		assert_null(smbc_sample_flag_at(rig.sample, 1));
	}
	assert_int_equal(reading(SMBC_READING_CHARGER_TEMPERATURE), -12500);
}

static void extended_address_may_move_or_go(void **state)
{
	start_charger("ext_address=0x40");
	read_charger();
	assert_int_not_equal(reading(SMBC_READING_INPUT_CURRENT_MA), UNKNOWN);

	order("charger main ext_address=0x41");
	assert_int_equal(set("charge_limit", "80%"), 0);
	assert_int_equal(charger_truth("main").charge_limit, 80);

	assert_int_equal(smbc_charger_connect_input(rig.charger, false), 0);
	assert_fails(set("extended_address", "off"), -EPERM, "power path");
	assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
	assert_int_equal(set("extended_address", "off"), 0);
	assert_string_equal(get("extended_address"), "off");
	read_charger();
	assert_true(has_flag("extended-disabled"));
	assert_int_equal(reading(SMBC_READING_INPUT_CURRENT_MA), UNKNOWN);
	assert_fails(set("charge_limit", "70%"), -EOPNOTSUPP, "extended_address");

	assert_int_equal(set("extended_address", "0x33"), 0);
	read_charger();
	assert_int_not_equal(reading(SMBC_READING_INPUT_CURRENT_MA), UNKNOWN);
}

static void setpoints_are_written_only_in_relay_mode(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; pack main broadcasts=yes charge=30%");
	assert_fails(smbc_charger_relay(rig.charger, 28000, 1000), -EOPNOTSUPP, "relay");
	assert_int_equal(wire_count(""), 0);

	option("mode", "relay");
	assert_int_equal(smbc_charger_set_broadcasts(rig.charger, 0, false), 0);
	assert_int_equal(smbc_charger_relay(rig.charger, 28000, 1000), 0);
	read_charger();
	assert_int_equal(reading(SMBC_READING_POLLING), 0);
	assert_int_equal(reading(SMBC_READING_SETPOINT_VOLTAGE_MV), 28000);
	assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), 1000);
	read_pack();
	assert_int_equal(reading(SMBC_READING_BROADCASTING), 0);

	assert_int_equal(smbc_charger_relay(rig.charger, 28000, 0), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 0);
}

static void shipped_pack_falls_silent(void **state)
{
	for (int sensed = 0; sensed < 2; sensed++) {
		start_charger(sensed ? "break_pairs=9 sees_shipped=yes" : "break_pairs=9 sees_shipped=no");
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
		assert_int_equal(smbc_charger_set_polling(rig.charger, false), 0);
		assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), 0);
		next_poll();
		assert_true(pack_truth("main").shipped);
		assert_int_equal(reading(SMBC_READING_ANSWERING), 0);
		assert_int_equal(reading(SMBC_READING_PRESENT), sensed);
		assert_fails(smbc_charger_ship_battery(rig.charger, 0), -ENXIO, "shipping mode");
	}
}

static void less_than_the_floor_is_relayed_as_nothing(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; pack main charge=30%");
	option("mode", "relay");
	assert_int_equal(smbc_charger_min_current_ma(rig.charger), 612);
	assert_int_equal(smbc_charger_relay(rig.charger, 28000, 612), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 612);
	assert_int_equal(smbc_charger_relay(rig.charger, 28000, 611), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 0);
}

static void the_inhibit_needs_no_status(void **state)
{
	rig_start(SIM_DEFAULT_WORLD "; fault nack address=0x09 only=reads register=0x13");
	assert_fails(smbc_charger_set_polling(rig.charger, false), -EBADMSG, "no usable status");
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	assert_true(charger_truth("main").inhibited && charger_truth("main").polling);
	assert_int_equal(smbc_charger_set_polling(rig.charger, false), 0);
	assert_true(charger_truth("main").inhibited && !charger_truth("main").polling);
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
	assert_true(!charger_truth("main").inhibited && !charger_truth("main").polling);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(worked_examples_appear_on_the_wire),
		RIG_TEST(forced_pec_is_added_to_writes),
		RIG_TEST(lookalike_is_never_written),
		RIG_TEST(every_setting_reads_back),
		RIG_TEST(rounded_values_are_reported_as_taken),
		RIG_TEST(failed_flash_write_is_sent_once_and_waited_for),
		RIG_TEST(wait_of_a_killed_process_is_kept),
		RIG_TEST(reset_and_shipping_are_never_repeated),
		RIG_TEST(reset_waits_for_the_charger),
		RIG_TEST(low_power_mode_is_entered),
		RIG_TEST(inhibit_and_polling_keep_each_other),
		RIG_TEST(mains_is_right_while_the_path_is_open),
		RIG_TEST(one_wrong_voltage_is_no_outage),
		RIG_TEST(status_stands_in_for_a_refused_voltage),
		RIG_TEST(every_error_bit_has_words),
		RIG_TEST(extended_address_may_move_or_go),
		RIG_TEST(setpoints_are_written_only_in_relay_mode),
		RIG_TEST(shipped_pack_falls_silent),
		RIG_TEST(less_than_the_floor_is_relayed_as_nothing),
		RIG_TEST(the_inhibit_needs_no_status),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
