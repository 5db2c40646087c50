/* What reading and writing the registers of a BQ25710 or BQ25730 does, and which writes are breaches. */
#include "bq257x0.h"

#include <math.h>

#define DRAIN_US (140 * SIM_MS)
#define AUTO_WAKE_US (30 * SIM_MINUTE)
#define FULL_CELL_MV 4200
#define ABSENT (-1)

/* The addresses are for words and for byte registers. The second reset value is the BQ25730's alone. */
static const struct {
	const char *title;
	int address[2];
	uint16_t reset[2];
} map[BQ_REGISTERS] = {
	[BQ_OPTION0] = { "ChargeOption0", { 0x12, 0x00 }, { 0 } },
	[BQ_CURRENT] = { "ChargeCurrent", { 0x14, 0x02 }, { 0 } },
	[BQ_VOLTAGE] = { "ChargeVoltage", { 0x15, 0x04 }, { 0 } },
	[BQ_STATUS] = { "ChargerStatus", { 0x20, 0x20 }, { 0 } },
	[BQ_PROCHOT_STATUS] = { "ProchotStatus", { 0x21, 0x22 }, { 0xa800, 0xb800 } },
	[BQ_INPUT_LIMIT_IN_USE] = { "IIN_DPM", { 0x22, 0x24 }, { 0 } },
	[BQ_ADC_VBUS] = { "ADCVBUS", { 0x23, 0x26 }, { 0 } },
	[BQ_ADC_BATTERY_CURRENT] = { "ADCIBAT", { 0x24, 0x28 }, { 0 } },
	[BQ_ADC_INPUT_CURRENT] = { "ADCIIN", { 0x25, 0x2a }, { 0 } },
	[BQ_ADC_VSYS_VBAT] = { "ADCVSYSVBAT", { 0x26, 0x2c }, { 0 } },
	[BQ_OPTION1] = { "ChargeOption1", { 0x30, 0x30 }, { 0x0211, 0x3f00 } },
	[BQ_OPTION2] = { "ChargeOption2", { 0x31, 0x32 }, { 0x02b7, 0x00b7 } },
	[BQ_OPTION3] = { "ChargeOption3", { 0x32, 0x34 }, { 0x0030, 0x0434 } },
	[BQ_PROCHOT_OPTION0] = { "ProchotOption0", { 0x33, 0x36 }, { 0x4a65, 0x4a81 } },
	[BQ_PROCHOT_OPTION1] = { "ProchotOption1", { 0x34, 0x38 }, { 0x81a0, 0 } },
	[BQ_ADC_OPTION] = { "ADCOption", { 0x35, 0x3a }, { 0x2000, 0x2000 } },
	[BQ_OTG_VOLTAGE] = { "OTGVoltage", { 0x3b, 0x06 }, { 0 } },
	[BQ_OTG_CURRENT] = { "OTGCurrent", { 0x3c, 0x08 }, { 0 } },
	[BQ_INPUT_VOLTAGE] = { "InputVoltage", { 0x3d, 0x0a }, { 0 } },
	[BQ_MIN_SYSTEM] = { "MinSystemVoltage", { 0x3e, 0x0c }, { 0 } },
	[BQ_INPUT_LIMIT] = { "IIN_HOST", { 0x3f, 0x0e }, { 0 } },
	[BQ_MANUFACTURER_ID] = { "ManufacturerID", { 0xfe, 0x2e }, { 0 } },
	[BQ_DEVICE_ID] = { "DeviceID", { 0xff, ABSENT }, { 0 } },
};

enum bq_register bq_register_at(const struct bq257x0 *bq, uint8_t address)
{
	enum bq_register name = BQ_OPTION0;

	while (name < BQ_REGISTERS && map[name].address[bq->chip->has_byte_registers] != address)
		name++;
	return name;
}

uint16_t bq_default_voltage(const struct bq257x0 *bq)
{
	return (bq->cells * FULL_CELL_MV) & bq->chip->default_voltage_bits;
}

uint16_t bq_default_input_limit(const struct bq257x0 *bq)
{
	return bq_declared_mohm(bq, BQ1_INPUT_SENSE) < 10 && !bq->resets_as_captions ? 0x2000 : 0x4100;
}

void bq_measure_input(struct bq257x0 *bq)
{
	double code = floor((sim_supply_mv(bq->device.world) - 1280 - 3200) / 64);

	bq->words[BQ_INPUT_VOLTAGE] = (uint16_t)((unsigned)fmax(0, fmin(code, 0xff)) << 6);
}

void bq_reset_registers(struct bq257x0 *bq)
{
	for (enum bq_register name = BQ_OPTION0; name < BQ_REGISTERS; name++)
		if (name != BQ_INPUT_VOLTAGE)
			bq->words[name] = map[name].reset[bq->chip->is_25730];
	if (bq->chip->is_25730 && bq->resets_as_captions)
		bq->words[BQ_OPTION1] = 0x3300;
	bq->words[BQ_OPTION0] = bq->chip->option0;
	bq->words[BQ_VOLTAGE] = bq_default_voltage(bq);
	bq->words[BQ_MIN_SYSTEM] = bq->chip->min_system[bq->cells - 1];
	bq->words[BQ_INPUT_LIMIT] = bq_default_input_limit(bq);
	bq->auto_wake_ends_us = 0;
	bq->has_low_byte = false;
}

uint16_t sim_bq_read(struct bq257x0 *bq, enum bq_register name, uint16_t mask)
{
	uint16_t word;

	bq_run_adc(bq);
	word = bq->words[name];
	switch (name) {
	case BQ_STATUS:
		bq->words[name] &= ~(BQ_STATUS_CLEARED_BY_READ & mask);
		return word | bq_live_status(bq);
	case BQ_PROCHOT_STATUS:
		bq->words[name] &= ~(BQ_PROCHOT_CLEARED_BY_READ & mask);
		return word;
	case BQ_INPUT_LIMIT_IN_USE:
		return bq->words[BQ_INPUT_LIMIT];
	case BQ_MANUFACTURER_ID:
		return bq->chip->has_byte_registers ? bq->device_id << 8 | (bq->manufacturer_id & 0xff)
						    : bq->manufacturer_id;
	case BQ_DEVICE_ID:
		return bq->device_id;
	default:
		return word;
	}
}

/* Bits below the field are dropped. A bit above it, or a value out of range, voids the write. */
static bool store(struct bq257x0 *bq, enum bq_register name, uint16_t value, uint16_t field, unsigned min,
		  unsigned max)
{
	unsigned kept = value & field;

	if (value > (field | (field - 1)) || kept < min || kept > max) {
		/* A gauge may well broadcast 65535. */
		if (sim_from_host(bq->device.world))
			sim_breach(&bq->device, "0x%04x is an invalid write to %s", value, map[name].title);
		return false;
	}
	bq->words[name] = (uint16_t)kept;
	return true;
}

static void write_current(struct bq257x0 *bq, uint16_t value)
{
	if (!store(bq, BQ_CURRENT, value, 0x1fc0, 0, 0x1fc0))
		return;
	bq->fed_at_us = bq_now_us(bq);
	if (sim_from_host(bq->device.world))
		setpoint_judge_current(&bq->judge, &bq->device, bq_current_ma(bq), bq->words[BQ_VOLTAGE],
				       bq->cells * FULL_CELL_MV);
}

static void write_voltage(struct bq257x0 *bq, uint16_t value)
{
	bool from_host = sim_from_host(bq->device.world);

	if (value == 0) {
		if (from_host)
			sim_breach(&bq->device, "ChargeVoltage 0 is not a safe way to stop");
		bq->words[BQ_CURRENT] = 0;
		if (!bq->zero_voltage_keeps)
			bq->words[BQ_VOLTAGE] = bq_default_voltage(bq);
	} else if (store(bq, BQ_VOLTAGE, value, bq->chip->voltage_bits, 1024, bq->chip->max_voltage_mv)) {
		bq->fed_at_us = bq_now_us(bq);
		if (from_host)
			setpoint_judge_voltage(&bq->judge, &bq->device, bq->words[BQ_VOLTAGE],
					       bq->cells * FULL_CELL_MV);
	}
}

/* Every bit but those in free belongs to the board's designer. Returns the bits that went to 1. */
static unsigned write_option(struct bq257x0 *bq, enum bq_register name, uint16_t value, unsigned free)
{
	unsigned changed = bq->words[name] ^ value;

	if (changed & ~free)
		sim_breach(&bq->device, "bits 0x%04x of %s belong to the board, but were changed",
			   changed & ~free, map[name].title);
	bq->words[name] = value;
	return changed & value;
}

static void write_option0(struct bq257x0 *bq, uint16_t value, uint16_t mask)
{
	if ((bq->words[BQ_OPTION0] & BQ0_WATCHDOG) && !(value & BQ0_WATCHDOG))
		sim_breach(&bq->device, "the watchdog was switched off");
	if (mask & BQ0_WATCHDOG)
		bq->fed_at_us = bq_now_us(bq);
	write_option(bq, BQ_OPTION0, value, BQ0_LOW_POWER | BQ0_WATCHDOG | BQ0_LEARN | BQ0_INHIBIT);
}

static void check_declaration(struct bq257x0 *bq, uint16_t sense_bit, double declared_before,
			      double real_mohm)
{
	double declared = bq_declared_mohm(bq, sense_bit);

	if (declared != declared_before && declared != real_mohm)
		sim_breach(&bq->device, "a sense resistor of %g mOhm was declared as %g mOhm", real_mohm,
			   declared);
}

static void write_option1(struct bq257x0 *bq, uint16_t value)
{
	double charge_mohm = bq_declared_mohm(bq, BQ1_CHARGE_SENSE);
	double input_mohm = bq_declared_mohm(bq, BQ1_INPUT_SENSE);
	unsigned raised = write_option(bq, BQ_OPTION1, value,
				       BQ1_CURRENT_BUFFER | BQ1_PSYS | BQ1_INPUT_SENSE | BQ1_CHARGE_SENSE |
					       BQ1_DRAIN | BQ1_AUTO_WAKE);

	check_declaration(bq, BQ1_CHARGE_SENSE, charge_mohm, bq->charge_sense_mohm);
	check_declaration(bq, BQ1_INPUT_SENSE, input_mohm, bq->input_sense_mohm);
	if (raised & BQ1_DRAIN)
		bq->drained_at_us = bq_now_us(bq) + DRAIN_US;
	if (raised & BQ1_AUTO_WAKE)
		bq->auto_wake_ends_us = bq_now_us(bq) + AUTO_WAKE_US;
}

static void write_option3(struct bq257x0 *bq, uint16_t value)
{
	unsigned fet_off = BQ3_FET_OFF_IN_HIZ | (bq->chip->is_25730 ? BQ3_FET_OFF : 0);
	unsigned raised = write_option(bq, BQ_OPTION3, value & ~BQ3_MEASURE_INPUT,
				       BQ3_HIZ | BQ3_RESET | BQ3_OTG | BQ3_OPTIMISER | fet_off);

	if (raised & BQ3_OTG)
		sim_breach(&bq->device, "OTG was switched on, which drives power out of the input");
	if (raised & fet_off)
		sim_breach(&bq->device, "a battery-FET-off bit was set, which can cut the host's power");
	if (value & BQ3_MEASURE_INPUT)
		bq_measure_input(bq);
	if (value & BQ3_RESET) {
		bq_reset_registers(bq);
		bq->resets++;
	}
}

static void write_limit(struct bq257x0 *bq, enum bq_register name, uint16_t value)
{
	if (name == BQ_INPUT_VOLTAGE)
		store(bq, name, value, 0x3fc0, 0, 0x3fc0);
	else if (name == BQ_INPUT_LIMIT)
		store(bq, name, value, 0x7f00, 0, 0x7f00);
	else if (bq->chip->is_25730)
		store(bq, name, value, 0xff00, 10 << 8, 230 << 8);
	else
		store(bq, name, value, 0x3f00, 1024, 16128);
}

void sim_bq_write(struct bq257x0 *bq, enum bq_register name, uint16_t value, uint16_t mask)
{
	uint16_t *word = &bq->words[name];

	value = (value & mask) | (*word & ~mask);
	setpoint_judge_follow(&bq->judge, &bq->device);
	if (!sim_from_host(bq->device.world) && name != BQ_CURRENT && name != BQ_VOLTAGE)
		sim_breach(&bq->device, "a gauge broadcasts into %s", map[name].title);
	switch (name) {
	case BQ_CURRENT:
		write_current(bq, value);
		break;
	case BQ_VOLTAGE:
		write_voltage(bq, value);
		break;
	case BQ_INPUT_VOLTAGE:
	case BQ_MIN_SYSTEM:
	case BQ_INPUT_LIMIT:
		write_limit(bq, name, value);
		break;
	case BQ_OPTION0:
		write_option0(bq, value, mask);
		break;
	case BQ_OPTION1:
		write_option1(bq, value);
		break;
	case BQ_OPTION2:
		write_option(bq, name, value, BQ2_LIMIT_PIN);
		break;
	case BQ_OPTION3:
		write_option3(bq, value);
		break;
	case BQ_PROCHOT_OPTION0:
	case BQ_PROCHOT_OPTION1:
		write_option(bq, name, value, 0);
		break;
	case BQ_STATUS:
		*word &= value | ~BQ_STATUS_STICKY;
		break;
	case BQ_PROCHOT_STATUS:
		*word &= value | ~BQ_PROCHOT_STICKY;
		write_option(bq, name, (*word & ~BQ_PROCHOT_SETTINGS) | (value & BQ_PROCHOT_SETTINGS), 0);
		break;
	case BQ_ADC_OPTION:
		*word = value;
		bq_start_adc(bq);
		break;
	default:
		sim_breach(&bq->device, "%s must not be written", map[name].title);
	}
}
