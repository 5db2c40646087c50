/* Gathers what the chargers and the packs say of mains, to hold a pin against it. */
#include "policy/policy.h"

/* A charger's measurements, and a gauge's current, may be a second or two behind. */
#define LAG_US (3 * USEC_PER_SEC)

/* After the end of a charge the voltage sinks for a while, too. */
#define RELAXING_US (10 * USEC_PER_SEC)

#define NO_SUPPLY_BELOW_MV 3000
#define DRAWS_FROM_MA 100
#define NO_CURRENT_BELOW_MA 50 /* less may be an offset of the measurement */

static bool answers(const struct policy *policy, const struct unit *unit)
{
	return unit_is_online(policy, unit) &&
	       reading(unit->report.charger, SMBC_READING_CHARGER_ANSWERING) != 0;
}

int64_t unit_measures_supply(const struct policy *policy, const struct unit *unit)
{
	const struct smbc_sample *sample = unit->report.charger;
	const char *type = smbc_sample_text(sample, SMBC_READING_INPUT_TYPE);
	int64_t voltage_mv = reading(sample, SMBC_READING_INPUT_VOLTAGE_MV);

	if (!answers(policy, unit))
		return UNKNOWN;
	if (known(voltage_mv))
		return voltage_mv >= NO_SUPPLY_BELOW_MV;
	return type && strcmp(type, "adapter") == 0 ? 1 : UNKNOWN;
}

static bool is_silent(const struct policy *policy, const struct unit *unit)
{
	const struct report *report = &unit->report;

	return !answers(policy, unit) ||
	       (unit->abilities & SMBC_CAN_REPORT_MAINS && !known(report->mains.present)) ||
	       (smbc_sample_text(report->charger, SMBC_READING_INPUT_TYPE) && unit->pins.showed_supply &&
		unit_measures_supply(policy, unit) != 1);
}

void mains_follow_chargers(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		struct unit_pins *pins = &unit->pins;
		bool silent;

		pins->showed_supply |= unit_measures_supply(policy, unit) == 1;
		silent = is_silent(policy, unit);
		if (!silent && pins->silent_since_us)
			pins->woke_us = policy->now_us;
		if (!silent || !pins->silent_since_us)
			pins->silent_since_us = silent ? policy->now_us : 0;
		if (silent && policy->now_us < pins->silent_since_us + DISPUTE_PATIENCE_US &&
		    pins_watch_alone(policy))
			policy_wake_at(policy, pins->silent_since_us + DISPUTE_PATIENCE_US);
	}
}

/* An outage ends the charge at once, and the silence is found at the next reading. */
static void hear_silence(const struct policy *policy, const struct unit *unit, int64_t since_us,
			 struct hearing *heard)
{
	const struct unit_pins *pins = &unit->pins;
	int64_t silent_us = pins->silent_since_us;

	heard->chargers_silent &= silent_us != 0;
	heard->chargers_woke &= !silent_us && pins->woke_us > since_us;
	heard->fell_silent &= silent_us > since_us && policy->now_us - silent_us >= DISPUTE_PATIENCE_US;
	heard->charge_broke_off |=
		pins->signs & SMBC_SIGN_NOT_CHARGING && pins->charged_us > since_us &&
		pins->charged_us <= silent_us + LAG_US &&
		pins->charged_us >= silent_us - policy->config->poll.pinned_status_us - LAG_US;
}

static void hear_charger(const struct policy *policy, const struct unit *unit, int64_t since_us,
			 struct hearing *heard)
{
	const struct report *report = &unit->report;
	int64_t flag = unit_is_online(policy, unit) ? report->mains.present : UNKNOWN;
	int64_t measured = unit_measures_supply(policy, unit);
	int64_t current_ma =
		answers(policy, unit) ? reading(report->charger, SMBC_READING_INPUT_CURRENT_MA) : UNKNOWN;
	bool settled =
		report->pass_us >= since_us + LAG_US && report->passes >= unit->pins.passes_at_change + 2;
	bool shows_supply = measured == 1 && report->pass_us > since_us;

	heard->flag = max64(heard->flag, flag);
	heard->flag_is_fresh |= flag == 1 && report->mains.read_us >= since_us;
	heard->shows_supply |= shows_supply;
	heard->settled |= shows_supply && settled;
	heard->draws |= current_ma >= DRAWS_FROM_MA;
	heard->still_draws |= current_ma >= DRAWS_FROM_MA && settled;
	heard->draws_nothing &= known_below(current_ma, NO_CURRENT_BELOW_MA) && report->pass_us > since_us;
	heard->lacks_supply &= measured == 0 && report->pass_us > since_us;
	heard->chargers_answer &= answers(policy, unit);
	heard->answer_is_fresh &= report->pass_us > since_us;
	hear_silence(policy, unit, since_us, heard);
	heard->cell_emptied |= unit->pins.cell_was_good && pins_show_empty_cell(unit->packs);
}

static bool is_supplied(const struct policy *policy, const struct unit *unit)
{
	if (unit_is_online(policy, unit) && known(unit->report.mains.present))
		return unit->report.mains.present == 1 && !unit->pins.supply_is_gone;
	FOREACH_PIN(policy, pin)
		if (pin_unit(policy, pin) == unit && pin->mains.says == 1 && pin->mains.believed)
			return true;
	return false;
}

/* A gauge that shows no current while its charge or its voltage keeps falling is no witness of mains. */
static bool is_idle(const struct pack *pack, int64_t since_us)
{
	const struct flow *flow = &pack->flow;

	return known(flow->ma) && !flow->giving && !flow->stands_still && !flow->suspect &&
	       pack->heard_us >= since_us + LAG_US &&
	       !(flow->ma < CHARGING_FROM_MA && flow->voltage_sign < 0 &&
		 flow->voltage_moved_us > since_us + RELAXING_US &&
		 pack->heard_us - flow->voltage_moved_us < RELAXING_US);
}

static void hear_packs(const struct policy *policy, int64_t since_us, struct hearing *heard)
{
	bool all_idle = bays_all_answer(policy), any_idle = false;

	/* The packs give on purpose, or are about to stop. */
	if (power_input_is_open(policy) || policy->drain.on_purpose || policy->drain.path_was_open)
		return;
	heard->packs_give = any_pack_gives(policy);
	FOREACH_PACK(policy, pack) {
		if (pack->present == 0 || !pack_is_valid(policy, pack))
			continue;
		heard->gauged |= known(pack->flow.ma) && !pack->flow.stands_still;
		heard->gauge_hung |= pack->flow.stands_still;
		heard->packs_surely_give |=
			heard->packs_give && pack->flow.backed && !pack->flow.stands_still;
		heard->packs_alive |= pack->changed_us >= since_us + LAG_US / 4 && known(pack->interval_us) &&
				      pack->changed_us - pack->interval_us > since_us;
		any_idle |= is_idle(pack, since_us);
		all_idle &= is_idle(pack, since_us);
	}
	heard->packs_idle = any_idle && all_idle;
	heard->packs_alive &= heard->packs_idle;
}

struct hearing mains_hear_others(const struct policy *policy, const struct pin *pin, int64_t since_us)
{
	bool any = policy->unit_count > 0;
	struct hearing heard = { .flag = UNKNOWN,
				 .lacks_supply = any,
				 .draws_nothing =
					 any && !power_input_is_open(policy) && !policy->drain.on_purpose,
				 .chargers_silent = any,
				 .chargers_answer = any,
				 .answer_is_fresh = any,
				 .chargers_woke = any,
				 .fell_silent = any };

	FOREACH_UNIT(policy, unit) {
		if (pin_concerns(policy, pin, unit))
			hear_charger(policy, unit, since_us, &heard);
		else
			heard.supplied_elsewhere |= is_supplied(policy, unit);
	}
	if (!heard.supplied_elsewhere)
		hear_packs(policy, since_us, &heard);
	return heard;
}
