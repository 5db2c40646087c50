/* The BQ40Z50 and BQ28Z610: their readings, and their set-up. */
#include <stdio.h>

#include "rig.h"

static const char *const gauges[] = { "bq40z50", "bq28z610" };

static void start_on(const char *adapter, const char *gauge, const char *keys)
{
	char orders[256];

	snprintf(orders, sizeof(orders),
		 "add bus 1 adapter=%s; load 10W; add charger main model=bq25710; add pack main model=%s "
		 "charge=50%% %s",
		 adapter, gauge, keys);
	rig_start_model("bq25710", orders);
	option("battery.gauge", gauge);
}

static void start(const char *gauge, const char *keys)
{
	start_on("plain", gauge, keys);
}

static void a_sealed_gauge_tells_its_cells_and_state(void **state)
{
	static const char *const adapters[] = { "plain", "i801", "piix4", "bcm2835", "cp2112", "ft260" };

	for (size_t i = 0; i < ARRAY_SIZE(gauges) * ARRAY_SIZE(adapters); i++) {
		start_on(adapters[i / 2], gauges[i % 2],
			 "imbalance=250mV health=90% request_current=1455mA version=0x0402 build=79");
		read_pack();
		assert_int_equal(reading(SMBC_READING_CHARGE_PERCENT), 50);
		assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 4850);
		assert_int_equal(reading(SMBC_READING_REQUESTED_CURRENT_MA), 1455);
		assert_int_equal(reading(SMBC_READING_REQUESTED_VOLTAGE_MV), 8400);
		assert_int_equal(reading(SMBC_READING_HEALTH_PERCENT), 90);
		assert_int_equal(reading(SMBC_READING_CELL_COUNT), 2);
		assert_in_range(reading(SMBC_READING_CELL_1_VOLTAGE_MV) -
					reading(SMBC_READING_CELL_2_VOLTAGE_MV),
				249, 251);
		assert_int_equal(reading(SMBC_READING_CELL_MIN_VOLTAGE_MV),
				 reading(SMBC_READING_CELL_2_VOLTAGE_MV));
		assert_int_equal(reading(SMBC_READING_CELL_MAX_VOLTAGE_MV),
				 reading(SMBC_READING_CELL_1_VOLTAGE_MV));
		assert_int_equal(reading(SMBC_READING_SEALED), 1);
		assert_int_equal(reading(SMBC_READING_CHARGE_TIMED_OUT), 0);
		assert_string_equal(smbc_sample_text(rig.sample, SMBC_READING_GAUGE_FIRMWARE),
				    "4.02 build 79");
	}
}

static void a_sealed_gauge_tells_its_learning(void **state)
{
	static const char *const adapters[] = { "plain", "i801", "piix4", "bcm2835", "cp2112", "ft260" };

	for (size_t i = 0; i < ARRAY_SIZE(gauges) * ARRAY_SIZE(adapters); i++) {
		start_on(adapters[i / 2], gauges[i % 2],
			 "update_status=0x05 chemistry_id=0x1210 rest_time=13s");
		read_pack();
		assert_int_equal(reading(SMBC_READING_UPDATE_STATUS), 0x05);
		assert_int_equal(reading(SMBC_READING_CHEMISTRY_ID), 0x1210);
		assert_int_equal(reading(SMBC_READING_GAUGING_STATUS), 0x1000);
		next_poll();
		assert_int_equal(reading(SMBC_READING_GAUGING_STATUS), 0x1100);
	}
}

/* The simulator takes a toggle that turns gauging off for a breach. */
static void gauging_is_turned_on_and_never_off(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		start(gauges[i], "update_status=0");
		assert_fails(smbc_gauge_enable_gauging(rig.charger), -EPERM, "gauge unseal");
		order("pack main security=unsealed");
		assert_int_equal(smbc_gauge_enable_gauging(rig.charger), 0);
		assert_int_equal(smbc_gauge_enable_gauging(rig.charger), 0);
		read_pack();
		assert_int_equal(reading(SMBC_READING_UPDATE_STATUS), SMBC_GAUGE_GAUGING_ON);
	}
}

static void a_write_shows_at_the_next_poll(void **state)
{
	static const uint16_t design_capacities[] = { 0x48e5, 0x462a };

	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		start(gauges[i], "security=unsealed");
		read_pack();
		assert_int_equal(smbc_gauge_write_flash(rig.charger, design_capacities[i],
							(const uint8_t *)"\xb8\x0b", 2),
				 0);
		read_pack();
		assert_int_equal(reading(SMBC_READING_DESIGN_MAH), 3000);
	}
}

static void flags_follow_the_revision(void **state)
{
	static const struct {
		const char *gauge, *keys, *shown, *hidden;
	} cases[] = {
		{ "bq40z50", "firmware=r1 charging=0x4000", "charge-terminated", "maintenance-charge" },
		{ "bq40z50", "firmware=r2 charging=0x4000", "maintenance-charge", "charge-terminated" },
		{ "bq28z610", "charging=0x4000", "maintenance-charge", "charge-terminated" },
		{ "bq40z50", "firmware=r1 failure=0x02000000", "failed-open-cell", "failed-by-command" },
		{ "bq40z50", "firmware=r4 failure=0x02000000", "failed-by-command", "failed-open-cell" },
		{ "bq40z50", "firmware=r2 operation=0x20000000", "emergency-shutdown", "system-disconnect" },
		{ "bq40z50", "firmware=r3 operation=0x20000000", "system-disconnect", "emergency-shutdown" },
		{ "bq40z50", "firmware=r4 safety=0x8002", "cell-over-voltage", "cell-temperature-spread" },
		{ "bq40z50", "firmware=r5 safety=0x8000", "cell-temperature-spread", "cell-over-voltage" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start(cases[i].gauge, cases[i].keys);
		read_pack();
		if (!has_flag(cases[i].shown) || has_flag(cases[i].hidden))
			fail_msg("%s %s", cases[i].gauge, cases[i].keys);
		assert_int_equal(reading(SMBC_READING_FAILED), strstr(cases[i].keys, "failure") != NULL);
	}
}

static void the_real_timeout_flag_is_a_reading(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		start(gauges[i], "timer=16h");
		read_pack();
		assert_int_equal(reading(SMBC_READING_CHARGE_TIMED_OUT), 1);
	}
}

static void a_stolen_command_or_wrong_echo_is_asked_again(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		start(gauges[i], i == 0 ? "pec=no" : "");
		read_pack();
		for (int skip = 0; skip < 16; skip++) {
			order("fault flip bit=15 register=%s only=reads skip=%d times=1",
			      i == 0 ? "0x44" : "0x3e", skip);
			next_poll();
			assert_int_equal(reading(SMBC_READING_FAILURE_STATUS), 0);
			assert_int_equal(reading(SMBC_READING_SAFETY_STATUS), 0);
			order("fault clear");
		}
		order("pack main steal_commands=2");
		next_poll();
		assert_int_equal(reading(SMBC_READING_SAFETY_STATUS), 0);
	}
}

/* Makes the first answer on PFStatus wrong, as noise in its data would. */
static int garble_once(void *asks, int number, const struct i2c_msg *msgs, size_t count, bool *take_effect)
{
	static const uint8_t question[] = { 0x44, 0x02, 0x53, 0x00 };

	if (msgs[0].len == sizeof(question) && memcmp(msgs[0].buf, question, sizeof(question)) == 0)
		order("pack main failure=%d", (*(int *)asks)++ == 0);
	return 0;
}

static void without_pec_one_answer_fails_no_pack(void **state)
{
	static int asks;

	start("bq40z50", "pec=no");
	sim_set_hook(rig.world, garble_once, &asks);
	read_pack();
	assert_int_equal(reading(SMBC_READING_FAILED), 0);
	assert_int_equal(reading(SMBC_READING_FAILURE_STATUS), 0);
	assert_int_equal(asks, 3);
}

static void another_gauge_is_asked_once_and_never_set_up(void **state)
{
	struct smbc_gauge_info info;

	start("bq40z50", "device_type=0x4600");
	read_pack();
	assert_true(has_flag("wrong-gauge"));
	assert_int_equal(reading(SMBC_READING_CHARGE_PERCENT), 50);
	next_poll();
	assert_int_equal(pack_truth("main").writes, 1);
	assert_fails(smbc_gauge_unseal(rig.charger, 0x0414, 0x3672), -EMEDIUMTYPE, "0x4600");
	assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), -EMEDIUMTYPE);
	assert_int_equal(wire_count("16 00 "), 0);

	order("pack main remove serial=77 device_type=0x4500 insert");
	next_poll();
	assert_int_equal(reading(SMBC_READING_SEALED), 1);
	option("battery.gauge", "sbs");
	assert_fails(smbc_gauge_read_info(rig.charger, &info), -EOPNOTSUPP, "battery.gauge");
}

static void a_memory_chip_at_its_address_is_not_written(void **state)
{
	start("bq28z610", "");
	order("fault value value=0xffff address=0x55");
	read_pack();
	assert_int_equal(reading(SMBC_READING_ANSWERING), 0);
	assert_int_equal(smbc_gauge_seal(rig.charger), -ENXIO);
	assert_int_equal(pack_truth("main").writes, 0);
}

static void shipping_keeps_its_delay_sealed_or_not(void **state)
{
	for (size_t i = 0; i < 2 * ARRAY_SIZE(gauges); i++) {
		start(gauges[i / 2], i % 2 ? "security=unsealed" : "security=sealed");
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
		assert_int_equal(smbc_charger_ship_battery(rig.charger, 0), 0);
		sim_advance(rig.world, 5 * SIM_SECOND);
		assert_false(pack_truth("main").shipped);
		sim_advance(rig.world, 20 * SIM_SECOND);
		assert_true(pack_truth("main").shipped);
		read_pack();
		assert_int_equal(reading(SMBC_READING_ANSWERING), 0);
		assert_true(reading(SMBC_READING_SEALED) == UNKNOWN);
	}
}

static void only_the_right_key_unseals(void **state)
{
	uint8_t byte;

	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		start(gauges[i], "unseal_key1=0x1234 unseal_key2=0xabcd");
		assert_fails(smbc_gauge_read_flash(rig.charger, 0x4000, &byte, 1), -EPERM, "unseal");
		assert_fails(smbc_gauge_unseal(rig.charger, 0xabcd, 0x1234), -EKEYREJECTED, "stays sealed");
		assert_null(strstr(smbc_charger_error(rig.charger), "1234"));
		sim_advance(rig.world, 5 * SIM_SECOND);
		assert_int_equal(smbc_gauge_unseal(rig.charger, 0x1234, 0xabcd), 0);
		assert_false(pack_truth("main").sealed);

		struct smbc_gauge_info info;
		assert_int_equal(smbc_gauge_unseal(rig.charger, 0xffff, 0xffff), 0);
		assert_int_equal(smbc_gauge_read_info(rig.charger, &info), 0);
		assert_int_equal(info.security, SMBC_GAUGE_UNSEALED);
		assert_int_equal(smbc_gauge_seal(rig.charger), 0);
		assert_true(pack_truth("main").sealed);
	}
}

static void no_call_can_send_a_forbidden_command(void **state)
{
	static const uint16_t forbidden[] = {
		0x001d, 0x001e, 0x001f, 0x0020, 0x0021, 0x0022, 0x0023, 0x0024,
		0x0025, 0x0026, 0x0029, 0x0033, 0x0035, 0x0f00, 0x0010, 0x0041
	};
	uint8_t bytes[SMBC_GAUGE_WRITE_MAX + 1] = { 0 };

	for (size_t g = 0; g < ARRAY_SIZE(gauges); g++) {
		start(gauges[g], "");
		for (size_t i = 0; i < ARRAY_SIZE(forbidden); i++) {
			assert_fails(smbc_gauge_unseal(rig.charger, forbidden[i], 0x3672), -EINVAL,
				     "not sent");
			assert_int_equal(smbc_gauge_unseal(rig.charger, 0x0414, forbidden[i]), -EINVAL);
		}
		order("pack main security=full");
		for (size_t i = 0; i < ARRAY_SIZE(forbidden); i++) {
			assert_int_equal(smbc_gauge_read_flash(rig.charger, forbidden[i], bytes, 1), -ERANGE);
			assert_int_equal(smbc_gauge_write_flash(rig.charger, forbidden[i], bytes, 8),
					 -ERANGE);
		}
		assert_int_equal(smbc_gauge_read_flash(rig.charger, 0x4000, bytes, SIZE_MAX), -ERANGE);
		assert_int_equal(smbc_gauge_write_flash(rig.charger, 0x5fff, bytes, 2), -ERANGE);
		assert_int_equal(smbc_gauge_write_flash(rig.charger, 0x4000, bytes, 0), -ERANGE);
		assert_int_equal(smbc_gauge_write_flash(rig.charger, 0x4000, bytes, sizeof(bytes)), -ERANGE);
		assert_string_equal(wire(), "\n");
	}
}

static void flash_reads_alike_on_every_adapter_that_can(void **state)
{
	static const char *const adapters[] = { "plain", "i801", "cp2112", "bcm2835" };
	static uint8_t first[SMBC_GAUGE_FLASH_SIZE], image[SMBC_GAUGE_FLASH_SIZE];
	static const uint8_t marks[] = { 0x12, 0x34, 0x56 };

	for (size_t g = 0; g < ARRAY_SIZE(gauges); g++) {
		for (size_t i = 0; i < ARRAY_SIZE(adapters); i++) {
			start_on(adapters[i], gauges[g],
				 "security=unsealed 0x4000=0xa1 0x5fff=0xa2 flash_busy=100ms");
			assert_int_equal(smbc_gauge_write_flash(rig.charger, 0x471f, marks, sizeof(marks)),
					 0);
			order("fault nack only=reads skip=100 times=1");
			assert_int_equal(smbc_gauge_read_flash(rig.charger, SMBC_GAUGE_FLASH_START, image,
							       sizeof(image)),
					 0);
			assert_true(image[0] == 0xa1 && image[sizeof(image) - 1] == 0xa2);
			assert_memory_equal(image + 0x71f, marks, sizeof(marks));
			if (i == 0)
				memcpy(first, image, sizeof(first));
			assert_memory_equal(first, image, sizeof(first));
			assert_int_equal(smbc_gauge_read_flash(rig.charger, 0x5fff, image, 1), 0);
			assert_int_equal(image[0], 0xa2);
		}
		start_on("piix4", gauges[g], "security=unsealed");
		assert_int_equal(smbc_gauge_read_flash(rig.charger, 0x4700, image, 1),
				 g == 0 ? -EOPNOTSUPP : 0);
		assert_fails(smbc_gauge_write_flash(rig.charger, 0x4700, marks, 1), -EOPNOTSUPP, "plain I2C");
		assert_int_equal(pack_truth("main").flash_writes, 0);
	}
}

static void a_write_is_sent_once_and_read_back(void **state)
{
	static const uint8_t bytes[] = { 1, 2, 3, 4 };

	start("bq28z610", "security=unsealed");
	assert_int_equal(smbc_gauge_write_flash(rig.charger, 0x4700, bytes, sizeof(bytes)), 0);
	assert_contains(wire(), "\nAA 3E 00 47 01 02 03 04\nAA 60 AE 08\n");

	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		start(gauges[i], "security=unsealed flash_fails=yes");
		assert_fails(smbc_gauge_write_flash(rig.charger, 0x4700, bytes, sizeof(bytes)), -EIO,
			     "did not store");
		assert_int_equal(smbc_charger_counter(rig.charger, SMBC_COUNTER_FLASH_WRITES), 1);
	}
}

static void addresses_are_built_in_only_for_known_builds(void **state)
{
	static const struct {
		const char *gauge, *keys;
		int address;
	} cases[] = {
		{ "bq40z50", "firmware=r1", 0x47c9 },
		{ "bq40z50", "firmware=r2", 0x4889 },
		{ "bq40z50", "firmware=r2 build=51", -ENOENT },
		{ "bq40z50", "firmware=r4", -ENOENT },
		{ "bq28z610", "", 0x4602 },
		{ "bq28z610", "firmware=0.17", -ENOENT },
	};
	struct smbc_gauge_info info;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start(cases[i].gauge, cases[i].keys);
		assert_int_equal(smbc_gauge_read_info(rig.charger, &info), 0);
		assert_int_equal(smbc_gauge_broadcast_address(&info), cases[i].address);
	}
}

static void only_the_gauges_own_words_mark_a_failure_or_an_open_pres_pin(void **state)
{
	static const struct {
		const char *keys;
		bool failed, pres_open;
	} cases[] = {
		{ "pres=open manufacturer=RRC", false, true },
		{ "0x16=0x48c0", false, true },
		{ "0x16=0x48d0", false, false },
		{ "0x16=0x48c0 safety=0x1", false, false },
		{ "0x16=0x48c0 failure=0x1", true, false },
		{ "", false, false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start("bq40z50", cases[i].keys);
		next_poll();
		assert_int_equal(reading(SMBC_READING_FAILED), cases[i].failed);
		assert_int_equal(has_flag("permanent-failure"), cases[i].failed);
		assert_int_equal(has_flag("pres-open"), cases[i].pres_open);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_sealed_gauge_tells_its_cells_and_state),
		RIG_TEST(a_sealed_gauge_tells_its_learning),
		RIG_TEST(gauging_is_turned_on_and_never_off),
		RIG_TEST(a_write_shows_at_the_next_poll),
		RIG_TEST(flags_follow_the_revision),
		RIG_TEST(the_real_timeout_flag_is_a_reading),
		RIG_TEST(a_stolen_command_or_wrong_echo_is_asked_again),
		RIG_TEST(without_pec_one_answer_fails_no_pack),
		RIG_TEST(another_gauge_is_asked_once_and_never_set_up),
		RIG_TEST(a_memory_chip_at_its_address_is_not_written),
		RIG_TEST(shipping_keeps_its_delay_sealed_or_not),
		RIG_TEST(only_the_right_key_unseals),
		RIG_TEST(no_call_can_send_a_forbidden_command),
		RIG_TEST(flash_reads_alike_on_every_adapter_that_can),
		RIG_TEST(a_write_is_sent_once_and_read_back),
		RIG_TEST(addresses_are_built_in_only_for_known_builds),
		RIG_TEST(only_the_gauges_own_words_mark_a_failure_or_an_open_pres_pin),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
