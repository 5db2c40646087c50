/* How drivers fill a sample. */
#pragma once

#include <smbcharger/sample.h>

#include <errno.h>

#include "util/macros.h"

/* Room for the table of readings, which is checked against it. */
#define SAMPLE_MAX_READINGS 104
#define SAMPLE_MAX_FLAGS 48
#define SAMPLE_MAX_TEXTS 8
#define SAMPLE_TEXT_SIZE (4 * 32 + 1) /* an SMBus block with every byte escaped */

struct smbc_sample {
	int64_t times_us[SAMPLE_MAX_READINGS]; /* 0 for an unknown reading */
	int64_t values[SAMPLE_MAX_READINGS];   /* of a text, its place in texts */
	bool offered[SAMPLE_MAX_READINGS];
	size_t flag_count;
	size_t text_count;
	const struct smbc_flag *flags[SAMPLE_MAX_FLAGS];
	char texts[SAMPLE_MAX_TEXTS][SAMPLE_TEXT_SIZE];
};

/* A flag that is set while any bit of the mask is. */
struct flag_bits {
	uint32_t mask;
	struct smbc_flag flag;
};

/* Both offer the reading. A time of 0 leaves it unknown. */
void sample_set(struct smbc_sample *sample, enum smbc_reading reading, int64_t value, int64_t time_us);
void sample_set_text(struct smbc_sample *sample, enum smbc_reading reading, const char *text,
		     int64_t time_us);

void sample_add_flag(struct smbc_sample *sample, const struct smbc_flag *flag);
void sample_add_flags(struct smbc_sample *sample, const struct flag_bits *table, size_t count, uint32_t bits);

static inline bool within(int64_t value, int64_t min, int64_t max)
{
	return value >= min && value <= max;
}

static inline int64_t sample_value_or(const struct smbc_sample *sample, enum smbc_reading reading,
				      int64_t if_unknown)
{
	smbc_sample_get(sample, reading, &if_unknown);
	return if_unknown;
}
