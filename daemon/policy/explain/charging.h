/* The state of a pack in a word, and of a charger in a sentence. */
#pragma once

#include "policy/policy.h"

const char *explain_pack_state(const struct policy *policy, const struct pack *pack);

/* Why the charger is or is not charging. */
void explain_charging(const struct policy *policy, const struct unit *unit, char *buffer, size_t size);
