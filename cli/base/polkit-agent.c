#include "base/polkit-agent.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#define AGENT_PATH "/usr/bin/pkttyagent"
#define REGISTER_TIMEOUT_MS 5000

static _Noreturn void run_agent(pid_t parent, int notify_fd)
{
	int null_fd = open("/dev/null", O_WRONLY | O_CLOEXEC);
	char fd_text[16];

	/* It talks through /dev/tty, and must not hold our pipes open or write into the JSON. */
	if (null_fd >= 0 && dup2(null_fd, STDOUT_FILENO) >= 0 && dup2(null_fd, STDERR_FILENO) >= 0 &&
	    prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && getppid() == parent &&
	    fcntl(notify_fd, F_SETFD, 0) == 0) {
		snprintf(fd_text, sizeof(fd_text), "%d", notify_fd);
		execl(AGENT_PATH, AGENT_PATH, "--notify-fd", fd_text, "--fallback", (char *)NULL);
	}
	_exit(1);
}

void polkit_agent_start(void)
{
	static bool started;
	pid_t parent = getpid();
	int notify[2];

	if (started || geteuid() == 0 || access(AGENT_PATH, X_OK) < 0 || pipe2(notify, O_CLOEXEC) < 0)
		return;
	started = true;
	if (fork() == 0)
		run_agent(parent, notify[1]);
	close(notify[1]);
	/* The agent closes its end once it is registered. */
	poll(&(struct pollfd){ .fd = notify[0], .events = POLLIN }, 1, REGISTER_TIMEOUT_MS);
	close(notify[0]);
}
