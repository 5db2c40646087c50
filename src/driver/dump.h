/* The registers that a dump lists. Write-only and undocumented ones are not among them. */
#pragma once

#include "bus/device.h"

#define DUMP_MAX_ITEMS 128

enum dump_format {
	DUMP_BITS,
	DUMP_BYTE, /* bits too */
	DUMP_NUMBER,
	DUMP_SIGNED,
	DUMP_DECIKELVIN,
	DUMP_DECICELSIUS,
	DUMP_DATE,
	DUMP_TEXT, /* a block, as is the next */
	DUMP_DATA,
	DUMP_CLEARED_BY_READING, /* never read */
};

/* A list ends with an entry that has no name. */
struct dump_register {
	uint8_t command;
	const char *name;
	enum dump_format format;
	const char *unit;
};

/* clang-format off */
#define MAP_BITS(command, name) { command, name, DUMP_BITS, NULL }
#define MAP_NUMBER(command, name, unit) { command, name, DUMP_NUMBER, unit }
#define MAP_CURRENT(command, name) { command, name, DUMP_SIGNED, "mA" }
#define MAP_AS(format, command, name) { command, name, DUMP_##format, NULL }
/* clang-format on */

/* In mAh or 10 mWh by BatteryMode; the readings have it resolved. */
#define MAP_CAPACITY(command, name) MAP_NUMBER(command, name, NULL)

struct dump_item {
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
	struct dump_item items[DUMP_MAX_ITEMS];
	size_t count;
	bool at_battery; /* the charger is done */
	char trouble[ERROR_SIZE];
};

/* Works on a copy of the device, so that what the polling remembers of it stays. */
int dump_read_map(struct dump *dump, struct device device, const struct dump_register *map);
