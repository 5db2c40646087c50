/* What a procedure's result tells of each pack. */
#pragma once

#include <jansson.h>

/* The name, serial number and charge of that pack in the status, or of each for "*". A new reference. */
json_t *results_list_packs(const json_t *status, const char *battery);

/* Prints a result's "batteries" and "test", if it has them. */
void results_print(const json_t *result);
