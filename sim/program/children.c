/* The processes that the simulator starts: a private D-Bus and the user's command. */
#include "session.h"

#include <gio/gio.h>
#include <glib-unix.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define BUS_CONFIG                                                                                  \
	"<busconfig><listen>%s</listen><auth>EXTERNAL</auth><policy context='default'>"             \
	"<allow user='*'/><allow own='*'/><allow send_destination='*'/><allow receive_sender='*'/>" \
	"</policy></busconfig>\n"

struct command {
	GPid pid;
	bool ended;
	int wait_status;
};

static sigset_t passed_signals(void)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGQUIT);
	return signals;
}

void block_signals(void)
{
	sigset_t signals = passed_signals();

	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);
}

static void prepare_child(void *unused)
{
	sigset_t signals = passed_signals();

	sigprocmask(SIG_UNBLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_DFL);
	prctl(PR_SET_PDEATHSIG, SIGTERM);
}

/* In a process group of its own the bus outlasts a Ctrl-C, so that the command can still use it to stop. */
static void prepare_bus(void *unused)
{
	setpgid(0, 0);
	prepare_child(NULL);
}

/* dbus-daemon prints its address once it listens. */
static bool wait_for_line(int fd)
{
	char byte = 0;

	while (byte != '\n' && read(fd, &byte, 1) == 1)
		continue;
	close(fd);
	return byte == '\n';
}

GPid start_private_bus(struct session *session)
{
	const char *folder = nodes_folder(session->nodes);
	g_autofree char *escaped = g_dbus_address_escape_value(folder);
	g_autofree char *address = g_strdup_printf("unix:path=%s/bus", escaped);
	g_autofree char *config = g_strdup_printf(BUS_CONFIG, address);
	g_autofree char *path = g_build_filename(folder, "bus.conf", NULL);
	const char *argv[] = { "dbus-daemon",   "--nofork", "--nopidfile", "--print-address",
			       "--config-file", path,       NULL };
	g_autoptr(GError) error = NULL;
	GPid pid;
	int output;

	if (!g_file_set_contents(path, config, -1, &error) ||
	    !g_spawn_async_with_pipes(NULL, (char **)argv, NULL,
				      G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD |
					      G_SPAWN_STDERR_TO_DEV_NULL,
				      prepare_bus, NULL, &pid, NULL, &output, NULL, &error)) {
		complain("cannot start a private D-Bus: %s. Is dbus-daemon installed?", error->message);
		return 0;
	}
	if (!wait_for_line(output)) {
		complain("dbus-daemon stopped before it was ready. Is TMPDIR short enough for a socket?");
		stop_private_bus(pid);
		return 0;
	}
	g_hash_table_insert(session->variables, (void *)BUS_VARIABLE, g_steal_pointer(&address));
	return pid;
}

void stop_private_bus(GPid pid)
{
	kill(pid, SIGTERM);
	waitpid(pid, NULL, 0);
}

static gboolean pass_signal(int fd, GIOCondition condition, void *userdata)
{
	const struct command *command = userdata;
	struct signalfd_siginfo info;

	if (read(fd, &info, sizeof(info)) != sizeof(info) || command->ended)
		return G_SOURCE_CONTINUE;
	/* The terminal sends its keys to the command too. */
	if (info.ssi_code != SI_KERNEL || info.ssi_signo == SIGHUP)
		kill(command->pid, (int)info.ssi_signo);
	return G_SOURCE_CONTINUE;
}

static void note_end(GPid pid, int wait_status, void *userdata)
{
	struct command *command = userdata;

	command->ended = true;
	command->wait_status = wait_status;
}

static int wait_for_command(GPid pid)
{
	struct command command = { .pid = pid };
	sigset_t signals = passed_signals();
	int fd = signalfd(-1, &signals, SFD_CLOEXEC);
	guint source = g_unix_fd_add(fd, G_IO_IN, pass_signal, &command);

	g_child_watch_add(pid, note_end, &command);
	while (!command.ended)
		g_main_context_iteration(NULL, TRUE);
	g_source_remove(source);
	close(fd);
	if (WIFSIGNALED(command.wait_status))
		return 128 + WTERMSIG(command.wait_status);
	return WEXITSTATUS(command.wait_status);
}

static void add_variable(void *name, void *value, void *userdata)
{
	char ***environment = userdata;

	*environment = g_environ_setenv(*environment, name, value, TRUE);
}

int run_command(struct session *session, char **command)
{
	const GSpawnFlags flags = G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD |
				  G_SPAWN_CHILD_INHERITS_STDIN | G_SPAWN_LEAVE_DESCRIPTORS_OPEN;
	g_auto(GStrv) environment = g_get_environ();
	g_autoptr(GError) error = NULL;
	GPid pid;

	g_hash_table_foreach(session->variables, add_variable, &environment);
	if (g_spawn_async(NULL, command, environment, flags, prepare_child, NULL, &pid, &error))
		return wait_for_command(pid);
	complain("%s", error->message);
	return error->code == G_SPAWN_ERROR_NOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}
