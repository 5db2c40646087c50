/* What all Smart Battery System Managers share. For assumptions see docs/devices/ltc1760.md. */
#pragma once

#include "driver/model.h"

#define MANAGER_STATE 0x01
#define MANAGER_CONTROL 0x02
#define MANAGER_INFO 0x04

struct manager {
	struct register_state state, control;
	unsigned answering; /* a bit for each bay whose pack answered when it was last read */
};

/* For identify: the word, or -EMEDIUMTYPE for a chip that answers but lacks the register. */
int manager_read_identity(struct smbc_charger *charger, uint8_t command);
int manager_refuse_chip(struct smbc_charger *charger, uint8_t command, uint16_t word);

int manager_check_options(struct smbc_charger *charger);
int manager_read_mains(struct smbc_charger *charger);
int manager_read(struct smbc_charger *charger, struct smbc_sample *sample);
int manager_select_bay(struct smbc_charger *charger, size_t bay);
void manager_review_battery(struct smbc_charger *charger, struct smbc_sample *sample);
int manager_inhibit(struct smbc_charger *charger, bool inhibit);
int manager_reset(struct smbc_charger *charger);

#define MANAGER_MAP                                                                                         \
	MAP_BITS(MANAGER_STATE, "BatterySystemState"), MAP_BITS(MANAGER_CONTROL, "BatterySystemStateCont"), \
		MAP_BITS(MANAGER_INFO, "BatterySystemInfo")

/* No SMBC_CAN_OPEN_INPUT: a calibration would do it, but drains a pack to empty if its host dies. */
#define MANAGER_MODEL                                                                             \
	.address = 0x0a,                                                                          \
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT | SMBC_CAN_SHIP | SMBC_CAN_RESET,   \
	.state_size = sizeof(struct manager), .check_options = manager_check_options,             \
	.read_mains = manager_read_mains, .read = manager_read, .select_bay = manager_select_bay, \
	.review_battery = manager_review_battery, .inhibit = manager_inhibit, .reset = manager_reset
