/*
 * TI's BQ25710 (SMBus) and BQ25730 (I2C): bare regulators that share a design but not a register map. The
 * BQ25713 and BQ25703A behave as the first, at the register addresses of the second.
 */
#pragma once

#include "model.h"
#include "setpoint-judge.h"

enum bq_register {
	BQ_OPTION0,
	BQ_CURRENT,
	BQ_VOLTAGE,
	BQ_STATUS,
	BQ_PROCHOT_STATUS,
	BQ_INPUT_LIMIT_IN_USE,
	BQ_ADC_VBUS,
	BQ_ADC_BATTERY_CURRENT,
	BQ_ADC_INPUT_CURRENT,
	BQ_ADC_VSYS_VBAT,
	BQ_OPTION1,
	BQ_OPTION2,
	BQ_OPTION3,
	BQ_PROCHOT_OPTION0,
	BQ_PROCHOT_OPTION1,
	BQ_ADC_OPTION,
	BQ_OTG_VOLTAGE,
	BQ_OTG_CURRENT,
	BQ_INPUT_VOLTAGE,
	BQ_MIN_SYSTEM,
	BQ_INPUT_LIMIT,
	BQ_MANUFACTURER_ID, /* with byte registers, the device ID is its high byte */
	BQ_DEVICE_ID,
	BQ_REGISTERS,
};

enum {
	BQ0_LOW_POWER = 0x8000,
	BQ0_WATCHDOG = 0x6000,
	BQ0_LEARN = 0x0020,
	BQ0_PRECHARGE = 0x0004,
	BQ0_INPUT_REGULATION = 0x0002,
	BQ0_INHIBIT = 0x0001,

	BQ1_CURRENT_BUFFER = 0x8000,
	BQ1_PSYS = 0x3000,
	BQ1_INPUT_SENSE = 0x0800,
	BQ1_CHARGE_SENSE = 0x0400,
	BQ1_DRAIN = 0x0002,
	BQ1_AUTO_WAKE = 0x0001,

	BQ2_LIMIT_PIN = 0x0080,

	BQ3_HIZ = 0x8000,
	BQ3_RESET = 0x4000,
	BQ3_MEASURE_INPUT = 0x2000,
	BQ3_OTG = 0x1000,
	BQ3_OPTIMISER = 0x0800,
	BQ3_FET_OFF = 0x0080, /* BQ25730 only */
	BQ3_FET_OFF_IN_HIZ = 0x0002,

	BQ_STATUS_INPUT = 0x8000,
	BQ_STATUS_INPUT_LIMITED = 0x0800,
	BQ_STATUS_FAST_CHARGE = 0x0400,
	BQ_STATUS_PRECHARGE = 0x0200,
	BQ_STATUS_SYSTEM_OVERVOLTAGE = 0x0010,
	BQ_STATUS_STICKY = 0x0018,
	BQ_STATUS_CLEARED_BY_READ = 0x00e7,

	BQ_PROCHOT_SETTINGS = 0x7800,
	BQ_PROCHOT_STICKY = 0x0380,
	BQ_PROCHOT_CLEARED_BY_READ = 0x007f,
	BQ_PROCHOT_BATTERY_REMOVED = 0x0002,
	BQ_PROCHOT_ADAPTER_REMOVED = 0x0001,

	BQ_ADC_CONTINUOUS = 0x8000,
	BQ_ADC_START = 0x4000,
};

struct bq_chip {
	bool is_25730;
	bool has_byte_registers;
	uint8_t address;
	uint8_t device_id;
	uint16_t option0; /* after a reset */
	uint16_t voltage_bits;
	uint16_t default_voltage_bits;
	double input_offset_ma; /* of the input limit, at 10 mOhm */
	unsigned max_cells;
	unsigned max_voltage_mv;
	double flagged_sense_mohm; /* what a set sense-resistor bit declares; a clear one is 10 mOhm */
	double auto_wake_ma;
	uint16_t min_system[5]; /* register values by cell count */
};

struct bq257x0 {
	struct sim_device device;
	const struct bq_chip *chip;

	/* The board. */
	unsigned cells;
	bool cells_given;
	double charge_sense_mohm;
	double input_sense_mohm;
	double limit_pin_ma;
	double max_input_ma;
	bool senses_removal;
	unsigned manufacturer_id;
	unsigned device_id;
	unsigned held_status;

	/* Readings of the datasheets. */
	unsigned unknown_reads;
	unsigned zero_voltage_keeps;
	unsigned resets_as_captions;
	bool sense_bit_rescales;
	bool adapter_resets;
	bool input_present_in_hiz;
	bool adc_in_low_power;
	bool adc_needs_buffer;

	struct setpoint_judge judge;

	uint16_t words[BQ_REGISTERS];
	bool powered;
	bool had_input;
	bool had_pack;
	unsigned insertions;
	unsigned resets;
	unsigned watchdog_expiries;
	uint64_t ready_at_us;
	uint64_t fed_at_us;
	uint64_t converted_at_us; /* when the next conversion ends */
	uint64_t drained_at_us;
	uint64_t auto_wake_ends_us;

	/* The BQ25730 holds a setpoint's low byte until its high byte follows. */
	bool has_low_byte;
	uint8_t low_address;
	uint8_t low_byte;
};

extern const struct sim_smbus_ops bq25710_bus;
extern const struct sim_register_ops bq25730_bus;

/* The register at this bus address, or BQ_REGISTERS. */
enum bq_register bq_register_at(const struct bq257x0 *bq, uint8_t address);
/* Reading clears some status bits, but only those in mask. */
uint16_t sim_bq_read(struct bq257x0 *bq, enum bq_register name, uint16_t mask);
/* The bits of value outside mask keep their state. */
void sim_bq_write(struct bq257x0 *bq, enum bq_register name, uint16_t value, uint16_t mask);
void bq_reset_registers(struct bq257x0 *bq);
uint16_t bq_default_voltage(const struct bq257x0 *bq);
uint16_t bq_default_input_limit(const struct bq257x0 *bq);
void bq_measure_input(struct bq257x0 *bq);

bool bq_has_input(const struct bq257x0 *bq);
struct sim_battery *bq_battery(const struct bq257x0 *bq);
double bq_declared_mohm(const struct bq257x0 *bq, uint16_t sense_bit);
/* These give what really flows or is regulated, through the resistors on the board. */
double bq_current_ma(const struct bq257x0 *bq);
double bq_input_limit_ma(const struct bq257x0 *bq);
double bq_min_system_mv(const struct bq257x0 *bq);
uint16_t bq_live_status(const struct bq257x0 *bq);

void bq_start_adc(struct bq257x0 *bq);
void bq_run_adc(struct bq257x0 *bq);

static inline uint64_t bq_now_us(const struct bq257x0 *bq)
{
	return sim_now_us(bq->device.world);
}
