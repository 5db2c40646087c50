/* Tells which of the config's named levels the packs have run down to. */
#pragma once

#include "model/config.h"

struct levels {
	char name[CONFIG_NAME_SIZE]; /* of the level in force; empty without one */
	char next[CONFIG_NAME_SIZE]; /* of the one that the readings show, */
	int64_t next_since_us;       /* and since when */
};

struct policy;

void levels_decide(struct policy *policy);
