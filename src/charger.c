/* A charger's life, and its turns on the bus. */
#include "charger.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define MAX_ROUNDS 3

int charger_fail(struct smbc_charger *charger, int error, const char *format, ...)
{
	char raw[ERROR_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(raw, sizeof(raw), format, arguments);
	va_end(arguments);
	text_printable(raw, charger->error, sizeof(charger->error));
	return error;
}

const char *smbc_charger_error(const struct smbc_charger *charger)
{
	return charger->error;
}

static void *allocate(size_t size)
{
	return calloc(1, size ? size : 1);
}

int charger_use_gauge(struct smbc_charger *charger, const struct gauge *gauge)
{
	struct battery *battery = &charger->battery;
	void *state = allocate(gauge->state_size);

	if (!state)
		return charger_fail(charger, -ENOMEM, "out of memory");
	if (!charger->gauge || battery->device.address == charger->gauge->address)
		battery->device.address = gauge->address;
	free(battery->state);
	battery->state = state;
	charger->gauge = gauge;
	return 0;
}

int smbc_charger_new(const struct smbc_model *model, struct smbc_charger **ret)
{
	if (!model)
		return -EINVAL;

	struct smbc_charger *charger = calloc(1, sizeof(*charger));
	if (!charger)
		return -ENOMEM;

	charger->model = model;
	charger->device.address = model->address;
	charger->cells = model->cells;
	charger->mains = -1;
	charger->config = allocate(model->config_size);
	charger->state = allocate(model->state_size);
	if (!charger->config || !charger->state ||
	    (!model->read_battery && charger_use_gauge(charger, gauge_at(0)) < 0)) {
		smbc_charger_free(charger);
		return -ENOMEM;
	}
	*ret = charger;
	return 0;
}

static void detach(struct smbc_charger *charger)
{
	if (!charger->bus)
		return;
	while (charger->groups > 0)
		smbc_charger_end(charger);
	mux_unregister(charger->bus, &charger->route);
}

void smbc_charger_free(struct smbc_charger *charger)
{
	if (!charger)
		return;
	detach(charger);
	if (charger->config && charger->model->release)
		charger->model->release(charger);
	free(charger->battery.state);
	free(charger->state);
	free(charger->config);
	free(charger);
}

int smbc_charger_attach(struct smbc_charger *charger, struct smbc_bus *bus)
{
	if (!bus)
		return charger_fail(charger, -EINVAL, "there is no bus to attach to");

	detach(charger);
	charger->bus = bus;
	charger->device.bus = bus;
	charger->battery.device.bus = bus;
	mux_register(bus, &charger->route);
	smbc_charger_forget(charger);
	return 0;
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
	if (charger->gauge)
		memset(charger->battery.state, 0, charger->gauge->state_size);
}

uint64_t smbc_charger_counter(const struct smbc_charger *charger, enum smbc_counter counter)
{
	switch (counter) {
	case SMBC_COUNTER_TRANSFERS:
		return charger->counters.transfers;
	case SMBC_COUNTER_RETRIES:
		return charger->counters.retries;
	case SMBC_COUNTER_FLASH_WRITES:
		return charger->counters.flash_writes;
	}
	return 0;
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

static int work_and_confirm(struct smbc_charger *charger, charger_work work, void *context, bool on_chip)
{
	int r = on_chip ? charger_ensure_identified(charger) : 0;

	if (r >= 0 && work)
		r = work(charger, context);
	if (charger->off_bus)
		return r;
	pass_on_bus_error(charger, r);
	if (on_chip && (is_wire_error(r) || r == -EMEDIUMTYPE))
		charger_forget_chip(charger);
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

static int run(struct smbc_charger *charger, charger_work work, void *context, bool on_chip)
{
	uint64_t unrepeatable = charger->counters.unrepeatable_writes;
	int r = 0;

	for (int round = 0; round < MAX_ROUNDS; round++) {
		r = smbc_charger_begin(charger);
		if (r < 0)
			return r;
		r = work_and_confirm(charger, work, context, on_chip);
		smbc_charger_end(charger);
		if ((r != MUX_MOVED && r != -ENODEV) || charger->counters.unrepeatable_writes != unrepeatable)
			break;
	}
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
	return run(charger, work, context, true);
}

int charger_run_on_pack(struct smbc_charger *charger, charger_work work, void *context)
{
	return run(charger, work, context, false);
}

int smbc_charger_identify(struct smbc_charger *charger)
{
	charger_forget_chip(charger);
	return charger_run(charger, NULL, NULL);
}
