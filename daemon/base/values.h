/* Numbers that may be unknown, and text in fixed fields. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include <smbcharger/smbcharger.h>

#include "util/macros.h"

#define UNKNOWN INT64_MIN
#define MESSAGE_SIZE 384
#define UJ_PER_MWH INT64_C(3600000)

/* Gauges show a few tens of milliamperes at rest. */
#define DISCHARGING_BELOW_MA (-50)
#define CHARGING_FROM_MA 10

#define SET_TEXT(field, ...) snprintf(field, sizeof(field), __VA_ARGS__)

static inline bool known(int64_t value)
{
	return value != UNKNOWN;
}

static inline bool known_below(int64_t value, int64_t limit)
{
	return known(value) && value < limit;
}

static inline int64_t reading(const struct smbc_sample *sample, enum smbc_reading which)
{
	int64_t value;

	return smbc_sample_get(sample, which, &value) < 0 ? UNKNOWN : value;
}

static inline bool has_status(const struct smbc_sample *battery, int64_t mask)
{
	int64_t status = reading(battery, SMBC_READING_BATTERY_STATUS);

	return known(status) && (status & mask) != 0;
}

static inline bool has_flag(const struct smbc_sample *sample, const char *id)
{
	const struct smbc_flag *flag;

	for (size_t i = 0; (flag = smbc_sample_flag_at(sample, i)); i++)
		if (strcmp(flag->id, id) == 0)
			return true;
	return false;
}

static inline bool same_quantity(const struct smbc_quantity *a, const struct smbc_quantity *b)
{
	return a->unit == b->unit && a->value == b->value;
}
