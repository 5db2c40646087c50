/* The options and commands of the BQ25710 and BQ25730. */
#include "chargers/bq257x/bq257x.h"

#define MIN_VOLTAGE_MV 1024
#define NOMINAL_CURRENT_STEP_MA 64

static int set_mode(struct smbc_charger *charger, const char *name, const char *value)
{
	static const char *const modes[] = { "broadcast", "relay", NULL };
	struct bq_config *config = charger->config;
	int mode = option_choice(charger, name, value, modes);

	if (mode < 0)
		return mode;
	config->relay = mode == 1;
	return 0;
}

static int parse_resistor(struct smbc_charger *charger, const char *name, const char *value, unsigned *ret)
{
	const unsigned *known = bq_chip(charger)->resistors_mohm;
	struct smbc_quantity resistor;
	int r = smbc_quantity_parse(value, SMBC_UNIT_BIT(SMBC_UNIT_MILLIOHM), &resistor, NULL, 0);

	if (r < 0 || (resistor.value != known[0] && resistor.value != known[1]))
		return charger_fail(
			charger, r < 0 ? r : -ERANGE,
			"%s of a %s must be \"%u mOhm\" or \"%u mOhm\", as on its board, not \"%s\"", name,
			charger->model->title, known[0], known[1], value);
	*ret = resistor.value;
	return 0;
}

static int set_charge_resistor(struct smbc_charger *charger, const char *name, const char *value)
{
	struct bq_config *config = charger->config;

	return parse_resistor(charger, name, value, &config->charge_mohm);
}

static int set_input_resistor(struct smbc_charger *charger, const char *name, const char *value)
{
	struct bq_config *config = charger->config;

	return parse_resistor(charger, name, value, &config->input_mohm);
}

static const struct charger_option options[] = {
	{ "mode", set_mode },
	{ "sense_resistor", set_charge_resistor },
	{ "input_sense_resistor", set_input_resistor },
};

static int check_options(struct smbc_charger *charger)
{
	const struct bq_config *config = charger->config;

	if (config->input_mohm && !config->charge_mohm)
		return charger_fail(
			charger, -EINVAL,
			"input_sense_resistor needs sense_resistor, the one in the pack's path: add it");
	if (charger->device.pec_mode == PEC_ON && !bq_chip(charger)->takes_pec)
		return charger_fail(charger, -EINVAL,
				    "the %s would take a PEC byte for the next register's value: remove pec",
				    charger->model->title);
	return 0;
}

static uint32_t adjust_abilities(const struct smbc_charger *charger, uint32_t abilities)
{
	const struct bq_config *config = charger->config;

	return abilities | (config->relay ? SMBC_CAN_RELAY : SMBC_CAN_FOLLOW_BROADCASTS);
}

static uint32_t current_step_ma(const struct smbc_charger *charger)
{
	return NOMINAL_CURRENT_STEP_MA * NOMINAL_MOHM / bq_charge_mohm(charger);
}

/*
 * For the inhibit and the end of learn mode, which must not wait until ChargeOption0 can be read. The board's
 * own bits then come from memory. Learn mode does not, since the chip may have left it by itself.
 */
static int force_option(struct smbc_charger *charger, uint16_t mask, uint16_t bits)
{
	int r = bq_update(charger, BQ_OPTION0, mask, bits);

	if (!is_wire_error(r) || !charger->known_mode_bits)
		return r;

	uint16_t word = (charger->mode & ~mask & ~OPTION0_LEARN) | bits;
	r = bq_write(charger, BQ_OPTION0, word);
	if (r >= 0)
		charger->mode = word;
	return r;
}

static int inhibit(struct smbc_charger *charger, bool inhibited)
{
	return force_option(charger, OPTION0_INHIBIT, inhibited ? OPTION0_INHIBIT : 0);
}

/* Learn mode, which ends by itself when the pack is pulled, opens it. Another program may have used HIZ. */
static int connect_input(struct smbc_charger *charger, bool connect)
{
	if (!connect)
		return bq_update(charger, BQ_OPTION0, OPTION0_LEARN, OPTION0_LEARN);

	int r = force_option(charger, OPTION0_LEARN, 0);
	return r < 0 ? r : bq_update(charger, BQ_OPTION3, OPTION3_HIZ, 0);
}

/* Restarts a converter that has latched off. A reset of the registers would lose the board's own options. */
static int reset(struct smbc_charger *charger)
{
	uint16_t status = 0;
	int r = bq_read_status(charger, &status);

	return r < 0 || !(status & STATUS_LATCHED_FAULTS) ? r : bq_write(charger, BQ_STATUS, 0);
}

/* Only the watchdog ends the charge when the host dies, and no host can be trusted to feed one of 5 s. */
static int arm_watchdog(struct smbc_charger *charger)
{
	uint16_t option = 0;
	int r = bq_read_steady(charger, BQ_OPTION0, &option);

	if (r < 0 || (option & OPTION0_WATCHDOG) >= OPTION0_WATCHDOG_88_S)
		return r;
	return bq_update(charger, BQ_OPTION0, OPTION0_WATCHDOG, OPTION0_WATCHDOG_88_S);
}

/* The chip ignores a write that it dislikes, and its old voltage may be too high for the pack. */
static int set_voltage(struct smbc_charger *charger, uint32_t voltage_mv)
{
	uint16_t wanted = min64(voltage_mv, bq_chip(charger)->max_voltage_mv);
	uint16_t word = 0;
	int r = bq_write(charger, BQ_CHARGE_VOLTAGE, wanted);

	if (r >= 0)
		r = bq_read_steady(charger, BQ_CHARGE_VOLTAGE, &word);
	if (r >= 0 && (word & VOLTAGE_FIELD) > wanted)
		return charger_fail(
			charger, -EIO,
			"the %s keeps %u mV in place of %u mV, so charging is stopped: check the wiring, and "
			"that the gauge does not broadcast",
			charger->model->title, word & VOLTAGE_FIELD, wanted);
	return r;
}

/* Both setpoints ignore the bits below their fields, which rounds them down. */
static int relay(struct smbc_charger *charger, uint32_t voltage_mv, uint32_t current_ma)
{
	uint16_t word = min64((int64_t)current_ma * bq_charge_mohm(charger) / NOMINAL_MOHM, CURRENT_FIELD);

	/* Never by a voltage of 0, which the BQ25710 takes for 4.2 V a cell. */
	if (!(word & CURRENT_FIELD) || voltage_mv < MIN_VOLTAGE_MV)
		return bq_write(charger, BQ_CHARGE_CURRENT, 0);

	int r = arm_watchdog(charger);
	if (r >= 0)
		r = bq_declare_resistors(charger);
	if (r >= 0)
		r = set_voltage(charger, voltage_mv);

	int written = bq_write(charger, BQ_CHARGE_CURRENT, r < 0 ? 0 : word);
	return r < 0 ? r : written;
}

#define BQ257X_MODEL(model_name, model_title, model_address)                                               \
	{                                                                                                  \
		.name = (model_name), .title = (model_title), .address = (model_address), .bays = 1,       \
		.abilities = SMBC_CAN_REPORT_MAINS | SMBC_CAN_INHIBIT | SMBC_CAN_OPEN_INPUT |              \
			     SMBC_CAN_SHIP | SMBC_CAN_RESET,                                               \
		.options = options, .option_count = ARRAY_SIZE(options),                                   \
		.config_size = sizeof(struct bq_config), .state_size = sizeof(struct bq_state),            \
		.check_options = check_options, .adjust_abilities = adjust_abilities,                      \
		.check_setting = bq_check_setting, .current_step_ma = current_step_ma,                     \
		.settings = bq_settings, .setting_count = BQ_SETTING_COUNT,                                \
		.adjust_setting = bq_adjust_setting, .identify = bq_identify, .read_mains = bq_read_mains, \
		.read = bq_read, .read_setting = bq_read_setting, .write_setting = bq_write_setting,       \
		.inhibit = inhibit, .connect_input = connect_input, .reset = reset, .relay = relay,        \
	}

const struct smbc_model model_bq25710 = BQ257X_MODEL("bq25710", "TI BQ25710", 0x09);
const struct smbc_model model_bq25730 = BQ257X_MODEL("bq25730", "TI BQ25730", 0x6b);
