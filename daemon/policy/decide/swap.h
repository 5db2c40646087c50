/* Hot swap: whether a pack may be pulled now, and which to change next. */
#pragma once

#include <stdbool.h>

struct pack;
struct policy;

struct removability {
	bool removable;   /* the rest would carry the load, above the shutdown limits */
	bool keeps_power; /* the rest would carry it, if only into a shutdown */
	const char *id;
	const char *reason; /* a sentence */
};

const struct removability *swap_judge(const struct policy *policy, const struct pack *pack);

/* NULL if none needs it, or pulling it would cut the power. */
const struct pack *swap_next(const struct policy *policy);

/* Whether a fresh pack could be put in without cutting the power. */
bool swap_is_possible(const struct policy *policy);
