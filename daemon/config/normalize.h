/*
 * Rewrites a config into the plain part of libconfig's syntax that all its versions read alike.
 *
 * Given a file as people save it, libconfig 1.5 rejects harmless things, wraps large integers, ends the
 * process at a bad @include and leaks at a syntax error; later versions read 010 as octal. So it never sees
 * one.
 */
#pragma once

#include "config/scanner.h"

/* Where a line of the rewritten text came from. */
struct origin {
	struct place place;
	bool reported; /* its value has been refused already */
	bool unquoted; /* its value has been reported with NEEDS_QUOTES */
};

#define NEEDS_QUOTES "this value needs quotes"

struct normal_text {
	char *text; /* each key and list entry starts a line; rewriting it again changes nothing */
	struct origin *origins; /* one for each line */
	size_t line_count;
};

/* False when the text could not be read to its end. Either way the caller frees the members of *ret. */
bool config_normalize(struct scanner *scanner, struct normal_text *ret);
