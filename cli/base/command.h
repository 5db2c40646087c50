/* A parsed command line, and what every verb shares: exit statuses, errors, JSON output and questions. */
#pragma once

#include <jansson.h>
#include <smbcharger/quantity.h>
#include <stdbool.h>
#include <stddef.h>

#include "util/macros.h"

/* Functions of chargectl return one of these, and have reported the error if it is not EXIT_DONE. */
enum exit_status {
	EXIT_DONE = 0,
	EXIT_FAILED = 1,
	EXIT_USAGE = 2,
	EXIT_NO_DAEMON = 3,
	EXIT_INTERRUPTED = 130,
};

#define COMMAND_MESSAGE_SIZE 16384 /* room for the list of mistakes in a config */
#define COMMAND_MAX_WORDS 64
#define VERB_MAX_OPTIONS 16

struct command;

struct verb_option {
	const char *name;  /* without the dashes */
	const char *value; /* its name in the help, such as "FILE"; NULL for a flag */
	const char *help;
	char letter; /* the short form, if any */
};

struct verb {
	const char *name;
	const char *operands; /* as the help shows them */
	const char *summary;  /* NULL hides the verb */
	const char *details;  /* for --help; a newline starts a paragraph, and "$ " an example */
	size_t min_words, max_words;
	struct verb_option options[VERB_MAX_OPTIONS];
	const char *choices; /* fixed words for shell completion, with spaces between */
	int usage_status;    /* the exit status for bad usage, where it is not EXIT_USAGE */
	int (*run)(const struct command *command);
};

struct command {
	const struct verb *verb;
	struct client *client;                /* the connection to the daemon, made when needed */
	const char *words[COMMAND_MAX_WORDS]; /* what follows the verb, without the options */
	size_t word_count;
	const char *option_values[VERB_MAX_OPTIONS];
	char joined_values[VERB_MAX_OPTIONS][SMBC_QUANTITY_TEXT_SIZE]; /* those that came as two words */
	bool json, yes, no_wait, help, version;
	bool verb_given;
};

/* The value of one of the verb's options: "" for a flag that was given, NULL for an option that was not. */
const char *command_option(const struct command *command, const char *name);

/* Parses an option's value, which must not be negative, into one of units. Without the option, *ret stays. */
int command_quantity(const struct command *command, const char *name, uint32_t units,
		     struct smbc_quantity *ret);

/* Whether the word is in a list with spaces between, which may be NULL. */
bool is_among(const char *word, const char *list);

/* Joins the words from first on with spaces, since a shell splits 2 A in two. */
int command_join_words(const struct command *command, size_t first, char *buffer, size_t size);

/* The exit status that goes with the name of an error. */
int command_status_of(const struct command *command, const char *name);

/* Reports a failure on stderr, or with --json as {"error": name, "message": ...}. Returns its exit status. */
int command_fail(const struct command *command, const char *name, const char *format, ...) PRINTF_LIKE(3, 4);

/* Reports bad usage, and points to the verb's help. */
int command_fail_usage(const struct command *command, const char *format, ...) PRINTF_LIKE(2, 3);

/* Progress and cautions go to stderr, so that stdout holds only the result. */
void command_note(const char *format, ...) PRINTF_LIKE(1, 2);

/* Shows the warning and asks. EXIT_DONE means go ahead; without a terminal that takes --yes. */
int command_confirm(const struct command *command, const char *format, ...) PRINTF_LIKE(2, 3);

/* Prints a result in ASCII: indented on a terminal, else on one line. */
void command_print_json(const json_t *value);

/* Prints an answer whole with --json, else through a view. */
struct screen;
typedef void command_view(struct screen *screen, const json_t *answer);
int command_show(const struct command *command, const json_t *answer, command_view *view);

/* Prints an answer whole with --json, else its "message". */
int command_print_answer(const struct command *command, const json_t *answer);
