/* SMBus transfers, framed for what the adapter can do. The bus must be acquired. */
#pragma once

#include <errno.h>

#include "bus/bus.h"

#define TRANSFER_TRIES 3

enum transfer_kind {
	TRANSFER_SEND_BYTE,
	TRANSFER_RECEIVE_BYTE,
	TRANSFER_READ_WORD,
	TRANSFER_WRITE_WORD,
	TRANSFER_READ_BLOCK,
	TRANSFER_QUICK,       /* the address alone, as for a write */
	TRANSFER_READ_BYTE,   /* after a command; this and the next two have no PEC */
	TRANSFER_WRITE_BYTE,  /* likewise */
	TRANSFER_READ_BYTES,  /* as many as value says, without a count; over BLOCK_MAX only with plain I2C */
	TRANSFER_WRITE_BLOCK, /* a count and as many bytes as value says */
	TRANSFER_WRITE_BYTES, /* the same without the count, and without PEC */
};

struct transfer {
	enum transfer_kind kind;
	uint8_t address;
	uint8_t command;
	bool pec;
	bool guarded;   /* confirm the multiplexer's selection before each try */
	uint16_t value; /* the byte or word, or the size of the block */
	uint8_t *block; /* room for BLOCK_MAX bytes, unless value gives the size */
};

/*
 * Adapters disagree on the errno of a NACK, so every failure on the wire becomes -ENXIO, or -EBADMSG for a
 * garbled answer. Only those two are tried again.
 */
int transfer_run(struct smbc_bus *bus, struct transfer *transfer, unsigned tries);

static inline bool is_wire_error(int error)
{
	return error == -ENXIO || error == -EBADMSG;
}
