#include "policy/commands.h"

#include <errno.h>
#include <string.h>

#include "base/words.h"
#include "model/setting_rules.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"
#include "util/text.h"

#define GAUGE_SETUP_PAUSE_US (10 * USEC_PER_MINUTE)

static int not_found(struct answer *answer, const char *kind, const char *name, const char *nearest,
		     const char *first)
{
	if (!first)
		return reply(answer, -ENOENT, "No charger is configured; `chargectl detect BUS` finds them");
	if (!name[0])
		return reply(answer, -ENOENT, "There are several %ss; name one, such as \"%s\"", kind, first);
	if (nearest)
		return reply(answer, -ENOENT, "There is no %s \"%s\"; did you mean \"%s\"?", kind, name,
			     nearest);
	return reply(answer, -ENOENT, "There is no %s \"%s\"; `chargectl status` lists them", kind, name);
}

int command_find_unit(struct policy *policy, const char *name, struct unit **ret, struct answer *answer)
{
	struct nearest_word nearest = { .typed = name };

	FOREACH_UNIT(policy, unit) {
		if (strcmp(unit->config->name, name) == 0 || (!name[0] && policy->unit_count == 1)) {
			*ret = unit;
			return 0;
		}
		nearest_word_offer(&nearest, unit->config->name);
	}
	return not_found(answer, "charger", name, nearest.best,
			 policy->unit_count ? policy->units->config->name : NULL);
}

int command_find_pack(struct policy *policy, const char *name, struct pack **ret, struct answer *answer)
{
	struct nearest_word nearest = { .typed = name };

	*ret = NULL;
	if (strcmp(name, "*") == 0 && policy->pack_count > 0)
		return 0;
	FOREACH_PACK(policy, pack) {
		if (strcmp(pack->name, name) == 0 || (!name[0] && policy->pack_count == 1)) {
			*ret = pack;
			return 0;
		}
		nearest_word_offer(&nearest, pack->name);
	}
	return not_found(answer, "pack", name, nearest.best, policy->pack_count ? policy->packs->name : NULL);
}

int command_find_setting(struct unit *unit, const char *name, struct answer *answer)
{
	const struct smbc_setting *setting = smbc_charger_find_setting(unit->profile, name);
	int index = setting ? wanted_index(unit, smbc_setting_name(setting)) : -1;

	return index < 0 ? reply(answer, -ENOENT, "%s", smbc_charger_error(unit->profile)) : index;
}

static void announce(struct policy *policy, const struct unit *unit, const char *name, const char *value,
		     const char *message)
{
	struct event *event = event_add(policy, EVENT_SETTING_CHANGED, unit->config->name, "%s", message);

	SET_TEXT(event->name, "%s", name);
	SET_TEXT(event->detail, "%s", value);
	policy->saved->changed = true;
}

/* Each wanted value, or else the device's. */
static void gather_settings(const struct unit *unit, const struct unit_setting *except,
			    struct setting_set *set)
{
	*set = (struct setting_set){ .charger = unit->profile, .battery = report_battery(&unit->report) };
	for (size_t i = 0; i < unit->report.setting_count; i++) {
		const struct unit_setting *slot = &unit->settings[i];
		const struct setting_report *report = &unit->report.settings[i];
		bool of_device = slot->origin == ORIGIN_DEVICE;

		if (slot != except && (!of_device || report->actual_known))
			set->choices[set->count++] = (struct setting_choice){
				slot->setting, of_device ? report->actual : slot->value, of_device
			};
	}
}

/* Checks the settings as they would be together, as far as the changed one has a part in it. */
static int check_together(const struct unit *unit, const struct unit_setting *changed, struct answer *answer)
{
	struct setting_set all, others;
	char why[MESSAGE_SIZE], anyway[MESSAGE_SIZE];

	gather_settings(unit, NULL, &all);
	gather_settings(unit, changed, &others);
	for (size_t i = 0, other = 0; i < all.count; i++) {
		if (all.choices[i].setting != changed->setting &&
		    setting_is_ruled_out(&others, other++, anyway))
			continue;
		if (setting_is_ruled_out(&all, i, why))
			return reply(answer, -ERANGE, "%s", why);
	}
	return 0;
}

/* Takes the changed override into use, or puts the one before back. */
static int try_override(struct policy *policy, struct unit *unit, size_t index,
			const struct saved_setting *before, struct answer *answer)
{
	const struct unit_setting *slot = &unit->settings[index];
	/* After a reload several limits may be too high, and only one can be lowered at a time. */
	int64_t excessive_ma = policy->supply_problem[0] ? slot->value.value : 0;
	int r;

	wanted_resolve(policy);
	if (strcmp(before->name, INPUT_LIMIT) == 0 && policy->supply_problem[0] &&
	    slot->value.value >= excessive_ma)
		r = reply(answer, -ERANGE, "%s", policy->supply_problem);
	else
		r = check_together(unit, slot, answer);
	if (r < 0) {
		*saved_setting(unit->saved, before->name) = *before;
		wanted_resolve(policy);
	}
	return r;
}

static bool is_hazardous(const struct unit *unit, size_t index, const struct smbc_quantity *value)
{
	const struct smbc_setting *setting = unit->settings[index].setting;
	const struct setting_report *report = &unit->report.settings[index];

	if (smbc_setting_traits(setting) & SMBC_SETTING_SAFE_TO_LOWER && report->actual_known &&
	    value->value <= report->actual.value)
		return false;
	return smbc_setting_hazard(setting);
}

int command_set(struct policy *policy, struct unit *unit, size_t index, const char *text, bool confirmed,
		struct answer *answer)
{
	const struct smbc_setting *setting = unit->settings[index].setting;
	const char *name = smbc_setting_name(setting);
	struct saved_setting *kept = saved_setting(unit->saved, name), before = *kept;
	struct smbc_quantity value;
	int r = setting_accept(unit->profile, setting, text, report_battery(&unit->report), &value);

	if (r < 0)
		return reply(answer, -EINVAL, "%s", smbc_charger_error(unit->profile));
	if (is_hazardous(unit, index, &value) && !confirmed)
		return reply(answer, -ECANCELED, "%s", smbc_setting_hazard(setting));

	smbc_setting_format(setting, &value, kept->override, sizeof(kept->override));
	kept->once = smbc_setting_traits(setting) & SMBC_SETTING_CALIBRATION;
	r = try_override(policy, unit, index, &before, answer);
	if (r < 0)
		return r;

	unit->draft.settings[index].request++;
	reply(answer, 0, "%s is set to %s", name, kept->override);
	announce(policy, unit, name, kept->override, answer->text);
	return 0;
}

int command_unset(struct policy *policy, struct unit *unit, size_t index, struct answer *answer)
{
	const struct unit_setting *slot = &unit->settings[index];
	const char *name = smbc_setting_name(slot->setting);
	struct saved_setting *kept = saved_setting(unit->saved, name), before = *kept;
	int r;

	/* During `charge full`, a one-time override is the device's own level, to be put back. */
	if (!kept->override[0] || (kept->once && slot->origin == ORIGIN_CHARGE_FULL))
		return reply(answer, 0, "%s has no override", name);

	kept->override[0] = '\0';
	r = try_override(policy, unit, index, &before, answer);
	if (r < 0)
		return r;
	if (slot->origin == ORIGIN_CHARGE_FULL)
		reply(answer, 0, "%s has lost its override, and stays off for this full charge", name);
	else if (slot->origin == ORIGIN_DEVICE)
		reply(answer, 0, "%s is no longer managed, and stays as the device has it", name);
	else
		reply(answer, 0, "%s is back at %s", name, SETTING_VALUE(slot->setting, &slot->value));
	announce(policy, unit, name,
		 slot->origin == ORIGIN_DEVICE ? "" : SETTING_VALUE(slot->setting, &slot->value),
		 answer->text);
	return 0;
}

static int charge_full(struct policy *policy, struct unit *unit, struct answer *answer)
{
	if (wanted_index(unit, "charge_limit") < 0)
		return reply(answer, -EOPNOTSUPP, "%s (%s) has no charge limit, and always charges fully",
			     unit->config->name, smbc_model_title(unit->config->model));
	if (!unit_is_online(policy, unit))
		return reply(answer, -EPERM, "%s does not answer; see `chargectl doctor`",
			     unit->config->name);

	charge_limit_lift(policy, unit);
	unit->saved->stopped = false;
	return reply(answer, 0, "The pack charges fully once; then the limit applies again");
}

int command_charge(struct policy *policy, struct unit *unit, const char *action, struct answer *answer)
{
	bool stop = strcmp(action, "stop") == 0;

	if (strcmp(action, "full") == 0) {
		int r = charge_full(policy, unit, answer);

		if (r < 0)
			return r;
	} else if (!stop && strcmp(action, "resume") != 0) {
		return reply(answer, -EINVAL, "\"%s\" is not an action; use stop, resume or full", action);
	} else if (!(unit->abilities & SMBC_CAN_INHIBIT)) {
		return reply(answer, -EOPNOTSUPP, "%s (%s) cannot be told to stop or resume charging",
			     unit->config->name, smbc_model_title(unit->config->model));
	} else {
		unit->saved->stopped = stop;
		unit->excess = (struct excess){ 0 };
		unit->saved->full_until_us = UNKNOWN;
		reply(answer, 0, "%s",
		      stop ? "Charging is stopped until `chargectl charge resume`"
			   : "Charging is allowed again");
	}
	if (!stop && excess_lasts(unit))
		reply(answer, 0,
		      "Charging stays held, since the charger would give too much current; see `chargectl "
		      "status`");
	unit->saved->transport_until_us = UNKNOWN;
	wanted_resolve(policy);
	announce(policy, unit, "charge", action, answer->text);
	return 0;
}

int command_reset(struct policy *policy, struct unit *unit, struct answer *answer)
{
	int r = procedure_check_idle(policy, answer);

	if (r < 0)
		return r;
	if (!(unit->abilities & SMBC_CAN_RESET))
		return reply(answer, -EOPNOTSUPP, "%s (%s) has no reset command; unplug its supply instead",
			     unit->config->name, smbc_model_title(unit->config->model));
	if (unit->holds & HOLD_SHIPPING)
		return reply(answer, -EPERM,
			     "A reset would wake the shipped pack; run `chargectl wake` first");

	/* Nothing says that a charger passes its pack's current while it restarts. */
	if (policy->drain.carrying && gate_check(policy, &(struct removal){ .unit = unit }, answer) < 0)
		return reply(answer, -EPERM,
			     "The load is running from the pack of %s, and a reset could interrupt it; try "
			     "again on mains",
			     unit->config->name);

	r = command_reset_by_pin(policy, unit, answer);
	if (r != 0)
		return r < 0 ? r : 0;
	unit->draft.orders[ORDER_RESET]++;
	return reply(answer, 0, "%s was reset", unit->config->name);
}

int command_write_gauge(struct policy *policy, struct unit *unit, struct answer *answer)
{
	if (power_comes_from_packs(policy) &&
	    gate_check(policy, &(struct removal){ .unit = unit }, answer) < 0)
		return reply(
			answer, -EPERM,
			"The load is running from the pack of %s, and a write to its gauge could open its "
			"switches; try again on mains",
			unit->config->name);

	/* More writes may follow, and no maintenance should give the load to a pack that is half set up. */
	policy->test_retry_us = max64(policy->test_retry_us, policy->now_us + GAUGE_SETUP_PAUSE_US);
	policy->reset_retry_us = max64(policy->reset_retry_us, policy->now_us + GAUGE_SETUP_PAUSE_US);
	return 0;
}

int command_cancel(struct policy *policy, struct answer *answer)
{
	if (policy->saved->shutdown_ordered && policy->saved->last_shutdown.trigger == TRIGGER_TRANSPORT) {
		shutdown_withdraw(policy);
		return reply(answer, 0, "No pack will be shipped; a poweroff that has begun goes on");
	}
	if (policy->procedure.kind == PROCEDURE_NONE)
		return reply(answer, 0, "Nothing is running");
	policy->procedure.cancelled = true;
	return reply(answer, 0, "Cancelling the %s", procedure_name(policy->procedure.kind));
}

int64_t command_procedure_id(const struct policy *policy)
{
	return policy->procedure.kind == PROCEDURE_NONE ? UNKNOWN : (int64_t)policy->procedure.id;
}

void command_look(struct unit *unit, int64_t after_us)
{
	unit->draft.look_after_us = after_us;
}

void command_tell_life(struct policy *policy, size_t pack, const struct pack_life *life)
{
	if (policy->packs[pack].history)
		policy->packs[pack].history->life = *life;
}

void command_release(struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		unit->saved->stopped = false;
		unit->saved->transport_until_us = UNKNOWN;
		unit->ends_full_charge = known(unit->saved->full_until_us);
		unit->saved->full_until_us = UNKNOWN;
	}
	wanted_resolve(policy);
	FOREACH_PACK(policy, pack)
		if (pack_ship_state(pack) == SHIP_SHIPPED)
			shipping_wake(policy, pack);
	policy->saved->changed = true;
}
