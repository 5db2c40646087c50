#include "format/journal_errand.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>

#include "base/file.h"

#define WRITE_MARK "{\"write\":%" PRId64 "}\n"

enum condition {
	FILE_MISSING,
	FILE_SOUND,
	FILE_EARLIER,
	FILE_DAMAGED, /* or of a later format */
};

struct found {
	enum condition condition;
	char *text;
	const char *lines; /* within it; NULL if they must not be believed */
	json_t *earlier;
	int64_t thinned_bytes;
	bool has_write; /* the one that runs beside this query has replaced the file already */
};

static void found_done(struct found *found)
{
	free(found->text);
	json_decref(found->earlier);
}

static json_t *parse_line(const char *line)
{
	return json_loadb(line, strcspn(line, "\n"), 0, NULL);
}

static json_t *read_earlier(const struct journal_errand *errand)
{
	CLEANUP(freep) char *text = NULL;

	if (!errand->type->read_earlier ||
	    file_read(errand->directory, errand->type->file, &text, NULL, 0) < 0)
		return NULL;
	return errand->type->read_earlier(text);
}

/* It may have appended any part of its lines by now. */
static void leave_out_write(char *text, int64_t write_id)
{
	char mark[48], *found;

	SET_TEXT(mark, WRITE_MARK, write_id);
	found = strstr(text, mark);
	if (found)
		*found = '\0';
}

static int read_file(const struct journal_errand *errand, struct found *found)
{
	CLEANUP(json_decrefp) json_t *heading = NULL;
	int r = file_read_lines(errand->directory, errand->type->file, &found->text);
	int64_t format;

	found->condition = r == -ENOENT ? FILE_MISSING : FILE_DAMAGED;
	if (r < 0)
		return r == -ENOENT || r == -EBADMSG ? 0 : r;
	heading = parse_line(found->text);
	format = journal_number(json_object_get(heading, "format"));
	if (format == errand->type->format) {
		found->condition = FILE_SOUND;
		if (errand->written_size > 0) {
			found->has_write =
				json_integer_value(json_object_get(heading, "write")) == errand->write_id;
			leave_out_write(found->text, errand->write_id);
		}
		found->thinned_bytes = max64(0, journal_number(json_object_get(heading, "thinned_bytes")));
		found->lines = strchr(found->text, '\n');
	} else if ((found->earlier = read_earlier(errand))) {
		found->condition = FILE_EARLIER;
	} else if (!known(format)) {
		/* Damage to the first line does not cost the others. */
		found->lines = found->text;
	}
	return 0;
}

static bool take_lines(const struct journal_type *type, void *content, const char *line)
{
	for (; line && *line; line = strchrnul(line, '\n')) {
		CLEANUP(json_decrefp) json_t *entry = parse_line(line += *line == '\n');

		if (entry && !type->take(content, entry))
			return false;
	}
	return true;
}

static void *write_content(const struct journal_errand *errand, void *content)
{
	CLEANUP(freep) char *lines = NULL;
	char *text;
	size_t size;
	FILE *out = open_memstream(&lines, &size);

	if (!out)
		return NULL;
	errand->type->write(content, out);
	if (!journal_close_text(out, &lines) ||
	    asprintf(&text, "{\"format\":%d,\"thinned_bytes\":%zu,\"write\":%" PRId64 "}\n%s",
		     errand->type->format, size, errand->write_id, lines) < 0)
		return NULL;
	return text;
}

/* Puts the file and the new lines together, and gives the query's answer or else the file's next text. */
static void *digest(const struct journal_errand *errand, const struct found *found)
{
	const struct journal_type *type = errand->type;
	CLEANUP(freep) void *content = calloc(1, type->content_size);
	void *result = NULL;
	bool whole = true;

	if (!content)
		return NULL;
	for (size_t i = 0; i < json_array_size(found->earlier); i++)
		whole &= type->take(content, json_array_get(found->earlier, i));
	if (whole && take_lines(type, content, found->lines) &&
	    take_lines(type, content, errand->lines + (found->has_write ? errand->written_size : 0))) {
		type->thin(content);
		result = errand->answer ? errand->answer(content, errand->request)
					: write_content(errand, content);
	}
	type->done(content);
	return result;
}

static int append(struct journal_errand *errand)
{
	CLEANUP(freep) char *text = NULL;
	int size = asprintf(&text, WRITE_MARK "%s", errand->write_id, errand->lines), r;

	if (size < 0) {
		text = NULL;
		return -ENOMEM;
	}
	r = file_append(errand->directory, errand->type->file, text);
	if (r == 0)
		errand->room_bytes -= size;
	return r;
}

static int replace(struct journal_errand *errand, const struct found *found)
{
	CLEANUP(freep) char *text = digest(errand, found);
	char name[NAME_MAX];
	int r;

	if (!text)
		return -ENOMEM;
	if (found->condition == FILE_DAMAGED) {
		r = file_set_aside(errand->directory, errand->type->file, name, sizeof(name));
		if (r < 0)
			return r;
		SET_TEXT(errand->set_aside_as, "%s", name);
	}
	r = file_replace(errand->directory, errand->type->file, text);
	errand->room_bytes = r < 0 ? 0 : (int64_t)strlen(text) / 4 + errand->type->slack_bytes;
	return r;
}

static int save(struct journal_errand *errand)
{
	CLEANUP(found_done) struct found found = { 0 };
	int64_t size = (int64_t)strlen(errand->lines);
	int r = errand->room_bytes >= size ? append(errand) : -ENOENT;

	if (r != -ENOENT)
		return r;
	r = read_file(errand, &found);
	if (r < 0)
		return r;
	if (found.condition != FILE_SOUND)
		return replace(errand, &found);
	errand->room_bytes =
		found.thinned_bytes * 5 / 4 + errand->type->slack_bytes - (int64_t)strlen(found.text);
	if (errand->room_bytes >= size)
		return append(errand);
	r = replace(errand, &found);
	if (r != -ENOSPC && r != -EDQUOT)
		return r;
	/* A disk without room for a second copy may still take a line. */
	errand->room_bytes = errand->type->slack_bytes;
	return append(errand);
}

static int answer(struct journal_errand *errand)
{
	CLEANUP(found_done) struct found found = { 0 };
	int r = read_file(errand, &found);

	if (r < 0)
		return r;
	errand->result = digest(errand, &found);
	return errand->result ? 0 : -ENOMEM;
}

/* A sanitizer replaces glibc's heap, and two threads that trim the unused one can crash. */
static void return_free_pages(void)
{
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
	malloc_trim(0);
#endif
}

static bool run(struct errand *base)
{
	struct journal_errand *errand = (struct journal_errand *)base;
	int64_t room_bytes = errand->room_bytes;

	errand->error = errand->answer ? answer(errand) : save(errand);
	/* Otherwise the idle daemon would keep the pages that years of entries took for a moment. */
	if (errand->answer || errand->room_bytes > room_bytes)
		return_free_pages();
	return true;
}

static void free_errand(struct errand *base)
{
	struct journal_errand *errand = (struct journal_errand *)base;

	json_decref(errand->request);
	free(errand->result);
	free(errand->lines);
	free(errand);
}

struct journal_errand *journal_errand_new(const struct journal *journal, char *lines)
{
	struct journal_errand *errand = lines ? malloc(sizeof(*errand)) : NULL;

	if (!errand) {
		free(lines);
		return NULL;
	}
	*errand = (struct journal_errand){ .errand = { .run = run, .free = free_errand },
					   .type = journal->type,
					   .directory = journal->directory,
					   .lines = lines,
					   .write_id = journal->write_id,
					   .room_bytes = journal->room_bytes };
	return errand;
}
