#include "base/persistence.h"

#include <libgen.h>
#include <limits.h>
#include <linux/magic.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>

static bool is_in_memory(const struct statfs *system)
{
	return system->f_type == TMPFS_MAGIC || (unsigned long)system->f_type == RAMFS_MAGIC;
}

static bool lies_below(const char *path, const char *folder)
{
	size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);

	return strncmp(path, folder, length) == 0 && (path[length] == '/' || path[length] == '\0');
}

/* A read-only root is often made writable by an overlay whose upper layer is in memory. */
static bool upper_layer_is_in_memory(const char *path)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	char line[2 * PATH_MAX];
	struct mntent mount;
	struct statfs system;
	bool in_memory = false;

	if (!mounts)
		return false;
	/* A later mount covers the earlier ones. */
	while (getmntent_r(mounts, &mount, line, sizeof(line))) {
		char *upper = lies_below(path, mount.mnt_dir) ? hasmntopt(&mount, "upperdir") : NULL;

		if (!upper)
			continue;
		upper[strcspn(upper, ",")] = '\0';
		in_memory = statfs(upper + strlen("upperdir="), &system) == 0 && is_in_memory(&system);
	}
	endmntent(mounts);
	return in_memory;
}

bool folder_is_volatile(const char *path)
{
	char copy[PATH_MAX], real[PATH_MAX];
	struct statfs system;

	snprintf(copy, sizeof(copy), "%s", path);
	if ((!realpath(path, real) && !realpath(dirname(copy), real)) || statfs(real, &system) < 0)
		return false;
	return system.f_type == OVERLAYFS_SUPER_MAGIC ? upper_layer_is_in_memory(real)
						      : is_in_memory(&system);
}
