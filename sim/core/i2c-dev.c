/* What Linux does between an open /dev/i2c-N and the wire. */
#include "world.h"

#include <errno.h>
#include <limits.h>
#include <linux/i2c-dev.h>
#include <stdlib.h>
#include <string.h>

#define MAX_MESSAGE_SIZE 8192
/* Enough for any SMBus call, which so needs no allocation. */
#define USUAL_TRANSFER_SIZE 256

struct sim_file {
	struct sim_world *world;
	struct sim_bus *bus;
	unsigned plug_id;
	uint16_t address;
	bool pec;
	bool ten_bit;
};

/* An SMBus call as messages. */
struct call {
	struct i2c_msg msgs[2];
	size_t count;
	uint8_t out[I2C_SMBUS_BLOCK_MAX + 3];
	uint8_t in[I2C_SMBUS_BLOCK_MAX + 2];
};

int sim_open(struct sim_world *world, int number, struct sim_file **ret)
{
	struct sim_bus *bus = sim_plugged_bus(world, number);
	struct sim_file *file;

	if (!bus)
		return -ENOENT;
	if (bus->denied)
		return -EACCES;
	file = malloc(sizeof(*file));
	if (!file)
		return -ENOMEM;
	*file = (struct sim_file){ .world = world, .bus = bus, .plug_id = bus->plug_id };
	*ret = file;
	return 0;
}

void sim_close(struct sim_file *file)
{
	free(file);
}

static int transfer(struct sim_file *file, struct i2c_msg *msgs, size_t count)
{
	if (!file->bus->plugged || file->bus->plug_id != file->plug_id)
		return sim_bus_unplugged_error(file->bus);
	/* No chip here has a 10-bit address. */
	if (file->ten_bit || file->address > 0x7f || !sim_adapter_accepts(file->bus->adapter, msgs, count))
		return -EOPNOTSUPP;
	return sim_host_transfer(file->world, file->bus, msgs, count, file->bus->adapter->block_read);
}

static int plain_transfer(struct sim_file *file, struct i2c_msg *msgs, size_t count)
{
	return file->bus->adapter->funcs & I2C_FUNC_I2C ? transfer(file, msgs, count) : -EOPNOTSUPP;
}

static int check_message(const struct i2c_msg *msg)
{
	if (msg->len > MAX_MESSAGE_SIZE || msg->addr > 0x7f)
		return -EINVAL;
	if (msg->len > 0 && !msg->buf)
		return -EFAULT;
	if ((msg->flags & I2C_M_RECV_LEN) && (!(msg->flags & I2C_M_RD) || msg->len == 0 || msg->buf[0] == 0 ||
					      msg->len < msg->buf[0] + I2C_SMBUS_BLOCK_MAX))
		return -EINVAL;
	return 0;
}

/* Like i2c-dev, leaves the caller's buffers alone unless the whole transfer succeeds: reads go to scratch. */
static int transfer_copies(struct sim_file *file, const struct i2c_msg *msgs, size_t count, uint8_t *scratch)
{
	struct i2c_msg copies[I2C_RDWR_IOCTL_MAX_MSGS];
	int result;

	for (size_t i = 0; i < count; i++) {
		copies[i] = msgs[i];
		if (!(msgs[i].flags & I2C_M_RD))
			continue;
		if (msgs[i].flags & I2C_M_RECV_LEN)
			copies[i].len = msgs[i].buf[0];
		copies[i].buf = scratch;
		scratch += msgs[i].len;
	}
	result = plain_transfer(file, copies, count);
	if (result < 0)
		return result;
	for (size_t i = 0; i < count; i++)
		if ((copies[i].flags & I2C_M_RD) && copies[i].len > 0)
			memcpy(msgs[i].buf, copies[i].buf, copies[i].len);
	return (int)count;
}

static int ioctl_rdwr(struct sim_file *file, const struct i2c_rdwr_ioctl_data *request)
{
	uint8_t usual[USUAL_TRANSFER_SIZE];
	uint8_t *scratch;
	size_t size = 0;
	int result;

	if (!request->msgs || request->nmsgs == 0 || request->nmsgs > I2C_RDWR_IOCTL_MAX_MSGS)
		return -EINVAL;
	for (size_t i = 0; i < request->nmsgs; i++) {
		result = check_message(&request->msgs[i]);
		if (result < 0)
			return result;
		size += request->msgs[i].len;
	}
	if (size <= sizeof(usual))
		return transfer_copies(file, request->msgs, request->nmsgs, usual);
	scratch = malloc(size);
	if (!scratch)
		return -ENOMEM;
	result = transfer_copies(file, request->msgs, request->nmsgs, scratch);
	free(scratch);
	return result;
}

static unsigned long needed_func(unsigned size, bool read)
{
	switch (size) {
	case I2C_SMBUS_QUICK:
		return I2C_FUNC_SMBUS_QUICK;
	case I2C_SMBUS_PROC_CALL:
		return I2C_FUNC_SMBUS_PROC_CALL;
	case I2C_SMBUS_BLOCK_PROC_CALL:
		return I2C_FUNC_SMBUS_BLOCK_PROC_CALL;
	case I2C_SMBUS_I2C_BLOCK_DATA:
		return read ? I2C_FUNC_SMBUS_READ_I2C_BLOCK : I2C_FUNC_SMBUS_WRITE_I2C_BLOCK;
	default: /* every adapter here has the rest */
		return I2C_FUNC_SMBUS_BYTE;
	}
}

static bool is_process_call(unsigned size)
{
	return size == I2C_SMBUS_PROC_CALL || size == I2C_SMBUS_BLOCK_PROC_CALL;
}

static bool is_counted(unsigned size)
{
	return size == I2C_SMBUS_BLOCK_DATA || size == I2C_SMBUS_BLOCK_PROC_CALL;
}

/* Writes what follows the command byte, and returns its length. */
static int put_payload(uint8_t *out, unsigned size, const union i2c_smbus_data *data)
{
	if (size == I2C_SMBUS_BYTE)
		return 0;
	if (size == I2C_SMBUS_BYTE_DATA) {
		out[0] = data->byte;
		return 1;
	}
	if (size == I2C_SMBUS_WORD_DATA || size == I2C_SMBUS_PROC_CALL)
		return sim_put_word(out, data->word);
	memcpy(out, data->block + !is_counted(size), data->block[0] + is_counted(size));
	return data->block[0] + is_counted(size);
}

/* Sets the length and the flags of the message that reads. */
static int plan_reply(struct i2c_msg *msg, unsigned size, const union i2c_smbus_data *data,
		      enum sim_block_read block_read)
{
	bool by_caller =
		size == I2C_SMBUS_I2C_BLOCK_DATA || (is_counted(size) && block_read == SIM_BLOCK_BY_CALLER);

	msg->len = size == I2C_SMBUS_WORD_DATA || size == I2C_SMBUS_PROC_CALL ? 2 : 1;
	if (!by_caller && !is_counted(size))
		return 0;
	if (block_read == SIM_BLOCK_BROKEN)
		return -EIO;
	if (by_caller)
		msg->len = data->block[0] + is_counted(size);
	else if (block_read == SIM_BLOCK_FIXED)
		msg->len = I2C_SMBUS_BLOCK_MAX;
	else
		msg->flags |= I2C_M_RECV_LEN;
	return 0;
}

static int plan_call(const struct sim_file *file, const struct i2c_smbus_ioctl_data *request,
		     struct call *call)
{
	bool read = request->read_write == I2C_SMBUS_READ;
	unsigned size = request->size;
	int payload = 0;

	if (size == I2C_SMBUS_QUICK) {
		call->msgs[call->count++] =
			(struct i2c_msg){ file->address, read ? I2C_M_RD : 0, 0, call->out };
		return 0;
	}
	call->out[0] = request->command;
	if (!read || is_process_call(size))
		payload = put_payload(call->out + 1, size, request->data);
	if (!read || size != I2C_SMBUS_BYTE)
		call->msgs[call->count++] = (struct i2c_msg){ file->address, 0, 1 + payload, call->out };
	if (!read && !is_process_call(size))
		return 0;
	call->msgs[call->count] = (struct i2c_msg){ file->address, I2C_M_RD, 0, call->in };
	return plan_reply(&call->msgs[call->count++], size, request->data, file->bus->adapter->block_read);
}

/* The PEC over all of the call but its last byte. */
static uint8_t call_pec(const struct call *call)
{
	uint8_t crc = 0;

	for (size_t i = 0; i < call->count; i++) {
		const struct i2c_msg *msg = &call->msgs[i];

		crc = sim_crc8(crc, (uint8_t)(msg->addr << 1 | (msg->flags & I2C_M_RD)));
		for (size_t at = 0; at + (i + 1 == call->count) < msg->len; at++)
			crc = sim_crc8(crc, msg->buf[at]);
	}
	return crc;
}

static int take_reply(const struct call *call, unsigned size, union i2c_smbus_data *data,
		      enum sim_block_read block_read)
{
	if (size == I2C_SMBUS_BYTE || size == I2C_SMBUS_BYTE_DATA)
		data->byte = call->in[0];
	else if (size == I2C_SMBUS_WORD_DATA || size == I2C_SMBUS_PROC_CALL)
		data->word = sim_get_word(call->in);
	else if (size == I2C_SMBUS_I2C_BLOCK_DATA)
		memcpy(data->block + 1, call->in, data->block[0]);
	else if (block_read == SIM_BLOCK_BY_CALLER)
		memcpy(data->block, call->in, data->block[0] + 1U);
	else if (call->in[0] > I2C_SMBUS_BLOCK_MAX - (block_read == SIM_BLOCK_FIXED))
		return -EPROTO;
	else
		memcpy(data->block, call->in, call->in[0] + 1U);
	return 0;
}

static int run_call(struct sim_file *file, const struct i2c_smbus_ioctl_data *request)
{
	const struct sim_adapter *adapter = file->bus->adapter;
	unsigned size = request->size;
	bool pec = file->pec && !adapter->ignores_pec && size != I2C_SMBUS_QUICK &&
		   size != I2C_SMBUS_I2C_BLOCK_DATA;
	struct call call = { 0 };
	int result = plan_call(file, request, &call);
	struct i2c_msg *last;

	if (result < 0)
		return result;
	last = &call.msgs[call.count - 1];
	last->len += pec;
	if (pec && !(last->flags & I2C_M_RD))
		last->buf[last->len - 1] = call_pec(&call);
	result = transfer(file, call.msgs, call.count);
	if (result < 0 || !(last->flags & I2C_M_RD) || size == I2C_SMBUS_QUICK)
		return result;
	if (pec && last->buf[last->len - 1] != call_pec(&call))
		return -EBADMSG;
	return take_reply(&call, size, request->data, adapter->block_read);
}

static size_t data_size(unsigned size)
{
	if (size == I2C_SMBUS_BYTE || size == I2C_SMBUS_BYTE_DATA)
		return 1;
	return size == I2C_SMBUS_WORD_DATA || size == I2C_SMBUS_PROC_CALL ? 2 : sizeof(union i2c_smbus_data);
}

static bool takes_length(unsigned size, bool read)
{
	return size == I2C_SMBUS_I2C_BLOCK_DATA || size == I2C_SMBUS_BLOCK_PROC_CALL ||
	       (size == I2C_SMBUS_BLOCK_DATA && !read);
}

/* Like i2c-dev it works on a copy: a block read finds no length there, and a failure changes nothing. */
static int ioctl_smbus(struct sim_file *file, struct i2c_smbus_ioctl_data request)
{
	const struct sim_adapter *adapter = file->bus->adapter;
	bool read = request.read_write == I2C_SMBUS_READ;
	bool needs_data = request.size != I2C_SMBUS_QUICK && (request.size != I2C_SMBUS_BYTE || read);
	union i2c_smbus_data *callers_data = request.data, copy = { .block = { 0 } };
	int result;

	if (request.size > I2C_SMBUS_I2C_BLOCK_DATA || request.read_write > I2C_SMBUS_READ)
		return -EINVAL;
	if (needs_data && !request.data)
		return -EINVAL;
	if (needs_data &&
	    (!read || is_process_call(request.size) || request.size == I2C_SMBUS_I2C_BLOCK_DATA))
		memcpy(&copy, callers_data, data_size(request.size));
	request.data = &copy;
	if (request.size == I2C_SMBUS_I2C_BLOCK_BROKEN) {
		request.size = I2C_SMBUS_I2C_BLOCK_DATA;
		if (read)
			copy.block[0] = I2C_SMBUS_BLOCK_MAX;
	}
	if (takes_length(request.size, read) && (copy.block[0] == 0 || copy.block[0] > I2C_SMBUS_BLOCK_MAX))
		return -EINVAL;
	if (adapter->native_smbus && !(adapter->funcs & needed_func(request.size, read)))
		return -EOPNOTSUPP;
	result = run_call(file, &request);
	if (result == 0 && needs_data && (read || is_process_call(request.size)))
		memcpy(callers_data, &copy, data_size(request.size));
	return result;
}

static int set_address(struct sim_file *file, unsigned long address, bool force)
{
	if (address > (file->ten_bit ? 0x3ff : 0x7f))
		return -EINVAL;
	if (!force && address <= 0x7f && file->bus->held[address])
		return -EBUSY;
	file->address = (uint16_t)address;
	return 0;
}

int sim_ioctl(struct sim_file *file, unsigned long request, unsigned long arg)
{
	void *pointer = (void *)arg;

	switch (request) {
	case I2C_SLAVE:
	case I2C_SLAVE_FORCE:
		return set_address(file, arg, request == I2C_SLAVE_FORCE);
	case I2C_PEC:
		file->pec = arg != 0;
		return 0;
	case I2C_RETRIES:
	case I2C_TIMEOUT:
		return arg > INT_MAX ? -EINVAL : 0;
	case I2C_TENBIT:
		file->ten_bit = arg != 0;
		return 0;
	case I2C_FUNCS:
		if (!pointer)
			return -EFAULT;
		*(unsigned long *)pointer = file->bus->adapter->funcs;
		return 0;
	case I2C_RDWR:
		return pointer ? ioctl_rdwr(file, pointer) : -EFAULT;
	case I2C_SMBUS:
		return pointer ? ioctl_smbus(file, *(struct i2c_smbus_ioctl_data *)pointer) : -EFAULT;
	default:
		return -ENOTTY;
	}
}

static int single_message(struct sim_file *file, uint16_t flags, void *data, size_t size)
{
	struct i2c_msg msg = { file->address, flags, size > MAX_MESSAGE_SIZE ? MAX_MESSAGE_SIZE : size,
			       data };
	int result = plain_transfer(file, &msg, 1);

	return result < 0 ? result : msg.len;
}

int sim_read(struct sim_file *file, uint8_t *data, size_t size)
{
	return single_message(file, I2C_M_RD, data, size);
}

int sim_write(struct sim_file *file, const uint8_t *data, size_t size)
{
	return single_message(file, 0, (void *)data, size);
}
