/* The voltage of a pack's cells, healthy, weak or worn. */
#pragma once

#include "battery.h"

#define SIM_FULL_CELL_MV 4200
#define SIM_EMPTY_CELL_MV 3000

/* At rest, for a cell that holds lack_percent points less than the pack's charge. */
double sim_cell_mv(const struct sim_battery *battery, double lack_percent);
/* The pack's charge at which the cells make the discharge switch open. */
double sim_cutoff_percent(const struct sim_battery *battery);
