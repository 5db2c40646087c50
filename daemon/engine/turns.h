/* How the devices on one bus take turns. */
#pragma once

#include "device/device.h"

struct turns {
	struct device **devices;
	size_t count;
	size_t next;
};

/* What no device's pass may delay: closing a power path, and looking at mains. Returns whether mains changed.
 */
bool turns_do_urgent(struct turns *turns);

/* The device whose pass comes next; turns->count if none is due. */
size_t turns_choose(struct turns *turns);

void turns_make_pass(struct turns *turns, size_t index);

int64_t turns_next_due_us(const struct turns *turns);
