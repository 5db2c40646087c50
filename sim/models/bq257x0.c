/* What a BQ25710 or BQ25730 does by itself: the power path, the watchdog, and resets on events. */
#include "bq257x0.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#define INPUT_ABOVE_MV 3200 /* assumed: the bottom of the InputVoltage range */
#define PRECHARGE_MA 384
#define BOOT_US (10 * SIM_MS)

#define FOUR_CELL_CHIP                                                                          \
	.max_cells = 4, .max_voltage_mv = 19200, .flagged_sense_mohm = 20, .auto_wake_ma = 128, \
	.min_system = { 3584, 6144, 9216, 12288 }

/* A real one that is strapped for three cells reads 12592 mV. */
static const struct bq_chip bq25710 = {
	FOUR_CELL_CHIP,    .address = SIM_CHARGER_ADDRESS, .device_id = 0x89,
	.option0 = 0xe70e, .voltage_bits = 0x7ff8,         .default_voltage_bits = 0x7ff0,
};

/* After ZHCSIH5A, section 9.6. */
#define BQ25713_CHIP                                                                           \
	FOUR_CELL_CHIP, .has_byte_registers = true, .option0 = 0xe60e, .voltage_bits = 0x7ff8, \
			.default_voltage_bits = 0x7ff8, .input_offset_ma = 50

static const struct bq_chip bq25713 = { BQ25713_CHIP, .address = 0x6b, .device_id = 0x88 };
static const struct bq_chip bq25713b = { BQ25713_CHIP, .address = 0x6a, .device_id = 0x8a };

/* After SLUSCU1, section 8.6.4, and a real chip's first 16 bytes. The rest is taken from the BQ25713. */
static const struct bq_chip bq25703a = {
	FOUR_CELL_CHIP,
	.has_byte_registers = true,
	.address = 0x6b,
	.device_id = 0x78,
	.option0 = 0xe20e,
	.voltage_bits = 0x7ff0,
	.default_voltage_bits = 0x7ff0,
	.input_offset_ma = 50,
};

static const struct bq_chip bq25730 = {
	.is_25730 = true,
	.has_byte_registers = true,
	.address = 0x6b,
	.device_id = 0xd5,
	.option0 = 0xe70e,
	.voltage_bits = 0x7ff8,
	.default_voltage_bits = 0x7ff8,
	.max_cells = 5,
	.max_voltage_mv = 23000,
	.flagged_sense_mohm = 5,
	.auto_wake_ma = 256,
	.min_system = { 36 << 8, 66 << 8, 92 << 8, 123 << 8, 154 << 8 },
};

static const struct sim_key keys[] = {
	SIM_KEY("charge_sense", SIM_MILLIOHM, struct bq257x0, charge_sense_mohm, 1, 100),
	SIM_KEY("input_sense", SIM_MILLIOHM, struct bq257x0, input_sense_mohm, 1, 100),
	SIM_KEY("limit_pin", SIM_MA, struct bq257x0, limit_pin_ma, 0, 20000),
	SIM_KEY("max_input", SIM_MA, struct bq257x0, max_input_ma, 50, 20000),
	SIM_SWITCH_KEY("senses_removal", struct bq257x0, senses_removal),
	SIM_KEY("manufacturer_id", SIM_NUMBER, struct bq257x0, manufacturer_id, 0, 0xffff),
	SIM_KEY("device_id", SIM_NUMBER, struct bq257x0, device_id, 0, 0xffff),
	SIM_KEY("status", SIM_NUMBER, struct bq257x0, held_status, 0, 0xffff),
	SIM_CHOICE_KEY("unknown_reads", struct bq257x0, unknown_reads, "nack|zeros|ones"),
	SIM_CHOICE_KEY("zero_voltage", struct bq257x0, zero_voltage_keeps, "default|keeps"),
	SIM_CHOICE_KEY("reset_values", struct bq257x0, resets_as_captions, "tables|captions"),
	SIM_SWITCH_KEY("sense_bit_rescales", struct bq257x0, sense_bit_rescales),
	SIM_SWITCH_KEY("adapter_resets", struct bq257x0, adapter_resets),
	SIM_SWITCH_KEY("input_present_in_hiz", struct bq257x0, input_present_in_hiz),
	SIM_SWITCH_KEY("adc_in_low_power", struct bq257x0, adc_in_low_power),
	SIM_SWITCH_KEY("adc_needs_buffer", struct bq257x0, adc_needs_buffer),
	SIM_TIME_KEY("follow", struct bq257x0, judge.follow_us),
	SIM_KEY("wake_limit", SIM_MA, struct bq257x0, judge.wake_limit_ma, 0, 20000),
	{ 0 },
};

bool bq_has_input(const struct bq257x0 *bq)
{
	return sim_supply_mv(bq->device.world) > INPUT_ABOVE_MV;
}

struct sim_battery *bq_battery(const struct bq257x0 *bq)
{
	struct sim_device *pack = bq->device.bays[0].pack;

	return pack ? &pack->battery : NULL;
}

double bq_declared_mohm(const struct bq257x0 *bq, uint16_t sense_bit)
{
	return bq->words[BQ_OPTION1] & sense_bit ? bq->chip->flagged_sense_mohm : 10;
}

/* A setpoint is a voltage across the resistor, and counts in mA only at 10 mOhm. */
static double real_ma(const struct bq257x0 *bq, double nominal_ma, uint16_t sense_bit, double real_mohm)
{
	bool rescales = bq->sense_bit_rescales && !bq->chip->is_25730;

	return nominal_ma * (rescales ? bq_declared_mohm(bq, sense_bit) : 10) / real_mohm;
}

double bq_current_ma(const struct bq257x0 *bq)
{
	return real_ma(bq, bq->words[BQ_CURRENT], BQ1_CHARGE_SENSE, bq->charge_sense_mohm);
}

double bq_input_limit_ma(const struct bq257x0 *bq)
{
	unsigned code = bq->words[BQ_INPUT_LIMIT] >> 8;
	double nominal_ma = fmax(bq->chip->input_offset_ma + 50 * code, 50);
	double ma = real_ma(bq, nominal_ma, BQ1_INPUT_SENSE, bq->input_sense_mohm);

	if (bq->limit_pin_ma > 0 && (bq->words[BQ_OPTION2] & BQ2_LIMIT_PIN))
		ma = fmin(ma, bq->limit_pin_ma);
	return fmin(ma, bq->max_input_ma);
}

double bq_min_system_mv(const struct bq257x0 *bq)
{
	unsigned word = bq->words[BQ_MIN_SYSTEM];

	return bq->chip->is_25730 ? 100 * (word >> 8) : word;
}

static bool is_precharging(const struct bq257x0 *bq)
{
	const struct sim_battery *battery = bq_battery(bq);

	return !battery || !sim_battery_awake(battery) || battery->open_mv < bq_min_system_mv(bq);
}

uint16_t bq_live_status(const struct bq257x0 *bq)
{
	const struct sim_bay *bay = &bq->device.bays[0];
	unsigned status = bq->held_status;

	if (bq_has_input(bq) && (bq->input_present_in_hiz || !(bq->words[BQ_OPTION3] & BQ3_HIZ)))
		status |= BQ_STATUS_INPUT;
	if (bay->input_limit_ma > 0 && bay->input_ma > bay->input_limit_ma - 1)
		status |= BQ_STATUS_INPUT_LIMITED;
	if (bay->offer_ma > 0)
		status |= is_precharging(bq) ? BQ_STATUS_PRECHARGE : BQ_STATUS_FAST_CHARGE;
	return (uint16_t)status;
}

static void power_on(struct bq257x0 *bq)
{
	bq_reset_registers(bq);
	bq_measure_input(bq);
}

static void strap_cells(struct bq257x0 *bq, unsigned cells)
{
	bq->cells = cells;
	bq->words[BQ_VOLTAGE] = bq_default_voltage(bq);
	bq->words[BQ_MIN_SYSTEM] = bq->chip->min_system[cells - 1];
}

static void bq_init(struct sim_device *device)
{
	struct bq257x0 *bq = (struct bq257x0 *)device;

	device->bay_count = 1;
	device->smbus.pec = SIM_PEC_IGNORE;
	bq->chip = device->model->data;
	bq->cells = 2;
	bq->charge_sense_mohm = bq->input_sense_mohm = bq->chip->is_25730 ? 5 : 10;
	bq->max_input_ma = 10000;
	bq->manufacturer_id = 0x40;
	bq->device_id = bq->chip->device_id;
	bq->zero_voltage_keeps = bq->chip->is_25730;
	bq->senses_removal = bq->adapter_resets = bq->input_present_in_hiz = true;
	setpoint_judge_init(&bq->judge);
	/* It joins the world as if it had been running for a while. */
	bq->powered = true;
	bq->had_input = bq_has_input(bq);
	power_on(bq);
}

static int order_cells(struct bq257x0 *bq, const struct sim_word *word)
{
	double cells;

	if (sim_parse(bq->device.world, word, SIM_NUMBER, 1, bq->chip->max_cells, &cells) < 0)
		return -EINVAL;
	bq->cells_given = true;
	strap_cells(bq, (unsigned)cells);
	return 0;
}

static int order_sense(struct bq257x0 *bq, const struct sim_word *word)
{
	if (sim_parse(bq->device.world, word, SIM_MILLIOHM, 1, 100, &bq->charge_sense_mohm) < 0)
		return -EINVAL;
	bq->input_sense_mohm = bq->charge_sense_mohm;
	return 0;
}

static int order_register(struct bq257x0 *bq, const struct sim_word *word)
{
	const struct sim_word key = { "a register", word->key, strlen(word->key) };
	struct sim_world *world = bq->device.world;
	enum bq_register name;
	unsigned address;
	unsigned value;

	if (sim_parse_number(world, &key, 0xff, &address) < 0 ||
	    sim_parse_number(world, word, 0xffff, &value) < 0)
		return -EINVAL;
	name = bq_register_at(bq, (uint8_t)address);
	if (name >= BQ_MANUFACTURER_ID)
		return sim_fail(world, "%s is not a word that a %s stores", word->key,
				bq->device.model->name);
	bq->words[name] = (uint16_t)value;
	if (name == BQ_CURRENT)
		bq->fed_at_us = bq_now_us(bq);
	return 0;
}

static int bq_order(struct sim_device *device, const struct sim_word *word)
{
	struct bq257x0 *bq = (struct bq257x0 *)device;

	if (sim_is_key(word, "cells"))
		return order_cells(bq, word);
	if (sim_is_key(word, "sense"))
		return order_sense(bq, word);
	if (word->value && strncmp(word->key, "0x", 2) == 0)
		return order_register(bq, word);
	if (!sim_is_action(word, "reset"))
		return SIM_UNKNOWN_KEY;
	power_on(bq);
	bq->resets++;
	return 0;
}

static bool bq_owns(const struct sim_device *device, uint8_t address)
{
	return address == ((const struct bq257x0 *)device)->chip->address;
}

static void follow_power(struct bq257x0 *bq)
{
	const struct sim_battery *battery = bq_battery(bq);
	bool powered = bq_has_input(bq) || (battery && sim_battery_can_discharge(battery));

	if (powered != bq->powered)
		power_on(bq);
	if (powered && !bq->powered) {
		bq->ready_at_us = bq_now_us(bq) + BOOT_US;
		bq->resets++;
	}
	bq->powered = powered;
}

static void follow_adapter(struct bq257x0 *bq)
{
	bool input = bq_has_input(bq);

	if (input && !bq->had_input) {
		bq->words[BQ_STATUS] &= ~BQ_STATUS_SYSTEM_OVERVOLTAGE;
		bq_measure_input(bq);
	}
	if (!input && bq->had_input) {
		bq->words[BQ_PROCHOT_STATUS] |= BQ_PROCHOT_ADAPTER_REMOVED;
		if (bq->adapter_resets) {
			bq->words[BQ_CURRENT] = 0;
			bq->words[BQ_INPUT_LIMIT] = bq_default_input_limit(bq);
		}
	}
	bq->had_input = input;
}

static void follow_pack(struct bq257x0 *bq)
{
	const struct sim_bay *bay = &bq->device.bays[0];
	const struct sim_battery *battery = bq_battery(bq);

	if (battery && !bq->cells_given && battery->cells != bq->cells &&
	    battery->cells <= bq->chip->max_cells)
		strap_cells(bq, battery->cells);
	if (bq->had_pack && bq->senses_removal && (!battery || bay->insertions != bq->insertions)) {
		bq->words[BQ_CURRENT] = 0;
		bq->words[BQ_OPTION0] &= ~BQ0_LEARN;
		bq->words[BQ_PROCHOT_STATUS] |= BQ_PROCHOT_BATTERY_REMOVED;
	}
	bq->had_pack = battery != NULL;
	bq->insertions = bay->insertions;
}

static uint64_t watchdog_deadline(const struct bq257x0 *bq)
{
	static const unsigned seconds[] = { 0, 5, 88, 175 };
	unsigned setting = (bq->words[BQ_OPTION0] & BQ0_WATCHDOG) >> 13;

	if (setting == 0 || bq->words[BQ_CURRENT] == 0)
		return SIM_NEVER;
	return bq->fed_at_us + seconds[setting] * SIM_SECOND;
}

static void run_timers(struct bq257x0 *bq)
{
	uint64_t now = bq_now_us(bq);

	if (now >= watchdog_deadline(bq)) {
		bq->words[BQ_CURRENT] = 0;
		bq->watchdog_expiries++;
	}
	if (now >= bq->drained_at_us)
		bq->words[BQ_OPTION1] &= ~BQ1_DRAIN;
}

static bool is_off_mains(const struct bq257x0 *bq)
{
	return (bq->words[BQ_OPTION0] & BQ0_LEARN) || (bq->words[BQ_OPTION3] & BQ3_HIZ);
}

static bool is_battery_fet_off(const struct bq257x0 *bq)
{
	unsigned option = bq->words[BQ_OPTION3];

	return ((option & BQ3_HIZ) && (option & BQ3_FET_OFF_IN_HIZ)) ||
	       (bq->chip->is_25730 && (option & BQ3_FET_OFF) && !bq_has_input(bq));
}

static double offered_ma(const struct bq257x0 *bq)
{
	double ma = bq_current_ma(bq);

	if (!is_precharging(bq))
		return ma;
	if (ma == 0 && (bq->words[BQ_OPTION1] & BQ1_AUTO_WAKE) && bq_now_us(bq) < bq->auto_wake_ends_us)
		return bq->chip->auto_wake_ma;
	return bq->cells > 1 && (bq->words[BQ_OPTION0] & BQ0_PRECHARGE) ? fmin(ma, PRECHARGE_MA) : ma;
}

static void update_bay(struct bq257x0 *bq)
{
	struct sim_bay *bay = &bq->device.bays[0];
	bool latched_off = (bq->words[BQ_STATUS] | bq->held_status) & BQ_STATUS_SYSTEM_OVERVOLTAGE;

	bay->passes_mains = bq_has_input(bq) && !is_off_mains(bq) && !latched_off;
	bay->passes_pack = !is_battery_fet_off(bq);
	bay->offer_ma = bay->passes_mains && !(bq->words[BQ_OPTION0] & BQ0_INHIBIT) ? offered_ma(bq) : 0;
	bay->offer_mv = bq->words[BQ_VOLTAGE];
	bay->applies_voltage = bay->offer_ma > 0;
	bay->boosts = true;
	bay->input_limit_ma = bq->words[BQ_OPTION0] & BQ0_INPUT_REGULATION ? bq_input_limit_ma(bq) : 0;
}

static void bq_tick(struct sim_device *device)
{
	struct bq257x0 *bq = (struct bq257x0 *)device;

	bq_run_adc(bq);
	follow_power(bq);
	follow_adapter(bq);
	follow_pack(bq);
	setpoint_judge_follow(&bq->judge, device);
	run_timers(bq);
	update_bay(bq);
}

static uint64_t bq_deadline(const struct sim_device *device)
{
	const struct bq257x0 *bq = (const struct bq257x0 *)device;
	uint64_t now = bq_now_us(bq);
	uint64_t deadline = sim_sooner(now, watchdog_deadline(bq), bq->drained_at_us);

	if (bq->words[BQ_ADC_OPTION] & BQ_ADC_START && !(bq->words[BQ_ADC_OPTION] & BQ_ADC_CONTINUOUS))
		deadline = sim_sooner(now, deadline, bq->converted_at_us);
	return sim_sooner(now, deadline, bq->auto_wake_ends_us);
}

static void bq_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct bq257x0 *bq = (const struct bq257x0 *)device;

	truth->inhibited = bq->words[BQ_OPTION0] & BQ0_INHIBIT;
	truth->input_open = is_off_mains(bq);
	truth->low_power = (bq->words[BQ_OPTION0] & BQ0_LOW_POWER) && !bq_has_input(bq);
	truth->setpoint_ma = (unsigned)lround(bq_current_ma(bq));
	truth->setpoint_mv = bq->words[BQ_VOLTAGE];
	truth->input_limit_ma = (unsigned)lround(bq_input_limit_ma(bq));
	truth->resets = bq->resets;
	truth->watchdog_expiries = bq->watchdog_expiries;
}

/* The faults that also pull it low are not modelled. */
static struct sim_wave show_chrg_ok(const struct sim_device *device, unsigned pin)
{
	return sim_steady(bq_has_input((const struct bq257x0 *)device));
}

static const struct sim_model_pin pins[] = { { "chrg_ok", .show = show_chrg_ok }, { 0 } };

#define BQ257X0_MODEL(chip)                                                                                \
	.name = #chip, .kind = SIM_CHARGER, .size = sizeof(struct bq257x0), .data = &(chip), .keys = keys, \
	.init = bq_init, .order = bq_order, .owns = bq_owns, .tick = bq_tick, .deadline = bq_deadline,     \
	.truth = bq_truth, .pins = pins

const struct sim_model sim_bq25710 = { BQ257X0_MODEL(bq25710), .wire = &sim_smbus_wire,
				       .smbus = &bq25710_bus };

#define BYTE_REGISTERS .wire = &sim_register_wire, .registers = &bq25730_bus

const struct sim_model sim_bq25730 = { BQ257X0_MODEL(bq25730), BYTE_REGISTERS };
const struct sim_model sim_bq25713 = { BQ257X0_MODEL(bq25713), BYTE_REGISTERS };
const struct sim_model sim_bq25713b = { BQ257X0_MODEL(bq25713b), BYTE_REGISTERS };
const struct sim_model sim_bq25703a = { BQ257X0_MODEL(bq25703a), BYTE_REGISTERS };
