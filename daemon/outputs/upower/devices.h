/* The view in UPower's terms. docs/guides/desktop.md gives the rules. */
#pragma once

#include "policy/view.h"

#define UPOWER_TEXT_SIZE 136 /* a pack's 32 bytes, if each is spelt out */

/* The properties of org.freedesktop.UPower.Device, in the C types of sd-bus. Unknown is 0 or empty. */
struct upower_device {
	uint32_t type, state, technology, warning_level, battery_level;
	int power_supply, online, is_present, is_rechargeable, has_history, has_statistics;
	int32_t charge_cycles; /* but here it is -1 */
	double percentage, capacity, energy, energy_empty, energy_full, energy_full_design, energy_rate;
	double voltage, temperature, luminosity;
	int64_t time_to_empty, time_to_full;
	uint64_t update_time;
	char native_path[PACK_NAME_SIZE], vendor[UPOWER_TEXT_SIZE], model[UPOWER_TEXT_SIZE], serial[24];
	char icon_name[40];
};

/*
 * Each takes the device as it was last described, or zeroed. UPower has no unknown charge, and desktops act
 * on 0 %, so a battery that falls silent keeps its last charge.
 */
struct upower_device upower_pack(const struct view *view, const struct pack_view *pack,
				 const struct upower_device *before);
struct upower_device upower_display(const struct view *view, const struct upower_device *before);

struct upower_device upower_mains(const struct view *view);
const char *upower_critical_action(const struct view *view);
