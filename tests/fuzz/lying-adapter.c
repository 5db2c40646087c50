#include "lying-adapter.h"

#include <linux/i2c-dev.h>
#include <stdio.h>
#include <string.h>

#include "sim.h"
#include "util/macros.h"

#define SERIAL_WORD_SIZE 5 /* four digits and a comma */

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
int __real_sim_ioctl(struct sim_file *file, unsigned long request, unsigned long argument);
int __wrap_sim_ioctl(struct sim_file *file, unsigned long request, unsigned long argument);
size_t __real_sim_serial_read(struct sim_world *world, const char *charger, uint8_t *data, size_t size);
size_t __wrap_sim_serial_read(struct sim_world *world, const char *charger, uint8_t *data, size_t size);
/* NOLINTEND(bugprone-reserved-identifier) */

static struct {
	struct lie {
		uint8_t bytes[LIE_MAX_SIZE];
		size_t size;
		int error;
	} about[UINT8_MAX + 1];
	const uint8_t *noise;
	size_t noise_size;
	size_t frame_offset;
} lies;

void lie_about(uint8_t command, const uint8_t *bytes, size_t size)
{
	lies.about[command].size = min64(size, LIE_MAX_SIZE);
	memcpy(lies.about[command].bytes, bytes, lies.about[command].size);
}

void lie_with_error(uint8_t command, int error)
{
	lies.about[command].error = error;
}

void lie_about_everything(const uint8_t *bytes, size_t size)
{
	lies.noise = bytes;
	lies.noise_size = size;
}

void lies_end(void)
{
	memset(&lies, 0, sizeof(lies));
}

static void add_noise(uint8_t *reply, size_t size)
{
	for (size_t i = 0; i < size && lies.noise_size > 0; i++, lies.noise_size--)
		reply[i] = *lies.noise++;
}

static void falsify(uint8_t command, uint8_t *reply, size_t size)
{
	memcpy(reply, lies.about[command].bytes, min64(size, lies.about[command].size));
	add_noise(reply, size);
}

static uint8_t crc8(uint8_t crc, uint8_t byte)
{
	crc ^= byte;
	for (int bit = 0; bit < 8; bit++)
		crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? 0x07 : 0));
	return crc;
}

/* Of everything but the last byte. */
static uint8_t pec_of(const struct i2c_rdwr_ioctl_data *transfer)
{
	uint8_t crc = 0;

	for (size_t i = 0; i < transfer->nmsgs; i++) {
		const struct i2c_msg *message = &transfer->msgs[i];

		crc = crc8(crc, message->addr << 1 | (message->flags & I2C_M_RD));
		for (size_t j = 0; j + (i + 1 == transfer->nmsgs) < message->len; j++)
			crc = crc8(crc, message->buf[j]);
	}
	return crc;
}

/* A right PEC stays right, or the library would see few of the lies. */
static int falsify_transfer(const struct i2c_rdwr_ioctl_data *transfer)
{
	const struct i2c_msg *first = &transfer->msgs[0], *last = &transfer->msgs[transfer->nmsgs - 1];
	uint8_t command = first->len && !(first->flags & I2C_M_RD) ? first->buf[0] : 0;

	if ((last->flags & I2C_M_RD) && last->len > 0) {
		bool has_pec = last->buf[last->len - 1] == pec_of(transfer);

		falsify(command, last->buf, last->len);
		if (has_pec)
			last->buf[last->len - 1] = pec_of(transfer);
	}
	return -lies.about[command].error;
}

static int falsify_smbus(const struct i2c_smbus_ioctl_data *call)
{
	if (call->read_write == I2C_SMBUS_READ && call->data)
		falsify(call->command, call->data->block,
			call->size <= I2C_SMBUS_WORD_DATA ? 2 : sizeof(call->data->block));
	return -lies.about[call->command].error;
}

/* NOLINTNEXTLINE(bugprone-reserved-identifier) */
int __wrap_sim_ioctl(struct sim_file *file, unsigned long request, unsigned long argument)
{
	int r = __real_sim_ioctl(file, request, argument);

	if (r >= 0 && request == I2C_RDWR)
		return falsify_transfer((void *)argument);
	return r >= 0 && request == I2C_SMBUS ? falsify_smbus((void *)argument) : r;
}

/* In a PRX's broadcast, the word's position stands for the register. */
static void falsify_digit(uint8_t *character)
{
	size_t offset = lies.frame_offset++, digit = offset % SERIAL_WORD_SIZE;
	const struct lie *lie = &lies.about[(uint8_t)(offset / SERIAL_WORD_SIZE)];

	if (*character == '#')
		lies.frame_offset = 0;
	else if (digit < 4 && digit / 2 < lie->size)
		*character = "0123456789ABCDEF"[lie->bytes[digit / 2] >> (digit % 2 ? 0 : 4) & 0xf];
}

/* NOLINTNEXTLINE(bugprone-reserved-identifier) */
size_t __wrap_sim_serial_read(struct sim_world *world, const char *charger, uint8_t *data, size_t size)
{
	size_t count = __real_sim_serial_read(world, charger, data, size);

	for (size_t i = 0; i < count; i++)
		falsify_digit(&data[i]);
	add_noise(data, count);
	return count;
}
