/* monitor. */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/feed.h"
#include "base/fields.h"
#include "monitoring/hooks.h"
#include "verbs/verbs.h"
#include "views/views.h"

#define HOOK_TIMEOUT_MS 60000
#define LONGEST_HOOK_TIMEOUT_MS (USEC_PER_DAY / USEC_PER_MS)
/* What hooks get to finish when we are ended. It is short, since a shutdown on battery waits for it. */
#define HOOKS_FINISH_US (2 * USEC_PER_SEC)

struct monitor {
	struct feed feed;
	struct hooks hooks; /* its folder is NULL without --exec */
	struct screen screen;
	bool json;
	int write_error;
};

static void take_event(json_t *event, void *context)
{
	struct monitor *monitor = context;

	if (monitor->hooks.folder)
		hooks_add_event(&monitor->hooks, event);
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

static void wait_for_events(struct feed *feed, struct pollfd *other, int timeout_ms)
{
	char owner[sizeof(feed->owner)];

	memcpy(owner, feed->owner, sizeof(owner));
	feed_wait(feed, other, timeout_ms);
	if (strcmp(owner, feed->owner) != 0)
		command_note("%s", *feed->owner ? "smbchargerd is back."
						: "smbchargerd went away; waiting for it.");
}

static int print_events(struct monitor *monitor)
{
	/* Asking for no events still tells when the reader has gone, without waiting for the next line. */
	struct pollfd output = { .fd = STDOUT_FILENO };
	int r = feed_open(&monitor->feed);

	if (r)
		return r;
	signal(SIGINT, leave);
	signal(SIGTERM, leave);
	command_note("Listening for events.");
	while (!output.revents && !monitor->write_error)
		wait_for_events(&monitor->feed, &output, -1);
	return EXIT_DONE;
}

static int read_hook_options(const struct command *command, struct hooks *hooks)
{
	struct smbc_quantity timeout = { .unit = SMBC_UNIT_MS, .value = HOOK_TIMEOUT_MS };
	int r = command_quantity(command, "timeout", SMBC_UNIT_BIT(SMBC_UNIT_MS), &timeout);

	if (r)
		return r;
	if (timeout.value < 1000 || timeout.value > LONGEST_HOOK_TIMEOUT_MS)
		return command_fail(command, "InvalidValue", "--timeout must be from 1 s to 1 d.");
	hooks->timeout_us = timeout.value * USEC_PER_MS;
	r = hooks_check_folder(hooks);
	if (r < 0)
		return command_fail(command, "InvalidValue",
				    "Cannot read %s: %s. --exec takes a folder that holds programs.",
				    hooks->folder, strerror(-r));
	return EXIT_DONE;
}

static int open_signals(void)
{
	static const int watched[] = { SIGCHLD, SIGINT, SIGTERM, SIGHUP };
	sigset_t signals;

	/* If our parent left it ignored, the kernel would throw the hooks' exit statuses away. */
	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&signals);
	for (size_t i = 0; i < ARRAY_SIZE(watched); i++) {
		struct sigaction action;

		/* What is ignored, as SIGHUP is under nohup, stays so. */
		if (sigaction(watched[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
			sigaddset(&signals, watched[i]);
	}
	sigprocmask(SIG_BLOCK, &signals, NULL);
	return signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
}

static bool is_told_to_end(int signals)
{
	struct signalfd_siginfo info;

	while (read(signals, &info, sizeof(info)) > 0)
		if (info.ssi_signo != SIGCHLD)
			return true;
	return false;
}

static int milliseconds_until(int64_t when_us)
{
	return when_us == INT64_MAX ? -1 : (int)max64(0, (when_us - monotonic_us()) / USEC_PER_MS + 1);
}

static int run_hooks(struct monitor *monitor)
{
	const struct command *command = monitor->feed.command;
	struct pollfd signals = { .events = POLLIN };
	int64_t end_us = INT64_MAX;
	int r = read_hook_options(command, &monitor->hooks);

	if (r)
		return r;
	signals.fd = open_signals();
	if (signals.fd < 0)
		return command_fail(command, "Failed", "Cannot watch the hooks: %s.", strerror(errno));

	/* A missing daemon is no failure here: hooks that start before it hear its first events. */
	feed_wait(&monitor->feed, NULL, 0);
	command_note("Listening for events.%s",
		     *monitor->feed.owner ? "" : " smbchargerd is not running; waiting for it.");
	while (monotonic_us() < end_us) {
		int64_t wake_us;

		if (is_told_to_end(signals.fd) || monitor->write_error)
			end_us = min64(end_us, monotonic_us() + HOOKS_FINISH_US);
		wake_us = hooks_step(&monitor->hooks, monotonic_us());
		if (end_us != INT64_MAX && !monitor->hooks.busy)
			break;
		wait_for_events(&monitor->feed, &signals, milliseconds_until(min64(wake_us, end_us)));
	}
	hooks_done(&monitor->hooks);
	close(signals.fd);
	return EXIT_DONE;
}

static int run_monitor(const struct command *command)
{
	struct monitor monitor = {
		.feed = { .command = command, .on_event = take_event, .context = &monitor },
		.hooks.folder = command_option(command, "exec"),
		.screen = screen_open(stdout),
		.json = command->json
	};
	int r;

	if (!monitor.hooks.folder && command_option(command, "timeout"))
		return command_fail_usage(command,
					  "--timeout is the time limit of a hook, and needs --exec.");
	r = monitor.hooks.folder ? run_hooks(&monitor) : print_events(&monitor);
	if (r)
		return r;
	clearerr(stdout);
	if (!monitor.write_error || monitor.write_error == EPIPE)
		return EXIT_DONE;
	command_note("chargectl: Cannot write the output: %s.", strerror(monitor.write_error));
	return EXIT_FAILED;
}

const struct verb verb_monitor = {
	.name = "monitor",
	.summary = "Print events as they happen, or run programs on them",
	.details =
		"Each event is one flushed line; with --json, one object. It carries on when the daemon "
		"restarts, and says so on stderr.\n"
		"With --exec, each program in the folder gets each event in SMBCHARGER_* variables, and as "
		"JSON on its input. smbcharger-hooks.service does that for /etc/smbcharger/hooks.d.",
	.options = { { "exec", "DIR", "Run each program in this folder for each event", 0 },
		     { "timeout", "DURATION", "Stop such a program after this long; 1 min by default", 0 } },
	.run = run_monitor,
};
