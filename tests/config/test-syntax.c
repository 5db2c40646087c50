/* Configs as people save and type them. */
#include <string.h>

#include "support.h"

static void assert_is_the_sample(const struct config *config)
{
	assert_int_equal(config->charger_count, 1);
	assert_string_equal(smbc_model_name(config->chargers[0].model), "pmm35");
	assert_string_equal(config->chargers[0].bus, "/dev/i2c-8");
	assert_int_equal(config->supply_current_ma, 2500);
	assert_false(config->balance.hold_leaders);
}

#define CHARGERS "chargers = ({ " PMM35("left", 8) "});"
#define SUPPLY "supply = { current = \"2.5 A\"; };"
#define BALANCE "balance = { hold_leaders = false; };"

static void reads_every_spelling_alike(void **state)
{
	static const char *const spellings[] = {
		CHARGERS SUPPLY BALANCE,
		"\ufeff" CHARGERS "\r\n" SUPPLY "\r" BALANCE "\r\n",
		"# gr\xfcn \"\n// {\n/* @include \"none\"\n*/" CHARGERS SUPPLY BALANCE "# no line end",
		"chargers = ({ " PMM35("left", 8) "},\n);;" SUPPLY BALANCE,
		"chargers = [{ " PMM35("left", 08) "};]" SUPPLY BALANCE,
		"chargers: ({ name: \"left\", model: \"pmm\" \"35\" bus: 0x8L })\n" SUPPLY BALANCE,
		"Chargers = ({ NAME = \"left\"; Model = \" PMM35\u00a0\"; bus = 8 # eight\n});" SUPPLY
			BALANCE,
		CHARGERS "supply\u00a0=\u2009{\u00a0current = \"2,5\u00a0a\"; };" BALANCE,
		CHARGERS "supply = { current = \u201c2500 mA\u201d; };" BALANCE,
		CHARGERS "supply = { current = \u201e2500 mA\u201c; };" BALANCE,
		CHARGERS "supply = { current = \x93+2.5 A\x94; };" BALANCE,
		CHARGERS "supply = { current =\n'2.5 A'; };" BALANCE,
		CHARGERS SUPPLY "balance = { hold-leaders = No\u00a0; };",
		CHARGERS SUPPLY "balance = { hold_leaders = \"off\"; };",
		CHARGERS SUPPLY "balance = { hold_leaders = FALSE reserve = \"50%\" };",
		CHARGERS SUPPLY "balance = { hold_leaders = 0,reserve = \"50%\" };",
	};

	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		struct config *config = parse_valid(spellings[i]);
		struct config *again = parse_valid(config->text);

		assert_is_the_sample(config);
		assert_is_the_sample(again);
		assert_string_equal(again->text, config->text);
		config_free(config);
		config_free(again);
	}
}

static void reads_utf16(void **state)
{
	static const char narrow[] = CHARGERS "\r\n" SUPPLY "\r\n" BALANCE;
	uint16_t wide[sizeof(narrow)] = { 0xfeff };
	struct config *config = NULL;
	char *errors = NULL;

	for (size_t i = 0; narrow[i]; i++)
		wide[i + 1] = (uint8_t)narrow[i];
	write_bytes("wide.conf", wide, sizeof(wide));
	assert_int_equal(config_load("wide.conf", &config, &errors), 0);
	assert_is_the_sample(config);
	config_free(config);
}

static void explains_what_it_cannot_read(void **state)
{
	static const struct refusal refusals[] = {
		{ "supply = { current = 2,5 A; };", "write current = \"2,5 A\";" },
		{ "shutdown = { charge_below = 10% # low\n};", "write charge_below = \"10%\";" },
		{ "chargers = ({ name = \"left\"; model = \"pmm35\"; bus = /dev/i2c-1; });",
		  "write bus = \"/dev/i2c-1\";" },
		{ ONE_PMM35("battery = { cells = 4294967303; };"), "4294967303 is too large" },
		{ ONE_PMM35("address = 0x100000009;"), "too large" },
		{ ONE_PMM35("address = 99999999999999999999999L;"), "too large" },
		{ ONE_PMM35("address = 011;"), "drop the leading zero" },
		{ "poll = { mains = ; };", "\"mains\" has no value" },
		{ "poll = { mains =\n status = \"1 s\"; };", "test.conf:1: \"mains\" has no value" },
		{ "poll = {};\nPOLL = { mains = \"1 s\"; };",
		  "test.conf:2: \"poll\" is already set at test.conf:1" },
		{ "poll.mains = \"1 s\";", "write poll = { mains = ...; };" },
		{ "true = 1;", "is a value" },
		{ "\npoll = { mains = \"1 s; };\nx = \"\";", "test.conf:2: a quote is not closed" },
		{ "poll = { mains = \"1\\x00 s\"; };", "cannot hold \\x00" },
		{ "\npoll = {\n\n", "test.conf:2: this '{' is never closed" },
		{ "poll = {}; };", "closes nothing" },
		{ "chargers = ({\n);", "test.conf:2: found ')' where the '{' of test.conf:1 needs its '}'" },
		{ "chargers = (\npoll = {};", "close the list with ')'" },
		{ "chargers = ({" PMM35("a", 1) "}\n{" PMM35("b", 2) "});",
		  "test.conf:2: a comma is missing" },
		{ "shutdown = { command = [\"/bin/shutdown\" \"-h\"]; };", "a comma is missing" },
		{ "\n/* poll = {};\n\n", "test.conf:2: this comment never ends" },
		{ "poll { };", "\"poll\" is not followed by '='" },
		{ "\"poll\": {}", "a key without quotes" },
		{ "[poll]\nmains=1s", "expected a key, but found '[poll]'" },
	};

	assert_refusals(refusals, ARRAY_SIZE(refusals));
}

static void reports_every_mistake_in_reading_order(void **state)
{
	CLEANUP(freep)
	char *errors = parse_invalid("chargers = ({ name = \"left\"; bus = 1;\r\n"
				     "  model = pmm35;\r\n"
				     "  charge_limit = \"80\"; }, /* two\r\n"
				     "  lines */ { " PMM35("right", 1) "});\r\n"
								       "poll = { mains = \"1 ms\";\r\n"
								       "  mains = \"1 s\"; };\r\n"
								       "colour = 1;");
	const char *line = errors;

	assert_int_equal(count_lines(errors), 6);
	for (char number = '2'; number <= '7'; number++, line = strchr(line, '\n') + 1) {
		assert_memory_equal(line, "test.conf:", 10);
		assert_int_equal(line[10], number);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_every_spelling_alike),
		scratch_test(reads_utf16),
		cmocka_unit_test(explains_what_it_cannot_read),
		cmocka_unit_test(reports_every_mistake_in_reading_order),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
