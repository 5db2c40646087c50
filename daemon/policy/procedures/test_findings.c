/* Watches each pack through a self-test, and says what the test found of it. */
#include "policy/procedures/procedure.h"

/* Later on, the voltage has also fallen with the charge. */
#define ROUGH_WITHIN_US (15 * USEC_PER_SEC)

/* A current that is too small to count as giving tells something only with a clear sag. */
#define LEAST_STEP_MA 15
#define CLEAR_SAG_MV 50

/* Behind ideal diodes, a pack that stands above one that gives would have to give too. The first margin is
 * enough by itself; the second only for a pack that gave nothing in its turn either. */
#define SURELY_ABOVE_PERMILLE 30
#define ABOVE_PERMILLE 2
#define IDLE_READINGS 3

static void keep_steady(const struct policy *policy, struct pack *pack)
{
	const struct resistance *measured = &pack->history->resistance;

	if (pack->meter.measured_us == policy->now_us && measured->by != MEASURED_IN_OUTAGE &&
	    (pack->test.steady.by != MEASURED_IN_TEST || measured->by == MEASURED_IN_TEST))
		pack->test.steady = *measured;
}

/* A pulsing load has no steady current, and nor has a weak pack beside a strong one. */
static void keep_rough(const struct policy *policy, struct pack *pack)
{
	struct resistance *rough = &pack->test.rough;
	int64_t step_ma = pack->rest_ma - pack->current_ma, step_mv = pack->rest_mv - pack->voltage_mv;

	if (pack->current_ma >= rough->current_ma || step_ma < LEAST_STEP_MA ||
	    step_mv < (pack->flow.giving ? 1 : CLEAR_SAG_MV) ||
	    policy->now_us - policy->procedure.discharge.phase_us > ROUGH_WITHIN_US)
		return;
	*rough = (struct resistance){ .by = MEASURED_IN_TEST,
				      .mohm = max64(step_mv * 1000 / step_ma, 1),
				      .sag_mv = step_mv * -pack->current_ma / step_ma,
				      .current_ma = pack->current_ma,
				      .wall_us = policy->wall_us };
}

static bool is_passed_over(const struct policy *policy, const struct pack *pack, int64_t by_permille)
{
	FOREACH_PACK(policy, other)
		if (pack->current_ma > -LEAST_STEP_MA && other->flow.backed && known(other->voltage_mv) &&
		    pack->voltage_mv * 1000 > other->voltage_mv * (1000 + by_permille))
			return true;
	return false;
}

static void watch_under_load(const struct policy *policy, struct pack *pack)
{
	struct pack_test *test = &pack->test;

	keep_rough(policy, pack);
	if (policy->procedure.test.stage != TEST_TOGETHER) {
		test->gave_in_turn |= pack->flow.giving;
		return;
	}
	test->carried |= pack->flow.giving;
	test->idle_readings = is_passed_over(policy, pack, ABOVE_PERMILLE) ? test->idle_readings + 1 : 0;
	test->withheld |=
		test->idle_readings >= IDLE_READINGS && is_passed_over(policy, pack, SURELY_ABOVE_PERMILLE);
}

void findings_watch(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		if (pack->renewed)
			pack->test = (struct pack_test){ 0 };
		if (!pack->heard_now || !pack->history)
			continue;
		keep_steady(policy, pack);
		if (policy->procedure.discharge.phase == DISCHARGE_RUNNING && pack->rest_mv > 0 &&
		    known(pack->rest_ma) && known(pack->voltage_mv) && known(pack->current_ma))
			watch_under_load(policy, pack);
	}
}

static const struct resistance *best_measurement(const struct pack_test *test)
{
	bool rough_will_do = test->rough.by != MEASURED_NEVER && (test->carried || test->gave_in_turn);

	if (test->steady.by == MEASURED_IN_TEST || (test->steady.by != MEASURED_NEVER && !rough_will_do))
		return &test->steady;
	return &test->rough;
}

static int64_t sag_limit_mv(const struct policy *policy, const struct pack *pack)
{
	int64_t cells = reading(pack_sample(pack), SMBC_READING_CELL_COUNT);
	int64_t cell_mv = policy->config->self_test.max_sag_mv;

	return cells > 0 && cell_mv ? cells * cell_mv : UNKNOWN;
}

enum finding finding_so_far(const struct policy *policy, const struct pack *pack)
{
	const struct pack_test *test = &pack->test;
	const struct resistance *measured = best_measurement(test);
	enum finding finding = resistance_judge(policy, pack, measured);

	if (pack_ship_state(pack) != SHIP_NONE)
		return FINDING_UNTESTED;
	if (pack->present == 0)
		return FINDING_ABSENT;
	if (test->gave_way)
		return FINDING_GAVE_WAY;
	if (!pack->usable)
		return FINDING_UNUSABLE;
	if (test->withheld || (test->had_turn && !test->gave_in_turn && test->idle_readings >= IDLE_READINGS))
		return FINDING_NO_CURRENT;
	if (finding == FINDING_PASSED && known_below(sag_limit_mv(policy, pack), measured->sag_mv))
		return FINDING_SAG_HIGH;
	/* Its sag is too small to measure, or it does not tell its voltage. */
	return finding == FINDING_UNTESTED && test->carried ? FINDING_PASSED : finding;
}

void findings_record(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		const struct resistance *measured = best_measurement(&pack->test);
		enum finding finding = finding_so_far(policy, pack);

		if (measured == &pack->test.rough && measured->by != MEASURED_NEVER)
			resistance_note(policy, pack, measured);
		pack->unit->saved->tests[pack->bay] = (struct bay_test){
			.finding = finding,
			.serial = pack->history ? reading(pack_sample(pack), SMBC_READING_SERIAL) : UNKNOWN,
			.measured = *measured,
			.baseline_mohm = pack->history ? pack->history->baseline_mohm : 0,
		};
	}
}

static int describe(const struct policy *policy, const struct pack *pack, const struct bay_test *test,
		    struct answer *words)
{
	const char *name = pack->name, *mohm = QUANTITY(SMBC_UNIT_MILLIOHM, test->measured.mohm);

	switch (test->finding) {
	case FINDING_ABSENT:
		return reply(words, 0, "the bay of %s is empty", name);
	case FINDING_UNUSABLE:
		return reply(words, 0, "%s is silent, has failed or cannot discharge", name);
	case FINDING_GAVE_WAY:
		return reply(words, 0, "%s gave way under the load", name);
	case FINDING_NO_CURRENT:
		return reply(words, 0, "%s gave nothing while a pack of a lower voltage carried the load",
			     name);
	case FINDING_SAG_HIGH:
		return reply(words, 0, "%s sagged by %s at %s, and the limit is %s", name,
			     QUANTITY(SMBC_UNIT_MV, test->measured.sag_mv),
			     QUANTITY(SMBC_UNIT_MA, -test->measured.current_ma),
			     QUANTITY(SMBC_UNIT_MV, sag_limit_mv(policy, pack)));
	case FINDING_RESISTANCE_HIGH:
		return reply(words, 0, "%s has a resistance of %s, and the limit is %s", name, mohm,
			     QUANTITY(SMBC_UNIT_MILLIOHM, resistance_limit_mohm(policy, pack)));
	case FINDING_RESISTANCE_GROWN:
		return reply(words, 0, "the resistance of %s has grown from %s to %s", name,
			     QUANTITY(SMBC_UNIT_MILLIOHM, test->baseline_mohm), mohm);
	default:
		return reply(words, 0, "%s was not tested, as it %s", name,
			     pack_ship_state(pack) != SHIP_NONE ? "is in shipping mode"
								: "neither gave nor took a current");
	}
}

struct answer finding_words(const struct policy *policy, const struct pack *pack, const struct bay_test *test)
{
	struct answer words;

	describe(policy, pack, test, &words);
	return words;
}

void findings_alert(struct policy *policy, struct pack *pack)
{
	struct bay_test last;

	if (!pack->history)
		return;
	last = (struct bay_test){ .finding = resistance_judge(policy, pack, &pack->history->resistance),
				  .measured = pack->history->resistance,
				  .baseline_mohm = pack->history->baseline_mohm };
	if (last.finding >= FINDING_RESISTANCE_HIGH)
		ALERT(policy, ("resistance-high", .pack = pack), "By %s, %s",
		      last.measured.by == MEASURED_IN_OUTAGE ? "the last outage" : "the last test",
		      finding_words(policy, pack, &last).text);
}
