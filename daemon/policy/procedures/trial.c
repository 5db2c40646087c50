/*
 * Remembers how packs took the load that a procedure gave them. A pack that collapses takes the machine with
 * it, so the trial is noted on the disk first: a new boot that finds the note knows what happened.
 */
#include "policy/procedures/procedure.h"

/* A distrusted pack that carries most of that load for so long, well above the floor, has proved itself. */
#define PROOF_US (20 * USEC_PER_SEC)
#define PROOF_PERCENT 80

static void distrust(struct policy *policy, struct pack_history *history, enum distrust why, int64_t load_mw)
{
	history->distrust = why;
	history->trial_mw = load_mw;
	policy->saved->changed = true;
}

void trial_begin(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		if (!pack->usable || !pack->history)
			continue;
		policy->saved->changed |= !pack->history->on_trial;
		pack->history->on_trial = true;
		if (pack->history->distrust == DISTRUST_NONE)
			pack->history->trial_mw = policy->load.mw;
	}
}

void trial_note_gave_way(struct policy *policy, struct pack *pack)
{
	if (pack->history)
		distrust(policy, pack->history, DISTRUST_GAVE_WAY,
			 pack->flow.giving ? pack_given_mw(pack) : policy->load.mw);
}

void trial_note_passed(struct policy *policy, struct pack *pack)
{
	if (pack->usable && pack->history)
		distrust(policy, pack->history, DISTRUST_NONE, UNKNOWN);
}

void trial_note_new_boot(struct policy *policy, bool unsaved)
{
	for (size_t i = 0; i < policy->saved->pack_count; i++) {
		struct pack_history *history = policy->saved->packs[i];

		if (history->on_trial && history->distrust == DISTRUST_NONE)
			distrust(policy, history, DISTRUST_CRASHED, history->trial_mw);
		history->on_trial = false;
	}
	FOREACH_PACK(policy, pack)
		pack->trial.inherits_crash = unsaved;
}

bool trial_is_open(const struct policy *policy)
{
	for (size_t i = 0; i < policy->saved->pack_count; i++)
		if (policy->saved->packs[i]->on_trial)
			return true;
	return false;
}

bool trial_must_be_remembered(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->trial.inherits_crash || (pack->history && pack->history->distrust != DISTRUST_NONE))
			return true;
	return trial_is_open(policy);
}

/* An outage is a trial too, and needs no operator to insist on it. */
static void watch_for_proof(struct policy *policy, struct pack *pack)
{
	struct pack_history *history = pack->history;
	bool proves = policy->source.power == POWER_BATTERY && pack->usable && pack->flow.backed &&
		      !pack->charge.frozen && known(pack->cell_mv) &&
		      !pack_is_at_floor(policy, pack, VOLTAGE_MARGIN_MV) &&
		      pack_given_mw(pack) * 100 >= max64(history->trial_mw, 0) * PROOF_PERCENT;

	pack->trial.proving_us = proves ? pack->trial.proving_us + policy->elapsed_us : 0;
	if (pack->trial.proving_us >= PROOF_US)
		distrust(policy, history, DISTRUST_NONE, UNKNOWN);
}

static bool trial_has_ended(const struct policy *policy)
{
	if (policy->saved->shutdown_ordered && policy->shutdown.wants_poweroff)
		return true;
	if (!policy->ready || policy->procedure.discharge.phase == DISCHARGE_NOTING ||
	    power_input_is_open(policy))
		return false;
	FOREACH_UNIT(policy, unit)
		if (unit->abilities & SMBC_CAN_OPEN_INPUT && unit->report.input != INPUT_CLOSED &&
		    unit->report.online)
			return false;
	return policy->source.last_power == POWER_BATTERY ||
	       (!policy->drain.path_was_open && !(policy->mode == MODE_RECOVER && any_pack_gives(policy)));
}

void trial_step(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		if (pack->history && pack->trial.inherits_crash && pack->history->distrust == DISTRUST_NONE)
			distrust(policy, pack->history, DISTRUST_CRASHED, UNKNOWN);
		pack->trial.inherits_crash &= !pack->history && pack->present != 0;
		if (pack->history && pack->history->distrust != DISTRUST_NONE)
			watch_for_proof(policy, pack);
	}
	if (!trial_is_open(policy) || !trial_has_ended(policy))
		return;
	for (size_t i = 0; i < policy->saved->pack_count; i++)
		policy->saved->packs[i]->on_trial = false;
	policy->saved->changed = true;
}
