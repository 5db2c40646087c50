#include "term/screen.h"

#include <langinfo.h>
#include <locale.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include "util/text.h"
#include "util/utf8.h"

#define TEXT_SIZE 4096
#define MAX_COLUMNS 500
#define MIN_COLUMNS 10

/* Longer lines of prose are hard to read. */
#define PARAGRAPH_MAX_COLUMNS 100

static const char *const style_codes[] = {
	[STYLE_PLAIN] = "",          [STYLE_BOLD] = "\033[1m",     [STYLE_DIM] = "\033[2m",
	[STYLE_GOOD] = "\033[32m",   [STYLE_WARNING] = "\033[33m", [STYLE_BAD] = "\033[1;31m",
	[STYLE_ACCENT] = "\033[36m",
};

static const struct {
	wchar_t character;
	const char *ascii;
} stand_ins[] = {
	{ L'█', "#" },   { L'▇', "#" }, { L'▆', "#" },  { L'▅', "=" },  { L'▄', "=" }, { L'▃', "_" },
	{ L'▂', "_" },   { L'▁', "_" }, { L'▀', "\"" }, { L'▔', "\"" }, { L'░', "." }, { L'·', "|" },
	{ L'°', "" },    { L'…', "~" }, { L'─', "-" },  { L'│', "|" },  { L'┤', "|" }, { L'└', "+" },
	{ L'┬', "+" },   { L'►', ">" }, { L'◄', "<" },  { L'▲', "^" },  { L'▼', "v" }, { L'×', "x" },
	{ L'Ω', "Ohm" }, { L'µ', "u" },
};

/* One character as it will be written. */
struct glyph {
	const char *bytes;
	size_t size;
	int width;
};

static bool environment_has(const char *name)
{
	const char *value = getenv(name);

	return value && *value;
}

struct screen screen_open(FILE *out)
{
	const char *term = getenv("TERM");
	bool terminal = isatty(fileno(out));
	/* Serial consoles call themselves vt100 or vt220, and inherit a locale that they cannot show. */
	bool basic = term && (strcmp(term, "dumb") == 0 || (strncmp(term, "vt", 2) == 0 && term[2] != 'e'));
	struct screen screen = { .out = out, .columns = 80, .rows = 24 };
	struct winsize size;

	/* Only the character set: numbers keep their decimal point. */
	setlocale(LC_CTYPE, "");
	screen.unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0 && !(terminal && basic);
	screen.colour = terminal && !basic && environment_has("TERM") && !environment_has("NO_COLOR");
	if (terminal && ioctl(fileno(out), TIOCGWINSZ, &size) == 0 && size.ws_col && size.ws_row) {
		screen.columns = (int)max64(MIN_COLUMNS, min64(size.ws_col, MAX_COLUMNS));
		screen.rows = size.ws_row;
	}
	return screen;
}

/* Takes the first character of *text, which text_printable() has made valid UTF-8. */
static struct glyph next_glyph(const struct screen *screen, const char **text)
{
	uint32_t code = 0;
	struct glyph glyph = { *text, max64(utf8_read(*text, strnlen(*text, 4), &code), 1), 1 };
	wchar_t character = code;

	*text += glyph.size;
	if (glyph.size == 1)
		return glyph;
	if (screen->unicode && (glyph.width = wcwidth(character)) >= 0)
		return glyph;
	for (size_t i = 0; i < ARRAY_SIZE(stand_ins); i++) {
		size_t size = strlen(stand_ins[i].ascii);

		if (stand_ins[i].character == character)
			return (struct glyph){ stand_ins[i].ascii, size, (int)size };
	}
	return (struct glyph){ "?", 1, 1 };
}

static int span_width(const struct screen *screen, const char *text, const char *end)
{
	int width = 0;

	while (text < end)
		width += next_glyph(screen, &text).width;
	return width;
}

int screen_width(const struct screen *screen, const char *text)
{
	char printable[TEXT_SIZE];

	text_printable(text, printable, sizeof(printable));
	return span_width(screen, printable, strchr(printable, '\0'));
}

/* Writes printable text as far as column limit. Returns what did not fit. */
static const char *write_span(struct screen *screen, enum style style, const char *text, const char *end,
			      int limit)
{
	bool styled = screen->colour && style != STYLE_PLAIN && text < end;

	if (screen->full_screen && screen->row >= screen->rows - screen->kept_rows)
		return end;
	if (screen->full_screen && limit > screen->columns)
		limit = screen->columns;
	if (styled)
		fputs(style_codes[style], screen->out);
	while (text < end) {
		const char *next = text;
		struct glyph glyph = next_glyph(screen, &next);

		if (screen->column + glyph.width > limit)
			break;
		fwrite(glyph.bytes, 1, glyph.size, screen->out);
		screen->column += glyph.width;
		text = next;
	}
	if (styled)
		fputs("\033[0m", screen->out);
	return text;
}

static void write_text(struct screen *screen, enum style style, const char *text, int limit)
{
	char printable[TEXT_SIZE];

	text_printable(text, printable, sizeof(printable));
	write_span(screen, style, printable, strchr(printable, '\0'), limit);
}

void screen_put(struct screen *screen, enum style style, const char *format, ...)
{
	char text[TEXT_SIZE];

	FORMAT_ARGUMENTS(text, sizeof(text), format);
	write_text(screen, style, text, INT32_MAX);
}

void screen_repeat(struct screen *screen, enum style style, const char *glyph, int count)
{
	char text[TEXT_SIZE] = "";
	size_t size = strlen(glyph);

	for (size_t used = 0; count > 0 && used + size < sizeof(text); count--, used += size)
		memcpy(text + used, glyph, size + 1);
	write_text(screen, style, text, INT32_MAX);
}

void screen_pad_to(struct screen *screen, int column)
{
	screen_repeat(screen, STYLE_PLAIN, " ", column - screen->column);
}

void screen_cell(struct screen *screen, enum style style, int width, const char *text)
{
	int needed = screen_width(screen, text);
	int end = screen->column + abs(width);

	if (needed > abs(width)) {
		write_text(screen, style, text, end - 1);
		write_text(screen, style, "…", end);
	} else {
		if (width < 0)
			screen_pad_to(screen, end - needed);
		write_text(screen, style, text, end);
	}
	screen_pad_to(screen, end);
}

void screen_end_line(struct screen *screen)
{
	if (!screen->full_screen) {
		fputc('\n', screen->out);
	} else if (screen->row < screen->rows - screen->kept_rows) {
		/* On a full line, erasing would take the last character; a newline on the last row would
		 * scroll. */
		fputs(screen->column < screen->columns ? "\033[K" : "", screen->out);
		fputs(screen->row + 1 < screen->rows ? "\r\n" : "", screen->out);
	}
	screen->column = 0;
	screen->row++;
}

/* The end of the last whole word that fits in room columns; the first word's, if not even that fits. */
static const char *find_break(const struct screen *screen, const char *text, int room)
{
	const char *end = strchrnul(text, ' ');

	while (*end) {
		const char *next = strchrnul(end + 1, ' ');

		if (span_width(screen, text, next) > room)
			break;
		end = next;
	}
	return end;
}

static void write_wrapped(struct screen *screen, enum style style, int indent, const char *text)
{
	int limit = (int)min64(screen->columns, PARAGRAPH_MAX_COLUMNS);
	char printable[TEXT_SIZE];

	text = text_printable(text, printable, sizeof(printable));
	if (indent > limit - MIN_COLUMNS)
		indent = (int)max64(0, min64(4, limit - MIN_COLUMNS));
	while (*text) {
		const char *end;

		screen_pad_to(screen, indent);
		end = find_break(screen, text, limit - screen->column);
		if (screen->column <= indent || screen->column + span_width(screen, text, end) <= limit)
			text = write_span(screen, style, text, end, limit);
		text += strspn(text, " ");
		if (*text)
			screen_end_line(screen);
	}
}

void screen_paragraph(struct screen *screen, enum style style, int indent, const char *format, ...)
{
	char text[TEXT_SIZE];

	FORMAT_ARGUMENTS(text, sizeof(text), format);
	write_wrapped(screen, style, indent, text);
	screen_end_line(screen);
}

void screen_item(struct screen *screen, enum style style, int indent, const char *format, ...)
{
	char text[TEXT_SIZE];

	FORMAT_ARGUMENTS(text, sizeof(text), format);

	if (screen->column > indent) {
		if (screen->column + 3 + screen_width(screen, text) >
		    min64(screen->columns, PARAGRAPH_MAX_COLUMNS))
			screen_end_line(screen);
		else
			screen_put(screen, STYLE_DIM, " · ");
	}
	write_wrapped(screen, style, indent, text);
}
