/* The status: a headline, then each charger with its packs, then what needs attention. */
#include <string.h>

#include "base/fields.h"
#include "base/protection.h"
#include "views/views.h"

#define INDENT 2
#define LABEL_WIDTH 16
#define SEVERITY_WIDTH 10
#define STATE_WIDTH 11
#define BAR_MAX_WIDTH 20
#define BAR_MIN_WIDTH 8
/* What a pack's row needs beside its name and bar: without the readings, and for each of the three. */
#define ROW_FIXED_WIDTH (INDENT + 2 + 5 + 2 + STATE_WIDTH)
#define READING_WIDTH 9
#define NAME_MAX_WIDTH 22

enum style view_severity_style(const json_t *alert)
{
	if (field_equals(alert, "severity", "critical"))
		return STYLE_BAD;
	return field_equals(alert, "severity", "warning") ? STYLE_WARNING : STYLE_ACCENT;
}

static void put_power(struct screen *screen, const json_t *status)
{
	double outage_s = field_number(status, "on_battery_s");
	enum style undocked = field_equals(status, "usage", "portable") ? STYLE_PLAIN : STYLE_WARNING;

	if (field_equals(status, "power", "mains"))
		screen_item(screen, STYLE_GOOD, 0, "On mains");
	else if (!field_equals(status, "power", "battery"))
		screen_item(screen, STYLE_WARNING, 0, "Power source unknown");
	else if (isnan(outage_s))
		screen_item(screen, undocked, 0, "On battery");
	else
		screen_item(screen, undocked, 0, "On battery for %s", phrase_duration(outage_s).text);
	if (field_true(status, "battery_low"))
		screen_item(screen, STYLE_BAD, 0, "BATTERY LOW");
	if (field_text(status, "level", NULL))
		screen_item(screen, STYLE_WARNING, 0, "level %s", field_text(status, "level", ""));
}

void view_headline(struct screen *screen, const json_t *status)
{
	double charge = field_number(status, "charge_percent");
	double runtime_s = field_number(status, "runtime_s");
	double expected_s = field_number(status, "expected_runtime_s");
	char reasons[512];

	put_power(screen, status);
	if (isnan(charge))
		screen_item(screen, STYLE_PLAIN, 0, "charge unknown");
	else
		screen_item(screen, STYLE_BOLD, 0, "%s charged", phrase_percent(charge).text);
	if (!isnan(runtime_s))
		screen_item(screen, STYLE_BOLD, 0, "%s left", phrase_duration(runtime_s).text);
	else if (!isnan(expected_s) && !field_equals(status, "power", "battery"))
		screen_item(screen, STYLE_PLAIN, 0, "%s if mains fails", phrase_duration(expected_s).text);
	else
		screen_item(screen, STYLE_PLAIN, 0, "runtime unknown");
	if (field_true(status, "protected"))
		screen_item(screen, STYLE_GOOD, 0, "protected");
	else
		screen_item(screen, STYLE_BAD, 0, "NOT protected");
	if (field_number(status, "time_to_full_s") > 0)
		screen_item(screen, STYLE_PLAIN, 0, "full in %s",
			    phrase_duration(field_number(status, "time_to_full_s")).text);
	screen_end_line(screen);

	if (protection_explain(status, reasons, sizeof(reasons)))
		screen_paragraph(screen, STYLE_BAD, 0, "Not protected: %s.", reasons);
	if (field_true(status, "stale") && field_count(status, "chargers"))
		screen_paragraph(screen, STYLE_BAD, 0, "The readings are stale (age: %s).",
				 phrase_duration(field_number(status, "age_s")).text);
}

static void put_bar(struct screen *screen, double percent, int width)
{
	enum style style = percent <= 10 ? STYLE_BAD : percent <= 30 ? STYLE_WARNING : STYLE_GOOD;
	int filled;

	if (isnan(percent)) {
		screen_cell(screen, STYLE_DIM, width + 5,
			    width > BAR_MIN_WIDTH ? "charge unknown" : "unknown");
		return;
	}
	/* Only an empty pack has an empty bar, and only a full one a full bar. */
	filled = percent <= 0     ? 0
		 : percent >= 100 ? width
				  : (int)fmin(fmax(round(percent * width / 100), 1), width - 1);
	screen_repeat(screen, style, "█", filled);
	screen_repeat(screen, STYLE_DIM, "░", width - filled);
	screen_cell(screen, STYLE_BOLD, -5, phrase_percent(percent).text);
}

static enum style state_style(const json_t *pack)
{
	if (field_equals(pack, "state", "failed"))
		return STYLE_BAD;
	if (field_equals(pack, "state", "discharging") || field_equals(pack, "state", "shipping"))
		return STYLE_WARNING;
	return field_equals(pack, "state", "charging") ? STYLE_GOOD : STYLE_PLAIN;
}

int view_pack_name_width(const struct screen *screen, const json_t *status)
{
	int64_t width = 1;

	FOREACH_ITEM(charger, status, "chargers")
		FOREACH_ITEM(pack, charger, "batteries")
			width = max64(width, screen_width(screen, field_text(pack, "name", "?")));
	return (int)min64(width,
			  min64(NAME_MAX_WIDTH, max64(4, screen->columns - ROW_FIXED_WIDTH - BAR_MIN_WIDTH)));
}

/* plus goes before a value that shows above zero. */
static void put_reading(struct screen *screen, const char *plus, double value, int decimals, const char *unit)
{
	struct phrase number = phrase_number(value, decimals, unit), phrase;

	if (isnan(value))
		snprintf(phrase.text, sizeof(phrase.text), "? %s", unit);
	else
		snprintf(phrase.text, sizeof(phrase.text), "%s%s", strtod(number.text, NULL) > 0 ? plus : "",
			 number.text);
	if (screen->column + READING_WIDTH <= screen->columns)
		screen_cell(screen, isnan(value) ? STYLE_DIM : STYLE_PLAIN, -READING_WIDTH, phrase.text);
}

void view_pack_row(struct screen *screen, const json_t *pack, int name_width)
{
	int room = screen->columns - ROW_FIXED_WIDTH - name_width - 3 * READING_WIDTH;

	screen_pad_to(screen, INDENT);
	screen_cell(screen, STYLE_PLAIN, name_width, field_text(pack, "name", "?"));
	screen_put(screen, STYLE_PLAIN, "  ");
	if (field_equals(pack, "state", "absent")) {
		screen_put(screen, STYLE_DIM, "no pack");
	} else {
		put_bar(screen, field_number(pack, "charge_percent"),
			(int)max64(BAR_MIN_WIDTH, min64(room, BAR_MAX_WIDTH)));
		screen_put(screen, STYLE_PLAIN, "  ");
		screen_cell(screen, state_style(pack), STATE_WIDTH, field_text(pack, "state", "unknown"));
		put_reading(screen, "", field_number(pack, "voltage_mv") / 1000, 2, "V");
		put_reading(screen, "+", field_number(pack, "current_ma") / 1000, 2, "A");
		put_reading(screen, "", field_number(pack, "temperature_c"), 1, "°C");
	}
	screen_end_line(screen);
}

static void put_pack_details(struct screen *screen, const json_t *pack, int indent)
{
	const char *maker = field_text(pack, "manufacturer", ""),
		   *model = field_text(pack, "device_name", "");
	double remaining_wh = field_number(pack, "remaining_mwh") / 1000;
	double full_wh = field_number(pack, "full_mwh") / 1000;
	double health = field_number(pack, "health_percent"), cycles = field_number(pack, "cycle_count");

	if (field_equals(pack, "state", "absent"))
		return;
	if (*maker || *model)
		screen_item(screen, STYLE_DIM, indent, "%s%s%s", maker, *maker && *model ? " " : "", model);
	if (!isnan(remaining_wh) && !isnan(full_wh))
		screen_item(screen, STYLE_DIM, indent, "%.1f of %.1f Wh", remaining_wh, full_wh);
	if (!isnan(health))
		screen_item(screen, STYLE_DIM, indent, "health %s", phrase_percent(health).text);
	if (!isnan(cycles))
		screen_item(screen, STYLE_DIM, indent, "%.0f cycle%s", cycles, cycles == 1 ? "" : "s");
	if (field_false(pack, "usable"))
		screen_item(screen, STYLE_WARNING, indent, "not counted in the charge");
	if (screen->column)
		screen_end_line(screen);
}

void view_pack_swap(struct screen *screen, const json_t *pack, int indent)
{
	const char *reason = field_text(pack, "removable_reason", NULL);

	if (!reason || field_equals(pack, "state", "absent"))
		return;
	if (field_true(pack, "removable"))
		screen_paragraph(screen, STYLE_DIM, indent, "May be pulled. %s", reason);
	else if (field_equals(pack, "removable_reason_id", "low-reserve"))
		screen_paragraph(screen, STYLE_WARNING, indent, "Pull it only with a fresh pack in hand. %s",
				 reason);
	else
		screen_paragraph(screen, STYLE_WARNING, indent, "Keep it in. %s", reason);
}

static void put_known(struct screen *screen, const char *label, double value, int decimals, const char *unit)
{
	if (!isnan(value))
		screen_item(screen, STYLE_DIM, INDENT, "%s%s", label,
			    phrase_number(value, decimals, unit).text);
}

static void put_charger_heading(struct screen *screen, const json_t *charger)
{
	screen_item(screen, STYLE_BOLD, 0, "%s", field_text(charger, "name", "?"));
	screen_item(screen, STYLE_PLAIN, 0, "%s", field_text(charger, "model", "unknown model"));
	if (field_equals(charger, "error_id", "unpowered")) {
		screen_item(screen, STYLE_DIM, INDENT, "unpowered");
	} else if (field_equals(charger, "error_id", "wrong-chip")) {
		screen_item(screen, STYLE_BAD, INDENT, "wrong chip");
	} else if (field_false(charger, "online")) {
		screen_item(screen, STYLE_BAD, INDENT, "offline");
	} else if (field_false(charger, "mains")) {
		screen_item(screen, STYLE_WARNING, INDENT, "no mains");
	} else {
		put_known(screen, "input ", field_number(charger, "input_voltage_mv") / 1000, 2, "V");
		put_known(screen, "", field_number(charger, "input_current_ma") / 1000, 2, "A");
		put_known(screen, "", field_number(charger, "input_power_mw") / 1000, 1, "W");
	}
	put_known(screen, "", field_number(charger, "temperature_c"), 1, "°C");
	screen_end_line(screen);
}

static bool an_alert_says(const json_t *status, const char *text)
{
	FOREACH_ITEM(alert, status, "alerts")
		if (strstr(field_text(alert, "message", ""), text))
			return true;
	return false;
}

static void put_charger(struct screen *screen, const json_t *status, const json_t *charger, int name_width)
{
	const char *reason = field_text(charger, "reason", "Why it is or is not charging is unknown.");
	const char *error = field_text(charger, "error", "");

	put_charger_heading(screen, charger);
	screen_paragraph(screen, STYLE_PLAIN, INDENT, "%s", reason);
	if (!field_equals(charger, "error_id", "unpowered") && !strstr(reason, error) &&
	    !an_alert_says(status, error))
		screen_paragraph(screen, STYLE_BAD, INDENT, "%s", error);
	FOREACH_ITEM(fault, charger, "faults") {
		const char *message = field_text(fault, "message", field_text(fault, "id", "unknown"));

		if (!an_alert_says(status, message))
			screen_paragraph(screen, view_severity_style(fault), INDENT, "Fault: %s", message);
	}
	FOREACH_ITEM(pack, charger, "batteries") {
		view_pack_row(screen, pack, name_width);
		put_pack_details(screen, pack, INDENT + name_width + 2);
		view_pack_swap(screen, pack, INDENT + name_width + 2);
	}
}

static void put_alerts_of_style(struct screen *screen, const json_t *holder, enum style style)
{
	FOREACH_ITEM(alert, holder, "alerts") {
		if (view_severity_style(alert) != style)
			continue;
		screen_cell(screen, style, SEVERITY_WIDTH, field_text(alert, "severity", "alert"));
		screen_paragraph(screen, STYLE_PLAIN, SEVERITY_WIDTH, "%s%s", phrase_subject(alert).text,
				 field_text(alert, "message", field_text(alert, "id", "?")));
	}
}

void view_alerts(struct screen *screen, const json_t *holder)
{
	put_alerts_of_style(screen, holder, STYLE_BAD);
	put_alerts_of_style(screen, holder, STYLE_WARNING);
	put_alerts_of_style(screen, holder, STYLE_ACCENT);
}

void view_activity(struct screen *screen, const json_t *status)
{
	const json_t *shutdown = field_object(status, "shutdown"),
		     *procedure = field_object(status, "procedure");

	if (shutdown)
		screen_paragraph(
			screen, STYLE_BAD, 0, "Shutting down: %s",
			field_text(shutdown, "message", field_text(shutdown, "trigger", "cause unknown")));
	if (!isnan(field_number(status, "shutdown_in_s")))
		screen_paragraph(screen, field_true(status, "shutdown_pending") ? STYLE_BAD : STYLE_PLAIN, 0,
				 "Shutdown in %s.",
				 phrase_duration(field_number(status, "shutdown_in_s")).text);
	/* A UPS on mains charges its packs, and an alert names any that is bad. */
	if (field_text(status, "swap_next", NULL) &&
	    (!field_equals(status, "power", "mains") || field_equals(status, "usage", "portable")))
		screen_paragraph(screen, STYLE_ACCENT, 0, "Change next: %s",
				 field_text(status, "swap_next", ""));
	if (procedure)
		screen_paragraph(screen, STYLE_ACCENT, 0, "Running %s (%s): %s",
				 field_text(procedure, "name", "?"),
				 phrase_duration(field_number(procedure, "elapsed_s")).text,
				 field_text(procedure, "step", "starting"));
}

static void put_record(struct screen *screen, const char *label, const json_t *record, enum style style)
{
	if (!record)
		return;
	screen_cell(screen, STYLE_DIM, LABEL_WIDTH, label);
	screen_paragraph(screen, style, LABEL_WIDTH, "%s  %s",
			 phrase_date_time(field_time(record, "time")).text,
			 field_text(record, "message", field_text(record, "trigger", "")));
}

void view_status(struct screen *screen, const json_t *status)
{
	const json_t *shutdown = field_object(status, "last_shutdown"),
		     *test = field_object(status, "last_test");
	int name_width = view_pack_name_width(screen, status);

	view_headline(screen, status);
	view_activity(screen, status);
	if (!field_count(status, "chargers"))
		screen_paragraph(
			screen, STYLE_PLAIN, 0,
			"No charger is configured. \"chargectl detect BUS\" writes a config to start from.");
	FOREACH_ITEM(charger, status, "chargers") {
		screen_end_line(screen);
		put_charger(screen, status, charger, name_width);
	}
	if (field_count(status, "alerts"))
		screen_end_line(screen);
	view_alerts(screen, status);
	if (shutdown || test)
		screen_end_line(screen);
	put_record(screen, "Last shutdown", shutdown, STYLE_PLAIN);
	put_record(screen, "Last self-test", test, field_false(test, "passed") ? STYLE_WARNING : STYLE_PLAIN);
}
