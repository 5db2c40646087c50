#include "cells.h"
#include "model.h"

#include <math.h>
#include <string.h>

/* The default pack. Other sizes are scaled from it. */
#define DEFAULT_CELLS 7
#define DEFAULT_MAH 4000.0
#define DEFAULT_MOHM 100.0
/* Includes the PMM35's standby current of up to 1 mA. It sets when the charge timer strikes. */
#define DEFAULT_DRAIN_MA 0.95
#define SHIPPED_DRAIN_SHARE 0.05

#define HOTTEST_DISCHARGE_C 60
#define RECHARGE_BELOW_FULL_PERCENT 5.5
#define WAKE_DELAY_US SIM_SECOND
#define AVERAGING_US (15 * SIM_SECOND)
#define RESET_MA 100
#define RESET_US SIM_SECOND
#define RESET_MAH 2
/* Currents are worked out again after this much change of charge. */
#define STEP_PERCENT 0.1

void sim_battery_resize(struct sim_battery *battery, unsigned cells, double design_mah)
{
	battery->cells = cells;
	battery->design_mah = design_mah;
	battery->resistance_mohm = DEFAULT_MOHM * cells / DEFAULT_CELLS * DEFAULT_MAH / design_mah;
	battery->request_ma = fmin(design_mah / 2, 65534);
	battery->request_mv = cells * SIM_FULL_CELL_MV;
	battery->self_discharge_ma = DEFAULT_DRAIN_MA * design_mah / DEFAULT_MAH;
}

static void set_ship_delays(struct sim_battery *battery, bool like_ti)
{
	battery->fet_delay_us = (like_ti ? 10 : 1) * SIM_SECOND;
	battery->stop_delay_us = (like_ti ? 20 : 2) * SIM_SECOND;
}

void sim_battery_init(struct sim_battery *battery)
{
	*battery = (struct sim_battery){
		.health_percent = 100,
		.temperature_c = 25,
		.max_discharge_ma = 20000,
		.timer_limit_us = 18 * SIM_HOUR,
		.charge_percent = 80,
		.gauge_percent = -1,
	};
	sim_battery_resize(battery, DEFAULT_CELLS, DEFAULT_MAH);
	set_ship_delays(battery, false);
}

static const struct sim_key keys[] = {
	SIM_KEY("cells", SIM_NUMBER, struct sim_battery, cells, 1, 15),
	SIM_KEY("capacity", SIM_MAH, struct sim_battery, design_mah, 10, 1e6),
	SIM_KEY("resistance", SIM_MILLIOHM, struct sim_battery, resistance_mohm, 1, 1e5),
	SIM_KEY("charge", SIM_PERCENT, struct sim_battery, charge_percent, 0, 100),
	SIM_KEY("gauge_charge", SIM_PERCENT, struct sim_battery, gauge_percent, 0, 255),
	SIM_KEY("gauge_offset", SIM_PERCENT, struct sim_battery, gauge_offset_percent, -100, 100),
	SIM_CHOICE_KEY("current_sign", struct sim_battery, reverses_current, "right|reversed"),
	SIM_KEY("weak_cell", SIM_PERCENT, struct sim_battery, weak_percent, 0, 100),
	SIM_SWITCH_KEY("runs_flat", struct sim_battery, runs_flat),
	SIM_KEY("falls_at", SIM_PERCENT, struct sim_battery, falls_at_percent, 0, 94),
	SIM_CHOICE_KEY("switch", struct sim_battery, discharge_switch, "on|off|silent"),
	SIM_SWITCH_KEY("alarms", struct sim_battery, alarms),
	SIM_KEY("health", SIM_PERCENT, struct sim_battery, health_percent, 1, 150),
	SIM_KEY("temperature", SIM_CELSIUS, struct sim_battery, temperature_c, -273, 200),
	SIM_KEY("request_current", SIM_MA, struct sim_battery, request_ma, 0, 65535),
	SIM_KEY("request_voltage", SIM_MV, struct sim_battery, request_mv, 0, 65535),
	SIM_KEY("max_discharge", SIM_MA, struct sim_battery, max_discharge_ma, 0, 1e6),
	SIM_KEY("self_discharge", SIM_MA, struct sim_battery, self_discharge_ma, 0, 1e4),
	SIM_TIME_KEY("timer", struct sim_battery, timer_us),
	SIM_TIME_KEY("timer_limit", struct sim_battery, timer_limit_us),
	SIM_CHOICE_KEY("timer_reset", struct sim_battery, timer_reset, "current|charge"),
	SIM_TIME_KEY("fet_delay", struct sim_battery, fet_delay_us),
	SIM_TIME_KEY("stop_delay", struct sim_battery, stop_delay_us),
	SIM_SWITCH_KEY("shipped", struct sim_battery, shipped),
	SIM_SWITCH_KEY("ignores_shipping", struct sim_battery, ignores_shipping),
	SIM_SWITCH_KEY("failed", struct sim_battery, failed),
	SIM_SWITCH_KEY("dead", struct sim_battery, dead),
	{ 0 },
};

int sim_battery_order(struct sim_world *world, struct sim_battery *battery, const struct sim_word *word)
{
	unsigned choice;
	int result;

	if (sim_is_key(word, "gauge_charge") && strcmp(word->value, "true") == 0) {
		battery->gauge_percent = -1;
		return 0;
	}
	if (sim_is_key(word, "ship_delays")) {
		result = sim_parse_choice(world, word, "short|ti", &choice);
		if (result == 0)
			set_ship_delays(battery, choice == 1);
		return result;
	}
	result = sim_set_key(world, keys, battery, word);
	if (result != 0)
		return result;
	if (sim_is_key(word, "cells") || sim_is_key(word, "capacity"))
		sim_battery_resize(battery, battery->cells, battery->design_mah);
	if (sim_is_key(word, "charge") || sim_is_key(word, "request_voltage"))
		battery->full = false;
	if (sim_is_key(word, "shipped")) {
		battery->shipping_pending = false;
		battery->sees_voltage = false;
	}
	return 0;
}

static double net_ma(const struct sim_battery *battery)
{
	return battery->current_ma -
	       battery->self_discharge_ma * (battery->shipped ? SHIPPED_DRAIN_SHARE : 1);
}

static void run_charge_timer(struct sim_battery *battery, uint64_t us, double hours)
{
	if (battery->current_ma > 0) {
		battery->timer_us += us;
		battery->discharged_mah = 0;
	} else {
		battery->discharged_mah -= battery->current_ma * hours;
	}
	battery->discharging_us = battery->current_ma <= -RESET_MA ? battery->discharging_us + us : 0;
	if (battery->current_ma >= 0)
		return;
	if (battery->timer_reset == SIM_RESET_BY_CURRENT ? battery->discharging_us >= RESET_US
							 : battery->discharged_mah >= RESET_MAH) {
		battery->timer_us = 0;
		battery->discharged_mah = 0;
	}
}

void sim_battery_flow(struct sim_battery *battery, uint64_t us, double speed)
{
	double hours = (double)us * speed / SIM_HOUR;
	double percent =
		battery->charge_percent + 100 * net_ma(battery) * hours / sim_battery_full_mah(battery);

	battery->charge_percent = sim_clamp(percent, 0, 100);
	battery->average_ma +=
		(battery->current_ma - battery->average_ma) * -expm1(-(double)us / AVERAGING_US);
	run_charge_timer(battery, us, hours);
}

void sim_battery_request_shipping(struct sim_battery *battery, uint64_t now_us)
{
	if (battery->ignores_shipping || battery->shipping_pending)
		return;
	battery->shipping_pending = true;
	battery->shipping_since_us = now_us;
}

static void run_shipping(struct sim_battery *battery, uint64_t now_us, bool sees_voltage)
{
	bool may_ship = battery->shipping_pending && !sees_voltage;
	uint64_t waited_us = now_us - battery->shipping_since_us;

	if (sees_voltage && !battery->sees_voltage)
		battery->voltage_since_us = now_us;
	battery->sees_voltage = sees_voltage;

	battery->fets_open = may_ship && waited_us >= battery->fet_delay_us;
	if (may_ship && waited_us >= battery->stop_delay_us) {
		battery->shipping_pending = false;
		battery->shipped = true;
		battery->times_shipped++;
	}
	if (!battery->shipped)
		return;
	battery->timer_us = 0;
	if (sees_voltage && now_us - battery->voltage_since_us >= WAKE_DELAY_US)
		battery->shipped = false;
}

static void note_full(struct sim_battery *battery)
{
	double taper_mv = sim_battery_taper_ma(battery) * battery->resistance_mohm / 1000;
	double top_mv = fmin(battery->request_mv, battery->cells * SIM_FULL_CELL_MV);
	/* The healthy cells end the charge, since a weak one keeps the sum from ever reaching the top. */
	double healthy_mv = battery->cells * battery->healthy_cell_mv;

	if (!battery->full && top_mv > 0 && healthy_mv >= top_mv - taper_mv) {
		battery->full = true;
		battery->full_at_percent = battery->charge_percent;
	} else if (battery->charge_percent < battery->full_at_percent - RECHARGE_BELOW_FULL_PERCENT) {
		battery->full = false;
	}
}

void sim_battery_tick(struct sim_battery *battery, uint64_t now_us, bool sees_voltage)
{
	battery->healthy_cell_mv = sim_cell_mv(battery, 0);
	battery->weak_by_mv = battery->weak_percent > 0
				      ? battery->healthy_cell_mv - sim_cell_mv(battery, battery->weak_percent)
				      : 0;
	battery->open_mv = battery->cells * battery->healthy_cell_mv - battery->weak_by_mv;
	note_full(battery);
	run_shipping(battery, now_us, sees_voltage);
	battery->timed_out = battery->timer_us >= battery->timer_limit_us;
	battery->ever_timed_out |= battery->timed_out;
}

/* When the charge will have moved by a step, reached the cut-off, or run out. */
static uint64_t flow_deadline(const struct sim_battery *battery, uint64_t now_us, double speed)
{
	double ma = net_ma(battery);
	double usable_percent = battery->charge_percent - sim_cutoff_percent(battery);
	double left_percent = usable_percent > 0 ? usable_percent : battery->charge_percent;
	double percent = ma < 0 ? fmin(STEP_PERCENT, left_percent) : STEP_PERCENT;
	double mah = percent / 100 * sim_battery_full_mah(battery);

	if (ma == 0 || percent == 0)
		return SIM_NEVER;
	if (battery->current_ma < 0 && battery->timer_us > 0 && battery->timer_reset == SIM_RESET_BY_CHARGE)
		mah = fmin(mah, fabs(RESET_MAH - battery->discharged_mah));
	return now_us + 1 + (uint64_t)fmin(mah / fabs(ma) / speed * SIM_HOUR, SIM_DAY);
}

uint64_t sim_battery_deadline(const struct sim_battery *battery, uint64_t now_us, double speed)
{
	uint64_t deadline = flow_deadline(battery, now_us, speed);

	if (battery->shipping_pending) {
		deadline = sim_sooner(now_us, deadline, battery->shipping_since_us + battery->fet_delay_us);
		deadline = sim_sooner(now_us, deadline, battery->shipping_since_us + battery->stop_delay_us);
	}
	if (battery->shipped && battery->sees_voltage)
		deadline = sim_sooner(now_us, deadline, battery->voltage_since_us + WAKE_DELAY_US);
	if (battery->current_ma > 0 && !battery->timed_out)
		deadline = sim_sooner(now_us, deadline, now_us + battery->timer_limit_us - battery->timer_us);
	return deadline;
}

bool sim_battery_awake(const struct sim_battery *battery)
{
	return !battery->shipped && !battery->dead;
}

static bool conducts(const struct sim_battery *battery)
{
	return sim_battery_awake(battery) && !battery->failed && !battery->fets_open && !battery->pres_open;
}

/* Charging is refused outside the usual window of lithium-ion cells. */
static bool in_charging_window(const struct sim_battery *battery)
{
	return battery->temperature_c >= 0 && battery->temperature_c <= 55;
}

static bool allows_charging(const struct sim_battery *battery)
{
	return conducts(battery) && !battery->timed_out &&
	       (in_charging_window(battery) || battery->gaugeless);
}

bool sim_battery_can_charge(const struct sim_battery *battery)
{
	return allows_charging(battery) && (!battery->full || battery->gaugeless);
}

bool sim_battery_can_discharge(const struct sim_battery *battery)
{
	return conducts(battery) && battery->discharge_switch == SIM_DISCHARGE_ON &&
	       !sim_battery_too_hot_to_discharge(battery) &&
	       battery->charge_percent > sim_cutoff_percent(battery);
}

bool sim_battery_too_hot_to_discharge(const struct sim_battery *battery)
{
	return battery->alarms && battery->temperature_c > HOTTEST_DISCHARGE_C;
}

bool sim_battery_undervoltage(const struct sim_battery *battery)
{
	bool reports = battery->alarms || battery->weak_percent > 0 || battery->falls_at_percent > 0;

	return reports && battery->charge_percent <= sim_cutoff_percent(battery);
}

static bool has_empty_cell(const struct sim_battery *battery)
{
	return sim_battery_lowest_cell_mv(battery) <= SIM_EMPTY_CELL_MV;
}

bool sim_battery_says_empty(const struct sim_battery *battery)
{
	return sim_battery_gauge_percent(battery) <= 0 ||
	       (battery->weak_percent > 0 && has_empty_cell(battery));
}

bool sim_battery_says_stop_discharge(const struct sim_battery *battery)
{
	return battery->failed || battery->pres_open || battery->discharge_switch == SIM_DISCHARGE_OFF ||
	       sim_battery_says_empty(battery) || sim_battery_undervoltage(battery) ||
	       sim_battery_too_hot_to_discharge(battery) || (battery->alarms && has_empty_cell(battery));
}

bool sim_battery_says_stop_charge(const struct sim_battery *battery)
{
	return battery->failed || (battery->alarms && (battery->full || !in_charging_window(battery)));
}

double sim_battery_usable_mah(const struct sim_battery *battery)
{
	if (!sim_battery_can_discharge(battery))
		return 0;
	return sim_battery_full_mah(battery) * (battery->charge_percent - sim_cutoff_percent(battery)) / 100;
}

double sim_battery_lowest_cell_mv(const struct sim_battery *battery)
{
	return battery->healthy_cell_mv - battery->weak_by_mv +
	       battery->current_ma * battery->resistance_mohm / 1000 / battery->cells;
}

double sim_battery_full_mah(const struct sim_battery *battery)
{
	return battery->design_mah * battery->health_percent / 100;
}

double sim_battery_voltage_mv(const struct sim_battery *battery)
{
	return battery->open_mv + battery->current_ma * battery->resistance_mohm / 1000;
}

double sim_battery_taper_ma(const struct sim_battery *battery)
{
	return battery->design_mah / 16;
}

double sim_battery_gauge_percent(const struct sim_battery *battery)
{
	if (battery->gauge_percent >= 0)
		return battery->gauge_percent;
	return sim_clamp(battery->charge_percent + battery->gauge_offset_percent, 0, 100);
}

unsigned sim_battery_relative_charge(const struct sim_battery *battery)
{
	double percent = sim_battery_gauge_percent(battery);

	/* The taper ends a little short of the cells' limit, and a gauge calls that full. */
	if (battery->full && percent > 99 && percent < 100)
		return 100;
	return (unsigned)lround(percent);
}

unsigned sim_battery_requested_ma(const struct sim_battery *battery)
{
	return sim_battery_can_charge(battery) ? (unsigned)battery->request_ma : 0;
}

unsigned sim_battery_requested_mv(const struct sim_battery *battery)
{
	return allows_charging(battery) ? (unsigned)battery->request_mv : 0;
}
