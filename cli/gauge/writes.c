/* The order and the size of the writes that change a data flash, so that it may be left after any of them. */
#include <string.h>

#include "gauge/map.h"

#define NOWHERE SIZE_MAX

/* Writing a few equal bytes again wears the flash less than another write would. */
#define LONGEST_GAP 8

struct change {
	const struct gauge_map *map;
	const uint8_t *present, *wanted;
	size_t broadcasts, switches; /* the offsets of the two bytes that come last */
};

void map_copy_image(const struct gauge_map *map, const uint8_t *image, uint8_t *wanted)
{
	for (size_t i = 0; i < SMBC_GAUGE_FLASH_SIZE; i++)
		if (map->copied[i])
			wanted[i] = image[i];
}

static size_t offset_of(const struct gauge_map *map, const char *name)
{
	const struct mapped *mapped = map_find(map, name);

	return mapped ? mapped->address - SMBC_GAUGE_FLASH_START : NOWHERE;
}

static bool differs(const struct change *change, size_t offset)
{
	return offset < SMBC_GAUGE_FLASH_SIZE && change->present[offset] != change->wanted[offset];
}

static bool comes_last(const struct change *change, size_t offset)
{
	return offset == change->broadcasts || offset == change->switches;
}

static bool take(const struct change *change, size_t offset, size_t size, struct gauge_write *ret)
{
	*ret = (struct gauge_write){ .address = SMBC_GAUGE_FLASH_START + offset, .size = size };
	memcpy(ret->bytes, change->wanted + offset, size);
	return true;
}

/* While their target is half changed, broadcasts would land in the wrong registers. */
static bool must_pause_broadcasts(const struct change *change)
{
	const struct mapped *bcast = map_find(change->map, "bcast");

	return bcast && mapped_read(bcast, change->present) &&
	       (differs(change, offset_of(change->map, "charger_address")) ||
		differs(change, offset_of(change->map, "voltage_register")) ||
		differs(change, offset_of(change->map, "current_register")));
}

static bool is_second_byte(const struct gauge_map *map, size_t offset)
{
	FOREACH_MAPPED(map, mapped)
	if (mapped->size == 2 && mapped->address + 1 == SMBC_GAUGE_FLASH_START + offset)
		return true;
	return false;
}

/*
 * A number that is half written is neither the old nor the new one. Most have no name, so a write ends before
 * an equal byte where it can, and otherwise at least not within a parameter.
 */
static size_t size_from(const struct change *change, size_t start)
{
	size_t limit = min64(start + SMBC_GAUGE_WRITE_MAX, SMBC_GAUGE_FLASH_SIZE), whole = 0;

	for (size_t i = start; i < limit && !comes_last(change, i); i++) {
		if (!differs(change, i) && (!change->map->copied[i] || i - start - whole >= LONGEST_GAP))
			break;
		if (differs(change, i) && (!differs(change, i + 1) || comes_last(change, i + 1)))
			whole = i + 1 - start;
	}
	return whole ? whole : limit - start - is_second_byte(change->map, limit);
}

bool map_next_write(const struct gauge_map *map, const uint8_t *present, const uint8_t *wanted,
		    struct gauge_write *ret)
{
	const struct change change = { map, present, wanted, offset_of(map, "bcast"),
				       offset_of(map, "fet_en") };
	size_t cells = offset_of(map, "cells");

	if (must_pause_broadcasts(&change)) {
		take(&change, change.broadcasts, 1, ret);
		ret->bytes[0] = present[change.broadcasts] & ~map_find(map, "bcast")->parameter->mask;
		return true;
	}
	/* TI's guide begins with it, since the gauge may shut down until it is right. */
	if (differs(&change, cells))
		return take(&change, cells, 1, ret);
	for (size_t i = 0; i < SMBC_GAUGE_FLASH_SIZE; i++)
		if (differs(&change, i) && !comes_last(&change, i))
			return take(&change, i, size_from(&change, i), ret);
	/* The switches and the charger get to work only once the limits and the charge table are whole. */
	if (differs(&change, change.switches))
		return take(&change, change.switches, 1, ret);
	return differs(&change, change.broadcasts) && take(&change, change.broadcasts, 1, ret);
}
