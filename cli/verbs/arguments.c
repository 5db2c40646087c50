/* Parses the command line. getopt cannot: options depend on a verb that may follow them, and -5 is a value.
 */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/command.h"
#include "util/text.h"
#include "verbs/verbs.h"

const struct verb_option command_global_options[] = {
	{ "json", NULL, "Print JSON", 0 },
	{ "yes", NULL, "Do not ask before a risky action", 'y' },
	{ "no-wait", NULL, "Start a long action and return at once", 0 },
	{ "help", NULL, "Show the help", 'h' },
	{ "version", NULL, "Show the version", 'V' },
	{ 0 },
};

static bool is_option(const char *word)
{
	return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]) && !strchr(".,", word[1]);
}

/* Finds the option that word names. *ret_value is a value within the word (--output=x, -w30:), or NULL. */
static const struct verb_option *find_option(const struct verb_option *options, const char *word,
					     const char **ret_value)
{
	for (size_t i = 0; i < VERB_MAX_OPTIONS && options[i].name; i++) {
		size_t length = strlen(options[i].name);

		if (word[1] == options[i].letter) {
			*ret_value = word[2] ? word + 2 : NULL;
			return &options[i];
		}
		if (word[1] == '-' && strcspn(word + 2, "=") == length &&
		    strncmp(word + 2, options[i].name, length) == 0) {
			*ret_value = word[2 + length] ? word + 3 + length : NULL;
			return &options[i];
		}
	}
	return NULL;
}

const struct verb_option *verb_option_awaiting_value(const struct verb *verb, const char *word)
{
	const char *value = NULL;
	const struct verb_option *option = verb ? find_option(verb->options, word, &value) : NULL;

	return option && option->value && !value ? option : NULL;
}

static bool some_verb_takes_next_word(const char *word)
{
	for (const struct verb *const *verb = verbs; *verb; verb++)
		if (verb_option_awaiting_value(*verb, word))
			return true;
	return false;
}

/* Whether a bare number and the word after it are one value that the shell has split. */
static bool join_unit(const char *number, const char *unit, char joined[SMBC_QUANTITY_TEXT_SIZE])
{
	const uint32_t units = SMBC_UNIT_BIT(SMBC_UNIT_UV) | SMBC_UNIT_BIT(SMBC_UNIT_UA) |
			       SMBC_UNIT_BIT(SMBC_UNIT_MW) | SMBC_UNIT_BIT(SMBC_UNIT_MS) |
			       SMBC_UNIT_BIT(SMBC_UNIT_PF) | SMBC_UNIT_BIT(SMBC_UNIT_MILLIOHM);
	struct smbc_quantity quantity;

	if (!*number || number[strspn(number, "-+.,0123456789")] || !*unit)
		return false;
	/* Trying the unit on a 1 leaves a bad number to be reported as such. */
	snprintf(joined, SMBC_QUANTITY_TEXT_SIZE, "1 %s", unit);
	return smbc_quantity_parse(joined, units, &quantity, NULL, 0) == 0 &&
	       snprintf(joined, SMBC_QUANTITY_TEXT_SIZE, "%s %s", number, unit) < SMBC_QUANTITY_TEXT_SIZE;
}

/* Returns the index of the verb, or 0 when there is none. */
static int locate_verb(int argc, const char *const *argv)
{
	char joined[SMBC_QUANTITY_TEXT_SIZE];

	for (int i = 1; i < argc; i++) {
		if (strcmp(argv[i], "--") == 0)
			return i + 1 < argc ? i + 1 : 0;
		if (!is_option(argv[i]))
			return i;
		if (some_verb_takes_next_word(argv[i]))
			i += i + 2 < argc && join_unit(argv[i + 1], argv[i + 2], joined) ? 2 : 1;
	}
	return 0;
}

/* These come first, since they decide how a mistake elsewhere on the line is reported. */
static void take_global_options(struct command *command, int argc, const char *const *argv)
{
	bool *const flags[] = { &command->json, &command->yes, &command->no_wait, &command->help,
				&command->version };

	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
		const struct verb_option *option = NULL;
		const char *value = NULL;

		if (is_option(argv[i]))
			option = find_option(command_global_options, argv[i], &value);
		for (size_t flag = 0; flag < ARRAY_SIZE(flags); flag++)
			if (option == &command_global_options[flag] && !value)
				*flags[flag] = true;
	}
}

static int fail_unknown_option(const struct command *command, const char *word)
{
	char name[64];
	const char *start = word + strspn(word, "-");
	struct nearest_word nearest = { .typed = name };

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(start, "="), start);
	for (const struct verb_option *option = command_global_options; option->name; option++)
		nearest_word_offer(&nearest, option->name);
	for (size_t i = 0; i < VERB_MAX_OPTIONS && command->verb->options[i].name; i++)
		nearest_word_offer(&nearest, command->verb->options[i].name);
	/* Only the name is repeated: the value may be a secret. */
	return command_fail_usage(command, "%s has no option %.*s%s%s%s", command->verb->name,
				  (int)strcspn(word, "="), word, nearest.best ? "; did you mean --" : ".",
				  nearest.best ? nearest.best : "", nearest.best ? "?" : "");
}

/* Takes the option at argv[*index], and moves *index on if the next word is its value. */
static int take_option(struct command *command, int argc, const char *const *argv, int *index)
{
	const char *value = NULL;
	const struct verb_option *own = find_option(command->verb->options, argv[*index], &value);
	const struct verb_option *option =
		own ? own : find_option(command_global_options, argv[*index], &value);

	if (!option)
		return fail_unknown_option(command, argv[*index]);
	if (!option->value && value)
		return command_fail_usage(command, "--%s takes no value.", option->name);
	if (option->value && !value) {
		if (*index + 1 == argc || strncmp(argv[*index + 1], "--", 2) == 0)
			return command_fail_usage(command, "--%s needs a value: --%s %s.", option->name,
						  option->name, option->value);
		value = argv[++*index];
	}
	if (own) {
		size_t slot = own - command->verb->options;

		if (value && *index + 1 < argc &&
		    join_unit(value, argv[*index + 1], command->joined_values[slot])) {
			value = command->joined_values[slot];
			++*index;
		}
		command->option_values[slot] = value ? value : "";
	}
	return EXIT_DONE;
}

static int take_words(struct command *command, int argc, const char *const *argv, int verb_index)
{
	const struct verb *verb = command->verb;
	bool options_ended = false;

	for (int i = 1; i < argc; i++) {
		if (i == verb_index)
			continue;
		if (!options_ended && strcmp(argv[i], "--") == 0) {
			options_ended = true;
		} else if (!options_ended && is_option(argv[i])) {
			int status = take_option(command, argc, argv, &i);

			if (status)
				return status;
		} else if (command->word_count < verb->max_words && command->word_count < COMMAND_MAX_WORDS) {
			command->words[command->word_count++] = argv[i];
		} else {
			return command_fail_usage(command, "\"%s\" is one word too many for %s.", argv[i],
						  verb->name);
		}
	}
	if (command->word_count < verb->min_words)
		return command_fail_usage(command, "Something is missing: chargectl %s %s.", verb->name,
					  verb->operands);
	return EXIT_DONE;
}

int command_parse(struct command *command, int argc, const char *const *argv)
{
	int verb_index = locate_verb(argc, argv);

	*command = (struct command){ .verb_given = verb_index > 0 };
	take_global_options(command, argc, argv);
	command->verb = verb_index ? verb_find(argv[verb_index]) : &verb_status;
	if (!command->verb)
		return verb_fail_unknown(command, argv[verb_index]);
	if (command->help || command->version)
		return EXIT_DONE;
	return take_words(command, argc, argv, verb_index);
}
