#include "bus/vote.h"

#define NOISE_MEMORY_US (10 * USEC_PER_MINUTE)

/* A measurement at rest wanders by a few counts, and by a small share of its value. */
#define DRIFT_COUNTS 8
#define DRIFT_DIVISOR 256

#define SPREAD 0x100 /* what a restless measurement may move between two reads */

bool bus_is_noisy(const struct smbc_bus *bus)
{
	return bus->noisy_until_us && os_now_us() < bus->noisy_until_us;
}

static bool is_no_news(const struct vote *vote, bool noisy, int32_t answer)
{
	int32_t drift = vote->measured && !noisy ? DRIFT_COUNTS + abs(vote->last) / DRIFT_DIVISOR : 0;

	return vote->has_last && abs(answer - vote->last) <= drift;
}

static unsigned count_within(const struct vote *vote, int32_t answer, int32_t distance)
{
	unsigned count = 0;

	for (unsigned i = 0; i < vote->count; i++)
		count += abs(vote->answers[i] - answer) <= distance;
	return count;
}

bool vote_cast(struct vote *vote, struct smbc_bus *bus, int32_t answer)
{
	int32_t spread = vote->measured ? SPREAD : 0;

	vote->answers[vote->count++] = answer;
	if (count_within(vote, answer, spread) < vote->count)
		bus->noisy_until_us = os_now_us() + NOISE_MEMORY_US;

	bool noisy = bus_is_noisy(bus);
	unsigned needed = noisy ? 3 : 2;

	/* Noise is far likelier to come near a value than to hit it, so near answers need one more. */
	return is_no_news(vote, noisy, answer) || count_within(vote, answer, 0) >= needed ||
	       count_within(vote, answer, spread) > needed;
}
