/* The PCA954x multiplexers and switches of a bus, when no kernel driver has them. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>

#include "bus/selector.h"

#define MUX_FIRST_ADDRESS 0x70
#define MUX_ADDRESSES 8

/* The selection was not ours: whatever was read since it was last confirmed may be another device's. */
#define MUX_MOVED (-ESTALE)

struct mux_type {
	const char *name;
	uint8_t channels;
	uint8_t enable; /* the bit that connects the numbered channel; 0 on a switch, which has a bit for each
			 */
	uint8_t mask;   /* the rest of a read-back is interrupt flags, or undefined */
};

/* The way to a device. Without a type it is on the bus itself. */
struct route {
	const struct mux_type *type;
	uint8_t address;
	uint8_t channel;
};

struct mux_chip {
	const struct mux_type *type;
	unsigned users;
	bool silent;
};

struct mux_board {
	struct mux_chip chips[MUX_ADDRESSES];
	struct route route; /* the last one asked for */
	bool connected;     /* as far as we know, it alone is on */
	bool unconfirmed;   /* there were transfers since the last look */
	struct selection selection;
};

const struct mux_type *mux_type_find(const char *name);

/* Tells the bus of a route's multiplexer, so that it is switched off while others are in use. */
void mux_register(struct smbc_bus *bus, const struct route *route);
void mux_unregister(struct smbc_bus *bus, const struct route *route);

int mux_connect(struct smbc_bus *bus, const struct route *route);
void mux_disconnect(struct smbc_bus *bus);

/* Reads back every multiplexer and the selector, unless that was the last thing done. */
int mux_confirm(struct smbc_bus *bus);
