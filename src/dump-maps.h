/* The registers that a dump lists. Write-only and undocumented ones are not among them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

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

/* Both give NULL for a chip that has nothing to read. A gauge may have a second list, or else NULL. */
const struct dump_register *dump_charger_map(const char *model);
const struct dump_register *dump_gauge_map(const char *gauge, size_t part);

/* Describes a word of the PRX's table; the name goes into the buffer. */
struct dump_register dump_prx_word(uint8_t offset, char *name, size_t size);
