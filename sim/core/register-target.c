/* The bus side of a plain I2C chip: a register pointer that moves on with each byte, and no PEC. */
#include "world.h"

static void finish_write(struct sim_device *device)
{
	struct sim_smbus *state = &device->smbus;
	size_t size = state->received;

	state->received = 0;
	if (size == 0)
		return;
	sim_replay_forget(device, state->command, sim_from_host(device->world) ? size : 0);
	device->model->registers->write(device, state->command, state->frame, size);
	state->command += size;
}

static bool target_start(struct sim_device *device, uint8_t address, bool read)
{
	finish_write(device);
	device->smbus.has_command = false;
	device->smbus.sent = 0;
	return device->model->registers->awake(device);
}

static bool target_write(struct sim_device *device, uint8_t byte)
{
	struct sim_smbus *state = &device->smbus;

	if (!state->has_command) {
		device->writes += device->world->host_is_writing;
		state->command = byte;
		state->has_command = device->model->registers->select(device, byte);
		return state->has_command;
	}
	if (state->received == sizeof(state->frame))
		return false;
	state->frame[state->received++] = byte;
	return true;
}

static uint8_t target_read(struct sim_device *device)
{
	const struct sim_damage *damage = &device->world->damage;
	uint8_t address = device->smbus.command++;
	uint8_t byte = sim_replay_byte(device, address, device->model->registers->read(device, address));
	size_t shift = 8 * device->smbus.sent++;

	/* Faults hit the first word. */
	if (shift > 8)
		return byte;
	if (damage->forces_value)
		byte = (uint8_t)(damage->value >> shift);
	return byte ^ (uint8_t)(damage->flipped >> shift);
}

const struct sim_wire_ops sim_register_wire = { target_start, target_write, target_read, finish_write };
