/*
 * What a config may say, but a datasheet warns of. `smbchargerd --check` prints these, and the daemon raises
 * them as alerts. Each returns whether it applies, and then words it.
 */
#pragma once

#include "base/values.h"
#include "model/config.h"

bool caution_no_input_limit(const struct charger_config *charger, bool has_limit, char why[MESSAGE_SIZE]);
bool caution_shared_bus(const struct config *config, const struct charger_config *charger,
			char why[MESSAGE_SIZE]);

/* worst_ma is the sum of smbc_model_worst_input_ma() for the input limits. */
bool caution_supply_tight(const struct config *config, int64_t worst_ma, char why[MESSAGE_SIZE]);
