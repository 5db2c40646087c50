#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support.h"

static void includes_from_the_folder_of_the_including_file(void **state)
{
	struct config *config = NULL;
	char *errors = NULL;

	assert_int_equal(mkdir("etc", 0700), 0);
	assert_int_equal(mkdir("etc/parts", 0700), 0);
	write_text("etc/main.conf",
		   "chargers = (\n@include \"parts/a.conf\"\n,\n  @include \"parts/b.conf\"\n);");
	write_text("etc/parts/a.conf", "\ufeff{ " PMM35("a", 1) "\r\n@include \"both.conf\"\r\n}");
	write_text("etc/parts/b.conf", "{ " PMM35("b", 2) "\n@include \"both.conf\"\n} # no line end");
	write_text("etc/parts/both.conf", "charge_limit = \"80%\";");
	assert_int_equal(config_load("etc/main.conf", &config, &errors), 0);
	assert_int_equal(config->charger_count, 2);
	assert_int_equal(config->chargers[0].settings[0].value.value, 80);

	/* The spelt-out text needs none of the files. */
	assert_int_equal(unlink("etc/parts/both.conf"), 0);

	struct config *again = parse_valid(config->text);

	assert_int_equal(again->chargers[1].settings[0].value.value, 80);
	config_free(again);
	config_free(config);
}

static void names_the_original_file_and_line(void **state)
{
	write_text("poll.conf", "\n\npoll = { mains = \"1 ms\"; };\n\n\n");

	CLEANUP(freep) char *errors = parse_invalid("@include \"poll.conf\"\ncolour = 1;\npoll = {};");

	assert_int_equal(count_lines(errors), 3);
	assert_contains(errors, "poll.conf:3: poll.mains: ");
	assert_contains(errors, "\ntest.conf:2: unknown key");
	assert_contains(errors, "\ntest.conf:3: \"poll\" is already set at poll.conf:3");
}

static void refuses_what_cannot_be_included(void **state)
{
	static const struct refusal refusals[] = {
		{ "\n@include \"folder\"", "test.conf:2: @include \"folder\": is a folder" },
		{ "@include \"fifo\"", "is a pipe" },
		{ "@include \"missing\"", "check the path" },
		{ "@include \"folder/*.conf\"", "no wildcards" },
		{ "@include \"binary\"", "NUL byte" },
		{ "@include \"first\"", "second:1: \"link\" would include itself" },
		{ "@include first", "a file name in quotes" },
		{ "@import \"first\"", "expected @include" },
	};

	assert_int_equal(mkdir("folder", 0700), 0);
	assert_int_equal(mkfifo("fifo", 0600), 0);
	assert_int_equal(symlink("first", "link"), 0);
	write_bytes("binary", "\177ELF\0\0", 6);
	write_text("first", "@include \"second\"");
	write_text("second", "@include \"link\"");
	assert_refusals(refusals, ARRAY_SIZE(refusals));
}

static void names_a_main_file_that_cannot_be_read(void **state)
{
	CLEANUP(freep) char *errors = NULL;
	struct config *config = NULL;

	assert_int_equal(config_load("missing.conf", &config, &errors), -ENOENT);
	assert_contains(errors, "missing.conf: cannot be read");
	assert_null(config);
}

static void names_the_line_that_is_not_text(void **state)
{
	CLEANUP(freep) char *errors = NULL;
	struct config *config = NULL;

	write_bytes("torn.conf", "poll = {};\n\0\0", 13);
	assert_int_equal(config_load("torn.conf", &config, &errors), -EILSEQ);
	assert_contains(errors, "torn.conf:2: this line holds a NUL byte");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(includes_from_the_folder_of_the_including_file),
		scratch_test(names_the_original_file_and_line),
		scratch_test(refuses_what_cannot_be_included),
		scratch_test(names_a_main_file_that_cannot_be_read),
		scratch_test(names_the_line_that_is_not_text),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
