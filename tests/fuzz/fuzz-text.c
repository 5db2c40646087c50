/* Any bytes decode to valid UTF-8 or are refused, and any string can be shown safely. */
#include "fuzz.h"
#include "util/macros.h"
#include "util/text.h"
#include "util/utf8.h"

/* Requires valid UTF-8, and gives its lowest character. */
static uint32_t lowest_character(const char *text)
{
	uint32_t lowest = UINT32_MAX;

	while (*text) {
		uint32_t character = 0;
		size_t length = utf8_read(text, strnlen(text, 4), &character);

		REQUIRE(length > 0);
		lowest = character < lowest ? character : lowest;
		text += length;
	}
	return lowest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	CLEANUP(freep) char *raw = fuzz_string(data, size);
	CLEANUP(freep) char *decoded = NULL;
	struct nearest_word nearest = { .typed = raw };
	char shown[64];
	char again[sizeof(shown)];
	struct text_error unread = { 0 };

	if (text_decode(data, size, &decoded, &unread) == 0)
		REQUIRE(lowest_character(decoded) > 0 && !strchr(decoded, '\r'));
	else
		REQUIRE(!decoded && unread.why[0] != '\0');

	REQUIRE(lowest_character(text_printable(raw, shown, 1 + size % sizeof(shown))) >= ' ');
	REQUIRE(strcmp(text_printable(shown, again, sizeof(again)), shown) == 0);

	nearest_word_offer(&nearest, shown);
	REQUIRE(!nearest.best || (nearest.distance == 0) == text_same_name(raw, shown));
	return 0;
}
