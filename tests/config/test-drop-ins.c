#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support.h"

#define MAIN_FILE                                                                                         \
	"chargers = ({ " PMM35("left", 1) "charge_limit = \"80%\"; charge_current_limit = \"2 A\"; },\n"  \
					  "{ " PMM35("right",                                             \
						     2) "});\n"                                           \
							"shutdown = { charge_below = \"12%\"; confirm = " \
							"\"7 s\"; command = [\"/bin/a\", \"b\"]; };\n"

static void write_main(const char *text)
{
	assert_int_equal(mkdir("etc", 0700), 0);
	assert_int_equal(mkdir("etc/conf.d", 0700), 0);
	write_text("etc/main.conf", text);
}

static struct config *load(void)
{
	struct config *config = NULL;
	char *errors = NULL;

	if (config_check("etc/main.conf", &config, &errors) < 0)
		fail_msg("%s", errors);
	return config;
}

static char *mistakes(void)
{
	struct config *config = NULL;
	char *errors = NULL;

	assert_int_equal(config_load("etc/main.conf", &config, &errors), -EINVAL);
	return errors;
}

static const char *source_of(const struct config *config, const char *key)
{
	for (size_t i = 0; i < config->value_count; i++)
		if (strcmp(config->values[i].key, key) == 0)
			return config->values[i].source;
	return "nowhere";
}

static void assert_merged(const struct config *config)
{
	assert_int_equal(config->shutdown.charge_below_percent, 30);
	assert_int_equal(config->shutdown.confirm_us, 7 * USEC_PER_SEC);
	assert_string_equal(config->shutdown.command[0], "/bin/\"\u00e9\"");
	assert_null(config->shutdown.command[1]);
	assert_int_equal(config->charger_count, 3);
	assert_int_equal(config->chargers[0].settings[0].value.value, 60);
	assert_int_equal(config->chargers[0].settings[1].value.value, 2000);
	assert_string_equal(config->chargers[2].name, "third");
	assert_true(config->nut.enabled);
}

static void replace_single_keys_in_the_order_of_their_names(void **state)
{
	struct config *config, *again;

	write_main(MAIN_FILE);
	write_text("etc/conf.d/9-last.conf", "\n\nshutdown = { charge_below = \"30%\"; }; nut = {};");
	write_text("etc/conf.d/10-fleet.conf",
		   "\ufeffshutdown = { Charge-Below = \"20%\";\r\n"
		   "command = [\"/bin/\\\"\u00e9\\\"\"]; };\r\n"
		   "chargers = ({ " PMM35("third", 3) "},\r\n"
						      "{ name = \"left\"; charge_limit = \"60%\"; });");
	config = load();
	assert_merged(config);
	assert_string_equal(source_of(config, "shutdown.charge_below"), "etc/conf.d/9-last.conf:3");
	assert_string_equal(source_of(config, "shutdown.confirm"), "etc/main.conf:3");
	assert_string_equal(source_of(config, "chargers.left.charge_limit"), "etc/conf.d/10-fleet.conf:4");
	assert_string_equal(config->chargers[0].settings[0].source, "etc/conf.d/10-fleet.conf:4");
	assert_string_equal(config->chargers[0].settings[1].source, "etc/main.conf:1");

	/* This text is running.conf. */
	again = parse_valid(config->text);
	assert_merged(again);
	assert_string_equal(again->text, config->text);
	config_free(again);
	config_free(config);
}

static void leave_out_what_is_no_drop_in(void **state)
{
	struct config *config;

	write_main("chargers = ({\n@include \"conf.d/part.conf\"\n});");
	write_text("etc/conf.d/part.conf", PMM35("left", 1));
	write_text("etc/conf.d/.hidden.conf", "nonsense");
	write_text("etc/conf.d/a.conf.dpkg-old", "nonsense");
	write_text("etc/conf.d/a.conf~", "nonsense");
	write_text("etc/conf.d/empty.conf", "");
	assert_int_equal(symlink("/dev/null", "etc/conf.d/off.conf"), 0);
	config = load();
	assert_int_equal(config->drop_in_count, 1);
	assert_int_equal(config->charger_count, 1);
	config_free(config);
}

static void name_the_file_and_line_of_each_mistake(void **state)
{
	static const struct refusal refusals[] = {
		{ "\nshutdown = { charge_below = \"200%\"; };",
		  "etc/conf.d/a.conf:2: shutdown.charge_below: " },
		{ "\n\nshutdwn = {};", "etc/conf.d/a.conf:3: unknown key \"shutdwn\"" },
		{ "shutdown = {", "etc/conf.d/a.conf:1: this '{' is never closed" },
		{ "shutdown = 1;", "etc/conf.d/a.conf:1: shutdown: expected a group" },
		{ "chargers = ({ name = \"left\";\ncharge_limit = \"0%\"; });",
		  "etc/conf.d/a.conf:2: charge_limit" },
		{ "chargers = ({ name = \"lft\"; charge_limit = \"60%\"; });",
		  "etc/conf.d/a.conf:1: this charger has no model" },
		{ "chargers = ({ name = \"left\"; },\n{ " PMM35("left", 4) "});", "etc/conf.d/a.conf:2: " },
	};

	write_main(MAIN_FILE);
	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		CLEANUP(freep) char *errors = NULL;

		write_text("etc/conf.d/a.conf", refusals[i].text);
		errors = mistakes();
		assert_contains(errors, refusals[i].message);
	}
}

static void refuse_a_drop_in_that_cannot_be_read(void **state)
{
	CLEANUP(freep) char *errors = NULL;

	write_main(MAIN_FILE);
	assert_int_equal(symlink("gone", "etc/conf.d/a.conf"), 0);
	assert_int_equal(mkfifo("etc/conf.d/b.conf", 0600), 0);
	errors = mistakes();
	assert_contains(errors, "etc/conf.d/a.conf: ");
	assert_contains(errors, "etc/conf.d/b.conf: ");
}

static void keep_the_limits_together(void **state)
{
	CLEANUP(freep) char *errors = NULL;
	char path[32], text[32];

	write_main(MAIN_FILE);
	for (int i = 0; i < 200; i++) {
		snprintf(path, sizeof(path), "etc/conf.d/%d.conf", i);
		snprintf(text, sizeof(text), "key%d = 1;", i);
		write_text(path, text);
	}
	errors = mistakes();
	assert_contains(errors, "etc/main.conf: with its drop-ins, this group has more keys than the limit");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(replace_single_keys_in_the_order_of_their_names),
		scratch_test(leave_out_what_is_no_drop_in),
		scratch_test(name_the_file_and_line_of_each_mistake),
		scratch_test(refuse_a_drop_in_that_cannot_be_read),
		scratch_test(keep_the_limits_together),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
