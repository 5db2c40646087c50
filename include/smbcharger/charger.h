/* A charger with its packs. Callers ask for abilities and need not know the model. */
#ifndef SMBCHARGER_CHARGER_H
#define SMBCHARGER_CHARGER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <smbcharger/bus.h>
#include <smbcharger/sample.h>

#ifdef __cplusplus
extern "C" {
#endif

struct smbc_model;
struct smbc_charger;

/* The most packs that one charger has. */
#define SMBC_MAX_BAYS 4

enum smbc_ability {
	SMBC_CAN_REPORT_MAINS = 1 << 0,
	SMBC_CAN_INHIBIT = 1 << 1,
	SMBC_CAN_OPEN_INPUT = 1 << 2, /* run the load from the pack while mains is there */
	SMBC_CAN_SHIP = 1 << 3,       /* put a pack in shipping mode; on mains this also takes inhibiting */
	SMBC_CAN_PAUSE_POLLING = 1 << 4,
	SMBC_CAN_RESET = 1 << 5,
	SMBC_CAN_SLEEP = 1 << 6, /* a low-power mode that keeps a standby path from the pack */
	SMBC_CAN_RELAY = 1 << 7, /* configured so that the caller must pass on the pack's request */
	SMBC_CAN_FOLLOW_BROADCASTS = 1
				     << 8, /* configured so that nothing charges unless the pack broadcasts */
};

/* The name of one ability, such as "open-input"; NULL for a bit that is none. */
const char *smbc_ability_name(uint32_t ability);

/* The table of models. Models are static. Both give NULL when there is none. */
const struct smbc_model *smbc_model_at(size_t index);
const struct smbc_model *smbc_model_find(const char *name);   /* in any letter case */
const char *smbc_model_name(const struct smbc_model *model);  /* "pmm35" */
const char *smbc_model_title(const struct smbc_model *model); /* "RRC PMM35" */

enum smbc_model_trait {
	SMBC_MODEL_NEEDS_PEC = 1 << 0,         /* it takes a setting only with PEC */
	SMBC_MODEL_REPORTS_PACKS = 1 << 1,     /* in words without PEC, so no gauge is configured or read */
	SMBC_MODEL_GAUGE_OPTIONAL = 1 << 2,    /* its pack often has no gauge */
	SMBC_MODEL_NEEDS_INPUT_LIMIT = 1 << 3, /* without one, a weak supply can damage it */
	SMBC_MODEL_NEEDS_OWN_BUS = 1 << 4, /* it is a master there, and other traffic interrupts its charge */
};

/* A mask of enum smbc_model_trait. */
uint32_t smbc_model_traits(const struct smbc_model *model);

/* The name of one trait, such as "needs-pec"; NULL for a bit that is none. */
const char *smbc_model_trait_name(uint32_t trait);

/* Static sentences on what a config for this model needs that detection cannot find out; NULL for nothing. */
const char *smbc_model_advice(const struct smbc_model *model);

/*
 * The most that it may draw at this input limit, where its maker promises to keep the limit but also states
 * an accuracy. That is more than smbc_charger_supply_for_limit() counts. For other models it is the limit.
 */
int64_t smbc_model_worst_input_ma(const struct smbc_model *model, int64_t limit_ma);

/*
 * Setting up. None of this touches hardware.
 */

/* Release the charger with smbc_charger_free(). */
int smbc_charger_new(const struct smbc_model *model, struct smbc_charger **ret);
void smbc_charger_free(struct smbc_charger *charger);

/* The cause of the last failure and its remedy. Valid until the next call on this charger. */
const char *smbc_charger_error(const struct smbc_charger *charger);

/*
 * Options describe the board: "address", "pec", "battery.address", "battery.cells", "battery.pec",
 * "battery.gauge", and a model's own. Values are text, numbers in decimal or 0x hex. Fails with -ENOENT for
 * an option that the model lacks, and -EINVAL or -ERANGE for a bad value.
 */
int smbc_charger_set_option(struct smbc_charger *charger, const char *name, const char *value);
const char *smbc_charger_option_at(const struct smbc_charger *charger, size_t index); /* NULL past the last */

/* Fails with -EINVAL when an option that the model needs is missing or two contradict each other. */
int smbc_charger_check_options(struct smbc_charger *charger);

/* These follow the options. */
uint32_t smbc_charger_abilities(const struct smbc_charger *charger);
size_t smbc_charger_bays(const struct smbc_charger *charger);
bool smbc_charger_needs_bus(const struct smbc_charger *charger);               /* false on a serial line */
int smbc_charger_address_at(const struct smbc_charger *charger, size_t index); /* -ENOENT past the last */

/* Places the charger and its packs behind a multiplexer that this library switches. Call before attaching. */
int smbc_charger_set_mux(struct smbc_charger *charger, const char *type, uint8_t address, unsigned channel);

/* The bus must outlive the charger. */
int smbc_charger_attach(struct smbc_charger *charger, struct smbc_bus *bus);

/*
 * Reading. Besides the errors of smbc_bus_open(), these fail with -ENXIO (no answer), -EBUSY (a kernel driver
 * holds the address), -EBADMSG (garbled answers), -EMEDIUMTYPE (another chip) and -EOPNOTSUPP (the model or
 * the adapter cannot do it).
 */

/*
 * Keeps the multiplexer's channel selected and the bus locked until the matching smbc_charger_end(), so that
 * several calls share one selection. Optional: every call selects for itself otherwise. Pairs may nest.
 */
int smbc_charger_begin(struct smbc_charger *charger);
void smbc_charger_end(struct smbc_charger *charger);

/*
 * Checks, by reads alone, that the chip is the configured model. Every other call that reaches the charger
 * does this first unless it has succeeded since the charger last failed to answer.
 */
int smbc_charger_identify(struct smbc_charger *charger);

/* Drops everything remembered of the charger and its packs, as after a sleep of the machine. */
void smbc_charger_forget(struct smbc_charger *charger);

/*
 * The cheapest look at the supply: 1 with mains, 0 without. A change is read twice before it is reported.
 * Fails with -ENODATA when the charger is reached but cannot tell just now.
 */
int smbc_charger_read_mains(struct smbc_charger *charger);

/*
 * The same, for a caller that must know how old the answer is. Some chargers are asked seldom, and their last
 * answer serves meanwhile; here none from before since_us does. On success *ret_time_us is when the answer
 * was asked for. Both times are on CLOCK_BOOTTIME.
 */
int smbc_charger_read_mains_since(struct smbc_charger *charger, int64_t since_us, int64_t *ret_time_us);

/* Replaces the sample with the charger's readings and faults. A register that fails leaves its reading
 * unknown. */
int smbc_charger_read(struct smbc_charger *charger, struct smbc_sample *sample);

/*
 * Replaces the sample with a pack's readings. Values that change slowly come from memory for up to a minute,
 * and the identity until another pack is seen. A silent or missing pack is no error: see SMBC_READING_PRESENT
 * and SMBC_READING_ANSWERING, for which smbc_charger_read() should come first.
 */
int smbc_charger_read_battery(struct smbc_charger *charger, size_t bay, struct smbc_sample *sample);

/* What a read of a known pack leaves out while smbc_bus_is_slow(). Those words take turns, one in a read at
 * most.
 */
enum smbc_haste {
	SMBC_HASTE_NONE,    /* nothing; the default */
	SMBC_HASTE_ROUTINE, /* the values that change slowly */
	SMBC_HASTE_RESERVE, /* all but the status, the voltage, the current and the charge */
	SMBC_HASTE_URGENT,  /* the same, however quick the bus is */
};

/* Holds until it is set again. What is left out keeps its last value and that value's time. */
void smbc_charger_set_haste(struct smbc_charger *charger, enum smbc_haste haste);

enum smbc_counter {
	SMBC_COUNTER_TRANSFERS,
	SMBC_COUNTER_RETRIES,      /* failed transfers that a later try made good, and garbled ones */
	SMBC_COUNTER_FLASH_WRITES, /* writes sent to flash or EEPROM, acknowledged or not */
};

/* Counted since the charger was made. */
uint64_t smbc_charger_counter(const struct smbc_charger *charger, enum smbc_counter counter);

/*
 * Control. Each fails with -EOPNOTSUPP without its ability. A write that failed may have taken effect.
 */

/* Stops or allows charging. A charger may forget this when it resets, mains returns or the pack changes. */
int smbc_charger_inhibit(struct smbc_charger *charger, bool inhibit);

/* Opens (false) or closes (true) the path from the supply. It stays open when the caller dies. */
int smbc_charger_connect_input(struct smbc_charger *charger, bool connect);

/* Stops or resumes the charger's own polling of the pack, and keeps the inhibit as it is. */
int smbc_charger_set_polling(struct smbc_charger *charger, bool polling);

/* Restarts the charger. Sent once, never retried. */
int smbc_charger_reset(struct smbc_charger *charger);

/* Enters the low-power mode, in which the charger no longer answers. Sent once. */
int smbc_charger_sleep(struct smbc_charger *charger);

/*
 * Sends a pack the shipping command, twice with nothing between, once. It obeys some seconds later, if no
 * charger voltage is present: only its silence confirms it. The request may stay pending until then.
 * An unsealed TI gauge gets it only once, since a second would skip its delays.
 */
int smbc_charger_ship_battery(struct smbc_charger *charger, size_t bay);

/* Stops or allows the pack's own broadcasts of its request. Whoever stops them must relay it. */
int smbc_charger_set_broadcasts(struct smbc_charger *charger, size_t bay, bool broadcasts);

/*
 * Gives the charger its setpoints, rounded down and capped to its range. A current of 0 stops the charge,
 * and so does one below smbc_charger_min_current_ma().
 * With SMBC_CAN_FOLLOW_BROADCASTS this serves to wake a pack, whose first broadcast replaces them.
 */
int smbc_charger_relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma);

/* The step to which a relayed current is rounded down; 1 when it is not known. Without I/O. */
uint32_t smbc_charger_current_step_ma(const struct smbc_charger *charger);

/* The smallest current that can be relayed, which is at least one step. Without I/O. */
uint32_t smbc_charger_min_current_ma(const struct smbc_charger *charger);

/*
 * How much of the current that its pack broadcasts the charger gives, in percent. A gauge knows nothing of
 * the board's sense resistor; above 100 the caller must inhibit charging. Without I/O.
 */
uint32_t smbc_charger_broadcast_percent(const struct smbc_charger *charger);

#ifdef __cplusplus
}
#endif

#endif
