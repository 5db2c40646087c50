/* dump. */
#include <unistd.h>

#include "base/client.h"
#include "base/fields.h"
#include "base/replace-file.h"
#include "verbs/verbs.h"

static int save(const struct command *command, const char *path, const char *text, size_t registers)
{
	CLEANUP(json_decrefp) json_t *answer = NULL;
	int r = access(path, F_OK) == 0 ? command_confirm(command, "This replaces %s.", path) : EXIT_DONE;

	if (!r)
		r = replace_file(command, path, text);
	if (r)
		return r;
	answer = json_pack("{s:o}", "message", json_sprintf("Saved %zu registers.", registers));
	return command_print_answer(command, answer);
}

static int run_dump(const struct command *command)
{
	json_t *dump = NULL;
	CLEANUP(freep) char *lines = NULL;
	const char *path = command_option(command, "output");
	int r = client_call(command, &dump, "Dump", "s", command->word_count ? command->words[0] : "");

	if (r)
		return r;
	if (field_text(dump, "error", NULL))
		command_note("The dump lacks a device: %s", field_text(dump, "error", ""));
	lines = json_to_lines(dump, JSON_OUTPUT_FLAGS | JSON_INDENT(2));
	if (!lines)
		return command_fail(command, "Failed", "Out of memory.");
	if (path)
		return save(command, path, lines, field_count(dump, "registers"));
	if (command->json)
		command_print_json(dump);
	else
		fputs(lines, stdout);
	return EXIT_DONE;
}

const struct verb verb_dump = {
	.name = "dump",
	.operands = "[NAME]",
	.summary = "Save a charger's and its packs' registers for a bug report",
	.details = "It prints JSON that \"smbcharger-sim --dump FILE\" can load, and reads nothing that has "
		   "a side "
		   "effect. The packs' serial numbers are in it.\n"
		   "$ chargectl dump left -o left.json",
	.max_words = 1,
	.options = { { "output", "FILE", "Write to FILE", 'o' } },
	.run = run_dump,
};
