/* history and events. */
#include "base/client.h"
#include "base/fields.h"
#include "verbs/verbs.h"
#include "views/views.h"

static void keep_last(json_t *history, int64_t duration_ms)
{
	json_t *samples = json_object_get(history, "samples");
	/* By count, since the wall clock may have jumped between two samples. */
	double wanted = ceil((double)duration_ms / 1000 / field_number(history, "interval_s"));

	while ((double)json_array_size(samples) > fmax(wanted, 1) && !isnan(wanted))
		json_array_remove(samples, 0);
}

static int run_history(const struct command *command)
{
	json_t *history = NULL;
	bool csv = command_option(command, "csv");
	struct smbc_quantity last = { 0 };
	int r = command_quantity(command, "last", SMBC_UNIT_BIT(SMBC_UNIT_MS), &last);

	if (!r && csv && command->json)
		r = command_fail_usage(command, "Give --csv or --json, not both.");
	if (!r)
		r = client_call(command, &history, "GetHistory", "");
	if (r)
		return r;
	if (command_option(command, "last"))
		keep_last(history, last.value);
	if (!csv)
		return command_show(command, history, view_history);
	view_history_csv(stdout, history);
	return EXIT_DONE;
}

const struct verb verb_history = {
	.name = "history",
	.summary = "Chart the last 24 hours, or give them as CSV",
	.details = "The samples are kept in memory, so they start with the daemon.\n"
		   "$ chargectl history --last 2 h\n$ chargectl history --csv > day.csv",
	.options = { { "csv", NULL, "Print CSV; an unknown value is an empty field", 0 },
		     { "last", "DURATION", "Only this much, such as 30 min", 0 } },
	.run = run_history,
};

static int run_events(const struct command *command)
{
	return client_show(command, "GetEvents", view_events);
}

const struct verb verb_events = {
	.name = "events",
	.summary = "List past outages, shutdowns, tests and pack changes",
	.details =
		"They are kept across reboots, oldest first. Each pack's capacity over the months follows.",
	.run = run_events,
};
