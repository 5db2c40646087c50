/* The groups "pins": the machine's, and each charger's. */
#include <errno.h>
#include <string.h>

#include "config/read.h"

/* Long enough for a contact or a slow edge, and short beside the shortest blink, which takes 50 ms. */
#define STATUS_DEBOUNCE_US (5 * USEC_PER_MS)
#define LONGEST_DEBOUNCE_MS 1000
#define LONGEST_BLINK_DEBOUNCE_MS 20

/* The model is NULL for the machine. */
static const struct smbc_pin *kind_at(const struct smbc_model *model, size_t index, enum pin_role *ret_role)
{
	const struct smbc_pin *kind =
		model ? smbc_model_pin_at(model, index) : machine_pin_at(index, ret_role);

	if (kind && model)
		*ret_role = (enum pin_role)kind->role;
	return kind;
}

static void read_line(struct checker *checker, const config_setting_t *node, struct pin_config *pin)
{
	char text[SCANNER_TEXT_SIZE];
	struct smbc_line *line = NULL;

	if (!node_text(checker, node, text))
		return;
	if (config_setting_type(node) != CONFIG_TYPE_STRING || strlen(text) >= sizeof(pin->line) ||
	    smbc_line_new(text, &line) == -EINVAL)
		node_refuse(checker, node,
			    "\"%s\" is no GPIO line; give its name or CHIP:OFFSET in quotes, such as "
			    "\"gpiochip0:17\", as `gpioinfo` shows them",
			    text);
	else
		memcpy(pin->line, text, strlen(text) + 1);
	smbc_line_free(line);
}

/* Sets the flag of the chosen word, in the place of the others'. The node may be NULL. */
static void read_flag(struct checker *checker, const config_setting_t *node, const struct vocabulary *words,
		      const uint32_t *flags, struct pin_config *pin)
{
	int chosen = node ? node_word(checker, node, words) : -1;

	if (chosen < 0)
		return;
	for (size_t i = 0; i < words->count; i++)
		pin->flags &= ~flags[i];
	pin->flags |= flags[chosen];
}

static bool may_blink(const struct smbc_pin *kind)
{
	for (const struct smbc_pin_state *const *state = kind->states; *state; state++)
		if ((*state)->shape == SMBC_SHAPE_BLINKING)
			return true;
	return false;
}

static void read_input_keys(struct checker *checker, const config_setting_t *group, struct pin_config *pin)
{
	struct quantity_range debounce = {
		SMBC_UNIT_MS, 0, may_blink(pin->kind) ? LONGEST_BLINK_DEBOUNCE_MS : LONGEST_DEBOUNCE_MS, true
	};
	struct quantity_range pattern = { SMBC_UNIT_COUNT, 1, pin->kind->patterns, false };
	int64_t value;

	if (node_quantity(checker, config_setting_get_member(group, "debounce"), &debounce, &value))
		pin->debounce_us = value * USEC_PER_MS;
	if (pin->kind->patterns &&
	    node_quantity(checker, config_setting_get_member(group, "pattern"), &pattern, &value))
		pin->pattern = (unsigned)value;
}

static void read_group(struct checker *checker, const config_setting_t *group, struct pin_config *pin)
{
	static const struct vocabulary levels = { { "high", "low" }, 2 };
	static const struct vocabulary biases = { { "as-is", "pull-up", "pull-down", "disabled" }, 4 };
	static const struct vocabulary drives = { { "push-pull", "open-drain" }, 2 };
	struct vocabulary keys = { { "line", "active", "bias" }, 3 };
	const config_setting_t *line = node_require(checker, group, "pin", "line", "\"gpiochip0:17\"");

	vocabulary_add(&keys, pin_is_input(pin) ? "debounce" : "drive");
	if (pin->kind->patterns)
		vocabulary_add(&keys, "pattern");
	node_refuse_other_keys(checker, group, &keys);
	if (line)
		read_line(checker, line, pin);
	read_flag(checker, config_setting_get_member(group, "active"), &levels,
		  (const uint32_t[]){ 0, SMBC_LINE_ACTIVE_LOW }, pin);
	read_flag(checker, config_setting_get_member(group, "bias"), &biases,
		  (const uint32_t[]){ 0, SMBC_LINE_PULL_UP, SMBC_LINE_PULL_DOWN, SMBC_LINE_NO_PULL }, pin);
	if (pin_is_input(pin)) {
		read_input_keys(checker, group, pin);
		return;
	}
	/* The other polarity means a transistor in between, which an open drain could not switch on. */
	if (!(pin->flags & SMBC_LINE_ACTIVE_LOW))
		pin->flags &= ~(uint32_t)SMBC_LINE_OPEN_DRAIN;
	read_flag(checker, config_setting_get_member(group, "drive"), &drives,
		  (const uint32_t[]){ 0, SMBC_LINE_OPEN_DRAIN }, pin);
}

/* A running daemon only gives both pins up, since it must go on guarding the machine. */
static void refuse_twin(struct checker *checker, const config_setting_t *node, const struct config *config,
			const struct pin_config *pin)
{
	for (const struct pin_config *other = config->pins; other < pin && checker->strict; other++) {
		if (pin->line[0] && strcmp(other->line, pin->line) == 0) {
			node_refuse(checker, node,
				    "\"%s\" is named twice, also for %s; give each pin its own line",
				    pin->line, other->name);
			return;
		}
	}
}

static struct pin_config *add_pin(struct checker *checker, struct config *config, const struct smbc_pin *kind,
				  enum pin_role role, int charger)
{
	struct pin_config *pin = reallocarray(config->pins, config->pin_count + 1, sizeof(*pin));

	if (!mistakes_check_memory(checker->mistakes, pin))
		return NULL;
	config->pins = pin;
	pin += config->pin_count++;
	memset(pin, 0, sizeof(*pin));
	SET_TEXT(pin->name, "%s%s%s", charger < 0 ? "" : config->chargers[charger].name,
		 charger < 0 ? "" : ".", kind->name);
	pin->kind = kind;
	pin->role = role;
	pin->charger = charger;
	pin->flags =
		(kind->active_low ? SMBC_LINE_ACTIVE_LOW : 0) | (kind->open_drain ? SMBC_LINE_OPEN_DRAIN : 0);
	pin->debounce_us = role == PIN_STATUS ? STATUS_DEBOUNCE_US : 0;
	return pin;
}

void config_read_pins(struct checker *checker, const config_setting_t *owner, struct config *config,
		      int charger)
{
	const config_setting_t *group = config_setting_get_member(owner, "pins");
	const struct smbc_model *model = charger < 0 ? NULL : config->chargers[charger].model;
	struct vocabulary names = { 0 };
	const struct smbc_pin *kind;
	enum pin_role role;

	if (!group || (charger >= 0 && !model) || !node_is_group(checker, group))
		return;
	for (size_t i = 0; (kind = kind_at(model, i, &role)); i++) {
		const config_setting_t *node = config_setting_get_member(group, kind->name);
		struct pin_config *pin = node ? add_pin(checker, config, kind, role, charger) : NULL;

		vocabulary_add(&names, kind->name);
		if (!pin)
			continue;
		if (config_setting_is_group(node))
			read_group(checker, node, pin);
		else
			read_line(checker, node, pin);
		refuse_twin(checker, node, config, pin);
	}
	if (names.count > 0)
		node_refuse_other_keys(checker, group, &names);
	else
		node_refuse(checker, group,
			    "no pins are known of this model; give a power-good line as pins.mains, outside "
			    "chargers");
}
