/* Judges what a pack asks of its charger. The policy does, and the device again just before each write. */
#pragma once

#include "base/values.h"

#define MAX_CELL_MV 4600

/* Why no current is asked for. */
enum relay_block {
	BLOCK_NONE,
	BLOCK_SILENT,
	BLOCK_STALE,
	BLOCK_ALARM,
	BLOCK_NO_REQUEST,
	BLOCK_IMPLAUSIBLE,

	/* The rest are the policy's own. */
	BLOCK_HELD,
	BLOCK_CONTENDED,
	BLOCK_TOO_COLD,
	BLOCK_TOO_HOT,
	BLOCK_LIMIT_UNKNOWN,
	BLOCK_BELOW_STEP,
};

/* A reading taken before since_us is stale. With BLOCK_NONE the sample holds both requested values. */
enum relay_block request_judge(const struct smbc_sample *battery, int64_t since_us);

/* Whether the pack's status forbids a charge. It is no alarm when a full pack merely says that it is done. */
bool request_is_alarm(const struct smbc_sample *battery);
bool request_is_end_of_charge(const struct smbc_sample *battery);

/* Whether the pack or the charger itself still sets the setpoints, so that the host must not. */
bool request_has_other_carrier(const struct smbc_sample *charger, const struct smbc_sample *battery);

/* Packs that tell no serial number cannot be told apart. */
bool request_comes_from(const struct smbc_sample *battery, int64_t serial);
