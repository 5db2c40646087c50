/* What can be told of a pack, whatever its gauge. */
#pragma once

#include "driver/gauge.h"

/* Adds SMBC_READING_FAILED and its flag to a sample that holds all of a pack's other readings. */
void battery_judge_failure(struct smbc_sample *sample, bool behind_rrc_charger);
bool battery_is_empty(const struct smbc_sample *sample);

/* Adds SMBC_READING_CHARGE_TIMEOUT_MIN to such a sample, if the pack is known to have a charge timer. */
void battery_add_charge_timeout(struct smbc_sample *sample, const struct gauge *gauge,
				bool behind_rrc35_charger);

/* Cells in series, or 0 where that is ambiguous. The chemistry may be "" and the request 0. */
unsigned guess_cell_count(const char *chemistry, int64_t design_mv, int64_t requested_mv);

/* The voltage to which a lithium-ion cell of 4.2 V is charged to hold this share of its full charge. */
int64_t cell_mv_for_charge(int64_t permille);
