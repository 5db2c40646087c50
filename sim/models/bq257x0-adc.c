/* The ADC of a BQ25710 or BQ25730. PSYS and CMPIN are pins that this board leaves at 0 V. */
#include "bq257x0.h"

#include <math.h>

enum {
	CHANNEL_VBAT = 0x01,
	CHANNEL_VSYS = 0x02,
	CHANNEL_CHARGE = 0x04,
	CHANNEL_DISCHARGE = 0x08,
	CHANNEL_INPUT = 0x10,
	CHANNEL_VBUS = 0x40,
	ALL_CHANNELS = 0xff,
};

enum half {
	LOW = 0,
	HIGH = 8,
};

static bool is_off(const struct bq257x0 *bq)
{
	if (bq->chip->is_25730 && (bq->words[BQ_OPTION3] & BQ3_HIZ))
		return true;
	return (bq->words[BQ_OPTION0] & BQ0_LOW_POWER) && !bq_has_input(bq) && !bq->adc_in_low_power;
}

void bq_start_adc(struct bq257x0 *bq)
{
	unsigned ms = bq->words[BQ_OPTION0] & BQ0_LOW_POWER ? 60 : 10;

	if (bq->chip->is_25730)
		ms = 25 * (unsigned)__builtin_popcount(bq->words[BQ_ADC_OPTION] & ALL_CHANNELS);
	bq->converted_at_us = bq_now_us(bq) + ms * SIM_MS;
}

static void put(struct bq257x0 *bq, unsigned channel, enum bq_register name, enum half half, double steps,
		unsigned top)
{
	unsigned code = (unsigned)fmax(0, fmin(floor(steps), top));

	if (bq->words[BQ_ADC_OPTION] & channel)
		bq->words[name] = (uint16_t)((bq->words[name] & ~(0xffU << half)) | code << half);
}

static void convert_voltages(struct bq257x0 *bq)
{
	const struct sim_battery *battery = bq_battery(bq);
	const struct sim_bay *bay = &bq->device.bays[0];
	double vbus = sim_supply_mv(bq->device.world);
	double vbat = battery && sim_battery_awake(battery) ? sim_battery_voltage_mv(battery) : 0;
	double vsys = bay->passes_mains ? fmax(vbat, bq_min_system_mv(bq)) : vbat;
	double offset = bq->cells == 5 ? 8160 : 2880;

	put(bq, CHANNEL_VBUS, BQ_ADC_VBUS, HIGH, bq->chip->is_25730 ? vbus / 96 : (vbus - 3200) / 64, 0xff);
	put(bq, CHANNEL_VSYS, BQ_ADC_VSYS_VBAT, HIGH, (vsys - offset) / 64, 0xff);
	put(bq, CHANNEL_VBAT, BQ_ADC_VSYS_VBAT, LOW, (vbat - offset) / 64, 0xff);
}

static void convert_currents(struct bq257x0 *bq)
{
	const struct sim_battery *battery = bq_battery(bq);
	bool buffered = !bq->adc_needs_buffer || (bq->words[BQ_OPTION1] & BQ1_CURRENT_BUFFER);
	/* As they would be through 10 mOhm. */
	double battery_ma = battery && buffered ? battery->current_ma * bq->charge_sense_mohm / 10 : 0;
	double input_ma = buffered ? bq->device.bays[0].input_ma * bq->input_sense_mohm / 10 : 0;

	put(bq, CHANNEL_CHARGE, BQ_ADC_BATTERY_CURRENT, HIGH, battery_ma / 64, 0x7f);
	put(bq, CHANNEL_DISCHARGE, BQ_ADC_BATTERY_CURRENT, LOW, -battery_ma / 256, 0x7f);
	put(bq, CHANNEL_INPUT, BQ_ADC_INPUT_CURRENT, HIGH, input_ma / 50, 0xff);
}

/* Continuous conversions are made up for when someone looks, so that idle years cost no events. */
void bq_run_adc(struct bq257x0 *bq)
{
	uint16_t *option = &bq->words[BQ_ADC_OPTION];

	if (!(*option & BQ_ADC_START) || is_off(bq) || bq_now_us(bq) < bq->converted_at_us)
		return;
	convert_voltages(bq);
	convert_currents(bq);
	if (*option & BQ_ADC_CONTINUOUS)
		bq->converted_at_us += ((bq_now_us(bq) - bq->converted_at_us) / SIM_SECOND + 1) * SIM_SECOND;
	else
		*option &= ~BQ_ADC_START;
}
