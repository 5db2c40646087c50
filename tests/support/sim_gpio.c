/* The GPIO part of os.h on a simulated world. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus/os.h"
#include "sim_os.h"
#include "util/macros.h"

#define NODE_PREFIX "/dev/" GPIO_CHIP_PREFIX

/* By descriptor. A file that was killed stays open, without a chip or a line. */
static struct gpio_file {
	bool open;
	int chip; /* or -1 */
	struct sim_line_file *line;
} files[64];

static int add_file(int chip, struct sim_line_file *line)
{
	for (size_t fd = 0; fd < ARRAY_SIZE(files); fd++) {
		if (!files[fd].open) {
			files[fd] = (struct gpio_file){ true, chip, line };
			return (int)fd;
		}
	}
	abort();
}

static void kill_file(struct gpio_file *file)
{
	if (file->line)
		sim_line_close(file->line);
	file->line = NULL;
	file->chip = -1;
}

void sim_os_kill_lines(void)
{
	for (size_t fd = 0; fd < ARRAY_SIZE(files); fd++)
		kill_file(&files[fd]);
}

size_t os_gpio_list(unsigned *numbers, size_t most)
{
	struct sim_chip_info chip;
	size_t count = 0;

	while (count < most && sim_chip_at(sim_os_world(), count, &chip))
		numbers[count++] = chip.number;
	return count;
}

int os_gpio_open(const char *path)
{
	struct sim_chip_info chip;

	if (strncmp(path, NODE_PREFIX, strlen(NODE_PREFIX)) != 0)
		return -ENOENT;
	for (size_t i = 0; sim_chip_at(sim_os_world(), i, &chip); i++)
		if (chip.number == strtoul(path + strlen(NODE_PREFIX), NULL, 10))
			return chip.denied ? -EACCES : add_file((int)chip.number, NULL);
	return -ENOENT;
}

void os_gpio_close(int fd)
{
	kill_file(&files[fd]);
	files[fd].open = false;
}

int os_gpio_call(int fd, unsigned long request, void *argument)
{
	struct sim_line_file *line = NULL;
	int r;

	if (fd < 0)
		return -EBADF;
	if (files[fd].line)
		return sim_line_ioctl(files[fd].line, request, argument);
	if (files[fd].chip < 0)
		return -ENODEV;
	r = sim_chip_ioctl(sim_os_world(), (unsigned)files[fd].chip, request, argument, &line);
	if (line)
		((struct gpio_v2_line_request *)argument)->fd = add_file(-1, line);
	return r;
}

int os_gpio_read(int fd, struct gpio_v2_line_event *ret, int64_t *ret_age_us)
{
	int r = fd >= 0 && files[fd].line ? sim_line_read(files[fd].line, ret) : -ENODEV;

	if (r == 0)
		*ret_age_us = (int64_t)(sim_now_us(sim_os_world()) - ret->timestamp_ns / 1000);
	return r;
}
