/* charge, reset, reload and cancel: actions that are over when the daemon answers. */

#include "base/client.h"
#include "base/fields.h"
#include "verbs/verbs.h"

/* types is "", "s" or "ss". */
static int call_and_print(const struct command *command, const char *method, const char *types,
			  const char *name, const char *action)
{
	json_t *answer = NULL;
	int r = client_call(command, &answer, method, types, name, action);

	return r ? r : command_print_answer(command, answer);
}

static int run_charge(const struct command *command)
{
	const char *action = command->words[command->word_count - 1];
	const char *name = command->word_count > 1 ? command->words[0] : "";

	if (!is_among(action, command->verb->choices))
		return command_fail_usage(command, "The last word must be stop, resume or full, not \"%s\".",
					  action);
	return call_and_print(command, "Charge", "ss", name, action);
}

const struct verb verb_charge = {
	.name = "charge",
	.operands = "[NAME] stop|resume|full",
	.summary = "Stop or resume charging, or charge to full once",
	.details = "stop holds until resume. full lifts the charge limit for one charge.",
	.choices = "stop resume full",
	.min_words = 1,
	.max_words = 2,
	.run = run_charge,
};

static int run_reset(const struct command *command)
{
	json_t *status = NULL, *charger = NULL;
	int r = client_call(command, &status, "GetStatus", "");

	if (!r)
		r = client_find_charger(command, status, command->word_count ? command->words[0] : NULL,
					&charger);
	if (!r)
		r = command_confirm(command,
				    "This restarts the charger %s. Contact with it is lost for a moment, and "
				    "with some models power may be.",
				    field_text(charger, "name", ""));
	return r ? r : call_and_print(command, "Reset", "s", field_text(charger, "name", ""), NULL);
}

const struct verb verb_reset = {
	.name = "reset",
	.operands = "[NAME]",
	.summary = "Restart a charger",
	.details = "It asks first. The daemon then restores the charger's settings.",
	.max_words = 1,
	.run = run_reset,
};

static int run_reload(const struct command *command)
{
	return call_and_print(command, "Reload", "", NULL, NULL);
}

const struct verb verb_reload = {
	.name = "reload",
	.summary = "Read the config file again",
	.details = "A config with mistakes changes nothing; they are listed, and the exit status is 2.",
	.run = run_reload,
};

static int run_cancel(const struct command *command)
{
	return call_and_print(command, "Cancel", "", NULL, NULL);
}

const struct verb verb_cancel = {
	.name = "cancel",
	.summary = "Abort the running procedure, such as a test or a discharge",
	.run = run_cancel,
};
