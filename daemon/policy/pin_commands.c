/* The commands that act through pins. */
#include <errno.h>

#include "policy/decide/outputs.h"
#include "policy/procedures/procedure.h"

/* The PMM35's specification gives no width. This is far more than a processor's reset input needs. */
#define RESET_PULSE_US (100 * USEC_PER_MS)

int command_mute(struct policy *policy, struct answer *answer)
{
	if (!pin_find(policy, NULL, PIN_BUZZER))
		return reply(answer, -EOPNOTSUPP, "There is no buzzer; name its line in pins.buzzer");
	if (!policy->pins.signals)
		return reply(answer, 0, "The buzzer is silent already");
	policy->pins.muted = true;
	return reply(answer, 0, "The buzzer is muted until things get worse");
}

int command_reset_by_pin(struct policy *policy, struct unit *unit, struct answer *answer)
{
	struct pin *reset = pin_find(policy, unit, PIN_RESET);

	unit->pins.reset_by = NULL;
	if (!reset || (!pin_works(reset) && unit_is_online(policy, unit)))
		return 0;
	if (!pin_works(reset))
		return reply(answer, -EIO, "%s does not answer, and its reset pin cannot be used: %s",
			     unit->config->name, reset->report.error);
	/* With the bus stuck an outage may have come unseen, so even a pin that is not trusted is heeded. */
	FOREACH_PIN(policy, pin)
		if (policy->source.power == POWER_UNKNOWN && pin->mains.says == 0 &&
		    pin_concerns(policy, pin, unit))
			return reply(answer, -EPERM,
				     "The pin %s says that there is no mains, and a reset could interrupt "
				     "the load; try "
				     "again on mains",
				     pin->config.name);
	if (!pin_is_pulsing(reset))
		pin_pulse(reset, RESET_PULSE_US);
	unit->pins.reset_by = reset;
	reply(answer, 0, "%s was reset through its pin %s", unit->config->name, reset->config.kind->name);
	return 1;
}
