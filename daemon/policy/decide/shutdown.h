/* Decides when the machine must go down. It acts on the state, never on a transition. */
#pragma once

#include "model/saved.h"
#include "policy/decide/overdue.h"
#include "policy/sense/sense.h"

/* The time for which the packs have carried the load with a limit reached, less what has been made good
 * since. */
struct evidence {
	int64_t held_us;
	int64_t weighed_us; /* the time of the last readings */
	bool showed;        /* in them */
};

struct shutdown {
	bool low;
	bool critical;
	bool wants_poweroff;
	int64_t ordered_us;   /* UNKNOWN when an earlier process gave the order */
	int64_t reprieved_us; /* when the danger that led to the order ended; else UNKNOWN */

	struct evidence of_low;
	struct evidence of_critical;
	struct overdue overdue;
};

void shutdown_decide(struct policy *policy);
PRINTF_LIKE(3, 4)
void shutdown_order(struct policy *policy, enum shutdown_trigger trigger, const char *format, ...);
void shutdown_withdraw(struct policy *policy);

/* Which of the configured limits these packs are at, if any. */
enum shutdown_trigger limit_reached(const struct policy *policy, const struct stock *stock);
