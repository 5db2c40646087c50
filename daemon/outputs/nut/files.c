#include "outputs/nut/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* Arming that no poweroff followed must not turn one into a reboot weeks later. */
#define ARMED_FOR_S 600

static const char *armed_path(const char *runtime_dir, char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, "%s/%s", runtime_dir, NUT_ARMED_FILE);
	return path;
}

int nut_arm(const char *runtime_dir)
{
	char path[PATH_MAX];
	int fd = open(armed_path(runtime_dir, path), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0644);
	int r;

	if (fd < 0)
		return -errno;
	r = futimens(fd, NULL) < 0 ? -errno : 0;
	close(fd);
	return r;
}

int nut_disarm(const char *runtime_dir)
{
	char path[PATH_MAX];

	return unlink(armed_path(runtime_dir, path)) < 0 && errno != ENOENT ? -errno : 0;
}

bool nut_is_armed(const char *runtime_dir)
{
	char path[PATH_MAX];
	struct stat status;

	return stat(armed_path(runtime_dir, path), &status) == 0 &&
	       llabs((long long)time(NULL) - status.st_mtime) <= ARMED_FOR_S;
}
