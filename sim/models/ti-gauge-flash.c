/* What a TI gauge's data flash holds from the factory, and what a write to it changes. */
#include "ti-gauge.h"

#include <math.h>

#define ZERO_CELSIUS_DK 2732
#define NOMINAL_CELL_MV 3600
#define NON_REMOVABLE 0x04
#define CELL_COUNT_BITS 0x03
#define BY_CYCLES 0x80
#define BY_HEALTH 0x40
#define DEGRADES_CURRENT 0x20
#define DEGRADATION_MODES 3
#define DEGRADATION_SIZE 6
#define TEMPERATURES 6U
#define VOLTAGE_EDGES 4

/* The order of a charge table's rows in flash. Without a second standard row, the later ones move up. */
enum row {
	LOW,
	STANDARD_LOW,
	STANDARD_HIGH,
	HIGH,
	RECOMMENDED,
	ROW_COUNT,
};

/* T1, T2, T5, T6, T3 and T4, and the rows between them. */
static const int factory_temperatures_c[TEMPERATURES] = { 0, 12, 20, 25, 30, 55 };
static const enum row rows_by_temperature[] = { LOW, STANDARD_LOW, RECOMMENDED, STANDARD_HIGH, HIGH };

static uint8_t *at(struct ti_gauge *gauge, unsigned address)
{
	return &gauge->flash[address - TI_FLASH_START];
}

static void store_byte(struct ti_gauge *gauge, unsigned address, unsigned byte)
{
	if (address != 0)
		*at(gauge, address) = (uint8_t)byte;
}

static void store_word(struct ti_gauge *gauge, unsigned address, unsigned word)
{
	if (address != 0)
		sim_put_word(at(gauge, address), word);
}

static unsigned word_at(struct ti_gauge *gauge, unsigned address)
{
	return sim_get_word(at(gauge, address));
}

/* Column 0 is the voltage, and the others are the currents for low, medium and high cells. */
static unsigned table_address(const struct ti_layout *layout, enum row row, unsigned column)
{
	unsigned index = layout->one_standard_row && row >= STANDARD_HIGH ? row - 1 : row;

	if (!layout->voltages_first)
		return layout->charge_table + 8 * index + 2 * column;
	return layout->charge_table + (column ? 2 * ROW_COUNT + 6 * index + 2 * (column - 1) : 2 * index);
}

static void lay_out_charging(struct ti_gauge *gauge, const struct ti_layout *layout)
{
	static const unsigned edges_mv[VOLTAGE_EDGES] = { 2500, 2900, 3600, 4000 };
	const struct sim_battery *battery = &gauge->pack.device.battery;

	for (unsigned i = 0; i < TEMPERATURES + layout->hystereses; i++) {
		int celsius = i < TEMPERATURES ? factory_temperatures_c[i] : 1;

		if (layout->in_celsius)
			store_byte(gauge, layout->temperatures + i, celsius);
		else
			store_word(gauge, layout->temperatures + 2 * i,
				   10 * celsius + (i < TEMPERATURES ? ZERO_CELSIUS_DK : 0));
	}
	/* Not TI's table, but one that makes the request that the pack was given. */
	for (enum row row = 0; row < ROW_COUNT; row++)
		for (unsigned column = 0; column < 4; column++)
			store_word(gauge, table_address(layout, row, column),
				   (unsigned)(column ? battery->request_ma
						     : battery->request_mv / battery->cells));
	store_word(gauge, layout->precharge, 88);
	store_word(gauge, layout->precharge + 2, 44);
	for (unsigned i = 0; i < VOLTAGE_EDGES; i++)
		store_word(gauge, layout->precharge + 4 + 2 * i, edges_mv[i]);
	store_byte(gauge, layout->precharge + 4 + 2 * VOLTAGE_EDGES, 0);
}

static void lay_out_degradation(struct ti_gauge *gauge, const struct ti_layout *layout)
{
	static const unsigned modes[DEGRADATION_MODES][4] = { { 50, 95, 10, 10 },
							      { 150, 80, 40, 20 },
							      { 350, 60, 70, 40 } };

	store_byte(gauge, layout->charging_config, 0);
	for (unsigned i = 0; i < DEGRADATION_MODES; i++) {
		unsigned address = layout->degradation + DEGRADATION_SIZE * i;

		store_word(gauge, address, modes[i][0]);
		store_byte(gauge, address + 2, modes[i][1]);
		store_word(gauge, address + 3, modes[i][2]);
		store_byte(gauge, address + 5, modes[i][3]);
	}
}

void ti_lay_out_settings(struct ti_gauge *gauge)
{
	const struct ti_layout *layout = gauge->firmware->layout;
	const struct sim_battery *battery = &gauge->pack.device.battery;
	unsigned design_mv = battery->cells * NOMINAL_CELL_MV;

	gauge->follows_table = gauge->lacks_cells = false;
	if (!layout)
		return;
	if (layout->design) {
		store_word(gauge, layout->design, (unsigned)battery->design_mah);
		store_word(gauge, layout->design + 2, (unsigned)(battery->design_mah * design_mv / 10000));
		store_word(gauge, layout->design + 4, design_mv);
	}
	store_word(gauge, layout->taper_current, 250);
	store_word(gauge, layout->quit_current, 10);
	store_byte(gauge, layout->da_config, 0x10 | (battery->cells - 1));
	store_byte(gauge, layout->fet_options, 0x20);
	store_word(gauge, layout->manufacturing, 0x0078);
	store_byte(gauge, layout->update_status, gauge->learning.status);
	lay_out_charging(gauge, layout);
	if (layout->degradation)
		lay_out_degradation(gauge, layout);
}

static bool touches(unsigned address, size_t size, unsigned first, unsigned count)
{
	return first != 0 && address < first + count && address + size > first;
}

void ti_note_write(struct ti_gauge *gauge, unsigned address, size_t size)
{
	const struct ti_layout *layout = gauge->firmware->layout;

	if (touches(address, size, gauge->firmware->serial, 2))
		gauge->pack.serial = word_at(gauge, gauge->firmware->serial);
	if (!layout)
		return;
	if (touches(address, size, layout->update_status, 1))
		gauge->learning.status = *at(gauge, layout->update_status);
	if (touches(address, size, layout->design, 6)) {
		sbs_fix_word(&gauge->pack, SBS_DESIGN_CAPACITY, word_at(gauge, layout->design));
		sbs_fix_word(&gauge->pack, SBS_DESIGN_VOLTAGE, word_at(gauge, layout->design + 4));
	}
	if (touches(address, size, layout->da_config, 1)) {
		struct sim_battery *battery = &gauge->pack.device.battery;
		unsigned config = *at(gauge, layout->da_config);
		bool lacks_cells = (config & CELL_COUNT_BITS) + 1 > battery->cells;

		battery->pres_open &= !(config & NON_REMOVABLE);
		/* A cell that is not there reads as an empty one. */
		if (lacks_cells || gauge->lacks_cells)
			battery->discharge_switch = lacks_cells ? SIM_DISCHARGE_OFF : SIM_DISCHARGE_ON;
		gauge->lacks_cells = lacks_cells;
	}
	gauge->follows_table |=
		touches(address, size, layout->charge_table, 8 * (ROW_COUNT - layout->one_standard_row)) ||
		touches(address, size, layout->charging_config, 1);
}

static double edge_c(struct ti_gauge *gauge, const struct ti_layout *layout, unsigned index)
{
	if (layout->in_celsius)
		return (int8_t)*at(gauge, layout->temperatures + index);
	return ((int)word_at(gauge, layout->temperatures + 2 * index) - ZERO_CELSIUS_DK) / 10.0;
}

/* The address of the last mode that the pack has reached, or 0. */
static unsigned degradation_mode(struct ti_gauge *gauge, const struct ti_layout *layout)
{
	unsigned config = layout->degradation ? *at(gauge, layout->charging_config) : 0, reached = 0;

	for (unsigned i = 0; i < DEGRADATION_MODES; i++) {
		unsigned address = layout->degradation + DEGRADATION_SIZE * i;

		if ((config & BY_CYCLES && gauge->pack.cycles >= word_at(gauge, address)) ||
		    (config & BY_HEALTH && ti_health_percent(gauge) <= *at(gauge, address + 2)))
			reached = address;
	}
	return reached;
}

void ti_follow_table(struct ti_gauge *gauge)
{
	const struct ti_layout *layout = gauge->firmware->layout;
	struct sim_battery *battery = &gauge->pack.device.battery;
	unsigned band = 0, column = 1, mode;

	if (!gauge->follows_table)
		return;
	while (band + 1 < SIM_COUNT(rows_by_temperature) &&
	       battery->temperature_c > edge_c(gauge, layout, band + 1))
		band++;
	while (column < 3 && battery->healthy_cell_mv >= word_at(gauge, layout->precharge + 6 + 2 * column))
		column++;
	battery->request_mv =
		battery->cells * word_at(gauge, table_address(layout, rows_by_temperature[band], 0));
	battery->request_ma = word_at(gauge, table_address(layout, rows_by_temperature[band], column));

	mode = degradation_mode(gauge, layout);
	if (!mode)
		return;
	battery->request_mv = fmax(0, battery->request_mv - battery->cells * word_at(gauge, mode + 3));
	if (*at(gauge, layout->charging_config) & DEGRADES_CURRENT)
		battery->request_ma *= fmax(0, 1 - *at(gauge, mode + 5) / 100.0);
}
