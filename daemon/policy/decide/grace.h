/* The countdown ahead of a shutdown: shutdown.grace once a limit is reached, and shutdown.after. */
#pragma once

#include "model/saved.h"

/* A machine that has not gone to sleep this long after the request is powered off instead. */
#define HIBERNATION_PATIENCE_US (30 * USEC_PER_SEC)

struct grace {
	enum shutdown_trigger trigger; /* the limit that began it; TRIGGER_NONE without one */
	int64_t left_us;               /* of the grace; UNKNOWN unless it runs */
	int64_t shutdown_in_us;        /* the same, or until shutdown.after if that is sooner */
	bool announced;
};

struct policy;
struct stock;

/* Takes the limit that is confirmed, if any, and returns it once the grace is over. */
enum shutdown_trigger grace_delay(struct policy *policy, enum shutdown_trigger trigger);
void grace_end(struct policy *policy);

/* How much grace these packs could pay for; 0 or less if none. */
int64_t grace_affordable_us(const struct policy *policy, const struct stock *stock);

/* How long this outage may last, which is never less than an affordable grace. 0 without shutdown.after. */
int64_t grace_time_limit_us(const struct policy *policy);
bool grace_time_limit_is_near(struct policy *policy);

/* Sets shutdown_in_us, and tells when a countdown begins or is called off. */
void grace_announce(struct policy *policy);

/* Whether nothing needs the daemon, and the packs would last through a failure and the poweroff after it. */
bool hibernation_is_safe(const struct policy *policy, enum shutdown_trigger trigger);
