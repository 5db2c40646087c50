#include "views/chart.h"

#include <string.h>

#include "base/fields.h"

#define MAX_WIDTH 144
#define CLOCK_WIDTH 5
#define DATE_WIDTH 10
#define DATES_FROM_S (2 * 86400)
#define TIME_SPACING 13

const struct chart chart_charge = { "Charge", "charge_percent", 1, "%", 100 };
const struct chart chart_battery_power = { "Power into the packs", "battery_power_mw", 0.001, "W", 0 };
const struct chart chart_input_power = { "Power from mains", "input_power_mw", 0.001, "W", 0 };

/* The samples from first up to, but without, end. */
struct span {
	size_t first, end;
};

/* Rows above and below the zero line, and what one row stands for. */
struct axis {
	int up, down;
	double step;
};

int chart_width(const struct screen *screen)
{
	return (int)max64(1, min64(screen->columns - CHART_MARGIN - 1, MAX_WIDTH));
}

static double time_of(const json_t *samples, size_t index)
{
	return field_time(json_array_get(samples, index), "time");
}

static size_t count_before(const json_t *samples, double time)
{
	size_t low = 0, high = json_array_size(samples);

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (time_of(samples, middle) < time)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static double column_time(const struct timeline *timeline, int column, int width)
{
	const json_t *samples = timeline->samples;
	double first = time_of(samples, 0), last = time_of(samples, json_array_size(samples) - 1);

	if (!timeline->interval_s)
		return time_of(samples, column);
	return first + (last + timeline->interval_s - first) * column / width;
}

static struct span column_span(const struct timeline *timeline, int column, int width)
{
	double time = column_time(timeline, column, width);
	struct span span = { column, column + 1 };

	if (!timeline->interval_s)
		return span;
	span.first = count_before(timeline->samples, time);
	span.end = count_before(timeline->samples, column_time(timeline, column + 1, width));
	/* A sample stands until the next is overdue, as after a sleep of the machine. */
	if (span.first == span.end &&
	    time - time_of(timeline->samples, span.first - 1) < 2 * timeline->interval_s)
		span.first--;
	return span;
}

static double mean(const struct chart *chart, const json_t *samples, struct span span)
{
	double sum = 0;
	int known = 0;

	for (size_t i = span.first; i < span.end; i++) {
		double value = field_number(json_array_get(samples, i), chart->key);

		if (!isnan(value)) {
			sum += value;
			known++;
		}
	}
	return known ? sum / known * chart->scale : NAN;
}

bool chart_has_data(const struct chart *chart, const json_t *samples)
{
	return !isnan(mean(chart, samples, (struct span){ 0, json_array_size(samples) }));
}

static struct axis fit_axis(const double *values, int count, double top, int height)
{
	struct axis axis = { 0 };
	double depth = 0;

	for (int i = 0; i < count; i++) {
		top = fmax(top, values[i]);
		depth = fmax(depth, -values[i]);
	}
	if (depth > 0)
		axis.down = top > 0 ? (int)fmin(fmax(round(height * depth / (top + depth)), 1), height - 1)
				    : height;
	axis.up = height - axis.down;
	/* At least one unit in all, so that noise around zero stays small. */
	axis.step = fmax(fmax(axis.up ? top / axis.up : 0, axis.down ? depth / axis.down : 0), 1.0 / height);
	return axis;
}

/* level counts rows up from the zero line, and is negative below it. */
static const char *cell_glyph(double rows, int level)
{
	static const char *const rising[] = { " ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
	double fill = level >= 0 ? rows - level : -rows + level + 1;

	if (isnan(rows))
		return " ";
	if (level < 0)
		return fill >= 0.75 ? "█" : fill >= 0.25 ? "▀" : fill > 0.02 ? "▔" : " ";
	/* A known zero draws a line, so that it differs from a gap. */
	return rising[(int)fmin(fmax(round(fill * 8), level == 0 && rows >= 0), 8)];
}

static void put_axis_label(struct screen *screen, const struct chart *chart, double value)
{
	int decimals = value != 0 && fabs(value) < 10;

	screen_cell(screen, STYLE_DIM, -(CHART_MARGIN - 2),
		    isnan(value) ? "" : phrase_number(value, decimals, chart->unit).text);
	screen_put(screen, STYLE_DIM, " %s", isnan(value) ? "│" : "┤");
}

static double row_label(struct axis axis, int level)
{
	if (level < 0 && level == -axis.down)
		return level * axis.step;
	if (level >= 0 && level == axis.up - 1)
		return axis.up * axis.step;
	return level == 0 || (level == -1 && !axis.up) ? 0 : NAN;
}

void chart_draw(struct screen *screen, const struct chart *chart, const struct timeline *timeline, int height)
{
	const json_t *samples = timeline->samples;
	int width = chart_width(screen);
	double values[MAX_WIDTH] = { 0 };
	struct axis axis;

	for (int column = 0; column < width; column++)
		values[column] = mean(chart, samples, column_span(timeline, column, width));
	axis = fit_axis(values, width, chart->top, height);

	screen_put(screen, STYLE_BOLD, "%s", chart->title);
	if (!chart_has_data(chart, samples))
		screen_put(screen, STYLE_DIM, ": unknown");
	screen_end_line(screen);
	for (int level = axis.up - 1; level >= -axis.down; level--) {
		char line[MAX_WIDTH * 3 + 1] = "";
		size_t used = 0;

		for (int column = 0; column < width; column++)
			used += snprintf(line + used, sizeof(line) - used, "%s",
					 cell_glyph(values[column] / axis.step, level));
		while (used && line[used - 1] == ' ')
			line[--used] = '\0';
		put_axis_label(screen, chart, row_label(axis, level));
		screen_put(screen, level < 0 ? STYLE_WARNING : STYLE_ACCENT, "%s", line);
		screen_end_line(screen);
	}
}

void chart_draw_outages(struct screen *screen, const struct timeline *timeline)
{
	int width = chart_width(screen);

	screen_cell(screen, STYLE_DIM, -(CHART_MARGIN - 2), "outage");
	screen_put(screen, STYLE_DIM, " └");
	for (int column = 0; column < width; column++) {
		struct span span = column_span(timeline, column, width);
		bool outage = false;

		for (size_t i = span.first; i < span.end; i++)
			outage |= field_equals(json_array_get(timeline->samples, i), "power", "battery");
		screen_put(screen, outage ? STYLE_BAD : STYLE_DIM, "%s", outage ? "×" : "─");
	}
	screen_end_line(screen);
}

void chart_draw_times(struct screen *screen, const struct timeline *timeline)
{
	int width = chart_width(screen);
	bool by_date =
		column_time(timeline, width - 1, width) - column_time(timeline, 0, width) > DATES_FROM_S;
	struct phrase shown = { "" };

	for (int column = 0; column + (by_date ? DATE_WIDTH : CLOCK_WIDTH) <= width; column += TIME_SPACING) {
		double time = column_time(timeline, column, width);
		struct phrase label = by_date ? phrase_date(time) : phrase_clock(time);

		if (isnan(time) || strcmp(label.text, shown.text) == 0)
			continue;
		shown = label;
		screen_pad_to(screen, CHART_MARGIN + column);
		screen_put(screen, STYLE_DIM, "%s", label.text);
	}
	screen_end_line(screen);
}
