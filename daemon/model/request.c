#include "model/request.h"

/* The standard has a charger stop on any of these four, one of which is reserved. */
#define CHARGE_ALARMS 0xf000

#define MAX_C_RATE 5
#define MAX_PERCENT_OF_DESIGN 160  /* nickel cells: 1.9 V for 1.2 V */
#define MAX_PERCENT_OF_PRESENT 170 /* empty lithium cells: 4.2 V for 2.5 V */
#define MIN_PERCENT 50

static bool is_plausible_voltage(const struct smbc_sample *battery, int64_t requested_mv)
{
	int64_t cells = reading(battery, SMBC_READING_CELL_COUNT);
	int64_t design_mv = reading(battery, SMBC_READING_DESIGN_VOLTAGE_MV);
	int64_t present_mv = reading(battery, SMBC_READING_VOLTAGE_MV);

	if (cells > 0 && requested_mv > cells * MAX_CELL_MV)
		return false;
	if (design_mv > 0)
		return requested_mv * 100 <= design_mv * MAX_PERCENT_OF_DESIGN &&
		       requested_mv * 100 >= design_mv * MIN_PERCENT;
	if (present_mv > 0 && requested_mv * 100 < present_mv * MIN_PERCENT)
		return false;
	return cells > 0 || (present_mv > 0 && requested_mv * 100 <= present_mv * MAX_PERCENT_OF_PRESENT);
}

static bool is_plausible_current(const struct smbc_sample *battery, int64_t requested_ma)
{
	int64_t design_mah = reading(battery, SMBC_READING_DESIGN_MAH);

	return design_mah <= 0 || requested_ma <= design_mah * MAX_C_RATE;
}

static bool is_fresh(const struct smbc_sample *battery, enum smbc_reading which, int64_t since_us)
{
	return known(reading(battery, which)) && smbc_sample_time_us(battery, which) >= since_us;
}

enum relay_block request_judge(const struct smbc_sample *battery, int64_t since_us)
{
	int64_t requested_mv = reading(battery, SMBC_READING_REQUESTED_VOLTAGE_MV);
	int64_t requested_ma = reading(battery, SMBC_READING_REQUESTED_CURRENT_MA);

	if (reading(battery, SMBC_READING_ANSWERING) != 1)
		return BLOCK_SILENT;
	if (!is_fresh(battery, SMBC_READING_BATTERY_STATUS, since_us))
		return BLOCK_STALE;
	if (has_status(battery, CHARGE_ALARMS) || reading(battery, SMBC_READING_FAILED) == 1 ||
	    reading(battery, SMBC_READING_CHARGE_TIMED_OUT) == 1)
		return BLOCK_ALARM;
	if (requested_mv == 0 || requested_ma == 0)
		return BLOCK_NO_REQUEST;
	/* The library gives 65535, the standard's "no limit", as unknown. */
	if (!known(requested_mv) || !known(requested_ma) || !has_status(battery, SMBC_BATTERY_INITIALIZED) ||
	    !is_plausible_voltage(battery, requested_mv) || !is_plausible_current(battery, requested_ma))
		return BLOCK_IMPLAUSIBLE;
	if (!is_fresh(battery, SMBC_READING_REQUESTED_VOLTAGE_MV, since_us) ||
	    !is_fresh(battery, SMBC_READING_REQUESTED_CURRENT_MA, since_us))
		return BLOCK_STALE;
	return BLOCK_NONE;
}

bool request_is_end_of_charge(const struct smbc_sample *battery)
{
	return has_status(battery, SMBC_BATTERY_TERMINATE_CHARGE) &&
	       has_status(battery, SMBC_BATTERY_FULLY_CHARGED) &&
	       !has_status(battery, SMBC_BATTERY_OVER_CHARGED | SMBC_BATTERY_OVER_TEMPERATURE);
}

bool request_is_alarm(const struct smbc_sample *battery)
{
	return has_status(battery, SMBC_BATTERY_OVER_CHARGED | SMBC_BATTERY_TERMINATE_CHARGE |
					   SMBC_BATTERY_OVER_TEMPERATURE) &&
	       !request_is_end_of_charge(battery);
}

bool request_has_other_carrier(const struct smbc_sample *charger, const struct smbc_sample *battery)
{
	return reading(charger, SMBC_READING_POLLING) == 1 ||
	       reading(battery, SMBC_READING_BROADCASTING) == 1;
}

bool request_comes_from(const struct smbc_sample *battery, int64_t serial)
{
	int64_t told = reading(battery, SMBC_READING_SERIAL);

	return !known(told) || !known(serial) || told == serial;
}
