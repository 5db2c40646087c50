/* What a scenario may ask of the world and of the daemon. */
#include <string.h>

#include "machine.h"

struct sim_pack_truth pack_truth(size_t index)
{
	struct sim_pack_truth truth = { 0 };

	require(sim_pack_at(machine.world, index, &truth), "there is no pack %zu", index);
	return truth;
}

struct sim_charger_truth charger_truth(size_t index)
{
	struct sim_charger_truth truth = { 0 };

	require(sim_charger_at(machine.world, index, &truth), "there is no charger %zu", index);
	return truth;
}

static bool lists(const struct alert_list *list, const char *id)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->alerts[i].raised && strcmp(list->alerts[i].id, id) == 0)
			return true;
	return false;
}

bool has_alert(const char *id)
{
	FOREACH_UNIT(&machine.service.engine.policy, unit)
		if (lists(&unit->alerts, id))
			return true;
	return lists(&machine.service.engine.policy.alerts, id);
}

const struct view *view_now(void)
{
	require(view_update(&machine.view, &machine.service.engine.policy) >= 0,
		"there is no memory for the view");
	return &machine.view;
}

const char *reason_of(size_t unit)
{
	return view_now()->chargers[unit].reason;
}
