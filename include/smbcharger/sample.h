/* Readings of a charger or a pack. Each has its own validity and time. */
#ifndef SMBCHARGER_SAMPLE_H
#define SMBCHARGER_SAMPLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <smbcharger/quantity.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Currents are positive into a pack. The comments give the unit where the name does not. */
enum smbc_reading {
	/* Of a charger */
	SMBC_READING_MAINS,     /* bool: the supply is there, even while its path is open */
	SMBC_READING_INHIBITED, /* bool */
	SMBC_READING_POLLING,   /* bool: the charger asks the pack itself */
	SMBC_READING_INPUT_VOLTAGE_MV,
	SMBC_READING_INPUT_CURRENT_MA,
	SMBC_READING_INPUT_POWER_MW,
	SMBC_READING_CHARGER_TEMPERATURE, /* 0.001 degrees Celsius */
	SMBC_READING_SETPOINT_VOLTAGE_MV,
	SMBC_READING_SETPOINT_CURRENT_MA,
	SMBC_READING_INPUT_CONNECTED, /* bool, on chargers that can tell */

	/* Of a pack */
	SMBC_READING_PRESENT,   /* bool: it answers or the charger senses it; unknown if neither can tell */
	SMBC_READING_ANSWERING, /* bool: its gauge answered; unknown for a pack without a gauge */
	SMBC_READING_MANUFACTURER,
	SMBC_READING_DEVICE_NAME,
	SMBC_READING_CHEMISTRY,
	SMBC_READING_SERIAL,
	SMBC_READING_MANUFACTURE_DATE, /* text, YYYY-MM-DD */
	SMBC_READING_VOLTAGE_MV,
	SMBC_READING_CURRENT_MA,
	SMBC_READING_AVERAGE_CURRENT_MA,
	SMBC_READING_TEMPERATURE, /* 0.001 degrees Celsius */
	SMBC_READING_CHARGE_PERCENT,
	SMBC_READING_ABSOLUTE_CHARGE_PERCENT,
	SMBC_READING_HEALTH_PERCENT,
	SMBC_READING_CYCLE_COUNT,
	SMBC_READING_MAX_ERROR_PERCENT,
	SMBC_READING_REMAINING_MAH,
	SMBC_READING_FULL_MAH,
	SMBC_READING_DESIGN_MAH,
	SMBC_READING_REMAINING_MWH,
	SMBC_READING_FULL_MWH,
	SMBC_READING_DESIGN_MWH,
	SMBC_READING_DESIGN_VOLTAGE_MV,
	SMBC_READING_REQUESTED_CURRENT_MA, /* unknown when the pack sets no limit (65535) */
	SMBC_READING_REQUESTED_VOLTAGE_MV, /* likewise */
	SMBC_READING_BATTERY_STATUS,       /* a mask of enum smbc_battery_status */
	SMBC_READING_CELL_COUNT,
	SMBC_READING_CELL_MIN_VOLTAGE_MV, /* measured, on gauges that report cells */
	SMBC_READING_CELL_MAX_VOLTAGE_MV,
	SMBC_READING_FAILED,           /* bool: a permanent failure */
	SMBC_READING_CHARGE_TIMED_OUT, /* bool, on gauges that report it */
	SMBC_READING_WANTS_LEARNING,   /* bool: the gauge asks for a learning cycle */
	SMBC_READING_BROADCASTING,     /* bool: BatteryMode lets it send its request to the charger */
	SMBC_READING_TIME_TO_EMPTY_MIN,
	SMBC_READING_AVERAGE_TIME_TO_EMPTY_MIN,
	SMBC_READING_AVERAGE_TIME_TO_FULL_MIN,
	SMBC_READING_REMAINING_CAPACITY_ALARM_MAH,
	SMBC_READING_REMAINING_TIME_ALARM_MIN,
	SMBC_READING_REMAINING_CAPACITY_ALARM_MWH,
	SMBC_READING_AT_RATE_MA, /* a pack has this or the next, by its capacity mode */
	SMBC_READING_AT_RATE_MW,
	SMBC_READING_AT_RATE_TIME_TO_FULL_MIN,
	SMBC_READING_AT_RATE_TIME_TO_EMPTY_MIN,
	SMBC_READING_AT_RATE_OK,         /* bool */
	SMBC_READING_BATTERY_MODE,       /* the register as it is */
	SMBC_READING_SPECIFICATION_INFO, /* likewise */
	SMBC_READING_MANUFACTURER_DATA,  /* text, in hex */
	SMBC_READING_BATTERY_PEC,        /* bool: its answers are checked */

	/* Later ones, of either: see smbc_reading_traits() */
	SMBC_READING_CHARGER_PEC,       /* bool: its answers are checked */
	SMBC_READING_ALARM_WARNING,     /* the last BatteryStatus that the pack sent to the charger */
	SMBC_READING_CHARGER_ANSWERING, /* bool, on chargers that are silent without their supply */
	SMBC_READING_CHARGER_STATUS,    /* the register as it is */
	SMBC_READING_CHARGER_LEVEL,     /* 2 or 3 */
	SMBC_READING_INPUT_TYPE,        /* text: "adapter" or "usb" */
	SMBC_READING_INPUT_LIMIT_MA,
	SMBC_READING_TEMPERATURE_ZONE,     /* text */
	SMBC_READING_INPUT_VOLTAGE_COUNTS, /* counts are raw A/D values without a known scale */
	SMBC_READING_INPUT_CURRENT_COUNTS,
	SMBC_READING_VOLTAGE_COUNTS,
	SMBC_READING_CHARGE_CURRENT_COUNTS,
	SMBC_READING_LOAD_CURRENT_COUNTS,
	SMBC_READING_TEMPERATURE_COUNTS,
	SMBC_READING_BAY_STATE, /* the register as it is */
	SMBC_READING_BAY_READ_ERRORS,
	SMBC_READING_SYSTEM_VOLTAGE_MV, /* these four as the charger measures them */
	SMBC_READING_OUTPUT_VOLTAGE_MV,
	SMBC_READING_CHARGE_CURRENT_MA,
	SMBC_READING_DISCHARGE_CURRENT_MA,
	SMBC_READING_CELL_1_VOLTAGE_MV,
	SMBC_READING_CELL_2_VOLTAGE_MV,
	SMBC_READING_CELL_3_VOLTAGE_MV,
	SMBC_READING_CELL_4_VOLTAGE_MV,
	SMBC_READING_GAUGE_FIRMWARE, /* text, such as "2.08 build 50" */
	SMBC_READING_SEALED,         /* bool */
	SMBC_READING_SAFETY_STATUS,  /* these four are a TI gauge's registers as they are */
	SMBC_READING_FAILURE_STATUS,
	SMBC_READING_OPERATION_STATUS,
	SMBC_READING_CHARGING_STATUS,
	SMBC_READING_CHARGE_TIMEOUT_MIN, /* of the pack's charge timer, where its maker states one */
	SMBC_READING_GAUGING_STATUS,     /* a TI gauge's register as it is */
	SMBC_READING_UPDATE_STATUS,      /* a mask of enum smbc_gauge_update */
	SMBC_READING_CHEMISTRY_ID,
};

/* The bits of the Smart Battery Data standard's BatteryStatus. */
enum smbc_battery_status {
	SMBC_BATTERY_OVER_CHARGED = 0x8000,
	SMBC_BATTERY_TERMINATE_CHARGE = 0x4000,
	SMBC_BATTERY_OVER_TEMPERATURE = 0x1000,
	SMBC_BATTERY_TERMINATE_DISCHARGE = 0x0800,
	SMBC_BATTERY_LOW_CAPACITY = 0x0200,
	SMBC_BATTERY_LOW_TIME = 0x0100,
	SMBC_BATTERY_INITIALIZED = 0x0080,
	SMBC_BATTERY_DISCHARGING = 0x0040, /* also set when idle */
	SMBC_BATTERY_FULLY_CHARGED = 0x0020,
	SMBC_BATTERY_FULLY_DISCHARGED = 0x0010,
};

enum smbc_reading_trait {
	SMBC_READING_OF_BATTERY = 1 << 0, /* else of a charger */
	SMBC_READING_COMMON = 1 << 1,     /* listed for every model, as unknown where it has none */
};

/* The table of readings: every value below smbc_reading_count() is one. The texts are static. */
size_t smbc_reading_count(void);
const char *smbc_reading_key(enum smbc_reading reading); /* its JSON key, such as "voltage_mv" */
const char *smbc_reading_description(enum smbc_reading reading);
enum smbc_unit smbc_reading_unit(enum smbc_reading reading);
uint32_t smbc_reading_traits(enum smbc_reading reading);

enum smbc_severity {
	SMBC_SEVERITY_NONE, /* a normal state, such as "fully-charged" */
	SMBC_SEVERITY_INFO,
	SMBC_SEVERITY_WARNING,
	SMBC_SEVERITY_CRITICAL,
};

/* A status or fault bit in words. Flags are static; their layout is fixed. */
struct smbc_flag {
	const char *id; /* such as "charger-too-hot" */
	enum smbc_severity severity;
	const char *message; /* what it means and, for a fault, what to do */
};

struct smbc_sample;

/* Makes a sample with every reading unknown. Release it with smbc_sample_free(). */
int smbc_sample_new(struct smbc_sample **ret);
void smbc_sample_free(struct smbc_sample *sample);
void smbc_sample_clear(struct smbc_sample *sample);
void smbc_sample_copy(struct smbc_sample *to, const struct smbc_sample *from);

/* Fails with -ENODATA when the reading is unknown. */
int smbc_sample_get(const struct smbc_sample *sample, enum smbc_reading reading, int64_t *ret);

/* A text reading as printable UTF-8, or NULL when unknown. The sample owns it. */
const char *smbc_sample_text(const struct smbc_sample *sample, enum smbc_reading reading);

/* When the reading was taken, on CLOCK_BOOTTIME; 0 when it is unknown. */
int64_t smbc_sample_time_us(const struct smbc_sample *sample, enum smbc_reading reading);

/* Whether the device has this reading at all, known just now or not. */
bool smbc_sample_offers(const struct smbc_sample *sample, enum smbc_reading reading);

/* The flags that are set; NULL past the last. */
const struct smbc_flag *smbc_sample_flag_at(const struct smbc_sample *sample, size_t index);

#ifdef __cplusplus
}
#endif

#endif
