/* Makes the driver socket. Its file mode is the protocol's whole access control. */
#pragma once

#include <sys/un.h>

/* The configured path, or without one the default below the runtime directory. Fails with -ENAMETOOLONG. */
int nut_address(const char *configured, const char *runtime_dir, struct sockaddr_un *ret);

/* Returns the listening descriptor, or a negative errno. The socket is open to the group of its folder. */
int nut_listen(const struct sockaddr_un *address);
