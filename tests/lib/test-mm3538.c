#include <stdio.h>

#include "rig.h"

static void start(const char *keys, const char *pack)
{
	char orders[512];

	snprintf(orders, sizeof(orders),
		 "add bus 1 adapter=i801; supply voltage=5V; load 1W; add charger main model=mm3538 %s; "
		 "add pack main cells=1 charge=40%% %s",
		 keys, pack);
	rig_start_model("mm3538", orders);
	option("r_iset", "160 kOhm");
	option("r_ilim", "80 kOhm");
	option("c_tmr", "15 nF");
}

static void intend(const char *name, const char *text)
{
	const struct smbc_setting *setting = smbc_charger_find_setting(rig.charger, name);
	struct smbc_quantity value = { 0 };

	if (text)
		assert_int_equal(smbc_charger_parse_setting(rig.charger, setting, text, &value), 0);
	assert_int_equal(smbc_charger_intend_setting(rig.charger, setting, text ? &value : NULL), 0);
}

static void test_every_field_is_where_the_datasheet_says(void **state)
{
	static const struct {
		const char *name, *value, *bytes, *taken;
	} steps[] = {
		{ "charge_voltage_cool", "4.1 V", "94 01 40", "4.1 V" },
		{ "charge_voltage_normal", "4.2 V", "94 01 70", "4.2 V" },
		{ "charge_voltage_warm", "4.199 V", "94 01 78", "4.15 V" },
		{ "charge_voltage_hot", "4.1 V", "94 01 79", "4.1 V" },
		{ "charge_current_cool", "250 mA", "94 02 60", "250 mA" },
		{ "charge_current_normal", "500 mA", "94 02 7C", "500 mA" },
		{ "charge_current_warm", "400 mA", "94 03 A0", "375 mA" },
		{ "charge_current_hot", "187 mA", "94 03 A8", "187 mA" },
		{ "usb_current_limit", "0.5A", "94 03 A9", "500 mA" },
		{ "usb_current_limit", "ilim", "94 03 AA", "ilim" },
		{ "thermistor", "100k", "94 05 08", "100k" },
		{ "precharge_timer", "4 h", "94 05 18", "12582 s" },
		{ "charge_timer", "50331 s", "94 05 1C", "50331 s" },
		{ "charge_timer", "off", "94 05 1E", "off" },
	};

	start("source=usb", "");
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		assert_int_equal(set(steps[i].name, steps[i].value), 0);
		assert_int_equal(wire_count(steps[i].bytes), 1);
		assert_string_equal(get(steps[i].name), steps[i].taken);
	}
	assert_int_equal(charger_truth("main").writes, ARRAY_SIZE(steps));
	read_charger();
	assert_int_equal(reading(SMBC_READING_INHIBITED), 1);
	assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_INPUT_TYPE), "usb");
	assert_int_equal(reading(SMBC_READING_INPUT_LIMIT_MA), 1000);
}

static void test_ranges_follow_the_board(void **state)
{
	start("", "");
	assert_fails(set("charge_current_limit", "61 mA"), -ERANGE, "62 mA to 500 mA");
	assert_fails(set("charge_limit", "4 V/cell"), -ERANGE, "4.05 V to 4.2 V");
	assert_fails(set("charge_voltage_hot", "4.25 V"), -ERANGE, "4.05 V to 4.2 V");
	assert_fails(set("precharge_timer", "1 h"), -ERANGE, "6291 s to ");
	option("r_iset", "80 kOhm");
	assert_fails(set("charge_current_limit", "2 A"), -ERANGE, "125 mA to 1 A");
	assert_fails(smbc_charger_set_option(rig.charger, "r_iset", "160 Ohm"), -ERANGE,
		     "53.33 kOhm to 400 kOhm");
	option("battery.cells", "2");
	assert_fails(smbc_charger_check_options(rig.charger), -EINVAL, "must be 1");

	rig_start_model("mm3538", "add bus 1");
	assert_fails(set("charge_current_limit", "250 mA"), -ENOENT, "r_iset");
	assert_fails(set("charge_timer", "5 h"), -ENOENT, "c_tmr");
}

static void test_a_plain_limit_and_the_zones_agree(void **state)
{
	start("", "");
	intend("charge_current_limit", "400 mA");
	intend("charge_current_hot", "125 mA");
	intend("charge_current_cool", "500 mA");
	assert_string_equal(get("charge_current_limit"), "62 mA");
	assert_int_equal(set("charge_current_limit", "400 mA"), 0);
	assert_int_equal(set("charge_current_hot", "125 mA"), 0);
	assert_int_equal(set("charge_current_cool", "500 mA"), 0);
	assert_int_equal(charger_truth("main").writes, 2);
	assert_string_equal(get("charge_current_limit"), "375 mA");
	assert_string_equal(get("charge_current_cool"), "375 mA");
	assert_string_equal(get("charge_current_warm"), "62 mA");
	assert_string_equal(get("charge_current_hot"), "125 mA");

	intend("charge_current_hot", NULL);
	assert_string_equal(get("charge_current_limit"), "125 mA");
}

static void test_a_plain_limit_leaves_a_hot_or_cold_cell_at_the_defaults(void **state)
{
	static const int celsius[] = { 5, 25, 48, 55 };

	start("", "model=dumb");
	option("battery.gauge", "none");
	/* As an earlier release has left it. */
	assert_int_equal(set("charge_voltage_normal", "4.2 V"), 0);
	assert_int_equal(set("charge_voltage_hot", "4.2 V"), 0);
	intend("charge_limit", "4.2 V");
	intend("charge_current_limit", "500 mA");
	assert_string_not_equal(get("charge_limit"), "4.2 V");
	assert_int_equal(set("charge_limit", "4.2 V"), 0);
	assert_int_equal(set("charge_current_limit", "500 mA"), 0);
	assert_string_equal(get("charge_limit"), "4.2 V");
	for (size_t i = 0; i < ARRAY_SIZE(celsius); i++) {
		order("pack main temperature=%dC; advance 1s", celsius[i]);
		assert_int_equal(charger_truth("main").setpoint_mv, celsius[i] == 25 ? 4200 : 4050);
		assert_int_equal(charger_truth("main").setpoint_ma, celsius[i] == 25 ? 500 : 62);
	}
}

static void test_a_sagging_usb_port_charges_nothing(void **state)
{
	for (int usb = 0; usb <= 1; usb++) {
		start(usb ? "source=usb ocd=high reset" : "", "");
		assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
		order("advance 1s");
		assert_true(pack_truth("main").current_ma > 0);
		order("supply voltage=4.4V; advance 1s");
		assert_int_equal(pack_truth("main").current_ma > 0, !usb);
	}
}

static void test_the_forms_of_charge_limit(void **state)
{
	const struct smbc_quantity percent = { SMBC_UNIT_PERCENT, 80 };

	start("", "");
	assert_int_equal(set("charge_limit", "4.12 V/cell"), 0);
	assert_int_equal(wire_count("94 01 10"), 1);
	intend("charge_limit", "off");
	assert_int_equal(set("charge_limit", "off"), 0);
	assert_int_equal(wire_count("94 01 30"), 1);
	assert_string_equal(get("charge_limit"), "off");

	const struct smbc_setting *limit = smbc_charger_find_setting(rig.charger, "charge_limit");
	assert_int_equal(smbc_charger_setting_storage(rig.charger, limit, &percent), SMBC_STORAGE_HOST);
	assert_fails(set("charge_limit", "80%"), -EOPNOTSUPP, "no register");
	option("battery.gauge", "none");
	assert_fails(set("charge_limit", "80%"), -EINVAL, "needs the pack's readings");
}

static void test_the_gauge_s_request_is_a_limit(void **state)
{
	start("", "request_voltage=4.1V request_current=300mA");
	next_poll();
	assert_int_equal(set("charge_limit", "4.2 V"), 0);
	assert_int_equal(set("charge_current_normal", "500 mA"), 0);
	assert_int_equal(charger_truth("main").setpoint_mv, 4100);
	assert_int_equal(charger_truth("main").setpoint_ma, 250);
}

static void test_no_charge_starts_on_leftovers(void **state)
{
	start("", "");
	assert_int_equal(set("charge_voltage_hot", "4.2 V"), 0);
	assert_int_equal(set("charge_current_hot", "500 mA"), 0);
	intend("charge_limit", "4.1 V");
	intend("charge_current_limit", "250 mA");
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
	assert_contains(wire(), "94 01 10\n94 03 00\n94 02 0E\n");
	sim_advance(rig.world, SIM_MINUTE);
	assert_in_range(pack_truth("main").current_ma, 240, 260);
}

static void test_it_forgets_in_an_outage(void **state)
{
	for (int answers = 0; answers <= 1; answers++) {
		start(answers ? "on_battery=answers" : "on_battery=silent", "");
		assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
		order("mains off");
		for (int i = 0; i < 4; i++)
			next_poll();
		assert_int_equal(reading(SMBC_READING_PRESENT), 1);
		read_charger();
		assert_int_equal(reading(SMBC_READING_CHARGER_ANSWERING), answers);
		assert_true(reading(SMBC_READING_MAINS) == UNKNOWN);
		assert_false(has_flag("charger-silent"));
		order("mains on");
		next_poll();
		read_charger();
		assert_int_equal(reading(SMBC_READING_INHIBITED), 1);
	}
}

static void test_silence(void **state)
{
	start("", "");
	option("address", "0x4b");
	for (int i = 0; i < 4; i++)
		next_poll();
	read_charger();
	assert_true(has_flag("charger-silent"));
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), -ENXIO);
	option("battery.gauge", "none");
	assert_fails(smbc_charger_read(rig.charger, rig.sample), -ENXIO, "no answer from the MM3538");
}

static void test_only_a_reset_clears_a_time_out(void **state)
{
	start("", "");
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
	order("charger main timed_out=yes");
	for (int inhibit = 1; inhibit >= 0; inhibit--) {
		assert_int_equal(smbc_charger_inhibit(rig.charger, inhibit), 0);
		assert_int_equal(set("charge_current_limit", inhibit ? "250 mA" : "500 mA"), 0);
		read_charger();
		assert_int_equal(reading(SMBC_READING_INHIBITED), inhibit);
		assert_true(has_flag("charging-timeout"));
		assert_true(charger_truth("main").stalled && charger_truth("main").alarm);
	}
	assert_int_equal(smbc_charger_reset(rig.charger), 0);
	assert_false(charger_truth("main").stalled || charger_truth("main").alarm ||
		     charger_truth("main").inhibited);

	order("charger main timed_out=yes");
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	assert_int_equal(smbc_charger_reset(rig.charger), 0);
	assert_true(!charger_truth("main").stalled && charger_truth("main").inhibited);
}

static void test_zones_and_faults(void **state)
{
	static const struct {
		int celsius;
		const char *zone;
	} zones[] = { { -10, "too-cold" }, { 5, "cool" }, { 25, "normal" },
		      { 48, "warm" },      { 55, "hot" }, { 70, "too-hot" } };

	start("", "model=dumb");
	option("battery.gauge", "none");
	for (size_t i = 0; i < ARRAY_SIZE(zones); i++) {
		order("pack main temperature=%dC; advance 1s", zones[i].celsius);
		read_charger();
		assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_TEMPERATURE_ZONE),
				    zones[i].zone);
		assert_int_equal(has_flag("battery-too-cold"), i == 0);
		assert_int_equal(has_flag("battery-too-hot"), i == 5);
	}
	order("charger main iset_short=yes");
	read_charger();
	assert_true(has_flag("iset-shorted") && !has_flag("ilim-shorted"));
	order("charger main ilim_short=yes on_battery=answers; supply voltage=6V; advance 1s");
	read_charger();
	assert_true(has_flag("ilim-shorted") && has_flag("input-over-voltage"));

	read_pack();
	assert_int_equal(reading(SMBC_READING_PRESENT), 1);
	order("supply voltage=5V; pack main remove");
	next_poll();
	assert_int_equal(reading(SMBC_READING_PRESENT), 0);
}

static void test_noise_is_not_written_back(void **state)
{
	start("", "");
	read_charger();
	order("fault flip bit=7 address=0x4a register=0x02 only=reads times=1");
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
	assert_int_equal(wire_count("94 02 02"), 1);

	order("fault value value=0xffff address=0x4a");
	assert_fails(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE, "not an MM3538");
	assert_int_equal(charger_truth("main").writes, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_every_field_is_where_the_datasheet_says),
		RIG_TEST(test_ranges_follow_the_board),
		RIG_TEST(test_a_plain_limit_and_the_zones_agree),
		RIG_TEST(test_a_plain_limit_leaves_a_hot_or_cold_cell_at_the_defaults),
		RIG_TEST(test_a_sagging_usb_port_charges_nothing),
		RIG_TEST(test_the_forms_of_charge_limit),
		RIG_TEST(test_the_gauge_s_request_is_a_limit),
		RIG_TEST(test_no_charge_starts_on_leftovers),
		RIG_TEST(test_it_forgets_in_an_outage),
		RIG_TEST(test_silence),
		RIG_TEST(test_only_a_reset_clears_a_time_out),
		RIG_TEST(test_zones_and_faults),
		RIG_TEST(test_noise_is_not_written_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
