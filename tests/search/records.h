/* The records in the search: they must harm no protection, and must make sense after any story. */
#pragma once

#include "story.h"

/* Half of the seeds, since the view that they need slows every step. */
bool story_keeps_records(const struct story *story);

/* Once the machine has come to rest. */
void check_records(const struct story *story);
