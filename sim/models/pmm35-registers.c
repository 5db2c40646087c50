/* The PMM35's registers: sections 5.1 and 5.2. */
#include "pmm35.h"

#include <math.h>

#define FLASH_WAIT_US (20 * SIM_MS)
#define RESET_KEY 0x4d53
#define DISCONNECT_KEY 0x64f8
#define MIN_LIMIT_MA 612
#define MAX_INPUT_MA 20000
#define CHARGE_STEP_MA 48
#define MAX_LIMIT_MV 34800
#define LIMIT_STEP_MV 20
#define POWER_FAIL_BELOW_MV 17000 /* the lowest recommended input, 3.2 */

enum command {
	SPEC_INFO = 0x11,
	MODE = 0x12,
	STATUS = 0x13,
	CHARGING_CURRENT = 0x14,
	CHARGING_VOLTAGE = 0x15,
	ALARM_WARNING = 0x16,
	EXTENDED_ADDRESS = 0x3c,
	PCB_TEMPERATURE = 0x3d,
	INPUT_VOLTAGE = 0x3e,
	INPUT_LIMIT = 0x3f,
	FIRST_EXTENDED = 0x60,
	CHARGE_CURRENT_LIMIT = 0x60,
	CHARGE_LIMIT = 0x61,
	POWER_LOSS_DETECTION = 0x62,
	PULLUPS = 0x63,
	ERROR = 0x64,
	INPUT_CURRENT = 0x65,
	RESET = 0x66,
	LOW_POWER = 0x67,
	RECHARGE_THRESHOLD = 0x6b,
	POWER_PATH = 0x70,
};

enum access {
	READ = 1,
	WRITE = 2,
	FLASH = 4,
	SETTING = READ | WRITE | FLASH,
};

static const uint8_t access_of[256] = {
	[SPEC_INFO] = READ,
	[MODE] = WRITE,
	[STATUS] = READ,
	[CHARGING_CURRENT] = READ | WRITE,
	[CHARGING_VOLTAGE] = READ | WRITE,
	[ALARM_WARNING] = READ | WRITE,
	[EXTENDED_ADDRESS] = SETTING,
	[PCB_TEMPERATURE] = READ,
	[INPUT_VOLTAGE] = READ,
	[INPUT_LIMIT] = SETTING,
	[CHARGE_CURRENT_LIMIT] = SETTING,
	[CHARGE_LIMIT] = SETTING,
	[POWER_LOSS_DETECTION] = SETTING,
	[PULLUPS] = SETTING,
	[ERROR] = READ,
	[INPUT_CURRENT] = READ,
	[RESET] = WRITE,
	[LOW_POWER] = WRITE,
	[RECHARGE_THRESHOLD] = SETTING,
	[POWER_PATH] = READ | WRITE,
};

static bool pmm35_awake(struct sim_device *device)
{
	const struct pmm35 *pmm = (struct pmm35 *)device;
	uint64_t now = sim_now_us(device->world);

	if (now < pmm->flash_ready_us) {
		if (sim_from_host(device->world))
			sim_breach(device, "addressed %.1f ms after a write to flash; it needs 20 ms",
				   (double)(now + FLASH_WAIT_US - pmm->flash_ready_us) / SIM_MS);
		return false;
	}
	return pmm->powered && !pmm->ram.low_power && now >= pmm->booted_at_us;
}

static int pmm35_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	bool right_address = (command >= FIRST_EXTENDED) == (address != SIM_CHARGER_ADDRESS);

	if (access_of[command] && right_address)
		return access_of[command] & WRITE ? 2 : SIM_READ_ONLY;
	if (((struct pmm35 *)device)->strict_reads || sim_host_is_writing(device->world))
		sim_breach(device, "has no register 0x%02x at address 0x%02x", command, address);
	return SIM_REFUSED;
}

static unsigned charger_status(const struct pmm35 *pmm)
{
	const struct pmm35_ram *ram = &pmm->ram;
	const struct sim_battery *battery = pmm35_battery(pmm);
	bool ac_present =
		pmm35_has_input(pmm) && (pmm->ac_present_when_open || pmm->device.bays[0].passes_mains);
	bool battery_present = battery && (pmm->sees_shipped || sim_battery_awake(battery));
	bool power_fail = sim_supply_mv(pmm->device.world) < POWER_FAIL_BELOW_MV;

	return ac_present << 15 | battery_present << 14 | power_fail << 13 |
	       (ram->alarm_awaits_current || ram->alarm_awaits_voltage) << 12 |
	       (ram->setpoint_mv > pmm->max_voltage_mv) << 7 | (ram->setpoint_ma > PMM35_MAX_CHARGE_MA) << 6 |
	       (ram->polling ? 0x32 : 0x10) | ram->inhibited;
}

static unsigned read_register(const struct pmm35 *pmm, uint8_t command)
{
	switch (command) {
	case SPEC_INFO:
		return 0x0003;
	case STATUS:
		return charger_status(pmm);
	case CHARGING_CURRENT:
		return pmm->ram.setpoint_ma;
	case CHARGING_VOLTAGE:
		return pmm->ram.setpoint_mv;
	case ALARM_WARNING:
		return pmm->ram.alarm;
	case EXTENDED_ADDRESS:
		return pmm->flash.extended_address;
	case PCB_TEMPERATURE:
		return (uint16_t)lround(pmm->temperature_c * 10);
	case INPUT_VOLTAGE:
		return (unsigned)lround(sim_supply_mv(pmm->device.world));
	case INPUT_LIMIT:
		return pmm->flash.input_limit_ma;
	case CHARGE_CURRENT_LIMIT:
		return pmm->flash.charge_current_limit_ma;
	case CHARGE_LIMIT:
		return pmm->flash.charge_limit;
	case POWER_LOSS_DETECTION:
		return pmm->flash.power_loss_detection;
	case PULLUPS:
		return pmm->flash.pullups;
	case ERROR:
		return pmm35_errors(pmm);
	case INPUT_CURRENT:
		return (unsigned)lround(fmin(pmm->device.bays[0].input_ma, 65535));
	case RECHARGE_THRESHOLD:
		return pmm->flash.recharge_threshold;
	case POWER_PATH:
		return pmm->path_readback && pmm->ram.input_open ? DISCONNECT_KEY : 0;
	default:
		return 0xffff;
	}
}

static int pmm35_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	const struct pmm35 *pmm = (struct pmm35 *)device;

	if (!(access_of[command] & READ) && pmm->strict_reads)
		sim_breach(device, "register 0x%02x is write-only, but was read", command);
	return sim_put_word(reply, read_register(pmm, command));
}

static unsigned to_step(const struct pmm35 *pmm, unsigned value, unsigned step)
{
	return (value + (pmm->rounding == PMM35_ROUND_NEAREST ? step / 2 : 0)) / step * step;
}

static unsigned stored_current(const struct pmm35 *pmm, unsigned ma, unsigned step_ma, unsigned max_ma)
{
	unsigned stored = to_step(pmm, ma > max_ma ? max_ma : ma, step_ma);

	/* The bytes in 6.7.2 read 1927 for 2000, whose step is 1968. */
	if (pmm->rounding == PMM35_ROUND_LIKE_EXAMPLE)
		stored = stored * 1927 / 1968;
	if (stored < MIN_LIMIT_MA)
		return MIN_LIMIT_MA;
	return stored > max_ma ? max_ma : stored;
}

static unsigned stored_level(const struct pmm35 *pmm, unsigned value)
{
	if (value <= 100)
		return value;
	/* A voltage must not round down into the percentages. */
	if (value < 100 + LIMIT_STEP_MV)
		return 100 + LIMIT_STEP_MV;
	return to_step(pmm, value > MAX_LIMIT_MV ? MAX_LIMIT_MV : value, LIMIT_STEP_MV);
}

static bool is_allowed(uint8_t command, unsigned value)
{
	switch (command) {
	case MODE:
		return value <= 0x000f;
	case EXTENDED_ADDRESS:
		return value == PMM35_EXTENDED_OFF || (value >= 0x01 && value <= 0x7f && value != 0x08 &&
						       value != 0x09 && value != 0x0b && value != 0x0c);
	case INPUT_LIMIT:
		return value != 0 && value != 0xffff;
	case CHARGE_CURRENT_LIMIT:
		return value != 0xffff;
	case POWER_LOSS_DETECTION:
	case PULLUPS:
		return value <= 1;
	case RESET:
		return value == RESET_KEY;
	default:
		return true;
	}
}

static void store_setting(struct pmm35 *pmm, uint8_t command, unsigned value)
{
	struct pmm35_flash *flash = &pmm->flash;

	switch (command) {
	case EXTENDED_ADDRESS:
		flash->extended_address = value;
		break;
	case INPUT_LIMIT:
		flash->input_limit_ma =
			stored_current(pmm, value, (unsigned)pmm->input_step_ma, MAX_INPUT_MA);
		break;
	case CHARGE_CURRENT_LIMIT:
		flash->charge_current_limit_ma =
			value ? stored_current(pmm, value, CHARGE_STEP_MA, PMM35_MAX_CHARGE_MA) : 0;
		break;
	case CHARGE_LIMIT:
		flash->charge_limit = stored_level(pmm, value);
		pmm->ram.holding = false;
		break;
	case RECHARGE_THRESHOLD:
		flash->recharge_threshold = stored_level(pmm, value);
		break;
	case POWER_LOSS_DETECTION:
		flash->power_loss_detection = value;
		break;
	default:
		flash->pullups = value;
	}
}

static void write_flash(struct pmm35 *pmm, uint8_t command, unsigned value)
{
	pmm->flash_writes++;
	pmm->flash_ready_us = sim_now_us(pmm->device.world) + FLASH_WAIT_US;
	pmm->ram.errors &= ~PMM35_FLASH_WRITE_ERROR;
	if (pmm->flash_fails)
		pmm->ram.errors |= PMM35_FLASH_WRITE_ERROR;
	else
		store_setting(pmm, command, value);
}

static void write_mode(struct pmm35_ram *ram, unsigned value)
{
	bool power_on_defaults = value & 0x04;

	ram->inhibited = !power_on_defaults && (value & 0x01);
	ram->polling = power_on_defaults || (value & 0x02);
	if (value & 0x08)
		ram->setpoint_ma = ram->setpoint_mv = ram->polled_ma = ram->polled_mv = 0;
}

/* Footnote 2: the host may write a setpoint only when neither polling nor broadcasts deliver it. */
static void check_host_setpoint(struct pmm35 *pmm, uint8_t command, unsigned value)
{
	const struct sim_battery *battery = pmm35_battery(pmm);

	if (pmm->ram.polling || (battery && battery->broadcasts))
		sim_breach(&pmm->device, "the host wrote setpoint 0x%02x while %s", command,
			   pmm->ram.polling ? "the charger is at level 3" : "the pack broadcasts");
	else if (battery && value > (command == CHARGING_CURRENT ? battery->request_ma : battery->request_mv))
		sim_breach(&pmm->device, "setpoint 0x%02x was set to %u, above the pack's request", command,
			   value);
	else if (command == CHARGING_CURRENT && value > 0 && value < pmm->current_floor_ma)
		sim_breach(&pmm->device,
			   "setpoint 0x%02x was set to %u mA, but it charges at no less than %.0f mA",
			   command, value, pmm->current_floor_ma);
}

static void write_setpoint(struct pmm35 *pmm, uint8_t command, unsigned value)
{
	struct pmm35_ram *ram = &pmm->ram;

	if (sim_from_host(pmm->device.world))
		check_host_setpoint(pmm, command, value);
	if (ram->polling)
		return;
	pmm35_refresh_setpoints(pmm);
	if (command == CHARGING_CURRENT) {
		ram->setpoint_ma = value;
		ram->host_set_current = sim_from_host(pmm->device.world);
		ram->alarm_awaits_current = false;
	} else {
		ram->setpoint_mv = value;
		ram->alarm_awaits_voltage = false;
	}
}

static void write_command(struct pmm35 *pmm, uint8_t command, unsigned value)
{
	switch (command) {
	case MODE:
		write_mode(&pmm->ram, value);
		break;
	case ALARM_WARNING:
		pmm->ram.alarm = value;
		if (value & 0xf000)
			pmm->ram.alarm_awaits_current = pmm->ram.alarm_awaits_voltage = true;
		break;
	case RESET:
		pmm35_reset(pmm);
		break;
	case LOW_POWER:
		pmm->ram.low_power = true;
		break;
	case POWER_PATH:
		pmm->ram.input_open = value == DISCONNECT_KEY;
		break;
	default:
		write_setpoint(pmm, command, value);
	}
}

static void pmm35_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct pmm35 *pmm = (struct pmm35 *)device;
	unsigned value = sim_get_word(data);

	if (!is_allowed(command, value))
		sim_breach(device, "0x%04x is not allowed in register 0x%02x", value, command);
	else if (access_of[command] & FLASH)
		write_flash(pmm, command, value);
	else
		write_command(pmm, command, value);
}

const struct sim_smbus_ops pmm35_registers = { pmm35_awake, pmm35_command, pmm35_read, pmm35_write };
