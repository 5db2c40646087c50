/*
 * Text for people. Everything written through here is made harmless for a terminal. Callers write UTF-8,
 * and get the nearest ASCII where the terminal has no more.
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "util/macros.h"

enum style {
	STYLE_PLAIN,
	STYLE_BOLD,
	STYLE_DIM,
	STYLE_GOOD,
	STYLE_WARNING,
	STYLE_BAD,
	STYLE_ACCENT,
};

struct screen {
	FILE *out;
	bool colour, unicode;
	bool full_screen; /* cut at the right and bottom edges, and erase what the last frame left */
	int columns, rows;
	int kept_rows;   /* at the bottom of a full screen, where nothing is written yet */
	int column, row; /* of the cursor */
};

/* Takes colour, character set and size from the stream and the environment. */
struct screen screen_open(FILE *out);

/* The columns that text would take. */
int screen_width(const struct screen *screen, const char *text);

void screen_put(struct screen *screen, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);

/* Fills exactly width columns: text is cut short, or padded. A negative width aligns it to the right. */
void screen_cell(struct screen *screen, enum style style, int width, const char *text);

void screen_repeat(struct screen *screen, enum style style, const char *glyph, int count);
void screen_pad_to(struct screen *screen, int column);
void screen_end_line(struct screen *screen);

/* Writes words from the cursor on, going on at column indent of further lines, and ends the line. */
void screen_paragraph(struct screen *screen, enum style style, int indent, const char *format, ...)
	PRINTF_LIKE(4, 5);

/* Adds to a dotted list that starts at column indent, on a new line if this one has no room. */
void screen_item(struct screen *screen, enum style style, int indent, const char *format, ...)
	PRINTF_LIKE(4, 5);
