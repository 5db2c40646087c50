/* A chip that puts one of several packs at one address, and tells in a word of its own which one it is. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct smbc_bus;

/* What the work in progress relies on. mux_confirm() checks it along with the multiplexers. */
struct selection {
	uint8_t pack_address; /* 0 while no work is behind a selector */
	bool is_empty;        /* nothing was selected, so whatever has that address is another bay's pack */
	uint8_t address;
	uint8_t command;
	uint16_t mask; /* of the bits that name the pack */
	uint16_t word; /* as last read */
};

static inline bool selection_bars(const struct selection *selection, uint8_t address)
{
	return selection->is_empty && address == selection->pack_address;
}

/* Reads the selector back, if there is one. Returns MUX_MOVED if it has another pack. */
int selection_confirm(struct smbc_bus *bus);
