/* Identifying and reading a PMM35. Nothing here writes. */
#include <string.h>

#include "chargers/pmm35/pmm35.h"

#define MAINS_THRESHOLD_MV 12000 /* section 3.6.2 */
#define LOWEST_INPUT_MV 17000    /* section 3.2, as is the next */
#define HIGHEST_INPUT_MV 26000
#define DESTRUCTIVE_INPUT_MV 35000 /* section 3.1 */
#define HIGH_INPUT_MA 19000 /* it switches off 10 s above 20 A (3.3), which leaves no time for a warning */
#define RELOCATE_US USEC_PER_MINUTE

static const struct register_spec specs[WORD_COUNT] = {
	[WORD_STATUS] = { CHARGER_STATUS, 0, 0, 0, NO_READING },
	[WORD_INPUT_VOLTAGE] = { INPUT_VOLTAGE, REGISTER_MEASURED, 0, 50000, SMBC_READING_INPUT_VOLTAGE_MV },
	[WORD_TEMPERATURE] = { PCB_TEMPERATURE, REGISTER_SLOW | REGISTER_SIGNED | REGISTER_MEASURED, -400,
			       1250, SMBC_READING_CHARGER_TEMPERATURE },
	[WORD_SETPOINT_CURRENT] = { CHARGING_CURRENT, REGISTER_SLOW, 0, 0, SMBC_READING_SETPOINT_CURRENT_MA },
	[WORD_SETPOINT_VOLTAGE] = { CHARGING_VOLTAGE, REGISTER_SLOW, 0, 0, SMBC_READING_SETPOINT_VOLTAGE_MV },
	[WORD_ALARM] = { ALARM_WARNING, REGISTER_SLOW | REGISTER_OPTIONAL, 0, 0, SMBC_READING_ALARM_WARNING },
	[WORD_ERRORS] = { ERROR_FLAGS, 0, 0, 0x1fff, NO_READING },
	[WORD_INPUT_CURRENT] = { INPUT_CURRENT, REGISTER_MEASURED, 0, 32000, SMBC_READING_INPUT_CURRENT_MA },
};

static const struct smbc_flag current_over_range = {
	"current-over-range", SMBC_SEVERITY_INFO,
	"The pack asks for more than the charger's 6 A, so it charges more slowly."
};

/* Table 11 */
static const struct flag_bits error_flags[] = {
	{ 1 << 0,
	  { "no-current-at-battery", SMBC_SEVERITY_WARNING,
	    "The pack measures no current although it should be charging. Check its contacts and its charge "
	    "timer." } },
	{ 1 << 1,
	  { "no-current-at-charger", SMBC_SEVERITY_WARNING,
	    "The charger measures no current although it should be charging. Check the pack's contacts and "
	    "the input current limit." } },
	{ 1 << 2,
	  { "high-power-loss", SMBC_SEVERITY_WARNING,
	    "Power is lost between the charger and the pack. Clean the connector, or with a long cable turn "
	    "power_loss_detection off." } },
	{ 1 << 3,
	  { "parameters-rejected", SMBC_SEVERITY_CRITICAL,
	    "The charging circuit rejects its parameters. Reset the charger, and replace it if this "
	    "stays." } },
	{ 1 << 4,
	  { "charging-power-reduced", SMBC_SEVERITY_INFO,
	    "The charger is at 75 degrees Celsius or more and charges more slowly. Improve the cooling." } },
	{ 1 << 5,
	  { "charger-too-hot", SMBC_SEVERITY_CRITICAL,
	    "The charger is at 115 degrees Celsius or more and has stopped charging. Improve the "
	    "cooling." } },
	{ 1 << 6 | 1 << 7,
	  { "corrupted-flash", SMBC_SEVERITY_CRITICAL,
	    "The charger's flash memory seems corrupted. Reset the charger, and replace it if this "
	    "stays." } },
	{ 1 << 8,
	  { "charging-timeout", SMBC_SEVERITY_WARNING,
	    "Charging stopped after 24 hours without the pack getting full. Check the current limits and the "
	    "pack, then reset the charger." } },
	{ 1 << 9,
	  { "wake-up-timeout", SMBC_SEVERITY_WARNING,
	    "The pack did not wake from shipping mode or deep discharge within 210 s. Insert it again, or "
	    "replace it." } },
	{ 1 << 10,
	  { "communication-failure", SMBC_SEVERITY_WARNING,
	    "The charger cannot talk to the pack and does not charge it. Check the pack's contacts and the "
	    "pull-up resistors." } },
	{ 1 << 11,
	  { "faulty-current-measurement", SMBC_SEVERITY_CRITICAL,
	    "The pack measures over 1 A more than the charger means to give. Stop charging and have both "
	    "checked." } },
	{ 1 << 12,
	  { "flash-write-error", SMBC_SEVERITY_WARNING,
	    "The last setting was not stored in flash. Set it again, and replace the charger if this "
	    "stays." } },
};

static const struct smbc_flag input_too_low = {
	"input-too-low", SMBC_SEVERITY_WARNING,
	"The supply's voltage is too low to charge. The PMM35 needs 19 V to 24 V."
};
static const struct smbc_flag input_high = {
	"input-over-voltage", SMBC_SEVERITY_WARNING,
	"The supply is above the 26 V that the PMM35 is made for. Use one of 19 V to 24 V."
};
static const struct smbc_flag input_destructive = {
	"input-over-voltage", SMBC_SEVERITY_CRITICAL,
	"The supply is above the 35 V that the PMM35 withstands. Unplug it, and use one of 19 V to 24 V."
};
static const struct smbc_flag input_over_current = { "input-over-current", SMBC_SEVERITY_CRITICAL,
						     "The input current is near or above 20 A, at which the "
						     "PMM35 switches off within 10 s. Lower the load." };
static const struct smbc_flag extended_disabled = { "extended-disabled", SMBC_SEVERITY_INFO,
						    "The extended registers are switched off, so faults, "
						    "charge limits and the power path are out of reach. "
						    "Set extended_address to 0x33." };
static const struct smbc_flag missing_registers = {
	"missing-registers", SMBC_SEVERITY_INFO,
	"The charger refuses some of its registers, so those readings stay unknown."
};

bool pmm35_is_extended_address(int64_t address)
{
	return address >= 0x01 && address <= 0x7f && address != 0x08 && address != 0x09 && address != 0x0b &&
	       address != 0x0c;
}

static int refuse_chip(struct smbc_charger *charger, const char *finding)
{
	return charger_refuse_chip(charger, "PMM35", finding, "a BQ25710 has the same address");
}

int pmm35_locate_extended(struct smbc_charger *charger)
{
	struct pmm35 *pmm35 = charger->state;
	int word = device_read_steady_word(&charger->device, EXT_CONFIG_ADDRESS);

	if (word < 0)
		return word;
	if (word != EXTENDED_DISABLED && !pmm35_is_extended_address(word))
		return refuse_chip(charger, "its ExtConfigAddress is no address");

	uint8_t address = word == EXTENDED_DISABLED ? 0 : word;
	if (address != pmm35->extended.address)
		memset(&pmm35->words[WORD_ERRORS], 0, (WORD_COUNT - WORD_ERRORS) * sizeof(pmm35->words[0]));
	pmm35->extended = charger->device;
	pmm35->extended.address = address;
	pmm35->extended.witness_count = 0;
	pmm35->located_us = os_now_us();
	return 0;
}

static int check_spec_info(struct smbc_charger *charger)
{
	for (int round = 0; round < 2; round++) {
		int info = device_read_steady_word(&charger->device, CHARGER_SPEC_INFO);

		if (info < 0 || info == SPEC_INFO_1_1_WITH_PEC)
			return info;
	}
	return refuse_chip(charger, "its ChargerSpecInfo is not 0x0003");
}

/* A chip that refuses the step while it answers ChargingVoltage, which every look-alike has, is another chip.
 */
static int identify_by(struct smbc_charger *charger, int (*step)(struct smbc_charger *), const char *finding)
{
	for (int round = 0; round < 2; round++) {
		int r = step(charger);

		if (r != -ENXIO)
			return r;
		r = device_read_word(&charger->device, CHARGING_VOLTAGE, 1);
		if (r < 0)
			return r;
	}
	return refuse_chip(charger, finding);
}

int pmm35_identify(struct smbc_charger *charger)
{
	/* A process that was killed just after a write to flash could not keep the waiting time. */
	int64_t wait_us = charger->bus->opened_us + FLASH_WAIT_US - os_now_us();
	if (wait_us > 0)
		os_sleep_us(wait_us);

	int r = identify_by(charger, check_spec_info, "it has no ChargerSpecInfo");
	if (r >= 0)
		r = device_prove_pec(&charger->device, CHARGER_SPEC_INFO, SPEC_INFO_1_1_WITH_PEC);
	if (r >= 0)
		r = identify_by(charger, pmm35_locate_extended, "it has no ExtConfigAddress");
	return r;
}

static int poll_word(struct smbc_charger *charger, enum pmm35_word index)
{
	struct pmm35 *pmm35 = charger->state;
	struct device *device = index >= WORD_ERRORS ? &pmm35->extended : &charger->device;

	return register_poll(device, &specs[index], &pmm35->words[index]);
}

/* AC Present may clear while the power path is open, so it only stands in for the voltage. */
static const struct register_state *mains_source(const struct smbc_charger *charger, bool *ret_mains)
{
	const struct pmm35 *pmm35 = charger->state;
	const struct register_state *voltage = &pmm35->words[WORD_INPUT_VOLTAGE];
	const struct register_state *status = &pmm35->words[WORD_STATUS];

	if (voltage->known) {
		*ret_mains = voltage->value >= MAINS_THRESHOLD_MV;
		return voltage;
	}
	*ret_mains = status->value & STATUS_AC_PRESENT;
	return status->known && (*ret_mains || !charger->input_opened) ? status : NULL;
}

int pmm35_read_mains(struct smbc_charger *charger)
{
	const struct pmm35 *pmm35 = charger->state;
	bool mains;
	int r = poll_word(charger, WORD_INPUT_VOLTAGE);

	if (r >= 0 && !pmm35->words[WORD_INPUT_VOLTAGE].known)
		r = poll_word(charger, WORD_STATUS);
	if (r < 0)
		return r;
	return mains_source(charger, &mains) ? mains : smart_charger_refuse_silence(charger, "PMM35");
}

void pmm35_expire(struct pmm35 *pmm35)
{
	registers_expire(specs, pmm35->words, WORD_COUNT);
}

/* The standard registers are enough to run a UPS, so trouble at this address only leaves readings unknown. */
static int poll_extended(struct smbc_charger *charger)
{
	struct pmm35 *pmm35 = charger->state;

	for (enum pmm35_word i = WORD_ERRORS; pmm35->extended.address && i < WORD_COUNT; i++) {
		int r = poll_word(charger, i);

		if (r < 0 && !is_wire_error(r) && r != -EBUSY)
			return r;
		if (r < 0) {
			/* Another program may have moved it. */
			pmm35->extended.witness_count = 0;
			pmm35->located_us = 0;
		}
	}
	return 0;
}

static int recheck(struct smbc_charger *charger)
{
	const struct pmm35 *pmm35 = charger->state;

	if (pmm35->located_us && os_now_us() - pmm35->located_us < RELOCATE_US)
		return 0;

	/* Noise may have spoilt the first proof. */
	int r = device_prove_pec(&charger->device, CHARGER_SPEC_INFO, SPEC_INFO_1_1_WITH_PEC);
	return r < 0 ? r : pmm35_locate_extended(charger);
}

static int poll_all(struct smbc_charger *charger)
{
	struct pmm35 *pmm35 = charger->state;
	const struct register_state *words = pmm35->words;
	int32_t status = words[WORD_STATUS].value;
	int32_t errors = words[WORD_ERRORS].value;
	int r = poll_word(charger, WORD_STATUS);

	if (r >= 0)
		r = recheck(charger);
	if (r >= 0)
		r = poll_extended(charger);
	if (words[WORD_STATUS].value != status || words[WORD_ERRORS].value != errors)
		pmm35_expire(pmm35);
	for (enum pmm35_word i = WORD_INPUT_VOLTAGE; r >= 0 && i < WORD_ERRORS; i++)
		r = poll_word(charger, i);
	if (r < 0)
		return r;
	return words[WORD_STATUS].known || words[WORD_INPUT_VOLTAGE].known
		       ? 0
		       : smart_charger_refuse_silence(charger, "PMM35");
}

static void judge_input(const struct smbc_charger *charger, struct smbc_sample *sample)
{
	const struct register_state *status = &((const struct pmm35 *)charger->state)->words[WORD_STATUS];
	int64_t input_mv = sample_value_or(sample, SMBC_READING_INPUT_VOLTAGE_MV, LOWEST_INPUT_MV);
	/* Power Fail is also set without any supply, which is no fault of the charger. */
	bool says_too_low = status->known && !charger->input_opened && status->value & STATUS_AC_PRESENT &&
			    status->value & STATUS_POWER_FAIL;

	if (says_too_low || input_mv < LOWEST_INPUT_MV)
		sample_add_flag(sample, &input_too_low);
	if (input_mv > HIGHEST_INPUT_MV)
		sample_add_flag(sample, input_mv > DESTRUCTIVE_INPUT_MV ? &input_destructive : &input_high);
	if (sample_value_or(sample, SMBC_READING_INPUT_CURRENT_MA, 0) >= HIGH_INPUT_MA)
		sample_add_flag(sample, &input_over_current);
}

int pmm35_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	const struct pmm35 *pmm35 = charger->state;
	const struct register_state *errors = &pmm35->words[WORD_ERRORS],
				    *status = &pmm35->words[WORD_STATUS];
	bool mains;
	int r = poll_all(charger);

	if (r < 0)
		return r;

	const struct register_state *source = mains_source(charger, &mains);
	sample_set(sample, SMBC_READING_MAINS, mains, source ? source->time_us : 0);
	sample_set(sample, SMBC_READING_CHARGER_PEC, device_checks_pec(&charger->device), os_now_us());
	registers_decode(specs, pmm35->words, WORD_COUNT, sample);
	sample->values[SMBC_READING_CHARGER_TEMPERATURE] *= 100; /* from tenths of a degree */

	if (errors->known)
		sample_add_flags(sample, error_flags, ARRAY_SIZE(error_flags), errors->value);
	smart_charger_decode_status(charger, status, &current_over_range, sample);
	if (mains)
		judge_input(charger, sample);
	if (!pmm35->extended.address)
		sample_add_flag(sample, &extended_disabled);
	if (registers_missing(specs, pmm35->words, WORD_COUNT))
		sample_add_flag(sample, &missing_registers);
	return 0;
}
