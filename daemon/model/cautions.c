#include "model/cautions.h"

#include "base/words.h"

bool caution_no_input_limit(const struct charger_config *charger, bool has_limit, char why[MESSAGE_SIZE])
{
	if (has_limit || !(smbc_model_traits(charger->model) & SMBC_MODEL_NEEDS_INPUT_LIMIT))
		return false;
	snprintf(why, MESSAGE_SIZE,
		 "No input_current_limit is set, and without one a supply that is too weak can damage the %s",
		 smbc_model_title(charger->model));
	return true;
}

/* A device before a multiplexer is heard on whichever channel is selected. */
static bool hear_each_other(const struct charger_config *a, const struct charger_config *b)
{
	if (a->mux_type && b->mux_type &&
	    (a->mux_address != b->mux_address || a->mux_channel != b->mux_channel))
		return false;
	return a->bus && b->bus && strcmp(a->bus, b->bus) == 0;
}

bool caution_shared_bus(const struct config *config, const struct charger_config *charger,
			char why[MESSAGE_SIZE])
{
	if (!(smbc_model_traits(charger->model) & SMBC_MODEL_NEEDS_OWN_BUS))
		return false;
	for (const struct charger_config *other = config->chargers;
	     other < config->chargers + config->charger_count; other++) {
		if (!hear_each_other(charger, other) || strcmp(other->name, charger->name) == 0)
			continue;
		snprintf(why, MESSAGE_SIZE,
			 "\"%s\" is on the same wires, and other traffic there interrupts the charge of the "
			 "%s",
			 other->name, smbc_model_title(charger->model));
		return true;
	}
	return false;
}

bool caution_supply_tight(const struct config *config, int64_t worst_ma, char why[MESSAGE_SIZE])
{
	if (!config->supply_current_ma || worst_ma <= config->supply_current_ma)
		return false;
	snprintf(why, MESSAGE_SIZE,
		 "At the worst accuracy that their maker states, the input limits let the chargers draw %s "
		 "from "
		 "a supply of %s",
		 QUANTITY(SMBC_UNIT_MA, worst_ma), QUANTITY(SMBC_UNIT_MA, config->supply_current_ma));
	return true;
}
