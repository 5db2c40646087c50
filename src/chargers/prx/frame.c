#include "chargers/prx/frame.h"

#define FIELD_SIZE 5 /* four digits, then a comma or the carriage return */
#define LAST_WORD (PRX_TABLE_SIZE / 2 - 1)

static int hex_digit(uint8_t character)
{
	if (character >= '0' && character <= '9')
		return character - '0';
	character |= 'a' - 'A';
	return character >= 'a' && character <= 'f' ? character - 'a' + 10 : -1;
}

bool prx_parser_feed(struct prx_parser *parser, uint8_t character)
{
	if (character == '#' || parser->position == 0) {
		parser->position = character == '#';
		return false;
	}

	size_t word = (parser->position - 1) / FIELD_SIZE;
	size_t place = (parser->position - 1) % FIELD_SIZE;

	if (place == FIELD_SIZE - 1) {
		parser->position = word < LAST_WORD && character == ',' ? parser->position + 1 : 0;
		return word == LAST_WORD && character == '\r';
	}

	int digit = hex_digit(character);
	if (digit < 0) {
		parser->position = 0;
		return false;
	}

	uint8_t *byte = &parser->table[2 * word + place / 2];
	*byte = *byte << 4 | digit;
	parser->position++;
	return false;
}
