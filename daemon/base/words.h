/* Messages, and the numbers in them. The macros give text that lasts to the end of the enclosing block. */
#pragma once

#include "base/values.h"

#define WORDS_BUFFER ((char[SMBC_QUANTITY_TEXT_SIZE]){ 0 })
#define PERCENT(permille) words_percent(permille, WORDS_BUFFER)
#define DURATION(us) words_duration(us, WORDS_BUFFER)
#define QUANTITY(unit, value) words_quantity(unit, value, WORDS_BUFFER)
#define SETTING_VALUE(setting, value) \
	smbc_setting_format(setting, value, WORDS_BUFFER, SMBC_QUANTITY_TEXT_SIZE)

/* Each rounds for reading, and spells UNKNOWN as "unknown". */
const char *words_percent(int64_t permille, char *buffer);
const char *words_duration(int64_t us, char *buffer);
const char *words_quantity(enum smbc_unit unit, int64_t value, char *buffer);

/* The words that go back to whoever asked. */
struct answer {
	char text[2 * MESSAGE_SIZE];
};

/* Fills in the answer and returns result, which is 0 or a negative errno. */
PRINTF_LIKE(3, 4) int reply(struct answer *answer, int result, const char *format, ...);
