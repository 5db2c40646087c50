/*
 * What an operator can ask for. Each returns 0 or a negative errno, with words for either in the answer:
 * -ENOENT no such thing, -EINVAL or -ERANGE a bad value, -ECANCELED needs confirmation, -EOPNOTSUPP the
 * hardware cannot, -EPERM not safe now, -EBUSY later. The next policy_step() acts on it.
 */
#pragma once

#include "policy/procedures/procedure.h"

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
int command_cancel(struct policy *policy, struct answer *answer);

/* Lifts the operator's holds and wakes shipped packs, as before the program is removed. */
void command_release(struct policy *policy);
