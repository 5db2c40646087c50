/* The registers of the Smart Battery Charger Specification 1.1. */
#pragma once

#define SMART_CHARGER_ADDRESS 0x09

enum smart_charger_command {
	CHARGER_SPEC_INFO = 0x11,
	CHARGER_MODE = 0x12, /* write only */
	CHARGER_STATUS = 0x13,
	CHARGING_CURRENT = 0x14,
	CHARGING_VOLTAGE = 0x15,
	ALARM_WARNING = 0x16,
};

#define SPEC_INFO_1_1_WITH_PEC 0x0003

/* ChargerMode and ChargerStatus have these two in the same place. */
#define CHARGER_INHIBITED 0x0001
#define CHARGER_POLLING 0x0002

#define STATUS_CURRENT_OVER_RANGE 0x0040
#define STATUS_VOLTAGE_OVER_RANGE 0x0080
#define STATUS_ALARM_INHIBITED 0x1000
#define STATUS_POWER_FAIL 0x2000
#define STATUS_BATTERY_PRESENT 0x4000
#define STATUS_AC_PRESENT 0x8000
