/* A charger's life. */
#include "core/charger.h"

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
	void *state = allocate(gauge->state_size * charger->model->bays);

	if (!state)
		return charger_fail(charger, -ENOMEM, "out of memory");
	if (!charger->gauge || battery->device.address == charger->gauge->address)
		battery->device.address = gauge->address;
	free(charger->gauge_states);
	battery->state = charger->gauge_states = state;
	charger->bay = 0;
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
	free(charger->gauge_states);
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
