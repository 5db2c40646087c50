/* The PRX's options. */
#include "chargers/prx/prx.h"

#include <stdio.h>
#include <string.h>

#define PRX_ADDRESS 0x0b
#define ALL_BAYS ((1U << PRX_BAYS) - 1)
#define MAX_SCALE 1000000 /* a volt or an ampere a count */

static int set_serial(struct smbc_charger *charger, const char *name, const char *value)
{
	struct prx_config *config = charger->config;
	struct serial_line *line = &config->receiver.line;

	if (value[0] != '/' || strlen(value) >= sizeof(line->path))
		return charger_fail(charger, -EINVAL, "%s must be a path such as \"/dev/ttyS1\", not \"%s\"",
				    name, value);
	if (charger->bus)
		return charger_fail(charger, -EISCONN, "a PRX that is attached to a bus cannot have %s too",
				    name);
	serial_close(line);
	snprintf(line->path, sizeof(line->path), "%s", value);
	charger->off_bus = true;
	return 0;
}

static int set_gauge(struct smbc_charger *charger, const char *name, const char *value)
{
	static const char *const gauges[] = { "sbs", "none", NULL };
	struct prx_config *config = charger->config;
	int dumb = option_choice(charger, name, value, gauges);

	if (dumb > 0)
		config->dumb_bays = ALL_BAYS;
	return dumb < 0 ? dumb : 0;
}

static int set_dumb_bays(struct smbc_charger *charger, const char *name, const char *value)
{
	struct prx_config *config = charger->config;
	unsigned bays = 0;

	for (const char *c = value; *c; c++)
		if (*c >= '1' && *c <= '0' + PRX_BAYS)
			bays |= 1U << (*c - '1');
	if (!bays || value[strspn(value, "1234, ")])
		return charger_fail(charger, -EINVAL,
				    "%s must list bays from 1 to 4, such as \"3, 4\", not \"%s\"", name,
				    value);
	config->dumb_bays |= bays;
	return 0;
}

static int set_capacity_unit(struct smbc_charger *charger, const char *name, const char *value)
{
	static const char *const units[] = { "mAh", "10mWh", NULL };
	struct prx_config *config = charger->config;
	int unit = option_choice(charger, name, value, units);

	if (unit < 0)
		return unit;
	config->in_10mwh = unit;
	return 0;
}

static int set_temperature_offset(struct smbc_charger *charger, const char *name, const char *value)
{
	struct prx_config *config = charger->config;
	struct smbc_quantity offset;

	if (smbc_quantity_parse(value, SMBC_UNIT_BIT(SMBC_UNIT_MILLICELSIUS), &offset, NULL, 0) < 0 ||
	    !within(offset.value, -MAX_SCALE, MAX_SCALE))
		return charger_fail(
			charger, -EINVAL,
			"%s must be the temperature at a count of 0, such as \"-40 C\", not \"%s\"", name,
			value);
	config->zero_count_mk = offset.value + ZERO_CELSIUS_MK;
	return 0;
}

#define SCALE(name, which, unit) \
	"scale." name, NULL, unit, 1, MAX_SCALE, offsetof(struct prx_config, scales[which])

static const struct charger_option options[] = {
	{ SCALE("input_voltage", SCALE_INPUT_VOLTAGE, SMBC_UNIT_UV) },
	{ SCALE("battery_voltage", SCALE_BATTERY_VOLTAGE, SMBC_UNIT_UV) },
	{ SCALE("output_voltage", SCALE_OUTPUT_VOLTAGE, SMBC_UNIT_UV) },
	{ SCALE("input_current", SCALE_INPUT_CURRENT, SMBC_UNIT_UA) },
	{ SCALE("charge_current", SCALE_CHARGE_CURRENT, SMBC_UNIT_UA) },
	{ SCALE("load_current", SCALE_LOAD_CURRENT, SMBC_UNIT_UA) },
	{ SCALE("charge_current_limit", SCALE_CHARGE_CURRENT_LIMIT, SMBC_UNIT_UA) },
	{ SCALE("temperature", SCALE_TEMPERATURE, SMBC_UNIT_MILLICELSIUS) },
	{ .name = "scale.temperature_offset", .set = set_temperature_offset },
	{ .name = "serial", .set = set_serial },
	{ "serial_timeout", NULL, SMBC_UNIT_MS, 500, 60000, offsetof(struct prx_config, serial_timeout_ms) },
	{ .name = "battery.gauge", .set = set_gauge },
	{ .name = "battery.dumb_bays", .set = set_dumb_bays },
	{ .name = "battery.capacity_unit", .set = set_capacity_unit },
};

static int check_options(struct smbc_charger *charger)
{
	const struct prx_config *config = charger->config;

	if (charger->device.pec_mode == PEC_ON)
		return charger_fail(charger, -EINVAL, "the PRX has no PEC: remove pec");
	if (charger->off_bus && charger->device.address != PRX_ADDRESS)
		return charger_fail(charger, -EINVAL,
				    "a serial line has no address: remove either address or serial");
	if (!charger->off_bus && config->serial_timeout_ms)
		return charger_fail(charger, -EINVAL,
				    "serial_timeout is for a serial line: remove it, or add serial");
	return 0;
}

static void release(struct smbc_charger *charger)
{
	struct prx_config *config = charger->config;

	serial_close(&config->receiver.line);
}

const struct smbc_model model_prx = {
	.name = "prx",
	.pins = prx_pins,
	.title = "PRX",
	.address = PRX_ADDRESS,
	.traits = SMBC_MODEL_REPORTS_PACKS,
	.probe = { .fits = prx_fits },
	.bays = PRX_BAYS,
	.abilities = SMBC_CAN_REPORT_MAINS,
	.settings = prx_settings,
	.setting_count = ARRAY_SIZE(prx_settings),
	.options = options,
	.option_count = ARRAY_SIZE(options),
	.config_size = sizeof(struct prx_config),
	.state_size = sizeof(struct prx),
	.check_options = check_options,
	.check_setting = prx_check_setting,
	.adjust_setting = prx_adjust_setting,
	.hide_setting = prx_hide_setting,
	.fit_setting = prx_fit_setting,
	.release = release,
	.identify = prx_identify,
	.read_mains = prx_read_mains,
	.read = prx_read,
	.read_setting = prx_read_setting,
	.write_setting = prx_write_setting,
	.dump = prx_dump,
	.read_battery = prx_read_battery,
};
