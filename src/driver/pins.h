/* For a model's table of pins, which ends with an entry that has no name. */
#pragma once

#include <smbcharger/pin.h>

#define PIN_STATES(...) ((const struct smbc_pin_state *const[]){ __VA_ARGS__, NULL })

/* Further members may follow the signs. */
#define WHEN_INACTIVE(id, meaning, ...) \
	(&(const struct smbc_pin_state){ id, meaning, SMBC_SHAPE_INACTIVE, .signs = __VA_ARGS__ })
#define WHEN_ACTIVE(id, meaning, ...) \
	(&(const struct smbc_pin_state){ id, meaning, SMBC_SHAPE_ACTIVE, .signs = __VA_ARGS__ })
#define WHEN_BLINKING(period, active, id, meaning, ...)                                           \
	(&(const struct smbc_pin_state){ id, meaning, SMBC_SHAPE_BLINKING, .period_ms = (period), \
					 .active_ms = (active), .signs = __VA_ARGS__ })

/* The states of a pin that is active while the supply is good. */
#define SUPPLY_STATES                                                             \
	PIN_STATES(WHEN_ACTIVE("supply", "The supply is there", SMBC_SIGN_MAINS), \
		   WHEN_INACTIVE("no-supply", "There is no usable supply", SMBC_SIGN_NO_MAINS))
