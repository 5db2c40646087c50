/* A pack whose charger is out of reach, or that has none. */
#include "driver/model.h"

static int check_options(struct smbc_charger *charger)
{
	if (charger->gauge->read)
		return 0;
	return charger_fail(charger, -EINVAL,
			    "with neither a charger nor a gauge there is nothing to read: change model or "
			    "battery.gauge");
}

const struct smbc_model model_none = {
	.name = "none",
	.title = "pack without a charger",
	.advice = "No charger answered. Some, such as a PMM240 or a BQ24725A, do so only with their supply.",
	.bays = 1,
	.abilities = SMBC_CAN_SHIP,
	.check_options = check_options,
};
