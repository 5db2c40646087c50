/* How a TI gauge learns: section 6.4.2 of the BQ40Z50-R2's manual, and TI's 90 % for the first update. */
#include "ti-gauge.h"

#include <math.h>

#define QUIT_MA 10
#define CHARGED_REST_US (2 * SIM_HOUR)
#define DISCHARGED_REST_US (5 * SIM_HOUR)
#define FIRST_SPAN_PERCENT 90
#define LATER_SPAN_PERCENT 37
#define COLDEST_C 10
#define HOTTEST_C 40
#define SLOWEST_RATE 10 /* no resistance is measured below C/10 */

#define PROGRESS_BITS 0x03
#define CAPACITY_LEARNED 1
#define RESISTANCE_LEARNED 2
#define UPDATED_IN_THE_FIELD 0x08

static void update_capacity(struct ti_learning *learning)
{
	unsigned progress = learning->status & PROGRESS_BITS;

	learning->capacity_toggle = !learning->capacity_toggle;
	if (progress == 0)
		learning->status |= CAPACITY_LEARNED;
	else if (progress == RESISTANCE_LEARNED)
		learning->status |= UPDATED_IN_THE_FIELD;
}

static void take_rest_voltage(struct ti_learning *learning, const struct sim_battery *battery)
{
	double span = learning->status & PROGRESS_BITS ? LATER_SPAN_PERCENT : FIRST_SPAN_PERCENT;

	learning->rested = true;
	if (!(learning->status & TI_GAUGING_ENABLED) || battery->temperature_c < COLDEST_C ||
	    battery->temperature_c > HOTTEST_C)
		return;
	if (learning->has_rest_point && fabs(battery->charge_percent - learning->rest_percent) >= span)
		update_capacity(learning);
	if (learning->measured_resistance && (learning->status & PROGRESS_BITS) == CAPACITY_LEARNED)
		learning->status ^= CAPACITY_LEARNED | RESISTANCE_LEARNED;
	learning->has_rest_point = true;
	learning->rest_percent = battery->charge_percent;
}

void ti_learn(struct ti_gauge *gauge)
{
	struct ti_learning *learning = &gauge->learning;
	const struct sim_battery *battery = &gauge->pack.device.battery;
	uint64_t rest_us = learning->was_discharging ? DISCHARGED_REST_US : CHARGED_REST_US;

	if (fabs(battery->current_ma) < QUIT_MA) {
		if (!learning->rested && ti_now_us(gauge) - learning->flowed_us >=
						 (learning->rest_us ? learning->rest_us : rest_us))
			take_rest_voltage(learning, battery);
		return;
	}
	learning->flowed_us = ti_now_us(gauge);
	learning->rested = false;
	learning->was_discharging = battery->current_ma < 0;
	if (-battery->current_ma >= battery->design_mah / SLOWEST_RATE)
		learning->measured_resistance |= (learning->status & PROGRESS_BITS) == CAPACITY_LEARNED;
}
