/* What a self-test keeps while it runs. */
#pragma once

#include "model/measurement.h"
#include "policy/procedures/discharge.h"

struct pack;

enum test_stage {
	TEST_LOOKING,  /* until each pack's current is steady */
	TEST_RESTING,  /* charging is held off from here on */
	TEST_TOGETHER, /* every power path is open */
	TEST_IN_TURN,  /* one is, for a pack that has not had the load yet */
};

struct self_test {
	enum test_stage stage;
	int64_t stage_us;
	int64_t duration_us;
	int64_t min_permille;
	bool insisting;
	struct pack *turn;
	struct discharge together; /* once that stage is over */
	int64_t runtime_us;        /* to expect, by that stage */
};

/* Of each pack. Starts zeroed. */
struct pack_test {
	struct resistance steady; /* the best measurement between two steady currents */
	struct resistance rough;  /* its deepest sag, for want of that */
	bool gave_way;
	bool withheld; /* it gave nothing while a pack of a lower voltage did */
	unsigned idle_readings;
};

/* test_findings.c */
void findings_watch(struct policy *policy);
void findings_record(struct policy *policy);

/* Words for a finding from FINDING_UNTESTED on, such as "b has 3 Ohm, and the limit is 925 mOhm". */
const char *finding_words(const struct policy *policy, const struct pack *pack, const struct bay_test *test,
			  char *text, size_t size);
