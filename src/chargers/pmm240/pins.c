/* The PMM240's pins, after Tables 3 to 6 of its application note. */
#include "driver/pins.h"
#include "chargers/pmm240/pmm240.h"

static const struct smbc_flag battery_error = {
	"battery-error", SMBC_SEVERITY_WARNING,
	"GPIO1 shows a battery error, so the pack is not charged. Check the pack's temperature and its other "
	"alerts, then take it out for a moment."
};
static const struct smbc_flag charger_error = {
	"charger-error", SMBC_SEVERITY_CRITICAL,
	"GPIO2 shows a charger error: a voltage on the connector without a pack, or an internal failure. "
	"Check "
	"the pack's contacts, then take the supply and the pack away for a moment."
};

const struct smbc_pin pmm240_pins[] = {
	{ "gpio1", SMBC_PIN_STATUS,
	  .states = PIN_STATES(
		  WHEN_ACTIVE("full", "The pack is full", SMBC_SIGN_NOT_CHARGING),
		  WHEN_INACTIVE("off", "There is no pack, or the input voltage is too low",
				SMBC_SIGN_NOT_CHARGING),
		  WHEN_BLINKING(2000, 0, "charging", "The pack is being charged", SMBC_SIGN_CHARGING),
		  WHEN_BLINKING(400, 0, "error", "The pack has an error", 0, .fault = &battery_error)) },
	{ "gpio2", SMBC_PIN_STATUS,
	  .states = PIN_STATES(
		  WHEN_ACTIVE("supply", "The supply is there", SMBC_SIGN_MAINS),
		  WHEN_INACTIVE("no-supply", "There is no supply", SMBC_SIGN_NO_MAINS),
		  WHEN_BLINKING(400, 0, "error", "The charger has an error", 0, .fault = &charger_error)) },
	{ 0 },
};
