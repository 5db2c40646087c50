/* The words of the Smart Battery Data specification 1.1. */
#include "sbs-pack.h"

#include <math.h>

#define NOMINAL_CELL_MV 3600
#define NOT_APPLICABLE 65535
/* Both terminate alarms, initialised and discharging. */
#define STATUS_WITH_PRES_OPEN 0x48c0

static const struct sim_battery *shown_battery(const struct sbs_pack *pack)
{
	return pack->frozen ? &pack->frozen_battery : &pack->device.battery;
}

static double power_of_ten(unsigned exponent)
{
	static const double powers[] = { 1, 10, 100, 1000 };

	return powers[exponent];
}

static uint16_t unsigned_word(double value)
{
	return (uint16_t)lround(sim_clamp(value, 0, 65535));
}

static uint16_t current_word(const struct sbs_pack *pack, double ma)
{
	if (shown_battery(pack)->reverses_current)
		ma = -ma;
	return (uint16_t)lround(sim_clamp(ma / power_of_ten(pack->current_scale), -32768, 32767));
}

/* The mAh in one count of a capacity, which is also the mA in one count of AtRate. VScale has no part in it.
 */
static double mah_per_count(const struct sbs_pack *pack)
{
	double scale = power_of_ten(pack->current_scale);

	if (!pack->in_10mwh)
		return scale;
	return scale * 10000 / (shown_battery(pack)->cells * NOMINAL_CELL_MV);
}

static double at_rate_ma(const struct sbs_pack *pack)
{
	return pack->at_rate * mah_per_count(pack);
}

static double remaining_mah(const struct sim_battery *battery)
{
	return sim_battery_full_mah(battery) * sim_battery_gauge_percent(battery) / 100;
}

static uint16_t minutes(double mah, double ma)
{
	return ma < 0.5 ? NOT_APPLICABLE : unsigned_word(fmin(floor(60 * mah / ma), NOT_APPLICABLE - 1));
}

static uint16_t minutes_to_full(const struct sim_battery *battery, double ma)
{
	return minutes(sim_battery_full_mah(battery) - remaining_mah(battery), ma);
}

static uint16_t battery_mode(const struct sbs_pack *pack)
{
	bool alarms_off = sim_now_us(pack->device.world) < pack->alarms_off_until_us;

	return pack->in_10mwh << 15 | !pack->device.battery.broadcasts << 14 | alarms_off << 13;
}

static uint16_t battery_status(const struct sbs_pack *pack)
{
	const struct sim_battery *battery = shown_battery(pack);
	bool charging = battery->current_ma > 0;
	bool stop_charge =
		sim_battery_says_stop_charge(battery) || (battery->timed_out && pack->timeout_alarm);
	bool low_capacity = sbs_word(pack, SBS_REMAINING_CAPACITY) < sbs_word(pack, SBS_CAPACITY_ALARM);
	bool low_time = sbs_word(pack, SBS_AVERAGE_TIME_TO_EMPTY) < pack->time_alarm;
	const unsigned initialised = 0x0080;

	if (battery->pres_open)
		return STATUS_WITH_PRES_OPEN;
	return stop_charge << 14 | (battery->temperature_c > 60) << 12 |
	       sim_battery_says_stop_discharge(battery) << 11 | (low_capacity && !charging) << 9 |
	       low_time << 8 | initialised | !charging << 6 | battery->full << 5 |
	       sim_battery_says_empty(battery) << 4;
}

/* The words that describe the pack or hold its settings. */
static uint16_t stored_word(const struct sbs_pack *pack, uint8_t command)
{
	const struct sim_battery *battery = shown_battery(pack);

	switch (command) {
	case SBS_CAPACITY_ALARM:
		return pack->capacity_alarm >= 0 ? pack->capacity_alarm
						 : stored_word(pack, SBS_DESIGN_CAPACITY) / 10;
	case SBS_TIME_ALARM:
		return pack->time_alarm;
	case SBS_MODE:
		return battery_mode(pack);
	case SBS_AT_RATE:
		return (uint16_t)pack->at_rate;
	case SBS_MAX_ERROR:
		return pack->max_error;
	case SBS_CYCLE_COUNT:
		return pack->cycles;
	case SBS_DESIGN_CAPACITY:
		return unsigned_word(battery->design_mah / mah_per_count(pack));
	case SBS_DESIGN_VOLTAGE:
		return unsigned_word(battery->cells * NOMINAL_CELL_MV / power_of_ten(pack->voltage_scale));
	case SBS_SPECIFICATION:
		return pack->current_scale << 12 | pack->voltage_scale << 8 |
		       (pack->device.smbus.pec == SIM_PEC_YES ? 0x31 : 0x21);
	case SBS_DATE:
		return pack->date;
	case SBS_SERIAL:
		return pack->serial;
	default:
		return 0;
	}
}

uint16_t sbs_word(const struct sbs_pack *pack, uint8_t command)
{
	const struct sim_battery *battery = shown_battery(pack);

	switch (command) {
	case SBS_AT_RATE_TIME_TO_FULL:
		return minutes_to_full(battery, at_rate_ma(pack));
	case SBS_AT_RATE_TIME_TO_EMPTY:
		return minutes(remaining_mah(battery), -at_rate_ma(pack));
	case SBS_AT_RATE_OK:
		return pack->at_rate >= 0 ||
		       remaining_mah(battery) * 360 >= -at_rate_ma(pack) - battery->current_ma;
	case SBS_TEMPERATURE:
		return unsigned_word(battery->temperature_c * 10 + 2731);
	case SBS_VOLTAGE:
		return unsigned_word(sim_battery_voltage_mv(battery) / power_of_ten(pack->voltage_scale));
	case SBS_CURRENT:
		return current_word(pack, battery->current_ma);
	case SBS_AVERAGE_CURRENT:
		return current_word(pack, battery->average_ma);
	case SBS_RELATIVE_CHARGE:
		return sim_battery_relative_charge(battery);
	case SBS_ABSOLUTE_CHARGE:
		return unsigned_word(100 * remaining_mah(battery) / battery->design_mah);
	case SBS_REMAINING_CAPACITY:
		return unsigned_word(remaining_mah(battery) / mah_per_count(pack));
	case SBS_FULL_CAPACITY:
		return unsigned_word(sim_battery_full_mah(battery) / mah_per_count(pack));
	case SBS_RUN_TIME_TO_EMPTY:
		return minutes(remaining_mah(battery), -battery->current_ma);
	case SBS_AVERAGE_TIME_TO_EMPTY:
		return minutes(remaining_mah(battery), -battery->average_ma);
	case SBS_AVERAGE_TIME_TO_FULL:
		return minutes_to_full(battery, battery->average_ma);
	case SBS_CHARGING_CURRENT:
		return sim_battery_requested_ma(battery);
	case SBS_CHARGING_VOLTAGE:
		return sim_battery_requested_mv(battery);
	case SBS_STATUS:
		return battery_status(pack);
	default:
		return stored_word(pack, command);
	}
}
