/* Reads a dump as an editor or a mail program may have saved it. */
#include "dump.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_DUMP_SIZE (1 << 20)

/* Outside its strings JSON is ASCII, and inside them \u spells any unit of UTF-16. */
static json_t *parse_utf16(const uint8_t *bytes, size_t size, bool big_endian, json_error_t *error)
{
	char *text = malloc(size * 3 + 1);
	size_t used = 0;
	json_t *root;

	if (!text)
		return NULL;
	for (size_t i = 0; i + 1 < size; i += 2) {
		unsigned unit = (unsigned)(bytes[i + big_endian] | bytes[i + !big_endian] << 8);

		if (unit < 0x80)
			text[used++] = (char)unit;
		else if (i > 0 || unit != 0xfeff)
			used += (size_t)snprintf(text + used, sizeof("\\uffff"), "\\u%04x", unit);
	}
	root = json_loadb(text, used, JSON_REJECT_DUPLICATES, error);
	free(text);
	return root;
}

json_t *sim_dump_parse(const uint8_t *bytes, size_t size, json_error_t *error)
{
	size_t mark = size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;

	*error = (json_error_t){ .text = "out of memory" };
	if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || bytes[1] == 0))
		return parse_utf16(bytes, size, false, error);
	if (size >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || bytes[0] == 0))
		return parse_utf16(bytes, size, true, error);
	return json_loadb((const char *)bytes + mark, size - mark, JSON_REJECT_DUPLICATES, error);
}

static int load_open_file(struct sim_world *world, int fd, const char *path, const char *place)
{
	struct stat status;
	uint8_t *bytes;
	ssize_t size;
	int result;

	if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode) || status.st_size > MAX_DUMP_SIZE)
		return sim_fail(world, "%s is not a regular file of at most 1 MiB, as a dump is", path);
	bytes = malloc((size_t)status.st_size + 1);
	size = bytes ? read(fd, bytes, (size_t)status.st_size) : -1;
	result = size < 0 ? sim_fail(world, "cannot read %s: %s", path, strerror(errno))
			  : sim_load_dump(world, path, bytes, (size_t)size, place);
	free(bytes);
	return result;
}

int sim_add_dump(struct sim_world *world, const struct sim_word *words, size_t count)
{
	int fd, result;

	if (count > 2 || (count == 2 && !sim_is_key(&words[1], "on")))
		return sim_fail(world, "say \"add dump FILE [on=PLACE]\"");
	fd = open(words[0].key, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (fd < 0)
		return sim_fail(world, "cannot open %s: %s", words[0].key, strerror(errno));
	result = load_open_file(world, fd, words[0].key, count == 2 ? words[1].value : NULL);
	close(fd);
	return result;
}
