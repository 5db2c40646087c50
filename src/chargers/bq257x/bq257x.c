/* The status, the ADC and the resistor bits of a BQ25710 or BQ25730, which a table cannot describe. */
#include "chargers/bq257x/bq257x.h"

#include "driver/pins.h"

#include "bus/vote.h"

#define OPTION1_CURRENT_BUFFER 0x8000
#define OPTION1_INPUT_RESISTOR 0x0800
#define OPTION1_CHARGE_RESISTOR 0x0400
#define OPTION1_RESISTORS (OPTION1_INPUT_RESISTOR | OPTION1_CHARGE_RESISTOR)

#define STATUS 0x20
#define STATUS_INPUT_PRESENT 0x8000
#define STATUS_LATCHED_FAULTS 0x0018 /* they stay until written 0 */
#define STATUS_CLEARED_BY_READING 0x00e7
#define FAULT_HOLD_US USEC_PER_MINUTE

#define ADC_CONTINUOUS 0x8000
#define ADC_START 0x4000
#define ADC_CHANNELS 0x005f /* all but the comparator and the power pin */
#define ADC_DRIFT_COUNTS 2
#define ADC_POLL_US (10 * USEC_PER_MS)
#define ADC_WAIT_US (250 * USEC_PER_MS) /* 8 channels of 25 ms, and a margin */

#define FIVE_CELL_SHIFT_MV (8160 - 2880) /* of the offset of two of its voltages */
#define FOUR_CELLS_MAX_MV 17600

/* An open drain, which some faults pull low too. */
const struct smbc_pin bq_pins[] = { { "chrg_ok", SMBC_PIN_STATUS, .states = SUPPLY_STATES }, { 0 } };

const struct flag_bits bq_status_flags[BQ_FLAG_COUNT] = {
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

static const struct smbc_flag resistor_in_doubt = {
	"sense-resistor-in-doubt", SMBC_SEVERITY_WARNING,
	"The chip has been told of another sense resistor than its default, so currents may be off by a "
	"factor of two. Set sense_resistor."
};

static const struct bq_chip *bq_chip(const struct smbc_charger *charger)
{
	return (const struct bq_chip *)charger->model->table;
}

static int read_once(struct smbc_charger *charger, uint8_t command)
{
	return device_read(&charger->device, TRANSFER_READ_WORD, command, TRANSFER_TRIES);
}

int bq_declare_resistors(struct smbc_charger *charger)
{
	const struct table_config *config = charger->config;
	unsigned declared_mohm = bq_chip(charger)->declared_mohm;
	uint16_t bits =
		(table_mohm(charger, BY_CHARGE_RESISTOR) == declared_mohm ? OPTION1_CHARGE_RESISTOR : 0) |
		(table_mohm(charger, BY_INPUT_RESISTOR) == declared_mohm ? OPTION1_INPUT_RESISTOR : 0);

	if (config->charge_mohm)
		return table_update(charger, BQ_OPTION1, OPTION1_RESISTORS, bits);

	int word = table_read_word(charger, BQ_OPTION1);
	return word < 0 ? word : (word & OPTION1_RESISTORS) != bits;
}

/* Most faults show in one read only, so the other bits must vouch for the answer that carries them. */
static int read_confirmed_status(struct smbc_charger *charger)
{
	struct bq_state *state = charger->state;
	struct vote vote = { .has_last = state->status.seen, .last = state->status.value };
	uint16_t words[VOTE_MAX_READS] = { 0 };
	uint16_t lasting = 0, faults = 0;
	bool believed = false;

	while (!believed && vote_is_open(&vote)) {
		int word = read_once(charger, STATUS);

		if (word < 0)
			return word;
		words[vote.count] = word;
		lasting = word & ~STATUS_CLEARED_BY_READING;
		believed = vote_cast(&vote, charger->bus, lasting) && word != WORD_UNDRIVEN;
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
	uint16_t status = lasting | (bus_is_noisy(charger->bus) ? faults & state->last_faults : faults);
	state->last_faults = faults;
	state->status = (struct register_state){ .value = lasting, .seen = true };
	return status;
}

/* Reading clears most faults, so this is the only place that reads the status, and it keeps them. */
int bq_read_status(struct smbc_charger *charger)
{
	struct bq_state *state = charger->state;
	int status = read_confirmed_status(charger);

	if (status < 0)
		return status;
	for (unsigned bit = 0; bit < BQ_FAULT_BITS; bit++)
		if (status & STATUS_CLEARED_BY_READING & 1U << bit)
			state->fault_seen_us[bit] = os_now_us();
	state->unreported_faults |= status & STATUS_CLEARED_BY_READING;
	/* On battery the ADC sleeps and keeps its last results. */
	if (!(status & STATUS_INPUT_PRESENT))
		state->adc_fresh = false;
	return status;
}

/* Restarts a converter that has latched off. A reset of the registers would lose the board's own options. */
int bq_reset(struct smbc_charger *charger)
{
	int status = bq_read_status(charger);

	if (status < 0)
		return status;
	return status & STATUS_LATCHED_FAULTS ? table_write_word(charger, STATUS, 0) : 0;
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
	int r = table_write_word(charger, bq_chip(charger)->adc_option,
				 (option & ~ADC_CONTINUOUS) | ADC_START | ADC_CHANNELS);

	while (r >= 0 && os_now_us() < deadline_us) {
		os_sleep_us(ADC_POLL_US);
		r = read_once(charger, bq_chip(charger)->adc_option);
		if (r >= 0 && !(r & ADC_START))
			return (r & ADC_CHANNELS) == ADC_CHANNELS;
	}
	return r < 0 ? r : 0;
}

/* Returns 1 when its results are at most a second old. One conversion is awaited, and then it runs by itself.
 */
static int run_adc(struct smbc_charger *charger)
{
	const uint16_t running = ADC_CONTINUOUS | ADC_CHANNELS;
	struct bq_state *state = charger->state;
	int option = table_read_word(charger, bq_chip(charger)->adc_option);

	if (option < 0)
		return option;
	if (state->adc_fresh && (option & running) == running)
		return 1;

	state->adc_fresh = false;
	int r = table_update(charger, BQ_OPTION1, OPTION1_CURRENT_BUFFER, OPTION1_CURRENT_BUFFER);
	if (r >= 0 || r == -EIO)
		r = convert_once(charger, option);
	if (r <= 0)
		return r;
	r = table_write_word(charger, bq_chip(charger)->adc_option, option | running | ADC_START);
	state->adc_fresh = r >= 0;
	return r < 0 ? r : 1;
}

/* A pin sets the cell count, which moves two of the ADC's ranges, and no register tells it. */
static void correct_for_cells(const struct smbc_charger *charger, const struct poll_words *poll,
			      struct smbc_sample *sample)
{
	static const enum smbc_reading moved[] = { SMBC_READING_SYSTEM_VOLTAGE_MV,
						   SMBC_READING_OUTPUT_VOLTAGE_MV };
	const struct field *setpoint = table_field(charger, FIELD_CHARGE_VOLTAGE);
	bool in_doubt = !charger->cells &&
			field_decode(charger, setpoint, poll->words[setpoint->command]) > FOUR_CELLS_MAX_MV;

	if (!bq_chip(charger)->has_five_cells || (charger->cells < 5 && !in_doubt))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(moved); i++)
		sample_set(sample, moved[i], sample->values[moved[i]] + FIVE_CELL_SHIFT_MV,
			   in_doubt ? 0 : sample->times_us[moved[i]]);
}

static bool is_adc_drift(uint16_t word, uint16_t last)
{
	return abs((word >> 8) - (last >> 8)) <= ADC_DRIFT_COUNTS &&
	       abs((word & 0xff) - (last & 0xff)) <= ADC_DRIFT_COUNTS;
}

/* Each byte of the word is a channel of its own. Returns 1 for a result that can be believed. */
static int read_adc(struct smbc_charger *charger, size_t which, uint16_t *ret)
{
	struct register_state *last = &((struct bq_state *)charger->state)->adc[which];
	struct vote vote = { .has_last = last->seen, .last = last->value };

	while (vote_is_open(&vote)) {
		int word = read_once(charger, bq_chip(charger)->adc_results[which]);

		if (word < 0)
			return word;
		*ret = word;
		if (vote_cast(&vote, charger->bus, *ret) ||
		    (last->seen && !bus_is_noisy(charger->bus) && is_adc_drift(*ret, last->value))) {
			*last = (struct register_state){ .value = *ret, .seen = true };
			return *ret != WORD_UNDRIVEN;
		}
	}
	return 0;
}

int bq_measure(struct smbc_charger *charger, struct poll_words *poll, struct smbc_sample *sample)
{
	const struct field *hiz = table_field(charger, FIELD_HIZ);
	struct bq_state *state = charger->state;
	bool awake =
		poll->words[STATUS] & STATUS_INPUT_PRESENT && !field_code(hiz, poll->words[hiz->command]);
	int r = bq_declare_resistors(charger);

	/* A chip that will not take its resistors must still tell of mains. */
	if (r < 0 && r != -EIO)
		return r;
	if (r != 0)
		sample_add_flag(sample, &resistor_in_doubt);

	int valid = awake ? run_adc(charger) : 0;
	state->adc_fresh &= awake;
	for (size_t i = 0; valid > 0 && i < BQ_ADC_WORDS; i++)
		valid = read_adc(charger, i, &poll->words[bq_chip(charger)->adc_results[i]]);
	if (valid < 0)
		return valid;

	table_set_measurements(charger, poll, valid ? os_now_us() : 0, sample);
	correct_for_cells(charger, poll, sample);
	poll->words[STATUS] |= recent_faults(state);
	return 0;
}
