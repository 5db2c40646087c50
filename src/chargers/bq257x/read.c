/* Reading a BQ25710 or BQ25730. That takes some writes: the ADC must be started and the resistors declared.
 */
#include "chargers/bq257x/bq257x.h"

#include "bus/vote.h"

#define STATUS_INPUT_PRESENT 0x8000
#define STATUS_CLEARED_BY_READING 0x00e7
#define FAULT_HOLD_US USEC_PER_MINUTE

#define ADC_CONTINUOUS 0x8000
#define ADC_START 0x4000
#define ADC_CHANNELS 0x005f /* all but the comparator and the power pin */
#define ADC_DRIFT_COUNTS 2
#define ADC_POLL_US (10 * USEC_PER_MS)
#define ADC_WAIT_US (250 * USEC_PER_MS) /* 8 channels of 25 ms, and a margin */

#define ADC_VOLTAGE_STEP_MV 64
#define ADC_VOLTAGE_OFFSET_MV 2880
#define ADC_FIVE_CELL_OFFSET_MV 8160
#define FOUR_CELLS_MAX_MV 17600

static const struct flag_bits status_flags[] = {
	{ 1 << 7,
	  { "input-over-voltage", SMBC_SEVERITY_WARNING,
	    "The supply's voltage was too high, which stops the converter. Check the supply." } },
	{ 1 << 6,
	  { "discharge-over-current", SMBC_SEVERITY_WARNING,
	    "The load drew too much current from the pack. Lower the load." } },
	{ 1 << 5,
	  { "input-over-current", SMBC_SEVERITY_WARNING,
	    "The current from the supply was too high. Lower the load, and check input_sense_resistor." } },
	{ 1 << 4,
	  { "system-over-voltage", SMBC_SEVERITY_CRITICAL,
	    "The load's voltage was too high, and the converter has latched off. Check the board's cell "
	    "count, then run `chargectl reset`." } },
	{ 1 << 3,
	  { "system-under-voltage", SMBC_SEVERITY_CRITICAL,
	    "The load's voltage collapsed, and the converter has stopped. Look for a short circuit, then run "
	    "`chargectl reset`." } },
	{ 1 << 2,
	  { "forced-latch-off", SMBC_SEVERITY_CRITICAL,
	    "The board's comparator has turned the converter off. See the board's documentation for what it "
	    "guards." } },
	{ 1 << 1 | 1 << 0,
	  { "reverse-output-fault", SMBC_SEVERITY_WARNING,
	    "The voltage that the charger drove out of its input (OTG) was out of range. Check what is "
	    "plugged in there." } },
	{ 1 << 8,
	  { "reverse-output", SMBC_SEVERITY_INFO,
	    "Another program has the charger drive power out of its input (OTG), which drains the pack." } },
	{ 1 << 9,
	  { "precharge", SMBC_SEVERITY_NONE,
	    "The pack is below min_system_voltage, so it gets little current." } },
	{ 1 << 10, { "fast-charge", SMBC_SEVERITY_NONE, "The charger follows its setpoints." } },
	{ 1 << 11,
	  { "input-current-limited", SMBC_SEVERITY_NONE, "The input current limit slows the charge." } },
	{ 1 << 12,
	  { "input-voltage-limited", SMBC_SEVERITY_NONE,
	    "The supply's voltage sags, which slows the charge." } },
};

static const struct smbc_flag current_doubled = {
	"current-doubled", SMBC_SEVERITY_WARNING,
	"With a 5 mOhm sense resistor the charger gives double the current that the gauge broadcasts. Set "
	"mode = \"relay\", or correct sense_resistor."
};
static const struct smbc_flag resistor_in_doubt = {
	"sense-resistor-in-doubt", SMBC_SEVERITY_WARNING,
	"The chip has been told of another sense resistor than its default, so currents may be off by a "
	"factor of two. Set sense_resistor."
};
static const struct smbc_flag watchdog_unfit = {
	"watchdog-unfit", SMBC_SEVERITY_WARNING,
	"The watchdog is off, so a silent gauge would be charged for ever, or at 5 s, which is shorter than "
	"its broadcasts' period. Set watchdog to 175 s."
};

/* Most faults show in one read only, so the other bits must vouch for the answer that carries them. */
static int read_confirmed_status(struct smbc_charger *charger, uint16_t *ret)
{
	struct bq_state *state = charger->state;
	struct vote vote = { .has_last = state->status.seen, .last = state->status.value };
	uint16_t words[VOTE_MAX_READS] = { 0 };
	uint16_t lasting = 0, faults = 0;
	bool believed = false;

	while (!believed && vote_is_open(&vote)) {
		int r = bq_read_once(charger, BQ_STATUS, &words[vote.count]);

		if (r < 0)
			return r;
		lasting = words[vote.count] & ~STATUS_CLEARED_BY_READING;
		believed = vote_cast(&vote, charger->bus, lasting) && words[vote.count - 1] != WORD_UNDRIVEN;
	}
	if (!believed)
		return charger_fail(charger, -EBADMSG,
				    "the %s gives all ones or noise for its status: check the wiring and the "
				    "pull-up resistors",
				    charger->model->title);

	for (unsigned i = 0; i < vote.count; i++)
		if (vote.answers[i] == lasting)
			faults |= words[i] & STATUS_CLEARED_BY_READING;
	/* Amid noise those few bits are too weak a witness, and a fault must show twice running. */
	*ret = lasting | (bus_is_noisy(charger->bus) ? faults & state->last_faults : faults);
	state->last_faults = faults;
	state->status = (struct register_state){ .value = lasting, .seen = true };
	return 0;
}

/* Reading clears most faults, so this is the only place that reads the status, and it keeps them. */
int bq_read_status(struct smbc_charger *charger, uint16_t *ret)
{
	struct bq_state *state = charger->state;
	uint16_t status = 0;
	int r = read_confirmed_status(charger, &status);

	if (r < 0)
		return r;
	for (unsigned bit = 0; bit < BQ_FAULT_BITS; bit++)
		if (status & STATUS_CLEARED_BY_READING & 1U << bit)
			state->fault_seen_us[bit] = os_now_us();
	state->unreported_faults |= status & STATUS_CLEARED_BY_READING;
	/* On battery the ADC sleeps and keeps its last results. */
	if (!(status & STATUS_INPUT_PRESENT))
		state->adc_fresh = false;
	*ret = status;
	return 0;
}

int bq_read_mains(struct smbc_charger *charger)
{
	uint16_t status = 0;
	int r = bq_read_status(charger, &status);

	return r < 0 ? r : (status & STATUS_INPUT_PRESENT) != 0;
}

/* A fault is shown for a minute from the first sample that has it, however seldom samples are taken. */
static uint16_t recent_faults(struct bq_state *state)
{
	int64_t now_us = os_now_us();
	uint16_t faults = 0;

	for (unsigned bit = 0; bit < BQ_FAULT_BITS; bit++) {
		if (state->unreported_faults & 1U << bit)
			state->fault_seen_us[bit] = now_us;
		if (state->fault_seen_us[bit] && now_us - state->fault_seen_us[bit] < FAULT_HOLD_US)
			faults |= 1U << bit;
	}
	state->unreported_faults = 0;
	return faults;
}

/* Returns 1 when the conversion has ended. */
static int convert_once(struct smbc_charger *charger, uint16_t option)
{
	int64_t deadline_us = os_now_us() + ADC_WAIT_US;
	int r = bq_write(charger, BQ_ADC_OPTION, (option & ~ADC_CONTINUOUS) | ADC_START | ADC_CHANNELS);

	while (r >= 0 && os_now_us() < deadline_us) {
		os_sleep_us(ADC_POLL_US);
		r = bq_read_once(charger, BQ_ADC_OPTION, &option);
		if (r >= 0 && !(option & ADC_START))
			return (option & ADC_CHANNELS) == ADC_CHANNELS;
	}
	return r;
}

/* Returns 1 when its results are at most a second old. One conversion is awaited, and then it runs by itself.
 */
static int run_adc(struct smbc_charger *charger)
{
	const uint16_t running = ADC_CONTINUOUS | ADC_CHANNELS;
	struct bq_state *state = charger->state;
	uint16_t option = 0;
	int r = bq_read_steady(charger, BQ_ADC_OPTION, &option);

	if (r < 0)
		return r;
	if (state->adc_fresh && (option & running) == running)
		return 1;

	state->adc_fresh = false;
	r = bq_update(charger, BQ_OPTION1, OPTION1_CURRENT_BUFFER, OPTION1_CURRENT_BUFFER);
	if (r >= 0 || r == -EIO)
		r = convert_once(charger, option);
	if (r <= 0)
		return r;
	r = bq_write(charger, BQ_ADC_OPTION, option | running | ADC_START);
	state->adc_fresh = r >= 0;
	return r < 0 ? r : 1;
}

/* A pin sets the cell count and no register tells it. Returns 0 where it could be either. */
static unsigned battery_offset_mv(const struct smbc_charger *charger, unsigned setpoint_mv)
{
	if (!bq_chip(charger)->has_five_cells)
		return ADC_VOLTAGE_OFFSET_MV;
	if (charger->cells)
		return charger->cells >= 5 ? ADC_FIVE_CELL_OFFSET_MV : ADC_VOLTAGE_OFFSET_MV;
	return setpoint_mv <= FOUR_CELLS_MAX_MV ? ADC_VOLTAGE_OFFSET_MV : 0;
}

/* With an offset, code 0 stands for that voltage and all below. A time of 0 leaves every reading unknown. */
static void decode_adc(const struct smbc_charger *charger, const uint16_t *words, int64_t time_us,
		       struct smbc_sample *sample)
{
	const struct bq_chip *chip = bq_chip(charger);
	unsigned offset_mv = battery_offset_mv(charger, words[BQ_CHARGE_VOLTAGE] & VOLTAGE_FIELD);
	unsigned vbus = words[BQ_ADC_VBUS] >> 8;
	unsigned vsys = words[BQ_ADC_VSYS_VBAT] >> 8;
	unsigned vbat = words[BQ_ADC_VSYS_VBAT] & 0xff;
	unsigned currents = words[BQ_ADC_BATTERY_CURRENTS];
	int64_t input_mv = chip->vbus_offset_mv + vbus * chip->vbus_step_mv;
	int64_t input_ma = (words[BQ_ADC_INPUT_CURRENT] >> 8) * 50 * NOMINAL_MOHM / bq_input_mohm(charger);

	sample_set(sample, SMBC_READING_INPUT_VOLTAGE_MV, input_mv, vbus ? time_us : 0);
	sample_set(sample, SMBC_READING_INPUT_CURRENT_MA, input_ma, time_us);
	sample_set(sample, SMBC_READING_INPUT_POWER_MW, input_mv * input_ma / 1000, vbus ? time_us : 0);
	sample_set(sample, SMBC_READING_SYSTEM_VOLTAGE_MV, offset_mv + vsys * ADC_VOLTAGE_STEP_MV,
		   vsys && offset_mv ? time_us : 0);
	sample_set(sample, SMBC_READING_OUTPUT_VOLTAGE_MV, offset_mv + vbat * ADC_VOLTAGE_STEP_MV,
		   vbat && offset_mv ? time_us : 0);
	sample_set(sample, SMBC_READING_CHARGE_CURRENT_MA,
		   (currents >> 8 & 0x7f) * 64 * NOMINAL_MOHM / bq_charge_mohm(charger), time_us);
	sample_set(sample, SMBC_READING_DISCHARGE_CURRENT_MA,
		   (currents & 0x7f) * 256 * NOMINAL_MOHM / bq_charge_mohm(charger), time_us);
}

static bool is_adc_drift(uint16_t word, uint16_t last)
{
	return abs((word >> 8) - (last >> 8)) <= ADC_DRIFT_COUNTS &&
	       abs((word & 0xff) - (last & 0xff)) <= ADC_DRIFT_COUNTS;
}

/* Each byte of the word is a channel of its own. Returns 1 for a result that can be believed. */
static int read_adc(struct smbc_charger *charger, enum bq_register which, uint16_t *ret)
{
	struct register_state *last = &((struct bq_state *)charger->state)->adc[which];
	struct vote vote = { .has_last = last->seen, .last = last->value };

	while (vote_is_open(&vote)) {
		int r = bq_read_once(charger, which, ret);

		if (r < 0)
			return r;
		if (vote_cast(&vote, charger->bus, *ret) ||
		    (last->seen && !bus_is_noisy(charger->bus) && is_adc_drift(*ret, last->value))) {
			*last = (struct register_state){ .value = *ret, .seen = true };
			return *ret != WORD_UNDRIVEN;
		}
	}
	return 0;
}

static int measure(struct smbc_charger *charger, uint16_t *words, struct smbc_sample *sample)
{
	struct bq_state *state = charger->state;
	bool awake = words[BQ_STATUS] & STATUS_INPUT_PRESENT && !(words[BQ_OPTION3] & OPTION3_HIZ);
	int valid = awake ? run_adc(charger) : 0;

	state->adc_fresh &= awake;
	for (enum bq_register i = BQ_ADC_VBUS; valid > 0 && i < BQ_REGISTER_COUNT; i++)
		valid = read_adc(charger, i, &words[i]);
	if (valid < 0)
		return valid;
	decode_adc(charger, words, valid ? os_now_us() : 0, sample);
	return 0;
}

static void decode_controls(const struct smbc_charger *charger, const uint16_t *words,
			    struct smbc_sample *sample)
{
	const struct bq_config *config = charger->config;
	bool open = words[BQ_OPTION0] & OPTION0_LEARN || words[BQ_OPTION3] & OPTION3_HIZ;
	int64_t now_us = os_now_us();

	sample_set(sample, SMBC_READING_MAINS, (words[BQ_STATUS] & STATUS_INPUT_PRESENT) != 0, now_us);
	sample_set(sample, SMBC_READING_INHIBITED, words[BQ_OPTION0] & OPTION0_INHIBIT, now_us);
	sample_set(sample, SMBC_READING_INPUT_CONNECTED, !open, now_us);
	sample_set(sample, SMBC_READING_SETPOINT_VOLTAGE_MV, words[BQ_CHARGE_VOLTAGE] & VOLTAGE_FIELD,
		   now_us);
	sample_set(sample, SMBC_READING_SETPOINT_CURRENT_MA,
		   (words[BQ_CHARGE_CURRENT] & CURRENT_FIELD) * NOMINAL_MOHM / bq_charge_mohm(charger),
		   now_us);

	if (!config->relay && bq_charge_mohm(charger) < NOMINAL_MOHM)
		sample_add_flag(sample, &current_doubled);
	if (!config->relay && (words[BQ_OPTION0] & OPTION0_WATCHDOG) < OPTION0_WATCHDOG_88_S)
		sample_add_flag(sample, &watchdog_unfit);
}

int bq_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	static const enum bq_register steady[] = { BQ_OPTION0, BQ_OPTION3, BQ_CHARGE_CURRENT,
						   BQ_CHARGE_VOLTAGE };
	uint16_t words[BQ_REGISTER_COUNT] = { 0 };
	int r = bq_read_status(charger, &words[BQ_STATUS]);

	for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(steady); i++)
		r = bq_read_steady(charger, steady[i], &words[steady[i]]);
	if (r < 0)
		return r;

	/* A chip that will not take its resistors must still tell of mains. */
	r = bq_declare_resistors(charger);
	if (r < 0 && r != -EIO)
		return r;
	if (r != 0)
		sample_add_flag(sample, &resistor_in_doubt);
	r = measure(charger, words, sample);
	if (r < 0)
		return r;

	sample_add_flags(sample, status_flags, ARRAY_SIZE(status_flags),
			 words[BQ_STATUS] | recent_faults(charger->state));
	decode_controls(charger, words, sample);
	return 0;
}
