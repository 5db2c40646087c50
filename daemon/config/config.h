/* Reads and checks the config file. */
#pragma once

#include "model/config.h"

/*
 * On failure these return a negative errno, and *ret_errors holds every mistake as "FILE:LINE: cause", one a
 * line; the caller frees it. They touch no hardware and never end the process. A text has no drop-ins.
 */
int config_load(const char *path, struct config **ret, char **ret_errors);
int config_parse(const char *text, const char *file_name, struct config **ret, char **ret_errors);

/* As config_load(), but also refuses what cannot work and yet is no reason to leave the chargers unmanaged.
 */
int config_check(const char *path, struct config **ret, char **ret_errors);
