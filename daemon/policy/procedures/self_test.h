/* What a self-test keeps while it runs. */
#pragma once

#include "model/measurement.h"
#include "policy/procedures/discharge.h"

struct pack;

enum test_stage {
	TEST_TOGETHER, /* every power path is open */
	TEST_RESTING,  /* for packs that came straight from charging */
	TEST_IN_TURN,  /* one is, for a pack that has not had the load yet */
};

struct self_test {
	enum test_stage stage;
	int64_t stage_us;
	int64_t duration_us;
	int64_t min_permille;
	bool insisting;
	bool ignores_runtime; /* since the packs are not meant to be full */
	struct pack *turn;
	struct discharge together; /* once that stage is over */
	int64_t runtime_us;        /* to expect, by that stage */
};

/* Of each pack. Starts zeroed. */
struct pack_test {
	struct resistance steady; /* the best measurement between two steady currents */
	struct resistance rough;  /* its deepest sag, for want of that */
	bool carried;             /* the load, or a part of it, while every path was open */
	bool had_turn;
	bool gave_in_turn;
	bool gave_way;
	bool withheld;          /* it gave nothing while a pack of a much lower voltage did */
	unsigned idle_readings; /* in a row, of the same with any lower voltage */
};

/* test_findings.c */
void findings_watch(struct policy *policy);
enum finding finding_so_far(const struct policy *policy, const struct pack *pack);
void findings_record(struct policy *policy);

/* States the alert on a pack whose last measurement, in a test or an outage, was out of bounds. */
void findings_alert(struct policy *policy, struct pack *pack);

/* For any finding but a pass, such as "b has a resistance of 3 Ohm, and the limit is 925 mOhm". */
struct answer finding_words(const struct policy *policy, const struct pack *pack,
			    const struct bay_test *test);
