/* Gets packs ready to travel: `discharge --to` takes them down, and `ship --max-charge` checks that. */
#include <errno.h>
#include <inttypes.h>

#include "policy/procedures/procedure.h"
#include "policy/steps.h"

#define LONGEST_DISCHARGE_US (2 * USEC_PER_DAY)
#define NO_CURRENT_AFTER_US (15 * USEC_PER_SEC)

/* A gauge may count a little back once the current ends. */
#define OVERSHOOT_PERMILLE 2

/* A machine that is not shipped after all must not stay at a third of its reserve. */
#define HOLD_US USEC_PER_DAY

static bool is_meant(const struct pack *pack, const struct pack *named)
{
	return named ? pack == named : pack->present != 0 || pack_ship_state(pack) != SHIP_NONE;
}

static struct answer list_packs(const struct policy *policy, const struct pack *named)
{
	struct answer list = { "" };

	FOREACH_PACK(policy, pack) {
		int64_t serial = reading(pack_sample(pack), SMBC_READING_SERIAL);
		int64_t permille = charge_of_design_permille(policy, pack);
		size_t used = strlen(list.text);

		if (is_meant(pack, named) && known(permille))
			snprintf(list.text + used, sizeof(list.text) - used,
				 "%s%s (serial %s) at %" PRId64 ".%" PRId64 "%%", used ? ", " : "",
				 pack->name, QUANTITY(SMBC_UNIT_COUNT, serial), permille / 10, permille % 10);
	}
	return list;
}

/* A figure that goes on a freight paper must be one that nothing speaks against. */
static int check_charge_is_known(const struct policy *policy, const struct pack *pack, struct answer *answer)
{
	if (pack_ship_state(pack) != SHIP_NONE)
		return reply(answer, -EPERM,
			     "%s is in shipping mode and tells no charge; run `chargectl wake` first",
			     pack->name);
	if (!pack_is_valid(policy, pack))
		return reply(answer, -EPERM, "%s %s; see `chargectl status`", pack->name,
			     pack->present == 0 ? "is absent" : "does not answer");
	if (!known(charge_of_design_permille(policy, pack)))
		return reply(answer, -EOPNOTSUPP,
			     "%s does not tell its charge and its design capacity; measure it on a bench",
			     pack->name);
	if (pack->charge.contradiction || pack->flow.stands_still)
		return reply(answer, -EPERM,
			     "The gauge of %s %s, so its charge is in doubt; see `chargectl status`",
			     pack->name, pack->charge.contradiction ? "contradicts itself" : "has hung");
	return 0;
}

/* Gives the first of the packs that holds more than that, or NULL. */
static int find_above(const struct policy *policy, const struct pack *named, int64_t percent,
		      const struct pack **ret, struct answer *answer)
{
	int r = procedure_check_idle(policy, answer);
	bool any = false;

	*ret = NULL;
	if (percent < 1 || percent > 100)
		return reply(answer, -ERANGE, "The charge must be from 1%% to 100%% of the design capacity");
	if (r < 0)
		return r;
	FOREACH_PACK(policy, pack) {
		if (!is_meant(pack, named))
			continue;
		r = check_charge_is_known(policy, pack, answer);
		if (r < 0)
			return r;
		any = true;
		if (!*ret && charge_of_design_permille(policy, pack) > percent * 10)
			*ret = pack;
	}
	return any ? 0 : reply(answer, -EPERM, "No pack is there; see `chargectl status`");
}

/* Returns whether every charger can be held. */
static bool hold(struct policy *policy, const struct pack *named)
{
	bool all = true;

	FOREACH_PACK(policy, pack) {
		if (is_meant(pack, named) && pack->unit->abilities & SMBC_CAN_INHIBIT)
			pack->unit->saved->transport_until_us = policy->now_us + HOLD_US;
		else
			all &= !is_meant(pack, named);
	}
	policy->saved->changed = true;
	return all;
}

bool transport_holds(struct policy *policy, struct unit *unit)
{
	struct saved_charger *saved = unit->saved;

	if (!known(saved->transport_until_us))
		return false;
	if (policy->now_us < saved->transport_until_us && !policy->shutdown.low &&
	    unit->packs->present != 0 && pack_ship_state(unit->packs) < SHIP_SHIPPED)
		return !unit->retiring;
	saved->transport_until_us = UNKNOWN;
	policy->saved->changed = true;
	return false;
}

static int check_goal(const struct policy *policy, const struct pack *named, int64_t percent,
		      struct answer *answer)
{
	int64_t floor_permille = discharge_floor_permille(policy, 0);

	FOREACH_PACK(policy, pack) {
		int64_t design_mah = reading(pack_sample(pack), SMBC_READING_DESIGN_MAH);

		if (!is_meant(pack, named) || charge_of_design_permille(policy, pack) <= percent * 10)
			continue;
		if (!pack->usable)
			return reply(answer, -EPERM,
				     "%s has failed or cannot discharge; see `chargectl status`", pack->name);
		if (percent * 10 * design_mah <= floor_permille * pack->capacity_mah)
			return reply(
				answer, -EPERM,
				"A discharge stops at %s, to leave enough for an outage; ask for more, or "
				"lower shutdown.charge_below",
				PERCENT(floor_permille));
	}
	return 0;
}

static void begin(struct policy *policy, const struct unit *only)
{
	discharge_begin(policy, LONGEST_DISCHARGE_US, 0, false);
	policy->procedure.discharge.only = only;
}

static const char *hold_words(bool held)
{
	return held ? "Charging stays off until shipping, `chargectl charge resume` or a reboot, for a day "
		      "at most"
		    : "This charger cannot be kept from charging";
}

int discharge_to_start(struct policy *policy, struct pack *named, int64_t percent, struct answer *answer)
{
	const struct pack *above;
	int r = find_above(policy, named, percent, &above, answer);

	if (r < 0)
		return r;
	if (!above)
		return reply(answer, 0, "Nothing to discharge: %s of the design capacity. %s",
			     list_packs(policy, named).text, hold_words(hold(policy, named)));
	r = discharge_check(policy, 0, false, answer);
	if (r >= 0)
		r = check_goal(policy, named, percent, answer);
	if (r < 0)
		return r;

	reply(answer, 0, "Discharging %s to %" PRId64 "%% of the design capacity",
	      named ? named->name : "every pack", percent);
	procedure_start(policy, PROCEDURE_DISCHARGE, "%s", answer->text);
	policy->procedure.goal_permille = percent * 10;
	policy->procedure.named = named;
	FOREACH_PACK(policy, pack)
		pack->chosen = is_meant(pack, named);
	begin(policy, named && discharge_can_single_out(policy, named->unit) ? named->unit : NULL);
	return 0;
}

/* The chosen pack that has the furthest to go; NULL when all are there. */
static const struct pack *furthest(const struct policy *policy, int64_t goal_permille)
{
	const struct pack *found = NULL;

	FOREACH_PACK(policy, pack) {
		int64_t permille = charge_of_design_permille(policy, pack);

		if (pack->chosen && !known(permille))
			return pack;
		if (pack->chosen && permille > goal_permille) {
			found = pack;
			goal_permille = permille;
		}
	}
	return found;
}

static void tell_progress(struct policy *policy, const struct pack *pack)
{
	struct procedure *procedure = &policy->procedure;

	SET_TEXT(procedure->step, "%s is at %s of its design capacity, on the way to %s%s", pack->name,
		 PERCENT(charge_of_design_permille(policy, pack)), PERCENT(procedure->goal_permille),
		 pack->flow.giving || !any_pack_gives(policy) ? ""
							      : "; a pack of a higher voltage gives first");
}

static void finish(struct policy *policy, const struct pack *left)
{
	struct procedure *procedure = &policy->procedure;
	const char *abort = procedure->discharge.abort;
	struct answer packs = list_packs(policy, procedure->named);

	if (!left && !abort[0])
		procedure_finish(policy, RESULT_DONE, "Discharged: %s of the design capacity. %s", packs.text,
				 hold_words(hold(policy, procedure->named)));
	else
		procedure_finish(
			policy, procedure->cancelled ? RESULT_CANCELLED : RESULT_FAILED,
			"The discharge stopped because %s%s%s",
			abort[0] ? abort
				 : "the packs gave too little current, as with a tiny load or a bypass "
				   "diode; unplug mains instead",
			packs.text[0] ? ". Now: " : "", packs.text);
}

static bool gives_no_more(const struct policy *policy, const struct discharge *discharge)
{
	return (discharge->only && !discharge_can_single_out(policy, discharge->only)) ||
	       policy->now_us - max64(discharge->flowed_us, discharge->phase_us) >= NO_CURRENT_AFTER_US;
}

void discharge_to_step(struct policy *policy)
{
	struct procedure *procedure = &policy->procedure;
	struct discharge *discharge = &procedure->discharge;
	const struct pack *left = furthest(policy, procedure->goal_permille - OVERSHOOT_PERMILLE);
	bool running = discharge->phase == DISCHARGE_RUNNING;

	if (running && any_pack_gives(policy))
		discharge->flowed_us = policy->now_us;
	/* A pack that went before the paths opened is not watched, and the others would run down in its
	 * place. */
	if (running && left && !left->usable)
		SET_TEXT(discharge->abort, "%s was removed, fell silent or failed", left->name);
	discharge_step(policy, !left || discharge->abort[0] || gives_no_more(policy, discharge));
	if (left && discharge->phase == DISCHARGE_RUNNING)
		tell_progress(policy, left);
	/* Before the path has closed, or charging would begin at once. */
	if (running && !left && !discharge->abort[0])
		hold(policy, procedure->named);
	if (discharge->phase != DISCHARGE_OVER)
		return;

	left = furthest(policy, procedure->goal_permille);
	if (left && discharge->only && !discharge->abort[0])
		begin(policy, NULL);
	else
		finish(policy, left);
}

/* Such a level was set to keep the pack down for its journey. It is in the charger's flash, so it is undone
 * there too. */
static void drop_line_level(struct unit *unit, const char *name, int64_t percent)
{
	int index = wanted_index(unit, name);
	const struct unit_setting *slot = index < 0 ? NULL : &unit->settings[index];
	struct saved_setting *kept;

	if (!slot || slot->origin != ORIGIN_OVERRIDE || slot->value.unit != SMBC_UNIT_PERCENT ||
	    slot->value.value > percent)
		return;
	kept = saved_setting(unit->saved, name);
	kept->once = !charger_config_value(unit->config, slot->setting);
	SET_TEXT(kept->override, "%s", kept->once ? "off" : "");
}

static void undo_line_settings(struct policy *policy, const struct pack *named, int64_t percent)
{
	FOREACH_PACK(policy, pack)
		if (is_meant(pack, named)) {
			pack->unit->saved->stopped = false;
			pack->unit->saved->full_until_us = UNKNOWN;
		}
	wanted_resolve(policy);
	FOREACH_PACK(policy, pack)
		if (is_meant(pack, named)) {
			drop_line_level(pack->unit, "charge_limit", percent);
			drop_line_level(pack->unit, "recharge_below", percent);
		}
	wanted_resolve(policy);
}

static void name_overrides(const struct policy *policy, struct answer *answer)
{
	const char *before = ". These overrides stay: ";

	FOREACH_UNIT(policy, unit)
		for (size_t i = 0; i < unit->report.setting_count; i++) {
			const struct unit_setting *slot = &unit->settings[i];
			size_t used = strlen(answer->text);

			if (slot->origin != ORIGIN_OVERRIDE || slot->once)
				continue;
			snprintf(answer->text + used, sizeof(answer->text) - used, "%s%s of %s", before,
				 smbc_setting_name(slot->setting), unit->config->name);
			before = ", ";
		}
}

int ship_for_transport(struct policy *policy, struct pack *named, bool poweroff, int64_t max_percent,
		       struct answer *answer)
{
	const struct pack *above;
	struct answer started;
	int r = find_above(policy, named, max_percent, &above, answer);

	if (r < 0)
		return r;
	if (above)
		return reply(answer, -EPERM,
			     "Not shipped: %s of its design capacity is above %" PRId64
			     "%%; run `chargectl discharge %s --to %" PRId64 "%%` first",
			     list_packs(policy, above).text, max_percent, named ? named->name : "--all",
			     max_percent);
	r = ship_start(policy, named, poweroff, answer);
	if (r < 0)
		return r;

	/* With --poweroff, a minute may pass until the pack is shipped. */
	hold(policy, named);
	undo_line_settings(policy, named, max_percent);
	started = *answer;
	reply(answer, 0, "%s: %s of the design capacity", started.text, list_packs(policy, named).text);
	name_overrides(policy, answer);
	return 0;
}
