/* NUT's instant commands. */
#pragma once

#include "outputs/nut/protocol.h"
#include "outputs/output.h"

/* Lists those that the chargers' abilities allow. */
void nut_offer_commands(struct nut_table *table, const struct view *view);

/* Puts words for any result in the answer. Only for a queued command. */
enum nut_result nut_run_command(struct output_host *host, const char *name, const char *argument,
				struct answer *answer);
