/* Telling the chips at one address apart, by reads that are safe for all of them. */
#pragma once

#include <smbcharger/inspect.h>

#include "bus/device.h"
#include "values/sample.h"

/* What the probes of one address have learnt. */
struct look {
	struct device device;
	struct smbc_find *find;
	uint8_t second_address; /* of the chip that was found; no other chip is looked for there */
	bool answered;
	int error; /* of the adapter, which ends the search; a chip's refusal is only evidence */
	bool asked[UINT8_MAX + 1];
	int answers[UINT8_MAX + 1];
};

/* The order of the probes that share an address. The first that fits ends the look. */
enum probe_turn {
	PROBE_FIRST, /* a chip that the standard's probe would take for its own */
	PROBE_STANDARD,
	PROBE_BY_ID, /* last, since a standard chip lacks ID registers */
};

struct probe {
	bool (*fits)(struct look *look, const struct smbc_model *model); /* model is NULL for a gauge */
	enum probe_turn turn;
	const char *otherwise; /* the evidence when this was the last probe, and none fitted */
};

/*
 * Each is negative without an answer. A word is asked for once, however many probes want it. A block gives
 * its first two bytes, as a word.
 */
int look_word(struct look *look, uint8_t command);
int look_block(struct look *look, uint8_t command);
int look_simple(struct look *look, enum transfer_kind kind, uint8_t command);

/* Returns true. */
bool look_found(struct look *look, enum smbc_confidence confidence, const char *evidence);
