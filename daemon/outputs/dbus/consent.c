/* Changes need root, the daemon's own user, or polkit's consent. */
#include <errno.h>
#include <unistd.h>

#include "outputs/dbus/parts.h"
#include "outputs/dbus/reply.h"

#define POLKIT_ACTION "org.smbcharger.manage"
#define POLKIT_ALLOW_INTERACTION 1

/* Long enough to type a password. */
#define POLKIT_TIMEOUT_US (2 * USEC_PER_MINUTE)

struct consent {
	struct consent *next;
	struct dbus_service *service;
	sd_bus_message *call;
	sd_bus_slot *question;
	method_handler handler;
};

static int refuse(sd_bus_message *call)
{
	return dbus_reply_error(call, -EACCES,
				"Not authorized: a change needs root, or polkit's consent to " POLKIT_ACTION
				"; try sudo");
}

static void consent_free(struct consent *consent)
{
	struct consent **link = &consent->service->consents;

	while (*link != consent)
		link = &(*link)->next;
	*link = consent->next;
	consent->service->consent_count--;
	sd_bus_slot_unref(consent->question);
	sd_bus_message_unref(consent->call);
	free(consent);
}

void consent_drop_all(struct dbus_service *service)
{
	for (struct consent *consent = service->consents, *next; consent; consent = next) {
		next = consent->next;
		consent_free(consent);
	}
}

static int carry_out(sd_bus_message *call, struct manager *manager, method_handler handler)
{
	/* A command judges by the policy's view and time, which may be seconds old. */
	manager_step(manager);
	return handler(call, manager);
}

static int on_verdict(sd_bus_message *verdict, void *userdata, sd_bus_error *unused)
{
	struct consent *consent = userdata;
	int authorized = false;

	/* Without polkit the answer is an error, and so a no. */
	if (!sd_bus_message_get_error(verdict) && sd_bus_message_enter_container(verdict, 'r', "bba{ss}") > 0)
		sd_bus_message_read(verdict, "b", &authorized);

	if (!authorized)
		refuse(consent->call);
	else if (carry_out(consent->call, consent->service->manager, consent->handler) < 0)
		dbus_reply_error(consent->call, -EIO, "The request could not be read");
	consent_free(consent);
	return 0;
}

static int ask_polkit(struct consent *consent)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *question = NULL;
	sd_bus *bus = consent->service->bus;
	uint32_t flags = sd_bus_message_get_allow_interactive_authorization(consent->call) > 0
				 ? POLKIT_ALLOW_INTERACTION
				 : 0;
	int r = sd_bus_message_new_method_call(bus, &question, "org.freedesktop.PolicyKit1",
					       "/org/freedesktop/PolicyKit1/Authority",
					       "org.freedesktop.PolicyKit1.Authority", "CheckAuthorization");

	if (r >= 0)
		r = sd_bus_message_append(question, "(sa{sv})sa{ss}us", "system-bus-name", 1, "name", "s",
					  sd_bus_message_get_sender(consent->call), POLKIT_ACTION, 0, flags,
					  "");
	if (r >= 0)
		r = sd_bus_call_async(bus, &consent->question, question, on_verdict, consent,
				      POLKIT_TIMEOUT_US);
	return r;
}

static bool is_trusted(sd_bus_message *call)
{
	CLEANUP(sd_bus_creds_unrefp) sd_bus_creds *credentials = NULL;
	uid_t user;

	return sd_bus_query_sender_creds(call, SD_BUS_CREDS_EUID, &credentials) >= 0 &&
	       sd_bus_creds_get_euid(credentials, &user) >= 0 && (user == 0 || user == geteuid());
}

int consent_require(struct dbus_service *service, sd_bus_message *call, method_handler handler)
{
	struct consent *consent;

	if (is_trusted(call))
		return carry_out(call, service->manager, handler);

	consent = service->consent_count < MAX_WAITING_CALLS ? calloc(1, sizeof(*consent)) : NULL;
	if (!consent)
		return dbus_reply_error(call, -EBUSY,
					"Too many requests are waiting for polkit; try again, or use sudo");
	*consent = (struct consent){ service->consents, service, sd_bus_message_ref(call), NULL, handler };
	service->consents = consent;
	service->consent_count++;

	if (ask_polkit(consent) < 0) {
		refuse(call);
		consent_free(consent);
	}
	return 1;
}
