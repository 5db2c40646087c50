#pragma once

#include "core/charger.h"

/* Checks a value's unit and range. Volts per cell pass; they are checked again when fitted. */
int setting_check(struct smbc_charger *charger, const struct smbc_setting *setting,
		  const struct smbc_quantity *value);

/* A copy of the setting as the charger's options make it. value may be NULL. */
struct smbc_setting setting_in_effect(const struct smbc_charger *charger, const struct smbc_setting *setting,
				      const struct smbc_quantity *value);

bool setting_is_models_own(const struct smbc_charger *charger, const struct smbc_setting *setting);
