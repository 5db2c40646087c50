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
	.advice = "No charger answered. A PMM240 or an MM3538 may do so only with its supply.",
	.bays = 1,
	.abilities = SMBC_CAN_SHIP,
	.check_options = check_options,
};
