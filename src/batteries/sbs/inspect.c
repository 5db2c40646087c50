/* How detect tells a smart battery, and what a dump lists of it. */
#include <ctype.h>

#include "batteries/sbs/sbs.h"

/* What every pack has comes first, so that a few refusals in a row mean silence. */
const struct dump_register sbs_map[] = {
	MAP_NUMBER(0x09, "Voltage", "mV"),
	MAP_BITS(0x16, "BatteryStatus"),
	MAP_AS(DECIKELVIN, 0x08, "Temperature"),
	MAP_CURRENT(0x0a, "Current"),
	MAP_CURRENT(0x0b, "AverageCurrent"),
	MAP_NUMBER(0x0c, "MaxError", "%"),
	MAP_NUMBER(0x0d, "RelativeStateOfCharge", "%"),
	MAP_NUMBER(0x0e, "AbsoluteStateOfCharge", "%"),
	MAP_CAPACITY(0x0f, "RemainingCapacity"),
	MAP_CAPACITY(0x10, "FullChargeCapacity"),
	MAP_NUMBER(0x11, "RunTimeToEmpty", "min"),
	MAP_NUMBER(0x12, "AverageTimeToEmpty", "min"),
	MAP_NUMBER(0x13, "AverageTimeToFull", "min"),
	MAP_NUMBER(0x14, "ChargingCurrent", "mA"),
	MAP_NUMBER(0x15, "ChargingVoltage", "mV"),
	MAP_NUMBER(0x17, "CycleCount", NULL),
	MAP_CAPACITY(0x18, "DesignCapacity"),
	MAP_NUMBER(0x19, "DesignVoltage", "mV"),
	MAP_BITS(0x1a, "SpecificationInfo"),
	MAP_AS(DATE, 0x1b, "ManufactureDate"),
	MAP_NUMBER(0x1c, "SerialNumber", NULL),
	MAP_CAPACITY(0x01, "RemainingCapacityAlarm"),
	MAP_NUMBER(0x02, "RemainingTimeAlarm", "min"),
	MAP_BITS(0x03, "BatteryMode"),
	MAP_AS(SIGNED, 0x04, "AtRate"),
	MAP_NUMBER(0x05, "AtRateTimeToFull", "min"),
	MAP_NUMBER(0x06, "AtRateTimeToEmpty", "min"),
	MAP_NUMBER(0x07, "AtRateOK", NULL),
	MAP_AS(TEXT, 0x20, "ManufacturerName"),
	MAP_AS(TEXT, 0x21, "DeviceName"),
	MAP_AS(TEXT, 0x22, "DeviceChemistry"),
	{ 0 },
};

int sbs_count_signs(struct look *look)
{
	int info = look_word(look, sbs_words[SBS_SPECIFICATION].command);
	int temperature = look_word(look, sbs_words[SBS_TEMPERATURE].command);

	if (!look->answered)
		return -ENXIO;

	bool charged = within(look_word(look, sbs_words[SBS_CHARGE].command), 1, 100) &&
		       within(look_word(look, sbs_words[SBS_DESIGN_VOLTAGE].command), 1, WORD_UNDRIVEN - 1);
	int chemistry = look_block(look, sbs_blocks[SBS_CHEMISTRY].command);

	return (within(info, 0, 0x33ff) && within(info & 0xff, 0x10, 0x31) && (info & 0x0e) == 0) +
	       register_is_possible(&sbs_words[SBS_TEMPERATURE], temperature) + charged +
	       (chemistry >= 0 && isalpha(chemistry & 0xff) && isalnum(chemistry >> 8));
}

bool sbs_fits(struct look *look, const struct smbc_model *model)
{
	int signs = sbs_count_signs(look);

	if (signs == 4)
		return look_found(look, SMBC_CONFIDENCE_CERTAIN,
				  "It names the standard's version and its chemistry, and its readings fit.");
	return signs >= 2 && look_found(look, signs == 3 ? SMBC_CONFIDENCE_LIKELY : SMBC_CONFIDENCE_POSSIBLE,
					"It answers as a smart battery does, but not in every register.");
}
