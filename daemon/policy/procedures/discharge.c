/* Opens every input path together, watches the packs carry the load, and closes the paths again. */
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

bool discharge_is_possible(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (!(unit->abilities & SMBC_CAN_OPEN_INPUT))
			return false;
	return policy->unit_count > 0;
}

static int64_t floor_for(const struct policy *policy, int64_t min_permille)
{
	return max64(min_permille - CHARGE_MARGIN_PERMILLE,
		     policy->config->shutdown.charge_below_percent * 10 + CHARGE_MARGIN_PERMILLE);
}

int discharge_check(const struct policy *policy, int64_t min_permille, bool insisting, struct answer *answer)
{
	const struct removal removal = { .mains = true,
					 .min_permille =
						 max64(min_permille, floor_for(policy, min_permille) + 10),
					 .insisting = insisting };

	FOREACH_UNIT(policy, unit)
		if (!(unit->abilities & SMBC_CAN_OPEN_INPUT))
			return reply(
				answer, -EOPNOTSUPP,
				"%s (%s) cannot open its input, so the load cannot be run from the battery; "
				"unplug mains instead",
				unit->config->name, smbc_model_title(unit->config->model));
	FOREACH_UNIT(policy, unit)
		if (!unit_is_online(policy, unit))
			return reply(answer, -EPERM, "%s does not answer; see `chargectl doctor`",
				     unit->config->name);
	return gate_check(policy, &removal, answer);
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
		.floor_permille = floor_for(policy, min_permille),
		.min_permille = min_permille,
		.insisting = insisting,
		.flowed_us = UNKNOWN,
		.sag_mv = UNKNOWN,
		.load_mw = UNKNOWN,
	};
	trial_begin(policy);
	enter(policy, DISCHARGE_NOTING, "Saving the state");
}

static void open_inputs(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;

	discharge->deadline_us += policy->now_us - discharge->began_us;
	discharge->began_us = policy->now_us;
	FOREACH_PACK(policy, pack)
		pack->rest_mv = pack->usable ? max64(pack->voltage_mv, 0) : UNKNOWN;
	FOREACH_UNIT(policy, unit) {
		unit->draft.input_open_until_us = discharge->deadline_us;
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
	return true;
}

/* Behind their diodes the packs that give are at one voltage, so they give way together. */
static bool a_pack_gives_way(struct policy *policy, struct discharge *discharge)
{
	bool any = false;

	FOREACH_PACK(policy, pack) {
		if (!known(pack->rest_mv) || !pack->flow.giving)
			continue;
		if (pack_is_at_floor(policy, pack, VOLTAGE_MARGIN_MV) || pack->fitness.spent)
			abort_because(discharge, true, "the voltage of %s fell to %s a cell", pack->name,
				      QUANTITY(SMBC_UNIT_MV, pack->cell_mv));
		else if (pack->fitness.cannot_discharge)
			abort_because(discharge, true, "%s said that the discharge must stop", pack->name);
		else
			continue;
		trial_note_gave_way(policy, pack);
		any = true;
	}
	return any;
}

static bool must_abort(struct policy *policy)
{
	struct discharge *discharge = &policy->procedure.discharge;
	bool running = discharge->phase == DISCHARGE_RUNNING;

	if (policy->source.power != POWER_BATTERY && a_pack_gives_way(policy, discharge))
		return true;
	if (policy->procedure.cancelled)
		return abort_because(discharge, false, "it was cancelled");
	if (policy->source.power == POWER_BATTERY)
		return abort_because(discharge, false, "mains was lost");
	FOREACH_UNIT(policy, unit)
		if (!unit_is_online(policy, unit))
			return abort_because(discharge, false, "%s stopped answering", unit->config->name);

	FOREACH_PACK(policy, pack) {
		if (!known(pack->rest_mv))
			continue;
		if (!pack->usable || pack->heard_us != pack->read_us ||
		    (running && policy->now_us - pack->heard_us > MAX_READING_AGE_US))
			return abort_because(discharge, pack->present != 0, "%s %s", pack->name,
					     pack->present == 0 ? "was removed" : "fell silent or failed");
		if (pack->flow.stands_still || pack->flow.current_is_wrong)
			return abort_because(discharge, false, "the gauge of %s could not be trusted",
					     pack->name);
	}
	if (policy->reserve.stock.permille < discharge->floor_permille)
		return abort_because(discharge, true, "the charge fell to %s",
				     PERCENT(policy->reserve.stock.permille));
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
		if (!unit_is_current(unit) || unit->report.input != state)
			return false;
	return true;
}

/* What allowed the discharge must still hold when the disk is done. */
static bool is_called_off(struct policy *policy, struct discharge *discharge)
{
	struct answer answer;

	if (policy->procedure.cancelled)
		return abort_because(discharge, false, "it was cancelled");
	if (policy->source.power == POWER_BATTERY)
		return abort_because(discharge, false, "mains was lost");
	if (discharge_check(policy, discharge->min_permille, discharge->insisting, &answer) < 0)
		return abort_because(discharge, false, "things changed before it began (%.300s)",
				     answer.text);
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
