/* Carries a client's system calls from umockdev to the world's i2c-dev, and the results back. */
#include "session.h"

#include <errno.h>
#include <linux/i2c-dev.h>
#include <string.h>
#include <umockdev.h>

#define FILE_KEY "sim-file"
#define MAX_MESSAGE_SIZE 8192

struct bus {
	struct session *session;
	int number;
	gint64 busy_until_us;
};

enum call {
	CALL_IOCTL,
	CALL_READ,
	CALL_WRITE,
};

struct answer {
	UMockdevIoctlClient *client;
	int result;
};

/*
 * Copies in what the pointer at offset points to, and redirects the pointer to the copy, which umockdev
 * writes back when the call completes. The parent keeps the copy alive. NULL if the client is gone or the
 * pointer is.
 */
static UMockdevIoctlData *follow(UMockdevIoctlData *parent, size_t offset, size_t size)
{
	g_autoptr(GError) error = NULL;
	UMockdevIoctlData *child = umockdev_ioctl_data_resolve(parent, offset, size, &error);

	if (child)
		g_object_unref(child);
	return child;
}

static bool fetch_smbus(UMockdevIoctlData *arg)
{
	UMockdevIoctlData *data = follow(arg, 0, sizeof(struct i2c_smbus_ioctl_data));
	const struct i2c_smbus_ioctl_data *request = data ? (void *)data->data : NULL;

	if (!request)
		return false;
	if (!request->data || request->size == I2C_SMBUS_QUICK ||
	    (request->size == I2C_SMBUS_BYTE && request->read_write == I2C_SMBUS_WRITE))
		return true;
	return follow(data, offsetof(struct i2c_smbus_ioctl_data, data), sizeof(union i2c_smbus_data));
}

/* What is out of range is left alone: sim_ioctl refuses it without looking further. */
static bool fetch_messages(UMockdevIoctlData *arg)
{
	UMockdevIoctlData *data = follow(arg, 0, sizeof(struct i2c_rdwr_ioctl_data));
	const struct i2c_rdwr_ioctl_data *request = data ? (void *)data->data : NULL;
	UMockdevIoctlData *msgs;

	if (!request)
		return false;
	if (!request->msgs || request->nmsgs == 0 || request->nmsgs > I2C_RDWR_IOCTL_MAX_MSGS)
		return true;
	msgs = follow(data, offsetof(struct i2c_rdwr_ioctl_data, msgs),
		      request->nmsgs * sizeof(struct i2c_msg));
	for (size_t i = 0; msgs && i < request->nmsgs; i++) {
		size_t size = request->msgs[i].len;

		if (size > 0 && size <= MAX_MESSAGE_SIZE &&
		    !follow(msgs, i * sizeof(struct i2c_msg) + offsetof(struct i2c_msg, buf), size))
			return false;
	}
	return msgs;
}

static bool fetch_argument(unsigned long request, UMockdevIoctlData *arg)
{
	if (request == I2C_FUNCS)
		return follow(arg, 0, sizeof(unsigned long));
	if (request == I2C_SMBUS)
		return fetch_smbus(arg);
	return request != I2C_RDWR || fetch_messages(arg);
}

static void close_file(void *file)
{
	sim_close(file);
}

static int perform(const struct bus *bus, UMockdevIoctlClient *client, enum call call)
{
	UMockdevIoctlData *arg = umockdev_ioctl_client_get_arg(client);
	struct sim_file *file = g_object_get_data(G_OBJECT(client), FILE_KEY);
	unsigned long value;

	if (!file) {
		int result = sim_open(bus->session->world, bus->number, &file);

		if (result < 0)
			return result == -ENOENT ? -ENODEV : result;
		g_object_set_data_full(G_OBJECT(client), FILE_KEY, file, close_file);
	}
	if (call == CALL_READ)
		return sim_read(file, arg->data, (size_t)arg->data_len);
	if (call == CALL_WRITE)
		return sim_write(file, arg->data, (size_t)arg->data_len);
	memcpy(&value, arg->data, sizeof(value));
	return sim_ioctl(file, umockdev_ioctl_client_get_request(client), value);
}

static void complete(UMockdevIoctlClient *client, int result)
{
	umockdev_ioctl_client_complete(client, result < 0 ? -1 : result, result < 0 ? -result : 0);
}

static gboolean complete_late(void *userdata)
{
	struct answer *answer = userdata;

	complete(answer->client, answer->result);
	g_object_unref(answer->client);
	g_free(answer);
	return G_SOURCE_REMOVE;
}

/* One thread serves all buses, so a transfer that blocks is answered from a timer. */
static gboolean serve(struct bus *bus, UMockdevIoctlClient *client, enum call call, bool uses_wire)
{
	struct answer *answer;
	gint64 wait_us = 0;
	int result;

	session_lock(bus->session);
	result = perform(bus, client, call);
	if (uses_wire) {
		wait_us = MAX(0, bus->busy_until_us - bus->session->caught_up_us) +
			  (gint64)sim_take_stall_us(bus->session->world);
		bus->busy_until_us = bus->session->caught_up_us + wait_us;
	}
	session_unlock(bus->session);
	if (wait_us == 0) {
		complete(client, result);
		return TRUE;
	}
	answer = g_new(struct answer, 1);
	*answer = (struct answer){ g_object_ref(client), result };
	g_timeout_add((guint)((wait_us + 999) / 1000), complete_late, answer);
	return TRUE;
}

static gboolean on_ioctl(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, struct bus *bus)
{
	unsigned long request = umockdev_ioctl_client_get_request(client);

	if (fetch_argument(request, umockdev_ioctl_client_get_arg(client)))
		return serve(bus, client, CALL_IOCTL, request == I2C_SMBUS || request == I2C_RDWR);
	complete(client, -EFAULT);
	return TRUE;
}

static gboolean on_read(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, struct bus *bus)
{
	return serve(bus, client, CALL_READ, true);
}

static gboolean on_write(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, struct bus *bus)
{
	return serve(bus, client, CALL_WRITE, true);
}

void *calls_handler_new(struct session *session, int number)
{
	UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
	struct bus *bus = g_new(struct bus, 1);

	*bus = (struct bus){ .session = session, .number = number };
	g_object_set_data_full(G_OBJECT(handler), "sim-bus", bus, g_free);
	g_signal_connect(handler, "handle-ioctl", G_CALLBACK(on_ioctl), bus);
	g_signal_connect(handler, "handle-read", G_CALLBACK(on_read), bus);
	g_signal_connect(handler, "handle-write", G_CALLBACK(on_write), bus);
	return handler;
}
