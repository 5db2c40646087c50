/* history, events, outages and packs: what the daemon has on record. */
#include <string.h>
#include <time.h>

#include "base/client.h"
#include "base/dates.h"
#include "verbs/verbs.h"
#include "views/life.h"
#include "views/views.h"

#define CSV_OPTION                                                              \
	{                                                                       \
		"csv", NULL, "Print CSV; an unknown value is an empty field", 0 \
	}

typedef void csv_view(FILE *out, const json_t *answer);

static int check_output(const struct command *command)
{
	if (command_option(command, "csv") && command->json)
		return command_fail_usage(command, "Give --csv or --json, not both.");
	return EXIT_DONE;
}

static int show(const struct command *command, const json_t *answer, command_view *view, csv_view *csv)
{
	if (!command_option(command, "csv"))
		return command_show(command, answer, view);
	csv(stdout, answer);
	return EXIT_DONE;
}

/* An item without that time, such as an outage that has not ended, stays. */
static void keep_since(json_t *answer, const char *list_key, const char *time_key, double since)
{
	json_t *kept = json_array();

	FOREACH_ITEM(item, answer, list_key)
		if (!(field_time(item, time_key) < since))
			json_array_append(kept, item);
	json_object_set_new(answer, list_key, kept);
}

/* Counted back from the newest sample, in case the daemon's clock is not ours. */
static void keep_last(json_t *history, double duration_s)
{
	json_t *samples = json_object_get(history, "samples");
	double newest = field_time(json_array_get(samples, json_array_size(samples) - 1), "time");

	keep_since(history, "samples", "time",
		   newest - fmax(duration_s - field_number(history, "interval_s") / 2, 0));
}

static int fetch_history(const struct command *command, double back_s, json_t **ret)
{
	double days = ceil(back_s / SECONDS_PER_DAY);

	if (days <= 1)
		return client_call(command, ret, "GetHistory", "");
	return client_call(command, ret, "GetLongHistory", "q", days <= UINT16_MAX ? (int)days : 0);
}

static int run_history(const struct command *command)
{
	bool has_last = command_option(command, "last"), has_since = command_option(command, "since");
	struct smbc_quantity last = { 0 };
	json_t *history = NULL;
	double since;
	int r;

	if ((r = command_quantity(command, "last", SMBC_UNIT_BIT(SMBC_UNIT_MS), &last)) ||
	    (r = command_since(command, &since)) || (r = check_output(command)))
		return r;
	if (has_last && has_since)
		return command_fail_usage(command, "Give --last or --since, not both.");
	/* A second less, so that "1 d" stays within a day although some time has passed. */
	r = fetch_history(command, has_since ? (double)time(NULL) - since - 1 : (double)last.value / 1000,
			  &history);
	if (r)
		return r;
	if (has_last)
		keep_last(history, (double)last.value / 1000);
	if (has_since)
		keep_since(history, "samples", "time", since);
	return show(command, history, view_history, view_history_csv);
}

const struct verb verb_history = {
	.name = "history",
	.summary = "Chart the last 24 hours, or up to ten years",
	.details =
		"There is a sample a minute for a day, a mean an hour for two months, and then one a day.\n"
		"$ chargectl history --last 2 h\n$ chargectl history --since 2026-01-01 --csv > years.csv",
	.options = { CSV_OPTION,
		     { "last", "DURATION", "This much, such as 30 min or 90 d", 0 },
		     SINCE_OPTION },
	.run = run_history,
};

/* For a method whose answer holds a list of things that have a time. */
static int fetch_since(const struct command *command, const char *method, const char *list_key,
		       const char *time_key, json_t **ret)
{
	double since;
	int r;

	if ((r = command_since(command, &since)) || (r = check_output(command)) ||
	    (r = client_call(command, ret, method, "")))
		return r;
	keep_since(*ret, list_key, time_key, since);
	return EXIT_DONE;
}

static int run_events(const struct command *command)
{
	json_t *answer = NULL;
	int r = fetch_since(command, "GetEvents", "events", "time", &answer);

	return r ? r : show(command, answer, view_events, view_events_csv);
}

const struct verb verb_events = {
	.name = "events",
	.summary = "List past outages, alerts, shutdowns, tests and pack changes",
	.details =
		"They are kept across reboots, oldest first. Each pack's capacity over the months follows.\n"
		"$ chargectl events --since 7 d",
	.options = { CSV_OPTION, SINCE_OPTION },
	.run = run_events,
};

static int run_outages(const struct command *command)
{
	json_t *answer = NULL;
	int r = fetch_since(command, "GetOutages", "outages", "end", &answer);

	return r ? r : show(command, answer, view_outages, view_outages_csv);
}

const struct verb verb_outages = {
	.name = "outages",
	.summary = "List and chart the outages, with their length, energy and lowest charge",
	.details = "Mains that is back for less than shutdown.confirm, and at least 5 s, ends no outage.\n"
		   "$ chargectl outages --since 2026-01-01 --csv",
	.options = { CSV_OPTION, SINCE_OPTION },
	.run = run_outages,
};

static bool is_named(const json_t *pack, const char *name)
{
	return (field_true(pack, "installed") && field_equals(pack, "name", name)) ||
	       field_equals(pack, "identity", name) ||
	       strcmp(phrase_number(field_number(pack, "serial"), 0, "").text, name) == 0;
}

static int keep_named(const struct command *command, json_t *answer, const char *name)
{
	CLEANUP(json_decrefp) json_t *kept = json_array();

	FOREACH_ITEM(pack, answer, "packs")
		if (is_named(pack, name))
			json_array_append(kept, pack);
	if (json_array_size(kept) == 0)
		return command_fail(command, "NotFound",
				    "No pack on record is in a bay \"%s\", or has that serial number; "
				    "\"chargectl packs\" lists them.",
				    name);
	if (json_array_size(kept) > 1 && command_option(command, "csv"))
		return command_fail_usage(command,
					  "Several packs answer to \"%s\"; give the identity that "
					  "\"chargectl packs --csv\" shows.",
					  name);
	json_object_set(answer, "packs", kept);
	return EXIT_DONE;
}

static int run_packs(const struct command *command)
{
	const char *name = command->words[0];
	json_t *answer = NULL;
	int r;

	if ((r = check_output(command)) || (r = client_call(command, &answer, "GetPacks", "")) ||
	    (name && (r = keep_named(command, answer, name))))
		return r;
	return show(command, answer, view_packs, name ? view_readings_csv : view_packs_csv);
}

const struct verb verb_packs = {
	.name = "packs",
	.operands = "[NAME|SERIAL]",
	.summary = "Show each pack's record, and when it must be replaced",
	.details =
		"A record follows its pack across bays, and stays when the pack is gone. For one pack, --csv "
		"gives its capacity over time.\n"
		"$ chargectl packs --csv > packs.csv\n$ chargectl packs 4711",
	.max_words = 1,
	.options = { CSV_OPTION },
	.run = run_packs,
};
