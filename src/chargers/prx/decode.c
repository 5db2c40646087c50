/* Turns a PRX's table into the readings of the board and of its four packs. */
#include "batteries/sbs/sbs.h"
#include "chargers/prx/prx.h"

/* The order of a bay's SMB_n words. */
static const enum sbs_word smart_words[] = {
	SBS_VOLTAGE,           SBS_CURRENT,           SBS_TEMPERATURE, SBS_CHARGE,
	SBS_ABSOLUTE_CHARGE,   SBS_DESIGN_CAPACITY,   SBS_FULL,        SBS_STATUS,
	SBS_REQUESTED_CURRENT, SBS_REQUESTED_VOLTAGE,
};

/* What follows from them. */
static const enum smbc_reading smart_readings[] = {
	SMBC_READING_VOLTAGE_MV,
	SMBC_READING_CURRENT_MA,
	SMBC_READING_TEMPERATURE,
	SMBC_READING_CHARGE_PERCENT,
	SMBC_READING_ABSOLUTE_CHARGE_PERCENT,
	SMBC_READING_HEALTH_PERCENT,
	SMBC_READING_REMAINING_MAH,
	SMBC_READING_FULL_MAH,
	SMBC_READING_DESIGN_MAH,
	SMBC_READING_REMAINING_MWH,
	SMBC_READING_FULL_MWH,
	SMBC_READING_DESIGN_MWH,
	SMBC_READING_BATTERY_STATUS,
	SMBC_READING_REQUESTED_CURRENT_MA,
	SMBC_READING_REQUESTED_VOLTAGE_MV,
};

static const struct smbc_flag smbus_error = { "smbus-error", SMBC_SEVERITY_WARNING,
					      "The PRX cannot read this pack, so its charge is unknown, and "
					      "its bay may stop charging until the pack "
					      "or the supply is removed. Check the pack's contacts and put "
					      "it back; if it is a dumb pack, say so with "
					      "battery.gauge or battery.dumb_bays." };
static const struct smbc_flag input_over_voltage = {
	"input-over-voltage", SMBC_SEVERITY_CRITICAL,
	"The supply is above the 42 V that the PRX withstands. Use another supply, or correct "
	"scale.input_voltage."
};

/* Nothing says that an empty bay keeps its adapter bit up to date. But a PRX that answers without a pack has
 * its supply. */
bool prx_has_mains(const uint8_t *table)
{
	uint8_t occupied = 0;

	for (size_t bay = 0; bay < PRX_BAYS; bay++)
		occupied |= prx_state(table, bay) & STATE_PRESENT ? prx_state(table, bay) : 0;
	return !occupied || occupied & STATE_MAINS;
}

int prx_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	const int64_t *scales = ((const struct prx_config *)charger->config)->scales;
	const struct prx *prx = charger->state;
	int r = prx_load(charger);

	if (r < 0)
		return r;

	uint16_t voltage = prx_word(prx->table, BUS_VOLTAGE), current = prx_word(prx->table, BUS_CURRENT);

	sample_set(sample, SMBC_READING_MAINS, prx_has_mains(prx->table), prx->read_us);
	sample_set(sample, SMBC_READING_INPUT_VOLTAGE_COUNTS, voltage, prx->read_us);
	sample_set(sample, SMBC_READING_INPUT_CURRENT_COUNTS, current, prx->read_us);
	sample_set(sample, SMBC_READING_INPUT_VOLTAGE_MV, prx_scaled(voltage, scales[SCALE_INPUT_VOLTAGE]),
		   scales[SCALE_INPUT_VOLTAGE] ? prx->read_us : 0);
	sample_set(sample, SMBC_READING_INPUT_CURRENT_MA, prx_scaled(current, scales[SCALE_INPUT_CURRENT]),
		   scales[SCALE_INPUT_CURRENT] ? prx->read_us : 0);
	if (sample_value_or(sample, SMBC_READING_INPUT_VOLTAGE_MV, 0) > PRX_MAX_INPUT_MV)
		sample_add_flag(sample, &input_over_voltage);
	return 0;
}

static void set_word(struct sbs_pack *pack, enum sbs_word index, int32_t value, int64_t time_us)
{
	pack->words[index] = (struct register_state){
		.value = value, .seen = true, .known = value != WORD_UNDRIVEN, .time_us = time_us
	};
}

/* Returns false when the words cannot be a pack's, as with a dumb one that the config does not mention. */
static bool gather_smart_words(const struct smbc_charger *charger, size_t bay, struct sbs_pack *pack)
{
	const struct prx_config *config = charger->config;
	const struct prx *prx = charger->state;
	const struct register_state *words = pack->words;

	for (size_t i = 0; i < ARRAY_SIZE(smart_words); i++) {
		uint16_t word = prx_word(prx->table, SMART_BLOCKS + bay * SMART_BLOCK_SIZE + 2 * i);

		set_word(pack, smart_words[i], smart_words[i] == SBS_CURRENT ? (int16_t)word : word,
			 prx->read_us);
	}
	set_word(pack, SBS_MODE, config->in_10mwh ? SBS_MODE_CAPACITY_IN_10MWH : 0, prx->read_us);
	/* The table lacks RemainingCapacity. */
	if (words[SBS_FULL].known && words[SBS_CHARGE].known)
		set_word(pack, SBS_REMAINING,
			 words[SBS_FULL].value * min64(words[SBS_CHARGE].value, 100) / 100, prx->read_us);

	return words[SBS_VOLTAGE].known && words[SBS_VOLTAGE].value > 0 &&
	       register_is_possible(&sbs_words[SBS_TEMPERATURE], words[SBS_TEMPERATURE].value) &&
	       words[SBS_CHARGE].value <= UINT8_MAX;
}

static bool decode_smart(const struct smbc_charger *charger, size_t bay, struct smbc_sample *sample)
{
	struct sbs_pack pack = { 0 };
	struct smbc_sample decoded = { 0 };

	if (!gather_smart_words(charger, bay, &pack))
		return false;

	sbs_decode(&pack, &decoded);
	for (size_t i = 0; i < ARRAY_SIZE(smart_readings); i++)
		sample_set(sample, smart_readings[i], decoded.values[smart_readings[i]],
			   decoded.times_us[smart_readings[i]]);
	for (size_t i = 0; i < decoded.flag_count; i++)
		sample_add_flag(sample, decoded.flags[i]);
	return true;
}

static void decode_dumb(const struct smbc_charger *charger, const uint8_t *block, struct smbc_sample *sample)
{
	const struct prx_config *config = charger->config;
	const int64_t *scales = config->scales;
	const struct prx *prx = charger->state;
	int64_t kelvin_mk =
		prx_word(block, BAY_TEMPERATURE) * scales[SCALE_TEMPERATURE] + config->zero_count_mk;
	bool has_temperature =
		scales[SCALE_TEMPERATURE] &&
		register_is_possible(&sbs_words[SBS_TEMPERATURE], min64(kelvin_mk / 100, UINT16_MAX));
	uint16_t in = prx_word(block, BAY_CHARGE_CURRENT);
	uint16_t out = prx_word(block, BAY_LOAD_CURRENT);

	sample_set(sample, SMBC_READING_VOLTAGE_MV,
		   prx_scaled(prx_word(block, BAY_VOLTAGE), scales[SCALE_BATTERY_VOLTAGE]),
		   scales[SCALE_BATTERY_VOLTAGE] ? prx->read_us : 0);
	sample_set(sample, SMBC_READING_CURRENT_MA,
		   prx_scaled(in, scales[SCALE_CHARGE_CURRENT]) - prx_scaled(out, scales[SCALE_LOAD_CURRENT]),
		   scales[SCALE_CHARGE_CURRENT] && scales[SCALE_LOAD_CURRENT] ? prx->read_us : 0);
	sample_set(sample, SMBC_READING_TEMPERATURE, kelvin_mk - ZERO_CELSIUS_MK,
		   has_temperature ? prx->read_us : 0);
}

static void decode_bay(const uint8_t *block, int64_t time_us, struct smbc_sample *sample)
{
	uint8_t state = block[BAY_STATE];

	sample_set(sample, SMBC_READING_PRESENT, !!(state & STATE_PRESENT), time_us);
	sample_set(sample, SMBC_READING_BAY_STATE, state, time_us);
	sample_set(sample, SMBC_READING_BAY_READ_ERRORS, block[BAY_ERRORS], time_us);
	sample_set(sample, SMBC_READING_VOLTAGE_COUNTS, prx_word(block, BAY_VOLTAGE), time_us);
	sample_set(sample, SMBC_READING_CHARGE_CURRENT_COUNTS, prx_word(block, BAY_CHARGE_CURRENT), time_us);
	sample_set(sample, SMBC_READING_LOAD_CURRENT_COUNTS, prx_word(block, BAY_LOAD_CURRENT), time_us);
	sample_set(sample, SMBC_READING_TEMPERATURE_COUNTS, prx_word(block, BAY_TEMPERATURE), time_us);
}

static void decode_pack(struct smbc_charger *charger, size_t bay, struct smbc_sample *sample)
{
	struct prx_config *config = charger->config;
	struct prx *prx = charger->state;
	const uint8_t *block = prx->table + prx_bay(bay);
	bool may_be_smart = !(config->dumb_bays & 1U << bay);
	bool error = block[BAY_STATE] & STATE_SMBUS_ERROR;

	if (may_be_smart && !error && decode_smart(charger, bay, sample)) {
		prx->was_smart[bay] = true;
		config->cells[bay] = prx_count_cells(sample, charger->cells, config->cells[bay]);
		sample_set(sample, SMBC_READING_ANSWERING, true, prx->read_us);
		return;
	}

	decode_dumb(charger, block, sample);
	if (may_be_smart && (error || prx->was_smart[bay])) {
		sample_add_flag(sample, &smbus_error);
		sample_set(sample, SMBC_READING_ANSWERING, false, prx->read_us);
	} else {
		config->cells[bay] = 0;
	}
}

int prx_read_battery(struct smbc_charger *charger, size_t bay, struct smbc_sample *sample)
{
	struct prx_config *config = charger->config;
	struct prx *prx = charger->state;
	const uint8_t *block = prx->table + prx_bay(bay);
	int r = prx_load_once(charger);

	if (r < 0)
		return r;

	sample_set(sample, SMBC_READING_ANSWERING, false, 0);
	decode_bay(block, prx->read_us, sample);
	if (block[BAY_STATE] & STATE_PRESENT) {
		decode_pack(charger, bay, sample);
	} else {
		prx->was_smart[bay] = false;
		config->cells[bay] = 0;
	}
	if (config->cells[bay])
		sample_set(sample, SMBC_READING_CELL_COUNT, config->cells[bay], prx->read_us);
	prx_judge_charging(charger, bay, sample);
	return 0;
}
