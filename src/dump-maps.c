#include "dump-maps.h"

#include <stdio.h>
#include <string.h>

#include "chargers/prx/prx.h"

#define BITS(command, name)                    \
	{                                      \
		command, name, DUMP_BITS, NULL \
	}
#define NUMBER(command, name, unit)              \
	{                                        \
		command, name, DUMP_NUMBER, unit \
	}
#define AS(format, command, name)                  \
	{                                          \
		command, name, DUMP_##format, NULL \
	}
#define CURRENT(command, name)                   \
	{                                        \
		command, name, DUMP_SIGNED, "mA" \
	}

/* In mAh or 10 mWh by BatteryMode; the readings have it resolved. */
#define CAPACITY(command, name) NUMBER(command, name, NULL)

/* clang-format off */
/* What every pack has comes first, so that a few refusals in a row mean silence. */
static const struct dump_register smart_battery[] = {
	NUMBER(0x09, "Voltage", "mV"),
	BITS(0x16, "BatteryStatus"),
	AS(DECIKELVIN, 0x08, "Temperature"),
	CURRENT(0x0a, "Current"),
	CURRENT(0x0b, "AverageCurrent"),
	NUMBER(0x0c, "MaxError", "%"),
	NUMBER(0x0d, "RelativeStateOfCharge", "%"),
	NUMBER(0x0e, "AbsoluteStateOfCharge", "%"),
	CAPACITY(0x0f, "RemainingCapacity"),
	CAPACITY(0x10, "FullChargeCapacity"),
	NUMBER(0x11, "RunTimeToEmpty", "min"),
	NUMBER(0x12, "AverageTimeToEmpty", "min"),
	NUMBER(0x13, "AverageTimeToFull", "min"),
	NUMBER(0x14, "ChargingCurrent", "mA"),
	NUMBER(0x15, "ChargingVoltage", "mV"),
	NUMBER(0x17, "CycleCount", NULL),
	CAPACITY(0x18, "DesignCapacity"),
	NUMBER(0x19, "DesignVoltage", "mV"),
	BITS(0x1a, "SpecificationInfo"),
	AS(DATE, 0x1b, "ManufactureDate"),
	NUMBER(0x1c, "SerialNumber", NULL),
	CAPACITY(0x01, "RemainingCapacityAlarm"),
	NUMBER(0x02, "RemainingTimeAlarm", "min"),
	BITS(0x03, "BatteryMode"),
	AS(SIGNED, 0x04, "AtRate"),
	NUMBER(0x05, "AtRateTimeToFull", "min"),
	NUMBER(0x06, "AtRateTimeToEmpty", "min"),
	NUMBER(0x07, "AtRateOK", NULL),
	AS(TEXT, 0x20, "ManufacturerName"),
	AS(TEXT, 0x21, "DeviceName"),
	AS(TEXT, 0x22, "DeviceChemistry"),
	{ 0 },
};

static const struct dump_register plain_battery[] = {
	AS(DATA, 0x23, "ManufacturerData"),
	{ 0 },
};

/* Its ManufacturerData and its status words answer commands, which take a write. */
static const struct dump_register bq40z50[] = {
	NUMBER(0x3c, "CellVoltage4", "mV"),
	NUMBER(0x3d, "CellVoltage3", "mV"),
	NUMBER(0x3e, "CellVoltage2", "mV"),
	NUMBER(0x3f, "CellVoltage1", "mV"),
	NUMBER(0x4f, "StateOfHealth", "%"),
	{ 0 },
};

static const struct dump_register bq28z610[] = {
	AS(DECIKELVIN, 0x06, "Temperature"),
	NUMBER(0x08, "Voltage", "mV"),
	BITS(0x0a, "BatteryStatus"),
	CURRENT(0x0c, "Current"),
	NUMBER(0x10, "RemainingCapacity", "mAh"),
	NUMBER(0x12, "FullChargeCapacity", "mAh"),
	CURRENT(0x14, "AverageCurrent"),
	NUMBER(0x16, "AverageTimeToEmpty", "min"),
	NUMBER(0x18, "AverageTimeToFull", "min"),
	NUMBER(0x2a, "CycleCount", NULL),
	NUMBER(0x2c, "RelativeStateOfCharge", "%"),
	NUMBER(0x2e, "StateOfHealth", "%"),
	NUMBER(0x30, "ChargingVoltage", "mV"),
	NUMBER(0x32, "ChargingCurrent", "mA"),
	NUMBER(0x3c, "DesignCapacity", "mAh"),
	{ 0 },
};

static const struct dump_register smart_charger[] = {
	BITS(0x11, "ChargerSpecInfo"),
	BITS(0x13, "ChargerStatus"),
	{ 0 },
};

/* From 0x60 on at the extended address. The two levels are percent up to 100, and mV above. */
static const struct dump_register pmm35[] = {
	BITS(0x11, "ChargerSpecInfo"),
	BITS(0x13, "ChargerStatus"),
	NUMBER(0x14, "ChargingCurrent", "mA"),
	NUMBER(0x15, "ChargingVoltage", "mV"),
	BITS(0x16, "AlarmWarning"),
	BITS(0x3c, "ExtConfigAddress"),
	AS(DECICELSIUS, 0x3d, "PCBTemperature"),
	NUMBER(0x3e, "InputVoltage", "mV"),
	NUMBER(0x3f, "InputCurrentLimit", "mA"),
	NUMBER(0x60, "CustomChargingCurrent", "mA"),
	NUMBER(0x61, "CustomChargingLimit", NULL),
	NUMBER(0x62, "PowerLossDetection", NULL),
	NUMBER(0x63, "EnablePullups", NULL),
	BITS(0x64, "Error"),
	NUMBER(0x65, "InputCurrent", "mA"),
	NUMBER(0x6b, "CustomRechargeThreshold", NULL),
	BITS(0x70, "PowerPathControl"),
	{ 0 },
};

/* Their currents depend on the board's resistors; the readings and settings have them resolved. */
static const struct dump_register bq25710[] = {
	BITS(0x12, "ChargeOption0"),
	BITS(0x14, "ChargeCurrent"),
	NUMBER(0x15, "MaxChargeVoltage", "mV"),
	AS(CLEARED_BY_READING, 0x20, "ChargerStatus"),
	AS(CLEARED_BY_READING, 0x21, "ProchotStatus"),
	BITS(0x22, "IIN_DPM"),
	BITS(0x23, "ADCVBUS/PSYS"),
	BITS(0x24, "ADCIBAT"),
	BITS(0x25, "ADCIIN/CMPIN"),
	BITS(0x26, "ADCVSYS/VBAT"),
	BITS(0x30, "ChargeOption1"),
	BITS(0x31, "ChargeOption2"),
	BITS(0x32, "ChargeOption3"),
	BITS(0x33, "ProchotOption0"),
	BITS(0x34, "ProchotOption1"),
	BITS(0x35, "ADCOption"),
	BITS(0x3b, "OTGVoltage"),
	BITS(0x3c, "OTGCurrent"),
	BITS(0x3d, "InputVoltage"),
	BITS(0x3e, "MinSystemVoltage"),
	BITS(0x3f, "IIN_HOST"),
	BITS(0xfe, "ManufacturerID"),
	BITS(0xff, "DeviceID"),
	{ 0 },
};

static const struct dump_register bq25730[] = {
	BITS(0x00, "ChargeOption0"),
	BITS(0x02, "ChargeCurrent"),
	NUMBER(0x04, "ChargeVoltage", "mV"),
	BITS(0x06, "OTGVoltage"),
	BITS(0x08, "OTGCurrent"),
	BITS(0x0a, "InputVoltage"),
	BITS(0x0c, "MinSystemVoltage"),
	BITS(0x0e, "IIN_HOST"),
	AS(CLEARED_BY_READING, 0x20, "ChargerStatus"),
	AS(CLEARED_BY_READING, 0x22, "ProchotStatus"),
	BITS(0x24, "IIN_DPM"),
	BITS(0x26, "ADCVBUS/PSYS"),
	BITS(0x28, "ADCIBAT"),
	BITS(0x2a, "ADCIIN/CMPIN"),
	BITS(0x2c, "ADCVSYS/VBAT"),
	BITS(0x2e, "ManufacturerID/DeviceID"),
	BITS(0x30, "ChargeOption1"),
	BITS(0x32, "ChargeOption2"),
	BITS(0x34, "ChargeOption3"),
	BITS(0x36, "ProchotOption0"),
	BITS(0x38, "ProchotOption1"),
	BITS(0x3a, "ADCOption"),
	{ 0 },
};

static const struct dump_register mm3538[] = {
	AS(BYTE, 0x01, "Voltages"),
	AS(BYTE, 0x02, "Control"),
	AS(BYTE, 0x03, "USB"),
	AS(BYTE, 0x04, "Status"),
	AS(BYTE, 0x05, "Timers"),
	{ 0 },
};

static const struct dump_register prx_smart_words[SMART_BLOCK_SIZE / 2] = {
	NUMBER(0, "voltage", "mV"),
	CURRENT(0, "current"),
	AS(DECIKELVIN, 0, "temperature"),
	NUMBER(0, "charge", "%"),
	NUMBER(0, "absolute charge", "%"),
	CAPACITY(0, "design capacity"),
	CAPACITY(0, "full capacity"),
	BITS(0, "status"),
	NUMBER(0, "requested current", "mA"),
	NUMBER(0, "requested voltage", "mV"),
};

static const struct dump_register prx_bay_words[BAY_BLOCK_SIZE / 2] = {
	[BAY_ERRORS / 2] = BITS(0, "errors and state"),
	[BAY_VOLTAGE / 2] = NUMBER(0, "voltage", "counts"),
	[BAY_CHARGE_CURRENT / 2] = NUMBER(0, "charge current", "counts"),
	[BAY_LOAD_CURRENT / 2] = NUMBER(0, "load current", "counts"),
	[BAY_TEMPERATURE / 2] = NUMBER(0, "temperature", "counts"),
};
/* clang-format on */

const struct dump_register *dump_charger_map(const char *model)
{
	static const struct {
		const char *model;
		const struct dump_register *map;
	} maps[] = {
		{ "pmm35", pmm35 },     { "sbs", smart_charger }, { "bq25710", bq25710 },
		{ "bq25730", bq25730 }, { "mm3538", mm3538 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(maps); i++)
		if (strcmp(maps[i].model, model) == 0)
			return maps[i].map;
	return NULL;
}

const struct dump_register *dump_gauge_map(const char *gauge, size_t part)
{
	static const struct {
		const char *gauge;
		const struct dump_register *parts[2];
	} maps[] = {
		{ "sbs", { smart_battery, plain_battery } },
		{ "bq40z50", { smart_battery, bq40z50 } },
		{ "bq28z610", { bq28z610 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(maps); i++)
		if (strcmp(maps[i].gauge, gauge) == 0 && part < ARRAY_SIZE(maps[i].parts))
			return maps[i].parts[part];
	return NULL;
}

struct dump_register dump_prx_word(uint8_t offset, char *name, size_t size)
{
	struct dump_register word = BITS(0, NULL);

	snprintf(name, size, "other");
	if (offset < BUS_VOLTAGE) {
		word = prx_smart_words[offset % SMART_BLOCK_SIZE / 2];
		snprintf(name, size, "pack %d %s", offset / SMART_BLOCK_SIZE + 1, word.name);
	} else if (offset < BAY_BLOCKS) {
		word = (struct dump_register)NUMBER(0, NULL, "counts");
		snprintf(name, size, "input %s", offset == BUS_VOLTAGE ? "voltage" : "current");
	} else if (offset < prx_bay(PRX_BAYS)) {
		word = prx_bay_words[(offset - BAY_BLOCKS) % BAY_BLOCK_SIZE / 2];
		snprintf(name, size, "bay %d %s", (offset - BAY_BLOCKS) / BAY_BLOCK_SIZE + 1,
			 word.name ? word.name : "other");
	}
	for (size_t i = 0; offset >= WRITABLE && i < PRX_SETTING_COUNT; i++) {
		if (prx_settings[i].id != offset)
			continue;
		word.format = DUMP_NUMBER;
		snprintf(name, size, "%s", prx_settings[i].name);
	}
	word.command = offset;
	word.name = name;
	return word;
}
