/* The forecast on made-up series, and the reading of its files. */
#include "base/dates.h"
#include "forecast/series.h"
#include "support.h"

#define OWNED_SERIES CLEANUP(series_done) struct capacity_series

static struct health_point points[1000];

static struct forecast fit(size_t count, double days_apart, double (*health)(double day))
{
	struct forecast forecast;

	for (size_t i = 0; i < count; i++)
		points[i] = (struct health_point){ (double)i * days_apart, health((double)i * days_apart) };
	assert_int_equal(forecast_fit(points, count, &forecast), 0);
	return forecast;
}

static double noise(double day)
{
	return sin(day * day);
}

static double evenly(double day)
{
	return 100 - day / 50 + noise(day);
}

static double by_root(double day)
{
	return 100 - sqrt(day) / 4 + noise(day) / 4;
}

static double ever_faster(double day)
{
	return 100 - day / 100 - day * day / 100000;
}

static double with_slips(double day)
{
	return fmod(day, 90) == 80 ? 20 : evenly(day);
}

static void the_range_holds_each_way_of_ageing(void **state)
{
	double (*const ways[])(double) = { evenly, by_root, ever_faster };

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		struct forecast forecast = fit(500, 1, ways[i]);

		assert_int_equal(forecast.state, FORECAST_KNOWN);
		for (int day = 500; day < 1000; day++) {
			struct health_range range = forecast_at(&forecast, day);

			assert_true(range.low <= ways[i](day) && ways[i](day) <= range.high);
			assert_true(range.low < range.likely && range.likely < range.high);
		}
		assert_true(fabs(forecast_at(&forecast, 600).likely - ways[i](600)) < 2.5);
	}
}

static void the_earliest_day_comes_before_the_true_one(void **state)
{
	struct forecast forecast = fit(100, 10, evenly);
	double earliest, likely;

	assert_true(forecast_day_below(&forecast, FORECAST_EARLIEST, 70, &earliest));
	assert_true(forecast_day_below(&forecast, FORECAST_LIKELY, 70, &likely));
	assert_in_range(earliest, 1000, 1500);
	assert_in_range(likely, 1400, 1700);
	assert_true(forecast_day_below(&forecast, FORECAST_LIKELY, 95, &likely));
	assert_true(likely == 990);
}

static void a_few_wrong_readings_change_little(void **state)
{
	struct forecast sound = fit(60, 10, evenly), slipping = fit(60, 10, with_slips);

	assert_int_equal(slipping.state, FORECAST_KNOWN);
	assert_true(fabs(forecast_at(&sound, 1000).likely - forecast_at(&slipping, 1000).likely) < 1);
}

static double flat(double day)
{
	return 97 + noise(day);
}

static double rising(double day)
{
	return 90 + day / 100;
}

static double relearnt_on_day_300(double day)
{
	return evenly(day) - (day >= 300 ? 20 : 0);
}

static double up_and_down(double day)
{
	return 80 - day / 100 + 15 * noise(day);
}

static void a_short_flat_or_jumping_record_has_none(void **state)
{
	assert_int_equal(fit(0, 1, evenly).state, FORECAST_SHORT);
	assert_int_equal(fit(3, 300, evenly).state, FORECAST_SHORT);
	assert_int_equal(fit(200, 0.1, evenly).state, FORECAST_SHORT);
	assert_int_equal(fit(200, 0, evenly).state, FORECAST_SHORT);
	assert_int_equal(fit(400, 1, flat).state, FORECAST_FLAT);
	assert_int_equal(fit(400, 1, rising).state, FORECAST_FLAT);
	assert_int_equal(fit(31, 10, relearnt_on_day_300).state, FORECAST_JUMPING);
	assert_int_equal(fit(500, 1, relearnt_on_day_300).state, FORECAST_JUMPING);
	assert_int_equal(fit(40, 10, up_and_down).state, FORECAST_JUMPING);
	assert_int_equal(fit(900, 1, up_and_down).state, FORECAST_JUMPING);
}

static void an_old_jump_is_left_behind(void **state)
{
	struct forecast forecast = fit(1000, 1, relearnt_on_day_300);

	assert_int_equal(forecast.state, FORECAST_KNOWN);
	assert_true(fabs(forecast_at(&forecast, 1200).likely - 56) < 1.5);
}

#define KNEE_DAY 1800

static double slowly_to_a_knee(double day)
{
	return 100 - day / 180 - fmax(day - KNEE_DAY, 0) / 15 + noise(day) / 2;
}

static double flat_to_a_knee(double day)
{
	return 90 - fmax(day - KNEE_DAY, 0) / 15 + noise(day) / 2;
}

/* Both fall below 70 % between 270 and 300 days after it. */
static void a_knee_that_has_begun_is_followed(void **state)
{
	double (*const ways[])(double) = { slowly_to_a_knee, flat_to_a_knee };

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		for (int days = 90; days <= 270; days += 30) {
			int today = KNEE_DAY + days;
			struct forecast forecast = fit((size_t)today / 3 + 1, 3, ways[i]);
			double earliest, likely;

			assert_int_equal(forecast.state, FORECAST_KNOWN);
			assert_true(fabs(forecast_at(&forecast, today).likely - ways[i](today)) < 1.5);
			assert_true(forecast_day_below(&forecast, FORECAST_EARLIEST, 70, &earliest));
			assert_true(forecast_day_below(&forecast, FORECAST_LIKELY, 70, &likely));
			assert_in_range(earliest, KNEE_DAY + 180, KNEE_DAY + 300);
			assert_in_range(likely, KNEE_DAY + 250, KNEE_DAY + 400);
		}
	}
}

static double a_step_on_day_800(double day)
{
	return 90 - day / 120 - (day >= 800 ? 8 : 0) + noise(day) / 4;
}

static double only_a_step(double day)
{
	return day >= 800 ? 84 : 90;
}

static void a_step_down_counts_at_once_and_is_no_rate(void **state)
{
	for (size_t days = 805; days < 1000; days += 20) {
		struct forecast forecast = fit(days, 1, a_step_on_day_800);
		double later = (double)days + 90;

		assert_int_equal(forecast.state, FORECAST_KNOWN);
		assert_true(fabs(forecast_at(&forecast, later).likely - a_step_on_day_800(later)) < 1.5);
		assert_int_equal(fit(days, 1, only_a_step).state, FORECAST_JUMPING);
	}
}

static void files_read_as_spreadsheets_save_them(void **state)
{
	static const char *const files[] = {
		"0,6000,6000\n45,5407.5,6000",
		"day;full;design\n0;6000;6000\n45;5407,5;6000\n",
		"Pack 7, bay 2;;\n;;\nTag;Ist;Soll\n\n0;6.000;6.000\n;;\n45;5.407,5;6.000\n",
		("Cells of 2026\n# a comment\nday\tfull\tdesign\n\tmAh\tmAh\n"
		 "0\t6 000\t6 000\n45\t5\u00a0407.5\t6 000\n"),
		"sep=,\n\"day\",\"full\",\"design\"\n0,\"6,000\",\"6,000\"\n45,\"5,407.5\",\"6,000\"\n",
		(",Design capacity,Note,Full charge capacity,Date\n1,6 Ah,\"a\nb\",6 Ah,2026-01-01\n"
		 "2,6 Ah,,5.4075 Ah,2026-02-15\n"),
		";01.01.2026;6000;6000\n;15.02.2026;5407,5;6000\n",
		"day,\"full (whole pack, mAh)\",design_mah\n0,6000,6000\n45,5407.5,6000\n",
		"1/1/26,6000,6000\n2/15/26,5407.5,6000\n",
		"01/01/2026 13:00,6e3,6e3\n15/02/2026 1:00 PM,5.4075E+03,6e3\n",
		"\"Jan 1, 2026\",6000,6000\n15-Feb-26,5407.5,6000\n",
		"2026-01-01T00:00:00.000Z,6000,6000\n2026-02-15T02:00:00+02:00,5407.5,6000\n",
		"20260101   6000   6000\n20260215   5407.5   6000\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		OWNED_SERIES series;

		if (!series_read(files[i], &series))
			fail_msg("%s\n%s", files[i], series.error);
		if (series.count != 2 || series.points[0].day != 0 || series.points[0].percent != 100 ||
		    fabs(series.points[1].day - 45) > 1e-6 || fabs(series.points[1].percent - 90.125) > 1e-6)
			fail_msg("Misread: %s", files[i]);
	}
}

static void a_refusal_names_the_line_and_the_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "", "no row holds a day" },
		{ "day,full,design\n0,n/a,6000\n1,5,6\n",
		  "line 2: the full capacity \"n/a\" is not a number" },
		{ "0,6000,6000\n\n1,5000\n", "line 3: the design capacity is missing" },
		{ "0,6000,0\n", "line 1: a pack cannot hold" },
		{ "0,60000,6000\n", "give both in one unit" },
		{ "0,6 Ah,6000 mAh\n", "in Ah and in mAh" },
		{ "0,6,6000\n", "give both in one unit" },
		{ "day,full_mah,Design (mWh)\n0,6000,86400\n",
		  "line 2: the capacities are in mAh and in mWh" },
		{ "day,full,design [Wh]\n0,6 Ah,86\n", "in Ah and in Wh" },
		{ "Tag;Soll;Ist\n0;6000;5900\n45;6000;5800\n", "in column 3, changes and the full one" },
		{ "01/02/2026,5,6\n01/03/2026,5,6\n", "line 1: no date tells whether" },
		{ "2026-02-28,5,6\n2026-02-30,5,6\n", "line 2: \"2026-02-30\" is not a date" },
		{ "0;1.050;1.100\n9;990;1.100\n", "line 2: \"1.100\" may have decimals or thousands" },
		{ "day,full,design\n0,98,5,100\n", "line 2: there are more cells than headings" },
		{ "1767225600,5,6\n", "is no number of days" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		OWNED_SERIES series;

		assert_false(series_read(cases[i][0], &series));
		assert_contains(series.error, cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_range_holds_each_way_of_ageing),
		cmocka_unit_test(the_earliest_day_comes_before_the_true_one),
		cmocka_unit_test(a_few_wrong_readings_change_little),
		cmocka_unit_test(a_short_flat_or_jumping_record_has_none),
		cmocka_unit_test(an_old_jump_is_left_behind),
		cmocka_unit_test(a_knee_that_has_begun_is_followed),
		cmocka_unit_test(a_step_down_counts_at_once_and_is_no_rate),
		cmocka_unit_test(files_read_as_spreadsheets_save_them),
		cmocka_unit_test(a_refusal_names_the_line_and_the_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
