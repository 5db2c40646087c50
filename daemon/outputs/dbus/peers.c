/* Follows whether logind or systemd is on the bus, or would be started by a call. */
#include <string.h>

#include "base/clock.h"
#include "outputs/dbus/server.h"

#define BUS_DRIVER "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"
#define LOGIND_NAME "org.freedesktop.login1"
#define SYSTEMD_NAME "org.freedesktop.systemd1"
#define OWNER_CHANGES(name)                                                                     \
	"type='signal',sender='org.freedesktop.DBus',interface='org.freedesktop.DBus',member='" \
	"NameOwnerChanged',arg0='" name "'"

#define ANSWER_PATIENCE_US (5 * USEC_PER_SEC)

static int take_news(struct dbus_server *server)
{
	output_wake_at(server->host, 0);
	return 0;
}

static bool says_yes(sd_bus_message *answer)
{
	int yes = false;

	return !sd_bus_message_get_error(answer) && sd_bus_message_read(answer, "b", &yes) > 0 && yes;
}

static int on_logind_owner(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_server *server = userdata;

	server->peers.has_logind = says_yes(answer);
	return take_news(server);
}

static int on_systemd_owner(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_server *server = userdata;

	server->peers.has_systemd = says_yes(answer);
	return take_news(server);
}

static int on_activatable_names(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct dbus_server *server = userdata;
	const char *name;

	server->peers.activatable = false;
	if (!sd_bus_message_get_error(answer) && sd_bus_message_enter_container(answer, 'a', "s") > 0)
		while (sd_bus_message_read(answer, "s", &name) > 0)
			server->peers.activatable |=
				strcmp(name, LOGIND_NAME) == 0 || strcmp(name, SYSTEMD_NAME) == 0;
	/* This is the last of the three answers. */
	server->peers.trusted_until_us = 0;
	return take_news(server);
}

static int ask_bus(struct dbus_server *server)
{
	int r = sd_bus_call_method_async(server->host->bus, NULL, BUS_DRIVER, "NameHasOwner", on_logind_owner,
					 server, "s", LOGIND_NAME);

	if (r < 0)
		return r;
	r = sd_bus_call_method_async(server->host->bus, NULL, BUS_DRIVER, "NameHasOwner", on_systemd_owner,
				     server, "s", SYSTEMD_NAME);
	if (r < 0)
		return r;
	return sd_bus_call_method_async(server->host->bus, NULL, BUS_DRIVER, "ListActivatableNames",
					on_activatable_names, server, "");
}

static int on_change(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	ask_bus(userdata);
	return 0;
}

int peers_watch(struct dbus_server *server)
{
	static const char *const matches[] = {
		OWNER_CHANGES(LOGIND_NAME),
		OWNER_CHANGES(SYSTEMD_NAME),
		"type='signal',sender='org.freedesktop.DBus',member='ActivatableServicesChanged'",
	};

	server->peers = (struct peers){ .trusted_until_us = clock_now_us() + ANSWER_PATIENCE_US };
	for (size_t i = 0; i < ARRAY_SIZE(matches); i++) {
		int r = sd_bus_add_match_async(server->host->bus, NULL, matches[i], on_change, NULL, server);

		if (r < 0)
			return r;
	}
	return ask_bus(server);
}

bool peers_can_power_off(const struct dbus_server *server)
{
	const struct peers *peers = &server->peers;

	/* Before the first try, nothing speaks against it. */
	if (!server->connect_us)
		return true;
	if (server->complained)
		return false;
	return peers->has_logind || peers->has_systemd || peers->activatable ||
	       clock_now_us() < peers->trusted_until_us;
}
