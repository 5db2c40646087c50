#include "gauge/map.h"

#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "util/text.h"

#define FLASH_LAST (SMBC_GAUGE_FLASH_START + SMBC_GAUGE_FLASH_SIZE - 1)

/* A BQ28Z610 shows its flash a second time from here, so a write there could hit what is to be kept. */
#define BQ28Z610_MIRROR 0x5000

PRINTF_LIKE(2, 3) static bool refuse(char why[MAP_WHY_SIZE], const char *format, ...)
{
	FORMAT_ARGUMENTS(why, MAP_WHY_SIZE, format);
	return false;
}

static bool has_only(const json_t *object, const char *keys, const char *what, char why[MAP_WHY_SIZE])
{
	const char *key;
	json_t *value;

	if (!json_is_object(object))
		return refuse(why, "%s must be an object with %s", what, keys);
	json_object_foreach((json_t *)object, key, value)
		if (!is_among(key, keys))
			return refuse(why, "%s has the unknown key \"%.60s\"; it takes %s", what, key, keys);
	return true;
}

static bool parse_address(const char *text, unsigned *ret)
{
	return gauge_parse_hex(text, FLASH_LAST, ret) && *ret >= SMBC_GAUGE_FLASH_START;
}

const struct mapped *map_find(const struct gauge_map *map, const char *name)
{
	FOREACH_MAPPED(map, mapped)
	if (text_same_name(mapped->parameter->name, name))
		return mapped;
	return NULL;
}

static bool overlap(const struct mapped *a, const struct mapped *b)
{
	if (a->address == b->address && a->parameter->mask && b->parameter->mask)
		return a->parameter->mask & b->parameter->mask;
	return a->address < b->address + b->size && b->address < a->address + a->size;
}

/* Whatever needs two bytes by its range has two in every firmware. */
static bool size_fits(const struct mapped *mapped)
{
	const struct parameter *parameter = mapped->parameter;

	if (parameter->mask || parameter->unit == SMBC_UNIT_MILLICELSIUS)
		return true;
	return mapped->size == (parameter->max / max64(parameter->step, 1) > UINT8_MAX ? 2 : 1);
}

static bool decode_parameter(struct gauge_map *map, const struct parameter *parameter, const json_t *entry,
			     char why[MAP_WHY_SIZE])
{
	const char *name = parameter->name, *type = field_text(entry, "type", "");
	struct mapped mapped = { .parameter = parameter, .is_signed = type[0] == 'I' };

	if (!has_only(entry, "address type", name, why))
		return false;
	if (!is_among(type, "I1 I2 U1 U2 H1 H2"))
		return refuse(why, "the type of %s must be TI's: I1, I2, U1, U2, H1 or H2", name);
	mapped.size = type[1] - '0';
	if (!size_fits(&mapped))
		return refuse(why, "%s cannot be of type %s", name, type);
	if (!parse_address(field_text(entry, "address", ""), &mapped.address) ||
	    mapped.address + mapped.size - 1 > FLASH_LAST)
		return refuse(why, "the address of %s must be a text from \"0x4000\" to \"0x5fff\"", name);
	FOREACH_MAPPED(map, other)
	if (overlap(&mapped, other))
		return refuse(why, "%s and %s overlap", other->parameter->name, name);
	map->parameters[map->count++] = mapped;
	return true;
}

/* A parameter that is null has not been filled in. */
static bool decode_parameters(struct gauge_map *map, json_t *parameters, char why[MAP_WHY_SIZE])
{
	const char *name, *nearest;
	json_t *entry;

	if (!parameters)
		return refuse(why, "\"parameters\" must be an object");
	json_object_foreach(parameters, name, entry) {
		if (parameter_find(name) && strcmp(parameter_find(name)->name, name) == 0)
			continue;
		nearest = parameter_nearest_name(name);
		return refuse(why, "no parameter is called \"%.60s\"%s%s", name,
			      nearest ? "; the nearest is " : "", nearest ? nearest : "");
	}
	for (const struct parameter *parameter = gauge_parameters; parameter->name; parameter++) {
		entry = json_object_get(parameters, parameter->name);
		if (entry && !json_is_null(entry) && !decode_parameter(map, parameter, entry, why))
			return false;
	}
	return true;
}

static bool parse_range(const char *text, unsigned *first, unsigned *last)
{
	char start[sizeof("0x4000")];

	if (!text || strlen(text) != strlen("0x4000-0x4000") || text[sizeof(start) - 1] != '-')
		return false;
	snprintf(start, sizeof(start), "%.6s", text);
	return parse_address(start, first) && parse_address(text + sizeof(start), last) && *first <= *last;
}

static bool mark_ranges(struct gauge_map *map, const json_t *object, const char *key, bool copied,
			char why[MAP_WHY_SIZE])
{
	unsigned first = 0, last = 0;

	if (!json_is_array(json_object_get(object, key)))
		return refuse(why, "\"%s\" must be a list of ranges", key);
	FOREACH_ITEM(range, object, key) {
		if (!parse_range(json_string_value(range), &first, &last))
			return refuse(
				why, "each range of \"%s\" must be like \"0x4100-0x433f\", within data flash",
				key);
		if (copied && last >= BQ28Z610_MIRROR && strncmp(map->firmware, "bq28z610", 8) == 0)
			return refuse(why,
				      "a BQ28Z610 repeats its flash from 0x5000, so nothing is copied there");
		memset(map->copied + (first - SMBC_GAUGE_FLASH_START), copied, last - first + 1);
	}
	if (strcmp(key, "serial_number") == 0)
		map->serial_address = first;
	return true;
}

static bool decode_restore(struct gauge_map *map, const json_t *restore, char why[MAP_WHY_SIZE])
{
	static const char *const kept[] = { "serial_number", "dates", "calibration", "lifetime_data",
					    "keys" };
	const json_t *keep = json_object_get(restore, "keep");

	if (!restore || json_is_null(restore))
		return true;
	if (!has_only(restore, "copy keep", "\"restore\"", why) ||
	    !has_only(keep, "serial_number dates calibration lifetime_data keys", "\"keep\"", why) ||
	    !mark_ranges(map, restore, "copy", true, why))
		return false;
	map->can_restore = field_count(restore, "copy") > 0;
	for (size_t i = 0; map->can_restore && i < ARRAY_SIZE(kept); i++) {
		if (!mark_ranges(map, keep, kept[i], false, why))
			return false;
		/* Most firmware has its keys outside of data flash. */
		if (field_count(keep, kept[i]) == 0 && strcmp(kept[i], "keys") != 0)
			return refuse(why, "\"keep\" must say where the pack's own %s lies", kept[i]);
	}
	if (map->serial_address == FLASH_LAST)
		return refuse(why, "a serial number takes two bytes");
	return true;
}

bool map_decode(const json_t *file, struct gauge_map *ret, char why[MAP_WHY_SIZE])
{
	memset(ret, 0, sizeof(*ret));
	if (!field_equals(file, "format", MAP_FORMAT_NAME))
		return refuse(why, "it is not a map");
	if (field_number(file, "version") > MAP_FORMAT_VERSION)
		return refuse(why, "it is for a later smbcharger");
	if (field_number(file, "version") != MAP_FORMAT_VERSION || !field_text(file, "firmware", NULL))
		return refuse(why, "it lacks its \"version\" or its \"firmware\"");

	text_printable(field_text(file, "firmware", ""), ret->firmware, sizeof(ret->firmware));
	text_printable(field_text(file, "source", ""), ret->source, sizeof(ret->source));
	return has_only(file, "format version firmware source parameters restore", "the map", why) &&
	       decode_parameters(ret, field_object(file, "parameters"), why) &&
	       decode_restore(ret, json_object_get(file, "restore"), why);
}

bool map_check_ranges(const struct gauge_map *map, const uint8_t *flash, char why[MAP_WHY_SIZE])
{
	FOREACH_MAPPED(map, mapped)
	{
		int64_t value = mapped_read(mapped, flash);

		if (!parameter_allows(mapped->parameter, value))
			return refuse(why, "%s at 0x%04x is %s, and its range is %s", mapped->parameter->name,
				      mapped->address, PARAMETER_TEXT(mapped->parameter, value),
				      PARAMETER_RANGE(mapped));
	}
	return true;
}

static bool has_changed(const struct mapped *mapped, const uint8_t *flash, const uint8_t *before)
{
	return !before || mapped_read(mapped, flash) != mapped_read(mapped, before);
}

bool map_check_order(const struct gauge_map *map, const uint8_t *flash, const uint8_t *before,
		     char why[MAP_WHY_SIZE])
{
	static const char *const pairs[][2] = {
		{ "t1", "t2" },
		{ "t2", "t5" },
		{ "t5", "t6" },
		{ "t6", "t3" },
		{ "t3", "t4" },
		{ "charging_voltage_low", "charging_voltage_med" },
		{ "charging_voltage_med", "charging_voltage_high" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		const struct mapped *lower = map_find(map, pairs[i][0]), *upper = map_find(map, pairs[i][1]);

		if (lower && upper && mapped_read(lower, flash) > mapped_read(upper, flash) &&
		    (has_changed(lower, flash, before) || has_changed(upper, flash, before)))
			return refuse(why, "%s (%s) is above %s (%s)", pairs[i][0],
				      PARAMETER_TEXT(lower->parameter, mapped_read(lower, flash)),
				      pairs[i][1],
				      PARAMETER_TEXT(upper->parameter, mapped_read(upper, flash)));
	}
	return true;
}
