/* What a message tells the user to write is taken when they write it. */
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include "model/setting_rules.h"
#include "support.h"
#include "util/text.h"

#define TEXT_SIZE 8192

static const char *const mistakes[] = { "soon", "0", "5",       "-5",       "80",       "0.5",
					"3000", "",  "5 miles", "2,500 mA", "1,000 ms", "4.100 mV" };

/* Takes the next quoted value of the advice in a message. Returns where to go on, or NULL at the end. */
static const char *next_advice(const char *at, char value[64])
{
	at = at ? at + strcspn(at, "\";\n") : NULL;
	if (!at || *at != '"')
		return NULL;
	snprintf(value, 64, "%.*s", (int)strcspn(at + 1, "\""), at + 1);
	return at + strlen(value) + 2;
}

static const char *first_advice(const char *message, char value[64])
{
	const char *at = message ? strstr(message, "; write ") : NULL;

	return next_advice(at ? at + 1 : NULL, value);
}

/* The mistakes of the config with another text in the place of the quoted value. The caller frees them. */
static char *check_with(const char *config, const char *quoted, const char *quote, const char *value)
{
	char text[TEXT_SIZE], *errors = NULL;
	struct config *parsed = NULL;

	snprintf(text, sizeof(text), "%.*s%s%s%s%s", (int)(quoted - config), config, quote, value, quote,
		 strchr(quoted + 1, '"') + 1);
	config_parse(text, "test.conf", &parsed, &errors);
	config_free(parsed);
	return errors;
}

static size_t follow_advice(const char *config, const char *quoted, const char *quote, const char *mistake)
{
	CLEANUP(freep) char *message = check_with(config, quoted, quote, mistake);
	size_t count = 0;
	char value[64];

	for (const char *at = first_advice(message, value); at; at = next_advice(at, value), count++) {
		CLEANUP(freep) char *errors = check_with(config, quoted, "\"", value);

		/* A clash with another key begins in other ways than with the value. */
		if (errors &&
		    (strstr(errors, ": \"") || strstr(errors, "out of range") || strstr(errors, "implaus")))
			fail_msg("%s led to %s", message, errors);
	}
	return count;
}

static void advice_for_any_value_of_a_config_is_taken(void **state)
{
	size_t count = 0;
	glob_t files;

	assert_int_equal(glob("conf/examples/*.conf", 0, NULL, &files), 0);
	assert_int_equal(glob("tests/interface/samples/every-key.conf", GLOB_APPEND, NULL, &files), 0);
	for (size_t file = 0; file < files.gl_pathc; file++) {
		CLEANUP(freep) char *config = NULL;
		struct text_error error;

		assert_int_equal(text_read_file(files.gl_pathv[file], TEXT_SIZE / 2, &config, &error), 0);
		for (const char *at = strstr(config, "= \""); at; at = strstr(at + 1, "= \"")) {
			for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
				count += follow_advice(config, at + 2, "\"", mistakes[i]);
			count += follow_advice(config, at + 2, "", "9000 h");
		}
	}
	globfree(&files);
	assert_true(count > 500);
}

static size_t follow_advice_for_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
					const char *mistake)
{
	struct smbc_quantity parsed;
	char message[1024], value[64];
	size_t count = 0;

	if (setting_accept(charger, setting, mistake, NULL, &parsed) >= 0)
		return 0;
	snprintf(message, sizeof(message), "%s", smbc_charger_error(charger));
	for (const char *at = first_advice(message, value); at; at = next_advice(at, value), count++) {
		int r = setting_accept(charger, setting, value, NULL, &parsed);

		if (r < 0 && r != -EAGAIN)
			fail_msg("%s led to %s", message, smbc_charger_error(charger));
	}
	return count;
}

static void advice_for_any_setting_of_any_model_is_taken(void **state)
{
	size_t count = 0;

	for (size_t model = 0; smbc_model_at(model); model++) {
		struct smbc_charger *charger = NULL;

		assert_int_equal(smbc_charger_new(smbc_model_at(model), &charger), 0);
		smbc_charger_set_option(charger, "battery.cells", "7");
		for (size_t setting = 0; smbc_charger_setting_at(charger, setting); setting++)
			for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
				count += follow_advice_for_setting(
					charger, smbc_charger_setting_at(charger, setting), mistakes[i]);
		smbc_charger_free(charger);
	}
	assert_true(count > 100);
}

static void advice_names_what_fits(void **state)
{
	static const struct refusal refusals[] = {
		{ "self_test = { every = 30; };",
		  "needs a unit; write \"30 h\"; use 1 h to 3650 d, or \"off\"" },
		{ "shutdown = { charge_below = 200; };", "needs a unit; use 0% to 100%" },
		{ "shutdown = { retry = 5 s; };", "needs quotes; write retry = \"5 s\";" },
		{ ONE_PMM35("mux = { type = \"pca9544\"; channel = 0; address = \"x\"; };"), "like 0x70\n" },
	};
	CLEANUP(freep) char *errors = parse_invalid("shutdown = { retry = 5 h; };");

	assert_refusals(refusals, ARRAY_SIZE(refusals));
	assert_contains(errors, "needs quotes\ntest.conf:1: shutdown.retry: \"5 h\" is out of range");
}

static void only_the_check_refuses_several_words_in_one_entry(void **state)
{
	static const struct refusal commands[] = {
		{ "\"/bin/sh off.sh\"", "its own: \"/bin/sh\", \"off.sh\"\n" },
		{ "\"/bin/sh scripts/off\"", "its own: \"/bin/sh\", \"scripts/off\"\n" },
		{ "\"/elsewhere/shutdown  -h now\"", "its own: \"/elsewhere/shutdown\", \"-h\", \"now\"\n" },
		{ "\"/elsewhere/systemctl poweroff\"", "\"/elsewhere/systemctl\", \"poweroff\"\n" },
		{ "\"/bin/sh -c 'sync; off'\"", "an entry of its own\n" },
		{ "\"/elsewhere/shutdown\", \"-h now\"", "its own: \"-h\", \"now\"\n" },
		{ "\"/elsewhere/systemctl\", \"start off.service\"",
		  "its own: \"start\", \"off.service\"\n" },
		{ "\"/opt/Site Tools/off\", \"two words\", \"--message=going down\"", NULL },
		{ "\"/bin/sh\", \"-c\", \"sync; off\"", NULL },
		{ "\"/proc/self/cwd/power off\"", NULL },
	};

	write_text("power off", "");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		CLEANUP(freep) char *errors = NULL;
		struct config *config = NULL;
		char text[256];

		snprintf(text, sizeof(text), "shutdown = { command = [%s]; };", commands[i].text);
		write_text("test.conf", text);
		assert_valid(text);
		assert_int_equal(config_check("test.conf", &config, &errors),
				 commands[i].message ? -EINVAL : 0);
		if (commands[i].message)
			assert_contains(errors, commands[i].message);
		config_free(config);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(advice_for_any_value_of_a_config_is_taken),
		cmocka_unit_test(advice_for_any_setting_of_any_model_is_taken),
		cmocka_unit_test(advice_names_what_fits),
		scratch_test(only_the_check_refuses_several_words_in_one_entry),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
