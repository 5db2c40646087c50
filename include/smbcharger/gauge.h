/*
 * Setting up a TI gauge, for a charger whose option "battery.gauge" is "bq40z50" or "bq28z610".
 *
 * No call takes a manufacturer command. The library sends only those of a fixed list, so the commands that
 * drive the fuse, enter the boot ROM, change the keys or toggle a protection cannot be sent through it.
 *
 * Besides the errors of reading, these fail with -EOPNOTSUPP for another kind of gauge, -EMEDIUMTYPE when the
 * pack holds another chip than the configured one, and -EPERM for data flash while the gauge is sealed.
 */
#ifndef SMBCHARGER_GAUGE_H
#define SMBCHARGER_GAUGE_H

#include <stddef.h>
#include <stdint.h>

#include <smbcharger/charger.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SMBC_GAUGE_FLASH_START 0x4000
#define SMBC_GAUGE_FLASH_SIZE 0x2000

/* The most bytes that one write takes. Every adapter that can write at all sends them in one piece. */
#define SMBC_GAUGE_WRITE_MAX 24

enum smbc_gauge_device {
	SMBC_GAUGE_BQ28Z610 = 0x2610,
	SMBC_GAUGE_BQ40Z50 = 0x4500,
};

enum smbc_gauge_security {
	SMBC_GAUGE_SECURITY_UNKNOWN,
	SMBC_GAUGE_FULL_ACCESS,
	SMBC_GAUGE_UNSEALED,
	SMBC_GAUGE_SEALED,
};

/* The bits of SMBC_READING_UPDATE_STATUS. A learning cycle takes it from 0x04 through 0x05 to 0x06. */
enum smbc_gauge_update {
	SMBC_GAUGE_CAPACITY_LEARNED = 0x01,   /* and not yet the resistance */
	SMBC_GAUGE_RESISTANCE_LEARNED = 0x02, /* and the capacity */
	SMBC_GAUGE_GAUGING_ON = 0x04,
	SMBC_GAUGE_UPDATED_IN_USE = 0x08,
};

/* This layout is fixed. */
struct smbc_gauge_info {
	uint16_t device;  /* an enum smbc_gauge_device */
	uint16_t version; /* of the firmware, in BCD: 0x0208 is 2.08 */
	uint16_t build;
	uint16_t security; /* an enum smbc_gauge_security */
};

/* Asks the gauge afresh. Works while it is sealed. */
int smbc_gauge_read_info(struct smbc_charger *charger, struct smbc_gauge_info *ret);

/*
 * Sends the two words of the key, once, if the gauge is sealed. Fails with -EINVAL, before any transfer, when
 * a word is one that a gauge could take for a command, and with -EKEYREJECTED when it stays sealed. No error
 * text holds the key.
 */
int smbc_gauge_unseal(struct smbc_charger *charger, uint16_t first, uint16_t second);

/* From then on the gauge seals itself at every reset. Without its key this is final. */
int smbc_gauge_seal(struct smbc_charger *charger);

/* Turns gauging on if it is off, which a sealed gauge refuses with -EPERM. Nothing turns it off. */
int smbc_gauge_enable_gauging(struct smbc_charger *charger);

/* Fails with -ERANGE outside the data flash. After a failure the buffer may be partly filled. */
int smbc_gauge_read_flash(struct smbc_charger *charger, uint16_t address, uint8_t *bytes, size_t size);

/* Sends the write once and reads it back. Fails with -EIO when the gauge then holds other bytes. */
int smbc_gauge_write_flash(struct smbc_charger *charger, uint16_t address, const uint8_t *bytes, size_t size);

/*
 * The address of the byte that holds the bit BCAST, without I/O. Addresses move with the firmware: fails with
 * -ENOENT unless this very version and build is known.
 */
int smbc_gauge_broadcast_address(const struct smbc_gauge_info *info);

#ifdef __cplusplus
}
#endif

#endif
