/* The world's life and its clock. */
#include "world.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gpio.h"

struct sim_world *sim_world_new(uint64_t seed)
{
	struct sim_world *world = calloc(1, sizeof(*world));

	if (!world)
		return NULL;
	world->random_state = seed;
	world->speed = 1;
	world->serial = 1000;
	world->power.mains = true;
	world->power.load_w = 30;
	world->supply_mv = 24000;
	world->supply_rating_ma = 10000;
	return world;
}

void sim_world_free(struct sim_world *world)
{
	if (!world)
		return;
	sim_replay_end(world);
	while (world->devices) {
		struct sim_device *device = world->devices;

		world->devices = device->next;
		if (device->model->done)
			device->model->done(device);
		free(device);
	}
	sim_gpio_free(world);
	free(world->long_reply);
	free(world);
}

static void tick_batteries(struct sim_world *world)
{
	for (size_t i = 0; i < world->pack_count; i++) {
		struct sim_device *pack = world->packs[i];

		sim_battery_tick(&pack->battery, world->now_us,
				 !pack->removed && pack->home->applies_voltage);
	}
}

void sim_settle(struct sim_world *world)
{
	sim_follow_cycles(world);
	sim_gpio_drive(world);
	/* Chargers react to their packs, and packs to their chargers' voltage. */
	tick_batteries(world);
	for (struct sim_device *device = world->devices; device; device = device->next)
		if (device->model->tick && !device->removed)
			device->model->tick(device);
	tick_batteries(world);
	sim_solve_power(world);
	sim_gpio_follow(world);
}

static uint64_t next_event_us(const struct sim_world *world, uint64_t end_us)
{
	uint64_t now = world->now_us;

	end_us = sim_sooner(now, end_us, sim_next_edge_us(world));
	end_us = sim_sooner(now, end_us, sim_gpio_deadline(world));
	for (const struct sim_device *device = world->devices; device; device = device->next) {
		if (device->model->deadline && !device->removed)
			end_us = sim_sooner(now, end_us, device->model->deadline(device));
		if (device->model->kind == SIM_PACK)
			end_us = sim_sooner(now, end_us,
					    sim_battery_deadline(&device->battery, now, world->speed));
	}
	return end_us;
}

/* Goes from event to event, with constant currents in between. */
static bool advance(struct sim_world *world, uint64_t us, bool to_edge)
{
	uint64_t end_us = world->now_us + us, edges = world->edges;

	while (world->now_us < end_us && !(to_edge && world->edges != edges)) {
		uint64_t step_us = next_event_us(world, end_us) - world->now_us;

		for (size_t i = 0; i < world->pack_count; i++)
			sim_battery_flow(&world->packs[i]->battery, step_us, world->speed);
		world->now_us += step_us;
		sim_tally_power(world, step_us);
		sim_settle(world);
	}
	return world->edges != edges;
}

void sim_advance(struct sim_world *world, uint64_t us)
{
	advance(world, us, false);
}

bool sim_advance_to_edge(struct sim_world *world, uint64_t us)
{
	return advance(world, us, true);
}

uint64_t sim_quiet_for_us(const struct sim_world *world, uint64_t limit_us)
{
	return next_event_us(world, world->now_us + limit_us) - world->now_us;
}

uint64_t sim_edge_count(const struct sim_world *world)
{
	return world->edges;
}

uint64_t sim_now_us(const struct sim_world *world)
{
	return world->now_us;
}

uint64_t sim_take_stall_us(struct sim_world *world)
{
	uint64_t stall_us = world->stall_us;

	world->stall_us = 0;
	return stall_us;
}

/* SplitMix64 */
uint64_t sim_random(struct sim_world *world, uint64_t below)
{
	uint64_t mixed = world->random_state += UINT64_C(0x9e3779b97f4a7c15);

	mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94d049bb133111eb);
	return below ? (mixed ^ (mixed >> 31)) % below : 0;
}

unsigned sim_next_serial(struct sim_world *world)
{
	return ++world->serial;
}

const char *sim_kind_name(enum sim_kind kind)
{
	static const char *const names[] = {
		[SIM_MUX] = "mux", [SIM_CHARGER] = "charger", [SIM_PACK] = "pack"
	};

	return names[kind];
}

struct sim_device *sim_find_device(const struct sim_world *world, enum sim_kind kind, const char *name)
{
	for (struct sim_device *device = world->devices; device; device = device->next)
		if (device->model->kind == kind && strcmp(device->name, name) == 0)
			return device;
	return NULL;
}

struct sim_bus *sim_plugged_bus(struct sim_world *world, int number)
{
	for (size_t i = 0; i < world->bus_count; i++)
		if (world->buses[i].plugged && (int)world->buses[i].number == number)
			return &world->buses[i];
	return NULL;
}

void sim_breach(struct sim_device *device, const char *format, ...)
{
	struct sim_world *world = device->world;
	size_t index = world->breach_count++;
	char text[128];
	va_list arguments;

	if (index >= SIM_KEPT_BREACHES)
		return;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	snprintf(world->breaches[index], sizeof(world->breaches[index]), "at %.3f s, %s %s: %s",
		 (double)world->now_us / SIM_SECOND, sim_kind_name(device->model->kind), device->name, text);
}

size_t sim_breach_count(const struct sim_world *world)
{
	return world->breach_count;
}

const char *sim_breach_text(const struct sim_world *world, size_t index)
{
	return index < world->breach_count && index < SIM_KEPT_BREACHES ? world->breaches[index] : NULL;
}
