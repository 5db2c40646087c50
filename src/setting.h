#pragma once

#include "charger.h"

/* Checks a value's unit and range. Volts per cell pass; they are checked again when fitted. */
int setting_check(struct smbc_charger *charger, const struct smbc_setting *setting,
		  const struct smbc_quantity *value);
