/* TI's BQ25710 and BQ25730: one design with two register maps. docs/ti-chargers.md lists what is assumed. */
#pragma once

#include "chargers/model.h"

enum bq_register {
	BQ_OPTION0,
	BQ_OPTION1,
	BQ_OPTION3,
	BQ_CHARGE_CURRENT,
	BQ_CHARGE_VOLTAGE,
	BQ_MIN_SYSTEM_VOLTAGE,
	BQ_INPUT_LIMIT,
	BQ_STATUS,
	BQ_ADC_OPTION,
	BQ_ADC_VBUS,
	BQ_ADC_BATTERY_CURRENTS,
	BQ_ADC_INPUT_CURRENT,
	BQ_ADC_VSYS_VBAT,
	BQ_REGISTER_COUNT,
};

#define OPTION0_WATCHDOG 0x6000
#define OPTION0_WATCHDOG_88_S 0x4000
#define OPTION0_LEARN 0x0020
#define OPTION0_INHIBIT 0x0001
#define OPTION1_CURRENT_BUFFER 0x8000
#define OPTION1_INPUT_RESISTOR 0x0800
#define OPTION1_CHARGE_RESISTOR 0x0400
#define OPTION1_RESISTORS (OPTION1_INPUT_RESISTOR | OPTION1_CHARGE_RESISTOR)
#define OPTION3_HIZ 0x8000
#define STATUS_LATCHED_FAULTS 0x0018 /* they stay until written 0 */

#define CURRENT_FIELD 0x1fc0
#define VOLTAGE_FIELD 0x7ff8

/* Currents are given for this resistor, and scale with its inverse. */
#define NOMINAL_MOHM 10

struct bq_identity_word {
	uint8_t command;
	uint16_t value;
};

struct bq_chip {
	struct bq_identity_word identity[2];
	size_t identity_count;
	uint8_t commands[BQ_REGISTER_COUNT];
	unsigned resistors_mohm[2]; /* the first is the chip's default */
	unsigned declared_mohm;     /* for which we set a resistor bit; 0 for none */
	uint32_t max_voltage_mv;
	unsigned vbus_offset_mv, vbus_step_mv;
	unsigned min_system_step_mv, min_system_lowest_mv, min_system_highest_mv;
	bool takes_pec; /* on writes */
	bool has_five_cells;
};

struct bq_config {
	bool relay;
	unsigned charge_mohm; /* 0 when not given */
	unsigned input_mohm;
};

#define BQ_FAULT_BITS 8

struct bq_state {
	int64_t fault_seen_us[BQ_FAULT_BITS];
	uint16_t unreported_faults;
	uint16_t last_faults;         /* as last read, believed or not */
	struct register_state status; /* without the faults that reading clears */
	struct register_state adc[BQ_REGISTER_COUNT];
	bool adc_fresh; /* it has run without a break since we started it */
};

/* chip.c */
const struct bq_chip *bq_chip(const struct smbc_charger *charger);
unsigned bq_charge_mohm(const struct smbc_charger *charger);
unsigned bq_input_mohm(const struct smbc_charger *charger);
int bq_identify(struct smbc_charger *charger);
int bq_read_once(struct smbc_charger *charger, enum bq_register which, uint16_t *ret);
int bq_read_steady(struct smbc_charger *charger, enum bq_register which, uint16_t *ret);
int bq_write(struct smbc_charger *charger, enum bq_register which, uint16_t word);

/* Changes the bits of the mask and no others, if they differ. Fails with -EIO when they did not take. */
int bq_update(struct smbc_charger *charger, enum bq_register which, uint16_t mask, uint16_t bits);

/* Tells the chip the configured resistors. Returns 1 if it claims others than those assumed. */
int bq_declare_resistors(struct smbc_charger *charger);

/* read.c */
int bq_read_status(struct smbc_charger *charger, uint16_t *ret);
int bq_read_mains(struct smbc_charger *charger);
int bq_read(struct smbc_charger *charger, struct smbc_sample *sample);

/* settings.c */
#define BQ_SETTING_COUNT 3
extern const struct smbc_setting bq_settings[BQ_SETTING_COUNT];
void bq_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
		       const struct smbc_quantity *value);
int bq_check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		     const struct smbc_quantity *value);
int bq_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		    struct smbc_quantity *ret);
int bq_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		     const struct smbc_quantity *value);
