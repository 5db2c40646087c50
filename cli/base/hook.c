#include "base/hook.h"

#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

static bool is_below(const char *root, const char *prefix)
{
	char path[PATH_MAX];
	struct stat status;

	snprintf(path, sizeof(path), "%s%s%s", root, prefix, HOOK_PATH);
	return stat(path, &status) == 0 && S_ISREG(status.st_mode) && (status.st_mode & S_IXUSR);
}

bool hook_is_installed(const char *root)
{
	return is_below(root, "/usr") || is_below(root, "");
}
