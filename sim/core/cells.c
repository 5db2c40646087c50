#include "cells.h"
#include "model.h"

#include <math.h>

/* Assumed: how far a weak cell is driven below empty before the switch opens, and its voltage then. */
#define EXHAUSTED_PERCENT (-3.0)
#define EXHAUSTED_MV 2500
/* Assumed: over how many points of charge a worn pack's voltage collapses. */
#define FALL_PERCENT 6

/* From 71 % up this is the table in section 6.7.1 of the PMM35 specification; the rest is a typical cell. */
static const struct {
	double percent;
	double mv;
} cell_curve[] = {
	{ EXHAUSTED_PERCENT, EXHAUSTED_MV },
	{ 0, SIM_EMPTY_CELL_MV },
	{ 3, 3250 },
	{ 10, 3450 },
	{ 25, 3600 },
	{ 50, 3800 },
	{ 71, 4000 },
	{ 80, 4060 },
	{ 86, 4100 },
	{ 90, 4130 },
	{ 100, SIM_FULL_CELL_MV },
};

static double curve_mv(double percent)
{
	size_t high = SIM_COUNT(cell_curve) - 1;
	double share;

	if (percent <= EXHAUSTED_PERCENT)
		return EXHAUSTED_MV;
	while (high > 1 && percent < cell_curve[high - 1].percent)
		high--;
	share = (percent - cell_curve[high - 1].percent) /
		(cell_curve[high].percent - cell_curve[high - 1].percent);
	return cell_curve[high - 1].mv + share * (cell_curve[high].mv - cell_curve[high - 1].mv);
}

double sim_cell_mv(const struct sim_battery *battery, double lack_percent)
{
	double flat_share = battery->runs_flat ? fmax(0, 1 - battery->charge_percent / FALL_PERCENT) : 0;
	double normal_mv = curve_mv(battery->charge_percent - lack_percent + flat_share * EXHAUSTED_PERCENT);
	double above_percent = battery->charge_percent - battery->falls_at_percent;
	double fall_mv;

	if (battery->falls_at_percent == 0 || above_percent >= FALL_PERCENT)
		return normal_mv;
	fall_mv = curve_mv(battery->falls_at_percent + FALL_PERCENT - lack_percent) - SIM_EMPTY_CELL_MV;
	/* A weak cell may be lower already. */
	return fmin(normal_mv, SIM_EMPTY_CELL_MV + fall_mv * fmax(0, above_percent) / FALL_PERCENT);
}

double sim_cutoff_percent(const struct sim_battery *battery)
{
	double exhausted_at = battery->weak_percent + EXHAUSTED_PERCENT;

	return exhausted_at > battery->falls_at_percent ? exhausted_at : battery->falls_at_percent;
}
