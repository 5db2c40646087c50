/* Where NUT keeps its files. Each build of it has its own folders, and tells a driver none of them. */
#pragma once

#include <limits.h>

struct nut_folders {
	char state[PATH_MAX]; /* where upsd looks for the drivers' sockets */
	char pid[PATH_MAX];   /* where upsdrvctl looks for their pid files */
	char port[PATH_MAX];  /* the section's port if that is a path, else "" */
	char problem[PATH_MAX + 512];
};

/*
 * Finds the ups.conf that has this section, and the folders that go with it. The usual places are taken to
 * be below root, which is "" outside tests. Returns 0, or a negative errno with ret->problem.
 */
int nut_find_folders(const char *root, const char *section, struct nut_folders *ret);
