/* Single characters of UTF-8. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Reads the first character of size bytes, at least one. Returns its length, or 0 when it is not valid. */
size_t utf8_read(const void *bytes, size_t size, uint32_t *ret);

/* Writes one to four bytes, and returns how many. */
size_t utf8_write(uint32_t character, char *to);
