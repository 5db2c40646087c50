/*
 * Gives the load to the packs before the operator pulls the supply, so that its voltage does not dip while
 * the charger switches over (section 3.6.2 of the PMM35's specification).
 */
#include "policy/procedures/procedure.h"

#define PATIENCE_US USEC_PER_MINUTE
#define NO_CURRENT_AFTER_US (10 * USEC_PER_SEC)

int unplug_start(struct policy *policy, struct answer *answer)
{
	int r = procedure_check_idle(policy, answer);

	if (r < 0)
		return r;
	r = discharge_check(policy, 0, false, answer);
	if (r < 0)
		return r;
	procedure_start(policy, PROCEDURE_UNPLUG, "Switching to the battery");
	discharge_begin(policy, PATIENCE_US, 0, false);
	return reply(answer, 0, "Switching to the battery");
}

static void finish(struct policy *policy)
{
	const struct discharge *discharge = &policy->procedure.discharge;

	if (policy->source.power == POWER_BATTERY && !discharge->pack_gave_way)
		procedure_finish(policy, RESULT_DONE,
				 "The supply is unplugged, and the machine runs on battery");
	else if (discharge->abort[0])
		procedure_finish(policy, policy->procedure.cancelled ? RESULT_CANCELLED : RESULT_FAILED,
				 "Leave the supply plugged in: the switch to the battery stopped because %s",
				 discharge->abort);
	else if (!known(discharge->load_mw))
		procedure_finish(
			policy, RESULT_FAILED,
			"The packs gave no current, as with a tiny load or a bypass diode across the "
			"charger, so nothing shows that they would take the load");
	else
		procedure_finish(policy, RESULT_FAILED,
				 "The supply was not pulled within %s, so the load is back on mains",
				 DURATION(PATIENCE_US));
}

void unplug_step(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;
	int64_t patience_us = known(discharge->load_mw) ? PATIENCE_US : NO_CURRENT_AFTER_US;

	/* The paths are closed again as soon as mains has gone, so that it has the load when it returns. */
	discharge_step(policy, policy->now_us - discharge->phase_us >= patience_us);
	if (discharge->phase == DISCHARGE_RUNNING)
		SET_TEXT(policy->procedure.step, "%s",
			 known(discharge->load_mw)
				 ? "The packs carry the load: pull the plug now, within a minute"
				 : "Waiting for the packs to take the load");
	if (discharge->phase == DISCHARGE_OVER)
		finish(policy);
}
