/* What the files of the core share. */
#pragma once

#include "driver/run.h"

/* NULL past the last. The first is the default. */
const struct gauge *gauge_at(size_t index);

int charger_use_gauge(struct smbc_charger *charger, const struct gauge *gauge);
