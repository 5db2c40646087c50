/* Showing and comparing text. */
#include "util/text.h"

#include <string.h>

#include "util/macros.h"
#include "util/utf8.h"

#define LONGEST_COMPARED_WORD 64

/* Besides controls: what reorders or breaks a line, and the noncharacters, which D-Bus libraries reject. */
static bool is_unprintable(uint32_t c)
{
	return c < 0x20 || (c >= 0x7f && c <= 0x9f) || c == 0x061c || c == 0x200e || c == 0x200f ||
	       (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069) || (c >= 0xfdd0 && c <= 0xfdef) ||
	       (c & 0xfffe) == 0xfffe;
}

char *text_printable(const char *text, char *buffer, size_t size)
{
	size_t used = 0;

	if (size == 0)
		return buffer;
	while (*text) {
		uint32_t character = 0;
		size_t length = utf8_read(text, strnlen(text, 4), &character);
		bool escape = length == 0 || is_unprintable(character);

		if (length == 0)
			length = 1;
		if (used + (escape ? 4 * length : length) >= size)
			break;
		for (; length > 0; length--, text++) {
			if (escape)
				used += (size_t)snprintf(buffer + used, size - used, "\\x%02x",
							 (uint8_t)*text);
			else
				buffer[used++] = *text;
		}
	}
	buffer[used] = '\0';
	return buffer;
}

/* Not tolower(), which follows the locale: in a Turkish one, 'I' is not the capital of 'i'. */
char text_fold(char c)
{
	if (c == '-')
		return '_';
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

const char *text_file_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

bool text_same_name(const char *a, const char *b)
{
	while (*a && text_fold(*a) == text_fold(*b)) {
		a++;
		b++;
	}
	return *a == *b;
}

/* The fewest insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	uint8_t cost[LONGEST_COMPARED_WORD + 1][LONGEST_COMPARED_WORD + 1];

	for (size_t i = 0; i <= a_length; i++) {
		for (size_t k = 0; k <= b_length; k++) {
			if (i == 0 || k == 0) {
				cost[i][k] = (uint8_t)(i + k);
				continue;
			}

			int64_t best = cost[i - 1][k - 1] + (text_fold(a[i - 1]) != text_fold(b[k - 1]));

			best = min64(best, min64(cost[i - 1][k], cost[i][k - 1]) + 1);
			if (i > 1 && k > 1 && text_fold(a[i - 1]) == text_fold(b[k - 2]) &&
			    text_fold(a[i - 2]) == text_fold(b[k - 1]))
				best = min64(best, cost[i - 2][k - 2] + 1);
			cost[i][k] = (uint8_t)best;
		}
	}
	return cost[a_length][b_length];
}

void nearest_word_offer(struct nearest_word *nearest, const char *word)
{
	size_t typed_length = strlen(nearest->typed);
	size_t word_length = strlen(word);

	if (typed_length == 0 || typed_length > LONGEST_COMPARED_WORD || word_length > LONGEST_COMPARED_WORD)
		return;

	size_t distance = edit_distance(nearest->typed, typed_length, word, word_length);
	size_t longer = typed_length > word_length ? typed_length : word_length;
	size_t shorter = typed_length + word_length - longer;
	/* Letters were only left out or only added, as in "addr" for "address". */
	bool abbreviated = shorter >= 4 && distance == longer - shorter && distance <= shorter;

	if (distance > (longer + 1) / 3 && !abbreviated)
		return;
	if (!nearest->best || distance < nearest->distance) {
		nearest->best = word;
		nearest->distance = distance;
	}
}
