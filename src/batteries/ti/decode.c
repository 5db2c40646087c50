/* A TI gauge's status words and cells as readings and flags. Some bits move with the firmware's revision. */
#include <stdio.h>

#include "batteries/ti/ti.h"

#define BIT(number) (UINT32_C(1) << (number))
#define SAFETY_CHARGE_TIMEOUT BIT(20)
#define OPERATION_FAULTS (BIT(11) | BIT(12))
#define OPERATION_BOTH_DISABLED (BIT(13) | BIT(14))
#define OPERATION_SHUTDOWNS (BIT(6) | BIT(10) | BIT(16) | BIT(29))
#define LATEST 0xff
#define UNUSED_CELL_BELOW_MV 100

/* A flag of the revisions from first to last. */
struct ti_flag {
	uint32_t mask;
	uint8_t first, last;
	struct smbc_flag flag;
};

#define PROTECTION(mask, first, id, text)               \
	{                                               \
		mask, first, LATEST,                    \
		{                                       \
			id, SMBC_SEVERITY_WARNING, text \
		}                                       \
	}
#define FAILURE(mask, first, last, id, cause)                                          \
	{                                                                              \
		mask, first, last,                                                     \
		{                                                                      \
			"failed-" id, SMBC_SEVERITY_CRITICAL,                          \
				"The pack has failed for good: " cause ". Replace it." \
		}                                                                      \
	}
#define STATE(mask, first, last, id, text)           \
	{                                            \
		mask, first, last,                   \
		{                                    \
			id, SMBC_SEVERITY_NONE, text \
		}                                    \
	}

static const struct ti_flag safety_flags[] = {
	PROTECTION(BIT(0) | BIT(14), 0, "cell-under-voltage",
		   "A cell is too low, so the pack gives no current. Charge it."),
	PROTECTION(BIT(1), 0, "cell-over-voltage",
		   "A cell is too high, so the pack takes no charge. Check the charging voltage."),
	PROTECTION(BIT(2) | BIT(3), 0, "charge-over-current",
		   "The charging current was too high. Check sense_resistor."),
	PROTECTION(BIT(4) | BIT(5), 0, "discharge-over-current",
		   "The discharge current was too high. Lower the load."),
	PROTECTION(BIT(6) | BIT(7), 0, "overload", "The pack was overloaded. Lower the load."),
	PROTECTION(BIT(8) | BIT(9), 0, "charge-short-circuit",
		   "The pack saw a short circuit while charging. Check the charger."),
	PROTECTION(BIT(10) | BIT(11), 0, "discharge-short-circuit",
		   "The pack saw a short circuit. Check the wiring and the load."),
	PROTECTION(BIT(12), 0, "too-hot-to-charge", "The cells are too hot to charge. Improve the cooling."),
	PROTECTION(BIT(13), 0, "too-hot-to-discharge",
		   "The cells are too hot to discharge. Improve the cooling."),
	PROTECTION(BIT(15), 5, "cell-temperature-spread",
		   "The cells' temperatures are far apart. Have the pack checked."),
	PROTECTION(BIT(16), 0, "switches-too-hot", "The pack's switches are too hot. Lower the current."),
	PROTECTION(BIT(17), 5, "host-watchdog",
		   "The gauge was not addressed for too long. Shorten poll.status."),
	PROTECTION(BIT(18), 0, "precharge-timeout",
		   "The cells did not recover in the time allowed. The pack may be worn out."),
	/* It has a reading of its own, on which callers act. */
	STATE(SAFETY_CHARGE_TIMEOUT, 0, LATEST, "charge-timeout",
	      "The pack's charge timer has run out. A short discharge clears it."),
	PROTECTION(BIT(22), 0, "overcharge",
		   "The pack took more charge than it holds. Discharge it a little."),
	PROTECTION(BIT(23), 0, "charger-current-too-high",
		   "The charger gives more current than the pack asks for. Check sense_resistor."),
	PROTECTION(BIT(24), 0, "charger-voltage-too-high",
		   "The charger gives more voltage than the pack asks for. Check the charger."),
	PROTECTION(BIT(25), 0, "precharge-current-too-high",
		   "The current was too high for empty cells. Check sense_resistor."),
	PROTECTION(BIT(26), 0, "too-cold-to-charge", "The cells are too cold to charge. Warm the pack."),
	PROTECTION(BIT(27), 0, "too-cold-to-discharge",
		   "The cells are too cold to discharge. Warm the pack."),
	PROTECTION(BIT(28), 2, "over-voltage-latch",
		   "A cell was too high again and again. Check the charging voltage."),
	PROTECTION(BIT(29), 2, "over-current-latch",
		   "The discharge current was too high again and again. Lower the load."),
};

static const struct ti_flag failure_flags[] = {
	FAILURE(BIT(0), 0, LATEST, "under-voltage", "a cell was far too low"),
	FAILURE(BIT(1), 0, LATEST, "over-voltage", "a cell was far too high"),
	FAILURE(BIT(2) | BIT(3), 0, LATEST, "over-current", "its current was far too high"),
	FAILURE(BIT(4) | BIT(6), 0, LATEST, "overheated", "its cells or switches overheated"),
	FAILURE(BIT(5) | BIT(13) | BIT(14) | BIT(15) | BIT(18), 2, LATEST, "repeated-fault",
		"a protection tripped too often"),
	FAILURE(BIT(7) | BIT(8) | BIT(11) | BIT(12), 0, LATEST, "imbalance",
		"its cells have drifted too far apart"),
	FAILURE(BIT(9) | BIT(10), 0, LATEST, "worn", "its cells are worn out"),
	FAILURE(BIT(16) | BIT(17), 0, LATEST, "switch", "a charge or discharge switch is broken"),
	FAILURE(BIT(19), 0, LATEST, "fuse", "its fuse is faulty"),
	FAILURE(BIT(20) | BIT(21), 0, LATEST, "front-end", "its measuring circuit is faulty"),
	FAILURE(BIT(22) | BIT(23), 0, LATEST, "second-protector",
		"its second protector or its PTC has tripped"),
	FAILURE(BIT(24) | BIT(26), 0, LATEST, "memory", "the gauge's memory is corrupt or worn"),
	FAILURE(BIT(25), 0, 1, "open-cell", "a cell's connection is open"),
	FAILURE(BIT(25), 3, LATEST, "by-command", "a host ordered it to"),
	FAILURE(BIT(27), 5, LATEST, "sensor-link", "an external sensor does not answer"),
	FAILURE(BIT(28) | BIT(29) | BIT(30) | BIT(31), 0, LATEST, "thermistor", "a thermistor is open"),
};

static const struct ti_flag operation_flags[] = {
	STATE(BIT(1), 0, LATEST, "discharge-switch-on", "The pack's discharge switch is on."),
	STATE(BIT(2), 0, LATEST, "charge-switch-on", "The pack's charge switch is on."),
	STATE(BIT(3), 0, LATEST, "precharge-switch-on", "The pack's precharge switch is on."),
	STATE(BIT(5), 0, LATEST, "fuse-active", "The pack's fuse output is active."),
	STATE(BIT(6), 5, LATEST, "emergency-shutdown", "The pack is in emergency shutdown."),
	STATE(BIT(10), 0, LATEST, "low-voltage-shutdown", "The gauge is shutting down for low voltage."),
	STATE(BIT(13), 0, LATEST, "discharge-disabled", "The gauge allows no discharge."),
	STATE(BIT(14), 0, LATEST, "charge-disabled", "The gauge allows no charge."),
	STATE(BIT(16), 0, LATEST, "shutdown-pending",
	      "The gauge will enter shipping mode once the charger's voltage goes."),
	STATE(BIT(24), 0, LATEST, "initialising", "The gauge is starting."),
	STATE(BIT(28), 0, LATEST, "balancing", "The pack is balancing its cells."),
	STATE(BIT(29), 0, 2, "emergency-shutdown", "The pack is in emergency shutdown."),
	STATE(BIT(29), 3, LATEST, "system-disconnect", "The pack has disconnected from the system."),
};

static const struct ti_flag charging_flags[] = {
	STATE(BIT(0), 0, LATEST, "temperature-under", "The cells are below the gauge's range for charging."),
	STATE(BIT(1), 0, LATEST, "temperature-low", "The cells are in the gauge's low temperature range."),
	STATE(BIT(2) | BIT(4), 0, LATEST, "temperature-standard",
	      "The cells are in a standard temperature range."),
	STATE(BIT(3), 0, LATEST, "temperature-recommended",
	      "The cells are in the recommended temperature range."),
	STATE(BIT(5), 0, LATEST, "temperature-high", "The cells are in the gauge's high temperature range."),
	STATE(BIT(6), 0, LATEST, "temperature-over", "The cells are above the gauge's range for charging."),
	STATE(BIT(8), 0, LATEST, "voltage-precharge", "The cells are in the precharge range."),
	STATE(BIT(9), 0, LATEST, "voltage-low", "The cells are in the low voltage range."),
	STATE(BIT(10), 0, LATEST, "voltage-medium", "The cells are in the medium voltage range."),
	STATE(BIT(11), 0, LATEST, "voltage-high", "The cells are in the high voltage range."),
	STATE(BIT(12), 0, LATEST, "charge-inhibited", "The temperature lets no charge begin."),
	STATE(BIT(13), 2, LATEST, "charge-suspended", "The temperature has interrupted the charge."),
	STATE(BIT(13), 0, 1, "maintenance-charge", "The pack asks for a maintenance charge."),
	STATE(BIT(14), 2, LATEST, "maintenance-charge", "The pack asks for a maintenance charge."),
	STATE(BIT(14), 0, 1, "charge-terminated", "The gauge has ended the charge."),
	STATE(BIT(15), 2, LATEST, "charge-terminated", "The gauge has ended the charge."),
};

static const struct smbc_flag other_gauge = { "wrong-gauge", SMBC_SEVERITY_WARNING,
					      "The pack's gauge is another chip than the configured one, so "
					      "its faults and cells are unknown. Correct battery.gauge." };
static const struct smbc_flag unidentified = {
	"gauge-unidentified", SMBC_SEVERITY_WARNING,
	"The gauge does not answer TI's commands, so its faults and cells are unknown. Check battery.gauge, "
	"and that the adapter can write to it."
};

static const struct smbc_flag pres_open = {
	"pres-open", SMBC_SEVERITY_NONE,
	"The gauge refuses charge and discharge without a fault, most likely because its PRES pin is open. "
	"Pull that pin low, or run `chargectl gauge set nr on` if the pack is never removed."
};

/* The gravest come first, because a sample has room for only so many flags. */
static const struct {
	enum ti_command status;
	enum smbc_reading reading;
	const struct ti_flag *flags;
	size_t count;
} tables[] = {
	{ TI_FAILURE, SMBC_READING_FAILURE_STATUS, failure_flags, ARRAY_SIZE(failure_flags) },
	{ TI_SAFETY, SMBC_READING_SAFETY_STATUS, safety_flags, ARRAY_SIZE(safety_flags) },
	{ TI_OPERATION, SMBC_READING_OPERATION_STATUS, operation_flags, ARRAY_SIZE(operation_flags) },
	{ TI_CHARGING, SMBC_READING_CHARGING_STATUS, charging_flags, ARRAY_SIZE(charging_flags) },
};

/* A BQ40Z50's revision is its major version. Every BQ28Z610 has the layout of revision 2. */
static unsigned revision_of(const struct smbc_gauge_info *info)
{
	return info->device == SMBC_GAUGE_BQ28Z610 ? 2 : info->version >> 8;
}

static void decode_statuses(const struct ti_pack *pack, struct smbc_sample *sample)
{
	unsigned revision = revision_of(&pack->info);

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		uint32_t bits = pack->statuses[tables[i].status];
		int64_t time_us = pack->status_times_us[tables[i].status];

		sample_set(sample, tables[i].reading, bits, time_us);
		for (const struct ti_flag *flag = tables[i].flags;
		     time_us && flag < tables[i].flags + tables[i].count; flag++)
			if (bits & flag->mask && revision >= flag->first && revision <= flag->last)
				sample_add_flag(sample, &flag->flag);
	}

	sample_set(sample, SMBC_READING_CHARGE_TIMED_OUT,
		   (pack->statuses[TI_SAFETY] & SAFETY_CHARGE_TIMEOUT) != 0,
		   pack->status_times_us[TI_SAFETY]);
	sample_set(sample, SMBC_READING_SEALED, pack->info.security == SMBC_GAUGE_SEALED,
		   pack->info.security ? pack->status_times_us[TI_OPERATION] : 0);
}

/*
 * A BQ40Z50 that takes itself for removed refuses charge and discharge without naming a fault. Its PRES bit
 * is not asked: a refusal that nothing else explains is the better sign.
 */
static bool seems_removed(const struct ti_pack *pack, const struct smbc_sample *sample)
{
	int64_t status = sample_value_or(sample, SMBC_READING_BATTERY_STATUS, 0);
	uint32_t operation = pack->statuses[TI_OPERATION];

	if (pack->info.device != SMBC_GAUGE_BQ40Z50 || !pack->status_times_us[TI_OPERATION] ||
	    sample_value_or(sample, SMBC_READING_FAILURE_STATUS, 1) != 0 ||
	    sample_value_or(sample, SMBC_READING_SAFETY_STATUS, 1) != 0 ||
	    operation & (OPERATION_FAULTS | OPERATION_SHUTDOWNS) || status & SMBC_BATTERY_OVER_TEMPERATURE ||
	    battery_is_empty(sample))
		return false;
	return (status & BOTH_TERMINATE_ALARMS) == BOTH_TERMINATE_ALARMS ||
	       (operation & OPERATION_BOTH_DISABLED) == OPERATION_BOTH_DISABLED;
}

/* Unused inputs are at the top of the stack and read 0. A dead cell further down still counts. */
static void decode_cells(const struct ti_pack *pack, size_t max_cells, struct smbc_sample *sample)
{
	int64_t lowest_mv = INT64_MAX, highest_mv = 0, time_us = INT64_MAX;
	size_t count = 0;

	for (size_t i = 0; i < max_cells; i++) {
		time_us = min64(time_us, time_of(&pack->cells[i]));
		if (pack->cells[i].value >= UNUSED_CELL_BELOW_MV)
			count = i + 1;
	}
	for (size_t i = 0; i < count; i++) {
		sample_set(sample, SMBC_READING_CELL_1_VOLTAGE_MV + i, pack->cells[i].value,
			   time_of(&pack->cells[i]));
		lowest_mv = min64(lowest_mv, pack->cells[i].value);
		highest_mv = max64(highest_mv, pack->cells[i].value);
	}

	sample_set(sample, SMBC_READING_CELL_MIN_VOLTAGE_MV, lowest_mv, count ? time_us : 0);
	sample_set(sample, SMBC_READING_CELL_MAX_VOLTAGE_MV, highest_mv, count ? time_us : 0);
	if (count && time_us)
		sample_set(sample, SMBC_READING_CELL_COUNT, count, time_us);
}

void ti_decode(const struct ti_pack *pack, size_t max_cells, struct smbc_sample *sample)
{
	static const struct ti_pack unknown;
	const struct smbc_gauge_info *info = &pack->info;
	char firmware[sizeof("ff.ff build 65535")];

	snprintf(firmware, sizeof(firmware), "%x.%02x build %u", (uint8_t)(info->version >> 8),
		 (uint8_t)info->version, info->build);
	sample_set_text(sample, SMBC_READING_GAUGE_FIRMWARE, firmware,
			info->device ? pack->identified_us : 0);
	if (pack->foreign)
		sample_add_flag(sample, &other_gauge);
	else if (!info->device && pack->identify_due_us)
		sample_add_flag(sample, &unidentified);

	if (!info->device)
		pack = &unknown;
	decode_statuses(pack, sample);
	ti_decode_learning(pack, sample);
	if (seems_removed(pack, sample))
		sample_add_flag(sample, &pres_open);
	decode_cells(pack, max_cells, sample);
	if (pack->health.known && pack->health.value <= 100)
		sample_set(sample, SMBC_READING_HEALTH_PERCENT, pack->health.value, pack->health.time_us);
}
