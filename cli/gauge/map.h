/* A map: where one firmware keeps its parameters, and which bytes a golden image may bring. */
#pragma once

#include <jansson.h>
#include <smbcharger/gauge.h>

#include "gauge/parameters.h"

#define GAUGE_FIRMWARE_SIZE 96
#define MAP_WHY_SIZE 512

#define MAP_FORMAT_NAME "smbcharger-gauge-map"
#define MAP_FORMAT_VERSION 1

struct gauge_map {
	char firmware[GAUGE_FIRMWARE_SIZE];
	char source[256];
	bool assumed; /* its source does not name this very build, so the gauge must bear it out */
	struct mapped parameters[GAUGE_MAX_PARAMETERS];
	size_t count;
	bool can_restore;
	bool copied[SMBC_GAUGE_FLASH_SIZE];
	unsigned serial_address; /* of a map that can restore */
};

#define FOREACH_MAPPED(map, name)                                                                        \
	for (const struct mapped *(name) = (map)->parameters; (name) < (map)->parameters + (map)->count; \
	     (name)++)

/* map.c. The functions that return false put the cause in why. */

/* Takes a map file's JSON, which docs/devices/ti-gauges.md describes. */
bool map_decode(const json_t *file, struct gauge_map *ret, char why[MAP_WHY_SIZE]);
const struct mapped *map_find(const struct gauge_map *map, const char *name);

/* Whether every value is in its range. */
bool map_check_ranges(const struct gauge_map *map, const uint8_t *flash, char why[MAP_WHY_SIZE]);

/* Whether the edges of the charge table rise, as far as they differ from those of before, which may be NULL.
 */
bool map_check_order(const struct gauge_map *map, const uint8_t *flash, const uint8_t *before,
		     char why[MAP_WHY_SIZE]);

/* known-maps.c. The built-in map as a file would hold it, or NULL. The caller owns it. */
json_t *map_built_in(const char *firmware, bool *ret_assumed);

/* A map without addresses, to fill in. */
json_t *map_template(const char *firmware);

/* writes.c */
struct gauge_write {
	unsigned address;
	size_t size;
	uint8_t bytes[SMBC_GAUGE_WRITE_MAX];
};

/* Puts what the map lets an image bring into wanted. */
void map_copy_image(const struct gauge_map *map, const uint8_t *image, uint8_t *wanted);

/*
 * The next write on the way from the present flash to the wanted one; false once they are equal. It depends
 * on nothing else, so the way can be taken up again after any interruption.
 */
bool map_next_write(const struct gauge_map *map, const uint8_t *present, const uint8_t *wanted,
		    struct gauge_write *ret);
