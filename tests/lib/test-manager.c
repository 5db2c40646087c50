/* The LTC1760 and the standard's other managers: above all, that nothing reaches the wrong pack. */
#include <stdio.h>

#include <smbcharger/inspect.h>

#include "rig.h"

#define TWO_PACKS                                                   \
	"add pack a charger=main %s cells=4 serial=11 charge=30%%;" \
	"add pack b charger=main %s cells=4 serial=22 charge=90%%"

static void start(const char *model, const char *keys, const char *gauge)
{
	char orders[512], pack[32];

	snprintf(pack, sizeof(pack), "model=%s", gauge);
	snprintf(orders, sizeof(orders), "add bus 1; add charger main model=%s %s;" TWO_PACKS, model, keys,
		 pack, pack);
	rig_start_model(model, orders);
	option("battery.gauge", gauge);
}

static void read_bay(size_t bay)
{
	assert_int_equal(smbc_charger_read_battery(rig.charger, bay, rig.sample), 0);
}

static void pass(unsigned seconds)
{
	sim_advance(rig.world, seconds * SIM_SECOND);
}

static void each_bay_has_its_own_pack(void **state)
{
	start("sbs-manager", "bays=3 reselection=refused selects_empty=no", "sbs");
	order("pack b pec=no capacity_mode=10mwh");
	for (int poll = 0; poll < 3; poll++) {
		read_bay(0);
		assert_int_equal(reading(SMBC_READING_SERIAL), 11);
		assert_int_equal(reading(SMBC_READING_BATTERY_PEC), 1);
		assert_true(has_flag("charging") && !has_flag("feeding"));
		read_bay(1);
		read_bay(1);
		assert_int_equal(reading(SMBC_READING_SERIAL), 22);
		assert_int_equal(reading(SMBC_READING_BATTERY_PEC), 0);
	}

	/* The second pack is still on the bus, and must not pass for one in the empty or the missing bay. */
	wire_clear();
	for (size_t bay = 2; bay < 4; bay++) {
		read_bay(bay);
		assert_int_equal(reading(SMBC_READING_PRESENT), 0);
		assert_int_equal(reading(SMBC_READING_SERIAL), UNKNOWN);
		assert_int_equal(smbc_charger_set_broadcasts(rig.charger, bay, false), -ENXIO);
	}
	assert_int_equal(wire_count("16"), 0);

	order("mains off");
	assert_int_equal(smbc_charger_read_mains(rig.charger), 0);
	read_bay(1);
	assert_true(has_flag("feeding") && !has_flag("charging"));
	read_bay(0);
	assert_false(has_flag("feeding"));
}

static void no_reading_is_another_pack_s_wherever_the_selection_moves(void **state)
{
	for (unsigned warm = 0; warm < 2; warm++) {
		for (unsigned at = 1; at < (warm ? 45U : 110U); at++) {
			start("ltc1760", "", "bq40z50");
			if (warm)
				read_bay(0);
			order("charger main rival_in=%u", at);
			/* The second read would show what the first had wrongly remembered. */
			for (int poll = 0; poll < 2; poll++) {
				read_bay(0);
				assert_int_equal(reading(SMBC_READING_SERIAL), 11);
				assert_int_equal(reading(SMBC_READING_CHARGE_PERCENT), 30);
				assert_int_equal(reading(SMBC_READING_ABSOLUTE_CHARGE_PERCENT), 30);
			}
		}
	}
}

static void no_other_pack_is_shipped_wherever_the_selection_moves(void **state)
{
	unsigned shipped = 0, refused = 0;

	for (unsigned at = 1; at < 45; at++) {
		start("ltc1760", "poll=1min", "bq40z50");
		read_bay(0);
		order("charger main rival_in=%u", at);

		int r = smbc_charger_ship_battery(rig.charger, 0);
		assert_false(pack_truth("b").shipping_pending);
		assert_true(r < 0 || pack_truth("a").shipping_pending);
		shipped += r == 0;
		refused += r == -EAGAIN;
	}
	assert_true(shipped > 0 && refused > 0);
}

static void a_selection_that_does_not_hold_is_an_error(void **state)
{
	start("ltc1760", "", "sbs");
	order("fault drop address=0x0a");
	assert_fails(smbc_charger_read_battery(rig.charger, 1, rig.sample), -EAGAIN, "pack 2 selected");
	order("fault clear; fault nack address=0x0a");
	assert_int_equal(smbc_charger_read_battery(rig.charger, 0, rig.sample), -ENXIO);
}

static void the_inhibit_is_shared_and_its_end_wakes_a_shipped_pack(void **state)
{
	start("ltc1760", "", "bq40z50");
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	read_charger();
	assert_int_equal(reading(SMBC_READING_INHIBITED), 1);
	assert_true(pack_truth("a").current_ma < 1 && pack_truth("b").current_ma < 1);

	assert_int_equal(smbc_charger_ship_battery(rig.charger, 1), 0);
	pass(30);
	read_bay(0);
	read_bay(1);
	assert_int_equal(reading(SMBC_READING_PRESENT), 1);
	assert_int_equal(reading(SMBC_READING_ANSWERING), 0);
	assert_false(pack_truth("a").shipped);

	assert_int_equal(smbc_charger_reset(rig.charger), 0);
	pass(30);
	assert_true(pack_truth("b").shipped);
	assert_int_equal(smbc_charger_inhibit(rig.charger, false), 0);
	pass(30);
	assert_true(pack_truth("b").current_ma > 100);

	order("charger main mode_pin=yes");
	assert_fails(smbc_charger_inhibit(rig.charger, false), -EIO, "MODE");
}

static void faults_and_turbo(void **state)
{
	start("ltc1760", "", "sbs");
	order("pack b charge=30%%");
	pass(2);

	double shared_ma = pack_truth("a").current_ma;
	assert_int_equal(set("turbo", "on"), 0);
	assert_string_equal(get("turbo"), "on");
	assert_true(pack_truth("a").current_ma > shared_ma * 1.5);

	order("charger main calibrating=2");
	read_charger();
	assert_true(has_flag("calibrating"));
	assert_int_equal(smbc_charger_reset(rig.charger), 0);
	assert_false(charger_truth("main").input_open);
	assert_int_equal(smbc_charger_connect_input(rig.charger, false), -EOPNOTSUPP);

	order("charger main power_not_good=yes");
	read_charger();
	assert_true(has_flag("power-not-good") && !has_flag("calibrating"));
}

static void another_chip_gets_no_write(void **state)
{
	static const char *const boards[][2] = {
		{ "ltc1760", "sbs-manager" },
		{ "ltc1760", "sbs-manager bays=2" },
		{ "sbs-manager", "sbs-manager info=0x0023" },
		{ "sbs-manager", "sbs-manager info=0xffff" },
	};
	char orders[256];

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		snprintf(orders, sizeof(orders), "add bus 1; add charger main model=%s;" TWO_PACKS,
			 boards[i][1], "", "");
		rig_start_model(boards[i][0], orders);
		assert_fails(smbc_charger_read_battery(rig.charger, 1, rig.sample), -EMEDIUMTYPE,
			     "Is my charger supported?");
		assert_int_equal(smbc_charger_inhibit(rig.charger, true), -EMEDIUMTYPE);
		assert_int_equal(smbc_charger_reset(rig.charger), -EMEDIUMTYPE);
		assert_int_equal(charger_truth("main").writes, 0);
	}
}

static void note_serial(const struct smbc_register *item, void *serials)
{
	if (strcmp(item->name, "SerialNumber") == 0)
		((unsigned *)serials)[item->bay] = item->bytes[0];
}

static void a_dump_has_every_pack(void **state)
{
	unsigned serials[SMBC_MAX_BAYS] = { 0 };

	start("sbs-manager", "rival_in=20", "sbs");
	assert_int_equal(smbc_charger_dump(rig.charger, note_serial, serials), 0);
	assert_memory_equal(serials, ((unsigned[]){ 11, 22, 0, 0 }), sizeof(serials));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(each_bay_has_its_own_pack),
		RIG_TEST(no_reading_is_another_pack_s_wherever_the_selection_moves),
		RIG_TEST(no_other_pack_is_shipped_wherever_the_selection_moves),
		RIG_TEST(a_selection_that_does_not_hold_is_an_error),
		RIG_TEST(the_inhibit_is_shared_and_its_end_wakes_a_shipped_pack),
		RIG_TEST(faults_and_turbo),
		RIG_TEST(another_chip_gets_no_write),
		RIG_TEST(a_dump_has_every_pack),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
