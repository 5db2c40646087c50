/* The environment in which a user's program is told what has happened. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* It starts zeroed. */
struct environment {
	char **variables; /* as execve() takes them; NULL until one is set, and after a lack of memory */
	size_t count;
	bool failed;
};

/* Sets SMBCHARGER_KEY, with the key in upper case, beside this process's own variables. */
void environment_set(struct environment *environment, const char *key, const char *value);
void environment_done(struct environment *environment);
