#include "engine/turns.h"

#include <string.h>

#include "base/clock.h"

static bool is_awaited(const struct device *device)
{
	return device->report.generation != device->desired.generation;
}

/* Each pass looks at mains too, and the last act cannot spare the transfers for more. */
static bool mains_can_wait(const struct turns *turns)
{
	bool awaited = false, in_haste = false;

	for (size_t i = 0; i < turns->count; i++) {
		awaited |= is_awaited(turns->devices[i]);
		in_haste |= device_is_in_haste(turns->devices[i]);
	}
	return awaited && in_haste;
}

bool turns_do_urgent(struct turns *turns)
{
	bool changed = false;

	for (size_t i = 0; i < turns->count; i++) {
		struct device *device = turns->devices[i];

		if (device->closes_input_first)
			device_close_input(device);
		device->closes_input_first = false;
	}
	if (mains_can_wait(turns))
		return false;
	for (size_t i = 0; i < turns->count; i++)
		changed |= device_watch_mains(turns->devices[i]);
	return changed;
}

static int urgency_of(const struct device *device)
{
	bool has_order =
		memcmp(device->orders_taken, device->desired.orders, sizeof(device->orders_taken)) != 0;

	return is_awaited(device) + has_order;
}

/* In turn, but those that the policy waits for come first, and among them those with a command to carry out.
 */
size_t turns_choose(struct turns *turns)
{
	int64_t now_us = clock_now_us();
	size_t chosen = turns->count;

	for (size_t i = 0; i < turns->count; i++) {
		size_t index = (turns->next + i) % turns->count;
		const struct device *device = turns->devices[index];

		if (device_pass_is_due(device, now_us) &&
		    (chosen == turns->count || urgency_of(device) > urgency_of(turns->devices[chosen])))
			chosen = index;
	}
	if (chosen < turns->count)
		turns->next = chosen + 1;
	return chosen;
}

void turns_make_pass(struct turns *turns, size_t index)
{
	int64_t began_us = clock_now_us();

	device_pass(turns->devices[index]);
	for (size_t i = 0; i < turns->count; i++)
		device_note_wait(turns->devices[i], clock_now_us() - began_us);
}

int64_t turns_next_due_us(const struct turns *turns)
{
	int64_t due_us = INT64_MAX;

	for (size_t i = 0; i < turns->count; i++)
		if (turns->devices[i]->desired.generation > 0)
			due_us = min64(due_us, device_next_due_us(turns->devices[i]));
	return due_us;
}
