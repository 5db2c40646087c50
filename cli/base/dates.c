#include "base/dates.h"

#include <math.h>
#include <string.h>
#include <time.h>

/* Returns what follows the date, or NULL. strptime() takes any year for %Y, and the 31st of any month. */
static const char *parse_day(const char *text, const char *format, struct tm *ret)
{
	struct tm parts = { 0 }, checked;
	const char *rest = strptime(text, format, &parts);

	if (!rest || (*rest && !strchr(" T,", *rest)) || parts.tm_year < 0 || parts.tm_year >= 300)
		return NULL;
	checked = parts;
	timegm(&checked);
	*ret = parts;
	return checked.tm_mday == parts.tm_mday ? rest : NULL;
}

static const char *parse_any_day(const char *text, enum date_order order, struct tm *ret)
{
	static const char *const plain[] = { "%Y-%m-%d",     "%Y/%m/%d",     "%Y.%m.%d", "%d.%m.%Y",
					     "%d.%m.%y",     "%d %b %Y",     "%d-%b-%Y", "%d-%b-%y",
					     "%b %d, %Y",    "%b %d %Y",     "%d %b %y", "%d. %b %Y",
					     "%a, %d %b %Y", "%a, %b %d, %Y" };
	static const char *const ordered[][3] = {
		[DAY_FIRST] = { "%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y" },
		[MONTH_FIRST] = { "%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y" },
	};
	const char *rest = strspn(text, "0123456789") == 8 ? parse_day(text, "%Y%m%d", ret) : NULL;

	for (size_t i = 0; !rest && i < ARRAY_SIZE(plain); i++)
		rest = parse_day(text, plain[i], ret);
	for (size_t i = 0; !rest && i < ARRAY_SIZE(ordered[order]); i++)
		rest = parse_day(text, ordered[order][i], ret);
	return rest;
}

/* Returns what follows the time of day, or all of the text without one. */
static const char *parse_clock(const char *text, struct tm *parts)
{
	static const char *const formats[] = { "%I:%M:%S %p", "%I:%M %p", "%H:%M:%S", "%H:%M" };

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		struct tm clock = *parts;
		const char *rest = strptime(text, formats[i], &clock);

		if (rest) {
			*parts = clock;
			return *rest == '.' ? rest + 1 + strspn(rest + 1, "0123456789") : rest;
		}
	}
	return text;
}

double date_parse(const char *text, enum date_order order, bool local)
{
	struct tm parts, zone = { 0 };
	const char *rest = parse_any_day(text, order, &parts);

	if (!rest)
		return NAN;
	rest = parse_clock(rest + strspn(rest, " T,"), &parts);
	rest += strspn(rest, " ");
	parts.tm_isdst = -1;
	if (!*rest)
		return (double)(local ? mktime(&parts) : timegm(&parts));
	rest = strcmp(rest, "Z") == 0 || strcmp(rest, "UTC") == 0 ? "" : strptime(rest, "%z", &zone);
	return rest && !*rest ? (double)timegm(&parts) - (double)zone.tm_gmtoff : NAN;
}

int command_since(const struct command *command, double *ret)
{
	const char *text = command_option(command, "since");
	struct smbc_quantity ago;

	*ret = text ? date_parse(text, DAY_FIRST, true) : -INFINITY;
	if (!text || *ret == date_parse(text, MONTH_FIRST, true))
		return EXIT_DONE;
	if (smbc_quantity_parse(text, SMBC_UNIT_BIT(SMBC_UNIT_MS), &ago, NULL, 0) < 0 || ago.value < 0)
		return command_fail_usage(
			command,
			"--since takes a date such as 2026-03-01 or \"2026-03-01 14:00\", or a "
			"time ago such as 12 h or 30 d; not \"%s\".",
			text);
	*ret = (double)time(NULL) - (double)ago.value / 1000;
	return EXIT_DONE;
}

static struct phrase phrase_utc(double time, int length)
{
	struct phrase phrase = { "" };
	struct tm parts;

	if (gmtime_r(&(time_t){ (time_t)floor(time + 0.5) }, &parts))
		strftime(phrase.text, sizeof(phrase.text), "%FT%TZ", &parts);
	phrase.text[length] = '\0';
	return phrase;
}

struct phrase phrase_utc_date(double time)
{
	return phrase_utc(time, sizeof("2026-03-01") - 1);
}

struct phrase phrase_utc_time(double time)
{
	return phrase_utc(time, sizeof("2026-03-01T12:00:00Z") - 1);
}
