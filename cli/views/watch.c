/* One frame of the live view. The charts take the rows that the rest leaves. */
#include "base/fields.h"
#include "views/chart.h"
#include "views/views.h"

#define CHART_MAX_HEIGHT 8
/* Two titles, the outage line and the times. */
#define CHART_EXTRA_ROWS 4
#define ROOMY_ROWS 20
#define ROOMY_COLUMNS 56
#define IDLE_WATTS 0.05

/* Like a sum, but unknown only when both are. */
static double add_known(double sum, double value)
{
	return isnan(sum) ? value : isnan(value) ? sum : sum + value;
}

static double input_power_mw(const json_t *status)
{
	double sum = NAN;

	FOREACH_ITEM(charger, status, "chargers")
		sum = add_known(sum, field_number(charger, "input_power_mw"));
	return sum;
}

static double battery_power_mw(const json_t *status)
{
	double sum = NAN;

	FOREACH_ITEM(charger, status, "chargers")
		FOREACH_ITEM(pack, charger, "batteries")
			sum = add_known(sum, field_number(pack, "voltage_mv") *
						     field_number(pack, "current_ma") / 1000);
	return sum;
}

json_t *view_watch_sample(const json_t *status)
{
	if (!status || field_true(status, "stale"))
		return json_object();
	/* json_real() gives NULL for NaN, and the key is then left out. */
	return json_pack("{sO*sO*sO*so*}", "time", json_object_get(status, "time"), "power",
			 json_object_get(status, "power"), "charge_percent",
			 json_object_get(status, "charge_percent"), "battery_power_mw",
			 json_real(battery_power_mw(status)));
}

static struct phrase phrase_watts(double watts)
{
	return isnan(watts) ? (struct phrase){ "? W" } : phrase_number(watts, 1, "W");
}

static void put_flow(struct screen *screen, const json_t *status)
{
	bool mains = field_equals(status, "power", "mains"), lost = field_equals(status, "power", "battery");
	double pack_watts = battery_power_mw(status) / 1000;
	int wire = screen->columns >= ROOMY_COLUMNS ? 4 : 0, junction;
	enum style style = mains ? STYLE_GOOD : lost ? STYLE_BAD : STYLE_DIM;

	screen_put(screen, style, "  Mains %s ",
		   mains  ? phrase_watts(input_power_mw(status) / 1000).text
		   : lost ? "lost"
			  : "unknown");
	screen_repeat(screen, style, "─", wire);
	screen_put(screen, style, "%s", mains ? "►" : lost ? "×" : "?");
	screen_repeat(screen, style, "─", wire);
	junction = screen->column;
	screen_put(screen, STYLE_PLAIN, "┬");
	screen_repeat(screen, STYLE_PLAIN, "─", wire);
	screen_put(screen, STYLE_PLAIN, "► Load %s",
		   phrase_watts(field_number(status, "load_mw") / 1000).text);
	screen_end_line(screen);

	screen_pad_to(screen, junction);
	if (pack_watts > IDLE_WATTS)
		screen_put(screen, STYLE_GOOD, "▼ Packs take %s", phrase_watts(pack_watts).text);
	else if (pack_watts < -IDLE_WATTS)
		screen_put(screen, STYLE_WARNING, "▲ Packs give %s", phrase_watts(-pack_watts).text);
	else
		screen_put(screen, STYLE_DIM, "│ Packs %s", isnan(pack_watts) ? "? W" : "idle");
	screen_end_line(screen);
}

static void put_gap(struct screen *screen)
{
	if (screen->rows >= ROOMY_ROWS)
		screen_end_line(screen);
}

static void put_status(struct screen *screen, const json_t *status)
{
	int name_width = view_pack_name_width(screen, status);

	view_headline(screen, status);
	view_activity(screen, status);
	put_gap(screen);
	put_flow(screen, status);
	put_gap(screen);
	FOREACH_ITEM(charger, status, "chargers")
		FOREACH_ITEM(pack, charger, "batteries") {
			view_pack_row(screen, pack, name_width);
			view_pack_swap(screen, pack, name_width + 4);
		}
	if (field_count(status, "alerts"))
		put_gap(screen);
	view_alerts(screen, status);
}

static void put_charts(struct screen *screen, const struct timeline *timeline, int rows)
{
	int height = (int)min64((rows - CHART_EXTRA_ROWS) / 2, CHART_MAX_HEIGHT);

	if (height < 2) {
		if (rows >= 3)
			chart_draw(screen, &chart_charge, timeline, rows - 1);
		return;
	}
	chart_draw(screen, &chart_charge, timeline, height);
	chart_draw(screen, &chart_battery_power, timeline, height);
	chart_draw_outages(screen, timeline);
	chart_draw_times(screen, timeline);
}

void view_watch(struct screen *screen, const struct watch_frame *frame)
{
	size_t alerts = field_count(frame->status, "alerts");
	int rows = screen->rows;

	screen->kept_rows = 1;
	if (frame->status) {
		put_status(screen, frame->status);
	} else {
		screen_paragraph(screen, STYLE_BAD, 0, "No contact with smbchargerd; waiting for it.");
		screen_paragraph(screen, STYLE_PLAIN, 0, "%s", frame->problem);
	}
	put_gap(screen);
	put_charts(screen, &frame->timeline, rows - 1 - screen->row);
	while (screen->row < rows - 1)
		screen_end_line(screen);
	screen->kept_rows = 0;
	screen->row = rows - 1;
	if (alerts)
		screen_put(screen, STYLE_WARNING, "%zu alert%s  ", alerts, alerts == 1 ? "" : "s");
	screen_put(screen, STYLE_DIM, "q quit · h %s",
		   frame->whole_day ? "chart the last minute" : "chart 24 hours");
	screen_end_line(screen);
}
