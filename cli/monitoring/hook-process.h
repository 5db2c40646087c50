/* Starts one run of a hook. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

/*
 * Runs the program, without a shell, as the leader of a new process group. It gets the event in its
 * environment and on its input, and writes to our stderr. Returns 0 or a negative errno.
 */
int hook_process_start(const char *path, json_t *event, pid_t *ret);
