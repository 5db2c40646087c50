#include "gauge/parameters.h"

#include <smbcharger/gauge.h>
#include <string.h>

#include "util/text.h"

#define ZERO_CELSIUS_DK 2732 /* as TI's defaults have it */

/* The ranges are those of TI's manuals, but for a cell's voltage: there they let a whole pack's pass. */
#define MAX_WORD 32767
#define MAX_CELL_MV 4600

#define NUMBER(name, unit, min, most, description, ...)                                                \
	{                                                                                              \
		name, description, PARAMETER_NUMBER, SMBC_UNIT_##unit, min, .max = (most), __VA_ARGS__ \
	}
#define CELL_VOLTAGE(name, description, ...) NUMBER(name, MV, 0, MAX_CELL_MV, description, __VA_ARGS__)
#define CURRENT(name, description, ...) NUMBER(name, MA, 0, MAX_WORD, description, __VA_ARGS__)
#define SWITCH(name, bit, description, ...)                                                              \
	{                                                                                                \
		name, description, PARAMETER_BITS, SMBC_UNIT_BOOL, 0, 1, .mask = 1 << (bit), __VA_ARGS__ \
	}
#define EDGE(name, description)                                                                   \
	{                                                                                         \
		name, description, PARAMETER_TEMPERATURE, SMBC_UNIT_MILLICELSIUS, -40000, 120000, \
			.caution = CHARGING                                                       \
	}
#define HYSTERESIS(name, description)                                                            \
	{                                                                                        \
		name, description, PARAMETER_HYSTERESIS, SMBC_UNIT_MILLICELSIUS, 0, .max = 15000 \
	}
#define BROADCAST_BYTE(name, description)                                                         \
	{                                                                                         \
		name, description, PARAMETER_BYTE, SMBC_UNIT_COUNT, 0, 255, .of_broadcasts = true \
	}

#define CHARGE_ROW(name, range)                                                                        \
	CELL_VOLTAGE(name "_voltage", "Charging voltage a cell, " range, .caution = CHARGING),         \
		CURRENT(name "_current_low", "Current for low cells, " range, .caution = CHARGING),    \
		CURRENT(name "_current_med", "Current for medium cells, " range, .caution = CHARGING), \
		CURRENT(name "_current_high", "Current for high cells, " range, .caution = CHARGING)
#define DEGRADATION_MODE(number)                                                                            \
	NUMBER("degrade_" number "_cycles", COUNT, 0, 65535, "Mode " number " begins at this cycle count"), \
		NUMBER("degrade_" number "_health", PERCENT, 0, 100,                                        \
		       "Mode " number " begins at this health"),                                            \
		CELL_VOLTAGE("degrade_" number "_voltage",                                                  \
			     "It lowers the charging voltage by this much a cell"),                         \
		NUMBER("degrade_" number "_current", PERCENT, 0, 100,                                       \
		       "It lowers the charging current by this much")

#define CHARGING "The charger obeys the gauge's charge table, so keep that within the cells' datasheet."
#define GAUGING "The charge that the gauge reports, by which the machine is shut down, may jump."

/* clang-format off */
const struct parameter gauge_parameters[] = {
	NUMBER("design_capacity", MAH, 100, MAX_WORD, "Capacity of a new pack", .caution = GAUGING),
	NUMBER("design_energy", MWH, 0, 10 * MAX_WORD, "Energy of a new pack", .step = 10, .caution = GAUGING),
	NUMBER("design_voltage", MV, 0, MAX_WORD, "Nominal voltage of the pack",
	       .caution = "The runtime is worked out from design_voltage, so give the nominal voltage, not the full one."),
	{ "cells", "Cells in series", PARAMETER_BITS, SMBC_UNIT_COUNT, 1, 4, .mask = 0x03,
	  .caution = "With the wrong number of cells the gauge shuts down, or leaves a cell unguarded." },
	SWITCH("nr", 2, "The pack is never removed, so its PRES pin is ignored",
	       .caution = "Without nr, the pack gives no power unless its PRES pin is pulled low."),
	SWITCH("pchg_comm", 0, "Precharge through the charge switch, at the broadcast current"),
	SWITCH("fet_en", 4, "From its next reset on, the gauge controls its switches",
	       .caution = "Without fet_en, the pack gives no power after the gauge's next reset."),
	CURRENT("taper_current", "A charge ends below this"),
	CURRENT("quit_current", "The cells rest below this"),

	EDGE("t1", "No charge below this"),
	EDGE("t2", "Start of the standard range"),
	EDGE("t5", "Start of the recommended range"),
	EDGE("t6", "End of the recommended range"),
	EDGE("t3", "End of the standard range"),
	EDGE("t4", "No charge above this"),
	HYSTERESIS("temp_hysteresis", "Of all six"),
	HYSTERESIS("t1_hysteresis", "Of t1"),
	HYSTERESIS("t2_hysteresis", "Of t2"),
	HYSTERESIS("t5_hysteresis", "Of t5"),
	HYSTERESIS("t6_hysteresis", "Of t6"),
	HYSTERESIS("t3_hysteresis", "Of t3"),
	HYSTERESIS("t4_hysteresis", "Of t4"),
	CHARGE_ROW("low_temp", "t1 to t2"),
	CHARGE_ROW("standard_temp", "t2 to t3"),
	CHARGE_ROW("standard_low_temp", "t2 to t5"),
	CHARGE_ROW("standard_high_temp", "t6 to t3"),
	CHARGE_ROW("high_temp", "t3 to t4"),
	CHARGE_ROW("rec_temp", "t5 to t6"),
	CURRENT("precharge_current", "For cells below charging_voltage_low", .caution = CHARGING),
	CURRENT("maintenance_current", "After the end of a charge", .caution = CHARGING),
	CELL_VOLTAGE("precharge_start_voltage", "A cell below this starts a precharge"),
	CELL_VOLTAGE("charging_voltage_low", "Cells are low from here"),
	CELL_VOLTAGE("charging_voltage_med", "Cells are medium from here"),
	CELL_VOLTAGE("charging_voltage_high", "Cells are high from here"),
	NUMBER("charging_voltage_hysteresis", MV, 0, 255, "Of those three"),

	/* TI forbids both bits together. */
	{ "degradation", "What lowers the charging voltage as the pack ages", PARAMETER_BITS, SMBC_UNIT_CHOICE, 0, 2,
	  .mask = 0xc0, .choices = "off health cycles" },
	SWITCH("degrade_current", 5, "The current is lowered too"),
	DEGRADATION_MODE("1"),
	DEGRADATION_MODE("2"),
	DEGRADATION_MODE("3"),

	SWITCH("bcast", 0, "The gauge broadcasts its request", .of_broadcasts = true),
	BROADCAST_BYTE("charger_address", "Whom it broadcasts to"),
	BROADCAST_BYTE("voltage_register", "The charger's register for the voltage"),
	BROADCAST_BYTE("current_register", "The charger's register for the current"),
	NUMBER("pacing", MS, 0, 255000, "Time between broadcasts", .step = 1000, .of_broadcasts = true),
	{ 0 },
};
/* clang-format on */

_Static_assert(ARRAY_SIZE(gauge_parameters) <= GAUGE_MAX_PARAMETERS, "raise GAUGE_MAX_PARAMETERS");

const struct parameter *parameter_find(const char *name)
{
	for (const struct parameter *parameter = gauge_parameters; parameter->name; parameter++)
		if (text_same_name(parameter->name, name))
			return parameter;
	return NULL;
}

const char *parameter_nearest_name(const char *typed)
{
	struct nearest_word nearest = { .typed = typed };

	for (const struct parameter *parameter = gauge_parameters; parameter->name; parameter++)
		nearest_word_offer(&nearest, parameter->name);
	return nearest.best;
}

bool parameter_allows(const struct parameter *parameter, int64_t value)
{
	return value >= parameter->min && value <= parameter->max;
}

/* A value is step_of() times what is stored, plus offset_of(). */
static int64_t step_of(const struct mapped *mapped)
{
	if (mapped->parameter->unit == SMBC_UNIT_MILLICELSIUS)
		return mapped->size == 1 ? 1000 : 100;
	return max64(mapped->parameter->step, 1);
}

static int64_t offset_of(const struct mapped *mapped)
{
	if (mapped->parameter->kind == PARAMETER_BITS)
		return mapped->parameter->min;
	return mapped->parameter->kind == PARAMETER_TEMPERATURE && mapped->size == 2 ? -100 * ZERO_CELSIUS_DK
										     : 0;
}

/* A map's type may hold less than the parameter's range. */
static int64_t most_of(const struct mapped *mapped)
{
	int64_t stored = (INT64_C(1) << (8 * mapped->size - mapped->is_signed)) - 1;

	return min64(mapped->parameter->max, stored * step_of(mapped) + offset_of(mapped));
}

static int64_t least_of(const struct mapped *mapped)
{
	return mapped->is_signed ? mapped->parameter->min : max64(mapped->parameter->min, offset_of(mapped));
}

int64_t mapped_read(const struct mapped *mapped, const uint8_t *flash)
{
	const uint8_t *bytes = flash + (mapped->address - SMBC_GAUGE_FLASH_START);
	uint8_t mask = mapped->parameter->mask;
	int64_t stored = mapped->size == 1 ? bytes[0] : bytes[0] | bytes[1] << 8;

	if (mask)
		stored = (bytes[0] & mask) >> __builtin_ctz(mask);
	else if (mapped->is_signed && stored >> (8 * mapped->size - 1))
		stored -= INT64_C(1) << 8 * mapped->size;
	return stored * step_of(mapped) + offset_of(mapped);
}

void mapped_write(const struct mapped *mapped, int64_t value, uint8_t *flash)
{
	uint8_t *bytes = flash + (mapped->address - SMBC_GAUGE_FLASH_START);
	uint8_t mask = mapped->parameter->mask;
	uint16_t stored = (uint16_t)((value - offset_of(mapped)) / step_of(mapped));

	if (mask) {
		bytes[0] = (bytes[0] & ~mask) | stored << __builtin_ctz(mask);
		return;
	}
	for (size_t i = 0; i < mapped->size; i++)
		bytes[i] = (uint8_t)(stored >> 8 * i);
}

static const char *choice_at(const struct parameter *parameter, int64_t index, char *buffer)
{
	const char *word = parameter->choices;

	for (; word && index > 0; index--)
		word = strchr(word, ' ') ? strchr(word, ' ') + 1 : NULL;
	snprintf(buffer, SMBC_QUANTITY_TEXT_SIZE, "%.*s", word ? (int)strcspn(word, " ") : 7,
		 word ? word : "invalid");
	return buffer;
}

const char *parameter_format(const struct parameter *parameter, int64_t value, char *buffer)
{
	if (parameter->choices)
		return choice_at(parameter, value, buffer);
	if (parameter->unit == SMBC_UNIT_BOOL)
		return value ? "on" : "off";
	if (parameter->kind != PARAMETER_BYTE)
		return smbc_quantity_format(&(struct smbc_quantity){ parameter->unit, value }, buffer,
					    SMBC_QUANTITY_TEXT_SIZE);
	snprintf(buffer, SMBC_QUANTITY_TEXT_SIZE, "0x%02x", (unsigned)value);
	return buffer;
}

const char *mapped_range(const struct mapped *mapped, char *buffer)
{
	const struct parameter *parameter = mapped->parameter;

	if (parameter->choices || parameter->unit == SMBC_UNIT_BOOL) {
		snprintf(buffer, SMBC_QUANTITY_TEXT_SIZE, "%s",
			 parameter->choices ? parameter->choices : "off on");
		for (char *space; (space = strchr(buffer, ' '));)
			*space = '|';
		return buffer;
	}
	snprintf(buffer, 2 * SMBC_QUANTITY_TEXT_SIZE + 8, "%s to %s",
		 PARAMETER_TEXT(parameter, least_of(mapped)), PARAMETER_TEXT(parameter, most_of(mapped)));
	return buffer;
}

static bool parse_choice(const struct mapped *mapped, const char *text, int64_t *ret, char *why,
			 size_t why_size)
{
	for (*ret = 0; *ret <= mapped->parameter->max; ++*ret)
		if (text_same_name(text, PARAMETER_TEXT(mapped->parameter, *ret)))
			return true;
	snprintf(why, why_size, "it must be one of %s", PARAMETER_RANGE(mapped));
	return false;
}

bool mapped_parse(const struct mapped *mapped, const char *text, int64_t *ret, char *why, size_t why_size)
{
	const struct parameter *parameter = mapped->parameter;
	uint32_t units = SMBC_UNIT_BIT(parameter->unit) |
			 (parameter->max == MAX_CELL_MV ? SMBC_UNIT_BIT(SMBC_UNIT_MV_PER_CELL) : 0);
	struct smbc_quantity quantity;

	if (parameter->choices)
		return parse_choice(mapped, text, ret, why, why_size);
	if (smbc_quantity_parse(text, units, &quantity, why, why_size) < 0)
		return false;
	if (quantity.value < least_of(mapped) || quantity.value > most_of(mapped)) {
		snprintf(why, why_size, "it must be from %s%s", PARAMETER_RANGE(mapped),
			 parameter->max == MAX_CELL_MV ? ", for one cell" : "");
		return false;
	}
	if (quantity.value % step_of(mapped)) {
		snprintf(why, why_size, "this firmware stores it in steps of %s",
			 PARAMETER_TEXT(parameter, step_of(mapped)));
		return false;
	}
	*ret = quantity.value;
	return true;
}
