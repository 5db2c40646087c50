/* Clients that each ask for the status again as soon as they have it. A line on stdin prints the count. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <systemd/sd-bus.h>
#include <systemd/sd-event.h>

#define NAME "org.smbcharger.Manager1"
#define PATH "/org/smbcharger/Manager1"

static unsigned long answers;

static int ask(sd_bus_message *answer, void *bus, sd_bus_error *error)
{
	answers += answer && !sd_bus_message_get_error(answer);
	return sd_bus_call_method_async(bus, NULL, NAME, PATH, NAME, "GetStatus", ask, bus, "");
}

static int add_client(sd_event *event)
{
	sd_bus *bus = NULL;
	int r = sd_bus_open_system(&bus);

	if (r >= 0)
		r = sd_bus_attach_event(bus, event, SD_EVENT_PRIORITY_NORMAL);
	return r < 0 ? r : ask(NULL, bus, NULL);
}

static int on_input(sd_event_source *source, int fd, uint32_t events, void *event)
{
	char line[16];

	if (read(fd, line, sizeof(line)) <= 0)
		return sd_event_exit(event, 0);
	return dprintf(STDOUT_FILENO, "%lu\n", answers);
}

int main(int argc, char **argv)
{
	sd_event *event = NULL;
	int r = sd_event_default(&event);

	for (long left = argc > 1 ? strtol(argv[1], NULL, 10) : 1; left > 0 && r >= 0; left--)
		r = add_client(event);
	if (r >= 0)
		r = sd_event_add_io(event, NULL, STDIN_FILENO, EPOLLIN, on_input, event);
	if (r >= 0)
		r = sd_event_loop(event);
	if (r < 0)
		fprintf(stderr, "crowd: %s\n", strerror(-r));
	return r < 0;
}
