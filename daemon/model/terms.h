/* The terms that the policy and the outputs share. */
#pragma once

#include "base/values.h"

enum power {
	POWER_UNKNOWN,
	POWER_MAINS,
	POWER_BATTERY,
};

/* Charging resumes when the last holder lets go. */
enum hold {
	HOLD_OPERATOR = 1 << 0,
	HOLD_BALANCE = 1 << 1,
	HOLD_LIMIT = 1 << 2,
	HOLD_PROCEDURE = 1 << 3,
	HOLD_SHIPPING = 1 << 4,
	HOLD_CHARGE_TIMER = 1 << 5,
	HOLD_ALARM = 1 << 6,
	HOLD_EXCESS = 1 << 7,
	HOLD_TEST = 1 << 8,
	HOLD_TRANSPORT = 1 << 9,
	HOLD_LEARNING = 1 << 10,
};

enum origin {
	ORIGIN_DEVICE,
	ORIGIN_CONFIG,
	ORIGIN_OVERRIDE,
	ORIGIN_SUPPLY,
	ORIGIN_CHARGE_FULL,
};

struct unit_setting {
	const struct smbc_setting *setting;
	enum origin origin;
	struct smbc_quantity value;
	bool once;
	bool unreadable; /* the saved override no longer parses */
};

enum procedure_kind {
	PROCEDURE_NONE,
	PROCEDURE_SHIP,
	PROCEDURE_WAKE,
	PROCEDURE_CTO_RESET,
	PROCEDURE_SELF_TEST,
	PROCEDURE_DISCHARGE,
	PROCEDURE_LEARNING,
	PROCEDURE_UNPLUG,
};

enum procedure_result {
	RESULT_DONE,
	RESULT_FAILED,
	RESULT_CANCELLED,
};

struct procedure_outcome {
	enum procedure_kind kind;
	uint32_t id;
	enum procedure_result result;
	bool judged; /* a self-test came to a verdict on the packs */
	char message[MESSAGE_SIZE];
};

const char *power_name(enum power power);
const char *procedure_name(enum procedure_kind kind);
const char *procedure_result_name(enum procedure_result result);
