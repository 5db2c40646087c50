/* What the files of the core share. */
#pragma once

#include "driver/run.h"

/* NULL past the last. The first is the default. */
const struct gauge *gauge_at(size_t index);

int charger_use_gauge(struct smbc_charger *charger, const struct gauge *gauge);

/* Checks a value's unit and range. Volts per cell pass; they are checked again when fitted. */
int setting_check(struct smbc_charger *charger, const struct smbc_setting *setting,
		  const struct smbc_quantity *value);

/* A copy of the setting as the charger's options make it. value may be NULL. */
struct smbc_setting setting_in_effect(const struct smbc_charger *charger, const struct smbc_setting *setting,
				      const struct smbc_quantity *value);

/* Returns the place of one of the model's own settings, or -1. */
int setting_place(const struct smbc_model *model, const struct smbc_setting *setting);
