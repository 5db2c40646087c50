/* The "mains" and "load" orders: each is steady, or changes back and forth by itself. */
#include "world.h"

#include <string.h>

#define MAX_LOAD_W 10000
/* Every edge is a step of the simulation, so a phase has a least length. */
#define PHASE_KEY(name, owner, member) SIM_KEY(name, SIM_TIME, owner, member, SIM_MS, SIM_MAX_TIME_US)

struct flap {
	uint64_t off_us;
	uint64_t on_us;
};

struct pulse {
	double peak_w;
	uint64_t for_us;
	uint64_t every_us;
};

/* "load 40W" as load=40W. */
static struct sim_word as_value(const char *key, const struct sim_word *word)
{
	return (struct sim_word){ key, word->key, strlen(word->key) };
}

static int order_flap(struct sim_world *world, const struct sim_word *words, size_t count)
{
	static const struct sim_key keys[] = {
		PHASE_KEY("off", struct flap, off_us),
		PHASE_KEY("on", struct flap, on_us),
		{ 0 },
	};
	struct flap flap = { 0 };
	int result = sim_set_keys(world, keys, &flap, "flapping mains", words, count);

	if (result < 0)
		return result;
	if (flap.off_us == 0 || flap.on_us == 0)
		return sim_fail(world, "mains flap needs off= and on=");
	world->flapping = (struct sim_cycle){ world->now_us, flap.off_us, flap.off_us + flap.on_us };
	return 0;
}

int sim_order_mains(struct sim_world *world, const struct sim_word *words, size_t count)
{
	const struct sim_word state = as_value("mains", &words[0]);
	int result;

	if (sim_is_action(&words[0], "flap"))
		return order_flap(world, words + 1, count - 1);
	if (count > 1)
		return sim_fail(world, "say \"mains on\", \"mains off\" or \"mains flap off=3s on=6s\"");
	result = sim_parse_switch(world, &state, &world->power.mains);
	if (result == 0)
		world->flapping.period_us = 0;
	return result;
}

int sim_order_load(struct sim_world *world, const struct sim_word *words, size_t count)
{
	static const struct sim_key keys[] = {
		SIM_KEY("peak", SIM_WATT, struct pulse, peak_w, 0, MAX_LOAD_W),
		PHASE_KEY("for", struct pulse, for_us),
		PHASE_KEY("every", struct pulse, every_us),
		{ 0 },
	};
	const struct sim_word base = as_value("load", &words[0]);
	struct pulse pulse = { .peak_w = -1 };
	double base_w;
	int result = sim_parse(world, &base, SIM_WATT, 0, MAX_LOAD_W, &base_w);

	if (result < 0)
		return result;
	result = sim_set_keys(world, keys, &pulse, "the load", words + 1, count - 1);
	if (result < 0)
		return result;
	if (count > 1 && (pulse.peak_w < 0 || pulse.for_us == 0 || pulse.every_us < pulse.for_us))
		return sim_fail(world,
				"a pulsed load needs peak=, for= and an every= that is no shorter than for=");
	world->power.load_w = world->base_load_w = base_w;
	world->peak_load_w = pulse.peak_w;
	world->pulses = (struct sim_cycle){ world->now_us, pulse.for_us, pulse.every_us };
	return 0;
}

static uint64_t into_period_us(const struct sim_cycle *cycle, uint64_t now_us)
{
	return (now_us - cycle->since_us) % cycle->period_us;
}

static bool in_first_phase(const struct sim_cycle *cycle, uint64_t now_us)
{
	return into_period_us(cycle, now_us) < cycle->first_us;
}

void sim_follow_cycles(struct sim_world *world)
{
	if (world->flapping.period_us > 0)
		world->power.mains = !in_first_phase(&world->flapping, world->now_us);
	if (world->pulses.period_us > 0)
		world->power.load_w = in_first_phase(&world->pulses, world->now_us) ? world->peak_load_w
										    : world->base_load_w;
}

static uint64_t phase_end_us(const struct sim_cycle *cycle, uint64_t now_us)
{
	if (cycle->period_us == 0)
		return SIM_NEVER;
	return now_us - into_period_us(cycle, now_us) +
	       (in_first_phase(cycle, now_us) ? cycle->first_us : cycle->period_us);
}

uint64_t sim_next_edge_us(const struct sim_world *world)
{
	return sim_sooner(world->now_us, phase_end_us(&world->flapping, world->now_us),
			  phase_end_us(&world->pulses, world->now_us));
}
