#include "outputs/dbus/peers.h"

#include <string.h>

#include "base/clock.h"
#include "service/manager.h"

#define BUS_DRIVER "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"
#define LOGIND_NAME "org.freedesktop.login1"
#define SYSTEMD_NAME "org.freedesktop.systemd1"
#define OWNER_CHANGES(name)                                                                     \
	"type='signal',sender='org.freedesktop.DBus',interface='org.freedesktop.DBus',member='" \
	"NameOwnerChanged',arg0='" name "'"

#define ANSWER_PATIENCE_US (5 * USEC_PER_SEC)

static int take_news(struct dbus_service *service)
{
	manager_wake_at(service->manager, clock_now_us());
	return 0;
}

static bool says_yes(sd_bus_message *answer)
{
	int yes = false;

	return !sd_bus_message_get_error(answer) && sd_bus_message_read(answer, "b", &yes) > 0 && yes;
}

static int on_logind_owner(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_service *service = userdata;

	service->peers.has_logind = says_yes(answer);
	return take_news(service);
}

static int on_systemd_owner(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_service *service = userdata;

	service->peers.has_systemd = says_yes(answer);
	return take_news(service);
}

static int on_activatable_names(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_service *service = userdata;
	const char *name;

	service->peers.activatable = false;
	if (!sd_bus_message_get_error(answer) && sd_bus_message_enter_container(answer, 'a', "s") > 0)
		while (sd_bus_message_read(answer, "s", &name) > 0)
			service->peers.activatable |=
				strcmp(name, LOGIND_NAME) == 0 || strcmp(name, SYSTEMD_NAME) == 0;
	/* This is the last of the three answers. */
	service->peers.trusted_until_us = 0;
	return take_news(service);
}

static int ask_bus(struct dbus_service *service)
{
	int r = sd_bus_call_method_async(service->bus, NULL, BUS_DRIVER, "NameHasOwner", on_logind_owner,
					 service, "s", LOGIND_NAME);

	if (r < 0)
		return r;
	r = sd_bus_call_method_async(service->bus, NULL, BUS_DRIVER, "NameHasOwner", on_systemd_owner,
				     service, "s", SYSTEMD_NAME);
	if (r < 0)
		return r;
	return sd_bus_call_method_async(service->bus, NULL, BUS_DRIVER, "ListActivatableNames",
					on_activatable_names, service, "");
}

static int on_change(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	ask_bus(userdata);
	return 0;
}

int peers_watch(struct dbus_service *service)
{
	static const char *const matches[] = {
		OWNER_CHANGES(LOGIND_NAME),
		OWNER_CHANGES(SYSTEMD_NAME),
		"type='signal',sender='org.freedesktop.DBus',member='ActivatableServicesChanged'",
	};

	service->peers = (struct peers){ .trusted_until_us = clock_now_us() + ANSWER_PATIENCE_US };
	for (size_t i = 0; i < ARRAY_SIZE(matches); i++) {
		int r = sd_bus_add_match_async(service->bus, NULL, matches[i], on_change, NULL, service);

		if (r < 0)
			return r;
	}
	return ask_bus(service);
}

bool peers_can_power_off(const struct dbus_service *service)
{
	const struct peers *peers = &service->peers;

	/* Before the first try, nothing speaks against it. */
	if (!service->connect_us)
		return true;
	if (service->complained)
		return false;
	return peers->has_logind || peers->has_systemd || peers->activatable ||
	       clock_now_us() < peers->trusted_until_us;
}
