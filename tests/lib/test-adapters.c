/* Finding an adapter in a sysfs that is laid out as the kernel's is. The names are those of its drivers. */
#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include "util/adapter-match.h"
#include "util/macros.h"
#include "util/text.h"

#define PCH "pci0000:00/0000:00:1f.4"
#define USB "pci0000:00/0000:00:14.0/usb1"

static char sysfs[ADAPTER_PATH_SIZE / 2];
static struct adapter_list list;

/* A path in the tree, with the folders above it made. It lasts until the next call. */
PRINTF_LIKE(1, 2) static const char *place(const char *format, ...)
{
	static char path[PATH_MAX];
	size_t used = (size_t)snprintf(path, sizeof(path), "%s/", sysfs);

	FORMAT_ARGUMENTS(path + used, sizeof(path) - used, format);
	for (char *slash = strchr(path + used, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		(void)mkdir(path, 0755);
		*slash = '/';
	}
	return path;
}

static void add_device(const char *bus, const char *device)
{
	char target[PATH_MAX];

	snprintf(target, sizeof(target), "%s/bus/%s", sysfs, bus);
	assert_int_equal(symlink(target, place("devices/%s/subsystem", device)), 0);
	snprintf(target, sizeof(target), "../../../devices/%s", device);
	assert_int_equal(symlink(target, place("bus/%s/devices/%s", bus, text_file_name(device))), 0);
}

static void add_adapter(const char *device, const char *name)
{
	const char *node = text_file_name(device);
	FILE *file = fopen(place("devices/%s/i2c-dev/%s/name", device, node), "we");
	char target[PATH_MAX];

	assert_non_null(file);
	fprintf(file, "%s\n", name);
	fclose(file);
	add_device("i2c", device);
	snprintf(target, sizeof(target), "../../devices/%s/i2c-dev/%s", device, node);
	assert_int_equal(symlink(target, place("class/i2c-dev/%s", node)), 0);
	adapter_list_done(&list);
	assert_int_equal(adapter_list_read(sysfs, &list), 0);
}

static int make_tree(void **state)
{
	char folder[] = "sysfs-XXXXXX";

	assert_non_null(mkdtemp(folder));
	assert_non_null(getcwd(sysfs, sizeof(sysfs) - sizeof(folder)));
	snprintf(sysfs + strlen(sysfs), sizeof(folder) + 1, "/%s", folder);
	add_device("pci", PCH);
	add_adapter(PCH "/i2c-0", "SMBus I801 adapter at 0000:00:1f.4");
	return 0;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	return remove(path);
}

static int remove_tree(void **state)
{
	adapter_list_done(&list);
	return nftw(sysfs, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static struct adapter_choice choice;

/* Returns the adapter's number, or the error. */
static int find(const char *bus)
{
	struct adapter_query query = { .bus = bus };
	char path[PATH_MAX], device[ADAPTER_PATH_SIZE];

	if (adapter_bus_is_device(bus)) {
		snprintf(path, sizeof(path), "%s%s", sysfs, bus + strlen(SYSFS));
		adapter_resolve(path, device);
		query.device = device;
	}
	int r = adapter_choose(&list, &query, &choice);
	return r < 0 ? r : choice.adapter->number;
}

static const char *lasting(int number)
{
	static char bus[ADAPTER_PATH_SIZE];

	for (size_t i = 0; i < list.count; i++)
		if (list.items[i].number == number && adapter_lasting_bus(&list, &list.items[i], bus))
			return bus[0] == '/' ? bus + strlen(sysfs) : bus;
	return "nothing";
}

static void add_cp2112(int port, int number)
{
	char device[256], name[64];
	size_t used = (size_t)snprintf(device, sizeof(device), USB "/1-%d", port);

	add_device("usb", device);
	used += (size_t)snprintf(device + used, sizeof(device) - used, "/1-%d:1.0", port);
	add_device("usb", device);
	used += (size_t)snprintf(device + used, sizeof(device) - used, "/0003:10C4:EA90.%04X", number);
	add_device("hid", device);
	snprintf(device + used, sizeof(device) - used, "/i2c-%d", number);
	snprintf(name, sizeof(name), "CP2112 SMBus Bridge on hidraw%d", number);
	add_adapter(device, name);
}

static void names_differ_only_where_they_are_known_to_change(void **state)
{
	static const struct {
		const char *former, *present;
		bool alike;
	} cases[] = {
		{ "SMBus I801 adapter at efa0", "SMBus I801 adapter at 0000:00:1f.4", true },
		{ "SMBus I801 adapter at efa0", "SMBus I801 IDF adapter at efa0", false },
		{ "SMBus PIIX4 adapter port 0 at 0b00", "SMBus PIIX4 adapter port 0 at ff00", true },
		{ "SMBus PIIX4 adapter port 0 at 0b00", "SMBus PIIX4 adapter port 2 at 0b00", false },
		{ "CP2112 SMBus Bridge on hidraw0", "CP2112 SMBus Bridge on hidraw12", true },
		{ "MCP2221 usb-i2c bridge on hidraw0", "MCP2221 usb-i2c bridge", true },
		{ "FT260 usb-i2c bridge", "FT260 usb-i2c bridge on hidraw1", true },
		{ "FT260 usb-i2c bridge on hidraw0", "MCP2221 usb-i2c bridge on hidraw0", false },
		{ "i2c-tiny-usb at bus 001 device 004", "i2c-tiny-usb at bus 003 device 017", true },
		{ "i2c-tiny-usb at bus 001 device 004", "i2c-diolan-u2c at bus 001 device 004", false },
		{ "i2c-1-mux (chan_id 2)", "i2c-14-mux (chan_id 2)", true },
		{ "i2c-1-mux (chan_id 2)", "i2c-1-mux (chan_id 3)", false },
		{ "i2c-1-atr-0", "i2c-2-atr-0", true },
		{ "i2c-demux (master i2c-1)", "i2c-demux (master i2c-7)", true },
		{ "dln2-i2c-1-1.2:1.0-0", "dln2-i2c-3-4:1.0-0", true },
		/* On a system on a chip, the address is what tells one controller from the next. */
		{ "Cadence I2C at e0004000", "Cadence I2C at e0005000", false },
		{ "bcm2835 (i2c@7e804000)", "bcm2835 (i2c@7e205000)", false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		if (adapter_named_alike(cases[i].former, cases[i].present) != cases[i].alike)
			fail_msg("%s and %s", cases[i].former, cases[i].present);
}

static void only_a_former_name_counts_as_renamed(void **state)
{
	static const char *const present[] = {
		"SMBus I801 adapter at 0000:00:1f.4", "SMBus I801 adapter*",
		"/sys/bus/pci/devices/0000:00:1f.4/", "/sys/devices/pci0000:00/0000:00:1f.4",
		"/sys/bus/i2c/devices/i2c-0",         "/sys/class/i2c-dev/i2c-0"
	};

	for (size_t i = 0; i < ARRAY_SIZE(present); i++) {
		assert_int_equal(find(present[i]), 0);
		assert_false(choice.renamed);
	}
	assert_int_equal(find("SMBus I801 adapter at efa0"), 0);
	assert_true(choice.renamed);
	assert_int_equal(find("SMBus I801 adapter at ef*"), -ENOENT);
	assert_int_equal(find("/sys/bus/pci/devices/0000:00:1f.3"), -ENOENT);
	assert_non_null(strstr(choice.problem, "does not exist"));
	add_device("pci", "pci0000:00/0000:00:1f");
	assert_int_equal(find("/sys/bus/pci/devices/0000:00:1f"), -ENOENT);
	assert_non_null(strstr(choice.problem, "has no I2C adapter"));
}

static void a_name_with_brackets_is_no_pattern(void **state)
{
	add_adapter("platform/i2c-1", "Nomadik I2C at [mem 0x80004000-0x80004fff]");
	assert_int_equal(find("Nomadik I2C at [mem 0x80004000-0x80004fff]"), 1);
	assert_string_equal(lasting(1), "Nomadik I2C at [mem 0x80004000-0x80004fff]");
}

static void two_of_a_kind_are_told_apart_by_their_ports(void **state)
{
	static const char *const ambiguous[] = { "CP2112*", "CP2112 SMBus Bridge on hidraw0",
						 "/sys/devices/pci0000:00/0000:00:14.0" };

	add_cp2112(2, 7);
	assert_string_equal(lasting(7), "CP2112 SMBus Bridge*");
	add_cp2112(3, 8);
	assert_string_equal(lasting(7), "/bus/usb/devices/1-2");
	assert_int_equal(find("/sys/bus/usb/devices/1-3"), 8);
	assert_int_equal(find("CP2112 SMBus Bridge on hidraw8"), 8);
	for (size_t i = 0; i < ARRAY_SIZE(ambiguous); i++) {
		assert_int_equal(find(ambiguous[i]), -ENOTUNIQ);
		assert_non_null(strstr(choice.problem, "i2c-7 (CP2112 SMBus Bridge on hidraw7), "
						       "i2c-8 (CP2112 SMBus Bridge on hidraw8)"));
	}
}

static void a_parent_is_named_for_its_place(void **state)
{
	const char *name = "Synopsys DesignWare I2C adapter";

	add_device("pci", "pci0000:00/0000:00:15.0");
	add_device("platform", "pci0000:00/0000:00:15.0/i2c_designware.0");
	add_adapter("pci0000:00/0000:00:15.0/i2c_designware.0/i2c-1", name);
	add_device("platform", "platform/axi");
	add_device("platform", "platform/axi/1f00074000.i2c");
	add_adapter("platform/axi/1f00074000.i2c/i2c-2", name);
	add_device("platform", "platform/axi/1f00078000.i2c");
	add_adapter("platform/axi/1f00078000.i2c/i2c-3", "i2c-3");
	add_adapter("platform/axi/i2c-4", name);
	assert_string_equal(lasting(0), "SMBus I801 adapter*");
	assert_string_equal(lasting(1), "/bus/pci/devices/0000:00:15.0");
	assert_string_equal(lasting(2), "/bus/platform/devices/1f00074000.i2c");
	/* A config would read this name as a number. */
	assert_string_equal(lasting(3), "/bus/platform/devices/1f00078000.i2c");
	assert_string_equal(lasting(4), "nothing");
}

static void the_kernels_multiplexer_does_not_hide_its_parent(void **state)
{
	add_device("i2c", PCH "/i2c-0/0-0070");
	add_adapter(PCH "/i2c-0/i2c-5", "i2c-0-mux (chan_id 0)");
	add_adapter(PCH "/i2c-0/i2c-6", "i2c-0-mux (chan_id 1)");
	assert_int_equal(symlink("../i2c-6", place("devices/" PCH "/i2c-0/0-0070/channel-1")), 0);
	assert_int_equal(find("/sys/bus/pci/devices/0000:00:1f.4"), 0);
	assert_int_equal(find("/sys/bus/i2c/devices/0-0070/channel-1"), 6);
	assert_string_equal(lasting(6), "i2c-*-mux (chan_id 1)");

	add_adapter(PCH "/i2c-0/i2c-9", "i2c-0-mux (chan_id 1)");
	assert_string_equal(lasting(6), "nothing");
}

#define TREE_TEST(test) cmocka_unit_test_setup_teardown(test, make_tree, remove_tree)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(names_differ_only_where_they_are_known_to_change),
		TREE_TEST(only_a_former_name_counts_as_renamed),
		TREE_TEST(a_name_with_brackets_is_no_pattern),
		TREE_TEST(two_of_a_kind_are_told_apart_by_their_ports),
		TREE_TEST(a_parent_is_named_for_its_place),
		TREE_TEST(the_kernels_multiplexer_does_not_hide_its_parent),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
