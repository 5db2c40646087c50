/* The PMM35's pins. The LED's patterns are Tables 2 to 4 of section 4.6; no register tells which is in use.
 */
#include "driver/pins.h"
#include "chargers/pmm35/pmm35.h"

#define UNKNOWN_PATTERN (1 << 0)
#define PATTERN(number) (1 << (number))
#define CHARGING (SMBC_SIGN_MAINS | SMBC_SIGN_CHARGING)
#define RESTING (SMBC_SIGN_MAINS | SMBC_SIGN_NOT_CHARGING)

static const struct smbc_flag error = {
	"led-error", SMBC_SEVERITY_WARNING,
	"The charger's LED shows an error. Its other alerts tell which, if it answers on the bus."
};
static const struct smbc_flag boot_failed = {
	"boot-failed", SMBC_SEVERITY_CRITICAL,
	"The charger's LED shows that it has failed to boot. Run `chargectl reset`, or take its supply and "
	"its pack away for a moment; replace it if that does not help."
};

const struct smbc_pin pmm35_pins[] = {
	{ "nrst", SMBC_PIN_RESET, .active_low = true, .open_drain = true },
	{ "led", SMBC_PIN_STATUS, .patterns = 3,
	  .states = PIN_STATES(
		  WHEN_INACTIVE("no-supply", "There is no supply", SMBC_SIGN_NO_MAINS,
				.patterns = PATTERN(1) | PATTERN(3)),
		  WHEN_INACTIVE("off", "There is no supply, or the charger is idle", 0,
				.patterns = UNKNOWN_PATTERN | PATTERN(2)),
		  WHEN_ACTIVE("charging", "The pack is being charged", CHARGING, .patterns = PATTERN(1)),
		  WHEN_ACTIVE("full", "The pack is full", RESTING, .patterns = PATTERN(2)),
		  WHEN_ACTIVE("supply", "The supply is there", SMBC_SIGN_MAINS,
			      .patterns = UNKNOWN_PATTERN | PATTERN(3)),
		  WHEN_BLINKING(1000, 900, "inhibited", "Charging is inhibited", RESTING,
				.patterns = UNKNOWN_PATTERN | PATTERN(1)),
		  WHEN_BLINKING(1000, 50, "idle", "The charger is idle", RESTING,
				.patterns = UNKNOWN_PATTERN | PATTERN(1)),
		  WHEN_BLINKING(1000, 500, "waking", "A wake-up current is applied", SMBC_SIGN_MAINS,
				.patterns = UNKNOWN_PATTERN | PATTERN(1)),
		  WHEN_BLINKING(2000, 1000, "charging", "The pack is being charged", CHARGING,
				.patterns = UNKNOWN_PATTERN | PATTERN(2)),
		  WHEN_BLINKING(500, 250, "error", "The charger has an error", 0,
				.patterns = UNKNOWN_PATTERN | PATTERN(1), .fault = &error),
		  WHEN_BLINKING(400, 200, "error", "The charger has an error", 0,
				.patterns = UNKNOWN_PATTERN | PATTERN(2) | PATTERN(3), .fault = &error),
		  WHEN_BLINKING(200, 100, "boot-failed", "The charger has failed to boot", 0,
				.fault = &boot_failed)) },
	{ 0 },
};
