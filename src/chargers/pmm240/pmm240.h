/* The RRC PMM240, after revision H of its application note. docs/devices/pmm240.md lists what is assumed. */
#pragma once

#include "driver/model.h"

/* Section 1.2 */
#define TOLERANCE_MA 250
#define MOST_ROUNDING_MA 295

enum pmm240_limit {
	LIMIT_INPUT,
	LIMIT_CHARGE,
	LIMIT_COUNT,
};

/* What the pack's current says of the supply. */
enum flow {
	FLOW_UNKNOWN,
	FLOW_IDLE,
	FLOW_CHARGING,
	FLOW_DISCHARGING,
};

/* The pack's words that move while it is charged. */
enum sign {
	SIGN_CURRENT,
	SIGN_VOLTAGE,
	SIGN_REMAINING,
	SIGN_COUNT,
};

enum answer {
	ANSWER_UNKNOWN, /* the adapter has no safe way to ask */
	ANSWER_NO,
	ANSWER_YES,
};

struct pmm240 {
	uint16_t limits_ma[LIMIT_COUNT]; /* as last meant for RAM, or 0 */
	bool owed[LIMIT_COUNT];          /* stored in EEPROM, but RAM has not taken it yet */
	int64_t written_us;

	enum flow flow;
	struct register_state signs[SIGN_COUNT];
	int64_t still_since_us; /* of the signs, while a silent PMM240 seems to charge; else 0 */
	int64_t discharged_us;  /* when the pack last gave current, or 0 */
	enum answer answer;
	int64_t asked_us;
	int64_t answered_us; /* 0 if it never has */
	bool answers_reads;

	int64_t stalled_since_us;
	int64_t exceeded_since_us; /* while the pack takes more than a limit allows; else 0 */
};

/* Asks, without changing anything, whether the PMM240 is awake. Returns an enum answer. */
int pmm240_ask(struct smbc_charger *charger);

/* Sends the working copies that are owed. */
int pmm240_settle(struct smbc_charger *charger);

int pmm240_read_mains(struct smbc_charger *charger);
int pmm240_read(struct smbc_charger *charger, struct smbc_sample *sample);
void pmm240_review_battery(struct smbc_charger *charger, struct smbc_sample *sample);

/* pins.c */
extern const struct smbc_pin pmm240_pins[];
