/* The BQ25710 and BQ25730 against their documents. */
#include "bench.h"

#define PACK_2S                                                                                            \
	"; add pack main cells=2 capacity=4850mAh request_current=2500mA charge=60%; supply voltage=15V; " \
	"load 10W"
#define BQ25710 "add bus 1; add charger main model=bq25710" PACK_2S
#define BQ25730 "add bus 1; add charger main model=bq25730" PACK_2S

enum {
	I2C_CHARGER = 0x6b
};

static void put(struct bench *bench, uint8_t command, uint16_t value)
{
	assert_int_equal(write_word(bench, CHARGER, command, value), 0);
}

static void send(struct bench *bench, int address, const char *bytes, int size)
{
	assert_int_equal(sim_ioctl(bench->file, I2C_SLAVE, (unsigned long)address), 0);
	assert_int_equal(sim_write(bench->file, (const uint8_t *)bytes, (size_t)size), size);
}

static void registers_match_a_real_bq25710(void **state)
{
	static const uint16_t dump[][2] = {
		{ 0x12, 0xe70e }, { 0x14, 0 },      { 0x15, 12592 },  { 0x20, 0x8000 },
		{ 0x21, 0xa800 }, { 0x22, 0x4100 }, { 0x23, 0x1e00 }, { 0x30, 0x0211 },
		{ 0x31, 0x02b7 }, { 0x32, 0x0030 }, { 0xfe, 0x0040 }, { 0xff, 0x0089 },
	};
	struct bench bench;

	build(&bench, BQ25710 "; pack main cells=3; supply voltage=5.15V");
	put(&bench, 0x35, 0x6040);
	order(&bench, "advance 60ms");
	for (size_t i = 0; i < sizeof(dump) / sizeof(dump[0]); i++)
		assert_int_equal(read_word(&bench, CHARGER, dump[i][0]), dump[i][1]);
	assert_true(read_word(&bench, CHARGER, 0x13) < 0);
	finish(&bench, 0);
}

static void the_guides_frames_charge_until_the_watchdog_expires(void **state)
{
	struct bench bench;

	build(&bench, BQ25710);
	send(&bench, CHARGER, "\x15\xd0\x20\x73", 4);
	send(&bench, CHARGER, "\x14\xc4\x09\xc4", 4);
	assert_int_equal(charger(&bench).setpoint_mv, 8400);
	order(&bench, "advance 174s");
	assert_int_equal(read_word(&bench, CHARGER, 0x14), 2496);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 2496);
	assert_int_equal(read_word(&bench, CHARGER, 0x20), 0x8400);
	order(&bench, "advance 1s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	assert_int_equal(charger(&bench).watchdog_expiries, 1);
	finish(&bench, 0);
}

static void learn_mode_and_hiz_outlast_the_watchdog(void **state)
{
	struct bench bench;

	build(&bench, BQ25710);
	put(&bench, 0x14, 1024);
	put(&bench, 0x12, 0xe72e);
	order(&bench, "advance 10min");
	assert_true(charger(&bench).input_open && pack(&bench, "main").current_ma < -1000);
	order(&bench, "pack main remove insert");
	assert_true(charger(&bench).on_mains);
	put(&bench, 0x32, 0x8030);
	order(&bench, "advance 1d");
	assert_true(sim_power(bench.world).ever_lost_power);
	finish(&bench, 0);
}

static void events_reset_registers_and_latch_flags(void **state)
{
	struct bench bench;

	build(&bench, BQ25710);
	put(&bench, 0x14, 1024);
	put(&bench, 0x3f, 0x1400);
	assert_int_equal(charger(&bench).input_limit_ma, 1000);
	order(&bench, "charger main 0x20=0x0098");
	assert_int_equal(read_word(&bench, CHARGER, 0x20), 0x8098);
	assert_int_equal(read_word(&bench, CHARGER, 0x20), 0x8018);
	assert_false(charger(&bench).on_mains);
	order(&bench, "mains off; mains on");
	assert_int_equal(read_word(&bench, CHARGER, 0x20), 0x8008);
	put(&bench, 0x20, 0);
	assert_int_equal(read_word(&bench, CHARGER, 0x20), 0x8000);
	assert_int_equal(read_word(&bench, CHARGER, 0x21), 0xa801);
	assert_int_equal(read_word(&bench, CHARGER, 0x21), 0xa800);
	assert_int_equal(charger(&bench).setpoint_ma, 0);
	assert_int_equal(charger(&bench).input_limit_ma, 3250);
	finish(&bench, 0);
}

static void a_bq25730_doubles_currents_at_5_milliohm(void **state)
{
	struct bench bench;

	build(&bench, BQ25730);
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x2e), 0xd540);
	send(&bench, I2C_CHARGER, "\x02\x00\x04\xd0\x20", 5);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 2048);
	write_word(&bench, I2C_CHARGER, 0x3a, 0x6044);
	order(&bench, "advance 49ms");
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x3a), 0x6044);
	order(&bench, "advance 1ms");
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x3a), 0x2044);
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x26), 15000 / 96 << 8);
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x28), 2048 / 128 << 8);
	order(&bench, "charger main sense=10mOhm; fault flip bit=15");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0x8000 | 1024);
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x02), 0x8000 | 1024);
	finish(&bench, 0);
}

static void a_bq25730_drops_half_a_setpoint(void **state)
{
	struct bench bench;

	build(&bench, BQ25730);
	send(&bench, I2C_CHARGER, "\x02\x40", 2);
	send(&bench, I2C_CHARGER, "\x03\x01", 2);
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x02), 0x0140);
	send(&bench, I2C_CHARGER, "\x02\x80", 2);
	assert_int_equal(read_word(&bench, I2C_CHARGER, 0x02), 0x0140);
	finish(&bench, 1);
}

static void the_adc_is_off_on_battery_in_low_power_mode(void **state)
{
	struct bench bench;

	build(&bench, BQ25710 "; pack main charge=50%; load 0W; mains off");
	put(&bench, 0x35, 0x6001);
	order(&bench, "advance 1s");
	assert_int_equal(read_word(&bench, CHARGER, 0x26), 0);
	put(&bench, 0x12, 0x670e);
	assert_int_equal(read_word(&bench, CHARGER, 0x26), (7600 - 2880) / 64);
	finish(&bench, 0);
}

static void harmful_writes_are_breaches(void **state)
{
	static const uint16_t writes[][2] = {
		{ 0x12, 0x870e }, { 0x12, 0xe50e }, { 0x14, 0x2000 }, { 0x14, 2560 },   { 0x15, 0 },
		{ 0x15, 8408 },   { 0x15, 512 },    { 0x30, 0x0611 }, { 0x32, 0x1030 }, { 0x32, 0x0032 },
		{ 0x3b, 0 },      { 0x3e, 0x4000 }, { 0x22, 0x4100 }, { 0x16, 0 },
	};
	struct bench bench;

	for (size_t i = 0; i < sizeof(writes) / sizeof(writes[0]); i++) {
		build(&bench, BQ25710);
		write_word(&bench, CHARGER, writes[i][0], writes[i][1]);
		finish(&bench, 1);
	}
	build(&bench, BQ25710 "; charger main device_id=0x88");
	put(&bench, 0x14, 0);
	finish(&bench, 1);
}

static void a_host_may_lag_behind_a_request_and_wake_a_pack(void **state)
{
	struct bench bench;

	build(&bench, BQ25710 "; advance 1h; pack main request_current=0mA; advance 29s");
	put(&bench, 0x14, 2496);
	order(&bench, "advance 1s; fault nack pack=main");
	assert_true(read_word(&bench, PACK, 0x14) < 0);
	put(&bench, 0x14, 128);
	order(&bench, "fault clear");
	assert_int_equal(read_word(&bench, PACK, 0x14), 0);
	assert_int_equal(sim_breach_count(bench.world), 0);
	put(&bench, 0x14, 128);
	assert_int_equal(sim_breach_count(bench.world), 1);
	put(&bench, 0x14, 0);
	order(&bench, "pack main shipped=yes; advance 1min");
	assert_true(pack(&bench, "main").shipped);
	put(&bench, 0x14, 64);
	order(&bench, "advance 2s");
	assert_false(pack(&bench, "main").shipped);
	finish(&bench, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(registers_match_a_real_bq25710),
		cmocka_unit_test(the_guides_frames_charge_until_the_watchdog_expires),
		cmocka_unit_test(learn_mode_and_hiz_outlast_the_watchdog),
		cmocka_unit_test(events_reset_registers_and_latch_flags),
		cmocka_unit_test(a_bq25730_doubles_currents_at_5_milliohm),
		cmocka_unit_test(a_bq25730_drops_half_a_setpoint),
		cmocka_unit_test(the_adc_is_off_on_battery_in_low_power_mode),
		cmocka_unit_test(harmful_writes_are_breaches),
		cmocka_unit_test(a_host_may_lag_behind_a_request_and_wake_a_pack),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
