#include "model/pins.h"

const char *const pin_trust_names[] = { "untried", "agreed", "proven", "distrusted", NULL };

static const struct smbc_pin_state *const mains_states[] = {
	&(const struct smbc_pin_state){ "supply", "Mains is there", SMBC_SHAPE_ACTIVE,
					.signs = SMBC_SIGN_MAINS },
	&(const struct smbc_pin_state){ "no-supply", "There is no mains", SMBC_SHAPE_INACTIVE,
					.signs = SMBC_SIGN_NO_MAINS },
	NULL,
};

static const struct smbc_pin_state *const alert_states[] = {
	&(const struct smbc_pin_state){ "alarm", "A device asks to be read", .shape = SMBC_SHAPE_ACTIVE },
	&(const struct smbc_pin_state){ "quiet", "No device asks to be read", .shape = SMBC_SHAPE_INACTIVE },
	NULL,
};

const struct smbc_pin *machine_pin_at(size_t index, enum pin_role *ret_role)
{
	static const struct {
		enum pin_role role;
		struct smbc_pin kind;
	} pins[] = {
		{ PIN_STATUS, { .name = "mains", .states = mains_states } },
		{ PIN_ALERT, { .name = "alert", .active_low = true, .states = alert_states } },
		{ PIN_LED, { .name = "led" } },
		{ PIN_BUZZER, { .name = "buzzer" } },
		{ PIN_POWER_CUT, { .name = "power_cut" } },
	};

	if (index >= ARRAY_SIZE(pins))
		return NULL;
	*ret_role = pins[index].role;
	return &pins[index].kind;
}

bool pin_config_equal(const struct pin_config *a, const struct pin_config *b)
{
	return a->kind == b->kind && a->charger == b->charger && a->flags == b->flags &&
	       a->pattern == b->pattern && a->debounce_us == b->debounce_us &&
	       strcmp(a->name, b->name) == 0 && strcmp(a->line, b->line) == 0;
}

uint32_t pin_signs(const struct pin_config *pin)
{
	uint32_t signs = 0;

	for (const struct smbc_pin_state *const *state = pin->kind->states; state && *state; state++)
		signs |= pin_has_state(pin, *state) ? (*state)->signs : 0;
	return signs;
}
