/* What wear does to the runtime, and when a pack must be replaced. */
#pragma once

#include "policy/policy.h"

/* The runtime to expect once the packs are at their charge limits; or UNKNOWN. */
int64_t life_charged_runtime_us(const struct policy *policy);

/* The share of their present capacity that the packs need for shutdown.required_runtime; or UNKNOWN. */
int64_t life_needed_permille(const struct policy *policy);

/* Raises runtime-short, with the remedy for its cause. */
void life_alert_on_short_runtime(struct policy *policy);

/* For a usable pack whose gauge trusts its capacity. */
void life_alert_on_wear(struct policy *policy, struct pack *pack);
