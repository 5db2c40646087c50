/* The record of each pack. */
#include "base/dates.h"
#include "term/table.h"
#include "views/chart.h"
#include "views/csv.h"
#include "views/life.h"

#define CHART_HEIGHT 5

static const struct chart chart_health = { "Health", "health_percent", 1, "%", 100 };
static const struct chart chart_resistance = { "Resistance, in milliohms", "resistance_mohm", 1, "", 0 };

static struct phrase phrase_replacement(const json_t *forecast, const char *key)
{
	double time = field_time(forecast, key);

	if (view_why_unknown(forecast))
		return (struct phrase){ "unknown" };
	if (isnan(time))
		return (struct phrase){ "30+ years" };
	return time <= field_time(json_array_get(json_object_get(forecast, "points"), 0), "time")
		       ? (struct phrase){ "now" }
		       : phrase_utc_date(time);
}

static void put_table(struct screen *screen, const json_t *answer)
{
	struct table table = { .screen = screen,
			       .headings = { "BAY", "SERIAL", "HEALTH", "CYCLES", "FIRST SEEN",
					     "REPLACE FROM", "LIKELY" } };

	while (table_next_pass(&table)) {
		FOREACH_ITEM(pack, answer, "packs") {
			const json_t *forecast = field_object(pack, "forecast");
			bool installed = field_true(pack, "installed");

			TABLE_ROW(&table, installed ? STYLE_PLAIN : STYLE_DIM,
				  installed ? field_text(pack, "name", "?") : "(out)",
				  phrase_number(field_number(pack, "serial"), 0, "").text,
				  phrase_percent(field_number(pack, "health_percent")).text,
				  phrase_number(field_number(pack, "equivalent_cycles"), 1, "").text,
				  phrase_date(field_time(pack, "first_seen")).text,
				  phrase_replacement(forecast, "earliest").text,
				  phrase_replacement(forecast, "likely").text);
		}
	}
}

static void put_use(struct screen *screen, const json_t *pack)
{
	screen_item(screen, STYLE_BOLD, 0, "%s", field_text(pack, "name", "?"));
	screen_item(screen, STYLE_PLAIN, 0, "%s", field_text(pack, "identity", "Unknown pack"));
	if (!field_true(pack, "installed"))
		screen_item(screen, STYLE_PLAIN, 0, "last seen %s",
			    phrase_date(field_time(pack, "last_seen")).text);
	screen_end_line(screen);
	screen_item(screen, STYLE_PLAIN, 0, "watched for %s",
		    phrase_duration(field_number(pack, "watched_s")).text);
	screen_item(screen, STYLE_PLAIN, 0, "full %s", phrase_duration(field_number(pack, "full_s")).text);
	screen_item(screen, STYLE_PLAIN, 0, "hot %s", phrase_duration(field_number(pack, "hot_s")).text);
	screen_item(screen, STYLE_PLAIN, 0, "deeply discharged %s",
		    phrase_duration(field_number(pack, "deeply_discharged_s")).text);
	screen_item(screen, STYLE_PLAIN, 0, "gave %s",
		    phrase_number(field_number(pack, "energy_out_wh"), 1, "Wh").text);
	screen_item(screen, STYLE_PLAIN, 0, "resistance %s",
		    phrase_number(field_number(pack, "resistance_mohm"), 0, "mOhm").text);
	screen_end_line(screen);
}

static void put_forecast(struct screen *screen, const json_t *forecast)
{
	const json_t *points = json_object_get(forecast, "points");
	const json_t *next_year = json_array_get(points, json_array_size(points) - 2);

	if (view_why_unknown(forecast)) {
		screen_paragraph(screen, STYLE_PLAIN, 0, "No forecast. %s", view_why_unknown(forecast));
		return;
	}
	screen_paragraph(
		screen, STYLE_PLAIN, 0, "Expect %s on %s, within %s to %s. It must be replaced below %s%s.",
		phrase_percent(field_number(next_year, "health_percent")).text,
		phrase_date(field_time(next_year, "time")).text,
		phrase_percent(field_number(next_year, "low_percent")).text,
		phrase_percent(field_number(next_year, "high_percent")).text,
		phrase_percent(field_number(forecast, "replace_below_percent")).text,
		field_equals(forecast, "limited_by", "runtime") ? ", which the required runtime takes" : "");
}

static void put_charts(struct screen *screen, const json_t *readings)
{
	size_t count = json_array_size(readings);
	double span_s = field_time(json_array_get(readings, count - 1), "time") -
			field_time(json_array_get(readings, 0), "time");
	/* The older readings are further apart than the mean. */
	struct timeline timeline = { readings, span_s / (double)(count - 1) * 2 };

	if (count < 2 || !(span_s >= SECONDS_PER_DAY))
		return;
	chart_draw(screen, &chart_health, &timeline, CHART_HEIGHT);
	if (chart_has_data(&chart_resistance, readings))
		chart_draw(screen, &chart_resistance, &timeline, CHART_HEIGHT);
	chart_draw_times(screen, &timeline);
}

void view_packs(struct screen *screen, const json_t *answer)
{
	if (!field_count(answer, "packs")) {
		screen_paragraph(screen, STYLE_PLAIN, 0, "No pack has told who it is yet.");
		return;
	}
	put_table(screen, answer);
	FOREACH_ITEM(pack, answer, "packs") {
		if (!field_true(pack, "installed") && field_count(answer, "packs") > 1)
			continue;
		screen_end_line(screen);
		put_use(screen, pack);
		put_forecast(screen, field_object(pack, "forecast"));
		put_charts(screen, json_object_get(pack, "readings"));
	}
}

void view_packs_csv(FILE *out, const json_t *answer)
{
	static const char *const keys[] = { "name",
					    "installed",
					    "manufacturer",
					    "device_name",
					    "serial",
					    "manufacture_date",
					    "first_seen",
					    "last_seen",
					    "design_mwh",
					    "full_mwh",
					    "health_percent",
					    "cycle_count",
					    "energy_out_wh",
					    "equivalent_cycles",
					    "resistance_mohm",
					    "watched_s",
					    "hot_s",
					    "full_s",
					    "deeply_discharged_s",
					    "forecast.replace_below_percent",
					    "forecast.earliest",
					    "forecast.likely",
					    "forecast.unknown_reason",
					    "identity",
					    NULL };

	csv_write(out, json_object_get(answer, "packs"), keys);
}

void view_readings_csv(FILE *out, const json_t *answer)
{
	static const char *const keys[] = { "time",        "full_mwh",        "design_mwh",
					    "cycle_count", "resistance_mohm", NULL };
	json_t *pack = json_array_get(json_object_get(answer, "packs"), 0);
	CLEANUP(json_decrefp) json_t *rows = json_array();

	FOREACH_ITEM(reading, pack, "readings") {
		json_t *row = json_copy(reading);

		json_object_set(row, "design_mwh", json_object_get(pack, "design_mwh"));
		json_array_append_new(rows, row);
	}
	csv_write(out, rows, keys);
}
