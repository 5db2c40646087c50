/* What a model of charger is made of. A model is a struct smbc_model and a line in src/meson.build. */
#pragma once

#include <smbcharger/pin.h>
#include <smbcharger/setting.h>

#include "driver/gauge.h"

enum setting_kind {
	SETTING_NUMBER,       /* in unit, from min to max */
	SETTING_SWITCH,       /* on or off */
	SETTING_CHOICE,       /* one of choices */
	SETTING_ADDRESS,      /* a 7-bit address from min to max */
	SETTING_CHARGE_LEVEL, /* a percentage, or the pack's voltage from min to max mV, also given per cell
			       */
};

struct smbc_setting {
	const char *name;
	const char *description;
	const char *hazard;
	const char *zero_hint; /* what to tell someone who asks for 0 */
	enum setting_kind kind;
	enum smbc_unit unit;
	int64_t min, max;
	int64_t rounding;  /* how far the value read back may be from the one written */
	int64_t steps[2];  /* to which the chip itself may round it, where the host cannot know which */
	int64_t overshoot; /* how far the real current may exceed this limit */
	const char *const *choices; /* ends with NULL */
	bool can_be_off;
	bool voltage_only; /* a charge level that takes no percentage */
	bool of_design;    /* one that also takes a percentage of the design capacity */
	enum smbc_storage storage;
	uint32_t traits;
	unsigned id; /* the model's own, such as a command */
};

/* The members of the settings that several models have, so that each has one name and one description. */
#define INPUT_LIMIT_SETTING                                  \
	.name = "input_current_limit", .unit = SMBC_UNIT_MA, \
	.description = "Current from the supply above which charging slows down"
#define CURRENT_LIMIT_SETTING \
	.name = "charge_current_limit", .unit = SMBC_UNIT_MA, .description = "Highest charging current"
#define CHARGE_LIMIT_SETTING                                                                         \
	.name = "charge_limit", .kind = SETTING_CHARGE_LEVEL, .can_be_off = true, .of_design = true, \
	.zero_hint = OFF_LIFTS_HINT, .description = "Charge or voltage at which charging stops"
#define RECHARGE_SETTING                                                            \
	.name = "recharge_below", .kind = SETTING_CHARGE_LEVEL, .can_be_off = true, \
	.description = "Charge or voltage below which charging starts again"
#define OFF_LIFTS_HINT "\"off\" lifts the limit, and `chargectl charge stop` stops charging"

struct charger_option {
	const char *name;
	int (*set)(struct smbc_charger *charger, const char *name, const char *value);

	/* Without set, it is a quantity, and goes into the int64_t at this offset of charger->config. */
	enum smbc_unit unit;
	int64_t min, max;
	size_t offset;
};

/* Operations that a model lacks are NULL. */
struct smbc_model {
	const char *name;
	const char *title;
	uint8_t address; /* 0 when there is no charger to talk to */
	size_t bays;
	uint32_t abilities; /* SMBC_CAN_SHIP is dropped when the gauge is not known to have the command */
	uint32_t traits;    /* enum smbc_model_trait */
	bool takes_rrc_packs;
	bool silent_on_battery; /* and reset: see asleep.h */
	bool takes_only_rrc35_packs;
	const char *advice; /* see smbc_model_advice() */
	struct probe probe;
	const struct dump_register *map;
	const struct smbc_pin *pins;    /* see pins.h; may be NULL */
	const struct chip_table *table; /* for the driver of table.h */

	/* With a name for its usual mode, a model has the option "mode", whose other value is "relay". */
	const char *usual_mode;
	uint32_t usual_abilities, relay_abilities; /* what each mode adds */

	const struct smbc_setting *settings;
	size_t setting_count;
	const struct charger_option *options;
	size_t option_count;
	size_t config_size;      /* of charger->config */
	size_t state_size;       /* of charger->state */
	unsigned cells;          /* when it charges only packs of this many */
	uint32_t min_current_ma; /* when it would raise a smaller setpoint to this */
	unsigned write_flags;    /* for the registers that it shares with the standard */

	/* These follow the options and do no I/O. */
	int (*check_options)(struct smbc_charger *charger);
	int (*check_setting)(struct smbc_charger *charger, const struct smbc_setting *setting,
			     const struct smbc_quantity *value);
	/* Corrects a copy of a setting whose range, rounding or storage follows the options. value may be
	 * NULL. */
	void (*adjust_setting)(const struct smbc_charger *charger, struct smbc_setting *setting,
			       const struct smbc_quantity *value);
	/* Gives the reason why these options hide a setting, or NULL. */
	const char *(*hide_setting)(const struct smbc_charger *charger, const struct smbc_setting *setting);
	/* Turns a checked value into what the chip will hold. Returns 1 with a caution as the error text. */
	int (*fit_setting)(struct smbc_charger *charger, const struct smbc_setting *setting,
			   struct smbc_quantity *value);
	uint32_t (*current_step_ma)(const struct smbc_charger *charger);
	uint32_t (*broadcast_percent)(const struct smbc_charger *charger); /* NULL for 100 */
	int64_t (*worst_input_ma)(int64_t limit_ma);
	/* Sees each sample of the gauge, and may add flags to it. */
	void (*review_battery)(struct smbc_charger *charger, struct smbc_sample *sample);
	/* Frees what the model holds in charger->config. */
	void (*release)(struct smbc_charger *charger);

	/*
	 * These run with the bus acquired, after identify. They are run again from the start when a
	 * multiplexer was moved, unless they have sent a WRITE_ONCE. The error text is the bus's, unless they
	 * set one.
	 */
	int (*identify)(struct smbc_charger *charger);
	int (*read_mains)(struct smbc_charger *charger);
	int (*read)(struct smbc_charger *charger, struct smbc_sample *sample);
	int (*read_setting)(struct smbc_charger *charger, const struct smbc_setting *setting,
			    struct smbc_quantity *ret);
	int (*write_setting)(struct smbc_charger *charger, const struct smbc_setting *setting,
			     const struct smbc_quantity *value);
	int (*refresh_setting)(struct smbc_charger *charger, const struct smbc_setting *setting,
			       const struct smbc_quantity *value);
	int (*inhibit)(struct smbc_charger *charger, bool inhibit);
	int (*connect_input)(struct smbc_charger *charger, bool connect);
	int (*set_polling)(struct smbc_charger *charger, bool polling);
	int (*reset)(struct smbc_charger *charger);
	int (*release_alarm)(struct smbc_charger *charger);
	int (*sleep)(struct smbc_charger *charger);
	int (*relay)(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma);
	int (*dump)(struct smbc_charger *charger, struct dump *dump); /* in the place of reading the map */

	/* For a selector: puts a bay's pack on the bus, and fills in the bus's selection. Runs before all
	 * work on a pack. */
	int (*select_bay)(struct smbc_charger *charger, size_t bay);

	/* For a model that reports its packs itself, in the place of a gauge. */
	int (*read_battery)(struct smbc_charger *charger, size_t bay, struct smbc_sample *sample);
};

/* Of a charger that does not answer while its pack does. */
struct silence {
	int64_t since_us; /* 0 while it answers */
	int64_t discharged_us;
	struct register_state current;
};

struct smbc_charger {
	const struct smbc_model *model;
	const struct gauge *gauge; /* NULL when the model reports its packs */
	void *config;              /* the model's options */
	void *state;               /* what the model remembers; zeroed whenever it must be identified again */
	unsigned cells;            /* from the option, or 0 */
	bool relays;               /* the option "mode" is "relay" */

	struct smbc_bus *bus;
	struct route route;
	struct device device;
	struct battery battery; /* behind a selector, that of the bay being worked on */
	size_t bay;
	void *gauge_states;                  /* one for each bay */
	struct device parked[SMBC_MAX_BAYS]; /* what was known of the other bays' packs at their last turn */
	struct silence silence;
	unsigned bus_opens; /* which opening of the bus our memory belongs to */
	unsigned groups;    /* open calls of smbc_charger_begin() */

	bool identified;
	bool input_opened; /* by us, and not surely closed since */
	int mains;         /* as last reported, or -1 */
	bool off_bus;      /* an option has put it on a line of its own */

	/* For a model that answers smbc_charger_read_mains_since() from memory: it sets the second. */
	int64_t mains_since_us;
	int64_t mains_time_us;

	/*
	 * The register that holds the inhibit, as last read or written. It outlasts a failure of the chip, so
	 * that a charge can be stopped while that register cannot be read.
	 */
	uint16_t mode;
	uint16_t known_mode_bits;

	/* By the place in the model's settings: see smbc_charger_intend_setting(). */
	bool intended[SMBC_MAX_SETTINGS];
	struct smbc_quantity intentions[SMBC_MAX_SETTINGS];

	struct bus_counters counters;
	struct smbc_sample scratch;
	char error[ERROR_SIZE];
};

/* Sets the text of smbc_charger_error() and returns error. */
int charger_fail(struct smbc_charger *charger, int error, const char *format, ...) PRINTF_LIKE(3, 4);

/* Fails with -EMEDIUMTYPE: the chip is not a `what`, as the finding shows. The hint names look-alikes. */
int charger_refuse_chip(struct smbc_charger *charger, const char *what, const char *finding,
			const char *hint);

/* For a model's options. Returns the index of the word; choices ends with NULL. */
int option_choice(struct smbc_charger *charger, const char *name, const char *value,
		  const char *const *choices);

/* Whether the caller has grouped this operation with others, so that what the last one read may serve again.
 */
static inline bool charger_in_group(const struct smbc_charger *charger)
{
	return charger->groups > 1;
}

static inline bool is_percentage(enum smbc_unit unit)
{
	return unit == SMBC_UNIT_PERCENT || unit == SMBC_UNIT_PERCENT_OF_DESIGN;
}

/* A whole number in decimal or 0x hex. */
bool parse_number(const char *text, int64_t *ret);

/* Writes "a, b or c". Returns buffer. */
char *list_choices(const char *const *choices, char *buffer, size_t size);
