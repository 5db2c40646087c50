/* Random days of outages, swaps, resets, restarts, operator's commands and bus faults. */
#pragma once

#include "machine.h"

/* Lives them on the machine that is running. The same seed gives the same days. */
void days_live(uint64_t seed, unsigned days);
