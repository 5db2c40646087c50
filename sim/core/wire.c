/* Plays messages, byte by byte, to the chips that a master can reach. */
#include "world.h"

#include <errno.h>
#include <stdio.h>

#define BITS_PER_BYTE 9
#define TRACE_SIZE 1024

struct wire {
	struct sim_world *world;
	const struct sim_bus *bus;
	const struct sim_device *master; /* NULL for the host */
	enum sim_block_read block_read;
	/* The chips that a message can reach. Only they are visited for each byte. */
	struct sim_device *owners;
	unsigned owners_address; /* SIM_ANY when they must be looked up again */
	unsigned bits;
	char *trace; /* NULL when nobody listens */
	size_t trace_size;
};

bool sim_reachable(const struct sim_device *device, const struct sim_bus *bus)
{
	if (device->removed || (device->on_bay_wire && !device->home->on_host_bus) ||
	    device->place.bus != bus)
		return false;
	for (const struct sim_place *place = &device->place; place->mux; place = &place->mux->place)
		if (place->mux->removed ||
		    !(place->mux->model->connected_mask(place->mux) >> place->channel & 1))
			return false;
	return true;
}

static bool hears(const struct wire *wire, const struct sim_device *device)
{
	const struct sim_device *master = wire->master;

	if (!master)
		return sim_reachable(device, wire->bus);
	if (master->selected_bay)
		return device == master->selected_bay->pack;
	if (master->on_bay_wire || device->on_bay_wire)
		return false;
	return device != master && !device->removed && device->place.bus == master->place.bus &&
	       device->place.mux == master->place.mux && device->place.channel == master->place.channel;
}

static void find_owners(struct wire *wire, uint8_t address)
{
	struct sim_device **end = &wire->owners;

	for (struct sim_device *device = wire->world->devices; device; device = device->next) {
		if (device->model->wire && device->model->owns(device, address) && hears(wire, device)) {
			*end = device;
			end = &device->next_owner;
		}
	}
	*end = NULL;
	wire->owners_address = address;
}

static struct sim_device *owners_of(struct wire *wire, uint8_t address)
{
	if (wire->owners_address != address)
		find_owners(wire, address);
	return wire->owners;
}

static void trace_byte(struct wire *wire, uint8_t byte, bool acknowledged)
{
	if (wire->trace_size + sizeof(" 00 NACK") <= TRACE_SIZE)
		wire->trace_size += (size_t)snprintf(
			wire->trace + wire->trace_size, TRACE_SIZE - wire->trace_size, "%s%02X%s",
			wire->trace_size ? " " : "", byte, acknowledged ? "" : " NACK");
}

static inline void note_byte(struct wire *wire, uint8_t byte, bool acknowledged)
{
	wire->bits += BITS_PER_BYTE;
	if (wire->trace)
		trace_byte(wire, byte, acknowledged);
}

static bool send_start(struct wire *wire, const struct i2c_msg *msg)
{
	const struct sim_damage *damage = &wire->world->damage;
	bool read = msg->flags & I2C_M_RD;
	bool acknowledged = false;

	for (struct sim_device *device = owners_of(wire, msg->addr); device; device = device->next_owner) {
		device->addressed =
			!damage->nack && !damage->drop && device->model->wire->start(device, msg->addr, read);
		device->involved |= device->addressed;
		if (device->addressed && acknowledged && wire->world->host_is_writing)
			sim_breach(device, "took a write to 0x%02x together with another chip", msg->addr);
		acknowledged |= device->addressed;
	}
	acknowledged |= damage->drop && !damage->nack;
	wire->bits++;
	note_byte(wire, (uint8_t)(msg->addr << 1 | read), acknowledged);
	return acknowledged;
}

static bool send_byte(struct wire *wire, uint8_t byte)
{
	bool acknowledged = wire->world->damage.drop;

	for (struct sim_device *device = wire->owners; device; device = device->next_owner) {
		if (device->addressed)
			device->addressed = device->model->wire->write(device, byte);
		acknowledged |= device->addressed;
	}
	note_byte(wire, byte, acknowledged);
	return acknowledged;
}

static uint8_t receive_byte(struct wire *wire)
{
	uint8_t byte = 0xff;

	for (struct sim_device *device = wire->owners; device; device = device->next_owner)
		if (device->addressed)
			byte &= device->model->wire->read(device);
	note_byte(wire, byte, true);
	return byte;
}

static void send_stop(struct wire *wire)
{
	wire->bits++;
	for (struct sim_device *device = wire->world->devices; device; device = device->next) {
		if (!device->involved)
			continue;
		if (device->model->wire->stop)
			device->model->wire->stop(device);
		device->involved = device->addressed = false;
	}
}

static int take_count(const struct wire *wire, struct i2c_msg *msg)
{
	if (wire->block_read != SIM_BLOCK_COUNTED && wire->block_read != SIM_BLOCK_CLAMPED)
		return 0;
	if (msg->buf[0] == 0 || msg->buf[0] > I2C_SMBUS_BLOCK_MAX) {
		if (wire->block_read == SIM_BLOCK_COUNTED)
			return -EPROTO;
		msg->buf[0] = 1;
	}
	msg->len += msg->buf[0];
	return 0;
}

static int play_message(struct wire *wire, struct i2c_msg *msg)
{
	if (!send_start(wire, msg))
		return -wire->bus->adapter->address_nack;
	for (size_t i = 0; i < msg->len; i++) {
		if (!(msg->flags & I2C_M_RD)) {
			if (!send_byte(wire, msg->buf[i]))
				return -wire->bus->adapter->data_nack;
			continue;
		}
		msg->buf[i] = receive_byte(wire);
		if (i == 0 && (msg->flags & I2C_M_RECV_LEN) && take_count(wire, msg) < 0)
			return -EPROTO;
	}
	return 0;
}

static int play(struct wire *wire, struct i2c_msg *msgs, size_t count)
{
	int result = 0;

	for (size_t i = 0; i < count && result == 0; i++) {
		result = play_message(wire, &msgs[i]);
		/* Data may move a chip to another address. */
		if (!(msgs[i].flags & I2C_M_RD) && msgs[i].len > 1)
			wire->owners_address = SIM_ANY;
	}
	send_stop(wire);
	return result;
}

static int play_for_host(struct wire *wire, struct i2c_msg *msgs, size_t count,
			 const struct sim_damage *damage)
{
	struct sim_world *world = wire->world;
	bool writes = !(msgs[0].flags & I2C_M_RD) && msgs[0].len > 1;
	int result;

	for (struct sim_device *device = world->devices; device; device = device->next)
		if (device->model->before_transfer && !device->removed)
			device->model->before_transfer(device);
	world->from_host = true;
	world->host_is_writing = writes;
	world->damage = *damage;
	result = play(wire, msgs, count);
	world->damage = (struct sim_damage){ 0 };
	world->from_host = world->host_is_writing = false;
	if (writes) {
		sim_settle(world);
		/* A second master may have used the devices' links meanwhile. */
		wire->owners_address = SIM_ANY;
	}
	return result;
}

static void note_outcome(struct wire *wire, uint8_t address, bool failed)
{
	for (struct sim_device *device = owners_of(wire, address); device; device = device->next_owner)
		device->failed_host = failed;
}

int sim_host_transfer(struct sim_world *world, struct sim_bus *bus, struct i2c_msg *msgs, size_t count,
		      enum sim_block_read block_read)
{
	char trace[TRACE_SIZE];
	struct wire wire = {
		.world = world, .bus = bus, .block_read = block_read, .owners_address = SIM_ANY
	};
	unsigned plug_id = bus->plug_id;
	struct sim_damage damage = { 0 };
	int result = 0;

	if (world->hook)
		damage.error = world->hook(world->hook_userdata, (int)bus->number, msgs, count, &damage.late);
	if (!bus->plugged || bus->plug_id != plug_id)
		return sim_bus_unplugged_error(bus);
	if (damage.error == 0 && world->fault_count > 0)
		damage = sim_apply_faults(world, bus, msgs, count);
	wire.trace = world->tracer ? trace : NULL;
	if (damage.error == 0 || damage.late)
		result = play_for_host(&wire, msgs, count, &damage);
	else
		note_byte(&wire, (uint8_t)(msgs[0].addr << 1 | (msgs[0].flags & I2C_M_RD)), true);
	if (damage.error < 0)
		result = damage.error;
	note_outcome(&wire, msgs[0].addr, result < 0);
	bus->transfers++;
	bus->bits += wire.bits;
	if (wire.trace)
		world->tracer(world->tracer_userdata, (int)bus->number, trace, result);
	return result;
}

int sim_transfer(struct sim_world *world, int number, struct i2c_msg *msgs, size_t count)
{
	struct sim_bus *bus = sim_plugged_bus(world, number);
	int result;

	if (!bus)
		return -ENODEV;
	if (count == 0)
		return -EINVAL;
	result = sim_host_transfer(world, bus, msgs, count, SIM_BLOCK_COUNTED);
	return result < 0 ? result : (int)count;
}

bool sim_master_transfer(struct sim_device *master, struct i2c_msg *msgs, size_t count)
{
	struct wire wire = {
		.world = master->world, .bus = master->place.bus, .master = master, .owners_address = SIM_ANY
	};

	return play(&wire, msgs, count) == 0;
}

bool sim_master_read_word(struct sim_device *master, uint8_t address, uint8_t command, uint16_t *ret)
{
	uint8_t reply[2] = { 0 };
	struct i2c_msg msgs[] = { { address, 0, 1, &command }, { address, I2C_M_RD, sizeof(reply), reply } };

	if (!sim_master_transfer(master, msgs, SIM_COUNT(msgs)))
		return false;
	*ret = sim_get_word(reply);
	return true;
}

bool sim_master_write_word(struct sim_device *master, uint8_t address, uint8_t command, uint16_t value)
{
	uint8_t frame[] = { command, value & 0xff, value >> 8 };

	return sim_master_transfer(master, &(struct i2c_msg){ address, 0, sizeof(frame), frame }, 1);
}

bool sim_from_host(const struct sim_world *world)
{
	return world->from_host;
}

bool sim_host_is_writing(const struct sim_world *world)
{
	return world->host_is_writing;
}

uint8_t sim_damage_byte(const struct sim_world *world, size_t index, uint8_t byte)
{
	const struct sim_damage *damage = &world->damage;

	if (index > 1)
		return byte;
	if (damage->forces_value)
		byte = (uint8_t)(damage->value >> 8 * index);
	return byte ^ (uint8_t)(damage->flipped >> 8 * index);
}

size_t sim_serial_read(struct sim_world *world, const char *charger, uint8_t *data, size_t size)
{
	struct sim_device *device = sim_find_device(world, SIM_CHARGER, charger);

	if (!device || device->removed || !device->model->serial_read)
		return 0;
	return device->model->serial_read(device, data, size);
}

const char *sim_serial_path(const struct sim_world *world, const char *charger)
{
	const struct sim_device *device = sim_find_device(world, SIM_CHARGER, charger);

	return device ? device->serial_path : NULL;
}

void sim_set_hook(struct sim_world *world, sim_hook hook, void *userdata)
{
	world->hook = hook;
	world->hook_userdata = userdata;
}

void sim_set_tracer(struct sim_world *world, sim_tracer tracer, void *userdata)
{
	world->tracer = tracer;
	world->tracer_userdata = userdata;
}
