/* Keeps the pins in step with the config, and gathers what they say besides mains. */
#include "policy/policy.h"
#include "util/text.h"

/* An alarm that stays is served ever more seldom, and one that keeps coming no faster than the first gap. */
#define FIRST_SERVE_GAP_US (250 * USEC_PER_MS)
#define LAST_SERVE_GAP_US (5 * USEC_PER_MINUTE)

#define GAUGE_LAG_US (3 * USEC_PER_SEC)

#define MAINS_SIGNS ((uint32_t)(SMBC_SIGN_MAINS | SMBC_SIGN_NO_MAINS))

bool pins_match_config(const struct policy *policy)
{
	const struct config *config = policy->config;

	for (size_t i = 0; i < config->pin_count && i < policy->pins.count; i++)
		if (!pin_config_equal(&config->pins[i], &policy->pins.all[i].config))
			return false;
	return config->pin_count == policy->pins.count;
}

void pins_configure(struct policy *policy)
{
	const struct config *config = policy->config;
	struct pins *pins = &policy->pins;

	free(pins->all);
	pins->all = calloc(config->pin_count + 1, sizeof(*pins->all));
	pins->count = pins->all ? config->pin_count : 0;
	pins->tell_outage = pins->await_gauges = false;
	FOREACH_UNIT(policy, unit) {
		unit->pins = (struct unit_pins){ 0 };
		unit->abilities = smbc_charger_abilities(unit->profile);
		if (!(unit->abilities & SMBC_CAN_OPEN_INPUT))
			unit->report.input = INPUT_UNKNOWN;
	}
	FOREACH_PIN(policy, pin) {
		pin->config = config->pins[pin - pins->all];
		pin->tells_mains = pin_signs(&pin->config) & MAINS_SIGNS;
		mains_pin_init(policy, pin);
	}
}

bool pins_are_read(const struct policy *policy)
{
	FOREACH_PIN(policy, pin)
		if (!pin->report.tried)
			return false;
	return true;
}

struct unit *pin_unit(const struct policy *policy, const struct pin *pin)
{
	return pin->config.charger < 0 ? NULL : &policy->units[pin->config.charger];
}

bool pin_concerns(const struct policy *policy, const struct pin *pin, const struct unit *unit)
{
	return pin->config.charger < 0 || pin_unit(policy, pin) == unit;
}

struct pin *pin_find(const struct policy *policy, const struct unit *unit, enum pin_role role)
{
	FOREACH_PIN(policy, pin)
		if (pin->config.role == role && pin_unit(policy, pin) == unit)
			return pin;
	return NULL;
}

static void look(struct policy *policy, struct pin *pin)
{
	FOREACH_UNIT(policy, unit)
		if (pin_concerns(policy, pin, unit))
			unit->draft.look_after_us = policy->now_us;
	pin->served_us = policy->now_us;
}

/* A device releases a charger's alarm at the end of a pass, so the fault has been read by then. */
static void serve_alarm(struct policy *policy, struct pin *pin)
{
	bool anew = pin->report.activations != pin->activations_seen;
	int64_t gap_us = anew ? FIRST_SERVE_GAP_US : pin->serve_gap_us;

	if (!anew && !(pin_works(pin) && pin->report.active))
		return;
	if (policy->now_us >= pin->served_us + gap_us) {
		pin->activations_seen = pin->report.activations;
		pin->serve_gap_us = gap_us = min64(max64(2 * gap_us, USEC_PER_SEC), LAST_SERVE_GAP_US);
		look(policy, pin);
		if (pin->config.role == PIN_ALARM && policy->mode == MODE_SERVICE)
			pin_unit(policy, pin)->draft.orders[ORDER_RELEASE_ALARM]++;
	}
	policy_wake_at(policy, pin->served_us + gap_us);
}

/* Whether an edge begins a blink or an outage takes a while to tell, and the bus can say it sooner. */
static void follow_stirs(struct policy *policy, struct pin *pin)
{
	if (pin->report.stirs != pin->stirs_seen && pin->mains.trust != TRUST_DISTRUSTED &&
	    policy->now_us >= pin->served_us + FIRST_SERVE_GAP_US)
		look(policy, pin);
	pin->stirs_seen = pin->report.stirs;
}

/* The procedures take the pin for the charger's own switch. A line that fails is left to its resistor. */
static void follow_input_switch(struct policy *policy, struct unit *unit, const struct pin *pin)
{
	bool wanted = pin->order.period_us;

	unit->abilities |= SMBC_CAN_OPEN_INPUT;
	if (pin->report.active)
		policy->pins.switched_until_us = policy->now_us + GAUGE_LAG_US;
	if (pin->report.active)
		unit->report.input = pin_works(pin) ? INPUT_OPEN : INPUT_MAYBE_OPEN;
	else
		unit->report.input = wanted ? INPUT_MAYBE_OPEN : INPUT_CLOSED;
}

void pins_sense(struct policy *policy)
{
	if (policy->pins.count == 0)
		return;
	FOREACH_UNIT(policy, unit) {
		if (unit->pins.signs & SMBC_SIGN_CHARGING)
			unit->pins.charged_us = policy->now_us;
		unit->pins.signs = 0;
	}
	FOREACH_PIN(policy, pin) {
		struct unit *unit = pin_unit(policy, pin);

		if (pin->config.role == PIN_ALERT || pin->config.role == PIN_ALARM)
			serve_alarm(policy, pin);
		else if (pin->tells_mains)
			follow_stirs(policy, pin);
		if (!unit)
			continue;
		if (pin->config.role == PIN_OPEN_INPUT)
			follow_input_switch(policy, unit, pin);
		if (pin->report.state)
			unit->pins.signs |= pin->report.state->signs & ~MAINS_SIGNS;
		unit->pins.cell_was_good |= unit->pins.signs & SMBC_SIGN_CELL_GOOD;
	}
}

static bool has_no_gauge(const struct pack *pack)
{
	const char *gauge = charger_config_option(pack->unit->config, "battery.gauge");

	return gauge && text_same_name(gauge, "none");
}

bool pins_stand_in_for_gauges(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->unit->abilities & SMBC_CAN_REPORT_MAINS || !has_no_gauge(pack))
			return false;
	return true;
}

bool pins_watch_alone(const struct policy *policy)
{
	FOREACH_PIN(policy, pin)
		if (pin->tells_mains)
			return pins_stand_in_for_gauges(policy);
	return false;
}

bool pins_vouch_for_cell(const struct pack *pack)
{
	const struct unit_pins *pins = &pack->unit->pins;

	/* Without a supply, only the cell can be what keeps this program running. */
	return (pins->signs & SMBC_SIGN_CELL_GOOD || pins->supply_is_gone ||
		(pins->signs & SMBC_SIGN_CELL_EMPTY && pins->cell_was_good)) &&
	       has_no_gauge(pack);
}

bool pins_guard_cell(const struct pack *pack)
{
	const struct unit_pins *pins = &pack->unit->pins;

	return pins->signs & (SMBC_SIGN_CELL_GOOD | SMBC_SIGN_CELL_EMPTY) &&
	       (pins->cell_was_good || has_no_gauge(pack)) && (!known(pack->cell_mv) || pack->charge.frozen);
}

bool pins_show_empty_cell(const struct pack *pack)
{
	return pack->unit->pins.signs & SMBC_SIGN_CELL_EMPTY && pins_guard_cell(pack);
}
