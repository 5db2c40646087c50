/* The machine in NUT's words. */
#pragma once

#include "outputs/nut/protocol.h"
#include "policy/policy.h"

/* Adds every variable that is known, with ups.status last: a client that sees it change finds the rest. */
void nut_describe(struct nut_table *table, const struct policy *policy);

/* Whether this daemon is taking the machine down, and others on the same packs must follow. */
bool nut_forces_shutdown(const struct policy *policy);
