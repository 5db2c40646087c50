/* One GPIO line, through version 2 of the kernel's character device. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <smbcharger/pin.h>

#include "bus/os.h"
#include "util/macros.h"
#include "util/text.h"

#define MAX_CHIPS 256
#define MAX_OFFSET 65535
#define CONSUMER "smbcharger"
#define BOTH_EDGES (GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING)

struct smbc_line {
	char *name;  /* of the chip or, without an offset, of the line */
	long offset; /* or -1 */
	int fd;      /* of the request, or -1 */
	char place[GPIO_MAX_NAME_SIZE + 8];
	char error[320];
};

/* Where a line was found. */
struct site {
	int chip_fd; /* or -1 */
	struct gpiochip_info chip;
	struct gpio_v2_line_info line;
};

PRINTF_LIKE(3, 4) static int fail(struct smbc_line *line, int error, const char *format, ...)
{
	FORMAT_ARGUMENTS(line->error, sizeof(line->error), format);
	return error;
}

int smbc_line_new(const char *specification, struct smbc_line **ret)
{
	const char *colon = strrchr(specification, ':');
	size_t length = colon ? (size_t)(colon - specification) : strlen(specification);
	long offset = colon ? strtol(colon + 1, NULL, 10) : -1;
	struct smbc_line *line;

	if (length == 0 || length >= (specification[0] == '/' ? OS_PATH_SIZE : GPIO_MAX_NAME_SIZE))
		return -EINVAL;
	if (colon ? !colon[1] || colon[1 + strspn(colon + 1, "0123456789")] || offset > MAX_OFFSET
		  : specification[0] == '/')
		return -EINVAL;
	line = malloc(sizeof(*line));
	if (!line)
		return -ENOMEM;
	*line = (struct smbc_line){ .name = strndup(specification, length), .offset = offset, .fd = -1 };
	if (!line->name) {
		free(line);
		return -ENOMEM;
	}
	*ret = line;
	return 0;
}

void smbc_line_free(struct smbc_line *line)
{
	if (!line)
		return;
	smbc_line_release(line);
	free(line->name);
	free(line);
}

const char *smbc_line_error(const struct smbc_line *line)
{
	return line->error;
}

const char *smbc_line_place(const struct smbc_line *line)
{
	return line->place;
}

static void site_done(struct site *site)
{
	if (site->chip_fd >= 0)
		os_gpio_close(site->chip_fd);
	site->chip_fd = -1;
}

static int open_chip(struct smbc_line *line, const char *path, struct site *site)
{
	int r = site->chip_fd = os_gpio_open(path);

	if (r >= 0)
		r = os_gpio_call(site->chip_fd, GPIO_GET_CHIPINFO_IOCTL, &site->chip);
	if (r >= 0)
		return 0;
	if (r == -ENOENT || r == -ENODEV || r == -ENXIO)
		return fail(line, -ENOENT,
			    "there is no GPIO chip %s: load its driver, or name one that `gpiodetect` lists",
			    path);
	if (r == -EACCES || r == -EPERM)
		return fail(line, r,
			    "%s may not be opened: it must belong to root, and a service needs "
			    "DeviceAllow=char-gpiochip rw",
			    path);
	return fail(line, r, "%s is no GPIO chip (%s): name one that `gpiodetect` lists", path, strerror(-r));
}

static int describe_line(struct smbc_line *line, struct site *site, unsigned offset)
{
	int r;

	site->line = (struct gpio_v2_line_info){ .offset = offset };
	r = os_gpio_call(site->chip_fd, GPIO_V2_GET_LINEINFO_IOCTL, &site->line);
	return r < 0 ? fail(line, r, "%s does not describe its lines (%s): pins need Linux 5.10 or later",
			    site->chip.name, strerror(-r))
		     : 0;
}

/* Returns how often the name fits this chip: as its label, or as the name of a line, which site then has. */
static int count_matches(struct smbc_line *line, struct site *site)
{
	struct gpio_v2_line_info match = { 0 };
	int count = 0;

	if (line->offset >= 0)
		return strcmp(site->chip.label, line->name) == 0;
	for (unsigned offset = 0; offset < site->chip.lines; offset++) {
		int r = describe_line(line, site, offset);

		if (r < 0)
			return r;
		if (strcmp(site->line.name, line->name) == 0 && count++ == 0)
			match = site->line;
	}
	site->line = match;
	return count;
}

static int search_chips(struct smbc_line *line, struct site *found)
{
	unsigned numbers[MAX_CHIPS];
	size_t count = os_gpio_list(numbers, MAX_CHIPS);
	int matches = 0, trouble = 0;

	for (size_t i = 0; i < count; i++) {
		struct site site = { .chip_fd = -1 };
		char path[OS_PATH_SIZE];
		int r;

		snprintf(path, sizeof(path), "/dev/" GPIO_CHIP_PREFIX "%u", numbers[i]);
		r = open_chip(line, path, &site);
		if (r >= 0)
			r = count_matches(line, &site);
		if (r > 0 && matches == 0)
			*found = site;
		else
			site_done(&site);
		if (r < 0)
			trouble = r;
		else
			matches += r;
	}
	if (matches == 1)
		return 0;
	if (matches > 1)
		return fail(line, -ENOTUNIQ,
			    "%d GPIO %s are called \"%s\": write CHIP:OFFSET, with the chip's name from "
			    "`gpioinfo`",
			    matches, line->offset < 0 ? "lines" : "chips", line->name);
	/* It may be on the chip that could not be asked, whose error is in place. */
	if (trouble)
		return trouble;
	return fail(line, -ENOENT,
		    "no GPIO %s is called \"%s\": load its driver, or name one that `gpioinfo` lists",
		    line->offset < 0 ? "line" : "chip", line->name);
}

static int find_chip(struct smbc_line *line, struct site *site)
{
	size_t prefix = strlen(GPIO_CHIP_PREFIX);
	char path[OS_PATH_SIZE];

	if (line->name[0] == '/')
		return open_chip(line, line->name, site);
	if (line->offset < 0 || strncmp(line->name, GPIO_CHIP_PREFIX, prefix) != 0 ||
	    line->name[prefix + strspn(line->name + prefix, "0123456789")])
		return search_chips(line, site);
	snprintf(path, sizeof(path), "/dev/%s", line->name);
	return open_chip(line, path, site);
}

static int refuse_used_line(struct smbc_line *line, const struct site *site)
{
	char user[4 * GPIO_MAX_NAME_SIZE];

	return fail(line, -EBUSY, "%s is in use by \"%s\": stop that program or driver, or use another line",
		    line->place,
		    site->line.consumer[0] ? text_printable(site->line.consumer, user, sizeof(user))
					   : "the kernel");
}

static int find(struct smbc_line *line, struct site *site)
{
	int r = find_chip(line, site);

	line->place[0] = '\0';
	if (r < 0)
		return r;
	if (line->offset >= (long)site->chip.lines)
		return fail(line, -ENOENT, "%s has no line %ld, but %u from 0 on: see `gpioinfo`",
			    site->chip.name, line->offset, site->chip.lines);
	r = line->offset < 0 ? 0 : describe_line(line, site, (unsigned)line->offset);
	if (r < 0)
		return r;
	snprintf(line->place, sizeof(line->place), "%s:%u", site->chip.name, site->line.offset);
	return site->line.flags & GPIO_V2_LINE_FLAG_USED && line->fd < 0 ? refuse_used_line(line, site) : 0;
}

int smbc_line_find(struct smbc_line *line)
{
	CLEANUP(site_done) struct site site = { .chip_fd = -1 };
	int r = find(line, &site);

	return r < 0 ? r : !!(site.line.flags & GPIO_V2_LINE_FLAG_OUTPUT);
}

static uint64_t kernel_flags(uint32_t flags)
{
	return (flags & SMBC_LINE_ACTIVE_LOW ? GPIO_V2_LINE_FLAG_ACTIVE_LOW : 0) |
	       (flags & SMBC_LINE_PULL_UP ? GPIO_V2_LINE_FLAG_BIAS_PULL_UP : 0) |
	       (flags & SMBC_LINE_PULL_DOWN ? GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN : 0) |
	       (flags & SMBC_LINE_NO_PULL ? GPIO_V2_LINE_FLAG_BIAS_DISABLED : 0) |
	       (flags & SMBC_LINE_OPEN_DRAIN ? GPIO_V2_LINE_FLAG_OPEN_DRAIN : 0);
}

/* attribute may be NULL. */
static int request(struct smbc_line *line, const struct site *site, uint64_t flags,
		   const struct gpio_v2_line_attribute *attribute)
{
	struct gpio_v2_line_request wanted = {
		.offsets = { site->line.offset }, .consumer = CONSUMER, .config.flags = flags, .num_lines = 1
	};
	int r;

	if (attribute)
		wanted.config.attrs[wanted.config.num_attrs++] =
			(struct gpio_v2_line_config_attribute){ *attribute, 1 };
	r = os_gpio_call(site->chip_fd, GPIO_V2_GET_LINE_IOCTL, &wanted);
	if (r == -EBUSY)
		return refuse_used_line(line, site);
	if (r < 0)
		return fail(line, r,
			    "the kernel refuses %s (%s): check bias and debounce, or use another line",
			    line->place, strerror(-r));
	line->fd = wanted.fd;
	return 0;
}

int smbc_line_request_input(struct smbc_line *line, uint32_t flags, uint32_t debounce_us)
{
	CLEANUP(site_done) struct site site = { .chip_fd = -1 };
	struct gpio_v2_line_attribute debounce = { .id = GPIO_V2_LINE_ATTR_ID_DEBOUNCE };
	uint64_t input = GPIO_V2_LINE_FLAG_INPUT | kernel_flags(flags & ~SMBC_LINE_OPEN_DRAIN);
	int r;

	smbc_line_release(line);
	r = find(line, &site);
	if (r < 0)
		return r;
	debounce.debounce_period_us = debounce_us;
	if (request(line, &site, input | BOTH_EDGES, debounce_us ? &debounce : NULL) == 0)
		return 1;
	/* Kernels and drivers differ in the errno for a line that cannot interrupt. */
	return request(line, &site, input, NULL);
}

int smbc_line_request_output(struct smbc_line *line, uint32_t flags, bool active)
{
	CLEANUP(site_done) struct site site = { .chip_fd = -1 };
	struct gpio_v2_line_attribute level = { .id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, .values = active };
	int r;

	smbc_line_release(line);
	r = find(line, &site);
	return r < 0 ? r : request(line, &site, GPIO_V2_LINE_FLAG_OUTPUT | kernel_flags(flags), &level);
}

void smbc_line_release(struct smbc_line *line)
{
	if (line->fd >= 0)
		os_gpio_close(line->fd);
	line->fd = -1;
}

static int refuse_lost_line(struct smbc_line *line, int error)
{
	return fail(line, error, "%s no longer answers (%s): check its chip and that chip's bus", line->place,
		    strerror(-error));
}

int smbc_line_get(struct smbc_line *line)
{
	struct gpio_v2_line_values values = { .mask = 1 };
	int r = os_gpio_call(line->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values);

	return r < 0 ? refuse_lost_line(line, r) : (int)(values.bits & 1);
}

int smbc_line_set(struct smbc_line *line, bool active)
{
	struct gpio_v2_line_values values = { .bits = active, .mask = 1 };
	int r = os_gpio_call(line->fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values);

	return r < 0 ? refuse_lost_line(line, r) : 0;
}

int smbc_line_read_edge(struct smbc_line *line, bool *ret_active, int64_t *ret_age_us)
{
	struct gpio_v2_line_event edge;
	int64_t age_us;
	int r = os_gpio_read(line->fd, &edge, &age_us);

	if (r < 0)
		return r == -EAGAIN ? 0 : refuse_lost_line(line, r);
	*ret_active = edge.id == GPIO_V2_LINE_EVENT_RISING_EDGE;
	*ret_age_us = max64(0, age_us);
	return 1;
}

int smbc_line_fd(const struct smbc_line *line)
{
	return line->fd;
}
