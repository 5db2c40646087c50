/*
 * The hidden verb behind both shells' completion. It gets the words after "chargectl", the last being the one
 * under the cursor, and prints candidates one a line; the shell picks those that match.
 */
#include <stdio.h>
#include <string.h>

#include "base/client.h"
#include "base/fields.h"
#include "verbs/verbs.h"

/* Tells the shell to offer file names. */
#define FILES ":files"
/* A prompt must not hang on a busy daemon. */
#define COMPLETION_TIMEOUT_US USEC_PER_SEC
#define SAFE_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"

struct line {
	const struct verb *verb;
	const char *operands[COMMAND_MAX_WORDS];
	size_t count;
	const struct verb_option *awaiting; /* the option whose value is under the cursor */
};

/* Returns false after a word that is no verb. */
static bool read_line(const struct command *command, struct line *line)
{
	for (size_t i = 0; i + 1 < command->word_count; i++) {
		const char *word = command->words[i];

		if (line->awaiting)
			line->awaiting = NULL;
		else if (word[0] == '-' && word[1])
			line->awaiting = verb_option_awaiting_value(line->verb, word);
		else if (line->verb)
			line->operands[line->count++] = word;
		else if (!(line->verb = verb_find(word)))
			return false;
	}
	return true;
}

static void offer_options(const struct verb_option *options)
{
	for (size_t i = 0; i < VERB_MAX_OPTIONS && options[i].name; i++)
		printf("--%s\n", options[i].name);
}

/* These end up on a command line, so a name that would need quoting is left out. */
static void offer_names(const json_t *object, const char *key)
{
	FOREACH_ITEM(item, object, key) {
		const char *name = field_text(item, "name", "");

		if (*name && !name[strspn(name, SAFE_CHARACTERS)])
			puts(name);
	}
}

static void offer_choices(const struct line *line)
{
	for (const char *c = line->verb->choices; c && *c; c++)
		putchar(*c == ' ' ? '\n' : *c);
	if (line->verb->choices)
		putchar('\n');
}

static bool takes(const struct verb *verb, const char *operand)
{
	return verb->operands && strstr(verb->operands, operand);
}

static void offer_operands(const struct command *command, const struct line *line)
{
	json_t *status = NULL, *settings = NULL;
	const struct verb *verb = line->verb;
	bool named, chosen = line->count && is_among(line->operands[line->count - 1], verb->choices);

	*command->client = (struct client){ .quiet = true, .timeout_us = COMPLETION_TIMEOUT_US };
	if (takes(verb, "NAME"))
		client_call(command, &status, "GetStatus", "");
	named = line->count && field_find_named(status, "chargers", line->operands[0]);
	if (!line->count && takes(verb, "--all")) {
		FOREACH_ITEM(charger, status, "chargers")
			offer_names(charger, "batteries");
	} else if (!line->count) {
		offer_names(status, "chargers");
	}
	if (takes(verb, "FILE") && (chosen || (!verb->choices && (line->count || !takes(verb, "NAME")))))
		puts(FILES);
	/* What follows NAME comes after a name, or first where the name may be left out. */
	if (line->count != named || (!named && field_count(status, "chargers") > 1))
		return;
	offer_choices(line);
	if (status && takes(verb, "SETTING") &&
	    !client_call(command, &settings, "GetSettings", "s", named ? line->operands[0] : ""))
		offer_names(settings, "settings");
}

static int run_complete(const struct command *command)
{
	struct line line = { 0 };

	if (!read_line(command, &line))
		return EXIT_DONE;
	if (line.awaiting) {
		if (strstr(line.awaiting->value, "FILE") || strstr(line.awaiting->value, "DIR"))
			puts(FILES);
	} else if (command->words[command->word_count - 1][0] == '-') {
		offer_options(command_global_options);
		if (line.verb)
			offer_options(line.verb->options);
	} else if (!line.verb || (line.verb == &verb_help && !line.count)) {
		for (const struct verb *const *verb = verbs; *verb; verb++)
			if ((*verb)->summary)
				printf("%s\t%s\n", (*verb)->name, (*verb)->summary);
	} else if (line.count < line.verb->max_words) {
		offer_operands(command, &line);
	}
	return EXIT_DONE;
}

const struct verb verb_complete = {
	.name = "complete",
	.operands = "-- WORD...",
	.min_words = 1,
	.max_words = COMMAND_MAX_WORDS,
	.run = run_complete,
};
