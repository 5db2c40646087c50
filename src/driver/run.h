/* Doing work on a charger or a pack, the same way for every model. */
#pragma once

#include "driver/model.h"

typedef int (*charger_work)(struct smbc_charger *charger, void *context);

/*
 * Does work with the bus acquired, and returns its result only if the multiplexers stayed as they were set.
 * The first identifies the charger beforehand; the second is for work that only reaches a bay's pack.
 */
int charger_run(struct smbc_charger *charger, charger_work work, void *context);
int charger_run_on_pack(struct smbc_charger *charger, size_t bay, charger_work work, void *context);

/* Within such work. */
int charger_ensure_identified(struct smbc_charger *charger);

/* Drops what is remembered of the charger, but not of its pack. */
void charger_forget_chip(struct smbc_charger *charger);

int charger_check_bay(struct smbc_charger *charger, size_t bay);
