/* A chip at the charger's address that answers like a BQ25710. Nothing may be written to it. */
#include "model.h"

static const struct {
	uint8_t command;
	uint16_t value;
} registers[] = {
	{ 0x12, 0xe70e }, { 0x14, 0x0000 }, { 0x15, 0x3130 }, { 0x20, 0x8000 }, { 0x21, 0xa800 },
	{ 0x22, 0x4100 }, { 0x23, 0x1e00 }, { 0x24, 0x0000 }, { 0x25, 0x0000 }, { 0x26, 0x0000 },
	{ 0x30, 0x0211 }, { 0x31, 0x02b7 }, { 0x32, 0x0030 }, { 0x33, 0x4a65 }, { 0x34, 0x81a0 },
	{ 0x35, 0x2000 }, { 0x3b, 0x0000 }, { 0x3c, 0x0000 }, { 0x3d, 0x3980 }, { 0x3e, 0x2400 },
	{ 0x3f, 0x4100 }, { 0xfe, 0x0040 }, { 0xff, 0x0089 },
};

struct lookalike {
	struct sim_device device;
	unsigned unknown_reads; /* 0 refused, 1 read as 0x0000, 2 as 0xFFFF: the datasheet does not say */
};

static const struct sim_key keys[] = {
	SIM_CHOICE_KEY("unknown_reads", struct lookalike, unknown_reads, "nack|zeros|ones"),
	{ 0 },
};

static int register_value(const struct sim_device *device, uint8_t command)
{
	static const int unknown[] = { SIM_REFUSED, 0x0000, 0xffff };

	for (size_t i = 0; i < SIM_COUNT(registers); i++)
		if (registers[i].command == command)
			return registers[i].value;
	return unknown[((const struct lookalike *)device)->unknown_reads];
}

static void lookalike_tick(struct sim_device *device)
{
	device->bays[0].passes_mains = sim_supply_mv(device->world) > 0;
	device->bays[0].passes_pack = true;
}

static void lookalike_init(struct sim_device *device)
{
	device->bay_count = 1;
}

static bool lookalike_owns(const struct sim_device *device, uint8_t address)
{
	return address == SIM_CHARGER_ADDRESS;
}

static int lookalike_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	if (sim_host_is_writing(device->world))
		sim_breach(device, "register 0x%02x was written, but this chip is a BQ25710", command);
	return register_value(device, command) == SIM_REFUSED ? SIM_REFUSED : 2;
}

static int lookalike_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	return sim_put_word(reply, (unsigned)register_value(device, command));
}

/* The breach was counted at the command byte. */
static void lookalike_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
}

const struct sim_model sim_lookalike = {
	.name = "lookalike",
	.kind = SIM_CHARGER,
	.size = sizeof(struct lookalike),
	.keys = keys,
	.wire = &sim_smbus_wire,
	.smbus = &(const struct sim_smbus_ops){ NULL, lookalike_command, lookalike_read, lookalike_write },
	.init = lookalike_init,
	.owns = lookalike_owns,
	.tick = lookalike_tick,
};
