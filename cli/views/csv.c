#include "views/csv.h"

#include <string.h>

#include "util/text.h"

static void write_text(FILE *out, const char *text)
{
	char printable[4096];
	bool quoted;

	text = text_printable(text, printable, sizeof(printable));
	quoted = strpbrk(text, "\",;");
	if (quoted)
		fputc('"', out);
	/* A spreadsheet would run it as a formula. */
	if (strspn(text + strspn(text, " "), "=+-@"))
		fputc('\'', out);
	for (; *text; text++)
		fprintf(out, "%s%c", *text == '"' ? "\"" : "", *text);
	if (quoted)
		fputc('"', out);
}

static const json_t *find(const json_t *item, const char *key)
{
	const char *dot = strchr(key, '.');
	char outer[64];

	if (!dot)
		return json_object_get(item, key);
	snprintf(outer, sizeof(outer), "%.*s", (int)(dot - key), key);
	return json_object_get(json_object_get(item, outer), dot + 1);
}

static void write_value(FILE *out, const json_t *value)
{
	if (json_is_number(value))
		fprintf(out, "%.15g", json_number_value(value));
	else if (json_is_boolean(value))
		fputs(json_is_true(value) ? "true" : "false", out);
	else if (json_is_string(value))
		write_text(out, json_string_value(value));
}

void csv_write(FILE *out, const json_t *list, const char *const *keys)
{
	for (const char *const *key = keys; *key; key++) {
		for (const char *c = *key; *c; c++)
			fputc(*c == '.' ? '_' : *c, out);
		fputc(key[1] ? ',' : '\n', out);
	}
	for (size_t i = 0; i < json_array_size(list); i++) {
		for (const char *const *key = keys; *key; key++) {
			write_value(out, find(json_array_get(list, i), *key));
			fputc(key[1] ? ',' : '\n', out);
		}
	}
}
