/* One GPIO ioctl, as it travels from gpio-preload.c to chips.c and back. Each has a connection of its own. */
#pragma once

#include <linux/gpio.h>
#include <stdint.h>

#define GPIO_SOCKET_VARIABLE "SMBCHARGER_SIM_GPIO"

struct gpio_call {
	uint64_t file;       /* the inode of the chip's node, or of a line's connection */
	uint64_t connection; /* the inode of this one, which a granted request keeps as its descriptor */
	uint32_t request;
	int32_t result;
	union {
		struct gpiochip_info chip;
		struct gpio_v2_line_info line;
		struct gpio_v2_line_request request;
		struct gpio_v2_line_values values;
	} argument;
};
