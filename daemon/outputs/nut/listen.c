#include "outputs/nut/listen.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "outputs/nut/files.h"

#define BACKLOG 16

int nut_address(const char *configured, const char *runtime_dir, struct sockaddr_un *ret)
{
	int size = sizeof(ret->sun_path);
	int length = configured ? snprintf(ret->sun_path, size, "%s", configured)
				: snprintf(ret->sun_path, size, "%s/%s", runtime_dir, NUT_SOCKET_FILE);

	ret->sun_family = AF_UNIX;
	return length < size ? 0 : -ENAMETOOLONG;
}

/* Only a socket that nobody listens on is removed: a mistyped path must cost no file. */
static void remove_leftover(int fd, const struct sockaddr_un *address)
{
	struct stat status;

	if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
	    connect(fd, (const struct sockaddr *)address, sizeof(*address)) < 0 && errno == ECONNREFUSED)
		unlink(address->sun_path);
}

int nut_listen(const struct sockaddr_un *address)
{
	struct sockaddr_un copy = *address;
	const char *folder = dirname(copy.sun_path);
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	struct stat status;
	int r;

	if (fd < 0)
		return -errno;
	/* The bind below reports what matters. */
	(void)mkdir(folder, 0750);
	remove_leftover(fd, address);
	if (bind(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 &&
	    chmod(address->sun_path, 0660) == 0 && listen(fd, BACKLOG) == 0) {
		/* The sandboxed service may not do this, and relies on the folder's set-group-ID bit. */
		if (stat(folder, &status) == 0 && !(status.st_mode & S_ISGID))
			(void)!lchown(address->sun_path, (uid_t)-1, status.st_gid);
		return fd;
	}
	r = -errno;
	close(fd);
	return r;
}
