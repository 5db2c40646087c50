#include "outputs/nut/server.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "outputs/nut/commands.h"
#include "outputs/nut/listen.h"
#include "outputs/nut/variables.h"
#include "policy/steps.h"
#include "service/manager.h"
#include "util/text.h"

#define LISTEN_RETRY_US (5 * USEC_PER_SEC)
#define MIN_STALE_AFTER_US (3 * USEC_PER_SEC)
#define STALE_AFTER_PERIODS 3
#define LOGS_PER_MINUTE 20

/* Little at a time, so that a flood takes turns with everything else. */
#define READ_SIZE 256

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
	if (why && may_log(&peer->manager->nut))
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
static void log_request(struct manager *manager, const char *name, enum nut_result result, const char *words)
{
	char printable[64];

	if (may_log(&manager->nut))
		log_entry(result == NUT_DONE ? LOG_NOTICE : LOG_WARNING, NULL, NULL, "NUT: %s%s: %s.",
			  result == NUT_DONE ? "" : "refused ",
			  text_printable(name, printable, sizeof(printable)), words);
}

static enum nut_result on_command(void *context, const char *name, const char *argument)
{
	struct manager *manager = context;
	enum nut_result result = NUT_FAILED;
	struct answer answer = { "The daemon is reloading or stopping" };

	/* A command judges by the policy's view and time, which may be seconds old. */
	manager_step(manager);
	if (manager->lifecycle == LIFECYCLE_RUNNING && manager->engine.policy.ready)
		result = nut_run_command(&manager->engine, name, argument, &answer);
	log_request(manager, name, result, answer.text);
	manager_wake_at(manager, clock_now_us());
	return result;
}

static enum nut_result on_set(void *context, const char *name)
{
	struct manager *manager = context;
	enum nut_result result = nut_find(&manager->nut.table, name) ? NUT_INVALID : NUT_UNKNOWN;

	log_request(manager, name, result, "No variable is writable; use chargectl or the config");
	return result;
}

static int on_bytes(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
	struct nut_peer *peer = userdata;
	const struct nut_handlers handlers = { on_command, on_set, peer->manager };
	CLEANUP(freep) char *text = NULL;
	char bytes[READ_SIZE];
	ssize_t count = recv(fd, bytes, sizeof(bytes), MSG_DONTWAIT);
	size_t size = 0;
	FILE *out;
	int r = 0;

	if (count < 0 && (errno == EAGAIN || errno == EINTR))
		return 0;
	out = count > 0 ? open_memstream(&text, &size) : NULL;
	if (!out) {
		drop(peer, NULL);
		return 0;
	}
	/* A command steps the policy, and its pushes must not overtake a dump: so each line is sent at once.
	 */
	for (ssize_t i = 0; i < count && r == 0 && peer->source; i++) {
		r = nut_feed(&peer->session, &peer->manager->nut.table, &handlers, &bytes[i], 1, out);
		if (bytes[i] == '\n' && fflush(out) == 0) {
			send_text(peer, text, size);
			rewind(out);
		}
	}
	fclose(out);
	peer->heard_us = peer->session.dumped ? clock_now_us() : 0;
	if (r < 0)
		drop(peer, r == -EMSGSIZE ? "sent an overlong line" : NULL);
	return 0;
}

/* Idle connections must not lock upsd out, so without a free place the most silent peer gives way. */
static struct nut_peer *make_room(struct nut_server *server)
{
	struct nut_peer *quietest = server->peers;

	for (struct nut_peer *peer = server->peers; peer < server->peers + NUT_MAX_PEERS; peer++) {
		if (!peer->source)
			return peer;
		if (peer->heard_us < quietest->heard_us)
			quietest = peer;
	}
	drop(quietest, "was the most silent of too many");
	return quietest;
}

/* Takes over the descriptor. */
static int watch(struct manager *manager, int fd, sd_event_io_handler_t handler, void *userdata,
		 sd_event_source **ret)
{
	int r = sd_event_add_io(manager->event, ret, fd, EPOLLIN, handler, userdata);

	if (r < 0)
		close(fd);
	else
		sd_event_source_set_io_fd_own(*ret, true);
	return r;
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata)
{
	struct manager *manager = userdata;
	int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct nut_peer *peer;

	/* Out of descriptors this would spin. The next step turns it on again. */
	if (fd < 0)
		return errno == EAGAIN || errno == ECONNABORTED
			       ? 0
			       : sd_event_source_set_enabled(source, SD_EVENT_OFF);
	peer = make_room(&manager->nut);
	*peer = (struct nut_peer){ .manager = manager };
	watch(manager, fd, on_bytes, peer, &peer->source);
	return 0;
}

void nut_done(struct nut_server *server)
{
	for (size_t i = 0; i < NUT_MAX_PEERS; i++)
		drop(&server->peers[i], NULL);
	if (server->listener)
		unlink(server->address.sun_path);
	server->listener = sd_event_source_disable_unref(server->listener);
	server->problem[0] = '\0';
	server->listen_retry_us = server->forced_us = 0;
}

static void follow_config(struct manager *manager)
{
	struct nut_server *server = &manager->nut;
	const struct engine *engine = &manager->engine;
	struct sockaddr_un address = { 0 };
	int fd = nut_address(engine->config->nut.socket, engine->store.runtime_dir, &address);

	if (strcmp(address.sun_path, server->address.sun_path) != 0)
		nut_done(server);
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
		fd = watch(manager, fd, on_connection, manager, &server->listener);
	server->listen_retry_us = clock_now_us() + LISTEN_RETRY_US;
	server->problem[0] = '\0';
	if (fd < 0) {
		SET_TEXT(server->problem, "Cannot serve NUT at %s: %s", address.sun_path, strerror(-fd));
		manager_wake_at(manager, clock_now_us() + USEC_PER_SEC);
	}
}

/*
 * upsmon shuts down when the data goes stale on battery. So there it never does: the policy knows how long
 * the packs may last unseen, and says LB.
 */
static bool is_stale(struct manager *manager)
{
	const struct policy *policy = &manager->engine.policy;
	int64_t patience_us = max64(MIN_STALE_AFTER_US, STALE_AFTER_PERIODS * policy->config->poll.status_us);

	if (power_is_exposed(policy) || (policy->source.power != POWER_UNKNOWN && !policy->sight.stale))
		manager->nut.sighted_us = policy->now_us;
	return policy->now_us - manager->nut.sighted_us >= patience_us;
}

static void publish(struct manager *manager)
{
	struct nut_server *server = &manager->nut;
	struct nut_table table = { .stale = is_stale(manager) };
	CLEANUP(freep) char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return;
	nut_describe(&table, &manager->engine.policy);
	nut_offer_commands(&table, &manager->engine.policy);
	table.stale |= !nut_find(&table, "ups.status");
	nut_write_changes(out, &server->table, &table);
	if (fclose(out) != 0)
		return;

	server->table = table;
	for (struct nut_peer *peer = server->peers; peer < server->peers + NUT_MAX_PEERS; peer++)
		if (peer->session.dumped && !peer->session.muted)
			send_text(peer, text, size);
}

void nut_step(struct manager *manager)
{
	struct nut_server *server = &manager->nut;
	const struct policy *policy = &manager->engine.policy;

	if (!policy->config->nut.enabled) {
		nut_done(server);
		return;
	}
	/* Until the devices have reported, no answer is better than a wrong one. */
	if (!policy->ready)
		return;
	follow_config(manager);
	publish(manager);
	/* The others are waited for once, or mains that comes and goes would put the poweroff off for ever.
	 */
	if (!policy->saved->shutdown_ordered)
		server->forced_us = 0;
	else if (!server->forced_us && nut_forces_shutdown(policy))
		server->forced_us = policy->now_us;
}

int64_t nut_hold_until_us(const struct manager *manager)
{
	const struct nut_server *server = &manager->nut;

	/* upsd may be reconnecting just now, so the wait does not depend on a peer being there. */
	if (!server->forced_us || !server->listener)
		return 0;
	return server->forced_us + manager->engine.config->nut.secondary_wait_us;
}

void nut_alert(struct manager *manager)
{
	if (manager->nut.problem[0])
		ALERT(&manager->engine.policy, ("nut-failed"), "%s", manager->nut.problem);
}
