/* Text from people and devices: reading it as it was saved, and showing it safely. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* In a function that ends in (format, ...): writes what its caller gave into buffer. */
#define FORMAT_ARGUMENTS(buffer, size, format)              \
	do {                                                \
		va_list arguments;                          \
		va_start(arguments, format);                \
		vsnprintf(buffer, size, format, arguments); \
		va_end(arguments);                          \
	} while (0)

#define TEXT_IS_BROKEN "holds a NUL byte or a broken character; save the file as UTF-8 text"

struct text_error {
	char why[256]; /* the cause and remedy */
	unsigned line; /* with -EILSEQ, the one that TEXT_IS_BROKEN; else 0 */
};

/*
 * Turns bytes as an editor saved them (byte-order mark, UTF-16, CRLF, Latin-1) into UTF-8 with LF line ends.
 * The caller frees *ret. On failure returns a negative errno and fills *error.
 */
int text_decode(const void *bytes, size_t size, char **ret, struct text_error *error);

/* Reads a regular file of at most max_size bytes through text_decode(). Never blocks on a FIFO or device. */
int text_read_file(const char *path, size_t max_size, char **ret, struct text_error *error);

/*
 * Copies text as valid UTF-8 without control characters (C0, C1, DEL, bidirectional overrides): such bytes
 * become \xNN. Cuts at a character boundary to fit. Returns buffer.
 */
char *text_printable(const char *text, char *buffer, size_t size);

/* What follows the last slash. basename() differs between C libraries. */
const char *text_file_name(const char *path);

/* A character of a name in its plain form: lower case, and '_' for '-'. */
char text_fold(char c);

/* Compares names, taking any letter case, and dashes and underscores, as the same. */
bool text_same_name(const char *a, const char *b);

/* Finds the known word nearest to a mistyped one: set .typed, offer each word, then read .best. */
struct nearest_word {
	const char *typed;
	const char *best; /* NULL while nothing offered is close enough to suggest */
	size_t distance;
};

void nearest_word_offer(struct nearest_word *nearest, const char *word);
