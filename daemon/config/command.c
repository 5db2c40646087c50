/* shutdown.command runs without a shell, so nothing splits an entry into words. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "config/read.h"
#include "util/text.h"

#define BLANKS " \t"

/* A path may hold blanks, and the config may be meant for another machine, so both what is and its look
 * count. */
static bool program_has_arguments(const char *text)
{
	size_t length = strcspn(text, BLANKS);
	const char *rest = text + length + strspn(text + length, BLANKS);
	char first[SCANNER_TEXT_SIZE];
	struct stat status;

	if (!text[length] || stat(text, &status) == 0)
		return false;
	snprintf(first, sizeof(first), "%.*s", (int)length, text);
	if (stat(first, &status) == 0 && !S_ISDIR(status.st_mode))
		return true;
	/* In "/opt/Site Tools/off" the blank is in a folder's name. */
	return rest[0] == '-' || rest[0] == '/' || rest[strcspn(rest, BLANKS "/")] != '/';
}

/* Such as "-h now", or systemctl's "start off.service". Not "--message=going down", nor a shell's script. */
static bool argument_has_others(const char *text, const char *before, bool first)
{
	size_t length = strcspn(text, BLANKS "=");

	if (!text[length] || text[length] == '=')
		return false;
	if (first && strcmp(text_file_name(before), "systemctl") == 0)
		return true;
	return text[0] == '-' && length > 1 && strcmp(before, "--") != 0;
}

static void refuse_words(struct checker *checker, const config_setting_t *entry, const char *text)
{
	char words[MISTAKE_SIZE / 2] = "";
	size_t used = 0;

	/* Where a shell's syntax would decide on the words, none are suggested. */
	bool plain = !strpbrk(text, "\"'\\;&|<>$`\n");

	for (const char *word = text; plain && *word && used < sizeof(words); word += strspn(word, BLANKS)) {
		int length = (int)strcspn(word, BLANKS);

		used += (size_t)snprintf(words + used, sizeof(words) - used, "%s\"%.*s\"", used ? ", " : ": ",
					 length, word);
		word += length;
	}
	node_refuse(
		checker, entry,
		"\"%.200s\" would be taken as one word, since no shell runs the command; make each word an "
		"entry of its own%s",
		text, used < sizeof(words) ? words : "");
}

void config_check_command(struct checker *checker, const config_setting_t *list)
{
	const char *before = "";

	for (int i = 0; i < config_setting_length(list); i++) {
		const config_setting_t *entry = config_setting_get_elem(list, (unsigned)i);
		const char *text = config_setting_get_string(entry);

		if (!text || (i == 0 && text[0] != '/'))
			return;
		if (i == 0 ? program_has_arguments(text) : argument_has_others(text, before, i == 1))
			refuse_words(checker, entry, text);
		before = text;
	}
}
