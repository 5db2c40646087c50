/* What the PRX does by itself, with its software for lithium packs: the power path and charging. */
#include "prx.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#define HEADROOM_MV 4000
#define MAX_CHARGE_MA 5000
#define START_US (1500 * SIM_MS)
#define WAKE_UP_US (3 * SIM_MINUTE)
#define CHECK_PERIOD_US (2 * SIM_HOUR)
/* The datasheet gives none of these. */
#define POLL_PERIOD_US SIM_SECOND
#define FACTORY_CHARGE_MA 3000
#define FACTORY_ADAPTER_MV 9000
#define FACTORY_DETECT_K 100
#define FACTORY_OUTPUT_MV 12000

static const struct sim_key scale_keys[] = {
	SIM_KEY("voltage_scale", SIM_MV, struct prx, mv_per_count, 1, 1000),
	SIM_KEY("current_scale", SIM_MA, struct prx, ma_per_count, 0.1, 1000),
	SIM_KEY("output_scale", SIM_MV, struct prx, output_mv_per_count, 1, 1000),
	SIM_KEY("temperature_scale", SIM_FACTOR, struct prx, counts_per_kelvin, 0.1, 100),
	{ 0 },
};

static const struct sim_key keys[] = {
	SIM_KEY("load_needs", SIM_MV, struct prx, load_needs_mv, 0, 50000),
	SIM_CHOICE_KEY("write_frame", struct prx, write_frame, "high_first|low_first|ignored"),
	SIM_TIME_KEY("write_time", struct prx, write_time_us),
	SIM_CHOICE_KEY("stale", struct prx, stale, "kept|zeros|ones"),
	SIM_CHOICE_KEY("error_count", struct prx, count_stops, "wraps|stops"),
	SIM_CHOICE_KEY("done_at", struct prx, done_at_fifth, "tenth|fifth"),
	SIM_CHOICE_KEY("bus_on_battery", struct prx, bus_shows_pack, "zero|pack"),
	SIM_KEY("smbus_errors", SIM_NUMBER, struct prx, broken_bays, 0, 0xf),
	SIM_SWITCH_KEY("dumb_error", struct prx, dumb_error),
	SIM_SWITCH_KEY("empty_sees_mains", struct prx, empty_sees_mains),
	SIM_SWITCH_KEY("i2c", struct prx, wired),
	SIM_KEY("serial_period", SIM_TIME, struct prx, serial.period_us, 100 * SIM_MS, SIM_HOUR),
	SIM_CHOICE_KEY("serial_hex", struct prx, serial.lower_case, "upper|lower"),
	SIM_SWITCH_KEY("serial_silent", struct prx, serial.silent),
	SIM_KEY("serial_noise", SIM_PERCENT, struct prx, serial.noise_percent, 0, 100),
	SIM_KEY("serial_cut", SIM_PERCENT, struct prx, serial.cut_percent, 0, 100),
	SIM_KEY("serial_flip", SIM_PERCENT, struct prx, serial.flip_percent, 0, 100),
	{ 0 },
};

static void program_scaled_cells(struct prx *prx)
{
	prx_set_word(prx, PRX_MAX_I, prx_counts(FACTORY_CHARGE_MA / prx->ma_per_count));
	prx_set_word(prx, PRX_BUS_V_PRESENT, prx_counts(FACTORY_ADAPTER_MV / prx->mv_per_count));
	prx_set_word(prx, PRX_BATT_DETECT, prx_counts(FACTORY_DETECT_K * prx->counts_per_kelvin));
	prx_set_word(prx, PRX_OUTPUT_V, prx_counts(FACTORY_OUTPUT_MV / prx->output_mv_per_count));
}

static void prx_init(struct sim_device *device)
{
	struct prx *prx = (struct prx *)device;

	device->bay_count = PRX_BAYS;
	device->selected_bay = device->bays;
	prx->mv_per_count = 10;
	prx->ma_per_count = 2;
	prx->output_mv_per_count = 20;
	prx->counts_per_kelvin = 2;
	prx->wired = prx->empty_sees_mains = true;
	prx->serial.period_us = SIM_SECOND;
	for (size_t offset = PRX_FIRST_WRITABLE; offset < PRX_HYSTERESIS; offset += 2)
		prx_set_word(prx, offset, PRX_NEUTRAL_CALIBRATION);
	/* Made up, and without effect. They differ so that a host that mixes them up is noticed. */
	prx_set_word(prx, PRX_HYSTERESIS, 0x0508);
	prx_set_word(prx, PRX_KP, 0x0040);
	prx_set_word(prx, PRX_KI, 0x0004);
	prx_set_word(prx, PRX_PWM_MAX, 0x03e8);
	program_scaled_cells(prx);
	/* It joins the world as if it had been running for a while. */
	prx->powered = true;
	prx->next_poll_us = sim_time_of(device) + POLL_PERIOD_US;
}

static void forget_charge(struct prx_charger *charger)
{
	*charger = (struct prx_charger){
		.insertions = charger->insertions,
		.failed_reads = charger->failed_reads,
	};
}

static void restart(struct prx *prx)
{
	for (size_t i = 0; i < PRX_BAYS; i++) {
		forget_charge(&prx->chargers[i]);
		prx->chargers[i].failed_reads = 0;
	}
	memset(prx->table, 0, PRX_FIRST_WRITABLE);
	prx->serial.size = 0;
	prx->ready_at_us = sim_time_of(&prx->device) + START_US;
	prx->resets++;
}

static int order_cell(struct prx *prx, const struct sim_word *word)
{
	const struct sim_word name = { "a cell", word->key, strlen(word->key) };
	struct sim_world *world = prx->device.world;
	unsigned offset;
	unsigned value;

	if (sim_parse_number(world, &name, 0xff, &offset) < 0 ||
	    sim_parse_number(world, word, 0xffff, &value) < 0)
		return -EINVAL;
	if (offset < PRX_FIRST_WRITABLE || offset % 2 != 0)
		return sim_fail(world, "%s is not a word of the EEPROM: give an even offset from 0xc0",
				word->key);
	prx_set_word(prx, offset, value);
	return 0;
}

static int prx_order(struct sim_device *device, const struct sim_word *word)
{
	struct prx *prx = (struct prx *)device;
	int result = sim_set_key(device->world, scale_keys, prx, word);

	if (result == 0)
		program_scaled_cells(prx);
	if (result != SIM_UNKNOWN_KEY)
		return result;
	if (word->value && strncmp(word->key, "0x", 2) == 0)
		return order_cell(prx, word);
	if (!sim_is_action(word, "reset"))
		return prx_serial_order(prx, word);
	restart(prx);
	return 0;
}

static bool prx_owns(const struct sim_device *device, uint8_t address)
{
	return address == SIM_BATTERY_ADDRESS && ((const struct prx *)device)->wired;
}

static double max_charge_ma(const struct prx *prx)
{
	return fmin(prx_word(prx, PRX_MAX_I) * prx->ma_per_count, MAX_CHARGE_MA);
}

static double output_mv(const struct prx *prx)
{
	return prx_word(prx, PRX_OUTPUT_V) * prx->output_mv_per_count;
}

static void follow_input(struct prx *prx)
{
	double supply_mv = sim_supply_mv(prx->device.world);
	bool adapter = prx_calibrated(prx, supply_mv / prx->mv_per_count, PRX_BUS_V_CAL) >
		       prx_word(prx, PRX_BUS_V_PRESENT);
	bool powered = supply_mv > 0;

	for (size_t i = 0; i < PRX_BAYS; i++) {
		const struct sim_battery *battery = sim_bay_battery(&prx->device.bays[i]);

		powered |= battery && sim_battery_can_discharge(battery);
		if (adapter != prx->adapter)
			forget_charge(&prx->chargers[i]);
	}
	if (powered && !prx->powered && sim_time_of(&prx->device) > 0)
		restart(prx);
	prx->powered = powered;
	prx->adapter = adapter;
}

static void follow_pack(struct prx *prx, size_t index, uint64_t polls)
{
	struct prx_charger *charger = &prx->chargers[index];
	const struct sim_bay *bay = &prx->device.bays[index];
	const struct sim_battery *battery = sim_bay_battery(bay);
	bool present = battery && prx_measure(prx, index, PRX_TEMPERATURE) > prx_word(prx, PRX_BATT_DETECT);

	if (charger->smbus_error || charger->read_failed)
		charger->failed_reads += polls;
	if (sim_bay_changed(bay, sim_time_of(&prx->device), &charger->insertions) || !present)
		forget_charge(charger);
	charger->present = present;
	if (present && battery->gaugeless)
		charger->smbus_error = prx->dumb_error;
	else if (present)
		charger->smbus_error = !sim_battery_awake(battery) || (prx->broken_bays >> index & 1);
}

/* A finished pack is looked at again only every two hours. */
static void note_end_of_charge(struct prx_charger *charger, uint64_t now, bool nearly_full, bool full)
{
	if (!charger->done) {
		charger->done = full;
		charger->next_check_us = now + CHECK_PERIOD_US;
	} else if (sim_periods_due(now, CHECK_PERIOD_US, &charger->next_check_us) > 0) {
		charger->done = nearly_full;
	}
	charger->nearly_done = nearly_full;
}

static void run_charging(struct prx *prx, struct prx_charger *charger, struct sim_bay *bay)
{
	const struct sim_battery *battery = &bay->pack->battery;
	uint64_t now = sim_time_of(&prx->device);
	bool dumb = battery->gaugeless;
	bool mute = dumb ? !sim_battery_awake(battery) : charger->smbus_error;
	double ma = dumb ? max_charge_ma(prx) : fmin(max_charge_ma(prx), sim_battery_requested_ma(battery));
	double taper_ma = (battery->request_mv - battery->open_mv) * 1000 / battery->resistance_mohm;
	bool refuses;

	if (!mute)
		note_end_of_charge(charger, now, dumb ? taper_ma < ma / 5 : battery->full,
				   dumb ? taper_ma < ma / 10 : battery->full);
	refuses = !charger->done && !sim_battery_can_charge(battery);
	charger->stalled |= sim_stopwatch_run(&charger->trouble, now, mute || refuses) >= WAKE_UP_US;
	bay->applies_voltage = !charger->stalled && (mute || !charger->done);
	if (bay->applies_voltage && !mute) {
		bay->offer_ma = ma;
		bay->offer_mv =
			fmax(0, fmin(battery->request_mv, sim_supply_mv(prx->device.world) - HEADROOM_MV));
	}
}

static void prx_tick(struct sim_device *device)
{
	struct prx *prx = (struct prx *)device;
	uint64_t polls = sim_periods_due(sim_time_of(device), POLL_PERIOD_US, &prx->next_poll_us);
	bool feeds_load = output_mv(prx) >= prx->load_needs_mv && output_mv(prx) > 0;

	follow_input(prx);
	for (size_t i = 0; i < PRX_BAYS; i++) {
		struct prx_charger *charger = &prx->chargers[i];
		struct sim_bay *bay = &device->bays[i];

		follow_pack(prx, i, polls);
		bay->passes_mains = feeds_load && prx->adapter;
		bay->passes_pack = feeds_load && charger->present;
		bay->applies_voltage = false;
		bay->offer_ma = bay->offer_mv = 0;
		if (prx->adapter && charger->present && prx_is_ready(prx))
			run_charging(prx, charger, bay);
	}
	prx->table_is_fresh = false;
}

static uint64_t prx_deadline(const struct sim_device *device)
{
	const struct prx *prx = (const struct prx *)device;
	uint64_t now = sim_time_of(device);
	uint64_t deadline = sim_sooner(now, SIM_NEVER, prx->ready_at_us);

	for (const struct prx_charger *charger = prx->chargers; charger < prx->chargers + PRX_BAYS;
	     charger++) {
		deadline = sim_sooner(now, deadline, sim_stopwatch_reaches(&charger->trouble, WAKE_UP_US));
		if (charger->done)
			deadline = sim_sooner(now, deadline, charger->next_check_us);
	}
	return deadline;
}

static void prx_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct prx *prx = (const struct prx *)device;

	for (size_t i = 0; i < PRX_BAYS; i++) {
		truth->stalled |= prx->chargers[i].stalled;
		truth->setpoint_ma = (unsigned)fmax(truth->setpoint_ma, device->bays[i].offer_ma);
		truth->setpoint_mv = (unsigned)fmax(truth->setpoint_mv, device->bays[i].offer_mv);
	}
	truth->polling = prx_is_ready(prx);
	truth->charge_current_limit_ma = (unsigned)max_charge_ma(prx);
	truth->output_mv = (unsigned)output_mv(prx);
	truth->flash_writes = prx->flash_writes;
	truth->resets = prx->resets;
}

const struct sim_model sim_prx = {
	.name = "prx",
	.kind = SIM_CHARGER,
	.size = sizeof(struct prx),
	.keys = keys,
	.wire = &prx_wire,
	.pins = prx_sim_pins,
	.init = prx_init,
	.order = prx_order,
	.owns = prx_owns,
	.tick = prx_tick,
	.deadline = prx_deadline,
	.before_transfer = prx_refresh_table,
	.serial_read = prx_serial_read,
	.truth = prx_truth,
};
