#include "device/blink.h"

#include <stdlib.h>

/* For a datasheet that gives no rate: anything from 0.25 Hz to 5 Hz is flashing. */
#define UNKNOWN_RATE_LONGEST_US (2 * USEC_PER_SEC)
#define UNKNOWN_RATE_SHORTEST_US (100 * USEC_PER_MS)

/* No datasheet gives a tolerance. The closest patterns have periods of 400 ms and 500 ms. */
#define TOLERANCE_DIVISOR 5

/* A change from one pattern to another spoils this many edges. */
#define MOST_MISFITS (2 * BLINK_PHASES)

#define FOREACH_STATE(pin, name) \
	for (const struct smbc_pin_state *const *at = (pin)->kind->states, *(name); ((name) = *at); at++)

static int64_t longest_phase_us(const struct smbc_pin_state *state, bool active)
{
	if (!state->period_ms)
		return UNKNOWN_RATE_LONGEST_US;
	if (!state->active_ms)
		return state->period_ms * USEC_PER_MS;
	return (active ? state->active_ms : state->period_ms - state->active_ms) * USEC_PER_MS;
}

static int64_t shortest_phase_us(const struct smbc_pin_state *state)
{
	if (!state->period_ms)
		return UNKNOWN_RATE_SHORTEST_US;
	if (!state->active_ms)
		return state->period_ms * USEC_PER_MS / 4;
	return min64(longest_phase_us(state, true), longest_phase_us(state, false));
}

void blink_init(struct blink *blink, const struct pin_config *pin, bool active, int64_t now_us)
{
	*blink = (struct blink){ .pin = pin, .shortest_us = INT64_MAX, .active = active, .since_us = now_us };
	FOREACH_STATE(pin, state) {
		if (state->shape != SMBC_SHAPE_BLINKING || !pin_has_state(pin, state))
			continue;
		for (int level = 0; level < 2; level++)
			blink->steady_after_us[level] =
				max64(blink->steady_after_us[level], longest_phase_us(state, level) * 5 / 4);
		blink->shortest_us = min64(blink->shortest_us, shortest_phase_us(state));
	}
	blink_note(blink, active, now_us);
}

/* How far the last two periods are from the state's; INT64_MAX if too far. */
static int64_t distance_us(const struct blink *blink, const struct smbc_pin_state *state)
{
	int64_t period_us = state->period_ms * USEC_PER_MS, sum_us = 0;

	for (size_t i = 0; i < BLINK_PHASES && period_us; i += 2) {
		int64_t active_us = blink->phases_us[i + blink->active];
		int64_t period_off_us = llabs(blink->phases_us[i] + blink->phases_us[i + 1] - period_us);
		int64_t active_off_us =
			state->active_ms ? llabs(active_us - state->active_ms * USEC_PER_MS) : 0;

		if (max64(period_off_us, active_off_us) > period_us / TOLERANCE_DIVISOR)
			return INT64_MAX;
		sum_us += period_off_us + active_off_us;
	}
	return sum_us;
}

static void find_pattern(struct blink *blink)
{
	const struct smbc_pin_state *best = NULL;
	int64_t best_us = INT64_MAX;

	FOREACH_STATE(blink->pin, state) {
		if (state->shape == SMBC_SHAPE_BLINKING && pin_has_state(blink->pin, state) &&
		    distance_us(blink, state) < best_us) {
			best = state;
			best_us = distance_us(blink, state);
		}
	}
	blink->misfits = best ? 0 : blink->misfits + (blink->misfits < MOST_MISFITS);
	if (!best && blink->misfits < MOST_MISFITS)
		return;
	blink->state = best;
	blink->blinking = true;
}

static void settle(struct blink *blink, int64_t now_us)
{
	if (now_us < blink_due_us(blink))
		return;
	blink->steady = true;
	blink->blinking = false;
	blink->edges = blink->misfits = 0;
	FOREACH_STATE(blink->pin, state)
		if (state->shape == (blink->active ? SMBC_SHAPE_ACTIVE : SMBC_SHAPE_INACTIVE) &&
		    pin_has_state(blink->pin, state))
			blink->state = state;
}

void blink_note(struct blink *blink, bool active, int64_t when_us)
{
	when_us = max64(when_us, blink->since_us);
	settle(blink, when_us);
	if (active == blink->active)
		return;

	memmove(&blink->phases_us[1], blink->phases_us, (BLINK_PHASES - 1) * sizeof(int64_t));
	blink->phases_us[0] = when_us - blink->since_us;
	blink->active = active;
	blink->since_us = when_us;
	blink->steady = false;
	/* The phase before the first edge is no part of a pattern. */
	if (blink->edges < BLINK_PHASES)
		blink->edges++;
	else
		find_pattern(blink);
	settle(blink, when_us);
}

int64_t blink_due_us(const struct blink *blink)
{
	return blink->steady ? INT64_MAX : blink->since_us + blink->steady_after_us[blink->active];
}
