/* The MM3538's model against its datasheet. */
#include "charger-bench.h"

#define MM3538 0x4a

static int get(struct bench *bench, uint8_t address)
{
	uint8_t value = 0;
	int result = read_bytes(bench, MM3538, address, &value, 1);

	return result < 0 ? result : value;
}

static void start_charging(struct bench *bench, const char *orders)
{
	build_from_file(bench, "mm3538", orders);
	assert_int_equal(SEND(bench, MM3538, 0x01, 0xff, 0xfe, 0xfc), 0);
}

static void it_starts_off_and_forgets(void **state)
{
	uint8_t all[5] = { 0 };
	struct bench bench;

	start_charging(&bench, "");
	assert_float_equal(pack_ma(&bench), 500, 0.1);
	assert_float_equal(charger(&bench).input_ma, 900, 0.1);
	order(&bench, "mains off");
	assert_int_equal(get(&bench, 0x04), -ENXIO);
	order(&bench, "mains on");
	read_bytes(&bench, MM3538, 0x01, all, sizeof(all));
	assert_memory_equal(all, "\x00\x00\x00\x61\x88", sizeof(all));
	assert_float_equal(pack_ma(&bench), 0, 0);
	SEND(&bench, MM3538, 0x02, 0x03);
	order(&bench, "charger main on_battery=answers keeps_registers=yes; mains off");
	assert_int_equal(get(&bench, 0x02), 0x02);
	order(&bench, "mains on");
	assert_float_equal(pack_ma(&bench), 62.5, 0.1);
	SEND(&bench, MM3538, 0x06, 0x00);
	expect_breach(&bench, "no register 0x06");
	finish(&bench, 0);
}

static void each_zone_has_its_own_settings(void **state)
{
	static const struct {
		int celsius;
		int zone;
		double ma;
		unsigned mv;
	} cases[] = {
		{ -5, 1, 0, 4100 },     { 6, 2, 125, 4050 }, { 25, 3, 500, 4100 }, { 47, 4, 250, 4150 },
		{ 58, 5, 187.5, 4200 }, { 65, 6, 0, 4100 },  { 59, 6, 0, 4100 },
	};
	struct bench bench;

	build_from_file(&bench, "mm3538", "");
	SEND(&bench, MM3538, 0x01, 0x1b, 0x3e, 0x68);
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		sim_orderf(bench.world, "pack main temperature=%dC", cases[i].celsius);
		assert_int_equal(get(&bench, 0x04) >> 5, cases[i].zone);
		assert_float_equal(pack_ma(&bench), cases[i].ma, 0.1);
		assert_int_equal(charger(&bench).setpoint_mv, cases[i].mv);
	}
	SEND(&bench, MM3538, 0x05, 0x08);
	assert_int_equal(get(&bench, 0x04) >> 5, 5);
	order(&bench, "pack main remove");
	assert_int_equal(get(&bench, 0x04) >> 5, 0);
	finish(&bench, 0);
}

static void a_timer_fault_outlasts_the_alarm(void **state)
{
	struct bench bench;

	start_charging(&bench, "pack main capacity=20Ah");
	order(&bench, "advance 37748s");
	assert_int_equal(get(&bench, 0x04), 0x61);
	order(&bench, "advance 1s");
	assert_int_equal(get(&bench, 0x04), 0x71);
	assert_true(charger(&bench).alarm);
	SEND(&bench, MM3538, 0x02, 0xff);
	assert_false(charger(&bench).alarm);
	assert_float_equal(pack_ma(&bench), 0, 0);
	SEND(&bench, MM3538, 0x02, 0xfc);
	SEND(&bench, MM3538, 0x02, 0xfe);
	order(&bench, "charger main cell_low=yes; advance 6291s");
	assert_float_equal(pack_ma(&bench), 50, 0.1);
	order(&bench, "advance 1s");
	assert_true(charger(&bench).stalled);
	finish(&bench, 0);
}

static void the_input_limit_slows_the_timer(void **state)
{
	struct bench bench;

	start_charging(&bench, "pack main capacity=20Ah; load 3.75W");
	assert_float_equal(pack_ma(&bench), 250, 0.1);
	order(&bench, "advance 75490s");
	assert_false(charger(&bench).stalled);
	order(&bench, "advance 10s");
	assert_true(charger(&bench).stalled);
	finish(&bench, 0);
}

static void usb_limits_and_battery_support(void **state)
{
	struct bench bench;

	build_from_file(&bench, "mm3538", "charger main source=usb");
	assert_int_equal(get(&bench, 0x04), 0x60);
	assert_float_equal(pack_ma(&bench), -310, 0.1);
	order(&bench, "charger main ocd=high reset");
	assert_int_equal(charger(&bench).input_limit_ma, 475);
	SEND(&bench, MM3538, 0x03, 0x03);
	assert_false(charger(&bench).on_mains);
	order(&bench, "charger main source=adapter");
	assert_true(charger(&bench).on_mains);
	order(&bench, "supply voltage=6V");
	assert_int_equal(get(&bench, 0x04), 0x69);
	assert_false(charger(&bench).on_mains);
	finish(&bench, 0);
}

static void it_ends_and_renews_a_charge_beside_a_gauge(void **state)
{
	struct bench bench;

	start_charging(&bench, "pack main remove; add pack gauged charger=main cells=1 capacity=2Ah");
	SEND(&bench, MM3538, 0x01, 0x55);
	order(&bench, "advance 3h");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	assert_in_range(read_word(&bench, PACK, 0x09), 4090, 4100);
	order(&bench, "pack gauged charge=65%");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	order(&bench, "pack gauged charge=55%");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 500);
	finish(&bench, 0);
}

static void shorts_and_a_pointer_that_stays(void **state)
{
	struct bench bench;

	start_charging(&bench, "");
	order(&bench, "charger main iset_short=yes auto_increment=no");
	assert_int_equal(read_word(&bench, MM3538, 0x04), 0x6363);
	assert_float_equal(pack_ma(&bench), 0, 0);
	order(&bench, "charger main iset_short=no ilim_short=yes thermistor=none");
	assert_int_equal(get(&bench, 0x04), 0x05);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_starts_off_and_forgets),
		cmocka_unit_test(each_zone_has_its_own_settings),
		cmocka_unit_test(a_timer_fault_outlasts_the_alarm),
		cmocka_unit_test(the_input_limit_slows_the_timer),
		cmocka_unit_test(usb_limits_and_battery_support),
		cmocka_unit_test(it_ends_and_renews_a_charge_beside_a_gauge),
		cmocka_unit_test(shorts_and_a_pointer_that_stays),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
