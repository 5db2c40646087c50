/* The operator's `ship` and `wake`. */
#include <errno.h>

#include "policy/procedures/procedure.h"
#include "policy/steps.h"

static bool is_named(const struct pack *pack, const struct pack *named)
{
	return named ? pack == named : pack->present != 0;
}

static int check_shippable(const struct policy *policy, const struct pack *pack, struct answer *answer)
{
	const struct unit *unit = pack->unit;
	const char *title = smbc_model_title(unit->config->model);

	if (!(unit->abilities & SMBC_CAN_SHIP))
		return reply(answer, -EOPNOTSUPP,
			     "%s (%s) cannot put this pack in shipping mode, which takes an RRC charger, or "
			     "a TI gauge named in battery.gauge; take the pack out instead",
			     unit->config->name, title);
	if (!(unit->abilities & SMBC_CAN_INHIBIT) && policy->source.power != POWER_BATTERY)
		return reply(answer, -EOPNOTSUPP,
			     "%s (%s) cannot stop charging, which would wake the pack at once; unplug mains, "
			     "then run `chargectl ship --poweroff`",
			     unit->config->name, title);
	if (!pack_is_valid(policy, pack) || pack_ship_state(pack) != SHIP_NONE)
		return reply(answer, -EPERM, "%s %s, so it cannot be shipped; see `chargectl status`",
			     pack->name, pack->present == 0 ? "is absent" : "does not answer");
	return 0;
}

/* Mains that is about to take the load will do: the command itself waits for that. */
static bool has_other_source(const struct policy *policy)
{
	struct answer ignored;

	return gate_check(policy, &(struct removal){ .chosen_packs = true }, &ignored) != -EPERM;
}

static void choose_none(struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		pack->chosen = false;
}

static int choose_for_shipping(struct policy *policy, const struct pack *named, struct answer *answer)
{
	int count = 0;

	FOREACH_PACK(policy, pack) {
		int r;

		if (!is_named(pack, named) || pack_ship_state(pack) == SHIP_SHIPPED)
			continue;
		r = check_shippable(policy, pack, answer);
		if (r < 0) {
			choose_none(policy);
			return r;
		}
		pack->chosen = true;
		count++;
	}
	return count;
}

int ship_start(struct policy *policy, struct pack *named, bool poweroff, struct answer *answer)
{
	const char *what = named ? named->name : "every pack";
	int r = procedure_check_idle(policy, answer);

	if (r >= 0)
		r = choose_for_shipping(policy, named, answer);
	if (r < 0)
		return r;

	if (poweroff) {
		choose_none(policy);
		shutdown_order(policy, TRIGGER_TRANSPORT, "an operator asked to ship %s for transport", what);
		SET_TEXT(policy->saved->last_shutdown.transport_pack, "%s", named ? named->name : "");
		return reply(answer, 0, "Powering off; %s will be shipped once the disks are safe", what);
	}
	if (r == 0)
		return reply(answer, 0, "Nothing to do: no such pack is out of shipping mode");
	if (!has_other_source(policy)) {
		choose_none(policy);
		return reply(answer, -EPERM,
			     "Shipping %s would cut the machine's only source of power that is known to "
			     "work; add --poweroff to shut down first",
			     what);
	}

	reply(answer, 0, "Putting %s in shipping mode", what);
	procedure_start(policy, PROCEDURE_SHIP, "%s", answer->text);
	FOREACH_PACK(policy, pack)
		if (pack->chosen)
			shipping_begin(policy, pack, GOAL_STAY);
	return 0;
}

/* Gives the first chosen pack that is not in the wanted state, and tells whether any is still on its way. */
static const struct pack *first_astray(const struct policy *policy, enum ship_state wanted,
				       bool *ret_under_way)
{
	const struct pack *astray = NULL;

	*ret_under_way = false;
	FOREACH_PACK(policy, pack) {
		if (!pack->chosen)
			continue;
		*ret_under_way |= shipping_is_under_way(pack);
		if (!astray &&
		    (pack_ship_state(pack) != wanted || pack->shipment.failure || pack->present == 0))
			astray = pack;
	}
	return astray;
}

static const char *failure_of(const struct pack *pack)
{
	return pack->shipment.failure ? pack->shipment.failure
	       : pack->present == 0   ? "it was removed"
				      : "it woke again";
}

void ship_step(struct policy *policy)
{
	bool under_way;
	const struct pack *astray = first_astray(policy, SHIP_SHIPPED, &under_way);

	if (!astray)
		procedure_finish(policy, RESULT_DONE, "Shipping mode is confirmed; `chargectl wake` ends it");
	else if (!under_way)
		procedure_finish(policy, RESULT_FAILED, "%s is not in shipping mode: %s", astray->name,
				 failure_of(astray));
	else if (policy->procedure.cancelled)
		procedure_finish(policy, RESULT_CANCELLED,
				 "Shipping was cancelled; a pack that has had the command is woken again");
	else if (policy->source.power == POWER_BATTERY && !has_other_source(policy))
		procedure_finish(policy, RESULT_FAILED, "Shipping stopped because mains was lost");
	else if (pack_ship_state(astray) == SHIP_PENDING)
		SET_TEXT(policy->procedure.step, "Waiting for %s to fall silent (attempt %u)", astray->name,
			 astray->shipment.attempts);
}

/* To a charger that senses no pack, a sleeping one looks like none. */
static bool may_be_asleep_unseen(const struct pack *pack)
{
	return pack->present == 0 && unit_needs_waking(pack->unit) &&
	       !known(reading(pack_sample(pack), SMBC_READING_PRESENT));
}

int wake_start(struct policy *policy, struct pack *named, struct answer *answer)
{
	int r = procedure_check_idle(policy, answer);
	int count = 0;

	if (r < 0)
		return r;
	FOREACH_PACK(policy, pack) {
		if (is_named(pack, named)) {
			pack->shipment.woke_unasked = false;
			pack->shipment.unconfirmed = SMBC_SEVERITY_NONE;
		}
		/* A pack that was shipped before we knew it is simply silent. */
		pack->chosen = is_named(pack, named) && (pack_ship_state(pack) == SHIP_SHIPPED ||
							 (pack->present == 1 && pack->silent_reads > 0));
		pack->chosen |= (!named || pack == named) && may_be_asleep_unseen(pack);
		count += pack->chosen;
	}
	if (count == 0)
		return reply(answer, 0, "Nothing to do: no such pack is in shipping mode");
	if (policy->source.power == POWER_BATTERY) {
		choose_none(policy);
		return reply(answer, -EPERM, "Only a charger's voltage wakes a pack; connect mains first");
	}

	reply(answer, 0, "Waking %s", named ? named->name : "every shipped pack");
	procedure_start(policy, PROCEDURE_WAKE, "%s", answer->text);
	FOREACH_PACK(policy, pack)
		if (pack->chosen)
			shipping_wake(policy, pack);
	return 0;
}

void wake_step(struct policy *policy)
{
	bool under_way;
	const struct pack *astray = first_astray(policy, SHIP_NONE, &under_way);

	if (!astray)
		procedure_finish(policy, RESULT_DONE, "Shipping mode has ended, and the readings are back");
	else if (!under_way)
		procedure_finish(policy, RESULT_FAILED, "%s is not awake: %s", astray->name,
				 failure_of(astray));
	else if (policy->procedure.cancelled || policy->source.power == POWER_BATTERY)
		procedure_finish(policy, policy->procedure.cancelled ? RESULT_CANCELLED : RESULT_FAILED,
				 "No longer waiting for %s; it wakes when its charger has mains",
				 astray->name);
}
