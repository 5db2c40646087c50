/* The models "sbs" and "none", and packs without a gauge. */
#include "rig.h"

#define WORLD(keys)                                                       \
	"add bus 1; supply voltage=20V; add charger main model=sbs " keys \
	"; add pack main cells=4 broadcasts=yes"

static void test_status_and_inhibit_at_both_levels(void **state)
{
	static const char *const worlds[] = { WORLD("level=2 pec=no"), WORLD("level=3 pec=yes") };

	for (int level = 2; level <= 3; level++) {
		rig_start_model("sbs", worlds[level - 2]);
		read_charger();
		assert_int_equal(reading(SMBC_READING_CHARGER_LEVEL), level);
		assert_int_equal(reading(SMBC_READING_CHARGER_PEC), level == 3);
		assert_int_equal(reading(SMBC_READING_MAINS), 1);

		assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
		assert_int_equal(wire_count(level == 3 ? "12 12 03 00" : "12 12 01 00"), 1);
		sim_advance(rig.world, SIM_MINUTE);
		read_charger();
		assert_int_equal(reading(SMBC_READING_INHIBITED), 1);
		assert_true(pack_truth("main").current_ma < 1);

		assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
		sim_advance(rig.world, 10 * SIM_MINUTE);
		assert_true(pack_truth("main").current_ma > 500);
		order("mains off");
		assert_int_equal(smbc_charger_read_mains(rig.charger), 0);
	}
}

static void test_the_safety_signal(void **state)
{
	rig_start_model("sbs", WORLD("thermistor=under_range"));
	read_charger();
	assert_false(has_flag("thermistor-hot") || has_flag("thermistor-cold"));
	order("charger main thermistor=hot");
	read_charger();
	assert_true(has_flag("thermistor-hot"));
	order("charger main thermistor=cold");
	read_charger();
	assert_true(has_flag("thermistor-cold"));
	order("pack main remove");
	read_charger();
	assert_false(has_flag("thermistor-cold"));
	read_pack();
	assert_int_equal(reading(SMBC_READING_PRESENT), 0);
}

static void test_a_lookalike_is_never_written(void **state)
{
	static const char *const answers[] = { "nack", "zeros", "ones" };

	for (size_t i = 0; i < ARRAY_SIZE(answers); i++) {
		rig_start_model("sbs", "add bus 1");
		order("add charger main model=lookalike unknown_reads=%s", answers[i]);
		assert_fails(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE,
			     "not a standard smart charger");
		assert_int_equal(charger_truth("main").writes, 0);
	}
}

static void test_noise_is_no_outage(void **state)
{
	rig_start_model("sbs", WORLD("pec=no"));
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("fault flip bit=15 address=0x09 times=1");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 1);
	order("fault value value=0 address=0x09");
	assert_int_equal(smbc_charger_read_mains(rig.charger), -ENXIO);
}

static void test_a_pack_without_a_gauge(void **state)
{
	rig_start_model("sbs", WORLD(""));
	option("battery.gauge", "none");
	assert_int_equal(smbc_charger_check_options(rig.charger), 0);
	next_poll();
	assert_int_equal(reading(SMBC_READING_PRESENT), 1);
	assert_true(reading(SMBC_READING_ANSWERING) == UNKNOWN);
	assert_int_equal(wire_count("16"), 0);
	assert_false(smbc_charger_abilities(rig.charger) & SMBC_CAN_SHIP);
	assert_fails(set("charge_limit", "80%"), -EINVAL, "needs the pack's readings");

	option("battery.address", "0x0b");
	assert_fails(smbc_charger_check_options(rig.charger), -EINVAL, "has no address");
}

static void test_a_pack_alone(void **state)
{
	rig_start_model("none", "add bus 1; add pack main");
	next_poll();
	assert_true(reading(SMBC_READING_CURRENT_MA) < -500);
	assert_int_equal(wire_count("12"), 0);
	assert_int_equal(smbc_charger_abilities(rig.charger), 0);
	assert_null(smbc_charger_setting_at(rig.charger, 0));

	option("battery.gauge", "none");
	assert_fails(smbc_charger_check_options(rig.charger), -EINVAL, "nothing to read");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_status_and_inhibit_at_both_levels),
		RIG_TEST(test_the_safety_signal),
		RIG_TEST(test_a_lookalike_is_never_written),
		RIG_TEST(test_noise_is_no_outage),
		RIG_TEST(test_a_pack_without_a_gauge),
		RIG_TEST(test_a_pack_alone),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
