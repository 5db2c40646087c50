/* The machine in NUT's words. */
#pragma once

#include "outputs/nut/protocol.h"
#include "policy/view.h"

/* Adds every variable that is known, with ups.status last: a client that sees it change finds the rest. */
void nut_describe(struct nut_table *table, const struct view *view);
