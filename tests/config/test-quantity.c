#include <errno.h>

#include "support.h"

#define UNIT(name) SMBC_UNIT_BIT(SMBC_UNIT_##name)
#define CHARGE_LIMIT (UNIT(MV) | UNIT(MV_PER_CELL) | UNIT(PERCENT) | UNIT(OFF))

static void reads_what_people_type(void **state)
{
	static const struct {
		const char *text;
		struct smbc_quantity expected;
	} cases[] = {
		{ "2A", { SMBC_UNIT_MA, 2000 } },
		{ " 2000\tMA\n", { SMBC_UNIT_MA, 2000 } },
		{ "2,5 A", { SMBC_UNIT_MA, 2500 } },
		{ "0,500 A", { SMBC_UNIT_MA, 500 } },
		{ "3.172 A", { SMBC_UNIT_MA, 3172 } },
		{ ".5\u00a0a", { SMBC_UNIT_MA, 500 } },
		{ "+1.10000000000000000000000000 A", { SMBC_UNIT_MA, 1100 } },
		{ "4.06 V/cell", { SMBC_UNIT_MV_PER_CELL, 4060 } },
		{ "4060 mv / Cell", { SMBC_UNIT_MV_PER_CELL, 4060 } },
		{ "28.42\u2009V", { SMBC_UNIT_MV, 28420 } },
		{ "80\u202f%", { SMBC_UNIT_PERCENT, 80 } },
		{ "90s", { SMBC_UNIT_MS, 90000 } },
		{ "3 Min", { SMBC_UNIT_MS, 180000 } },
		{ "90 d", { SMBC_UNIT_MS, INT64_C(7776000000) } },
		{ "1 h 30 min", { SMBC_UNIT_MS, 5400000 } },
		{ "1.5h", { SMBC_UNIT_MINUTES, 90 } },
		{ "10 MOHM", { SMBC_UNIT_MILLIOHM, 10 } },
		{ "160 k\u03a9", { SMBC_UNIT_MILLIOHM, 160000000 } },
		{ "10 m\u2126", { SMBC_UNIT_MILLIOHM, 10 } },
		{ "15 nF", { SMBC_UNIT_PF, 15000 } },
		{ "50 \u00b5A", { SMBC_UNIT_UA, 50 } },
		{ "45 C", { SMBC_UNIT_MILLICELSIUS, 45000 } },
		{ "\u22125,5 \u00b0C", { SMBC_UNIT_MILLICELSIUS, -5500 } },
		{ "3.84 Ah", { SMBC_UNIT_MAH, 3840 } },
		{ "0x70", { SMBC_UNIT_COUNT, 112 } },
		{ "Yes", { SMBC_UNIT_BOOL, 1 } },
		{ "off", { SMBC_UNIT_BOOL, 0 } },
		{ "OFF", { SMBC_UNIT_OFF, 0 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint32_t units = SMBC_UNIT_BIT(cases[i].expected.unit) | UNIT(PERCENT) | UNIT(MV);
		struct smbc_quantity got = { 0 };
		char why[256];

		if (smbc_quantity_parse(cases[i].text, units, &got, why, sizeof(why)) < 0)
			fail_msg("%s", why);
		assert_int_equal(got.unit, cases[i].expected.unit);
		assert_int_equal(got.value, cases[i].expected.value);
	}
}

static void refuses_with_the_likely_spellings(void **state)
{
	static const struct {
		const char *text;
		uint32_t units;
		int error;
		const char *message;
	} cases[] = {
		{ "28", CHARGE_LIMIT, -EINVAL, "\"28 V\"" },
		{ "28", CHARGE_LIMIT, -EINVAL, "\"28%\"" },
		{ "2,500 mA", UNIT(MA), -EINVAL, "\"2500 mA\"" },
		{ "2,500 A", UNIT(MA), -EINVAL, "\"2.5 A\"" },
		{ "2.000 mA", UNIT(MA), -EINVAL, "\"2000 mA\"" },
		{ "2.0005 A", UNIT(MA), -EINVAL, "multiple of 1 mA" },
		{ "90 s", UNIT(MINUTES), -EINVAL, "multiple of 1 min" },
		{ "2 V", UNIT(MA), -EINVAL, "wrong unit" },
		{ "2 Amperage", UNIT(MA), -EINVAL, "unknown unit" },
		{ "1 A 500 mA", UNIT(MA), -EINVAL, "\"2 A\"" },
		{ "1 h 30", UNIT(MS), -EINVAL, "not understood" },
		{ "1 s 1 s", UNIT(MS), -EINVAL, "not understood" },
		{ "1.2.3 A", UNIT(MA), -EINVAL, "not understood" },
		{ "1e3 mA", UNIT(MA), -EINVAL, "\"2 A\"" },
		{ "off", UNIT(MA), -EINVAL, "\"2 A\"" },
		{ "maybe", UNIT(BOOL), -EINVAL, "\"yes\" or \"no\"" },
		{ " ", CHARGE_LIMIT, -EINVAL, "or \"off\"" },
		{ "\x1b[2J\xff", UNIT(MA), -EINVAL, "\"?[2J?\"" },
		{ "9223372036854775808 mA", UNIT(MA), -ERANGE, "too many digits" },
		{ "18446744073709551617 mA", UNIT(MA), -ERANGE, "too many digits" },
		{ "999999999999999 d", UNIT(MS), -ERANGE, "too many digits" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct smbc_quantity got = { SMBC_UNIT_COUNT, 42 };
		char why[256];

		assert_int_equal(smbc_quantity_parse(cases[i].text, cases[i].units, &got, why, sizeof(why)),
				 cases[i].error);
		assert_contains(why, cases[i].message);
		assert_int_equal(smbc_quantity_parse(cases[i].text, cases[i].units, &got, NULL, 0),
				 cases[i].error);
		assert_int_equal(got.value, 42);
	}
}

static void writes_the_shortest_exact_spelling(void **state)
{
	static const struct {
		struct smbc_quantity quantity;
		const char *text;
	} cases[] = {
		{ { SMBC_UNIT_MA, 3170 }, "3.17 A" },
		{ { SMBC_UNIT_MA, 612 }, "612 mA" },
		{ { SMBC_UNIT_MV_PER_CELL, 4060 }, "4.06 V/cell" },
		{ { SMBC_UNIT_PERCENT, 80 }, "80%" },
		{ { SMBC_UNIT_MS, 0 }, "0 s" },
		{ { SMBC_UNIT_MS, 90000 }, "90 s" },
		{ { SMBC_UNIT_MS, 43200000 }, "12 h" },
		{ { SMBC_UNIT_MILLICELSIUS, -500 }, "-0.5 C" },
		{ { SMBC_UNIT_MILLIOHM, 160000000 }, "160 kOhm" },
		{ { SMBC_UNIT_BOOL, 1 }, "yes" },
		{ { SMBC_UNIT_OFF, 0 }, "off" },
	};
	char text[SMBC_QUANTITY_TEXT_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(smbc_quantity_format(&cases[i].quantity, text, sizeof(text)),
				    cases[i].text);
}

static void reads_back_what_it_writes(void **state)
{
	static const int64_t values[] = { 0,    1,     -1,      999,      1000,      1001,
					  2500, 60000, 1234567, 86400001, INT64_MAX, INT64_MIN };

	for (enum smbc_unit unit = SMBC_UNIT_MV; unit <= SMBC_UNIT_UA; unit++) {
		for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
			struct smbc_quantity got = { 0 };
			char text[SMBC_QUANTITY_TEXT_SIZE];
			char why[256];

			smbc_quantity_format(&(struct smbc_quantity){ unit, values[i] }, text, sizeof(text));
			if (smbc_quantity_parse(text, SMBC_UNIT_BIT(unit), &got, why, sizeof(why)) < 0)
				fail_msg("%s", why);
			assert_int_equal(got.value, values[i]);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_what_people_type),
		cmocka_unit_test(refuses_with_the_likely_spellings),
		cmocka_unit_test(writes_the_shortest_exact_spelling),
		cmocka_unit_test(reads_back_what_it_writes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
