#include "util/adapter-match.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "util/macros.h"
#include "util/text.h"

#define PATTERN_SIZE (ADAPTER_NAME_SIZE + 1)
#define MAX_NAMED 3 /* in a message */

/* Where the kernel's drivers put something that changes into a name: between start and end, or to its end. */
static const struct {
	const char *names;
	const char *start;
	bool keeps_start;
	const char *end;
} unstable_parts[] = {
	/* CP2112; MCP2221 and FT260 in older kernels. The number depends on the other HID devices. */
	{ "* on hidraw[0-9]*", " on hidraw", false, NULL },
	/* i2c-tiny-usb, Diolan U2C, OSIF and Viperboard. Each replug gives a new device number. */
	{ "* at bus [0-9]* device [0-9]*", " at bus ", false, NULL },
	/* A PC's controller: an I/O port that the firmware chose, or in later kernels the PCI address. */
	{ "SMBus* at *", " at ", false, NULL },
	/* These hold the number of the bus above. */
	{ "i2c-[0-9]*-mux (chan_id *)", "i2c-", true, "-mux" },
	{ "i2c-[0-9]*-atr-*", "i2c-", true, "-atr" },
	{ "i2c-demux (master i2c-*)", " (master", false, NULL },
	/* The Diolan DLN-2 holds its USB port. */
	{ "dln2-i2c-*:*", "dln2-i2c-", true, ":" },
};

typedef bool (*adapter_test)(const struct adapter_list *list, const struct adapter *adapter,
			     const struct adapter_query *query);

/* Copies the name, with this text in the place of its unstable part if it has one. */
static void replace_unstable(const char *name, const char *with, char result[PATTERN_SIZE])
{
	for (size_t i = 0; i < ARRAY_SIZE(unstable_parts); i++) {
		const char *start = strstr(name, unstable_parts[i].start);
		const char *end = unstable_parts[i].end ? strstr(name, unstable_parts[i].end) : "";

		if (!start || !end || fnmatch(unstable_parts[i].names, name, 0) != 0)
			continue;
		start += unstable_parts[i].keeps_start ? strlen(unstable_parts[i].start) : 0;
		snprintf(result, PATTERN_SIZE, "%.*s%s%s", (int)(start - name), name, with, end);
		return;
	}
	snprintf(result, PATTERN_SIZE, "%s", name);
}

bool adapter_named_alike(const char *a, const char *b)
{
	char stable_a[PATTERN_SIZE], stable_b[PATTERN_SIZE];

	replace_unstable(a, "", stable_a);
	replace_unstable(b, "", stable_b);
	return strcmp(stable_a, stable_b) == 0;
}

bool adapter_bus_is_device(const char *bus)
{
	return strncmp(bus, SYSFS "/", strlen(SYSFS "/")) == 0;
}

static bool has_name(const struct adapter_list *list, const struct adapter *adapter,
		     const struct adapter_query *query)
{
	return strcmp(adapter->name, query->bus) == 0;
}

static bool fits_pattern(const struct adapter_list *list, const struct adapter *adapter,
			 const struct adapter_query *query)
{
	return fnmatch(query->bus, adapter->name, 0) == 0;
}

static bool is_alike(const struct adapter_list *list, const struct adapter *adapter,
		     const struct adapter_query *query)
{
	return adapter_named_alike(adapter->name, query->bus) &&
	       !(query->is_another && query->is_another(adapter, query->context));
}

static bool is_within(const char *path, const char *folder)
{
	size_t length = strlen(folder);

	return length > 0 && strncmp(path, folder, length) == 0 && (!path[length] || path[length] == '/');
}

/* The channels of a multiplexer lie below their parent bus, and do not count beside it. */
static bool belongs_to_device(const struct adapter_list *list, const struct adapter *adapter,
			      const struct adapter_query *query)
{
	char listed[ADAPTER_PATH_SIZE + 32];

	snprintf(listed, sizeof(listed), "%s/i2c-dev/i2c-%d", adapter->device, adapter->number);
	if (!is_within(listed, query->device))
		return false;
	for (const struct adapter *other = list->items; other < list->items + list->count; other++)
		if (other != adapter && is_within(other->device, query->device) &&
		    is_within(adapter->device, other->device))
			return false;
	return true;
}

/* Returns how many adapters pass, and gives the last. */
static size_t count_passing(const struct adapter_list *list, const struct adapter_query *query,
			    adapter_test test, const struct adapter **ret)
{
	size_t count = 0;

	for (size_t i = 0; i < list->count; i++) {
		if (test(list, &list->items[i], query)) {
			*ret = &list->items[i];
			count++;
		}
	}
	return count;
}

static int refuse_several(const struct adapter_list *list, const struct adapter_query *query,
			  adapter_test test, size_t count, struct adapter_choice *choice)
{
	char names[sizeof(choice->problem)] = "";

	for (size_t i = 0, named = 0; i < list->count && named < MAX_NAMED; i++) {
		size_t used = strlen(names);

		if (test(list, &list->items[i], query))
			snprintf(names + used, sizeof(names) - used, "%si2c-%d (%s)", named++ ? ", " : "",
				 list->items[i].number, list->items[i].name);
	}
	snprintf(choice->problem, sizeof(choice->problem), "%zu I2C adapters %s \"%.64s\": %s%s", count,
		 test == is_alike ? "could be the former" : "match", query->bus, names,
		 count > MAX_NAMED ? ", ..." : "");
	choice->adapter = NULL;
	choice->remedy = "give the bus as `chargectl detect NUMBER` prints it for the right one";
	return -ENOTUNIQ;
}

static int refuse_none(const struct adapter_list *list, const struct adapter_query *query, adapter_test test,
		       struct adapter_choice *choice)
{
	const struct adapter *other = NULL;

	if (test == is_alike &&
	    count_passing(list, &(struct adapter_query){ .bus = query->bus }, test, &other)) {
		snprintf(choice->problem, sizeof(choice->problem),
			 "no I2C adapter is named \"%.64s\", and i2c-%d (%s) may be another of its kind",
			 query->bus, other->number, other->name);
		choice->remedy =
			"plug it in, or give the bus as `chargectl detect NUMBER` prints it, and the same "
			"way for all its chargers";
	} else if (query->device) {
		snprintf(choice->problem, sizeof(choice->problem), "%.200s %s", query->bus,
			 query->device[0] ? "has no I2C adapter" : "does not exist");
		choice->remedy = "plug the adapter in there, load its driver and the module i2c-dev, and see "
				 "`i2cdetect -l`";
	} else {
		snprintf(choice->problem, sizeof(choice->problem), "no I2C adapter %s \"%.200s\"",
			 test == fits_pattern ? "matches" : "is named", query->bus);
		choice->remedy =
			"plug it in, load the module i2c-dev, and compare the name with `i2cdetect -l`";
	}
	return -ENOENT;
}

int adapter_choose(const struct adapter_list *list, const struct adapter_query *query,
		   struct adapter_choice *ret)
{
	adapter_test test = query->device ? belongs_to_device : has_name;

	*ret = (struct adapter_choice){ 0 };
	size_t count = count_passing(list, query, test, &ret->adapter);

	/* Some names hold brackets, so a name goes before a pattern. */
	if (count == 0 && !query->device) {
		test = strpbrk(query->bus, "*?[") ? fits_pattern : is_alike;
		count = count_passing(list, query, test, &ret->adapter);
	}
	if (count == 0)
		return refuse_none(list, query, test, ret);
	if (count > 1)
		return refuse_several(list, query, test, count, ret);
	ret->renamed = test == is_alike;
	return 0;
}

/* Whether a config would take the text for a name, and keep it as it is. */
static bool can_be_written(const char *name)
{
	char printable[4 * PATTERN_SIZE];

	return name[strspn(name, "+-0123456789")] && name[0] != '/' && name[0] != ' ' &&
	       name[strlen(name) - 1] != ' ' && adapter_number(name) < 0 &&
	       strcmp(text_printable(name, printable, sizeof(printable)), name) == 0;
}

/* Its parent is a folder in the path of its device, and every adapter of that parent has it there. */
static bool has_parent_alone(const struct adapter_list *list, const struct adapter *adapter)
{
	char part[ADAPTER_PATH_SIZE + 2], device[ADAPTER_PATH_SIZE];
	const struct adapter *found = NULL;

	snprintf(part, sizeof(part), "/%s/", text_file_name(adapter->parent));
	const char *at = adapter->parent[0] ? strstr(adapter->device, part) : NULL;
	if (!at)
		return false;
	snprintf(device, sizeof(device), "%.*s", (int)(at + strlen(part) - 1 - adapter->device),
		 adapter->device);
	return count_passing(list, &(struct adapter_query){ .device = device }, belongs_to_device, &found) ==
	       1;
}

bool adapter_lasting_bus(const struct adapter_list *list, const struct adapter *adapter,
			 char bus[ADAPTER_PATH_SIZE])
{
	struct adapter_choice choice;

	replace_unstable(adapter->name, "*", bus);
	if (can_be_written(bus) &&
	    adapter_choose(list, &(struct adapter_query){ .bus = bus }, &choice) == 0 &&
	    choice.adapter == adapter)
		return true;
	snprintf(bus, ADAPTER_PATH_SIZE, "%s", has_parent_alone(list, adapter) ? adapter->parent : "");
	return bus[0] != '\0';
}
