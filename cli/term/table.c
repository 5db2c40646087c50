#include "term/table.h"

#define GAP 2
#define NOTE_INDENT 4

enum {
	PASS_MEASURE = 1,
	PASS_PRINT
};

bool table_next_pass(struct table *table)
{
	if (++table->pass > PASS_PRINT)
		return false;
	table_row(table, STYLE_DIM, table->headings);
	return true;
}

void table_row(struct table *table, enum style style, const char *const cells[TABLE_MAX_COLUMNS])
{
	struct screen *screen = table->screen;

	for (size_t i = 0; i < TABLE_MAX_COLUMNS && table->headings[i]; i++) {
		bool last = i + 1 == TABLE_MAX_COLUMNS || !table->headings[i + 1];

		if (table->pass == PASS_MEASURE)
			table->widths[i] = (int)max64(table->widths[i], screen_width(screen, cells[i]));
		else if (last)
			screen_paragraph(screen, style, screen->column, "%s", cells[i]);
		else
			screen_cell(screen, style, table->widths[i] + GAP, cells[i]);
	}
}

void table_note(struct table *table, enum style style, const char *text)
{
	if (text && table->pass == PASS_PRINT)
		screen_paragraph(table->screen, style, NOTE_INDENT, "%s", text);
}
