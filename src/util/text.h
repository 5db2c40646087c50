/* Text from people and devices: reading it as it was saved, and showing it safely. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/*
 * Turns bytes as an editor saved them (byte-order mark, UTF-16, CRLF, Latin-1) into UTF-8 with LF line ends.
 * The caller frees *ret. On failure returns a negative errno and puts the cause and remedy in why.
 * With -EILSEQ, for bytes that are no text, why starts with "line N".
 */
int text_decode(const void *bytes, size_t size, char **ret, char *why, size_t why_size);

/* Reads a regular file of at most max_size bytes through text_decode(). Never blocks on a FIFO or device. */
int text_read_file(const char *path, size_t max_size, char **ret, char *why, size_t why_size);

/*
 * Copies text as valid UTF-8 without control characters (C0, C1, DEL, bidirectional overrides): such bytes
 * become \xNN. Cuts at a character boundary to fit. Returns buffer.
 */
char *text_printable(const char *text, char *buffer, size_t size);

/* Compares names, taking any letter case, and dashes and underscores, as the same. */
bool text_same_name(const char *a, const char *b);

/* Finds the known word nearest to a mistyped one: set .typed, offer each word, then read .best. */
struct nearest_word {
	const char *typed;
	const char *best; /* NULL while nothing offered is close enough to suggest */
	size_t distance;
};

void nearest_word_offer(struct nearest_word *nearest, const char *word);
