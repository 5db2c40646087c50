/* The PMM35's settings and commands. */
#include "chargers/pmm35/pmm35.h"

#include "util/pmm35-accuracy.h"

#define RESET_KEY 0x4d53
#define PATH_OPEN_KEY 0x64f8
#define PATH_CLOSED 0x0000

#define MIN_CURRENT_MA 612 /* section 3.3 */
#define MAX_CURRENT_MA 6000
#define MAX_VOLTAGE_MV 34800
#define MAX_PERCENT 100 /* a larger charge level is a voltage */

/* How long a restart takes is not specified. */
#define RESTART_POLL_US (50 * USEC_PER_MS)
#define RESTART_WAIT_US (2 * USEC_PER_SEC)

/* The ranges are those of section 3.3, but for the top voltage, which is that of section 5.2. */
static const struct smbc_setting settings[] = {
	{
		INPUT_LIMIT_SETTING,
		.min = 612,
		.max = 20000,
		.rounding = 612,
		.steps = { 240, 612 },
		.storage = SMBC_STORAGE_FLASH,
		.id = INPUT_CURRENT_LIMIT,
	},
	{
		CURRENT_LIMIT_SETTING,
		.zero_hint = OFF_LIFTS_HINT,
		.min = MIN_CURRENT_MA,
		.max = MAX_CURRENT_MA,
		.rounding = 48,
		.steps = { 48 },
		.can_be_off = true,
		.storage = SMBC_STORAGE_FLASH,
		.id = CUSTOM_CHARGING_CURRENT,
	},
	{
		CHARGE_LIMIT_SETTING,
		.min = 10000,
		.max = MAX_VOLTAGE_MV,
		.rounding = 20,
		.steps = { 20 },
		.storage = SMBC_STORAGE_FLASH,
		.id = CUSTOM_CHARGING_LIMIT,
	},
	{
		RECHARGE_SETTING,
		.min = 10000,
		.max = MAX_VOLTAGE_MV,
		.rounding = 20,
		.steps = { 20 },
		.storage = SMBC_STORAGE_FLASH,
		.id = CUSTOM_RECHARGE_THRESHOLD,
	},
	{
		.name = "power_loss_detection",
		.description = "Stop charging when the pack's connector loses several watts",
		.kind = SETTING_SWITCH,
		.storage = SMBC_STORAGE_FLASH,
		.id = POWER_LOSS_DETECTION,
	},
	{
		.name = "pullups",
		.description = "The charger's own pull-up resistors on the bus",
		.hazard = "Without other pull-up resistors the bus stops working, even for the command that "
			  "would turn these on again.",
		.kind = SETTING_SWITCH,
		.storage = SMBC_STORAGE_FLASH,
		.id = ENABLE_PULLUPS,
	},
	{
		.name = "extended_address",
		.description = "Address of the extended registers",
		.hazard = "Another device at the new address would take the charger's commands, and \"off\" "
			  "puts its faults, charge limits and power path out of reach.",
		.kind = SETTING_ADDRESS,
		.unit = SMBC_UNIT_COUNT,
		.min = 0x01,
		.max = 0x7f,
		.can_be_off = true,
		.storage = SMBC_STORAGE_FLASH,
		.id = EXT_CONFIG_ADDRESS,
	},
};

static bool intends_extended_off(const struct smbc_charger *charger)
{
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		if (settings[i].id == EXT_CONFIG_ADDRESS)
			return charger->intended[i] && charger->intentions[i].unit == SMBC_UNIT_OFF;
	return false;
}

static int check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			 const struct smbc_quantity *value)
{
	int64_t address = value->value;

	if (pmm35_is_extended_command(setting->id) && intends_extended_off(charger))
		return charger_fail(charger, -EINVAL,
				    "%s is out of reach with extended_address off; drop one of the two",
				    setting->name);
	if (setting->id != EXT_CONFIG_ADDRESS || value->unit == SMBC_UNIT_OFF)
		return 0;
	if (!pmm35_is_extended_address(address))
		return charger_fail(
			charger, -ERANGE,
			"SMBus reserves 0x08, 0x09, 0x0b and 0x0c; %s takes any other address from 0x01 to "
			"0x7f, or off",
			setting->name);
	if (address == charger->device.address || address == charger->battery.device.address ||
	    (charger->route.type && address >= MUX_FIRST_ADDRESS &&
	     address < MUX_FIRST_ADDRESS + MUX_ADDRESSES))
		return charger_fail(charger, -ERANGE,
				    "0x%02x belongs to the charger or its pack, or is kept for a "
				    "multiplexer: choose a free address",
				    (unsigned)address);
	return 0;
}

/* The address is asked for each time: another program may have moved it, and another chip may be there now.
 */
static int device_for(struct smbc_charger *charger, uint8_t command, struct device **ret)
{
	struct pmm35 *pmm35 = charger->state;

	*ret = &charger->device;
	if (!pmm35_is_extended_command(command))
		return 0;

	int r = pmm35_locate_extended(charger);
	if (r < 0)
		return r;
	if (!pmm35->extended.address)
		return charger_fail(
			charger, -EOPNOTSUPP,
			"the PMM35's extended registers are switched off: set extended_address to 0x33");
	*ret = &pmm35->extended;
	return 0;
}

static int write_word(struct smbc_charger *charger, uint8_t command, uint16_t word, unsigned flags)
{
	struct device *device;
	int r = device_for(charger, command, &device);

	return r < 0 ? r : device_write_word(device, command, word, flags);
}

static struct smbc_quantity decode_setting(const struct smbc_setting *setting, uint16_t word)
{
	if (setting->can_be_off && word == (setting->kind == SETTING_ADDRESS ? EXTENDED_DISABLED : 0))
		return (struct smbc_quantity){ SMBC_UNIT_OFF, 0 };
	if (setting->kind == SETTING_SWITCH)
		return (struct smbc_quantity){ SMBC_UNIT_BOOL, word != 0 };
	if (setting->kind == SETTING_CHARGE_LEVEL)
		return (struct smbc_quantity){ word <= MAX_PERCENT ? SMBC_UNIT_PERCENT : SMBC_UNIT_MV, word };
	return (struct smbc_quantity){ setting->unit, word };
}

static int read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			struct smbc_quantity *ret)
{
	struct device *device;
	int r = device_for(charger, setting->id, &device);
	int word = r < 0 ? r : device_read_steady_word(device, setting->id);

	if (word < 0)
		return word;
	/* No setting can hold this, and believing it would cost a write to flash. */
	if (word == WORD_UNDRIVEN)
		return charger_fail(
			charger, -EBADMSG,
			"the PMM35 gives all ones for %s: check the wiring and the pull-up resistors",
			setting->name);
	*ret = decode_setting(setting, word);
	return 0;
}

static int write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			 const struct smbc_quantity *value)
{
	struct pmm35 *pmm35 = charger->state;
	uint16_t word = value->value;

	if (value->unit == SMBC_UNIT_OFF)
		word = setting->kind == SETTING_ADDRESS ? EXTENDED_DISABLED : 0;
	if (word == EXTENDED_DISABLED && charger->input_opened)
		return charger_fail(
			charger, -EPERM,
			"the power path is open and could not be closed again: connect the input first");

	uint64_t before = charger->counters.flash_writes;
	int r = write_word(charger, setting->id, word, WRITE_FLASH);

	/* Here, with the bus locked, so that neither another process nor our own exit can cut it short. */
	if (charger->counters.flash_writes != before)
		os_sleep_us(FLASH_WAIT_US);
	pmm35->located_us = 0;
	pmm35_expire(pmm35);
	return r;
}

static int connect_input(struct smbc_charger *charger, bool connect)
{
	return write_word(charger, POWER_PATH_CONTROL, connect ? PATH_CLOSED : PATH_OPEN_KEY, 0);
}

static int reset(struct smbc_charger *charger)
{
	int r = write_word(charger, RESET, RESET_KEY, WRITE_ONCE);

	if (r < 0)
		return r;

	/* Waiting for its return keeps the next poll from taking the restart for a lost charger. */
	int64_t deadline = os_now_us() + RESTART_WAIT_US;
	do
		os_sleep_us(RESTART_POLL_US);
	while (is_wire_error(device_read_word(&charger->device, CHARGER_SPEC_INFO, 1)) &&
	       os_now_us() < deadline);
	return 0;
}

static int enter_low_power(struct smbc_charger *charger)
{
	return write_word(charger, LOW_POWER_MODE, 0, WRITE_ONCE);
}

static int relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma)
{
	pmm35_expire(charger->state);
	return smart_charger_relay(charger, min64(voltage_mv, MAX_VOLTAGE_MV),
				   min64(current_ma, MAX_CURRENT_MA));
}

const struct smbc_model model_pmm35 = {
	.name = "pmm35",
	.pins = pmm35_pins,
	.title = "RRC PMM35",
	.address = SMART_CHARGER_ADDRESS,
	.probe = { .fits = pmm35_fits },
	.bays = 1,
	.takes_rrc_packs = true,
	.takes_only_rrc35_packs = true,
	.min_current_ma = MIN_CURRENT_MA,
	.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT | SMBC_CAN_OPEN_INPUT | SMBC_CAN_SHIP |
		     SMBC_CAN_PAUSE_POLLING | SMBC_CAN_RESET | SMBC_CAN_SLEEP,
	.settings = settings,
	.setting_count = ARRAY_SIZE(settings),
	.usual_mode = "autonomous",
	.relay_abilities = SMBC_CAN_RELAY,
	.state_size = sizeof(struct pmm35),
	.check_setting = check_setting,
	.worst_input_ma = pmm35_worst_input_ma,
	.identify = pmm35_identify,
	.read_mains = pmm35_read_mains,
	.read = pmm35_read,
	.read_setting = read_setting,
	.write_setting = write_setting,
	.inhibit = smart_charger_inhibit,
	.connect_input = connect_input,
	.set_polling = smart_charger_set_polling,
	.reset = reset,
	.sleep = enter_low_power,
	.relay = relay,
	.dump = pmm35_dump,
};
