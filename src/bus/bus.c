#include "bus/bus.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "bus/find.h"
#include "util/text.h"

#define LOCK_WAIT_US (2 * USEC_PER_SEC)
#define TURN_WAIT_US USEC_PER_MINUTE /* behind this program's own threads, which a slow adapter holds up */
#define LOCK_POLL_US (2 * USEC_PER_MS)
#define MAX_NUMBER_DIGITS 7

#define FUNC_BLOCK_READS (I2C_FUNC_SMBUS_READ_BLOCK_DATA | I2C_FUNC_SMBUS_READ_I2C_BLOCK)

/* SMBus calls that these drivers accept, but get wrong. Their plain I2C is not affected. */
static const struct {
	const char *name_part;
	unsigned long broken;
} quirks[] = {
	{ "PIIX4", I2C_FUNC_SMBUS_PEC },
	{ "CP2112", I2C_FUNC_SMBUS_PEC },
	{ "MCP2221", I2C_FUNC_SMBUS_PEC | FUNC_BLOCK_READS },
	{ "FT260", I2C_FUNC_SMBUS_PEC | I2C_FUNC_SMBUS_READ_BLOCK_DATA },
	{ "bcm2835", I2C_FUNC_SMBUS_READ_BLOCK_DATA },
	{ "i2c-tiny-usb", I2C_FUNC_SMBUS_READ_BLOCK_DATA },
};

int bus_fail(struct smbc_bus *bus, int error, const char *format, ...)
{
	char raw[ERROR_SIZE];

	FORMAT_ARGUMENTS(raw, sizeof(raw), format);
	text_printable(raw, bus->error, sizeof(bus->error));
	return error;
}

int smbc_bus_new(const char *specification, struct smbc_bus **ret)
{
	if (!specification || !*specification)
		return -EINVAL;

	size_t length = strlen(specification);
	if (length >= OS_PATH_SIZE)
		return -ENAMETOOLONG;

	struct smbc_bus *bus = calloc(1, sizeof(*bus));
	if (!bus)
		return -ENOMEM;

	if (length <= MAX_NUMBER_DIGITS && strspn(specification, "0123456789") == length)
		snprintf(bus->specification, OS_PATH_SIZE, "/dev/i2c-%ld", strtol(specification, NULL, 10));
	else
		memcpy(bus->specification, specification, length + 1);
	*ret = bus;
	return 0;
}

void bus_close(struct smbc_bus *bus)
{
	os_close(bus->file);
	bus->file = NULL;
	bus->locked = false;
	bus->muxes.connected = false;
}

void smbc_bus_free(struct smbc_bus *bus)
{
	if (!bus)
		return;
	find_set_managed(bus, false);
	bus_close(bus);
	adapter_list_done(&bus->neighbours);
	free(bus);
}

void smbc_bus_set_exclusive(struct smbc_bus *bus, bool exclusive)
{
	bus->exclusive = exclusive;
	find_set_managed(bus, exclusive);
}

static int explain_open(struct smbc_bus *bus, int error)
{
	switch (-error) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return bus_fail(
			bus, -ENOENT,
			"%s does not exist: load the module i2c-dev and the adapter's driver, and find the "
			"bus with `i2cdetect -l`",
			bus->path);
	case EACCES:
	case EPERM:
		return bus_fail(
			bus, -EACCES,
			"no permission to open %s: run as root, or join the group that owns it (usually i2c)",
			bus->path);
	default:
		return bus_fail(bus, error, "cannot open %s: %s", bus->path, strerror(-error));
	}
}

static int learn_adapter(struct smbc_bus *bus)
{
	char name[OS_NAME_SIZE];
	int r = os_functions(bus->file, &bus->functions);

	if (r < 0)
		return bus_fail(bus, r, "%s is not an I2C adapter (%s): find the bus with `i2cdetect -l`",
				bus->path, strerror(-r));

	os_adapter_name(bus->file, name);
	text_printable(name, bus->name, sizeof(bus->name));
	for (size_t i = 0; i < ARRAY_SIZE(quirks); i++)
		if (strcasestr(name, quirks[i].name_part))
			bus->functions &= ~quirks[i].broken;
	return 0;
}

static int claim(struct smbc_bus *bus)
{
	int r = bus->exclusive ? os_claim(bus->file) : 0;

	if (r == -EAGAIN)
		return bus_fail(
			bus, -EADDRINUSE,
			"another program, probably a second smbchargerd, already manages %s: stop one of "
			"them, or spell a bus that two chargers share the same way for both",
			bus->path);
	if (r < 0)
		return bus_fail(bus, r, "cannot claim %s: %s", bus->path, strerror(-r));
	return 0;
}

int smbc_bus_open(struct smbc_bus *bus)
{
	if (bus->file)
		return 0;

	int r = find_path(bus);
	if (r < 0)
		return r;
	r = os_open(bus->path, &bus->file);
	if (r < 0)
		return explain_open(bus, r);

	r = learn_adapter(bus);
	if (r >= 0)
		r = claim(bus);
	if (r < 0) {
		bus_close(bus);
		return r;
	}
	bus->lasting[0] = bus->parent[0] = '\0';
	find_note_adapter(bus);
	bus->answered = false;
	bus->opens++;
	bus->opened_us = os_now_us();
	bus->address = -1;
	bus->kernel_pec = false;
	return 0;
}

static int try_lock_again(struct smbc_bus *bus)
{
	os_sleep_us(LOCK_POLL_US);
	return os_try_lock(bus->file);
}

static int lock(struct smbc_bus *bus)
{
	int r = os_try_lock(bus->file);

	for (int64_t waited = 0; r == -EINPROGRESS && waited < TURN_WAIT_US; waited += LOCK_POLL_US)
		r = try_lock_again(bus);
	for (int64_t waited = 0; r == -EAGAIN && waited < LOCK_WAIT_US; waited += LOCK_POLL_US)
		r = try_lock_again(bus);
	if (r < 0)
		os_unlock(bus->file);
	if (r == -EINPROGRESS)
		return bus_fail(bus, -ETIMEDOUT, "this program keeps %s locked through another bus object",
				bus->path);
	if (r == -EAGAIN)
		return bus_fail(bus, -ETIMEDOUT, "another program keeps %s locked: find it with `lslocks`",
				bus->path);
	if (r < 0)
		return bus_fail(bus, r, "cannot lock %s: %s", bus->path, strerror(-r));

	bus->locked = true;
	/* A kernel driver may have taken the address meanwhile, which only setting it again reveals. */
	bus->address = -1;
	return 0;
}

int bus_acquire(struct smbc_bus *bus, const struct route *route)
{
	int r = smbc_bus_open(bus);

	if (r >= 0 && !bus->locked)
		r = lock(bus);
	if (r < 0)
		return r;

	bus->holders++;
	r = mux_connect(bus, route);
	if (r < 0)
		bus_release(bus);
	return r;
}

void bus_release(struct smbc_bus *bus)
{
	if (--bus->holders > 0 || !bus->locked)
		return;

	mux_disconnect(bus);
	if (bus->file)
		os_unlock(bus->file);
	bus->locked = false;
}

const char *smbc_bus_path(const struct smbc_bus *bus)
{
	return bus->file ? bus->path : NULL;
}

const char *smbc_bus_name(const struct smbc_bus *bus)
{
	return bus->file ? bus->name : NULL;
}

const char *smbc_bus_lasting_specification(const struct smbc_bus *bus)
{
	return bus->file && bus->lasting[0] ? bus->lasting : NULL;
}

const char *smbc_bus_parent(const struct smbc_bus *bus)
{
	return bus->file && bus->parent[0] ? bus->parent : NULL;
}

bool smbc_bus_is_renamed(const struct smbc_bus *bus)
{
	return bus->file && bus->renamed;
}

uint32_t smbc_bus_features(const struct smbc_bus *bus)
{
	if (!bus->file)
		return 0;
	if (bus->functions & I2C_FUNC_I2C)
		return SMBC_BUS_PLAIN_I2C | SMBC_BUS_PEC | SMBC_BUS_BLOCK_READ;
	return (bus->functions & I2C_FUNC_SMBUS_PEC ? SMBC_BUS_PEC : 0) |
	       (bus->functions & FUNC_BLOCK_READS ? SMBC_BUS_BLOCK_READ : 0);
}

const char *smbc_bus_error(const struct smbc_bus *bus)
{
	return bus->error;
}
