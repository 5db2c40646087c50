/* Decides when a shutdown can be waited for no longer, whoever has ordered it. */
#pragma once

#include "base/values.h"

struct policy;

/* Without a reserve to go by, a shutdown gets this many periods of shutdown.retry. */
#define FORCE_AFTER_RETRIES 4

struct overdue {
	bool reached;
	int64_t due_since_us;   /* since when the machine should be going down; 0 while it need not */
	int64_t short_since_us; /* since when the reserve has been too short; else 0 */
};

void overdue_decide(struct policy *policy);

/* Whether the packs may be running out, as far as this process or the one before it knows. */
bool overdue_is_possible(const struct policy *policy);
