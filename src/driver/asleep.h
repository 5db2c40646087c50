/*
 * For a charger that is silent on battery. Its silence alone might be a fault of the bus or the chip, so only
 * a pack that discharges meanwhile makes an outage of it.
 */
#pragma once

#include "driver/model.h"

/*
 * Takes the result of work on the charger. Returns 1 if that failed for a silence while the pack answers, and
 * otherwise the result.
 */
int asleep_explains(struct smbc_charger *charger, int result);

/* After that has returned 1: 0 without mains, or -ENODATA. */
int asleep_judge_mains(struct smbc_charger *charger);

/* Turns the sample of a read that has ended, asleep or not, into the charger's. */
void asleep_complete_sample(struct smbc_charger *charger, struct smbc_sample *sample);
