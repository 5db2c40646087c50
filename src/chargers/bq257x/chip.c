/* What tells the two chips apart, and access to their registers. */
#include "chargers/bq257x/bq257x.h"

/* Written back as 1, these would start something again: draining the battery terminal, a reset, a
 * measurement. */
static const uint16_t self_clearing[BQ_REGISTER_COUNT] = { [BQ_OPTION1] = 0x0002, [BQ_OPTION3] = 0x6000 };

static const struct bq_chip bq25710 = {
	.identity = { { 0xfe, 0x0040 }, { 0xff, 0x0089 } },
	.identity_count = 2,
	.commands = {
		[BQ_OPTION0] = 0x12,
		[BQ_OPTION1] = 0x30,
		[BQ_OPTION3] = 0x32,
		[BQ_CHARGE_CURRENT] = 0x14,
		[BQ_CHARGE_VOLTAGE] = 0x15,
		[BQ_MIN_SYSTEM_VOLTAGE] = 0x3e,
		[BQ_INPUT_LIMIT] = 0x3f,
		[BQ_STATUS] = 0x20,
		[BQ_ADC_OPTION] = 0x35,
		[BQ_ADC_VBUS] = 0x23,
		[BQ_ADC_BATTERY_CURRENTS] = 0x24,
		[BQ_ADC_INPUT_CURRENT] = 0x25,
		[BQ_ADC_VSYS_VBAT] = 0x26,
	},
	/* What its 20 mOhm bits do to the setpoints is not documented, so they stay clear and we scale. */
	.resistors_mohm = { 10, 20 },
	.max_voltage_mv = 19200,
	.vbus_offset_mv = 3200,
	.vbus_step_mv = 64,
	.min_system_step_mv = 256,
	.min_system_lowest_mv = 1024,
	.min_system_highest_mv = 16128,
	.takes_pec = true,
};

static const struct bq_chip bq25730 = {
	.identity = { { 0x2e, 0xd540 } },
	.identity_count = 1,
	.commands = {
		[BQ_OPTION0] = 0x00,
		[BQ_OPTION1] = 0x30,
		[BQ_OPTION3] = 0x34,
		[BQ_CHARGE_CURRENT] = 0x02,
		[BQ_CHARGE_VOLTAGE] = 0x04,
		[BQ_MIN_SYSTEM_VOLTAGE] = 0x0c,
		[BQ_INPUT_LIMIT] = 0x0e,
		[BQ_STATUS] = 0x20,
		[BQ_ADC_OPTION] = 0x3a,
		[BQ_ADC_VBUS] = 0x26,
		[BQ_ADC_BATTERY_CURRENTS] = 0x28,
		[BQ_ADC_INPUT_CURRENT] = 0x2a,
		[BQ_ADC_VSYS_VBAT] = 0x2c,
	},
	.resistors_mohm = { 5, 10 },
	.declared_mohm = 5,
	.max_voltage_mv = 23000,
	.vbus_step_mv = 96,
	.min_system_step_mv = 100,
	.min_system_lowest_mv = 1000,
	.min_system_highest_mv = 23000,
	.has_five_cells = true,
};

const struct bq_chip *bq_chip(const struct smbc_charger *charger)
{
	return charger->model == &model_bq25730 ? &bq25730 : &bq25710;
}

/* Each default is the smaller resistor, so a board with the other one gets less current, never more. */
unsigned bq_charge_mohm(const struct smbc_charger *charger)
{
	const struct bq_config *config = charger->config;

	return config->charge_mohm ? config->charge_mohm : bq_chip(charger)->resistors_mohm[0];
}

unsigned bq_input_mohm(const struct smbc_charger *charger)
{
	const struct bq_config *config = charger->config;

	return config->input_mohm ? config->input_mohm : bq_charge_mohm(charger);
}

/* No source shows either chip adding PEC to an answer. */
static struct device reader_of(const struct smbc_charger *charger)
{
	return (struct device){ .bus = charger->bus,
				.address = charger->device.address,
				.pec_mode = PEC_OFF };
}

static int refuse_chip(struct smbc_charger *charger, const struct bq_identity_word *expected, int result,
		       uint16_t word)
{
	const char *advice = "so nothing is written to it: check the model; its relatives and the PMM35 "
			     "take other values at the same registers";

	if (result < 0)
		return charger_fail(charger, -EMEDIUMTYPE,
				    "the chip at 0x%02x on %s is not a %s (it has no register 0x%02x), %s",
				    charger->device.address, charger->bus->path, charger->model->title,
				    expected->command, advice);
	return charger_fail(
		charger, -EMEDIUMTYPE,
		"the chip at 0x%02x on %s is not a %s (its ID register 0x%02x is 0x%04x, not 0x%04x), %s",
		charger->device.address, charger->bus->path, charger->model->title, expected->command, word,
		expected->value, advice);
}

static int check_identity_word(struct smbc_charger *charger, const struct bq_identity_word *expected)
{
	struct device reader = reader_of(charger);
	uint16_t word = 0;
	int r = device_read_steady_word(&reader, expected->command, &word);

	/* A refused ID marks another chip only if that chip answers something else before and after. */
	for (int round = 0; r == -ENXIO && round < 2; round++) {
		r = device_read_word(&reader, bq_chip(charger)->commands[BQ_CHARGE_VOLTAGE], 1, &word);
		if (r < 0)
			return r;
		r = device_read_steady_word(&reader, expected->command, &word);
	}
	if (r == -ENXIO || (r >= 0 && word != expected->value))
		return refuse_chip(charger, expected, r, word);
	return r;
}

int bq_identify(struct smbc_charger *charger)
{
	const struct bq_chip *chip = bq_chip(charger);
	int r = 0;

	for (size_t i = 0; r >= 0 && i < chip->identity_count; i++)
		r = check_identity_word(charger, &chip->identity[i]);
	return r;
}

int bq_read_once(struct smbc_charger *charger, enum bq_register which, uint16_t *ret)
{
	struct device reader = reader_of(charger);

	return device_read_word(&reader, bq_chip(charger)->commands[which], TRANSFER_TRIES, ret);
}

int bq_read_steady(struct smbc_charger *charger, enum bq_register which, uint16_t *ret)
{
	struct device reader = reader_of(charger);
	uint8_t command = bq_chip(charger)->commands[which];
	int r = device_read_steady_word(&reader, command, ret);

	if (r >= 0 && *ret == WORD_UNDRIVEN)
		return charger_fail(charger, -EBADMSG,
				    "the %s gives all ones for register 0x%02x: check the wiring and the "
				    "pull-up resistors",
				    charger->model->title, command);
	if (r >= 0 && which == BQ_OPTION0) {
		charger->mode = *ret;
		charger->known_mode_bits = UINT16_MAX;
	}
	return r;
}

int bq_write(struct smbc_charger *charger, enum bq_register which, uint16_t word)
{
	return device_write_word(&charger->device, bq_chip(charger)->commands[which], word, 0);
}

int bq_update(struct smbc_charger *charger, enum bq_register which, uint16_t mask, uint16_t bits)
{
	uint16_t word = 0;
	int r = bq_read_steady(charger, which, &word);

	/* A needless write to ChargeOption0 would also feed the watchdog. */
	if (r < 0 || (word & mask) == bits)
		return r;

	r = bq_write(charger, which, (word & ~mask & ~self_clearing[which]) | bits);
	if (r >= 0)
		r = bq_read_steady(charger, which, &word);
	if (r >= 0 && (word & mask) != bits)
		return charger_fail(
			charger, -EIO,
			"the %s did not take a write to register 0x%02x: check the wiring, and look for "
			"another master that sets it",
			charger->model->title, bq_chip(charger)->commands[which]);
	return r;
}

int bq_declare_resistors(struct smbc_charger *charger)
{
	const struct bq_config *config = charger->config;
	unsigned declared_mohm = bq_chip(charger)->declared_mohm;
	uint16_t bits = (bq_charge_mohm(charger) == declared_mohm ? OPTION1_CHARGE_RESISTOR : 0) |
			(bq_input_mohm(charger) == declared_mohm ? OPTION1_INPUT_RESISTOR : 0);
	uint16_t word = 0;

	if (config->charge_mohm)
		return bq_update(charger, BQ_OPTION1, OPTION1_RESISTORS, bits);

	int r = bq_read_steady(charger, BQ_OPTION1, &word);
	return r < 0 ? r : (word & OPTION1_RESISTORS) != bits;
}
