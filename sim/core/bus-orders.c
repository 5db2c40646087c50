/* "add bus" and "bus". */
#include "world.h"

#include <errno.h>
#include <string.h>

static int parse_bus_number(struct sim_world *world, const char *text, unsigned *ret)
{
	return sim_parse_number(world, &(struct sim_word){ "a bus number", text, strlen(text) },
				SIM_MAX_BUS_NUMBER, ret);
}

static struct sim_bus *labelled_bus(struct sim_world *world, unsigned label)
{
	for (size_t i = 0; i < world->bus_count; i++)
		if (world->buses[i].label == label)
			return &world->buses[i];
	return NULL;
}

int sim_parse_bus(struct sim_world *world, const char *text, struct sim_bus **ret)
{
	unsigned label;
	int result = parse_bus_number(world, text, &label);

	if (result < 0)
		return result;
	*ret = labelled_bus(world, label);
	if (*ret)
		return 0;
	sim_fail(world, "there is no bus %u: \"add bus %u\" makes one", label, label);
	return -EINVAL;
}

static int replug(struct sim_world *world, struct sim_bus *bus, const struct sim_word *word)
{
	unsigned number = bus->number;
	const struct sim_bus *other;

	if (word->value && parse_bus_number(world, word->value, &number) < 0)
		return -EINVAL;
	other = sim_plugged_bus(world, (int)number);
	if (other && other != bus)
		return sim_fail(world, "/dev/i2c-%u is taken: choose another number", number);
	bus->number = number;
	bus->plugged = true;
	bus->usb_address = 0;
	bus->plug_id = ++world->plug_ids;
	return 0;
}

static int set_adapter(struct sim_world *world, struct sim_bus *bus, const char *kind)
{
	const struct sim_adapter *adapter = sim_find_adapter(kind);

	if (!adapter)
		return sim_fail(world, "there is no adapter \"%s\"; smbcharger-sim(1) lists them", kind);
	bus->adapter = adapter;
	return 0;
}

static int set_name(struct sim_world *world, struct sim_bus *bus, const struct sim_word *word)
{
	if (word->size >= sizeof(bus->name))
		return sim_fail(world, "an adapter's name has at most %zu characters", sizeof(bus->name) - 1);
	for (size_t i = 0; i < word->size; i++)
		if ((unsigned char)word->value[i] < ' ' || (unsigned char)word->value[i] > '~')
			return sim_fail(world, "an adapter's name must be printable ASCII");
	memcpy(bus->name, word->value, word->size + 1);
	return 0;
}

static bool is_folder_name(const char *text, size_t length)
{
	return length > 0 && *text != '.' &&
	       strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.:-") == length;
}

static int set_parent(struct sim_world *world, struct sim_bus *bus, const struct sim_word *word)
{
	size_t first = strcspn(word->value, "/");

	if (word->size >= sizeof(bus->parent) || first == word->size || !is_folder_name(word->value, first) ||
	    !is_folder_name(word->value + first + 1, word->size - first - 1))
		return sim_fail(world, "a parent is a kind of bus and a device on it, such as usb/1-2");
	memcpy(bus->parent, word->value, word->size + 1);
	return 0;
}

static int order_word(struct sim_world *world, struct sim_bus *bus, const struct sim_word *word)
{
	unsigned address;

	if (sim_is_key(word, "adapter"))
		return set_adapter(world, bus, word->value);
	if (sim_is_key(word, "name"))
		return set_name(world, bus, word);
	if (sim_is_key(word, "parent"))
		return set_parent(world, bus, word);
	if (sim_is_key(word, "unplugged_errno"))
		return sim_parse_errno(world, word, &bus->unplugged);
	if (sim_is_key(word, "denied"))
		return sim_parse_switch(world, word, &bus->denied);
	if (strcmp(word->key, "replug") == 0)
		return replug(world, bus, word);
	if (sim_is_action(word, "unplug")) {
		bus->plugged = false;
		return 0;
	}
	if (!sim_is_key(word, "hold") && !sim_is_key(word, "release"))
		return SIM_UNKNOWN_KEY;
	if (sim_parse_number(world, word, 0x7f, &address) < 0)
		return -EINVAL;
	bus->held[address] = sim_is_key(word, "hold");
	return 0;
}

int sim_order_bus(struct sim_world *world, const struct sim_word *words, size_t count)
{
	struct sim_bus *bus;
	int result = sim_parse_bus(world, words[0].key, &bus);

	if (result < 0)
		return result;
	for (size_t i = 1; i < count && result == 0; i++)
		result = sim_require_known(world, order_word(world, bus, &words[i]), "a bus", &words[i]);
	sim_bus_describe(world, bus);
	return result;
}

int sim_add_bus(struct sim_world *world, const struct sim_word *words, size_t count)
{
	unsigned number;
	int result = parse_bus_number(world, words[0].key, &number);

	if (result < 0)
		return result;
	if (labelled_bus(world, number) || sim_plugged_bus(world, (int)number))
		return sim_fail(world, "there is a bus %u already", number);
	if (world->bus_count == SIM_MAX_BUSES)
		return sim_fail(world, "a world has at most %d buses", SIM_MAX_BUSES);
	world->buses[world->bus_count++] = (struct sim_bus){
		.label = number,
		.number = number,
		.adapter = sim_find_adapter("plain"),
		.plugged = true,
		.plug_id = ++world->plug_ids,
	};
	result = sim_order_bus(world, words, count);
	if (result < 0)
		world->bus_count--;
	return result;
}
