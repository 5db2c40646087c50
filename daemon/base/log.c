#include "base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#include "base/clock.h"
#include "base/thread.h"
#include "util/text.h"

#define MAX_QUEUED_LINES 64

/* A log that works has each line before the program goes on, so neither a crash nor a power cut loses it. */
#define LINE_WAIT_US (20 * USEC_PER_MS)
#define EXIT_WAIT_US USEC_PER_SEC

struct line {
	struct line *next;
	int priority;
	char event[64];
	char subject[64];
	char message[1024 + 256];
};

static struct {
	pthread_mutex_t lock;
	pthread_cond_t changed;
	bool has_writer;
	struct line *first; /* the one that is being written */
	size_t count;
	unsigned dropped; /* since the log last took a line */
} queue = { .lock = PTHREAD_MUTEX_INITIALIZER };

static bool stderr_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat status;
	char ours[48];

	if (!stream || fstat(STDERR_FILENO, &status) < 0)
		return false;
	snprintf(ours, sizeof(ours), "%" PRIu64 ":%" PRIu64, (uint64_t)status.st_dev,
		 (uint64_t)status.st_ino);
	return strcmp(stream, ours) == 0;
}

/* Not through stdio, whose lock a blocked thread would hold at the exit. */
static void write_to_stderr(const char *text)
{
	while (*text) {
		ssize_t written = write(STDERR_FILENO, text, strlen(text));

		if (written >= 0)
			text += written;
		else if (errno == EAGAIN)
			poll(&(struct pollfd){ .fd = STDERR_FILENO, .events = POLLOUT }, 1, -1);
		else if (errno != EINTR)
			return;
	}
}

static void write_line(const struct line *line)
{
	char text[sizeof(line->message) + 1];

	if (stderr_is_journal() &&
	    sd_journal_send("MESSAGE=%s", line->message, "PRIORITY=%d", line->priority,
			    "SYSLOG_IDENTIFIER=smbchargerd", "SMBCHARGER_EVENT=%s", line->event,
			    "SMBCHARGER_SUBJECT=%s", line->subject, NULL) >= 0)
		return;
	snprintf(text, sizeof(text), "%s\n", line->message);
	write_to_stderr(text);
}

/* With the lock held. */
static void append(const struct line *line)
{
	struct line **link = &queue.first;

	while (*link)
		link = &(*link)->next;
	*link = queue.count < MAX_QUEUED_LINES ? malloc(sizeof(*line)) : NULL;
	if (!*link) {
		queue.dropped++;
		return;
	}
	**link = *line;
	queue.count++;
}

static void append_count_of_dropped(void)
{
	struct line line = { .priority = LOG_WARNING };

	snprintf(line.message, sizeof(line.message), "The log was blocked, and %u line%s dropped here.",
		 queue.dropped, queue.dropped == 1 ? " was" : "s were");
	queue.dropped = 0;
	append(&line);
}

static void *write_queue(void *unused)
{
	for (;;) {
		struct line *line;

		pthread_mutex_lock(&queue.lock);
		while (!queue.first)
			pthread_cond_wait(&queue.changed, &queue.lock);
		line = queue.first;
		pthread_mutex_unlock(&queue.lock);

		write_line(line);

		pthread_mutex_lock(&queue.lock);
		queue.first = line->next;
		queue.count--;
		free(line);
		if (queue.dropped)
			append_count_of_dropped();
		pthread_cond_broadcast(&queue.changed);
		pthread_mutex_unlock(&queue.lock);
	}
	return NULL;
}

/* With the lock held. */
static void await_writer(int64_t longest_us)
{
	int64_t until_us = clock_now_us() + longest_us;

	while (queue.first && thread_wait_until(&queue.changed, &queue.lock, until_us))
		continue;
}

static void write_the_rest(void)
{
	pthread_mutex_lock(&queue.lock);
	await_writer(EXIT_WAIT_US);
	pthread_mutex_unlock(&queue.lock);
}

void log_never_block(void)
{
	thread_init_condition(&queue.changed);
	queue.has_writer = thread_start_detached(write_queue, NULL) >= 0;
	atexit(write_the_rest);
}

unsigned log_dropped_lines(void)
{
	unsigned dropped;

	pthread_mutex_lock(&queue.lock);
	dropped = queue.dropped;
	pthread_mutex_unlock(&queue.lock);
	return dropped;
}

static void hand_to_writer(const struct line *line)
{
	bool keeps_up;

	pthread_mutex_lock(&queue.lock);
	keeps_up = !queue.first;
	append(line);
	pthread_cond_broadcast(&queue.changed);
	if (keeps_up)
		await_writer(LINE_WAIT_US);
	pthread_mutex_unlock(&queue.lock);
}

void log_entry(int priority, const char *event, const char *subject, const char *format, ...)
{
	struct line line = { .priority = priority };
	char raw[1024];
	int length = subject ? snprintf(raw, 64, "%.60s: ", subject) : 0;

	FORMAT_ARGUMENTS(raw + length, sizeof(raw) - length, format);
	text_printable(raw, line.message, sizeof(line.message));
	snprintf(line.event, sizeof(line.event), "%s", event ? event : "");
	snprintf(line.subject, sizeof(line.subject), "%s", subject ? subject : "");
	if (queue.has_writer)
		hand_to_writer(&line);
	else
		write_line(&line);
}

void log_lines(int priority, const char *text)
{
	while (*text) {
		int length = (int)strcspn(text, "\n");

		log_entry(priority, NULL, NULL, "%.*s", length, text);
		text += length + (text[length] == '\n');
	}
}
