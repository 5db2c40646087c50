/* The RRC PMM35, after revision B of its specification. docs/devices/pmm35.md lists what is assumed. */
#pragma once

#include "chargers/standard/smart-charger.h"

/* Section 5.1: its own commands at the charger's address. */
enum {
	EXT_CONFIG_ADDRESS = 0x3c,
	PCB_TEMPERATURE = 0x3d,
	INPUT_VOLTAGE = 0x3e,
	INPUT_CURRENT_LIMIT = 0x3f,
};

/* Section 5.2: commands at the extended address. */
enum {
	CUSTOM_CHARGING_CURRENT = 0x60,
	CUSTOM_CHARGING_LIMIT = 0x61,
	POWER_LOSS_DETECTION = 0x62,
	ENABLE_PULLUPS = 0x63,
	ERROR_FLAGS = 0x64,
	INPUT_CURRENT = 0x65,
	RESET = 0x66,
	LOW_POWER_MODE = 0x67,
	CUSTOM_RECHARGE_THRESHOLD = 0x6b,
	POWER_PATH_CONTROL = 0x70,
};

static inline bool pmm35_is_extended_command(unsigned command)
{
	return command >= CUSTOM_CHARGING_CURRENT;
}

#define EXTENDED_DISABLED 0xeeee
#define FLASH_WAIT_US (22 * USEC_PER_MS) /* 20 ms, and a margin for the chip's clock */

enum pmm35_word {
	WORD_STATUS,
	WORD_INPUT_VOLTAGE,
	WORD_TEMPERATURE,
	WORD_SETPOINT_CURRENT,
	WORD_SETPOINT_VOLTAGE,
	WORD_ALARM,
	WORD_ERRORS, /* from here on at the extended address */
	WORD_INPUT_CURRENT,
	WORD_COUNT,
};

struct pmm35 {
	struct device extended; /* its address is 0 while disabled */
	int64_t located_us;
	struct register_state words[WORD_COUNT];
};

bool pmm35_is_extended_address(int64_t address);

/* Asks the charger where its extended registers are. */
int pmm35_locate_extended(struct smbc_charger *charger);

int pmm35_identify(struct smbc_charger *charger);
int pmm35_read_mains(struct smbc_charger *charger);
int pmm35_read(struct smbc_charger *charger, struct smbc_sample *sample);
int pmm35_dump(struct smbc_charger *charger, struct dump *dump);
bool pmm35_fits(struct look *look, const struct smbc_model *model);

/* Makes the next read fetch the slow registers too. */
void pmm35_expire(struct pmm35 *pmm35);

/* pins.c */
extern const struct smbc_pin pmm35_pins[];
