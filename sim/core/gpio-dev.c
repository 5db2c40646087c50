/* The kernel's GPIO character device, version 2, for requests of one line. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gpio.h"

#define EDGE_FLAGS (GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING)
#define BIAS_FLAGS \
	(GPIO_V2_LINE_FLAG_BIAS_PULL_UP | GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN | GPIO_V2_LINE_FLAG_BIAS_DISABLED)

bool sim_chip_at(const struct sim_world *world, size_t index, struct sim_chip_info *ret)
{
	for (const struct sim_chip *chip = world->chips; chip; chip = chip->next) {
		if (chip->plugged && index-- == 0) {
			*ret = (struct sim_chip_info){ chip->number, chip->denied };
			return true;
		}
	}
	return false;
}

static int describe_chip(const struct sim_chip *chip, struct gpiochip_info *info)
{
	*info = (struct gpiochip_info){ .lines = chip->line_count };
	snprintf(info->name, sizeof(info->name), "gpiochip%u", chip->number);
	memcpy(info->label, chip->label, sizeof(info->label));
	return 0;
}

static int describe_line(const struct sim_chip *chip, struct gpio_v2_line_info *info)
{
	const struct sim_line *line;

	if (info->offset >= chip->line_count)
		return -EINVAL;
	line = &chip->lines[info->offset];
	*info = (struct gpio_v2_line_info){
		.offset = info->offset,
		.flags = (line->is_output ? GPIO_V2_LINE_FLAG_OUTPUT : GPIO_V2_LINE_FLAG_INPUT) |
			 (line->used || line->request ? GPIO_V2_LINE_FLAG_USED : 0),
	};
	memcpy(info->name, line->name, sizeof(info->name));
	if (line->used || line->request)
		snprintf(info->consumer, sizeof(info->consumer), "%s",
			 line->request ? line->request->consumer : "another-program");
	return 0;
}

static bool flags_are_valid(uint64_t flags)
{
	bool input = flags & GPIO_V2_LINE_FLAG_INPUT, output = flags & GPIO_V2_LINE_FLAG_OUTPUT;
	uint64_t bias = flags & BIAS_FLAGS;

	return !(input && output) && (input || !(flags & EDGE_FLAGS)) &&
	       (output || !(flags & GPIO_V2_LINE_FLAG_OPEN_DRAIN)) && (input || output || !bias) &&
	       (bias & (bias - 1)) == 0;
}

static const struct gpio_v2_line_attribute *find_attribute(const struct gpio_v2_line_config *config,
							   unsigned id)
{
	for (size_t i = 0; i < config->num_attrs; i++)
		if (config->attrs[i].attr.id == id && config->attrs[i].mask & 1)
			return &config->attrs[i].attr;
	return NULL;
}

static void drive(struct sim_line_file *file, bool active)
{
	file->line->driven_high = active != !!(file->flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW);
}

static int request_line(struct sim_world *world, struct sim_chip *chip,
			const struct gpio_v2_line_request *request, struct sim_line_file **ret)
{
	const struct gpio_v2_line_config *config = &request->config;
	const struct gpio_v2_line_attribute *debounce, *values;
	struct sim_line_file *file;
	struct sim_line *line;

	if (request->num_lines != 1 || request->offsets[0] >= chip->line_count ||
	    config->num_attrs > GPIO_V2_LINE_NUM_ATTRS_MAX || !flags_are_valid(config->flags))
		return -EINVAL;
	line = &chip->lines[request->offsets[0]];
	debounce = find_attribute(config, GPIO_V2_LINE_ATTR_ID_DEBOUNCE);
	values = find_attribute(config, GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES);
	if (line->used || line->request)
		return -EBUSY;
	/* The kernel's own debounce needs the interrupt too. */
	if (!chip->interrupts && (config->flags & EDGE_FLAGS || (debounce && debounce->debounce_period_us)))
		return -ENXIO;
	file = malloc(sizeof(*file));
	if (!file)
		return -ENOMEM;

	*file = (struct sim_line_file){ .world = world,
					.line = line,
					.offset = request->offsets[0],
					.flags = config->flags,
					.debounce_us = debounce ? debounce->debounce_period_us : 0 };
	snprintf(file->consumer, sizeof(file->consumer), "%.31s", request->consumer);
	line->is_output = config->flags & GPIO_V2_LINE_FLAG_OUTPUT;
	line->open_drain = config->flags & GPIO_V2_LINE_FLAG_OPEN_DRAIN;
	drive(file, values && values->values & 1);
	sim_settle(world);
	file->level = line->level;
	*ret = line->request = file;
	return 0;
}

int sim_chip_ioctl(struct sim_world *world, unsigned number, unsigned long request, void *argument,
		   struct sim_line_file **ret)
{
	struct sim_chip *chip = sim_find_chip(world, number);

	if (!chip || !chip->plugged)
		return -ENODEV;
	switch (request) {
	case GPIO_GET_CHIPINFO_IOCTL:
		return describe_chip(chip, argument);
	case GPIO_V2_GET_LINEINFO_IOCTL:
		return describe_line(chip, argument);
	case GPIO_V2_GET_LINE_IOCTL:
		return request_line(world, chip, argument, ret);
	default:
		return -EINVAL;
	}
}

int sim_line_ioctl(struct sim_line_file *file, unsigned long request, void *argument)
{
	struct gpio_v2_line_values *values = argument;

	if (!file->line)
		return -ENODEV;
	if ((request != GPIO_V2_LINE_GET_VALUES_IOCTL && request != GPIO_V2_LINE_SET_VALUES_IOCTL) ||
	    !(values->mask & 1))
		return -EINVAL;
	if (request == GPIO_V2_LINE_GET_VALUES_IOCTL) {
		values->bits = file->level != !!(file->flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW);
		return 0;
	}
	if (!file->line->is_output)
		return -EPERM;
	drive(file, values->bits & 1);
	sim_settle(file->world);
	return 0;
}

int sim_line_read(struct sim_line_file *file, struct gpio_v2_line_event *ret)
{
	if (!file->line)
		return -ENODEV;
	if (file->edge_count == 0)
		return -EAGAIN;
	*ret = file->edges[0];
	memmove(file->edges, file->edges + 1, --file->edge_count * sizeof(*file->edges));
	return 0;
}

void sim_line_close(struct sim_line_file *file)
{
	for (struct sim_chip *chip = file->world->chips; chip && file->line; chip = chip->next)
		if (file->line == &chip->lines[file->offset])
			file->line->is_output &= chip->keeps_levels;
	if (file->line) {
		file->line->request = NULL;
		sim_settle(file->world);
	}
	free(file);
}
