/*
 * What NUT runs as the driver "smbcharger". The daemon does the work; this only links its socket to where
 * upsd looks and waits to be stopped, so that stopping NUT never stops charge control.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <systemd/sd-daemon.h>

#include "build-config.h"
#include "outputs/nut/files.h"
#include "outputs/nut/folders.h"
#include "util/macros.h"

#define EXIT_USAGE 2

struct launch {
	const char *section;
	bool kill_power, foreground;
	struct nut_folders nut;
	const char *runtime_dir;
	char link_path[PATH_MAX];
	char pid_path[PATH_MAX];
};

static void parse_arguments(int argc, char **argv, struct launch *launch)
{
	int option;

	/* The letters without a case below are those of every NUT driver, and mean nothing here. */
	while ((option = getopt(argc, argv, "a:kFBhVDqu:g:r:x:i:")) >= 0) {
		if (option == 'a') {
			launch->section = optarg ? optarg : "";
		} else if (option == 'k') {
			launch->kill_power = true;
		} else if (option == 'F' || option == 'B') {
			launch->foreground = option == 'F';
		} else if (option == 'h' || option == 'V') {
			puts("smbcharger " PROJECT_VERSION
			     ", the NUT driver for smbchargerd; upsdrvctl runs it.\n"
			     "Usage: smbcharger -a SECTION [-F] [-k]");
			exit(EXIT_SUCCESS);
		} else if (option == '?') {
			exit(EXIT_USAGE);
		}
	}
	if (!launch->section[0] || strchr(launch->section, '/') || optind < argc)
		errx(EXIT_USAGE, "give -a and the name of a section of ups.conf; see -h");
}

/* The section's port is the daemon's runtime directory, or "auto". */
static void find_places(struct launch *launch)
{
	const struct nut_folders *nut = &launch->nut;

	if (nut_find_folders("", launch->section, &launch->nut) < 0) {
		if (!launch->kill_power)
			errx(EXIT_FAILURE, "%s", nut->problem);
		/* The machine is going down in an outage, and the usual directory is most likely the right
		 * one. */
		warnx("%s", nut->problem);
	}
	if (nut->port[0])
		launch->runtime_dir = nut->port;
	snprintf(launch->link_path, PATH_MAX, "%s/smbcharger-%s", nut->state, launch->section);
	snprintf(launch->pid_path, PATH_MAX, "%s/smbcharger-%s.pid", nut->pid, launch->section);
}

/* The daemon cannot chown. With the set-group-ID bit, every socket that it makes here has NUT's group. */
static void open_socket_to_nut(const struct launch *launch, gid_t group)
{
	char folder[PATH_MAX], socket[PATH_MAX];

	snprintf(folder, sizeof(folder), "%s/%s", launch->runtime_dir, NUT_SOCKET_FOLDER);
	snprintf(socket, sizeof(socket), "%s/%s", launch->runtime_dir, NUT_SOCKET_FILE);

	/* NUT may start before the daemon. */
	(void)mkdir(launch->runtime_dir, 0755);
	(void)mkdir(folder, 0750);
	if (chown(folder, (uid_t)-1, group) < 0 || chmod(folder, S_ISGID | 0750) < 0 ||
	    (lchown(socket, (uid_t)-1, group) < 0 && errno != ENOENT))
		err(EXIT_FAILURE, "cannot open %s to NUT's group (this needs root)", folder);
	if (access(socket, F_OK) < 0)
		warnx("%s is not there yet; smbchargerd must run with \"nut = { enabled = true; };\"",
		      socket);

	unlink(launch->link_path);
	if (symlink(socket, launch->link_path) < 0)
		err(EXIT_FAILURE, "cannot make the link %s", launch->link_path);
}

/* Returns a new file that stays locked for as long as this driver runs. */
static int claim_pid_file(const char *path)
{
	int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

	if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) < 0)
		errx(EXIT_SUCCESS, "already running");
	if (fd >= 0)
		close(fd);
	unlink(path);
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	if (fd < 0 || flock(fd, LOCK_EX | LOCK_NB) < 0)
		err(EXIT_FAILURE, "cannot write %s", path);
	return fd;
}

/* The parent writes the pid, so that it is there when upsdrvctl returns. */
static void go_to_background(int pid_fd)
{
	pid_t child = fork();
	int null_fd;

	if (child < 0)
		err(EXIT_FAILURE, "cannot fork");
	if (child > 0)
		_exit(dprintf(pid_fd, "%ld\n", (long)child) > 0 ? EXIT_SUCCESS : EXIT_FAILURE);
	setsid();
	null_fd = open("/dev/null", O_RDWR | O_CLOEXEC);
	for (int fd = STDIN_FILENO; null_fd >= 0 && fd <= STDERR_FILENO; fd++)
		dup2(null_fd, fd);
}

/* Newer NUT runs its drivers as Type=notify, with a watchdog. */
static void idle(const sigset_t *signals)
{
	uint64_t period_us = 0;
	bool watched = sd_watchdog_enabled(false, &period_us) > 0;
	struct timespec half = { .tv_sec = (time_t)max64(1, (int64_t)period_us / 2 / USEC_PER_SEC) };
	int signal = 0;

	sd_notify(false, "READY=1");
	while (signal != SIGTERM && signal != SIGINT && signal != SIGQUIT) {
		signal = watched ? sigtimedwait(signals, NULL, &half) : sigwaitinfo(signals, NULL);
		sd_notify(false, "WATCHDOG=1");
	}
}

int main(int argc, char **argv)
{
	static struct launch launch = { .section = "", .runtime_dir = DEFAULT_RUNTIME_DIR };
	struct stat state;
	sigset_t signals;
	int pid_fd;

	parse_arguments(argc, argv, &launch);
	find_places(&launch);
	if (launch.kill_power) {
		errno = -nut_arm(launch.runtime_dir);
		if (errno)
			err(EXIT_FAILURE, "cannot arm the power cut in %s", launch.runtime_dir);
		return EXIT_SUCCESS;
	}

	if (stat(launch.nut.state, &state) < 0)
		err(EXIT_FAILURE,
		    "cannot find NUT's state directory %s (make it, or set statepath in ups.conf)",
		    launch.nut.state);

	sigfillset(&signals);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	umask(022);
	pid_fd = claim_pid_file(launch.pid_path);
	open_socket_to_nut(&launch, state.st_gid);
	if (launch.foreground)
		dprintf(pid_fd, "%ld\n", (long)getpid());
	else
		go_to_background(pid_fd);
	idle(&signals);
	unlink(launch.link_path);
	unlink(launch.pid_path);
	return EXIT_SUCCESS;
}
