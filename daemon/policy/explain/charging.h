/* The state of a pack in a word, and of a charger in a sentence. */
#pragma once

#include "policy/policy.h"

const char *explain_pack_state(const struct policy *policy, const struct pack *pack);

/* Writes why the charger is or is not charging. Returns the id of that reason (docs/reference/json.md). */
const char *explain_charging(const struct policy *policy, const struct unit *unit, char *text, size_t size);
