/* The levels on the GPIO lines, and the edges that a request sees. */
#include "gpio.h"

#include <stdio.h>
#include <stdlib.h>

#define BOUNCE_PHASE_US 500

#define FOREACH_LINE(world, line)                                                                     \
	for (struct sim_chip *chip = (world)->chips; chip; chip = chip->next)                         \
		for (struct sim_line * (line) = chip->lines; (line) < chip->lines + chip->line_count; \
		     (line)++)

struct sim_chip *sim_find_chip(const struct sim_world *world, unsigned number)
{
	struct sim_chip *chip = world->chips;

	while (chip && chip->number != number)
		chip = chip->next;
	return chip;
}

void sim_gpio_free(struct sim_world *world)
{
	while (world->chips) {
		struct sim_chip *chip = world->chips;

		world->chips = chip->next;
		free(chip);
	}
}

static bool takes_input(const struct sim_line *line)
{
	return line->wire == SIM_WIRE_POWER_CUT ||
	       (line->wire == SIM_WIRE_CHARGER && line->charger->model->pins[line->pin].take);
}

static bool host_drives(const struct sim_line *line)
{
	return line->is_output && !(line->open_drain && line->driven_high);
}

static bool resting_level(const struct sim_line *line)
{
	if (line->stuck != SIM_STUCK_NO)
		return line->stuck == SIM_STUCK_HIGH;
	return host_drives(line) ? line->driven_high : line->pulled_up;
}

void sim_gpio_drive(struct sim_world *world)
{
	FOREACH_LINE(world, line) {
		bool high;

		if (!takes_input(line))
			continue;
		high = resting_level(line) != line->inverted;
		if (line->wire == SIM_WIRE_POWER_CUT)
			world->packs_cut_off |= high;
		else
			line->charger->model->pins[line->pin].take(line->charger, high);
	}
	world->packs_cut_off &= !world->power.mains;
}

static struct sim_wave wave_of(const struct sim_world *world, const struct sim_line *line)
{
	if (line->chatter_us)
		return (struct sim_wave){ line->chatter_us, line->chatter_us };
	if (line->stuck != SIM_STUCK_NO || line->wire == SIM_WIRE_NONE || takes_input(line) ||
	    host_drives(line))
		return sim_steady(resting_level(line) != line->inverted);
	if (line->wire == SIM_WIRE_MAINS)
		return sim_steady(world->power.mains);
	return line->charger->model->pins[line->pin].show(line->charger, line->pin);
}

static uint64_t into_period_us(const struct sim_line *line, uint64_t now_us)
{
	return (now_us - line->wave_since_us) % (line->wave.high_us + line->wave.low_us);
}

static void follow_level(const struct sim_world *world, struct sim_line *line)
{
	struct sim_wave wave = wave_of(world, line);
	uint64_t now_us = world->now_us;
	bool level;

	if (wave.high_us != line->wave.high_us || wave.low_us != line->wave.low_us) {
		line->wave = wave;
		line->wave_since_us = now_us;
	}
	level = (into_period_us(line, now_us) < wave.high_us) != line->inverted;
	if (level != line->clean_level)
		line->bouncing_until_us = now_us + line->bounce_us;
	line->clean_level = level;
	if (now_us < line->bouncing_until_us)
		level ^= (now_us + line->bounce_us - line->bouncing_until_us) / BOUNCE_PHASE_US % 2;
	if (level == line->level)
		return;
	line->level = level;
	line->changed_us = now_us;
	line->rises += level;
}

/* The kernel drops the oldest event of a full queue. */
static void queue_edge(struct sim_line_file *file)
{
	bool rising = file->level != !!(file->flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW);

	if (!(file->flags & (rising ? GPIO_V2_LINE_FLAG_EDGE_RISING : GPIO_V2_LINE_FLAG_EDGE_FALLING)))
		return;
	if (file->edge_count == SIM_KEPT_EDGES) {
		file->edge_count--;
		for (size_t i = 0; i < file->edge_count; i++)
			file->edges[i] = file->edges[i + 1];
	}
	file->sequence++;
	file->edges[file->edge_count++] = (struct gpio_v2_line_event){
		.timestamp_ns = file->world->now_us * 1000,
		.id = rising ? GPIO_V2_LINE_EVENT_RISING_EDGE : GPIO_V2_LINE_EVENT_FALLING_EDGE,
		.offset = file->offset,
		.seqno = file->sequence,
		.line_seqno = file->sequence,
	};
	file->world->edges++;
}

void sim_gpio_follow(struct sim_world *world)
{
	FOREACH_LINE(world, line) {
		struct sim_line_file *file = line->request;

		follow_level(world, line);
		if (!file || file->level == line->level ||
		    world->now_us < line->changed_us + file->debounce_us)
			continue;
		file->level = line->level;
		queue_edge(file);
	}
}

/* Only a line that someone watches for edges needs a step at each of them. */
uint64_t sim_gpio_deadline(const struct sim_world *world)
{
	uint64_t now_us = world->now_us, deadline = SIM_NEVER;

	FOREACH_LINE(world, line) {
		const struct sim_wave *wave = &line->wave;

		if (!line->request || !(line->request->flags & GPIO_V2_LINE_FLAG_INPUT))
			continue;
		if (wave->high_us && wave->low_us) {
			uint64_t began_us = now_us - into_period_us(line, now_us);

			deadline = sim_sooner(now_us, deadline, began_us + wave->high_us);
			deadline = sim_sooner(now_us, deadline, began_us + wave->high_us + wave->low_us);
		}
		if (now_us < line->bouncing_until_us)
			deadline = sim_sooner(now_us, deadline, now_us + BOUNCE_PHASE_US);
		if (line->request->level != line->level)
			deadline =
				sim_sooner(now_us, deadline, line->changed_us + line->request->debounce_us);
	}
	return deadline;
}

static struct sim_pin_truth truth_of(const struct sim_line *line)
{
	return (struct sim_pin_truth){
		.high = line->level,
		.rises = line->rises,
		.requested = line->request,
		.is_output = line->is_output,
	};
}

bool sim_pin(const struct sim_world *world, unsigned number, unsigned offset, struct sim_pin_truth *ret)
{
	const struct sim_chip *chip = sim_find_chip(world, number);

	if (!chip || offset >= chip->line_count)
		return false;
	*ret = truth_of(&chip->lines[offset]);
	return true;
}

json_t *sim_gpio_json(const struct sim_world *world)
{
	json_t *pins = json_object();

	FOREACH_LINE(world, line) {
		struct sim_pin_truth truth = truth_of(line);
		char name[32];

		if (line->wire == SIM_WIRE_NONE && !truth.requested && !truth.rises)
			continue;
		snprintf(name, sizeof(name), "gpiochip%u:%td", chip->number, line - chip->lines);
		json_object_set_new(pins, name,
				    json_pack("{sb si sb sb}", "high", truth.high, "rises", truth.rises,
					      "requested", truth.requested, "is_output", truth.is_output));
	}
	return pins;
}
