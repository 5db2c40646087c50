/* Events, live and stored. */
#include <string.h>

#include "fields.h"
#include "views.h"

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
	const char *message = field_text(event, "message", ""), *subject = field_text(event, "subject", "");
	int name_column;

	if (strncmp(message, subject, strlen(subject)) == 0)
		subject = "";
	screen_put(screen, STYLE_DIM, "%s  ", phrase_date_time(field_time(event, "time")).text);
	name_column = screen->column;
	screen_put(screen, event_style(event), "%s", field_text(event, "event", "?"));
	screen_pad_to(screen, name_column + EVENT_NAME_WIDTH);
	screen_put(screen, STYLE_PLAIN, "  %s%s%s", subject, *subject ? ": " : "", message);
	screen_end_line(screen);
}
