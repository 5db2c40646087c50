/* Identifying and reading an MM3538. Nothing here writes. */
#include "chargers/mm3538/mm3538.h"

#include "bus/vote.h"

/* A gauge's current follows the supply a moment later. */
#define SILENCE_IS_ODD_US (10 * USEC_PER_SEC)

/* Bits 7 to 5 of the status */
enum zone_code {
	NO_BATTERY,
	BELOW_T1,
	FIRST_CHARGING_ZONE,
	ABOVE_T5 = FIRST_CHARGING_ZONE + ZONE_COUNT,
	UNDEFINED_ZONE,
};

static const char *const zone_names[UNDEFINED_ZONE] = { "",     "too-cold", "cool",   "normal",
							"warm", "hot",      "too-hot" };

static const struct flag_bits faults[] = {
	{ STATUS_TIME_OUT,
	  { "charging-timeout", SMBC_SEVERITY_WARNING,
	    "A charge timer has run out, and charging has stopped. Check the cell, the currents and the "
	    "timers, then clear the fault with `chargectl reset`." } },
	{ 0x08,
	  { "input-over-voltage", SMBC_SEVERITY_CRITICAL,
	    "The supply is above 5.7 V and has been cut off, so the pack carries the load. Use a 5 V "
	    "supply." } },
	{ 0x04,
	  { "ilim-shorted", SMBC_SEVERITY_CRITICAL,
	    "The ILIM pin is shorted to ground. Repair the board." } },
	{ 0x02,
	  { "iset-shorted", SMBC_SEVERITY_CRITICAL,
	    "The ISET pin is shorted to ground. Repair the board." } },
};

static const struct smbc_flag too_cold = {
	"battery-too-cold", SMBC_SEVERITY_WARNING,
	"The pack is too cold to be charged. If it is not, check the setting thermistor."
};
static const struct smbc_flag too_hot = {
	"battery-too-hot", SMBC_SEVERITY_CRITICAL,
	"The pack is too hot to be charged. Let it cool; if it is not hot, check the setting thermistor."
};
static const struct smbc_flag charger_silent = {
	"charger-silent", SMBC_SEVERITY_WARNING,
	"The MM3538 does not answer although its pack does not discharge, so it may not charge. Check its "
	"supply, its address and the wiring."
};

/* There is no PEC, and what is read gets written back, so news must be confirmed. */
static int load_register(struct smbc_charger *charger, enum mm3538_register address,
			 struct mm3538_registers *registers)
{
	struct mm3538 *mm3538 = charger->state;
	struct vote vote = { .has_last = mm3538->read_us, .last = mm3538->registers.bytes[address] };
	int byte = 0;

	while (byte >= 0 && vote_is_open(&vote)) {
		byte = device_read(&charger->device, TRANSFER_READ_BYTE, address, TRANSFER_TRIES);
		if (byte >= 0 && vote_cast(&vote, charger->bus, byte)) {
			registers->bytes[address] = byte;
			return 0;
		}
	}
	mm3538->read_us = 0;
	return byte < 0 ? byte : device_refuse_noise(&charger->device);
}

int mm3538_load_control(struct smbc_charger *charger, struct mm3538_registers *registers)
{
	int r = load_register(charger, REGISTER_CONTROL, registers);

	if (r < 0)
		return r;
	r = load_register(charger, REGISTER_STATUS, registers);
	if (r < 0)
		return r;

	/* It has no ID register; these two are all that it can never show. */
	if (registers->bytes[REGISTER_CONTROL] & CONTROL_RELEASE_ALARM ||
	    registers->bytes[REGISTER_STATUS] >> STATUS_ZONE_SHIFT == UNDEFINED_ZONE)
		return charger_fail(
			charger, -EMEDIUMTYPE,
			"the chip at 0x%02x on %s is not an MM3538 (registers 02h and 04h read 0x%02x "
			"and 0x%02x), so nothing is written to it: check the model and the wiring",
			charger->device.address, charger->bus->path, registers->bytes[REGISTER_CONTROL],
			registers->bytes[REGISTER_STATUS]);
	return 0;
}

int mm3538_load(struct smbc_charger *charger)
{
	static const enum mm3538_register others[] = { REGISTER_VOLTAGES, REGISTER_USB, REGISTER_TIMERS };
	struct mm3538 *mm3538 = charger->state;
	struct mm3538_registers registers = { { 0 } };
	int r = mm3538_load_control(charger, &registers);

	for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(others); i++)
		r = load_register(charger, others[i], &registers);
	if (r < 0)
		return r;
	mm3538->registers = registers;
	mm3538->read_us = os_now_us();
	mm3538->silent_since_us = 0;
	return 0;
}

/* The chip may be dead without its supply. If the gauge answers, the bus at least is sound. */
static int load_or_ask_gauge(struct smbc_charger *charger, struct smbc_sample *pack)
{
	int r = mm3538_load(charger);

	if (r != -ENXIO)
		return r;

	charger->battery.sensed = PRESENCE_UNKNOWN;
	smbc_sample_clear(pack);
	r = charger->gauge->read ? charger->gauge->read(&charger->battery, pack) : 0;
	if (r < 0 || sample_value_or(pack, SMBC_READING_ANSWERING, 0))
		return r;
	return charger_fail(
		charger, -ENXIO,
		"no answer from the MM3538 at 0x%02x on %s: check the wiring, and the supply, without "
		"which it may not answer",
		charger->device.address, charger->bus->path);
}

/* A silent chip passes, as every write checks it again first. */
int mm3538_identify(struct smbc_charger *charger)
{
	struct smbc_sample pack;

	return load_or_ask_gauge(charger, &pack);
}

static void note_silence(struct mm3538 *mm3538, const struct smbc_sample *pack, struct smbc_sample *sample)
{
	if (sample_value_or(pack, SMBC_READING_CURRENT_MA, 0) < 0 || !mm3538->silent_since_us)
		mm3538->silent_since_us = os_now_us();
	if (os_now_us() - mm3538->silent_since_us >= SILENCE_IS_ODD_US)
		sample_add_flag(sample, &charger_silent);
}

static void decode_input(const struct smbc_charger *charger, struct smbc_sample *sample)
{
	const struct mm3538_config *config = charger->config;
	const struct mm3538 *mm3538 = charger->state;
	bool adapter = mm3538->registers.bytes[REGISTER_STATUS] & STATUS_ADAPTER;
	int64_t limit =
		adapter ? USB_AS_ADAPTER : mm3538_decode(charger, &mm3538->registers, USB_LIMIT).value;
	const int64_t limits_ma[] = {
		[USB_100_MA] = 100,
		[USB_500_MA] = 500,
		[USB_AS_ADAPTER] = mm3538_pin_current_ma(config->ilim_milliohm),
		[USB_SUSPEND] = 0,
	};

	sample_set_text(sample, SMBC_READING_INPUT_TYPE, adapter ? "adapter" : "usb", mm3538->read_us);
	sample_set(sample, SMBC_READING_INPUT_LIMIT_MA, limits_ma[limit],
		   limit != USB_AS_ADAPTER || config->ilim_milliohm ? mm3538->read_us : 0);
}

static void decode_zone(const struct smbc_charger *charger, enum zone_code code, struct smbc_sample *sample)
{
	const struct mm3538_config *config = charger->config;
	const struct mm3538 *mm3538 = charger->state;
	bool charges = code >= FIRST_CHARGING_ZONE && code < ABOVE_T5;
	int zone = charges ? (int)code - FIRST_CHARGING_ZONE : 0;

	sample_set_text(sample, SMBC_READING_TEMPERATURE_ZONE, zone_names[code], mm3538->read_us);
	sample_set(sample, SMBC_READING_SETPOINT_VOLTAGE_MV,
		   mm3538_decode(charger, &mm3538->registers, ZONE_VOLTAGE + zone).value,
		   charges ? mm3538->read_us : 0);
	sample_set(sample, SMBC_READING_SETPOINT_CURRENT_MA,
		   mm3538_decode(charger, &mm3538->registers, ZONE_CURRENT + zone).value,
		   charges && config->iset_milliohm ? mm3538->read_us : 0);
}

int mm3538_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct mm3538 *mm3538 = charger->state;
	struct smbc_sample pack;
	int r = load_or_ask_gauge(charger, &pack);

	if (r < 0)
		return r;

	uint8_t status = mm3538->registers.bytes[REGISTER_STATUS];
	bool enabled = mm3538->registers.bytes[REGISTER_CONTROL] & CONTROL_CHARGE_ENABLE;
	enum zone_code zone = status >> STATUS_ZONE_SHIFT;

	mm3538->held &= !!(status & STATUS_TIME_OUT);
	sample_set(sample, SMBC_READING_CHARGER_ANSWERING, mm3538->read_us != 0, os_now_us());
	sample_set(sample, SMBC_READING_INHIBITED, !enabled || mm3538->held, mm3538->read_us);
	sample_set(sample, SMBC_READING_CHARGER_STATUS, status, mm3538->read_us);
	decode_input(charger, sample);
	decode_zone(charger, zone, sample);
	if (!mm3538->read_us) {
		note_silence(mm3538, &pack, sample);
		return 0;
	}

	charger->battery.sensed = zone == NO_BATTERY ? PRESENCE_ABSENT : PRESENCE_PRESENT;
	sample_add_flags(sample, faults, ARRAY_SIZE(faults), status);
	if (zone == BELOW_T1 || zone == ABOVE_T5)
		sample_add_flag(sample, zone == BELOW_T1 ? &too_cold : &too_hot);
	return 0;
}

/* A full pack asks for nothing, which is no news of what it can take. */
static void note_request(const struct smbc_sample *sample, enum smbc_reading reading, int64_t *request)
{
	int64_t value = sample_value_or(sample, reading, 0);

	if (value > 0)
		*request = value;
}

void mm3538_review_battery(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct mm3538 *mm3538 = charger->state;

	note_request(sample, SMBC_READING_REQUESTED_VOLTAGE_MV, &mm3538->requested_mv);
	note_request(sample, SMBC_READING_REQUESTED_CURRENT_MA, &mm3538->requested_ma);
}
