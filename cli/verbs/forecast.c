/* forecast: the daemon's method, on a file. */
#include <string.h>

#include "base/dates.h"
#include "base/fields.h"
#include "forecast/series.h"
#include "util/text.h"
#include "verbs/verbs.h"
#include "views/life.h"

#define MAX_FILE_SIZE ((size_t)16 << 20)
#define MAX_DAY 1e6

static json_t *rounded(double value)
{
	return isnan(value) ? json_null() : json_real(round(value * 100) / 100);
}

/* Null for a file that counts days. */
static json_t *date_json(const struct capacity_series *series, double day)
{
	return isnan(series->origin_s + day)
		       ? json_null()
		       : json_string(phrase_utc_date(series->origin_s + day * SECONDS_PER_DAY).text);
}

static json_t *point_json(const struct capacity_series *series, const struct forecast *forecast, double day)
{
	struct health_range range = { NAN, NAN, NAN };

	if (forecast->state == FORECAST_KNOWN)
		range = forecast_at(forecast, day);
	return json_pack("{sfsosososo}", "day", day, "date", date_json(series, day), "health_percent",
			 rounded(range.likely), "low_percent", rounded(range.low), "high_percent",
			 rounded(range.high));
}

static double parse_day(const struct capacity_series *series, const char *text)
{
	double time = date_parse(text, DAY_FIRST, false), day;
	char *end;

	if (time == date_parse(text, MONTH_FIRST, false))
		return (time - series->origin_s) / SECONDS_PER_DAY;
	day = strtod(text, &end);
	return end > text && !end[strspn(end, " ")] && fabs(day) < MAX_DAY ? day : NAN;
}

static int add_listed_points(const struct command *command, const struct capacity_series *series,
			     const struct forecast *forecast, char *rest, json_t *points)
{
	char *word;

	while ((word = strsep(&rest, ","))) {
		double day = parse_day(series, word + strspn(word, " "));

		if (isnan(day))
			return command_fail_usage(command, "--at takes days such as 400,800, %s; not \"%s\".",
						  isnan(series->origin_s) ? "since the file has no dates"
									  : "or dates such as 2027-03-01",
						  word);
		json_array_append_new(points, point_json(series, forecast, day));
	}
	return EXIT_DONE;
}

static int add_points(const struct command *command, const struct capacity_series *series,
		      const struct forecast *forecast, json_t *points)
{
	static const double days_ahead[] = { 0, 90, 180, 365, 730 };
	const char *option = command_option(command, "at");
	char *list = option ? strdup(option) : NULL;
	int r = add_listed_points(command, series, forecast, list, points);

	free(list);
	for (size_t i = 0; !option && i < ARRAY_SIZE(days_ahead); i++)
		json_array_append_new(
			points,
			point_json(series, forecast, series->points[series->count - 1].day + days_ahead[i]));
	return r;
}

static json_t *answer_json(const struct capacity_series *series, const struct forecast *forecast,
			   double below_percent, json_t *points)
{
	double earliest = NAN, likely = NAN;

	if (forecast->state == FORECAST_KNOWN) {
		forecast_day_below(forecast, FORECAST_EARLIEST, below_percent, &earliest);
		forecast_day_below(forecast, FORECAST_LIKELY, below_percent, &likely);
	}
	return json_pack("{sIss?sOsfsosososo}", "rows", (json_int_t)series->count, "unknown_reason",
			 forecast_unknown_reason(forecast->state), "points", points, "replace_below_percent",
			 below_percent, "earliest_day", rounded(floor(earliest)), "likely_day",
			 rounded(floor(likely)), "earliest_date", date_json(series, earliest), "likely_date",
			 date_json(series, likely));
}

static int run_forecast(const struct command *command)
{
	const char *path = command->words[0];
	struct smbc_quantity below = { SMBC_UNIT_PERCENT, FORECAST_DEFAULT_REPLACE_BELOW };
	CLEANUP(series_done) struct capacity_series series = { 0 };
	CLEANUP(json_decrefp) json_t *points = json_array(), *answer = NULL;
	CLEANUP(freep) char *text = NULL;
	struct text_error error;
	struct forecast forecast;
	int r = command_quantity(command, "replace-below", SMBC_UNIT_BIT(SMBC_UNIT_PERCENT), &below);

	if (r)
		return r;
	if (text_read_file(path, MAX_FILE_SIZE, &text, &error) < 0)
		return command_fail(command, "InvalidValue", "%s: %s.", path, error.why);
	if (!series_read(text, &series))
		return command_fail(command, "InvalidValue", "%s: %s.", path, series.error);
	if (forecast_fit(series.points, series.count, &forecast) < 0)
		return command_fail(command, "Failed", "Out of memory.");
	r = add_points(command, &series, &forecast, points);
	if (r)
		return r;
	answer = answer_json(&series, &forecast, (double)below.value, points);
	return command_show(command, answer, view_forecast);
}

const struct verb verb_forecast = {
	.name = "forecast",
	.operands = "FILE",
	.summary = "Forecast a pack's health from a CSV file of its capacity",
	.details = "Each row holds a day (a number or a date), the full capacity and the design capacity. No "
		   "daemon is needed. No forecast foresees a sudden collapse, so plan by the early end.\n"
		   "$ chargectl forecast pack.csv --at 2028-01-01,2029-01-01",
	.min_words = 1,
	.max_words = 1,
	.options = { { "at", "DAY,...", "The days to forecast; with dates, day 0 is the file's first", 0 },
		     { "replace-below", "PERCENT", "The health whose day is wanted; 60% by default", 0 } },
	.run = run_forecast,
};
