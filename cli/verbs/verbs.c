#include "verbs/verbs.h"

#include <string.h>

#include "term/screen.h"
#include "util/text.h"

#define SUMMARY_COLUMN 15
#define OPTION_HELP_COLUMN 32

/* clang-format off */
const struct verb *const verbs[] = {
	&verb_status,
	&verb_watch,
	&verb_monitor,
	&verb_events,
	&verb_history,
	&verb_outages,
	&verb_packs,
	&verb_forecast,
	&verb_get,
	&verb_set,
	&verb_unset,
	&verb_charge,
	&verb_ship,
	&verb_wake,
	&verb_cto,
	&verb_balance,
	&verb_test,
	&verb_unplug,
	&verb_verify,
	&verb_discharge,
	&verb_cancel,
	&verb_reset,
	&verb_reload,
	&verb_pins,
	&verb_mute,
	&verb_calibration,
	&verb_gauge,
	&verb_doctor,
	&verb_detect,
	&verb_dump,
	&verb_check,
	&verb_metrics,
	&verb_plan,
	&verb_help,
	&verb_complete,
	NULL,
};
/* clang-format on */

const struct verb *verb_find(const char *name)
{
	for (const struct verb *const *verb = verbs; *verb; verb++)
		if (strcmp((*verb)->name, name) == 0)
			return *verb;
	return NULL;
}

int verb_fail_unknown(const struct command *command, const char *name)
{
	struct nearest_word nearest = { .typed = name };

	for (const struct verb *const *verb = verbs; *verb; verb++)
		if ((*verb)->summary)
			nearest_word_offer(&nearest, (*verb)->name);
	if (nearest.best)
		return command_fail_usage(command, "There is no verb \"%s\"; did you mean \"%s\"?", name,
					  nearest.best);
	return command_fail_usage(command, "There is no verb \"%s\".", name);
}

static void print_options(struct screen *screen, const struct verb_option *options)
{
	for (size_t i = 0; i < VERB_MAX_OPTIONS && options[i].name; i++) {
		if (options[i].letter)
			screen_put(screen, STYLE_BOLD, "  -%c,", options[i].letter);
		screen_pad_to(screen, 6);
		screen_put(screen, STYLE_BOLD, "--%s", options[i].name);
		screen_put(screen, STYLE_PLAIN, " %s ", options[i].value ? options[i].value : "");
		screen_paragraph(screen, STYLE_PLAIN, OPTION_HELP_COLUMN, "%s", options[i].help);
	}
}

static void print_details(struct screen *screen, const char *details)
{
	bool after_example = false;

	while (details && *details) {
		size_t length = strcspn(details, "\n");
		bool example = *details == '$';

		if (!example || !after_example)
			screen_end_line(screen);
		screen_paragraph(screen, STYLE_PLAIN, example ? 2 : 0, "%.*s", (int)length, details);
		after_example = example;
		details += length + (details[length] == '\n');
	}
}

static void print_overview(struct screen *screen)
{
	screen_paragraph(screen, STYLE_BOLD, 0, "Usage: chargectl [VERB] [ARGUMENT...] [OPTION...]");
	print_details(screen, "Shows and controls the chargers and packs that smbchargerd manages.");
	screen_end_line(screen);
	for (const struct verb *const *verb = verbs; *verb; verb++) {
		if (!(*verb)->summary)
			continue;
		screen_put(screen, STYLE_BOLD, "  %s", (*verb)->name);
		screen_paragraph(screen, STYLE_PLAIN, SUMMARY_COLUMN, "%s", (*verb)->summary);
	}
	screen_end_line(screen);
	print_options(screen, command_global_options);
	print_details(screen, "\"chargectl VERB --help\" tells more. NAME may be left out with one charger.\n"
			      "Exit status: 0 done, 1 failed or refused, 2 bad usage or value, 3 no daemon.");
}

static void print_help_as_json(const struct verb *only)
{
	CLEANUP(json_decrefp) json_t *list = json_array();
	CLEANUP(json_decrefp) json_t *help = json_pack("{sO}", "verbs", list);

	for (const struct verb *const *verb = verbs; *verb; verb++)
		if ((*verb)->summary && (!only || only == *verb))
			json_array_append_new(list,
					      json_pack("{ssss?ss}", "name", (*verb)->name, "operands",
							(*verb)->operands, "summary", (*verb)->summary));
	command_print_json(help);
}

void verb_print_help(const struct command *command, const struct verb *verb)
{
	struct screen screen = screen_open(stdout);

	if (command->json) {
		print_help_as_json(verb);
	} else if (!verb) {
		print_overview(&screen);
	} else {
		screen_paragraph(&screen, STYLE_BOLD, 0, "Usage: chargectl %s %s%s[OPTION...]", verb->name,
				 verb->operands ? verb->operands : "", verb->operands ? " " : "");
		print_details(&screen, verb->summary);
		print_details(&screen, verb->details);
		screen_end_line(&screen);
		print_options(&screen, verb->options);
		print_options(&screen, command_global_options);
	}
}

static int run_help(const struct command *command)
{
	const struct verb *verb = command->word_count ? verb_find(command->words[0]) : NULL;

	if (command->word_count && !verb)
		return verb_fail_unknown(command, command->words[0]);
	verb_print_help(command, verb);
	return EXIT_DONE;
}

const struct verb verb_help = {
	.name = "help",
	.operands = "[VERB]",
	.summary = "Explain a verb",
	.max_words = 1,
	.run = run_help,
};
