/* Identifying, reading and commanding a charger by its table. */
#include "driver/table.h"

#include <stdio.h>

#define SAME_POLL_US (500 * USEC_PER_MS)

static const struct smbc_flag current_doubled = {
	"current-doubled", SMBC_SEVERITY_CRITICAL,
	"With a 5 mOhm sense resistor the charger gives double the current that the gauge broadcasts, so it "
	"must not charge. Set mode = \"relay\", or correct sense_resistor."
};
static const struct smbc_flag watchdog_unfit = {
	"watchdog-unfit", SMBC_SEVERITY_WARNING,
	"The watchdog is off, so a silent gauge would be charged for ever, or at its shortest time, which "
	"the gauge's broadcasts may miss. Set watchdog to 175 s."
};

static bool is_own_id(const struct chip_table *table, const struct register_word *expected, int word)
{
	bool is_last = expected == &table->identity[table->identity[1].word ? 1 : 0];

	return word == expected->word || (is_last && table->other_id && word == table->other_id);
}

bool table_fits(struct look *look, const struct smbc_model *model)
{
	const struct register_word *identity = model->table->identity;

	for (size_t i = 0; i < ARRAY_SIZE(model->table->identity) && identity[i].word; i++)
		if (!is_own_id(model->table, &identity[i], look_word(look, identity[i].command)))
			return false;
	return look_found(look, SMBC_CONFIDENCE_CERTAIN, "Its ID registers say so.");
}

static int check_identity(struct smbc_charger *charger, const struct register_word *expected)
{
	struct device reader = table_reader(charger);
	char finding[ERROR_SIZE / 4];
	int r = device_read_steady_word(&reader, expected->command);

	/* A refused ID marks another chip only if that chip answers something else before and after. */
	for (int round = 0; r == -ENXIO && round < 2; round++) {
		r = device_read_word(&reader, table_field(charger, FIELD_CHARGE_VOLTAGE)->command, 1);
		if (r < 0)
			return r;
		r = device_read_steady_word(&reader, expected->command);
	}
	if (r == -ENXIO)
		snprintf(finding, sizeof(finding), "it has no register 0x%02x", expected->command);
	else if (r >= 0 && !is_own_id(charger->model->table, expected, r))
		snprintf(finding, sizeof(finding), "its ID register 0x%02x is 0x%04x, not 0x%04x",
			 expected->command, r, expected->word);
	else
		return r < 0 ? r : 0;
	return charger_refuse_chip(charger, charger->model->title, finding,
				   charger->model->table->look_alikes);
}

int table_identify(struct smbc_charger *charger)
{
	const struct chip_table *table = charger->model->table;
	struct device reader = table_reader(charger);
	/* A chip that is asleep is asked often, so once each time is enough. */
	int r = charger->silence.since_us ? device_read_word(&reader, table->identity[0].command, 1) : 0;

	for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(table->identity) && table->identity[i].word; i++)
		r = check_identity(charger, &table->identity[i]);
	return r;
}

/* Reads the field's register, unless this poll has it already. */
static int fetch(struct smbc_charger *charger, const struct field *field, struct poll_words *poll)
{
	const struct chip_table *table = charger->model->table;

	if (!field->width || poll->known[field->command])
		return 0;

	int word = field == &table->fields[FIELD_MAINS] && table->read_status
			   ? table->read_status(charger)
			   : table_read_word(charger, field->command);
	if (word < 0)
		return word;
	poll->known[field->command] = true;
	poll->words[field->command] = word;
	return 0;
}

static int64_t polled(const struct smbc_charger *charger, const struct poll_words *poll, enum field_id id)
{
	const struct field *field = table_field(charger, id);

	return field_decode(charger, field, poll->words[field->command]);
}

int table_read_mains(struct smbc_charger *charger)
{
	struct poll_words poll = { 0 };
	int r = fetch(charger, table_field(charger, FIELD_MAINS), &poll);

	return r < 0 ? r : (int)polled(charger, &poll, FIELD_MAINS);
}

void table_set_measurements(const struct smbc_charger *charger, const struct poll_words *poll,
			    int64_t time_us, struct smbc_sample *sample)
{
	for (const struct measurement *row = charger->model->table->measurements; row->field.width; row++) {
		uint16_t word = poll->words[row->field.command];
		bool unknown = row->field.traits & ZERO_IS_UNKNOWN && field_code(&row->field, word) == 0;

		sample_set(sample, row->reading, field_decode(charger, &row->field, word),
			   unknown ? 0 : time_us);
	}
}

static int measure(struct smbc_charger *charger, struct poll_words *poll, struct smbc_sample *sample)
{
	for (const struct measurement *row = charger->model->table->measurements; row->field.width; row++) {
		int r = fetch(charger, &row->field, poll);

		if (r < 0)
			return r;
	}
	table_set_measurements(charger, poll, os_now_us(), sample);
	return 0;
}

int table_read(struct smbc_charger *charger, struct smbc_sample *sample)
{
	struct table_config *config = charger->config;
	const struct chip_table *table = charger->model->table;
	struct poll_words poll = { 0 };
	int r = 0;

	for (enum field_id id = FIELD_MAINS; r >= 0 && id < FIELD_INPUT_LIMIT; id++)
		r = fetch(charger, &table->fields[id], &poll);
	if (r < 0)
		return r;
	r = (table->measure ? table->measure : measure)(charger, &poll, sample);
	if (r < 0)
		return r;

	bool open = polled(charger, &poll, FIELD_LEARN) || polled(charger, &poll, FIELD_HIZ);
	int64_t now_us = os_now_us();

	sample_set(sample, SMBC_READING_MAINS, polled(charger, &poll, FIELD_MAINS), now_us);
	sample_set(sample, SMBC_READING_INHIBITED, polled(charger, &poll, FIELD_INHIBIT), now_us);
	sample_set(sample, SMBC_READING_INPUT_CONNECTED, !open, now_us);
	sample_set(sample, SMBC_READING_SETPOINT_VOLTAGE_MV, polled(charger, &poll, FIELD_CHARGE_VOLTAGE),
		   now_us);
	sample_set(sample, SMBC_READING_SETPOINT_CURRENT_MA, polled(charger, &poll, FIELD_CHARGE_CURRENT),
		   now_us);

	sample_add_flags(sample, table->flags, table->flag_count,
			 poll.words[table->fields[FIELD_MAINS].command]);
	if (!charger->relays && table_broadcast_percent(charger) > 100)
		sample_add_flag(sample, &current_doubled);
	config->watchdog_fit_us = polled(charger, &poll, FIELD_WATCHDOG) >= WATCHDOG_LONG_ENOUGH ? now_us : 0;
	if (!charger->relays && !config->watchdog_fit_us)
		sample_add_flag(sample, &watchdog_unfit);
	return 0;
}

/*
 * For the inhibit and the end of learn mode, which must not wait until their register can be read. The
 * board's own bits then come from memory. Learn mode does not, since the chip may have left it by itself.
 */
static int force(struct smbc_charger *charger, enum field_id id, unsigned code)
{
	const struct field *field = table_field(charger, id);
	int r = table_set_code(charger, id, code);

	if (!is_wire_error(r) || !charger->known_mode_bits)
		return r;

	uint16_t kept = charger->mode & ~field_mask(field) & ~field_mask(table_field(charger, FIELD_LEARN));
	uint16_t word = kept | code << field->shift;
	r = table_write_word(charger, field->command, word);
	if (r >= 0)
		charger->mode = word;
	return r;
}

int table_inhibit(struct smbc_charger *charger, bool inhibited)
{
	return force(charger, FIELD_INHIBIT, inhibited);
}

/* Learn mode, which ends by itself when the pack is pulled, opens it. Another program may have used HIZ. */
int table_connect_input(struct smbc_charger *charger, bool connect)
{
	if (!connect)
		return table_set_code(charger, FIELD_LEARN, 1);

	int r = force(charger, FIELD_LEARN, 0);
	return r < 0 ? r : table_set_code(charger, FIELD_HIZ, 0);
}

/* Only the watchdog ends the charge when the host dies, and no host can be trusted to feed the shortest. */
static int arm_watchdog(struct smbc_charger *charger)
{
	const struct table_config *config = charger->config;
	struct poll_words poll = { 0 };

	if (charger_in_group(charger) && config->watchdog_fit_us &&
	    os_now_us() - config->watchdog_fit_us < SAME_POLL_US)
		return 0;

	int r = fetch(charger, table_field(charger, FIELD_WATCHDOG), &poll);

	if (r < 0 || polled(charger, &poll, FIELD_WATCHDOG) >= WATCHDOG_LONG_ENOUGH)
		return r;
	return table_set_code(charger, FIELD_WATCHDOG, WATCHDOG_LONG_ENOUGH);
}

/* The chip ignores a write that it dislikes, and its old voltage may be too high for the pack. */
static int set_voltage(struct smbc_charger *charger, uint32_t voltage_mv)
{
	const struct field *field = table_field(charger, FIELD_CHARGE_VOLTAGE);
	unsigned wanted_mv = min64(voltage_mv, field->max);
	uint16_t encoded = field_encode(charger, field, wanted_mv);
	const struct poll_words *last = &((const struct table_config *)charger->config)->last;
	bool seems_set =
		last->known[field->command] && last->words[field->command] == (encoded & field_mask(field));
	int word = seems_set ? table_read_word(charger, field->command) : -ENODATA;

	/* The current that follows feeds the watchdog, so a voltage that is still there is not written again.
	 */
	if (word == (encoded & field_mask(field)))
		return 0;

	int r = table_write_word(charger, field->command, encoded);
	if (r < 0)
		return r;

	word = table_read_word(charger, field->command);
	if (word < 0 || field_decode(charger, field, word) <= wanted_mv)
		return word < 0 ? word : 0;
	return charger_fail(
		charger, -EIO,
		"the %s keeps %u mV in place of %u mV, so charging is stopped: check the wiring, and "
		"that the gauge does not broadcast",
		charger->model->title, (unsigned)field_decode(charger, field, word), wanted_mv);
}

static int prepare_charge(struct smbc_charger *charger, uint32_t voltage_mv)
{
	const struct chip_table *table = charger->model->table;
	int r = arm_watchdog(charger);

	if (r < 0)
		return r;
	r = table->before_current ? table->before_current(charger) : 0;
	return r < 0 ? r : set_voltage(charger, voltage_mv);
}

static uint32_t least_current(const struct field *current)
{
	return max64(current->step, current->min);
}

int table_relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma)
{
	const struct field *current = table_field(charger, FIELD_CHARGE_CURRENT);
	uint16_t word = field_encode(charger, current, current_ma);

	/* A charge is never stopped by a voltage of 0, which some chips take for 4.2 V a cell. */
	if (field_code(current, word) * current->step < least_current(current) ||
	    (int64_t)voltage_mv < table_field(charger, FIELD_CHARGE_VOLTAGE)->min)
		return table_write_word(charger, current->command, 0);

	int r = prepare_charge(charger, voltage_mv);
	int written = table_write_word(charger, current->command, r < 0 ? 0 : word);
	return r < 0 ? r : written;
}

/* The largest step, which on some chips is the first. */
uint32_t table_current_step_ma(const struct smbc_charger *charger)
{
	const struct field *current = table_field(charger, FIELD_CHARGE_CURRENT);

	return field_scaled(charger, current, least_current(current));
}

uint32_t table_broadcast_percent(const struct smbc_charger *charger)
{
	return field_scaled(charger, table_field(charger, FIELD_CHARGE_CURRENT), 100);
}
