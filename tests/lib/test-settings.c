/* Options and the values of settings. */
#include "driver/model.h"
#include "rig.h"

static void bad_values_are_refused_with_the_range(void **state)
{
	static const struct {
		const char *name, *text;
		int error;
		const char *part;
	} cases[] = {
		{ "charge_current_limit", "500 mA", -ERANGE, "612 mA to 6 A, or off" },
		{ "charge_current_limit", "0 A", -ERANGE, "charge stop" },
		{ "charge_current_limit", "0", -EINVAL, "charge stop" },
		{ "Input-Current-Limit", "21 A", -ERANGE, "612 mA to 20 A" },
		{ "input_current_limit", "off", -EINVAL, "612 mA to 20 A" },
		{ "charge_limit", "28", -EINVAL, "34.8 V" },
		{ "charge_limit", "101%", -ERANGE, "100" },
		{ "charge_limit", "80 mV", -ERANGE, "10 V" },
		{ "charge_limit", "35 V", -ERANGE, "34.8 V" },
		{ "charge_limit", "4.06 V/cell", -EAGAIN, "battery.cells" },
		{ "extended_address", "0x0c", -ERANGE, "reserves" },
		{ "extended_address", "0x80", -ERANGE, "0x01 to 0x7f" },
		{ "charge_limt", "80%", -ENOENT, "did you mean \"charge_limit\"" },
	};

	rig_start(SIM_DEFAULT_WORLD);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_fails(set(cases[i].name, cases[i].text), cases[i].error, cases[i].part);
	assert_int_equal(wire_count(""), 0);
}

static int fit_limit(int64_t voltage_mv)
{
	struct smbc_quantity value = { SMBC_UNIT_MV, voltage_mv };

	return smbc_charger_fit_setting(rig.charger, smbc_charger_find_setting(rig.charger, "charge_limit"),
					&value, rig.sample, &value);
}

static void voltage_must_suit_the_pack(void **state)
{
	rig_start(SIM_DEFAULT_WORLD);
	read_pack();
	assert_int_equal(fit_limit(28420), 0);
	assert_fails(fit_limit(20000), -ERANGE, "implausible");
	assert_fails(fit_limit(32000), 1, "29.4 V");
	assert_fails(fit_limit(27000), 1, "balance");

	rig_start(SIM_DEFAULT_WORLD "; pack main cells=5");
	read_pack();
	assert_fails(fit_limit(28420), -ERANGE, "implausible");
}

static void unfitted_values_are_not_written(void **state)
{
	rig_start(SIM_DEFAULT_WORLD);

	const struct smbc_setting *limit = smbc_charger_find_setting(rig.charger, "charge_limit");
	assert_fails(smbc_charger_write_setting(rig.charger, limit,
						&(struct smbc_quantity){ SMBC_UNIT_MV_PER_CELL, 4060 }),
		     -EINVAL, "per cell");
	assert_fails(
		smbc_charger_write_setting(rig.charger, limit, &(struct smbc_quantity){ SMBC_UNIT_MA, 50 }),
		-EINVAL, "unit");
	assert_int_equal(wire_count(""), 0);
}

static void bad_options_name_the_right_value(void **state)
{
	struct smbc_charger *charger = NULL;

	assert_int_equal(smbc_charger_new(smbc_model_find("PMM35"), &charger), 0);
	rig.charger = charger;
	assert_fails(smbc_charger_set_option(charger, "address", "18"), -ERANGE, "0x09");
	assert_fails(smbc_charger_set_option(charger, "battery.address", "0x16"), -ERANGE, "0x0b");
	assert_fails(smbc_charger_set_option(charger, "battery.cells", "seven"), -EINVAL, "1 to 32");
	assert_fails(smbc_charger_set_option(charger, "pec", "maybe"), -EINVAL, "auto, on or off");
	assert_fails(smbc_charger_set_option(charger, "adress", "9"), -ENOENT, "\"address\"");
	assert_fails(smbc_charger_set_mux(charger, "pca9544", 0xe0, 0), -ERANGE, "0x70");
	assert_fails(smbc_charger_set_mux(charger, "PCA9544A", 0x70, 4), -ERANGE, "0 to 3");
	assert_fails(smbc_charger_set_mux(charger, "pca9999", 0x70, 0), -ENOENT, "pca9548");
	assert_fails(smbc_charger_identify(charger), -ENOTCONN, "not attached");

	assert_int_equal(smbc_charger_check_options(charger), 0);
	option("battery.address", "9");
	assert_fails(smbc_charger_check_options(charger), -EINVAL, "0x09");
	smbc_charger_free(charger);
}

static void host_enforces_limits_that_a_charger_lacks(void **state)
{
	struct smbc_model model = { .name = "bare", .title = "bare charger", .abilities = SMBC_CAN_INHIBIT };
	struct smbc_charger *charger = NULL;

	assert_int_equal(smbc_charger_new(&model, &charger), 0);
	rig.charger = charger;

	const struct smbc_setting *setting = smbc_charger_find_setting(charger, "recharge_below");
	assert_non_null(setting);
	assert_int_equal(smbc_charger_setting_storage(charger, setting, NULL), SMBC_STORAGE_HOST);
	assert_fails(set("charge_limit", "80%"), -EOPNOTSUPP, "no register");

	model.abilities = 0;
	assert_fails(set("charge_limit", "80%"), -ENOENT, "cannot stop charging");
	smbc_charger_free(charger);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(bad_values_are_refused_with_the_range),
		RIG_TEST(voltage_must_suit_the_pack),
		RIG_TEST(unfitted_values_are_not_written),
		RIG_TEST(bad_options_name_the_right_value),
		RIG_TEST(host_enforces_limits_that_a_charger_lacks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
