/* Procedures: state machines that run one at a time, each with a deadline. */
#pragma once

#include "policy/commands.h"
#include "policy/policy.h"

/* procedure.c */
int procedure_check_idle(const struct policy *policy, struct answer *answer);
PRINTF_LIKE(3, 4)
void procedure_start(struct policy *policy, enum procedure_kind kind, const char *format, ...);
PRINTF_LIKE(3, 4)
void procedure_finish(struct policy *policy, enum procedure_result result, const char *format, ...);
void procedure_step(struct policy *policy);

/* How long mains must have been steady before maintenance starts by itself. */
#define STEADY_MAINS_US USEC_PER_HOUR

/* gate.c: what an action would take away from the load. */
struct removal {
	bool mains;              /* the power paths are opened */
	const struct unit *unit; /* with its packs */
	const struct pack *pack;
	bool chosen_packs;
	bool keeps_backup; /* mains is not enough: the remaining packs must be able to bridge an outage too */
	int64_t min_permille; /* in those packs */
	bool insisting;       /* the operator accepts packs that are in doubt */
};

/* A pack that is given the load must stay this far above the voltage floor. */
#define VOLTAGE_MARGIN_MV 200

/* Refuses with -EPERM, or with -EAGAIN if mains is about to be enough. */
int gate_check(const struct policy *policy, const struct removal *removal, struct answer *answer);

/* trial.c: the gate's memory. */
void trial_begin(struct policy *policy);
void trial_note_gave_way(struct policy *policy, struct pack *pack);
void trial_note_passed(struct policy *policy, struct pack *pack);
void trial_note_new_boot(struct policy *policy,
			 bool unsaved); /* unsaved: a full disk took the note of a trial */
void trial_step(struct policy *policy);
bool trial_is_open(const struct policy *policy);
bool trial_must_be_remembered(const struct policy *policy);

/* commands.h has the functions that start each of the following. */

/* ship.c */
void ship_step(struct policy *policy);
void wake_step(struct policy *policy);

/* cto_reset.c */
bool cto_reset_is_possible(const struct policy *policy, const struct pack *pack);
int cto_reset_check(const struct policy *policy, bool by_operator, struct answer *answer);
void cto_reset_step(struct policy *policy);

/* transport.c */
void discharge_to_step(struct policy *policy);
bool transport_holds(struct policy *policy, struct unit *unit); /* and ends a hold that has served */

/* unplug.c */
void unplug_step(struct policy *policy);

/* self_test.c */
void self_test_schedule(struct policy *policy);
void self_test_step(struct policy *policy);

/* An outage that the packs carry for as long makes up for a test that could measure nothing. */
void self_test_note_outage(struct policy *policy);

/* Whether a power path is open or a pack inhibited, or soon may be, which only a running daemon would undo.
 */
bool procedure_needs_the_daemon(const struct policy *policy);
