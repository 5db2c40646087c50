#include "base/fields.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "util/macros.h"

static const struct phrase unknown = { "unknown" };

const char *field_text(const json_t *object, const char *key, const char *fallback)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text && *text ? text : fallback;
}

double field_number(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_number(value) ? json_number_value(value) : NAN;
}

bool field_true(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

bool field_false(const json_t *object, const char *key)
{
	return json_is_false(json_object_get(object, key));
}

bool field_equals(const json_t *object, const char *key, const char *text)
{
	return strcmp(field_text(object, key, ""), text) == 0;
}

bool field_has(const json_t *object, const char *key, const char *text)
{
	FOREACH_ITEM(item, object, key)
		if (json_is_string(item) && strcmp(json_string_value(item), text) == 0)
			return true;
	return false;
}

size_t field_count(const json_t *object, const char *key)
{
	return json_array_size(json_object_get(object, key));
}

json_t *field_object(const json_t *object, const char *key)
{
	json_t *value = json_object_get(object, key);

	return json_is_object(value) ? value : NULL;
}

double field_time(const json_t *object, const char *key)
{
	struct tm parts = { 0 };
	const char *rest = strptime(field_text(object, key, ""), "%Y-%m-%dT%H:%M:%S", &parts);

	if (!rest)
		return NAN;
	return (double)timegm(&parts) + (*rest == '.' ? strtod(rest, NULL) : 0);
}

json_t *field_find_named(const json_t *object, const char *key, const char *name)
{
	FOREACH_ITEM(item, object, key)
		if (*name && field_equals(item, "name", name))
			return item;
	return NULL;
}

char *json_to_lines(const json_t *value, size_t flags)
{
	CLEANUP(freep) char *text = json_dumps(value, flags);
	char *lines;

	return text && asprintf(&lines, "%s\n", text) >= 0 ? lines : NULL;
}

struct phrase phrase_subject(const json_t *item)
{
	const char *subject = field_text(item, "subject", "");
	struct phrase phrase = { "" };

	if (strncmp(field_text(item, "message", ""), subject, strlen(subject)) != 0)
		snprintf(phrase.text, sizeof(phrase.text), "%s: ", subject);
	return phrase;
}

struct phrase phrase_number(double value, int decimals, const char *unit)
{
	struct phrase phrase;

	if (isnan(value))
		return unknown;
	/* Never "-0.00". */
	if (fabs(value) * pow(10, decimals) <= 0.5)
		value = 0;
	snprintf(phrase.text, sizeof(phrase.text), "%.*f%s%s", decimals, value,
		 *unit && *unit != '%' ? " " : "", unit);
	return phrase;
}

struct phrase phrase_percent(double percent)
{
	return phrase_number(percent, 0, "%");
}

struct phrase phrase_duration(double seconds)
{
	static const struct {
		double size_s;
		const char *name;
	} units[] = { { 86400, "d" }, { 3600, "h" }, { 60, "min" }, { 1, "s" } };
	struct phrase phrase;
	size_t unit = 0;
	double whole, rest;

	if (isnan(seconds))
		return unknown;
	seconds = fmax(round(seconds), 0);
	if (seconds < 60)
		return phrase_number(seconds, 0, "s");
	while (unit < 2 && seconds < units[unit].size_s)
		unit++;
	whole = floor(seconds / units[unit].size_s);
	rest = floor(fmod(seconds, units[unit].size_s) / units[unit + 1].size_s);
	if (rest < 1 || (whole >= 10 && units[unit].size_s != 3600))
		return phrase_number(whole, 0, units[unit].name);
	snprintf(phrase.text, sizeof(phrase.text), "%.0f %s %.0f %s", whole, units[unit].name, rest,
		 units[unit + 1].name);
	return phrase;
}

/* Gives length characters of "2026-03-01 12:00:00" from start on. */
static struct phrase phrase_time_part(double time, int start, int length)
{
	time_t whole = isnan(time) ? 0 : (time_t)time;
	struct phrase phrase;
	struct tm parts;
	char text[32] = "";

	if (isnan(time) || !localtime_r(&whole, &parts) || !strftime(text, sizeof(text), "%F %T", &parts))
		return unknown;
	snprintf(phrase.text, sizeof(phrase.text), "%.*s", length, text + start);
	return phrase;
}

struct phrase phrase_date(double time)
{
	return phrase_time_part(time, 0, 10);
}

struct phrase phrase_date_time(double time)
{
	return phrase_time_part(time, 0, 19);
}

struct phrase phrase_clock(double time)
{
	return phrase_time_part(time, 11, 5);
}

struct phrase phrase_now(void)
{
	struct phrase phrase = { "" };
	struct tm parts;

	if (gmtime_r(&(time_t){ time(NULL) }, &parts))
		strftime(phrase.text, sizeof(phrase.text), "%FT%TZ", &parts);
	return phrase;
}
