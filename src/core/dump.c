/* Reads a charger's and its pack's registers as they are. Nothing here writes, but to select a pack. */
#include <smbcharger/inspect.h>

#include <stdio.h>
#include <string.h>

#include "core/charger.h"
#include "util/text.h"

static int read_charger(struct smbc_charger *charger, struct dump *dump)
{
	const struct smbc_model *model = charger->model;
	struct device device = charger->device;

	if (!model->map && !model->dump)
		return 0;

	/* Another chip's register of the same number may be one that reading clears. */
	int r = charger_ensure_identified(charger);
	if (r < 0)
		return r;
	/* A chip may be set to take PEC but add none, so only what it has proved is checked. */
	device.pec_mode = PEC_AUTO;
	return model->dump ? model->dump(charger, dump) : dump_read_map(dump, device, model->map);
}

/* A report of a fault is still worth having when one of the devices is the fault. */
static int keep_trouble(struct smbc_charger *charger, struct dump *dump, int result)
{
	if (!is_wire_error(result) && result != -EMEDIUMTYPE && result != -EBUSY)
		return result;
	if (!dump->trouble[0])
		memcpy(dump->trouble,
		       charger->error[0] || !charger->bus ? charger->error : charger->bus->error, ERROR_SIZE);
	charger->error[0] = '\0';
	return 0;
}

static int read_chip(struct smbc_charger *charger, void *context)
{
	struct dump *dump = context;

	dump->count = 0;
	dump->at_battery = false;
	dump->trouble[0] = '\0';
	return keep_trouble(charger, dump, read_charger(charger, dump));
}

static int add_pack(struct smbc_charger *charger, struct dump *dump)
{
	int r = 0;

	dump->at_battery = true;
	for (size_t i = 0; r >= 0 && charger->gauge && i < ARRAY_SIZE(charger->gauge->maps); i++)
		r = dump_read_map(dump, charger->battery.device, charger->gauge->maps[i]);
	return keep_trouble(charger, dump, r);
}

static int read_all(struct smbc_charger *charger, void *context)
{
	int r = read_chip(charger, context);

	return r < 0 ? r : add_pack(charger, context);
}

static int read_bay(struct smbc_charger *charger, void *context)
{
	struct dump *dump = context;

	dump->count = 0;
	dump->trouble[0] = '\0';
	return charger->battery.sensed == PRESENCE_ABSENT ? 0 : add_pack(charger, dump);
}

/* The first dump is the selector's own, and one for each bay follows. */
static int read_selector(struct smbc_charger *charger, struct dump *dumps)
{
	int r = keep_trouble(charger, dumps, charger_run(charger, read_chip, dumps));

	for (size_t bay = 0; r >= 0 && dumps->count > 0 && bay < charger->model->bays; bay++) {
		struct dump *dump = &dumps[1 + bay];

		r = charger_run_on_pack(charger, bay, read_bay, dump);
		/* Without the selection confirmed, they may be another pack's. */
		if (r < 0)
			dump->count = 0;
		r = keep_trouble(charger, dump, r);
	}
	return r;
}

static const char *decode(const struct dump_item *item, char *buffer, size_t size)
{
	unsigned word = item->bytes[item->high_first] | item->bytes[!item->high_first] << 8;
	const char *unit = item->spec.unit ? item->spec.unit : "";
	char text[BLOCK_MAX + 1] = "";

	switch (item->spec.format) {
	case DUMP_NUMBER:
	case DUMP_SIGNED:
		snprintf(buffer, size, "%d%s%s", item->spec.format == DUMP_SIGNED ? (int16_t)word : (int)word,
			 *unit ? " " : "", unit);
		return buffer;
	case DUMP_DECIKELVIN:
		snprintf(buffer, size, "%u.%u K", word / 10, word % 10);
		return buffer;
	case DUMP_DECICELSIUS:
		snprintf(buffer, size, "%s%d.%d C", (int16_t)word < 0 ? "-" : "", abs((int16_t)word) / 10,
			 abs((int16_t)word) % 10);
		return buffer;
	case DUMP_DATE:
		snprintf(buffer, size, "%u-%02u-%02u", 1980 + (word >> 9), word >> 5 & 0xf, word & 0x1f);
		return word ? buffer : NULL;
	case DUMP_TEXT:
		return text_printable(memcpy(text, item->bytes, item->size), buffer, size);
	default:
		return NULL;
	}
}

static void hand_over(const struct dump_item *item, size_t bay, smbc_register_handler handler, void *userdata)
{
	enum dump_format format = item->spec.format;
	struct smbc_register out = {
		.of_battery = item->of_battery,
		.address = item->address,
		.command = item->spec.command,
		.name = item->spec.name,
		.bay = bay,
		.type = item->high_first ? SMBC_REGISTER_WORD_HIGH_FIRST : SMBC_REGISTER_WORD,
	};
	char decoded[4 * BLOCK_MAX + 1];

	if (format == DUMP_BYTE || format == DUMP_TEXT || format == DUMP_DATA)
		out.type = format == DUMP_BYTE ? SMBC_REGISTER_BYTE : SMBC_REGISTER_BLOCK;
	if (item->size >= 0) {
		out.bytes = item->bytes;
		out.size = item->size;
		out.decoded = decode(item, decoded, sizeof(decoded));
	} else if (format == DUMP_CLEARED_BY_READING) {
		out.skipped = "reading clears it";
	}
	handler(&out, userdata);
}

int smbc_charger_dump(struct smbc_charger *charger, smbc_register_handler handler, void *userdata)
{
	size_t count = charger->model->select_bay ? 1 + charger->model->bays : 1;
	CLEANUP(freep) struct dump *dumps = calloc(count, sizeof(*dumps));
	const char *trouble = NULL;

	if (!dumps)
		return charger_fail(charger, -ENOMEM, "out of memory");

	int r = count > 1 ? read_selector(charger, dumps) : charger_run_on_pack(charger, 0, read_all, dumps);
	if (r < 0)
		return r;
	for (size_t part = 0; part < count; part++) {
		for (size_t i = 0; i < dumps[part].count; i++)
			hand_over(&dumps[part].items[i], part > 0 ? part - 1 : 0, handler, userdata);
		if (!trouble && dumps[part].trouble[0])
			trouble = dumps[part].trouble;
	}
	return trouble ? charger_fail(charger, 1, "%s", trouble) : 0;
}
