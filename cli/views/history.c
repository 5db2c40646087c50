/* The samples of the last 24 hours, as charts and as CSV. */
#include <string.h>

#include "base/fields.h"
#include "util/text.h"
#include "views/chart.h"
#include "views/views.h"

#define CHART_HEIGHT 5

void view_history(struct screen *screen, const json_t *history)
{
	const struct chart *const charts[] = { &chart_charge, &chart_battery_power, &chart_input_power };
	const json_t *samples = json_object_get(history, "samples");
	struct timeline timeline = { samples, field_number(history, "interval_s") };
	size_t count = json_array_size(samples);

	if (!count) {
		screen_paragraph(screen, STYLE_PLAIN, 0,
				 "There are no samples yet. The history starts with the daemon.");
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

static void write_csv_text(FILE *out, const char *text)
{
	char printable[1024];
	bool quoted;

	text = text_printable(text, printable, sizeof(printable));
	quoted = strpbrk(text, "\",;");
	if (quoted)
		fputc('"', out);
	/* A spreadsheet would run it as a formula. */
	if (strspn(text + strspn(text, " "), "=+-@"))
		fputc('\'', out);
	for (; *text; text++)
		fprintf(out, "%s%c", *text == '"' ? "\"" : "", *text);
	if (quoted)
		fputc('"', out);
}

void view_history_csv(FILE *out, const json_t *history)
{
	static const char *const keys[] = { "time",           "power",
					    "charge_percent", "battery_power_mw",
					    "input_power_mw", "temperature_c" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		fprintf(out, "%s%c", keys[i], i + 1 < ARRAY_SIZE(keys) ? ',' : '\n');
	FOREACH_ITEM(sample, history, "samples") {
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
			if (isnan(field_number(sample, keys[i])))
				write_csv_text(out, field_text(sample, keys[i], ""));
			else
				fprintf(out, "%.15g", field_number(sample, keys[i]));
			fputc(i + 1 < ARRAY_SIZE(keys) ? ',' : '\n', out);
		}
	}
}
