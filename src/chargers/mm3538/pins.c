/* The MM3538's logic pins, after sections (4), (5), (10), (11) and (17). Its outputs are open drains. */
#include "driver/pins.h"
#include "chargers/mm3538/mm3538.h"

const struct smbc_pin mm3538_pins[] = {
	{ "ingood", SMBC_PIN_STATUS, .active_low = true, .states = SUPPLY_STATES },
	{ "outgood", SMBC_PIN_STATUS, .active_low = true,
	  .states = PIN_STATES(
		  WHEN_ACTIVE("cell-good", "The cell is above 2.8 V", SMBC_SIGN_CELL_GOOD),
		  WHEN_INACTIVE("cell-empty", "The cell is empty or missing", SMBC_SIGN_CELL_EMPTY)) },
	{ "chg", SMBC_PIN_STATUS, .active_low = true,
	  .states = PIN_STATES(
		  WHEN_ACTIVE("charging", "The cell is being charged", SMBC_SIGN_CHARGING),
		  WHEN_INACTIVE("not-charging", "No charging current flows", SMBC_SIGN_NOT_CHARGING)) },
	{ "sal", SMBC_PIN_ALARM, .active_low = true,
	  .states = PIN_STATES(WHEN_ACTIVE("alarm", "The charger has a new fault", 0),
			       WHEN_INACTIVE("quiet", "There is no new fault", 0)) },
	{ "sysoff", .role = SMBC_PIN_OPEN_INPUT },
	{ 0 },
};
