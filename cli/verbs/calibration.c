/* calibration. */
#include <string.h>
#include <unistd.h>

#include "base/client.h"
#include "base/fields.h"
#include "base/replace-file.h"
#include "calibration/calibration.h"
#include "term/table.h"
#include "util/text.h"
#include "verbs/verbs.h"

#define MAX_FILE_SIZE 65536

struct job {
	const struct command *command;
	const char *path, *name;
	json_t *charger, *settings;
};

static int load_settings(struct job *job, const char *name)
{
	const struct command *command = job->command;
	json_t *status = NULL;
	int r = client_call(command, &status, "GetStatus", "");

	if (!r)
		r = client_find_charger(command, status, name, &job->charger);
	job->name = field_text(job->charger, "name", "");
	if (!r)
		r = client_call(job->command, &job->settings, "GetSettings", "s", job->name);
	if (r)
		return r;
	FOREACH_ITEM(setting, job->settings, "settings")
		if (field_true(setting, "calibration"))
			return EXIT_DONE;
	return command_fail(command, "NotSupported", "%s, a %s, has no calibration values.", job->name,
			    field_text(job->charger, "model", "charger"));
}

static int save(struct job *job)
{
	const struct command *command = job->command;
	char why[CALIBRATION_WHY_SIZE] = "Out of memory.";
	CLEANUP(json_decrefp) json_t *file = calibration_to_file(job->charger, job->settings, why);
	CLEANUP(freep) char *lines = json_to_lines(file, JSON_INDENT(2));
	int r = EXIT_DONE;

	if (!lines)
		return command_fail(command, "Failed", "%s", why);
	if (access(job->path, F_OK) == 0)
		r = command_confirm(command, "This replaces %s, which may be the only copy of a calibration.",
				    job->path);
	if (!r)
		r = replace_file(command, job->path, lines);
	if (r)
		return r;
	json_object_set_new(file, "message",
			    json_sprintf("Saved %zu calibration values of %s.",
					 json_object_size(json_object_get(file, "values")), job->name));
	return command_print_answer(command, file);
}

static int read_and_compare(const struct job *job, json_t **ret)
{
	const struct command *command = job->command;
	char why[CALIBRATION_WHY_SIZE] = "Out of memory.";
	CLEANUP(json_decrefp) json_t *file = NULL;
	CLEANUP(freep) char *text = NULL;
	struct text_error unread;
	json_error_t error;

	if (text_read_file(job->path, MAX_FILE_SIZE, &text, &unread) < 0)
		return command_fail(command, "InvalidValue", "%s: %s", job->path, unread.why);
	file = json_loads(text, JSON_REJECT_DUPLICATES, &error);
	if (!file)
		return command_fail(command, "InvalidValue",
				    "%s:%d: %s. It must be JSON as \"chargectl calibration save\" writes it.",
				    job->path, error.line, error.text);
	*ret = calibration_compare(file, job->charger, job->settings, why);
	return *ret ? EXIT_DONE : command_fail(command, "InvalidValue", "%s: %s", job->path, why);
}

static void show_changes(const struct command *command, const json_t *comparison)
{
	struct screen screen = screen_open(command->json ? stderr : stdout);
	struct table table = { .screen = &screen, .headings = { "SETTING", "NOW", "IN THE FILE" } };

	/* With --json, only someone who is about to be asked needs them. */
	if (command->json && (command->yes || !isatty(STDERR_FILENO)))
		return;
	while (table_next_pass(&table))
		FOREACH_ITEM(change, comparison, "changes")
			TABLE_ROW(&table, STYLE_PLAIN, field_text(change, "setting", ""),
				  field_text(change, "from", "unknown"), field_text(change, "to", ""));
	fflush(screen.out);
}

static int write_changes(struct job *job, const json_t *comparison)
{
	size_t written = 0;

	job->command->client->quiet = true;
	FOREACH_ITEM(change, comparison, "changes") {
		const char *setting = field_text(change, "setting", "");
		int r = client_call(job->command, NULL, "Set", "sssb", job->name, setting,
				    field_text(change, "to", ""), true);

		if (r)
			return command_fail(job->command, job->command->client->error,
					    "%s: %s\n%zu of %zu values were written before that. Restoring "
					    "again writes the rest.",
					    setting, job->command->client->message, written,
					    field_count(comparison, "changes"));
		written++;
	}
	return EXIT_DONE;
}

static int restore(struct job *job)
{
	const struct command *command = job->command;
	CLEANUP(json_decrefp) json_t *comparison = NULL;
	int r = read_and_compare(job, &comparison);
	size_t count = field_count(comparison, "changes");

	if (r)
		return r;
	if (field_false(job->charger, "online"))
		return command_fail(command, "Failed", "%s is offline. See \"chargectl status\".", job->name);
	FOREACH_ITEM(name, comparison, "not_in_file")
		command_note("%s is not in the file, and stays as it is.", json_string_value(name));
	if (count) {
		show_changes(command, comparison);
		r = command_confirm(
			command,
			"This writes %zu calibration value%s to %s. Calibration belongs to one board, and a "
			"wrong one can change the voltage that powers this machine.",
			count, count == 1 ? "" : "s", job->name);
	}
	if (!r)
		r = write_changes(job, comparison);
	if (r)
		return r;
	json_object_set_new(comparison, "charger", json_string(job->name));
	json_object_set_new(
		comparison, "message",
		count ? json_sprintf("Restored %zu calibration value%s of %s.", count, count == 1 ? "" : "s",
				     job->name)
		      : json_sprintf("%s already has these values; nothing was written.", job->name));
	return command_print_answer(command, comparison);
}

static int run_calibration(const struct command *command)
{
	struct job job = { .command = command, .path = command->words[command->word_count - 1] };
	const char *action = command->words[command->word_count - 2];
	bool saving = strcmp(action, "save") == 0;
	int r;

	if (!saving && strcmp(action, "restore") != 0)
		return command_fail_usage(command, "The last two words must be save FILE or restore FILE.");
	r = load_settings(&job, command->word_count > 2 ? command->words[0] : NULL);
	if (r)
		return r;
	return saving ? save(&job) : restore(&job);
}

const struct verb verb_calibration = {
	.name = "calibration",
	.operands = "[NAME] save|restore FILE",
	.summary = "Save a charger's calibration to a file, or restore it",
	.details = "restore checks the whole file, shows what differs, asks, and writes only that. save asks "
		   "before it replaces a file.",
	.choices = "save restore",
	.min_words = 2,
	.max_words = 3,
	.run = run_calibration,
};
