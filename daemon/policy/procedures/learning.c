#include <smbcharger/gauge.h>

#include "policy/procedures/procedure.h"
#include "policy/steps.h"
#include "util/text.h"

#define MAX_ROUNDS 2
#define MAX_RESUMPTIONS 100 /* of one discharge; each costs two writes to the disk */
#define LONGEST_CHARGE_US USEC_PER_DAY
#define LONGEST_DISCHARGE_US (2 * USEC_PER_DAY)

/* By then a gauge takes the cells' voltage whether they have settled or not. */
#define LONGEST_REST_US (5 * USEC_PER_HOUR + 15 * USEC_PER_MINUTE)

/* For a current to begin, a gauge to answer again or to tell of an update, and "full" to be believed. */
#define PATIENCE_US (2 * USEC_PER_MINUTE)

/* Some packs open their switch when the gauge reaches 0 %. */
#define EMPTY_PERMILLE 10

#define SAME_CHARGE_PERMILLE 50

#define GAUGING_RESTED (1 << 8)
#define GAUGING_CAPACITY_TOGGLE (1 << 17)
#define PROGRESS_BITS (SMBC_GAUGE_CAPACITY_LEARNED | SMBC_GAUGE_RESISTANCE_LEARNED)

const char *learning_phase_name(const struct policy *policy)
{
	static const char *const names[] = { "charge", "rest-full", "discharge", "rest-empty" };

	return policy->procedure.kind == PROCEDURE_LEARNING ? names[policy->procedure.learning.phase] : NULL;
}

bool learning_holds_charging(const struct policy *policy)
{
	return policy->procedure.kind == PROCEDURE_LEARNING &&
	       policy->procedure.learning.phase != LEARNING_CHARGE;
}

static int64_t told(const struct learning *learning, enum smbc_reading which)
{
	return reading(pack_sample(learning->request.pack), which);
}

/* The gauge is asked for these only now and then, so what it last said may belong to the phase before. */
static int64_t told_in_phase(const struct learning *learning, enum smbc_reading which)
{
	return smbc_sample_time_us(pack_sample(learning->request.pack), which) > learning->phase_us
		       ? told(learning, which)
		       : UNKNOWN;
}

static void restore_limit(struct policy *policy, struct learning *learning)
{
	struct unit *unit = learning->request.pack->unit;

	if (learning->lifted_limit && known(unit->saved->full_until_us)) {
		unit->saved->full_until_us = UNKNOWN;
		policy->saved->changed = true;
		wanted_resolve(policy);
	}
	learning->lifted_limit = false;
}

static void enter(struct policy *policy, enum learning_phase phase, int64_t longest_us)
{
	struct learning *learning = &policy->procedure.learning;

	restore_limit(policy, learning);
	learning->phase = phase;
	learning->phase_us = learning->flowed_us = policy->now_us;
	learning->rested_us = 0;
	learning->shown = UNKNOWN;
	policy->procedure.extra_us += longest_us;
}

static void begin_rest(struct policy *policy, enum learning_phase phase)
{
	int64_t rest_us = learning_rest_us(&policy->procedure.learning.request, phase);

	enter(policy, phase, max64(rest_us, LONGEST_REST_US) + PATIENCE_US);
}

static void begin_round(struct policy *policy)
{
	struct learning *learning = &policy->procedure.learning;
	struct unit *unit = learning->request.pack->unit;

	enter(policy, LEARNING_CHARGE, LONGEST_CHARGE_US);
	learning->round++;
	learning->status_before = told(learning, SMBC_READING_UPDATE_STATUS);
	learning->capacity_updated = false;
	if (known(unit->saved->full_until_us))
		return;
	charge_limit_lift(policy, unit);
	wanted_resolve(policy);
	learning->lifted_limit = policy->saved->changed = true;
}

int learning_start(struct policy *policy, const struct learning_request *request, struct answer *answer)
{
	struct learning_plan plan = { 0 };
	int r = learning_plan(policy, request, &plan, answer);

	if (r < 0)
		return r;
	reply(answer, 0, "Running the learning cycle of %s, which takes about %s", request->pack->name,
	      DURATION(plan.duration_us));
	procedure_start(policy, PROCEDURE_LEARNING, "%s", answer->text);
	policy->procedure.learning = (struct learning){ .request = *request,
							.capacity_toggle = UNKNOWN,
							.serial = request->pack->serial,
							.permille = UNKNOWN,
							.heard_us = policy->now_us,
							.remaining_us = plan.duration_us };
	begin_round(policy);
	return 0;
}

PRINTF_LIKE(2, 3) static void stop_because(struct policy *policy, const char *format, ...)
{
	char why[MESSAGE_SIZE];

	FORMAT_ARGUMENTS(why, sizeof(why), format);
	restore_limit(policy, &policy->procedure.learning);
	procedure_finish(policy, policy->procedure.cancelled ? RESULT_CANCELLED : RESULT_FAILED,
			 "The learning cycle stopped because %s", why);
}

/* Why the cycle cannot go on, or NULL. A discharge watches for itself until it is over. */
static const char *disturbance(const struct policy *policy, const struct learning *learning)
{
	const struct pack *pack = learning->request.pack;
	int64_t status = told_in_phase(learning, SMBC_READING_UPDATE_STATUS);

	if (policy->procedure.cancelled)
		return "it was cancelled";
	if (power_is_exposed(policy))
		return policy->source.last_power == POWER_BATTERY ? "mains was lost"
								  : "the supply is too weak for the load";
	if (learning->swapped)
		return "the pack was changed";
	if (pack->failed || policy->now_us - learning->heard_us > PATIENCE_US)
		return "the pack was removed, fell silent or failed";
	if (known(status) && !(status & SMBC_GAUGE_GAUGING_ON))
		return "gauging is off; unseal the gauge, and run `chargectl gauge learn`, which turns it on";
	if (learning->phase != LEARNING_CHARGE && !learning->request.bench &&
	    policy->not_protected & (UNPROTECTED_LOW_RESERVE | UNPROTECTED_OVERLOAD))
		return "the packs are down to the machine's shutdown reserve, and must charge";
	return NULL;
}

static void charge(struct policy *policy, struct learning *learning)
{
	const struct pack *pack = learning->request.pack;
	/* The flag may be left from an earlier charge, so the current must have ended too. */
	int64_t settle_us = min64(PATIENCE_US, learning_rest_us(&learning->request, LEARNING_REST_FULL));

	if (!known_below(pack->current_ma, CHARGING_FROM_MA) || pack->unit->holds & HOLD_BALANCE)
		learning->flowed_us = policy->now_us;
	if (has_status(pack_sample(pack), SMBC_BATTERY_FULLY_CHARGED) &&
	    policy->now_us - learning->flowed_us >= settle_us)
		begin_rest(policy, LEARNING_REST_FULL);
	else if (policy->now_us - learning->flowed_us > STALLED_AFTER_US)
		stop_because(
			policy,
			"%s takes no charge at %s, and its gauge does not call that full; see `chargectl "
			"status`, and check taper_current",
			pack->name, PERCENT(pack->charge.gauge_permille));
	else if (policy->now_us - learning->phase_us > LONGEST_CHARGE_US)
		stop_because(policy, "the charge did not end within a day; check taper_current");
}

static bool has_rested(const struct policy *policy, const struct learning *learning)
{
	int64_t gauging = told_in_phase(learning, SMBC_READING_GAUGING_STATUS);
	int64_t elapsed_us = policy->now_us - learning->phase_us;

	return elapsed_us >= learning_rest_us(&learning->request, learning->phase) &&
	       ((known(gauging) && gauging & GAUGING_RESTED) || elapsed_us >= LONGEST_REST_US);
}

static void rest_full(struct policy *policy, struct learning *learning)
{
	bool bench = learning->request.bench;
	struct answer answer;

	if (!has_rested(policy, learning))
		return;
	if (!learning->rested_us)
		learning->rested_us = policy->now_us;
	/* One missed reading closes the gate, and must not cost hours of work. */
	if (discharge_check(policy, 0, bench, &answer) < 0) {
		if (policy->now_us - learning->rested_us > PATIENCE_US)
			stop_because(policy, "the pack cannot be given the load (%.300s)", answer.text);
		return;
	}
	enter(policy, LEARNING_DISCHARGE, 0);
	discharge_begin(policy, LONGEST_DISCHARGE_US, 0, bench);
	policy->procedure.discharge.to_empty = bench;
}

/* Mains has the load while a device goes unheard. The gauge counts on, so no work is lost by the pause. */
static void await_resuming(struct policy *policy, struct learning *learning)
{
	const struct discharge *state = &policy->procedure.discharge;

	SET_TEXT(policy->procedure.step, "The discharge pauses, since %.300s", state->abort);
	learning->shown = UNKNOWN;
	if (state->resumptions >= MAX_RESUMPTIONS)
		stop_because(
			policy,
			"the discharge had to pause %d times, at last since %.300s; see `chargectl doctor`",
			MAX_RESUMPTIONS, state->abort);
	else if (policy->now_us - learning->flowed_us > PATIENCE_US)
		stop_because(policy, "%s", state->abort);
	else
		discharge_resume(policy);
}

static void discharge(struct policy *policy, struct learning *learning)
{
	const struct discharge *state = &policy->procedure.discharge;
	const struct pack *pack = learning->request.pack;
	bool stalled, low = pack->usable && (known_below(pack->charge.gauge_permille, EMPTY_PERMILLE + 1) ||
					     (!learning->request.bench && learning_reaches_reserve(policy)));

	if (state->phase < DISCHARGE_RUNNING || (state->phase == DISCHARGE_RUNNING && any_pack_gives(policy)))
		learning->flowed_us = policy->now_us;
	stalled = policy->now_us - learning->flowed_us > PATIENCE_US;
	if (state->phase == DISCHARGE_OVER && !low) {
		await_resuming(policy, learning);
		return;
	}
	discharge_step(policy, low || stalled);
	if (state->phase != DISCHARGE_OVER || (state->resumable && !low))
		return;

	if (state->abort[0] && !state->resumable &&
	    (!state->ran_low || power_input_is_open(policy) || policy->drain.path_was_open))
		stop_because(policy, "%s", state->abort);
	else if (stalled)
		stop_because(policy, "the packs gave no current, as with a tiny load or a bypass diode "
				     "across the charger");
	else
		begin_rest(policy, LEARNING_REST_EMPTY);
}

/* The status of a gauge that has learned before stays as it is, and only a flag shows the update. */
static bool has_advanced(const struct learning *learning, int64_t status)
{
	if (!known(status))
		return false;
	if (learning->status_before & SMBC_GAUGE_RESISTANCE_LEARNED)
		return learning->capacity_updated || status != learning->status_before;
	return (status & PROGRESS_BITS) != (learning->status_before & PROGRESS_BITS);
}

static void rest_empty(struct policy *policy, struct learning *learning)
{
	int64_t status = told(learning, SMBC_READING_UPDATE_STATUS);
	bool advanced = has_advanced(learning, status);

	if (!has_rested(policy, learning))
		return;
	if (!learning->rested_us)
		learning->rested_us = policy->now_us;
	if (advanced && status & SMBC_GAUGE_RESISTANCE_LEARNED)
		procedure_finish(
			policy, RESULT_DONE,
			"The gauge of %s has learned its cells: its update status is 0x%02x. The pack "
			"charges again",
			learning->request.pack->name, (unsigned)status);
	else if (advanced && learning->round < MAX_ROUNDS)
		begin_round(policy);
	else if (policy->now_us - learning->rested_us > PATIENCE_US)
		stop_because(
			policy,
			"the gauge learned nothing from this round, and its update status stays 0x%02x. It "
			"needs 10 to 40 C, a load of C/10 or more, and the right chemistry and design "
			"capacity",
			(unsigned)(known(status) ? status : learning->status_before));
}

/* A pack that was away is the same if its charge is, and its serial number, which not every gauge has. */
static void watch_pack(const struct policy *policy, struct learning *learning)
{
	const struct pack *pack = learning->request.pack;
	int64_t permille = pack->charge.gauge_permille;

	learning->was_away |= pack->renewed;
	if (!pack_is_valid(policy, pack) || !known(permille))
		return;
	if (known(pack->serial)) {
		learning->swapped |= known(learning->serial) && learning->serial != pack->serial;
		learning->serial = pack->serial;
	}
	learning->swapped |= learning->was_away && known(learning->permille) &&
			     llabs(permille - learning->permille) > SAME_CHARGE_PERMILLE;
	learning->permille = permille;
	learning->was_away = false;
	learning->heard_us = policy->now_us;
}

static void watch_gauge(struct learning *learning)
{
	int64_t gauging = told(learning, SMBC_READING_GAUGING_STATUS);

	if (!known(gauging))
		return;
	learning->capacity_updated |= known(learning->capacity_toggle) &&
				      learning->capacity_toggle != (gauging & GAUGING_CAPACITY_TOGGLE);
	learning->capacity_toggle = gauging & GAUGING_CAPACITY_TOGGLE;
}

/* A client prints the step whenever it changes, so it does only every ten points or every hour of a rest. */
static void show_progress(struct policy *policy, struct learning *learning)
{
	static const char *const doings[] = { "Charging", "Resting after the charge", "Discharging",
					      "Resting after the discharge" };
	int64_t permille = learning->request.pack->charge.gauge_permille;
	int64_t status = told(learning, SMBC_READING_UPDATE_STATUS);
	bool resting = learning->phase == LEARNING_REST_FULL || learning->phase == LEARNING_REST_EMPTY;
	int64_t progress = resting ? (policy->now_us - learning->phase_us) / USEC_PER_HOUR : permille / 100;

	/* A discharge names its own steps until it runs. */
	if (learning->phase == LEARNING_DISCHARGE && policy->procedure.discharge.phase != DISCHARGE_RUNNING)
		return;
	if (!known(permille) || !known(status))
		return;
	learning->remaining_us = learning_remaining_us(policy, learning);
	if (learning->shown == (progress << 8 | status))
		return;
	learning->shown = progress << 8 | status;
	SET_TEXT(policy->procedure.step, "%s%s, at %s; update status 0x%02x; about %s to go",
		 doings[learning->phase], learning->round > 1 ? " (second round)" : "", PERCENT(permille),
		 (unsigned)status, DURATION(learning->remaining_us));
}

void learning_step(struct policy *policy)
{
	static void (*const steps[])(struct policy *, struct learning *) = { charge, rest_full, discharge,
									     rest_empty };
	struct learning *learning = &policy->procedure.learning;
	const char *why;

	watch_pack(policy, learning);
	watch_gauge(learning);
	why = learning->phase == LEARNING_DISCHARGE && policy->procedure.discharge.phase != DISCHARGE_OVER
		      ? NULL
		      : disturbance(policy, learning);
	if (why)
		stop_because(policy, "%s", why);
	else
		steps[learning->phase](policy, learning);
	if (policy->procedure.kind == PROCEDURE_LEARNING)
		show_progress(policy, learning);
}
