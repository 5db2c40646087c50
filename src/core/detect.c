/* Searches a bus, and the channels of the multiplexers that its owner has named. */
#include <string.h>

#include "core/charger.h"

#define ADDRESSES 128

/* Longer than others wait between two tries for the lock, so that they get their turn. */
#define PAUSE_US (3 * USEC_PER_MS)

struct search {
	struct smbc_bus *bus;
	smbc_find_handler handler;
	void *userdata;
	int controls[MUX_ADDRESSES];       /* as first read, or a negative errno */
	struct route named[MUX_ADDRESSES]; /* without a type where none was named */
	bool on_parent[ADDRESSES];         /* and so seen on every channel too */
};

static const struct route no_mux;

/* A read without a command byte: a multiplexer would take that byte for its new selection. */
static int read_controls(struct search *search)
{
	int r = bus_acquire(search->bus, &no_mux);

	if (r < 0)
		return r;
	for (size_t i = 0; i < MUX_ADDRESSES && r >= 0; i++) {
		struct device mux = { .bus = search->bus, .address = MUX_FIRST_ADDRESS + i };
		int result = device_read(&mux, TRANSFER_RECEIVE_BYTE, 0, TRANSFER_TRIES);

		search->controls[i] = result;
		if (!is_wire_error(result) && result != -EBUSY && result != -EOPNOTSUPP)
			r = result;
	}
	bus_release(search->bus);
	return r;
}

/* Returns the multiplexer's place among the eight addresses. */
static int locate_mux(struct search *search, const struct smbc_mux *mux)
{
	int index = mux->address - MUX_FIRST_ADDRESS, answering = 0;

	for (int i = 0; !mux->address && i < MUX_ADDRESSES; i++)
		if (search->controls[i] >= 0 && answering++ == 0)
			index = i;
	if (!mux->address && answering != 1)
		return bus_fail(
			search->bus, -EINVAL,
			"%d chips answer at 0x70 to 0x77 on %s: look without naming a multiplexer, and "
			"then give its address too",
			answering, search->bus->path);
	if (index < 0 || index >= MUX_ADDRESSES)
		return bus_fail(search->bus, -EINVAL,
				"a multiplexer's address is from 0x70 to 0x77, not 0x%02x", mux->address);
	if (search->controls[index] < 0 || search->named[index].type)
		return bus_fail(
			search->bus, -EINVAL,
			"0x%02x on %s is silent, held by the kernel or named twice: look without naming a "
			"multiplexer",
			MUX_FIRST_ADDRESS + index, search->bus->path);
	return index;
}

static int name_muxes(struct search *search, const struct smbc_mux *muxes, size_t count)
{
	for (const struct smbc_mux *mux = muxes; count > 0; mux++, count--) {
		const struct mux_type *type = mux_type_find(mux->type);
		int index = type ? locate_mux(search, mux)
				 : bus_fail(search->bus, -EINVAL,
					    "\"%s\" is not a type of multiplexer: use pca9540, or pca9542 to "
					    "pca9548",
					    mux->type ? mux->type : "");

		if (index < 0)
			return index;
		search->named[index] = (struct route){ type, MUX_FIRST_ADDRESS + index, 0 };
	}
	return 0;
}

static bool has_probe(uint8_t address)
{
	for (size_t i = 0; smbc_model_at(i); i++)
		if (smbc_model_at(i)->address == address && smbc_model_at(i)->probe.fits)
			return true;
	for (size_t i = 0; gauge_at(i); i++)
		if (gauge_at(i)->address == address && gauge_at(i)->probe.fits)
			return true;
	return false;
}

static bool try_probe(struct look *look, const struct probe *probe, enum probe_turn turn,
		      const struct smbc_model *model, const char *name)
{
	if (!probe->fits || probe->turn != turn)
		return false;
	look->find->evidence = probe->otherwise;
	if (!probe->fits(look, model))
		return false;
	look->find->kind = model ? SMBC_FIND_CHARGER : SMBC_FIND_BATTERY;
	look->find->name = name;
	look->find->is_default = name == gauge_at(0)->name && !model;
	return true;
}

static void try_probes(struct look *look)
{
	const struct smbc_model *model;
	const struct gauge *gauge;

	for (enum probe_turn turn = PROBE_FIRST; turn <= PROBE_BY_ID; turn++) {
		for (size_t i = 0; (model = smbc_model_at(i)); i++)
			if (model->address == look->device.address &&
			    try_probe(look, &model->probe, turn, model, model->name))
				return;
		for (size_t i = 0; (gauge = gauge_at(i)); i++)
			if (gauge->address == look->device.address &&
			    try_probe(look, &gauge->probe, turn, NULL, gauge->name))
				return;
	}
}

/* Returns 1 with a find. A chip's second address is marked as taken, since it may be any other chip's. */
static int look_at(struct search *search, const struct route *route, struct smbc_find *find,
		   bool taken[ADDRESSES])
{
	struct look look = { .device = { .bus = search->bus, .address = find->address, .pec_mode = PEC_OFF },
			     .find = find };
	int r = bus_acquire(search->bus, route), confirmed;

	if (r < 0)
		return r;
	try_probes(&look);
	r = look.error ? look.error : look.answered;
	taken[look.second_address] = true;
	confirmed = r == -ENODEV ? r : mux_confirm(search->bus);
	bus_release(search->bus);
	os_sleep_us(PAUSE_US);

	if (confirmed == MUX_MOVED)
		return bus_fail(search->bus, -EINVAL,
				"a multiplexer on %s did not keep its channel: check its type",
				search->bus->path);
	if (confirmed < 0 || r != -EBUSY)
		return confirmed < 0 ? confirmed : r;
	find->kind = SMBC_FIND_HELD;
	find->confidence = SMBC_CONFIDENCE_CERTAIN;
	find->name = NULL;
	find->evidence = "A kernel driver holds it. Unbind that under /sys/bus/i2c/drivers.";
	return 1;
}

static int search_segment(struct search *search, const struct route *route)
{
	bool taken[ADDRESSES];

	memcpy(taken, search->on_parent, sizeof(taken));
	for (uint8_t address = 0; address < ADDRESSES; address++) {
		struct smbc_find find = { .kind = SMBC_FIND_UNKNOWN,
					  .address = address,
					  .mux = { route->type ? route->type->name : NULL, route->address },
					  .channel = route->channel };
		int r = taken[address] || !has_probe(address) ? 0 : look_at(search, route, &find, taken);

		if (r < 0)
			return r;
		if (r > 0)
			search->handler(&find, search->userdata);
		taken[address] |= r > 0;
	}
	if (!route->type)
		memcpy(search->on_parent, taken, sizeof(taken));
	return 0;
}

static void report_mux(const struct search *search, size_t index)
{
	struct smbc_find find = { .kind = SMBC_FIND_MUX, .address = MUX_FIRST_ADDRESS + index };
	int control = search->controls[index];

	if (search->named[index].type) {
		find.name = search->named[index].type->name;
		find.confidence = SMBC_CONFIDENCE_LIKELY;
		find.evidence = "It was named, and kept each channel that was selected.";
	} else if (control == -EBUSY) {
		find.kind = SMBC_FIND_HELD;
		find.confidence = SMBC_CONFIDENCE_CERTAIN;
		find.evidence =
			"A kernel driver holds it. If it is a multiplexer, each channel is a bus of its "
			"own: see `i2cdetect -l`.";
	} else if (control < 0 || search->on_parent[find.address]) {
		return;
	} else if (control == 0) {
		find.evidence = "It may be a multiplexer. Name its type to have its channels searched.";
	} else {
		find.evidence =
			"It may be a multiplexer with a channel on, so what was found may be behind it. "
			"Name its type to have its channels searched.";
	}
	search->handler(&find, search->userdata);
}

/* Firmware or another program may rely on the channel that was on. */
static void restore_controls(struct search *search)
{
	char error[ERROR_SIZE];

	memcpy(error, search->bus->error, sizeof(error));
	if (bus_acquire(search->bus, &no_mux) >= 0) {
		for (size_t i = 0; i < MUX_ADDRESSES; i++) {
			const struct route *route = &search->named[i];
			struct transfer transfer = { .kind = TRANSFER_SEND_BYTE, .address = route->address };

			transfer.value = route->type ? search->controls[i] & route->type->mask : 0;
			if (transfer.value)
				transfer_run(search->bus, &transfer, TRANSFER_TRIES);
		}
		bus_release(search->bus);
	}
	memcpy(search->bus->error, error, sizeof(error));
}

static int search_with_muxes(struct search *search, const struct smbc_mux *muxes, size_t mux_count)
{
	int r = read_controls(search);

	if (r < 0)
		return r;
	r = name_muxes(search, muxes, mux_count);
	if (r < 0)
		return r;
	for (size_t i = 0; i < MUX_ADDRESSES; i++)
		mux_register(search->bus, &search->named[i]);
	r = search_segment(search, &no_mux);
	for (struct route *route = search->named; route < search->named + MUX_ADDRESSES; route++)
		for (; r >= 0 && route->type && route->channel < route->type->channels; route->channel++)
			r = search_segment(search, route);
	for (size_t i = 0; i < MUX_ADDRESSES; i++)
		mux_unregister(search->bus, &search->named[i]);
	restore_controls(search);

	for (size_t i = 0; r >= 0 && i < MUX_ADDRESSES; i++)
		report_mux(search, i);
	return r;
}

int smbc_bus_detect(struct smbc_bus *bus, const struct smbc_mux *muxes, size_t mux_count,
		    smbc_find_handler handler, void *userdata)
{
	struct search search = { .bus = bus, .handler = handler, .userdata = userdata };
	struct bus_counters counters = { 0 }, *others = bus->counters;
	int r;

	bus->counters = &counters;
	r = search_with_muxes(&search, muxes, mux_count);
	bus->counters = others;
	return r;
}
