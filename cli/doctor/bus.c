/* The way to a charger, as /dev, /sys and the daemon's counters show it. */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/fields.h"
#include "doctor/doctor.h"
#include "util/adapter-match.h"
#include "util/macros.h"
#include "util/text.h"

#define I2C_MAJOR 89
#define MIN_RETRIES 5
#define MAX_RETRY_PERCENT 1.0

/* The service runs as root, but without root's power over file modes. A daemon run by hand has our user. */
static bool daemon_may_open(const struct stat *node)
{
	mode_t needed = node->st_uid == 0 || node->st_uid == geteuid() ? 0600
			: node->st_gid == 0                            ? 0060
								       : 0006;

	return (node->st_mode & needed) == needed;
}

static bool find_drivers(struct doctor *doctor, const char *name, long number)
{
	bool found = false;

	FOREACH_ITEM(item, field_find_named(doctor->config, "chargers", name), "addresses") {
		unsigned address = (unsigned)json_integer_value(item);
		char link[PATH_MAX], target[PATH_MAX] = "", remedy[PATH_MAX];
		const char *driver;

		snprintf(link, sizeof(link), "/sys/bus/i2c/devices/%ld-%04x/driver", number, address);
		if (readlink(link, target, sizeof(target) - 1) < 0)
			continue;
		driver = text_file_name(target);
		snprintf(remedy, sizeof(remedy),
			 "Run `echo %ld-%04x >/sys/bus/i2c/drivers/%s/unbind`, and blacklist its module.",
			 number, address, driver);
		FIND(doctor,
		     ("kernel-driver", VERDICT_CRITICAL, name,
		      strstr(driver, "pca954")
			      ? "Leave out mux, and give the channel's own bus from `i2cdetect -l`."
			      : remedy),
		     "The kernel driver %s holds address 0x%02x on bus %ld.", driver, address, number);
		found = true;
	}
	return found;
}

static bool examine_node(struct doctor *doctor, const char *name, const char *path, bool serial)
{
	const char *dash = strrchr(path, '-');
	struct stat node;

	if (stat(path, &node) < 0) {
		FIND(doctor,
		     ("bus-missing", VERDICT_CRITICAL, name,
		      serial ? "Plug the serial adapter in, or correct the path."
		      : access(ADAPTERS, F_OK) < 0
			      ? "Load the module: `modprobe i2c-dev`."
			      : "Plug the adapter in or load its driver; `i2cdetect -l` lists the buses."),
		     "%s: %s.", path, strerror(errno));
		return true;
	}
	if (!daemon_may_open(&node)) {
		FIND(doctor,
		     ("bus-denied", VERDICT_CRITICAL, name,
		      "Give it to root with mode 0600 or 0660, and mend the udev rule that changed it."),
		     "The daemon has no permission to open %s (mode %04o, owner %u).", path,
		     (unsigned)node.st_mode & 0777, (unsigned)node.st_uid);
		return true;
	}
	if (major(node.st_rdev) == I2C_MAJOR)
		return find_drivers(doctor, name, (long)minor(node.st_rdev));
	return !serial && dash && find_drivers(doctor, name, strtol(dash + 1, NULL, 10));
}

static bool examine_lookup(struct doctor *doctor, const char *name, const char *bus)
{
	CLEANUP(adapter_list_done) struct adapter_list list = { 0 };
	char device[ADAPTER_PATH_SIZE], text[PATH_MAX];
	struct adapter_query query = { .bus = bus };
	struct adapter_choice choice;

	if (adapter_list_read(SYSFS, &list) < 0)
		return false;
	if (adapter_bus_is_device(bus)) {
		adapter_resolve(bus, device);
		query.device = device;
	}
	if (adapter_choose(&list, &query, &choice) == 0) {
		snprintf(text, sizeof(text), "/dev/i2c-%d", choice.adapter->number);
		return examine_node(doctor, name, text, false);
	}
	snprintf(text, sizeof(text), "%c%s.", toupper((unsigned char)choice.remedy[0]), choice.remedy + 1);
	FIND(doctor, ("bus-missing", VERDICT_CRITICAL, name, text), "%c%s.",
	     toupper((unsigned char)choice.problem[0]), choice.problem + 1);
	return true;
}

bool doctor_examine_access(struct doctor *doctor, const json_t *charger)
{
	const char *name = field_text(charger, "name", "?"), *bus = field_text(charger, "bus", NULL);
	const char *serial = field_text(field_find_named(doctor->config, "chargers", name), "serial", NULL);

	if (!bus)
		return serial && examine_node(doctor, name, serial, true);
	if (bus[0] == '/' && !adapter_bus_is_device(bus))
		return examine_node(doctor, name, bus, false);
	return examine_lookup(doctor, name, bus);
}

/* What else drives the charger's bus, in words; NULL for nothing. */
static const char *second_master(const json_t *charger)
{
	if (field_true(charger, "polling") || field_has(charger, "traits", "needs-own-bus"))
		return "the charger polls its pack";
	if (field_has(charger, "abilities", "follow-broadcasts"))
		return "the gauge broadcasts";
	return NULL;
}

static void examine_masters(struct doctor *doctor, const json_t *charger)
{
	bool has_relay_mode = !field_has(charger, "traits", "needs-own-bus");

	if (second_master(charger))
		FIND(doctor,
		     ("adapter-single-master", VERDICT_WARNING, field_text(charger, "name", "?"),
		      has_relay_mode ? "Set mode = \"relay\", or use an adapter that can share a bus."
				     : "Use an adapter that can share a bus."),
		     "The Raspberry Pi's controller cannot share a bus with another master, and %s. "
		     "Collisions can "
		     "garble readings and interrupt the charge.",
		     second_master(charger));
}

static void examine_limits(struct doctor *doctor, const json_t *charger, const json_t *adapter)
{
	const char *name = field_text(charger, "name", "?"), *title = field_text(adapter, "name", "");
	const char *other = "Use an adapter with plain I2C.";

	/* Such a charger has neither PEC nor its packs' names. */
	if (field_has(charger, "traits", "reports-packs"))
		adapter = NULL;

	if (field_false(adapter, "pec") && field_has(charger, "traits", "needs-pec"))
		FIND(doctor, ("adapter-no-pec", VERDICT_WARNING, name, other),
		     "The adapter (%s) cannot do PEC, which this charger needs to take a limit.", title);
	else if (field_false(adapter, "pec"))
		FIND(doctor, ("adapter-no-pec", VERDICT_INFO, name, other),
		     "The adapter (%s) cannot do PEC, so a garbled reading is harder to notice.", title);
	if (field_false(adapter, "block_read"))
		FIND(doctor, ("adapter-no-block-read", VERDICT_INFO, name, other),
		     "The adapter (%s) cannot read blocks, so the packs' names stay unknown.", title);
	if (!strcasestr(title, "bcm2835"))
		return;
	examine_masters(doctor, charger);
	FIND(doctor,
	     ("adapter-clock-stretching", VERDICT_INFO, name,
	      "If readings are wrong, lower the clock to 10 kHz or use i2c-gpio."),
	     "The Raspberry Pi's controller mishandles the clock stretching that packs use.");
}

void doctor_examine_adapter(struct doctor *doctor, const json_t *charger)
{
	const json_t *adapter = field_object(charger, "adapter");
	const char *name = field_text(charger, "name", "?");
	double retries = field_number(charger, "retries"), transfers = field_number(charger, "transfers");

	examine_limits(doctor, charger, adapter);
	if (retries >= MIN_RETRIES && retries * 100 > transfers * MAX_RETRY_PERCENT)
		FIND(doctor,
		     ("bus-errors", VERDICT_WARNING, name,
		      adapter ? "Check the wiring and the pull-up resistors, lower the clock, and look for "
				"another master."
			      : "Check the wiring and the signal levels."),
		     "%.0f of %.0f transfers (%.1f%%) were garbled or had to be repeated since the daemon "
		     "started.",
		     retries, transfers, retries * 100 / transfers);
	else if (adapter && field_true(charger, "online"))
		FIND(doctor, ("bus", VERDICT_OK, name, NULL),
		     "%s answers on %s; %.0f of %.0f transfers were repeated.",
		     field_false(charger, "answering") ? "Only its pack" : "It",
		     field_text(adapter, "path", "?"), retries, transfers);
}
