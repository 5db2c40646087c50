/* Bytes as hex digits. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define HEX_TEXT_SIZE(size) (3 * (size) + 1)

/* Writes "20 0a ff" into HEX_TEXT_SIZE(size) bytes. Returns text. */
char *hex_format(const uint8_t *bytes, size_t size, char *text);

/* Reads pairs of digits, which may have spaces between them. Returns how many, or -EINVAL or -E2BIG. */
int hex_parse(const char *text, uint8_t *bytes, size_t max_size);
