#include "base/runnable.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

/* As much of a script's first line as the kernel reads. */
#define HEAD_SIZE 256

static bool is_executable_file(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

static bool is_in_path(const char *name)
{
	const char *folder = getenv("PATH");
	char path[PATH_MAX];

	for (folder = folder ? folder : "/bin:/usr/bin"; *folder; folder += strspn(folder, ":")) {
		int length = (int)strcspn(folder, ":");

		snprintf(path, sizeof(path), "%.*s/%s", length, folder, name);
		if (is_executable_file(path))
			return true;
		folder += length;
	}
	return false;
}

/* The line is what follows "#!". */
static bool has_interpreter(char *line)
{
	char *rest;
	const char *interpreter = strtok_r(line, " \t", &rest);
	const char *argument = strtok_r(NULL, " \t", &rest);

	if (!interpreter || !is_executable_file(interpreter))
		return false;
	/* env looks the real interpreter up. Its options and variables are not followed. */
	if (strcmp(text_file_name(interpreter), "env") == 0 && argument && argument[0] != '-' &&
	    !strpbrk(argument, "=/"))
		return is_in_path(argument);
	return true;
}

const char *runnable_obstacle(const char *path)
{
	char head[HEAD_SIZE + 1] = "";
	ssize_t size;
	int fd;

	if (!is_executable_file(path))
		return "is not an executable file";
	/* A program need not be readable. */
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (fd < 0)
		return NULL;
	size = read(fd, head, HEAD_SIZE);
	close(fd);
	if (size < 0 || memcmp(head, ELFMAG, SELFMAG) == 0)
		return NULL;
	if (memcmp(head, "#!", 2) != 0)
		return "is neither a program nor a script that begins with #!";
	head[strcspn(head, "\n")] = '\0';
	return has_interpreter(head + 2) ? NULL : "names an interpreter that cannot be run";
}
