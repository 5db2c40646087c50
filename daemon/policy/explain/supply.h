/* Alerts on the chargers' inputs, and on how they are wired. */
#pragma once

#include <stdbool.h>

struct policy;

void supply_alert(struct policy *policy);

/* Whether a charger that has mains is at its input limit, and so takes the rest of the load from its pack. */
bool supply_is_at_limit(const struct policy *policy);
