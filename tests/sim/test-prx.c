/* The PRX's model against its datasheet. */
#include "charger-bench.h"

#define PRX 0x0b
#define FRAME_SIZE 641
#define SECOND_PACK "add pack second charger=main bay=3 cells=4 "

static int cell(struct bench *bench, uint8_t offset)
{
	uint8_t bytes[2] = { 0 };
	int result = read_bytes(bench, PRX, offset, bytes, sizeof(bytes));

	return result < 0 ? result : bytes[0] << 8 | bytes[1];
}

static void the_table_shows_each_bay(void **state)
{
	uint8_t table[256] = { 0 };
	struct bench bench;

	build_from_file(&bench, "prx", SECOND_PACK "charge=90% broadcasts=yes; advance 20s");
	assert_int_equal(read_bytes(&bench, PRX, 0, table, sizeof(table)), 0);
	assert_memory_equal(table + 0x02, "\x0b\xb8\x0b\xa5\x00\x3c\x00\x3c\x1a\x90\x1a\x90", 12);
	assert_memory_equal(table + 0x10, "\x0d\x48\x41\xa0\x00\x00", 6);
	assert_int_equal(table[0x43], 90);
	assert_int_equal(cell(&bench, 0x50), 2400);
	assert_int_equal(table[0x55], 0x15);
	assert_int_equal(table[0x61], 0x10);
	assert_int_equal(cell(&bench, 0x5a), 1500);
	order(&bench, "mains off");
	assert_int_equal(cell(&bench, 0x78), 0x0004);
	assert_true((int16_t)cell(&bench, 0x3e) < -1700);
	assert_int_equal(cell(&bench, 0x5c), 0);
	assert_in_range(cell(&bench, 0x80), 850, 1000);
	assert_int_equal(cell(&bench, 0x50), 0);
	order(&bench, "pack second remove; charger main bus_on_battery=pack");
	assert_int_equal(cell(&bench, 0x78), 0);
	assert_int_equal(cell(&bench, 0x50), cell(&bench, 0x58));
	assert_false(sim_power(bench.world).ever_lost_power);
	order(&bench, "pack main remove; mains on");
	assert_int_equal(cell(&bench, 0x50), -ENXIO);
	order(&bench, "advance 1.5s; fault flip bit=0");
	assert_int_equal(cell(&bench, 0x50), 2400 ^ 0x100);
	finish(&bench, 0);
}

static void writes_go_to_the_eeprom_and_act(void **state)
{
	struct bench bench;

	build_from_file(&bench, "prx", "charger main load_needs=11V");
	assert_int_equal(SEND(&bench, PRX, 0xea, 0x01, 0xf4), 0);
	assert_float_equal(pack_ma(&bench), 1000, 1);
	SEND(&bench, PRX, 0xc0, 0x14, 0x00);
	assert_int_equal(cell(&bench, 0x50), 1200);
	order(&bench, "charger main reset; advance 2s; charger main write_frame=ignored");
	SEND(&bench, PRX, 0xea, 0x00, 0x01);
	assert_int_equal(cell(&bench, 0xea), 500);
	assert_false(sim_power(bench.world).ever_lost_power);
	order(&bench, "charger main write_frame=low_first");
	SEND(&bench, PRX, 0xf2, 0x03, 0x00);
	assert_int_equal(charger(&bench).output_mv, 60);
	assert_true(sim_power(bench.world).ever_lost_power);
	assert_int_equal(charger(&bench).flash_writes, 3);
	finish(&bench, 0);
}

static void forbidden_writes_are_breaches(void **state)
{
	struct bench bench;

	build_from_file(&bench, "prx", "");
	SEND(&bench, PRX, 0x00, 0x10, 0x00);
	expect_breach(&bench, "read-only");
	SEND(&bench, PRX, 0xe6, 0, 0);
	expect_breach(&bench, "internal");
	SEND(&bench, PRX, 0xe8, 0, 0);
	expect_breach(&bench, "internal");
	SEND(&bench, PRX, 0xf6, 0, 0);
	expect_breach(&bench, "reserved");
	SEND(&bench, PRX, 0xff, 0, 0);
	expect_breach(&bench, "middle");
	SEND(&bench, PRX, 0xf4, 0, 1, 0x55);
	expect_breach(&bench, "3 bytes");
	assert_int_equal(charger(&bench).flash_writes, 0);
	assert_int_equal(pack(&bench, "main").writes, 0);
	assert_int_equal(sim_order(bench.world, "charger main 0xff=1"), -EINVAL);
	finish(&bench, 0);
}

static void a_dumb_pack_is_charged_by_its_taper(void **state)
{
	struct bench bench;

	build_from_file(&bench, "prx", SECOND_PACK "model=dumb cells=3 charge=50%");
	assert_int_equal(cell(&bench, 0x78), 0x0015);
	assert_int_equal(cell(&bench, 0x3c), 0);
	order(&bench, "advance 3h; charger main voltage_scale=5mV dumb_error=yes stale=ones");
	assert_int_equal(cell(&bench, 0x78), 0x003c);
	assert_int_equal(cell(&bench, 0x3c), 0xffff);
	assert_in_range(cell(&bench, 0x7c), 2510, 2520);
	assert_float_equal(pack(&bench, "second").current_ma, 0, 0);
	order(&bench, "advance 90d");
	assert_true(pack(&bench, "second").charge_percent > 98);
	assert_true(pack(&bench, "main").charge_percent > 93);
	assert_false(charger(&bench).stalled);
	finish(&bench, 0);
}

static void a_mute_gauge_is_counted_and_ends_the_charge(void **state)
{
	struct bench bench;

	build_from_file(&bench, "prx", "");
	assert_int_equal(cell(&bench, 0x06), 60);
	order(&bench, "charger main smbus_errors=1; pack main charge=30%; advance 260s");
	assert_int_equal(cell(&bench, 0x54), 0x041c);
	assert_int_equal(cell(&bench, 0x06), 60);
	order(&bench, "charger main smbus_errors=0 error_count=stops");
	assert_int_equal(cell(&bench, 0x54), 0xff14);
	assert_true(charger(&bench).stalled);
	order(&bench, "pack main remove shipped=yes insert; advance 1min");
	assert_float_equal(pack_ma(&bench), 3000, 1);
	finish(&bench, 0);
}

static size_t next_frame(struct bench *bench, const char *orders, uint8_t (*frame)[1024])
{
	order(bench, orders);
	order(bench, "advance 1s");
	return sim_serial_read(bench->world, "main", *frame, sizeof(*frame));
}

static void the_broadcast_and_its_faults(void **state)
{
	uint8_t frame[1024] = { 0 };
	struct bench bench;

	build_from_file(&bench, "prx-serial", "");
	assert_int_equal(cell(&bench, 0), -ENXIO);
	assert_int_equal(next_frame(&bench, "", &frame), FRAME_SIZE);
	assert_int_equal(frame[0], '#');
	assert_memory_equal(frame + 5, ",0BB8,0BA5,003C,", 16);
	assert_memory_equal(frame + FRAME_SIZE - 6, ",0000\r", 6);
	assert_int_equal(sim_serial_read(bench.world, "main", frame, sizeof(frame)), 0);
	for (int i = 0; i < 200; i++) {
		assert_in_range(next_frame(&bench, "charger main serial_noise=0% serial_cut=100%", &frame), 1,
				640);
		assert_in_range(next_frame(&bench, "charger main serial_noise=100% serial_cut=0%", &frame),
				642, 657);
	}
	assert_int_equal(next_frame(&bench, "charger main serial_silent=yes", &frame), 0);
	assert_int_equal(next_frame(&bench, "charger main serial_silent=no 0xf4=1", &frame), 0);
	assert_int_equal(next_frame(&bench, "charger main serial_send=\"#\\x00\"", &frame), 2);
	assert_int_equal(sim_order(bench.world, "charger main serial=relative"), -EINVAL);
	finish(&bench, 0);
}

static void the_other_readings(void **state)
{
	uint8_t clean[1024] = { 0 };
	uint8_t flipped[1024] = { 0 };
	struct bench bench;

	build_from_file(&bench, "prx", SECOND_PACK "model=dumb resistance=1Ohm charge=83%");
	assert_int_equal(cell(&bench, 0x78), 0x0014);
	order(&bench, "charger main done_at=fifth empty_sees_mains=no serial_hex=lower; mains off; mains on");
	assert_int_equal(cell(&bench, 0x78), 0x0034);
	assert_int_equal(cell(&bench, 0x60), 0);
	order(&bench, "pack main remove; pack second remove");
	next_frame(&bench, "", &clean);
	assert_non_null(strstr((char *)clean, ",05dc,03e8,"));
	assert_int_equal(next_frame(&bench, "charger main serial_flip=100%", &flipped), FRAME_SIZE);
	assert_memory_not_equal(clean, flipped, FRAME_SIZE);
	order(&bench, "charger main write_time=10ms");
	SEND(&bench, PRX, 0xf4, 0, 1);
	assert_int_equal(cell(&bench, 0xf4), -ENXIO);
	order(&bench, "advance 10ms");
	assert_int_equal(cell(&bench, 0xf4), 1);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_table_shows_each_bay),
		cmocka_unit_test(writes_go_to_the_eeprom_and_act),
		cmocka_unit_test(forbidden_writes_are_breaches),
		cmocka_unit_test(a_dumb_pack_is_charged_by_its_taper),
		cmocka_unit_test(a_mute_gauge_is_counted_and_ends_the_charge),
		cmocka_unit_test(the_broadcast_and_its_faults),
		cmocka_unit_test(the_other_readings),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
