/*
 * What an operator can ask for. Each returns 0 or a negative errno, with words for either in the answer:
 * -ENOENT no such thing, -EINVAL or -ERANGE a bad value, -ECANCELED needs confirmation, -EOPNOTSUPP the
 * hardware cannot, -EPERM not safe now, -EBUSY later. The next policy_step() acts on it.
 */
#pragma once

#include "base/words.h"
#include "policy/procedures/learning.h"

struct pack;
struct pack_life;
struct policy;
struct unit;

/* An empty name means the only one. For packs, "*" gives NULL: all of them. */
int command_find_unit(struct policy *policy, const char *name, struct unit **ret, struct answer *answer);
int command_find_pack(struct policy *policy, const char *name, struct pack **ret, struct answer *answer);

/* Returns the setting's index. */
int command_find_setting(struct unit *unit, const char *name, struct answer *answer);

int command_set(struct policy *policy, struct unit *unit, size_t index, const char *text, bool confirmed,
		struct answer *answer);
int command_unset(struct policy *policy, struct unit *unit, size_t index, struct answer *answer);
int command_charge(struct policy *policy, struct unit *unit, const char *action, struct answer *answer);
int command_reset(struct policy *policy, struct unit *unit, struct answer *answer);

/* Asks the gate whether the data flash of its gauge may be written now. */
int command_write_gauge(struct policy *policy, struct unit *unit, struct answer *answer);

int command_cancel(struct policy *policy, struct answer *answer);
int command_mute(struct policy *policy, struct answer *answer);

/* For command_reset(), once that has passed the gate. Returns 1 if a pin does it, and 0 if the bus must. */
int command_reset_by_pin(struct policy *policy, struct unit *unit, struct answer *answer);

/* The procedures, in procedures/. named is NULL for all packs. */
int ship_start(struct policy *policy, struct pack *named, bool poweroff, struct answer *answer);
int wake_start(struct policy *policy, struct pack *named, struct answer *answer);
int cto_reset_start(struct policy *policy, bool by_operator, struct answer *answer);
int unplug_start(struct policy *policy, struct answer *answer);
int self_test_start(struct policy *policy, struct answer *answer);
int self_test_force(struct policy *policy, struct answer *answer);  /* also on packs that gave way before */
int self_test_accept(struct policy *policy, struct answer *answer); /* a short one, also on packs at 25 % */

/* Both count in percent of the design capacity. */
int discharge_to_start(struct policy *policy, struct pack *named, int64_t percent, struct answer *answer);
int ship_for_transport(struct policy *policy, struct pack *named, bool poweroff, int64_t max_percent,
		       struct answer *answer);

/* Of the procedure that is running; UNKNOWN without one. */
int64_t command_procedure_id(const struct policy *policy);

/* Asks for a pass of the device that begins after this time. */
void command_look(struct unit *unit, int64_t after_us);

/* While a sleep of the machine is near, a running procedure is cancelled and none begins. */
void command_expect_sleep(struct policy *policy, bool near);

/* What the records say of the pack that the view shows at this index. The next step raises its alerts. */
void command_tell_life(struct policy *policy, size_t pack, const struct pack_life *life);

/* Lifts the operator's holds and wakes shipped packs, as before the program is removed. */
void command_release(struct policy *policy);
