/* GPIO chips: their nodes in the fake /dev, and the other end of gpio-preload.c. */
#include "session.h"

#include <errno.h>
#include <glib-unix.h>
#include <glib/gstdio.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "gpio-call.h"

/* While a line is requested, the world is looked at this often at least. */
#define LONGEST_WAIT_US (100 * SIM_MS)

struct held_line {
	struct sim_line_file *file;
	int connection;
	uint64_t inode; /* of the client's end */
};

struct chips {
	struct session *session;
	char *dev;
	int listener;
	guint listening;
	GSource *timer;
	GArray *lines;
	GHashTable *nodes; /* the numbers of those that exist */
};

static char *node_of(const struct chips *chips, unsigned number)
{
	return g_strdup_printf("%s/gpiochip%u", chips->dev, number);
}

static bool is_plugged(const struct sim_world *world, unsigned number)
{
	struct sim_chip_info chip;

	for (size_t i = 0; sim_chip_at(world, i, &chip); i++)
		if (chip.number == number)
			return true;
	return false;
}

static gboolean remove_if_unplugged(void *number, void *unused, void *userdata)
{
	const struct chips *chips = userdata;
	g_autofree char *node = node_of(chips, GPOINTER_TO_UINT(number));

	return !is_plugged(chips->session->world, GPOINTER_TO_UINT(number)) && g_unlink(node) == 0;
}

bool chips_update(struct chips *chips)
{
	struct sim_chip_info chip;
	bool updated = true;

	g_hash_table_foreach_remove(chips->nodes, remove_if_unplugged, chips);
	for (size_t i = 0; sim_chip_at(chips->session->world, i, &chip); i++) {
		g_autofree char *node = node_of(chips, chip.number);

		if (g_hash_table_add(chips->nodes, GUINT_TO_POINTER(chip.number)))
			updated &= g_file_set_contents(node, "", 0, NULL);
		updated &= chmod(node, chip.denied ? 0 : 0600) == 0;
	}
	return updated;
}

/* Returns false once the client or the chip has gone. */
static bool send_edges(const struct session *session, const struct held_line *line)
{
	int64_t ahead_us = session->caught_up_us - (int64_t)sim_now_us(session->world);
	struct pollfd client = { .fd = line->connection };
	struct gpio_v2_line_event edge;
	int result;

	while ((result = sim_line_read(line->file, &edge)) == 0) {
		edge.timestamp_ns += ahead_us * 1000;
		send(line->connection, &edge, sizeof(edge), MSG_NOSIGNAL | MSG_DONTWAIT);
	}
	return result == -EAGAIN && poll(&client, 1, 0) == 0;
}

static void end_request(struct chips *chips, guint index)
{
	const struct held_line *line = &g_array_index(chips->lines, struct held_line, index);

	sim_line_close(line->file);
	close(line->connection);
	g_array_remove_index(chips->lines, index);
}

void chips_serve(struct chips *chips)
{
	const struct session *session = chips->session;
	uint64_t wait_us;

	if (chips->lines->len == 0)
		return;
	for (guint i = chips->lines->len; i-- > 0;)
		if (!send_edges(session, &g_array_index(chips->lines, struct held_line, i)))
			end_request(chips, i);
	wait_us = sim_quiet_for_us(session->world, LONGEST_WAIT_US);
	g_source_set_ready_time(chips->timer, session->caught_up_us + (gint64)MAX(wait_us, SIM_MS));
}

static gboolean on_timer(GSource *timer, GSourceFunc callback, void *session)
{
	g_source_set_ready_time(timer, -1);
	session_lock(session);
	session_unlock(session);
	return G_SOURCE_CONTINUE;
}

/* A descriptor that is not ours may be a real chip's, which the command must not reach. */
static int perform(struct chips *chips, struct gpio_call *call, struct sim_line_file **ret)
{
	struct sim_world *world = chips->session->world;
	struct sim_chip_info chip;

	for (guint i = 0; i < chips->lines->len; i++) {
		const struct held_line *line = &g_array_index(chips->lines, struct held_line, i);

		if (line->inode == call->file)
			return sim_line_ioctl(line->file, call->request, &call->argument);
	}
	for (size_t i = 0; sim_chip_at(world, i, &chip); i++) {
		g_autofree char *node = node_of(chips, chip.number);
		struct stat file;

		if (stat(node, &file) == 0 && file.st_ino == call->file)
			return sim_chip_ioctl(world, chip.number, call->request, &call->argument, ret);
	}
	return call->request == GPIO_GET_CHIPINFO_IOCTL ? -ENOTTY : -ENODEV;
}

static gboolean on_call(int connection, GIOCondition condition, void *userdata)
{
	struct chips *chips = userdata;
	struct held_line line = { .connection = connection };
	struct gpio_call call;

	if (recv(connection, &call, sizeof(call), MSG_WAITALL) != sizeof(call)) {
		close(connection);
		return G_SOURCE_REMOVE;
	}
	session_lock(chips->session);
	call.result = perform(chips, &call, &line.file);
	send(connection, &call, sizeof(call), MSG_NOSIGNAL);
	line.inode = call.connection;
	if (line.file)
		g_array_append_val(chips->lines, line);
	else
		close(connection);
	session_unlock(chips->session);
	return G_SOURCE_REMOVE;
}

static gboolean on_connection(int listener, GIOCondition condition, void *chips)
{
	int connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC);

	if (connection >= 0)
		g_unix_fd_add(connection, G_IO_IN | G_IO_HUP, on_call, chips);
	return G_SOURCE_CONTINUE;
}

static int listen_at(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	g_strlcpy(address.sun_path, path, sizeof(address.sun_path));
	if (listener < 0 || bind(listener, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    listen(listener, SOMAXCONN) < 0)
		complain("cannot listen at %s, so no GPIO chip will answer: %s", path, g_strerror(errno));
	return listener;
}

struct chips *chips_new(struct session *session, const char *folder)
{
	static GSourceFuncs timer = { .dispatch = on_timer };
	struct chips *chips = g_new0(struct chips, 1);
	char *path = g_build_filename(folder, "gpio", NULL);

	chips->session = session;
	chips->dev = g_build_filename(folder, "dev", NULL);
	chips->lines = g_array_new(FALSE, FALSE, sizeof(struct held_line));
	chips->nodes = g_hash_table_new(NULL, NULL);
	chips->listener = listen_at(path);
	chips->listening = g_unix_fd_add(chips->listener, G_IO_IN, on_connection, chips);
	chips->timer = g_source_new(&timer, sizeof(GSource));
	g_source_set_callback(chips->timer, NULL, session, NULL);
	g_source_attach(chips->timer, NULL);
	g_hash_table_insert(session->variables, (void *)GPIO_SOCKET_VARIABLE, path);
	return chips;
}

void chips_free(struct chips *chips)
{
	while (chips->lines->len > 0)
		end_request(chips, 0);
	g_source_destroy(chips->timer);
	g_source_unref(chips->timer);
	g_source_remove(chips->listening);
	close(chips->listener);
	g_hash_table_unref(chips->nodes);
	g_array_unref(chips->lines);
	g_free(chips->dev);
	g_free(chips);
}
