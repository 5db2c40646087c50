/* The options and settings of a table-driven charger. */
#include "driver/table.h"

#include <string.h>

#define FULL_CELL_MV 4200

static int set_resistor(struct smbc_charger *charger, const char *name, const char *value)
{
	struct table_config *config = charger->config;
	unsigned *mohm = strcmp(name, "sense_resistor") == 0 ? &config->charge_mohm : &config->input_mohm;
	const unsigned *known = charger->model->table->resistors_mohm;
	struct smbc_quantity resistor;
	int r = smbc_quantity_parse(value, SMBC_UNIT_BIT(SMBC_UNIT_MILLIOHM), &resistor, NULL, 0);

	if (r < 0 || (resistor.value != known[0] && resistor.value != known[1]))
		return charger_fail(
			charger, r < 0 ? r : -ERANGE,
			"%s of a %s must be \"%u mOhm\" or \"%u mOhm\", as on its board, not \"%s\"", name,
			charger->model->title, known[0], known[1], value);
	*mohm = resistor.value;
	return 0;
}

const struct charger_option table_options[] = {
	{ .name = "sense_resistor", .set = set_resistor },
	{ .name = "input_sense_resistor", .set = set_resistor },
};

int table_check_options(struct smbc_charger *charger)
{
	const struct table_config *config = charger->config;

	if (config->input_mohm && !config->charge_mohm)
		return charger_fail(
			charger, -EINVAL,
			"input_sense_resistor needs sense_resistor, the one in the pack's path: add it");
	if (charger->device.pec_mode == PEC_ON && !charger->model->table->takes_pec)
		return charger_fail(charger, -EINVAL,
				    "the %s has no PEC, and may take that byte for data: remove pec",
				    charger->model->title);
	return 0;
}

/* All are lost at a reset, and the input limit with the supply. Their ranges come from the fields. */
const struct smbc_setting table_settings[] = {
	{
		INPUT_LIMIT_SETTING,
		.storage = SMBC_STORAGE_VOLATILE,
		.id = FIELD_INPUT_LIMIT,
	},
	{
		.name = "min_system_voltage",
		.description = "Voltage that the load keeps while the pack is lower",
		.hazard = "The load gets this voltage whenever the pack is lower: too little resets the "
			  "machine, and too much can damage it.",
		.unit = SMBC_UNIT_MV,
		.storage = SMBC_STORAGE_VOLATILE,
		.id = FIELD_MIN_SYSTEM_VOLTAGE,
	},
	{
		.name = "watchdog",
		.description = "Time without new setpoints after which charging stops",
		.zero_hint = "nothing else stops the charge when the gauge or the host falls silent",
		.unit = SMBC_UNIT_MS,
		.storage = SMBC_STORAGE_VOLATILE,
		.id = FIELD_WATCHDOG,
	},
};

const char *table_hide_setting(const struct smbc_charger *charger, const struct smbc_setting *setting)
{
	return table_field(charger, setting->id)->width ? NULL : "is not among this charger's registers";
}

void table_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
			  const struct smbc_quantity *value)
{
	const struct chip_table *table = charger->model->table;
	const struct field *field = &table->fields[setting->id];

	if (setting->id == FIELD_WATCHDOG) {
		setting->min = table->watchdog_ms[WATCHDOG_LONG_ENOUGH];
		setting->max = table->watchdog_ms[WATCHDOG_LONG_ENOUGH + 1];
		return;
	}
	setting->min = field_scaled(charger, field, field->min);
	setting->max = field_scaled(charger, field, field->max);
	setting->rounding = field_scaled(charger, field, field->step);
	if (setting->id != FIELD_INPUT_LIMIT)
		return;
	setting->overshoot =
		max64(field_scaled(charger, field, table->input_overshoot_ma), table->input_overshoot_ma);
	if (table->input_cap_ma)
		setting->max = min64(setting->max, table->input_cap_ma);
}

int table_check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			const struct smbc_quantity *value)
{
	const int64_t *times_ms = &charger->model->table->watchdog_ms[WATCHDOG_LONG_ENOUGH];

	if (setting->id == FIELD_WATCHDOG && value->value != times_ms[0] && value->value != times_ms[1])
		return charger_fail(charger, -ERANGE, "the watchdog has no such time; it takes %d s or %d s",
				    (int)(times_ms[0] / 1000), (int)(times_ms[1] / 1000));
	if (setting->id == FIELD_MIN_SYSTEM_VOLTAGE && charger->cells &&
	    value->value >= (int64_t)charger->cells * FULL_CELL_MV)
		return charger_fail(charger, -ERANGE,
				    "%s is not below the voltage of %u full cells, so the pack would never "
				    "leave precharge: lower it, or check battery.cells",
				    setting->name, charger->cells);
	return 0;
}

int table_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		       struct smbc_quantity *ret)
{
	const struct field *field = table_field(charger, setting->id);
	int word = table_read_word(charger, field->command);

	if (word < 0)
		return word;
	*ret = (struct smbc_quantity){ setting->unit, field_decode(charger, field, word) };
	if (setting->id == FIELD_WATCHDOG) {
		ret->value = charger->model->table->watchdog_ms[ret->value];
		ret->unit = ret->value ? setting->unit : SMBC_UNIT_OFF;
	}
	return 0;
}

/* But for the watchdog, each has a register to itself. */
int table_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
			const struct smbc_quantity *value)
{
	const struct chip_table *table = charger->model->table;
	const struct field *field = &table->fields[setting->id];

	if (setting->id == FIELD_WATCHDOG)
		return table_set_code(charger, FIELD_WATCHDOG,
				      WATCHDOG_LONG_ENOUGH +
					      (value->value > table->watchdog_ms[WATCHDOG_LONG_ENOUGH]));

	int r = setting->unit == SMBC_UNIT_MA && table->before_current ? table->before_current(charger) : 0;
	return r < 0 ? r
		     : table_write_word(charger, field->command, field_encode(charger, field, value->value));
}
