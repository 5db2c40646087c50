/* The simulator's scales are made up: 10 mV and 2 mA a count, and 20 mV for the output. */
#include <stdio.h>

#include "rig.h"

/* Smart packs in the bays 0 and 3, and a dumb one in bay 1. */
static void start(const char *adapter, const char *keys)
{
	char orders[512];

	snprintf(orders, sizeof(orders),
		 "add bus 1 adapter=%s; add charger main model=prx %s; add pack a charger=main bay=0 cells=4 "
		 "charge=60%%; add pack b model=dumb charger=main bay=1 cells=4 charge=60%%; add pack d "
		 "charger=main bay=3 cells=4 capacity=6000mAh charge=30%% temperature=-5C",
		 adapter, keys);
	rig_start_model("prx", orders);
}

static void read_bay(size_t bay)
{
	assert_int_equal(smbc_charger_read_battery(rig.charger, bay, rig.sample), 0);
}

static void assert_near(int64_t value, double truth, int64_t margin)
{
	if (value < (int64_t)truth - margin || value > (int64_t)truth + margin)
		fail_msg("%lld is not near %f", (long long)value, truth);
}

static void test_the_table_on_every_adapter(void **state)
{
	static const struct {
		const char *name;
		unsigned transfers;
	} adapters[] = { { "plain", 1 },   { "cp2112", 1 }, { "ft260", 1 },
			 { "mcp2221", 1 }, { "i801", 8 },   { "piix4", 128 } };

	for (size_t i = 0; i < ARRAY_SIZE(adapters); i++) {
		start(adapters[i].name, "");
		read_charger();
		order("mains off; advance 5s");
		read_charger();
		wire_clear();

		assert_int_equal(smbc_charger_begin(rig.charger), 0);
		read_charger();
		assert_int_equal(reading(SMBC_READING_MAINS), 0);
		read_bay(0);
		assert_near(reading(SMBC_READING_CURRENT_MA), pack_truth("a").current_ma, 20);
		assert_true(reading(SMBC_READING_CURRENT_MA) < -100);
		read_bay(2);
		assert_int_equal(reading(SMBC_READING_PRESENT), 0);
		read_bay(3);
		smbc_charger_end(rig.charger);

		assert_int_equal(wire_count("16"), adapters[i].transfers);
		assert_near(reading(SMBC_READING_VOLTAGE_MV), pack_truth("d").voltage_mv, 20);
		assert_near(reading(SMBC_READING_TEMPERATURE), -5000, 100);
		assert_near(reading(SMBC_READING_CHARGE_PERCENT), 30, 1);
		assert_near(reading(SMBC_READING_REMAINING_MAH), 1800, 60);
		assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 6000);
		assert_int_equal(reading(SMBC_READING_REQUESTED_VOLTAGE_MV), pack_truth("d").requested_mv);
	}
}

static void test_mains_either_way(void **state)
{
	for (int sees = 0; sees <= 1; sees++) {
		start("plain", sees ? "empty_sees_mains=yes" : "empty_sees_mains=no bus_on_battery=pack");
		order("pack a remove; advance 2s");
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		order("fault flip bit=12 times=1");
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		order("mains off; advance 2s");
		assert_int_equal(smbc_charger_read_mains(rig.charger), 0);
		order("fault value value=0xffff");
		assert_int_equal(smbc_charger_read_mains(rig.charger), -EBADMSG);
	}
}

static void test_counts_need_a_scale(void **state)
{
	start("plain", "");
	read_charger();
	assert_near(reading(SMBC_READING_INPUT_VOLTAGE_COUNTS), 2400, 2);
	assert_true(reading(SMBC_READING_INPUT_VOLTAGE_MV) == UNKNOWN);
	read_bay(1);
	assert_true(has_flag("constant-current"));
	assert_true(reading(SMBC_READING_VOLTAGE_MV) == UNKNOWN &&
		    reading(SMBC_READING_CURRENT_MA) == UNKNOWN);

	option("scale.input_voltage", "10 mV");
	option("scale.input_current", "2 mA");
	option("scale.battery_voltage", "10 mV");
	option("scale.charge_current", "2 mA");
	option("scale.load_current", "2 mA");
	read_charger();
	assert_near(reading(SMBC_READING_INPUT_POWER_MW), 24 * sim_power(rig.world).supply_ma, 200);
	for (int i = 0; i < 2; i++) {
		read_bay(1);
		assert_near(reading(SMBC_READING_VOLTAGE_MV), pack_truth("b").voltage_mv, 20);
		assert_near(reading(SMBC_READING_CURRENT_MA), pack_truth("b").current_ma, 20);
		order("mains off; advance 5s");
	}
}

static void test_a_dumb_pack_shows_no_charge(void **state)
{
	static const char *const doubts[] = { "stale=zeros", "stale=ones", "stale=kept", "dumb_error=yes" };

	for (size_t i = 0; i < ARRAY_SIZE(doubts); i++) {
		start("plain", doubts[i]);
		read_bay(1);
		assert_int_equal(reading(SMBC_READING_PRESENT), 1);
		assert_true(reading(SMBC_READING_ANSWERING) == (has_flag("smbus-error") ? 0 : UNKNOWN) &&
			    reading(SMBC_READING_CHARGE_PERCENT) == UNKNOWN);

		option("battery.dumb_bays", "1, 2");
		order("pack a remove; add pack e model=dumb charger=main bay=0 cells=4; advance 5s");
		read_bay(0);
		assert_true(reading(SMBC_READING_CHARGE_PERCENT) == UNKNOWN && !has_flag("smbus-error"));
		read_bay(3);
		assert_int_equal(reading(SMBC_READING_ANSWERING), 1);
	}
}

static void test_an_unreadable_pack_falls_back(void **state)
{
	for (int scaled = 0; scaled <= 1; scaled++) {
		start("plain", "");
		option("battery.cells", "4");
		if (scaled)
			option("scale.battery_voltage", "10 mV");
		read_bay(0);
		order("charger main smbus_errors=0x1; advance 5s");
		read_bay(0);
		assert_true(has_flag("smbus-error") && reading(SMBC_READING_BAY_READ_ERRORS) > 0);
		assert_true(reading(SMBC_READING_CHARGE_PERCENT) == UNKNOWN);
		assert_int_equal(reading(SMBC_READING_VOLTAGE_MV) != UNKNOWN, scaled);
		assert_int_equal(reading(SMBC_READING_ANSWERING), 0);
	}
}

static void test_writes_are_high_byte_first_and_read_back(void **state)
{
	start("piix4", "write_time=100ms");
	assert_fails(set("output_voltage", "15 V"), -ENOENT, "scale.output_voltage");
	assert_int_equal(set("output_voltage_counts", "750"), 0);
	assert_int_equal(wire_count("16 F2 02 EE"), 1);
	assert_int_equal(charger_truth("main").output_mv, 15000);

	option("scale.output_voltage", "20 mV");
	option("scale.charge_current_limit", "2 mA");
	assert_fails(set("output_voltage", "51 V"), -ERANGE, "to 50 V");
	assert_fails(set("charge_current_limit", "5.1 A"), -ERANGE, "to 5 A");
	assert_int_equal(set("output_voltage", "15.019 V"), 0);
	assert_int_equal(charger_truth("main").flash_writes, 1);
	assert_int_equal(set("charge_current_limit", "1001 mA"), 0);
	assert_string_equal(get("charge_current_limit"), "1 A");

	order("charger main write_frame=ignored");
	assert_fails(set("inhibit_serial", "on"), -EIO, "but has 0x0000");
	order("charger main write_frame=low_first");
	assert_int_equal(set("output_voltage", "12 V"), 0);
	assert_int_equal(charger_truth("main").output_mv, 12000);
}

/* The simulator counts a write to an internal or reserved cell as a breach. */
static void test_every_setting_has_a_cell_of_its_own(void **state)
{
	const struct smbc_setting *setting;
	size_t calibrations = 0;
	char text[16];

	start("plain", "");
	for (int checking = 0; checking <= 1; checking++) {
		for (size_t i = 0; (setting = smbc_charger_setting_at(rig.charger, i)); i++) {
			const char *name = smbc_setting_name(setting);

			snprintf(text, sizeof(text), "%zu", 101 + i);
			const char *value = strcmp(name, "inhibit_serial") == 0 ? "on" : text;
			if (checking)
				assert_string_equal(get(name), value);
			else
				assert_int_equal(set(name, value), 0);
			calibrations += checking && smbc_setting_traits(setting) & SMBC_SETTING_CALIBRATION &&
					smbc_setting_hazard(setting);
		}
	}
	assert_int_equal(calibrations, 21);
}

static void test_a_battery_is_not_taken_for_a_prx(void **state)
{
	static const char *const packs[] = { "", "0xc0=0 0xee=0 0xf2=0" };

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++) {
		rig_start_model("prx", "add bus 1");
		order("add pack main %s", packs[i]);
		assert_fails(set("inhibit_serial", "on"), -EMEDIUMTYPE, "smart battery");
		assert_int_equal(pack_truth("main").writes, 0);
	}
}

static void test_the_broadcast_tells_the_same(void **state)
{
	struct smbc_charger *serial = NULL;

	start("plain", "serial=/dev/ttyS1 serial_hex=lower serial_noise=30% serial_cut=30%");
	assert_int_equal(smbc_charger_new(smbc_model_find("prx"), &serial), 0);
	assert_int_equal(smbc_charger_set_option(serial, "serial", "/dev/ttyS1"), 0);
	assert_int_equal(smbc_charger_read_battery(serial, 3, rig.sample), 0);
	assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 6000);
	assert_int_equal(smbc_charger_read_mains(serial), 1);
	for (int i = 0; i < 20; i++) {
		order("advance 1s");
		smbc_charger_read_mains(serial);
	}
	assert_in_range(smbc_charger_counter(serial, SMBC_COUNTER_RETRIES), 1,
			smbc_charger_counter(serial, SMBC_COUNTER_TRANSFERS) - 1);

	/* After a long absence, the last frame that it heard must not pass for news. */
	order("mains off; advance 1min");
	assert_int_equal(smbc_charger_read_mains(serial), 0);
	assert_int_equal(set("inhibit_serial", "on"), 0);
	order("advance 11s");
	assert_int_equal(smbc_charger_read_mains(serial), -ENXIO);
	smbc_charger_free(serial);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_the_table_on_every_adapter),
		RIG_TEST(test_mains_either_way),
		RIG_TEST(test_counts_need_a_scale),
		RIG_TEST(test_a_dumb_pack_shows_no_charge),
		RIG_TEST(test_an_unreadable_pack_falls_back),
		RIG_TEST(test_writes_are_high_byte_first_and_read_back),
		RIG_TEST(test_every_setting_has_a_cell_of_its_own),
		RIG_TEST(test_a_battery_is_not_taken_for_a_prx),
		RIG_TEST(test_the_broadcast_tells_the_same),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
