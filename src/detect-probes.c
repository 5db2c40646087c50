#include "detect-probes.h"

#include <ctype.h>

#include "batteries/sbs.h"
#include "chargers/mm3538/mm3538.h"
#include "chargers/pmm35/pmm35.h"
#include "chargers/prx/prx.h"

#define STATUS_LEVEL_2 0x0010 /* set at level 3 too */
#define TI_MANUFACTURER 0x40
#define MIN_KELVIN_TENTHS 2131
#define MAX_KELVIN_TENTHS 4231

/* A failure of the adapter is kept, and ends the search; a chip's refusal is only evidence. */
struct look {
	struct device *device;
	bool answered;
	int error;
};

static int note(struct look *look, int result)
{
	look->answered |= result >= 0;
	if (result < 0 && !is_wire_error(result) && result != -EOPNOTSUPP)
		look->error = result;
	return result;
}

/* Negative without an answer. */
static int word_at(struct look *look, uint8_t command)
{
	uint16_t word = 0;
	int r = look->error ? look->error : note(look, device_read_steady_word(look->device, command, &word));

	return r < 0 ? r : word;
}

static int simple(struct look *look, enum transfer_kind kind, uint8_t command)
{
	struct transfer transfer = { .kind = kind, .address = look->device->address, .command = command };
	int r = look->error ? look->error
			    : note(look, transfer_run(look->device->bus, &transfer, TRANSFER_TRIES));

	return r < 0 ? r : transfer.value;
}

static bool within(int value, int min, int max)
{
	return value >= min && value <= max;
}

static int conclude(const struct look *look, struct smbc_find *find, enum smbc_find_kind kind,
		    enum smbc_confidence confidence, const char *name, const char *evidence)
{
	find->kind = kind;
	find->confidence = confidence;
	find->name = name;
	find->evidence = evidence;
	return look->error ? look->error : look->answered;
}

static int give_up(const struct look *look, struct smbc_find *find, const char *evidence)
{
	return conclude(look, find, SMBC_FIND_UNKNOWN, SMBC_CONFIDENCE_POSSIBLE, NULL, evidence);
}

uint8_t probe_extended_address(struct device *device)
{
	int address = word_at(&(struct look){ .device = device }, EXT_CONFIG_ADDRESS);

	return pmm35_is_extended_address(address) ? address : 0;
}

static bool has_pmm35_registers(struct look *look)
{
	int extended = word_at(look, EXT_CONFIG_ADDRESS), temperature;

	if (extended != EXTENDED_DISABLED && !pmm35_is_extended_address(extended))
		return false;
	temperature = word_at(look, PCB_TEMPERATURE);
	return temperature >= 0 && within((int16_t)temperature, -600, 1500) &&
	       within(word_at(look, INPUT_VOLTAGE), 0, 60000) &&
	       within(word_at(look, INPUT_CURRENT_LIMIT), 0, WORD_UNDRIVEN - 1);
}

/* The standard's registers come first: a BQ25710 lacks them, and the standard chargers lack its IDs. */
static int look_at_smart_charger(struct device *device, struct smbc_find *find)
{
	struct look look = { .device = device };
	int version = word_at(&look, CHARGER_SPEC_INFO);
	bool standard = version >= 0 && within(version & ~0x0010, 1, SPEC_INFO_1_1_WITH_PEC);
	int status = standard ? word_at(&look, CHARGER_STATUS) : -ENXIO;

	if (within(status, 0, WORD_UNDRIVEN - 1) && (status & STATUS_LEVEL_2)) {
		if (version == SPEC_INFO_1_1_WITH_PEC && has_pmm35_registers(&look))
			return conclude(
				&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_LIKELY, "pmm35",
				"It is a standard charger with the PMM35's four registers from 0x3c on.");
		return conclude(&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_LIKELY, "sbs",
				"It has the standard's ChargerSpecInfo and ChargerStatus, and is no PMM35.");
	}
	if (word_at(&look, 0xfe) == TI_MANUFACTURER && word_at(&look, 0xff) == 0x0089)
		return conclude(&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_CERTAIN, "bq25710",
				"Its ID registers say so.");
	return give_up(&look, find,
		       "It is neither a standard charger nor a BQ25710, whose relatives scale otherwise.");
}

static bool names_a_chemistry(struct look *look)
{
	uint8_t text[BLOCK_MAX] = { 0 };
	int size = look->error ? look->error
			       : note(look, device_read_block(look->device, sbs_blocks[SBS_CHEMISTRY].command,
							      TRANSFER_TRIES, text));

	return size >= 2 && isalpha(text[0]) && isalnum(text[1]);
}

static bool has_prx_table(struct look *look)
{
	int first = word_at(look, WRITABLE), second, third;

	if (first < 0)
		return false;
	second = word_at(look, MAINS_THRESHOLD);
	third = word_at(look, OUTPUT_VOLTAGE);
	/* A battery that does not refuse these gives one word for them all. */
	return second >= 0 && third >= 0 && (first != second || second != third);
}

/* A PRX read as a battery gives believable nonsense, so one sign is not enough. */
static int look_at_battery(struct device *device, struct smbc_find *find)
{
	struct look look = { .device = device };
	int info = word_at(&look, sbs_words[SBS_SPECIFICATION].command);
	int temperature = word_at(&look, sbs_words[SBS_TEMPERATURE].command);
	int signs;

	if (!look.answered)
		return look.error;
	signs = (within(info, 0, 0x33ff) && within(info & 0xff, 0x10, 0x31) && (info & 0x0e) == 0) +
		within(temperature, MIN_KELVIN_TENTHS, MAX_KELVIN_TENTHS) +
		(within(word_at(&look, sbs_words[SBS_CHARGE].command), 1, 100) &&
		 within(word_at(&look, sbs_words[SBS_DESIGN_VOLTAGE].command), 1, WORD_UNDRIVEN - 1)) +
		names_a_chemistry(&look);

	if (signs == 4)
		return conclude(&look, find, SMBC_FIND_BATTERY, SMBC_CONFIDENCE_CERTAIN, "sbs",
				"It names the standard's version and its chemistry, and its readings fit.");
	if (signs < 3 && has_prx_table(&look))
		return conclude(
			&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_LIKELY, "prx",
			"It does not answer as a battery does, and has a table that goes on to 0xf2.");
	if (signs >= 2)
		return conclude(&look, find, SMBC_FIND_BATTERY,
				signs == 3 ? SMBC_CONFIDENCE_LIKELY : SMBC_CONFIDENCE_POSSIBLE, "sbs",
				"It answers as a smart battery does, but not in every register.");
	return give_up(&look, find, "It answers as neither a smart battery nor a PRX does.");
}

/* Any byte would begin a command, and some refuse reads, so the last resort is its address alone. */
static int look_at_pmm240(struct device *device, struct smbc_find *find)
{
	struct look look = { .device = device };

	if (simple(&look, TRANSFER_RECEIVE_BYTE, 0) < 0)
		simple(&look, TRANSFER_QUICK, 0);
	return conclude(&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_POSSIBLE, "pmm240",
			"It answers at the address of a PMM240, which has nothing to read.");
}

static int look_at_mm3538(struct device *device, struct smbc_find *find)
{
	struct look look = { .device = device };
	int control = simple(&look, TRANSFER_READ_BYTE, REGISTER_CONTROL);
	int status = control < 0 ? control : simple(&look, TRANSFER_READ_BYTE, REGISTER_STATUS);

	if (status < 0 || (control & CONTROL_RELEASE_ALARM) || status >> STATUS_ZONE_SHIFT == 7)
		return give_up(&look, find, "Its registers hold what an MM3538's never do.");
	return conclude(&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_POSSIBLE, "mm3538",
			"Its registers would fit an MM3538, which has no ID; sensors share the address.");
}

/* Its device type would take a write, which a memory chip at this address would store. */
static int look_at_bq28z610(struct device *device, struct smbc_find *find)
{
	struct look look = { .device = device };

	if (within(word_at(&look, 0x06), MIN_KELVIN_TENTHS, MAX_KELVIN_TENTHS) &&
	    within(word_at(&look, 0x08), 1000, 10000) && within(word_at(&look, 0x2c), 0, 100))
		return conclude(&look, find, SMBC_FIND_BATTERY, SMBC_CONFIDENCE_LIKELY, "bq28z610",
				"It has a temperature, a voltage and a charge where a BQ28Z610 has them.");
	return give_up(&look, find, "It has none of a BQ28Z610's readings, and may be a memory chip.");
}

/* Never a read without a register: the pointer may rest on a status that reading clears. */
static int look_at_bq25730(struct device *device, struct smbc_find *find)
{
	struct look look = { .device = device };

	if (word_at(&look, 0x2e) == (0xd5 << 8 | TI_MANUFACTURER))
		return conclude(&look, find, SMBC_FIND_CHARGER, SMBC_CONFIDENCE_CERTAIN, "bq25730",
				"Its ID registers say so.");
	return give_up(&look, find, "Its ID is not a BQ25730's, whose relatives scale otherwise.");
}

const struct probe probes[PROBE_COUNT] = {
	{ SMART_CHARGER_ADDRESS, look_at_smart_charger },
	{ BATTERY_DEFAULT_ADDRESS, look_at_battery },
	{ 0x10, look_at_pmm240 },
	{ 0x4a, look_at_mm3538 },
	{ 0x55, look_at_bq28z610 },
	{ 0x6b, look_at_bq25730 },
};
