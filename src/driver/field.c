/* The fields of a table-driven charger: what their bits mean, and access to their registers. */
#include "driver/table.h"

/* The default is the smaller resistor, so a board with the other one gets less current, never more. */
unsigned table_mohm(const struct smbc_charger *charger, unsigned traits)
{
	const struct table_config *config = charger->config;

	if (!(traits & (BY_CHARGE_RESISTOR | BY_INPUT_RESISTOR)))
		return NOMINAL_MOHM;
	if (traits & BY_INPUT_RESISTOR && config->input_mohm)
		return config->input_mohm;
	return config->charge_mohm ? config->charge_mohm : charger->model->table->resistors_mohm[0];
}

int64_t field_scaled(const struct smbc_charger *charger, const struct field *field, int64_t nominal)
{
	return nominal * NOMINAL_MOHM / table_mohm(charger, field->traits);
}

int64_t field_decode(const struct smbc_charger *charger, const struct field *field, uint16_t word)
{
	int64_t code = max64(field_code(field, word), field->traits & ZERO_IS_ONE ? 1 : 0);

	return field_scaled(charger, field, field->offset + code * field->step);
}

uint16_t field_encode(const struct smbc_charger *charger, const struct field *field, int64_t value)
{
	int64_t nominal = min64(value * table_mohm(charger, field->traits) / NOMINAL_MOHM, field->max);

	return field->traits & ROUNDS_ITSELF
		       ? nominal
		       : max64(nominal - field->offset, 0) / field->step << field->shift;
}

static int read_believable(struct smbc_charger *charger, uint8_t command)
{
	struct poll_words *last = &((struct table_config *)charger->config)->last;
	struct register_state state = { .value = last->words[command], .seen = last->known[command] };
	struct device reader = table_reader(charger);
	int r = register_read(&reader, &(struct register_spec){ .command = command }, &state, TRANSFER_TRIES);

	if (r < 0)
		return r == -EBADMSG ? device_refuse_noise(&reader) : r;
	last->known[command] = true;
	return last->words[command] = state.value;
}

int table_read_word(struct smbc_charger *charger, uint8_t command)
{
	int word = read_believable(charger, command);

	if (word == WORD_UNDRIVEN)
		return charger_fail(charger, -EBADMSG,
				    "the %s gives all ones for register 0x%02x: check the wiring and the "
				    "pull-up resistors",
				    charger->model->title, command);
	if (word >= 0 && command == table_field(charger, FIELD_INHIBIT)->command) {
		charger->mode = word;
		charger->known_mode_bits = UINT16_MAX;
	}
	return word;
}

int table_write_word(struct smbc_charger *charger, uint8_t command, uint16_t word)
{
	return device_write_word(&charger->device, command, word, 0);
}

int table_update(struct smbc_charger *charger, uint8_t command, uint16_t mask, uint16_t bits)
{
	const struct chip_table *table = charger->model->table;
	int word = table_read_word(charger, command);

	/* A needless write might also feed the watchdog. */
	if (word < 0 || (word & mask) == bits)
		return word < 0 ? word : 0;

	for (size_t i = 0; i < ARRAY_SIZE(table->self_clearing); i++)
		if (table->self_clearing[i].command == command)
			word &= ~table->self_clearing[i].word;

	int r = table_write_word(charger, command, (word & ~mask) | bits);
	if (r < 0)
		return r;
	word = table_read_word(charger, command);
	if (word < 0 || (word & mask) == bits)
		return word < 0 ? word : 0;
	return charger_fail(charger, -EIO,
			    "the %s did not take a write to register 0x%02x: check the wiring, and look for "
			    "another master that sets it",
			    charger->model->title, command);
}

int table_set_code(struct smbc_charger *charger, enum field_id id, unsigned code)
{
	const struct field *field = table_field(charger, id);

	return field->width ? table_update(charger, field->command, field_mask(field), code << field->shift)
			    : 0;
}
