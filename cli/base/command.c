/* Errors, notes, questions, JSON results, and the values on a parsed command line. */
#include "base/command.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/fields.h"
#include "term/screen.h"
#include "util/text.h"

bool is_among(const char *word, const char *list)
{
	while (list && *list) {
		size_t length = strcspn(list, " ");

		if (length == strlen(word) && strncmp(list, word, length) == 0)
			return true;
		list += length + (list[length] == ' ');
	}
	return false;
}

int command_status_of(const struct command *command, const char *name)
{
	if (strcmp(name, "Usage") == 0 && command->verb_given && command->verb && command->verb->usage_status)
		return command->verb->usage_status;
	if (is_among(name, "Usage NotFound InvalidValue InvalidConfig"))
		return EXIT_USAGE;
	if (strcmp(name, "NoDaemon") == 0)
		return EXIT_NO_DAEMON;
	return strcmp(name, "Interrupted") == 0 ? EXIT_INTERRUPTED : EXIT_FAILED;
}

static void print_json_error(const char *name, char *message)
{
	CLEANUP(json_decrefp) json_t *error = json_pack("{ssss}", "error", name, "message", message);
	char printable[COMMAND_MESSAGE_SIZE];

	/* That fails when the message repeats an argument that is not UTF-8. */
	if (!error)
		error = json_pack("{ssss}", "error", name, "message",
				  text_printable(message, printable, sizeof(printable)));
	command_print_json(error);
}

/* Lines are kept whole, so that a log or grep finds them, and so that FILE:LINE: starts its line. */
static void print_lines(FILE *out, const char *prefix, const char *message)
{
	struct screen screen = screen_open(out);

	screen_put(&screen, STYLE_BAD, "%s", prefix);
	do {
		size_t length = strcspn(message, "\n");

		screen_put(&screen, STYLE_PLAIN, "%.*s", (int)length, message);
		screen_end_line(&screen);
		message += length + (message[length] == '\n');
	} while (*message);
}

int command_fail(const struct command *command, const char *name, const char *format, ...)
{
	char message[COMMAND_MESSAGE_SIZE];

	FORMAT_ARGUMENTS(message, sizeof(message), format);

	if (command->json)
		print_json_error(name, message);
	/* Someone who pipes the JSON into jq would otherwise never see the cause. */
	if (!command->json || (isatty(STDERR_FILENO) && !isatty(STDOUT_FILENO)))
		print_lines(stderr, "chargectl: ", message);
	return command_status_of(command, name);
}

int command_fail_usage(const struct command *command, const char *format, ...)
{
	const struct verb *verb = command->verb_given ? command->verb : NULL;
	char message[1024];

	FORMAT_ARGUMENTS(message, sizeof(message), format);

	return command_fail(command, "Usage", "%s\nSee \"chargectl %s%s--help\".", message,
			    verb ? verb->name : "", verb ? " " : "");
}

void command_note(const char *format, ...)
{
	char message[COMMAND_MESSAGE_SIZE];

	FORMAT_ARGUMENTS(message, sizeof(message), format);

	fflush(stdout);
	print_lines(stderr, "", message);
}

static bool user_agrees(const char *warning)
{
	struct screen screen = screen_open(stderr);
	CLEANUP(freep) char *answer = NULL;
	size_t size = 0;

	fflush(stdout);
	screen_paragraph(&screen, STYLE_WARNING, 0, "%s", warning);
	screen_put(&screen, STYLE_BOLD, "Go ahead? [y/N] ");
	if (getline(&answer, &size, stdin) < 0) {
		screen_end_line(&screen);
		return false;
	}
	answer[strcspn(answer, "\r\n")] = '\0';
	return text_same_name(answer, "y") || text_same_name(answer, "yes");
}

int command_confirm(const struct command *command, const char *format, ...)
{
	char warning[2048];

	if (command->yes)
		return EXIT_DONE;

	FORMAT_ARGUMENTS(warning, sizeof(warning), format);

	if (!isatty(STDIN_FILENO) || !isatty(STDERR_FILENO))
		return command_fail(command, "NeedsConfirmation",
				    "%s\nNothing was changed. To go ahead without a terminal, add --yes.",
				    warning);
	if (!user_agrees(warning))
		return command_fail(command, "Declined", "Nothing was changed.");
	return EXIT_DONE;
}

void command_print_json(const json_t *value)
{
	json_dumpf(value, stdout,
		   JSON_OUTPUT_FLAGS | (isatty(STDOUT_FILENO) ? JSON_INDENT(2) : JSON_COMPACT));
	putchar('\n');
}

int command_show(const struct command *command, const json_t *answer, command_view *view)
{
	struct screen screen = screen_open(stdout);

	if (command->json)
		command_print_json(answer);
	else
		view(&screen, answer);
	return EXIT_DONE;
}

int command_print_answer(const struct command *command, const json_t *answer)
{
	if (command->json)
		command_print_json(answer);
	else
		print_lines(stdout, "", field_text(answer, "message", "Done."));
	return EXIT_DONE;
}

const char *command_option(const struct command *command, const char *name)
{
	for (size_t i = 0; i < VERB_MAX_OPTIONS && command->verb->options[i].name; i++)
		if (strcmp(command->verb->options[i].name, name) == 0)
			return command->option_values[i];
	return NULL;
}

int command_quantity(const struct command *command, const char *name, uint32_t units,
		     struct smbc_quantity *ret)
{
	const char *text = command_option(command, name);
	char why[256];

	if (text && smbc_quantity_parse(text, units, ret, why, sizeof(why)) < 0)
		return command_fail(command, "InvalidValue", "--%s: %s", name, why);
	if (text && ret->value < 0)
		return command_fail(command, "InvalidValue", "--%s cannot be negative.", name);
	return EXIT_DONE;
}

int command_join_words(const struct command *command, size_t first, char *buffer, size_t size)
{
	size_t used = 0;

	buffer[0] = '\0';
	for (size_t i = first; i < command->word_count; i++) {
		used += snprintf(buffer + used, size - used, "%s%s", i > first ? " " : "", command->words[i]);
		if (used >= size)
			return command_fail_usage(command, "The value is longer than %zu bytes.", size - 1);
	}
	return EXIT_DONE;
}
