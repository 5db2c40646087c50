/* The daemon's events, across restarts of the daemon and of the bus. */
#pragma once

#include <poll.h>

#include "base/client.h"

/* Start with: struct feed feed = { .command = command, .on_event = ... }. */
struct feed {
	const struct command *command;
	void (*on_event)(json_t *event, void *context);
	void *context;
	char owner[256]; /* the daemon's unique bus name; empty while it is away */
	bool subscribed;
};

/* Subscribes, and fails if the daemon is not there now. */
int feed_open(struct feed *feed);

/* Hands over the events that come within timeout_ms (-1: no limit). Ends early on a signal, or when other is
 * ready. */
void feed_wait(struct feed *feed, struct pollfd *other, int timeout_ms);

int64_t monotonic_us(void);
