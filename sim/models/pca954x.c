/* PCA954x multiplexers (one channel at a time) and switches (any mix). */
#include "model.h"

#include <errno.h>
#include <string.h>

struct variant {
	unsigned channels;
	unsigned enable_bit; /* 0 for a switch */
	uint8_t interrupt_bits;
	uint8_t power_on;
};

struct mux {
	struct sim_device device;
	unsigned address;
	unsigned interrupts;
	unsigned dead_mask;
	unsigned control;
	bool written;
	uint8_t last_byte; /* takes effect at STOP */
};

static const struct sim_key keys[] = {
	SIM_KEY("address", SIM_NUMBER, struct mux, address, 0x08, 0x77),
	SIM_KEY("control", SIM_NUMBER, struct mux, control, 0, 0xff),
	SIM_KEY("interrupts", SIM_NUMBER, struct mux, interrupts, 0, 0x0f),
	{ 0 },
};

static const struct variant *variant_of(const struct sim_device *device)
{
	return device->model->data;
}

static void mux_init(struct sim_device *device)
{
	struct mux *mux = (struct mux *)device;

	mux->address = 0x70;
	mux->control = variant_of(device)->power_on;
}

static unsigned mux_channel_count(const struct sim_device *device)
{
	return variant_of(device)->channels;
}

static int mux_order(struct sim_device *device, const struct sim_word *word)
{
	struct mux *mux = (struct mux *)device;
	unsigned channel;

	if (!sim_is_key(word, "dead"))
		return SIM_UNKNOWN_KEY;
	if (strcmp(word->value, "none") == 0) {
		mux->dead_mask = 0;
		return 0;
	}
	if (sim_parse_number(device->world, word, mux_channel_count(device) - 1, &channel) < 0)
		return -EINVAL;
	mux->dead_mask |= 1U << channel;
	return 0;
}

static uint8_t mux_control_byte(const struct sim_device *device)
{
	const struct variant *variant = variant_of(device);
	unsigned used = variant->enable_bit ? 2 * variant->enable_bit - 1 : (1U << variant->channels) - 1;

	return ((const struct mux *)device)->control & used;
}

static unsigned mux_connected_mask(const struct sim_device *device)
{
	unsigned enable_bit = variant_of(device)->enable_bit;
	unsigned mask = mux_control_byte(device);

	if (enable_bit)
		mask = mask & enable_bit ? 1U << (mask - enable_bit) : 0;
	return mask & ~((const struct mux *)device)->dead_mask;
}

static bool mux_owns(const struct sim_device *device, uint8_t address)
{
	return address == ((const struct mux *)device)->address;
}

static bool mux_start(struct sim_device *device, uint8_t address, bool read)
{
	return true;
}

static bool mux_write(struct sim_device *device, uint8_t byte)
{
	struct mux *mux = (struct mux *)device;

	mux->last_byte = byte;
	mux->written = true;
	return true;
}

static uint8_t mux_read(struct sim_device *device)
{
	return mux_control_byte(device) |
	       (((struct mux *)device)->interrupts << 4 & variant_of(device)->interrupt_bits);
}

static void mux_stop(struct sim_device *device)
{
	struct mux *mux = (struct mux *)device;

	if (mux->written)
		mux->control = mux->last_byte;
	mux->written = false;
}

static const struct sim_wire_ops wire = { mux_start, mux_write, mux_read, mux_stop };

#define PCA954X(model_name, ...)                                                                            \
	{                                                                                                   \
		.name = (model_name), .kind = SIM_MUX, .size = sizeof(struct mux),                          \
		.data = &(const struct variant){ __VA_ARGS__ }, .keys = keys, .wire = &wire,                \
		.init = mux_init, .order = mux_order, .owns = mux_owns, .channel_count = mux_channel_count, \
		.connected_mask = mux_connected_mask, .control_byte = mux_control_byte,                     \
	}

const struct sim_model sim_pca954x[] = {
	PCA954X("pca9544", .channels = 4, .enable_bit = 0x04, .interrupt_bits = 0xf0),
	PCA954X("pca9540", .channels = 2, .enable_bit = 0x04),
	PCA954X("pca9542", .channels = 2, .enable_bit = 0x04, .interrupt_bits = 0x30),
	PCA954X("pca9543", .channels = 2, .interrupt_bits = 0x30),
	PCA954X("pca9545", .channels = 4, .interrupt_bits = 0xf0),
	PCA954X("pca9546", .channels = 4),
	PCA954X("pca9547", .channels = 8, .enable_bit = 0x08, .power_on = 0x08),
	PCA954X("pca9548", .channels = 8),
};
