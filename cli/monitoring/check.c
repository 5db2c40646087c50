#include "monitoring/check.h"

#include <ctype.h>
#include <string.h>

#include "base/fields.h"
#include "base/protection.h"
#include "util/macros.h"
#include "util/text.h"

const char *check_state_name(enum check_state state)
{
	static const char *const names[] = { "OK", "WARNING", "CRITICAL", "UNKNOWN" };

	return names[state];
}

/* Reads a plain decimal of length bytes; an empty one leaves *ret alone. */
static bool parse_bound(const char *text, size_t length, double *ret)
{
	char *end;

	if (!length)
		return true;
	*ret = strtod(text, &end);
	return end == text + length && strspn(text, "-.0123456789") == length;
}

bool check_range_parse(const char *text, struct check_range *ret)
{
	const char *colon = strchr(text, ':');

	*ret = (struct check_range){ .text = text, .high = INFINITY, .inside = *text == '@' };
	text += ret->inside;
	if (!colon)
		return *text && parse_bound(text, strlen(text), &ret->high) && ret->high >= 0;
	if (*text == '~' && colon == text + 1)
		ret->low = -INFINITY;
	else if (!parse_bound(text, colon - text, &ret->low))
		return false;
	return parse_bound(colon + 1, strlen(colon + 1), &ret->high) && ret->low <= ret->high;
}

static bool range_alerts(const struct check_range *range, double value)
{
	return range->text && !isnan(value) && (value >= range->low && value <= range->high) == range->inside;
}

/* Not the order of the exit statuses: doubt about the rest must not hide what is known to be critical. */
static int rank(enum check_state state)
{
	static const int ranks[] = {
		[CHECK_OK] = 0, [CHECK_WARNING] = 1, [CHECK_UNKNOWN] = 2, [CHECK_CRITICAL] = 3
	};

	return ranks[state];
}

/* Adds to the summary, and raises the state. A bar would start the performance data; NRPE garbles non-ASCII.
 */
PRINTF_LIKE(3, 4)
static void say(struct check_result *result, enum check_state state, const char *format, ...)
{
	size_t used = strlen(result->summary);
	char text[sizeof(result->summary)], printable[sizeof(result->summary)];

	FORMAT_ARGUMENTS(text, sizeof(text), format);

	for (const char *c = text_printable(text, printable, sizeof(printable));
	     *c && used + 1 < sizeof(result->summary); c++) {
		unsigned char byte = (unsigned char)*c;

		if (byte < 0x80 || byte >= 0xc0)
			result->summary[used++] = (char)(byte == '|' ? '/' : byte >= 0x80 ? '?' : byte);
	}
	result->summary[used] = '\0';
	if (rank(state) > rank(result->state))
		result->state = state;
}

static void say_power(struct check_result *result, const json_t *status)
{
	double charge = field_number(status, "charge_percent"), runtime_s = field_number(status, "runtime_s");
	char reasons[512];

	if (field_equals(status, "power", "mains"))
		say(result, CHECK_OK, "on mains");
	else if (field_equals(status, "power", "battery") && field_equals(status, "usage", "portable"))
		say(result, CHECK_OK, "on battery");
	else
		say(result, CHECK_WARNING, "%s",
		    field_equals(status, "power", "battery") ? "on battery" : "power source unknown");
	say(result, CHECK_OK, ", charge %s", phrase_percent(charge).text);
	if (!isnan(runtime_s))
		say(result, CHECK_OK, ", %s left", phrase_duration(runtime_s).text);
	if (field_text(status, "level", NULL))
		say(result, CHECK_OK, ", level %s", field_text(status, "level", ""));
	if (field_true(status, "protected"))
		say(result, CHECK_OK, ", protected");
	else if (protection_explain(status, reasons, sizeof(reasons)))
		say(result, CHECK_WARNING, ", not protected (%s)", reasons);
	else
		say(result, CHECK_WARNING, ", not protected");
}

static void say_stale(struct check_result *result, const json_t *status)
{
	say(result, CHECK_UNKNOWN, "the readings are stale (age: %s)",
	    phrase_duration(field_number(status, "age_s")).text);
	if (field_equals(status, "power", "battery") || !isnan(field_number(status, "on_battery_s")))
		say(result, CHECK_WARNING, ", last on battery");
}

/* These are the daemon's decisions, which hold without fresh readings. */
static void say_shutdown(struct check_result *result, const json_t *status)
{
	if (field_true(status, "battery_low"))
		say(result, CHECK_CRITICAL, ", battery low");
	if (field_true(status, "shutdown_pending"))
		say(result, CHECK_CRITICAL, ", shutdown in %s",
		    phrase_duration(field_number(status, "shutdown_in_s")).text);
	if (field_object(status, "shutdown"))
		say(result, CHECK_CRITICAL, ", shutting down");
}

static void say_alerts(struct check_result *result, const json_t *status, const char *severity,
		       enum check_state state)
{
	FOREACH_ITEM(alert, status, "alerts")
		if (field_equals(alert, "severity", severity))
			say(result, state, " - %s%s", phrase_subject(alert).text,
			    field_text(alert, "message", field_text(alert, "id", "alert")));
}

/* Adds prefix_label=value followed by tail, whole or not at all. */
static void measure(struct check_result *result, const char *prefix, const char *label, double value,
		    const char *tail)
{
	size_t used = strlen(result->performance), room = sizeof(result->performance) - used;
	char name[128];

	if (isnan(value))
		return;
	snprintf(name, sizeof(name), "%.64s%s%s", prefix, *prefix ? "_" : "", label);
	for (char *c = name; *c; c++)
		if ((unsigned char)*c >= 0x80 || (!isalnum((unsigned char)*c) && !strchr("-.", *c)))
			*c = '_';
	if ((size_t)snprintf(result->performance + used, room, "%s%s=%.10g%s", used ? " " : "", name,
			     round(value * 1000) / 1000, tail) >= room)
		result->performance[used] = '\0';
}

static void measure_all(struct check_result *result, const json_t *status,
			const struct check_thresholds *thresholds)
{
	double runtime_s = field_number(status, "runtime_s");
	char charge_tail[256];

	snprintf(charge_tail, sizeof(charge_tail), "%%;%.100s;%.100s;0;100",
		 thresholds->warning.text ? thresholds->warning.text : "",
		 thresholds->critical.text ? thresholds->critical.text : "");
	measure(result, "", "charge", field_number(status, "charge_percent"), charge_tail);
	measure(result, "", "runtime",
		isnan(runtime_s) ? field_number(status, "expected_runtime_s") : runtime_s, "s;;;0");
	measure(result, "", "load_watts", field_number(status, "load_mw") / 1000, ";;;0");
	FOREACH_ITEM(charger, status, "chargers") {
		FOREACH_ITEM(pack, charger, "batteries") {
			const char *name = field_text(pack, "name", "pack");

			measure(result, name, "charge", field_number(pack, "charge_percent"), "%;;;0;100");
			measure(result, name, "health", field_number(pack, "health_percent"), "%;;;0");
			measure(result, name, "volts", field_number(pack, "voltage_mv") / 1000, "");
			measure(result, name, "celsius", field_number(pack, "temperature_c"), "");
		}
	}
}

struct check_result check_unknown(const char *why)
{
	struct check_result result = { 0 };

	say(&result, CHECK_UNKNOWN, "%s", why);
	return result;
}

struct check_result check_judge(const json_t *status, const struct check_thresholds *thresholds)
{
	double charge = field_number(status, "charge_percent");
	struct check_result result = { 0 };
	bool stale = field_true(status, "stale");

	if (stale)
		say_stale(&result, status);
	else
		say_power(&result, status);
	say_shutdown(&result, status);
	if (!stale && range_alerts(&thresholds->critical, charge))
		say(&result, CHECK_CRITICAL, ", charge beyond the critical threshold");
	else if (!stale && range_alerts(&thresholds->warning, charge))
		say(&result, CHECK_WARNING, ", charge beyond the warning threshold");
	say_alerts(&result, status, "critical", CHECK_CRITICAL);
	say_alerts(&result, status, "warning", CHECK_WARNING);
	if (!stale)
		measure_all(&result, status, thresholds);
	return result;
}

void check_write(FILE *out, const struct check_result *result)
{
	fprintf(out, "SMBCHARGER %s - %s%s%s\n", check_state_name(result->state), result->summary,
		*result->performance ? "|" : "", result->performance);
}
