/*
 * The driver of a charger that is a map of 16-bit registers. Its model is a struct chip_table, a map for the
 * dump, and TABLE_MODEL(). Everything else is derived, unless a callback of the table takes over.
 */
#pragma once

#include "driver/model.h"

/* A table gives currents for this sense resistor. They scale with its inverse. */
#define NOMINAL_MOHM 10

enum field_trait {
	BY_CHARGE_RESISTOR = 1 << 0,
	BY_INPUT_RESISTOR = 1 << 1,
	ZERO_IS_ONE = 1 << 2,     /* code 0 acts as code 1 */
	ZERO_IS_UNKNOWN = 1 << 3, /* code 0 stands for everything too low to measure */
	ROUNDS_ITSELF = 1 << 4,   /* the word is the value, and the chip ignores the bits below the field */
};

/* Its value is offset + code * step, in mV or mA. A chip lacks the fields whose width is 0. */
struct field {
	uint8_t command, shift, width;
	int32_t offset, step;
	int32_t min, max;
	unsigned traits;
};

/* clang-format off */
#define FIELD_BITS(command, shift, width) { command, shift, width, 0, 1, 0, 0, 0 }
/* clang-format on */

enum field_id {
	FIELD_MAINS, /* its register is the status, which has the flags too */
	FIELD_INHIBIT,
	FIELD_LEARN, /* runs the load from the pack. In the register of the inhibit */
	FIELD_WATCHDOG,
	FIELD_HIZ, /* turns the converter off */
	FIELD_CHARGE_CURRENT,
	FIELD_CHARGE_VOLTAGE,
	FIELD_INPUT_LIMIT, /* from here on only read as settings */
	FIELD_MIN_SYSTEM_VOLTAGE,
	FIELD_ID_COUNT,
};

struct register_word {
	uint8_t command;
	uint16_t word; /* 0 in an unused entry */
};

/* What one poll has read, by command. */
struct poll_words {
	bool known[UINT8_MAX + 1];
	uint16_t words[UINT8_MAX + 1];
};

struct chip_table {
	struct register_word identity[2];
	uint16_t other_id;       /* a second word that the last of those may be; 0 for none */
	const char *look_alikes; /* what to tell someone whose chip has another identity */
	struct field fields[FIELD_ID_COUNT];
	struct measurement {
		enum smbc_reading reading;
		struct field field;
	} measurements[8]; /* ends with an unused one */
	const struct flag_bits *flags;
	size_t flag_count;
	struct register_word self_clearing[2]; /* bits that would start something if written back as 1 */
	int64_t watchdog_ms[4];                /* by code. Only the last two are long enough to offer */
	unsigned resistors_mohm[2];            /* those a board may have; the smaller is the default */
	unsigned input_overshoot_ma;
	unsigned input_cap_ma; /* whatever the resistor; 0 for none */
	bool takes_pec;        /* on writes */

	/* Each may be NULL. The first two take the place of plain reads. */
	int (*read_status)(struct smbc_charger *charger);
	int (*measure)(struct smbc_charger *charger, struct poll_words *poll, struct smbc_sample *sample);
	int (*before_current)(struct smbc_charger *charger); /* runs before a current is written */
};

struct table_config {
	unsigned charge_mohm, input_mohm; /* the board's resistors; 0 when not given */
	/* As last believed. One answer that repeats such a word needs no second, even after a reset. */
	struct poll_words last;
	int64_t watchdog_fit_us; /* when a poll last saw it long enough */
};

/* field.c: what the bits mean, and access to them */

/* The resistor that these traits name, or NOMINAL_MOHM for none. */
unsigned table_mohm(const struct smbc_charger *charger, unsigned traits);
int64_t field_scaled(const struct smbc_charger *charger, const struct field *field, int64_t nominal);
int64_t field_decode(const struct smbc_charger *charger, const struct field *field, uint16_t word);
/* Rounds down, and caps at the field's max. */
uint16_t field_encode(const struct smbc_charger *charger, const struct field *field, int64_t value);

static inline const struct field *table_field(const struct smbc_charger *charger, enum field_id id)
{
	return &charger->model->table->fields[id];
}

static inline uint16_t field_mask(const struct field *field)
{
	return ((1U << field->width) - 1) << field->shift;
}

static inline unsigned field_code(const struct field *field, uint16_t word)
{
	return (word & field_mask(field)) >> field->shift;
}

/* No source shows any of these chips adding PEC to an answer. */
static inline struct device table_reader(const struct smbc_charger *charger)
{
	return (struct device){ .bus = charger->bus,
				.address = charger->device.address,
				.pec_mode = PEC_OFF };
}

int table_read_word(struct smbc_charger *charger, uint8_t command); /* returns the word */
int table_write_word(struct smbc_charger *charger, uint8_t command, uint16_t word);

/* Changes the bits of the mask and no others, if they differ. Fails with -EIO when they did not take. */
int table_update(struct smbc_charger *charger, uint8_t command, uint16_t mask, uint16_t bits);
int table_set_code(struct smbc_charger *charger, enum field_id id, unsigned code);

/* table.c */

#define WATCHDOG_LONG_ENOUGH 2 /* the first such code */

/* For a measure callback. A time of 0 leaves every reading unknown. */
void table_set_measurements(const struct smbc_charger *charger, const struct poll_words *poll,
			    int64_t time_us, struct smbc_sample *sample);

bool table_fits(struct look *look, const struct smbc_model *model);
int table_identify(struct smbc_charger *charger);
int table_read_mains(struct smbc_charger *charger);
int table_read(struct smbc_charger *charger, struct smbc_sample *sample);
int table_inhibit(struct smbc_charger *charger, bool inhibited);
int table_connect_input(struct smbc_charger *charger, bool connect);
int table_relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma);
uint32_t table_current_step_ma(const struct smbc_charger *charger);
uint32_t table_broadcast_percent(const struct smbc_charger *charger);

/* table-settings.c */

extern const struct charger_option table_options[2];
extern const struct smbc_setting table_settings[3];
int table_check_options(struct smbc_charger *charger);
const char *table_hide_setting(const struct smbc_charger *charger, const struct smbc_setting *setting);
void table_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
			  const struct smbc_quantity *value);
int table_check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			const struct smbc_quantity *value);
int table_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		       struct smbc_quantity *ret);
int table_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			const struct smbc_quantity *value);

/* The members of a struct smbc_model that come from its table. `otherwise` is that of struct probe. */
#define TABLE_MODEL(chip_table, otherwise)                                                           \
	.table = (chip_table), .probe = { table_fits, PROBE_BY_ID, (otherwise) }, .bays = 1,         \
	.advice = "Check sense_resistor against the board. Unless the gauge broadcasts, add mode = " \
		  "\"relay\".",                                                                      \
	.usual_mode = "broadcast", .usual_abilities = SMBC_CAN_FOLLOW_BROADCASTS,                    \
	.relay_abilities = SMBC_CAN_RELAY, .options = table_options,                                 \
	.option_count = ARRAY_SIZE(table_options), .settings = table_settings,                       \
	.setting_count = ARRAY_SIZE(table_settings), .config_size = sizeof(struct table_config),     \
	.check_options = table_check_options, .check_setting = table_check_setting,                  \
	.adjust_setting = table_adjust_setting, .hide_setting = table_hide_setting,                  \
	.current_step_ma = table_current_step_ma, .identify = table_identify,                        \
	.read_mains = table_read_mains, .read = table_read, .read_setting = table_read_setting,      \
	.write_setting = table_write_setting, .inhibit = table_inhibit,                              \
	.connect_input = table_connect_input, .relay = table_relay,                                  \
	.broadcast_percent = table_broadcast_percent
