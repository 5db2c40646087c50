#include "forecast/sheet.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "util/macros.h"

#define DIGITS "0123456789"

/* The bytes of the blank that text starts with, or 0. Spreadsheets use the no-break ones. */
static size_t blank_length(const char *text)
{
	static const char *const blanks[] = { " ", "\t", "\u00a0", "\u202f", "\u2009", "\u200b" };

	for (size_t i = 0; i < ARRAY_SIZE(blanks); i++)
		if (*text == *blanks[i] && strncmp(text, blanks[i], strlen(blanks[i])) == 0)
			return strlen(blanks[i]);
	return 0;
}

static bool ends_cell(char c, char delimiter)
{
	return !c || c == '\n' || c == delimiter || (delimiter == ' ' && c == '\t');
}

/* Copies a cell without its quotes and outer blanks, and returns where it ends. */
static const char *take_cell(const char *text, char delimiter, char *cell, int *line)
{
	size_t length = 0, trimmed = 0;
	bool quoted;

	while (blank_length(text) && (*text != delimiter || delimiter == ' '))
		text += blank_length(text);
	/* ="12" is how some programs keep a spreadsheet from reformatting a cell. */
	text += text[0] == '=' && text[1] == '"';
	quoted = *text == '"' && strchr(text + 1, '"');
	for (text += quoted; *text && (quoted || !ends_cell(*text, delimiter));) {
		size_t blank = blank_length(text);

		if (quoted && *text == '"' && *++text != '"') {
			quoted = false;
			continue;
		}
		*line += *text == '\n';
		if (!blank || length > 0)
			cell[length++] = (char)(blank ? ' ' : *text);
		if (!blank)
			trimmed = length;
		text += blank ? blank : 1;
	}
	cell[trimmed] = '\0';
	return text;
}

json_t *sheet_split(const char *text, char delimiter)
{
	char *cell = malloc(strlen(text) + 1);
	json_t *rows = cell ? json_array() : NULL;

	for (int line = 1; rows && *text; line++) {
		CLEANUP(json_decrefp) json_t *cells = json_array();
		int first_line = line;
		bool filled = false, comment = *text == '#';

		do {
			text = comment ? strchrnul(text, '\n') : take_cell(text, delimiter, cell, &line);
			filled |= !comment && *cell;
			json_array_append_new(cells, json_string(comment ? "" : cell));
		} while (*text && *text++ != '\n');
		if (filled)
			json_array_append_new(rows, json_pack("{sisO}", "line", first_line, "cells", cells));
	}
	free(cell);
	return rows;
}

const char *sheet_cell(const json_t *row, size_t column)
{
	const char *text = json_string_value(json_array_get(json_object_get(row, "cells"), column));

	return text ? text : "";
}

static bool starts_group(const char *text)
{
	return strspn(text, DIGITS) == 3;
}

static void judge_marks(struct sheet_number *number)
{
	const char *digits = number->digits + strspn(number->digits, "+-");
	const char *first = strpbrk(digits, ".,"), *last = first;

	if (!first)
		return;
	while (strpbrk(last + 1, ".,"))
		last = strpbrk(last + 1, ".,");
	if (first != last && *first == *last)
		number->decimal = *last == '.' ? ',' : '.';
	else if (first == last && first > digits && first - digits <= 3 && *digits != '0' &&
		 starts_group(last + 1) && !last[4])
		number->doubtful = *last;
	else
		number->decimal = *last;
}

bool sheet_scan_number(const char *cell, struct sheet_number *ret)
{
	size_t length = 0;

	*ret = (struct sheet_number){ 0 };
	/* A leading apostrophe marks a cell as text. */
	for (cell += *cell == '\''; *cell && length + 1 < sizeof(ret->digits); cell++) {
		bool exponent = length > 0 && tolower((unsigned char)*cell) == 'e' && cell[1] &&
				strchr("+-" DIGITS, cell[1]);

		if (strchr("+-.," DIGITS, *cell) || exponent)
			ret->digits[length++] = *cell;
		else if (length == 0 || !strchr(" '", *cell) || !starts_group(cell + 1))
			break;
	}
	cell += strspn(cell, " ");
	if (strlen(cell) >= sizeof(ret->unit) || strpbrk(cell, DIGITS))
		return false;
	memcpy(ret->unit, cell, strlen(cell));
	judge_marks(ret);
	return isfinite(sheet_number_value(ret, '.'));
}

double sheet_number_value(const struct sheet_number *number, char decimal)
{
	char plain[sizeof(number->digits)], *end;
	size_t length = 0;
	double value;

	if (number->decimal)
		decimal = number->decimal;
	for (const char *c = number->digits; *c; c++) {
		if (*c == decimal || !strchr(".,", *c))
			plain[length++] = (char)(*c == decimal ? '.' : *c);
		else if (!starts_group(c + 1))
			return NAN;
	}
	plain[length] = '\0';
	value = strtod(plain, &end);
	return length > 0 && !*end ? value : NAN;
}
