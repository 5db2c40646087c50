/* Changes need root, the daemon's own user, or polkit's consent. */
#include <errno.h>
#include <unistd.h>

#include "outputs/dbus/server.h"

#define POLKIT_ACTION "org.smbcharger.manage"
#define POLKIT_ALLOW_INTERACTION 1

/* Long enough to type a password. */
#define POLKIT_TIMEOUT_US (2 * USEC_PER_MINUTE)

static void refuse(struct call *call)
{
	call_refuse(call, -EACCES,
		    "Not authorized: a change needs root, or polkit's consent to " POLKIT_ACTION
		    "; try sudo");
}

static void grant(struct call *call)
{
	call->wait = WAIT_NOTHING;
	output_queue(call->server->host, &call->command);
}

static int on_verdict(sd_bus_message *verdict, void *userdata, sd_bus_error *unused)
{
	int authorized = false;

	/* Without polkit the answer is an error, and so a no. */
	if (!sd_bus_message_get_error(verdict) && sd_bus_message_enter_container(verdict, 'r', "bba{ss}") > 0)
		sd_bus_message_read(verdict, "b", &authorized);

	if (authorized)
		grant(userdata);
	else
		refuse(userdata);
	return 0;
}

static int ask_polkit(struct call *call)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *question = NULL;
	sd_bus *bus = call->server->host->bus;
	uint32_t flags = sd_bus_message_get_allow_interactive_authorization(call->message) > 0
				 ? POLKIT_ALLOW_INTERACTION
				 : 0;
	int r = sd_bus_message_new_method_call(bus, &question, "org.freedesktop.PolicyKit1",
					       "/org/freedesktop/PolicyKit1/Authority",
					       "org.freedesktop.PolicyKit1.Authority", "CheckAuthorization");

	if (r < 0)
		return r;
	r = sd_bus_message_append(question, "(sa{sv})sa{ss}us", "system-bus-name", 1, "name", "s",
				  sd_bus_message_get_sender(call->message), POLKIT_ACTION, 0, flags, "");
	if (r < 0)
		return r;
	return sd_bus_call_async(bus, &call->question, question, on_verdict, call, POLKIT_TIMEOUT_US);
}

static int on_user(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	struct call *call = userdata;
	uint32_t user;
	bool told = !sd_bus_message_get_error(answer) && sd_bus_message_read(answer, "u", &user) > 0;

	call->question = sd_bus_slot_unref(call->question);
	if (told && (user == 0 || user == geteuid()))
		grant(call);
	else if (calls_count(call->server, WAIT_CONSENT, WAIT_CONSENT) >= MAX_WAITING_CALLS)
		call_refuse(call, -EBUSY, "Too many requests are waiting for polkit; try again, or use sudo");
	else if (ask_polkit(call) < 0)
		refuse(call);
	else
		call->wait = WAIT_CONSENT;
	return 0;
}

/* sd_bus_query_sender_creds() would hold the loop up until the bus has answered. */
void consent_require(struct call *call)
{
	call->wait = WAIT_USER;
	if (sd_bus_call_method_async(call->server->host->bus, &call->question, "org.freedesktop.DBus",
				     "/org/freedesktop/DBus", "org.freedesktop.DBus", "GetConnectionUnixUser",
				     on_user, call, "s", sd_bus_message_get_sender(call->message)) < 0)
		refuse(call);
}
