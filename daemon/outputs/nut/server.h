/* Serves NUT's driver socket, so that upsd shows the machine as a UPS. Nothing here ever blocks. */
#pragma once

#include <sys/un.h>

#include <systemd/sd-event.h>

#include "base/values.h"
#include "outputs/nut/protocol.h"

#define NUT_MAX_PEERS 8

struct manager;

struct nut_peer {
	struct manager *manager;
	sd_event_source *source; /* owns the connection; NULL for a free place */
	struct nut_session session;
	int64_t heard_us;
};

struct nut_server {
	sd_event_source *listener;
	struct sockaddr_un address;
	int64_t listen_retry_us;
	char problem[MESSAGE_SIZE];

	struct nut_peer peers[NUT_MAX_PEERS];
	struct nut_table table;
	int64_t sighted_us; /* when the power source was last known */
	int64_t forced_us;  /* when FSD went out; 0 while it is not set */
	int64_t log_window_us;
	unsigned logged;
};

/* Before each decision. */
void nut_alert(struct manager *manager);

/* After each decision: follows the config, and pushes what has changed. */
void nut_step(struct manager *manager);

/* The time until which a poweroff waits for NUT's secondaries; 0 if it need not. */
int64_t nut_hold_until_us(const struct manager *manager);

void nut_done(struct nut_server *server);
