/* The system-shutdown hook that runs the last act. */
#pragma once

#include <stdbool.h>

#define HOOK_PATH "/lib/systemd/system-shutdown/smbcharger.shutdown"

/* Looks below root, with and without /usr. */
bool hook_is_installed(const char *root);
