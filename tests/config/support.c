#include "support.h"

#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void assert_contains(const char *text, const char *part)
{
	if (!text || !strstr(text, part))
		fail_msg("'%s' is missing from: %s", part, text ? text : "(nothing)");
}

size_t count_lines(const char *text)
{
	size_t count = 0;

	for (; text && *text; text++)
		count += *text == '\n';
	return count;
}

struct config *parse_valid(const char *text)
{
	struct config *config = NULL;
	char *errors = NULL;

	if (config_parse(text, "test.conf", &config, &errors) < 0)
		fail_msg("%.400s\nwas refused: %s", text, errors);
	assert_null(errors);
	return config;
}

char *parse_invalid(const char *text)
{
	struct config *config = NULL;
	char *errors = NULL;

	if (config_parse(text, "test.conf", &config, &errors) >= 0)
		fail_msg("%.400s\nwas accepted", text);
	assert_null(config);
	return errors;
}

void assert_valid(const char *text)
{
	config_free(parse_valid(text));
}

void assert_refusals(const struct refusal *refusals, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		CLEANUP(freep) char *errors = parse_invalid(refusals[i].text);

		assert_contains(errors, refusals[i].message);
		if (count_lines(errors) != 1)
			fail_msg("%s\ngave more than one message:\n%s", refusals[i].text, errors);
	}
}

int enter_scratch_folder(void **state)
{
	const char *parent = getenv("TMPDIR");
	char *path;

	if (asprintf(&path, "%s/smbcharger-test-XXXXXX", parent ? parent : "/tmp") < 0)
		return -1;
	*state = path;
	return mkdtemp(path) ? chdir(path) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	return remove(path);
}

int leave_scratch_folder(void **state)
{
	CLEANUP(freep) char *path = *state;

	return chdir("/") < 0 ? -1 : nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

void write_bytes(const char *path, const void *bytes, size_t size)
{
	FILE *file = fopen(path, "we");

	if (!file) {
		fail_msg("cannot create %s", path);
		return;
	}
	assert_int_equal(fwrite(bytes, 1, size, file), size);
	assert_int_equal(fclose(file), 0);
}

void write_text(const char *path, const char *text)
{
	write_bytes(path, text, strlen(text));
}
