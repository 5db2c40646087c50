/* Decides when the machine must go down. It acts on the state, never on a transition. */
#pragma once

#include "model/saved.h"
#include "policy/decide/grace.h"
#include "policy/decide/overdue.h"
#include "policy/decide/relief.h"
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
	bool hibernates;      /* the order is to try that first */
	unsigned sleeps;      /* of the machine, at the order */
	int64_t ordered_us;   /* UNKNOWN when an earlier process gave the order */
	int64_t reprieved_us; /* when the danger that led to the order ended; else UNKNOWN */

	size_t packs; /* that were usable in the step before */
	struct evidence of_low;
	struct evidence of_critical;
	struct overdue overdue;
	struct grace grace;
	struct relief relief;
};

void shutdown_decide(struct policy *policy);
PRINTF_LIKE(3, 4)
void shutdown_order(struct policy *policy, enum shutdown_trigger trigger, const char *format, ...);
void shutdown_withdraw(struct policy *policy);

/* Which of the configured limits these packs are at, if any. */
enum shutdown_trigger limit_reached(const struct policy *policy, const struct stock *stock);

/* The same, with each limit that is switched on raised by so much. */
struct margin {
	int64_t permille;
	int64_t runtime_us;
};
enum shutdown_trigger limit_within(const struct policy *policy, const struct stock *stock,
				   const struct margin *margin);
struct margin low_margin(const struct policy *policy); /* within which the battery is low */

/* Whether mains has the load, and the outage is over. */
bool shutdown_is_steadily_on_mains(const struct policy *policy);
