/* Aligned columns. The caller goes through its rows twice: once to measure them, once to print them. */
#pragma once

#include "term/screen.h"

#define TABLE_MAX_COLUMNS 10

struct table {
	struct screen *screen;
	const char *headings[TABLE_MAX_COLUMNS];
	int widths[TABLE_MAX_COLUMNS];
	int pass;
};

/* Use as: while (table_next_pass(&table)) for (each row) table_row(...). Prints the headings. */
bool table_next_pass(struct table *table);

/* Takes a cell for each heading. The last column wraps. */
void table_row(struct table *table, enum style style, const char *const cells[TABLE_MAX_COLUMNS]);

/* Words about the row above; nothing for NULL. */
void table_note(struct table *table, enum style style, const char *text);

#define TABLE_ROW(table, style, ...) table_row(table, style, (const char *[TABLE_MAX_COLUMNS]){ __VA_ARGS__ })
