/* Where the current flows, given what each bay allows. */
#include "world.h"

#include <math.h>

#define CHARGER_EFFICIENCY 0.95

double sim_supply_mv(const struct sim_world *world)
{
	return world->power.mains ? world->supply_mv : 0;
}

static size_t clear_bays(struct sim_world *world)
{
	size_t passing_mains = 0;

	for (struct sim_device *device = world->devices; device; device = device->next) {
		device->battery.current_ma = 0;
		for (size_t i = 0; i < device->bay_count; i++) {
			device->bays[i].input_ma = 0;
			device->bays[i].output_ma = 0;
			passing_mains += device->bays[i].passes_mains;
		}
	}
	return passing_mains;
}

static void charge_pack(struct sim_bay *bay, double supply_mv)
{
	struct sim_battery *battery = &bay->pack->battery;
	double pack_per_input_ma = bay->linear ? 1 : CHARGER_EFFICIENCY * supply_mv / battery->open_mv;
	double ma = fmin(bay->offer_ma, (bay->offer_mv - battery->open_mv) * 1000 / battery->resistance_mohm);

	if (ma <= 0 || !sim_battery_can_charge(battery)) {
		if (!bay->linear)
			return;
		ma = 0;
	}
	if (bay->input_limit_ma > 0)
		ma = fmin(ma, (bay->input_limit_ma - bay->input_ma) * pack_per_input_ma);
	if (ma < 0 && !(bay->boosts && sim_battery_can_discharge(battery)))
		return;
	battery->current_ma = ma;
	bay->input_ma += ma / pack_per_input_ma;
}

static void draw_from_supply(struct sim_world *world, size_t passing_mains, double load_w)
{
	double load_ma = load_w * 1e6 / world->supply_mv;

	world->power.supply_ma = passing_mains == 0 && world->bypass ? load_ma : 0;
	for (struct sim_device *device = world->devices; device; device = device->next) {
		for (size_t i = 0; i < device->bay_count; i++) {
			struct sim_bay *bay = &device->bays[i];

			if (bay->passes_mains)
				bay->input_ma = bay->output_ma = load_ma / (double)passing_mains;
			if (bay->pack && bay->pack->battery.current_ma == 0)
				charge_pack(bay, world->supply_mv);
			world->power.supply_ma += bay->input_ma;
		}
	}
	if (world->power.supply_ma > world->supply_rating_ma)
		world->power.ever_overloaded = true;
}

/* The voltage at which these packs together give the load's power, or 0 if they cannot. */
static double shared_voltage_mv(struct sim_device *const *packs, size_t count, double load_w)
{
	double siemens = 0;
	double short_circuit_a = 0;
	double discriminant;

	for (size_t i = 0; i < count; i++) {
		siemens += 1000 / packs[i]->battery.resistance_mohm;
		short_circuit_a += packs[i]->battery.open_mv / packs[i]->battery.resistance_mohm;
	}
	discriminant = short_circuit_a * short_circuit_a - 4 * siemens * load_w;
	return discriminant < 0 ? 0 : 1000 * (short_circuit_a + sqrt(discriminant)) / (2 * siemens);
}

static double discharge_ma(const struct sim_battery *battery, double load_mv)
{
	return (battery->open_mv - load_mv) * 1000 / battery->resistance_mohm;
}

static void insert_by_voltage(struct sim_device **packs, size_t count, struct sim_device *pack)
{
	for (; count > 0 && packs[count - 1]->battery.open_mv < pack->battery.open_mv; count--)
		packs[count] = packs[count - 1];
	packs[count] = pack;
}

/* Each of the sorted packs joins in once the voltage has sagged to its own. Lowers *count to those that do.
 */
static double find_load_mv(struct sim_device *const *packs, size_t *count, double load_w)
{
	size_t conducting = 0;
	double load_mv = 0;

	while (conducting < *count && packs[conducting]->battery.open_mv > load_mv)
		load_mv = shared_voltage_mv(packs, ++conducting, load_w);
	*count = conducting;
	return load_mv;
}

/* Shares the load through ideal diodes. Returns a pack that is overloaded, or count if all is well. */
static size_t share_load(struct sim_device **packs, size_t count, double load_w)
{
	size_t conducting = count;
	double load_mv = find_load_mv(packs, &conducting, load_w);

	for (size_t i = 0; i < conducting; i++)
		if (load_mv <= 0 ||
		    discharge_ma(&packs[i]->battery, load_mv) > packs[i]->battery.max_discharge_ma)
			return i;
	for (size_t i = 0; i < conducting && load_w > 0; i++) {
		packs[i]->home->output_ma = discharge_ma(&packs[i]->battery, load_mv);
		packs[i]->battery.current_ma = -packs[i]->home->output_ma;
	}
	return count;
}

static bool draw_from_packs(struct sim_world *world)
{
	struct sim_device *packs[SIM_MAX_PACKS];
	size_t count = 0;

	for (size_t i = 0; i < world->pack_count && !world->packs_cut_off; i++) {
		struct sim_device *pack = world->packs[i];

		if (!pack->removed && pack->home->passes_pack && sim_battery_can_discharge(&pack->battery))
			insert_by_voltage(packs, count++, pack);
	}
	while (count > 0) {
		size_t tripped = share_load(packs, count, world->power.load_w);

		if (tripped == count)
			return true;
		for (count--; tripped < count; tripped++)
			packs[tripped] = packs[tripped + 1];
	}
	return false;
}

static bool has_open_path(const struct sim_device *charger, const struct sim_bay *bay)
{
	struct sim_charger_truth truth = { 0 };

	if (!bay->passes_mains && charger->model->truth)
		charger->model->truth(charger, &truth);
	return truth.input_open;
}

/*
 * Behind ideal diodes the highest voltage has the load. So a pack whose power path is open takes it from the
 * other chargers, for as long as it stands above their supply. Returns the power that is left to those.
 */
static double draw_from_open_bays(struct sim_world *world)
{
	struct sim_device *packs[SIM_MAX_PACKS];
	double left_w = world->power.load_w, load_mv;
	size_t count = 0;

	for (struct sim_device *device = world->devices; device; device = device->next) {
		const struct sim_bay *bay = device->bays;

		if (device->bay_count == 1 && bay->pack && bay->passes_pack && has_open_path(device, bay) &&
		    sim_battery_can_discharge(&bay->pack->battery) &&
		    bay->pack->battery.open_mv > world->supply_mv)
			insert_by_voltage(packs, count++, bay->pack);
	}
	load_mv = fmax(find_load_mv(packs, &count, left_w), world->supply_mv);
	for (size_t i = 0; i < count; i++) {
		double ma = discharge_ma(&packs[i]->battery, load_mv);

		if (ma <= 0 || ma > packs[i]->battery.max_discharge_ma)
			continue;
		packs[i]->home->output_ma = ma;
		packs[i]->battery.current_ma = -ma;
		left_w -= ma * load_mv * 1e-6;
	}
	return fmax(left_w, 0);
}

static void note_load_power(struct sim_world *world, bool powered)
{
	struct sim_power_truth *power = &world->power;

	if (power->load_powered && !powered) {
		power->ever_lost_power = true;
		power->power_losses++;
		power->lost_us = world->now_us;
		power->lost_on_mains = power->mains;
	}
	if (!power->load_powered && powered && world->ever_powered)
		power->power_on_edges++;
	world->ever_powered |= powered;
	power->load_powered = powered;
}

void sim_tally_power(struct sim_world *world, uint64_t us)
{
	struct sim_power_truth *power = &world->power;
	double seconds = (double)us * world->speed / SIM_SECOND;

	if (!power->mains)
		power->mainless_us = world->now_us;
	for (size_t i = 0; i < world->pack_count; i++) {
		const struct sim_battery *battery = &world->packs[i]->battery;

		if (battery->current_ma < 0)
			power->packs_gave_us = world->now_us;
		power->pack_energy_j -=
			battery->current_ma * sim_battery_voltage_mv(battery) * 1e-6 * seconds;
	}
}

void sim_solve_power(struct sim_world *world)
{
	size_t passing_mains = clear_bays(world);

	world->power.supply_ma = 0;
	world->power.load_on_mains = world->power.mains && (passing_mains > 0 || world->bypass);
	if (world->power.mains)
		draw_from_supply(world, passing_mains,
				 passing_mains > 0 && !world->bypass ? draw_from_open_bays(world)
								     : world->power.load_w);
	note_load_power(world, world->power.load_on_mains || draw_from_packs(world));
	sim_tally_power(world, 0);
}
