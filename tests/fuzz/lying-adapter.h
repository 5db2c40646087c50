/*
 * Stands between the library and the simulator (ld --wrap), and replaces replies with bytes of the fuzzer's
 * choice. What is not replaced stays true, so that a chip gets past its identification.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define LIE_MAX_SIZE 36

/* From now on, reads of this register begin with these bytes. With size 0 they are true again. */
void lie_about(uint8_t command, const uint8_t *bytes, size_t size);

/* Transfers to this register fail with this errno; 0 ends that. */
void lie_with_error(uint8_t command, int error);

/* The next replies, whatever is read, are these bytes. They must stay valid until they are used up. */
void lie_about_everything(const uint8_t *bytes, size_t size);

void lies_end(void);
