#include "support.h"

static void fills_in_the_defaults(void **state)
{
	struct config *config = parse_valid("");

	assert_int_equal(config->charger_count, 0);
	assert_int_equal(config->supply_current_ma, 0);
	assert_true(config->shutdown.enabled);
	assert_int_equal(config->shutdown.charge_below_percent, 10);
	assert_int_equal(config->shutdown.runtime_below_us, 180 * USEC_PER_SEC);
	assert_int_equal(config->shutdown.cell_voltage_below_mv, 3000);
	assert_int_equal(config->shutdown.after_us, 0);
	assert_int_equal(config->shutdown.confirm_us, 5 * USEC_PER_SEC);
	assert_int_equal(config->shutdown.contact_lost_us, 60 * USEC_PER_SEC);
	assert_int_equal(config->shutdown.when_blind_us, 0);
	assert_int_equal(config->shutdown.cut_power, CUT_POWER_AFTER_OUTAGE);
	assert_null(config->shutdown.command);
	assert_int_equal(config->cto.method, CTO_METHOD_AUTO);
	assert_int_equal(config->cto.after_charging_us, 12 * USEC_PER_HOUR);
	assert_int_equal(config->self_test.every_us, 0);
	assert_int_equal(config->poll.mains_us, 500000);
	config_free(config);
}

static void reads_the_shutdown_group(void **state)
{
	struct config *config = parse_valid(
		"shutdown = { enabled = false; charge_below = \"15%\"; runtime_below = \"off\";\n"
		"  cell_voltage_below = \"3.2 V\"; after = \"1 h 30 min\"; confirm = \"0 s\"; contact_lost = "
		"\"2 s\";\n"
		"  when_blind = \"10 min\";\n"
		"  required_runtime = \"20 min\"; retry = \"7 s\"; cut_power = \"on-battery\";\n"
		"  cut_method = \"low-power\"; command = [\"/bin/say\", \" \\\"\u00e9\\\\\\n\", \"\"]; };");

	assert_false(config->shutdown.enabled);
	assert_int_equal(config->shutdown.charge_below_percent, 15);
	assert_int_equal(config->shutdown.runtime_below_us, 0);
	assert_int_equal(config->shutdown.cell_voltage_below_mv, 3200);
	assert_int_equal(config->shutdown.after_us, 90 * USEC_PER_MINUTE);
	assert_int_equal(config->shutdown.confirm_us, 0);
	assert_int_equal(config->shutdown.contact_lost_us, 2 * USEC_PER_SEC);
	assert_int_equal(config->shutdown.when_blind_us, 10 * USEC_PER_MINUTE);
	assert_int_equal(config->shutdown.required_runtime_us, 20 * USEC_PER_MINUTE);
	assert_int_equal(config->shutdown.retry_us, 7 * USEC_PER_SEC);
	assert_int_equal(config->shutdown.cut_power, CUT_POWER_ON_BATTERY);
	assert_int_equal(config->shutdown.cut_method, CUT_METHOD_LOW_POWER);
	assert_string_equal(config->shutdown.command[0], "/bin/say");
	assert_string_equal(config->shutdown.command[1], " \"\u00e9\\\n");
	assert_string_equal(config->shutdown.command[2], "");
	assert_null(config->shutdown.command[3]);
	config_free(config);
}

static void reads_the_other_groups(void **state)
{
	struct config *config = parse_valid(
		"supply = { current = \"3.42 A\"; }; poll = { mains = \"50 ms\"; status = \"1 h\"; };\n"
		"cto = { method = \"shipping\"; after_charging = \"6 h\"; every = \"30 d\"; min_charge = "
		"\"60%\"; };\n"
		"balance = { max_spread = \"5%\"; hold_leaders = false; reserve = \"70%\"; };\n"
		"self_test = { every = \"14 d\"; duration = \"1 min\"; min_charge = \"80%\"; };");

	assert_int_equal(config->supply_current_ma, 3420);
	assert_int_equal(config->poll.mains_us, 50000);
	assert_int_equal(config->poll.status_us, USEC_PER_HOUR);
	assert_int_equal(config->cto.method, CTO_METHOD_SHIPPING);
	assert_int_equal(config->cto.after_charging_us, 6 * USEC_PER_HOUR);
	assert_int_equal(config->cto.every_us, 30 * USEC_PER_DAY);
	assert_int_equal(config->cto.min_charge_percent, 60);
	assert_int_equal(config->balance.max_spread_percent, 5);
	assert_false(config->balance.hold_leaders);
	assert_int_equal(config->balance.reserve_percent, 70);
	assert_int_equal(config->self_test.every_us, 14 * USEC_PER_DAY);
	assert_int_equal(config->self_test.duration_us, USEC_PER_MINUTE);
	assert_int_equal(config->self_test.min_charge_percent, 80);
	config_free(config);
}

static void refuses_bad_keys_and_values(void **state)
{
	static const struct refusal refusals[] = {
		{ "\nshutdwon = {};", "test.conf:2: unknown key \"shutdwon\"; did you mean \"shutdown\"?" },
		{ "charger = ();", "did you mean \"chargers\"?" },
		{ "poll = { stats = \"1 s\"; };", "\"poll.stats\"; did you mean \"status\"?" },
		{ "poll = { colour = 1; };", "use one of mains, status" },
		{ "confirm = \"1 s\";", "move it into a group such as shutdown" },
		{ "poll = \"1 s\";", "poll: expected a group" },
		{ "poll = { mains = (\"1 s\"); };", "expected a single value" },
		{ "poll = { mains = \"\"; };", "is empty" },
		{ "poll = { mains = \"49 ms\"; };",
		  "poll.mains: \"49 ms\" is out of range; use 50 ms to 1 h" },
		{ "poll = { status = \"61 min\"; };", "use 100 ms to 1 h" },
		{ "poll = { mains = \"off\"; };", "not understood" },
		{ "poll = { mains = 500; };", "\"500 ms\"" },
		{ "supply = { current = 3.42; };", "\"3.42 A\"" },
		{ "shutdown = { after = \"0 s\"; };", "or \"off\"" },
		{ "shutdown = { when_blind = \"9 s\"; };", "use 10 s to 1 d" },
		{ "shutdown = { charge_below = \"-1%\"; };", "out of range" },
		{ "shutdown = { cell_voltage_below = \"21 V\"; };", "4.5 V/cell" },
		{ "shutdown = { enabled = \"perhaps\"; };", "\"yes\" or \"no\"" },
		{ "shutdown = { cut_power = \"nevr\"; };", "did you mean \"never\"?" },
		{ "shutdown = { command = \"/sbin/poweroff -f\"; };", "[\"/path/program\", \"argument\"]" },
		{ "shutdown = { command = []; };", "expected a program" },
		{ "shutdown = { command = [\"poweroff\"]; };", "full path" },
		{ "shutdown = { command = [\"/bin/sleep\",\n 1]; };",
		  "test.conf:2: shutdown.command: entry 2 is not text" },
		{ "cto = { after_charging = \"18 h\"; };", "17 h" },
		{ "cto = { method = \"\\x1b[2J\\n\"; };", "\"\\x1b[2J\\x0a\" is unknown" },
		{ "self_test = { duration = \"4 s\"; };", "use 5 s to 10 min" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(fills_in_the_defaults),
		cmocka_unit_test(reads_the_shutdown_group),
		cmocka_unit_test(reads_the_other_groups),
		cmocka_unit_test(refuses_bad_keys_and_values),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
