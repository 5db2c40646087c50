/* ChargerMode, as every charger after the Smart Battery Charger Specification has it. */
#include "chargers/smart_charger.h"

#define MODE_BITS (CHARGER_INHIBITED | CHARGER_POLLING)

void smart_charger_note_status(struct smbc_charger *charger, uint16_t status)
{
	charger->mode = status & MODE_BITS;
	charger->known_mode_bits = MODE_BITS;
}

/* Returns 1 if the mode is now known for sure, and 0 if the charger does not tell it. */
static int read_mode(struct smbc_charger *charger)
{
	uint16_t status = 0;
	int r = device_read_steady_word(&charger->device, CHARGER_STATUS, &status);

	if (r < 0)
		return is_wire_error(r) ? 0 : r;
	if (status == WORD_UNDRIVEN || !(status & STATUS_LEVEL_2))
		return 0;
	smart_charger_note_status(charger, status);
	return 1;
}

/* Each write sets both bits. Where the other is unknown, polling is the default and the inhibit is safe. */
static int write_mode(struct smbc_charger *charger, uint16_t bit, bool set, unsigned flags)
{
	uint16_t kept = (charger->mode | ~charger->known_mode_bits) & MODE_BITS & ~bit;
	uint16_t mode = set ? kept | bit : kept;
	int r = device_write_word(&charger->device, CHARGER_MODE, mode, flags);

	if (r >= 0)
		smart_charger_note_status(charger, mode);
	return r;
}

static int refuse_status(struct smbc_charger *charger)
{
	return charger_fail(
		charger, -EBADMSG,
		"the %s at 0x%02x on %s gives no usable status: check its power, the wiring and the "
		"pull-up resistors",
		charger->model->title, charger->device.address, charger->bus->path);
}

int smart_charger_change_mode(struct smbc_charger *charger, uint16_t bit, bool set, unsigned flags)
{
	int r = read_mode(charger);

	if (r < 0)
		return r;
	/* Polling is not worth a guess at the inhibit. */
	if (bit == CHARGER_POLLING && !charger->known_mode_bits)
		return refuse_status(charger);
	return write_mode(charger, bit, set, flags);
}

int smart_charger_take_over(struct smbc_charger *charger, bool stopping, unsigned flags)
{
	int sure = read_mode(charger);

	if (sure < 0)
		return sure;
	if (!sure && !stopping)
		return refuse_status(charger);
	return sure && !(charger->mode & CHARGER_POLLING)
		       ? 0
		       : write_mode(charger, CHARGER_POLLING, false, flags);
}
