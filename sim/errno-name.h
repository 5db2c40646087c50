/* Names for what i2c-dev and its adapters fail with. Only glibc has strerrorname_np(). */
#pragma once

#include <errno.h>
#include <string.h>

static inline const char *sim_errno_name(int error)
{
#define NAMED(name) [name] = #name
	static const char *const names[] = {
		NAMED(EACCES),    NAMED(EAGAIN),    NAMED(EBADF),     NAMED(EBADMSG), NAMED(EBUSY),
		NAMED(EFAULT),    NAMED(EINVAL),    NAMED(EIO),       NAMED(ENODEV),  NAMED(ENOENT),
		NAMED(ENOMEM),    NAMED(ENOTTY),    NAMED(ENXIO),     NAMED(EPROTO),  NAMED(EOPNOTSUPP),
		NAMED(EREMOTEIO), NAMED(ESHUTDOWN), NAMED(ETIMEDOUT),
	};
#undef NAMED

	return (size_t)error < sizeof(names) / sizeof(names[0]) && names[error] ? names[error]
										: strerror(error);
}
