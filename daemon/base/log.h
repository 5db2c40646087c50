/* Logging: structured entries under systemd, else lines on standard error. */
#pragma once

#include <syslog.h>

#include "util/macros.h"

/* event and subject become the fields SMBCHARGER_EVENT and SMBCHARGER_SUBJECT; either may be NULL. */
PRINTF_LIKE(4, 5)
void log_entry(int priority, const char *event, const char *subject, const char *format, ...);

#define log_error(...) log_entry(LOG_ERR, NULL, NULL, __VA_ARGS__)
#define log_warning(...) log_entry(LOG_WARNING, NULL, NULL, __VA_ARGS__)
#define log_info(...) log_entry(LOG_INFO, NULL, NULL, __VA_ARGS__)

/* Logs each line of text as an entry of its own. */
void log_lines(int priority, const char *text);

/*
 * From now on a thread writes the log. While that is blocked a few lines wait, and the rest are dropped. Call
 * it once, before there is another thread.
 */
void log_never_block(void);

/* Since the log last took a line. */
unsigned log_dropped_lines(void);
