/* The part of os.h that is for GPIO chips. */
#include "bus/os.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

size_t os_gpio_list(unsigned *numbers, size_t most)
{
	DIR *dev = opendir("/dev");
	const struct dirent *entry;
	size_t count = 0;

	while (dev && count < most && (entry = readdir(dev))) {
		const char *digits = entry->d_name + strlen(GPIO_CHIP_PREFIX);

		if (strncmp(entry->d_name, GPIO_CHIP_PREFIX, strlen(GPIO_CHIP_PREFIX)) == 0 && digits[0] &&
		    !digits[strspn(digits, "0123456789")])
			numbers[count++] = (unsigned)strtoul(digits, NULL, 10);
	}
	if (dev)
		closedir(dev);
	return count;
}

int os_gpio_open(const char *path)
{
	/* As for an adapter: umockdev bears few failed opens, and a mistyped path must not block us. */
	if (access(path, R_OK | W_OK) < 0)
		return -errno;

	int fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

	return fd < 0 ? -errno : fd;
}

void os_gpio_close(int fd)
{
	close(fd);
}

int os_gpio_call(int fd, unsigned long request, void *argument)
{
	return ioctl(fd, request, argument) < 0 ? -errno : 0;
}

int os_gpio_read(int fd, struct gpio_v2_line_event *ret, int64_t *ret_age_us)
{
	struct pollfd line = { .fd = fd, .events = POLLIN };
	struct timespec now = { 0 };

	if (poll(&line, 1, 0) <= 0)
		return -EAGAIN;
	if (!(line.revents & POLLIN) || read(fd, ret, sizeof(*ret)) != sizeof(*ret))
		return -ENODEV;
	clock_gettime(CLOCK_MONOTONIC, &now);
	*ret_age_us = (now.tv_sec * INT64_C(1000000000) + now.tv_nsec - (int64_t)ret->timestamp_ns) / 1000;
	return 0;
}
