/*
 * Runs the load from all packs, lets them come to rest, and then gives it in turn to each that a fuller
 * neighbour had left idle. test_findings.c judges how each took it.
 */
#include <errno.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

/* A pulsing load or a noisy gauge may never give a steady current. */
#define LONGEST_REST_US (5 * USEC_PER_SEC)
#define TURN_US (5 * USEC_PER_SEC)

/* For the production line, whose packs come at 25 % to 30 %. */
#define ACCEPTANCE_US (8 * USEC_PER_SEC)
#define ACCEPTANCE_PERMILLE 200

static int start(struct policy *policy, struct self_test test, struct answer *answer)
{
	const struct pack *fullest = fullest_pack(policy);
	int r = procedure_check_idle(policy, answer);

	if (r >= 0)
		r = discharge_check(policy, test.min_permille, test.insisting, answer);
	if (r < 0)
		return r;
	if (!known(fullest->told_ma) && !pins_guard_cell(fullest))
		return reply(
			answer, -EOPNOTSUPP,
			"%s does not tell its current, so a test could not be judged; unplug mains instead",
			fullest->name);

	reply(answer, 0, "Testing the battery for %s", DURATION(test.duration_us));
	procedure_start(policy, PROCEDURE_SELF_TEST, "%s", answer->text);
	test.together.load_mw = test.together.sag_mv = test.runtime_us = UNKNOWN;
	policy->procedure.test = test;
	FOREACH_PACK(policy, pack)
		pack->test = (struct pack_test){ 0 };
	discharge_begin(policy, test.duration_us, test.min_permille, test.insisting);
	return 0;
}

static struct self_test as_configured(const struct policy *policy, bool insisting)
{
	const struct self_test_config *config = &policy->config->self_test;

	return (struct self_test){ .duration_us = config->duration_us,
				   .min_permille = config->min_charge_percent * 10,
				   .insisting = insisting };
}

int self_test_accept(struct policy *policy, struct answer *answer)
{
	struct self_test test = as_configured(policy, false);

	test.duration_us = min64(test.duration_us, ACCEPTANCE_US);
	test.min_permille = min64(test.min_permille, ACCEPTANCE_PERMILLE);
	test.ignores_runtime = true;
	/* So that what the caller reads of the settings afterwards is what the chargers have now. */
	FOREACH_UNIT(policy, unit)
		for (size_t i = 0; i < unit->report.setting_count; i++)
			unit->draft.settings[i].request++;
	return start(policy, test, answer);
}

int self_test_start(struct policy *policy, struct answer *answer)
{
	return start(policy, as_configured(policy, false), answer);
}

int self_test_force(struct policy *policy, struct answer *answer)
{
	return start(policy, as_configured(policy, true), answer);
}

void self_test_schedule(struct policy *policy)
{
	int64_t every_us = policy->config->self_test.every_us;
	int64_t tested_us = policy->saved->tested_us;
	struct answer ignored;

	/* A cell without a gauge has no history, in which a test that the machine did not survive is noted.
	 */
	if (every_us && policy->now_us >= policy->test_retry_us && !pins_stand_in_for_gauges(policy) &&
	    (!known(tested_us) || policy->now_us - tested_us >= every_us))
		self_test_start(policy, &ignored);
}

static const struct pack *first_found(const struct policy *policy, enum finding from, enum finding to)
{
	FOREACH_PACK(policy, pack) {
		enum finding finding = finding_so_far(policy, pack);

		if (finding >= from && finding <= to)
			return pack;
	}
	return NULL;
}

static struct answer words_for(const struct policy *policy, const struct pack *pack)
{
	return finding_words(policy, pack, &pack->unit->saved->tests[pack->bay]);
}

/* The discharge's own figure counts from the voltage just before, which is higher for a pack that charges. */
static int64_t deepest_sag_mv(const struct policy *policy)
{
	int64_t sag_mv = UNKNOWN;

	FOREACH_PACK(policy, pack) {
		const struct resistance *measured = &pack->unit->saved->tests[pack->bay].measured;

		if (measured->by == MEASURED_IN_TEST)
			sag_mv = max64(sag_mv, measured->sag_mv);
	}
	return known(sag_mv) ? sag_mv : policy->procedure.test.together.sag_mv;
}

static void judge(struct policy *policy, struct test_record *record)
{
	const struct self_test *test = &policy->procedure.test;
	const struct discharge *last = &policy->procedure.discharge;
	const struct pack *faulty = first_found(policy, FINDING_ABSENT, FINDING_RESISTANCE_GROWN);
	const struct pack *untested = first_found(policy, FINDING_UNTESTED, FINDING_UNTESTED);
	int64_t required_us = test->ignores_runtime ? 0 : policy->config->shutdown.required_runtime_us;

	*record = (struct test_record){
		.valid = true,
		.wall_us = policy->wall_us,
		.sag_mv = deepest_sag_mv(policy),
		.load_mw = test->together.load_mw,
		.runtime_us = test->runtime_us,
	};

	if (last->pack_gave_way) {
		SET_TEXT(record->message, "The self-test failed: %.300s; check or replace the pack",
			 last->abort);
	} else if (faulty) {
		SET_TEXT(record->message, "The self-test failed: %.300s; %s", words_for(policy, faulty).text,
			 faulty->present == 0 ? "insert a pack" : "check its contacts, or replace the pack");
	} else if (pins_stand_in_for_gauges(policy)) {
		record->passed = true;
		SET_TEXT(record->message, "The self-test passed: the cell's pin showed it to be good "
					  "throughout; without a gauge, nothing was measured");
	} else if (!known(record->load_mw)) {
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
			 "The self-test passed: the voltage sagged by %s at %s; the runtime to expect is "
			 "%s%s%.120s",
			 QUANTITY(SMBC_UNIT_MV, record->sag_mv),
			 QUANTITY(SMBC_UNIT_MW, record->load_mw / 100 * 100), DURATION(record->runtime_us),
			 untested ? "; but " : "", untested ? words_for(policy, untested).text : "");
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

static void stop(struct policy *policy, const char *why)
{
	policy->test_retry_us = policy->now_us + STEADY_MAINS_US;
	procedure_finish(policy, policy->procedure.cancelled ? RESULT_CANCELLED : RESULT_FAILED,
			 "The self-test stopped because %s", why);
}

static void finish(struct policy *policy)
{
	const struct discharge *last = &policy->procedure.discharge;
	struct test_record *record = &policy->saved->last_test;

	/* That says nothing about the packs, unless one had been found wanting by then. */
	if (last->abort[0] && !last->pack_gave_way &&
	    (policy->procedure.cancelled ||
	     !first_found(policy, FINDING_SAG_HIGH, FINDING_RESISTANCE_GROWN))) {
		stop(policy, last->abort);
		return;
	}
	findings_record(policy);
	judge(policy, record);
	FOREACH_PACK(policy, pack)
		if (!last->abort[0] && known(record->load_mw) &&
		    (pack->test.carried || finding_so_far(policy, pack) == FINDING_PASSED))
			trial_note_passed(policy, pack);
	policy->saved->tested_us = policy->now_us;
	policy->saved->changed = true;
	procedure_finish(policy, record->passed ? RESULT_DONE : RESULT_FAILED, "%s", record->message);
	policy->last_procedure.judged = true;
}

static void enter(struct policy *policy, enum test_stage stage)
{
	policy->procedure.test.stage = stage;
	policy->procedure.test.stage_us = policy->now_us;
}

static bool a_pack_awaits_rest(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->usable && resistance_awaits_rest(pack))
			return true;
	return false;
}

/* Returns whether a pack has been given the load. */
static bool begin_next_turn(struct policy *policy, struct self_test *test)
{
	struct answer ignored;

	if (!known(test->together.load_mw) ||
	    discharge_check(policy, test->min_permille, test->insisting, &ignored) < 0)
		return false;
	for (struct pack *pack = test->turn ? test->turn + 1 : policy->packs;
	     pack < policy->packs + policy->pack_count; pack++) {
		if (!pack->usable || pack->test.carried || !discharge_can_single_out(policy, pack->unit))
			continue;
		test->turn = pack;
		pack->test.had_turn = true;
		enter(policy, TEST_IN_TURN);
		discharge_begin(policy, TURN_US, test->min_permille, test->insisting);
		policy->procedure.discharge.only = pack->unit;
		return true;
	}
	return false;
}

static bool is_enough(const struct policy *policy, const struct self_test *test)
{
	int64_t run_us = policy->now_us - policy->procedure.discharge.phase_us;

	if (test->stage != TEST_IN_TURN)
		return run_us >= test->duration_us;
	return run_us >= TURN_US || test->turn->test.steady.by == MEASURED_IN_TEST;
}

void self_test_step(struct policy *policy)
{
	struct self_test *test = &policy->procedure.test;
	struct discharge *discharge = &policy->procedure.discharge;
	int64_t energy_mwh = policy->reserve.stock.energy_mwh;

	findings_watch(policy);
	discharge_step(policy, is_enough(policy, test));
	policy->procedure.holds_charging |= discharge->phase == DISCHARGE_OPENING;
	if (test->stage == TEST_IN_TURN && discharge->phase == DISCHARGE_RUNNING)
		SET_TEXT(policy->procedure.step, "Running the load from %s alone", test->turn->name);
	if (discharge->phase != DISCHARGE_OVER)
		return;

	if (test->stage == TEST_TOGETHER) {
		test->together = *discharge;
		enter(policy, TEST_RESTING);
		SET_TEXT(policy->procedure.step, "Letting the packs come to rest");
		if (known(energy_mwh) && discharge->load_mw > 0)
			test->runtime_us = energy_mwh * 3600 / discharge->load_mw * USEC_PER_SEC;
	}
	if (!discharge->abort[0] && (policy->procedure.cancelled || policy->source.power == POWER_BATTERY))
		SET_TEXT(discharge->abort, "%s",
			 policy->procedure.cancelled ? "it was cancelled" : "mains was lost");
	if (!discharge->abort[0] && test->stage == TEST_RESTING && a_pack_awaits_rest(policy) &&
	    policy->now_us - test->stage_us < LONGEST_REST_US)
		return;
	if (discharge->abort[0] || !begin_next_turn(policy, test))
		finish(policy);
}
