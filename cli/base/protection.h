/* The ids in the status's "not_protected", and their words. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct protection_reason {
	const char *id;
	const char *words;
	const char *remedy;
};

/* Ends with a NULL id. */
extern const struct protection_reason protection_reasons[];

/* The weightiest reason why the machine is not protected. Its id is NULL when the status gives none. */
struct protection_reason protection_first_reason(const json_t *status);

/* Puts every reason into words. False when there is none, or when the "not-protected" alert says why. */
bool protection_explain(const json_t *status, char *text, size_t size);
