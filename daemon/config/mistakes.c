#include "config/mistakes.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "config/bounds.h"
#include "util/text.h"

struct mistake {
	size_t order;
	char *text;
};

void *mistakes_check_memory(struct mistakes *mistakes, void *allocated)
{
	if (!allocated)
		mistakes->out_of_memory = true;
	return allocated;
}

void mistakes_add(struct mistakes *mistakes, struct place place, const char *format, ...)
{
	char cause[MISTAKE_SIZE];
	char line[MISTAKE_SIZE];
	char printable[MISTAKE_SIZE];

	if (mistakes->count == CONFIG_MAX_MISTAKES) {
		mistakes->truncated = true;
		return;
	}
	if (!mistakes->items)
		mistakes->items = calloc(CONFIG_MAX_MISTAKES, sizeof(*mistakes->items));
	if (!mistakes_check_memory(mistakes, mistakes->items))
		return;

	FORMAT_ARGUMENTS(cause, sizeof(cause), format);
	if (place.line > 0)
		snprintf(line, sizeof(line), "%s:%u: %s", place.file, place.line, cause);
	else
		snprintf(line, sizeof(line), "%s: %s", place.file, cause);

	char *text =
		mistakes_check_memory(mistakes, strdup(text_printable(line, printable, sizeof(printable))));

	if (!text)
		return;

	/* Kept in reading order, and those of one place in the order of their coming. */
	size_t at = mistakes->count++;
	for (; at > 0 && mistakes->items[at - 1].order > place.order; at--)
		mistakes->items[at] = mistakes->items[at - 1];
	mistakes->items[at] = (struct mistake){ place.order, text };
}

void mistakes_cut(struct mistakes *mistakes, struct place place, const char *part)
{
	for (size_t i = 0; i < mistakes->count; i++) {
		char *at = mistakes->items[i].order == place.order ? strstr(mistakes->items[i].text, part)
								   : NULL;

		if (at)
			at[strlen(part)] = '\0';
	}
}

static char *join_lines(struct mistakes *mistakes, const char *file_name)
{
	char name[MISTAKE_SIZE];
	char *text = NULL;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	if (!stream)
		return NULL;
	for (size_t i = 0; i < mistakes->count; i++)
		fprintf(stream, "%s\n", mistakes->items[i].text);
	text_printable(file_name, name, sizeof(name));
	if (mistakes->truncated)
		fprintf(stream, "%s: only %d mistakes are shown; mend them and check again\n", name,
			CONFIG_MAX_MISTAKES);
	if (mistakes->out_of_memory)
		fprintf(stream, "%s: out of memory\n", name);
	fclose(stream);
	return text;
}

int mistakes_finish(struct mistakes *mistakes, const char *file_name, char **ret)
{
	int r = mistakes->out_of_memory ? -ENOMEM : mistakes->count > 0 ? -EINVAL : 0;

	if (ret)
		*ret = r < 0 ? join_lines(mistakes, file_name) : NULL;
	for (size_t i = 0; i < mistakes->count; i++)
		free(mistakes->items[i].text);
	free(mistakes->items);
	*mistakes = (struct mistakes){ 0 };
	return r;
}
