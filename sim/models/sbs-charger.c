/* A level 2 or 3 charger that does what the Smart Battery Charger specification 1.1 says, and no more. */
#include "charger.h"

#include <math.h>

#define NO_LIMIT 0xffff
#define STOPPING_ALARMS 0xf000
#define BATTERY_MODE 0x03
#define BROADCASTS_OFF 0x4000

enum command {
	SPEC_INFO = 0x11,
	MODE = 0x12,
	STATUS = 0x13,
	CURRENT = 0x14,
	VOLTAGE = 0x15,
	ALARM_WARNING = 0x16,
};

enum mode {
	INHIBIT_CHARGE = 1 << 0,
	ENABLE_POLLING = 1 << 1,
	POWER_ON_RESET = 1 << 2,
	RESET_TO_ZERO = 1 << 3,
	ALL_MODES = 0x0f,
};

enum status {
	CHARGE_INHIBITED = 1 << 0,
	POLLING_ENABLED = 1 << 1,
	VOLTAGE_NOT_REGULATED = 1 << 2,
	CURRENT_NOT_REGULATED = 1 << 3,
	LEVEL_2 = 1 << 4,
	LEVEL_3 = 3 << 4,
	CURRENT_OUT_OF_RANGE = 1 << 6,
	VOLTAGE_OUT_OF_RANGE = 1 << 7,
	THERMISTOR_OVER_RANGE = 1 << 8,
	THERMISTOR_COLD = 1 << 9,
	THERMISTOR_HOT = 1 << 10,
	THERMISTOR_UNDER_RANGE = 1 << 11,
	ALARM_INHIBITED = 1 << 12,
	POWER_FAIL = 1 << 13,
	BATTERY_PRESENT = 1 << 14,
	AC_PRESENT = 1 << 15,
};

enum thermistor {
	NORMAL,
	UNDER_RANGE,
	HOT,
	COLD,
};

struct setpoint {
	unsigned value;
	bool given; /* since power-on, or the last alarm */
	uint64_t given_at_us;
};

struct sbs_charger {
	struct sim_device device;
	unsigned level;
	unsigned thermistor;
	unsigned timeout_needs_both;
	unsigned silent_on_battery;
	bool regulation_bits;
	bool stops_broadcasts;
	bool lenient_reads;
	double max_ma;
	double max_mv;
	double wake_ma;
	double input_limit_ma;
	uint64_t timeout_us;
	uint64_t poll_period_us;

	bool inhibited;
	bool polling;
	bool alarmed;
	bool controlled; /* the wake-up charge is over */
	struct setpoint current;
	struct setpoint voltage;
	struct sim_request request;
	struct sim_stopwatch waking;
	uint64_t next_poll_us;
	bool poll_at_once;
	bool had_input;
	unsigned insertions;
	unsigned resets;
};

static const struct sim_key keys[] = {
	SIM_KEY("level", SIM_NUMBER, struct sbs_charger, level, 2, 3),
	SIM_KEY("timeout", SIM_TIME, struct sbs_charger, timeout_us, 140 * SIM_SECOND, 210 * SIM_SECOND),
	SIM_CHOICE_KEY("timeout_needs", struct sbs_charger, timeout_needs_both, "either|both"),
	SIM_CHOICE_KEY("on_battery", struct sbs_charger, silent_on_battery, "answers|silent"),
	SIM_CHOICE_KEY("thermistor", struct sbs_charger, thermistor, "normal|under_range|hot|cold"),
	SIM_SWITCH_KEY("regulation_bits", struct sbs_charger, regulation_bits),
	SIM_SWITCH_KEY("stops_broadcasts", struct sbs_charger, stops_broadcasts),
	SIM_SWITCH_KEY("lenient_reads", struct sbs_charger, lenient_reads),
	SIM_KEY("max_current", SIM_MA, struct sbs_charger, max_ma, 1, 65534),
	SIM_KEY("max_voltage", SIM_MV, struct sbs_charger, max_mv, 1, 65534),
	SIM_KEY("wake_current", SIM_MA, struct sbs_charger, wake_ma, 0, 100),
	SIM_KEY("input_limit", SIM_MA, struct sbs_charger, input_limit_ma, 0, 1e5),
	SIM_KEY("poll", SIM_TIME, struct sbs_charger, poll_period_us, SIM_MS, SIM_MINUTE),
	SIM_SWITCH_KEY("inhibited", struct sbs_charger, inhibited),
	SIM_SWITCH_KEY("polling", struct sbs_charger, polling),
	{ 0 },
};

static bool has_input(const struct sim_device *device)
{
	return sim_supply_mv(device->world) > 0;
}

static bool is_polling(const struct sbs_charger *charger)
{
	return charger->level == 3 && charger->polling;
}

static void forget_charge(struct sbs_charger *charger)
{
	charger->current = charger->voltage = (struct setpoint){ 0 };
	charger->alarmed = charger->controlled = charger->waking.running = false;
	charger->poll_at_once = true;
}

static void reset(struct sbs_charger *charger)
{
	forget_charge(charger);
	charger->inhibited = false;
	charger->polling = true;
	charger->resets++;
}

static void charger_init(struct sim_device *device)
{
	struct sbs_charger *charger = (struct sbs_charger *)device;

	device->bay_count = 1;
	charger->level = 3;
	charger->polling = charger->regulation_bits = charger->stops_broadcasts = true;
	charger->max_ma = 4000;
	charger->max_mv = 19200;
	charger->wake_ma = 100;
	charger->timeout_us = 175 * SIM_SECOND;
	charger->poll_period_us = 10 * SIM_SECOND;
	charger->had_input = has_input(device);
	charger->next_poll_us = sim_time_of(device) + sim_random(device->world, charger->poll_period_us);
}

static int charger_order(struct sim_device *device, const struct sim_word *word)
{
	if (!sim_is_action(word, "reset"))
		return SIM_UNKNOWN_KEY;
	reset((struct sbs_charger *)device);
	return 0;
}

static bool charger_owns(const struct sim_device *device, uint8_t address)
{
	return address == SIM_CHARGER_ADDRESS;
}

static bool charger_awake(struct sim_device *device)
{
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);

	return has_input(device) || (!((struct sbs_charger *)device)->silent_on_battery && battery &&
				     sim_battery_can_discharge(battery));
}

static int charger_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	if (command == SPEC_INFO || command == STATUS)
		return SIM_READ_ONLY;
	if (command >= MODE && command <= ALARM_WARNING)
		return 2;
	if (sim_host_is_writing(device->world))
		sim_breach(device, "register 0x%02x is not in the standard, but was written", command);
	return SIM_REFUSED;
}

static bool input_too_low(const struct sim_device *device)
{
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);

	return !has_input(device) || (battery && sim_supply_mv(device->world) <= battery->open_mv);
}

static unsigned regulation_status(const struct sbs_charger *charger)
{
	const struct sim_bay *bay = &charger->device.bays[0];
	const struct sim_battery *battery = sim_bay_battery(bay);
	bool flowing = battery && battery->current_ma > 0;

	if (!charger->regulation_bits)
		return 0;
	return (flowing && sim_battery_voltage_mv(battery) > bay->offer_mv - 1 ? 0 : VOLTAGE_NOT_REGULATED) |
	       (flowing && battery->current_ma > bay->offer_ma - 1 ? 0 : CURRENT_NOT_REGULATED);
}

static bool out_of_range(const struct setpoint *setpoint, double max)
{
	return setpoint->value != NO_LIMIT && setpoint->value > max;
}

static unsigned charger_status(const struct sbs_charger *charger)
{
	/* The ranges of resistance overlap: under range is also hot, and an open pin also cold. */
	static const unsigned thermistor_bits[] = {
		[UNDER_RANGE] = THERMISTOR_UNDER_RANGE | THERMISTOR_HOT,
		[HOT] = THERMISTOR_HOT,
		[COLD] = THERMISTOR_COLD,
	};
	const struct sim_device *device = &charger->device;

	return (charger->inhibited ? CHARGE_INHIBITED : 0) | (is_polling(charger) ? POLLING_ENABLED : 0) |
	       regulation_status(charger) | (charger->level == 3 ? LEVEL_3 : LEVEL_2) |
	       (out_of_range(&charger->current, charger->max_ma) ? CURRENT_OUT_OF_RANGE : 0) |
	       (out_of_range(&charger->voltage, charger->max_mv) ? VOLTAGE_OUT_OF_RANGE : 0) |
	       (device->bays[0].pack ? BATTERY_PRESENT | thermistor_bits[charger->thermistor]
				     : THERMISTOR_OVER_RANGE | THERMISTOR_COLD) |
	       (charger->alarmed ? ALARM_INHIBITED : 0) | (input_too_low(device) ? POWER_FAIL : 0) |
	       (has_input(device) ? AC_PRESENT : 0);
}

static int charger_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	if (command == SPEC_INFO)
		return sim_put_word(reply, device->smbus.pec == SIM_PEC_YES ? 3 : 2);
	if (command == STATUS)
		return sim_put_word(reply, charger_status((struct sbs_charger *)device));
	if (!((struct sbs_charger *)device)->lenient_reads)
		sim_breach(device, "register 0x%02x is write-only, but was read", command);
	return sim_put_word(reply, 0xffff);
}

static void give_setpoint(struct sbs_charger *charger, struct setpoint *setpoint, unsigned value)
{
	*setpoint = (struct setpoint){ value, true, sim_time_of(&charger->device) };
	if (charger->current.given && charger->voltage.given) {
		charger->controlled = true;
		charger->alarmed = false;
	}
}

static void write_setpoint(struct sbs_charger *charger, uint8_t command, unsigned value)
{
	struct sim_device *device = &charger->device;
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);

	if (sim_from_host(device->world) && battery &&
	    value > (command == CURRENT ? battery->request_ma : battery->request_mv))
		sim_breach(device, "%u in register 0x%02x is more than the pack asks for", value, command);
	give_setpoint(charger, command == CURRENT ? &charger->current : &charger->voltage, value);
}

static void write_mode(struct sbs_charger *charger, unsigned mode)
{
	if (mode & ~ALL_MODES)
		sim_breach(&charger->device, "ChargerMode 0x%04x has reserved bits", mode);
	charger->inhibited = mode & INHIBIT_CHARGE;
	charger->polling = mode & ENABLE_POLLING;
	if (mode & RESET_TO_ZERO)
		charger->current.value = charger->voltage.value = 0;
	if (mode & POWER_ON_RESET)
		reset(charger);
}

static void charger_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct sbs_charger *charger = (struct sbs_charger *)device;
	unsigned value = sim_get_word(data);

	if (command == MODE) {
		write_mode(charger, value);
	} else if (command != ALARM_WARNING) {
		write_setpoint(charger, command, value);
	} else if (value & STOPPING_ALARMS) {
		charger->alarmed = true;
		charger->current.given = charger->voltage.given = false;
	}
}

static void poll_pack(struct sbs_charger *charger, const struct sim_battery *battery)
{
	struct sim_device *device = &charger->device;
	uint16_t mode;

	if (charger->stops_broadcasts && battery->broadcasts &&
	    sim_master_read_word(device, SIM_BATTERY_ADDRESS, BATTERY_MODE, &mode))
		sim_master_write_word(device, SIM_BATTERY_ADDRESS, BATTERY_MODE, mode | BROADCASTS_OFF);
	charger->request = sim_poll_request(device, battery);
	charger->poll_at_once = false;
	if (charger->request.answered) {
		give_setpoint(charger, &charger->current, charger->request.ma);
		give_setpoint(charger, &charger->voltage, charger->request.mv);
	}
}

static uint64_t timeout_at_us(const struct sbs_charger *charger)
{
	uint64_t current_us = charger->current.given_at_us;
	uint64_t voltage_us = charger->voltage.given_at_us;
	bool current_is_older = current_us < voltage_us;

	return (current_is_older == (bool)charger->timeout_needs_both ? current_us : voltage_us) +
	       charger->timeout_us;
}

static void run_charging(struct sbs_charger *charger, struct sim_bay *bay)
{
	uint64_t now = sim_time_of(&charger->device);
	bool enabled = bay->pack && !input_too_low(&charger->device) && !charger->inhibited &&
		       !charger->alarmed && charger->thermistor != HOT;
	uint64_t waking_us = sim_stopwatch_run(&charger->waking, now, enabled && !charger->controlled);

	if (now >= timeout_at_us(charger))
		charger->current.value = charger->voltage.value = 0;
	bay->offer_ma = bay->offer_mv = 0;
	if (enabled && charger->controlled) {
		bay->offer_ma = fmin(charger->current.value, charger->max_ma);
		bay->offer_mv = fmin(charger->voltage.value, charger->max_mv);
	} else if (enabled && (charger->thermistor == NORMAL || waking_us < charger->timeout_us)) {
		bay->offer_ma = charger->wake_ma;
		bay->offer_mv = charger->max_mv;
	}
	bay->applies_voltage = bay->offer_ma > 0 && bay->offer_mv > 0;
}

static void charger_tick(struct sim_device *device)
{
	struct sbs_charger *charger = (struct sbs_charger *)device;
	struct sim_bay *bay = &device->bays[0];
	const struct sim_battery *battery = sim_bay_battery(bay);
	uint64_t now = sim_time_of(device);
	bool due = sim_periods_due(now, charger->poll_period_us, &charger->next_poll_us) > 0;
	bool input = has_input(device);
	bool new_pack = sim_bay_changed(bay, now, &charger->insertions);

	if (new_pack || !battery || input != charger->had_input)
		forget_charge(charger);
	if (new_pack || (input && !charger->had_input))
		charger->inhibited = false;
	charger->polling |= !charger_awake(device);
	charger->had_input = bay->passes_mains = input;
	bay->passes_pack = true;
	bay->input_limit_ma = charger->input_limit_ma;
	if (battery && input && is_polling(charger) && (due || charger->poll_at_once))
		poll_pack(charger, battery);
	run_charging(charger, bay);
}

static uint64_t charger_deadline(const struct sim_device *device)
{
	const struct sbs_charger *charger = (const struct sbs_charger *)device;
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);
	const struct sim_request *request = &charger->request;
	uint64_t now = sim_time_of(device);
	uint64_t deadline =
		sim_sooner(now, SIM_NEVER, sim_stopwatch_reaches(&charger->waking, charger->timeout_us));
	bool polls = battery && charger->had_input && is_polling(charger);

	if (!polls || !request->answered)
		deadline = sim_sooner(now, deadline, timeout_at_us(charger));
	if (polls && (sim_request_is_stale(request, battery) ||
		      (request->answered && (charger->alarmed || charger->current.value != request->ma))))
		deadline = sim_sooner(now, deadline, charger->next_poll_us);
	return deadline;
}

static void charger_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct sbs_charger *charger = (const struct sbs_charger *)device;

	truth->inhibited = charger->inhibited;
	truth->polling = is_polling(charger);
	truth->alarm = charger->alarmed;
	truth->setpoint_ma = charger->current.value;
	truth->setpoint_mv = charger->voltage.value;
	truth->input_limit_ma = (unsigned)charger->input_limit_ma;
	truth->resets = charger->resets;
}

const struct sim_model sim_sbs_charger = {
	.name = "sbs",
	.kind = SIM_CHARGER,
	.size = sizeof(struct sbs_charger),
	.keys = keys,
	.wire = &sim_smbus_wire,
	.smbus = &(const struct sim_smbus_ops){ charger_awake, charger_command, charger_read, charger_write },
	.init = charger_init,
	.order = charger_order,
	.owns = charger_owns,
	.tick = charger_tick,
	.deadline = charger_deadline,
	.truth = charger_truth,
};
