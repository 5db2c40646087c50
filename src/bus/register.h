/* Registers that are polled: how often each is read, when it is distrusted, and what a refusal means. */
#pragma once

#include "bus/device.h"
#include "values/sample.h"

enum register_trait {
	REGISTER_SLOW = 1 << 0,  /* may be a minute old */
	REGISTER_FIXED = 1 << 1, /* read until it has answered once */
	REGISTER_SIGNED = 1 << 2,
	REGISTER_FULL_RANGE = 1 << 3, /* 0xFFFF is a value like any other, as it is for signed ones */
	REGISTER_OPTIONAL = 1 << 4,   /* nobody misses it */
	REGISTER_MEASURED = 1 << 5,   /* it wanders a little even at rest */
	REGISTER_VITAL = 1 << 6,      /* it tells how much a pack has left, so no haste leaves it out */
	REGISTER_DETAIL = 1 << 7, /* no decision needs it, so in haste even the first read leaves it out */
};

#define NO_READING SAMPLE_MAX_READINGS

struct register_spec {
	uint8_t command;
	uint8_t traits;
	int32_t min, max;          /* what is possible; both 0 for anything */
	enum smbc_reading reading; /* what registers_decode() makes of it */
};

/* All zeros is a register that was never read. */
struct register_state {
	int32_t value; /* the last one accepted, also while it is not known */
	bool seen;
	bool known;
	uint8_t failures; /* polls in a row */
	int64_t time_us;
	int64_t due_us;
	int64_t failing_since_us;
};

/*
 * Reads a word if it is due. Returns 1 if it was answered, and 0 if it was not due or the device refuses just
 * this register. Fails when the device has fallen silent.
 */
int register_poll(struct device *device, const struct register_spec *spec, struct register_state *state);

/* Reads a word at once, and makes it state->value when it can be believed. Leaves the schedule alone. */
int register_read(struct device *device, const struct register_spec *spec, struct register_state *state,
		  unsigned tries);

/* The two halves of register_poll(), for what is not a word: how many tries are due, and their outcome. */
unsigned register_tries_due(const struct register_state *state);
int register_settle(struct device *device, const struct register_spec *spec, struct register_state *state,
		    int result);

/* Puts each word of a table that names a reading into the sample, as it stands. */
void registers_decode(const struct register_spec *specs, const struct register_state *states, size_t count,
		      struct smbc_sample *sample);

/* Makes the slow registers of a table due now. */
void registers_expire(const struct register_spec *specs, struct register_state *states, size_t count);

/* Whether the device keeps refusing a register of the table that matters. */
bool registers_missing(const struct register_spec *specs, const struct register_state *states, size_t count);

bool register_is_possible(const struct register_spec *spec, int32_t value);

/* The time to give a reading that comes from this register. */
static inline int64_t time_of(const struct register_state *state)
{
	return state->known ? state->time_us : 0;
}
