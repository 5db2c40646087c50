/* What a TI gauge tells of its learning. */
#include "batteries/ti/ti.h"

#define LEARNED_PERIOD_US (55 * USEC_PER_SEC)
#define LEARNING_PERIOD_US (5 * USEC_PER_SEC)

static const struct {
	enum ti_command command;
	enum smbc_reading reading;
	size_t offset, size;
} facts[TI_FACT_COUNT] = {
	[TI_FACT_CHEMISTRY] = { TI_CHEMISTRY_ID, SMBC_READING_CHEMISTRY_ID, 0, 2 },
	[TI_FACT_UPDATE] = { TI_LEARNING, SMBC_READING_UPDATE_STATUS, 1, 1 },
	[TI_FACT_GAUGING] = { TI_GAUGING, SMBC_READING_GAUGING_STATUS, 0, 3 },
};

static int read_fact(const struct ti_link *link, enum ti_fact which)
{
	struct register_state *state = &link->pack->facts[which];
	uint8_t answer[TI_DATA_SIZE];
	int r = ti_ask(link, facts[which].command, facts[which].offset + facts[which].size, answer);

	*state = (struct register_state){ .known = r >= 0, .time_us = os_now_us() };
	for (size_t i = 0; r >= 0 && i < facts[which].size; i++)
		state->value |= answer[facts[which].offset + i] << 8 * i;
	return r;
}

static bool is_learning(const struct ti_pack *pack)
{
	int32_t status = pack->facts[TI_FACT_UPDATE].value;

	return status & SMBC_GAUGE_GAUGING_ON && !(status & SMBC_GAUGE_RESISTANCE_LEARNED);
}

/* None of this tells the reserve, so a slow bus is spared it. */
int ti_poll_learning(const struct ti_link *link)
{
	struct ti_pack *pack = link->pack;

	if (link->device->bus->slow || os_now_us() < pack->facts_due_us)
		return 0;
	for (enum ti_fact i = 0; i < TI_FACT_COUNT; i++) {
		int r = i == TI_FACT_CHEMISTRY && pack->facts[i].known ? 0 : read_fact(link, i);

		if (r < 0 && !ti_is_refusal(r))
			return r;
	}
	pack->facts_due_us = os_now_us() + (is_learning(pack) ? LEARNING_PERIOD_US : LEARNED_PERIOD_US);
	return 0;
}

void ti_decode_learning(const struct ti_pack *pack, struct smbc_sample *sample)
{
	for (enum ti_fact i = 0; i < TI_FACT_COUNT; i++)
		sample_set(sample, facts[i].reading, pack->facts[i].value, time_of(&pack->facts[i]));
}
