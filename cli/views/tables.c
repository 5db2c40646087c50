/* Settings, charge timers and balance. */
#include "base/fields.h"
#include "term/table.h"
#include "views/views.h"

#define LABEL_WIDTH 12

static enum style setting_style(const json_t *setting)
{
	if (field_equals(setting, "state", "failed"))
		return STYLE_BAD;
	return field_equals(setting, "state", "pending") ? STYLE_WARNING : STYLE_PLAIN;
}

static void note_source(struct table *table, const json_t *setting)
{
	const char *source = field_text(setting, "source", NULL);
	char note[1024];

	if (!source)
		return;
	if (field_equals(setting, "origin", "config"))
		snprintf(note, sizeof(note), "from %s", source);
	else
		snprintf(note, sizeof(note), "hides %s from %s", field_text(setting, "configured", "?"),
			 source);
	table_note(table, STYLE_DIM, note);
}

void view_settings(struct screen *screen, const json_t *answer)
{
	struct table table = { .screen = screen,
			       .headings = { "SETTING", "WANTED", "ACTUAL", "ORIGIN", "STATE" } };

	if (!field_count(answer, "settings")) {
		screen_paragraph(screen, STYLE_PLAIN, 0, "%s has no settings.",
				 field_text(answer, "charger", "It"));
		return;
	}
	while (table_next_pass(&table)) {
		FOREACH_ITEM(setting, answer, "settings") {
			TABLE_ROW(&table, setting_style(setting), field_text(setting, "name", "?"),
				  field_text(setting, "wanted", "-"),
				  field_text(setting, "actual", "unknown"),
				  field_text(setting, "origin", "unknown"),
				  field_text(setting, "state", "unknown"));
			note_source(&table, setting);
			table_note(&table, STYLE_DIM, field_text(setting, "note", NULL));
		}
	}
}

void view_setting(struct screen *screen, const json_t *setting)
{
	static const struct {
		const char *key, *fallback;
	} rows[] = {
		{ "wanted", "nothing" }, { "actual", "unknown" }, { "origin", "unknown" },
		{ "configured", NULL },  { "source", NULL },      { "state", "unknown" },
		{ "range", NULL },       { "storage", NULL },     { "note", NULL },
		{ "hazard", NULL },
	};

	screen_put(screen, STYLE_BOLD, "%s", field_text(setting, "name", "?"));
	screen_end_line(screen);
	if (field_text(setting, "description", NULL))
		screen_paragraph(screen, STYLE_PLAIN, 2, "%s", field_text(setting, "description", NULL));
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		const char *text = field_text(setting, rows[i].key, rows[i].fallback);

		if (!text)
			continue;
		screen_put(screen, STYLE_DIM, "  %s", rows[i].key);
		screen_paragraph(screen, STYLE_PLAIN, 2 + LABEL_WIDTH, "%s", text);
	}
}

static void put_timer(struct table *table, const json_t *timer)
{
	enum style style = field_true(timer, "timed_out") ? STYLE_BAD
			   : field_true(timer, "due")     ? STYLE_WARNING
							  : STYLE_PLAIN;
	double last = field_time(timer, "last_reset");
	const char *by = field_text(timer, "last_reset_by", "");
	char used[96], reset[128];

	snprintf(used, sizeof(used), "%s%s", phrase_number(field_number(timer, "used_s") / 3600, 1, "h").text,
		 field_false(timer, "history_known") ? " (assumed)" : "");
	snprintf(reset, sizeof(reset), "%s%s%s", isnan(last) ? "none known" : phrase_date(last).text,
		 *by ? " by " : "", by);
	TABLE_ROW(table, style, field_text(timer, "name", "?"),
		  isnan(field_number(timer, "used_s")) ? "-" : used, reset,
		  field_text(timer, "next", "unknown"));
	if (field_true(timer, "timed_out"))
		table_note(table, STYLE_BAD,
			   "It has timed out, and takes no charge until its timer is reset.");
}

void view_charge_timers(struct screen *screen, const json_t *timers)
{
	struct table table = { .screen = screen, .headings = { "PACK", "USED", "LAST RESET", "NEXT RESET" } };

	screen_item(screen, STYLE_BOLD, 0, "Method: %s", field_text(timers, "method", "unknown"));
	if (!field_equals(timers, "method", "off")) {
		if (!isnan(field_number(timers, "after_charging_s")))
			screen_item(screen, STYLE_PLAIN, 0, "after %s of charging",
				    phrase_duration(field_number(timers, "after_charging_s")).text);
		if (!isnan(field_number(timers, "every_s")))
			screen_item(screen, STYLE_PLAIN, 0, "every %s",
				    phrase_duration(field_number(timers, "every_s")).text);
	}
	if (!isnan(field_number(timers, "timeout_s")))
		screen_item(screen, STYLE_PLAIN, 0, "packs time out at %s",
			    phrase_duration(field_number(timers, "timeout_s")).text);
	screen_end_line(screen);
	screen_end_line(screen);
	if (!field_count(timers, "batteries"))
		screen_paragraph(screen, STYLE_PLAIN, 0, "No pack's charge timer is being counted.");
	else
		while (table_next_pass(&table))
			FOREACH_ITEM(timer, timers, "batteries")
				put_timer(&table, timer);
}

static void put_balance_headline(struct screen *screen, const json_t *balance)
{
	double supply = field_number(balance, "supply_current_ma") / 1000;
	double limit = field_number(balance, "max_spread_percent");

	if (field_true(balance, "balanced"))
		screen_item(screen, STYLE_GOOD, 0, "Balanced");
	else
		screen_item(screen, STYLE_WARNING, 0, "%s",
			    field_false(balance, "balanced") ? "Not balanced" : "Balance unknown");
	screen_item(screen, STYLE_PLAIN, 0, "spread %s",
		    phrase_percent(field_number(balance, "spread_percent")).text);
	if (!isnan(limit))
		screen_item(screen, STYLE_PLAIN, 0, "%s allowed", phrase_percent(limit).text);
	screen_item(screen, STYLE_PLAIN, 0, "holding leaders is %s",
		    field_true(balance, "hold_leaders") ? "on" : "off");
	if (!isnan(supply))
		screen_item(screen, STYLE_PLAIN, 0, "supply %s", phrase_number(supply, 2, "A").text);
	screen_end_line(screen);
}

void view_balance(struct screen *screen, const json_t *balance)
{
	struct table table = { .screen = screen,
			       .headings = { "PACK", "CHARGE", "HEALTH", "CYCLES", "MADE", "INPUT LIMIT",
					     "TYPE" } };

	put_balance_headline(screen, balance);
	screen_end_line(screen);
	while (table_next_pass(&table)) {
		FOREACH_ITEM(pack, balance, "batteries") {
			TABLE_ROW(&table, STYLE_PLAIN, field_text(pack, "name", "?"),
				  phrase_percent(field_number(pack, "charge_percent")).text,
				  phrase_percent(field_number(pack, "health_percent")).text,
				  phrase_number(field_number(pack, "cycle_count"), 0, "").text,
				  field_text(pack, "manufacture_date", "unknown"),
				  phrase_number(field_number(pack, "input_limit_ma") / 1000, 2, "A").text,
				  field_text(pack, "device_name", "unknown"));
			if (field_true(pack, "held"))
				table_note(&table, STYLE_WARNING,
					   "Its charging is held until the others catch up.");
			if (field_false(pack, "usable"))
				table_note(&table, STYLE_DIM,
					   "It is not usable now, and is left out of the spread.");
		}
	}
	if (field_count(balance, "alerts"))
		screen_end_line(screen);
	view_alerts(screen, balance);
}
