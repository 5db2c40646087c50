/* Whatever parses, and every value of every unit, must be written so that it parses back the same. */
#include <smbcharger/quantity.h>

#include "fuzz.h"

static void check_round_trip(const struct smbc_quantity *quantity)
{
	char text[SMBC_QUANTITY_TEXT_SIZE];
	struct smbc_quantity again;

	smbc_quantity_format(quantity, text, sizeof(text));
	REQUIRE(smbc_quantity_parse(text, SMBC_UNIT_BIT(quantity->unit), &again, NULL, 0) == 0);
	REQUIRE(again.unit == quantity->unit && again.value == quantity->value);
}

static void check_parse(const char *text, uint32_t units)
{
	struct smbc_quantity quantity;
	char why[96];

	if (smbc_quantity_parse(text, units, &quantity, why, sizeof(why)) == 0) {
		REQUIRE(units & SMBC_UNIT_BIT(quantity.unit));
		check_round_trip(&quantity);
		return;
	}
	REQUIRE(why[0] != '\0');
	for (const char *c = why; *c; c++)
		REQUIRE(*c >= ' ' && *c <= '~');
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = fuzz_string(data, size);
	struct smbc_quantity raw = { .unit = SMBC_UNIT_MV + size % (SMBC_UNIT_UA - SMBC_UNIT_MV + 1) };

	memcpy(&raw.value, data, size < sizeof(raw.value) ? size : sizeof(raw.value));
	check_round_trip(&raw);
	check_parse(text, UINT32_MAX);
	check_parse(text, (uint32_t)raw.value * 2654435761u); /* some mix of units */
	free(text);
	return 0;
}
