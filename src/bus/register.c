#include "bus/register.h"

#include "bus/vote.h"

/* With a poll every 5 s, no value gets older than a minute. */
#define SLOW_PERIOD_US (55 * USEC_PER_SEC)
#define SLOW_SLOTS 11

#define LONGEST_PAUSE_US USEC_PER_MINUTE
#define LONGEST_SLOW_PAUSE_US (10 * USEC_PER_MINUTE)
#define FAILURES_UNTIL_MISSING 2

bool register_is_possible(const struct register_spec *spec, int32_t value)
{
	return spec->min == spec->max || (value >= spec->min && value <= spec->max);
}

/* PEC does not vouch for these: a gauge that is busy may give them, and an undriven bus can match its PEC. */
static bool is_odd(const struct register_spec *spec, int32_t value)
{
	return (uint16_t)value == WORD_UNDRIVEN || !register_is_possible(spec, value);
}

int register_read(struct device *device, const struct register_spec *spec, struct register_state *state,
		  unsigned tries)
{
	struct vote vote = { .measured = spec->traits & REGISTER_MEASURED, .last = state->value };

	while (vote_is_open(&vote)) {
		int word = device_read_word(device, spec->command, vote.count ? TRANSFER_TRIES : tries);

		if (word < 0)
			return word;

		int32_t value = spec->traits & REGISTER_SIGNED ? (int16_t)word : word;
		bool odd = is_odd(spec, value);

		/* An odd value is never a mere drift from the last. */
		vote.has_last = state->seen && (!odd || value == state->value);
		if ((device_checks_pec(device) && !odd) || vote_cast(&vote, device->bus, value)) {
			state->value = value;
			return 0;
		}
	}
	return -EBADMSG;
}

unsigned register_tries_due(const struct register_state *state)
{
	if (state->due_us > 0 && os_now_us() < state->due_us)
		return 0;
	return state->failures >= FAILURES_UNTIL_MISSING ? 1 : TRANSFER_TRIES;
}

static void note_answer(const struct register_spec *spec, struct register_state *state)
{
	state->time_us = os_now_us();
	state->due_us = 0;
	if (spec->traits & REGISTER_FIXED)
		state->due_us = INT64_MAX;
	else if (spec->traits & REGISTER_SLOW && state->seen)
		state->due_us = state->time_us + SLOW_PERIOD_US;
	else if (spec->traits &
		 REGISTER_SLOW) /* the first period differs, which spreads them over the polls */
		state->due_us =
			state->time_us + SLOW_PERIOD_US / SLOW_SLOTS * (1 + spec->command % SLOW_SLOTS);

	state->seen = true;
	state->known = state->value != WORD_UNDRIVEN || spec->traits & REGISTER_FULL_RANGE;
	state->failures = 0;
}

/* The pause is as long as the refusal has lasted, so a short one is soon over and a lasting one is cheap. */
static void note_refusal(const struct register_spec *spec, struct register_state *state)
{
	int64_t now = os_now_us();
	bool slow = spec->traits & (REGISTER_SLOW | REGISTER_FIXED);

	if (state->failures == 0)
		state->failing_since_us = now;
	state->failures = min64(state->failures + 1, FAILURES_UNTIL_MISSING);
	state->due_us =
		now + min64(now - state->failing_since_us, slow ? LONGEST_SLOW_PAUSE_US : LONGEST_PAUSE_US);
}

int register_settle(struct device *device, const struct register_spec *spec, struct register_state *state,
		    int result)
{
	if (result >= 0) {
		note_answer(spec, state);
		return 1;
	}

	state->known = false;
	if (!is_wire_error(result))
		return result;
	if (state->failures < FAILURES_UNTIL_MISSING) {
		int r = device_answers_other(device, spec->command);

		if (r < 0)
			return r;
	}
	note_refusal(spec, state);
	return 0;
}

int register_poll(struct device *device, const struct register_spec *spec, struct register_state *state)
{
	unsigned tries = register_tries_due(state);

	return tries ? register_settle(device, spec, state, register_read(device, spec, state, tries)) : 0;
}

void registers_decode(const struct register_spec *specs, const struct register_state *states, size_t count,
		      struct smbc_sample *sample)
{
	for (size_t i = 0; i < count; i++)
		if (specs[i].reading != NO_READING)
			sample_set(sample, specs[i].reading, states[i].value, time_of(&states[i]));
}

void registers_expire(const struct register_spec *specs, struct register_state *states, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (specs[i].traits & REGISTER_SLOW && states[i].failures == 0)
			states[i].due_us = 0;
}

bool registers_missing(const struct register_spec *specs, const struct register_state *states, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (states[i].failures >= FAILURES_UNTIL_MISSING && !(specs[i].traits & REGISTER_OPTIONAL))
			return true;
	return false;
}
