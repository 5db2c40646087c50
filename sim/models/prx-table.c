/* The PRX's table: how it is filled, and how a host reads and writes it. */
#include "prx.h"

#include <math.h>

#define CHARGER_SIZE 12
#define ZERO_CELSIUS_K 273.15

enum state {
	CONSTANT_CURRENT = 1 << 0,
	BATTERY_PRESENT = 1 << 2,
	SMBUS_ERROR = 1 << 3,
	ADAPTER_PRESENT = 1 << 4,
	CHARGE_DONE = 1 << 5,
};

unsigned prx_counts(double exact)
{
	return (unsigned)lround(fmax(0, fmin(exact, 0xffff)));
}

unsigned prx_calibrated(const struct prx *prx, double exact, size_t calibration)
{
	return prx_counts(exact * prx_word(prx, calibration) / PRX_NEUTRAL_CALIBRATION);
}

unsigned prx_measure(const struct prx *prx, size_t bay, enum prx_channel channel)
{
	const struct sim_battery *battery = sim_bay_battery(&prx->device.bays[bay]);
	double exact;

	if (!battery)
		return 0;
	if (channel == PRX_VOLTAGE)
		exact = sim_battery_awake(battery) ? sim_battery_voltage_mv(battery) / prx->mv_per_count : 0;
	else if (channel == PRX_TEMPERATURE)
		exact = (battery->temperature_c + ZERO_CELSIUS_K) * prx->counts_per_kelvin;
	else
		exact = battery->current_ma / prx->ma_per_count * (channel == PRX_LOAD_CURRENT ? -1 : 1);
	return prx_calibrated(prx, exact, PRX_CHARGER_CALS + 2 * (bay * PRX_CHANNELS + channel));
}

static bool read_gauge(struct prx *prx, size_t bay, uint16_t *words)
{
	static const uint8_t commands[PRX_GAUGE_WORDS] = {
		0x09, 0x0a, 0x08, 0x0d, 0x0e, 0x18, 0x10, 0x16, 0x14, 0x15,
	};
	bool answered = prx->chargers[bay].present && !(prx->broken_bays >> bay & 1);

	prx->device.selected_bay = &prx->device.bays[bay];
	for (size_t i = 0; i < PRX_GAUGE_WORDS && answered; i++)
		answered = sim_master_read_word(&prx->device, SIM_BATTERY_ADDRESS, commands[i], &words[i]);
	return answered;
}

static void fill_gauge(struct prx *prx, size_t bay)
{
	struct prx_charger *charger = &prx->chargers[bay];
	const struct sim_battery *battery = sim_bay_battery(&prx->device.bays[bay]);
	uint16_t words[PRX_GAUGE_WORDS] = { 0 };
	bool answered = read_gauge(prx, bay, words);
	unsigned filler = prx->stale == PRX_STALE_ONES ? 0xffff : 0;

	charger->read_failed = !answered && !charger->smbus_error && charger->present && !battery->gaugeless;
	for (size_t i = 0; i < PRX_GAUGE_WORDS && (answered || prx->stale != PRX_STALE_KEPT); i++)
		prx_set_word(prx, PRX_GAUGES + 2 * (bay * PRX_GAUGE_WORDS + i), answered ? words[i] : filler);
}

static unsigned charger_state(const struct prx *prx, size_t index)
{
	const struct prx_charger *charger = &prx->chargers[index];
	const struct sim_bay *bay = &prx->device.bays[index];
	bool constant_current =
		bay->pack && bay->offer_ma > 0 && bay->pack->battery.current_ma >= bay->offer_ma;

	return (constant_current ? CONSTANT_CURRENT : 0) | (charger->present ? BATTERY_PRESENT : 0) |
	       (charger->smbus_error || charger->read_failed ? SMBUS_ERROR : 0) |
	       (prx->adapter && (charger->present || prx->empty_sees_mains) ? ADAPTER_PRESENT : 0) |
	       (charger->done || (prx->done_at_fifth && charger->nearly_done) ? CHARGE_DONE : 0);
}

static void fill_charger(struct prx *prx, size_t bay)
{
	size_t at = PRX_CHARGERS + bay * CHARGER_SIZE;
	uint64_t failed = prx->chargers[bay].failed_reads;

	prx->table[at] = prx->count_stops && failed > 0xff ? 0xff : failed & 0xff;
	prx->table[at + 1] = (uint8_t)charger_state(prx, bay);
	for (enum prx_channel channel = PRX_VOLTAGE; channel < PRX_CHANNELS; channel++)
		prx_set_word(prx, at + 4 + 2 * channel, prx_measure(prx, bay, channel));
}

static void fill_bus(struct prx *prx)
{
	double mv = sim_supply_mv(prx->device.world);
	double ma = 0;

	for (const struct sim_bay *bay = prx->device.bays; bay < prx->device.bays + PRX_BAYS; bay++) {
		ma += bay->input_ma;
		if (prx->bus_shows_pack && bay->pack && bay->pack->battery.current_ma < 0) {
			mv = fmax(mv, sim_battery_voltage_mv(&bay->pack->battery));
			ma += bay->output_ma;
		}
	}
	prx_set_word(prx, PRX_BUS_V, prx_calibrated(prx, mv / prx->mv_per_count, PRX_BUS_V_CAL));
	prx_set_word(prx, PRX_BUS_I, prx_calibrated(prx, ma / prx->ma_per_count, PRX_BUS_I_CAL));
}

/* Runs only when somebody looks, which keeps long steps of time cheap. */
void prx_refresh_table(struct sim_device *device)
{
	struct prx *prx = (struct prx *)device;

	if (prx->table_is_fresh)
		return;
	for (size_t bay = 0; bay < PRX_BAYS; bay++) {
		fill_gauge(prx, bay);
		fill_charger(prx, bay);
	}
	fill_bus(prx);
	prx->table_is_fresh = true;
}

static void store_word(struct prx *prx, uint8_t offset)
{
	bool swapped = prx->write_frame == PRX_LOW_FIRST;

	if (prx->write_frame == PRX_IGNORED)
		return;
	sim_replay_forget(&prx->device, offset, 2);
	prx->table[offset] = prx->written[swapped];
	prx->table[offset + 1] = prx->written[!swapped];
	prx->flash_writes++;
	prx->busy_until_us = sim_time_of(&prx->device) + prx->write_time_us;
}

static void finish_write(struct prx *prx, size_t size)
{
	struct sim_device *device = &prx->device;
	uint8_t offset = prx->pointer;

	device->writes++;
	if (offset < PRX_FIRST_WRITABLE)
		sim_breach(device, "cell 0x%02x is read-only, but was written", offset);
	else if (size != sizeof(prx->written))
		sim_breach(device, "the write to 0x%02x has %zu bytes, not 2", offset, size);
	else if (offset % 2 != 0)
		sim_breach(device, "the write to 0x%02x begins in the middle of a word", offset);
	else if (offset == PRX_KP || offset == PRX_KI)
		sim_breach(device, "cell 0x%02x is for internal use only, but was written", offset);
	else if (offset >= PRX_RESERVED)
		sim_breach(device, "cell 0x%02x is reserved, but was written", offset);
	else
		store_word(prx, offset);
}

static void table_stop(struct sim_device *device)
{
	struct prx *prx = (struct prx *)device;

	if (prx->received > 1)
		finish_write(prx, prx->received - 1);
	prx->received = prx->sent = 0;
}

static bool table_start(struct sim_device *device, uint8_t address, bool read)
{
	const struct prx *prx = (struct prx *)device;

	table_stop(device);
	return prx_is_ready(prx) && sim_time_of(device) >= prx->busy_until_us;
}

static bool table_write(struct sim_device *device, uint8_t byte)
{
	struct prx *prx = (struct prx *)device;

	if (prx->received == 0)
		prx->pointer = byte;
	else if (prx->received <= sizeof(prx->written))
		prx->written[prx->received - 1] = byte;
	prx->received++;
	return true;
}

static uint8_t table_read(struct sim_device *device)
{
	struct prx *prx = (struct prx *)device;
	uint8_t offset = prx->pointer++;

	return sim_damage_byte(device->world, prx->sent++,
			       sim_replay_byte(device, offset, prx->table[offset]));
}

const struct sim_wire_ops prx_wire = { table_start, table_write, table_read, table_stop };
