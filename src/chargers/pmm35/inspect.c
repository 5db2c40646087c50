/* How detect tells a PMM35, and what a dump lists of it. */
#include "chargers/pmm35/pmm35.h"

static const struct dump_register map[] = {
	MAP_BITS(0x11, "ChargerSpecInfo"),
	MAP_BITS(0x13, "ChargerStatus"),
	MAP_NUMBER(0x14, "ChargingCurrent", "mA"),
	MAP_NUMBER(0x15, "ChargingVoltage", "mV"),
	MAP_BITS(0x16, "AlarmWarning"),
	MAP_BITS(0x3c, "ExtConfigAddress"),
	MAP_AS(DECICELSIUS, 0x3d, "PCBTemperature"),
	MAP_NUMBER(0x3e, "InputVoltage", "mV"),
	MAP_NUMBER(0x3f, "InputCurrentLimit", "mA"),
	{ 0 },
};

/* The two levels are percent up to 100, and mV above. */
static const struct dump_register extended_map[] = {
	MAP_NUMBER(0x60, "CustomChargingCurrent", "mA"),
	MAP_NUMBER(0x61, "CustomChargingLimit", NULL),
	MAP_NUMBER(0x62, "PowerLossDetection", NULL),
	MAP_NUMBER(0x63, "EnablePullups", NULL),
	MAP_BITS(0x64, "Error"),
	MAP_NUMBER(0x65, "InputCurrent", "mA"),
	MAP_NUMBER(0x6b, "CustomRechargeThreshold", NULL),
	MAP_BITS(0x70, "PowerPathControl"),
	{ 0 },
};

int pmm35_dump(struct smbc_charger *charger, struct dump *dump)
{
	const struct pmm35 *pmm35 = charger->state;
	int r = dump_read_map(dump, charger->device, map);

	return r < 0 ? r : dump_read_map(dump, pmm35->extended, extended_map);
}

bool pmm35_fits(struct look *look, const struct smbc_model *model)
{
	if (smart_charger_look(look) != SPEC_INFO_1_1_WITH_PEC)
		return false;

	int extended = look_word(look, EXT_CONFIG_ADDRESS);
	if (extended != EXTENDED_DISABLED && !pmm35_is_extended_address(extended))
		return false;

	int temperature = look_word(look, PCB_TEMPERATURE);
	if (temperature < 0 || !within((int16_t)temperature, -600, 1500) ||
	    !within(look_word(look, INPUT_VOLTAGE), 0, 60000) ||
	    !within(look_word(look, INPUT_CURRENT_LIMIT), 0, WORD_UNDRIVEN - 1))
		return false;

	look->second_address = extended == EXTENDED_DISABLED ? 0 : extended;
	return look_found(look, SMBC_CONFIDENCE_LIKELY,
			  "It is a standard charger with the PMM35's four registers from 0x3c on.");
}
