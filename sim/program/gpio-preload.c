/*
 * For LD_PRELOAD: sends every GPIO ioctl to the simulator. umockdev cannot serve these, since a request for a
 * line must return a new descriptor. That descriptor is a socket here, on which the edges arrive.
 */
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "gpio-call.h"

#ifdef __GLIBC__
typedef unsigned long ioctl_request;
#else
typedef int ioctl_request;
#endif

static uint64_t inode_of(int fd)
{
	struct stat file;

	return fstat(fd, &file) < 0 ? 0 : file.st_ino;
}

static bool exchange(int connection, struct gpio_call *call)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *path = getenv(GPIO_SOCKET_VARIABLE);
	ssize_t size;

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path ? path : "");
	if (connect(connection, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    send(connection, call, sizeof(*call), MSG_NOSIGNAL) != sizeof(*call))
		return false;
	do
		size = recv(connection, call, sizeof(*call), MSG_WAITALL);
	while (size < 0 && errno == EINTR);
	return size == sizeof(*call);
}

static int call_simulator(int fd, uint32_t request, void *argument)
{
	struct gpio_call call = { .file = inode_of(fd), .request = request };
	size_t size = _IOC_SIZE(request);
	int connection;

	if (size > sizeof(call.argument))
		return -EINVAL;
	connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (connection < 0)
		return -errno;
	call.connection = inode_of(connection);
	memcpy(&call.argument, argument, size);
	if (!exchange(connection, &call))
		call.result = -ENODEV;
	if (call.result == 0 && request == (uint32_t)GPIO_V2_GET_LINE_IOCTL)
		call.argument.request.fd = connection;
	else
		close(connection);
	if (call.result == 0)
		memcpy(argument, &call.argument, size);
	return call.result;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int ioctl(int fd, ioctl_request request, ...)
{
	static int (*next)(int, ioctl_request, ...);
	int (*pass_on)(int, ioctl_request, ...) = __atomic_load_n(&next, __ATOMIC_RELAXED);
	va_list arguments;
	void *argument;
	int result;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);
	if (_IOC_TYPE(request) != _IOC_TYPE(GPIO_GET_CHIPINFO_IOCTL)) {
		if (!pass_on) {
			pass_on = dlsym(RTLD_NEXT, "ioctl");
			__atomic_store_n(&next, pass_on, __ATOMIC_RELAXED);
		}
		return pass_on(fd, request, argument);
	}
	result = call_simulator(fd, (uint32_t)request, argument);
	if (result == 0)
		return 0;
	errno = -result;
	return -1;
}
