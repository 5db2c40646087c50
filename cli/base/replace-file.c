#include "base/replace-file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Closes fd. Returns 0 or an errno. */
static int write_and_sync(int fd, mode_t mode, const char *text)
{
	int error = 0;

	if (fchmod(fd, mode) < 0 || dprintf(fd, "%s", text) < 0 || fsync(fd) < 0)
		error = errno;
	if (close(fd) < 0 && !error)
		error = errno;
	return error;
}

int replace_file(const struct command *command, const char *path, const char *text)
{
	/* A collector reads these as another user. */
	mode_t mode = 0644;
	char temporary[PATH_MAX + 8];
	struct stat old;
	int fd, error;

	if (!*path)
		return command_fail_usage(command, "The file's name is empty.");
	if (lstat(path, &old) == 0) {
		if (!S_ISREG(old.st_mode))
			return command_fail(
				command, EXIT_USAGE, "InvalidValue",
				"%s is a folder, link or device, and would be replaced. Name a regular file.",
				path);
		mode = old.st_mode & 0777;
	}
	/* The ending keeps node_exporter, which reads *.prom, away from it. */
	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", path);
	fd = mkostemp(temporary, O_CLOEXEC);
	error = fd < 0 ? errno : write_and_sync(fd, mode, text);
	if (!error && rename(temporary, path) < 0)
		error = errno;
	if (!error)
		return EXIT_DONE;
	if (fd >= 0)
		unlink(temporary);
	return command_fail(command, EXIT_FAILED, "Failed",
			    "Cannot write %s: %s. Its folder must exist, be writable and have room.", path,
			    strerror(error));
}
