#include "outputs/systemd/targets.h"

#include "base/log.h"
#include "service/manager.h"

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

void targets_step(struct manager *manager)
{
	struct targets *targets = &manager->targets;
	const struct policy *policy = &manager->engine.policy;
	bool on_battery = policy->source.last_power == POWER_BATTERY;
	bool untold = targets->connection != manager->dbus.connections;

	if (!manager->dbus.bus || policy->source.last_power == POWER_UNKNOWN)
		return;
	if (untold || on_battery != targets->on_battery)
		set_target(manager->dbus.bus, "smbcharger-on-battery.target", on_battery);
	if (untold || policy->shutdown.low != targets->battery_low)
		set_target(manager->dbus.bus, "smbcharger-battery-low.target", policy->shutdown.low);
	*targets = (struct targets){ manager->dbus.connections, on_battery, policy->shutdown.low };
}
