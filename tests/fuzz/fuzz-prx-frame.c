/* The parser of the PRX's broadcast must take exactly the frames that a plain look back at the input finds.
 */
#include <ctype.h>

#include "chargers/prx/frame.h"
#include "fuzz.h"

#define WORDS (PRX_TABLE_SIZE / 2)
#define FRAME_SIZE (1 + 5 * WORDS)

static bool decode(const uint8_t frame[FRAME_SIZE], uint8_t table[PRX_TABLE_SIZE])
{
	for (size_t word = 0; frame[0] == '#' && word < WORDS; word++) {
		const uint8_t *field = frame + 1 + 5 * word;
		char digits[5] = "";

		if (!isxdigit(field[0]) || !isxdigit(field[1]) || !isxdigit(field[2]) ||
		    !isxdigit(field[3]) || field[4] != (word == WORDS - 1 ? '\r' : ','))
			return false;
		memcpy(digits, field, 4);
		table[2 * word] = strtoul(digits, NULL, 16) >> 8;
		table[2 * word + 1] = strtoul(digits, NULL, 16) & 0xff;
	}
	return frame[0] == '#';
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct prx_parser parser = { 0 };
	uint8_t table[PRX_TABLE_SIZE];

	for (size_t i = 0; i < size; i++) {
		bool whole = i + 1 >= FRAME_SIZE && decode(data + i + 1 - FRAME_SIZE, table);

		REQUIRE(prx_parser_feed(&parser, data[i]) == whole);
		REQUIRE(!whole || memcmp(parser.table, table, sizeof(table)) == 0);
	}
	return 0;
}
