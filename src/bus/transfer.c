#include "bus/transfer.h"

#include <string.h>

#include "bus/find.h"

#define BLOCK_FRAME_MAX (3 + BLOCK_MAX + 1)
#define RETRY_PAUSE_US 1000
#define SLOW_TRANSFER_US (150 * USEC_PER_MS)
#define FUNC_WORDS (I2C_FUNC_SMBUS_READ_WORD_DATA | I2C_FUNC_SMBUS_WRITE_WORD_DATA)

/* The polynomial is x^8 + x^2 + x + 1, so shifting a value out by 8 bits multiplies it by x^2 + x + 1. */
static unsigned times_x8(unsigned bits)
{
	return bits ^ bits << 1 ^ bits << 2;
}

uint8_t smbc_pec(uint8_t pec, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		unsigned product = times_x8(pec ^ bytes[i]);

		pec = (uint8_t)(product ^ times_x8(product >> 8));
	}
	return pec;
}

static int send_messages(struct smbc_bus *bus, struct i2c_msg *messages, size_t count)
{
	bus->counters->transfers++;
	return os_transfer(bus->file, messages, count);
}

static int call_smbus(struct smbc_bus *bus, unsigned long function, char direction, uint8_t command, int kind,
		      union i2c_smbus_data *data)
{
	/* The kernel does not check the mask, and some drivers answer nonsense. */
	if (!(bus->functions & function))
		return -EOPNOTSUPP;
	bus->counters->transfers++;
	return os_smbus(bus->file, direction, command, kind, data);
}

/* Reads bytes that follow a command. data needs room for one more with PEC. */
static int read_bytes(struct smbc_bus *bus, const struct transfer *transfer, uint8_t *data, size_t size,
		      bool pec)
{
	uint8_t head[] = { transfer->address << 1, transfer->command, transfer->address << 1 | 1 };
	struct i2c_msg messages[] = {
		{ .addr = transfer->address, .len = 1, .buf = &head[1] },
		{ .addr = transfer->address, .flags = I2C_M_RD, .len = size + pec, .buf = data },
	};
	int r = send_messages(bus, messages, ARRAY_SIZE(messages));

	if (r < 0)
		return r;
	if (pec && smbc_pec(smbc_pec(0, head, sizeof(head)), data, size) != data[size])
		return -EBADMSG;
	return 0;
}

/* The count is read first, because many drivers mishandle a length that the device decides. */
static int plain_read_block(struct smbc_bus *bus, struct transfer *transfer)
{
	uint8_t data[1 + BLOCK_MAX + 1] = { 0 };
	int r = read_bytes(bus, transfer, data, 1, false);

	if (r < 0)
		return r;

	uint8_t count = data[0];
	if (count > BLOCK_MAX)
		return -EPROTO;
	r = read_bytes(bus, transfer, data, 1 + count, transfer->pec);
	if (r < 0)
		return r;
	if (data[0] != count)
		return -EPROTO;
	memcpy(transfer->block, data + 1, count);
	transfer->value = count;
	return 0;
}

/* Returns the size of the frame: address, command, count, data and PEC. */
static size_t frame_block(const struct transfer *transfer, uint8_t frame[BLOCK_FRAME_MAX])
{
	size_t size = 3 + transfer->value;

	frame[0] = transfer->address << 1;
	frame[1] = transfer->command;
	frame[2] = transfer->value;
	memcpy(frame + 3, transfer->block, transfer->value);
	frame[size] = smbc_pec(0, frame, size);
	return size + transfer->pec;
}

static int plain_write_block(struct smbc_bus *bus, const struct transfer *transfer)
{
	uint8_t frame[BLOCK_FRAME_MAX];
	size_t size = frame_block(transfer, frame);
	struct i2c_msg message = { .addr = transfer->address, .len = size - 1, .buf = frame + 1 };

	return send_messages(bus, &message, 1);
}

static int plain_write_bytes(struct smbc_bus *bus, const struct transfer *transfer)
{
	uint8_t frame[1 + BLOCK_MAX] = { transfer->command };
	struct i2c_msg message = { .addr = transfer->address, .len = 1 + transfer->value, .buf = frame };

	memcpy(frame + 1, transfer->block, transfer->value);
	return send_messages(bus, &message, 1);
}

/* Only the function mask tells whether an adapter can send a message without data. */
static int quick_write(struct smbc_bus *bus)
{
	return call_smbus(bus, I2C_FUNC_SMBUS_QUICK, I2C_SMBUS_WRITE, 0, I2C_SMBUS_QUICK, NULL);
}

static int run_plain(struct smbc_bus *bus, struct transfer *transfer)
{
	uint8_t frame[5] = { transfer->address << 1 };
	uint8_t *data = frame + 1;
	struct i2c_msg message = { .addr = transfer->address, .len = 1, .buf = data };
	int r;

	switch (transfer->kind) {
	case TRANSFER_SEND_BYTE:
		data[0] = transfer->value;
		return send_messages(bus, &message, 1);
	case TRANSFER_RECEIVE_BYTE:
		message.flags = I2C_M_RD;
		r = send_messages(bus, &message, 1);
		transfer->value = data[0];
		return r;
	case TRANSFER_READ_WORD:
		r = read_bytes(bus, transfer, data, 2, transfer->pec);
		transfer->value = data[0] | data[1] << 8;
		return r;
	case TRANSFER_WRITE_WORD:
		data[0] = transfer->command;
		data[1] = transfer->value & 0xff;
		data[2] = transfer->value >> 8;
		data[3] = smbc_pec(0, frame, 4);
		message.len = 3 + transfer->pec;
		return send_messages(bus, &message, 1);
	case TRANSFER_READ_BLOCK:
		return plain_read_block(bus, transfer);
	case TRANSFER_QUICK:
		return quick_write(bus);
	case TRANSFER_READ_BYTE:
		r = read_bytes(bus, transfer, data, 1, false);
		transfer->value = data[0];
		return r;
	case TRANSFER_WRITE_BYTE:
		data[0] = transfer->command;
		data[1] = transfer->value;
		message.len = 2;
		return send_messages(bus, &message, 1);
	case TRANSFER_READ_BYTES:
		return read_bytes(bus, transfer, transfer->block, transfer->value, false);
	case TRANSFER_WRITE_BLOCK:
		return plain_write_block(bus, transfer);
	case TRANSFER_WRITE_BYTES:
		return plain_write_bytes(bus, transfer);
	}
	return -EINVAL;
}

static int smbus_read_block(struct smbc_bus *bus, struct transfer *transfer)
{
	union i2c_smbus_data data = { .block = { BLOCK_MAX } };
	const uint8_t *reply = data.block;
	uint8_t room = BLOCK_MAX;
	int r;

	if (bus->functions & I2C_FUNC_SMBUS_READ_BLOCK_DATA) {
		r = call_smbus(bus, I2C_FUNC_SMBUS_READ_BLOCK_DATA, I2C_SMBUS_READ, transfer->command,
			       I2C_SMBUS_BLOCK_DATA, &data);
	} else {
		/* The device's count arrives as data, and there is no PEC. */
		r = call_smbus(bus, I2C_FUNC_SMBUS_READ_I2C_BLOCK, I2C_SMBUS_READ, transfer->command,
			       I2C_SMBUS_I2C_BLOCK_DATA, &data);
		reply++;
		room--;
	}
	if (r < 0)
		return r;
	if (reply[0] > BLOCK_MAX)
		return -EPROTO;
	transfer->value = min64(reply[0], room);
	memcpy(transfer->block, reply + 1, transfer->value);
	return 0;
}

static int smbus_read_bytes(struct smbc_bus *bus, const struct transfer *transfer)
{
	union i2c_smbus_data data = { .block = { transfer->value } };

	if (transfer->value > BLOCK_MAX)
		return -EOPNOTSUPP;

	int r = call_smbus(bus, I2C_FUNC_SMBUS_READ_I2C_BLOCK, I2C_SMBUS_READ, transfer->command,
			   I2C_SMBUS_I2C_BLOCK_DATA, &data);
	if (r >= 0)
		memcpy(transfer->block, data.block + 1, transfer->value);
	return r;
}

/* An adapter without PEC can still send one of ours, as the last byte of an I2C block. */
static bool needs_own_pec(const struct smbc_bus *bus, const struct transfer *transfer)
{
	const unsigned long native = I2C_FUNC_SMBUS_PEC | I2C_FUNC_SMBUS_WRITE_BLOCK_DATA;

	return transfer->kind == TRANSFER_WRITE_BLOCK && transfer->pec &&
	       (bus->functions & native) != native && transfer->value + 2 <= BLOCK_MAX;
}

static int smbus_write_block(struct smbc_bus *bus, const struct transfer *transfer)
{
	union i2c_smbus_data data = { .block = { 0 } };
	uint8_t frame[BLOCK_FRAME_MAX];
	size_t size = frame_block(transfer, frame);

	if (needs_own_pec(bus, transfer)) {
		data.block[0] = size - 2;
		memcpy(data.block + 1, frame + 2, size - 2);
		return call_smbus(bus, I2C_FUNC_SMBUS_WRITE_I2C_BLOCK, I2C_SMBUS_WRITE, transfer->command,
				  I2C_SMBUS_I2C_BLOCK_DATA, &data);
	}
	memcpy(data.block, frame + 2, 1 + transfer->value);
	return call_smbus(bus, I2C_FUNC_SMBUS_WRITE_BLOCK_DATA, I2C_SMBUS_WRITE, transfer->command,
			  I2C_SMBUS_BLOCK_DATA, &data);
}

static int run_smbus(struct smbc_bus *bus, struct transfer *transfer)
{
	union i2c_smbus_data data = { .block = { 0 } };
	int r;

	if (needs_own_pec(bus, transfer))
		return smbus_write_block(bus, transfer);
	if (transfer->pec && !(bus->functions & I2C_FUNC_SMBUS_PEC))
		return -EOPNOTSUPP;
	if (transfer->pec != bus->kernel_pec) {
		r = os_set_pec(bus->file, transfer->pec);
		if (r < 0)
			return r;
		bus->kernel_pec = transfer->pec;
	}

	switch (transfer->kind) {
	case TRANSFER_SEND_BYTE:
		return call_smbus(bus, I2C_FUNC_SMBUS_WRITE_BYTE, I2C_SMBUS_WRITE, transfer->value,
				  I2C_SMBUS_BYTE, NULL);
	case TRANSFER_RECEIVE_BYTE:
		r = call_smbus(bus, I2C_FUNC_SMBUS_READ_BYTE, I2C_SMBUS_READ, 0, I2C_SMBUS_BYTE, &data);
		transfer->value = data.byte;
		return r;
	case TRANSFER_READ_WORD:
		r = call_smbus(bus, I2C_FUNC_SMBUS_READ_WORD_DATA, I2C_SMBUS_READ, transfer->command,
			       I2C_SMBUS_WORD_DATA, &data);
		transfer->value = data.word;
		return r;
	case TRANSFER_WRITE_WORD:
		data.word = transfer->value;
		return call_smbus(bus, I2C_FUNC_SMBUS_WRITE_WORD_DATA, I2C_SMBUS_WRITE, transfer->command,
				  I2C_SMBUS_WORD_DATA, &data);
	case TRANSFER_READ_BLOCK:
		return smbus_read_block(bus, transfer);
	case TRANSFER_QUICK:
		return quick_write(bus);
	case TRANSFER_READ_BYTE:
		r = call_smbus(bus, I2C_FUNC_SMBUS_READ_BYTE_DATA, I2C_SMBUS_READ, transfer->command,
			       I2C_SMBUS_BYTE_DATA, &data);
		transfer->value = data.byte;
		return r;
	case TRANSFER_WRITE_BYTE:
		data.byte = transfer->value;
		return call_smbus(bus, I2C_FUNC_SMBUS_WRITE_BYTE_DATA, I2C_SMBUS_WRITE, transfer->command,
				  I2C_SMBUS_BYTE_DATA, &data);
	case TRANSFER_WRITE_BYTES:
		data.block[0] = transfer->value;
		memcpy(data.block + 1, transfer->block, transfer->value);
		return call_smbus(bus, I2C_FUNC_SMBUS_WRITE_I2C_BLOCK, I2C_SMBUS_WRITE, transfer->command,
				  I2C_SMBUS_I2C_BLOCK_DATA, &data);
	case TRANSFER_READ_BYTES:
		return smbus_read_bytes(bus, transfer);
	case TRANSFER_WRITE_BLOCK:
		return smbus_write_block(bus, transfer);
	}
	return -EINVAL;
}

static int run_once(struct smbc_bus *bus, struct transfer *transfer)
{
	if (bus->functions & I2C_FUNC_I2C) {
		int r = run_plain(bus, transfer);

		if (r != -EOPNOTSUPP ||
		    (transfer->kind != TRANSFER_READ_WORD && transfer->kind != TRANSFER_READ_BYTE) ||
		    (bus->functions & FUNC_WORDS) != FUNC_WORDS)
			return r;
		/* The first revision of the CP2112 announces plain I2C, yet refuses a repeated start. */
		bus->functions &= ~(unsigned long)I2C_FUNC_I2C;
	}
	return run_smbus(bus, transfer);
}

static int run_timed(struct smbc_bus *bus, struct transfer *transfer)
{
	int64_t began_us = os_now_us();
	int r = run_once(bus, transfer);

	bus->slow = os_now_us() - began_us >= SLOW_TRANSFER_US;
	return r;
}

bool smbc_bus_is_slow(const struct smbc_bus *bus)
{
	return bus->slow;
}

static int classify(int error)
{
	switch (-error) {
	case EBADMSG:
	case EPROTO:
		return -EBADMSG;
	case EOPNOTSUPP:
	case EINVAL:
		return -EOPNOTSUPP;
	case ENODEV:
	case ESHUTDOWN:
	case ENOMEM:
		return error;
	default:
		return -ENXIO;
	}
}

static int explain_silence(struct smbc_bus *bus, const struct transfer *transfer)
{
	if (bus->last_errno == EBUSY || bus->last_errno == EAGAIN)
		return bus_fail(
			bus, -ENXIO,
			"%s stays busy, so 0x%02x cannot be reached: look for a line held low, another "
			"master, or firmware (ACPI) that uses this adapter",
			bus->path, transfer->address);
	return bus_fail(bus, -ENXIO,
			"no answer from 0x%02x on %s (%s): check the device's power, the wiring, the pull-up "
			"resistors and the address",
			transfer->address, bus->path, strerror(bus->last_errno));
}

static int explain(struct smbc_bus *bus, const struct transfer *transfer, int error)
{
	switch (-error) {
	case ENXIO:
		return explain_silence(bus, transfer);
	case EBADMSG:
		return bus_fail(
			bus, error,
			"garbled answers from 0x%02x on %s: check the wiring and the pull-up resistors, "
			"lower the clock, or leave pec at \"auto\" for a device that has none",
			transfer->address, bus->path);
	case EOPNOTSUPP:
		if (transfer->pec && !(smbc_bus_features(bus) & SMBC_BUS_PEC))
			return bus_fail(bus, error,
					"the adapter of %s (%s) cannot do PEC: set pec to \"auto\"",
					bus->path, bus->name);
		return bus_fail(
			bus, error,
			"the adapter of %s (%s) cannot make the transfer that 0x%02x needs: use one with "
			"plain I2C",
			bus->path, bus->name, transfer->address);
	case ENODEV:
		bus_close(bus);
		return bus_fail(bus, error, "the adapter of %s has gone: plug it in again", bus->path);
	default:
		return bus_fail(bus, error, "cannot use %s just now: %s", bus->path, strerror(-error));
	}
}

/* Plain I2C does not need this, but nothing else tells that a kernel driver holds the address. */
static int set_address(struct smbc_bus *bus, const struct transfer *transfer)
{
	if (bus->address == transfer->address)
		return 0;

	int r = os_set_address(bus->file, transfer->address);
	if (r == -EBUSY)
		return bus_fail(
			bus, r,
			"a kernel driver, such as sbs-battery or sbs-charger, holds 0x%02x on %s: unbind it "
			"under /sys/bus/i2c/drivers, or blacklist its module",
			transfer->address, bus->path);
	if (r < 0)
		return explain(bus, transfer, r);
	bus->address = transfer->address;
	return 0;
}

/* The clock's low digits keep two masters from colliding again and again. */
static void pause_before_retry(unsigned failures)
{
	os_sleep_us(failures * RETRY_PAUSE_US + os_now_us() % RETRY_PAUSE_US);
}

int transfer_run(struct smbc_bus *bus, struct transfer *transfer, unsigned tries)
{
	if (!bus->file)
		return -ENODEV;
	if (selection_bars(&bus->muxes.selection, transfer->address))
		return bus_fail(bus, -ENXIO, "the bay is empty: put a pack in");

	for (unsigned failures = 0;;) {
		int r = transfer->guarded ? mux_confirm(bus) : 0;

		if (r >= 0)
			r = set_address(bus, transfer);
		if (r < 0)
			return r;

		bus->muxes.unconfirmed = true;
		r = run_timed(bus, transfer);
		if (r >= 0) {
			bus->counters->retries += failures;
			bus->answered = true;
			find_watch_for_twins(bus);
			return 0;
		}
		bus->last_errno = -r;
		r = classify(r);
		if (!is_wire_error(r) || ++failures >= tries) {
			/* A refusal that stays is normal for an empty bay or a missing register. */
			bus->counters->retries += r == -EBADMSG ? failures : 0;
			return explain(bus, transfer, find_adapter_is_lost(bus) ? -ENODEV : r);
		}
		pause_before_retry(failures);
	}
}
