/* Registers that answer as a dump recorded them, in the place of the model, until they are written. */
#include "world.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define COMMANDS 256

struct sim_recorded {
	bool held;
	int size; /* or SIM_REFUSED */
	uint8_t bytes[I2C_SMBUS_BLOCK_MAX + 1];
};

int sim_replay_record(struct sim_device *device, uint8_t command, const uint8_t *bytes, int size)
{
	if (!device->recording)
		device->recording = calloc(COMMANDS, sizeof(*device->recording));
	if (!device->recording)
		return sim_fail(device->world, "out of memory");

	if (device->model->smbus) {
		device->recording[command] = (struct sim_recorded){ .held = true, .size = size };
		memcpy(device->recording[command].bytes, bytes, size > 0 ? (size_t)size : 0);
		return 0;
	}
	/* The other chips give each byte an address. */
	for (int i = 0; i < size; i++)
		device->recording[(uint8_t)(command + i)] = (struct sim_recorded){ true, 1, { bytes[i] } };
	return 0;
}

int sim_replay_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	const struct sim_recorded *recorded = device->recording ? &device->recording[command] : NULL;

	if (!recorded || !recorded->held)
		return device->model->smbus->read(device, address, command, reply);
	memcpy(reply, recorded->bytes, sizeof(recorded->bytes));
	return recorded->size;
}

uint8_t sim_replay_byte(const struct sim_device *device, uint8_t address, uint8_t live)
{
	return device->recording && device->recording[address].held ? device->recording[address].bytes[0]
								    : live;
}

void sim_replay_forget(struct sim_device *device, uint8_t first, size_t count)
{
	for (size_t i = 0; device->recording && i < count; i++)
		device->recording[(uint8_t)(first + i)].held = false;
}

void sim_replay_end(struct sim_world *world)
{
	for (struct sim_device *device = world->devices; device; device = device->next) {
		free(device->recording);
		device->recording = NULL;
	}
}
