/* The record of outages. */
#include <time.h>

#include "base/dates.h"
#include "term/table.h"
#include "views/chart.h"
#include "views/csv.h"
#include "views/life.h"

#define CHART_HEIGHT 5

static const struct chart chart_time_on_battery = { "Minutes on battery", "duration_s", 1.0 / 60, "", 0 };

static const char *end_in_words(const json_t *outage)
{
	if (field_equals(outage, "ended_by", "mains-restored"))
		return "mains came back";
	if (field_equals(outage, "ended_by", "shutdown"))
		return "shut down";
	return field_text(outage, "ended_by", NULL) ? "not seen" : "still going on";
}

/* Each column sums the outages that began in its stretch of time. The last one is now. */
static void put_chart(struct screen *screen, const json_t *answer)
{
	CLEANUP(json_decrefp) json_t *columns = json_array();
	double first = INFINITY, last = (double)time(NULL), column_s;
	int width = chart_width(screen);

	FOREACH_ITEM(outage, answer, "outages") {
		first = fmin(first, field_time(outage, "start"));
		last = fmax(last, field_time(outage, "start"));
	}
	if (!isfinite(first))
		return;
	first = fmin(first, last - 60.0 * width);
	column_s = (last - first + 1) / width;
	for (int column = 0; column < width; column++)
		json_array_append_new(columns, json_pack("{sssf}", "time",
							 phrase_utc_time(first + column * column_s).text,
							 "duration_s", 0.0));
	FOREACH_ITEM(outage, answer, "outages") {
		double index = (field_time(outage, "start") - first) / column_s;
		json_t *sum = json_object_get(json_array_get(columns, isnan(index) ? 0 : (size_t)index),
					      "duration_s");

		json_real_set(sum, json_real_value(sum) + field_number(outage, "duration_s"));
	}
	chart_draw(screen, &chart_time_on_battery, &(struct timeline){ columns, 0 }, CHART_HEIGHT);
	chart_draw_times(screen, &(struct timeline){ columns, 0 });
}

void view_outages(struct screen *screen, const json_t *answer)
{
	struct table table = { .screen = screen,
			       .headings = { "START", "LENGTH", "ENERGY", "LOWEST", "END" } };
	size_t count = field_count(answer, "outages");
	double total_s = 0, longest_s = 0;

	if (count == 0) {
		screen_paragraph(screen, STYLE_PLAIN, 0, "No outage is on record.");
		return;
	}
	while (table_next_pass(&table))
		FOREACH_ITEM(outage, answer, "outages")
			TABLE_ROW(&table,
				  field_equals(outage, "ended_by", "mains-restored") ? STYLE_PLAIN
										     : STYLE_WARNING,
				  phrase_date_time(field_time(outage, "start")).text,
				  phrase_duration(field_number(outage, "duration_s")).text,
				  phrase_number(field_number(outage, "energy_wh"), 1, "Wh").text,
				  phrase_percent(field_number(outage, "lowest_charge_percent")).text,
				  end_in_words(outage));
	FOREACH_ITEM(outage, answer, "outages") {
		total_s += field_number(outage, "duration_s");
		longest_s = fmax(longest_s, field_number(outage, "duration_s"));
	}
	screen_end_line(screen);
	put_chart(screen, answer);
	screen_paragraph(screen, STYLE_PLAIN, 0, "%zu outage%s, %s in all; the longest took %s.", count,
			 count == 1 ? "" : "s", phrase_duration(total_s).text,
			 phrase_duration(longest_s).text);
}

void view_outages_csv(FILE *out, const json_t *answer)
{
	static const char *const keys[] = {
		"start",    "end", "duration_s", "energy_wh", "start_charge_percent", "lowest_charge_percent",
		"ended_by", NULL
	};

	csv_write(out, json_object_get(answer, "outages"), keys);
}
