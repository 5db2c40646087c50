#include "config/normalize.h"

#include <stdio.h>
#include <string.h>

#include "util/text.h"

struct writer {
	struct scanner *scanner;
	struct normal_text *result;
	FILE *stream;
	size_t size;
	size_t value_count;
	unsigned depth;
	unsigned muted; /* inside a setting that is left out */
};

struct seen_key {
	char name[CONFIG_MAX_KEY_LENGTH + 1];
	struct place place;
};

static void copy_value(struct writer *writer, struct place place, const char *key);

PRINTF_LIKE(2, 3) static void emit(struct writer *writer, const char *format, ...)
{
	va_list arguments;

	if (writer->muted || writer->scanner->stopped)
		return;
	va_start(arguments, format);

	int count = vfprintf(writer->stream, format, arguments);

	va_end(arguments);
	if (count < 0)
		writer->scanner->mistakes->out_of_memory = writer->scanner->stopped = true;
	else
		writer->size += (size_t)count;
	/* The result must itself be a config within the limits. */
	if (writer->size > CONFIG_MAX_BYTES)
		scanner_stop(writer->scanner, scanner_place(writer->scanner),
			     "spelt out, the config is larger than the limit of %d bytes; shorten it",
			     CONFIG_MAX_BYTES);
}

static void start_line(struct writer *writer, struct place place)
{
	struct normal_text *result = writer->result;

	if (++writer->value_count > CONFIG_MAX_VALUES)
		scanner_stop(writer->scanner, place,
			     "there are more values than the limit of %d; remove some", CONFIG_MAX_VALUES);
	if (writer->muted || writer->scanner->stopped)
		return;
	emit(writer, "%s%*s", result->line_count > 0 ? "\n" : "", 2 * (int)writer->depth, "");
	result->origins[result->line_count++] = (struct origin){ .place = place };
}

static void emit_string(struct writer *writer, const char *text)
{
	char escaped[4 * SCANNER_TEXT_SIZE];
	size_t used = 0;

	for (; *text; text++) {
		if (*text >= ' ' && *text <= '~' && *text != '"' && *text != '\\')
			escaped[used++] = *text;
		else
			used += (size_t)snprintf(escaped + used, sizeof(escaped) - used, "\\x%02x",
						 (uint8_t)*text);
	}
	emit(writer, "\"%.*s\"", (int)used, escaped);
}

/* Reports a value and writes the text in its place, so that the rest can still be checked. */
PRINTF_LIKE(4, 5)
static void refuse_value(struct writer *writer, struct place place, const char *text, const char *format, ...)
{
	char cause[MISTAKE_SIZE];

	if (writer->scanner->stopped)
		return;
	FORMAT_ARGUMENTS(cause, sizeof(cause), format);
	mistakes_add(writer->scanner->mistakes, place, "%s", cause);
	emit_string(writer, text);
	if (!writer->muted)
		writer->result->origins[writer->result->line_count - 1].reported = true;
}

static void copy_quoted(struct writer *writer, bool in_list)
{
	struct scanner *scanner = writer->scanner;
	char text[SCANNER_TEXT_SIZE] = "";

	/* libconfig joins neighbouring strings, which in a list would hide a forgotten comma. */
	do
		scanner_append_quoted(scanner, text);
	while (!in_list && scanner_peek(scanner) && scanner_at_quote(scanner));
	emit_string(writer, text);
}

/* False when the text is no integer. */
static bool copy_integer(struct writer *writer, struct place place, const char *text)
{
	const char *digits = text + (*text == '-' || *text == '+');
	bool hex = digits[0] == '0' && (digits[1] == 'x' || digits[1] == 'X');

	digits += hex ? 2 : 0;

	size_t length = strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789");
	const char *suffix = digits + length;

	if (length == 0 || (*suffix && strcmp(suffix, "L") != 0 && strcmp(suffix, "LL") != 0))
		return false;

	long long value = strtoll(digits, NULL, hex ? 16 : 10); /* saturates */

	if (value > INT32_MAX)
		refuse_value(writer, place, "", "%.40s is too large; integers go up to %d", text, INT32_MAX);
	else if (!hex && digits[0] == '0' && value >= 10)
		refuse_value(writer, place, "",
			     "%.40s could be decimal or octal; drop the leading zero, or write 0x in its "
			     "place for hexadecimal",
			     text);
	else
		emit(writer, "%lld", *text == '-' ? -value : value);
	return true;
}

static bool is_switch_word(const char *text)
{
	static const char *const words[] = { "true", "false", "yes", "no", "on", "off" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (text_same_name(text, words[i]))
			return true;
	return false;
}

/* The value is still checked, and if it is wrong too, it is not suggested. */
static void ask_for_quotes(struct writer *writer, struct place place, const char *key, const char *text)
{
	refuse_value(writer, place, text, NEEDS_QUOTES "; write %s%s\"%s\"%s", key ? key : "",
		     key ? " = " : "", text, key ? ";" : "");
	if (!writer->muted && !writer->scanner->stopped)
		writer->result->origins[writer->result->line_count - 1] =
			(struct origin){ .place = place, .unquoted = true };
}

/* The key is NULL in a list. */
static void copy_unquoted(struct writer *writer, struct place place, const char *key)
{
	char text[SCANNER_TEXT_SIZE] = "";
	bool on_next_line = scanner_place(writer->scanner).line != place.line;

	if (!on_next_line || !scanner_at_assignment(writer->scanner))
		scanner_take_unquoted(writer->scanner, !key, text);
	if (text[0] == '\0' && !key)
		scanner_stop_expecting(writer->scanner, "a value");
	else if (text[0] == '\0')
		refuse_value(writer, place, text, "\"%s\" has no value; give it one, or remove it", key);
	else if (text_same_name(text, "true") || text_same_name(text, "false"))
		emit(writer, "%s", text_same_name(text, "true") ? "true" : "false");
	else if (copy_integer(writer, place, text))
		return;
	/* A bare fraction is passed on, since what it lacks is a unit more than quotes. */
	else if (is_switch_word(text) || text[strspn(text, "+-0123456789.,")] == '\0')
		emit_string(writer, text);
	else
		ask_for_quotes(writer, place, key, text);
}

/* True at the end of a group or list, whether it was closed properly or not. The top level has no bracket. */
static bool take_end(struct writer *writer, char opening, char closing, struct place opened)
{
	struct scanner *scanner = writer->scanner;
	char next = scanner_peek(scanner);

	if (next != '\0' && !strchr("})]", next))
		return false;
	if (next == closing)
		scanner_accept(scanner, "})]");
	else if (next == '\0')
		scanner_stop(scanner, opened, "this '%c' is never closed; add the '%c'", opening, closing);
	else if (closing == '\0')
		scanner_stop(scanner, scanner_place(scanner), "this '%c' closes nothing; remove it", next);
	else
		scanner_stop(scanner, scanner_place(scanner),
			     "found '%c' where the '%c' of %s:%u needs its '%c'", next, opening, opened.file,
			     opened.line, closing);
	return true;
}

/* Arrays become lists, whose entries need not be of one type. */
static void copy_list(struct writer *writer, char opening, struct place opened)
{
	struct scanner *scanner = writer->scanner;
	char closing = opening == '(' ? ')' : ']';
	bool separated = true;

	for (size_t count = 0; !take_end(writer, opening, closing, opened); count++) {
		struct place place = scanner_place(scanner);

		if (scanner_at_assignment(scanner))
			scanner_stop(scanner, place,
				     "a key cannot stand directly in the list of %s:%u; put { } around the "
				     "entry's keys, or close the list with '%c'",
				     opened.file, opened.line, closing);
		else if (count == CONFIG_MAX_LIST_ENTRIES)
			scanner_stop(scanner, place,
				     "this list has more entries than the limit of %d; remove some",
				     CONFIG_MAX_LIST_ENTRIES);
		else if (!separated)
			mistakes_add(scanner->mistakes, place,
				     "a comma is missing before this entry; add it");
		if (count > 0)
			emit(writer, ",");
		start_line(writer, place);
		copy_value(writer, place, NULL);
		for (separated = false; scanner_accept(scanner, ",;");)
			separated = true;
	}
}

/* Whether libconfig can take the key in this group. */
static bool check_key(struct writer *writer, const struct seen_key *key, const struct seen_key *earlier,
		      size_t count)
{
	struct mistakes *mistakes = writer->scanner->mistakes;
	const char *dot = strchr(key->name, '.');

	if (dot) {
		mistakes_add(mistakes, key->place, "a key cannot hold a dot; write %.*s = { %s = ...; };",
			     (int)(dot - key->name), key->name, dot + 1);
		return false;
	}
	if (strcmp(key->name, "true") == 0 || strcmp(key->name, "false") == 0) {
		mistakes_add(mistakes, key->place, "\"%s\" is a value; write the key before it", key->name);
		return false;
	}
	for (size_t i = 0; i < count; i++) {
		if (strcmp(earlier[i].name, key->name) == 0) {
			mistakes_add(mistakes, key->place,
				     "\"%s\" is already set at %s:%u; keep one of the two", key->name,
				     earlier[i].place.file, earlier[i].place.line);
			return false;
		}
	}
	return true;
}

/* Copies "key = value;" and notes the key as keys[index]. */
static void copy_setting(struct writer *writer, struct seen_key *keys, size_t index)
{
	struct scanner *scanner = writer->scanner;
	struct seen_key *key = &keys[index];

	key->place = scanner_place(scanner);
	scanner_take_key(scanner, key->name);
	if (key->name[0] == '\0')
		scanner_stop_expecting(scanner, scanner_at_quote(scanner) ? "a key without quotes"
						: writer->depth > 0       ? "a key or '}'"
									  : "a key");
	else if (!scanner_accept(scanner, "=:"))
		scanner_stop(scanner, key->place,
			     "\"%s\" is not followed by '='; write key = value; or start a comment with #",
			     key->name);
	if (scanner->stopped)
		return;

	bool left_out = !check_key(writer, key, keys, index);

	writer->muted += left_out;
	start_line(writer, key->place);
	emit(writer, "%s = ", key->name);
	copy_value(writer, key->place, key->name);
	emit(writer, ";");
	writer->muted -= left_out;
}

static void copy_group(struct writer *writer, char closing, struct place opened)
{
	struct seen_key keys[CONFIG_MAX_GROUP_KEYS];

	for (size_t count = 0;; count++) {
		while (scanner_accept(writer->scanner, ",;"))
			continue;
		if (take_end(writer, '{', closing, opened))
			return;
		if (count == CONFIG_MAX_GROUP_KEYS) {
			scanner_stop(writer->scanner, scanner_place(writer->scanner),
				     "this group has more keys than the limit of %d; remove some",
				     CONFIG_MAX_GROUP_KEYS);
			return;
		}
		copy_setting(writer, keys, count);
	}
}

static void copy_nested(struct writer *writer, char opening, struct place opened)
{
	if (writer->depth == CONFIG_MAX_NESTING) {
		scanner_stop(writer->scanner, opened,
			     "brackets are nested deeper than the limit of %d; close some",
			     CONFIG_MAX_NESTING);
		return;
	}
	writer->depth++;
	emit(writer, "%s", opening == '{' ? "{" : "(");
	if (opening == '{')
		copy_group(writer, '}', opened);
	else
		copy_list(writer, opening, opened);
	emit(writer, " %s", opening == '{' ? "}" : ")");
	writer->depth--;
}

static void copy_value(struct writer *writer, struct place place, const char *key)
{
	struct scanner *scanner = writer->scanner;
	char first = scanner_peek(scanner);
	struct place start = scanner_place(scanner);

	if (scanner_accept(scanner, "{(["))
		copy_nested(writer, first, start);
	else if (scanner_at_quote(scanner))
		copy_quoted(writer, !key);
	else
		copy_unquoted(writer, place, key);
}

bool config_normalize(struct scanner *scanner, struct normal_text *ret)
{
	struct writer writer = { .scanner = scanner, .result = ret };
	size_t size;

	*ret = (struct normal_text){ 0 };
	ret->origins = calloc(CONFIG_MAX_VALUES, sizeof(*ret->origins));
	writer.stream = ret->origins ? open_memstream(&ret->text, &size) : NULL;
	if (!mistakes_check_memory(scanner->mistakes, writer.stream))
		return false;
	copy_group(&writer, '\0', scanner_place(scanner));
	emit(&writer, "\n");
	if (fclose(writer.stream) != 0 || !ret->text)
		scanner->mistakes->out_of_memory = true;
	return !scanner->stopped && !scanner->mistakes->out_of_memory;
}
