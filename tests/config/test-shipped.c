/* The configs that we ship. Runs in the top folder of the source. */
#include <glob.h>
#include <string.h>

#include "config/bounds.h"
#include "support.h"
#include "util/text.h"

#define DEFAULT_CONFIG "conf/smbcharger.conf"

static struct config *load(const char *path)
{
	struct config *config = NULL;
	char *errors = NULL;

	if (config_load(path, &config, &errors) < 0)
		fail_msg("%s", errors);
	return config;
}

static void every_example_is_valid(void **state)
{
	glob_t found;

	assert_int_equal(glob("conf/examples/*", 0, NULL, &found), 0);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		if (!strstr(found.gl_pathv[i], ".conf"))
			continue;

		struct config *config = load(found.gl_pathv[i]);

		assert_true(config->charger_count > 0);
		config_free(config);
	}
	globfree(&found);
}

static void the_default_config_has_no_charger(void **state)
{
	struct config *config = load(DEFAULT_CONFIG);

	assert_int_equal(config->charger_count, 0);
	config_free(config);
}

/* Explanations there start with "# ", and lines to switch on with a '#' alone. */
static void its_commented_lines_are_valid_and_show_the_defaults(void **state)
{
	CLEANUP(freep) char *text = NULL;

	assert_int_equal(text_read_file(DEFAULT_CONFIG, CONFIG_MAX_BYTES, &text, &(struct text_error){ 0 }),
			 0);
	for (char *c = text; (c = strchr(c, '#')); c = strchrnul(c, '\n'))
		if (c[1] != ' ')
			*c = ' ';

	struct config *shown = parse_valid(text);
	struct config *defaults = parse_valid("");

	assert_int_equal(shown->charger_count, 1);
	assert_memory_equal(&shown->shutdown, &defaults->shutdown, offsetof(struct shutdown_config, command));
	assert_memory_equal(&shown->cto, &defaults->cto, sizeof(shown->cto));
	assert_memory_equal(&shown->balance, &defaults->balance, sizeof(shown->balance));
	assert_memory_equal(&shown->self_test, &defaults->self_test, sizeof(shown->self_test));
	assert_memory_equal(&shown->poll, &defaults->poll, offsetof(struct poll_config, pinned_status_us));
	config_free(shown);
	config_free(defaults);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_example_is_valid),
		cmocka_unit_test(the_default_config_has_no_charger),
		cmocka_unit_test(its_commented_lines_are_valid_and_show_the_defaults),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
