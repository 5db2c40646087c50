/* A pack's resistance: measuring it, and judging it against the limit and the pack's own past. */
#pragma once

#include "model/measurement.h"

struct pack;
struct policy;

/* So many readings of one current make the middle one a steady level. */
#define STEADY_READINGS 3

struct level {
	int64_t us; /* 0 without one */
	int64_t mv;
	int64_t ma;
	int64_t uah;
	bool backed;    /* another witness supports that the pack gives */
	bool confirmed; /* by the readings before and after it */
};

/* Starts zeroed. */
struct resistance_meter {
	struct level last;
	struct level steady;
	int64_t readings;    /* in a row at one current, up to STEADY_READINGS */
	bool left_rest;      /* the present discharge was measured from rest */
	int64_t measured_us; /* of the last measurement by this process; else 0 */
};

void resistance_sense(struct policy *policy);

/* Whether a test would still learn its sag, from how its voltage recovers. */
bool resistance_awaits_rest(const struct pack *pack);

/* Keeps a measurement in the pack's history. */
void resistance_note(struct policy *policy, struct pack *pack, const struct resistance *measured);

/* UNKNOWN if the config gives none, and the pack does not tell its size. */
int64_t resistance_limit_mohm(const struct policy *policy, const struct pack *pack);
enum finding resistance_judge(const struct policy *policy, const struct pack *pack,
			      const struct resistance *measured);
