#include "util/adapter.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/text.h"

int adapter_number(const char *path)
{
	const char *node = text_file_name(path);
	char *end;

	if (strncmp(node, "i2c-", 4) != 0)
		return -1;
	long number = strtol(node + 4, &end, 10);
	return end == node + 4 || *end || number < 0 || number >= INT_MAX ? -1 : (int)number;
}

static void read_name(const char *sysfs, int number, char name[ADAPTER_NAME_SIZE])
{
	char path[PATH_MAX];

	name[0] = '\0';
	snprintf(path, sizeof(path), "%s/class/i2c-dev/i2c-%d/name", sysfs, number);
	FILE *file = fopen(path, "re");
	if (!file)
		return;
	if (!fgets(name, ADAPTER_NAME_SIZE, file))
		name[0] = '\0';
	name[strcspn(name, "\n")] = '\0';
	fclose(file);
}

void adapter_name(int number, char name[ADAPTER_NAME_SIZE])
{
	read_name(SYSFS, number, name);
}

bool adapter_is_listed(int number)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), ADAPTERS "/i2c-%d/name", number);
	return access(path, F_OK) == 0;
}

void adapter_resolve(const char *path, char real[ADAPTER_PATH_SIZE])
{
	char whole[PATH_MAX];

	real[0] = '\0';
	if (realpath(path, whole) && strlen(whole) < ADAPTER_PATH_SIZE)
		memcpy(real, whole, strlen(whole) + 1);
}

static bool go_up(char *path)
{
	char *slash = strrchr(path, '/');

	if (slash)
		*slash = '\0';
	return slash && slash > path;
}

/* The kernel counts such devices as it meets them: "i2c_designware.0", "dln2-i2c.1.auto". */
static bool is_counted(const char *name)
{
	const char *dot = strrchr(name, '.');

	return dot && (strcmp(dot, ".auto") == 0 || dot[1 + strspn(dot + 1, "0123456789")] == '\0');
}

/*
 * The nearest device above the adapter that is named for its place: a PCI slot, a USB port or an address in
 * the firmware's tables. HID devices are numbered anew at each replug, and a USB interface adds nothing to
 * its port. A multiplexer's channel has none, since what lies above it belongs to another adapter.
 */
static void find_parent(const char *sysfs, struct adapter *adapter)
{
	char folder[ADAPTER_PATH_SIZE];

	memcpy(folder, adapter->device, sizeof(folder));
	while (go_up(folder) && adapter_number(folder) < 0) {
		char link[PATH_MAX], target[PATH_MAX] = "";

		snprintf(link, sizeof(link), "%s/subsystem", folder);
		if (readlink(link, target, sizeof(target) - 1) < 0)
			continue;

		const char *bus = text_file_name(target), *name = text_file_name(folder);

		if (strcmp(bus, "pci") == 0 || strcmp(bus, "amba") == 0 ||
		    (strcmp(bus, "usb") == 0 && !strchr(name, ':')) ||
		    (strcmp(bus, "platform") == 0 && !is_counted(name))) {
			snprintf(adapter->parent, sizeof(adapter->parent), "%s/bus/%s/devices/%s", sysfs, bus,
				 name);
			return;
		}
	}
}

static void describe(const char *sysfs, int number, struct adapter *adapter)
{
	char path[PATH_MAX];

	*adapter = (struct adapter){ .number = number };
	read_name(sysfs, number, adapter->name);
	/* The link leads to ADAPTER/i2c-dev/i2c-N. */
	snprintf(path, sizeof(path), "%s/class/i2c-dev/i2c-%d", sysfs, number);
	adapter_resolve(path, adapter->device);
	go_up(adapter->device);
	go_up(adapter->device);
	if (adapter_number(adapter->device) != number)
		adapter->device[0] = '\0';
	find_parent(sysfs, adapter);
}

static int compare_numbers(const void *left, const void *right)
{
	return ((const struct adapter *)left)->number - ((const struct adapter *)right)->number;
}

int adapter_list_read(const char *sysfs, struct adapter_list *ret)
{
	char path[PATH_MAX];
	int r = 0;

	*ret = (struct adapter_list){ 0 };
	snprintf(path, sizeof(path), "%s/class/i2c-dev", sysfs);
	DIR *folder = opendir(path);
	if (!folder)
		return 0;
	for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
		int number = adapter_number(entry->d_name);

		if (number < 0)
			continue;

		struct adapter *items = reallocarray(ret->items, ret->count + 1, sizeof(*items));
		if (!items) {
			r = -ENOMEM;
			break;
		}
		ret->items = items;
		describe(sysfs, number, &items[ret->count++]);
	}
	closedir(folder);
	if (r < 0)
		adapter_list_done(ret);
	else if (ret->count > 1)
		qsort(ret->items, ret->count, sizeof(*ret->items), compare_numbers);
	return r;
}

void adapter_list_done(struct adapter_list *list)
{
	free(list->items);
	*list = (struct adapter_list){ 0 };
}
