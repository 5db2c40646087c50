/* Stands in for upowerd, on the connection of the D-Bus output, so that desktops and browsers see the packs.
 */
#include "outputs/output.h"
#include "outputs/upower/objects.h"

#define BROKER "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"
#define NAME_IN_QUEUE 2

struct upower {
	struct output_host *host;
	unsigned connection; /* on which the name was asked for; 0 while it is not */
	uint64_t reload;     /* the last before that */
	sd_bus_slot *request, *acquired;
	struct upower_objects objects;
	char problem[MESSAGE_SIZE];
};

static void note_problem(struct upower *upower, const char *why)
{
	SET_TEXT(upower->problem, "The desktop cannot be shown the battery: %s", why);
	output_wake_at(upower->host, 0);
}

static int on_name_acquired(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
	const char *sender = sd_bus_message_get_sender(message), *name;
	struct upower *upower = userdata;

	/* The bus checks a match's sender only for broadcasts; anyone can address a signal to us. */
	if (!sender || strcmp(sender, "org.freedesktop.DBus") != 0 ||
	    sd_bus_message_read(message, "s", &name) <= 0 || strcmp(name, UPOWER_NAME) != 0)
		return 0;
	upower->problem[0] = '\0';
	output_wake_at(upower->host, 0);
	upower_objects_announce(&upower->objects);
	return 0;
}

static int on_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	const sd_bus_error *error = sd_bus_message_get_error(answer);
	uint32_t result;

	/* A bus that is slow may still give us the name, and one that has gone is connected to again. */
	if (error && sd_bus_error_has_names(error, SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_TIMEOUT))
		return 0;
	if (error)
		note_problem(userdata, error->message ? error->message : error->name);
	else if (sd_bus_message_read(answer, "u", &result) > 0 && result == NAME_IN_QUEUE)
		note_problem(userdata, "another program holds " UPOWER_NAME " and does not give way");
	return 0;
}

static int serve(struct upower *upower, sd_bus *bus, const struct view *view)
{
	int r = upower_objects_serve(&upower->objects, bus, view);

	if (r < 0)
		return r;
	r = sd_bus_match_signal_async(bus, &upower->acquired, BROKER, "NameAcquired", on_name_acquired, NULL,
				      upower);
	if (r < 0)
		return r;
	/* upowerd gives way and exits. Behind a program that does not, we wait in line. */
	return sd_bus_request_name_async(bus, &upower->request, UPOWER_NAME,
					 SD_BUS_NAME_REPLACE_EXISTING | SD_BUS_NAME_QUEUE, on_answer, upower);
}

static int ignore_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused)
{
	return 0;
}

static void stop(void *self)
{
	struct upower *upower = self;
	struct output_host *host = upower->host;

	upower_objects_done(&upower->objects);
	if (host->bus && upower->connection == host->bus_connections)
		sd_bus_release_name_async(host->bus, NULL, UPOWER_NAME, ignore_answer, NULL);
	sd_bus_slot_unref(upower->request);
	sd_bus_slot_unref(upower->acquired);
	*upower = (struct upower){ .host = host };
}

static void start(void *self, struct output_host *host)
{
	((struct upower *)self)->host = host;
}

static void reconfigure(void *self, enum reload_stage stage)
{
	upower_objects_drop_packs(&((struct upower *)self)->objects);
}

static void prepare(void *self)
{
	struct upower *upower = self;

	if (upower->problem[0])
		ALERT(upower->host->policy, ("upower-failed"), "%s", upower->problem);
}

static void publish(void *self, const struct view *view)
{
	struct upower *upower = self;
	const struct output_host *host = upower->host;
	bool wanted = view->config->upower.enabled && host->bus;
	bool try_again = upower->problem[0] && upower->reload != host->last_reload.number;
	int r;

	if (upower->connection && (!wanted || try_again || upower->connection != host->bus_connections))
		stop(upower);
	upower->reload = host->last_reload.number;
	if (upower->objects.bus)
		upower_objects_update(&upower->objects, view);
	if (!wanted || upower->connection)
		return;
	upower->connection = host->bus_connections;
	r = serve(upower, host->bus, view);
	if (r < 0)
		note_problem(upower, strerror(-r));
}

const struct output upower_output = { .size = sizeof(struct upower),
				      .start = start,
				      .reconfigure = reconfigure,
				      .prepare = prepare,
				      .publish = publish,
				      .stop = stop };
