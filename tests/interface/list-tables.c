/* Prints the names in the programs' tables, one a line, for test_names.py. */
#include <stdio.h>
#include <string.h>

#include "config/read.h"
#include "verbs/verbs.h"

static void list_options(const char *verb, const struct verb_option *options)
{
	for (size_t i = 0; i < VERB_MAX_OPTIONS && options[i].name; i++) {
		const char *value = options[i].value ? " VALUE" : "";

		printf("%s --%s%s\n", verb, options[i].name, value);
		if (options[i].letter)
			printf("%s -%c is --%s\n", verb, options[i].letter, options[i].name);
	}
}

static void list_verbs(void)
{
	list_options("*", command_global_options);
	for (const struct verb *const *verb = verbs; *verb; verb++) {
		puts((*verb)->name);
		list_options((*verb)->name, (*verb)->options);
		for (const char *word = (*verb)->choices; word && *word; word += strspn(word, " ")) {
			printf("%s %.*s\n", (*verb)->name, (int)strcspn(word, " "), word);
			word += strcspn(word, " ");
		}
	}
}

static void list_charger_keys(void)
{
	for (size_t i = 0; i < config_common_keys.count; i++)
		printf("* %s\n", config_common_keys.words[i]);
	for (size_t i = 0; smbc_model_at(i); i++) {
		const char *model = smbc_model_name(smbc_model_at(i));
		struct smbc_charger *charger;

		if (smbc_charger_new(smbc_model_at(i), &charger) < 0)
			abort();
		for (size_t key = 0; smbc_charger_option_at(charger, key); key++)
			printf("%s %s\n", model, smbc_charger_option_at(charger, key));
		for (size_t key = 0; smbc_charger_setting_at(charger, key); key++)
			printf("%s %s\n", model, smbc_setting_name(smbc_charger_setting_at(charger, key)));
		smbc_charger_free(charger);
	}
}

int main(int argc, char **argv)
{
	if (argc > 1 && strcmp(argv[1], "verbs") == 0)
		list_verbs();
	else
		list_charger_keys();
	return 0;
}
