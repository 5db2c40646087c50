/* What TI's step-down SMBus chargers share. For assumptions see docs/devices/ti-step-down-chargers.md. */
#pragma once

#include "driver/pins.h"
#include "driver/table.h"

/* clang-format off */
/* command, shift, width, offset, step, min, max, traits. The chips refuse a current between 0 and 128 mA. */
#define BQ247X_FIELDS \
	[FIELD_INHIBIT] = FIELD_BITS(0x12, 0, 1), \
	[FIELD_WATCHDOG] = FIELD_BITS(0x12, 13, 2), \
	[FIELD_CHARGE_CURRENT] = { 0x14, 6, 7, 0, 64, 128, 8128, BY_CHARGE_RESISTOR }, \
	[FIELD_CHARGE_VOLTAGE] = { 0x15, 4, 11, 0, 16, 1024, 19200, 0 }, \
	[FIELD_INPUT_LIMIT] = { 0x3f, 7, 6, 0, 128, 128, 8064, BY_INPUT_RESISTOR }

#define BQ247X_TABLE \
	.look_alikes = "its relatives and the standard's chargers take other values at the same registers", \
	.resistors_mohm = { 10, 20 }, \
	.input_overshoot_ma = 128

/* The currents depend on the board's resistors; the readings and settings have them resolved. */
#define BQ247X_MAP \
	MAP_BITS(0x14, "ChargeCurrent"), \
	MAP_NUMBER(0x15, "ChargeVoltage", "mV"), \
	MAP_BITS(0x3f, "InputCurrent"), \
	MAP_BITS(0xfe, "ManufacturerID"), \
	MAP_BITS(0xff, "DeviceID")

extern const struct smbc_pin bq247x_pins[];

#define BQ247X_MODEL(chip_table) \
	.pins = bq247x_pins, \
	.address = 0x09, \
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT | SMBC_CAN_OPEN_INPUT | SMBC_CAN_SHIP, \
	TABLE_MODEL(chip_table, "It is neither a standard charger nor one of the supported TI chargers.")
/* clang-format on */
