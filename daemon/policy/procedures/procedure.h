/* Procedures: state machines that run one at a time, each with a deadline. */
#pragma once

#include "policy/policy.h"

/* The words that go back to whoever asked. */
struct answer {
	char text[2 * MESSAGE_SIZE];
};

/* Fills in the answer and returns result, which is 0 or a negative errno. */
PRINTF_LIKE(3, 4) int reply(struct answer *answer, int result, const char *format, ...);

/* procedure.c */
int procedure_check_idle(const struct policy *policy, struct answer *answer);
PRINTF_LIKE(3, 4)
void procedure_start(struct policy *policy, enum procedure_kind kind, const char *format, ...);
PRINTF_LIKE(3, 4)
void procedure_finish(struct policy *policy, enum procedure_result result, const char *format, ...);
void procedure_step(struct policy *policy);
const char *procedure_name(enum procedure_kind kind);
const char *procedure_result_name(enum procedure_result result);

/* How long mains must have been steady before maintenance starts by itself. */
#define STEADY_MAINS_US USEC_PER_HOUR

/* discharge.c: runs the load from the packs while mains is there. */
bool discharge_is_possible(const struct policy *policy);
int discharge_check(const struct policy *policy, int64_t min_permille, struct answer *answer);
void discharge_begin(struct policy *policy, int64_t longest_us, int64_t min_permille);
void discharge_step(struct policy *policy, bool enough);

/* Each *_start() returns 0, or refuses with a negative errno and the reason in the answer. */

/* ship.c. named is NULL for all packs. */
int ship_start(struct policy *policy, struct pack *named, bool poweroff, struct answer *answer);
void ship_step(struct policy *policy);
int wake_start(struct policy *policy, struct pack *named, struct answer *answer);
void wake_step(struct policy *policy);

/* cto_reset.c */
bool cto_reset_is_possible(const struct policy *policy, const struct pack *pack);
int cto_reset_check(const struct policy *policy, bool by_operator, struct answer *answer);
int cto_reset_start(struct policy *policy, bool by_operator, struct answer *answer);
void cto_reset_step(struct policy *policy);

/* self_test.c */
int self_test_start(struct policy *policy, struct answer *answer);
int self_test_force(struct policy *policy, struct answer *answer); /* also on packs that gave way before */
void self_test_schedule(struct policy *policy);
void self_test_step(struct policy *policy);
