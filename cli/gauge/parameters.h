/* The settings in a gauge's data flash that have a name. A map says where one firmware keeps them. */
#pragma once

#include <smbcharger/quantity.h>

#include "util/macros.h"

#define GAUGE_MAX_PARAMETERS 96

enum parameter_kind {
	PARAMETER_NUMBER,      /* stored in steps of its unit */
	PARAMETER_TEMPERATURE, /* one byte of degrees Celsius, or two of 0.1 K */
	PARAMETER_HYSTERESIS,  /* likewise, but a difference */
	PARAMETER_BITS,        /* a part of the first byte */
	PARAMETER_BYTE,        /* shown in hex */
};

struct parameter {
	const char *name;
	const char *description;
	enum parameter_kind kind;
	enum smbc_unit unit;
	int64_t min, max;
	int step;            /* of a number; 0 for 1 */
	uint8_t mask;        /* of bits, whose lowest value is min */
	const char *choices; /* the words for those, with spaces between */
	bool of_broadcasts;  /* only `gauge broadcast` writes it, which knows the order */
	const char *caution; /* shown before a change */
};

/* A parameter where a firmware keeps it. */
struct mapped {
	const struct parameter *parameter;
	unsigned address;
	size_t size;
	bool is_signed;
};

/* Ends with a NULL name. */
extern const struct parameter gauge_parameters[];

/* In any letter case, and with dashes for underscores. */
const struct parameter *parameter_find(const char *name);
const char *parameter_nearest_name(const char *typed); /* NULL if none is close */

/* Values are in the parameter's unit, and flash holds all of the data flash. */
int64_t mapped_read(const struct mapped *mapped, const uint8_t *flash);
void mapped_write(const struct mapped *mapped, int64_t value, uint8_t *flash);
bool parameter_allows(const struct parameter *parameter, int64_t value);

/* Returns false with the cause in why. */
bool mapped_parse(const struct mapped *mapped, const char *text, int64_t *ret, char *why, size_t why_size);

/* As `gauge set` takes it. */
#define PARAMETER_TEXT(parameter, value) \
	parameter_format(parameter, value, (char[SMBC_QUANTITY_TEXT_SIZE]){ 0 })
const char *parameter_format(const struct parameter *parameter, int64_t value, char *buffer);

/* What it may be, in words. */
#define PARAMETER_RANGE(mapped) mapped_range(mapped, (char[2 * SMBC_QUANTITY_TEXT_SIZE + 8]){ 0 })
const char *mapped_range(const struct mapped *mapped, char *buffer);
