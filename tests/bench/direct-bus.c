/*
 * For LD_PRELOAD: puts the simulator's models behind /dev/i2c-N inside the daemon's own process. umockdev
 * passes each ioctl through a socket, which costs more than the daemon does. Each bus is a world of its own,
 * built by the orders in DIRECT_BUS_ORDERS, so that its cost does not grow with the other buses.
 */
#undef _FORTIFY_SOURCE /* it defines open() inline */

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "sim.h"

#define NODE_PREFIX "/dev/i2c-"
#define MAX_FILES 1024

/* Moving the models on costs more than a transfer, so the transfers of one round share a moment. */
#define TIME_STEP_US (10 * SIM_MS)

/* By descriptor. The daemon keeps its buses open, and uses each from one thread at a time. */
static struct bus {
	struct sim_world *world;
	struct sim_file *file;
	uint64_t time_us;
} buses[MAX_FILES];

static uint64_t now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec * SIM_SECOND + now.tv_nsec / 1000;
}

static int open_bus(void)
{
	const char *orders = getenv("DIRECT_BUS_ORDERS");
	int fd = memfd_create("bus", MFD_CLOEXEC); /* it takes the daemon's locks */

	if (!orders || fd < 0 || fd >= MAX_FILES)
		abort();
	buses[fd] = (struct bus){ .world = sim_world_new(fd), .time_us = now_us() - 10 * SIM_SECOND };
	if (sim_order(buses[fd].world, orders) < 0 || sim_open(buses[fd].world, 1, &buses[fd].file) < 0) {
		fprintf(stderr, "direct-bus: %s\n", sim_reply(buses[fd].world));
		abort();
	}
	return fd;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int open(const char *path, int flags, ...)
{
	va_list arguments;
	int mode;

	if (strncmp(path, NODE_PREFIX, strlen(NODE_PREFIX)) == 0)
		return open_bus();
	va_start(arguments, flags);
	mode = flags & O_CREAT ? va_arg(arguments, int) : 0;
	va_end(arguments);
	return openat(AT_FDCWD, path, flags, mode);
}

#ifdef __GLIBC__
typedef unsigned long ioctl_request;
#else
typedef int ioctl_request;
#endif

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int ioctl(int fd, ioctl_request request, ...)
{
	struct bus *bus = fd >= 0 && fd < MAX_FILES && buses[fd].file ? &buses[fd] : NULL;
	unsigned long argument;
	va_list arguments;
	uint64_t elapsed_us;
	int r;

	va_start(arguments, request);
	argument = va_arg(arguments, unsigned long);
	va_end(arguments);
	if (!bus)
		return (int)syscall(SYS_ioctl, fd, request, argument);

	elapsed_us = now_us() - bus->time_us;
	if (elapsed_us >= TIME_STEP_US) {
		sim_advance(bus->world, elapsed_us);
		bus->time_us += elapsed_us;
	}
	r = sim_ioctl(bus->file, request, argument);
	if (r < 0)
		errno = -r;
	return r < 0 ? -1 : r;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int access(const char *path, int mode)
{
	return strncmp(path, NODE_PREFIX, strlen(NODE_PREFIX)) == 0 ? 0 : faccessat(AT_FDCWD, path, mode, 0);
}
