/* "add mux|charger|pack", and the orders to such a device. */
#include "world.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-."

int sim_parse_device(struct sim_world *world, enum sim_kind kind, const char *name, struct sim_device **ret)
{
	*ret = sim_find_device(world, kind, name);
	if (*ret)
		return 0;
	sim_fail(world, "there is no %s \"%s\": \"state\" lists the names", sim_kind_name(kind), name);
	return -EINVAL;
}

int sim_parse_place(struct sim_world *world, const char *text, struct sim_place *ret)
{
	const char *colon = strchr(text, ':');
	char name[SIM_NAME_SIZE];

	*ret = (struct sim_place){ 0 };
	if (!colon)
		return sim_parse_bus(world, text, &ret->bus);
	snprintf(name, sizeof(name), "%.*s", (int)(colon - text), text);
	if (sim_parse_device(world, SIM_MUX, name, &ret->mux) < 0)
		return -EINVAL;
	ret->bus = ret->mux->place.bus;
	return sim_parse_number(world, &(struct sim_word){ "the channel", colon + 1, strlen(colon + 1) },
				ret->mux->model->channel_count(ret->mux) - 1, &ret->channel);
}

static void remove_device(struct sim_device *device)
{
	device->removed = true;
	if (device->home && device->home->pack == device)
		device->home->pack = NULL;
	for (size_t i = 0; i < device->bay_count; i++)
		device->bays[i] = (struct sim_bay){
			.pack = device->bays[i].pack,
			.insertions = device->bays[i].insertions,
		};
}

static int insert_device(struct sim_device *device)
{
	struct sim_bay *bay = device->home;

	if (!device->removed)
		return 0;
	if (bay && bay->pack)
		return sim_fail(device->world, "pack %s is in the way: remove it first", bay->pack->name);
	if (bay) {
		bay->pack = device;
		bay->insertions++;
		/* A pack without a charger is its own bay. */
		bay->passes_pack |= bay == device->bays;
	}
	device->removed = false;
	return 0;
}

static int order_word(struct sim_device *device, const struct sim_word *word)
{
	const struct sim_model *model = device->model;
	int result = sim_set_key(device->world, model->keys, device, word);

	if (result == SIM_UNKNOWN_KEY && model->order)
		result = model->order(device, word);
	if (result == SIM_UNKNOWN_KEY && model->kind == SIM_PACK)
		result = sim_battery_order(device->world, &device->battery, word);
	if (result != SIM_UNKNOWN_KEY)
		return result;
	if (model->smbus && sim_is_key(word, "pec"))
		return sim_parse_choice(device->world, word, "yes|no|ignore", &device->smbus.pec);
	if (sim_is_action(word, "insert"))
		return insert_device(device);
	if (!sim_is_action(word, "remove"))
		return sim_require_known(device->world, SIM_UNKNOWN_KEY, model->name, word);
	remove_device(device);
	return 0;
}

int sim_order_device(struct sim_world *world, enum sim_kind kind, const struct sim_word *words, size_t count)
{
	struct sim_device *device;
	int result = sim_parse_device(world, kind, words[0].key, &device);

	for (size_t i = 1; i < count && result == 0; i++)
		result = order_word(device, &words[i]);
	return result;
}

static const struct sim_word *find_key(const struct sim_word *words, size_t count, const char *key)
{
	for (size_t i = 1; i < count; i++)
		if (sim_is_key(&words[i], key))
			return &words[i];
	return NULL;
}

/* The bay asked for, or else the first that is empty. */
static int choose_bay(struct sim_device *pack, struct sim_device *charger, const struct sim_word *word)
{
	unsigned index = 0;

	pack->place = charger->place;
	if (charger->bay_count == 0)
		return 0;
	if (word && sim_parse_number(pack->world, word, charger->bay_count - 1, &index) < 0)
		return -EINVAL;
	while (!word && index + 1 < charger->bay_count && charger->bays[index].pack)
		index++;
	pack->home = &charger->bays[index];
	pack->on_bay_wire = charger->selected_bay != NULL;
	return 0;
}

static int place_device(struct sim_device *device, const struct sim_word *words, size_t count)
{
	struct sim_world *world = device->world;
	const struct sim_word *on = find_key(words, count, "on");
	const struct sim_word *named = find_key(words, count, "charger");
	struct sim_device *charger = sim_find_device(world, SIM_CHARGER, device->name);

	device->place.bus = &world->buses[0];
	if (device->model->kind == SIM_PACK) {
		device->home = device->bays;
		if (named && sim_parse_device(world, SIM_CHARGER, named->value, &charger) < 0)
			return -EINVAL;
		if (charger && choose_bay(device, charger, find_key(words, count, "bay")) < 0)
			return -EINVAL;
		device->bay_count = device->home == device->bays;
	}
	return on ? sim_parse_place(world, on->value, &device->place) : 0;
}

static bool is_for_add(const struct sim_device *device, const struct sim_word *word)
{
	return sim_is_key(word, "model") || sim_is_key(word, "on") ||
	       (device->model->kind == SIM_PACK && (sim_is_key(word, "charger") || sim_is_key(word, "bay")));
}

static int set_up(struct sim_device *device, const struct sim_word *words, size_t count)
{
	bool stays_out = false;
	int result;

	device->removed = true;
	if (device->model->kind == SIM_PACK)
		sim_battery_init(&device->battery);
	if (device->model->init)
		device->model->init(device);
	result = place_device(device, words, count);
	for (size_t i = 1; i < count && result == 0; i++) {
		if (sim_is_action(&words[i], "remove") || sim_is_action(&words[i], "insert"))
			stays_out = sim_is_action(&words[i], "remove");
		else if (!is_for_add(device, &words[i]))
			result = order_word(device, &words[i]);
	}
	return result == 0 && !stays_out ? insert_device(device) : result;
}

static int check_new_device(struct sim_world *world, enum sim_kind kind, const char *name)
{
	size_t size = strlen(name);

	if (size == 0 || size >= SIM_NAME_SIZE || strspn(name, NAME_CHARACTERS) != size)
		return sim_fail(world, "a name is 1 to %d letters, digits, '_', '-' or '.'",
				SIM_NAME_SIZE - 1);
	if (sim_find_device(world, kind, name))
		return sim_fail(world, "there is a %s \"%s\" already", sim_kind_name(kind), name);
	if (world->bus_count == 0)
		return sim_fail(world, "there is no bus yet: begin with \"add bus 1\"");
	if (kind == SIM_PACK && world->pack_count == SIM_MAX_PACKS)
		return sim_fail(world, "a world has at most %d packs", SIM_MAX_PACKS);
	return 0;
}

int sim_add_device(struct sim_world *world, enum sim_kind kind, const struct sim_word *words, size_t count)
{
	int result = check_new_device(world, kind, words[0].key);
	const struct sim_word *named = find_key(words, count, "model");
	const struct sim_model *model = sim_find_model(kind, named ? named->value : NULL);
	struct sim_device **end = &world->devices;
	struct sim_device *device;

	if (result < 0)
		return result;
	if (!model)
		return sim_fail(world, "there is no such %s model; smbcharger-sim(1) lists them",
				sim_kind_name(kind));
	device = calloc(1, model->size);
	if (!device)
		return sim_fail(world, "out of memory");
	device->model = model;
	device->world = world;
	snprintf(device->name, sizeof(device->name), "%s", words[0].key);
	result = set_up(device, words, count);
	if (result < 0) {
		if (model->done)
			model->done(device);
		free(device);
		return result;
	}
	while (*end)
		end = &(*end)->next;
	*end = device;
	if (kind == SIM_PACK)
		world->packs[world->pack_count++] = device;
	return 0;
}
