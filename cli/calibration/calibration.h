/* A charger's calibration values as a file. */
#pragma once

#include <jansson.h>

#define CALIBRATION_WHY_SIZE 512

/*
 * Both take the charger as the status has it and the answer of GetSettings. The caller owns the result; NULL
 * comes with the cause and the remedy in why.
 */
json_t *calibration_to_file(const json_t *charger, const json_t *settings, char why[CALIBRATION_WHY_SIZE]);

/* Checks all of a file. Gives {"changes": [{"setting", "from", "to"}], "unchanged": count, "not_in_file":
 * [name]}. */
json_t *calibration_compare(json_t *file, const json_t *charger, const json_t *settings,
			    char why[CALIBRATION_WHY_SIZE]);
