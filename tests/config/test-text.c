#include <errno.h>
#include <sys/stat.h>

#include "support.h"
#include "util/text.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void decodes_what_editors_save(void **state)
{
	static const struct {
		const char *bytes;
		size_t size;
		const char *text;
	} cases[] = {
		{ BYTES(""), "" },
		{ BYTES("\xef\xbb\xbfx\r\ny\rz\n\x1a"), "x\ny\nz\n" },
		{ BYTES("x\n\xef\xbb\xbfy"), "x\ny" },
		{ BYTES("\xff\xfex\0\r\0\n\0\xe9\0"), "x\n\u00e9" },
		{ BYTES("\xfe\xff\0x\xd8\x3d\xdd\x0b"), "x\U0001f50b" },
		{ BYTES("x\0y\0"), "xy" },
		{ BYTES("\0x\0y"), "xy" },
		{ BYTES("\xff\xfe\0\0x\0\0\0"), "x" },
		{ BYTES("\x93gr\xfcn\x94 \xc3\xa9"), "\u201cgr\u00fcn\u201d \u00e9" },
		{ BYTES("\xc0\xaf"), "\u00c0\u00af" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		CLEANUP(freep) char *text = NULL;

		assert_int_equal(text_decode(cases[i].bytes, cases[i].size, &text, &(struct text_error){ 0 }),
				 0);
		assert_string_equal(text, cases[i].text);
	}
}

static void refuses_what_is_not_text(void **state)
{
	char *text = NULL;
	struct text_error unread;

	assert_int_equal(text_decode(BYTES("xy\nz\0"), &text, &unread), -EILSEQ);
	assert_contains(unread.why, "line 2");
	assert_int_equal(unread.line, 2);
	assert_int_equal(text_decode(BYTES("\xff\xfex\0y"), &text, &unread), -EILSEQ);
	assert_int_equal(text_decode(BYTES("\xff\xfe\x3d\xd8x\0"), &text, &unread), -EILSEQ);
	assert_null(text);
}

static void reads_only_regular_files_within_the_limit(void **state)
{
	CLEANUP(freep) char *text = NULL;
	struct text_error unread;

	write_text("file", "one\r\n");
	assert_int_equal(mkfifo("fifo", 0600), 0);
	assert_int_equal(text_read_file("file", 4, &text, &unread), -EFBIG);
	assert_int_equal(text_read_file("fifo", 5, &text, &unread), -EINVAL);
	assert_int_equal(text_read_file(".", 5, &text, &unread), -EISDIR);
	assert_int_equal(text_read_file("missing", 5, &text, &unread), -ENOENT);
	assert_int_equal(text_read_file("file", 5, &text, &unread), 0);
	assert_string_equal(text, "one\n");
}

static void shows_text_safely(void **state)
{
	char text[64];

	assert_string_equal(text_printable("gr\u00fcn\x1b[0m\n\x7f", text, sizeof(text)),
			    "gr\u00fcn\\x1b[0m\\x0a\\x7f");
	assert_string_equal(text_printable("\xff\xc2\x9b\xed\xa0\x80", text, sizeof(text)),
			    "\\xff\\xc2\\x9b\\xed\\xa0\\x80");
	assert_string_equal(text_printable((const char[]){ '\xe2', '\x80', '\xae', 0 }, text, sizeof(text)),
			    "\\xe2\\x80\\xae");
	assert_string_equal(text_printable("gr\u00fcn", text, 4), "gr");
	assert_string_equal(text_printable("x\n", text, 5), "x");
}

static const char *nearest_to(const char *typed)
{
	static const char *const words[] = { "charge_limit", "charge_current_limit", "address", "bus",
					     "model" };
	struct nearest_word nearest = { .typed = typed };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		nearest_word_offer(&nearest, words[i]);
	return nearest.best ? nearest.best : "";
}

static void compares_names(void **state)
{
	assert_true(text_same_name("Charge-Limit", "charge_limit"));
	assert_false(text_same_name("charge", "charge_limit"));
	assert_false(text_same_name("charge_limit", "charge"));
	assert_string_equal(nearest_to("charge_curent_limit"), "charge_current_limit");
	assert_string_equal(nearest_to("ChargeLimit"), "charge_limit");
	assert_string_equal(nearest_to("modle"), "model");
	assert_string_equal(nearest_to("addr"), "address");
	assert_string_equal(nearest_to("colour"), "");
	assert_string_equal(nearest_to(""), "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(decodes_what_editors_save),
		cmocka_unit_test(refuses_what_is_not_text),
		scratch_test(reads_only_regular_files_within_the_limit),
		cmocka_unit_test(shows_text_safely),
		cmocka_unit_test(compares_names),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
