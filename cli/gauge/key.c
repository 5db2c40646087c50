/* gauge unseal. The key comes from a file, a prompt or a pipe, and no message repeats any of it. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "util/text.h"

#define MAX_KEY_FILE_SIZE 4096
#define SEPARATORS " \t\r\n,"

static int read_key_text(const struct command *command, char **ret)
{
	const char *path = command_option(command, "key-file");
	struct text_error unread;

	if (path && strcmp(path, "-") != 0) {
		/* Nor the path, in case the key was typed in its place. */
		if (text_read_file(path, MAX_KEY_FILE_SIZE, ret, &unread) < 0)
			return command_fail(command, "InvalidValue", "--key-file: %s", unread.why);
	} else if (isatty(STDIN_FILENO)) {
		char *typed = getpass("Unseal key (two words, such as 0x0414 0x3672): ");

		*ret = typed ? strdup(typed) : NULL;
		if (typed)
			explicit_bzero(typed, strlen(typed));
	} else {
		*ret = calloc(1, MAX_KEY_FILE_SIZE);
		if (*ret && fread(*ret, 1, MAX_KEY_FILE_SIZE - 1, stdin) == 0)
			return command_fail_usage(command, "There is no terminal to ask for the key. Give "
							   "--key-file FILE, or pipe it in.");
	}
	return *ret ? EXIT_DONE : command_fail(command, "Failed", "The key could not be read.");
}

static bool parse_key(const char *text, unsigned key[2])
{
	size_t count = 0;
	bool valid = true;

	for (text += strspn(text, SEPARATORS); valid && *text; text += strspn(text, SEPARATORS)) {
		size_t length = strcspn(text, *text == '#' ? "\n" : SEPARATORS);
		char word[sizeof("0xffff")];

		if (*text != '#') {
			snprintf(word, sizeof(word), "%.*s", (int)length, text);
			valid = count < 2 && length < sizeof(word) &&
				gauge_parse_hex(word, UINT16_MAX, &key[count++]);
			explicit_bzero(word, sizeof(word));
		}
		text += length;
	}
	return valid && count == 2;
}

static int read_key(const struct command *command, unsigned key[2])
{
	char *text = NULL;
	int r = read_key_text(command, &text);
	bool valid = text && parse_key(text, key);

	if (text)
		explicit_bzero(text, strlen(text));
	free(text);
	if (r || valid)
		return r;
	return command_fail(command, "InvalidValue",
			    "A key is two 16-bit words in the order in which they are sent, each as 0x and "
			    "up to four hex digits. Nothing was sent.");
}

int gauge_unseal(struct gauge_job *job)
{
	unsigned key[2] = { 0 };
	int r = gauge_load_info(job);

	if (r)
		return r;
	if (!field_equals(job->info, "security", "sealed"))
		return gauge_finish(job, "The gauge is not sealed; no key was sent.");
	r = read_key(job->command, key);
	if (r)
		return r;

	r = client_call(job->command, &job->info, "GaugeUnseal", "sqq", job->name, key[0], key[1]);
	explicit_bzero(key, sizeof(key));
	return r ? r
		 : gauge_finish(job,
				"The gauge is unsealed, until \"chargectl gauge seal\" or its next reset.");
}
