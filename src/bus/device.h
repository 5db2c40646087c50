/* One chip at one address: its words and blocks, and whether they carry PEC. */
#pragma once

#include "bus/transfer.h"

#define WORD_UNDRIVEN 0xffff /* what a bus gives when nobody answers the read */

enum pec_mode {
	PEC_AUTO,
	PEC_ON,
	PEC_OFF,
};

struct device {
	struct smbc_bus *bus;
	uint8_t address;
	enum pec_mode pec_mode;
	bool pec_proven;
	uint8_t witnesses[2]; /* the last two commands that it answered, the newest first */
	uint8_t witness_count;
};

enum write_flag {
	WRITE_ONCE = 1 << 0, /* a failed write may have taken effect, and a second would do harm */
	WRITE_FLASH = 1 << 1 | WRITE_ONCE,
	WRITE_PROVEN_PEC = 1 << 2, /* add PEC also with PEC_AUTO, if the device has proved it on reads */
	WRITE_FOLLOWS = 1 << 3,    /* nothing may come between the last write and this one */
};

bool device_checks_pec(const struct device *device);

/* Each read returns the byte or word, or the size of the block; or a negative errno. */
int device_read_word(struct device *device, uint8_t command, unsigned tries);
int device_read_block(struct device *device, uint8_t command, unsigned tries, uint8_t block[BLOCK_MAX]);

/* These two never check PEC. The first is for any kind without a block. */
int device_read(const struct device *device, enum transfer_kind kind, uint8_t command, unsigned tries);
int device_read_bytes(const struct device *device, uint8_t command, unsigned tries, uint8_t *bytes,
		      size_t size);

/* For a word that holds still: unless PEC vouches for it, reads until enough answers agree. */
int device_read_steady_word(struct device *device, uint8_t command);
int device_refuse_noise(const struct device *device); /* when they never do */

/* flags is a mask of enum write_flag. */
int device_write_word(struct device *device, uint8_t command, uint16_t word, unsigned flags);

/* The same for a write of any kind. Fills in the transfer's address. */
int device_write(struct device *device, struct transfer *transfer, unsigned flags);

/* With PEC_AUTO, tries whether the expected answer comes with a right PEC, and checks it from then on if so.
 */
int device_prove_pec(struct device *device, uint8_t command, uint16_t expected);

/* Tells a refused command from a silent device: 1 if another command is answered, 0 if none is known. */
int device_answers_other(struct device *device, uint8_t failed_command);
