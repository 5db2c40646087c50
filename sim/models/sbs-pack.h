/* A sealed Smart Battery. A gauge with more commands can embed struct sbs_pack and fall back on sim_sbs_pack.
 */
#pragma once

#include "model.h"

#define SBS_COMMANDS 256
#define SBS_LAST_STANDARD_WORD 0x1c

enum sbs_command {
	SBS_MANUFACTURER_ACCESS = 0x00,
	SBS_CAPACITY_ALARM = 0x01,
	SBS_TIME_ALARM = 0x02,
	SBS_MODE = 0x03,
	SBS_AT_RATE = 0x04,
	SBS_AT_RATE_TIME_TO_FULL = 0x05,
	SBS_AT_RATE_TIME_TO_EMPTY = 0x06,
	SBS_AT_RATE_OK = 0x07,
	SBS_TEMPERATURE = 0x08,
	SBS_VOLTAGE = 0x09,
	SBS_CURRENT = 0x0a,
	SBS_AVERAGE_CURRENT = 0x0b,
	SBS_MAX_ERROR = 0x0c,
	SBS_RELATIVE_CHARGE = 0x0d,
	SBS_ABSOLUTE_CHARGE = 0x0e,
	SBS_REMAINING_CAPACITY = 0x0f,
	SBS_FULL_CAPACITY = 0x10,
	SBS_RUN_TIME_TO_EMPTY = 0x11,
	SBS_AVERAGE_TIME_TO_EMPTY = 0x12,
	SBS_AVERAGE_TIME_TO_FULL = 0x13,
	SBS_CHARGING_CURRENT = 0x14,
	SBS_CHARGING_VOLTAGE = 0x15,
	SBS_STATUS = 0x16,
	SBS_CYCLE_COUNT = 0x17,
	SBS_DESIGN_CAPACITY = 0x18,
	SBS_DESIGN_VOLTAGE = 0x19,
	SBS_SPECIFICATION = 0x1a,
	SBS_DATE = 0x1b,
	SBS_SERIAL = 0x1c,
	SBS_MANUFACTURER = 0x20,
	SBS_DEVICE_NAME = 0x21,
	SBS_CHEMISTRY = 0x22,
	SBS_MANUFACTURER_DATA = 0x23,
};

enum sbs_source {
	SBS_FROM_MODEL,
	SBS_FIXED,
	SBS_ABSENT,
};

struct sbs_register {
	enum sbs_source source;
	uint8_t size;
	uint8_t bytes[1 + I2C_SMBUS_BLOCK_MAX]; /* as on the wire */
};

struct sbs_pack {
	struct sim_device device;
	unsigned in_10mwh;
	unsigned voltage_scale;
	unsigned current_scale;
	unsigned serial;
	unsigned date;
	unsigned cycles;
	unsigned max_error;
	bool timeout_alarm;
	int capacity_alarm; /* negative: a tenth of the design capacity */
	unsigned time_alarm;
	int16_t at_rate;
	uint64_t alarms_off_until_us;
	uint64_t next_broadcast_us;
	uint64_t primed_at_us;
	bool follows_primer;
	bool frozen;
	struct sim_battery frozen_battery;
	struct sbs_register registers[SBS_COMMANDS];
};

extern const struct sim_model sim_sbs_pack;

/* A standard word, up to SBS_LAST_STANDARD_WORD, worked out from the cells. */
uint16_t sbs_word(const struct sbs_pack *pack, uint8_t command);
void sbs_fix_word(struct sbs_pack *pack, uint8_t command, unsigned value);
void sbs_fix_block(struct sbs_pack *pack, uint8_t command, const void *data, size_t size);
/* Returns 0 or sim_fail(), which leaves the pack as it was. */
int sbs_load_file(struct sbs_pack *pack, const char *path);
