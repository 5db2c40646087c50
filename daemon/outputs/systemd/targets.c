/* Starts and stops the systemd targets to which users attach their own services. */
#include <systemd/sd-bus.h>

#include "base/log.h"
#include "outputs/output.h"

struct targets {
	const struct output_host *host;
	unsigned connection; /* the D-Bus connection over which systemd was last told */
	bool on_battery;
	bool battery_low;
};

static int on_start_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	const sd_bus_error *error = sd_bus_message_get_error(answer);

	/* Without systemd there are no targets to miss. */
	if (error &&
	    !sd_bus_error_has_names(error, SD_BUS_ERROR_SERVICE_UNKNOWN, SD_BUS_ERROR_NAME_HAS_NO_OWNER))
		log_warning("Cannot start %s: %s", (const char *)userdata,
			    error->message ? error->message : error->name);
	return 0;
}

static void set_target(sd_bus *bus, const char *name, bool active)
{
	/* Stopping fails for a target that was never loaded, which is as good as stopped. */
	sd_bus_call_method_async(bus, NULL, SYSTEMD, active ? "StartUnit" : "StopUnit",
				 active ? on_start_answer : NULL, (void *)name, "ss", name, "replace");
}

static void start(void *self, struct output_host *host)
{
	*(struct targets *)self = (struct targets){ .host = host };
}

static void publish(void *self, const struct view *view)
{
	struct targets *targets = self;
	const struct output_host *host = targets->host;
	bool untold = targets->connection != host->bus_connections;

	if (!host->bus || !view->power_was_known)
		return;
	if (untold || view->on_battery != targets->on_battery)
		set_target(host->bus, "smbcharger-on-battery.target", view->on_battery);
	if (untold || view->low != targets->battery_low)
		set_target(host->bus, "smbcharger-battery-low.target", view->low);
	*targets = (struct targets){ host, host->bus_connections, view->on_battery, view->low };
}

const struct output targets_output = { .size = sizeof(struct targets), .start = start, .publish = publish };
