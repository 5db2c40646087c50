#include <stdio.h>

#include "support.h"

#define MUX(type, address, channel) \
	"mux = { type = \"" #type "\"; address = " #address "; channel = " #channel "; }; "
#define TWO(left, right) "chargers = ({ " left " },\n{ " right " });"
#define SHARING(supply, left, right)                                \
	"chargers = ({ " PMM35("left", 1) " " left " },\n{ " PMM35( \
		"right", 2) " " right " });\nsupply = { current = \"" supply "\"; };"
#define INPUT(limit) "input_current_limit = \"" limit "\";"

static void reads_a_charger(void **state)
{
	struct config *config = parse_valid(ONE_PMM35(MUX(
		PCA9544A, 0x71,
		3) "charge_limit = \"80%\"; battery = { cells = 0x07; max_discharge_current = \"10 A\"; };"));
	const struct charger_config *charger = &config->chargers[0];
	struct smbc_charger *instance = NULL;

	assert_int_equal(config->charger_count, 1);
	assert_string_equal(charger->name, "left");
	assert_string_equal(smbc_model_name(charger->model), "pmm35");
	assert_string_equal(charger->bus, "/dev/i2c-1");
	assert_string_equal(charger->mux_type, "pca9544");
	assert_int_equal(charger->mux_address, 0x71);
	assert_int_equal(charger->mux_channel, 3);
	assert_int_equal(charger->max_discharge_ma, 10000);
	assert_int_equal(charger->option_count, 1);
	assert_string_equal(charger->options[0].name, "battery.cells");
	assert_string_equal(charger->options[0].value, "7");
	assert_int_equal(charger->setting_count, 1);
	assert_string_equal(smbc_setting_name(charger->settings[0].setting), "charge_limit");
	assert_int_equal(charger->settings[0].value.unit, SMBC_UNIT_PERCENT);
	assert_int_equal(charger->settings[0].value.value, 80);

	struct smbc_quantity volts = { 0 };

	assert_int_equal(charger_config_instantiate(charger, &instance), 0);
	assert_true(smbc_charger_fit_setting(instance, charger->settings[0].setting,
					     &(struct smbc_quantity){ SMBC_UNIT_MV_PER_CELL, 4060 }, NULL,
					     &volts) >= 0);
	assert_int_equal(volts.value, 7 * 4060);
	smbc_charger_free(instance);
	config_free(config);
}

static void refuses_bad_common_keys(void **state)
{
	static const struct refusal refusals[] = {
		{ "chargers = { " PMM35("left", 1) "};", "expected a list" },
		{ "chargers = (\n\"left\"\n);", "test.conf:2: chargers: expected a group" },
		{ "chargers = (\n{ model = \"pmm35\";\n bus = 1; });",
		  "test.conf:2: this charger has no name" },
		{ "chargers = ({ name = \"left\"; bus = 1; });", "has no model" },
		{ "chargers = ({ name = \"left\"; model = \"pmm35\"; });", "has no bus" },
		{ "chargers = ({ name = \"left\"; model = \"pmm53\"; bus = 1; });",
		  "did you mean \"pmm35\"?" },
		{ "chargers = ({ name = \"left\"; model = \"bq-25713\"; bus = 1; });",
		  "did you mean \"bq25713\"?" },
		/* These are other chips, and no slips. */
		{ "chargers = ({ name = \"left\"; model = \"bq25731\"; bus = 1; });",
		  "is unknown; run `chargectl detect`, or see \"Is my charger supported?\"" },
		{ "chargers = ({ name = \"left\"; model = \"bq24725\"; bus = 1; });", "is unknown; run" },
		{ "chargers = ({ name = \"left\"; model = \"pmm20\"; bus = 1; });", "is unknown; run" },
		{ "chargers = ({ name = 01; model = \"pmm35\"; bus = 1; });", "put it in quotes" },
		{ "chargers = ({ " PMM35("All", 1) "});", "reserved" },
		{ "chargers = ({ " PMM35("my ups", 1) "});", "cannot be a name" },
		{ "chargers = ({ " PMM35("--json", 1) "});", "cannot be a name" },
		{ "chargers = ({ " PMM35("a23456789012345678901234567890123", 1) "});", "limit of 32" },
		{ "chargers = ({ " PMM35("left", -1) "});", "is no bus" },
		{ ONE_PMM35(MUX(pca9544, 0xE0, 0)), "use the 7-bit address 0x70" },
		{ ONE_PMM35(MUX(pca9544, 70, 0)), "from 0x70 to 0x77" },
		{ ONE_PMM35(MUX(pca9544, 0x70, 0) "extended_address = 0x70;"), "choose a free address" },
		{ ONE_PMM35("charge_limit = \"80%\"; extended_address = \"off\";"), "out of reach" },
		{ ONE_PMM35("extended_address = \"off\"; pullups = true;"), "out of reach" },
		{ ONE_PMM35(MUX(pca9544, 0x170, 0)), "no 7-bit address" },
		{ ONE_PMM35(MUX(pca9544, 0x70, 4)), "use 0 to 3" },
		{ ONE_PMM35(MUX(pac9544, 0x70, 0)), "did you mean \"pca9544\"?" },
		{ ONE_PMM35("mux = { type = \"pca9544\"; };"), "this mux has no channel" },
		{ ONE_PMM35("mux = { type = \"pca9544\"; channel = 0; adress = 0x71; };"),
		  "did you mean \"address\"?" },
		{ ONE_PMM35("battery = { max_discharge_current = \"10\"; };"), "\"10 A\"" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
}

static void refuses_bad_model_keys(void **state)
{
	static const struct refusal refusals[] = {
		{ ONE_PMM35("\ncharge_limt = \"80%\";"), "test.conf:2: " },
		{ ONE_PMM35("charge_limt = \"80%\";"), "\"charge_limit\"" },
		{ ONE_PMM35("adress = 9;"), "did you mean \"address\"?" },
		{ ONE_PMM35("cells = 7;"), "did you mean \"cells\" in battery = { ... }?" },
		{ ONE_PMM35("battery = { charge_limit = \"80%\"; };"), "outside this group" },
		{ ONE_PMM35("battery = 7;"), "battery: expected a group" },
		{ ONE_PMM35("battery = { cells = 700; };"), "battery.cells" },
		{ ONE_PMM35("battery = { address = 0x16; };"), "0x0b" },
		{ ONE_PMM35("charge_limit = 28;"), "\"28 V\"" },
		{ ONE_PMM35("charge_current_limit = \"200 A\";"), "charge_current_limit" },
		{ ONE_PMM35("charge_limit = \"28 V\"; battery = { cells = 4; };"), "charge_limit" },
		{ ONE_PMM35("charge_limit = \"80%\"; recharge_below = \"80%\";"),
		  "not below the charge_limit" },
		{ ONE_PMM35("charge_limit = \"4 V/cell\"; recharge_below = \"28.1 V\"; battery = { cells = "
			    "7; };"),
		  "28.1 V is not below the charge_limit of 28 V" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
	assert_valid(ONE_PMM35("charge_limit = \"4.06 V/cell\"; recharge_below = \"70%\"; battery = {};"));
}

static size_t assert_calibrations_are_refused(const struct smbc_model *model)
{
	struct smbc_charger *charger = NULL;
	const struct smbc_setting *setting;
	size_t count = 0;

	assert_int_equal(smbc_charger_new(model, &charger), 0);
	for (size_t i = 0; (setting = smbc_charger_setting_at(charger, i)); i++) {
		char text[256];

		if (!(smbc_setting_traits(setting) & SMBC_SETTING_CALIBRATION))
			continue;
		snprintf(text, sizeof(text), "chargers = ({ model = \"%s\"; %s = 1; });",
			 smbc_model_name(model), smbc_setting_name(setting));

		CLEANUP(freep) char *errors = parse_invalid(text);

		assert_contains(errors, "belongs to one board");
		count++;
	}
	smbc_charger_free(charger);
	return count;
}

static void refuses_every_calibration(void **state)
{
	size_t count = 0;

	for (size_t i = 0; smbc_model_at(i); i++)
		count += assert_calibrations_are_refused(smbc_model_at(i));
	if (count == 0)
		skip();
}

static void refuses_chargers_that_collide(void **state)
{
	static const struct refusal refusals[] = {
		{ TWO(PMM35("a-b", 1), PMM35("A_B", 2)),
		  "test.conf:2: name: \"A_B\" already names the charger \"a-b\" (test.conf:1)" },
		{ TWO(PMM35("left", 1), PMM35("right", "/dev/i2c-1")),
		  "would both answer at 0x09 on /dev/i2c-1" },
		{ TWO(PMM35("left", 1), PMM35("right", "1") "address = 0x0a;"), "would both answer at 0x0b" },
		{ TWO(PMM35("left", 1) MUX(pca9544, 0x70, 0), PMM35("right", 1)), "hears every channel" },
		{ TWO(PMM35("left", 1) MUX(pca9544, 0x70, 1), PMM35("right", 1) MUX(pca9544, 0x70, 1)),
		  "would both answer" },
		{ TWO(PMM35("left", 1) MUX(pca9544, 0x70, 0), PMM35("right", 1) MUX(pca9548, 0x70, 1)),
		  "give it one type" },
		{ TWO(PMM35("left", 1) MUX(pca9544, 0x70, 0),
		      PMM35("right", 1) MUX(pca9544, 0x71, 0) "battery = { address = 0x70; };"),
		  "a multiplexer and a device" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
	assert_valid(TWO(PMM35("left", 1), PMM35("left-1", 2)));
	assert_valid(TWO(PMM35("left", 1) MUX(pca9544, 0x70, 0), PMM35("right", 1) MUX(pca9544, 0x70, 1)));
	assert_valid(TWO(PMM35("left", 1) MUX(pca9544, 0x70, 0), PMM35("right", 1) MUX(pca9548, 0x71, 0)));
	assert_valid(TWO(PMM35("left", 1) MUX(pca9544, 0x70, 0), PMM35("right", 2) MUX(pca9548, 0x70, 0)));
}

static void refuses_the_name_of_a_bay(void **state)
{
	if (!smbc_model_find("prx"))
		skip();
	assert_refusals(
		&(struct refusal){ TWO(PMM35("rack-2", 1), "name = \"rack\"; model = \"prx\"; bus = 2;"),
				   "already names a pack of the charger \"rack\"" },
		1);
}

static void refuses_a_shared_serial_line(void **state)
{
#define PRX(name) "name = \"" name "\"; model = \"prx\"; serial = \"/dev/ttyS1\"; "
	static const struct refusal refusals[] = {
		{ TWO(PRX("a"), PRX("b")), "/dev/ttyS1 is already used by \"a\"" },
		{ TWO(PMM35("a", 1), PRX("b") "bus = 2;"), "remove either bus or serial" },
	};

	if (!smbc_model_find("prx"))
		skip();
	assert_refusals(refusals, ARRAY_SIZE(refusals));
}

static void keeps_to_the_supply(void **state)
{
	static const struct refusal refusals[] = {
		{ SHARING("3.42 A", INPUT("2 A"), INPUT("1.421 A")),
		  "test.conf:3: supply.current: the chargers'" },
		{ SHARING("3.42 A", INPUT("2 A"), INPUT("2 A")), "add up to 4 A, more than 3.42 A" },
		{ SHARING("3.42 A", INPUT("3.4 A"), ""), "leaves 20 mA" },
		{ "supply = { current = \"3.42 A\"; }; chargers = ({ name = \"a\"; model = \"pmm240\"; bus = "
		  "1; " INPUT("3.2 A") " });",
		  "add up to 3.45 A" },
		{ SHARING("1223 mA", "", ""), "\"left\" cannot be limited below 612 mA" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
	assert_valid(SHARING("3.42 A", INPUT("2 A"), INPUT("1.42 A")));
	assert_valid(SHARING("3.42 A", INPUT("2 A"), ""));
	assert_valid(SHARING("1224 mA", "", ""));
	assert_valid(SHARING("100 A", "", ""));
}

static bool same_device(const char *first, const char *second)
{
	struct config *a = parse_valid(first);
	struct config *b = parse_valid(second);
	bool same = charger_config_same_device(a->chargers, b->chargers);

	assert_int_equal(charger_config_same_device(b->chargers, a->chargers), same);
	config_free(a);
	config_free(b);
	return same;
}

static void tells_whether_the_device_changed(void **state)
{
	assert_true(same_device(ONE_PMM35("charge_limit = \"80%\";"),
				"chargers = ({" PMM35("other", "i2c-1") "});"));
	assert_true(same_device(ONE_PMM35("address = 9; battery = { cells = 7; };"),
				ONE_PMM35("battery = { cells = 7; }; address = 0x09;")));
	assert_false(same_device(ONE_PMM35(""), "chargers = ({" PMM35("left", 2) "});"));
	assert_false(same_device(ONE_PMM35(""), ONE_PMM35(MUX(pca9544, 0x70, 0))));
	assert_false(same_device(ONE_PMM35(MUX(pca9544, 0x70, 1)), ONE_PMM35(MUX(pca9544, 0x70, 0))));
	assert_false(same_device(ONE_PMM35(""), ONE_PMM35("battery = { cells = 7; };")));
	assert_false(
		same_device(ONE_PMM35("battery = { cells = 4; };"), ONE_PMM35("battery = { cells = 7; };")));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_a_charger),
		cmocka_unit_test(refuses_bad_common_keys),
		cmocka_unit_test(refuses_bad_model_keys),
		cmocka_unit_test(refuses_every_calibration),
		cmocka_unit_test(refuses_chargers_that_collide),
		cmocka_unit_test(refuses_the_name_of_a_bay),
		cmocka_unit_test(refuses_a_shared_serial_line),
		cmocka_unit_test(keeps_to_the_supply),
		cmocka_unit_test(tells_whether_the_device_changed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
