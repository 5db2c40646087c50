/* A TI gauge's learning cycle: charge, rest, discharge, rest, and once more if the gauge needs that. */
#pragma once

#include "base/words.h"

struct pack;
struct policy;

enum learning_phase {
	LEARNING_CHARGE,
	LEARNING_REST_FULL,
	LEARNING_DISCHARGE,
	LEARNING_REST_EMPTY,
};

/* What the operator asks for. */
struct learning_request {
	struct pack *pack;
	bool bench;      /* no machine depends on the pack, so it may be emptied */
	int64_t rest_us; /* the least that each rest lasts; 0 for TI's times */
};

struct learning_plan {
	const char *charger;
	int64_t duration_us;
	bool gauging; /* must be on before the cycle begins */
};

struct learning {
	struct learning_request request;
	enum learning_phase phase;
	int64_t phase_us;
	unsigned round;
	int64_t status_before;   /* the gauge's update status when this round began */
	int64_t capacity_toggle; /* as last read, or UNKNOWN */
	bool capacity_updated;   /* in this round */
	bool lifted_limit;
	int64_t serial; /* these two of the pack, when it was last heard */
	int64_t permille;
	bool was_away; /* or seemed so, as after a few missed readings */
	bool swapped;
	int64_t flowed_us; /* when a current last flowed the way that this phase wants */
	int64_t heard_us;
	int64_t rested_us;    /* when this rest was long enough; 0 before */
	int64_t shown;        /* the progress that the step tells; UNKNOWN in a new phase */
	int64_t remaining_us; /* an estimate */
};

/* learning_plan.c. Refuses with the reason, or says what the cycle would do, and in how long. */
int learning_plan(const struct policy *policy, const struct learning_request *request,
		  struct learning_plan *ret, struct answer *answer);
int64_t learning_rest_us(const struct learning_request *request, enum learning_phase phase);
int64_t learning_remaining_us(const struct policy *policy, const struct learning *learning);

/* Whether the rest of the charge is kept for an outage. */
bool learning_reaches_reserve(const struct policy *policy);

/* learning.c */
int learning_start(struct policy *policy, const struct learning_request *request, struct answer *answer);
void learning_step(struct policy *policy);
bool learning_holds_charging(const struct policy *policy);
const char *learning_phase_name(const struct policy *policy); /* NULL unless a cycle runs */
