/* The standard charger, and the one that is not on the bus. */
#include "charger-bench.h"

enum {
	MODE = 0x12,
	STATUS = 0x13,
	CURRENT = 0x14,
	VOLTAGE = 0x15,
	ALARM = 0x16,
};

static void level_3_polls_and_the_inhibit_clears_itself(void **state)
{
	struct bench bench;

	build_from_file(&bench, "sbs", "pack main broadcasts=yes; advance 10min");
	assert_int_equal(read_word(&bench, CHARGER, STATUS), 0xc036);
	assert_int_equal(read_word(&bench, PACK, 0x03) & 0x4000, 0x4000);
	assert_float_equal(pack_ma(&bench), 3400, 1);
	assert_int_equal(write_word(&bench, CHARGER, MODE, 3), 0);
	order(&bench, "advance 1h");
	assert_float_equal(pack_ma(&bench), 0, 0);
	order(&bench, "mains off");
	assert_int_equal(read_word(&bench, CHARGER, STATUS), 0x603f);
	order(&bench, "charger main on_battery=silent");
	assert_int_equal(read_word(&bench, CHARGER, STATUS), -ENXIO);
	order(&bench, "mains on");
	assert_false(charger(&bench).inhibited);
	order(&bench, "charger main inhibited=yes; pack main remove insert");
	assert_float_equal(pack_ma(&bench), 3400, 1);
	finish(&bench, 0);
}

static void charging_times_out_without_setpoints(void **state)
{
	for (int both = 0; both < 2; both++) {
		struct bench bench;

		build_from_file(&bench, "sbs", "charger main level=2 timeout=140s reset");
		order(&bench, both ? "charger main timeout_needs=both" : "");
		assert_float_equal(pack_ma(&bench), 100, 1);
		write_word(&bench, CHARGER, VOLTAGE, 16800);
		order(&bench, "advance 100s");
		write_word(&bench, CHARGER, CURRENT, 1000);
		order(&bench, both ? "advance 39s" : "advance 139s");
		assert_float_equal(pack_ma(&bench), 1000, 1);
		order(&bench, "advance 2s");
		assert_float_equal(pack_ma(&bench), 0, 0);
		order(&bench, "pack main broadcasts=yes; advance 10min");
		assert_float_equal(pack_ma(&bench), 3400, 1);
		finish(&bench, 0);
	}
}

static void an_alarm_holds_until_both_setpoints_come(void **state)
{
	struct bench bench;

	build_from_file(&bench, "sbs", "charger main level=2");
	write_word(&bench, CHARGER, ALARM, 0x4000);
	write_word(&bench, CHARGER, CURRENT, 1000);
	assert_int_equal(read_word(&bench, CHARGER, STATUS), 0xd01c);
	write_word(&bench, CHARGER, VOLTAGE, 16800);
	assert_float_equal(pack_ma(&bench), 1000, 1);
	order(&bench, "charger main thermistor=hot");
	assert_float_equal(pack_ma(&bench), 0, 0);
	order(&bench, "charger main thermistor=under_range reset; advance 170s");
	assert_float_equal(pack_ma(&bench), 100, 1);
	order(&bench, "advance 10s");
	assert_float_equal(pack_ma(&bench), 0, 0);
	finish(&bench, 0);
}

static void each_rule_gives_a_breach(void **state)
{
	struct bench bench;

	build_from_file(&bench, "sbs", "");
	write_word(&bench, CHARGER, VOLTAGE, 16801);
	expect_breach(&bench, "more than the pack");
	write_word(&bench, CHARGER, MODE, 0x12);
	expect_breach(&bench, "reserved");
	read_word(&bench, CHARGER, MODE);
	expect_breach(&bench, "write-only");
	write_word(&bench, CHARGER, 0x3f, 1);
	expect_breach(&bench, "not in the standard");
	assert_true(read_word(&bench, CHARGER, 0x3c) < 0);
	finish(&bench, 0);
}

static void a_silent_charger_charges_and_idles(void **state)
{
	struct bench bench;

	build_from_file(&bench, "none", "");
	assert_int_equal(read_word(&bench, CHARGER, STATUS), -ENXIO);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 3400);
	order(&bench, "advance 3h");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 100);
	order(&bench, "mains off");
	assert_true(pack_ma(&bench) < -1000);
	assert_false(sim_power(bench.world).ever_lost_power);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(level_3_polls_and_the_inhibit_clears_itself),
		cmocka_unit_test(charging_times_out_without_setpoints),
		cmocka_unit_test(an_alarm_holds_until_both_setpoints_come),
		cmocka_unit_test(each_rule_gives_a_breach),
		cmocka_unit_test(a_silent_charger_charges_and_idles),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
