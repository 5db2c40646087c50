/* The pins, as the outputs see them. */
#include "policy/decide/outputs.h"
#include "policy/explain/pin_report.h"
#include "policy/view.h"

bool view_pin(const struct view *view, size_t index, struct pin_view *ret)
{
	const struct policy *policy = view->policy;
	const struct pin *pin;

	/* After a reload they are those of the old config until the next step. */
	if (index >= policy->pins.count || (index == 0 && !pins_match_config(policy)))
		return false;
	pin = &policy->pins.all[index];
	*ret = (struct pin_view){
		.config = &pin->config,
		.report = &pin->report,
		.charger_name = pin_unit(policy, pin) ? pin_unit(policy, pin)->config->name : NULL,
		.works = pin_works(pin),
		.state = explain_pin_state_id(policy, pin),
		.meaning = explain_pin(policy, pin),
		.trust = pin->tells_mains ? pin_trust_names[pin->mains.trust] : NULL,
	};
	explain_pin_doubt(policy, pin, ret->doubt);
	return true;
}

const struct pin_report *view_reset_pin(const struct view *view, const struct charger_view *charger,
					bool *ret_pulsing)
{
	const struct pin *pin = view->policy->units[charger - view->chargers].pins.reset_by;

	*ret_pulsing = pin && pin_is_pulsing(pin);
	return pin ? &pin->report : NULL;
}
