/* The least that a daemon on sd-bus can cost. It owns a name, answers one method and wakes twice a second. */
#include <stdio.h>
#include <string.h>

#include <systemd/sd-bus.h>
#include <systemd/sd-event.h>

#define NAME "org.smbcharger.Floor"
#define PERIOD_US 500000
#define ACCURACY_US 1000

static int on_timer(sd_event_source *source, uint64_t usec, void *userdata)
{
	sd_event_source_set_time(source, usec + PERIOD_US);
	return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

static int on_call(sd_bus_message *call, void *userdata, sd_bus_error *error)
{
	return sd_bus_reply_method_return(call, "s", "{}");
}

static int serve(sd_bus *bus)
{
	sd_event *event = NULL;
	int r = sd_event_default(&event);

	if (r >= 0)
		r = sd_bus_attach_event(bus, event, SD_EVENT_PRIORITY_NORMAL);
	if (r >= 0)
		r = sd_bus_add_object(bus, NULL, "/", on_call, NULL);
	if (r >= 0)
		r = sd_bus_request_name(bus, NAME, 0);
	if (r >= 0)
		r = sd_event_add_time_relative(event, NULL, CLOCK_BOOTTIME, 0, ACCURACY_US, on_timer, NULL);
	return r < 0 ? r : sd_event_loop(event);
}

/* With any argument it is the client instead. */
int main(int argc, char **argv)
{
	sd_bus *bus = NULL;
	int r = sd_bus_open_system(&bus);

	if (r >= 0)
		r = argc > 1 ? sd_bus_call_method(bus, NAME, "/", NAME, "Get", NULL, NULL, "") : serve(bus);
	if (r < 0)
		fprintf(stderr, "floor: %s\n", strerror(-r));
	return r < 0;
}
