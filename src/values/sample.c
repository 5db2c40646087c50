#include "values/sample.h"

#include <string.h>

static bool is_reading(enum smbc_reading reading)
{
	return (size_t)reading < smbc_reading_count();
}

int smbc_sample_new(struct smbc_sample **ret)
{
	struct smbc_sample *sample = calloc(1, sizeof(*sample));

	if (!sample)
		return -ENOMEM;
	*ret = sample;
	return 0;
}

void smbc_sample_free(struct smbc_sample *sample)
{
	free(sample);
}

void smbc_sample_clear(struct smbc_sample *sample)
{
	memset(sample->times_us, 0, sizeof(sample->times_us));
	memset(sample->offered, 0, sizeof(sample->offered));
	sample->flag_count = 0;
	sample->text_count = 0;
}

void smbc_sample_copy(struct smbc_sample *to, const struct smbc_sample *from)
{
	if (to != from)
		*to = *from;
}

int64_t smbc_sample_time_us(const struct smbc_sample *sample, enum smbc_reading reading)
{
	return is_reading(reading) ? sample->times_us[reading] : 0;
}

int smbc_sample_get(const struct smbc_sample *sample, enum smbc_reading reading, int64_t *ret)
{
	if (!smbc_sample_time_us(sample, reading))
		return -ENODATA;
	*ret = smbc_reading_unit(reading) == SMBC_UNIT_TEXT ? 0 : sample->values[reading];
	return 0;
}

const char *smbc_sample_text(const struct smbc_sample *sample, enum smbc_reading reading)
{
	if (!smbc_sample_time_us(sample, reading) || smbc_reading_unit(reading) != SMBC_UNIT_TEXT)
		return NULL;
	return sample->texts[sample->values[reading]];
}

bool smbc_sample_offers(const struct smbc_sample *sample, enum smbc_reading reading)
{
	return is_reading(reading) && sample->offered[reading];
}

const struct smbc_flag *smbc_sample_flag_at(const struct smbc_sample *sample, size_t index)
{
	return index < sample->flag_count ? sample->flags[index] : NULL;
}

void sample_set(struct smbc_sample *sample, enum smbc_reading reading, int64_t value, int64_t time_us)
{
	sample->offered[reading] = true;
	sample->values[reading] = value;
	sample->times_us[reading] = time_us;
}

void sample_set_text(struct smbc_sample *sample, enum smbc_reading reading, const char *text, int64_t time_us)
{
	sample_set(sample, reading, 0, 0);
	if (!time_us || !*text || sample->text_count == SAMPLE_MAX_TEXTS)
		return;

	char *copy = sample->texts[sample->text_count];
	size_t length = strnlen(text, SAMPLE_TEXT_SIZE - 1);
	memcpy(copy, text, length);
	copy[length] = '\0';
	sample_set(sample, reading, (int64_t)sample->text_count++, time_us);
}

void sample_add_flag(struct smbc_sample *sample, const struct smbc_flag *flag)
{
	if (sample->flag_count < SAMPLE_MAX_FLAGS)
		sample->flags[sample->flag_count++] = flag;
}

void sample_add_flags(struct smbc_sample *sample, const struct flag_bits *table, size_t count, uint32_t bits)
{
	for (size_t i = 0; i < count; i++)
		if (bits & table[i].mask)
			sample_add_flag(sample, &table[i].flag);
}
