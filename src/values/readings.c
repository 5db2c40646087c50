/* The table of readings. */
#include "values/sample.h"

#define CHARGER 0
#define PACK SMBC_READING_OF_BATTERY
#define COMMON SMBC_READING_COMMON

#define READING(id, key, unit, traits, description) \
	[SMBC_READING_##id] = { key, description, SMBC_UNIT_##unit, traits }

static const struct reading {
	const char *key;
	const char *description;
	enum smbc_unit unit;
	uint32_t traits;
} readings[] = {
	READING(MAINS, "mains", BOOL, CHARGER | COMMON, "The supply is there"),
	READING(INHIBITED, "inhibited", BOOL, CHARGER | COMMON, "Charging is inhibited"),
	READING(POLLING, "polling", BOOL, CHARGER, "The charger asks the pack what it wants"),
	READING(INPUT_VOLTAGE_MV, "input_voltage_mv", MV, CHARGER | COMMON, "Voltage of the supply"),
	READING(INPUT_CURRENT_MA, "input_current_ma", MA, CHARGER | COMMON, "Current from the supply"),
	READING(INPUT_POWER_MW, "input_power_mw", MW, CHARGER | COMMON, "Power from the supply"),
	READING(CHARGER_TEMPERATURE, "temperature_c", MILLICELSIUS, CHARGER | COMMON,
		"Temperature of the charger"),
	READING(SETPOINT_VOLTAGE_MV, "setpoint_voltage_mv", MV, CHARGER,
		"Charging voltage asked of the charger"),
	READING(SETPOINT_CURRENT_MA, "setpoint_current_ma", MA, CHARGER,
		"Charging current asked of the charger"),
	READING(INPUT_CONNECTED, "input_connected", BOOL, CHARGER, "The path from the supply is closed"),
	READING(PRESENT, "present", BOOL, PACK | COMMON, "A pack is there"),
	READING(ANSWERING, "answering", BOOL, PACK, "Its gauge answers"),
	READING(MANUFACTURER, "manufacturer", TEXT, PACK | COMMON, "Maker of the pack"),
	READING(DEVICE_NAME, "device_name", TEXT, PACK | COMMON, "Type of the pack"),
	READING(CHEMISTRY, "chemistry", TEXT, PACK | COMMON, "Chemistry of the cells"),
	READING(SERIAL, "serial", COUNT, PACK | COMMON, "Serial number"),
	READING(MANUFACTURE_DATE, "manufacture_date", TEXT, PACK | COMMON, "Date of manufacture"),
	READING(VOLTAGE_MV, "voltage_mv", MV, PACK | COMMON, "Voltage of the pack"),
	READING(CURRENT_MA, "current_ma", MA, PACK | COMMON, "Current into the pack"),
	READING(AVERAGE_CURRENT_MA, "average_current_ma", MA, PACK | COMMON,
		"Current into the pack over a minute"),
	READING(TEMPERATURE, "temperature_c", MILLICELSIUS, PACK | COMMON, "Temperature of the pack"),
	READING(CHARGE_PERCENT, "charge_percent", PERCENT, PACK | COMMON, "Charge, of the full capacity"),
	READING(ABSOLUTE_CHARGE_PERCENT, "absolute_charge_percent", PERCENT, PACK | COMMON,
		"Charge, of the design capacity"),
	READING(HEALTH_PERCENT, "health_percent", PERCENT, PACK | COMMON,
		"Full capacity, of the design capacity"),
	READING(CYCLE_COUNT, "cycle_count", COUNT, PACK | COMMON, "Charge cycles"),
	READING(MAX_ERROR_PERCENT, "max_error_percent", PERCENT, PACK | COMMON,
		"How far the gauge may be wrong"),
	READING(REMAINING_MAH, "remaining_mah", MAH, PACK | COMMON, "Charge left"),
	READING(FULL_MAH, "full_mah", MAH, PACK | COMMON, "Charge when full"),
	READING(DESIGN_MAH, "design_mah", MAH, PACK | COMMON, "Charge when full and new"),
	READING(REMAINING_MWH, "remaining_mwh", MWH, PACK | COMMON, "Energy left"),
	READING(FULL_MWH, "full_mwh", MWH, PACK | COMMON, "Energy when full"),
	READING(DESIGN_MWH, "design_mwh", MWH, PACK | COMMON, "Energy when full and new"),
	READING(DESIGN_VOLTAGE_MV, "design_voltage_mv", MV, PACK | COMMON, "Nominal voltage"),
	READING(REQUESTED_CURRENT_MA, "requested_current_ma", MA, PACK | COMMON,
		"Charging current that the pack asks for"),
	READING(REQUESTED_VOLTAGE_MV, "requested_voltage_mv", MV, PACK | COMMON,
		"Charging voltage that the pack asks for"),
	READING(BATTERY_STATUS, "battery_status", COUNT, PACK, "The register BatteryStatus"),
	READING(CELL_COUNT, "cell_count", COUNT, PACK | COMMON, "Cells in series"),
	READING(CELL_MIN_VOLTAGE_MV, "cell_min_voltage_mv", MV, PACK, "Voltage of the lowest cell"),
	READING(CELL_MAX_VOLTAGE_MV, "cell_max_voltage_mv", MV, PACK, "Voltage of the highest cell"),
	READING(FAILED, "failed", BOOL, PACK, "The pack has failed for good"),
	READING(CHARGE_TIMED_OUT, "charge_timed_out", BOOL, PACK, "The pack's charge timer has run out"),
	READING(WANTS_LEARNING, "wants_learning", BOOL, PACK, "The gauge needs a learning cycle"),
	READING(BROADCASTING, "broadcasting", BOOL, PACK, "The pack may send its request to the charger"),
	READING(TIME_TO_EMPTY_MIN, "time_to_empty_min", MINUTES, PACK,
		"Time to empty at the present current"),
	READING(AVERAGE_TIME_TO_EMPTY_MIN, "average_time_to_empty_min", MINUTES, PACK,
		"Time to empty at the average current"),
	READING(AVERAGE_TIME_TO_FULL_MIN, "average_time_to_full_min", MINUTES, PACK,
		"Time to full at the average current"),
	READING(REMAINING_CAPACITY_ALARM_MAH, "remaining_capacity_alarm_mah", MAH, PACK,
		"Charge at which the pack warns"),
	READING(REMAINING_TIME_ALARM_MIN, "remaining_time_alarm_min", MINUTES, PACK,
		"Time left at which the pack warns"),
	READING(REMAINING_CAPACITY_ALARM_MWH, "remaining_capacity_alarm_mwh", MWH, PACK,
		"Energy at which the pack warns"),
	READING(AT_RATE_MA, "at_rate_ma", MA, PACK, "Current that the at-rate estimates assume"),
	READING(AT_RATE_MW, "at_rate_mw", MW, PACK, "Power that the at-rate estimates assume"),
	READING(AT_RATE_TIME_TO_FULL_MIN, "at_rate_time_to_full_min", MINUTES, PACK,
		"Time to full at that rate"),
	READING(AT_RATE_TIME_TO_EMPTY_MIN, "at_rate_time_to_empty_min", MINUTES, PACK,
		"Time to empty at that rate"),
	READING(AT_RATE_OK, "at_rate_ok", BOOL, PACK, "The pack can add that rate to its load for 10 s"),
	READING(BATTERY_MODE, "battery_mode", COUNT, PACK, "The register BatteryMode"),
	READING(SPECIFICATION_INFO, "specification_info", COUNT, PACK, "The register SpecificationInfo"),
	READING(MANUFACTURER_DATA, "manufacturer_data", TEXT, PACK, "The maker's own data, in hex"),
	READING(BATTERY_PEC, "pec", BOOL, PACK, "The pack's answers are checked with PEC"),
	READING(CHARGER_PEC, "pec", BOOL, CHARGER, "The charger's answers are checked with PEC"),
	READING(ALARM_WARNING, "alarm_warning", COUNT, CHARGER,
		"The last alarm that the pack sent to the charger"),
	READING(CHARGER_ANSWERING, "answering", BOOL, CHARGER, "The charger answers"),
	READING(CHARGER_STATUS, "charger_status", COUNT, CHARGER, "The charger's status register"),
	READING(CHARGER_LEVEL, "level", COUNT, CHARGER, "Level of a standard smart charger"),
	READING(INPUT_TYPE, "input_type", TEXT, CHARGER, "Kind of supply"),
	READING(INPUT_LIMIT_MA, "input_limit_ma", MA, CHARGER, "Input current limit in force"),
	READING(TEMPERATURE_ZONE, "temperature_zone", TEXT, CHARGER,
		"The pack's temperature as the charger senses it"),
	READING(INPUT_VOLTAGE_COUNTS, "input_voltage_counts", COUNT, CHARGER,
		"Voltage of the supply in A/D counts"),
	READING(INPUT_CURRENT_COUNTS, "input_current_counts", COUNT, CHARGER,
		"Current from the supply in A/D counts"),
	READING(VOLTAGE_COUNTS, "voltage_counts", COUNT, PACK, "Voltage of the pack in A/D counts"),
	READING(CHARGE_CURRENT_COUNTS, "charge_current_counts", COUNT, PACK,
		"Charging current in A/D counts"),
	READING(LOAD_CURRENT_COUNTS, "load_current_counts", COUNT, PACK, "Current to the load in A/D counts"),
	READING(TEMPERATURE_COUNTS, "temperature_counts", COUNT, PACK, "The pack's thermistor in A/D counts"),
	READING(BAY_STATE, "bay_state", COUNT, PACK, "The state register of the bay's charger"),
	READING(BAY_READ_ERRORS, "bay_read_errors", COUNT, PACK,
		"Failed readings of the pack by its charger"),
	READING(SYSTEM_VOLTAGE_MV, "system_voltage_mv", MV, CHARGER, "Voltage that the load gets"),
	READING(OUTPUT_VOLTAGE_MV, "battery_voltage_mv", MV, CHARGER,
		"Voltage at the charger's battery terminal"),
	READING(CHARGE_CURRENT_MA, "charge_current_ma", MA, CHARGER,
		"Current from the charger into the pack"),
	READING(DISCHARGE_CURRENT_MA, "discharge_current_ma", MA, CHARGER,
		"Current from the pack into the charger"),
	READING(CELL_1_VOLTAGE_MV, "cell_1_voltage_mv", MV, PACK, "Voltage of cell 1"),
	READING(CELL_2_VOLTAGE_MV, "cell_2_voltage_mv", MV, PACK, "Voltage of cell 2"),
	READING(CELL_3_VOLTAGE_MV, "cell_3_voltage_mv", MV, PACK, "Voltage of cell 3"),
	READING(CELL_4_VOLTAGE_MV, "cell_4_voltage_mv", MV, PACK, "Voltage of cell 4"),
	READING(GAUGE_FIRMWARE, "firmware", TEXT, PACK, "Version and build of the gauge's firmware"),
	READING(SEALED, "sealed", BOOL, PACK, "The gauge's data flash is locked"),
	READING(SAFETY_STATUS, "safety_status", COUNT, PACK, "The register SafetyStatus"),
	READING(FAILURE_STATUS, "failure_status", COUNT, PACK, "The register PFStatus"),
	READING(OPERATION_STATUS, "operation_status", COUNT, PACK, "The register OperationStatus"),
	READING(CHARGING_STATUS, "charging_status", COUNT, PACK, "The register ChargingStatus"),
	READING(CHARGE_TIMEOUT_MIN, "charge_timeout_min", MINUTES, PACK,
		"Charging without a discharge after which the pack takes no more"),
	READING(GAUGING_STATUS, "gauging_status", COUNT, PACK, "The register GaugingStatus"),
	READING(UPDATE_STATUS, "update_status", COUNT, PACK, "How far the gauge has learned its cells"),
	READING(CHEMISTRY_ID, "chemistry_id", COUNT, PACK, "TI's number for the gauge's chemistry tables"),
};

_Static_assert(ARRAY_SIZE(readings) <= SAMPLE_MAX_READINGS, "raise SAMPLE_MAX_READINGS");

static const struct reading *find(enum smbc_reading reading)
{
	static const struct reading none;

	return (size_t)reading < ARRAY_SIZE(readings) ? &readings[reading] : &none;
}

size_t smbc_reading_count(void)
{
	return ARRAY_SIZE(readings);
}

const char *smbc_reading_key(enum smbc_reading reading)
{
	return find(reading)->key;
}

const char *smbc_reading_description(enum smbc_reading reading)
{
	return find(reading)->description;
}

enum smbc_unit smbc_reading_unit(enum smbc_reading reading)
{
	return find(reading)->unit;
}

uint32_t smbc_reading_traits(enum smbc_reading reading)
{
	return find(reading)->traits;
}
