/* What the daemon, the launcher and the last act find in the runtime directory. */
#pragma once

#include <stdbool.h>

#define NUT_SOCKET_FOLDER "nut"
#define NUT_SOCKET_FILE NUT_SOCKET_FOLDER "/driver.socket"

/* Says that NUT is shutting the machine down for an outage. The shutdown hook knows this name too. */
#define NUT_ARMED_FILE "nut-armed"

/* Both return 0 or a negative errno. */
int nut_arm(const char *runtime_dir);
int nut_disarm(const char *runtime_dir);

bool nut_is_armed(const char *runtime_dir);
