/* The PMM35, the pack and the power path against their documents. */
#include "bench.h"

#include <math.h>

static void store(struct bench *bench, int address, uint8_t command, uint16_t value)
{
	assert_int_equal(write_word(bench, address, command, value), 0);
	order(bench, "advance 20ms");
}

static void send_shipping_pair(struct bench *bench)
{
	assert_int_equal(write_word(bench, PACK, 0x00, 0x0010), 0);
	assert_int_equal(write_word(bench, PACK, 0x00, 0x0010), 0);
}

static void worked_examples_appear_on_the_wire(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " charge=100%; charger main rounding=example");
	order(&bench, "supply voltage=18.75V; load 44.0625W");
	read_word(&bench, CHARGER, 0x3e);
	assert_string_equal(bench.wire, "12 3E 13 3E 49");
	read_word(&bench, EXTENDED, 0x65);
	assert_string_equal(bench.wire, "66 65 67 2E 09");
	store(&bench, EXTENDED, 0x60, 2000);
	assert_string_equal(bench.wire, "66 60 D0 07");
	read_word(&bench, EXTENDED, 0x60);
	assert_string_equal(bench.wire, "66 60 67 87 07");
	sim_ioctl(bench.file, I2C_PEC, 1);
	read_word(&bench, PACK, 0x1a);
	assert_string_equal(bench.wire, "16 1A 17 31 00 DA");
	write_word(&bench, PACK, 0x00, 0x0010);
	assert_string_equal(bench.wire, "16 00 10 00 44");
	finish(&bench, 0);
}

static void limits_round_by_the_chosen_reading(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD);
	store(&bench, EXTENDED, 0x60, 2000);
	assert_int_equal(read_word(&bench, EXTENDED, 0x60), 1968);
	store(&bench, EXTENDED, 0x60, 100);
	assert_int_equal(read_word(&bench, EXTENDED, 0x60), 612);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 612);
	order(&bench, "charger main rounding=nearest input_step=612mA");
	store(&bench, EXTENDED, 0x60, 2000);
	assert_int_equal(read_word(&bench, EXTENDED, 0x60), 2016);
	store(&bench, CHARGER, 0x3f, 1800);
	assert_int_equal(read_word(&bench, CHARGER, 0x3f), 1836);
	assert_true(fabs(charger(&bench).input_ma - 1836) < 1);
	assert_int_equal(charger(&bench).flash_writes, 4);
	finish(&bench, 0);
}

static void each_rule_gives_a_breach(void **state)
{
	static const uint16_t writes[][3] = {
		{ CHARGER, 0x14, 1000 }, { CHARGER, 0x13, 0 },    { CHARGER, 0x12, 0x10 },
		{ CHARGER, 0x60, 0 },    { CHARGER, 0x3c, 0x0b }, { EXTENDED, 0x66, 1 },
		{ EXTENDED, 0x68, 0 },   { PACK, 0x00, 0x001d },  { PACK, 0x18, 0 },
		{ PACK, 0x44, 0 },
	};
	struct bench bench;

	for (size_t i = 0; i < sizeof(writes) / sizeof(writes[0]); i++) {
		build(&bench, SIM_DEFAULT_WORLD);
		write_word(&bench, writes[i][0], writes[i][1], writes[i][2]);
		finish(&bench, 1);
	}
	build(&bench, SIM_DEFAULT_WORLD);
	write_word(&bench, EXTENDED, 0x61, 80);
	order(&bench, "advance 19.9ms");
	assert_int_equal(read_word(&bench, CHARGER, 0x13), -ENXIO);
	finish(&bench, 1);

	build(&bench, "add bus 1; add charger main model=lookalike");
	assert_int_equal(read_word(&bench, CHARGER, 0xfe), 0x0040);
	write_word(&bench, CHARGER, 0x12, 3);
	finish(&bench, 1);
}

static void the_inhibit_is_volatile(void **state)
{
	static const char *const wipes[] = {
		"charger main reset; advance 1s",
		"pack main remove insert",
		"charger main inhibit_survives_outage=no; mains off; mains on",
	};
	struct bench bench;

	for (size_t i = 0; i < sizeof(wipes) / sizeof(wipes[0]); i++) {
		build(&bench, SIM_DEFAULT_WORLD);
		store(&bench, CHARGER, 0x12, 3);
		assert_int_equal(read_word(&bench, CHARGER, 0x13), 0xc033);
		assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
		order(&bench, wipes[i]);
		assert_int_equal(read_word(&bench, CHARGER, 0x13), 0xc032);
		finish(&bench, 0);
	}
}

static void mains_takes_over_after_four_seconds(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; mains off; advance 1min; mains on; advance 3.9s");
	assert_true(pack(&bench, "main").current_ma < -1000);
	order(&bench, "advance 0.1s");
	assert_true(pack(&bench, "main").current_ma > 1000);
	assert_false(sim_power(bench.world).ever_lost_power);
	order(&bench, "mains off; advance 4h");
	assert_false(sim_power(bench.world).load_powered);
	assert_int_equal(read_word(&bench, CHARGER, 0x13), -ENXIO);
	order(&bench, "mains on; advance 5s");
	assert_int_equal(sim_power(bench.world).power_on_edges, 1);
	finish(&bench, 0);
}

static void the_fuller_pack_carries_the_load_unless_bypassed(void **state)
{
	struct bench bench;

	build(&bench, "add bus 1; add bus 2; add charger a; add charger b on=2; add pack a charge=90%;"
		      "add pack b charge=60%; charger a input_open=yes; charger b input_open=yes");
	assert_true(pack(&bench, "a").current_ma < -1000 && pack(&bench, "b").current_ma == 0);
	order(&bench, "advance 3h");
	assert_true(fabs(pack(&bench, "a").current_ma - pack(&bench, "b").current_ma) < 20);
	order(&bench, "supply bypass=yes");
	assert_true(pack(&bench, "a").current_ma == 0 && sim_power(bench.world).load_on_mains);
	finish(&bench, 0);
}

static void shipping_waits_for_the_charger_to_stop(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " timer=5h ship_delays=ti; charger main break_pairs=1");
	send_shipping_pair(&bench);
	assert_false(pack(&bench, "main").shipping_pending);
	read_word(&bench, PACK, 0x09);
	send_shipping_pair(&bench);
	order(&bench, "advance 1min");
	assert_true(pack(&bench, "main").shipping_pending);
	store(&bench, CHARGER, 0x12, 3);
	assert_int_equal(read_word(&bench, PACK, 0x09), -ENXIO);
	assert_int_equal(pack(&bench, "main").charge_timer_us, 0);
	store(&bench, CHARGER, 0x12, 2);
	order(&bench, "advance 10s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 2000);
	finish(&bench, 0);
}

static void the_charge_timer_strikes_after_two_to_five_years(void **state)
{
	static const char *const limits[] = {
		"charger main charge_limit=0",
		"charger main charge_limit=80",
		"charger main charge_limit=80 recharge_threshold=70",
	};
	struct bench bench;

	for (size_t i = 0; i < sizeof(limits) / sizeof(limits[0]); i++) {
		unsigned days = 0;

		build(&bench, SIM_DEFAULT_WORLD);
		order(&bench, limits[i]);
		for (; days < 6 * 365 && !pack(&bench, "main").timed_out; days++)
			sim_advance(bench.world, SIM_DAY);
		print_message("%s: %u days\n", limits[i], days);
		assert_in_range(days, 2 * 365, 5 * 365);
		finish(&bench, 0);
	}
}

static void both_readings_of_the_timer_reset(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " timer=18h; mains off; advance 0.9s");
	assert_true(pack(&bench, "main").timed_out);
	order(&bench, "advance 0.1s");
	assert_false(pack(&bench, "main").timed_out);
	order(&bench, "pack main timer=18h timer_reset=charge; advance 5s");
	assert_true(pack(&bench, "main").timed_out);
	order(&bench, "advance 3s");
	assert_false(pack(&bench, "main").timed_out);
	finish(&bench, 0);
}

static double charge_after_110_minutes(uint64_t step_us)
{
	struct bench bench;
	double percent;

	build(&bench, SIM_DEFAULT_WORLD " charge=10%");
	while (sim_now_us(bench.world) < 110 * SIM_MINUTE)
		sim_advance(bench.world, step_us);
	percent = pack(&bench, "main").charge_percent;
	assert_in_range(read_word(&bench, PACK, 0x0a), 250, 1500);
	assert_in_range(read_word(&bench, PACK, 0x09), 29390, 29400);
	finish(&bench, 0);
	return percent;
}

static void the_step_size_does_not_matter(void **state)
{
	assert_true(fabs(charge_after_110_minutes(100 * SIM_MS) -
			 charge_after_110_minutes(110 * SIM_MINUTE)) < 0.1);
}

static void units_and_scales(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " capacity_mode=10mwh");
	assert_int_equal(read_word(&bench, PACK, 0x18), 10080);
	order(&bench, "pack main vscale=2 ipscale=1");
	assert_int_equal(read_word(&bench, PACK, 0x18), 1008);
	order(&bench, "pack main capacity_mode=mah vscale=1 ipscale=1 health=50% pec=no");
	assert_int_equal(read_word(&bench, PACK, 0x1a), 0x1121);
	assert_int_equal(read_word(&bench, PACK, 0x10), 200);
	assert_int_equal(read_word(&bench, PACK, 0x19), 2520);
	assert_int_equal(read_word(&bench, PACK, 0x15), 29400);
	order(&bench, "pack main frozen=yes; pack main charge=5%");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 80);
	finish(&bench, 0);
}

static void a_pack_from_a_file(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " file=\"" TEST_DIR "/pack.json\"");
	assert_int_equal(read_word(&bench, PACK, 0x09), 11875);
	assert_int_equal(read_word(&bench, PACK, 0x22), 0x4c04);
	assert_int_equal(read_word(&bench, PACK, 0x0d), -EIO);
	assert_true(sim_order(bench.world, "pack main file=\"" TEST_DIR "/bench.h\"") < 0);
	assert_int_equal(read_word(&bench, PACK, 0x09), 11875);
	finish(&bench, 0);
}

static void level_2_and_low_power(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD " charge=20%");
	store(&bench, CHARGER, 0x12, 0);
	store(&bench, CHARGER, 0x14, 1000);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 1000);
	order(&bench, "advance 210s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	order(&bench, "pack main broadcasts=yes; advance 10min");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 2000);
	order(&bench, "mains off; load 0W");
	store(&bench, EXTENDED, 0x67, 1);
	assert_int_equal(read_word(&bench, CHARGER, 0x11), -ENXIO);
	order(&bench, "load 5W; advance 1s");
	assert_int_equal(read_word(&bench, CHARGER, 0x11), 3);
	finish(&bench, 0);
}

static void a_host_setpoint_below_the_floor_charges_at_the_floor(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; pack main request_current=300mA; advance 10s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 300);
	order(&bench, "pack main request_current=2A; charger main polling=no");
	write_word(&bench, CHARGER, 0x14, 612);
	write_word(&bench, CHARGER, 0x14, 0);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	assert_int_equal(sim_breach_count(bench.world), 0);

	write_word(&bench, CHARGER, 0x14, 611);
	write_word(&bench, CHARGER, 0x14, 100);
	assert_int_equal(sim_breach_count(bench.world), 2);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 612);

	order(&bench, "clear breaches; charger main current_floor=0mA");
	write_word(&bench, CHARGER, 0x14, 100);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 100);

	/* A broadcast is not the host's. */
	order(&bench, "charger main current_floor=612mA; pack main request_current=200mA broadcasts=yes; "
		      "advance 11s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 200);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(worked_examples_appear_on_the_wire),
		cmocka_unit_test(limits_round_by_the_chosen_reading),
		cmocka_unit_test(each_rule_gives_a_breach),
		cmocka_unit_test(the_inhibit_is_volatile),
		cmocka_unit_test(mains_takes_over_after_four_seconds),
		cmocka_unit_test(the_fuller_pack_carries_the_load_unless_bypassed),
		cmocka_unit_test(shipping_waits_for_the_charger_to_stop),
		cmocka_unit_test(the_charge_timer_strikes_after_two_to_five_years),
		cmocka_unit_test(both_readings_of_the_timer_reset),
		cmocka_unit_test(the_step_size_does_not_matter),
		cmocka_unit_test(units_and_scales),
		cmocka_unit_test(a_pack_from_a_file),
		cmocka_unit_test(level_2_and_low_power),
		cmocka_unit_test(a_host_setpoint_below_the_floor_charges_at_the_floor),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
