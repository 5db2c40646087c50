#include "bus/find.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "util/adapter-match.h"

static struct smbc_bus *managed_buses;
static pthread_mutex_t managed_mutex = PTHREAD_MUTEX_INITIALIZER;

struct search {
	const struct smbc_bus *bus;
	struct adapter_list list;
	struct adapter_choice choice;
};

void find_set_managed(struct smbc_bus *bus, bool managed)
{
	struct smbc_bus **link = &managed_buses;

	pthread_mutex_lock(&managed_mutex);
	while (*link && *link != bus)
		link = &(*link)->next_managed;
	if (managed)
		*link = bus;
	else if (*link)
		*link = bus->next_managed;
	if (!managed)
		bus->next_managed = NULL;
	pthread_mutex_unlock(&managed_mutex);
}

void smbc_bus_set_last_seen(struct smbc_bus *bus, const char *path, const char *name)
{
	bus->last_number = adapter_number(path);
	snprintf(bus->last_name, sizeof(bus->last_name), "%s", name);
}

static bool is_node(const char *specification)
{
	return specification[0] == '/' && !adapter_bus_is_device(specification);
}

static int choose(const struct adapter_list *list, struct adapter_query query, struct adapter_choice *ret)
{
	char device[ADAPTER_PATH_SIZE];

	if (adapter_bus_is_device(query.bus)) {
		os_resolve(query.bus, device);
		query.device = device;
	}
	return adapter_choose(list, &query, ret);
}

static bool leads_to(const char *specification, const struct adapter_list *list,
		     const struct adapter *adapter)
{
	struct adapter_choice choice;
	char node[ADAPTER_PATH_SIZE];

	if (!is_node(specification))
		return choose(list, (struct adapter_query){ .bus = specification }, &choice) == 0 &&
		       choice.adapter == adapter;
	os_resolve(specification, node);
	return adapter_number(specification) == adapter->number || adapter_number(node) == adapter->number;
}

/*
 * With two adapters of one kind, the one that is left when ours is unplugged is named alike too. It is not
 * ours if we have seen both at once, or if another of this program's buses leads to it.
 */
static bool is_another(const struct adapter *adapter, void *context)
{
	const struct search *search = context;
	const struct smbc_bus *bus = search->bus;
	bool taken = false;

	for (const struct adapter *twin = bus->twins.items;
	     twin && twin < bus->twins.items + bus->twins.count; twin++)
		taken |= strcmp(twin->name, adapter->name) == 0 && strcmp(twin->device, adapter->device) == 0;

	pthread_mutex_lock(&managed_mutex);
	for (const struct smbc_bus *other = managed_buses; other && !taken; other = other->next_managed)
		taken = bus->exclusive && strcmp(other->specification, bus->specification) != 0 &&
			leads_to(other->specification, &search->list, adapter);
	pthread_mutex_unlock(&managed_mutex);
	return taken;
}

static int search_run(struct search *search)
{
	int r = os_list_adapters(&search->list);

	if (r < 0)
		return r;
	for (size_t i = 0; search->bus->last_name[0] && i < search->list.count; i++) {
		const struct adapter *adapter = &search->list.items[i];

		if (adapter->number == search->bus->last_number &&
		    strcmp(adapter->name, search->bus->last_name) == 0) {
			search->choice.adapter = adapter;
			return 0;
		}
	}
	return choose(&search->list,
		      (struct adapter_query){ .bus = search->bus->specification,
					      .is_another = is_another,
					      .context = search },
		      &search->choice);
}

static void search_done(struct search *search)
{
	adapter_list_done(&search->list);
}

int find_path(struct smbc_bus *bus)
{
	CLEANUP(search_done) struct search search = { .bus = bus };

	if (is_node(bus->specification)) {
		memcpy(bus->path, bus->specification, sizeof(bus->path));
		return 0;
	}

	int r = search_run(&search);
	if (r == -ENOMEM)
		return bus_fail(bus, r, "cannot list the I2C adapters: %s", strerror(-r));
	if (r < 0)
		return bus_fail(bus, r, "%s; %s", search.choice.problem, search.choice.remedy);
	snprintf(bus->path, sizeof(bus->path), "/dev/i2c-%d", search.choice.adapter->number);
	bus->renamed = search.choice.renamed;
	return 0;
}

void find_note_adapter(struct smbc_bus *bus)
{
	struct adapter_list *twins = &bus->twins;
	int number = os_adapter_number(bus->file);
	size_t kept = 0;

	bus->lasting[0] = '\0';
	adapter_list_done(twins);
	if (os_list_adapters(twins) < 0)
		return;
	for (size_t i = 0; i < twins->count; i++)
		if (twins->items[i].number == number)
			adapter_lasting_bus(twins, &twins->items[i], bus->lasting);
	for (size_t i = 0; i < twins->count; i++)
		if (twins->items[i].number != number &&
		    adapter_named_alike(twins->items[i].name, bus->specification))
			twins->items[kept++] = twins->items[i];
	twins->count = kept;
}

bool find_adapter_is_lost(struct smbc_bus *bus)
{
	CLEANUP(search_done) struct search search = { .bus = bus };

	if (os_is_gone(bus->file))
		return true;
	if (bus->answered || is_node(bus->specification))
		return false;

	/* Another of its kind may have come first, and ours only since. */
	int r = search_run(&search);
	return r == -ENOTUNIQ || (r == 0 && search.choice.adapter->number != os_adapter_number(bus->file));
}
