/* Opens the power paths, watches the packs carry the load, and closes the paths again. */
#include <errno.h>
#include <stdarg.h>

#include "base/words.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

#define OPEN_DEADLINE_US (5 * USEC_PER_SEC)
#define CLOSE_DEADLINE_US (15 * USEC_PER_SEC)
#define MAX_READING_AGE_US (4 * USEC_PER_SEC)

/* A pack must stay this far from the shutdown limits. */
#define CHARGE_MARGIN_PERMILLE 50

/* A device closes its path by itself after this long, unless the policy keeps renewing the order. */
#define LEASE_US (3 * USEC_PER_MINUTE)

/* Longer than any self-test. Such a discharge ends by itself while an outage would still be bridged. */
#define LONG_FROM_US (11 * USEC_PER_MINUTE)
#define LEAST_RUNTIME_US (2 * USEC_PER_MINUTE)
#define NEARLY_EMPTY_PERMILLE 200

/* For the drop across a charger's switches, and for the tolerance of two measurements. */
#define ABOVE_SUPPLY_PERCENT 3

bool discharge_is_possible(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!(unit->abilities & SMBC_CAN_OPEN_INPUT))
			return false;
	return policy->unit_count > 0;
}

int64_t discharge_floor_permille(const struct policy *policy, int64_t min_permille)
{
	return max64(min_permille - CHARGE_MARGIN_PERMILLE,
		     policy->config->shutdown.charge_below_percent * 10 + CHARGE_MARGIN_PERMILLE);
}

static const struct unit *silent_unit(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!unit_is_online(policy, unit))
			return unit;
	return NULL;
}

int discharge_check(const struct policy *policy, int64_t min_permille, bool insisting, struct answer *answer)
{
	const struct removal removal = {
		.mains = true,
		.min_permille = max64(min_permille, discharge_floor_permille(policy, min_permille) + 10),
		.insisting = insisting
	};
	const struct unit *silent = silent_unit(policy);

	FOREACH_UNIT(policy, unit)
		if (!(unit->abilities & SMBC_CAN_OPEN_INPUT))
			return reply(answer, -EOPNOTSUPP,
				     "The daemon cannot open the input of %s (%s), so the load cannot be run "
				     "from the battery; "
				     "unplug mains instead",
				     unit->config->name, smbc_model_title(unit->config->model));
	if (silent)
		return reply(answer, -EPERM, "%s does not answer; see `chargectl doctor`",
			     silent->config->name);
	return gate_check(policy, &removal, answer);
}

bool discharge_can_single_out(const struct policy *policy, const struct unit *unit)
{
	if (policy->unit_count < 2 || unit->bays != 1 || !known(unit->packs->voltage_mv))
		return false;
	FOREACH_UNIT(policy, other) {
		int64_t supply_mv = reading(other->report.charger, SMBC_READING_INPUT_VOLTAGE_MV);

		if (other != unit &&
		    (!known(supply_mv) || other->report.mains.present != 1 ||
		     unit->packs->voltage_mv * 100 < supply_mv * (100 + ABOVE_SUPPLY_PERCENT)))
			return false;
	}
	return true;
}

static bool takes_part(const struct discharge *discharge, const struct unit *unit)
{
	return !discharge->only || discharge->only == unit;
}

static void enter(struct policy *policy, enum discharge_phase phase, const char *step)
{
	policy->procedure.discharge.phase = phase;
	policy->procedure.discharge.phase_us = policy->now_us;
	SET_TEXT(policy->procedure.step, "%s", step);
}

void discharge_begin(struct policy *policy, int64_t longest_us, int64_t min_permille, bool insisting)
{
	struct discharge *discharge = &policy->procedure.discharge;

	*discharge = (struct discharge){
		.began_us = policy->now_us,
		.deadline_us = policy->now_us + OPEN_DEADLINE_US + longest_us,
		.floor_permille = discharge_floor_permille(policy, min_permille),
		.min_permille = min_permille,
		.insisting = insisting,
		.is_long = longest_us >= LONG_FROM_US,
		.flowed_us = UNKNOWN,
		.sag_mv = UNKNOWN,
		.load_mw = UNKNOWN,
	};
	policy->procedure.extra_us += longest_us;
	trial_begin(policy);
	enter(policy, DISCHARGE_NOTING, "Saving the state");
}

static void keep_inputs_open(struct policy *policy)
{
	const struct discharge *discharge = &policy->procedure.discharge;

	FOREACH_UNIT(policy, unit)
		if (takes_part(discharge, unit) &&
		    unit->draft.input_open_until_us < policy->now_us + LEASE_US / 2)
			unit->draft.input_open_until_us =
				min64(discharge->deadline_us, policy->now_us + LEASE_US);
}

static void open_inputs(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;

	discharge->deadline_us += policy->now_us - discharge->began_us;
	discharge->began_us = discharge->gauged_us = policy->now_us;
	FOREACH_PACK(policy, pack) {
		pack->rest_mv = pack->usable ? max64(pack->voltage_mv, 0) : UNKNOWN;
		pack->rest_ma = pack->current_ma;
	}
	keep_inputs_open(policy);
	FOREACH_UNIT(policy, unit) {
		unit->draft.input_needs_pack = unit->packs->usable && !unit->packs->fitness.says_stop &&
					       unit->packs->charge.permille != 0;
	}
	enter(policy, DISCHARGE_OPENING, "Opening the power path");
}

static void close_inputs(struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		unit->draft.input_open_until_us = 0;
	enter(policy, DISCHARGE_CLOSING, "Closing the power path");
}

PRINTF_LIKE(3, 4)
static bool abort_because(struct discharge *discharge, bool pack_gave_way, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(discharge->abort, sizeof(discharge->abort), format, arguments);
	va_end(arguments);
	discharge->pack_gave_way = pack_gave_way;
	discharge->resumable = false;
	return true;
}

static bool allow_resuming(struct discharge *discharge)
{
	discharge->resumable = true;
	return true;
}

/* Over hours a reading will be missed now and then, so there only its age counts. */
static bool bears_gaps(const struct discharge *discharge)
{
	return discharge->is_long && discharge->phase == DISCHARGE_RUNNING;
}

static bool goes_unheard(const struct policy *policy, const struct pack *pack)
{
	const struct discharge *discharge = &policy->procedure.discharge;
	bool running = discharge->phase == DISCHARGE_RUNNING;

	return !pack_is_valid(policy, pack) || (discharge->is_long && pack->renewed) ||
	       (pack->heard_us != pack->read_us && !bears_gaps(discharge)) ||
	       (running && policy->now_us - pack->heard_us > MAX_READING_AGE_US);
}

/* Behind their diodes the packs that give are at one voltage, so they give way together. */
static bool a_pack_gives_way(struct policy *policy, struct discharge *discharge)
{
	bool any = false;

	FOREACH_PACK(policy, pack) {
		if (!known(pack->rest_mv) || !(pack->flow.giving || pins_show_empty_cell(pack)))
			continue;
		if (pins_show_empty_cell(pack))
			abort_because(discharge, true, "a pin showed that %s is empty", pack->name);
		else if (pack_is_at_floor(policy, pack, discharge->to_empty ? 0 : VOLTAGE_MARGIN_MV) ||
			 pack->fitness.spent)
			abort_because(discharge, true, "the voltage of %s fell to %s a cell", pack->name,
				      QUANTITY(SMBC_UNIT_MV, pack->cell_mv));
		else if (pack->fitness.cannot_discharge)
			abort_because(discharge, true, "%s said that the discharge must stop", pack->name);
		else
			continue;
		any = true;
		discharge->ran_low |= discharge->to_empty;
		if (discharge->is_long && known_below(pack->charge.gauge_permille, NEARLY_EMPTY_PERMILLE)) {
			discharge->ran_low = true;
			continue;
		}
		trial_note_gave_way(policy, pack);
		pack->test.gave_way = true;
	}
	return any;
}

static bool reserve_is_needed(struct policy *policy, struct discharge *discharge)
{
	const struct stock *stock = &policy->reserve.stock;
	int64_t least_us = max64(policy->config->shutdown.runtime_below_us * 3 / 2, LEAST_RUNTIME_US);

	if (!known(stock->permille) && stock->fullest && pins_guard_cell(stock->fullest) &&
	    !discharge->is_long)
		return false;
	if (known(stock->permille)) {
		discharge->gauged_us = policy->now_us;
	} else if (discharge->is_long) {
		if (policy->now_us - discharge->gauged_us <= MAX_READING_AGE_US)
			return false;
		abort_because(discharge, false, "the charge could not be read");
		return allow_resuming(discharge);
	}
	if (stock->permille < discharge->floor_permille)
		abort_because(discharge, true, "the charge fell to %s", PERCENT(stock->permille));
	else if (discharge->is_long && known_below(stock->runtime_us, least_us))
		abort_because(discharge, false, "the runtime fell to %s, which is kept for an outage",
			      DURATION(stock->runtime_us));
	else
		return false;
	discharge->ran_low = true;
	return true;
}

/* A reset of the charger does that, and so does an inhibit that a noisy bus made us write blindly. */
static const struct unit *closed_by_itself(const struct policy *policy, const struct discharge *discharge)
{
	FOREACH_UNIT(policy, unit)
		if (bears_gaps(discharge) && takes_part(discharge, unit) &&
		    reading(unit->report.charger, SMBC_READING_INPUT_CONNECTED) == 1 &&
		    smbc_sample_time_us(unit->report.charger, SMBC_READING_INPUT_CONNECTED) >
			    discharge->phase_us + MAX_READING_AGE_US)
			return unit;
	return NULL;
}

static bool must_abort(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;
	const struct unit *silent = silent_unit(policy), *closed = closed_by_itself(policy, discharge);
	bool running = discharge->phase == DISCHARGE_RUNNING;

	if (policy->source.power != POWER_BATTERY && a_pack_gives_way(policy, discharge))
		return true;
	if (policy->procedure.cancelled)
		return abort_because(discharge, false, "it was cancelled");
	if (policy->source.power == POWER_BATTERY)
		return abort_because(discharge, false, "mains was lost");
	if (!silent) {
		discharge->answered_us = policy->now_us;
	} else if (!bears_gaps(discharge) || policy->now_us - discharge->answered_us > MAX_READING_AGE_US) {
		abort_because(discharge, false, "%s stopped answering", silent->config->name);
		return allow_resuming(discharge);
	}

	FOREACH_PACK(policy, pack) {
		if (!known(pack->rest_mv))
			continue;
		if (!pack->usable || goes_unheard(policy, pack)) {
			abort_because(discharge, pack->present != 0, "%s %s", pack->name,
				      pack->present == 0 ? "was removed" : "fell silent or failed");
			discharge->resumable = goes_unheard(policy, pack);
			return true;
		}
		if (pack->flow.stands_still || pack->flow.current_is_wrong ||
		    (discharge->is_long && !discharge->insisting && pack->charge.contradiction))
			return abort_because(discharge, false, "the gauge of %s could not be trusted",
					     pack->name);
	}
	if (!discharge->to_empty && reserve_is_needed(policy, discharge))
		return true;
	if (closed) {
		abort_because(discharge, false, "%s closed its power path", closed->config->name);
		return allow_resuming(discharge);
	}
	if (!running && policy->now_us - discharge->began_us > OPEN_DEADLINE_US)
		return abort_because(discharge, false, "a power path did not open");
	return false;
}

static void measure(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;

	FOREACH_PACK(policy, pack) {
		if (!known(pack->rest_mv) || !known_below(pack->current_ma, DISCHARGING_BELOW_MA))
			continue;
		discharge->load_mw = policy->load.mw;
		if (known(pack->voltage_mv))
			discharge->sag_mv =
				max64(max64(discharge->sag_mv, 0), pack->rest_mv - pack->voltage_mv);
		if (pack->chosen && pack->current_ma <= -RESET_CURRENT_MA)
			discharge->flowed_us = policy->now_us;
	}
}

static bool all_inputs_are(const struct policy *policy, enum input_state state)
{
	FOREACH_UNIT(policy, unit)
		if (takes_part(&policy->procedure.discharge, unit) &&
		    (!unit_is_current(unit) || unit->report.input != state))
			return false;
	return true;
}

static bool all_are_heard(const struct policy *policy)
{
	return !silent_unit(policy) && bays_all_answer(policy) && known(policy->reserve.stock.permille);
}

/* On a bench, a pack that has carried the load may by now be below the reserve that the gate asks for. */
static int check_again(const struct policy *policy, struct answer *answer)
{
	const struct discharge *discharge = &policy->procedure.discharge;

	if (discharge->to_empty && known(discharge->load_mw) && all_are_heard(policy) &&
	    power_is_steady_mains(policy, 0) && policy->reserve.stock.packs > 0 &&
	    !policy->reserve.stock.exhausted)
		return 0;
	return discharge_check(policy, discharge->min_permille, discharge->insisting, answer);
}

void discharge_resume(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;
	struct answer answer;

	if (!all_are_heard(policy) || check_again(policy, &answer) < 0)
		return;
	discharge->resumptions++;
	discharge->abort[0] = '\0';
	discharge->pack_gave_way = discharge->resumable = false;
	discharge->began_us = policy->now_us;
	trial_begin(policy);
	enter(policy, DISCHARGE_NOTING, "Saving the state");
}

/* What allowed the discharge must still hold when the disk is done. */
static bool is_called_off(struct policy *policy, struct discharge *discharge)
{
	struct answer answer;

	if (policy->procedure.cancelled)
		return abort_because(discharge, false, "it was cancelled");
	if (policy->source.power == POWER_BATTERY)
		return abort_because(discharge, false, "mains was lost");
	if (check_again(policy, &answer) < 0) {
		abort_because(discharge, false, "things changed before it began (%.300s)", answer.text);
		discharge->resumable = !all_are_heard(policy);
		return true;
	}
	return policy->now_us - discharge->began_us > DISK_DEADLINE_US &&
	       abort_because(discharge, false, "the disk is too slow to note it first");
}

static void await_disk(struct policy *policy, struct discharge *discharge)
{
	if (is_called_off(policy, discharge)) {
		discharge->phase = DISCHARGE_OVER;
		return;
	}
	/* Another pack may have come meanwhile. */
	trial_begin(policy);
	if (policy_is_saved(policy))
		open_inputs(policy);
}

void discharge_step(struct policy *policy, bool enough)
{
	struct discharge *discharge = &policy->procedure.discharge;

	switch (discharge->phase) {
	case DISCHARGE_NOTING:
		await_disk(policy, discharge);
		break;
	case DISCHARGE_OPENING:
		if (must_abort(policy))
			close_inputs(policy);
		else if (all_inputs_are(policy, INPUT_OPEN))
			enter(policy, DISCHARGE_RUNNING, "Running the load from the battery");
		break;
	case DISCHARGE_RUNNING:
		measure(policy);
		if (must_abort(policy) || enough || policy->now_us >= discharge->deadline_us)
			close_inputs(policy);
		else
			keep_inputs_open(policy);
		break;
	case DISCHARGE_CLOSING:
		if (all_inputs_are(policy, INPUT_CLOSED) && !policy->drain.path_was_open) {
			discharge->phase = DISCHARGE_OVER;
		} else if (policy->now_us - discharge->phase_us > CLOSE_DEADLINE_US) {
			abort_because(discharge, false,
				      "a power path could not be closed, which is still being tried");
			discharge->phase = DISCHARGE_OVER;
		}
		break;
	default:
		break;
	}
}
