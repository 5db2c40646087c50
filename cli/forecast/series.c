#include "forecast/series.h"

#include <ctype.h>
#include <string.h>

#include "base/dates.h"
#include "base/fields.h"
#include "forecast/sheet.h"
#include "util/text.h"

#define MAX_DAY 1e6
#define MAX_HEALTH_PERCENT 200

/* What the best pack shows with Wh over mWh. */
#define MIN_HEALTH_PERCENT (MAX_HEALTH_PERCENT / 1000.0)

#define NO_COLUMN SIZE_MAX

/* The heading is looked for among so many rows. */
#define MAX_TITLE_ROWS 50

enum {
	DAY,
	FULL,
	DESIGN,
	COLUMNS
};

static const char *const column_names[] = { "day", "full capacity", "design capacity" };

struct reader {
	struct capacity_series *series;
	json_t *rows;
	char delimiter;
	const json_t *heading; /* or NULL */
	size_t first_row;
	size_t columns[COLUMNS];
	char decimal; /* as the file's numbers prove it; else 0 */
	bool dated;
	enum date_order order;
};

PRINTF_LIKE(3, 4) static bool refuse(const struct reader *reader, const json_t *row, const char *format, ...)
{
	char *error = reader->series->error;
	size_t size = sizeof(reader->series->error);
	size_t used = row ? (size_t)snprintf(error, size, "line %.0f: ", field_number(row, "line")) : 0;

	FORMAT_ARGUMENTS(error + used, size - used, format);
	return false;
}

static bool is_number(const char *cell)
{
	struct sheet_number number;

	return sheet_scan_number(cell, &number);
}

static bool is_date(const char *cell)
{
	return !isnan(date_parse(cell, DAY_FIRST, false)) || !isnan(date_parse(cell, MONTH_FIRST, false));
}

/* Of the cells that hold a number or a date. */
static size_t count_values(const json_t *row)
{
	size_t count = 0;

	for (size_t i = 0; i < field_count(row, "cells"); i++)
		count += is_number(sheet_cell(row, i)) || is_date(sheet_cell(row, i));
	return count;
}

/* Up to the last cell that is filled. */
static size_t row_width(const json_t *row)
{
	size_t width = field_count(row, "cells");

	while (width > 0 && !*sheet_cell(row, width - 1))
		width--;
	return width;
}

/* The delimiter that gives most rows of values wins, and of equals the one that no number holds. */
static void split(struct reader *reader, const char *text)
{
	size_t best = 0;

	for (const char *delimiter = ";\t|, "; *delimiter; delimiter++) {
		CLEANUP(json_decrefp) json_t *rows = sheet_split(text, *delimiter);
		size_t score = 0;

		for (size_t i = 0; i < json_array_size(rows) && i < (size_t)2 * MAX_TITLE_ROWS; i++)
			score += count_values(json_array_get(rows, i)) >= 2;
		if (reader->rows && score <= best)
			continue;
		json_decref(reader->rows);
		reader->rows = json_incref(rows);
		reader->delimiter = *delimiter;
		best = score;
	}
}

/* The column that is not taken yet and whose heading holds the earliest of the words. */
static size_t find_column(const struct reader *reader, const char *const *words)
{
	for (; *words; words++)
		for (size_t i = 0; i < row_width(reader->heading); i++)
			if (i != reader->columns[FULL] && i != reader->columns[DESIGN] &&
			    *sheet_cell(reader->heading, i) &&
			    strcasestr(sheet_cell(reader->heading, i), *words))
				return i;
	return NO_COLUMN;
}

static bool find_named_columns(struct reader *reader)
{
	static const char *const design[] = { "design", "nominal", "rated", "first", NULL };
	static const char *const full[] = { "full", "fcc", "capacity", NULL };
	static const char *const day[] = { "day", "date", "time", "cycle", "", NULL };
	size_t *columns = reader->columns;

	columns[FULL] = columns[DESIGN] = NO_COLUMN;
	/* "full" first, for a heading such as "full, in % of design". */
	columns[FULL] = find_column(reader, (const char *const[]){ "full", NULL });
	columns[DESIGN] = find_column(reader, design);
	if (columns[FULL] == NO_COLUMN)
		columns[FULL] = find_column(reader, full);
	columns[DAY] = find_column(reader, day);
	return columns[DAY] != NO_COLUMN && columns[FULL] != NO_COLUMN && columns[DESIGN] != NO_COLUMN;
}

/* The data begins after the last row of words that a row of values follows. */
static bool find_table(struct reader *reader)
{
	const json_t *row, *leading;
	size_t left = 0;

	for (size_t i = 0; (row = json_array_get(reader->rows, i)); i++) {
		size_t values = count_values(row);

		if (values >= COLUMNS || (values > 0 && reader->heading) || (values == 2 && i == 0) ||
		    i == MAX_TITLE_ROWS)
			break;
		/* A row of units may follow the names. */
		if (values == 0 && row_width(row) >= COLUMNS &&
		    !(reader->heading && find_named_columns(reader)))
			reader->heading = row;
		reader->first_row = i + 1;
	}
	if (!row)
		return refuse(reader, NULL,
			      "no row holds a day, a full capacity and a design capacity; write rows such as "
			      "2026-03-01,5400,6000");
	if (reader->heading && find_named_columns(reader))
		return true;
	leading = reader->heading ? reader->heading : row;
	while (!*sheet_cell(leading, left))
		left++;
	for (size_t i = 0; i < COLUMNS; i++)
		reader->columns[i] = left + i;
	return true;
}

static const char *cell_of(const struct reader *reader, const json_t *row, int column)
{
	return sheet_cell(row, reader->columns[column]);
}

/* Files that were joined repeat their heading. */
static bool is_heading(const struct reader *reader, const json_t *row)
{
	return json_equal(json_object_get(row, "cells"), json_object_get(reader->heading, "cells"));
}

#define FOREACH_ROW(reader, row)                                                                  \
	for (size_t at = (reader)->first_row; ((row) = json_array_get((reader)->rows, at)); at++) \
		if (!is_heading(reader, row))

static void find_decimal_mark(struct reader *reader)
{
	struct sheet_number number;
	const json_t *row;

	FOREACH_ROW(reader, row)
	{
		for (int column = reader->dated ? FULL : DAY; column < COLUMNS && !reader->decimal; column++)
			if (sheet_scan_number(cell_of(reader, row, column), &number))
				reader->decimal = number.decimal;
	}
	if (!reader->decimal && reader->delimiter == ',')
		reader->decimal = '.';
}

static bool find_date_order(struct reader *reader)
{
	const json_t *row, *doubtful = NULL;

	FOREACH_ROW(reader, row)
	{
		double day_first = date_parse(cell_of(reader, row, DAY), DAY_FIRST, false);
		double month_first = date_parse(cell_of(reader, row, DAY), MONTH_FIRST, false);

		if (!isnan(day_first) != !isnan(month_first)) {
			reader->order = isnan(day_first) ? MONTH_FIRST : DAY_FIRST;
			return true;
		}
		if (!doubtful && !isnan(day_first) && day_first != month_first)
			doubtful = row;
	}
	return !doubtful || refuse(reader, doubtful,
				   "no date tells whether \"%.40s\" starts with the day or the month; write "
				   "them as 2026-03-01",
				   cell_of(reader, doubtful, DAY));
}

static bool scan_cell(const struct reader *reader, const json_t *row, int column, struct sheet_number *ret)
{
	const char *cell = cell_of(reader, row, column);

	if (sheet_scan_number(cell, ret))
		return true;
	if (!*cell)
		return refuse(reader, row, "the %s is missing; fill it in, or delete the row",
			      column_names[column]);
	return refuse(reader, row, "the %s \"%.40s\" is not a number%s; correct it, or delete the row",
		      column_names[column], cell, column == DAY ? " or a date" : "");
}

static bool refuse_doubtful(const struct reader *reader, const json_t *row, int column)
{
	return refuse(
		reader, row,
		"\"%.40s\" may have decimals or thousands; save the numbers without a thousands separator, "
		"and with other than three decimals",
		cell_of(reader, row, column));
}

static bool read_day(const struct reader *reader, const json_t *row, double *ret)
{
	const char *cell = cell_of(reader, row, DAY);
	struct sheet_number day;

	if (reader->dated) {
		*ret = date_parse(cell, reader->order, false) / SECONDS_PER_DAY;
		return !isnan(*ret) ||
		       refuse(reader, row,
			      "\"%.40s\" is not a date like the others; correct it, or delete the row", cell);
	}
	if (!scan_cell(reader, row, DAY, &day))
		return false;
	if (day.doubtful && !reader->decimal)
		return refuse_doubtful(reader, row, DAY);
	*ret = sheet_number_value(&day, reader->decimal);
	if (!(fabs(*ret) < MAX_DAY) || !is_among(*day.unit ? day.unit : "d", "d day days"))
		return refuse(reader, row,
			      "\"%.40s\" is no number of days; give days, or dates such as 2026-03-01", cell);
	return true;
}

/* From the cell, or else from a word of its heading, as in "Capacity (mAh)" and "full_mwh". */
static const char *unit_of(const struct reader *reader, int column, const struct sheet_number *number)
{
	static const char *const units[] = { "mAh", "Ah", "mWh", "Wh", "kWh" };
	const char *heading = reader->heading ? cell_of(reader, reader->heading, column) : "";

	for (const char *word = heading; !*number->unit && *word; word++) {
		if (word > heading && isalpha((unsigned char)word[-1]))
			continue;
		for (size_t i = 0; i < ARRAY_SIZE(units); i++)
			if (strncasecmp(word, units[i], strlen(units[i])) == 0 &&
			    !isalpha((unsigned char)word[strlen(units[i])]))
				return units[i];
	}
	return number->unit;
}

static bool read_health(const struct reader *reader, const json_t *row, double *ret)
{
	struct sheet_number full, design;
	const char *full_unit, *design_unit;
	double design_value;

	if (!scan_cell(reader, row, FULL, &full) || !scan_cell(reader, row, DESIGN, &design))
		return false;
	/* Where both have the same doubt, it cancels out. */
	if (!reader->decimal && full.doubtful != design.doubtful)
		return refuse_doubtful(reader, row, full.doubtful ? FULL : DESIGN);
	full_unit = unit_of(reader, FULL, &full);
	design_unit = unit_of(reader, DESIGN, &design);
	if (*full_unit && *design_unit && strcasecmp(full_unit, design_unit) != 0)
		return refuse(reader, row, "the capacities are in %s and in %s; give both in one unit",
			      full_unit, design_unit);
	design_value = sheet_number_value(&design, reader->decimal);
	*ret = 100 * sheet_number_value(&full, reader->decimal) / design_value;
	if (design_value > 0 && *ret > MIN_HEALTH_PERCENT && *ret <= MAX_HEALTH_PERCENT)
		return true;
	return refuse(
		reader, row,
		"a pack cannot hold \"%.40s\" of a design capacity of \"%.40s\"; give both in one unit, or "
		"delete the row",
		cell_of(reader, row, FULL), cell_of(reader, row, DESIGN));
}

static bool read_rows(struct reader *reader)
{
	struct capacity_series *series = reader->series;
	const json_t *row;

	series->points = calloc(json_array_size(reader->rows), sizeof(*series->points));
	if (!series->points)
		return refuse(reader, NULL, "out of memory");
	FOREACH_ROW(reader, row)
	{
		struct health_point *point = &series->points[series->count++];

		if (reader->heading && reader->delimiter == ',' &&
		    row_width(row) > field_count(reader->heading, "cells"))
			return refuse(
				reader, row,
				"there are more cells than headings; with decimal commas, separate the cells "
				"by semicolons");
		if (!read_day(reader, row, &point->day) || !read_health(reader, row, &point->percent))
			return false;
	}
	return true;
}

static bool varies(const struct reader *reader, int column)
{
	const json_t *row, *first = json_array_get(reader->rows, reader->first_row);

	FOREACH_ROW(reader, row)
	{
		if (strcmp(cell_of(reader, row, column), cell_of(reader, first, column)) != 0)
			return true;
	}
	return false;
}

/* Taken the wrong way round, a fading pack would seem to gain. */
static bool check_order(const struct reader *reader)
{
	if (varies(reader, FULL) || !varies(reader, DESIGN))
		return true;
	return refuse(
		reader, json_array_get(reader->rows, reader->first_row),
		"the design capacity, in column %zu, changes and the full one, in column %zu, never does; "
		"swap these columns",
		reader->columns[DESIGN] + 1, reader->columns[FULL] + 1);
}

static void count_from_first_date(struct capacity_series *series)
{
	double first_day = INFINITY;

	for (size_t i = 0; i < series->count; i++)
		first_day = fmin(first_day, series->points[i].day);
	for (size_t i = 0; i < series->count; i++)
		series->points[i].day -= first_day;
	series->origin_s = round(first_day * SECONDS_PER_DAY);
}

static bool read_table(struct reader *reader)
{
	if (!find_table(reader))
		return false;
	reader->dated = is_date(cell_of(reader, json_array_get(reader->rows, reader->first_row), DAY));
	find_decimal_mark(reader);
	if ((reader->dated && !find_date_order(reader)) || !read_rows(reader) || !check_order(reader))
		return false;
	if (reader->dated)
		count_from_first_date(reader->series);
	return true;
}

bool series_read(const char *text, struct capacity_series *ret)
{
	struct reader reader = { .series = ret };
	bool read;

	*ret = (struct capacity_series){ .origin_s = NAN };
	split(&reader, text);
	read = read_table(&reader);
	json_decref(reader.rows);
	return read;
}

void series_done(struct capacity_series *series)
{
	free(series->points);
	series->points = NULL;
}
