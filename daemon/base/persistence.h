#pragma once

#include <stdbool.h>

/* Whether what is written there is known to be gone after a reboot. The folder itself need not exist yet. */
bool folder_is_volatile(const char *path);
