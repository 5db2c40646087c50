/* The orders "add gpio", "gpio" and "pin". */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gpio.h"

#define CHIP_PREFIX "gpiochip"
#define DEFAULT_LINES 32

/* Returns what follows the chip's name, or NULL if there is none. */
static const char *parse_chip_name(const char *text, unsigned *ret)
{
	char *end;

	if (strncmp(text, CHIP_PREFIX, strlen(CHIP_PREFIX)) != 0)
		return NULL;
	text += strlen(CHIP_PREFIX);
	if (!isdigit((unsigned char)*text) || strtoul(text, &end, 10) > SIM_MAX_BUS_NUMBER)
		return NULL;
	*ret = (unsigned)strtoul(text, NULL, 10);
	return end;
}

static int set_name(struct sim_world *world, const struct sim_word *word, char name[GPIO_MAX_NAME_SIZE])
{
	if (word->size >= GPIO_MAX_NAME_SIZE)
		return sim_fail(world, "%s has at most %d characters", word->key, GPIO_MAX_NAME_SIZE - 1);
	memcpy(name, word->value, word->size + 1);
	return 0;
}

static void unplug(struct sim_chip *chip)
{
	chip->plugged = false;
	for (struct sim_line *line = chip->lines; line < chip->lines + SIM_MAX_LINES; line++) {
		if (line->request)
			line->request->line = NULL;
		line->request = NULL;
		line->is_output = false;
	}
}

static int order_chip(struct sim_world *world, struct sim_chip *chip, const struct sim_word *word)
{
	static const struct sim_key keys[] = {
		SIM_KEY("lines", SIM_NUMBER, struct sim_chip, line_count, 1, SIM_MAX_LINES),
		SIM_SWITCH_KEY("interrupts", struct sim_chip, interrupts),
		SIM_SWITCH_KEY("keeps_levels", struct sim_chip, keeps_levels),
		SIM_SWITCH_KEY("denied", struct sim_chip, denied),
		{ 0 },
	};

	if (sim_is_key(word, "label"))
		return set_name(world, word, chip->label);
	if (sim_is_action(word, "plug")) {
		chip->plugged = true;
		return 0;
	}
	if (!sim_is_action(word, "unplug"))
		return sim_set_keys(world, keys, chip, "a GPIO chip", word, 1);
	unplug(chip);
	world->edges++;
	return 0;
}

int sim_order_gpio(struct sim_world *world, const struct sim_word *words, size_t count)
{
	unsigned number;
	const char *rest = parse_chip_name(words[0].key, &number);
	struct sim_chip *chip = rest && !*rest ? sim_find_chip(world, number) : NULL;

	if (!chip)
		return sim_fail(world, "there is no GPIO chip \"%s\": add it with \"add gpio gpiochip0\"",
				words[0].key);
	for (size_t i = 1; i < count; i++)
		if (order_chip(world, chip, &words[i]) < 0)
			return -EINVAL;
	return 0;
}

int sim_add_gpio(struct sim_world *world, const struct sim_word *words, size_t count)
{
	unsigned number;
	const char *rest = parse_chip_name(words[0].key, &number);
	struct sim_chip *chip;

	if (!rest || *rest || sim_find_chip(world, number))
		return sim_fail(world, "\"%s\" cannot be a new GPIO chip: name it gpiochipN, with a free N",
				words[0].key);
	chip = malloc(sizeof(*chip));
	if (!chip)
		return sim_fail(world, "out of memory");
	*chip = (struct sim_chip){ .next = world->chips,
				   .number = number,
				   .line_count = DEFAULT_LINES,
				   .interrupts = true,
				   .plugged = true };
	snprintf(chip->label, sizeof(chip->label), "sim-gpio%u", number);
	world->chips = chip;
	return sim_order_gpio(world, words, count);
}

/* The line gets the pull resistor that the pin needs. */
static int wire_to_charger(struct sim_world *world, struct sim_line *line, const char *text)
{
	const char *dot = strrchr(text, '.');
	struct sim_device *charger;
	char name[SIM_NAME_SIZE];

	if (!dot)
		return sim_fail(world, "wire is mains, power_cut, none or CHARGER.PIN, not \"%s\"", text);
	snprintf(name, sizeof(name), "%.*s", (int)(dot - text), text);
	if (sim_parse_device(world, SIM_CHARGER, name, &charger) < 0)
		return -EINVAL;
	for (const struct sim_model_pin *pin = charger->model->pins; pin && pin->name; pin++) {
		if (strcmp(pin->name, dot + 1) != 0)
			continue;
		line->wire = SIM_WIRE_CHARGER;
		line->charger = charger;
		line->pin = (unsigned)(pin - charger->model->pins);
		line->pulled_up = pin->rests_high;
		return 0;
	}
	return sim_fail(world, "a %s has no pin \"%s\"", charger->model->name, dot + 1);
}

static int order_line(struct sim_world *world, struct sim_line *line, const struct sim_word *word)
{
	static const char *const wires[] = { "none", "mains", "power_cut" };
	static const struct sim_key keys[] = {
		SIM_SWITCH_KEY("inverted", struct sim_line, inverted),
		SIM_CHOICE_KEY("stuck", struct sim_line, stuck, "no|low|high"),
		SIM_CHOICE_KEY("pull", struct sim_line, pulled_up, "down|up"),
		SIM_SWITCH_KEY("used", struct sim_line, used),
		SIM_KEY("bounce", SIM_TIME, struct sim_line, bounce_us, 0, SIM_SECOND),
		SIM_TIME_KEY("chatter", struct sim_line, chatter_us),
		{ 0 },
	};

	if (sim_is_key(word, "name"))
		return set_name(world, word, line->name);
	if (!sim_is_key(word, "wire"))
		return sim_set_keys(world, keys, line, "a pin", word, 1);
	for (unsigned i = 0; i < SIM_COUNT(wires); i++) {
		if (strcmp(word->value, wires[i]) == 0) {
			line->wire = i;
			return 0;
		}
	}
	return wire_to_charger(world, line, word->value);
}

int sim_order_pin(struct sim_world *world, const struct sim_word *words, size_t count)
{
	unsigned number;
	const char *rest = parse_chip_name(words[0].key, &number);
	struct sim_chip *chip = rest && rest[0] == ':' ? sim_find_chip(world, number) : NULL;
	char *end = NULL;
	unsigned long offset = chip ? strtoul(rest + 1, &end, 10) : 0;

	if (!chip || end == rest + 1 || *end || offset >= chip->line_count)
		return sim_fail(world, "there is no line \"%s\": name one of an added chip, as gpiochip0:17",
				words[0].key);
	for (size_t i = 1; i < count; i++)
		if (order_line(world, &chip->lines[offset], &words[i]) < 0)
			return -EINVAL;
	return 0;
}
