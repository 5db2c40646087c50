/* watch. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/feed.h"
#include "base/fields.h"
#include "term/display.h"
#include "verbs/verbs.h"
#include "views/chart.h"
#include "views/views.h"

#define PERIOD_US USEC_PER_SEC
/* Keys wait while a call does. */
#define CALL_TIMEOUT_US (2 * USEC_PER_SEC)
#define HISTORY_PERIOD_US (30 * USEC_PER_SEC)
#define MAX_SAMPLES 200
#define KEY_REDRAW ('L' & 0x1f)

struct watch {
	struct feed feed;
	struct display display;
	json_t *status, *history;
	json_t *samples; /* one for each period */
	bool whole_day, event_came;
	int64_t next_sample_us, next_history_us;
};

static volatile sig_atomic_t ending, suspending, disturbed;

static void on_signal(int signal_number)
{
	if (signal_number == SIGTSTP)
		suspending = 1;
	else if (signal_number == SIGWINCH || signal_number == SIGCONT)
		disturbed = 1;
	else
		ending = 1;
}

static void catch_signals(void)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH, SIGCONT };

	/* poll() ends early even with SA_RESTART, which keeps a frame from being written in part. */
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &(struct sigaction){ .sa_handler = on_signal, .sa_flags = SA_RESTART },
			  NULL);
}

static void on_event(json_t *event, void *context)
{
	((struct watch *)context)->event_came = true;
}

/* Returns whether it asked for a new status. */
static bool refresh(struct watch *watch)
{
	int64_t now_us = monotonic_us();
	bool due = now_us >= watch->next_sample_us;

	if (watch->whole_day && now_us >= watch->next_history_us) {
		client_call(watch->feed.command, &watch->history, "GetHistory", "");
		watch->next_history_us = now_us + (watch->history ? HISTORY_PERIOD_US : PERIOD_US);
	}
	if (!due && !watch->event_came)
		return false;
	watch->event_came = false;
	client_call(watch->feed.command, &watch->status, "GetStatus", "");
	if (due) {
		json_array_append_new(watch->samples, view_watch_sample(watch->status));
		json_array_remove(watch->samples, 0);
		watch->next_sample_us = now_us + PERIOD_US;
	}
	return true;
}

static void wait_for_change(struct watch *watch, struct pollfd *other)
{
	feed_wait(&watch->feed, other,
		  (int)max64(0, (watch->next_sample_us - monotonic_us()) / USEC_PER_MS + 1));
}

static void draw(struct screen *screen, void *context)
{
	const struct watch *watch = context;
	CLEANUP(json_decrefp) json_t *recent = json_array();
	struct timeline day = { json_object_get(watch->history, "samples"),
				field_number(watch->history, "interval_s") };
	struct watch_frame frame = {
		.status = watch->status,
		.problem = watch->feed.command->client->message,
		.timeline = watch->whole_day ? day : (struct timeline){ recent, 0 },
		.whole_day = watch->whole_day,
	};

	for (int i = (int)max64(0, MAX_SAMPLES - chart_width(screen)); i < MAX_SAMPLES; i++)
		json_array_append(recent, json_array_get(watch->samples, i));
	view_watch(screen, &frame);
}

static void take_key(struct watch *watch)
{
	char key;

	if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q')
		ending = 1;
	else if (key == 'h')
		watch->whole_day = !watch->whole_day;
	else if (key == KEY_REDRAW)
		disturbed = 1;
}

static void watch_full_screen(struct watch *watch)
{
	catch_signals();
	display_enter(&watch->display);
	while (!ending && !ferror(stdout)) {
		struct pollfd keys = { .fd = watch->display.keyboard ? STDIN_FILENO : -1, .events = POLLIN };

		if (suspending) {
			suspending = 0;
			display_leave(&watch->display);
			raise(SIGSTOP);
			display_enter(&watch->display);
		}
		if (disturbed) {
			disturbed = 0;
			display_forget(&watch->display);
		}
		refresh(watch);
		display_draw(&watch->display, draw, watch);
		wait_for_change(watch, &keys);
		if (keys.revents)
			take_key(watch);
	}
	display_leave(&watch->display);
}

static void watch_as_json(struct watch *watch)
{
	struct pollfd output = { .fd = STDOUT_FILENO };

	while (!output.revents) {
		if (refresh(watch)) {
			if (watch->status)
				command_print_json(watch->status);
			else
				client_report(watch->feed.command);
		}
		if (fflush(stdout) != 0)
			return;
		wait_for_change(watch, &output);
	}
}

static int run_watch(const struct command *command)
{
	CLEANUP(json_decrefp) json_t *samples = json_array();
	struct watch watch = {
		.feed = { .command = command, .on_event = on_event, .context = &watch },
		.samples = samples,
	};
	const char *term = getenv("TERM");
	int r = feed_open(&watch.feed);

	if (r)
		return r;
	if (!command->json && (!isatty(STDOUT_FILENO) || (term && strcmp(term, "dumb") == 0)))
		return command_fail_usage(command, "watch needs a terminal that can move its cursor. Try "
						   "status, monitor or watch --json.");
	command->client->quiet = true;
	command->client->timeout_us = CALL_TIMEOUT_US;
	for (int i = 0; i < MAX_SAMPLES; i++)
		json_array_append_new(watch.samples, json_null());
	if (command->json)
		watch_as_json(&watch);
	else
		watch_full_screen(&watch);
	return EXIT_DONE;
}

const struct verb verb_watch = {
	.name = "watch",
	.summary = "Show a live view of the power flow, the packs and the alerts",
	.details = "q quits, and h switches the charts between the last minute or two and the last 24 hours. "
		   "With --json it prints the status every second, and at each event.",
	.run = run_watch,
};
