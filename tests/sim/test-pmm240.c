/* The PMM240's model against its application note. */
#include "charger-bench.h"

#define PMM240 0x10
#define INPUT_3170_EEPROM 0x3d, 0x03, 0x01, 0x0c, 0x62, 0x1d
#define INPUT_3170_RAM 0x3d, 0x03, 0x00, 0x0c, 0x62, 0x76
#define CHARGE_1000_RAM 0x3c, 0x03, 0x00, 0x03, 0xe8, 0x68

static void eeprom_applies_after_a_restart(void **state)
{
	struct bench bench;

	build_from_file(&bench, "pmm240", "pack main remove");
	assert_int_equal(SEND(&bench, PMM240, INPUT_3170_EEPROM), 0);
	assert_string_equal(bench.wire, "20 3D 03 01 0C 62 1D");
	assert_int_equal(charger(&bench).input_limit_ma, 16128);
	order(&bench, "mains off");
	assert_int_equal(SEND(&bench, PMM240, INPUT_3170_EEPROM), -ENXIO);
	order(&bench, "mains on");
	assert_int_equal(charger(&bench).input_limit_ma, 3170);
	assert_int_equal(charger(&bench).flash_writes, 1);
	finish(&bench, 0);
}

static void ram_is_lost_with_mains_by_one_reading(void **state)
{
	struct bench bench;

	build_from_file(&bench, "pmm240", "charger main ram_survives_outage=yes");
	assert_float_equal(pack_ma(&bench), 2415, 1);
	assert_int_equal(SEND(&bench, PMM240, CHARGE_1000_RAM), 0);
	order(&bench, "mains off; mains on; advance 1s");
	assert_true(pack_ma(&bench) < 0);
	order(&bench, "advance 1s");
	assert_float_equal(pack_ma(&bench), 768, 1);
	order(&bench, "charger main ram_survives_outage=no; mains off; mains on; advance 2s");
	assert_float_equal(pack_ma(&bench), 2415, 1);
	assert_int_equal(charger(&bench).flash_writes, 0);
	assert_false(sim_power(bench.world).ever_lost_power);
	finish(&bench, 0);
}

static void the_input_limit_takes_from_the_charge(void **state)
{
	struct bench bench;

	build_from_file(&bench, "pmm240", "load 28.5W");
	assert_true(sim_power(bench.world).ever_overloaded);
	assert_int_equal(SEND(&bench, PMM240, INPUT_3170_RAM), 0);
	assert_float_equal(charger(&bench).input_ma, 3072, 1);
	order(&bench, "charger main step=296mA tolerance=-250mA");
	assert_float_equal(charger(&bench).input_ma, 2710, 1);
	order(&bench, "load 76W");
	assert_float_equal(charger(&bench).input_ma, 4000, 1);
	order(&bench, "load 1W; charger main input_limit=285");
	assert_float_equal(pack_ma(&bench), 0, 0);
	order(&bench, "charger main input_limit=3170; supply voltage=17.5V");
	assert_float_equal(pack_ma(&bench), 0, 0);
	finish(&bench, 0);
}

static void bad_frames_are_breaches_and_change_nothing(void **state)
{
	struct bench bench;

	build_from_file(&bench, "pmm240", "");
	for (int acks = 0; acks < 2; acks++) {
		assert_int_equal(SEND(&bench, PMM240, 0x3d, 0x03, 0x00, 0x0c, 0x62, 0x1d) == 0, acks);
		expect_breach(&bench, "PEC");
		assert_int_equal(SEND(&bench, PMM240, 0x3c, 0x03, 0x00, 0x18, 0x39, 0x91) == 0, acks);
		expect_breach(&bench, "6201 mA");
		SEND(&bench, PMM240, 0x3c, 0x03, 0x00, 0x00, 0xff, 0x00);
		expect_breach(&bench, "255 mA");
		SEND(&bench, PMM240, 0x3d, 0x03, 0x02, 0x0c, 0x62, 0x00);
		expect_breach(&bench, "config");
		SEND(&bench, PMM240, INPUT_3170_RAM, 0x00);
		expect_breach(&bench, "goes on");
		SEND(&bench, PMM240, 0x3d, 0x03, 0x00, 0x0c, 0x62);
		expect_breach(&bench, "5 of 6");
		assert_int_equal(read_word(&bench, PMM240, 0x3d), 0xffff);
		expect_breach(&bench, "write-only");
		order(&bench, "charger main bad_frames=ack");
	}
	assert_int_equal(charger(&bench).input_limit_ma, 16128);
	assert_int_equal(charger(&bench).charge_current_limit_ma, 6200);
	order(&bench, "charger main needs_pec=no write_time=50ms");
	assert_int_equal(SEND(&bench, PMM240, 0x3d, 0x03, 0x01, 0x0c, 0x62), 0);
	assert_int_equal(SEND(&bench, PMM240, INPUT_3170_RAM), -ENXIO);
	order(&bench, "advance 50ms");
	assert_int_equal(SEND(&bench, PMM240, INPUT_3170_RAM), 0);
	finish(&bench, 0);
}

static void errors_hold_until_the_pack_or_mains_is_removed(void **state)
{
	static const char *const causes[] = {
		"charger main contact_loss=4W; charger main contact_loss=0W",
		"pack main request_current=10mA; advance 16.1h; pack main request_current=2A",
		"pack main request_current=0A; advance 2s; pack main request_current=2A",
		"pack main dead=yes; advance 16min; pack main dead=no",
	};

	for (size_t i = 0; i < sizeof(causes) / sizeof(causes[0]); i++) {
		struct bench bench;

		build_from_file(&bench, "pmm240", causes[i]);
		order(&bench, "advance 1min");
		assert_true(charger(&bench).stalled);
		assert_float_equal(pack_ma(&bench), 0, 0);
		order(&bench, i % 2 ? "pack main remove insert" : "mains off; mains on; advance 2s");
		assert_true(pack_ma(&bench) > 1000);
		finish(&bench, 0);
	}
}

static void it_wakes_fills_and_keeps_a_pack(void **state)
{
	struct bench bench;

	build_from_file(&bench, "pmm240", "pack main remove shipped=yes insert; advance 3h");
	assert_int_equal(read_word(&bench, PACK, 0x16) & 0x60, 0x60);
	order(&bench, "advance 60d");
	assert_false(charger(&bench).stalled);
	assert_true(pack(&bench, "main").charge_percent > 93);
	finish(&bench, 0);
}

static void its_poll_can_break_a_shipping_pair(void **state)
{
	struct bench bench;

	build_from_file(&bench, "pmm240", "charger main break_pairs=1");
	for (int writes = 1; writes <= 3; writes++) {
		write_word(&bench, PACK, 0x00, 0x0010);
		assert_int_equal(pack(&bench, "main").shipping_pending, writes == 3);
	}
	finish(&bench, 0);
}

static void a_probe_is_no_breach(void **state)
{
	uint8_t byte = 0;
	struct i2c_msg probe = { PMM240, I2C_M_RD, 1, &byte };
	struct bench bench;

	build_from_file(&bench, "pmm240", "");
	assert_int_equal(sim_transfer(bench.world, 1, &probe, 1), 1);
	order(&bench, "charger main reads=nack");
	assert_int_equal(sim_transfer(bench.world, 1, &probe, 1), -ENXIO);
	assert_int_equal(send_bytes(&bench, PMM240, &byte, 0), 0);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(eeprom_applies_after_a_restart),
		cmocka_unit_test(ram_is_lost_with_mains_by_one_reading),
		cmocka_unit_test(the_input_limit_takes_from_the_charge),
		cmocka_unit_test(bad_frames_are_breaches_and_change_nothing),
		cmocka_unit_test(errors_hold_until_the_pack_or_mains_is_removed),
		cmocka_unit_test(it_wakes_fills_and_keeps_a_pack),
		cmocka_unit_test(its_poll_can_break_a_shipping_pair),
		cmocka_unit_test(a_probe_is_no_breach),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
