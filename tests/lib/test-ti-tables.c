/* The TI chargers that are only a table: their words on the wire, against their datasheets. */
#include <stdio.h>

#include "rig.h"

static const struct chip {
	const char *model;
	/* For 12607 mV and 1500 mA, and an input limit of 2510 mA. */
	const char *voltage, *current, *input_limit;
	unsigned input_limit_ma;
	const char *inhibit, *learn; /* with the rest of the register as after a reset */
	unsigned foreign_id;
} chips[] = {
	{ "bq25713", "D6 04 3F 31", "D6 02 DC 05", "D6 0E 00 31", 2500, "D6 00 0F E6", "D6 00 2F E6", 0x78 },
	{ "bq25713b", "D4 04 3F 31", "D4 02 DC 05", "D4 0E 00 31", 2500, "D4 00 0F E6", "D4 00 2F E6", 0xd6 },
	{ "bq25703a", "D6 04 3F 31", "D6 02 DC 05", "D6 0E 00 31", 2500, "D6 00 0F E2", "D6 00 2F E2", 0x88 },
	{ "bq24780s", "12 15 30 31", "12 14 C0 05", "12 3F 80 09", 2432, "12 12 09 E1", "12 12 29 E1", 0x0b },
	{ "bq24725a", "12 15 30 31", "12 14 C0 05", "12 3F 80 09", 2432, "12 12 13 F9", "12 12 53 F9", 0x1b },
	{ "bq24735", "12 15 30 31", "12 14 C0 05", "12 3F 80 09", 2432, "12 12 13 F9", "12 12 53 F9", 0x08 },
};

#define FOREACH_CHIP(chip) \
	for (const struct chip *(chip) = chips; (chip) < chips + ARRAY_SIZE(chips); (chip)++)

static void start(const char *model, const char *keys)
{
	char orders[256];

	snprintf(orders, sizeof(orders),
		 "add bus 1; supply voltage=19V; load 10W; add charger main model=%s %s;"
		 "add pack main cells=3 charge=50%% request_voltage=12650mV",
		 model, keys);
	rig_start_model(model, orders);
	option("mode", "relay");
}

static void pass(unsigned seconds)
{
	sim_advance(rig.world, seconds * SIM_SECOND);
}

static void words_are_those_of_the_datasheets(void **state)
{
	FOREACH_CHIP(chip)
	{
		start(chip->model, "");
		assert_int_equal(set("input_current_limit", "2510 mA"), 0);
		assert_int_equal(smbc_charger_relay(rig.charger, 12607, 1500), 0);
		assert_int_equal(charger_truth("main").input_limit_ma, chip->input_limit_ma);
		assert_int_equal((int)pack_truth("main").current_ma, 1472);
		read_charger();
		assert_int_equal(reading(SMBC_READING_MAINS), 1);
		assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), 1472);
		assert_int_equal(reading(SMBC_READING_SETPOINT_VOLTAGE_MV),
				 charger_truth("main").setpoint_mv);

		assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
		assert_int_equal(smbc_charger_connect_input(rig.charger, false), 0);
		assert_true(pack_truth("main").current_ma < -500);
		assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
		assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
		assert_int_equal((int)pack_truth("main").current_ma, 0);

		assert_contains(wire(), chip->input_limit);
		assert_contains(wire(), chip->voltage);
		assert_contains(wire(), chip->current);
		assert_contains(wire(), chip->inhibit);
		assert_contains(wire(), chip->learn);
	}
}

static void a_charge_ends_without_its_host_even_if_the_watchdog_was_off(void **state)
{
	FOREACH_CHIP(chip)
	{
		start(chip->model, chip->voltage[0] == '1' ? "0x12=0x8102" : "0x00=0x860e");
		assert_int_equal(smbc_charger_relay(rig.charger, 12600, 1500), 0);
		pass(85);
		assert_true(pack_truth("main").current_ma > 1400);
		pass(5);
		assert_int_equal((int)pack_truth("main").current_ma, 0);
	}
}

static void another_id_gets_no_write(void **state)
{
	FOREACH_CHIP(chip)
	{
		start(chip->model, "");
		order("charger main device_id=%u", chip->foreign_id);
		assert_fails(smbc_charger_read(rig.charger, rig.sample), -EMEDIUMTYPE,
			     "Is my charger supported?");
		assert_int_equal(smbc_charger_relay(rig.charger, 12600, 1000), -EMEDIUMTYPE);
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE);
		assert_int_equal(smbc_charger_connect_input(rig.charger, true), -EMEDIUMTYPE);
		assert_int_equal(set("input_current_limit", "2 A"), -EMEDIUMTYPE);
		assert_int_equal(charger_truth("main").writes, 0);
	}
}

static void second_ids_are_taken(void **state)
{
	start("bq24735", "device_id=0x000b");
	assert_int_equal(smbc_charger_identify(rig.charger), 0);
	order("charger main manufacturer_id=0x000b");
	assert_int_equal(smbc_charger_identify(rig.charger), -EMEDIUMTYPE);

	rig_start_model("bq25713", "add bus 1; add charger main model=bq25713b");
	option("address", "0x6a");
	assert_int_equal(smbc_charger_identify(rig.charger), 0);
}

/* Its inhibit word would turn their watchdog off. */
static void the_standard_s_driver_refuses_them(void **state)
{
	static const char *const answers[] = { "nack", "zeros", "ones" };
	char orders[128];

	for (size_t i = 0; i < ARRAY_SIZE(answers); i++) {
		snprintf(orders, sizeof(orders), "add bus 1; add charger main model=bq24735 unknown_reads=%s",
			 answers[i]);
		rig_start_model("sbs", orders);
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE);
		assert_int_equal(charger_truth("main").writes, 0);
	}
}

static void a_current_below_the_range_stops_the_charge(void **state)
{
	start("bq24780s", "sense=20mOhm");
	option("sense_resistor", "20 mOhm");
	assert_int_equal(smbc_charger_min_current_ma(rig.charger), 64);
	assert_int_equal(smbc_charger_relay(rig.charger, 12600, 100), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 96);
	assert_int_equal(smbc_charger_relay(rig.charger, 12600, 63), 0);
	assert_int_equal(charger_truth("main").setpoint_ma, 0);
}

static void a_bq24780s_answers_on_battery_and_has_lost_its_current(void **state)
{
	start("bq24780s", "");
	assert_int_equal(smbc_charger_relay(rig.charger, 12600, 1000), 0);
	order("mains off");
	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), 0);
	assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), 0);
}

static void silence_is_an_outage_only_beside_a_discharge(void **state)
{
	start("bq24725a", "");
	order("mains off");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 0);
	assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
	pass(60);
	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), 0);
	assert_int_equal(reading(SMBC_READING_CHARGER_ANSWERING), 0);
	assert_false(has_flag("charger-silent"));

	order("mains on");
	pass(2);
	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), 1);
	assert_int_equal(reading(SMBC_READING_CHARGER_ANSWERING), 1);

	order("fault nack charger=main");
	assert_int_equal(smbc_charger_read_mains(rig.charger), -ENODATA);
	pass(11);
	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), UNKNOWN);
	assert_true(has_flag("charger-silent"));

	order("fault nack");
	assert_fails(smbc_charger_read_mains(rig.charger), -ENXIO, "or its pack");
	assert_int_equal(smbc_charger_connect_input(rig.charger, true), -ENXIO);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(words_are_those_of_the_datasheets),
		RIG_TEST(a_charge_ends_without_its_host_even_if_the_watchdog_was_off),
		RIG_TEST(another_id_gets_no_write),
		RIG_TEST(second_ids_are_taken),
		RIG_TEST(the_standard_s_driver_refuses_them),
		RIG_TEST(a_current_below_the_range_stops_the_charge),
		RIG_TEST(a_bq24780s_answers_on_battery_and_has_lost_its_current),
		RIG_TEST(silence_is_an_outage_only_beside_a_discharge),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
