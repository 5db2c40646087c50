/* get, set and unset. */
#include <string.h>

#include "base/client.h"
#include "base/fields.h"
#include "util/text.h"
#include "verbs/verbs.h"
#include "views/views.h"

/* A command line of the form [NAME] SETTING..., resolved. */
struct target {
	const struct command *command;
	json_t *settings;
	const char *charger;
	size_t setting_word; /* the index of the word after NAME */
};

static json_t *find_setting(const json_t *settings, const char *name)
{
	FOREACH_ITEM(setting, settings, "settings")
		if (text_same_name(field_text(setting, "name", ""), name))
			return setting;
	return NULL;
}

static int resolve(struct target *target)
{
	const struct command *command = target->command;
	const char *first = command->word_count ? command->words[0] : NULL;
	json_t *status = NULL, *charger;
	int r = client_call(command, &status, "GetStatus", "");

	if (r)
		return r;
	if (first && (field_count(status, "chargers") != 1 || field_find_named(status, "chargers", first)))
		target->setting_word = 1;
	r = client_find_charger(command, status, target->setting_word ? first : NULL, &charger);
	if (r)
		return r;
	target->charger = field_text(charger, "name", "");
	r = client_call(command, &target->settings, "GetSettings", "s", target->charger);
	/* A setting in second place shows that the first word was meant as a name. */
	if (!r && !target->setting_word && command->word_count > 1 &&
	    !find_setting(target->settings, first) && find_setting(target->settings, command->words[1]))
		return client_find_charger(command, status, first, &charger);
	return r;
}

static int fail_unknown_setting(const struct target *target, const char *name)
{
	struct nearest_word nearest = { .typed = name };

	FOREACH_ITEM(setting, target->settings, "settings")
		nearest_word_offer(&nearest, field_text(setting, "name", ""));
	if (nearest.best)
		return command_fail(target->command, "NotFound",
				    "%s has no setting \"%s\"; did you mean \"%s\"?", target->charger, name,
				    nearest.best);
	return command_fail(target->command, "NotFound",
			    "%s has no setting \"%s\". \"chargectl get %s\" lists them.", target->charger,
			    name, target->charger);
}

static int run_get(const struct command *command)
{
	struct target target = { .command = command };
	json_t *shown;
	int r = resolve(&target);

	if (r)
		return r;
	if (command->word_count > target.setting_word + 1)
		return command_fail_usage(command, "get shows one setting, or all of them.");
	shown = target.settings;
	if (command->word_count > target.setting_word) {
		shown = find_setting(target.settings, command->words[target.setting_word]);
		if (!shown)
			return fail_unknown_setting(&target, command->words[target.setting_word]);
		json_object_set_new(shown, "charger", json_string(target.charger));
	}
	return command_show(command, shown, shown == target.settings ? view_settings : view_setting);
}

const struct verb verb_get = {
	.name = "get",
	.operands = "[NAME] [SETTING]",
	.summary = "Show settings: wanted, actual and origin",
	.details = "With SETTING, it also shows what the setting does and its range.\n"
		   "$ chargectl get left\n$ chargectl get left charge-limit",
	.max_words = 2,
	.run = run_get,
};

static void print_change(const struct command *command, const json_t *answer)
{
	const char *note = field_text(answer, "note", "");

	command_print_answer(command, answer);
	if (!command->json && !strstr(field_text(answer, "message", ""), note))
		command_note("%s", note);
}

static int set_asking_if_needed(struct target *target, const char *setting, const char *value, json_t **ret)
{
	const struct command *command = target->command;
	struct client *client = command->client;
	int r;

	client->quiet = true;
	r = client_call(command, ret, "Set", "sssb", target->charger, setting, value, command->yes);
	if (r && strcmp(client->error, "NeedsConfirmation") == 0) {
		r = command_confirm(command, "%s", client->message);
		if (r)
			return r;
		r = client_call(command, ret, "Set", "sssb", target->charger, setting, value, true);
	}
	return r ? client_report(command) : EXIT_DONE;
}

static int run_set(const struct command *command)
{
	struct target target = { .command = command };
	json_t *answer = NULL;
	char value[256];
	int r = resolve(&target);

	if (r)
		return r;
	if (command->word_count < target.setting_word + 2)
		return command_fail_usage(command, "The value is missing: chargectl set %s %s VALUE.",
					  target.charger, command->words[target.setting_word]);
	r = command_join_words(command, target.setting_word + 1, value, sizeof(value));
	if (!r)
		r = set_asking_if_needed(&target, command->words[target.setting_word], value, &answer);
	if (!r)
		print_change(command, answer);
	return r;
}

const struct verb verb_set = {
	.name = "set",
	.operands = "[NAME] SETTING VALUE",
	.summary = "Change a setting, over the config file, until unset",
	.details = "The change survives restarts. It prints the value that the device really took, and asks "
		   "first "
		   "if the change can lose power or contact. Values carry their unit.\n"
		   "$ chargectl set left charge-current-limit 2 A\n$ chargectl set charge-limit 80%",
	.min_words = 2,
	.max_words = 8,
	.run = run_set,
};

static int run_unset(const struct command *command)
{
	struct target target = { .command = command };
	json_t *answer = NULL;
	int r = resolve(&target);

	if (r)
		return r;
	if (command->word_count != target.setting_word + 1)
		return command_fail_usage(command, "Name one setting: chargectl unset %s SETTING.",
					  target.charger);
	r = client_call(command, &answer, "Unset", "ss", target.charger, command->words[target.setting_word]);
	if (!r)
		print_change(command, answer);
	return r;
}

const struct verb verb_unset = {
	.name = "unset",
	.operands = "[NAME] SETTING",
	.summary = "Drop what set changed",
	.details = "The config file's value applies again. If it has none, the device keeps the value that "
		   "it has.",
	.min_words = 1,
	.max_words = 2,
	.run = run_unset,
};
