/* The registers of the Smart Battery Charger Specification 1.1. */
#pragma once

#include "driver/model.h"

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
#define SPEC_INFO_SELECTOR 0x0010

/* ChargerMode and ChargerStatus have these two in the same place. */
#define CHARGER_INHIBITED 0x0001
#define CHARGER_POLLING 0x0002

#define STATUS_LEVEL_2 0x0010 /* set at level 3 too */
#define STATUS_CURRENT_OVER_RANGE 0x0040
#define STATUS_VOLTAGE_OVER_RANGE 0x0080
#define STATUS_ALARM_INHIBITED 0x1000
#define STATUS_POWER_FAIL 0x2000
#define STATUS_BATTERY_PRESENT 0x4000
#define STATUS_AC_PRESENT 0x8000

/*
 * ChargerMode cannot be read, so the bit that is to stay comes from ChargerStatus, or from memory while that
 * cannot be read either.
 */
int smart_charger_inhibit(struct smbc_charger *charger, bool inhibited);
int smart_charger_set_polling(struct smbc_charger *charger, bool polling);

void smart_charger_decode_status(struct smbc_charger *charger, const struct register_state *status,
				 const struct smbc_flag *current_over_range, struct smbc_sample *sample);
int smart_charger_refuse_silence(struct smbc_charger *charger, const char *what);
int smart_charger_relay(struct smbc_charger *charger, uint16_t voltage_mv, uint16_t current_ma);

/* Returns its ChargerSpecInfo if it answers as a standard charger does, and else 0. */
int smart_charger_look(struct look *look);
