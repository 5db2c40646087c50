#include <stdio.h>

#include "rig.h"

#define EEPROM_INPUT "20 3D 03 01 0C 62 1D"
#define RAM_INPUT "20 3D 03 00 0C 62 76"

static void start(const char *adapter, const char *keys, const char *pack)
{
	char orders[512];

	snprintf(orders, sizeof(orders),
		 "add bus 1 adapter=%s; supply voltage=19V; load 20W; add charger main model=pmm240 %s; "
		 "add pack main cells=4 %s",
		 adapter, keys, pack);
	rig_start_model("pmm240", orders);
}

static int mains_after(uint64_t us)
{
	sim_advance(rig.world, us);
	return smbc_charger_read_mains(rig.charger);
}

static void test_the_note_s_frame_on_every_adapter_that_can(void **state)
{
	static const char *const adapters[] = { "plain",  "i801",    "bcm2835", "designware",
						"cp2112", "mcp2221", "ft260",   "tiny-usb" };

	for (size_t i = 0; i < ARRAY_SIZE(adapters); i++) {
		start(adapters[i], "", "remove");
		read_charger();
		wire_clear();
		assert_int_equal(set("input_current_limit", "3170 mA"), 0);
		assert_string_equal(wire(), "\n" EEPROM_INPUT "\n" RAM_INPUT "\n");
		assert_int_equal(set("charge_current_limit", "1 A"), 0);
		assert_contains(wire(), "20 3C 03 01 03 E8 03\n20 3C 03 00 03 E8 68\n");
		assert_int_equal(charger_truth("main").input_limit_ma, 3170);
	}
}

static void test_an_adapter_that_cannot_is_named(void **state)
{
	start("piix4", "", "");
	assert_fails(set("input_current_limit", "3170 mA"), -EOPNOTSUPP, "PIIX4");
	assert_string_equal(wire(), "\n");
	assert_int_equal(mains_after(0), 1);
}

static void test_ranges_and_the_real_limit(void **state)
{
	struct smbc_quantity value = { SMBC_UNIT_MA, 3170 };

	start("plain", "", "");
	assert_fails(set("input_current_limit", "285 mA"), -ERANGE, "286 mA to 16.128 A");
	assert_fails(set("charge_current_limit", "6201 mA"), -ERANGE, "256 mA to 6.2 A");
	assert_fails(set("charge_limit", "80%"), -ENOENT, "cannot stop charging");
	assert_fails(smbc_charger_inhibit(rig.charger, true), -EOPNOTSUPP, "cannot stop charging");

	const struct smbc_setting *limit = smbc_charger_find_setting(rig.charger, "input_current_limit");
	assert_fails(smbc_charger_fit_setting(rig.charger, limit, &value, NULL, &value), 1,
		     "2625 mA and 3420 mA");
	assert_fails(smbc_charger_read_setting(rig.charger, limit, &value), -EOPNOTSUPP, "read back");
	assert_int_equal(smbc_charger_limit_for_supply(rig.charger, limit, 3420, &value), 0);
	assert_int_equal(value.value, 3170);
	assert_string_equal(wire(), "\n");
}

static void test_trouble_with_ram_costs_no_second_eeprom_write(void **state)
{
	start("plain", "write_time=500ms", "");
	assert_int_equal(set("input_current_limit", "3170 mA"), 0);
	assert_int_equal(set("charge_current_limit", "1 A"), 0);
	assert_int_equal(charger_truth("main").charge_current_limit_ma, 1000);

	order("fault nack address=0x10 skip=1");
	assert_int_equal(set("input_current_limit", "2 A"), 0);
	order("fault clear");
	assert_int_equal(charger_truth("main").input_limit_ma, 3170);
	next_poll();
	assert_int_equal(charger_truth("main").input_limit_ma, 2000);
	assert_int_equal(charger_truth("main").flash_writes, 3);
}

static void test_outages_are_seen_without_writing_eeprom(void **state)
{
	static const char *const adapters[] = { "plain", "i801", "designware", "cp2112" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(adapters); i++) {
		start(adapters[i / 2], i % 2 ? "reads=nack" : "reads=ones", "charge=100%");
		assert_int_equal(set("input_current_limit", "3170 mA"), 0);
		assert_int_equal(mains_after(SIM_MINUTE), 1);
		read_pack();
		assert_true(reading(SMBC_READING_BATTERY_STATUS) & SMBC_BATTERY_DISCHARGING);

		order("mains off");
		assert_int_equal(mains_after(2 * SIM_SECOND), 0);
		read_charger();
		assert_int_equal(reading(SMBC_READING_CHARGER_ANSWERING), 0);
		order("mains on");
		assert_int_equal(mains_after(3 * SIM_SECOND), 1);
		assert_int_equal(charger_truth("main").flash_writes, 1);
	}
}

static void test_the_charger_is_seldom_addressed(void **state)
{
	start("plain", "", "");
	for (int i = 0; i < 120; i++)
		assert_int_equal(mains_after(500 * SIM_MS), 1);
	assert_in_range(wire_count("20"), 1, 13);
}

static void test_neither_sign_alone_is_an_outage(void **state)
{
	start("plain", "", "charge=100%");
	assert_int_equal(mains_after(SIM_MINUTE), 1);
	order("pack main 0x0a=0xfc00");
	assert_int_equal(mains_after(SIM_SECOND), 1);

	order("pack main 0x0a=auto; fault nack address=0x10");
	assert_int_equal(mains_after(SIM_SECOND), -ENODATA);
	read_charger();
	assert_true(reading(SMBC_READING_MAINS) == UNKNOWN);
}

static void test_a_stuck_gauge_hides_no_outage_for_long(void **state)
{
	start("plain", "", "charge=50%");
	assert_int_equal(mains_after(0), 1);
	order("pack main frozen=yes; mains off");
	assert_int_equal(mains_after(10 * SIM_SECOND), 1);
	assert_int_equal(mains_after(25 * SIM_SECOND), 0);
}

static void test_a_silent_charger_that_still_charges_is_no_outage(void **state)
{
	start("plain", "", "charge=50%");
	assert_int_equal(mains_after(0), 1);
	order("fault nack address=0x10");
	for (int i = 0; i < 12; i++) {
		order(i % 2 ? "pack main 0x0a=1500" : "pack main 0x0a=1503");
		assert_int_equal(mains_after(10 * SIM_SECOND), 1);
	}
}

static void test_silence(void **state)
{
	start("plain", "", "charge=50%");
	option("address", "0x11");
	read_charger();
	assert_true(has_flag("charger-silent"));
	order("pack main remove");
	assert_fails(smbc_charger_read(rig.charger, rig.sample), -ENXIO, "or its pack");
}

static void poll_for_minutes(int minutes)
{
	for (int i = 0; i < 12 * minutes; i++)
		next_poll();
}

static void test_states_and_stalls(void **state)
{
	start("plain", "", "charge=50%");
	poll_for_minutes(3);
	assert_true(has_flag("charging") && !has_flag("charge-stalled"));

	order("charger main stalled=yes");
	poll_for_minutes(1);
	assert_false(has_flag("charging") || has_flag("charge-stalled"));
	poll_for_minutes(2);
	assert_true(has_flag("charge-stalled"));

	order("pack main temperature=5C 0x16=0x40c0");
	next_poll();
	assert_true(has_flag("battery-error") && has_flag("charge-temperature") &&
		    !has_flag("charge-stalled"));
	order("pack main temperature=25C 0x16=0x00e0");
	next_poll();
	assert_true(has_flag("fully-charged") && has_flag("charge-ended-low"));
	order("pack main 0x16=0x48c0");
	next_poll();
	assert_true(has_flag("permanent-failure") && !has_flag("battery-error"));

	order("pack main 0x16=auto; mains off");
	poll_for_minutes(3);
	assert_false(has_flag("charge-stalled"));
	order("pack main charge=100%%; mains on");
	poll_for_minutes(10);
	assert_true(has_flag("fully-charged") && !has_flag("charge-stalled"));
}

static void test_shipping_on_battery(void **state)
{
	start("plain", "", "");
	order("mains off");
	assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), 0);
	sim_advance(rig.world, SIM_MINUTE);
	assert_true(pack_truth("main").shipped);
}

static void test_lasting_silence_on_mains_is_a_warning_and_no_outage(void **state)
{
	for (int charging = 0; charging < 2; charging++) {
		start("plain", "", charging ? "charge=20% 0x0a=1500" : "charge=100%");
		assert_int_equal(mains_after(SIM_MINUTE), 1);
		order("fault nack address=0x10");
		for (int i = 0; i < 120; i++)
			assert_int_equal(mains_after(5 * SIM_SECOND), charging ? 1 : -ENODATA);
		read_charger();
		assert_true(has_flag("charger-silent"));
	}
}

static void test_an_outage_ends_when_the_pack_rests_although_the_charger_stays_silent(void **state)
{
	start("plain", "", "charge=100%");
	order("mains off; fault nack address=0x10");
	assert_int_equal(mains_after(2 * SIM_SECOND), 0);
	order("pack main 0x0a=0");
	assert_int_equal(mains_after(2 * SIM_SECOND), 0);
	assert_int_equal(mains_after(10 * SIM_SECOND), -ENODATA);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_the_note_s_frame_on_every_adapter_that_can),
		RIG_TEST(test_an_adapter_that_cannot_is_named),
		RIG_TEST(test_ranges_and_the_real_limit),
		RIG_TEST(test_trouble_with_ram_costs_no_second_eeprom_write),
		RIG_TEST(test_outages_are_seen_without_writing_eeprom),
		RIG_TEST(test_the_charger_is_seldom_addressed),
		RIG_TEST(test_neither_sign_alone_is_an_outage),
		RIG_TEST(test_a_stuck_gauge_hides_no_outage_for_long),
		RIG_TEST(test_a_silent_charger_that_still_charges_is_no_outage),
		RIG_TEST(test_silence),
		RIG_TEST(test_states_and_stalls),
		RIG_TEST(test_shipping_on_battery),
		RIG_TEST(test_lasting_silence_on_mains_is_a_warning_and_no_outage),
		RIG_TEST(test_an_outage_ends_when_the_pack_rests_although_the_charger_stays_silent),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
