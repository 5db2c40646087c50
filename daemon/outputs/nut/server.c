/* Serves NUT's driver socket, so that upsd shows the machine as a UPS. Nothing here ever blocks. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <systemd/sd-event.h>

#include "base/clock.h"
#include "base/log.h"
#include "outputs/nut/commands.h"
#include "outputs/nut/listen.h"
#include "outputs/nut/variables.h"
#include "util/text.h"

#define LISTEN_RETRY_US (5 * USEC_PER_SEC)
#define MIN_STALE_AFTER_US (3 * USEC_PER_SEC)
#define STALE_AFTER_PERIODS 3
#define MAX_PEERS 8
#define LOGS_PER_MINUTE 20

/* Little at a time, so that a flood takes turns with everything else. */
#define READ_SIZE 256

struct nut_peer {
	struct command command;
	struct nut_server *server;
	sd_event_source *source; /* owns the connection; NULL for a free place */
	struct nut_session session;
	int64_t heard_us;
	char bytes[READ_SIZE];
	size_t count, taken;
};

struct nut_server {
	struct output_host *host;
	sd_event_source *listener;
	struct sockaddr_un address;
	int64_t listen_retry_us;
	char problem[MESSAGE_SIZE];

	struct nut_peer peers[MAX_PEERS];
	struct nut_table table;
	int64_t power_known_us;
	int64_t log_window_us;
	unsigned logged;
};

/* A peer must not be able to fill the journal. */
static bool may_log(struct nut_server *server)
{
	if (clock_now_us() - server->log_window_us >= USEC_PER_MINUTE) {
		server->log_window_us = clock_now_us();
		server->logged = 0;
	}
	return server->logged++ < LOGS_PER_MINUTE;
}

static void drop(struct nut_peer *peer, const char *why)
{
	if (why && may_log(peer->server))
		log_warning("NUT: dropped a peer that %s.", why);
	peer->source = sd_event_source_disable_unref(peer->source);
}

/* The socket's buffer is the only queue. A peer that lets it fill up connects again and gets a new dump. */
static void send_text(struct nut_peer *peer, const char *text, size_t size)
{
	ssize_t sent;

	if (!peer->source || size == 0)
		return;
	sent = send(sd_event_source_get_io_fd(peer->source), text, size, MSG_DONTWAIT | MSG_NOSIGNAL);
	if (sent != (ssize_t)size)
		drop(peer, sent >= 0 || errno == EAGAIN ? "stopped reading" : NULL);
}

/* upsd tells its client "OK" before we act, so the log is where a refusal shows. */
static void log_request(struct nut_server *server, const char *name, enum nut_result result,
			const char *words)
{
	char printable[64];

	if (may_log(server))
		log_entry(result == NUT_DONE ? LOG_NOTICE : LOG_WARNING, NULL, NULL, "NUT: %s%s: %s.",
			  result == NUT_DONE ? "" : "refused ",
			  text_printable(name, printable, sizeof(printable)), words);
}

static enum nut_result on_command(void *context, const char *name, const char *argument)
{
	struct nut_server *server = context;
	enum nut_result result = NUT_FAILED;
	struct answer answer = { "The daemon is reloading or stopping" };

	if (!server->host->view->leaving && server->host->view->ready)
		result = nut_run_command(server->host, name, argument, &answer);
	log_request(server, name, result, answer.text);
	return result;
}

static enum nut_result on_set(void *context, const char *name)
{
	struct nut_server *server = context;
	enum nut_result result = nut_find(&server->table, name) ? NUT_INVALID : NUT_UNKNOWN;

	log_request(server, name, result, "No variable is writable; use chargectl or the config");
	return result;
}

/* Answers lines up to the next command. That is queued, and the lines after it wait, to keep their order. */
static void take_bytes(struct nut_peer *peer, bool may_command)
{
	const struct nut_handlers handlers = { on_command, on_set, peer->server };
	CLEANUP(freep) char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);
	int r = 0;

	if (!out) {
		drop(peer, NULL);
		return;
	}
	for (; peer->taken < peer->count && r == 0; peer->taken++, may_command = false) {
		const char *byte = &peer->bytes[peer->taken];

		if (*byte == '\n' && !may_command && nut_holds_command(&peer->session)) {
			output_queue(peer->server->host, &peer->command);
			break;
		}
		r = nut_feed(&peer->session, &peer->server->table, &handlers, byte, 1, out);
	}
	if (fclose(out) == 0)
		send_text(peer, text, size);
	peer->heard_us = peer->session.dumped ? clock_now_us() : 0;
	if (r < 0)
		drop(peer, r == -EMSGSIZE ? "sent an overlong line" : NULL);
}

static void run_command(struct command *command)
{
	take_bytes((struct nut_peer *)command, true);
}

static int on_bytes(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
	struct nut_peer *peer = userdata;
	ssize_t count = recv(fd, peer->bytes, sizeof(peer->bytes), MSG_DONTWAIT);

	if (count > 0) {
		peer->count = count;
		peer->taken = 0;
		take_bytes(peer, false);
	} else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
		drop(peer, NULL);
	}
	return 0;
}

/* Idle connections must not lock upsd out, so without a free place the most silent peer gives way. */
static struct nut_peer *make_room(struct nut_server *server)
{
	struct nut_peer *quietest = server->peers;

	for (struct nut_peer *peer = server->peers; peer < server->peers + MAX_PEERS; peer++) {
		if (!peer->source)
			return peer;
		if (peer->heard_us < quietest->heard_us)
			quietest = peer;
	}
	drop(quietest, "was the most silent of too many");
	return quietest;
}

/* Takes over the descriptor. */
static int watch(struct nut_server *server, int fd, sd_event_io_handler_t handler, void *userdata,
		 sd_event_source **ret)
{
	int r = sd_event_add_io(server->host->event, ret, fd, EPOLLIN, handler, userdata);

	if (r < 0)
		close(fd);
	else
		sd_event_source_set_io_fd_own(*ret, true);
	return r;
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata)
{
	struct nut_server *server = userdata;
	int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct nut_peer *peer;

	/* Out of descriptors this would spin. The next step turns it on again. */
	if (fd < 0)
		return errno == EAGAIN || errno == ECONNABORTED
			       ? 0
			       : sd_event_source_set_enabled(source, SD_EVENT_OFF);
	peer = make_room(server);
	*peer = (struct nut_peer){ .command.run = run_command, .server = server };
	watch(server, fd, on_bytes, peer, &peer->source);
	return 0;
}

static void stop(void *self)
{
	struct nut_server *server = self;

	for (size_t i = 0; i < MAX_PEERS; i++)
		drop(&server->peers[i], NULL);
	if (server->listener)
		unlink(server->address.sun_path);
	server->listener = sd_event_source_disable_unref(server->listener);
	server->problem[0] = '\0';
	server->listen_retry_us = 0;
}

static void follow_config(struct nut_server *server)
{
	struct sockaddr_un address = { 0 };
	int fd = nut_address(server->host->view->config->nut.socket, server->host->runtime_dir, &address);

	if (strcmp(address.sun_path, server->address.sun_path) != 0)
		stop(server);
	server->address = address;
	if (server->listener) {
		sd_event_source_set_enabled(server->listener, SD_EVENT_ON);
		return;
	}
	if (clock_now_us() < server->listen_retry_us)
		return;

	if (fd >= 0)
		fd = nut_listen(&address);
	if (fd >= 0)
		fd = watch(server, fd, on_connection, server, &server->listener);
	server->listen_retry_us = clock_now_us() + LISTEN_RETRY_US;
	server->problem[0] = '\0';
	if (fd < 0) {
		SET_TEXT(server->problem, "Cannot serve NUT at %s: %s", address.sun_path, strerror(-fd));
		output_wake_at(server->host, clock_now_us() + USEC_PER_SEC);
	}
}

/*
 * upsmon shuts down when the data goes stale on battery. So there it never does: the policy knows how long
 * the packs may last unseen, and says LB.
 */
static bool is_stale(struct nut_server *server, const struct view *view)
{
	int64_t patience_us = max64(MIN_STALE_AFTER_US, STALE_AFTER_PERIODS * view->config->poll.status_us);

	if (view->running_out || (view->power != POWER_UNKNOWN && !view->stale))
		server->power_known_us = view->now_us;
	return view->now_us - server->power_known_us >= patience_us;
}

static void push_changes(struct nut_server *server, const struct view *view)
{
	struct nut_table table = { .stale = is_stale(server, view) };
	CLEANUP(freep) char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return;
	nut_describe(&table, view);
	nut_offer_commands(&table, view);
	table.stale |= !nut_find(&table, "ups.status");
	nut_write_changes(out, &server->table, &table);
	if (fclose(out) != 0)
		return;

	server->table = table;
	for (struct nut_peer *peer = server->peers; peer < server->peers + MAX_PEERS; peer++)
		if (peer->session.dumped && !peer->session.muted)
			send_text(peer, text, size);
}

static void start(void *self, struct output_host *host)
{
	((struct nut_server *)self)->host = host;
}

static void prepare(void *self)
{
	struct nut_server *server = self;

	if (server->problem[0])
		ALERT(server->host->policy, ("nut-failed"), "%s", server->problem);
}

static void publish(void *self, const struct view *view)
{
	struct nut_server *server = self;

	/* Until the devices have reported, no answer is better than a wrong one. */
	if (!view->config->nut.enabled) {
		stop(server);
	} else if (view->ready) {
		follow_config(server);
		push_changes(server, view);
	}
	/* upsd may be reconnecting just now, so this does not depend on a peer being there. */
	server->host->others_listen = server->listener != NULL;
}

const struct output nut_output = { .size = sizeof(struct nut_server),
				   .start = start,
				   .prepare = prepare,
				   .publish = publish,
				   .stop = stop };
