#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/replace.h"
#include "util/text.h"

#define MAX_FILE_SIZE ((size_t)64 << 20)
#define MAX_DAMAGED_COPIES 100

int file_read(const char *directory, const char *name, char **ret, char *why, size_t why_size)
{
	char path[PATH_MAX];
	struct text_error error;
	int r;

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	r = text_read_file(path, MAX_FILE_SIZE, ret, &error);
	if (r < 0 && why)
		snprintf(why, why_size, "%s", error.why);
	return r == -ENOTDIR ? -ENOENT : r;
}

static int open_directory(const char *directory)
{
	int fd;

	/* The open below reports what matters. */
	(void)mkdir(directory, 0755);
	fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

static int create(int directory_fd, const char *name)
{
	return openat(directory_fd, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0644);
}

/* A new name lasts only once its directory is synced. */
static int finish(int directory_fd, int result)
{
	if (result == 0 && fsync(directory_fd) < 0)
		result = -errno;
	close(directory_fd);
	return result;
}

/* Creates the file that is to take the name. On success the caller closes both descriptors. */
static int open_replacement(const char *directory, const char *name, char temporary[NAME_MAX],
			    int *ret_directory_fd)
{
	int directory_fd = open_directory(directory);
	int fd;

	if (directory_fd < 0)
		return directory_fd;

	snprintf(temporary, NAME_MAX, ".%s.new", name);
	fd = create(directory_fd, temporary);
	if (fd < 0)
		return finish(directory_fd, -errno);
	*ret_directory_fd = directory_fd;
	return fd;
}

int file_replace(const char *directory, const char *name, const char *text)
{
	char temporary[NAME_MAX];
	int directory_fd = -1, fd = open_replacement(directory, name, temporary, &directory_fd);

	return fd < 0 ? fd : finish(directory_fd, replace_with(fd, text, directory_fd, temporary, name));
}

/* Looks first, since merely opening a device can act on it. */
static int open_regular(const char *path, int flags, struct stat *status)
{
	int fd;

	if (stat(path, status) < 0)
		return errno == ENOTDIR ? -ENOENT : -errno;
	if (!S_ISREG(status->st_mode) || status->st_size > (off_t)MAX_FILE_SIZE)
		return -EBADMSG;
	fd = open(path, flags | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	return fd < 0 ? -errno : fd;
}

int file_read_lines(const char *directory, const char *name, char **ret)
{
	char path[PATH_MAX], *text;
	struct stat status;
	ssize_t count = 1;
	size_t size = 0;
	int fd, r;

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	fd = open_regular(path, O_RDONLY, &status);
	if (fd < 0)
		return fd;
	text = malloc((size_t)status.st_size + 1);
	while (text && (count = read(fd, text + size, (size_t)status.st_size - size)) > 0)
		size += (size_t)count;
	r = !text ? -ENOMEM : count < 0 ? -errno : 0;
	close(fd);
	if (!text || r < 0) {
		free(text);
		return r;
	}
	for (char *zero = text; (zero = memchr(zero, '\0', size - (size_t)(zero - text)));)
		*zero = '\n';
	text[size] = '\0';
	*ret = text;
	return 0;
}

int file_append(const char *directory, const char *name, const char *lines)
{
	char path[PATH_MAX], last = '\n';
	struct stat status;
	int fd, r;

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	fd = open_regular(path, O_RDWR | O_APPEND, &status);
	if (fd < 0)
		return fd == -EBADMSG ? -ENOENT : fd;
	if (status.st_size == 0)
		r = -ENOENT;
	else if (pread(fd, &last, 1, status.st_size - 1) < 0)
		r = -errno;
	else
		r = last == '\n' ? 0 : write_all(fd, "\n");
	if (r == 0)
		r = write_all(fd, lines);
	if (r == 0 && fsync(fd) < 0)
		r = -errno;
	/* The caller will try again, and must not find a part of its lines there already. */
	if (r < 0 && ftruncate(fd, status.st_size) == 0)
		(void)fsync(fd);
	close(fd);
	return r;
}

bool file_exists(const char *directory, const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	return access(path, F_OK) == 0;
}

int file_mark(const char *directory, const char *name)
{
	int directory_fd = open_directory(directory);

	if (directory_fd < 0)
		return directory_fd;

	int fd = create(directory_fd, name);
	return finish(directory_fd, fd < 0 ? -errno : write_and_sync(fd, ""));
}

int file_remove(const char *directory, const char *name)
{
	int directory_fd = open_directory(directory);
	int r = 0;

	if (directory_fd < 0)
		return directory_fd;

	if (unlinkat(directory_fd, name, 0) < 0 || fsync(directory_fd) < 0)
		r = errno == ENOENT ? 0 : -errno;
	close(directory_fd);
	return r;
}

static int write_and_close(int fd, const char *text)
{
	int r = write_all(fd, text);

	return close(fd) < 0 && r == 0 ? -errno : r;
}

int file_replace_unsynced(const char *directory, const char *name, const char *text)
{
	char temporary[NAME_MAX];
	int directory_fd = -1, r = open_replacement(directory, name, temporary, &directory_fd);

	if (r < 0)
		return r;

	r = write_and_close(r, text);
	if (r == 0 && renameat(directory_fd, temporary, directory_fd, name) < 0)
		r = -errno;
	if (r < 0)
		unlinkat(directory_fd, temporary, 0);
	close(directory_fd);
	return r;
}

int file_remove_unsynced(const char *directory, const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	return unlink(path) < 0 && errno != ENOENT ? -errno : 0;
}

int file_set_aside(const char *directory, const char *name, char *new_name, size_t size)
{
	int directory_fd = open_directory(directory);
	int r = -EEXIST;

	if (directory_fd < 0)
		return directory_fd;

	for (int copy = 1; copy <= MAX_DAMAGED_COPIES && r == -EEXIST; copy++) {
		if (copy == 1)
			snprintf(new_name, size, "%s.damaged", name);
		else
			snprintf(new_name, size, "%s.damaged.%d", name, copy);
		if (faccessat(directory_fd, new_name, F_OK, 0) < 0)
			r = renameat(directory_fd, name, directory_fd, new_name) < 0 ? -errno : 0;
	}
	close(directory_fd);
	return r;
}

int file_lock_directory(const char *directory)
{
	int fd = open_directory(directory);
	int r;

	if (fd < 0 || flock(fd, LOCK_EX | LOCK_NB) == 0)
		return fd;
	r = -errno;
	close(fd);
	return r;
}
