/* Packs that are worn or switched off, and gauges that mislead. */
#include "bench.h"

#define TI_WORLD "add bus 1; add pack main model=bq40z50 cells=4; load 0W; mains off"

enum {
	TERMINATE_CHARGE = 0x4000,
	TERMINATE_DISCHARGE = 0x0800,
	FULLY_DISCHARGED = 0x0010,
};

static int alarms(struct bench *bench)
{
	return read_word(bench, PACK, 0x16) & (TERMINATE_CHARGE | TERMINATE_DISCHARGE | FULLY_DISCHARGED);
}

/* The lower half of a BQ40Z50's SafetyStatus. */
static int safety(struct bench *bench)
{
	uint8_t command = 0x23;
	uint8_t reply[3] = { 0 };
	struct i2c_msg msgs[] = { { PACK, 0, 1, &command }, { PACK, I2C_M_RD, sizeof(reply), reply } };

	write_word(bench, PACK, 0x00, 0x0051);
	assert_int_equal(sim_transfer(bench->world, 1, msgs, 2), 2);
	return reply[1] | reply[2] << 8;
}

static void a_weak_cell_warns_and_then_opens_the_switch(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; load 0W; mains off; pack main charge=25% weak_cell=15%");
	assert_int_equal(read_word(&bench, PACK, 0x09), 6 * 3600 + 3450);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 25);
	assert_float_equal(pack(&bench, "main").usable_mah, 520, 0.01);
	order(&bench, "pack main charge=13.5%");
	assert_float_equal(pack(&bench, "main").lowest_cell_mv, 2750, 0.01);

	/* Only the load takes the cell below 3000 mV. */
	order(&bench, "pack main charge=15.1%");
	assert_int_equal(alarms(&bench), 0);
	assert_false(pack(&bench, "main").says_stop);
	order(&bench, "load 30W");
	assert_int_equal(alarms(&bench), TERMINATE_DISCHARGE | FULLY_DISCHARGED);
	assert_true(pack(&bench, "main").says_stop && sim_power(bench.world).load_powered);

	order(&bench, "pack main self_discharge=0mA charge=15.13%; advance 1h");
	assert_false(sim_power(bench.world).load_powered);
	assert_float_equal(pack(&bench, "main").charge_percent, 12, 1e-4);
	assert_float_equal(pack(&bench, "main").usable_mah, 0, 0);

	order(&bench, "mains on; advance 4h");
	assert_int_equal(alarms(&bench), 0);
	assert_true(pack(&bench, "main").can_discharge);
	assert_int_equal(read_word(&bench, PACK, 0x0d), 100);
	assert_int_equal(read_word(&bench, PACK, 0x0a), 0);
	finish(&bench, 0);
}

static void a_worn_pack_falls_without_warning(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; mains off; pack main self_discharge=0mA falls_at=19% charge=25%");
	assert_float_equal(pack(&bench, "main").open_mv, 7 * 3600, 0.01);
	order(&bench, "pack main charge=22%");
	assert_float_equal(pack(&bench, "main").open_mv, 7 * 3300, 0.01);
	assert_float_equal(pack(&bench, "main").usable_mah, 120, 0.01);
	order(&bench, "pack main charge=19.05%");
	assert_true(pack(&bench, "main").lowest_cell_mv < 3000);
	assert_int_equal(alarms(&bench), 0);
	order(&bench, "advance 1min");
	assert_false(sim_power(bench.world).load_powered);
	assert_float_equal(pack(&bench, "main").charge_percent, 19, 1e-4);
	assert_int_equal(alarms(&bench), TERMINATE_DISCHARGE);
	assert_int_equal(read_word(&bench, PACK, 0x09), 7 * 3000);
	finish(&bench, 0);
}

static void an_open_switch_takes_charge_but_gives_none(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; pack main switch=off; advance 10s");
	assert_int_equal(read_word(&bench, PACK, 0x0a), 2000);
	assert_int_equal(alarms(&bench), TERMINATE_DISCHARGE);
	order(&bench, "pack main switch=silent; mains off");
	assert_int_equal(alarms(&bench), 0);
	assert_false(sim_power(bench.world).load_powered);
	order(&bench, "pack main switch=on");
	assert_true(sim_power(bench.world).load_powered);
	finish(&bench, 0);
}

static void alarms_follow_the_state_only_when_asked(void **state)
{
	static const struct {
		const char *keys;
		int alarms;
		bool conducts;
	} cases[] = {
		{ "charge=50%", 0, true },
		{ "charge=100%", TERMINATE_CHARGE, true },
		{ "temperature=-1C", TERMINATE_CHARGE, true },
		{ "temperature=60C", TERMINATE_CHARGE, true },
		{ "temperature=61C", TERMINATE_CHARGE | TERMINATE_DISCHARGE, false },
		{ "charge=0.1%", TERMINATE_DISCHARGE, true },
	};
	struct bench bench;

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		build(&bench, SIM_DEFAULT_WORLD "; mains off");
		assert_int_equal(sim_orderf(bench.world, "pack main %s", cases[i].keys), 0);
		assert_int_equal(alarms(&bench), 0);
		assert_true(sim_power(bench.world).load_powered);
		order(&bench, "pack main alarms=yes");
		assert_int_equal(alarms(&bench), cases[i].alarms);
		assert_int_equal(sim_power(bench.world).load_powered, cases[i].conducts);
		finish(&bench, 0);
	}
}

static void a_gauge_is_off_by_an_offset_or_a_sign(void **state)
{
	struct bench bench;

	build(&bench, SIM_DEFAULT_WORLD "; pack main charge=50% gauge_offset=+15%");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 65);
	assert_int_equal(read_word(&bench, PACK, 0x0f), 2600);
	order(&bench, "pack main charge=90%");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 100);
	order(&bench, "pack main charge=10% gauge_offset=-15%");
	assert_int_equal(read_word(&bench, PACK, 0x0d), 0);
	assert_float_equal(pack(&bench, "main").usable_mah, 400, 0.01);

	order(&bench, "pack main current_sign=reversed; advance 10min");
	assert_int_equal((int16_t)read_word(&bench, PACK, 0x0a), -2000);
	assert_int_equal((int16_t)read_word(&bench, PACK, 0x0b), -2000);
	assert_float_equal(pack(&bench, "main").current_ma, 2000, 0.01);
	finish(&bench, 0);
}

static void a_ti_gauge_shows_the_cell_and_the_reason(void **state)
{
	struct bench bench;

	build(&bench, TI_WORLD "; pack main charge=25% weak_cell=15%");
	assert_int_equal(read_word(&bench, PACK, 0x3f), 3600);
	assert_int_equal(read_word(&bench, PACK, 0x3c), 3450);
	assert_int_equal(read_word(&bench, PACK, 0x00), 0x0307);
	assert_int_equal(safety(&bench), 0);
	order(&bench, "pack main charge=12%");
	assert_int_equal(read_word(&bench, PACK, 0x3c), 2500);
	assert_int_equal(read_word(&bench, PACK, 0x00), 0x2b05);
	assert_int_equal(safety(&bench), 0x0001);
	order(&bench, "pack main charge=50% switch=silent");
	assert_int_equal(read_word(&bench, PACK, 0x00), 0x2305);
	order(&bench, "pack main switch=on alarms=yes temperature=61C");
	assert_int_equal(safety(&bench), 0x3000);
	finish(&bench, 0);
}

static void an_open_pres_pin_looks_like_a_failure(void **state)
{
	struct bench bench;

	build(&bench, TI_WORLD "; pack main pres=open");
	assert_int_equal(read_word(&bench, PACK, 0x16), 0x48c0);
	assert_int_equal(read_word(&bench, PACK, 0x00), 0x6300);
	assert_int_equal(pack(&bench, "main").requested_ma, 0);
	assert_false(sim_power(bench.world).load_powered);
	order(&bench, "pack main pres=low");
	assert_int_equal(alarms(&bench), 0);
	assert_true(sim_power(bench.world).load_powered);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_weak_cell_warns_and_then_opens_the_switch),
		cmocka_unit_test(a_worn_pack_falls_without_warning),
		cmocka_unit_test(an_open_switch_takes_charge_but_gives_none),
		cmocka_unit_test(alarms_follow_the_state_only_when_asked),
		cmocka_unit_test(a_gauge_is_off_by_an_offset_or_a_sign),
		cmocka_unit_test(a_ti_gauge_shows_the_cell_and_the_reason),
		cmocka_unit_test(an_open_pres_pin_looks_like_a_failure),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
