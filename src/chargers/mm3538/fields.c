/* The MM3538's settings, and how they lie in its registers. No I/O. */
#include "chargers/mm3538/mm3538.h"

#define LOWEST_MV 4050
#define STEP_MV 50
#define CURRENT_STEPS 8
#define PIN_FACTOR INT64_C(80000000000) /* K_ISET and K_ILIM, in mA times milliohm */
#define NO_TIMER 7
#define NORMAL_ZONE 1

static const char *const usb_limits[] = {
	[USB_100_MA] = "100 mA",
	[USB_500_MA] = "500 mA",
	[USB_AS_ADAPTER] = "ilim",
	[USB_SUSPEND] = "suspend",
	NULL,
};
static const char *const thermistors[] = { "100k", "10k", NULL };

#define ZONE_SETTINGS(zone, word, span)                                                           \
	[ZONE_VOLTAGE + (zone)] = { .name = "charge_voltage_" word,                               \
				    .description = "Charging voltage from " span,                 \
				    .unit = SMBC_UNIT_MV,                                         \
				    .id = ZONE_VOLTAGE + (zone) },                                \
			[ZONE_CURRENT + (zone)] = { .name = "charge_current_" word,               \
						    .description = "Charging current from " span, \
						    .unit = SMBC_UNIT_MA,                         \
						    .id = ZONE_CURRENT + (zone) }

/* All are volatile. The ranges come from mm3538_adjust_setting(). */
const struct smbc_setting mm3538_settings[MM3538_SETTING_COUNT] = {
	ZONE_SETTINGS(0, "cool", "T1 to T2"),
	ZONE_SETTINGS(1, "normal", "T2 to T3"),
	ZONE_SETTINGS(2, "warm", "T3 to T4"),
	ZONE_SETTINGS(3, "hot", "T4 to T5"),
	[USB_LIMIT] = {
		.name = "usb_current_limit",
		.description = "Highest current from a USB port",
		.hazard = "What the load needs beyond this limit comes from the pack, and with \"suspend\" all of it.",
		.kind = SETTING_CHOICE,
		.choices = usb_limits,
		.id = USB_LIMIT,
	},
	[THERMISTOR] = {
		.name = "thermistor",
		.description = "The pack's thermistor: 10k is an NCP15XH103F03RC, 100k an NCP15WF104F03RC",
		.kind = SETTING_CHOICE,
		.choices = thermistors,
		.id = THERMISTOR,
	},
	[PRECHARGE_TIMER] = {
		.name = "precharge_timer",
		.description = "Longest time for the pre-charge",
		.unit = SMBC_UNIT_MS,
		.can_be_off = true,
		.id = PRECHARGE_TIMER,
	},
	[TOTAL_TIMER] = {
		.name = "charge_timer",
		.description = "Longest time for a whole charge",
		.unit = SMBC_UNIT_MS,
		.can_be_off = true,
		.id = TOTAL_TIMER,
	},
	[VOLTAGE_CAP] = {
		.name = "charge_limit",
		.description = "Charge at which charging stops, or the normal zone's voltage, which caps the others",
		.zero_hint = OFF_LIFTS_HINT,
		.kind = SETTING_CHARGE_LEVEL,
		.of_design = true,
		.can_be_off = true,
		.id = VOLTAGE_CAP,
	},
	[CURRENT_CAP] = {
		.name = "charge_current_limit",
		.description = "The normal zone's charging current, which caps the others",
		.zero_hint = "`chargectl charge stop` stops charging",
		.unit = SMBC_UNIT_MA,
		.id = CURRENT_CAP,
	},
};

static const struct field {
	uint8_t address;
	uint8_t shift;
	uint8_t mask;
} fields[FIELD_COUNT] = {
	[ZONE_VOLTAGE] = { REGISTER_VOLTAGES, 6, 3 },
	[ZONE_VOLTAGE + 1] = { REGISTER_VOLTAGES, 4, 3 },
	[ZONE_VOLTAGE + 2] = { REGISTER_VOLTAGES, 2, 3 },
	[ZONE_VOLTAGE + 3] = { REGISTER_VOLTAGES, 0, 3 },
	[ZONE_CURRENT] = { REGISTER_CONTROL, 5, 7 },
	[ZONE_CURRENT + 1] = { REGISTER_CONTROL, 2, 7 },
	[ZONE_CURRENT + 2] = { REGISTER_USB, 5, 7 },
	[ZONE_CURRENT + 3] = { REGISTER_USB, 2, 7 },
	[USB_LIMIT] = { REGISTER_USB, 0, 3 },
	[THERMISTOR] = { REGISTER_TIMERS, 7, 1 },
	[PRECHARGE_TIMER] = { REGISTER_TIMERS, 4, 7 },
	[TOTAL_TIMER] = { REGISTER_TIMERS, 1, 7 },
};

static int get_code(const struct mm3538_registers *registers, enum mm3538_setting id)
{
	return registers->bytes[fields[id].address] >> fields[id].shift & fields[id].mask;
}

static void set_code(struct mm3538_registers *registers, enum mm3538_setting id, int code)
{
	uint8_t *byte = &registers->bytes[fields[id].address];

	*byte = (*byte & ~(fields[id].mask << fields[id].shift)) | code << fields[id].shift;
}

static bool is_voltage(enum mm3538_setting id)
{
	return id < ZONE_CURRENT || id == VOLTAGE_CAP;
}

static bool is_current(enum mm3538_setting id)
{
	return (id >= ZONE_CURRENT && id < USB_LIMIT) || id == CURRENT_CAP;
}

static bool is_timer(enum mm3538_setting id)
{
	return id == PRECHARGE_TIMER || id == TOTAL_TIMER;
}

static enum mm3538_setting first_zone(enum mm3538_setting id)
{
	return is_voltage(id) ? ZONE_VOLTAGE : ZONE_CURRENT;
}

static enum mm3538_setting cap_of(enum mm3538_setting id)
{
	return is_voltage(id) ? VOLTAGE_CAP : CURRENT_CAP;
}

int64_t mm3538_pin_current_ma(int64_t milliohm)
{
	return milliohm ? PIN_FACTOR / milliohm : 0;
}

/* Section 15: the base time is 2 C R / 0.8 V times 2^20. In whole seconds, as the clock is 30% uncertain. */
static int64_t timer_ms(const struct mm3538_config *config, int bases)
{
	int64_t period_ns = config->timer_pf * config->iset_milliohm / 400000;

	return (period_ns << 20) * bases / 1000000000 * 1000;
}

static struct smbc_quantity value_of(const struct smbc_charger *charger, enum mm3538_setting id, int code)
{
	const struct mm3538_config *config = charger->config;

	if (is_voltage(id))
		return (struct smbc_quantity){ SMBC_UNIT_MV, LOWEST_MV + code * STEP_MV };
	if (is_current(id))
		return (struct smbc_quantity){ SMBC_UNIT_MA, mm3538_pin_current_ma(config->iset_milliohm) *
								     (code + 1) / CURRENT_STEPS };
	if (!is_timer(id))
		return (struct smbc_quantity){ SMBC_UNIT_CHOICE, code };
	if (code == NO_TIMER)
		return (struct smbc_quantity){ SMBC_UNIT_OFF, 0 };
	return (struct smbc_quantity){ SMBC_UNIT_MS, timer_ms(config, code + (id == TOTAL_TIMER ? 2 : 1)) };
}

static int top_code(enum mm3538_setting id)
{
	return is_timer(id) ? NO_TIMER - 1 : fields[id < FIELD_COUNT ? id : first_zone(id)].mask;
}

/* The highest code that gives no more than the number, or else the lowest. */
static int code_below(const struct smbc_charger *charger, enum mm3538_setting id, int64_t number)
{
	int code = top_code(id);

	while (code > 0 && value_of(charger, id, code).value > number)
		code--;
	return code;
}

/* There is one cell, so volts per cell are volts. */
static int code_of(const struct smbc_charger *charger, enum mm3538_setting id,
		   const struct smbc_quantity *value)
{
	if (value->unit == SMBC_UNIT_OFF)
		return is_timer(id) ? NO_TIMER : top_code(id);
	return code_below(charger, id, value->value);
}

/* NULL when the caller has no value for the registers. */
static const struct smbc_quantity *intention(const struct smbc_charger *charger, enum mm3538_setting id)
{
	return charger->intended[id] && !is_percentage(charger->intentions[id].unit)
		       ? &charger->intentions[id]
		       : NULL;
}

static int lower_to_intention(const struct smbc_charger *charger, enum mm3538_setting id, int code)
{
	const struct smbc_quantity *value = intention(charger, id);

	return value ? min64(code, code_of(charger, id, value)) : code;
}

static int lower_to_request(const struct smbc_charger *charger, enum mm3538_setting id, int code)
{
	const struct mm3538 *mm3538 = charger->state;
	int64_t request = is_voltage(id) ? mm3538->requested_mv : mm3538->requested_ma;

	return request ? min64(code, code_below(charger, id, request)) : code;
}

/* What this setting makes of a value, given the cap above it and the gauge's request. */
static int target_code(const struct smbc_charger *charger, enum mm3538_setting id,
		       const struct smbc_quantity *value)
{
	int code = code_of(charger, id, value);

	if (!is_voltage(id) && !is_current(id))
		return code;
	if (id < FIELD_COUNT)
		code = lower_to_intention(charger, cap_of(id), code);
	return lower_to_request(charger, id, code);
}

/*
 * A plain limit is no reason to charge a cold or hot cell to the top (section 16). So it raises only the
 * normal zone, and a zone without a value of its own has the chip's default, which is the lowest.
 */
static int code_in_zone(const struct smbc_charger *charger, enum mm3538_setting field, int cap_code)
{
	if (field != first_zone(field) + NORMAL_ZONE && !intention(charger, field))
		return 0;
	return lower_to_intention(charger, field, cap_code);
}

void mm3538_encode(const struct smbc_charger *charger, struct mm3538_registers *registers,
		   enum mm3538_setting id, const struct smbc_quantity *value)
{
	int code = target_code(charger, id, value);

	if (id < FIELD_COUNT) {
		set_code(registers, id, code);
		return;
	}
	for (int zone = 0; zone < ZONE_COUNT; zone++) {
		enum mm3538_setting field = first_zone(id) + zone;

		if (value->unit != SMBC_UNIT_OFF || zone == NORMAL_ZONE)
			set_code(registers, field, code_in_zone(charger, field, code));
	}
}

void mm3538_encode_intentions(const struct smbc_charger *charger, struct mm3538_registers *registers)
{
	for (enum mm3538_setting id = 0; id < MM3538_SETTING_COUNT; id++)
		if (intention(charger, id))
			mm3538_encode(charger, registers, id, intention(charger, id));
}

/* A cap is in force when every zone is as writing it would leave them. Else the worst zone stands for it. */
static struct smbc_quantity decode_cap(const struct smbc_charger *charger,
				       const struct mm3538_registers *registers, enum mm3538_setting id)
{
	const struct smbc_quantity *cap = intention(charger, id);
	struct mm3538_registers wanted = *registers;
	int highest = -1, target = cap ? target_code(charger, id, cap) : -1;

	if (cap)
		mm3538_encode(charger, &wanted, id, cap);
	for (enum mm3538_setting field = first_zone(id); field < first_zone(id) + ZONE_COUNT; field++) {
		int code = get_code(registers, field);

		/* A zone that is at the cap, and should be below it, must not pass for the cap being in
		 * force. */
		if (!cap || code != get_code(&wanted, field))
			highest = max64(highest, code == target ? get_code(&wanted, field) : code);
	}
	if (highest >= 0 || !cap)
		return value_of(charger, id, highest);
	return cap->unit == SMBC_UNIT_OFF ? *cap : value_of(charger, id, target);
}

struct smbc_quantity mm3538_decode(const struct smbc_charger *charger,
				   const struct mm3538_registers *registers, enum mm3538_setting id)
{
	return id < FIELD_COUNT ? value_of(charger, id, get_code(registers, id))
				: decode_cap(charger, registers, id);
}

void mm3538_adjust_setting(const struct smbc_charger *charger, struct smbc_setting *setting,
			   const struct smbc_quantity *value)
{
	if (setting->kind == SETTING_CHOICE)
		return;

	setting->min = value_of(charger, setting->id, 0).value;
	setting->max = value_of(charger, setting->id, top_code(setting->id)).value;
	setting->rounding = value_of(charger, setting->id, 1).value - setting->min - is_voltage(setting->id);
	if (value && is_percentage(value->unit))
		setting->storage = SMBC_STORAGE_HOST;
}

const char *mm3538_hide_setting(const struct smbc_charger *charger, const struct smbc_setting *setting)
{
	const struct mm3538_config *config = charger->config;

	if (is_current(setting->id) && !config->iset_milliohm)
		return "depends on the resistor on the ISET pin: give it in the config, such as r_iset = "
		       "\"160 kOhm\"";
	if (is_timer(setting->id) && (!config->iset_milliohm || !config->timer_pf))
		return "depends on the parts on the ISET and TMR pins: give them in the config, such as "
		       "r_iset = \"160 kOhm\" and c_tmr = \"15 nF\"";
	return NULL;
}

static int caution_of_word(struct smbc_charger *charger, enum mm3538_setting id,
			   const struct smbc_quantity *value)
{
	if (is_timer(id))
		return charger_fail(charger, 1,
				    "without this timer, nothing ends the charge of a faulty cell");
	if (is_percentage(value->unit) && !intention(charger, ZONE_VOLTAGE + NORMAL_ZONE))
		return charger_fail(charger, 1,
				    "the charge also ends at the zone's voltage, 4.05 V after a reset: raise "
				    "charge_voltage_normal if the limit is not reached");
	return 0;
}

int mm3538_fit_setting(struct smbc_charger *charger, const struct smbc_setting *setting,
		       struct smbc_quantity *value)
{
	char text[SMBC_QUANTITY_TEXT_SIZE];

	if (setting->storage == SMBC_STORAGE_HOST)
		return 0;

	enum mm3538_setting id = setting->id;
	if (value->unit == SMBC_UNIT_OFF || is_percentage(value->unit))
		return caution_of_word(charger, id, value);

	int asked = code_of(charger, id, value);
	int code = target_code(charger, id, value);

	*value = value_of(charger, id, code);
	if (code == asked)
		return 0;
	return charger_fail(charger, 1, "%s holds it to %s",
			    code == lower_to_request(charger, id, asked) ? "the pack's request"
									 : mm3538_settings[cap_of(id)].name,
			    smbc_quantity_format(value, text, sizeof(text)));
}
