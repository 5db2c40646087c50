/* Both ends of the control socket: a line of orders in, "ok [TEXT]" or "error TEXT" out. */
#include "session.h"

#include <gio/gio.h>
#include <gio/gunixsocketaddress.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>

static char *describe_variables(GHashTable *variables)
{
	json_t *object = json_object();
	GHashTableIter iterator;
	void *name;
	void *value;
	char *text;
	char *reply;

	g_hash_table_iter_init(&iterator, variables);
	while (g_hash_table_iter_next(&iterator, &name, &value))
		json_object_set_new(object, name, json_string(value));
	text = json_dumps(object, JSON_SORT_KEYS);
	reply = g_strdup_printf("ok %s\n", text);
	free(text);
	json_decref(object);
	return reply;
}

static char *carry_out(struct session *session, const char *line)
{
	const char *text;
	int result;

	if (!session->nodes)
		return g_strdup("error the simulator is stopping\n");
	if (g_str_equal(line, "env"))
		return describe_variables(session->variables);
	result = sim_order(session->world, line);
	if (!nodes_update(session->nodes))
		return g_strdup("error cannot update the fake /dev and /sys\n");
	text = sim_reply(session->world);
	return g_strdup_printf("%s%s%s\n", result < 0 ? "error" : "ok", *text ? " " : "", text);
}

static bool send_text(GSocketConnection *connection, const char *text, GError **error)
{
	return g_output_stream_write_all(g_io_stream_get_output_stream(G_IO_STREAM(connection)), text,
					 strlen(text), NULL, NULL, error);
}

static GDataInputStream *lines_of(GSocketConnection *connection)
{
	return g_data_input_stream_new(g_io_stream_get_input_stream(G_IO_STREAM(connection)));
}

static gboolean serve_connection(GThreadedSocketService *service, GSocketConnection *connection,
				 GObject *source, struct session *session)
{
	g_autoptr(GDataInputStream) lines = lines_of(connection);

	for (;;) {
		g_autofree char *line = g_data_input_stream_read_line(lines, NULL, NULL, NULL);
		g_autofree char *reply = NULL;

		if (!line)
			return TRUE;
		session_lock(session);
		reply = carry_out(session, g_strstrip(line));
		session_unlock(session);
		if (!send_text(connection, reply, NULL))
			return TRUE;
	}
}

bool control_listen(struct session *session, const char *path)
{
	/* Serves until the program ends. */
	static GSocketService *service;
	g_autoptr(GSocketAddress) address = g_unix_socket_address_new(path);
	g_autoptr(GError) error = NULL;

	if (strlen(path) >= sizeof(((struct sockaddr_un *)NULL)->sun_path)) {
		complain("%s is too long for a socket: give --control a shorter path", path);
		return false;
	}
	service = g_threaded_socket_service_new(-1);
	g_signal_connect(service, "run", G_CALLBACK(serve_connection), session);
	if (g_socket_listener_add_address(G_SOCKET_LISTENER(service), address, G_SOCKET_TYPE_STREAM,
					  G_SOCKET_PROTOCOL_DEFAULT, NULL, NULL, &error))
		return true;
	complain("cannot listen on %s: %s. Remove it or choose another --control", path, error->message);
	return false;
}

static char *ask(const char *path, const char *line, GError **error)
{
	g_autoptr(GSocketAddress) address = g_unix_socket_address_new(path);
	g_autoptr(GSocket) socket = g_socket_new(G_SOCKET_FAMILY_UNIX, G_SOCKET_TYPE_STREAM, 0, error);
	g_autoptr(GSocketConnection) connection = NULL;
	g_autoptr(GDataInputStream) lines = NULL;

	if (!socket || !g_socket_connect(socket, address, NULL, error))
		return NULL;
	connection = g_socket_connection_factory_create_connection(socket);
	lines = lines_of(connection);
	return send_text(connection, line, error) ? g_data_input_stream_read_line(lines, NULL, NULL, error)
						  : NULL;
}

static int send_order(const char *path, char **words)
{
	g_autofree char *order = g_strjoinv(" ", words);
	g_autofree char *line = g_strconcat(g_strdelimit(order, "\n", ';'), "\n", NULL);
	g_autoptr(GError) error = NULL;
	g_autofree char *reply = ask(path, line, &error);

	if (!reply) {
		complain("no simulator answers at %s: %s", path, error ? error->message : "it has stopped");
		return EXIT_CANNOT_START;
	}
	if (g_str_has_prefix(reply, "error ")) {
		complain("%s", reply + strlen("error "));
		return EXIT_FAILURE;
	}
	if (g_str_has_prefix(reply, "ok "))
		puts(reply + strlen("ok "));
	return EXIT_SUCCESS;
}

int control_client_main(int argc, char **argv)
{
	const char *path = g_getenv(CONTROL_VARIABLE);
	int first = 1;

	if (argc > 2 && g_str_equal(argv[1], "--control")) {
		path = argv[2];
		first = 3;
	}
	if (first >= argc || argv[first][0] == '-') {
		complain("usage: smbcharger-sim ctl [--control SOCKET] ORDER..., such as \"ctl mains off\"");
		return EXIT_CANNOT_START;
	}
	if (!path || !*path) {
		complain(CONTROL_VARIABLE
			 " is not set: run this inside smbcharger-sim, or give --control SOCKET");
		return EXIT_CANNOT_START;
	}
	return send_order(path, argv + first);
}
