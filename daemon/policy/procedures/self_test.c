/* Runs the load from the battery briefly, and judges how the packs took it. */
#include <errno.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

static int start(struct policy *policy, bool insisting, struct answer *answer)
{
	const struct self_test_config *config = &policy->config->self_test;
	const struct pack *fullest = fullest_pack(policy);
	int r = procedure_check_idle(policy, answer);

	if (r >= 0)
		r = discharge_check(policy, config->min_charge_percent * 10, insisting, answer);
	if (r < 0)
		return r;
	if (!known(fullest->told_ma))
		return reply(
			answer, -EOPNOTSUPP,
			"%s does not tell its current, so a test could not be judged; unplug mains instead",
			fullest->name);

	reply(answer, 0, "Testing the battery for %s", DURATION(config->duration_us));
	procedure_start(policy, PROCEDURE_SELF_TEST, "%s", answer->text);
	discharge_begin(policy, config->duration_us, config->min_charge_percent * 10, insisting);
	return 0;
}

int self_test_start(struct policy *policy, struct answer *answer)
{
	return start(policy, false, answer);
}

int self_test_force(struct policy *policy, struct answer *answer)
{
	return start(policy, true, answer);
}

void self_test_schedule(struct policy *policy)
{
	int64_t every_us = policy->config->self_test.every_us;
	int64_t tested_us = policy->saved->tested_us;
	struct answer ignored;

	if (every_us && policy->now_us >= policy->test_retry_us &&
	    (!known(tested_us) || policy->now_us - tested_us >= every_us))
		self_test_start(policy, &ignored);
}

static void judge(struct policy *policy, struct test_record *record)
{
	const struct discharge *discharge = &policy->procedure.discharge;
	int64_t required_us = policy->config->shutdown.required_runtime_us;
	bool flowed = known(discharge->load_mw);

	*record = (struct test_record){
		.valid = true,
		.wall_us = policy->wall_us,
		.sag_mv = discharge->sag_mv,
		.load_mw = discharge->load_mw,
		.runtime_us =
			flowed && known(policy->reserve.stock.energy_mwh) && discharge->load_mw > 0
				? policy->reserve.stock.energy_mwh * 3600 / discharge->load_mw * USEC_PER_SEC
				: UNKNOWN,
	};

	if (discharge->abort[0]) {
		SET_TEXT(record->message, "The self-test failed: %s; check or replace the pack",
			 discharge->abort);
	} else if (!flowed) {
		SET_TEXT(record->message,
			 "The self-test failed: the packs gave no current, as with a tiny load or a "
			 "bypass diode across the charger; unplug mains for a minute instead");
	} else if (known_below(record->runtime_us, required_us)) {
		SET_TEXT(record->message,
			 "The self-test failed: the runtime to expect is %s, and %s is required",
			 DURATION(record->runtime_us), DURATION(required_us));
	} else {
		record->passed = true;
		SET_TEXT(record->message,
			 "The self-test passed: the voltage sagged by %s at %s; the runtime to expect is %s",
			 QUANTITY(SMBC_UNIT_MV, record->sag_mv),
			 QUANTITY(SMBC_UNIT_MW, record->load_mw / 100 * 100), DURATION(record->runtime_us));
	}
}

void self_test_note_outage(struct policy *policy)
{
	struct test_record *record = &policy->saved->last_test;

	if (!record->valid || known(record->load_mw) || policy->source.power != POWER_BATTERY ||
	    !any_pack_gives(policy) ||
	    policy->now_us - policy->source.last_power_since_us < policy->config->self_test.duration_us)
		return;
	record->valid = false;
	policy->saved->changed = true;
}

void self_test_step(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;
	struct test_record *record = &policy->saved->last_test;

	discharge_step(policy, policy->now_us - discharge->phase_us >= policy->config->self_test.duration_us);
	if (discharge->phase != DISCHARGE_OVER)
		return;

	if (discharge->abort[0] && !discharge->pack_gave_way) {
		/* That says nothing about the packs. */
		policy->test_retry_us = policy->now_us + STEADY_MAINS_US;
		procedure_finish(policy, policy->procedure.cancelled ? RESULT_CANCELLED : RESULT_FAILED,
				 "The self-test stopped because %s", discharge->abort);
		return;
	}
	judge(policy, record);
	if (!discharge->abort[0] && known(discharge->load_mw))
		trial_note_passed(policy);
	policy->saved->tested_us = policy->now_us;
	policy->saved->changed = true;
	procedure_finish(policy, record->passed ? RESULT_DONE : RESULT_FAILED, "%s", record->message);
	policy->last_procedure.judged = true;
}
