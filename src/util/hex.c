#include "util/hex.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

char *hex_format(const uint8_t *bytes, size_t size, char *text)
{
	for (size_t i = 0; i < size; i++)
		snprintf(text + 3 * i, sizeof("ff "), "%02x ", bytes[i]);
	text[size ? 3 * size - 1 : 0] = '\0';
	return text;
}

int hex_parse(const char *text, uint8_t *bytes, size_t max_size)
{
	size_t size = 0;

	while (*text) {
		if (*text == ' ') {
			text++;
			continue;
		}
		if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
			return -EINVAL;
		if (size == max_size)
			return -E2BIG;
		bytes[size++] = strtoul((const char[]){ text[0], text[1], '\0' }, NULL, 16);
		text += 2;
	}
	return (int)size;
}
