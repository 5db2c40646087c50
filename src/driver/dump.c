#include "driver/dump.h"

#define SILENT_AFTER 4

static int read_item(struct device *device, struct dump_item *item)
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

int dump_read_map(struct dump *dump, struct device device, const struct dump_register *map)
{
	size_t first = dump->count;
	bool answered = first > 0 && dump->items[first - 1].of_battery == dump->at_battery;

	for (; device.address && map && map->name && dump->count < DUMP_MAX_ITEMS; map++) {
		struct dump_item *item = &dump->items[dump->count];

		*item = (struct dump_item){ .spec = *map,
					    .of_battery = dump->at_battery,
					    .address = device.address };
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
