#include "util/replace.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

int write_all(int fd, const char *text)
{
	size_t left = strlen(text);
	int r = 0;

	while (left > 0 && r == 0) {
		ssize_t written = write(fd, text, left);

		if (written >= 0) {
			text += written;
			left -= written;
		} else if (errno != EINTR) {
			r = -errno;
		}
	}
	return r;
}

int write_and_sync(int fd, const char *text)
{
	int r = write_all(fd, text);

	if (r == 0 && fsync(fd) < 0)
		r = -errno;
	if (close(fd) < 0 && r == 0)
		r = -errno;
	return r;
}

int replace_with(int fd, const char *text, int directory_fd, const char *temporary, const char *name)
{
	int r = write_and_sync(fd, text);

	if (r == 0 && renameat(directory_fd, temporary, directory_fd, name) < 0)
		r = -errno;
	if (r < 0)
		unlinkat(directory_fd, temporary, 0);
	return r;
}
