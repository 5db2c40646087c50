#include <stdio.h>

#include "batteries/sbs/sbs.h"

#define ZERO_CELSIUS_MILLIKELVIN 273150
#define MAX_SCALE 3
#define UNLEARNED_ERROR_PERCENT 100
#define MAX_CREDIBLE_HEALTH_PERCENT 150

static const struct flag_bits status_flags[] = {
	{ SMBC_BATTERY_OVER_CHARGED,
	  { "over-charged", SMBC_SEVERITY_WARNING,
	    "The pack was charged beyond full. If this stays, check the charger's voltage." } },
	{ SMBC_BATTERY_TERMINATE_CHARGE,
	  { "terminate-charge", SMBC_SEVERITY_NONE,
	    "The pack wants no charge just now, as is usual when full." } },
	{ SMBC_BATTERY_OVER_TEMPERATURE,
	  { "over-temperature", SMBC_SEVERITY_CRITICAL,
	    "The pack is too hot. Lower the load or the charge current, and improve the cooling." } },
	{ SMBC_BATTERY_TERMINATE_DISCHARGE,
	  { "terminate-discharge", SMBC_SEVERITY_NONE, "The pack wants the discharge to stop." } },
	{ SMBC_BATTERY_LOW_CAPACITY,
	  { "low-capacity", SMBC_SEVERITY_NONE, "The charge is below the pack's own alarm level." } },
	{ SMBC_BATTERY_LOW_TIME,
	  { "low-time", SMBC_SEVERITY_NONE, "The time left is below the pack's own alarm level." } },
	{ SMBC_BATTERY_DISCHARGING,
	  { "discharging", SMBC_SEVERITY_NONE, "The pack is discharging or idle." } },
	{ SMBC_BATTERY_FULLY_CHARGED, { "fully-charged", SMBC_SEVERITY_NONE, "The pack is full." } },
	{ SMBC_BATTERY_FULLY_DISCHARGED,
	  { "fully-discharged", SMBC_SEVERITY_NONE, "The pack has been emptied." } },
};

static const struct smbc_flag not_initialised = {
	"not-initialised", SMBC_SEVERITY_WARNING,
	"The gauge has lost its calibration, so its readings cannot be trusted. Replace the pack."
};
static const struct smbc_flag wants_learning = { "wants-learning", SMBC_SEVERITY_INFO,
						 "The gauge is unsure of the capacity. Give it a learning "
						 "cycle: charge fully, discharge, charge again." };
static const struct smbc_flag implausible_capacity = {
	"implausible-capacity", SMBC_SEVERITY_WARNING,
	"The pack reports capacities that cannot be true. Try a learning cycle, or replace it."
};
static const struct smbc_flag implausible_reading = {
	"implausible-reading", SMBC_SEVERITY_WARNING,
	"The pack reports a charge, voltage or temperature that cannot be true. If this stays, replace it."
};
static const struct smbc_flag missing_registers = {
	"missing-registers", SMBC_SEVERITY_INFO,
	"The pack refuses some standard registers, so those readings stay unknown."
};

static const struct {
	enum sbs_word word;
	enum smbc_reading mah, mwh;
} capacities[] = {
	{ SBS_REMAINING, SMBC_READING_REMAINING_MAH, SMBC_READING_REMAINING_MWH },
	{ SBS_FULL, SMBC_READING_FULL_MAH, SMBC_READING_FULL_MWH },
	{ SBS_DESIGN_CAPACITY, SMBC_READING_DESIGN_MAH, SMBC_READING_DESIGN_MWH },
	{ SBS_CAPACITY_ALARM, SMBC_READING_REMAINING_CAPACITY_ALARM_MAH,
	  SMBC_READING_REMAINING_CAPACITY_ALARM_MWH },
};

static const enum smbc_reading block_readings[SBS_BLOCK_COUNT] = {
	[SBS_MANUFACTURER] = SMBC_READING_MANUFACTURER,
	[SBS_DEVICE_NAME] = SMBC_READING_DEVICE_NAME,
	[SBS_CHEMISTRY] = SMBC_READING_CHEMISTRY,
	[SBS_MANUFACTURER_DATA] = SMBC_READING_MANUFACTURER_DATA,
};

struct units {
	int64_t voltage_factor, current_factor;
	bool in_10mwh;
	int64_t design_mv; /* 0 when unknown */
};

static int32_t value_or_zero(const struct sbs_pack *pack, enum sbs_word word)
{
	return pack->words[word].known ? pack->words[word].value : 0;
}

static int64_t divide_rounding(int64_t dividend, int64_t divisor)
{
	return (dividend + divisor / 2) / divisor;
}

/* A pack without SpecificationInfo or BatteryMode has the standard's defaults: no scale, and mAh. */
static struct units units_of(const struct sbs_pack *pack)
{
	static const int64_t powers[MAX_SCALE + 1] = { 1, 10, 100, 1000 };
	unsigned voltage_scale = value_or_zero(pack, SBS_SPECIFICATION) >> 8 & 0xf;
	unsigned current_scale = value_or_zero(pack, SBS_SPECIFICATION) >> 12 & 0xf;
	bool valid = voltage_scale <= MAX_SCALE && current_scale <= MAX_SCALE;
	struct units units = {
		.voltage_factor = powers[valid ? voltage_scale : 0],
		.current_factor = powers[valid ? current_scale : 0],
		.in_10mwh = value_or_zero(pack, SBS_MODE) & SBS_MODE_CAPACITY_IN_10MWH,
	};

	units.design_mv = value_or_zero(pack, SBS_DESIGN_VOLTAGE) * units.voltage_factor;
	return units;
}

static void decode_capacities(const struct sbs_pack *pack, const struct units *units,
			      struct smbc_sample *sample)
{
	int64_t factor = units->current_factor * (units->in_10mwh ? 10 : 1);
	int64_t design_mv = max64(units->design_mv, 1);

	for (size_t i = 0; i < ARRAY_SIZE(capacities); i++) {
		const struct register_state *word = &pack->words[capacities[i].word];
		int64_t value = word->value * factor;
		int64_t converted_us = units->design_mv ? time_of(word) : 0;

		sample_set(sample, units->in_10mwh ? capacities[i].mwh : capacities[i].mah, value,
			   time_of(word));
		if (units->in_10mwh)
			sample_set(sample, capacities[i].mah, divide_rounding(value * 1000, design_mv),
				   converted_us);
		else
			sample_set(sample, capacities[i].mwh, divide_rounding(value * design_mv, 1000),
				   converted_us);
	}

	const struct register_state *rate = &pack->words[SBS_AT_RATE];
	sample_set(sample, units->in_10mwh ? SMBC_READING_AT_RATE_MW : SMBC_READING_AT_RATE_MA,
		   rate->value * factor, time_of(rate));
}

static void decode_health(const struct sbs_pack *pack, struct smbc_sample *sample)
{
	const struct register_state *full = &pack->words[SBS_FULL];
	const struct register_state *design = &pack->words[SBS_DESIGN_CAPACITY];
	int64_t design_value = value_or_zero(pack, SBS_DESIGN_CAPACITY);
	int64_t largest = max64(value_or_zero(pack, SBS_FULL), value_or_zero(pack, SBS_REMAINING));

	sample_set(sample, SMBC_READING_HEALTH_PERCENT,
		   divide_rounding(full->value * 100, max64(design_value, 1)),
		   design_value ? time_of(full) : 0);
	if ((full->known && full->value == 0) ||
	    (design->known &&
	     (design_value == 0 || largest * 100 > design_value * MAX_CREDIBLE_HEALTH_PERCENT)))
		sample_add_flag(sample, &implausible_capacity);
}

static void decode_identity(struct sbs_pack *pack, const struct units *units, struct smbc_sample *sample)
{
	unsigned date = value_or_zero(pack, SBS_DATE);
	unsigned month = date >> 5 & 0xf;
	unsigned day = date & 0x1f;

	if (!pack->date[0] && month >= 1 && month <= 12 && day >= 1)
		snprintf(pack->date, sizeof(pack->date), "%04u-%02u-%02u", 1980 + (date >> 9), month, day);
	sample_set_text(sample, SMBC_READING_MANUFACTURE_DATE, pack->date, time_of(&pack->words[SBS_DATE]));

	for (size_t i = 0; i < SBS_BLOCK_COUNT; i++)
		sample_set_text(sample, block_readings[i], pack->texts[i], time_of(&pack->blocks[i]));

	/* Kept once found, because a full pack stops asking for the voltage that broke a tie. */
	if (!pack->cells && units->design_mv)
		pack->cells = guess_cell_count(pack->texts[SBS_CHEMISTRY], units->design_mv,
					       value_or_zero(pack, SBS_REQUESTED_VOLTAGE));
	sample_set(sample, SMBC_READING_CELL_COUNT, pack->cells,
		   pack->cells ? time_of(&pack->words[SBS_DESIGN_VOLTAGE]) : 0);
}

static void decode_status(const struct sbs_pack *pack, struct smbc_sample *sample)
{
	const struct register_state *status = &pack->words[SBS_STATUS];

	if (!status->known)
		return;
	if (!(status->value & SMBC_BATTERY_INITIALIZED))
		sample_add_flag(sample, &not_initialised);
	sample_add_flags(sample, status_flags, ARRAY_SIZE(status_flags), status->value);
}

static void decode_mode(const struct sbs_pack *pack, struct smbc_sample *sample)
{
	const struct register_state *mode = &pack->words[SBS_MODE];
	bool unsure = value_or_zero(pack, SBS_MODE) & SBS_MODE_CONDITION_FLAG ||
		      value_or_zero(pack, SBS_MAX_ERROR) >= UNLEARNED_ERROR_PERCENT;

	sample_set(sample, SMBC_READING_BROADCASTING, !(mode->value & SBS_MODE_NO_BROADCASTS), time_of(mode));
	sample_set(sample, SMBC_READING_WANTS_LEARNING, unsure,
		   max64(time_of(mode), time_of(&pack->words[SBS_MAX_ERROR])));
	if (unsure)
		sample_add_flag(sample, &wants_learning);
}

static bool is_impossible(const struct sbs_pack *pack, enum sbs_word word)
{
	return pack->words[word].known && !register_is_possible(&sbs_words[word], pack->words[word].value);
}

static void flag_oddities(const struct sbs_pack *pack, struct smbc_sample *sample)
{
	int32_t design_voltage = value_or_zero(pack, SBS_DESIGN_VOLTAGE);

	if (is_impossible(pack, SBS_CHARGE) || is_impossible(pack, SBS_ABSOLUTE_CHARGE) ||
	    is_impossible(pack, SBS_TEMPERATURE) ||
	    (design_voltage && value_or_zero(pack, SBS_VOLTAGE) > 2 * design_voltage))
		sample_add_flag(sample, &implausible_reading);
	if (registers_missing(sbs_words, pack->words, SBS_WORD_COUNT) ||
	    registers_missing(sbs_blocks, pack->blocks, SBS_BLOCK_COUNT))
		sample_add_flag(sample, &missing_registers);
}

void sbs_decode(struct sbs_pack *pack, struct smbc_sample *sample)
{
	const struct register_state *temperature = &pack->words[SBS_TEMPERATURE];
	const struct register_state *rate_ok = &pack->words[SBS_AT_RATE_OK];
	struct units units = units_of(pack);

	registers_decode(sbs_words, pack->words, SBS_WORD_COUNT, sample);
	/* The standard never scales the request. */
	sample->values[SMBC_READING_DESIGN_VOLTAGE_MV] *= units.voltage_factor;
	sample->values[SMBC_READING_VOLTAGE_MV] *= units.voltage_factor;
	sample->values[SMBC_READING_CURRENT_MA] *= units.current_factor;
	sample->values[SMBC_READING_AVERAGE_CURRENT_MA] *= units.current_factor;
	sample_set(sample, SMBC_READING_TEMPERATURE, temperature->value * 100 - ZERO_CELSIUS_MILLIKELVIN,
		   time_of(temperature));
	sample_set(sample, SMBC_READING_AT_RATE_OK, rate_ok->value != 0, time_of(rate_ok));

	decode_identity(pack, &units, sample);
	decode_capacities(pack, &units, sample);
	decode_status(pack, sample);
	decode_mode(pack, sample);
	decode_health(pack, sample);
	flag_oddities(pack, sample);
}
