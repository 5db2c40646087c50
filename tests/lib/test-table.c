/* Models that exist only here: a table without callbacks, and a selector. */
#include "driver/table.h"
#include "rig.h"

/* A part of the BQ25710, so that its simulator model can judge the traffic. */
static const struct chip_table bare_table = {
	.identity = { { 0xff, 0x0089 } },
	.look_alikes = "try another",
	.fields = {
		[FIELD_MAINS] = FIELD_BITS(0x20, 15, 1),
		[FIELD_INHIBIT] = FIELD_BITS(0x12, 0, 1),
		[FIELD_LEARN] = FIELD_BITS(0x12, 5, 1),
		[FIELD_WATCHDOG] = FIELD_BITS(0x12, 13, 2),
		[FIELD_CHARGE_CURRENT] = { 0x14, 6, 7, 0, 64, 0, 8128, BY_CHARGE_RESISTOR },
		[FIELD_CHARGE_VOLTAGE] = { 0x15, 3, 12, 0, 8, 1024, 19200, 0 },
		[FIELD_INPUT_LIMIT] = { 0x3f, 8, 7, 0, 50, 50, 6350, BY_INPUT_RESISTOR },
	},
	.measurements = { { SMBC_READING_INPUT_LIMIT_MA, { 0x3f, 8, 7, 0, 50, 0, 0, BY_INPUT_RESISTOR } } },
	.watchdog_ms = { 0, 5000, 88000, 175000 },
	.resistors_mohm = { 10, 20 },
};

static const struct smbc_model bare_model = {
	.name = "bare",
	.title = "bare table",
	.address = 0x09,
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT | SMBC_CAN_OPEN_INPUT,
	TABLE_MODEL(&bare_table, "It is another chip."),
};

static struct smbc_charger *own_charger;
static size_t selected_bay;

static void start(const struct smbc_model *model, const char *orders)
{
	rig_start_world(orders, "1");
	assert_int_equal(smbc_charger_new(model, &own_charger), 0);
	rig.charger = own_charger;
	assert_int_equal(smbc_charger_attach(rig.charger, rig.bus), 0);
}

static int end(void **state)
{
	smbc_charger_free(own_charger);
	own_charger = NULL;
	return rig_teardown(state);
}

static void a_table_alone_makes_a_charger(void **state)
{
	start(&bare_model, "add bus 1; add charger main model=bq25710; add pack main cells=2");
	option("mode", "relay");
	option("sense_resistor", "20 mOhm");
	assert_int_equal(set("input_current_limit", "1010 mA"), 0);
	assert_null(smbc_charger_find_setting(rig.charger, "min_system_voltage"));
	assert_int_equal(smbc_charger_relay(rig.charger, 8403, 1000), 0);
	assert_int_equal(smbc_charger_inhibit(rig.charger, true), 0);
	assert_int_equal(smbc_charger_connect_input(rig.charger, false), 0);

	read_charger();
	assert_int_equal(reading(SMBC_READING_MAINS), 1);
	assert_int_equal(reading(SMBC_READING_INHIBITED), 1);
	assert_int_equal(reading(SMBC_READING_INPUT_CONNECTED), 0);
	assert_int_equal(reading(SMBC_READING_SETPOINT_VOLTAGE_MV), 8400);
	assert_int_equal(reading(SMBC_READING_SETPOINT_CURRENT_MA), 992);
	assert_int_equal(reading(SMBC_READING_INPUT_LIMIT_MA), 1000);

	assert_int_equal(smbc_charger_connect_input(rig.charger, true), 0);
	read_charger();
	assert_int_equal(reading(SMBC_READING_INPUT_CONNECTED), 1);
}

static int select_bay(struct smbc_charger *charger, size_t bay)
{
	selected_bay = bay;
	return bay == 2 ? charger_fail(charger, -EIO, "the selection did not take") : 0;
}

static void work_on_a_pack_selects_its_bay_first(void **state)
{
	static struct smbc_model selector;

	selector = *smbc_model_find("pmm35");
	selector.bays = 3;
	selector.select_bay = select_bay;
	start(&selector, SIM_DEFAULT_WORLD);

	assert_int_equal(smbc_charger_set_broadcasts(rig.charger, 1, true), 0);
	assert_int_equal(selected_bay, 1);
	assert_int_equal(smbc_charger_read_battery(rig.charger, 0, rig.sample), 0);
	assert_int_equal(selected_bay, 0);

	wire_clear();
	assert_fails(smbc_charger_ship_battery(rig.charger, 2), -EIO, "selection");
	assert_fails(smbc_charger_ship_battery(rig.charger, 3), -EINVAL, "no bay 3");
	assert_int_equal(selected_bay, 2);
	assert_int_equal(wire_count("16"), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(a_table_alone_makes_a_charger, end),
		cmocka_unit_test_teardown(work_on_a_pack_selects_its_bay_first, end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
