/* The voltage is the one witness of the charge that does not depend on the gauge's arithmetic. */
#include "policy/policy.h"

/* Of its nominal voltage, about: 4.1 V for 3.6 V. */
#define FULL_CELL_PERCENT 114

/*
 * Until a pack's own resistance is known, a cell of 1 Ah is taken to have this much. The first errs low and
 * the second high, so that both make the cells seem emptier than they are.
 */
#define DISCHARGING_MOHM_AH 80
#define CHARGING_MOHM_AH 250

/* A cell's voltage goes on falling for a while after the step from which its resistance is measured. */
#define LASTING_SAG_PERCENT 125
#define LONGEST_STEP_US (12 * USEC_PER_SEC)

#define PLUNGE_WINDOW_US (4 * USEC_PER_SEC)

/* Cells of an unknown chemistry are taken to be on their last slope from here. */
#define KNEE_ABOVE_FLOOR_MV 350

struct bound {
	int64_t mv; /* of a cell at rest */
	int64_t least_permille;
	int64_t most_permille;
};

/* The bounds are this project's own. They are wide, to hold for every make and every charging voltage. */
static const struct chemistry {
	int64_t nominal_min_mv, nominal_max_mv;
	int64_t charging_min_mv, charging_max_mv;
	int64_t knee_mv; /* below it, a cell under load is on the last slope of its curve */
	struct bound bounds[10];
} chemistries[] = {
	/* Lithium-ion */
	{ 3550,
	  3950,
	  4000,
	  4450,
	  3350,
	  { { 2800, 0, 0 },
	    { 3000, 0, 30 },
	    { 3250, 0, 90 },
	    { 3400, 0, 220 },
	    { 3500, 0, 380 },
	    { 3700, 0, 680 },
	    { 3800, 150, 850 },
	    { 3900, 300, 1000 },
	    { 4100, 550, 1000 },
	    { 4200, 650, 1000 } } },
	/* Lithium iron phosphate, whose voltage tells little between its ends */
	{ 3200,
	  3300,
	  3450,
	  3700,
	  3000,
	  { { 2500, 0, 0 },
	    { 2800, 0, 40 },
	    { 2900, 0, 70 },
	    { 3000, 0, 120 },
	    { 3100, 0, 250 },
	    { 3200, 0, 1000 },
	    { 3260, 0, 1000 },
	    { 3300, 200, 1000 },
	    { 3350, 400, 1000 },
	    { 3450, 600, 1000 } } },
};

void cells_init(struct cells *cells)
{
	*cells = (struct cells){ .least_permille = UNKNOWN,
				 .most_permille = UNKNOWN,
				 .resistance_mohm = UNKNOWN,
				 .steady_us = UNKNOWN,
				 .window_us = UNKNOWN };
}

static int64_t cell_count(const struct pack *pack)
{
	return reading(pack_sample(pack), SMBC_READING_CELL_COUNT);
}

/* A floor that even a full cell would not clear was meant for another chemistry. */
bool floor_is_unfit(const struct policy *policy, const struct pack *pack)
{
	int64_t design_mv = reading(pack_sample(pack), SMBC_READING_DESIGN_VOLTAGE_MV);

	return cell_count(pack) > 0 &&
	       known_below(design_mv, cell_count(pack) * policy->config->shutdown.cell_voltage_below_mv *
					      100 / FULL_CELL_PERCENT);
}

bool floor_guards(const struct policy *policy, const struct pack *pack)
{
	if (!known(pack->cell_mv))
		return pins_guard_cell(pack);
	return policy->config->shutdown.cell_voltage_below_mv && !floor_is_unfit(policy, pack);
}

bool pack_is_at_floor(const struct policy *policy, const struct pack *pack, int64_t margin_mv)
{
	return known(pack->cell_mv) && floor_guards(policy, pack) &&
	       pack->cell_mv <= policy->config->shutdown.cell_voltage_below_mv + margin_mv;
}

bool pack_would_sag_to_floor(const struct policy *policy, const struct pack *pack, int64_t load_mw)
{
	int64_t resistance_mohm = pack->cells.resistance_mohm;
	int64_t floor_mv, rest_mv;

	if (!floor_guards(policy, pack) || !known(resistance_mohm) || !known(pack->current_ma) ||
	    !known(pack->voltage_mv) || cell_count(pack) <= 0)
		return false;
	floor_mv = policy->config->shutdown.cell_voltage_below_mv * cell_count(pack);
	rest_mv = pack->voltage_mv - pack->current_ma * resistance_mohm / 1000;
	return rest_mv - load_mw * resistance_mohm / floor_mv <= floor_mv;
}

/* A full pack asks for no voltage, so what the request once showed is kept. */
static void find_chemistry(struct cells *cells, const struct pack *pack)
{
	int64_t count = cell_count(pack);
	int64_t design_mv = reading(pack_sample(pack), SMBC_READING_DESIGN_VOLTAGE_MV);
	int64_t requested_mv = reading(pack_sample(pack), SMBC_READING_REQUESTED_VOLTAGE_MV);

	if (count <= 0 || (design_mv <= 0 && requested_mv <= 0))
		return;
	cells->chemistry = NULL;
	for (const struct chemistry *kind = chemistries; kind < chemistries + ARRAY_SIZE(chemistries); kind++)
		if (design_mv > 0 ? design_mv >= count * kind->nominal_min_mv &&
					    design_mv <= count * kind->nominal_max_mv
				  : requested_mv >= count * kind->charging_min_mv &&
					    requested_mv <= count * kind->charging_max_mv)
			cells->chemistry = kind;
}

/* A gauge measures its voltage and its current at different moments, so only steady readings are compared. */
static void measure_resistance(struct cells *cells, const struct pack *pack)
{
	int64_t step_ma, jump_uah;

	if (pack->flow.swung_us == pack->heard_us)
		return;
	step_ma = pack->current_ma - cells->steady_ma;
	jump_uah =
		known(pack->count_uah) && known(cells->steady_uah) ? pack->count_uah - cells->steady_uah : 0;
	if (known(cells->steady_us) && pack->heard_us - cells->steady_us <= LONGEST_STEP_US &&
	    pack->capacity_mah > 0 &&
	    llabs(step_ma) >= max64(pack->capacity_mah / 8, llabs(pack->current_ma) / 2) &&
	    llabs(jump_uah) <= pack->capacity_mah * 15 &&
	    (pack->voltage_mv - cells->steady_mv) * step_ma > 0) {
		cells->resistance_mohm = (pack->voltage_mv - cells->steady_mv) * 1000 / step_ma;
		cells->measured_under_load = min64(pack->current_ma, cells->steady_ma) < DISCHARGING_BELOW_MA;
	}
	cells->steady_us = pack->heard_us;
	cells->steady_mv = pack->voltage_mv;
	cells->steady_ma = pack->current_ma;
	cells->steady_uah = pack->count_uah;
}

/* How far the current takes each cell from its voltage at rest. */
static int64_t sag_mv(const struct pack *pack, int64_t assumed_mohm_ah)
{
	int64_t current_ma = known(pack->flow.ma) ? llabs(pack->flow.ma) : 0;

	/* The end of a charge lowers the voltage by more than the resistance does. */
	if (known(pack->cells.resistance_mohm) && (pack->flow.ma > 0 || pack->cells.measured_under_load))
		return current_ma * pack->cells.resistance_mohm * LASTING_SAG_PERCENT / 100 / 1000 /
		       cell_count(pack);
	return pack->capacity_mah > 0 ? current_ma * assumed_mohm_ah / pack->capacity_mah : 0;
}

static struct bound bounds_at(const struct chemistry *chemistry, int64_t rest_mv)
{
	const struct bound *high = chemistry->bounds + 1, *low;
	int64_t above_mv;

	while (high < chemistry->bounds + ARRAY_SIZE(chemistry->bounds) - 1 && high->mv < rest_mv)
		high++;
	low = high - 1;
	above_mv = max64(0, min64(rest_mv, high->mv) - low->mv);
	return (struct bound){
		rest_mv,
		low->least_permille +
			(high->least_permille - low->least_permille) * above_mv / (high->mv - low->mv),
		low->most_permille +
			(high->most_permille - low->most_permille) * above_mv / (high->mv - low->mv),
	};
}

static void bound_charge(struct cells *cells, const struct pack *pack)
{
	int64_t rest_mv =
		pack->cell_mv + (pack->flow.ma < 0 ? sag_mv(pack, DISCHARGING_MOHM_AH) : -sag_mv(pack, 0));

	cells->most_permille = bounds_at(cells->chemistry, rest_mv).most_permille;
	rest_mv = pack->cell_mv - (pack->flow.ma > 0 ? sag_mv(pack, CHARGING_MOHM_AH) : 0);
	cells->least_permille = bounds_at(cells->chemistry, rest_mv).least_permille;
}

/*
 * The floor comes too late for a worn pack, or for a heavy load: by then only seconds are left. A voltage
 * that settles after a step of the load falls ever more slowly, but at a pack's end it does not slow down.
 */
static void watch_fall(const struct policy *policy, struct cells *cells, const struct pack *pack)
{
	int64_t count = cell_count(pack),
		elapsed_us = known(cells->window_us) ? pack->heard_us - cells->window_us : 0;
	int64_t voltage_mv = pack->voltage_mv, fall_uv_per_s = 0;
	int64_t room_mv = pack->cell_mv - policy->config->shutdown.cell_voltage_below_mv;
	int64_t knee_mv = cells->chemistry
				  ? cells->chemistry->knee_mv
				  : policy->config->shutdown.cell_voltage_below_mv + KNEE_ABOVE_FLOOR_MV;
	bool giving = known(pack->flow.ma) ? pack->flow.giving : policy->drain.carrying;
	bool steady = known(cells->window_us) && giving &&
		      (!known(pack->current_ma) || current_is_near(pack->flow.ma, cells->window_ma));

	if (steady && elapsed_us < PLUNGE_WINDOW_US)
		return;
	if (steady)
		fall_uv_per_s = (cells->window_mv - voltage_mv) * 1000 * USEC_PER_SEC / elapsed_us / count;
	cells->plunging = floor_guards(policy, pack) && pack->cell_mv < knee_mv && cells->fall_uv_per_s > 0 &&
			  fall_uv_per_s * 4 >= cells->fall_uv_per_s * 3 &&
			  room_mv * 1000 < fall_uv_per_s * (PLUNGE_NOTICE_US / USEC_PER_SEC);
	cells->fall_uv_per_s = fall_uv_per_s;
	cells->window_us = giving ? pack->heard_us : UNKNOWN;
	cells->window_mv = voltage_mv;
	cells->window_ma = pack->flow.ma;
}

static void take_readings(const struct policy *policy, struct cells *cells, const struct pack *pack)
{
	find_chemistry(cells, pack);
	if (known(pack->voltage_mv) && known(pack->current_ma))
		measure_resistance(cells, pack);
	cells->least_permille = cells->most_permille = UNKNOWN;
	if (!known(pack->cell_mv) || cell_count(pack) <= 0) {
		cells->plunging = false;
		return;
	}
	if (cells->chemistry)
		bound_charge(cells, pack);
	if (known(pack->voltage_mv))
		watch_fall(policy, cells, pack);
}

void cells_sense(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		if (pack->renewed)
			cells_init(&pack->cells);
		if (pack->heard_now)
			take_readings(policy, &pack->cells, pack);
	}
}
