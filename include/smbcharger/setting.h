/* The settings of a charger, such as its current limits. */
#ifndef SMBCHARGER_SETTING_H
#define SMBCHARGER_SETTING_H

#include <stddef.h>
#include <stdint.h>

#include <smbcharger/charger.h>
#include <smbcharger/quantity.h>

#ifdef __cplusplus
extern "C" {
#endif

struct smbc_setting;

/* The most settings that one charger has. */
#define SMBC_MAX_SETTINGS 40

enum smbc_storage {
	SMBC_STORAGE_VOLATILE,      /* lost at a reset */
	SMBC_STORAGE_FLASH,         /* wears with each write */
	SMBC_STORAGE_FLASH_AND_RAM, /* flash, and a working copy that is lost with mains */
	SMBC_STORAGE_HOST,          /* the charger has no register for it: the caller must enforce it */
};

enum smbc_setting_trait {
	SMBC_SETTING_WRITE_ONLY = 1 << 0,
	SMBC_SETTING_CALIBRATION = 1 << 1,   /* belongs to one board, so not to a config */
	SMBC_SETTING_SAFE_TO_LOWER = 1 << 2, /* its hazard lies only in a higher value */
};

/* A charger's settings, which follow its options. They are static. Both give NULL when there is none. */
const struct smbc_setting *smbc_charger_setting_at(const struct smbc_charger *charger, size_t index);

/*
 * Takes any letter case, and dashes for underscores. When there is none, smbc_charger_error() says why: it
 * offers the nearest name, or tells what the model or its mode cannot do.
 */
const struct smbc_setting *smbc_charger_find_setting(struct smbc_charger *charger, const char *name);

const char *smbc_setting_name(const struct smbc_setting *setting);
const char *smbc_setting_description(const struct smbc_setting *setting);
uint32_t smbc_setting_traits(const struct smbc_setting *setting);

/* How a change can lose power or contact, as a sentence; NULL for a harmless setting. */
const char *smbc_setting_hazard(const struct smbc_setting *setting);

/* Spells a value of this setting so that it parses back. Returns buffer. */
char *smbc_setting_format(const struct smbc_setting *setting, const struct smbc_quantity *value, char *buffer,
			  size_t size);

/* Describes the accepted values, such as "612 mA to 6 A, or off". Returns buffer. */
char *smbc_charger_setting_range(const struct smbc_charger *charger, const struct smbc_setting *setting,
				 char *buffer, size_t size);

/* The lowest and the highest value. Fails with -EDOM for a switch, a choice, or a level in several units. */
int smbc_charger_setting_bounds(const struct smbc_charger *charger, const struct smbc_setting *setting,
				struct smbc_quantity *ret_min, struct smbc_quantity *ret_max);

/* Where this value would be kept. With value NULL: where the setting usually is. */
enum smbc_storage smbc_charger_setting_storage(const struct smbc_charger *charger,
					       const struct smbc_setting *setting,
					       const struct smbc_quantity *value);

/* Parses and range-checks a value, without I/O. Fails with -EINVAL or -ERANGE; the error names the range. */
int smbc_charger_parse_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			       const char *text, struct smbc_quantity *ret);

/*
 * Fits a parsed value to a pack, without I/O: volts per cell become volts, as does a percentage of the design
 * capacity that a register is to hold, and a voltage that is implausible for the pack fails with -ERANGE. The
 * battery sample may be NULL or empty; -EAGAIN then tells that the value needs a cell count. Returns 1 when
 * the value is usable but smbc_charger_error() holds a caution about it.
 */
int smbc_charger_fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			     const struct smbc_quantity *value, const struct smbc_sample *battery,
			     struct smbc_quantity *ret);

/*
 * Tells, without I/O, which parsed value the caller keeps in force; NULL for none. Where settings overlap, as
 * a limit does with the values that it caps, fitting, reading and writing one then respects the others.
 */
int smbc_charger_intend_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
				const struct smbc_quantity *value);

/*
 * Gives the highest value of a current limit that, with the charger's tolerance, draws no more than
 * supply_ma. Without I/O. Fails with -ERANGE when even the lowest draws more.
 */
int smbc_charger_limit_for_supply(struct smbc_charger *charger, const struct smbc_setting *setting,
				  int64_t supply_ma, struct smbc_quantity *ret);

/* The other way: the most that the charger may draw with this limit, in milliamperes. */
int64_t smbc_charger_supply_for_limit(const struct smbc_charger *charger, const struct smbc_setting *setting,
				      int64_t limit_ma);

/* Whether a value read back is what the charger may make of the one written, by rounding. Without I/O. */
bool smbc_charger_setting_took(const struct smbc_charger *charger, const struct smbc_setting *setting,
			       const struct smbc_quantity *written, const struct smbc_quantity *read_back);

/*
 * Stricter, for a value of which nobody remembers how it got there: whether writing the wanted one could lead
 * to just that, so that the write can be spared. Without I/O.
 */
bool smbc_charger_setting_holds(const struct smbc_charger *charger, const struct smbc_setting *setting,
				const struct smbc_quantity *wanted, const struct smbc_quantity *actual);

/* Reads the value in force, which the charger may have rounded either way. */
int smbc_charger_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			      struct smbc_quantity *ret);

/* Writes a fitted value, and keeps the chip's waiting time. A write to flash is sent once, never retried. */
int smbc_charger_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			       const struct smbc_quantity *value);

/* Writes only the working copy of an SMBC_STORAGE_FLASH_AND_RAM setting. */
int smbc_charger_refresh_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
				 const struct smbc_quantity *value);

#ifdef __cplusplus
}
#endif

#endif
