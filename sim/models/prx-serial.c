/* The PRX's broadcast of its table, and what a bad line does to it. */
#include "prx.h"

#include <string.h>

static int order_path(struct prx *prx, const struct sim_word *word)
{
	bool none = strcmp(word->value, "none") == 0;

	if (!none &&
	    (word->value[0] != '/' || word->size >= SIM_PATH_SIZE || strlen(word->value) != word->size))
		return sim_fail(prx->device.world, "serial is \"none\" or an absolute path of under %d bytes",
				SIM_PATH_SIZE);
	memcpy(prx->serial.path, word->value, word->size + 1);
	prx->device.serial_path = none ? NULL : prx->serial.path;
	return 0;
}

int prx_serial_order(struct prx *prx, const struct sim_word *word)
{
	struct prx_serial *serial = &prx->serial;
	size_t room = sizeof(serial->bytes) - serial->size;

	if (sim_is_key(word, "serial"))
		return order_path(prx, word);
	if (!sim_is_key(word, "serial_send"))
		return SIM_UNKNOWN_KEY;
	if (word->size > room)
		return sim_fail(prx->device.world, "only %zu more bytes can wait for the serial line", room);
	memcpy(serial->bytes + serial->size, word->value, word->size);
	serial->size += word->size;
	return 0;
}

static bool happens(struct prx *prx, double percent)
{
	return percent > 0 && (double)sim_random(prx->device.world, 1000000) < percent * 10000;
}

static void format_frame(struct prx *prx)
{
	const char *digits = prx->serial.lower_case ? "0123456789abcdef" : "0123456789ABCDEF";
	uint8_t *out = prx->serial.bytes;

	for (size_t offset = 0; offset < PRX_TABLE_SIZE; offset++) {
		uint8_t byte = sim_replay_byte(&prx->device, (uint8_t)offset, prx->table[offset]);

		if (offset % 2 == 0)
			*out++ = offset == 0 ? '#' : ',';
		*out++ = (uint8_t)digits[byte >> 4];
		*out++ = (uint8_t)digits[byte & 0xf];
	}
	*out = '\r';
	prx->serial.size = PRX_FRAME_SIZE;
}

/* The frame keeps its shape, and it has no checksum. */
static void flip_digit(struct prx *prx)
{
	struct sim_world *world = prx->device.world;
	size_t word = (size_t)sim_random(world, PRX_TABLE_SIZE / 2);
	uint8_t *digit = &prx->serial.bytes[1 + 5 * word + sim_random(world, 4)];

	*digit = *digit == '8' ? '0' : '8';
}

static void insert_noise(struct prx *prx)
{
	struct sim_world *world = prx->device.world;
	struct prx_serial *serial = &prx->serial;
	size_t at = 1 + (size_t)sim_random(world, serial->size - 1);
	size_t count = 1 + (size_t)sim_random(world, PRX_MAX_NOISE);

	memmove(serial->bytes + at + count, serial->bytes + at, serial->size - at);
	for (size_t i = 0; i < count; i++)
		serial->bytes[at + i] = (uint8_t)sim_random(world, 256);
	serial->size += count;
}

static void queue_frame(struct prx *prx)
{
	struct prx_serial *serial = &prx->serial;

	prx_refresh_table(&prx->device);
	format_frame(prx);
	if (happens(prx, serial->flip_percent))
		flip_digit(prx);
	if (happens(prx, serial->cut_percent))
		serial->size = 1 + (size_t)sim_random(prx->device.world, PRX_FRAME_SIZE - 1);
	if (happens(prx, serial->noise_percent))
		insert_noise(prx);
}

size_t prx_serial_read(struct sim_device *device, uint8_t *data, size_t size)
{
	struct prx *prx = (struct prx *)device;
	struct prx_serial *serial = &prx->serial;

	if (serial->size == 0 &&
	    sim_periods_due(sim_time_of(device), serial->period_us, &serial->next_frame_us) > 0 &&
	    prx_is_ready(prx) && prx_word(prx, PRX_INHIBIT_USART) == 0)
		queue_frame(prx);
	if (serial->silent)
		serial->size = 0;
	if (size > serial->size)
		size = serial->size;
	memcpy(data, serial->bytes, size);
	serial->size -= size;
	memmove(serial->bytes, serial->bytes + size, serial->size);
	return size;
}
