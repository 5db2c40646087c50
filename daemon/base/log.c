#include "base/log.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#include "util/text.h"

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

void log_entry(int priority, const char *event, const char *subject, const char *format, ...)
{
	char raw[1024], message[sizeof(raw) + 256];
	int length = subject ? snprintf(raw, 64, "%.60s: ", subject) : 0;

	FORMAT_ARGUMENTS(raw + length, sizeof(raw) - length, format);
	text_printable(raw, message, sizeof(message));

	if (stderr_is_journal() &&
	    sd_journal_send("MESSAGE=%s", message, "PRIORITY=%d", priority, "SYSLOG_IDENTIFIER=smbchargerd",
			    "SMBCHARGER_EVENT=%s", event ? event : "", "SMBCHARGER_SUBJECT=%s",
			    subject ? subject : "", NULL) >= 0)
		return;
	fprintf(stderr, "%s\n", message);
}

void log_lines(int priority, const char *text)
{
	while (*text) {
		int length = (int)strcspn(text, "\n");

		log_entry(priority, NULL, NULL, "%.*s", length, text);
		text += length + (text[length] == '\n');
	}
}
