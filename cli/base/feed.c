#include "base/feed.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#define BROKER_NAME "org.freedesktop.DBus"
#define BROKER_PATH "/org/freedesktop/DBus"
#define OWNER_MATCH                                                                                     \
	"type='signal',sender='" BROKER_NAME "',interface='" BROKER_NAME "',member='NameOwnerChanged'," \
	"arg0='" MANAGER_NAME "'"
#define RECONNECT_MS 250

int64_t monotonic_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * USEC_PER_SEC + now.tv_nsec / 1000;
}

/* The broker checks a match's sender only for broadcasts; anyone can address a signal to us. */
static bool sent_by(sd_bus_message *message, const char *name)
{
	const char *sender = sd_bus_message_get_sender(message);

	return sender && strcmp(sender, name) == 0;
}

static int on_owner_changed(sd_bus_message *message, void *context, sd_bus_error *error)
{
	struct feed *feed = context;
	const char *owner;

	if (sent_by(message, BROKER_NAME) && sd_bus_message_read(message, "sss", NULL, NULL, &owner) > 0)
		snprintf(feed->owner, sizeof(feed->owner), "%s", owner);
	return 0;
}

static int on_event(sd_bus_message *message, void *context, sd_bus_error *error)
{
	CLEANUP(json_decrefp) json_t *event = NULL;
	struct feed *feed = context;
	const char *text;

	if (sent_by(message, feed->owner) && sd_bus_message_read(message, "sss", NULL, NULL, &text) > 0)
		event = json_loads(text, 0, NULL);
	if (json_is_object(event))
		feed->on_event(event, feed->context);
	return 0;
}

static void disconnect(struct feed *feed)
{
	client_disconnect(feed->command->client);
	feed->subscribed = false;
	feed->owner[0] = '\0';
}

static int subscribe(struct feed *feed)
{
	CLEANUP(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
	sd_bus *bus = feed->command->client->bus;
	const char *owner;
	int r = sd_bus_add_match(bus, NULL, OWNER_MATCH, on_owner_changed, feed);

	if (r >= 0)
		r = sd_bus_match_signal(bus, NULL, MANAGER_NAME, MANAGER_PATH, MANAGER_NAME, "Event",
					on_event, feed);
	if (r < 0) {
		disconnect(feed);
		return r;
	}
	feed->subscribed = true;
	if (sd_bus_call_method(bus, BROKER_NAME, BROKER_PATH, BROKER_NAME, "GetNameOwner", NULL, &reply, "s",
			       MANAGER_NAME) >= 0 &&
	    sd_bus_message_read(reply, "s", &owner) > 0)
		snprintf(feed->owner, sizeof(feed->owner), "%s", owner);
	return 0;
}

int feed_open(struct feed *feed)
{
	int status = client_connect(feed->command);
	int r = status ? 0 : subscribe(feed);

	if (r < 0)
		return command_fail(feed->command, "NoDaemon", "Cannot listen on the system bus: %s.",
				    strerror(-r));
	/* With no owner, this words the failure as every other verb does. */
	if (!status && !*feed->owner)
		status = client_call(feed->command, NULL, "GetStatus", "");
	return status;
}

/* Returns whether anything was waiting. */
static bool dispatch(struct feed *feed)
{
	bool any = false;
	int r;

	if (!feed->subscribed)
		return false;
	while ((r = sd_bus_process(feed->command->client->bus, NULL)) > 0)
		any = true;
	if (r < 0)
		disconnect(feed);
	return any || r < 0;
}

void feed_wait(struct feed *feed, struct pollfd *other, int timeout_ms)
{
	struct pollfd fds[2] = { { .fd = -1 }, other ? *other : (struct pollfd){ .fd = -1 } };

	feed->command->client->quiet = true;
	if (!feed->subscribed && client_connect(feed->command) == EXIT_DONE && subscribe(feed) == 0)
		timeout_ms = 0;
	if (dispatch(feed))
		timeout_ms = 0;
	if (feed->subscribed)
		fds[0] = (struct pollfd){ .fd = sd_bus_get_fd(feed->command->client->bus),
					  .events = (short)sd_bus_get_events(feed->command->client->bus) };
	else if (timeout_ms < 0 || timeout_ms > RECONNECT_MS)
		timeout_ms = RECONNECT_MS;
	poll(fds, ARRAY_SIZE(fds), timeout_ms);
	dispatch(feed);
	if (other)
		other->revents = fds[1].revents;
}
