/* A charger's turns on the bus, and what is forgotten when one fails. */
#include "driver/run.h"

#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define MAX_ROUNDS 3
#define ON_CHIP SIZE_MAX /* in the place of a bay */

int charger_fail(struct smbc_charger *charger, int error, const char *format, ...)
{
	char raw[ERROR_SIZE];

	FORMAT_ARGUMENTS(raw, sizeof(raw), format);
	text_printable(raw, charger->error, sizeof(charger->error));
	return error;
}

int charger_refuse_chip(struct smbc_charger *charger, const char *what, const char *finding, const char *hint)
{
	return charger_fail(
		charger, -EMEDIUMTYPE,
		"the chip at 0x%02x on %s is not a %s (%s), so nothing is written to it: check the model "
		"with `chargectl detect`, or see \"Is my charger supported?\" in the manual (supported.md); "
		"%s",
		charger->device.address, charger->bus->path, what, finding, hint);
}

int charger_check_bay(struct smbc_charger *charger, size_t bay)
{
	if (bay < charger->model->bays)
		return 0;
	return charger_fail(charger, -EINVAL, "the %s has no bay %zu", charger->model->title, bay);
}

static void forget_device(struct device *device)
{
	device->pec_proven = false;
	device->witness_count = 0;
}

void charger_forget_chip(struct smbc_charger *charger)
{
	charger->identified = false;
	charger->battery.sensed = PRESENCE_UNKNOWN;
	forget_device(&charger->device);
	memset(charger->state, 0, charger->model->state_size);
}

void smbc_charger_forget(struct smbc_charger *charger)
{
	charger_forget_chip(charger);
	charger->mains = -1;
	charger->known_mode_bits = 0;
	forget_device(&charger->battery.device);
	memset(charger->parked, 0, sizeof(charger->parked));
	if (charger->gauge)
		memset(charger->gauge_states, 0, charger->gauge->state_size * charger->model->bays);
}

static int pass_on_bus_error(struct smbc_charger *charger, int error)
{
	if (error < 0 && !charger->error[0])
		memcpy(charger->error, charger->bus->error, sizeof(charger->error));
	return error;
}

int smbc_charger_begin(struct smbc_charger *charger)
{
	struct smbc_bus *bus = charger->bus;

	if (charger->off_bus) {
		charger->error[0] = '\0';
		charger->groups++;
		return 0;
	}
	if (!bus)
		return charger_fail(charger, -ENOTCONN, "the charger is not attached to a bus");

	charger->error[0] = '\0';
	bus->counters = &charger->counters;

	int r = bus_acquire(bus, &charger->route);
	if (r == -ENODEV) /* it may be back already, perhaps under another number */
		r = bus_acquire(bus, &charger->route);
	if (r < 0) {
		charger_forget_chip(charger);
		return pass_on_bus_error(charger, r);
	}

	if (charger->bus_opens != bus->opens)
		smbc_charger_forget(charger);
	charger->bus_opens = bus->opens;
	charger->groups++;
	return 0;
}

void smbc_charger_end(struct smbc_charger *charger)
{
	if (charger->groups == 0)
		return;
	charger->groups--;
	if (charger->off_bus)
		return;
	charger->bus->counters = &charger->counters;
	bus_release(charger->bus);
}

int charger_ensure_identified(struct smbc_charger *charger)
{
	if (charger->identified || !charger->model->identify)
		return 0;

	int r = charger->model->identify(charger);
	charger->identified = r >= 0;
	if (r < 0)
		charger_forget_chip(charger);
	return r;
}

/* The packs behind a selector share their options, but nothing that was learnt of one. */
static void turn_to_bay(struct smbc_charger *charger, size_t bay)
{
	struct device *device = &charger->battery.device;
	const struct device *next = &charger->parked[bay];

	charger->parked[charger->bay] = *device;
	device->pec_proven = next->pec_proven;
	device->witness_count = next->witness_count;
	memcpy(device->witnesses, next->witnesses, sizeof(device->witnesses));
	charger->battery.state = (char *)charger->gauge_states + bay * charger->gauge->state_size;
	charger->bay = bay;
}

static int reach(struct smbc_charger *charger, size_t bay)
{
	if (bay != ON_CHIP && !charger->model->select_bay)
		return 0;

	int r = charger_ensure_identified(charger);
	if (r < 0 || bay == ON_CHIP)
		return r;
	turn_to_bay(charger, bay);
	return charger->model->select_bay(charger, bay);
}

static int work_and_confirm(struct smbc_charger *charger, size_t bay, charger_work work, void *context)
{
	int r = reach(charger, bay);

	if (r >= 0 && work)
		r = work(charger, context);
	if (charger->off_bus)
		return r;
	pass_on_bus_error(charger, r);
	if (bay == ON_CHIP && (is_wire_error(r) || r == -EMEDIUMTYPE))
		charger_forget_chip(charger);
	if (bay == ON_CHIP && r != -ENXIO)
		charger->silence = (struct silence){ 0 };
	if (r == -ENODEV)
		return r;

	/* Also after a failure, which may only mean that the channel was taken away. */
	int confirmed = mux_confirm(charger->bus);
	if (confirmed >= 0)
		return r;

	smbc_charger_forget(charger);
	charger->error[0] = '\0';
	return pass_on_bus_error(charger, confirmed);
}

static int run(struct smbc_charger *charger, size_t bay, charger_work work, void *context)
{
	uint64_t unrepeatable = charger->counters.unrepeatable_writes;
	int r = 0;

	for (int round = 0; round < MAX_ROUNDS; round++) {
		r = smbc_charger_begin(charger);
		if (r < 0)
			return r;
		r = work_and_confirm(charger, bay, work, context);
		if (charger->model->select_bay)
			charger->bus->muxes.selection = (struct selection){ 0 };
		smbc_charger_end(charger);
		if ((r != MUX_MOVED && r != -ENODEV) || charger->counters.unrepeatable_writes != unrepeatable)
			break;
	}
	if (r == MUX_MOVED && charger->model->select_bay && !charger->route.type)
		return charger_fail(
			charger, -EAGAIN,
			"the %s on %s did not keep its pack selected: look for another master, such as "
			"the firmware, and run other programs that select under `flock %s`",
			charger->model->title, charger->bus->path, charger->bus->path);
	if (r == MUX_MOVED)
		return charger_fail(
			charger, -EAGAIN,
			"a multiplexer on %s did not keep its channel: check its type, and run other "
			"programs that switch it under `flock %s`",
			charger->bus->path, charger->bus->path);
	return r;
}

int charger_run(struct smbc_charger *charger, charger_work work, void *context)
{
	return run(charger, ON_CHIP, work, context);
}

int charger_run_on_pack(struct smbc_charger *charger, size_t bay, charger_work work, void *context)
{
	int r = charger_check_bay(charger, bay);

	return r < 0 ? r : run(charger, bay, work, context);
}

int smbc_charger_identify(struct smbc_charger *charger)
{
	charger_forget_chip(charger);
	return charger_run(charger, NULL, NULL);
}
