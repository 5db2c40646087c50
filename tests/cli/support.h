/* Fixtures, and a screen that writes into memory. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <jansson.h>
#include <string.h>

#include "base/fields.h"
#include "term/screen.h"

#define OWNED_JSON CLEANUP(json_decrefp) json_t *
#define OWNED_TEXT CLEANUP(freep) char *

/* Terminal controls, a line break, and what is special in metrics, CSV and plugin output. */
#define HOSTILE_TEXT "=a\"b\\c|d,\033[2J\nup 1\xc2\x9b\xe2\x80\xae\xe2\x80\xac%s電池"

json_t *load_fixture(const char *name);
json_t *first_pack(const json_t *status);

/* The status fixture with all names and messages hostile; and with every reading null. */
json_t *hostile_status(void);
json_t *unknown_status(void);

/* A history of a day that has one sample on battery. */
json_t *day_of_history(void);

struct capture {
	FILE *out;
	char *text;
	size_t size;
};

FILE *capture_start(struct capture *capture);
char *capture_end(struct capture *capture); /* the caller frees it */

/* Runs a view on a screen like this one. The caller frees the text. */
char *render(struct screen screen, void (*view)(struct screen *screen, const json_t *answer),
	     const json_t *answer);

void assert_contains(const char *text, const char *part);
void assert_lacks(const char *text, const char *part);
void assert_harmless(const char *text);
size_t count_lines(const char *text);
