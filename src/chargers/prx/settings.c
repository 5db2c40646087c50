/* The PRX's writable cells. KP, KI and the reserved ones are in no table, and so are never written. */
#include <byteswap.h>

#include "chargers/prx/prx.h"

#define MAX_OUTPUT_MV 50000
#define MAX_THRESHOLD_MV 48000 /* the pin table's highest input */
#define MAX_CHARGE_MA 5000

/* How long its EEPROM takes is not specified. */
#define WRITE_PAUSE_US (20 * USEC_PER_MS)
#define WRITE_POLLS 10

/* A setting's id is its offset, and this for a cell of one byte. */
#define ONE_BYTE 0x100

#define OUTPUT_HAZARD "This output powers the machine: a wrong value can turn it off or destroy it."
#define MAINS_HAZARD \
	"With a wrong threshold the PRX misses an outage, or sees one and has the machine shut down."
#define CALIBRATION_HAZARD                                                                                 \
	"The PRX regulates by its calibration: a wrong value can cut the machine's power or overcharge a " \
	"pack."

#define COUNTS(key, offset, text, risk, least)                                                   \
	{                                                                                        \
		.name = (key), .description = (text), .hazard = (risk), .unit = SMBC_UNIT_COUNT, \
		.min = (least), .max = UINT16_MAX, .storage = SMBC_STORAGE_FLASH, .id = (offset) \
	}

#define SCALED(key, offset, text, risk, in, most)                                                    \
	{                                                                                            \
		.name = (key), .description = (text), .hazard = (risk), .unit = (in), .max = (most), \
		.storage = SMBC_STORAGE_FLASH, .id = (offset)                                        \
	}

#define CALIBRATION(key, offset, text)                                                                       \
	{                                                                                                    \
		.name = (key), .description = (text), .hazard = CALIBRATION_HAZARD, .unit = SMBC_UNIT_COUNT, \
		.max = (offset)&ONE_BYTE ? UINT8_MAX : UINT16_MAX, .storage = SMBC_STORAGE_FLASH,            \
		.traits = SMBC_SETTING_CALIBRATION, .id = (offset)                                           \
	}

#define BAY_CALIBRATION(bay, offset)                                                                       \
	CALIBRATION("bay" #bay "_voltage_calibration", (offset), "Calibration of bay " #bay "'s voltage"), \
		CALIBRATION("bay" #bay "_charge_calibration", (offset) + 2,                                \
			    "Calibration of bay " #bay "'s charging current"),                             \
		CALIBRATION("bay" #bay "_load_calibration", (offset) + 4,                                  \
			    "Calibration of bay " #bay "'s load current"),                                 \
		CALIBRATION("bay" #bay "_temperature_calibration", (offset) + 6,                           \
			    "Calibration of bay " #bay "'s temperature")

/* A cell with a scale has two names, of which one is shown, so that "12" is never taken for volts. */
const struct smbc_setting prx_settings[PRX_SETTING_COUNT] = {
	SCALED("output_voltage", OUTPUT_VOLTAGE, "Voltage of the output", OUTPUT_HAZARD, SMBC_UNIT_MV,
	       MAX_OUTPUT_MV),
	COUNTS("output_voltage_counts", OUTPUT_VOLTAGE, "Voltage of the output, in A/D counts", OUTPUT_HAZARD,
	       1),
	SCALED("charge_current_limit", MAX_CHARGE_CURRENT, "Highest charging current", NULL, SMBC_UNIT_MA,
	       MAX_CHARGE_MA),
	{
		.name = "charge_current_limit_counts",
		.description = "Highest charging current, in the PRX's own unit",
		.hazard = "Without a scale nothing tells how many amperes this is, and more than 5 A can "
			  "destroy the PRX.",
		.unit = SMBC_UNIT_COUNT,
		.min = 1,
		.max = UINT16_MAX,
		.storage = SMBC_STORAGE_FLASH,
		.traits = SMBC_SETTING_SAFE_TO_LOWER,
		.id = MAX_CHARGE_CURRENT,
	},
	SCALED("mains_threshold", MAINS_THRESHOLD, "Input voltage above which mains counts as present",
	       MAINS_HAZARD, SMBC_UNIT_MV, MAX_THRESHOLD_MV),
	COUNTS("mains_threshold_counts", MAINS_THRESHOLD,
	       "Input voltage above which mains counts as present, in A/D counts", MAINS_HAZARD, 1),
	COUNTS("battery_threshold_counts", 0xf0,
	       "Thermistor level above which a pack counts as present, in A/D counts",
	       "With a wrong threshold the PRX misses its packs, and neither charges nor reports them.", 0),
	{
		.name = "inhibit_serial",
		.description = "Turn the serial broadcast off",
		.kind = SETTING_SWITCH,
		.storage = SMBC_STORAGE_FLASH,
		.id = 0xf4,
	},
	CALIBRATION("input_voltage_calibration", 0xc0, "Calibration of the input voltage"),
	CALIBRATION("input_current_calibration", 0xc2, "Calibration of the input current"),
	BAY_CALIBRATION(1, 0xc4),
	BAY_CALIBRATION(2, 0xcc),
	BAY_CALIBRATION(3, 0xd4),
	BAY_CALIBRATION(4, 0xdc),
	CALIBRATION("voltage_hysteresis", 0xe4 | ONE_BYTE,
		    "Voltage hysteresis between constant current and voltage"),
	CALIBRATION("current_hysteresis", 0xe5 | ONE_BYTE,
		    "Current hysteresis between constant current and voltage"),
	CALIBRATION("pwm_max", 0xec, "Highest PWM value"),
};

static const struct scaled_cell {
	uint8_t offset;
	enum prx_scale scale;
	const char *without_scale;
	const char *with_scale;
} scaled_cells[] = {
	{ OUTPUT_VOLTAGE, SCALE_OUTPUT_VOLTAGE,
	  "needs the volts of one count, which the data sheet does not give: set scale.output_voltage, or "
	  "use output_voltage_counts",
	  "is replaced by output_voltage, since scale.output_voltage is set" },
	{ MAX_CHARGE_CURRENT, SCALE_CHARGE_CURRENT_LIMIT,
	  "needs the amperes of one count, which the data sheet does not give: set "
	  "scale.charge_current_limit, or use charge_current_limit_counts",
	  "is replaced by charge_current_limit, since scale.charge_current_limit is set" },
	{ MAINS_THRESHOLD, SCALE_INPUT_VOLTAGE,
	  "needs the volts of one count, which the data sheet does not give: set scale.input_voltage, or use "
	  "mains_threshold_counts",
	  "is replaced by mains_threshold, since scale.input_voltage is set" },
};

static const struct scaled_cell *scaled_cell_of(const struct smbc_setting *setting)
{
	for (size_t i = 0; i < ARRAY_SIZE(scaled_cells); i++)
		if (scaled_cells[i].offset == setting->id)
			return &scaled_cells[i];
	return NULL;
}

/* 0 for a cell that is given in counts. */
static int64_t scale_of(const struct smbc_charger *charger, const struct smbc_setting *setting)
{
	const struct prx_config *config = charger->config;
	const struct scaled_cell *cell = scaled_cell_of(setting);

	return cell ? config->scales[cell->scale] : 0;
}

const char *prx_hide_setting(const struct smbc_charger *charger, const struct smbc_setting *setting)
{
	const struct scaled_cell *cell = scaled_cell_of(setting);

	if (!cell)
		return NULL;
	if (setting->unit == SMBC_UNIT_COUNT)
		return scale_of(charger, setting) ? cell->with_scale : NULL;
	return scale_of(charger, setting) ? NULL : cell->without_scale;
}

void prx_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
			const struct smbc_quantity *value)
{
	int64_t scale = scale_of(charger, setting);

	if (!scale)
		return;
	setting->min = max64(prx_scaled(1, scale), 1);
	setting->max = min64(setting->max, prx_scaled(UINT16_MAX, scale));
	setting->rounding = setting->min;
}

int prx_check_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		      const struct smbc_quantity *value)
{
	if (!charger->off_bus)
		return 0;
	return charger_fail(
		charger, -EOPNOTSUPP,
		"a PRX only sends on its serial line, so %s cannot be set there: connect it by I2C for that",
		setting->name);
}

/* The highest count that gives no more than the value. */
static uint16_t encode(const struct smbc_charger *charger, const struct smbc_setting *setting, int64_t value)
{
	int64_t scale = scale_of(charger, setting);

	return scale ? min64(((value + 1) * 1000 - 1) / scale, UINT16_MAX) : value;
}

static struct smbc_quantity decode(const struct smbc_charger *charger, const struct smbc_setting *setting,
				   uint16_t counts)
{
	int64_t scale = scale_of(charger, setting);

	if (setting->kind == SETTING_SWITCH)
		return (struct smbc_quantity){ SMBC_UNIT_BOOL, counts != 0 };
	return (struct smbc_quantity){ setting->unit, scale ? prx_scaled(counts, scale) : counts };
}

int prx_fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		    struct smbc_quantity *value)
{
	*value = decode(charger, setting, encode(charger, setting, value->value));
	if (setting->id == MAINS_THRESHOLD && value->unit == SMBC_UNIT_MV && value->value >= PRX_MAX_INPUT_MV)
		return charger_fail(charger, 1,
				    "the PRX withstands an input of 42 V at most, so no safe supply would "
				    "count as mains");
	return 0;
}

int prx_read_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		     struct smbc_quantity *ret)
{
	const struct prx *prx = charger->state;
	uint8_t offset = setting->id;
	int r = prx_load_once(charger);

	if (r >= 0)
		*ret = decode(charger, setting,
			      setting->id & ONE_BYTE ? prx->table[offset] : prx_word(prx->table, offset));
	return r;
}

/* Waits until the cell has the word in either byte order, and returns what it has in the end. */
static int write_and_read_back(struct smbc_charger *charger, uint8_t offset, uint16_t word)
{
	const struct prx_config *config = charger->config;
	int r = device_write_word(&charger->device, offset, config->writes_low_first ? word : bswap_16(word),
				  WRITE_FLASH);

	/* A write that failed may have taken effect. */
	for (int i = 0; i < WRITE_POLLS && (r >= 0 || is_wire_error(r)); i++) {
		os_sleep_us(WRITE_PAUSE_US);
		r = prx_read_word(charger, offset);
		if (r == word || r == bswap_16(word))
			break;
	}
	return r;
}

static int store_word(struct smbc_charger *charger, const struct smbc_setting *setting, uint8_t offset,
		      uint16_t before, uint16_t word)
{
	struct prx_config *config = charger->config;
	int now = write_and_read_back(charger, offset, word);

	/* The data sheet's text says high byte first. Should a board differ, its output must not stay so. */
	if (now != word && now != before && now == bswap_16(word)) {
		config->writes_low_first = !config->writes_low_first;
		now = write_and_read_back(charger, offset, word);
	}
	if (now < 0 || now == word)
		return now < 0 ? now : 0;
	return charger_fail(charger, -EIO, "the PRX was sent 0x%04x for %s, but has 0x%04x: check the bus",
			    word, setting->name, now);
}

int prx_write_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		      const struct smbc_quantity *value)
{
	struct prx *prx = charger->state;
	uint8_t offset = setting->id & 0xfe;
	uint16_t word = encode(charger, setting, value->value);
	int before = prx_read_word(charger, offset);

	if (before < 0)
		return before;
	/* Only writes of two bytes are documented. */
	if (setting->id & ONE_BYTE)
		word = setting->id & 1 ? (before & 0xff00) | word : word << 8 | (before & 0x00ff);
	if (word == before)
		return 0;

	prx->read_us = 0;
	return store_word(charger, setting, offset, before, word);
}
