/* Reading text as it was saved. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/macros.h"
#include "util/text.h"
#include "util/utf8.h"

#define BYTE_ORDER_MARK 0xfeff
#define DOS_END_OF_FILE 0x1a

struct decoder {
	const uint8_t *next;
	size_t left;
	size_t width; /* of a code unit: 1, 2 or 4 bytes */
	bool big_endian;
};

PRINTF_LIKE(3, 4) static int fail(int r, struct text_error *error, const char *format, ...)
{
	FORMAT_ARGUMENTS(error->why, sizeof(error->why), format);
	error->line = 0;
	return r;
}

static uint32_t peek_unit(const struct decoder *decoder)
{
	uint32_t unit = 0;

	for (size_t i = 0; i < decoder->width; i++)
		unit = unit << 8 | decoder->next[decoder->big_endian ? i : decoder->width - 1 - i];
	return unit;
}

static void skip(struct decoder *decoder, size_t count)
{
	decoder->next += count;
	decoder->left -= count;
}

/* Wide text starts with a byte-order mark or, in every file that we read, with an ASCII character. */
static struct decoder detect_encoding(const uint8_t *bytes, size_t size)
{
	for (size_t width = 4; width > 1; width /= 2) {
		for (int big_endian = 0; big_endian <= 1 && size >= width; big_endian++) {
			struct decoder decoder = { bytes, size, width, big_endian };
			uint32_t first = peek_unit(&decoder);

			if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))
				return decoder;
		}
	}
	return (struct decoder){ bytes, size, 1, false };
}

/* A byte that is not UTF-8 is read as Windows-1252: Latin-1 with curly quotes and dashes from 0x80 on. */
static uint32_t take_narrow(struct decoder *decoder)
{
	static const uint16_t windows[32] = {
		0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
		0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
		0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178,
	};
	uint32_t character;
	size_t length = utf8_read(decoder->next, decoder->left, &character);

	if (length == 0) {
		uint8_t byte = *decoder->next;

		character = byte >= 0x80 && byte < 0xa0 ? windows[byte - 0x80] : byte;
		length = 1;
	}
	skip(decoder, length);
	return character;
}

/* Gives 0 for what is not text. */
static uint32_t take_character(struct decoder *decoder)
{
	if (decoder->width == 1)
		return take_narrow(decoder);
	if (decoder->left < decoder->width)
		return 0;

	uint32_t unit = peek_unit(decoder);

	skip(decoder, decoder->width);
	if (unit < 0xd800 || unit > 0xdfff)
		return unit <= 0x10ffff ? unit : 0;
	if (unit >= 0xdc00 || decoder->width != 2 || decoder->left < 2)
		return 0;

	uint32_t low = peek_unit(decoder);

	skip(decoder, 2);
	return low >= 0xdc00 && low <= 0xdfff ? 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00) : 0;
}

int text_decode(const void *bytes, size_t size, char **ret, struct text_error *error)
{
	struct decoder decoder = detect_encoding(bytes, size);
	char *text = size < SIZE_MAX / 4 ? malloc(3 * size + 1) : NULL; /* a byte gives at most three */
	size_t length = 0;
	unsigned line = 1;
	uint32_t previous = 0;

	if (!text)
		return fail(-ENOMEM, error, "out of memory");
	while (decoder.left > 0) {
		uint32_t character = take_character(&decoder);
		bool second_of_crlf = character == '\n' && previous == '\r';

		if (character == 0) {
			free(text);
			fail(-EILSEQ, error, "line %u " TEXT_IS_BROKEN, line);
			error->line = line;
			return -EILSEQ;
		}
		previous = character;
		/* Joined files have byte-order marks in the middle too. */
		if (second_of_crlf || character == BYTE_ORDER_MARK ||
		    (character == DOS_END_OF_FILE && decoder.left == 0))
			continue;
		if (character == '\r' || character == '\n') {
			character = '\n';
			line++;
		}
		length += utf8_write(character, text + length);
	}
	text[length] = '\0';

	char *fitted = realloc(text, length + 1);

	*ret = fitted ? fitted : text;
	return 0;
}

static int fail_to_read(int number, struct text_error *error)
{
	const char *remedy = number == EACCES   ? "; check its permissions"
			     : number == ENOENT ? "; check the path"
						: "";

	return fail(-number, error, "cannot be read: %s%s", strerror(number), remedy);
}

/* The size that stat() tells is no bound: a file may grow, and those of /proc claim to be empty. */
static int read_and_decode(int fd, size_t max_size, char **ret, struct text_error *error)
{
	CLEANUP(freep) char *bytes = NULL;
	size_t capacity = 0;
	size_t size = 0;

	while (size <= max_size) {
		if (size == capacity) {
			capacity = capacity ? 2 * capacity : 4096;

			char *larger = realloc(bytes, capacity);

			if (!larger)
				return fail(-ENOMEM, error, "out of memory");
			bytes = larger;
		}

		ssize_t count = read(fd, bytes + size, capacity - size);

		if (count < 0 && errno == EINTR)
			continue;
		if (count < 0)
			return fail_to_read(errno, error);
		if (count == 0)
			return text_decode(bytes, size, ret, error);
		size += (size_t)count;
	}
	return fail(-EFBIG, error, "is larger than the limit of %zu bytes; is it the right file?", max_size);
}

int text_read_file(const char *path, size_t max_size, char **ret, struct text_error *error)
{
	struct stat status;

	/* Looked at before opening, since merely opening a device can act on it. */
	if (stat(path, &status) < 0)
		return fail_to_read(errno, error);
	if (S_ISDIR(status.st_mode))
		return fail(-EISDIR, error, "is a folder; name a file in it");
	if (!S_ISREG(status.st_mode))
		return fail(-EINVAL, error, "is a pipe, socket or device; name a regular file");

	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

	if (fd < 0)
		return fail_to_read(errno, error);

	int r = read_and_decode(fd, max_size, ret, error);

	close(fd);
	return r;
}
