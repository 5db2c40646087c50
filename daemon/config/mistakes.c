#include "config/mistakes.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "config/bounds.h"
#include "util/text.h"

struct mistake {
	size_t order;
	size_t arrival; /* qsort() is not stable */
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
	mistakes->items[mistakes->count] = (struct mistake){ place.order, mistakes->count, text };
	mistakes->count++;
}

void mistakes_cut(struct mistakes *mistakes, size_t index, const char *part)
{
	char *at = index < mistakes->count ? strstr(mistakes->items[index].text, part) : NULL;

	if (at)
		*at = '\0';
}

static int compare_mistakes(const void *left, const void *right)
{
	const struct mistake *a = left;
	const struct mistake *b = right;

	if (a->order != b->order)
		return a->order < b->order ? -1 : 1;
	return (a->arrival > b->arrival) - (a->arrival < b->arrival);
}

static char *join_lines(struct mistakes *mistakes, const char *file_name)
{
	char name[MISTAKE_SIZE];
	char *text = NULL;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	if (!stream)
		return NULL;
	if (mistakes->count > 0)
		qsort(mistakes->items, mistakes->count, sizeof(*mistakes->items), compare_mistakes);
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
