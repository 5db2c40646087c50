/* The SMBus side of a chip: gathers bytes into commands, and adds and checks the PEC. */
#include "world.h"

static size_t whole_size(const struct sim_smbus *smbus)
{
	if (smbus->write_size != SIM_BLOCK)
		return (size_t)smbus->write_size;
	return smbus->received == 0 ? 1 : 1U + smbus->frame[0];
}

/* For a write that has brought data. */
static void finish_write(struct sim_device *device)
{
	struct sim_smbus *smbus = &device->smbus;
	size_t received = smbus->received;
	size_t wanted = whole_size(smbus);

	smbus->received = 0;
	if (smbus->refused)
		return;
	sim_replay_forget(device, smbus->command, sim_from_host(device->world));
	if (received < wanted)
		sim_breach(device, "the write to 0x%02x ended after %zu of %zu bytes", smbus->command,
			   received, wanted);
	else
		device->model->smbus->write(device, smbus->address, smbus->command, smbus->frame);
}

static bool prepare_reply(struct sim_device *device)
{
	const struct sim_damage *damage = &device->world->damage;
	struct sim_smbus *smbus = &device->smbus;
	int size = sim_replay_read(device, smbus->address, smbus->command, smbus->frame);
	uint8_t crc = sim_crc8(smbus->crc, (uint8_t)(smbus->address << 1 | 1));

	if (size < 0)
		return false;
	if (damage->forces_value)
		sim_put_word(smbus->frame, damage->value);
	for (int i = 0; i < size; i++)
		crc = sim_crc8(crc, smbus->frame[i]);
	if (damage->flipped)
		sim_put_word(smbus->frame, sim_get_word(smbus->frame) ^ damage->flipped);
	if (smbus->pec == SIM_PEC_YES)
		smbus->frame[size++] = damage->bad_pec ? (uint8_t)~crc : crc;
	smbus->reply_size = (size_t)size;
	return true;
}

static bool target_start(struct sim_device *device, uint8_t address, bool read)
{
	struct sim_smbus *smbus = &device->smbus;
	bool answers_command = read && smbus->has_command && smbus->address == address;

	if (smbus->received > 0)
		finish_write(device);
	smbus->has_command = smbus->refused = false;
	smbus->reply_size = smbus->sent = 0;
	if (answers_command)
		return prepare_reply(device);
	smbus->address = address;
	smbus->crc = sim_crc8(0, (uint8_t)(address << 1));
	return !device->model->smbus->awake || device->model->smbus->awake(device);
}

static bool take_data(struct sim_device *device, uint8_t byte)
{
	struct sim_smbus *smbus = &device->smbus;
	size_t wanted = whole_size(smbus);

	if (smbus->write_size == SIM_READ_ONLY) {
		sim_breach(device, "register 0x%02x is read-only, but was written", smbus->command);
		return false;
	}
	if (smbus->received > wanted) {
		sim_breach(device, "the write to 0x%02x is too long", smbus->command);
		return false;
	}
	if (smbus->received == wanted && smbus->pec == SIM_PEC_NO)
		return false;
	if (smbus->received == wanted && smbus->pec == SIM_PEC_YES && byte != smbus->crc) {
		sim_breach(device, "the write to 0x%02x has a wrong PEC", smbus->command);
		return false;
	}
	smbus->frame[smbus->received++] = byte;
	return true;
}

static bool target_write(struct sim_device *device, uint8_t byte)
{
	struct sim_smbus *smbus = &device->smbus;

	if (smbus->has_command) {
		smbus->refused = !take_data(device, byte);
	} else {
		device->writes += device->world->host_is_writing;
		smbus->command = byte;
		smbus->write_size = device->model->smbus->command(device, smbus->address, byte);
		smbus->refused = smbus->write_size == SIM_REFUSED;
		smbus->has_command = !smbus->refused;
	}
	smbus->crc = sim_crc8(smbus->crc, byte);
	return !smbus->refused;
}

static uint8_t target_read(struct sim_device *device)
{
	struct sim_smbus *smbus = &device->smbus;

	return smbus->sent < smbus->reply_size ? smbus->frame[smbus->sent++] : 0xff;
}

static void target_stop(struct sim_device *device)
{
	if (device->smbus.received > 0)
		finish_write(device);
	device->smbus.has_command = false;
}

const struct sim_wire_ops sim_smbus_wire = { target_start, target_write, target_read, target_stop };
