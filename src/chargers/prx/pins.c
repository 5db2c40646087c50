/*
 * The PRX's LED terminals; the fifth pair is the system's. Yellow is red and green together, and the only
 * steady red. The datasheet gives neither the polarity nor the rate of flashing.
 */
#include "driver/pins.h"
#include "chargers/prx/prx.h"

static const struct smbc_flag latched = {
	"error-latched", SMBC_SEVERITY_WARNING,
	"A red LED flashes: the PRX has given up on a pack that did not wake, refused the charge or did not "
	"answer. Take that pack out for a moment, or the supply; replace the pack if the error comes back."
};

#define ERROR WHEN_BLINKING(0, 0, "error", "An error is latched", 0, .fault = &latched)

static const struct smbc_pin_state *const bay_red[] = {
	WHEN_INACTIVE("off", "There is no error", 0),
	WHEN_ACTIVE("suspended", "Charging is suspended: the pack is too hot or too cold", 0), ERROR, NULL
};
static const struct smbc_pin_state *const bay_green[] = {
	WHEN_INACTIVE("off", "There is no pack, or it is in error", 0),
	WHEN_ACTIVE("on", "The pack is full or carries the load, unless red is on too", 0),
	WHEN_BLINKING(0, 0, "charging", "The pack is being charged fast", 0), NULL
};

const struct smbc_pin prx_pins[] = {
	{ "red1", .states = bay_red },
	{ "red2", .states = bay_red },
	{ "red3", .states = bay_red },
	{ "red4", .states = bay_red },
	{ "red5", .states = PIN_STATES(
			  WHEN_INACTIVE("off", "There is no error", 0),
			  WHEN_ACTIVE("suspended", "There is no pack, or charging is suspended", 0), ERROR) },
	{ "green1", .states = bay_green },
	{ "green2", .states = bay_green },
	{ "green3", .states = bay_green },
	{ "green4", .states = bay_green },
	/* The datasheet's text and its table differ on the flashing, so this is no witness of mains. */
	{ "green5",
	  .states = PIN_STATES(
		  WHEN_INACTIVE("off", "There is no pack, or an error", 0),
		  WHEN_ACTIVE("on", "The system is running", 0),
		  WHEN_BLINKING(0, 0, "flashing", "The packs carry the load, or are being charged", 0)) },
	{ 0 },
};
