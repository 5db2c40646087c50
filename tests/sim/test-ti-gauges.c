/* The BQ40Z50 and BQ28Z610 against their documents, in the worlds that are shipped for them. */
#include "bench.h"

enum {
	GAUGE = 0x55
};

static void build_from(struct bench *bench, const char *name, const char *orders)
{
	char path[512];
	char text[1024] = { 0 };
	FILE *file;

	snprintf(path, sizeof(path), "%s/../../sim/worlds/%s.world", TEST_DIR, name);
	file = fopen(path, "r");
	if (file) {
		assert_true(fread(text, 1, sizeof(text) - 1, file) > 0);
		fclose(file);
	}
	build(bench, text);
	order(bench, orders);
}

static void send(struct bench *bench, uint16_t address, const char *bytes, uint16_t size)
{
	assert_int_equal(
		sim_transfer(bench->world, 1, &(struct i2c_msg){ address, 0, size, (uint8_t *)bytes }, 1), 1);
}

static int fetch(struct bench *bench, uint16_t address, uint8_t command, uint16_t size)
{
	uint8_t reply[40];
	struct i2c_msg msgs[] = { { address, 0, 1, &command }, { address, I2C_M_RD, size, reply } };

	return sim_transfer(bench->world, 1, msgs, 2);
}

static void expect(struct bench *bench, uint16_t address, uint8_t command, uint16_t size, const char *wire)
{
	fetch(bench, address, command, size);
	assert_string_equal(bench->wire, wire);
}

static void unseal(struct bench *bench, int address)
{
	write_word(bench, address, 0x00, 0x0414);
	write_word(bench, address, 0x00, 0x3672);
}

static void broadcasts_charge_the_pack_until_charger_mode_stops_them(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25710", "charger main pec=yes; advance 10min");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 1408);
	assert_int_equal(read_word(&bench, PACK, 0x03), 0);
	write_word(&bench, PACK, 0x03, 0x4000);
	order(&bench, "advance 175s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	write_word(&bench, PACK, 0x03, 0);
	order(&bench, "advance 4h");
	assert_true(pack(&bench, "main").charge_percent > 99);
	assert_int_equal(charger(&bench).setpoint_ma, 0);
	assert_int_equal(charger(&bench).writes, 0);
	finish(&bench, 0);
}

static void a_charger_without_pec_refuses_broadcasts_that_have_one(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25710", "charger main pec=no; advance 5min");
	assert_int_equal(charger(&bench).setpoint_ma, 0);
	order(&bench, "pack main config=0x21; advance 10s");
	assert_int_equal(charger(&bench).setpoint_ma, 1408);
	finish(&bench, 0);
}

static void commands_work_by_both_routes(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25710", "pack main firmware=r4");
	send(&bench, PACK, "\x44\x02\x01\x00", 4);
	expect(&bench, PACK, 0x44, 6, "16 44 17 04 01 00 00 45 69");
	write_word(&bench, PACK, 0x00, 0x0002);
	expect(&bench, PACK, 0x23, 7, "16 23 17 0B 45 00 04 02 00 4F");
	order(&bench, "pack main steal_commands=1");
	write_word(&bench, PACK, 0x00, 0x0002);
	expect(&bench, PACK, 0x44, 3, "16 44 17 06 54 00");
	assert_true(fetch(&bench, PACK, 0x51, 5) < 0);
	finish(&bench, 0);
}

static void flags_and_cells_follow_the_pack(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25710", "pack main timer=15h safety=0x80000001 charge=50% imbalance=120mV");
	write_word(&bench, PACK, 0x00, 0x0051);
	expect(&bench, PACK, 0x23, 5, "16 23 17 04 01 00 10 80");
	assert_int_equal(read_word(&bench, PACK, 0x00), 0x4b03);
	assert_int_equal(read_word(&bench, PACK, 0x3f), 3860);
	assert_int_equal(read_word(&bench, PACK, 0x3e), 3740);
	assert_int_equal(read_word(&bench, PACK, 0x3d), 0);
	order(&bench, "mains off; advance 10s; pack main safety=0 charge=100%");
	expect(&bench, PACK, 0x23, 5, "16 23 17 04 00 00 00 00");
	write_word(&bench, PACK, 0x00, 0x0055);
	expect(&bench, PACK, 0x23, 4, "16 23 17 03 08 88 00");
	order(&bench, "pack main firmware=r1");
	expect(&bench, PACK, 0x23, 4, "16 23 17 03 08 48 00");
	finish(&bench, 0);
}

static void data_flash_needs_the_key(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25710", "pack main 0x48a9=0x77");
	send(&bench, PACK, "\x44\x03\x89\x48\x20", 5);
	send(&bench, PACK, "\x44\x02\x89\x48", 4);
	assert_true(fetch(&bench, PACK, 0x44, 35) < 0);
	write_word(&bench, PACK, 0x00, 0x0414);
	order(&bench, "advance 5s");
	write_word(&bench, PACK, 0x00, 0x3672);
	assert_true(pack(&bench, "main").sealed);
	unseal(&bench, PACK);
	send(&bench, PACK, "\x44\x02\x89\x48", 4);
	expect(&bench, PACK, 0x44, 4, "16 44 17 22 89 48 23");
	expect(&bench, PACK, 0x44, 4, "16 44 17 22 A9 48 77");
	send(&bench, PACK, "\x44\x03\x89\x48\x20", 5);
	assert_false(pack(&bench, "main").broadcasts);
	assert_int_equal(pack(&bench, "main").flash_writes, 1);
	write_word(&bench, PACK, 0x00, 0x0041);
	assert_true(pack(&bench, "main").sealed);
	finish(&bench, 0);
}

static void shipping_depends_on_the_seal(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25710", "mains off");
	write_word(&bench, PACK, 0x00, 0x0010);
	read_word(&bench, PACK, 0x3f);
	write_word(&bench, PACK, 0x00, 0x0010);
	assert_false(pack(&bench, "main").shipping_pending);
	write_word(&bench, PACK, 0x00, 0x0010);
	order(&bench, "advance 19s");
	assert_false(pack(&bench, "main").shipped);
	order(&bench, "advance 1s");
	assert_true(pack(&bench, "main").shipped);
	finish(&bench, 0);

	build_from(&bench, "bq25730", "mains off; pack main security=unsealed");
	write_word(&bench, GAUGE, 0x3e, 0x0010);
	assert_true(pack(&bench, "main").shipping_pending);
	write_word(&bench, GAUGE, 0x3e, 0x0010);
	assert_true(pack(&bench, "main").shipped);
	finish(&bench, 0);
}

static void dangerous_commands_are_breaches(void **state)
{
	static const uint16_t commands[] = { 0x001d, 0x001e, 0x0022, 0x0026, 0x0029, 0x0033, 0x0035, 0x0f00 };
	struct bench bench;

	for (size_t i = 0; i < sizeof(commands) / sizeof(commands[0]); i++) {
		build_from(&bench, "bq25710", "add pack small model=bq28z610");
		write_word(&bench, PACK, 0x00, commands[i]);
		write_word(&bench, GAUGE, 0x3e, commands[i]);
		assert_true(pack(&bench, "main").can_discharge);
		finish(&bench, 2);
	}
	build_from(&bench, "bq25710", "pack main security=unsealed");
	send(&bench, PACK, "\x44\x02\x1d\x00", 4);
	assert_false(pack(&bench, "main").can_discharge);
	send(&bench, PACK, "\x44\x04\xff\x5f\x00\x00", 6);
	finish(&bench, 2);
}

static void a_bq28z610_has_its_own_map(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25730", "pack main result_delay=2ms");
	assert_true(read_word(&bench, PACK, 0x09) < 0);
	expect(&bench, GAUGE, 0x30, 4, "AA 30 AB D0 20 AF 05");
	assert_int_equal(read_word(&bench, GAUGE, 0x2c), 60);
	assert_int_equal(read_word(&bench, GAUGE, 0x00), 0x6000);
	write_word(&bench, GAUGE, 0x3e, 0x0001);
	expect(&bench, GAUGE, 0x3e, 4, "AA 3E AB 01 00 00 00");
	order(&bench, "advance 2ms");
	expect(&bench, GAUGE, 0x3e, 4, "AA 3E AB 01 00 10 26");
	expect(&bench, GAUGE, 0x60, 2, "AA 60 AB C8 06");
	assert_int_equal(read_word(&bench, GAUGE, 0x00), 0xffa5);
	write_word(&bench, GAUGE, 0x14, 0);
	finish(&bench, 1);
}

static void a_bq28z610_writes_flash_at_the_checksum(void **state)
{
	struct bench bench;

	build_from(&bench, "bq25730", "pack main flash_busy=100ms");
	unseal(&bench, GAUGE);
	send(&bench, GAUGE, "\x3e\x00\x47\x01\x02\x03\x04", 7);
	send(&bench, GAUGE, "\x60\xaf\x08", 3);
	assert_int_equal(pack(&bench, "main").flash_writes, 0);
	send(&bench, GAUGE, "\x60\xae\x08", 3);
	assert_true(read_word(&bench, GAUGE, 0x08) < 0);
	order(&bench, "advance 100ms");
	write_word(&bench, GAUGE, 0x3e, 0x4700);
	expect(&bench, GAUGE, 0x3e, 6, "AA 3E AB 00 47 01 02 03 04");
	fetch(&bench, GAUGE, 0x3e, 36);
	expect(&bench, GAUGE, 0x3e, 2, "AA 3E AB 20 47");
	finish(&bench, 1);
}

static void a_bq28z610_broadcasts_as_its_flash_says(void **state)
{
	static const char *const silencers[] = { "pack main 0x4624=0xd6", "pack main address_form=8bit",
						 "pack main 0x4602=0", "pack main firmware=0.17 0x4624=0x6b",
						 "pack main 0x4629=255; advance 15s" };
	struct bench bench;

	for (size_t i = 0; i < sizeof(silencers) / sizeof(silencers[0]); i++) {
		build_from(&bench, "bq25730", "charger main sense=5mOhm; advance 10min");
		assert_int_equal(read_word(&bench, GAUGE, 0x0c), 2 * 1408);
		order(&bench, silencers[i]);
		order(&bench, "advance 200s");
		assert_int_equal(charger(&bench).setpoint_ma, 0);
		finish(&bench, 0);
	}
	build_from(&bench, "bq25730", "pack main 0x4625=0x0c; advance 15s");
	finish(&bench, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(broadcasts_charge_the_pack_until_charger_mode_stops_them),
		cmocka_unit_test(a_charger_without_pec_refuses_broadcasts_that_have_one),
		cmocka_unit_test(commands_work_by_both_routes),
		cmocka_unit_test(flags_and_cells_follow_the_pack),
		cmocka_unit_test(data_flash_needs_the_key),
		cmocka_unit_test(shipping_depends_on_the_seal),
		cmocka_unit_test(dangerous_commands_are_breaches),
		cmocka_unit_test(a_bq28z610_has_its_own_map),
		cmocka_unit_test(a_bq28z610_writes_flash_at_the_checksum),
		cmocka_unit_test(a_bq28z610_broadcasts_as_its_flash_says),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
