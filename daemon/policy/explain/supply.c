#include "policy/explain/supply.h"

#include "model/cautions.h"
#include "model/setting_rules.h"
#include "policy/steps.h"

/* For the error of the measurement, and of the limit itself. */
#define MARGIN_PERCENT 10
#define MARGIN_MA 100
#define OVERLOAD_AFTER_US (10 * USEC_PER_SEC)

/* As the charger has it; UNKNOWN if it does not tell. */
static int64_t limit_in_force_ma(const struct unit *unit)
{
	int index = wanted_index(unit, INPUT_LIMIT);
	const struct setting_report *report = index < 0 ? NULL : &unit->report.settings[index];

	return report && report->actual_known && report->actual.unit == SMBC_UNIT_MA ? report->actual.value
										     : UNKNOWN;
}

static int64_t wanted_limit_ma(const struct unit *unit)
{
	int index = wanted_index(unit, INPUT_LIMIT);

	return index < 0 || unit->settings[index].origin == ORIGIN_DEVICE ? UNKNOWN
									  : unit->settings[index].value.value;
}

static int64_t input_ma(const struct policy *policy, const struct unit *unit)
{
	return unit_is_online(policy, unit) && unit->report.mains.present == 1
		       ? reading(unit->report.charger, SMBC_READING_INPUT_CURRENT_MA)
		       : UNKNOWN;
}

bool supply_is_at_limit(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit) {
		int64_t limit_ma = limit_in_force_ma(unit);

		if (known(limit_ma) && unit->packs->flow.giving &&
		    input_ma(policy, unit) >=
			    2 * limit_ma - smbc_model_worst_input_ma(unit->config->model, limit_ma) -
				    MARGIN_MA)
			return true;
	}
	return false;
}

/* A limit works only by slowing the charge, so nothing holds a load that is above it by itself. */
static void alert_on_overload(struct policy *policy, struct unit *unit)
{
	int64_t limit_ma = max64(limit_in_force_ma(unit), wanted_limit_ma(unit));

	if (known(limit_ma) && unit->packs->current_ma < CHARGING_FROM_MA && !unit->packs->flow.giving &&
	    input_ma(policy, unit) > limit_ma * (100 + MARGIN_PERCENT) / 100 + MARGIN_MA)
		ALERT(policy, ("input-limit-exceeded", .unit = unit, .delay_us = OVERLOAD_AFTER_US),
		      "The load alone takes %s, above the input_current_limit of %s, so the supply may be "
		      "overloaded",
		      QUANTITY(SMBC_UNIT_MA, input_ma(policy, unit) / 10 * 10),
		      QUANTITY(SMBC_UNIT_MA, limit_ma));
}

void supply_alert(struct policy *policy)
{
	char why[MESSAGE_SIZE];
	int64_t worst_ma = 0;

	FOREACH_UNIT(policy, unit) {
		int64_t limit_ma = wanted_limit_ma(unit);

		if (caution_no_input_limit(unit->config, known(limit_ma), why))
			ALERT(policy, ("no-input-limit", .unit = unit), "%s", why);
		if (caution_shared_bus(policy->config, unit->config, why))
			ALERT(policy, ("bus-shared", .unit = unit), "%s", why);
		if (known(limit_ma))
			worst_ma += smbc_model_worst_input_ma(unit->config->model, limit_ma);
		alert_on_overload(policy, unit);
	}
	if (policy->supply_problem[0])
		ALERT(policy, ("supply-exceeded"), "%s", policy->supply_problem);
	else if (caution_supply_tight(policy->config, worst_ma, why))
		ALERT(policy, ("supply-tight"), "%s", why);
}
