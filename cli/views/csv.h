/* Lists as CSV that a spreadsheet can open safely. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* keys ends with NULL. "a.b" is the member b of the object a, headed a_b. What is unknown stays empty. */
void csv_write(FILE *out, const json_t *list, const char *const *keys);
