#include "base/procedure.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/feed.h"
#include "base/fields.h"
#include "base/results.h"

#define POLL_MS 200
/* How long a procedure may be missing from the status, or the daemon from the bus. */
#define PATIENCE_US (10 * USEC_PER_SEC)

struct follower {
	struct feed feed;
	const struct procedure_hooks *hooks; /* or NULL */
	const char *name;
	double id;
	char daemon[256]; /* the unique name of the daemon that started it */
	char step[512];
	int64_t seen_us;
	json_t *before;  /* a status from while it ran */
	json_t *status;  /* the latest, or NULL without an answer */
	json_t *outcome; /* has "result" and "message" */
};

static volatile sig_atomic_t interrupted;

static void on_interrupt(int signal_number)
{
	interrupted = 1;
}

static void follower_done(struct follower *follower)
{
	json_decref(follower->before);
	json_decref(follower->outcome);
}

static bool same_daemon(const struct follower *follower)
{
	return strcmp(follower->feed.owner, follower->daemon) == 0;
}

/* The status keeps only the last result, which the next procedure may replace between two looks. */
static void on_event(json_t *event, void *context)
{
	struct follower *follower = context;

	if (!follower->outcome && same_daemon(follower) &&
	    field_equals(event, "event", "procedure-finished") &&
	    field_number(event, "procedure_id") == follower->id)
		follower->outcome = json_incref(event);
}

static bool is_ours(const struct follower *follower, const json_t *procedure)
{
	return field_number(procedure, "id") == follower->id &&
	       field_equals(procedure, "name", follower->name);
}

static void look_at_status(struct follower *follower)
{
	const struct command *command = follower->feed.command;
	json_t *running, *last;
	const char *step;

	follower->status = NULL;
	/* A new daemon counts from the start, so the same id there would be someone else's procedure. */
	if (!same_daemon(follower) || client_call(command, &follower->status, "GetStatus", "") ||
	    strcmp(sd_bus_message_get_sender(command->client->reply), follower->daemon) != 0)
		return;
	running = field_object(follower->status, "procedure");
	last = field_object(follower->status, "last_procedure");
	if (!follower->outcome && is_ours(follower, last))
		follower->outcome = json_incref(last);
	if (!is_ours(follower, running))
		return;
	if (!follower->before)
		follower->before = json_incref(follower->status);
	follower->seen_us = monotonic_us();
	if (follower->hooks)
		follower->hooks->on_status(follower->hooks->context, follower->status);
	step = field_text(running, "step", "");
	if (!command->json && strncmp(step, follower->step, sizeof(follower->step) - 1) != 0)
		command_note("%6s  %s", phrase_number(field_number(running, "elapsed_s"), 0, "s").text, step);
	snprintf(follower->step, sizeof(follower->step), "%s", step);
}

static int wait_for_outcome(struct follower *follower)
{
	const struct command *command = follower->feed.command;

	follower->seen_us = monotonic_us();
	command->client->quiet = true;
	for (look_at_status(follower); !follower->outcome; look_at_status(follower)) {
		bool overdue = monotonic_us() - follower->seen_us > PATIENCE_US;

		if (interrupted && isatty(STDERR_FILENO))
			command_note("%s", ""); /* ends the line with the ^C */
		if (interrupted)
			return command_fail(
				command, "Interrupted",
				"The %s procedure goes on in the daemon. \"chargectl status\" shows it, and "
				"\"chargectl cancel\" aborts it.",
				follower->name);
		if (*follower->feed.owner && !same_daemon(follower))
			return command_fail(command, "Failed",
					    "smbchargerd or the system bus restarted during the %s "
					    "procedure, so its result is unknown. "
					    "See \"chargectl status\", and try again if need be.",
					    follower->name);
		if (overdue && !follower->status)
			return command_fail(
				command, "NoDaemon",
				"smbchargerd went away during the %s procedure, so its result is unknown. An "
				"interrupted procedure is undone when the daemon starts again.",
				follower->name);
		if (overdue)
			return command_fail(
				command, "Failed",
				"smbchargerd no longer reports the %s procedure. See \"chargectl events\".",
				follower->name);
		feed_wait(&follower->feed, NULL, POLL_MS);
	}
	return EXIT_DONE;
}

/* The figures of the self-test that has just ended; one that was aborted leaves an older test's behind. */
static json_t *own_test(const struct follower *follower)
{
	json_t *test = field_object(follower->status, "last_test");
	bool is_new = field_equals(follower->outcome, "result", "done") ||
		      (follower->before && !json_equal(test, field_object(follower->before, "last_test")));

	return is_new && strcmp(follower->name, "self-test") == 0 ? test : NULL;
}

static json_t *result_of(const struct follower *follower)
{
	const char *result = field_text(follower->outcome, "result", "failed");
	json_t *test = own_test(follower);
	bool failed = strcmp(result, "done") != 0 || field_false(test, "passed");

	return json_pack("{ss*sIsssssssO*}", "error", failed ? "Failed" : NULL, "procedure_id",
			 (json_int_t)follower->id, "name", follower->name, "result", result, "message",
			 field_text(follower->outcome, "message", result), "test", test);
}

static int start(const struct command *command, const struct procedure_request *request, json_t **ret)
{
	if (strcmp(request->types, "sq") == 0)
		return client_call(command, ret, request->method, "sq", request->battery, request->percent);
	return client_call(command, ret, request->method, request->types, request->battery, request->poweroff,
			   request->percent);
}

static int follow(const struct command *command, const struct procedure_request *request,
		  const struct procedure_hooks *hooks, json_t **ret)
{
	CLEANUP(follower_done)
	struct follower follower = {
		.feed = { .command = command, .on_event = on_event, .context = &follower },
		.hooks = hooks,
		.name = request->name,
	};
	json_t *answer = NULL;
	int r = feed_open(&follower.feed);

	if (!r)
		r = hooks ? hooks->start(hooks->context, &answer) : start(command, request, &answer);
	if (r)
		return command->client->quiet ? PROCEDURE_REFUSED : r;
	follower.id = field_number(answer, "procedure_id");
	if (command->no_wait || isnan(follower.id)) {
		*ret = json_incref(answer);
		return EXIT_DONE;
	}
	snprintf(follower.daemon, sizeof(follower.daemon), "%s",
		 sd_bus_message_get_sender(command->client->reply));
	/* A second Ctrl-C ends the program even while the daemon does not answer. */
	sigaction(SIGINT, &(struct sigaction){ .sa_handler = on_interrupt, .sa_flags = SA_RESETHAND }, NULL);
	/* The first step may have the same words. */
	snprintf(follower.step, sizeof(follower.step), "%s", field_text(answer, "message", "Started."));
	if (!command->json)
		command_note("%s", follower.step);
	r = wait_for_outcome(&follower);
	if (!r)
		*ret = result_of(&follower);
	return r;
}

int procedure_follow(const struct command *command, const struct procedure_request *request, json_t **ret)
{
	return follow(command, request, NULL, ret);
}

static json_t *list_packs(const struct command *command, const char *battery)
{
	json_t *status;

	return client_call(command, &status, "GetStatus", "") ? NULL : results_list_packs(status, battery);
}

int procedure_run_with(const struct command *command, const struct procedure_request *request,
		       const struct procedure_hooks *hooks)
{
	char battery[256];
	CLEANUP(json_decrefp) json_t *result = NULL;
	CLEANUP(json_decrefp) json_t *packs = NULL;
	struct procedure_request own = *request;
	int r;

	/* The name may lie in a status, which the next one replaces. */
	snprintf(battery, sizeof(battery), "%s", request->battery ? request->battery : "");
	own.battery = battery;
	if (request->listing == LIST_PACKS_BEFORE)
		packs = list_packs(command, battery);
	r = follow(command, &own, hooks, &result);
	if (r)
		return r == PROCEDURE_REFUSED ? client_report(command) : r;
	if (request->listing == LIST_PACKS_AFTER)
		packs = list_packs(command, battery);
	json_object_set(result, "batteries", packs);

	if (field_text(result, "error", NULL) && !command->json)
		command_fail(command, "Failed", "%s", field_text(result, "message", ""));
	else
		command_print_answer(command, result);
	if (!command->json)
		results_print(result);
	return field_text(result, "error", NULL) ? EXIT_FAILED : EXIT_DONE;
}

int procedure_run(const struct command *command, const struct procedure_request *request)
{
	return procedure_run_with(command, request, NULL);
}
