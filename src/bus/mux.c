#include "bus/mux.h"

#include <string.h>
#include <strings.h>

#include "bus/transfer.h"

#define ALL_OFF 0x00

static const struct mux_type types[] = {
	{ "pca9540", 2, 0x04, 0x07 }, { "pca9542", 2, 0x04, 0x07 }, { "pca9543", 2, 0x00, 0x03 },
	{ "pca9544", 4, 0x04, 0x07 }, { "pca9545", 4, 0x00, 0x0f }, { "pca9546", 4, 0x00, 0x0f },
	{ "pca9547", 8, 0x08, 0x0f }, { "pca9548", 8, 0x00, 0xff },
};

const struct mux_type *mux_type_find(const char *name)
{
	for (size_t i = 0; name && i < ARRAY_SIZE(types); i++) {
		size_t length = strlen(types[i].name);

		/* The chips are sold with an A after the number. */
		if (strncasecmp(name, types[i].name, length) == 0 &&
		    (!name[length] || strcasecmp(name + length, "a") == 0))
			return &types[i];
	}
	return NULL;
}

const char *smbc_mux_type_at(size_t index)
{
	return index < ARRAY_SIZE(types) ? types[index].name : NULL;
}

int smbc_mux_type_channels(const char *type)
{
	const struct mux_type *found = mux_type_find(type);

	return found ? found->channels : -ENOENT;
}

void mux_register(struct smbc_bus *bus, const struct route *route)
{
	if (!route->type)
		return;

	struct mux_chip *chip = &bus->muxes.chips[route->address - MUX_FIRST_ADDRESS];
	chip->type = route->type;
	chip->users++;
	bus->muxes.connected = false;
}

void mux_unregister(struct smbc_bus *bus, const struct route *route)
{
	if (route->type)
		bus->muxes.chips[route->address - MUX_FIRST_ADDRESS].users--;
}

static uint8_t control_byte(const struct route *route)
{
	return route->type->enable ? route->type->enable | route->channel : 1U << route->channel;
}

static int access_own(struct smbc_bus *bus, struct transfer *transfer)
{
	transfer->address = bus->muxes.route.address;

	int r = transfer_run(bus, transfer, TRANSFER_TRIES);
	if (r == -EBUSY)
		return bus_fail(
			bus, r,
			"the kernel drives the multiplexer at 0x%02x on %s: leave out mux, and give as the "
			"bus the channel's own adapter, such as \"i2c-*-mux (chan_id %u)\"",
			transfer->address, bus->path, bus->muxes.route.channel);
	if (r == -ENXIO)
		return bus_fail(
			bus, r,
			"no answer from the multiplexer at 0x%02x on %s (%s): check its power and address, "
			"and that no channel holds a line low",
			transfer->address, bus->path, strerror(bus->last_errno));
	return r;
}

/* Switches off, or checks to be off, a multiplexer that is not on the route. A dead one is in nobody's way.
 */
static int access_other(struct smbc_bus *bus, size_t index, enum transfer_kind kind)
{
	struct mux_chip *chip = &bus->muxes.chips[index];
	struct transfer transfer = { .kind = kind, .address = MUX_FIRST_ADDRESS + index, .value = ALL_OFF };
	int r = transfer_run(bus, &transfer, chip->silent ? 1 : TRANSFER_TRIES);

	chip->silent = r < 0;
	if (r < 0)
		return is_wire_error(r) || r == -EBUSY ? 0 : r;
	return transfer.value & (chip->type->enable ? chip->type->enable : chip->type->mask) ? MUX_MOVED : 0;
}

static int access_others(struct smbc_bus *bus, enum transfer_kind kind)
{
	const struct route *route = &bus->muxes.route;

	for (size_t i = 0; i < MUX_ADDRESSES; i++) {
		if (!bus->muxes.chips[i].users || (route->type && route->address == MUX_FIRST_ADDRESS + i))
			continue;

		int r = access_other(bus, i, kind);
		if (r < 0)
			return r;
	}
	return 0;
}

int mux_connect(struct smbc_bus *bus, const struct route *route)
{
	struct mux_board *board = &bus->muxes;

	if (board->connected && board->route.type == route->type && board->route.address == route->address &&
	    board->route.channel == route->channel)
		return 0;

	board->connected = false;
	board->route = *route;

	/* Each time, because a process that was killed may have left one on. */
	int r = access_others(bus, TRANSFER_SEND_BYTE);
	if (r >= 0 && route->type)
		r = access_own(
			bus, &(struct transfer){ .kind = TRANSFER_SEND_BYTE, .value = control_byte(route) });
	board->connected = r >= 0;
	return r;
}

void mux_disconnect(struct smbc_bus *bus)
{
	struct transfer off = { .kind = TRANSFER_SEND_BYTE,
				.address = bus->muxes.route.address,
				.value = ALL_OFF };
	char reason[ERROR_SIZE];

	bus->muxes.connected = false;
	if (!bus->muxes.route.type)
		return;

	/* The work is done and the next selection makes a failure good, so it must not hide an earlier one.
	 */
	memcpy(reason, bus->error, sizeof(reason));
	if (transfer_run(bus, &off, TRANSFER_TRIES) < 0)
		memcpy(bus->error, reason, sizeof(reason));
}

static int read_back(struct smbc_bus *bus)
{
	const struct route *route = &bus->muxes.route;
	struct transfer control = { .kind = TRANSFER_RECEIVE_BYTE };

	if (route->type) {
		int r = access_own(bus, &control);

		if (r < 0)
			return r;
		if ((control.value & route->type->mask) != control_byte(route))
			return MUX_MOVED;
	}
	int r = access_others(bus, TRANSFER_RECEIVE_BYTE);
	return r < 0 ? r : selection_confirm(bus);
}

int mux_confirm(struct smbc_bus *bus)
{
	if (!bus->muxes.connected)
		return MUX_MOVED;
	if (!bus->muxes.unconfirmed)
		return 0;

	int r = read_back(bus);
	bus->muxes.connected = r >= 0;
	bus->muxes.unconfirmed = false;
	return r;
}
