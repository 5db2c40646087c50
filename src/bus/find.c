#include "bus/find.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "util/adapter-match.h"

/* A twin that is plugged in later is known as one after this long. Each look reads sysfs. */
#define TWIN_WATCH_US (10 * USEC_PER_SEC)
#define USB_DEVICES SYSFS "/bus/usb/"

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

void smbc_bus_keep_to_parent(struct smbc_bus *bus, const char *parent)
{
	snprintf(bus->only_parent, sizeof(bus->only_parent), "%s", parent);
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

/* One that was replugged has a new folder and perhaps a new name, but is in the same port. */
static bool was_seen_beside(const struct smbc_bus *bus, const struct adapter *adapter)
{
	bool is_elsewhere = adapter->parent[0] && strcmp(adapter->parent, bus->parent) != 0;

	for (size_t i = 0; i < bus->neighbours.count; i++) {
		const struct adapter *seen = &bus->neighbours.items[i];

		if (strcmp(seen->name, adapter->name) == 0 && strcmp(seen->device, adapter->device) == 0)
			return true;
		if (is_elsewhere && strcmp(seen->parent, adapter->parent) == 0 &&
		    adapter_named_alike(seen->name, adapter->name))
			return true;
	}
	return false;
}

/*
 * With two adapters of one kind, the one that is left when ours is unplugged is named alike too. It is not
 * ours if we have seen both at once, or if another of this program's buses leads to it.
 */
static bool is_another(const struct adapter *adapter, void *context)
{
	const struct search *search = context;
	const struct smbc_bus *bus = search->bus;
	bool taken = was_seen_beside(bus, adapter);

	pthread_mutex_lock(&managed_mutex);
	for (const struct smbc_bus *other = managed_buses; other && !taken; other = other->next_managed)
		taken = bus->exclusive && strcmp(other->specification, bus->specification) != 0 &&
			leads_to(other->specification, &search->list, adapter);
	pthread_mutex_unlock(&managed_mutex);
	return taken;
}

static int search_in_parent(struct search *search)
{
	const struct smbc_bus *bus = search->bus;
	struct adapter_list *list = &search->list;
	struct adapter_choice *choice = &search->choice;
	size_t kept = 0;

	for (size_t i = 0; i < list->count; i++)
		if (strcmp(list->items[i].parent, bus->only_parent) == 0)
			list->items[kept++] = list->items[i];
	list->count = kept;
	if (kept > 0)
		return choose(list, (struct adapter_query){ .bus = bus->specification }, choice);
	snprintf(choice->problem, sizeof(choice->problem), "the I2C adapter is no longer at %.200s",
		 bus->only_parent);
	choice->remedy = "plug it in there, or start smbchargerd to have it looked up anew";
	return -ENOENT;
}

static int search_run(struct search *search)
{
	const struct smbc_bus *bus = search->bus;
	struct adapter_query query = { .bus = bus->specification,
				       .is_another = is_another,
				       .context = search };
	struct adapter_choice *choice = &search->choice;
	int r = os_list_adapters(&search->list);

	if (r < 0)
		return r;
	if (bus->only_parent[0])
		return search_in_parent(search);
	r = choose(&search->list, query, choice);
	if (r < 0 || adapter_bus_is_device(bus->specification) || !was_seen_beside(bus, choice->adapter))
		return r;
	snprintf(choice->problem, sizeof(choice->problem),
		 "the I2C adapter \"%.64s\" has gone, and i2c-%d (%s) is another of its kind",
		 bus->specification, choice->adapter->number, choice->adapter->name);
	choice->remedy = "plug it in, or restart smbchargerd if the other has taken its place";
	return -ENOENT;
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
	struct adapter_list list;
	int number = os_adapter_number(bus->file);
	size_t kept = 0;

	bus->noted_us = os_now_us();
	if (os_list_adapters(&list) < 0)
		return;
	for (size_t i = 0; i < list.count; i++) {
		if (list.items[i].number != number)
			continue;
		adapter_lasting_bus(&list, &list.items[i], bus->lasting);
		memcpy(bus->parent, list.items[i].parent, sizeof(bus->parent));
	}
	for (size_t i = 0; i < list.count; i++) {
		/* The adapter for which ours only stands in stays welcome. */
		bool is_meant = bus->renamed && strcmp(list.items[i].name, bus->specification) == 0;

		if (list.items[i].number != number && !is_meant)
			list.items[kept++] = list.items[i];
	}
	list.count = kept;
	adapter_list_done(&bus->neighbours);
	bus->neighbours = list;
}

void find_watch_for_twins(struct smbc_bus *bus)
{
	if (bus->specification[0] != '/' && strncmp(bus->parent, USB_DEVICES, strlen(USB_DEVICES)) == 0 &&
	    os_now_us() - bus->noted_us >= TWIN_WATCH_US && !os_is_gone(bus->file))
		find_note_adapter(bus);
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
