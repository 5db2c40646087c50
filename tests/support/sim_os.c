#include "sim_os.h"

#include <errno.h>
#include <linux/i2c-dev.h>
#include <stdio.h>
#include <string.h>

#include "bus/os.h"
#include "util/macros.h"

#define NODE_PREFIX "/dev/i2c-"
#define SERIAL_POLL_US (50 * USEC_PER_MS)

struct os_file {
	struct os_file *next;
	struct sim_file *file; /* NULL once killed */
	unsigned plug_id;      /* stands for the inode, to which locks belong */
	int number;
	char name[OS_NAME_SIZE];
	const char *sender; /* on a serial line, the charger at its other end */
	bool locked;
	bool claimed;
};

static struct sim_world *current_world;
static struct os_file *open_files;
static bool foreign_lock;
static int64_t queued_until_us;

void sim_os_use(struct sim_world *world)
{
	current_world = world;
	queued_until_us = 0;
	foreign_lock = false;
}

struct sim_world *sim_os_world(void)
{
	return current_world;
}

static void kill_file(struct os_file *file)
{
	if (file->file)
		sim_close(file->file);
	file->file = NULL;
	file->sender = NULL;
	file->locked = false;
	file->claimed = false;
}

void sim_os_kill_files(void)
{
	sim_os_kill_lines();
	for (struct os_file *file = open_files; file; file = file->next)
		kill_file(file);
}

void sim_os_set_foreign_lock(bool locked)
{
	foreign_lock = locked;
}

int os_open(const char *path, struct os_file **ret)
{
	struct sim_adapter_info adapter;

	if (strncmp(path, NODE_PREFIX, strlen(NODE_PREFIX)) != 0)
		return -ENOENT;

	int number = (int)strtol(path + strlen(NODE_PREFIX), NULL, 10);
	struct os_file *file = calloc(1, sizeof(*file));
	if (!file)
		return -ENOMEM;

	int r = sim_open(current_world, number, &file->file);
	if (r < 0) {
		free(file);
		return r;
	}
	for (size_t i = 0; sim_adapter_at(current_world, i, &adapter); i++) {
		if (adapter.number == number) {
			file->plug_id = adapter.plug_id;
			file->number = number;
			snprintf(file->name, sizeof(file->name), "%s", adapter.name);
		}
	}
	file->next = open_files;
	open_files = file;
	*ret = file;
	return 0;
}

void os_close(struct os_file *file)
{
	for (struct os_file **link = &open_files; *link; link = &(*link)->next) {
		if (*link == file) {
			*link = file->next;
			kill_file(file);
			free(file);
			return;
		}
	}
}

void os_adapter_name(struct os_file *file, char name[OS_NAME_SIZE])
{
	memcpy(name, file->name, OS_NAME_SIZE);
}

int os_adapter_number(struct os_file *file)
{
	return file->number;
}

bool os_is_gone(struct os_file *file)
{
	struct sim_adapter_info adapter;

	for (size_t i = 0; sim_adapter_at(current_world, i, &adapter); i++)
		if (adapter.plug_id == file->plug_id)
			return false;
	return true;
}

static void listed_path(const struct sim_adapter_info *adapter, char path[ADAPTER_PATH_SIZE])
{
	int length = (int)strcspn(adapter->parent, "/");

	snprintf(path, ADAPTER_PATH_SIZE, SYSFS "/bus/%.*s/devices%s", length, adapter->parent,
		 adapter->parent + length);
}

int os_list_adapters(struct adapter_list *ret)
{
	struct sim_adapter_info adapter;
	size_t count = 0;

	while (sim_adapter_at(current_world, count, &adapter))
		count++;
	*ret = (struct adapter_list){ .items = calloc(count + 1, sizeof(*ret->items)) };
	if (!ret->items)
		return -ENOMEM;
	for (; sim_adapter_at(current_world, ret->count, &adapter); ret->count++) {
		struct adapter *item = &ret->items[ret->count];

		item->number = adapter.number;
		snprintf(item->name, sizeof(item->name), "%s", adapter.name);
		snprintf(item->device, sizeof(item->device), SYSFS "/devices/%s", adapter.device);
		listed_path(&adapter, item->parent);
	}
	return 0;
}

void os_resolve(const char *path, char real[ADAPTER_PATH_SIZE])
{
	struct sim_adapter_info adapter;
	char listed[ADAPTER_PATH_SIZE];

	real[0] = '\0';
	for (size_t i = 0; sim_adapter_at(current_world, i, &adapter); i++) {
		listed_path(&adapter, listed);
		if (strcmp(listed, path) == 0)
			snprintf(real, ADAPTER_PATH_SIZE, SYSFS "/devices/%s", adapter.parent);
	}
}

static int call(struct os_file *file, unsigned long request, unsigned long argument)
{
	if (!file->file)
		return -ENODEV;

	int r = sim_ioctl(file->file, request, argument);
	uint64_t stall_us = sim_take_stall_us(current_world);
	if (stall_us > 0)
		sim_advance(current_world, stall_us);
	return r < 0 ? r : 0;
}

int os_functions(struct os_file *file, unsigned long *ret)
{
	unsigned long functions = 0;
	int r = call(file, I2C_FUNCS, (unsigned long)&functions);

	*ret = functions;
	return r;
}

int os_set_address(struct os_file *file, uint8_t address)
{
	return call(file, I2C_SLAVE, address);
}

int os_set_pec(struct os_file *file, bool pec)
{
	return call(file, I2C_PEC, pec);
}

int os_transfer(struct os_file *file, struct i2c_msg *messages, size_t count)
{
	struct i2c_rdwr_ioctl_data request = { .msgs = messages, .nmsgs = count };

	return call(file, I2C_RDWR, (unsigned long)&request);
}

int os_smbus(struct os_file *file, char direction, uint8_t command, int kind, union i2c_smbus_data *data)
{
	struct i2c_smbus_ioctl_data request = {
		.read_write = direction, .command = command, .size = kind, .data = data
	};

	return call(file, I2C_SMBUS, (unsigned long)&request);
}

int os_open_serial(const char *path, struct os_file **ret)
{
	struct sim_charger_truth charger;

	for (size_t i = 0; sim_charger_at(current_world, i, &charger); i++) {
		const char *plugged = sim_serial_path(current_world, charger.name);

		if (!plugged || strcmp(plugged, path) != 0)
			continue;

		struct os_file *file = calloc(1, sizeof(*file));
		if (!file)
			return -ENOMEM;
		*file = (struct os_file){ .next = open_files, .sender = charger.name };
		*ret = open_files = file;
		return 0;
	}
	return -ENOENT;
}

int os_read_serial(struct os_file *file, uint8_t *data, size_t size, int64_t timeout_us)
{
	if (!file->sender || !sim_serial_path(current_world, file->sender))
		return -ENODEV;

	size_t count = sim_serial_read(current_world, file->sender, data, size);
	for (int64_t left_us = timeout_us; count == 0 && left_us > 0; left_us -= SERIAL_POLL_US) {
		sim_advance(current_world, min64(left_us, SERIAL_POLL_US));
		count = sim_serial_read(current_world, file->sender, data, size);
	}
	return (int)count;
}

static bool held_by_another(const struct os_file *file, bool claim)
{
	for (const struct os_file *other = open_files; other; other = other->next)
		if (other != file && other->plug_id == file->plug_id &&
		    (claim ? other->claimed : other->locked))
			return true;
	return false;
}

void sim_os_queue_for(int64_t duration_us)
{
	queued_until_us = os_now_us() + duration_us;
}

int os_try_lock(struct os_file *file)
{
	if (os_now_us() < queued_until_us)
		return -EINPROGRESS;
	if (foreign_lock || held_by_another(file, false))
		return -EAGAIN;
	file->locked = file->file != NULL;
	return 0;
}

void os_unlock(struct os_file *file)
{
	file->locked = false;
}

int os_claim(struct os_file *file)
{
	if (held_by_another(file, true))
		return -EAGAIN;
	file->claimed = true;
	return 0;
}

int64_t os_now_us(void)
{
	return max64(1, (int64_t)sim_now_us(current_world));
}

void os_sleep_us(int64_t duration_us)
{
	sim_advance(current_world, duration_us);
}
