/* A lithium-ion pack's cells and protection, apart from the registers through which a gauge shows them. */
#pragma once

#include "keys.h"
#include <stdint.h>

enum sim_timer_reset {
	SIM_RESET_BY_CURRENT,
	SIM_RESET_BY_CHARGE,
};

enum sim_discharge_switch {
	SIM_DISCHARGE_ON,
	SIM_DISCHARGE_OFF,
	SIM_DISCHARGE_SILENT, /* off, without the alarm */
};

struct sim_battery {
	unsigned cells;
	double design_mah;
	double health_percent;
	double resistance_mohm;
	double temperature_c;
	double request_ma;
	double request_mv;
	double max_discharge_ma;
	double self_discharge_ma;
	uint64_t timer_limit_us;
	unsigned timer_reset; /* enum sim_timer_reset */
	uint64_t fet_delay_us;
	uint64_t stop_delay_us;
	bool ignores_shipping;
	bool failed;
	bool dead;
	bool gaugeless;            /* takes whatever charge it is offered */
	double weak_percent;       /* how many points one cell holds less than the rest */
	bool runs_flat;            /* its switch opens only at 2500 mV */
	double falls_at_percent;   /* where a worn pack's voltage has collapsed; 0 = not worn */
	unsigned discharge_switch; /* enum sim_discharge_switch */
	bool alarms;               /* alarms and switches follow the cells' voltage and temperature */
	unsigned pres_open;        /* a BQ40Z50 takes itself for unplugged, and opens both switches */
	double gauge_offset_percent;
	unsigned reverses_current; /* in what the gauge reports */

	double charge_percent;
	double gauge_percent; /* what a wrong gauge says; negative when it is right */
	double open_mv;       /* at rest, as are the next two */
	double healthy_cell_mv;
	double weak_by_mv; /* how far the weak cell is below that */
	double current_ma; /* positive when charging */
	double average_ma;
	bool full;
	double full_at_percent;

	uint64_t timer_us;
	bool timed_out;
	bool ever_timed_out;
	uint64_t discharging_us;
	double discharged_mah;

	bool broadcasts; /* kept by the gauge */
	bool sealed;     /* kept by a TI gauge, as is the next */
	unsigned flash_writes;
	bool shipping_primed; /* kept by the gauge: the last command was the first of a shipping pair */
	bool shipping_pending;
	uint64_t shipping_since_us;
	bool fets_open;
	bool shipped;
	unsigned times_shipped;
	bool sees_voltage;
	uint64_t voltage_since_us;
};

void sim_battery_init(struct sim_battery *battery);
/* Also derives the resistance, the request and the self-discharge. */
void sim_battery_resize(struct sim_battery *battery, unsigned cells, double design_mah);
int sim_battery_order(struct sim_world *world, struct sim_battery *battery, const struct sim_word *word);

/* Lets the present current flow for us, speed times as fast. */
void sim_battery_flow(struct sim_battery *battery, uint64_t us, double speed);
/* Brings the protection up to date. sees_voltage: a charger drives the terminals. */
void sim_battery_tick(struct sim_battery *battery, uint64_t now_us, bool sees_voltage);
/* Until when the present current may be taken as constant. */
uint64_t sim_battery_deadline(const struct sim_battery *battery, uint64_t now_us, double speed);
void sim_battery_request_shipping(struct sim_battery *battery, uint64_t now_us);

bool sim_battery_awake(const struct sim_battery *battery);
bool sim_battery_can_charge(const struct sim_battery *battery);
bool sim_battery_can_discharge(const struct sim_battery *battery);
/* Two reasons for an open discharge switch, which a TI gauge names. */
bool sim_battery_too_hot_to_discharge(const struct sim_battery *battery);
bool sim_battery_undervoltage(const struct sim_battery *battery);
/* BatteryStatus: fully-discharged, terminate-discharge and terminate-charge. */
bool sim_battery_says_empty(const struct sim_battery *battery);
bool sim_battery_says_stop_discharge(const struct sim_battery *battery);
bool sim_battery_says_stop_charge(const struct sim_battery *battery);
/* What it can give until its switch opens. */
double sim_battery_usable_mah(const struct sim_battery *battery);
/* Under the present load. */
double sim_battery_lowest_cell_mv(const struct sim_battery *battery);
double sim_battery_full_mah(const struct sim_battery *battery);
double sim_battery_voltage_mv(const struct sim_battery *battery);
/* The current at which a constant-voltage charge counts as finished. */
double sim_battery_taper_ma(const struct sim_battery *battery);
/* The charge as the gauge sees it, and that as RelativeStateOfCharge. */
double sim_battery_gauge_percent(const struct sim_battery *battery);
unsigned sim_battery_relative_charge(const struct sim_battery *battery);
unsigned sim_battery_requested_ma(const struct sim_battery *battery);
unsigned sim_battery_requested_mv(const struct sim_battery *battery);
