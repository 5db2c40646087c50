/* That the step-down chargers and the managers behave as their datasheets say, and tell a host's mistakes. */
#include "charger-bench.h"

#define MANAGER 0x0a

static void a_step_down_charger_is_suspended_by_its_watchdog(void **state)
{
	struct bench bench;

	build_from_file(&bench, "bq24725a", "pack main broadcasts=no");
	assert_int_equal(read_word(&bench, CHARGER, 0x12), 0xf912);
	assert_int_equal(write_word(&bench, CHARGER, 0x15, 12592), 0);
	assert_int_equal(write_word(&bench, CHARGER, 0x14, 1024), 0);
	order(&bench, "advance 174s");
	assert_int_equal((int)pack_ma(&bench), 1024);
	order(&bench, "advance 2s");
	assert_int_equal((int)pack_ma(&bench), 0);
	assert_int_equal(read_word(&bench, CHARGER, 0x14), 1024);
	assert_int_equal(write_word(&bench, CHARGER, 0x15, 12592), 0);
	assert_int_equal((int)pack_ma(&bench), 1024);

	assert_int_equal(write_word(&bench, CHARGER, 0x14, 64), 0);
	expect_breach(&bench, "invalid write");
	assert_int_equal(write_word(&bench, CHARGER, 0x14, 8000), 0);
	expect_breach(&bench, "above the pack's request");
	assert_int_equal(write_word(&bench, CHARGER, 0x12, 0x0001), 0);
	expect_breach(&bench, "watchdog was switched off");

	order(&bench, "mains off");
	assert_true(read_word(&bench, CHARGER, 0x12) < 0);
	order(&bench, "mains on; advance 200ms");
	assert_int_equal(read_word(&bench, CHARGER, 0x12), 0xf912);
	assert_int_equal(read_word(&bench, CHARGER, 0x15), 0);
	finish(&bench, 0);
}

static void learn_mode_has_a_floor_only_with_a_charge_voltage(void **state)
{
	struct bench bench;

	build_from_file(&bench, "bq24735", "pack main broadcasts=no; charger main 0x15=0 0x12=0xf942");
	order(&bench, "pack main remove");
	assert_true(charger(&bench).input_open);
	order(&bench, "charger main 0x15=12592");
	assert_false(charger(&bench).input_open);
	finish(&bench, 0);
}

static void a_manager_puts_one_pack_on_the_bus(void **state)
{
	struct bench bench;

	build_from_file(&bench, "ltc1760", "pack main-1 serial=11; pack main-2 serial=22");
	assert_int_equal(read_word(&bench, MANAGER, 0x04), 0x0083);
	assert_int_equal(read_word(&bench, MANAGER, 0x3c), 0x0101);
	assert_true(read_word(&bench, CHARGER, 0x13) < 0);
	assert_int_equal(write_word(&bench, MANAGER, 0x01, 0x2000), 0);
	assert_int_equal(write_word(&bench, MANAGER, 0x01, 0x3000), 0);
	assert_int_equal(read_word(&bench, MANAGER, 0x01), 0x2033);
	assert_int_equal(read_word(&bench, PACK, 0x1c), 22);
	order(&bench, "charger main rival_in=1");
	assert_int_equal(read_word(&bench, PACK, 0x1c), 11);

	assert_int_equal(write_word(&bench, MANAGER, 0x02, 0x0240), 0);
	expect_breach(&bench, "calibration");
	assert_int_equal(read_word(&bench, MANAGER, 0x01), 0x1203);
	assert_int_equal(write_word(&bench, MANAGER, 0x3c, 0x8000), 0);
	expect_breach(&bench, "power-off");
	assert_false(sim_power(bench.world).load_powered);
	finish(&bench, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_step_down_charger_is_suspended_by_its_watchdog),
		cmocka_unit_test(learn_mode_has_a_floor_only_with_a_charge_voltage),
		cmocka_unit_test(a_manager_puts_one_pack_on_the_bus),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
