/* The truth, as structs and as JSON. */
#include "gpio.h"

#include <jansson.h>
#include <stdio.h>

struct sim_power_truth sim_power(const struct sim_world *world)
{
	return world->power;
}

static bool describe_pack(const struct sim_device *pack, struct sim_pack_truth *ret)
{
	const struct sim_battery *battery;

	if (!pack)
		return false;
	battery = &pack->battery;
	*ret = (struct sim_pack_truth){
		.name = pack->name,
		.present = !pack->removed,
		.charge_percent = battery->charge_percent,
		.remaining_mah = sim_battery_full_mah(battery) * battery->charge_percent / 100,
		.usable_mah = pack->removed ? 0 : sim_battery_usable_mah(battery),
		.full_mah = sim_battery_full_mah(battery),
		.current_ma = battery->current_ma,
		.voltage_mv = sim_battery_voltage_mv(battery),
		.open_mv = battery->open_mv,
		.lowest_cell_mv = sim_battery_lowest_cell_mv(battery),
		.cells = battery->cells,
		.requested_ma = sim_battery_requested_ma(battery),
		.requested_mv = sim_battery_requested_mv(battery),
		.can_discharge = !pack->removed && sim_battery_can_discharge(battery),
		.says_stop = !battery->gaugeless && sim_battery_says_stop_discharge(battery),
		.shipped = battery->shipped,
		.shipping_pending = battery->shipping_pending,
		.times_shipped = battery->times_shipped,
		.charge_timer_us = battery->timer_us,
		.timed_out = battery->timed_out,
		.ever_timed_out = battery->ever_timed_out,
		.broadcasts = battery->broadcasts,
		.sealed = battery->sealed,
		.flash_writes = battery->flash_writes,
		.writes = pack->writes,
	};
	return true;
}

static bool describe_charger(const struct sim_device *charger, struct sim_charger_truth *ret)
{
	if (!charger)
		return false;
	*ret = (struct sim_charger_truth){
		.name = charger->name,
		.model = charger->model->name,
		.writes = charger->writes,
	};
	for (size_t i = 0; i < charger->bay_count; i++) {
		ret->on_mains |= charger->bays[i].passes_mains;
		ret->input_ma += charger->bays[i].input_ma;
	}
	if (charger->model->truth)
		charger->model->truth(charger, ret);
	return true;
}

bool sim_pack(const struct sim_world *world, const char *name, struct sim_pack_truth *ret)
{
	return describe_pack(sim_find_device(world, SIM_PACK, name), ret);
}

bool sim_pack_at(const struct sim_world *world, size_t index, struct sim_pack_truth *ret)
{
	return index < world->pack_count && describe_pack(world->packs[index], ret);
}

bool sim_charger(const struct sim_world *world, const char *name, struct sim_charger_truth *ret)
{
	return describe_charger(sim_find_device(world, SIM_CHARGER, name), ret);
}

bool sim_charger_at(const struct sim_world *world, size_t index, struct sim_charger_truth *ret)
{
	for (const struct sim_device *device = world->devices; device; device = device->next)
		if (device->model->kind == SIM_CHARGER && index-- == 0)
			return describe_charger(device, ret);
	return false;
}

/* Each JSON key is the name of the struct member. */
#define PUT_BOOL(object, from, member) json_object_set_new(object, #member, json_boolean((from).member))
#define PUT_REAL(object, from, member) json_object_set_new(object, #member, json_real((from).member))
#define PUT_INTEGER(object, from, member) \
	json_object_set_new(object, #member, json_integer((json_int_t)(from).member))

static json_t *power_json(struct sim_power_truth truth)
{
	json_t *object = json_object();

	PUT_BOOL(object, truth, mains);
	PUT_BOOL(object, truth, load_powered);
	PUT_BOOL(object, truth, load_on_mains);
	PUT_BOOL(object, truth, ever_lost_power);
	PUT_INTEGER(object, truth, power_losses);
	PUT_INTEGER(object, truth, power_on_edges);
	PUT_REAL(object, truth, load_w);
	PUT_REAL(object, truth, supply_ma);
	PUT_BOOL(object, truth, ever_overloaded);
	PUT_REAL(object, truth, pack_energy_j);
	PUT_INTEGER(object, truth, packs_gave_us);
	PUT_INTEGER(object, truth, mainless_us);
	PUT_INTEGER(object, truth, lost_us);
	PUT_BOOL(object, truth, lost_on_mains);
	return object;
}

static json_t *pack_json(const struct sim_device *pack)
{
	json_t *object = json_pack("{ss}", "name", pack->name);
	struct sim_pack_truth truth;

	describe_pack(pack, &truth);
	PUT_BOOL(object, truth, present);
	PUT_REAL(object, truth, charge_percent);
	PUT_REAL(object, truth, remaining_mah);
	PUT_REAL(object, truth, usable_mah);
	PUT_REAL(object, truth, full_mah);
	PUT_REAL(object, truth, current_ma);
	PUT_REAL(object, truth, voltage_mv);
	PUT_REAL(object, truth, open_mv);
	PUT_REAL(object, truth, lowest_cell_mv);
	PUT_INTEGER(object, truth, cells);
	PUT_INTEGER(object, truth, requested_ma);
	PUT_INTEGER(object, truth, requested_mv);
	PUT_BOOL(object, truth, can_discharge);
	PUT_BOOL(object, truth, says_stop);
	PUT_BOOL(object, truth, shipped);
	PUT_BOOL(object, truth, shipping_pending);
	PUT_INTEGER(object, truth, times_shipped);
	PUT_INTEGER(object, truth, charge_timer_us);
	PUT_BOOL(object, truth, timed_out);
	PUT_BOOL(object, truth, ever_timed_out);
	PUT_BOOL(object, truth, broadcasts);
	PUT_BOOL(object, truth, sealed);
	PUT_INTEGER(object, truth, flash_writes);
	PUT_INTEGER(object, truth, writes);
	return object;
}

static json_t *charger_json(const struct sim_device *charger)
{
	json_t *object = json_pack("{ss ss}", "name", charger->name, "model", charger->model->name);
	struct sim_charger_truth truth;

	describe_charger(charger, &truth);
	PUT_BOOL(object, truth, inhibited);
	PUT_BOOL(object, truth, input_open);
	PUT_BOOL(object, truth, on_mains);
	PUT_BOOL(object, truth, polling);
	PUT_BOOL(object, truth, low_power);
	PUT_BOOL(object, truth, stalled);
	PUT_BOOL(object, truth, alarm);
	PUT_INTEGER(object, truth, setpoint_ma);
	PUT_INTEGER(object, truth, setpoint_mv);
	PUT_INTEGER(object, truth, input_limit_ma);
	PUT_INTEGER(object, truth, charge_current_limit_ma);
	PUT_INTEGER(object, truth, charge_limit);
	PUT_INTEGER(object, truth, recharge_threshold);
	PUT_INTEGER(object, truth, output_mv);
	PUT_REAL(object, truth, input_ma);
	PUT_INTEGER(object, truth, flash_writes);
	PUT_INTEGER(object, truth, resets);
	PUT_INTEGER(object, truth, watchdog_expiries);
	PUT_INTEGER(object, truth, writes);
	return object;
}

static json_t *mux_json(const struct sim_device *mux)
{
	return json_pack("{si}", "control", mux->model->control_byte(mux));
}

static json_t *devices_json(const struct sim_world *world, enum sim_kind kind,
			    json_t *(*describe)(const struct sim_device *device))
{
	json_t *object = json_object();

	for (const struct sim_device *device = world->devices; device; device = device->next)
		if (device->model->kind == kind)
			json_object_set_new(object, device->name, describe(device));
	return object;
}

static json_t *buses_json(const struct sim_world *world)
{
	json_t *buses = json_object();

	for (const struct sim_bus *bus = world->buses; bus < world->buses + world->bus_count; bus++) {
		json_t *object = json_pack("{ss}", "name", bus->shown.name);
		char label[16];

		PUT_INTEGER(object, *bus, number);
		PUT_BOOL(object, *bus, plugged);
		PUT_INTEGER(object, *bus, transfers);
		PUT_INTEGER(object, *bus, bits);
		snprintf(label, sizeof(label), "%u", bus->label);
		json_object_set_new(buses, label, object);
	}
	return buses;
}

char *sim_state_json(const struct sim_world *world)
{
	json_t *state = json_pack("{sI}", "time_us", (json_int_t)world->now_us);
	json_t *breaches = json_array();
	char *text;

	for (size_t i = 0; sim_breach_text(world, i); i++)
		json_array_append_new(breaches, json_string(sim_breach_text(world, i)));
	PUT_INTEGER(state, *world, breach_count);
	json_object_set_new(state, "breaches", breaches);
	json_object_set_new(state, "power", power_json(world->power));
	json_object_set_new(state, "buses", buses_json(world));
	json_object_set_new(state, "muxes", devices_json(world, SIM_MUX, mux_json));
	json_object_set_new(state, "chargers", devices_json(world, SIM_CHARGER, charger_json));
	json_object_set_new(state, "packs", devices_json(world, SIM_PACK, pack_json));
	json_object_set_new(state, "pins", sim_gpio_json(world));
	text = json_dumps(state, JSON_REAL_PRECISION(8));
	json_decref(state);
	return text;
}
