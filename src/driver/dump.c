#include "driver/dump.h"

#define SILENT_AFTER 4

/* Returns its size. */
static int read_item(struct device *device, struct dump_item *item)
{
	enum dump_format format = item->spec.format;

	if (format == DUMP_CLEARED_BY_READING)
		return -EOPNOTSUPP;
	if (format == DUMP_TEXT || format == DUMP_DATA)
		return device_read_block(device, item->spec.command, TRANSFER_TRIES, item->bytes);

	int value = format == DUMP_BYTE
			    ? device_read(device, TRANSFER_READ_BYTE, item->spec.command, TRANSFER_TRIES)
			    : device_read_word(device, item->spec.command, TRANSFER_TRIES);
	if (value < 0)
		return value;
	item->bytes[0] = value & 0xff;
	item->bytes[1] = value >> 8;
	return format == DUMP_BYTE ? 1 : 2;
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
