/* What the daemon says of itself. The checks see no more of it than this. */
#pragma once

#include "machine.h"
#include "policy/decide/swap.h"
#include "policy/steps.h"

#define POLICY (&machine.service.engine.policy)

static inline bool status_is_protected(void)
{
	return policy_protects(POLICY);
}

static inline bool status_is_on_battery(void)
{
	return POLICY->source.power == POWER_BATTERY;
}

static inline bool status_is_shutting_down(void)
{
	return POLICY->shutdown.wants_poweroff;
}

static inline enum shutdown_trigger status_trigger(void)
{
	return machine.service.engine.saved.last_shutdown.trigger;
}

static inline int64_t status_expected_runtime_us(void)
{
	return POLICY->reserve.stock.runtime_us;
}

static inline bool status_is_shipping(void)
{
	FOREACH_PACK(POLICY, pack)
		if (shipping_is_under_way(pack))
			return true;
	return false;
}

static inline bool status_is_discharging(void)
{
	return POLICY->procedure.kind == PROCEDURE_SELF_TEST || POLICY->procedure.kind == PROCEDURE_UNPLUG ||
	       POLICY->procedure.kind == PROCEDURE_CTO_RESET ||
	       (POLICY->procedure.kind == PROCEDURE_LEARNING &&
		POLICY->procedure.learning.phase == LEARNING_DISCHARGE);
}

static inline bool status_empties_on_bench(void)
{
	return status_is_discharging() && POLICY->procedure.discharge.to_empty;
}

static inline bool status_counts_on(size_t pack)
{
	return pack < POLICY->pack_count && !POLICY->packs[pack].fitness.unfit && status_is_protected();
}

static inline bool status_is_removable(size_t pack)
{
	return pack < POLICY->pack_count && swap_judge(POLICY, &POLICY->packs[pack])->removable;
}

static inline bool status_shows_pack(size_t pack)
{
	return POLICY->packs[pack].present != 0;
}

static inline bool status_holds_charging(size_t charger)
{
	return POLICY->units[charger].holds != 0;
}

static inline bool status_can_inhibit(size_t pack)
{
	return pack < POLICY->pack_count && POLICY->packs[pack].unit->abilities & SMBC_CAN_INHIBIT;
}
