/* The PRX's serial broadcast: "#hhll,hhll,...,hhll" with 128 words, then a carriage return. No checksum. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PRX_TABLE_SIZE 256

/* All zeros is a parser that waits for the start of a frame. */
struct prx_parser {
	size_t position; /* characters of this frame so far; 0 between frames */
	uint8_t table[PRX_TABLE_SIZE];
};

/* Returns true when this character ends a frame of the right shape, which is then in the parser's table. */
bool prx_parser_feed(struct prx_parser *parser, uint8_t character);
