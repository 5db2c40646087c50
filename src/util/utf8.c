#include "util/utf8.h"

size_t utf8_read(const void *bytes, size_t size, uint32_t *ret)
{
	static const uint32_t smallest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const uint8_t *from = bytes;

	if (from[0] < 0x80) {
		*ret = from[0];
		return 1;
	}
	if (from[0] < 0xc0 || from[0] >= 0xf8)
		return 0;

	size_t length = from[0] >= 0xf0 ? 4 : from[0] >= 0xe0 ? 3 : 2;
	uint32_t character = from[0] & (0x7fu >> length);

	for (size_t i = 1; i < length; i++) {
		if (i >= size || (from[i] & 0xc0) != 0x80)
			return 0;
		character = character << 6 | (from[i] & 0x3f);
	}
	if (character < smallest[length] || character > 0x10ffff ||
	    (character >= 0xd800 && character <= 0xdfff))
		return 0;
	*ret = character;
	return length;
}

size_t utf8_write(uint32_t character, char *to)
{
	static const uint8_t lead[] = { [1] = 0x00, [2] = 0xc0, [3] = 0xe0, [4] = 0xf0 };
	size_t length = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;

	for (size_t i = length - 1; i > 0; i--) {
		to[i] = (char)(0x80 | (character & 0x3f));
		character >>= 6;
	}
	to[0] = (char)(lead[length] | character);
	return length;
}
