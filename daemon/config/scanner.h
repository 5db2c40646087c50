/* Reads the words of a config, passing over blanks and comments and following @include. */
#pragma once

#include <sys/stat.h>

#include "config/bounds.h"
#include "config/mistakes.h"

#define SCANNER_TEXT_SIZE (CONFIG_MAX_TEXT_LENGTH + 1)

struct scanner_source {
	char *owned_text;
	const char *next;
	const char *file;
	unsigned line;
	struct stat identity;
};

struct scanner {
	struct mistakes *mistakes;
	struct scanner_source sources[CONFIG_MAX_INCLUDE_DEPTH + 1];
	size_t depth;
	char *included[CONFIG_MAX_INCLUDES]; /* the paths, which places point to */
	size_t include_count;
	size_t bytes_left;
	size_t order;
	bool stopped; /* after a mistake that leaves the rest unreadable */
};

/* The text and the file name must outlive the scanner, and the scanner its places. */
void scanner_init(struct scanner *scanner, const char *text, const char *file_name,
		  struct mistakes *mistakes);
void scanner_done(struct scanner *scanner);

/* The first byte of the next word; 0 at the end and once stopped. Call it before any of the others. */
char scanner_peek(struct scanner *scanner);
struct place scanner_place(struct scanner *scanner);

/* Takes the next byte if it is one of these. */
bool scanner_accept(struct scanner *scanner, const char *bytes);

/* Reports a mistake and stops, unless already stopped. */
PRINTF_LIKE(3, 4) void scanner_stop(struct scanner *scanner, struct place place, const char *format, ...);

/* Stops with "expected WHAT", quoting what is there instead. */
void scanner_stop_expecting(struct scanner *scanner, const char *what);

bool scanner_at_quote(struct scanner *scanner);
bool scanner_at_assignment(struct scanner *scanner); /* a key and its '=' */

/* Gives up to CONFIG_MAX_KEY_LENGTH characters in lower case, with '_' for '-'; none when no key is next. */
void scanner_take_key(struct scanner *scanner, char *key);

/* These fill up to SCANNER_TEXT_SIZE bytes. An unquoted value is empty when there is none. */
void scanner_take_unquoted(struct scanner *scanner, bool in_list, char *text);
void scanner_append_quoted(struct scanner *scanner, char *text);

/* The length of the blank at the start of text, such as a non-breaking space; 0 for none or a line end. */
size_t scanner_blank_length(const char *text);
