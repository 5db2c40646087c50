/* The samples of the history, as charts and as CSV. */
#include "base/fields.h"
#include "views/chart.h"
#include "views/csv.h"
#include "views/views.h"

#define CHART_HEIGHT 5

void view_history(struct screen *screen, const json_t *history)
{
	const struct chart *const charts[] = { &chart_charge, &chart_battery_power, &chart_input_power };
	const json_t *samples = json_object_get(history, "samples");
	struct timeline timeline = { samples, field_number(history, "interval_s") };
	size_t count = json_array_size(samples);

	if (!count) {
		screen_paragraph(screen, STYLE_PLAIN, 0, "There are no samples of that time.");
		return;
	}
	screen_paragraph(screen, STYLE_PLAIN, 0, "%s to %s, a sample every %s",
			 phrase_date_time(field_time(json_array_get(samples, 0), "time")).text,
			 phrase_date_time(field_time(json_array_get(samples, count - 1), "time")).text,
			 phrase_duration(timeline.interval_s).text);
	screen_end_line(screen);
	for (size_t i = 0; i < ARRAY_SIZE(charts); i++)
		chart_draw(screen, charts[i], &timeline,
			   chart_has_data(charts[i], samples) ? CHART_HEIGHT : 0);
	chart_draw_outages(screen, &timeline);
	chart_draw_times(screen, &timeline);
}

void view_history_csv(FILE *out, const json_t *history)
{
	const json_t *samples = json_object_get(history, "samples");
	/* Only the long history has the last column. */
	const char *lowest = "lowest_charge_percent";

	csv_write(out, samples,
		  (const char *const[]){ "time", "power", "charge_percent", "battery_power_mw",
					 "input_power_mw", "temperature_c",
					 json_object_get(json_array_get(samples, 0), lowest) ? lowest : NULL,
					 NULL });
}
