/* Reads a charger's and its pack's registers as they are. Nothing here writes. */
#include <smbcharger/inspect.h>

#include <stdio.h>
#include <string.h>

#include "charger.h"
#include "chargers/pmm35/pmm35.h"
#include "chargers/prx/prx.h"
#include "dump-maps.h"
#include "util/text.h"

#define MAX_ITEMS (PRX_TABLE_SIZE / 2)
#define SILENT_AFTER 4

struct item {
	struct dump_register spec;
	char name[48];
	bool of_battery;
	bool high_first;
	uint8_t address;
	int size; /* negative when it was not answered or read */
	uint8_t bytes[BLOCK_MAX];
};

/* Kept until the multiplexer has been seen to be on the right channel all along. */
struct dump {
	struct item items[MAX_ITEMS];
	size_t count;
	char trouble[ERROR_SIZE];
};

static int read_item(struct device *device, struct item *item)
{
	struct transfer byte = { .kind = TRANSFER_READ_BYTE,
				 .address = device->address,
				 .command = item->spec.command };
	uint16_t word = 0;
	int r;

	switch (item->spec.format) {
	case DUMP_CLEARED_BY_READING:
		return -EOPNOTSUPP;
	case DUMP_TEXT:
	case DUMP_DATA:
		return device_read_block(device, item->spec.command, TRANSFER_TRIES, item->bytes);
	case DUMP_BYTE:
		r = transfer_run(device->bus, &byte, TRANSFER_TRIES);
		item->bytes[0] = byte.value;
		return r < 0 ? r : 1;
	default:
		r = device_read_word(device, item->spec.command, TRANSFER_TRIES, &word);
		item->bytes[0] = word & 0xff;
		item->bytes[1] = word >> 8;
		return r < 0 ? r : 2;
	}
}

/* Works on a copy of the device, so that what the polling remembers of it stays. */
static int read_map(struct dump *dump, struct device device, const struct dump_register *map, bool of_battery,
		    const struct device *extended)
{
	size_t first = dump->count;
	bool answered = first > 0 && dump->items[first - 1].of_battery == of_battery;

	for (; map && map->name && dump->count < MAX_ITEMS; map++) {
		struct item *item = &dump->items[dump->count];

		if (extended && pmm35_is_extended_command(map->command))
			device = *extended;
		if (!device.address)
			break;
		*item = (struct item){ .spec = *map, .of_battery = of_battery, .address = device.address };
		item->size = read_item(&device, item);
		if (item->size < 0 && !is_wire_error(item->size) && item->size != -EOPNOTSUPP)
			return item->size;
		answered |= item->size >= 0;
		if (++dump->count - first == SILENT_AFTER && !answered) {
			dump->count = first;
			return -ENXIO;
		}
	}
	return 0;
}

static int read_prx(struct smbc_charger *charger, struct dump *dump)
{
	const struct prx *prx = charger->state;
	int r = prx_load(charger);

	for (size_t offset = 0; r >= 0 && offset < PRX_TABLE_SIZE; offset += 2) {
		struct item *item = &dump->items[dump->count++];

		*item = (struct item){ .high_first = true, .address = charger->device.address, .size = 2 };
		item->spec = dump_prx_word(offset, item->name, sizeof(item->name));
		memcpy(item->bytes, prx->table + offset, 2);
	}
	return r;
}

static int read_charger(struct smbc_charger *charger, struct dump *dump)
{
	const struct dump_register *map = dump_charger_map(charger->model->name);
	struct device device = charger->device;
	int r;

	if (!map && charger->model != &model_prx)
		return 0;
	/* Another chip's register of the same number may be one that reading clears. */
	r = charger_ensure_identified(charger);
	if (r < 0)
		return r;
	if (!map)
		return read_prx(charger, dump);
	if (charger->model == &model_pmm35)
		return read_map(dump, charger->device, map, false,
				&((struct pmm35 *)charger->state)->extended);
	/* A BQ25710 may be set to take PEC, but adds none, so only what a chip has proved is checked. */
	device.pec_mode = PEC_AUTO;
	return read_map(dump, device, map, false, NULL);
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

static int read_all(struct smbc_charger *charger, void *context)
{
	struct dump *dump = context;
	int r;

	dump->count = 0;
	dump->trouble[0] = '\0';
	r = keep_trouble(charger, dump, read_charger(charger, dump));
	for (size_t part = 0; r >= 0 && charger->gauge && dump_gauge_map(charger->gauge->name, part); part++)
		r = read_map(dump, charger->battery.device, dump_gauge_map(charger->gauge->name, part), true,
			     NULL);
	return keep_trouble(charger, dump, r);
}

static const char *decode_text(const struct item *item, char *buffer, size_t size)
{
	char text[BLOCK_MAX + 1] = "";

	memcpy(text, item->bytes, item->size);
	return text_printable(text, buffer, size);
}

static const char *decode(const struct item *item, char *buffer, size_t size)
{
	unsigned word = item->bytes[item->high_first] | item->bytes[!item->high_first] << 8;
	const char *unit = item->spec.unit ? item->spec.unit : "";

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
		return decode_text(item, buffer, size);
	default:
		return NULL;
	}
}

static void hand_over(const struct item *item, smbc_register_handler handler, void *userdata)
{
	enum dump_format format = item->spec.format;
	struct smbc_register out = {
		.of_battery = item->of_battery,
		.address = item->address,
		.command = item->spec.command,
		.name = item->spec.name,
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
	CLEANUP(freep) struct dump *dump = calloc(1, sizeof(*dump));
	int r = dump ? charger_run_on_pack(charger, read_all, dump)
		     : charger_fail(charger, -ENOMEM, "out of memory");

	if (r < 0 || !dump)
		return r;
	for (size_t i = 0; i < dump->count; i++)
		hand_over(&dump->items[i], handler, userdata);
	return dump->trouble[0] ? charger_fail(charger, 1, "%s", dump->trouble) : 0;
}
