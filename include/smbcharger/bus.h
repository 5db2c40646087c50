/* An I2C or SMBus adapter, reached through i2c-dev. */
#ifndef SMBCHARGER_BUS_H
#define SMBCHARGER_BUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct smbc_bus;

/* What an adapter can really do, which is not always what its driver announces. */
enum smbc_bus_feature {
	SMBC_BUS_PLAIN_I2C = 1 << 0,
	SMBC_BUS_PEC = 1 << 1,
	SMBC_BUS_BLOCK_READ = 1 << 2,
};

/*
 * Makes a bus from a node ("/dev/i2c-1"), a number ("1"), an adapter's name as `i2cdetect -l` shows it, a
 * pattern for fnmatch(3) that one name matches ("SMBus I801 adapter*"), or the device in sysfs that holds the
 * adapter ("/sys/bus/pci/devices/0000:00:1f.4").
 * Opens nothing: the bus opens when first used, and is looked up and opened again after its adapter has gone.
 * Release it with smbc_bus_free(), after its chargers.
 */
int smbc_bus_new(const char *specification, struct smbc_bus **ret);
void smbc_bus_free(struct smbc_bus *bus);

/*
 * Makes every later open claim the adapter for this bus object, and fail with -EADDRINUSE while another holds
 * the claim. Programs that manage chargers set it; programs that only look need not.
 */
void smbc_bus_set_exclusive(struct smbc_bus *bus, bool exclusive);

/*
 * For a program that carries on another's work in the same boot. It gives that one's smbc_bus_parent(), and
 * a name or a pattern then finds only an adapter of that device, whatever else matches now.
 */
void smbc_bus_keep_to_parent(struct smbc_bus *bus, const char *parent);

/* Opens the adapter unless it is open. Among its errors: -ENOENT, -ENOTUNIQ (several match), -EACCES,
 * -EADDRINUSE. */
int smbc_bus_open(struct smbc_bus *bus);

/* The device path and the adapter's name while the bus is open, else NULL. The bus owns the text. */
const char *smbc_bus_path(const struct smbc_bus *bus);
const char *smbc_bus_name(const struct smbc_bus *bus);

/* The device that holds the open adapter, such as "/sys/bus/usb/devices/1-2". NULL if that is not known. */
const char *smbc_bus_parent(const struct smbc_bus *bus);

/*
 * What to give smbc_bus_new() to find the open adapter again after a reboot, a replug or a new kernel. NULL
 * while the bus is not open, or if nothing but its number tells the adapter from another. The bus owns the
 * text.
 */
const char *smbc_bus_lasting_specification(const struct smbc_bus *bus);

/*
 * True while the bus is open on the one adapter whose name differs from the given one only in a part that is
 * known to change, because no adapter has that name. An exclusive bus never takes an adapter this way that
 * another exclusive bus of the process leads to.
 */
bool smbc_bus_is_renamed(const struct smbc_bus *bus);

/* A mask of enum smbc_bus_feature; 0 while the bus is not open. */
uint32_t smbc_bus_features(const struct smbc_bus *bus);

/* Whether its last transfer took 150 ms or more, a hundred times the usual. */
bool smbc_bus_is_slow(const struct smbc_bus *bus);

/* The cause of the last failure and its remedy. Valid until the next call on this bus. */
const char *smbc_bus_error(const struct smbc_bus *bus);

/* The names of the supported multiplexers ("pca9544", ...); NULL past the last. */
const char *smbc_mux_type_at(size_t index);

/* How many channels a type of multiplexer has, or -ENOENT. */
int smbc_mux_type_channels(const char *type);

/* Adds bytes to an SMBus packet error code. A frame starts from 0 and includes its address bytes. */
uint8_t smbc_pec(uint8_t pec, const uint8_t *bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif
