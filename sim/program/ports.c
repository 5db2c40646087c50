/* Serial lines: a pseudo-terminal for each charger that was given a path, fed at the line's speed. */
#include "session.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#define PERIOD_MS 20
#define BYTES_PER_PERIOD (38400 / 10 * PERIOD_MS / 1000)

struct port {
	char *link;
	int terminal;
};

struct ports {
	struct session *session;
	GHashTable *by_charger;
	guint timer;
};

static void port_free(struct port *port)
{
	unlink(port->link);
	close(port->terminal);
	g_free(port->link);
	g_free(port);
}

/* Like a real port it starts at 9600 baud. Having been opened once, it shows when nobody is listening. */
static bool prepare_terminal(int terminal, char *name, size_t size)
{
	struct termios settings;
	int other_end;

	if (unlockpt(terminal) < 0 || ptsname_r(terminal, name, size) != 0 ||
	    tcgetattr(terminal, &settings) < 0 || cfsetspeed(&settings, B9600) < 0 ||
	    tcsetattr(terminal, TCSANOW, &settings) < 0)
		return false;
	other_end = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC);
	return other_end >= 0 && close(other_end) == 0;
}

static struct port *port_new(const char *link)
{
	int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);
	struct port *port;
	char name[64];

	if (terminal < 0 || !prepare_terminal(terminal, name, sizeof(name)) || symlink(name, link) < 0) {
		complain("cannot make the serial line %s: %s. Choose another path", link, g_strerror(errno));
		if (terminal >= 0)
			close(terminal);
		return NULL;
	}
	port = g_new(struct port, 1);
	*port = (struct port){ g_strdup(link), terminal };
	return port;
}

static void feed_port(void *charger, void *value, void *world)
{
	const struct port *port = value;
	struct pollfd line = { .fd = port->terminal };
	uint8_t bytes[BYTES_PER_PERIOD];
	size_t size = sim_serial_read(world, charger, bytes, sizeof(bytes));
	struct termios settings;

	if (size == 0 || poll(&line, 1, 0) != 0 || tcgetattr(port->terminal, &settings) < 0)
		return;
	/* A receiver at another speed gets rubbish. */
	if (cfgetispeed(&settings) != B38400)
		memset(bytes, 0xf8, size);
	/* What does not fit is lost, as in an overrun, and nobody hears an echo. */
	if (write(port->terminal, bytes, size) > 0)
		tcflush(port->terminal, TCIFLUSH);
}

static gboolean feed_ports(void *userdata)
{
	struct ports *ports = userdata;

	session_lock(ports->session);
	g_hash_table_foreach(ports->by_charger, feed_port, ports->session->world);
	session_unlock(ports->session);
	return G_SOURCE_CONTINUE;
}

struct ports *ports_new(struct session *session)
{
	struct ports *ports = g_new0(struct ports, 1);

	ports->session = session;
	ports->by_charger = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)port_free);
	return ports;
}

void ports_free(struct ports *ports)
{
	g_clear_handle_id(&ports->timer, g_source_remove);
	g_hash_table_unref(ports->by_charger);
	g_free(ports);
}

static bool update_port(struct ports *ports, const char *charger, const char *folder)
{
	const char *path = sim_serial_path(ports->session->world, charger);
	g_autofree char *link =
		path ? g_strconcat(g_str_has_prefix(path, "/dev/") ? folder : "", path, NULL) : NULL;
	struct port *port = g_hash_table_lookup(ports->by_charger, charger);

	if (g_strcmp0(link, port ? port->link : NULL) == 0)
		return true;
	g_hash_table_remove(ports->by_charger, charger);
	if (!link)
		return true;
	port = port_new(link);
	if (!port)
		return false;
	g_hash_table_insert(ports->by_charger, (void *)charger, port);
	if (!ports->timer)
		ports->timer = g_timeout_add(PERIOD_MS, feed_ports, ports);
	return true;
}

bool ports_update(struct ports *ports, const char *folder)
{
	struct sim_charger_truth charger;
	bool updated = true;

	for (size_t i = 0; sim_charger_at(ports->session->world, i, &charger); i++)
		updated &= update_port(ports, charger.name, folder);
	return updated;
}
