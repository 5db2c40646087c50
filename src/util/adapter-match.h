/* Which adapter a config's bus means, and how to name one so that it is found again. No I/O. */
#pragma once

#include "util/adapter.h"

struct adapter_query {
	const char *bus;    /* a name, a pattern, or a device in sysfs */
	const char *device; /* for a device: where its path leads, or "". Otherwise NULL */

	/* May rule out an adapter that would be taken only for being named alike. */
	bool (*is_another)(const struct adapter *adapter, void *context);
	void *context;
};

struct adapter_choice {
	const struct adapter *adapter; /* NULL after a failure */
	bool renamed;                  /* no adapter has the name, and this is the one that is named alike */
	char problem[256];
	const char *remedy;
};

/* Whether the bus is the path of a device in sysfs. Any other path is that of a node. */
bool adapter_bus_is_device(const char *bus);

/* Whether two names are the same but for the part that changes with the kernel, the boot or the USB port. */
bool adapter_named_alike(const char *a, const char *b);

/* Fails with -ENOENT or -ENOTUNIQ, and then gives the problem and the remedy. */
int adapter_choose(const struct adapter_list *list, const struct adapter_query *query,
		   struct adapter_choice *ret);

/* Gives a name or a pattern that only this adapter matches, else its parent device. False if neither does. */
bool adapter_lasting_bus(const struct adapter_list *list, const struct adapter *adapter,
			 char bus[ADAPTER_PATH_SIZE]);
