/*
 * Without PEC any answer may be noise, so news is read again until enough answers agree: two, or three on a
 * bus that has lately given answers that disagree.
 */
#pragma once

#include "bus/bus.h"

#define VOTE_MAX_READS 12

/* The answers to one question. Start with all zeros, but for the first three fields. */
struct vote {
	bool measured; /* the value may move between two reads, unlike a status or an identity */
	bool has_last;
	int32_t last; /* the value that was believed before, which needs no confirmation */

	unsigned count;
	int32_t answers[VOTE_MAX_READS];
};

/* Whether another answer may be cast. When none may, the device gives nothing that can be believed. */
static inline bool vote_is_open(const struct vote *vote)
{
	return vote->count < VOTE_MAX_READS;
}

/* Adds an answer, and returns whether it is to be believed. */
bool vote_cast(struct vote *vote, struct smbc_bus *bus, int32_t answer);

bool bus_is_noisy(const struct smbc_bus *bus);
