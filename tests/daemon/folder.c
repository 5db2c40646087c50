#include "folder.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

char folder[PATH_MAX];

int folder_make(void **state)
{
	snprintf(folder, sizeof(folder), "%s/smbc-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
	return mkdtemp(folder) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	return remove(path);
}

int folder_remove(void **state)
{
	return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

const char *folder_path(const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return path;
}

const char *folder_read(const char *name)
{
	static char text[65536];
	FILE *file = fopen(folder_path(name), "r");

	if (!file)
		return NULL;
	text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
	fclose(file);
	return text;
}

void folder_write(const char *name, const void *bytes, size_t size)
{
	FILE *file = fopen(folder_path(name), "w");

	assert_non_null(file);
	assert_int_equal(fwrite(bytes, 1, size, file), size);
	assert_int_equal(fclose(file), 0);
}
