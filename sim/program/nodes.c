/* Keeps umockdev's /dev and /sys in step with the world's adapters. */
#include "session.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <umockdev.h>
#include <unistd.h>

#define NUMBERS 1024
#define I2C_MAJOR 89

struct node {
	bool has_handler; /* a handler stays for good, to answer the files left open by an unplug */
	unsigned plug_id; /* 0: no such node */
	char *device;     /* as in struct sim_adapter_info */
	char *parent;
};

struct nodes {
	struct session *session;
	UMockdevTestbed *testbed;
	char *folder;
	struct ports *ports;
	struct node by_number[NUMBERS];
};

/* umockdev calls it critical when a client dies in the middle of a call, which is routine here. */
static void log_unless_routine(const char *domain, GLogLevelFlags level, const char *message, void *userdata)
{
	if (!strstr(message, "Destroying IoctlClient with open stream"))
		g_log_default_handler(domain, level, message, userdata);
}

struct nodes *nodes_new(struct session *session)
{
	struct nodes *nodes = g_new0(struct nodes, 1);

	g_log_set_default_handler(log_unless_routine, NULL);
	nodes->session = session;
	nodes->testbed = umockdev_testbed_new();
	nodes->folder = umockdev_testbed_get_root_dir(nodes->testbed);
	nodes->ports = ports_new(session);
	return nodes;
}

void nodes_free(struct nodes *nodes)
{
	for (int number = 0; number < NUMBERS; number++) {
		g_free(nodes->by_number[number].device);
		g_free(nodes->by_number[number].parent);
	}
	ports_free(nodes->ports);
	g_object_unref(nodes->testbed);
	g_free(nodes->folder);
	g_free(nodes);
}

const char *nodes_folder(const struct nodes *nodes)
{
	return nodes->folder;
}

static bool attach_handler(struct nodes *nodes, int number, const char *device, GError **error)
{
	UMockdevIoctlBase *handler;

	if (nodes->by_number[number].has_handler)
		return true;
	handler = calls_handler_new(nodes->session, number);
	nodes->by_number[number].has_handler =
		umockdev_testbed_attach_ioctl(nodes->testbed, device, handler, error);
	g_object_unref(handler);
	return nodes->by_number[number].has_handler;
}

/*
 * The node is a link to a new pseudo-terminal: a character device with locks and a mode of its own. umockdev
 * would make one too, but only once for each name. The other end stays open for good, since closing it would
 * hang up a client whose controlling terminal the node has become.
 */
static bool make_device_file(const char *path)
{
	int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
	char name[64];

	if (terminal < 0)
		return false;
	g_unlink(path);
	if (unlockpt(terminal) == 0 && ptsname_r(terminal, name, sizeof(name)) == 0 &&
	    symlink(name, path) == 0)
		return true;
	close(terminal);
	return false;
}

static bool add_node(struct nodes *nodes, const struct sim_adapter_info *adapter)
{
	int number = adapter->number;
	g_autofree char *device = g_strdup_printf("/dev/i2c-%d", number);
	g_autofree char *stand_in = g_strconcat(nodes->folder, device, NULL);
	g_autofree char *description = g_strdup_printf("P: /devices/%s/i2c-dev/i2c-%d\n"
						       "E: SUBSYSTEM=i2c-dev\n"
						       "E: DEVNAME=%s\n"
						       "A: dev=%d:%d\n",
						       adapter->device, number, device, I2C_MAJOR, number);
	g_autoptr(GError) error = NULL;

	if (!attach_handler(nodes, number, device, &error) || !make_device_file(stand_in) ||
	    !umockdev_testbed_add_from_string(nodes->testbed, description, &error)) {
		complain("cannot make %s: %s", device, error ? error->message : g_strerror(errno));
		return false;
	}
	nodes->by_number[number].plug_id = adapter->plug_id;
	nodes->by_number[number].device = g_strdup(adapter->device);
	nodes->by_number[number].parent = g_strdup(adapter->parent);
	return true;
}

/* Where /sys/bus lists a parent such as "usb/1-2". */
static char *listing_of(const struct nodes *nodes, const char *parent)
{
	int length = (int)strcspn(parent, "/");

	return g_strdup_printf("%s/sys/bus/%.*s/devices%s", nodes->folder, length, parent, parent + length);
}

static bool make_link(const char *path, const char *target)
{
	g_autofree char *folder = g_path_get_dirname(path);

	return g_file_test(path, G_FILE_TEST_IS_SYMLINK) ||
	       (g_mkdir_with_parents(folder, 0755) == 0 && symlink(target, path) == 0);
}

static bool describe_parent(const struct nodes *nodes, const char *parent)
{
	g_autofree char *listed = listing_of(nodes, parent);
	g_autofree char *folder = g_strconcat("../../../devices/", parent, NULL);
	g_autofree char *link = g_build_filename(nodes->folder, "sys/devices", parent, "subsystem", NULL);
	g_autofree char *bus = g_strdup_printf("../../../bus/%.*s", (int)strcspn(parent, "/"), parent);

	return make_link(listed, folder) && make_link(link, bus);
}

static void remove_node(struct nodes *nodes, int number)
{
	struct node *node = &nodes->by_number[number];
	g_autofree char *path = g_strdup_printf("/sys/devices/%s/i2c-dev/i2c-%d", node->device, number);
	g_autofree char *listed = g_strdup_printf("%s/sys/bus/i2c/devices/i2c-%d", nodes->folder, number);
	g_autofree char *device = g_strdup_printf("%s/dev/i2c-%d", nodes->folder, number);
	g_autofree char *parent = listing_of(nodes, node->parent);

	g_unlink(listed);
	g_unlink(parent);
	umockdev_testbed_remove_device(nodes->testbed, path);
	g_unlink(device);
	node->plug_id = 0;
	g_clear_pointer(&node->device, g_free);
	g_clear_pointer(&node->parent, g_free);
}

static bool write_name(const char *folder, const char *name)
{
	g_autofree char *path = g_build_filename(folder, "name", NULL);
	g_autofree char *line = g_strconcat(name, "\n", NULL);
	g_autofree char *before = NULL;

	if (g_file_get_contents(path, &before, NULL, NULL) && g_str_equal(before, line))
		return true;
	return g_file_set_contents_full(path, line, -1,
					G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_ONLY_EXISTING,
					0644, NULL);
}

/* The name appears under /sys/class/i2c-dev and under /sys/bus/i2c/devices. */
static bool describe_node(const struct nodes *nodes, const struct sim_adapter_info *adapter)
{
	g_autofree char *name = g_strdup_printf("i2c-%d", adapter->number);
	g_autofree char *device = g_build_filename(nodes->folder, "dev", name, NULL);
	g_autofree char *folder = g_build_filename(nodes->folder, "sys/devices", adapter->device, NULL);
	g_autofree char *child = g_build_filename(folder, "i2c-dev", name, NULL);
	g_autofree char *listed = g_build_filename(nodes->folder, "sys/bus/i2c/devices", name, NULL);
	g_autofree char *target = g_build_filename("../../../devices", adapter->device, NULL);

	return make_link(listed, target) && describe_parent(nodes, adapter->parent) &&
	       write_name(folder, adapter->name) && write_name(child, adapter->name) &&
	       chmod(device, adapter->denied ? 0 : 0600) == 0;
}

/* umockdev lets a path through to the real /dev when it has no node of that name. An empty file stops that.
 */
static bool hide_real_buses(const struct nodes *nodes)
{
	bool hidden = true;
	glob_t real;

	if (glob("/dev/i2c-*", 0, NULL, &real) != 0)
		return hidden;
	for (size_t i = 0; i < real.gl_pathc && hidden; i++) {
		g_autofree char *path = g_strconcat(nodes->folder, real.gl_pathv[i], NULL);

		hidden = g_file_test(path, G_FILE_TEST_EXISTS) || g_file_set_contents(path, "", 0, NULL);
	}
	globfree(&real);
	return hidden;
}

/* umockdev drops a folder with its last device; the kernel keeps it. */
static bool keep_folder(const struct nodes *nodes, const char *name)
{
	g_autofree char *path = g_build_filename(nodes->folder, name, NULL);

	return g_mkdir_with_parents(path, 0755) == 0;
}

bool nodes_update(struct nodes *nodes)
{
	const struct sim_world *world = nodes->session->world;
	bool stays[NUMBERS] = { false };
	struct sim_adapter_info adapter;
	bool updated;

	for (size_t i = 0; sim_adapter_at(world, i, &adapter); i++)
		stays[adapter.number] = nodes->by_number[adapter.number].plug_id == adapter.plug_id &&
					g_str_equal(nodes->by_number[adapter.number].device, adapter.device);
	for (int number = 0; number < NUMBERS; number++)
		if (nodes->by_number[number].plug_id && !stays[number])
			remove_node(nodes, number);
	updated = keep_folder(nodes, "dev") && keep_folder(nodes, "sys/class/i2c-dev");
	for (size_t i = 0; sim_adapter_at(world, i, &adapter); i++)
		updated &= (nodes->by_number[adapter.number].plug_id || add_node(nodes, &adapter)) &&
			   describe_node(nodes, &adapter);
	updated &= ports_update(nodes->ports, nodes->folder);
	updated &= chips_update(nodes->session->chips);
	return hide_real_buses(nodes) && updated;
}
