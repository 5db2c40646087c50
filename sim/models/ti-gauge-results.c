/* What the manufacturer commands of TI's gauges answer. */
#include "ti-gauge.h"

#include <math.h>
#include <string.h>

#define NOMINAL_CELL_V 3.6
#define BIT(number) (UINT32_C(1) << (number))

enum {
	SAFETY_CELL_UNDERVOLTAGE = 0,
	SAFETY_TOO_HOT_TO_CHARGE = 12,
	SAFETY_TOO_HOT_TO_DISCHARGE = 13,
	SAFETY_CHARGE_TIMEOUT = 20,
	SAFETY_TOO_COLD_TO_CHARGE = 26,

	OPERATION_PRESENT = 0,
	OPERATION_DISCHARGE_FET = 1,
	OPERATION_CHARGE_FET = 2,
	OPERATION_SECURITY = 8,
	OPERATION_SAFETY_FAULT = 11,
	OPERATION_FAILURE = 12,
	OPERATION_NO_DISCHARGE = 13,
	OPERATION_NO_CHARGE = 14,
	OPERATION_SHUTDOWN = 16,

	CHARGING_VOLTAGE_BANDS = 8,
	CHARGING_INHIBIT = 12,
	CHARGING_TERMINATED_UP_TO_R1 = 14,
	CHARGING_TERMINATED = 15,

	GAUGING_REST = 8,
	GAUGING_ENABLED = 12,
	GAUGING_CAPACITY_TOGGLE = 17,

	MANUFACTURING_GAUGING = 3,
	MANUFACTURING_FETS = 4,
};

/* The outer two are where the simulated cells refuse charge; the inner ones are assumed. */
#define COLDEST_C 0
#define HOTTEST_C 55
static const double temperature_bands_c[] = { COLDEST_C, 12, 20, 25.1, 30, HOTTEST_C + 0.1 };
/* Figure A-1 of the Autonomous Smart Battery Guide. */
static const double voltage_bands_mv[] = { 2850, 3600, 4000 };

static const struct sim_battery *shown(const struct ti_gauge *gauge)
{
	return gauge->pack.frozen ? &gauge->pack.frozen_battery : &gauge->pack.device.battery;
}

static uint32_t bit_if(bool condition, unsigned number)
{
	return condition ? BIT(number) : 0;
}

/* The last cell is the low one, and the sum stays the pack's voltage. */
unsigned ti_cell_mv(const struct ti_gauge *gauge, unsigned cell)
{
	const struct sim_battery *battery = shown(gauge);
	double low_by_mv = gauge->imbalance_mv + battery->weak_by_mv;
	double high_mv = (sim_battery_voltage_mv(battery) + low_by_mv) / battery->cells;

	if (cell >= battery->cells)
		return 0;
	return (unsigned)lround(fmax(0, high_mv - (cell == battery->cells - 1 ? low_by_mv : 0)));
}

unsigned ti_health_percent(const struct ti_gauge *gauge)
{
	return (unsigned)lround(fmin(shown(gauge)->health_percent, 100));
}

static uint32_t charge_faults(const struct sim_battery *battery)
{
	return bit_if(battery->temperature_c > HOTTEST_C, SAFETY_TOO_HOT_TO_CHARGE) |
	       bit_if(battery->timed_out, SAFETY_CHARGE_TIMEOUT) |
	       bit_if(battery->temperature_c < COLDEST_C, SAFETY_TOO_COLD_TO_CHARGE);
}

static uint32_t discharge_faults(const struct sim_battery *battery)
{
	return bit_if(sim_battery_undervoltage(battery), SAFETY_CELL_UNDERVOLTAGE) |
	       bit_if(sim_battery_too_hot_to_discharge(battery), SAFETY_TOO_HOT_TO_DISCHARGE);
}

static uint32_t operation_status(const struct ti_gauge *gauge)
{
	const struct sim_battery *battery = shown(gauge);

	return bit_if(!battery->pres_open, OPERATION_PRESENT) |
	       bit_if(sim_battery_can_discharge(battery), OPERATION_DISCHARGE_FET) |
	       bit_if(sim_battery_can_charge(battery), OPERATION_CHARGE_FET) |
	       (3 - gauge->security) << OPERATION_SECURITY |
	       bit_if(ti_flags(gauge, TI_SAFETY_STATUS) != 0, OPERATION_SAFETY_FAULT) |
	       bit_if(battery->failed || ti_flags(gauge, TI_FAILURE_STATUS) != 0, OPERATION_FAILURE) |
	       bit_if(!sim_battery_can_discharge(battery), OPERATION_NO_DISCHARGE) |
	       bit_if(battery->failed || battery->pres_open || charge_faults(battery) != 0,
		      OPERATION_NO_CHARGE) |
	       bit_if(gauge->pack.device.battery.shipping_pending, OPERATION_SHUTDOWN);
}

static unsigned band_of(double value, const double *edges, size_t count)
{
	unsigned band = 0;

	while (band < count && value >= edges[band])
		band++;
	return band;
}

static uint32_t charging_status(const struct ti_gauge *gauge)
{
	const struct sim_battery *battery = shown(gauge);

	return BIT(band_of(battery->temperature_c, temperature_bands_c, SIM_COUNT(temperature_bands_c))) |
	       BIT(CHARGING_VOLTAGE_BANDS +
		   band_of(ti_cell_mv(gauge, 0), voltage_bands_mv, SIM_COUNT(voltage_bands_mv))) |
	       bit_if(battery->temperature_c < COLDEST_C || battery->temperature_c > HOTTEST_C,
		      CHARGING_INHIBIT) |
	       bit_if(battery->full, gauge->firmware->old_charging_bits ? CHARGING_TERMINATED_UP_TO_R1
									: CHARGING_TERMINATED);
}

uint32_t ti_flags(const struct ti_gauge *gauge, enum ti_command command)
{
	uint32_t forced = gauge->forced_flags[command - TI_SAFETY_ALERT];

	switch (command) {
	case TI_SAFETY_STATUS:
		return forced | charge_faults(shown(gauge)) | discharge_faults(shown(gauge));
	case TI_OPERATION_STATUS:
		return forced | operation_status(gauge);
	case TI_CHARGING_STATUS:
		return forced | charging_status(gauge);
	default:
		return forced;
	}
}

static size_t put_number(uint8_t *data, uint64_t number, size_t size)
{
	for (size_t i = 0; i < size; i++)
		data[i] = (uint8_t)(number >> 8 * i);
	return size;
}

/* Unlike all other results, its fields go high byte first. */
static size_t put_firmware_version(const struct ti_gauge *gauge, uint8_t *data)
{
	const unsigned fields[] = { gauge->device_type, gauge->version, gauge->build };

	for (size_t i = 0; i < SIM_COUNT(fields); i++) {
		data[2 * i] = (uint8_t)(fields[i] >> 8);
		data[2 * i + 1] = (uint8_t)fields[i];
	}
	return 11;
}

/* The cells, BAT, PACK and the cells' currents. The powers that follow stay 0. */
static size_t put_voltages(const struct ti_gauge *gauge, uint8_t *data)
{
	uint16_t pack_mv = sbs_word(&gauge->pack, SBS_VOLTAGE);

	for (unsigned cell = 0; cell < shown(gauge)->cells; cell++) {
		sim_put_word(&data[2 * cell], ti_cell_mv(gauge, cell));
		sim_put_word(&data[2 * (TI_MAX_CELLS + 2 + cell)], sbs_word(&gauge->pack, SBS_CURRENT));
	}
	sim_put_word(&data[2 * TI_MAX_CELLS], pack_mv);
	sim_put_word(&data[2 * TI_MAX_CELLS + 2], pack_mv);
	return TI_MAC_DATA_SIZE;
}

static size_t put_temperatures(const struct ti_gauge *gauge, uint8_t *data)
{
	const size_t sensors = 7;

	for (size_t i = 0; i < sensors; i++)
		sim_put_word(&data[2 * i], sbs_word(&gauge->pack, SBS_TEMPERATURE));
	return 2 * sensors;
}

/* In mAh and 10 mWh. */
static size_t put_health(const struct ti_gauge *gauge, uint8_t *data)
{
	double mah = sim_battery_full_mah(shown(gauge));

	sim_put_word(data, (unsigned)fmin(mah, 0xffff));
	sim_put_word(data + 2, (unsigned)fmin(mah * shown(gauge)->cells * NOMINAL_CELL_V / 10, 0xffff));
	return 4;
}

static size_t put_flash(const struct ti_gauge *gauge, unsigned address, uint8_t *data)
{
	if (gauge->security == TI_SEALED)
		return 0;
	for (unsigned i = 0; i < TI_MAC_DATA_SIZE; i++)
		data[i] = ti_is_flash(address + i) ? gauge->flash[ti_flash_offset(gauge, address + i)] : 0xff;
	return TI_MAC_DATA_SIZE;
}

static uint32_t gauging_status(const struct ti_learning *learning)
{
	return bit_if(learning->rested, GAUGING_REST) |
	       bit_if(learning->status & TI_GAUGING_ENABLED, GAUGING_ENABLED) |
	       bit_if(learning->capacity_toggle, GAUGING_CAPACITY_TOGGLE);
}

size_t ti_result(const struct ti_gauge *gauge, uint16_t command, uint8_t *data)
{
	memset(data, 0, TI_MAC_DATA_SIZE);
	switch (command) {
	case TI_DEVICE_TYPE:
		return put_number(data, gauge->device_type, 2);
	case TI_FIRMWARE_VERSION:
		return put_firmware_version(gauge, data);
	case TI_SAFETY_ALERT:
	case TI_SAFETY_STATUS:
	case TI_FAILURE_ALERT:
	case TI_FAILURE_STATUS:
	case TI_OPERATION_STATUS:
		return put_number(data, ti_flags(gauge, command), 4);
	case TI_CHARGING_STATUS:
		return put_number(data, ti_flags(gauge, command), gauge->firmware->charging_size);
	case TI_VOLTAGES:
		return put_voltages(gauge, data);
	case TI_TEMPERATURES:
		return put_temperatures(gauge, data);
	case TI_HEALTH:
		return put_health(gauge, data);
	case TI_CHEMISTRY_ID:
		return put_number(data, gauge->chemistry_id, 2);
	case TI_LEARNING_STATUS:
		data[1] = (uint8_t)gauge->learning.status;
		return gauge->chip->learning_size;
	case TI_GAUGING_STATUS:
		return put_number(data, gauging_status(&gauge->learning), 3);
	case TI_MANUFACTURING_STATUS:
		return put_number(
			data,
			BIT(MANUFACTURING_FETS) |
				bit_if(gauge->learning.status & TI_GAUGING_ENABLED, MANUFACTURING_GAUGING),
			2);
	/* These exist, but their values are not known. */
	case TI_HARDWARE_VERSION:
	case TI_PROGRAM_SIGNATURE:
	case TI_STATIC_FLASH_SIGNATURE:
	case TI_CHEMISTRY_SIGNATURE:
	case TI_FLASH_SIGNATURE:
		return 2;
	default:
		return ti_is_flash(command) ? put_flash(gauge, command, data) : 0;
	}
}
