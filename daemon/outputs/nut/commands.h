/* NUT's instant commands. */
#pragma once

#include "engine/engine.h"
#include "outputs/nut/protocol.h"
#include "policy/procedures/procedure.h"

/* Lists those that the chargers' abilities allow. */
void nut_offer_commands(struct nut_table *table, const struct policy *policy);

/* Puts words for any result in the answer. The next step acts on it. */
enum nut_result nut_run_command(struct engine *engine, const char *name, const char *argument,
				struct answer *answer);
