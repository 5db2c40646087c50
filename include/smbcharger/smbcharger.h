/*
 * libsmbcharger: smart batteries and their chargers on a Linux I2C or SMBus adapter.
 *
 * Functions return 0 or more on success and a negative errno on failure, and leave their outputs alone when
 * they fail. The *_free() functions accept NULL. A bus and the chargers attached to it may be used by one
 * thread at a time. The library never logs; smbc_bus_error() and smbc_charger_error() put the last failure
 * in words. Enumerations only grow at their end.
 */
#ifndef SMBCHARGER_SMBCHARGER_H
#define SMBCHARGER_SMBCHARGER_H

/* The version of this interface, which does not follow releases. A new minor version only adds to it. */
#define SMBC_VERSION_MAJOR 0
#define SMBC_VERSION_MINOR 2
#define SMBC_VERSION_AT_LEAST(major, minor) \
	(SMBC_VERSION_MAJOR > (major) || (SMBC_VERSION_MAJOR == (major) && SMBC_VERSION_MINOR >= (minor)))

#include <smbcharger/bus.h>
#include <smbcharger/charger.h>
#include <smbcharger/gauge.h>
#include <smbcharger/inspect.h>
#include <smbcharger/pin.h>
#include <smbcharger/quantity.h>
#include <smbcharger/sample.h>
#include <smbcharger/setting.h>

#endif
