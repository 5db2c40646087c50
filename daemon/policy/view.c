#include "policy/view.h"

#include <errno.h>

#include "build-config.h"
#include "policy/decide/swap.h"
#include "policy/decide/time_to_full.h"
#include "policy/explain/charging.h"
#include "policy/explain/life.h"
#include "policy/procedures/procedure.h"
#include "policy/steps.h"

static void show_pack(struct view *view, const struct pack *pack, bool fresh)
{
	bool flows = known(pack->voltage_mv) && known(pack->current_ma);
	const struct removability *removability = swap_judge(view->policy, pack);
	const struct pack_history *history = pack->history;
	const struct resistance *resistance =
		history && history->resistance.by != MEASURED_NEVER ? &history->resistance : NULL;

	view->packs[pack - view->policy->packs] = (struct pack_view){
		.name = pack->name,
		.charger_name = pack->unit->config->name,
		.sample = fresh ? pack_sample(pack) : view->no_readings,
		.last_sample = pack_sample(pack),
		.detected = pack->present == 1,
		.present = pack_ship_state(pack) == SHIP_SHIPPED ? 1 : pack->present,
		.installed = pack->present == 1 || pack_ship_state(pack) != SHIP_NONE,
		.usable = pack->usable,
		.failed = pack->failed,
		.removable = removability->removable,
		.removable_reason_id = removability->id,
		.removable_reason = removability->reason,
		.state = explain_pack_state(view->policy, pack),
		.permille = pack->charge.permille,
		.power_mw = flows ? pack->voltage_mv * pack->current_ma / 1000 : UNKNOWN,
		.charge_timer_us = charge_timer_used_us(view->policy, pack),
		.resistance_mohm = resistance ? resistance->mohm : UNKNOWN,
		.resistance_wall_us = resistance ? resistance->wall_us : UNKNOWN,
		.resistance = resistance,
		.baseline_mohm = history && history->baseline_mohm ? history->baseline_mohm : UNKNOWN,
		.test = &pack->unit->saved->tests[pack->bay],
		.of_design_permille = charge_of_design_permille(view->policy, pack),
		.history = history,
		.life = history && history->life.is_read ? &history->life : NULL,
		.heard_us = pack->heard_us,
	};
}

static void show_charger(struct view *view, const struct unit *unit)
{
	const struct policy *policy = view->policy;
	const struct report *report = &unit->report;
	struct charger_view *charger = &view->chargers[unit - policy->units];
	bool fresh = policy->now_us <= report->valid_until_us, online = unit_is_online(policy, unit);

	*charger = (struct charger_view){
		.name = unit->config->name,
		.model = smbc_model_name(unit->config->model),
		.config = unit->config,
		.profile = unit->profile,
		.settings = unit->settings,
		.report = report,
		.generation = unit->desired.generation,
		.sample = online ? report->charger : view->no_readings,
		.online = online,
		.unpowered = unit_is_unpowered(policy, unit),
		.mains = online ? report->mains.present : UNKNOWN,
		.sensed_mains = fresh ? report->mains.present : UNKNOWN,
		.abilities = unit->abilities,
		.holds = unit->holds,
		.reason = charger->reason_text,
		.packs = &view->packs[unit->packs - policy->packs],
		.bays = unit->bays,
	};
	charger->reason_id = explain_charging(policy, unit, charger->reason_text, MESSAGE_SIZE);
	for (size_t bay = 0; bay < unit->bays; bay++)
		show_pack(view, &unit->packs[bay], fresh);
	view->common_abilities &= unit->abilities;
	if (fresh)
		view->expires_us = min64(view->expires_us, report->valid_until_us + 1);
}

static void show_alerts(struct view *view, const struct alert_list *list)
{
	size_t most = view->alert_count + list->count;
	const struct alert **grown = list->count ? reallocarray(view->alerts, most, sizeof(void *)) : NULL;

	if (!grown)
		return;
	view->alerts = grown;
	for (size_t i = 0; i < list->count; i++)
		if (list->alerts[i].raised)
			grown[view->alert_count++] = &list->alerts[i];
}

static int make_room(struct view *view, const struct policy *policy)
{
	if (view->no_readings && view->charger_count == policy->unit_count &&
	    view->pack_count == policy->pack_count)
		return 0;
	view_done(view);
	view->chargers = calloc(policy->unit_count + 1, sizeof(*view->chargers));
	view->packs = calloc(policy->pack_count + 1, sizeof(*view->packs));
	return view->chargers && view->packs ? smbc_sample_new(&view->no_readings) : -ENOMEM;
}

int view_update(struct view *view, const struct policy *policy)
{
	const struct saved *saved = policy->saved;
	bool ordered = saved->shutdown_ordered && known(policy->shutdown.ordered_us);
	bool on_battery = policy->source.last_power == POWER_BATTERY;
	const struct pack *next = swap_next(policy);
	int r = make_room(view, policy);

	if (r < 0)
		return r;
	*view = (struct view){
		.version = PROJECT_VERSION,
		.config = policy->config,
		.saved = saved,
		.now_us = policy->now_us,
		.sleeps = policy->inputs.sleeps,
		.expires_us = INT64_MAX,
		.ready = policy->ready,
		.leaving = policy->mode == MODE_LEAVING || policy->reloading,
		.power = policy->source.power,
		.power_name = power_name(policy->source.power),
		.power_was_known = policy->source.last_power != POWER_UNKNOWN,
		.on_battery = on_battery,
		.running_out = power_is_exposed(policy),
		.outage_since_us = on_battery ? saved->outage_since_us : UNKNOWN,
		.read_us = policy->sight.read_us,
		.stale = policy->sight.stale,
		.permille = policy->reserve.stock.permille,
		.runtime_us = policy->reserve.told_runtime_us,
		.expected_runtime_us = policy->reserve.stock.runtime_us,
		.time_to_full_us = time_to_full_us(policy),
		.charged_runtime_us = life_charged_runtime_us(policy),
		.needed_permille = life_needed_permille(policy),
		.load_mw = policy->load.mw,
		.spread_permille = policy->spread_permille,
		.balanced = !policy->imbalanced,
		.is_protected = policy_protects(policy),
		.not_protected = policy->not_protected,
		.low = policy->shutdown.low,
		.critical = policy->shutdown.critical,
		.level = policy->levels.name[0] ? policy->levels.name : NULL,
		.shutdown_in_us = policy->shutdown.grace.shutdown_in_us,
		.shutdown_pending = policy->shutdown.grace.announced,
		.swap_next = next ? next->name : NULL,
		.usage = policy->config->usage == USAGE_PORTABLE ? "portable" : "ups",
		.takes_others_down = policy_takes_others_down(policy),
		.shutdown = ordered && !known(policy->shutdown.reprieved_us) ? &saved->last_shutdown : NULL,
		.last_shutdown = ordered ? NULL : &saved->last_shutdown,
		.procedure = policy->procedure.kind,
		.procedure_name = procedure_name(policy->procedure.kind),
		.procedure_step = policy->procedure.step,
		.procedure_phase = learning_phase_name(policy),
		.procedure_remaining_us =
			learning_phase_name(policy) ? policy->procedure.learning.remaining_us : UNKNOWN,
		.procedure_id = policy->procedure.id,
		.procedure_started_us = policy->procedure.started_us,
		.last_procedure = &policy->last_procedure,
		.muted = policy->pins.muted,
		.must_stay_awake = procedure_needs_the_daemon(policy),
		.can_discharge = discharge_is_possible(policy),
		.common_abilities = policy->unit_count ? UINT32_MAX : 0,
		.alerts = view->alerts,
		.chargers = view->chargers,
		.charger_count = policy->unit_count,
		.packs = view->packs,
		.pack_count = policy->pack_count,
		.policy = policy,
		.no_readings = view->no_readings,
	};
	show_alerts(view, &policy->alerts);
	FOREACH_UNIT(policy, unit) {
		show_charger(view, unit);
		show_alerts(view, &unit->alerts);
	}
	return 0;
}

void view_done(struct view *view)
{
	free((void *)view->alerts);
	free(view->chargers);
	free(view->packs);
	smbc_sample_free(view->no_readings);
	*view = (struct view){ 0 };
}

const struct charger_view *view_of_unit(const struct view *view, const struct unit *unit)
{
	return unit ? &view->chargers[unit - view->policy->units] : NULL;
}

void view_charge_timer(const struct view *view, size_t pack, struct timer_view *ret)
{
	const struct pack *shown = &view->policy->packs[pack];

	ret->history = shown->history;
	ret->due = charge_timer_is_due(view->policy, shown);
	ret->timed_out = shown->timer.timed_out;
	ret->can_reset = cto_reset_is_possible(view->policy, shown);
	ret->timeout_us = charge_timer_timeout_us(shown);
	ret->next_in_us = explain_next_reset(view->policy, shown, &ret->next);
}
