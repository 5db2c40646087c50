/* The answer of `chargectl forecast`. */
#include "base/fields.h"
#include "term/table.h"
#include "views/life.h"

const char *view_why_unknown(const json_t *forecast)
{
	if (field_equals(forecast, "unknown_reason", "short"))
		return "The record is too short: it takes four readings, spread over 30 days or more.";
	if (field_equals(forecast, "unknown_reason", "flat"))
		return "The record shows no fall. A gauge may only learn its capacity in a deep discharge.";
	if (field_equals(forecast, "unknown_reason", "jumping"))
		return "The record jumps, as when a gauge relearns its capacity or a cell fails.";
	return NULL;
}

static struct phrase phrase_day(const json_t *object, const char *day_key, const char *date_key)
{
	struct phrase phrase = { "not within 30 years" };

	if (field_text(object, date_key, NULL))
		snprintf(phrase.text, sizeof(phrase.text), "%s", field_text(object, date_key, ""));
	else if (!isnan(field_number(object, day_key)))
		snprintf(phrase.text, sizeof(phrase.text), "day %g", field_number(object, day_key));
	return phrase;
}

void view_forecast(struct screen *screen, const json_t *answer)
{
	struct table table = { .screen = screen, .headings = { "WHEN", "HEALTH", "LOW", "HIGH" } };

	if (view_why_unknown(answer)) {
		screen_paragraph(screen, STYLE_PLAIN, 0, "The forecast is unknown. %s",
				 view_why_unknown(answer));
		return;
	}
	while (table_next_pass(&table))
		FOREACH_ITEM(point, answer, "points")
			TABLE_ROW(&table, STYLE_PLAIN, phrase_day(point, "day", "date").text,
				  phrase_number(field_number(point, "health_percent"), 1, "%").text,
				  phrase_number(field_number(point, "low_percent"), 1, "%").text,
				  phrase_number(field_number(point, "high_percent"), 1, "%").text);
	screen_end_line(screen);
	screen_paragraph(screen, STYLE_PLAIN, 0, "Below %s: %s at the earliest, likely %s.",
			 phrase_percent(field_number(answer, "replace_below_percent")).text,
			 phrase_day(answer, "earliest_day", "earliest_date").text,
			 phrase_day(answer, "likely_day", "likely_date").text);
}
