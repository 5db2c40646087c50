/* Numbers with units, as people write them. */
#ifndef SMBCHARGER_QUANTITY_H
#define SMBCHARGER_QUANTITY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum smbc_unit {
	SMBC_UNIT_COUNT,  /* a plain number */
	SMBC_UNIT_BOOL,   /* 0 or 1: yes, no, true, false, on, off */
	SMBC_UNIT_OFF,    /* the word "off" in place of a number; the value is 0 */
	SMBC_UNIT_CHOICE, /* an index into a setting's list of words */
	SMBC_UNIT_TEXT,   /* readings only: see smbc_sample_text() */
	SMBC_UNIT_MV,
	SMBC_UNIT_MV_PER_CELL,
	SMBC_UNIT_MA,
	SMBC_UNIT_MW,
	SMBC_UNIT_MAH,
	SMBC_UNIT_MWH,
	SMBC_UNIT_PERCENT,
	SMBC_UNIT_MS,
	SMBC_UNIT_MINUTES,
	SMBC_UNIT_MILLICELSIUS,
	SMBC_UNIT_MILLIOHM,
	SMBC_UNIT_PF,
	SMBC_UNIT_UV,
	SMBC_UNIT_UA,
	SMBC_UNIT_PERCENT_OF_DESIGN, /* of a pack's design capacity: its absolute charge */
};

#define SMBC_UNIT_BIT(unit) (UINT32_C(1) << (unit))

/* Enough for anything that smbc_quantity_format() or smbc_setting_format() writes. */
#define SMBC_QUANTITY_TEXT_SIZE 48

/* This layout is fixed. */
struct smbc_quantity {
	enum smbc_unit unit;
	int64_t value;
};

/*
 * Parses "2A", "2,5 A", "4.06 V/cell", "80 %", "3 min" and the like, in any letter case and locale, into one
 * of the units in the mask of SMBC_UNIT_BIT()s. A bare number is refused unless SMBC_UNIT_COUNT is allowed,
 * and so is a spelling with two readings ("2,500 mA") or one finer than the unit. Fails with -EINVAL or
 * -ERANGE, and then puts the cause and the likely spellings in why, which may be NULL.
 */
int smbc_quantity_parse(const char *text, uint32_t units, struct smbc_quantity *ret, char *why,
			size_t why_size);

typedef bool (*smbc_quantity_test)(const struct smbc_quantity *value, void *userdata);

/* The same, but why suggests only spellings whose value the test accepts. The result itself is not tested. */
int smbc_quantity_parse_for(const char *text, uint32_t units, smbc_quantity_test accepts, void *userdata,
			    struct smbc_quantity *ret, char *why, size_t why_size);

/* Writes the shortest exact spelling, such as "3.17 A", which parses back to the same value. Returns buffer.
 */
char *smbc_quantity_format(const struct smbc_quantity *quantity, char *buffer, size_t size);

#ifdef __cplusplus
}
#endif

#endif
