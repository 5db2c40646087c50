/* How detect tells a PRX, and what a dump lists of it. */
#include <stdio.h>
#include <string.h>

#include "batteries/sbs/sbs.h"
#include "chargers/prx/prx.h"

_Static_assert(PRX_TABLE_SIZE / 2 <= DUMP_MAX_ITEMS, "a dump holds the whole table");

static const struct dump_register prx_smart_words[SMART_BLOCK_SIZE / 2] = {
	MAP_NUMBER(0, "voltage", "mV"),           MAP_CURRENT(0, "current"),
	MAP_AS(DECIKELVIN, 0, "temperature"),     MAP_NUMBER(0, "charge", "%"),
	MAP_NUMBER(0, "absolute charge", "%"),    MAP_CAPACITY(0, "design capacity"),
	MAP_CAPACITY(0, "full capacity"),         MAP_BITS(0, "status"),
	MAP_NUMBER(0, "requested current", "mA"), MAP_NUMBER(0, "requested voltage", "mV"),
};

static const struct dump_register prx_bay_words[BAY_BLOCK_SIZE / 2] = {
	[BAY_ERRORS / 2] = MAP_BITS(0, "errors and state"),
	[BAY_VOLTAGE / 2] = MAP_NUMBER(0, "voltage", "counts"),
	[BAY_CHARGE_CURRENT / 2] = MAP_NUMBER(0, "charge current", "counts"),
	[BAY_LOAD_CURRENT / 2] = MAP_NUMBER(0, "load current", "counts"),
	[BAY_TEMPERATURE / 2] = MAP_NUMBER(0, "temperature", "counts"),
};

/* The name goes into the buffer. */
static struct dump_register describe(uint8_t offset, char *name, size_t size)
{
	struct dump_register word = MAP_BITS(0, NULL);

	snprintf(name, size, "other");
	if (offset < BUS_VOLTAGE) {
		word = prx_smart_words[offset % SMART_BLOCK_SIZE / 2];
		snprintf(name, size, "pack %d %s", offset / SMART_BLOCK_SIZE + 1, word.name);
	} else if (offset < BAY_BLOCKS) {
		word = (struct dump_register)MAP_NUMBER(0, NULL, "counts");
		snprintf(name, size, "input %s", offset == BUS_VOLTAGE ? "voltage" : "current");
	} else if (offset < prx_bay(PRX_BAYS)) {
		word = prx_bay_words[(offset - BAY_BLOCKS) % BAY_BLOCK_SIZE / 2];
		snprintf(name, size, "bay %d %s", (offset - BAY_BLOCKS) / BAY_BLOCK_SIZE + 1,
			 word.name ? word.name : "other");
	}
	for (size_t i = 0; offset >= WRITABLE && i < PRX_SETTING_COUNT; i++) {
		if (prx_settings[i].id != offset)
			continue;
		word.format = DUMP_NUMBER;
		snprintf(name, size, "%s", prx_settings[i].name);
	}
	word.command = offset;
	word.name = name;
	return word;
}

int prx_dump(struct smbc_charger *charger, struct dump *dump)
{
	const struct prx *prx = charger->state;
	int r = prx_load(charger);

	for (size_t offset = 0; r >= 0 && offset < PRX_TABLE_SIZE; offset += 2) {
		struct dump_item *item = &dump->items[dump->count++];

		*item = (struct dump_item){ .high_first = true,
					    .address = charger->device.address,
					    .size = 2 };
		item->spec = describe(offset, item->name, sizeof(item->name));
		memcpy(item->bytes, prx->table + offset, 2);
	}
	return r;
}

/* A PRX read as a battery gives believable nonsense, so it may show two signs of one. */
bool prx_fits(struct look *look, const struct smbc_model *model)
{
	int first = within(sbs_count_signs(look), 0, 2) ? look_word(look, WRITABLE) : -ENXIO;

	if (first < 0)
		return false;

	int second = look_word(look, MAINS_THRESHOLD);
	int third = look_word(look, OUTPUT_VOLTAGE);
	/* A battery that does not refuse these gives one word for them all. */
	return second >= 0 && third >= 0 && (first != second || second != third) &&
	       look_found(look, SMBC_CONFIDENCE_LIKELY,
			  "It does not answer as a battery does, and has a table that goes on to 0xf2.");
}
