#include "monitoring/hook-process.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/fields.h"
#include "util/environment.h"
#include "util/macros.h"

/* Text stands as it is, null is empty, and any other value is spelt as in JSON. */
static void describe(struct environment *environment, json_t *event)
{
	const char *key;
	json_t *value;

	json_object_foreach(event, key, value) {
		CLEANUP(freep) char *spelt = NULL;

		if (json_is_string(value)) {
			environment_set(environment, key, json_string_value(value));
			continue;
		}
		if (!json_is_null(value))
			spelt = json_dumps(value, JSON_OUTPUT_FLAGS | JSON_COMPACT | JSON_ENCODE_ANY);
		environment_set(environment, key, spelt ? spelt : "");
	}
}

/* A file in memory, since writing to a pipe could wait for a hook that does not read. */
static int open_input(const json_t *event)
{
	CLEANUP(freep) char *line = json_to_lines(event, JSON_OUTPUT_FLAGS | JSON_COMPACT);
	int fd, error;

	if (!line)
		return -ENOMEM;
	fd = memfd_create("event", MFD_CLOEXEC);
	if (fd < 0)
		return -errno;
	if (dprintf(fd, "%s", line) >= 0 && lseek(fd, 0, SEEK_SET) == 0)
		return fd;
	error = errno;
	close(fd);
	return -error;
}

static int spawn(const char *path, int input, char *const *variables, pid_t *ret)
{
	char *const arguments[] = { (char *)path, NULL };
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none, all;
	int error;

	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawnattr_setflags(&attributes,
				 POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
	/* Our own output holds only events. */
	posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
	error = posix_spawn(ret, path, &actions, &attributes, arguments, variables);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	return -error;
}

int hook_process_start(const char *path, json_t *event, pid_t *ret)
{
	CLEANUP(environment_done) struct environment environment = { 0 };
	int input, r;

	describe(&environment, event);
	if (!environment.variables)
		return -ENOMEM;
	input = open_input(event);
	if (input < 0)
		return input;
	r = spawn(path, input, environment.variables, ret);
	close(input);
	return r;
}
