#include "base/replace-file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/replace.h"

int replace_file(const struct command *command, const char *path, const char *text)
{
	/* A collector reads these as another user. */
	mode_t mode = 0644;
	char temporary[PATH_MAX + 8];
	struct stat old;
	int fd, r;

	if (!*path)
		return command_fail_usage(command, "The file's name is empty.");
	if (lstat(path, &old) == 0) {
		if (!S_ISREG(old.st_mode))
			return command_fail(
				command, "InvalidValue",
				"%s is a folder, link or device, and would be replaced. Name a regular file.",
				path);
		mode = old.st_mode & 0777;
	}
	/* The ending keeps node_exporter, which reads *.prom, away from it. */
	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", path);
	fd = mkostemp(temporary, O_CLOEXEC);
	r = fd < 0 || fchmod(fd, mode) < 0 ? -errno : 0;
	if (r == 0) {
		r = replace_with(fd, text, AT_FDCWD, temporary, path);
	} else if (fd >= 0) {
		close(fd);
		unlink(temporary);
	}
	if (r == 0)
		return EXIT_DONE;
	return command_fail(command, "Failed",
			    "Cannot write %s: %s. Its folder must exist, be writable and have room.", path,
			    strerror(-r));
}
