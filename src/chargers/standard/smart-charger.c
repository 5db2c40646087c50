/* What every charger after the Smart Battery Charger Specification does alike. */
#include "chargers/standard/smart-charger.h"

#define MODE_BITS (CHARGER_INHIBITED | CHARGER_POLLING)

static const struct flag_bits status_flags[] = {
	{ STATUS_ALARM_INHIBITED,
	  { "alarm-inhibited", SMBC_SEVERITY_NONE,
	    "An alarm from the pack has paused charging, as is usual when it is full." } },
	{ STATUS_VOLTAGE_OVER_RANGE,
	  { "voltage-over-range", SMBC_SEVERITY_WARNING,
	    "The pack asks for more voltage than the charger can give. Check that the pack suits it." } },
};

static void note_mode(struct smbc_charger *charger, uint16_t status)
{
	charger->mode = status & MODE_BITS;
	charger->known_mode_bits = MODE_BITS;
}

void smart_charger_decode_status(struct smbc_charger *charger, const struct register_state *status,
				 const struct smbc_flag *current_over_range, struct smbc_sample *sample)
{
	sample_set(sample, SMBC_READING_INHIBITED, !!(status->value & CHARGER_INHIBITED), time_of(status));
	sample_set(sample, SMBC_READING_POLLING, !!(status->value & CHARGER_POLLING), time_of(status));
	charger->battery.sensed = PRESENCE_UNKNOWN;
	if (!status->known)
		return;

	note_mode(charger, status->value);
	charger->battery.sensed = status->value & STATUS_BATTERY_PRESENT ? PRESENCE_PRESENT : PRESENCE_ABSENT;
	sample_add_flags(sample, status_flags, ARRAY_SIZE(status_flags), status->value);
	if (status->value & STATUS_CURRENT_OVER_RANGE)
		sample_add_flag(sample, current_over_range);
}

int smart_charger_refuse_silence(struct smbc_charger *charger, const char *what)
{
	return charger_fail(
		charger, -ENXIO,
		"no usable answer from the %s at 0x%02x on %s: check its power, the wiring and the "
		"pull-up resistors",
		what, charger->device.address, charger->bus->path);
}

/* Returns 1 if the mode is now known for sure, and 0 if the charger does not tell it. */
static int read_mode(struct smbc_charger *charger)
{
	int status = device_read_steady_word(&charger->device, CHARGER_STATUS);

	if (status < 0)
		return is_wire_error(status) ? 0 : status;
	if (status == WORD_UNDRIVEN || !(status & STATUS_LEVEL_2))
		return 0;
	note_mode(charger, status);
	return 1;
}

/* Each write sets both bits. Where the other is unknown, polling is the default and the inhibit is safe. */
static int write_mode(struct smbc_charger *charger, uint16_t bit, bool set)
{
	uint16_t kept = (charger->mode | ~charger->known_mode_bits) & MODE_BITS & ~bit;
	uint16_t mode = set ? kept | bit : kept;
	int r = device_write_word(&charger->device, CHARGER_MODE, mode, charger->model->write_flags);

	if (r >= 0)
		note_mode(charger, mode);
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

static int change_mode(struct smbc_charger *charger, uint16_t bit, bool set)
{
	int r = read_mode(charger);

	if (r < 0)
		return r;
	/* Polling is not worth a guess at the inhibit. */
	if (bit == CHARGER_POLLING && !charger->known_mode_bits)
		return refuse_status(charger);
	return write_mode(charger, bit, set);
}

int smart_charger_inhibit(struct smbc_charger *charger, bool inhibited)
{
	return change_mode(charger, CHARGER_INHIBITED, inhibited);
}

int smart_charger_set_polling(struct smbc_charger *charger, bool polling)
{
	return change_mode(charger, CHARGER_POLLING, polling);
}

/*
 * Turns polling off, as the host must before it writes a setpoint; a reset turns it on again. Only a stop
 * goes ahead without ChargerStatus.
 */
static int take_over(struct smbc_charger *charger, bool stopping)
{
	int sure = read_mode(charger);

	if (sure < 0)
		return sure;
	if (!sure && !stopping)
		return refuse_status(charger);
	return sure && !(charger->mode & CHARGER_POLLING) ? 0 : write_mode(charger, CHARGER_POLLING, false);
}

int smart_charger_relay(struct smbc_charger *charger, uint16_t voltage_mv, uint16_t current_ma)
{
	unsigned flags = charger->model->write_flags;
	int r = take_over(charger, current_ma == 0);

	if (r < 0)
		return r;
	r = current_ma > 0 ? device_write_word(&charger->device, CHARGING_VOLTAGE, voltage_mv, flags) : 0;
	return r < 0 ? r : device_write_word(&charger->device, CHARGING_CURRENT, current_ma, flags);
}

int smart_charger_look(struct look *look)
{
	int info = look_word(look, CHARGER_SPEC_INFO);

	if (info < 0 || !within(info & ~SPEC_INFO_SELECTOR, 1, SPEC_INFO_1_1_WITH_PEC))
		return 0;

	int status = look_word(look, CHARGER_STATUS);
	return within(status, 0, WORD_UNDRIVEN - 1) && status & STATUS_LEVEL_2 ? info : 0;
}
