/* The BQ25710 takes SMBus words. The others have the same registers as pairs of bytes. */
#include "bq257x0.h"

enum {
	UNKNOWN_NACK,
	UNKNOWN_ZEROS,
	UNKNOWN_ONES,
};

static bool bq_awake(struct sim_device *device)
{
	const struct bq257x0 *bq = (struct bq257x0 *)device;

	return bq->powered && bq_now_us(bq) >= bq->ready_at_us;
}

static bool acknowledges(struct bq257x0 *bq, uint8_t address)
{
	bool known = bq_register_at(bq, address) != BQ_REGISTERS;
	bool genuine = bq->manufacturer_id == 0x40 && bq->device_id == bq->chip->device_id;

	if (sim_host_is_writing(bq->device.world) && !genuine)
		sim_breach(&bq->device, "register 0x%02x was written, but the IDs are another chip's",
			   address);
	else if (sim_host_is_writing(bq->device.world) && !known)
		sim_breach(&bq->device, "register 0x%02x does not exist, but was written", address);
	return known || bq->unknown_reads != UNKNOWN_NACK;
}

static uint16_t read_bits(struct bq257x0 *bq, uint8_t address, uint16_t mask)
{
	enum bq_register name = bq_register_at(bq, address);

	if (name == BQ_REGISTERS)
		return bq->unknown_reads == UNKNOWN_ZEROS ? 0 : 0xffff;
	return sim_bq_read(bq, name, mask);
}

static int word_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	return acknowledges((struct bq257x0 *)device, command) ? 2 : SIM_REFUSED;
}

static int word_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	return sim_put_word(reply, read_bits((struct bq257x0 *)device, command, 0xffff));
}

/* A broadcast comes during a tick, perhaps after the charger's own, and must reach the bay at once. */
static void take_effect(struct sim_device *device)
{
	if (!sim_from_host(device->world))
		device->model->tick(device);
}

static void word_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct bq257x0 *bq = (struct bq257x0 *)device;
	enum bq_register name = bq_register_at(bq, command);

	if (name != BQ_REGISTERS)
		sim_bq_write(bq, name, sim_get_word(data), 0xffff);
	take_effect(device);
}

const struct sim_smbus_ops bq25710_bus = { bq_awake, word_command, word_read, word_write };

static void drop_low_byte(struct bq257x0 *bq)
{
	if (bq->has_low_byte)
		sim_breach(&bq->device, "the write to 0x%02x was dropped: its high byte did not follow",
			   bq->low_address);
	bq->has_low_byte = false;
}

static bool byte_select(struct sim_device *device, uint8_t address)
{
	return acknowledges((struct bq257x0 *)device, address & ~1);
}

static uint8_t byte_read(struct sim_device *device, uint8_t address)
{
	struct bq257x0 *bq = (struct bq257x0 *)device;
	unsigned shift = 8 * (address & 1);

	drop_low_byte(bq);
	return (uint8_t)(read_bits(bq, address & ~1, (uint16_t)(0xff << shift)) >> shift);
}

static void write_setpoint_byte(struct bq257x0 *bq, enum bq_register name, uint8_t address, uint8_t byte)
{
	if (bq->has_low_byte) {
		bq->has_low_byte = false;
		sim_bq_write(bq, name, (uint16_t)(byte << 8 | bq->low_byte), 0xffff);
	} else if (address & 1) {
		sim_breach(&bq->device, "the write to 0x%02x was dropped: its low byte must come first",
			   address);
	} else {
		bq->has_low_byte = true;
		bq->low_address = address;
		bq->low_byte = byte;
	}
}

static void write_byte(struct bq257x0 *bq, uint8_t address, uint8_t byte)
{
	enum bq_register name = bq_register_at(bq, address & ~1);
	unsigned shift = 8 * (address & 1);

	if (address != bq->low_address + 1)
		drop_low_byte(bq);
	if (name == BQ_CURRENT || name == BQ_VOLTAGE || (name >= BQ_OTG_VOLTAGE && name <= BQ_INPUT_LIMIT))
		write_setpoint_byte(bq, name, address, byte);
	else if (name != BQ_REGISTERS)
		sim_bq_write(bq, name, (uint16_t)(byte << shift), (uint16_t)(0xff << shift));
}

static void byte_write(struct sim_device *device, uint8_t address, const uint8_t *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		write_byte((struct bq257x0 *)device, (uint8_t)(address + i), data[i]);
	take_effect(device);
}

const struct sim_register_ops bq25730_bus = { bq_awake, byte_select, byte_read, byte_write };
