/* What TI's buck-boost chargers need beyond their tables. For assumptions see docs/devices/ti-chargers.md. */
#pragma once

#include "driver/table.h"

#define BQ_OPTION1 0x30
#define BQ_FAULT_BITS 8
#define BQ_ADC_WORDS 4
#define BQ_FLAG_COUNT 12

struct bq_chip {
	struct chip_table table;
	uint8_t adc_option;
	uint8_t adc_results[BQ_ADC_WORDS];
	unsigned declared_mohm; /* for which we set a resistor bit; 0 for none */
	bool has_five_cells;
};

struct bq_state {
	int64_t fault_seen_us[BQ_FAULT_BITS];
	uint16_t unreported_faults;
	uint16_t last_faults;         /* as last read, believed or not */
	struct register_state status; /* without the faults that reading clears */
	struct register_state adc[BQ_ADC_WORDS];
	bool adc_fresh; /* it has run without a break since we started it */
};

extern const struct flag_bits bq_status_flags[BQ_FLAG_COUNT];
extern const struct dump_register bq_byte_map[]; /* of all but the BQ25710 */
extern const struct smbc_pin bq_pins[];

int bq_read_status(struct smbc_charger *charger);
int bq_measure(struct smbc_charger *charger, struct poll_words *poll, struct smbc_sample *sample);
int bq_reset(struct smbc_charger *charger);

/* Tells the chip the configured resistors. Returns 1 if it claims others than those assumed. */
int bq_declare_resistors(struct smbc_charger *charger);

/* The members that the family's tables and models share. */
#define BQ257X_TABLE                                                                                      \
	.look_alikes = "its relatives and the PMM35 take other values at the same registers",             \
	.flags = bq_status_flags, .flag_count = BQ_FLAG_COUNT, .watchdog_ms = { 0, 5000, 88000, 175000 }, \
	.input_overshoot_ma = 100, .input_cap_ma = 10000, .read_status = bq_read_status,                  \
	.measure = bq_measure, .before_current = bq_declare_resistors
#define BQ257X_MODEL                                                                                  \
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT | SMBC_CAN_OPEN_INPUT | SMBC_CAN_SHIP | \
		     SMBC_CAN_RESET,                                                                  \
	.state_size = sizeof(struct bq_state), .reset = bq_reset, .pins = bq_pins
