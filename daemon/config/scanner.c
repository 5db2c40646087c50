#include "config/scanner.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"
#include "util/utf8.h"

#define DIGITS "0123456789"
#define KEY_BYTES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "_-"
#define QUOTED_IN_MESSAGES 24

enum quote {
	QUOTE_NONE,
	QUOTE_STRAIGHT,
	QUOTE_CURLY,
	QUOTE_SINGLE,
};

static struct scanner_source *current(struct scanner *scanner)
{
	return &scanner->sources[scanner->depth];
}

void scanner_init(struct scanner *scanner, const char *text, const char *file_name, struct mistakes *mistakes)
{
	*scanner = (struct scanner){
		.mistakes = mistakes,
		.sources[0] = { .next = text, .file = file_name, .line = 1 },
		.bytes_left = (size_t)max64(0, CONFIG_MAX_BYTES - (int64_t)strlen(text)),
	};
	(void)stat(file_name, &scanner->sources[0].identity); /* the text need not come from a file */
}

void scanner_done(struct scanner *scanner)
{
	for (size_t i = 0; i <= scanner->depth; i++)
		free(scanner->sources[i].owned_text);
	for (size_t i = 0; i < scanner->include_count; i++)
		free(scanner->included[i]);
}

struct place scanner_place(struct scanner *scanner)
{
	return (struct place){ current(scanner)->file, current(scanner)->line, ++scanner->order };
}

void scanner_stop(struct scanner *scanner, struct place place, const char *format, ...)
{
	char cause[MISTAKE_SIZE];

	if (scanner->stopped)
		return;
	scanner->stopped = true;
	FORMAT_ARGUMENTS(cause, sizeof(cause), format);
	mistakes_add(scanner->mistakes, place, "%s", cause);
}

void scanner_stop_expecting(struct scanner *scanner, const char *what)
{
	const char *next = current(scanner)->next;
	int length = (int)min64((int64_t)strcspn(next, " \t\n"), QUOTED_IN_MESSAGES);

	if (length == 0)
		scanner_stop(scanner, scanner_place(scanner), "expected %s, but nothing follows", what);
	else
		scanner_stop(scanner, scanner_place(scanner), "expected %s, but found '%.*s'", what, length,
			     next);
}

/* Text is valid UTF-8 here except where an escape made it otherwise. */
static size_t read_character(const char *text, uint32_t *ret)
{
	*ret = 0;
	return utf8_read(text, strnlen(text, 4), ret);
}

size_t scanner_blank_length(const char *text)
{
	uint32_t c;
	size_t length = read_character(text, &c);
	bool blank = c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == 0xa0 ||
		     (c >= 0x2000 && c <= 0x200b) || c == 0x202f || c == 0x2060 || c == 0x3000;

	return blank ? length : 0;
}

static const char *after_blanks(const char *text)
{
	for (size_t length; (length = scanner_blank_length(text)) > 0;)
		text += length;
	return text;
}

static enum quote quote_at(const char *text, size_t *ret_length)
{
	uint32_t c;

	*ret_length = read_character(text, &c);
	if (c == '"')
		return QUOTE_STRAIGHT;
	if ((c >= 0x201c && c <= 0x201f) || c == 0xab || c == 0xbb)
		return QUOTE_CURLY;
	return c == '\'' || (c >= 0x2018 && c <= 0x201b) ? QUOTE_SINGLE : QUOTE_NONE;
}

bool scanner_at_quote(struct scanner *scanner)
{
	size_t length;

	return !scanner->stopped && quote_at(current(scanner)->next, &length) != QUOTE_NONE;
}

/* Takes one byte, or one of libconfig's escapes. As there, a backslash that starts none stands for itself. */
static char take_quoted_byte(const char **next)
{
	static const char letters[] = "\\\"fnrt";
	static const char meanings[] = "\\\"\f\n\r\t";
	const char *text = (*next)++;

	if (text[0] != '\\' || text[1] == '\0')
		return text[0];

	const char *letter = strchr(letters, text[1]);

	if (letter) {
		*next += 1;
		return meanings[letter - letters];
	}

	if (text[1] != 'x' || !isxdigit((unsigned char)text[2]) || !isxdigit((unsigned char)text[3]))
		return text[0];
	*next += 3;
	return (char)strtoul((const char[]){ text[2], text[3], '\0' }, NULL, 16);
}

static void stop_at_long_text(struct scanner *scanner)
{
	scanner_stop(scanner, scanner_place(scanner),
		     "this value is longer than the limit of %d bytes; shorten it", CONFIG_MAX_TEXT_LENGTH);
}

void scanner_append_quoted(struct scanner *scanner, char *text)
{
	const char **next = &current(scanner)->next;
	size_t used = strlen(text);
	size_t length;
	enum quote opening = quote_at(*next, &length);

	for (*next += length; !scanner->stopped; text[used] = '\0') {
		enum quote quote = quote_at(*next, &length);

		if (quote == opening || (opening == QUOTE_CURLY && quote == QUOTE_STRAIGHT)) {
			*next += length;
			return;
		}
		if (**next == '\0' || **next == '\n')
			scanner_stop(scanner, scanner_place(scanner),
				     "a quote is not closed on this line; put a straight \" at each end of a "
				     "value");
		else if (used == CONFIG_MAX_TEXT_LENGTH)
			stop_at_long_text(scanner);
		else if ((text[used++] = take_quoted_byte(next)) == '\0')
			scanner_stop(scanner, scanner_place(scanner), "a value cannot hold \\x00; remove it");
	}
}

static bool at_line_comment(const char *text)
{
	return text[0] == '#' || (text[0] == '/' && text[1] == '/');
}

static bool at_block_comment(const char *text)
{
	return text[0] == '/' && text[1] == '*';
}

static bool at_assignment(const char *text)
{
	size_t length = strspn(text, KEY_BYTES);
	char sign = *after_blanks(text + length);

	return length > 0 && (sign == '=' || sign == ':');
}

bool scanner_at_assignment(struct scanner *scanner)
{
	return at_assignment(current(scanner)->next);
}

/* An unquoted value may hold blanks and a decimal comma, so that a message can show all of "2,5 A". */
static bool ends_unquoted(const char *start, const char *at, bool in_list)
{
	const char *word = after_blanks(at);

	if (*word == ',')
		return in_list || word == start || !isdigit((unsigned char)word[-1]) ||
		       !isdigit((unsigned char)word[1]);
	return strchr("\n;{}()[]\"@=", *word) || at_line_comment(word) || at_block_comment(word) ||
	       (word > at && at_assignment(word));
}

void scanner_take_unquoted(struct scanner *scanner, bool in_list, char *text)
{
	const char *start = current(scanner)->next;
	const char *end = start;

	text[0] = '\0';
	while (!scanner->stopped && !ends_unquoted(start, end, in_list)) {
		end = after_blanks(end) + 1;
		if (end - start > CONFIG_MAX_TEXT_LENGTH)
			stop_at_long_text(scanner);
	}
	if (scanner->stopped)
		return;
	memcpy(text, start, (size_t)(end - start));
	text[end - start] = '\0';
	current(scanner)->next = end;
}

void scanner_take_key(struct scanner *scanner, char *key)
{
	const char **next = &current(scanner)->next;
	size_t length = strchr(DIGITS "_-.", **next) ? 0 : strspn(*next, KEY_BYTES ".");

	if (length > CONFIG_MAX_KEY_LENGTH) {
		scanner_stop(scanner, scanner_place(scanner),
			     "this key is longer than the limit of %d characters; check its spelling",
			     CONFIG_MAX_KEY_LENGTH);
		length = 0;
	}
	for (size_t i = 0; i < length; i++)
		key[i] = text_fold(*(*next)++);
	key[length] = '\0';
}

/* A relative name starts from the folder of the including file. */
static char *resolve_include(const char *including, const char *name)
{
	const char *slash = strrchr(including, '/');
	int folder_length = slash && name[0] != '/' ? (int)(slash + 1 - including) : 0;
	char *path;

	return asprintf(&path, "%.*s%s", folder_length, including, name) < 0 ? NULL : path;
}

static bool is_being_read(const struct scanner *scanner, const struct stat *identity)
{
	for (size_t i = 0; i <= scanner->depth; i++)
		if (scanner->sources[i].identity.st_dev == identity->st_dev &&
		    scanner->sources[i].identity.st_ino == identity->st_ino)
			return true;
	return false;
}

static void enter_file(struct scanner *scanner, const char *path, struct place place)
{
	struct scanner_source source = { .file = path, .line = 1 };
	struct text_error unread;

	if (stat(path, &source.identity) == 0 && is_being_read(scanner, &source.identity)) {
		mistakes_add(scanner->mistakes, place, "\"%s\" would include itself; remove this @include",
			     path);
		return;
	}

	int r = text_read_file(path, scanner->bytes_left, &source.owned_text, &unread);

	if (r == -EFBIG) {
		scanner_stop(scanner, place,
			     "with \"%s\" the config is larger than the limit of %d bytes; shorten it", path,
			     CONFIG_MAX_BYTES);
	} else if (r == -ENOENT && strpbrk(path, "*?")) {
		mistakes_add(scanner->mistakes, place,
			     "@include takes no wildcards; name each file of \"%s\"", path);
	} else if (r == -EILSEQ) {
		scanner_stop(scanner, place, "@include \"%s\": %s", path, unread.why);
	} else if (r < 0) {
		mistakes_add(scanner->mistakes, place, "@include \"%s\": %s", path, unread.why);
	} else {
		int64_t size = max64(source.identity.st_size, (int64_t)strlen(source.owned_text));

		scanner->bytes_left -= (size_t)min64(size, (int64_t)scanner->bytes_left);
		source.next = source.owned_text;
		scanner->sources[++scanner->depth] = source;
	}
}

static void follow_include(struct scanner *scanner)
{
	static const char directive[] = "@include";
	struct scanner_source *source = current(scanner);
	struct place place = scanner_place(scanner);
	char name[SCANNER_TEXT_SIZE] = "";

	snprintf(name, sizeof(directive), "%.*s", (int)strlen(directive), source->next);
	if (!text_same_name(name, directive)) {
		scanner_stop_expecting(scanner, "@include \"FILE\"");
		return;
	}
	source->next = after_blanks(source->next + strlen(directive));
	if (!scanner_at_quote(scanner)) {
		scanner_stop_expecting(scanner, "a file name in quotes after @include");
		return;
	}
	name[0] = '\0';
	scanner_append_quoted(scanner, name);
	if (scanner->depth == CONFIG_MAX_INCLUDE_DEPTH)
		scanner_stop(scanner, place,
			     "includes are nested deeper than the limit of %d; include from the main file",
			     CONFIG_MAX_INCLUDE_DEPTH);
	if (scanner->include_count == CONFIG_MAX_INCLUDES)
		scanner_stop(scanner, place, "there are more includes than the limit of %d; join some files",
			     CONFIG_MAX_INCLUDES);
	if (scanner->stopped)
		return;

	char *path = mistakes_check_memory(scanner->mistakes, resolve_include(source->file, name));

	if (!path)
		return;
	scanner->included[scanner->include_count++] = path;
	enter_file(scanner, path, place);
}

static void skip_block_comment(struct scanner *scanner)
{
	struct scanner_source *source = current(scanner);
	struct place start = scanner_place(scanner);

	for (source->next += 2; *source->next; source->next++) {
		if (source->next[0] == '*' && source->next[1] == '/') {
			source->next += 2;
			return;
		}
		source->line += *source->next == '\n';
	}
	scanner_stop(scanner, start, "this comment never ends; close it with */");
}

char scanner_peek(struct scanner *scanner)
{
	while (!scanner->stopped) {
		struct scanner_source *source = current(scanner);

		source->next = after_blanks(source->next);
		if (*source->next == '\n') {
			source->next++;
			source->line++;
		} else if (at_line_comment(source->next)) {
			source->next = strchrnul(source->next, '\n');
		} else if (at_block_comment(source->next)) {
			skip_block_comment(scanner);
		} else if (*source->next == '@') {
			follow_include(scanner);
		} else if (*source->next == '\0' && scanner->depth > 0) {
			free(source->owned_text);
			scanner->depth--;
		} else {
			return *source->next;
		}
	}
	return '\0';
}

bool scanner_accept(struct scanner *scanner, const char *bytes)
{
	char next = scanner_peek(scanner);

	if (next == '\0' || !strchr(bytes, next))
		return false;
	current(scanner)->next++;
	return true;
}
