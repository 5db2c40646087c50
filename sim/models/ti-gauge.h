/* TI's BQ40Z50 (SMBus) and BQ28Z610 (I2C): a Smart Battery with manufacturer commands (MAC) and data flash.
 */
#pragma once

#include "sbs-pack.h"

#define TI_FLASH_START 0x4000
#define TI_FLASH_SIZE 0x2000
#define TI_MAC_DATA_SIZE 32
#define TI_MAX_CELLS 4

#define TI_CONFIG_BROADCAST 0x01
#define TI_CONFIG_CHARGER_PEC 0x02
#define TI_GAUGING_ENABLED 0x04 /* in Update Status */

enum ti_command {
	TI_DEVICE_TYPE = 0x0001,
	TI_FIRMWARE_VERSION = 0x0002,
	TI_HARDWARE_VERSION = 0x0003,
	TI_PROGRAM_SIGNATURE = 0x0004,
	TI_STATIC_FLASH_SIGNATURE = 0x0005,
	TI_CHEMISTRY_ID = 0x0006,
	TI_CHEMISTRY_SIGNATURE = 0x0008,
	TI_FLASH_SIGNATURE = 0x0009,
	TI_SHUTDOWN = 0x0010,
	TI_OLD_RESET = 0x0012,
	TI_FUSE = 0x001d,
	TI_FIRST_TOGGLE = 0x001e,
	TI_GAUGING_TOGGLE = 0x0021,
	TI_LAST_TOGGLE = 0x0026,
	TI_ERASE_FAILURES = 0x0029,
	TI_SEAL = 0x0030,
	TI_OLD_BOOT_ROM = 0x0033,
	TI_KEYS = 0x0035,
	TI_RESET = 0x0041,
	TI_SAFETY_ALERT = 0x0050,
	TI_SAFETY_STATUS = 0x0051,
	TI_FAILURE_ALERT = 0x0052,
	TI_FAILURE_STATUS = 0x0053,
	TI_OPERATION_STATUS = 0x0054,
	TI_CHARGING_STATUS = 0x0055,
	TI_GAUGING_STATUS = 0x0056,
	TI_MANUFACTURING_STATUS = 0x0057,
	TI_VOLTAGES = 0x0071,
	TI_TEMPERATURES = 0x0072,
	TI_LEARNING_STATUS = 0x0074,
	TI_HEALTH = 0x0077,
	TI_BOOT_ROM = 0x0f00,
};

/* 3 minus these is the code in the status registers. */
enum ti_security {
	TI_SEALED,
	TI_UNSEALED,
	TI_FULL_ACCESS,
};

/* Where a firmware keeps the settings that have an effect here; 0 where that is unknown. */
struct ti_layout {
	uint16_t design; /* the capacity in mAh and in cWh, then the voltage */
	uint16_t taper_current;
	uint16_t quit_current;
	uint16_t da_config;
	uint16_t fet_options;
	uint16_t manufacturing;
	uint16_t update_status;
	uint16_t charging_config;
	uint16_t degradation;
	uint16_t temperatures;
	uint16_t charge_table;
	uint16_t precharge; /* and after it the maintenance current and the voltage ranges */
	uint8_t hystereses;
	bool in_celsius;
	bool one_standard_row;
	bool voltages_first;
};

struct ti_learning {
	unsigned status;  /* Update Status */
	uint64_t rest_us; /* 0 for TI's typical times */
	uint64_t flowed_us;
	bool was_discharging;
	bool rested;
	bool has_rest_point;
	double rest_percent;
	bool measured_resistance;
	bool capacity_toggle;
};

struct ti_firmware {
	uint16_t version;
	uint16_t build;
	bool cannot_broadcast;
	bool old_charging_bits;
	uint8_t charging_size;
	/* Data-flash addresses, 0 where unknown. */
	uint16_t config;
	uint16_t ship_delays;
	uint16_t serial;
	const struct ti_layout *layout;
};

struct ti_chip {
	uint16_t device_type;
	unsigned max_cells;
	unsigned learning_size;     /* of the result of TI_LEARNING_STATUS */
	const char *firmware_names; /* the default first */
	const struct ti_firmware *firmwares;
	void (*lay_out_flash)(uint8_t *flash);
};

struct ti_gauge {
	struct sbs_pack pack;
	const struct ti_chip *chip;
	const struct ti_firmware *firmware;
	unsigned device_type;
	unsigned version;
	unsigned build;
	unsigned config_address;
	unsigned key_words[2][2]; /* to leave TI_SEALED, and TI_UNSEALED */
	double imbalance_mv;
	unsigned forced_flags[TI_CHARGING_STATUS - TI_SAFETY_ALERT + 1];
	bool flash_fails;
	uint64_t flash_busy_us;
	unsigned commands_to_steal;
	unsigned chemistry_id;
	bool flash_mirrors;
	struct ti_learning learning;

	/* Readings of the manuals. */
	unsigned config_needs_reset;
	unsigned ships_at_first_command;
	bool flash_advances;

	unsigned security; /* enum ti_security */
	bool seals_at_reset;
	bool silenced; /* BatteryMode's CHARGER_MODE */
	bool was_awake;
	bool follows_table; /* the host has written it, so it sets the request */
	bool lacks_cells;   /* the host has configured more than there are */
	uint8_t config;     /* the one in force */
	uint64_t busy_until_us;
	bool has_key_start;
	uint64_t key_started_us;
	bool has_command;
	uint16_t command; /* whose result is to be fetched */
	uint8_t flash[TI_FLASH_SIZE];
};

void ti_init(struct ti_gauge *gauge, const struct ti_chip *chip);
int ti_order(struct sim_device *device, const struct sim_word *word);
bool ti_awake(struct sim_device *device);
/* Catches up, and says whether it is time for a broadcast. */
bool ti_tick(struct ti_gauge *gauge, bool may_broadcast, uint64_t period_us);
uint64_t ti_deadline(const struct sim_device *device);
void ti_reset(struct ti_gauge *gauge);
/* Any access comes between the two shipping commands. */
void ti_note_access(struct ti_gauge *gauge);

/* These return whether the word was taken as part of a key, and whether the command has a result. */
bool ti_try_key(struct ti_gauge *gauge, uint16_t word);
bool ti_run_command(struct ti_gauge *gauge, uint16_t command);
/* A command that came with data, which only an address in data flash may. */
void ti_write_data(struct ti_gauge *gauge, uint16_t command, const uint8_t *data, size_t size);
bool ti_is_flash(unsigned command);

/* ti-gauge-flash.c */
void ti_lay_out_settings(struct ti_gauge *gauge);
void ti_note_write(struct ti_gauge *gauge, unsigned address, size_t size);
void ti_follow_table(struct ti_gauge *gauge);

/* ti-gauge-learning.c */
void ti_learn(struct ti_gauge *gauge);

/* A real BQ28Z610 shows its first 4 KiB again from 0x5000. */
static inline unsigned ti_flash_offset(const struct ti_gauge *gauge, unsigned address)
{
	return (address - TI_FLASH_START) % (gauge->flash_mirrors ? TI_FLASH_SIZE / 2 : TI_FLASH_SIZE);
}

/* Fills up to TI_MAC_DATA_SIZE bytes. Returns their number, or 0 if the command has no result. */
size_t ti_result(const struct ti_gauge *gauge, uint16_t command, uint8_t *data);
uint32_t ti_flags(const struct ti_gauge *gauge, enum ti_command command);
/* Counted from 0; a cell that the pack lacks reads 0. */
unsigned ti_cell_mv(const struct ti_gauge *gauge, unsigned cell);
unsigned ti_health_percent(const struct ti_gauge *gauge);

static inline uint64_t ti_now_us(const struct ti_gauge *gauge)
{
	return sim_now_us(gauge->pack.device.world);
}
