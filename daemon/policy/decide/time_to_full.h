#pragma once

#include "policy/policy.h"

/* Until every usable pack is at its charge limit: 0 once they are, and UNKNOWN while nothing charges them. */
int64_t time_to_full_us(const struct policy *policy);

/* Whether it is full, or rests at its charge limit. */
bool pack_is_charged(const struct pack *pack);
