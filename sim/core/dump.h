/* Loading what `chargectl dump` wrote. */
#pragma once

#include <jansson.h>

#include "world.h"

/* dump-file.c */
json_t *sim_dump_parse(const uint8_t *bytes, size_t size, json_error_t *error);
int sim_add_dump(struct sim_world *world, const struct sim_word *words, size_t count);
