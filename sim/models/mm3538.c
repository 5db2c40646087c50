/* The Mitsumi MM3538, with its datasheet's typical values. Numbers in brackets are its sections. */
#include "charger.h"

#include <math.h>

#define ADDRESS 0x4a
#define UVLO_MV 3200
#define OVP_MV 5700
#define INPUT_DETECT_MV 80
#define USB_SAG_MV 4500 /* (9) */
#define OUTGOOD_MV 2950
#define OUTGOOD_HYSTERESIS_MV 150
#define RECHARGE_DROP_MV 200
#define K_ILIM 80000 /* in A times Ohm, as are the next two */
#define K_ISET 80000
#define K_ITERM 8000
#define THRESHOLDS 5
#define HYSTERESIS_PERCENT 2
#define REMOVED_PERCENT 90
#define NO_TIMER 7

/* (2) */
enum {
	VOLTAGES = 0x01,
	COOL_CURRENTS = 0x02,
	WARM_CURRENTS = 0x03,
	STATUS = 0x04,
	TIMERS = 0x05,

	SAL_RELEASE = 0x01, /* in COOL_CURRENTS, as is the next */
	CHARGE_ENABLE = 0x02,
	USB_LIMIT = 0x03, /* in WARM_CURRENTS */
	ADAPTER = 0x01,   /* in STATUS, as are the next four */
	ISET_SHORT = 0x02,
	ILIM_SHORT = 0x04,
	INPUT_OVP = 0x08,
	TIME_OUT = 0x10,
	NTC_10K = 0x80, /* in TIMERS, as is the next */
	TIMERS_DEFAULT = 0x88,
};

enum usb_limit {
	USB_100_MA,
	USB_500_MA,
	USB_ILIM,
	USB_SUSPEND,
};

enum zone {
	NO_BATTERY,
	BELOW_T1,
	T1_TO_T2,
	T2_TO_T3,
	T3_TO_T4,
	T4_TO_T5,
	ABOVE_T5,
};

enum thermistor {
	FITTED_10K,
	FITTED_100K,
	NOT_FITTED,
};

struct mm3538 {
	struct sim_device device;
	double iset_mohm;
	double ilim_mohm;
	double iterm_mohm;
	double tmr_nf;
	unsigned on_usb;
	unsigned ocd_high;
	unsigned thermistor;
	unsigned answers_on_battery;
	bool keeps_registers;
	bool auto_increment;
	bool sysoff;
	bool iset_short;
	bool ilim_short;
	bool cell_low;

	uint8_t registers[TIMERS + 1];
	uint8_t pointer;
	size_t received;
	size_t sent;
	unsigned resets;

	bool had_input;
	bool cell_is_good;
	unsigned insertions;
	unsigned zone;
	unsigned alarm_causes;
	bool alarm;
	bool done;
	bool timed_out;
	bool counting;
	uint64_t counted_at_us;
	double precharge_us;
	double total_us;
};

static const struct sim_key keys[] = {
	SIM_KEY("r_iset", SIM_MILLIOHM, struct mm3538, iset_mohm, 53.33e6, 400e6),
	SIM_KEY("r_ilim", SIM_MILLIOHM, struct mm3538, ilim_mohm, 40e6, 400e6),
	SIM_KEY("r_iterm", SIM_MILLIOHM, struct mm3538, iterm_mohm, 40e6, 400e6),
	SIM_KEY("c_tmr", SIM_NANOFARAD, struct mm3538, tmr_nf, 5, 50),
	SIM_CHOICE_KEY("source", struct mm3538, on_usb, "adapter|usb"),
	SIM_CHOICE_KEY("ocd", struct mm3538, ocd_high, "low|high"),
	SIM_CHOICE_KEY("thermistor", struct mm3538, thermistor, "10k|100k|none"),
	SIM_CHOICE_KEY("on_battery", struct mm3538, answers_on_battery, "silent|answers"),
	SIM_SWITCH_KEY("keeps_registers", struct mm3538, keeps_registers),
	SIM_SWITCH_KEY("auto_increment", struct mm3538, auto_increment),
	SIM_SWITCH_KEY("sysoff", struct mm3538, sysoff),
	SIM_SWITCH_KEY("iset_short", struct mm3538, iset_short),
	SIM_SWITCH_KEY("ilim_short", struct mm3538, ilim_short),
	SIM_SWITCH_KEY("cell_low", struct mm3538, cell_low),
	SIM_SWITCH_KEY("timed_out", struct mm3538, timed_out),
	{ 0 },
};

static const struct sim_battery *cell(const struct mm3538 *chip)
{
	return sim_bay_battery(&chip->device.bays[0]);
}

static bool has_input(const struct mm3538 *chip)
{
	return sim_supply_mv(chip->device.world) > UVLO_MV;
}

static bool over_voltage(const struct mm3538 *chip)
{
	return sim_supply_mv(chip->device.world) >= OVP_MV;
}

static bool cell_powers_it(const struct mm3538 *chip)
{
	return cell(chip) && sim_battery_can_discharge(cell(chip));
}

static void forget_charge(struct mm3538 *chip)
{
	chip->done = chip->timed_out = false;
	chip->precharge_us = chip->total_us = 0;
}

static void load_defaults(struct mm3538 *chip)
{
	chip->registers[VOLTAGES] = chip->registers[COOL_CURRENTS] = 0;
	chip->registers[WARM_CURRENTS] = chip->on_usb && chip->ocd_high ? USB_500_MA : USB_100_MA;
	chip->registers[TIMERS] = TIMERS_DEFAULT;
	chip->alarm = false;
	chip->alarm_causes = 0;
	forget_charge(chip);
}

static void mm3538_init(struct sim_device *device)
{
	struct mm3538 *chip = (struct mm3538 *)device;

	device->bay_count = 1;
	chip->iset_mohm = chip->iterm_mohm = 160e6;
	chip->ilim_mohm = 80e6;
	chip->tmr_nf = 15;
	chip->auto_increment = true;
	chip->had_input = has_input(chip);
	load_defaults(chip);
}

static int mm3538_order(struct sim_device *device, const struct sim_word *word)
{
	struct mm3538 *chip = (struct mm3538 *)device;

	if (!sim_is_action(word, "reset"))
		return SIM_UNKNOWN_KEY;
	load_defaults(chip);
	chip->resets++;
	return 0;
}

/* The TS pin in percent of VREF: the thermistor's B equation, under a resistor of its value at 25 C. */
static double ts_percent(const struct mm3538 *chip)
{
	double b_kelvin = chip->thermistor == FITTED_10K ? 3380 : 4250;

	if (!cell(chip) || chip->thermistor == NOT_FITTED)
		return 100;
	return 100 / (1 + exp(b_kelvin * (1 / 298.15 - 1 / (cell(chip)->temperature_c + 273.15))));
}

/* (16) */
static unsigned find_zone(const struct mm3538 *chip)
{
	static const double thresholds[2][THRESHOLDS] = {
		{ 78.1, 67.7, 29.0, 24.9, 18.2 },
		{ 73.1, 64.2, 33.0, 29.4, 23.2 },
	};
	const double *threshold = thresholds[(chip->registers[TIMERS] & NTC_10K) != 0];
	double percent = ts_percent(chip);
	unsigned zone = BELOW_T1;

	if (percent > REMOVED_PERCENT)
		return NO_BATTERY;
	for (; zone < ABOVE_T5; zone++, threshold++) {
		bool stays_cold = zone < T2_TO_T3 && chip->zone != NO_BATTERY && chip->zone <= zone;
		bool stays_hot = zone >= T2_TO_T3 && chip->zone > zone;

		if (percent > *threshold + HYSTERESIS_PERCENT * (stays_hot - stays_cold))
			break;
	}
	return zone;
}

static unsigned faults(const struct mm3538 *chip)
{
	return (chip->timed_out ? TIME_OUT : 0) | (over_voltage(chip) ? INPUT_OVP : 0) |
	       (chip->ilim_short ? ILIM_SHORT : 0) | (chip->iset_short ? ISET_SHORT : 0);
}

static bool in_charging_zone(const struct mm3538 *chip)
{
	return chip->zone >= T1_TO_T2 && chip->zone <= T4_TO_T5;
}

/* 0 for T1 to T2, up to 3. Outside the four, that of room temperature. */
static unsigned zone_index(const struct mm3538 *chip)
{
	return (in_charging_zone(chip) ? chip->zone : T2_TO_T3) - T1_TO_T2;
}

static double zone_mv(const struct mm3538 *chip)
{
	return 4050 + 50 * (chip->registers[VOLTAGES] >> (6 - 2 * zone_index(chip)) & 3);
}

static double resistor_ma(double factor, double mohm)
{
	return factor * 1e6 / mohm;
}

static double zone_ma(const struct mm3538 *chip)
{
	unsigned index = zone_index(chip);
	unsigned eighths = 1 + (chip->registers[COOL_CURRENTS + index / 2] >> (index % 2 ? 2 : 5) & 7);

	return resistor_ma(K_ISET, chip->iset_mohm) * eighths / 8;
}

/* (7) */
static unsigned limit_mode(const struct mm3538 *chip)
{
	return chip->on_usb ? chip->registers[WARM_CURRENTS] & USB_LIMIT : USB_ILIM;
}

static double input_limit_ma(const struct mm3538 *chip)
{
	static const double fixed_ma[] = { [USB_100_MA] = 90, [USB_500_MA] = 475, [USB_SUSPEND] = 0 };
	unsigned mode = limit_mode(chip);

	return mode == USB_ILIM ? resistor_ma(K_ILIM, chip->ilim_mohm) : fixed_ma[mode];
}

/* (15). How much more counting makes a timer strike. */
static double timer_left_us(const struct mm3538 *chip)
{
	double base_us = 2 * chip->tmr_nf * chip->iset_mohm / 0.8 * 1e-6 * (1 << 20);
	unsigned precharge = chip->registers[TIMERS] >> 4 & 7;
	unsigned total = chip->registers[TIMERS] >> 1 & 7;
	double left_us = total == NO_TIMER ? SIM_MAX_TIME_US : (total + 2) * base_us - chip->total_us;

	if (chip->cell_low && precharge != NO_TIMER)
		left_us = fmin(left_us, (precharge + 1) * base_us - chip->precharge_us);
	return left_us;
}

static double taper_ma(const struct sim_battery *battery, double mv)
{
	return (mv - battery->open_mv) * 1000 / battery->resistance_mohm;
}

/* (15). The clock slows with the current that the input limit takes away. */
static double clock_rate(const struct mm3538 *chip)
{
	const struct sim_bay *bay = &chip->device.bays[0];
	const struct sim_battery *battery = cell(chip);

	if (!chip->counting || !battery)
		return 0;
	if (chip->cell_low || bay->input_ma < bay->input_limit_ma - 0.01)
		return 1;
	return fmax(0, battery->current_ma / bay->offer_ma);
}

static void run_timers(struct mm3538 *chip)
{
	uint64_t now = sim_time_of(&chip->device);
	double counted_us = (double)(now - chip->counted_at_us) * clock_rate(chip);

	chip->counted_at_us = now;
	chip->total_us += counted_us;
	chip->precharge_us = chip->cell_low ? chip->precharge_us + counted_us : 0;
	chip->timed_out |= chip->counting && timer_left_us(chip) <= 0;
}

static void follow_input(struct mm3538 *chip)
{
	const struct sim_bay *bay = &chip->device.bays[0];
	bool input = has_input(chip);
	bool forgets = !chip->keeps_registers || !cell_powers_it(chip);

	if (input != chip->had_input && forgets) {
		load_defaults(chip);
		chip->resets += input;
	}
	/* (11) */
	if (sim_bay_changed(bay, sim_time_of(&chip->device), &chip->insertions) || !bay->pack || !input)
		forget_charge(chip);
	chip->had_input = input;
}

/* (17). Only a cause that is new pulls the pin low. */
static void run_alarm(struct mm3538 *chip)
{
	unsigned causes = faults(chip) | (chip->zone == BELOW_T1) << 5 | (chip->zone == ABOVE_T5) << 6;

	chip->alarm |= (causes & ~chip->alarm_causes) != 0;
	chip->alarm_causes = causes;
}

/* (11) */
static void run_charging(struct mm3538 *chip, struct sim_bay *bay)
{
	const struct sim_battery *battery = cell(chip);
	double end_ma = resistor_ma(K_ITERM, chip->iterm_mohm) / (limit_mode(chip) == USB_100_MA ? 3 : 1);
	bool enabled = battery && bay->passes_mains && (chip->registers[COOL_CURRENTS] & CHARGE_ENABLE) &&
		       in_charging_zone(chip) && faults(chip) == 0 &&
		       !(chip->on_usb && sim_supply_mv(chip->device.world) < USB_SAG_MV);

	if (enabled && sim_battery_awake(battery) && !chip->cell_low) {
		if (taper_ma(battery, zone_mv(chip)) <= end_ma || (battery->full && !battery->gaugeless))
			chip->done = true;
		else if (chip->done && sim_battery_voltage_mv(battery) < zone_mv(chip) - RECHARGE_DROP_MV)
			forget_charge(chip);
	}
	chip->counting = bay->applies_voltage = enabled && !chip->done;
	bay->offer_ma = bay->offer_mv = 0;
	if (chip->counting) {
		bay->offer_ma = chip->cell_low ? resistor_ma(K_ISET, chip->iset_mohm) / 10 : zone_ma(chip);
		bay->offer_mv = zone_mv(chip);
	}
}

/* (4) */
static bool input_is_good(const struct mm3538 *chip)
{
	double floor_mv = cell(chip) ? cell(chip)->open_mv + INPUT_DETECT_MV : 0;

	return has_input(chip) && !over_voltage(chip) && sim_supply_mv(chip->device.world) > floor_mv;
}

/* (5) */
static bool cell_is_good(const struct mm3538 *chip)
{
	return cell(chip) && sim_battery_voltage_mv(cell(chip)) >
				     OUTGOOD_MV - (chip->cell_is_good ? OUTGOOD_HYSTERESIS_MV : 0);
}

static void mm3538_tick(struct sim_device *device)
{
	struct mm3538 *chip = (struct mm3538 *)device;
	struct sim_bay *bay = &device->bays[0];

	run_timers(chip);
	follow_input(chip);
	chip->zone = find_zone(chip);
	run_alarm(chip);
	chip->cell_is_good = cell_is_good(chip);
	bay->passes_mains = input_is_good(chip) && !chip->sysoff && limit_mode(chip) != USB_SUSPEND;
	bay->passes_pack = bay->boosts = bay->linear = true;
	bay->input_limit_ma = bay->passes_mains ? input_limit_ma(chip) : 0;
	run_charging(chip, bay);
}

static uint64_t mm3538_deadline(const struct sim_device *device)
{
	const struct mm3538 *chip = (const struct mm3538 *)device;
	double rate = clock_rate(chip);

	if (rate <= 0)
		return SIM_NEVER;
	return sim_time_of(device) + 1 + (uint64_t)fmin(fmax(0, timer_left_us(chip)) / rate, SIM_DAY);
}

static bool mm3538_owns(const struct sim_device *device, uint8_t address)
{
	return address == ADDRESS;
}

static bool mm3538_start(struct sim_device *device, uint8_t address, bool read)
{
	struct mm3538 *chip = (struct mm3538 *)device;

	chip->received = chip->sent = 0;
	return has_input(chip) || (chip->answers_on_battery && cell_powers_it(chip));
}

static bool is_register(unsigned address)
{
	return address >= VOLTAGES && address <= TIMERS;
}

static void write_register(struct mm3538 *chip, uint8_t address, uint8_t value)
{
	if (address == COOL_CURRENTS) {
		chip->alarm &= !(value & SAL_RELEASE);
		if (!(value & CHARGE_ENABLE))
			forget_charge(chip);
	}
	/* Bit 0 of these two reads as 0. What is written to STATUS is never looked at. */
	chip->registers[address] = address == COOL_CURRENTS || address == TIMERS ? value & 0xfe : value;
}

static bool mm3538_write(struct sim_device *device, uint8_t byte)
{
	struct mm3538 *chip = (struct mm3538 *)device;

	if (chip->received++ == 0) {
		device->writes += sim_host_is_writing(device->world);
		chip->pointer = byte;
		return true;
	}
	if (!is_register(chip->pointer)) {
		sim_breach(device, "there is no register 0x%02x, but it was written", chip->pointer);
		return false;
	}
	sim_replay_forget(device, chip->pointer, 1);
	write_register(chip, chip->pointer, byte);
	chip->pointer += chip->auto_increment;
	return true;
}

static uint8_t mm3538_read(struct sim_device *device)
{
	struct mm3538 *chip = (struct mm3538 *)device;
	unsigned value = is_register(chip->pointer) ? chip->registers[chip->pointer] : 0xff;

	if (chip->pointer == STATUS)
		value = chip->zone << 5 | faults(chip) | (has_input(chip) && !chip->on_usb ? ADAPTER : 0);
	value = sim_replay_byte(device, chip->pointer, (uint8_t)value);
	chip->pointer += chip->auto_increment;
	return sim_damage_byte(device->world, chip->sent++, (uint8_t)value);
}

static void mm3538_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct mm3538 *chip = (const struct mm3538 *)device;

	truth->inhibited = !(chip->registers[COOL_CURRENTS] & CHARGE_ENABLE);
	truth->input_open = limit_mode(chip) == USB_SUSPEND || chip->sysoff;
	truth->stalled = chip->timed_out;
	truth->alarm = chip->alarm;
	truth->setpoint_ma = truth->charge_current_limit_ma = (unsigned)zone_ma(chip);
	truth->setpoint_mv = truth->charge_limit = (unsigned)zone_mv(chip);
	truth->recharge_threshold = truth->charge_limit - RECHARGE_DROP_MV;
	truth->input_limit_ma = (unsigned)input_limit_ma(chip);
	truth->resets = chip->resets;
}

/* Each is an open drain, which pulls low for "yes". INGOOD's delays of 1 ms and 10 ms are not modelled. */
static struct sim_wave show_pin(const struct sim_device *device, unsigned pin)
{
	const struct mm3538 *chip = (const struct mm3538 *)device;
	const bool pulled_low[] = { input_is_good(chip), cell_is_good(chip),
				    cell(chip) && cell(chip)->current_ma > 0, chip->alarm };

	return sim_steady(!pulled_low[pin]);
}

static void take_sysoff(struct sim_device *device, bool high)
{
	((struct mm3538 *)device)->sysoff = high;
}

static const struct sim_model_pin pins[] = {
	{ "ingood", .show = show_pin }, { "outgood", .show = show_pin },   { "chg", .show = show_pin },
	{ "sal", .show = show_pin },    { "sysoff", .take = take_sysoff }, { 0 },
};

const struct sim_model sim_mm3538 = {
	.name = "mm3538",
	.kind = SIM_CHARGER,
	.size = sizeof(struct mm3538),
	.keys = keys,
	.pins = pins,
	.wire = &(const struct sim_wire_ops){ mm3538_start, mm3538_write, mm3538_read, NULL },
	.init = mm3538_init,
	.order = mm3538_order,
	.owns = mm3538_owns,
	.tick = mm3538_tick,
	.deadline = mm3538_deadline,
	.truth = mm3538_truth,
};
