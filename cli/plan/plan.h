/* Sizing a supply and a board's parts from the makers' equations. Needs no daemon. */
#pragma once

#include <jansson.h>

#include "term/screen.h"

#define PLAN_WHY_SIZE 256

/* Zero means not given. */
struct plan_request {
	double charge_voltage_mv, charge_current_ma;
	double load_ma, load_mw;
	double supply_voltage_mv, supply_current_ma;
	double input_limit_ma, end_current_ma, timer_s, timer_capacitor_pf;
	double cable_mohm, runtime_s, capacitance_pf, inrush_resistor_mohm;
};

/* Each gives the plan, which the caller owns, or NULL with the cause and the remedy in why. */
json_t *plan_pmm240(const struct plan_request *request, char why[PLAN_WHY_SIZE]);
json_t *plan_pmm35(const struct plan_request *request, char why[PLAN_WHY_SIZE]);
json_t *plan_mm3538(const struct plan_request *request, char why[PLAN_WHY_SIZE]);

void plan_view_pmm240(struct screen *screen, const json_t *plan);
void plan_view_pmm35(struct screen *screen, const json_t *plan);
void plan_view_mm3538(struct screen *screen, const json_t *plan);

/* For the models' files. */
json_t *plan_refuse(char why[PLAN_WHY_SIZE], const char *format, ...) PRINTF_LIKE(2, 3);
void plan_set(json_t *plan, const char *key, double value); /* rounded; null for NaN */
void plan_row(struct screen *screen, const char *label, const char *format, ...) PRINTF_LIKE(3, 4);

/* What the plans of RRC's two chargers have in common. */
json_t *plan_refuse_supply(char why[PLAN_WHY_SIZE], double supply_ma, double load_ma, double needed_ma);
void plan_set_cable(json_t *plan, const struct plan_request *request);
void plan_view_supply(struct screen *screen, const json_t *plan);
void plan_view_cable(struct screen *screen, const json_t *plan);
