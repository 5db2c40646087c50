/* monitor. */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/feed.h"
#include "base/fields.h"
#include "verbs/verbs.h"
#include "views/views.h"

struct monitor {
	struct screen screen;
	bool json;
	int write_error;
};

static void print_event(json_t *event, void *context)
{
	struct monitor *monitor = context;

	if (monitor->json) {
		json_dumpf(event, stdout, JSON_OUTPUT_FLAGS | JSON_COMPACT);
		putchar('\n');
	} else {
		view_event(&monitor->screen, event);
	}
	if (fflush(stdout) != 0 || ferror(stdout))
		monitor->write_error = errno;
}

/* Every line is flushed, so there is nothing to finish. */
static void leave(int signal_number)
{
	_exit(EXIT_DONE);
}

static int run_monitor(const struct command *command)
{
	struct monitor monitor = { .screen = screen_open(stdout), .json = command->json };
	struct feed feed = { .command = command, .on_event = print_event, .context = &monitor };
	/* Asking for no events still tells when the reader has gone, without waiting for the next line. */
	struct pollfd output = { .fd = STDOUT_FILENO };
	char owner[sizeof(feed.owner)];
	int r = feed_open(&feed);

	if (r)
		return r;
	signal(SIGINT, leave);
	signal(SIGTERM, leave);
	command_note("Listening for events.");
	while (!output.revents && !monitor.write_error) {
		memcpy(owner, feed.owner, sizeof(owner));
		feed_wait(&feed, &output, -1);
		if (strcmp(owner, feed.owner) != 0)
			command_note("%s", *feed.owner ? "smbchargerd is back."
						       : "smbchargerd went away; waiting for it.");
	}
	clearerr(stdout);
	if (!monitor.write_error || monitor.write_error == EPIPE)
		return EXIT_DONE;
	command_note("chargectl: Cannot write the output: %s.", strerror(monitor.write_error));
	return EXIT_FAILED;
}

const struct verb verb_monitor = {
	.name = "monitor",
	.summary = "Print events as they happen",
	.details = "Each event is one flushed line; with --json, one object. It carries on when the daemon "
		   "restarts, and says so on stderr.",
	.run = run_monitor,
};
