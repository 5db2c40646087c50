/* Numbers with units. All arithmetic is on integers, and nothing here depends on the locale. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include <smbcharger/quantity.h>

#include "util/macros.h"
#include "util/text.h"

#define MAX_TEXT 64

/* What a unit measures. Scales and sizes count the step named here. */
enum dimension {
	NUMBER,
	VOLTAGE,      /* uV */
	CELL_VOLTAGE, /* mV per cell */
	CURRENT,      /* uA */
	POWER,        /* mW */
	CHARGE,       /* mAh */
	ENERGY,       /* mWh */
	RATIO,        /* percent */
	DESIGN_RATIO, /* percent */
	TIME,         /* ms */
	TEMPERATURE,  /* thousandths of a degree */
	RESISTANCE,   /* mOhm */
	CAPACITANCE,  /* pF */
};

struct unit {
	enum smbc_unit unit;
	enum dimension dimension;
	uint64_t size;
	const char *example;
	const char *usual[4]; /* the symbols offered for a bare number */
};

static const struct unit known_units[] = {
	{ SMBC_UNIT_COUNT, NUMBER, 1, "3", { "" } },
	{ SMBC_UNIT_MV, VOLTAGE, 1000, "12.6 V", { "V", "mV" } },
	{ SMBC_UNIT_UV, VOLTAGE, 1, "50 mV", { "mV", "uV" } },
	{ SMBC_UNIT_MV_PER_CELL, CELL_VOLTAGE, 1, "4.1 V/cell", { "V/cell" } },
	{ SMBC_UNIT_MA, CURRENT, 1000, "2 A", { "A", "mA" } },
	{ SMBC_UNIT_UA, CURRENT, 1, "50 uA", { "mA", "uA" } },
	{ SMBC_UNIT_MW, POWER, 1, "45 W", { "W", "mW" } },
	{ SMBC_UNIT_MAH, CHARGE, 1, "4 Ah", { "Ah", "mAh" } },
	{ SMBC_UNIT_MWH, ENERGY, 1, "100 Wh", { "Wh", "mWh" } },
	{ SMBC_UNIT_PERCENT, RATIO, 1, "80%", { "%" } },
	{ SMBC_UNIT_PERCENT_OF_DESIGN, DESIGN_RATIO, 1, "80% of design", { NULL } },
	{ SMBC_UNIT_MS, TIME, 1, "90 s", { "ms", "s", "min", "h" } },
	{ SMBC_UNIT_MINUTES, TIME, 60000, "30 min", { "min", "h" } },
	{ SMBC_UNIT_MILLICELSIUS, TEMPERATURE, 1, "45 C", { "C" } },
	{ SMBC_UNIT_MILLIOHM, RESISTANCE, 1, "10 mOhm", { "mOhm", "kOhm" } },
	{ SMBC_UNIT_PF, CAPACITANCE, 1, "15 nF", { "nF", "pF" } },
};

struct symbol {
	enum dimension dimension;
	uint64_t scale;
	const char *name;
	const char *aliases; /* lower case, each between spaces */
};

/* Largest first within a dimension. Letter case is ignored, so "M" is milli and there is no mega. */
static const struct symbol symbols[] = {
	{ NUMBER, 1, "", "  " },
	{ VOLTAGE, 1000000, "V", " v volt volts " },
	{ VOLTAGE, 1000, "mV", " mv " },
	{ VOLTAGE, 1, "uV", " uv " },
	{ CELL_VOLTAGE, 1000, "V/cell", " v/cell vpercell " },
	{ CELL_VOLTAGE, 1, "mV/cell", " mv/cell mvpercell " },
	{ CURRENT, 1000000, "A", " a amp amps ampere amperes " },
	{ CURRENT, 1000, "mA", " ma " },
	{ CURRENT, 1, "uA", " ua " },
	{ POWER, 1000, "W", " w watt watts " },
	{ POWER, 1, "mW", " mw " },
	{ CHARGE, 1000, "Ah", " ah " },
	{ CHARGE, 1, "mAh", " mah " },
	{ ENERGY, 1000, "Wh", " wh " },
	{ ENERGY, 1, "mWh", " mwh " },
	{ RATIO, 1, "%", " % percent " },
	{ DESIGN_RATIO, 1, "% of design", " %ofdesign percentofdesign " },
	{ TIME, 86400000, "d", " d day days " },
	{ TIME, 3600000, "h", " h hr hrs hour hours " },
	{ TIME, 60000, "min", " m min mins minute minutes " },
	{ TIME, 1000, "s", " s sec secs second seconds " },
	{ TIME, 1, "ms", " ms msec " },
	{ TEMPERATURE, 1000, "C", " c degc celsius " },
	{ RESISTANCE, 1000000, "kOhm", " kohm kohms " },
	{ RESISTANCE, 1000, "Ohm", " ohm ohms " },
	{ RESISTANCE, 1, "mOhm", " mohm mohms " },
	{ CAPACITANCE, 1000000, "uF", " uf " },
	{ CAPACITANCE, 1000, "nF", " nf " },
	{ CAPACITANCE, 1, "pF", " pf " },
};

static const struct {
	const char *typed;
	const char *plain;
} typography[] = {
	{ "\t", " " },       { "\n", " " },       { "\r", " " },       { "\u00a0", " " },
	{ "\u2002", " " },   { "\u2003", " " },   { "\u2007", " " },   { "\u2009", " " },
	{ "\u200a", " " },   { "\u202f", " " },   { "\u200b", "" },    { "\u2212", "-" },
	{ "\u2013", "-" },   { "\u00b5", "u" },   { "\u03bc", "u" },   { "\u03a9", "Ohm" },
	{ "\u2126", "Ohm" }, { "\u03c9", "Ohm" }, { "\u00b0", "deg" }, { "\u00ba", "deg" },
	{ "\u2103", "C" },
};

/* One number with its unit: digits / 10^decimals times the symbol. */
struct term {
	const char *number;
	int number_length;
	uint64_t digits;
	uint64_t divisor;
	bool overflow;
	char grouping; /* the separator, if it could as well be one of thousands */
	const struct symbol *symbol;
};

struct parser {
	char text[MAX_TEXT + 1]; /* printable ASCII, so that messages may quote it */
	uint32_t units;
	smbc_quantity_test accepts;
	void *userdata;
	bool suggested;
	char *why;
	size_t why_size;
};

static bool allows(const struct parser *parser, enum smbc_unit unit)
{
	return parser->units & SMBC_UNIT_BIT(unit);
}

/* Adds to the message. */
PRINTF_LIKE(2, 3) static void say(struct parser *parser, const char *format, ...)
{
	if (!parser->why || parser->why_size == 0)
		return;

	size_t used = strlen(parser->why);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(parser->why + used, parser->why_size - used, format, arguments);
	va_end(arguments);
}

/* Adds a spelling to the message, unless that would be refused too. The first comes after the lead. */
PRINTF_LIKE(3, 4) static void suggest(struct parser *parser, const char *lead, const char *format, ...)
{
	char text[2 * MAX_TEXT];
	struct smbc_quantity value;

	if (!parser->why)
		return;
	FORMAT_ARGUMENTS(text, sizeof(text), format);
	if (smbc_quantity_parse(text, parser->units, &value, NULL, 0) < 0 ||
	    (parser->accepts && !parser->accepts(&value, parser->userdata)))
		return;
	say(parser, "%s\"%s\"", parser->suggested ? " or " : lead, text);
	parser->suggested = true;
}

static int refuse_with_examples(struct parser *parser, const char *cause)
{
	say(parser, "\"%s\" %s", parser->text, cause);
	for (size_t i = 0; i < ARRAY_SIZE(known_units); i++)
		if (allows(parser, known_units[i].unit))
			suggest(parser, "; write something like ", "%s", known_units[i].example);
	if (allows(parser, SMBC_UNIT_BOOL)) {
		suggest(parser, "; write ", "yes");
		suggest(parser, "; write ", "no");
	} else if (allows(parser, SMBC_UNIT_OFF)) {
		suggest(parser, "; write ", "off");
	}
	return -EINVAL;
}

static const char *space_before(const char *symbol)
{
	return *symbol && *symbol != '%' ? " " : "";
}

static int refuse_bare_number(struct parser *parser)
{
	say(parser, "\"%s\" needs a unit", parser->text);
	for (size_t i = 0; i < ARRAY_SIZE(known_units); i++) {
		const struct unit *unit = &known_units[i];

		for (size_t k = 0;
		     allows(parser, unit->unit) && k < ARRAY_SIZE(unit->usual) && unit->usual[k]; k++)
			suggest(parser, "; write ", "%s%s%s", parser->text, space_before(unit->usual[k]),
				unit->usual[k]);
	}
	return -EINVAL;
}

static int refuse_grouping(struct parser *parser, const struct term *term)
{
	const char *name = term->symbol->name;
	const char *fraction = term->number + term->number_length - 3;
	const char *sign = parser->text[0] == '-' ? "-" : "";
	int whole_length = term->number_length - 4;
	int decimals = 3;

	while (decimals > 0 && fraction[decimals - 1] == '0')
		decimals--;
	say(parser, "\"%s\" can be read in two ways", parser->text);
	suggest(parser, "; write ", "%s%.*s%.3s%s%s", sign, whole_length, term->number, fraction,
		space_before(name), name);
	suggest(parser, "; write ", "%s%.*s%s%.*s%s%s", sign, whole_length, term->number, decimals ? "." : "",
		decimals, fraction, space_before(name), name);
	return -EINVAL;
}

/* Copies text as trimmed ASCII with single spaces, and '?' for the rest. False when it is too long. */
static bool simplify(const char *text, char *plain)
{
	size_t length = 0;

	while (*text) {
		char single[2] = { *text >= ' ' && *text <= '~' ? *text : '?', '\0' };
		const char *piece = single;
		size_t taken = 1;

		for (size_t i = 0; i < ARRAY_SIZE(typography); i++) {
			if (strncmp(text, typography[i].typed, strlen(typography[i].typed)) == 0) {
				piece = typography[i].plain;
				taken = strlen(typography[i].typed);
			}
		}
		text += taken;
		if (*piece == ' ' && (length == 0 || plain[length - 1] == ' '))
			continue;
		for (; *piece; piece++) {
			if (length == MAX_TEXT)
				return false;
			plain[length++] = *piece;
		}
	}
	if (length > 0 && plain[length - 1] == ' ')
		length--;
	plain[length] = '\0';
	return true;
}

/* Whether the text, without its spaces and in lower case, stands between two spaces in the list. */
static bool is_one_of(const char *text, size_t length, const char *list)
{
	char word[MAX_TEXT + 3] = " ";
	size_t used = 1;

	for (size_t i = 0; i < length; i++)
		if (text[i] != ' ')
			word[used++] = text_fold(text[i]);
	word[used] = ' ';
	return strstr(list, word);
}

static bool parse_word(const struct parser *parser, struct smbc_quantity *ret)
{
	const char *text = parser->text;
	size_t length = strlen(text);

	if (allows(parser, SMBC_UNIT_OFF) && is_one_of(text, length, " off ")) {
		*ret = (struct smbc_quantity){ SMBC_UNIT_OFF, 0 };
		return true;
	}
	if (!allows(parser, SMBC_UNIT_BOOL) || (allows(parser, SMBC_UNIT_COUNT) && isdigit(*text)))
		return false;

	bool yes = is_one_of(text, length, " yes true on 1 ");

	if (!yes && !is_one_of(text, length, " no false off 0 "))
		return false;
	*ret = (struct smbc_quantity){ SMBC_UNIT_BOOL, yes };
	return true;
}

static void add_digit(struct term *term, unsigned base, unsigned digit)
{
	term->overflow |= __builtin_mul_overflow(term->digits, base, &term->digits);
	term->overflow |= __builtin_add_overflow(term->digits, digit, &term->digits);
}

static const char *scan_hex(const char *text, struct term *term)
{
	size_t length = strspn(text, "0123456789abcdefABCDEF");

	for (size_t i = 0; i < length; i++)
		add_digit(term, 16, isdigit(text[i]) ? text[i] - '0' : text_fold(text[i]) - 'a' + 10);
	return length > 0 && text[length] == '\0' ? text + length : NULL;
}

/* Returns what follows the number, or NULL when there is none. */
static const char *scan_number(const char *text, struct term *term)
{
	*term = (struct term){ .number = text, .divisor = 1 };
	if (text[0] == '0' && text_fold(text[1]) == 'x')
		return scan_hex(text + 2, term);

	size_t whole = strspn(text, "0123456789");
	const char *end = text + whole;

	for (size_t i = 0; i < whole; i++)
		add_digit(term, 10, text[i] - '0');
	if ((*end == '.' || *end == ',') && isdigit(end[1])) {
		size_t decimals = strspn(end + 1, "0123456789");
		size_t significant = decimals;

		while (end[significant] == '0')
			significant--;
		for (size_t i = 1; i <= significant; i++) {
			add_digit(term, 10, end[i] - '0');
			term->overflow |= __builtin_mul_overflow(term->divisor, 10, &term->divisor);
		}
		if (decimals == 3 && whole >= 1 && whole <= 3 && *text != '0')
			term->grouping = *end;
		end += 1 + decimals;
	}
	term->number_length = (int)(end - text);
	return end > text ? end : NULL;
}

/* Returns what follows the term, or NULL when it is malformed. An unknown symbol is left NULL. */
static const char *scan_term(const char *text, struct term *term)
{
	text = scan_number(text, term);
	if (!text)
		return NULL;

	size_t length = strcspn(text, "0123456789.,");

	for (size_t i = 0; i < ARRAY_SIZE(symbols); i++)
		if (is_one_of(text, length, symbols[i].aliases))
			term->symbol = &symbols[i];
	return text + length;
}

static uint64_t greatest_common_divisor(uint64_t a, uint64_t b)
{
	return b == 0 ? a : greatest_common_divisor(b, a % b);
}

/* Adds the term, counted in the unit. Fails with -EDOM when it is not whole, and with -ERANGE. */
static int add_term(const struct term *term, const struct unit *unit, uint64_t *sum)
{
	uint64_t divisor;
	uint64_t value;

	if (term->overflow || __builtin_mul_overflow(term->divisor, unit->size, &divisor))
		return -ERANGE;

	uint64_t common = greatest_common_divisor(term->symbol->scale, divisor);

	divisor /= common;
	if (divisor == 0 || term->digits % divisor != 0)
		return -EDOM;
	if (__builtin_mul_overflow(term->digits / divisor, term->symbol->scale / common, &value) ||
	    __builtin_add_overflow(*sum, value, sum))
		return -ERANGE;
	return 0;
}

/* The finest of the allowed units that measure the same as the symbol. */
static const struct unit *unit_for(const struct parser *parser, const struct symbol *symbol)
{
	const struct unit *best = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(known_units); i++) {
		const struct unit *unit = &known_units[i];

		if (allows(parser, unit->unit) && unit->dimension == symbol->dimension &&
		    (!best || unit->size < best->size))
			best = unit;
	}
	return best;
}

static int refuse_value(struct parser *parser, const struct unit *unit, int error)
{
	char step[SMBC_QUANTITY_TEXT_SIZE];

	if (error == -ERANGE) {
		refuse_with_examples(parser, "has too many digits");
		return -ERANGE;
	}
	smbc_quantity_format(&(struct smbc_quantity){ unit->unit, 1 }, step, sizeof(step));
	say(parser, "\"%s\" is too fine; round it to a multiple of %s", parser->text, step);
	return -EINVAL;
}

/* Reads one term or, for a time, several from the largest down: "1 h 30 min". */
static int sum_terms(struct parser *parser, const char *text, const struct unit *unit, uint64_t *sum)
{
	uint64_t last_scale = UINT64_MAX;

	while (*text) {
		struct term term;

		text = scan_term(text, &term);
		if (!text || !term.symbol || term.symbol->dimension != unit->dimension ||
		    term.symbol->scale >= last_scale || (*text && unit->dimension != TIME))
			return refuse_with_examples(parser, "is not understood");
		/* "3.172 A" is plain, but a point in "2.000 mA", where no fraction fits, may group thousands.
		 */
		if (term.grouping == ',' || (term.grouping && term.symbol->scale <= unit->size))
			return refuse_grouping(parser, &term);

		int r = add_term(&term, unit, sum);

		if (r < 0)
			return refuse_value(parser, unit, r);
		last_scale = term.symbol->scale;
	}
	return 0;
}

static int parse_number(struct parser *parser, struct smbc_quantity *ret)
{
	const uint32_t words = SMBC_UNIT_BIT(SMBC_UNIT_BOOL) | SMBC_UNIT_BIT(SMBC_UNIT_OFF);
	bool negative = parser->text[0] == '-';
	const char *text = parser->text + (negative || parser->text[0] == '+');
	struct term first;
	const char *rest = scan_term(text, &first);

	if (!rest || !(parser->units & ~words))
		return refuse_with_examples(parser, "is not understood");
	if (!first.symbol)
		return refuse_with_examples(parser, "has an unknown unit");

	const struct unit *unit = unit_for(parser, first.symbol);

	if (!unit && first.symbol->dimension != NUMBER)
		return refuse_with_examples(parser, "has the wrong unit");
	if (!unit)
		return *rest || first.number_length == 0 ? refuse_with_examples(parser, "is not understood")
							 : refuse_bare_number(parser);

	uint64_t sum = 0;
	int r = sum_terms(parser, text, unit, &sum);

	if (r < 0)
		return r;
	if (sum > (uint64_t)INT64_MAX + negative)
		return refuse_value(parser, unit, -ERANGE);
	*ret = (struct smbc_quantity){ unit->unit, (int64_t)(negative ? 0 - sum : sum) };
	return 0;
}

int smbc_quantity_parse(const char *text, uint32_t units, struct smbc_quantity *ret, char *why,
			size_t why_size)
{
	return smbc_quantity_parse_for(text, units, NULL, NULL, ret, why, why_size);
}

int smbc_quantity_parse_for(const char *text, uint32_t units, smbc_quantity_test accepts, void *userdata,
			    struct smbc_quantity *ret, char *why, size_t why_size)
{
	struct parser parser = {
		.units = units, .accepts = accepts, .userdata = userdata, .why = why, .why_size = why_size
	};

	if (why && why_size > 0)
		why[0] = '\0';
	if (!simplify(text ? text : "", parser.text)) {
		memcpy(parser.text + 16, "...", sizeof("..."));
		return refuse_with_examples(&parser, "is too long");
	}
	if (parser.text[0] == '\0')
		return refuse_with_examples(&parser, "is empty");
	return parse_word(&parser, ret) ? 0 : parse_number(&parser, ret);
}

/* The largest symbol that leaves a whole part. Minutes, hours and days are only used when they divide. */
static const struct symbol *symbol_for(const struct unit *unit, uint64_t magnitude)
{
	const struct symbol *chosen = &symbols[0];

	for (size_t i = 0; i < ARRAY_SIZE(symbols); i++) {
		if (symbols[i].dimension != unit->dimension || symbols[i].scale < unit->size)
			continue;
		chosen = &symbols[i];

		uint64_t steps = chosen->scale / unit->size;
		bool decimal = unit->dimension != TIME || chosen->scale <= 1000;

		if (magnitude == 0 ? decimal : magnitude >= steps && (decimal || magnitude % steps == 0))
			break;
	}
	return chosen;
}

static void format_number(const struct unit *unit, int64_t value, char *buffer, size_t size)
{
	uint64_t magnitude = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
	const struct symbol *symbol = symbol_for(unit, magnitude);
	uint64_t steps = symbol->scale / unit->size;
	char fraction[16] = "";
	size_t length = 0;

	for (uint64_t rest = magnitude % steps; rest != 0; rest = rest * 10 % steps)
		fraction[length++] = (char)('0' + rest * 10 / steps);
	snprintf(buffer, size, "%s%" PRIu64 "%s%s%s%s", value < 0 ? "-" : "", magnitude / steps,
		 length ? "." : "", fraction, space_before(symbol->name), symbol->name);
}

char *smbc_quantity_format(const struct smbc_quantity *quantity, char *buffer, size_t size)
{
	const struct unit *unit = &known_units[0];

	for (size_t i = 0; i < ARRAY_SIZE(known_units); i++)
		if (known_units[i].unit == quantity->unit)
			unit = &known_units[i];
	if (quantity->unit == SMBC_UNIT_OFF)
		snprintf(buffer, size, "off");
	else if (quantity->unit == SMBC_UNIT_BOOL)
		snprintf(buffer, size, "%s", quantity->value ? "yes" : "no");
	else
		format_number(unit, quantity->value, buffer, size);
	return buffer;
}
