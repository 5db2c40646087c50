/* Events, live and stored. */
#include "base/fields.h"
#include "term/table.h"
#include "views/csv.h"
#include "views/views.h"

#define EVENT_NAME_WIDTH 18

static enum style event_style(const json_t *event)
{
	if (field_equals(event, "event", "battery-low") || field_equals(event, "event", "shutdown-started"))
		return STYLE_BAD;
	if (field_equals(event, "event", "mains-lost") || field_equals(event, "result", "failed"))
		return STYLE_WARNING;
	if (field_equals(event, "event", "alert-raised"))
		return view_severity_style(event);
	return field_equals(event, "event", "mains-restored") ? STYLE_GOOD : STYLE_PLAIN;
}

/* One line however long, so that grep finds an event whole. */
void view_event(struct screen *screen, const json_t *event)
{
	int name_column;

	screen_put(screen, STYLE_DIM, "%s  ", phrase_date_time(field_time(event, "time")).text);
	name_column = screen->column;
	screen_put(screen, event_style(event), "%s", field_text(event, "event", "?"));
	screen_pad_to(screen, name_column + EVENT_NAME_WIDTH);
	screen_put(screen, STYLE_PLAIN, "  %s%s", phrase_subject(event).text,
		   field_text(event, "message", ""));
	screen_end_line(screen);
}

static void put_capacity(struct screen *screen, const json_t *pack)
{
	struct table table = { .screen = screen, .headings = { "DATE", "CAPACITY", "OF DESIGN", "CYCLES" } };
	double design_mwh = field_number(pack, "design_mwh");

	screen_item(screen, STYLE_BOLD, 0, "%s", field_text(pack, "identity", "Unknown pack"));
	screen_item(screen, STYLE_PLAIN, 0, "last seen as %s", field_text(pack, "name", "?"));
	screen_item(screen, STYLE_PLAIN, 0, "design %s", phrase_number(design_mwh / 1000, 1, "Wh").text);
	screen_end_line(screen);
	while (table_next_pass(&table)) {
		FOREACH_ITEM(point, pack, "capacity") {
			double full_mwh = field_number(point, "full_mwh");

			TABLE_ROW(&table, STYLE_PLAIN, phrase_date(field_time(point, "time")).text,
				  phrase_number(full_mwh / 1000, 1, "Wh").text,
				  phrase_percent(design_mwh > 0 ? 100 * full_mwh / design_mwh : NAN).text,
				  phrase_number(field_number(point, "cycle_count"), 0, "").text);
		}
	}
}

void view_events(struct screen *screen, const json_t *answer)
{
	if (!field_count(answer, "events"))
		screen_paragraph(screen, STYLE_PLAIN, 0, "No event is stored.");
	FOREACH_ITEM(event, answer, "events")
		view_event(screen, event);
	FOREACH_ITEM(pack, answer, "packs") {
		if (!field_count(pack, "capacity"))
			continue;
		screen_end_line(screen);
		put_capacity(screen, pack);
	}
}

void view_events_csv(FILE *out, const json_t *answer)
{
	static const char *const keys[] = { "time", "event", "subject", "id", "severity", "message", NULL };

	csv_write(out, json_object_get(answer, "events"), keys);
}
