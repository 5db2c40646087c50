/* The maps that are built in. docs/devices/ti-gauges.md gives the source of each. */
#include <string.h>

#include "gauge/map.h"

/* Parameters of one type that follow each other. Those of type H share their address: they are its bits. */
struct run {
	unsigned address;
	const char *type;
	const char *names;
};

struct layout {
	const struct run *runs;
	/* Ranges, with spaces between. Only what is listed in copy is ever restored. */
	const char *copy, *serial_number, *dates, *calibration, *lifetime_data;
};

#define DESIGN "design_capacity design_energy design_voltage"
#define EDGES "t1 t2 t5 t6 t3 t4"
#define CURRENTS(row) row "_current_low " row "_current_med " row "_current_high "
#define ROW(row) row "_voltage " CURRENTS(row)
#define VOLTAGE_RANGES                                                                        \
	"precharge_current maintenance_current precharge_start_voltage charging_voltage_low " \
	"charging_voltage_med charging_voltage_high"
#define DEGRADATION_MODE(address, number)                              \
	{ address, "U2", "degrade_" number "_cycles" },                \
		{ (address) + 2, "U1", "degrade_" number "_health" },  \
		{ (address) + 3, "I2", "degrade_" number "_voltage" }, \
	{                                                              \
		(address) + 5, "U1", "degrade_" number "_current"      \
	}

/* clang-format off */
static const struct layout bq40z50_r1 = {
	.runs = (const struct run[]){
		{ 0x4580, "H2", "fet_en" },
		{ 0x47c7, "H1", "pchg_comm" },
		{ 0x47c9, "H1", "bcast" },
		{ 0x4811, "I2", DESIGN },
		{ 0x4917, "I1", EDGES " temp_hysteresis" },
		{ 0x491e, "I2", ROW("low_temp") ROW("standard_temp") ROW("high_temp") ROW("rec_temp") },
		{ 0x493e, "I2", VOLTAGE_RANGES },
		{ 0x494a, "U1", "charging_voltage_hysteresis" },
		{ 0x494e, "I2", "taper_current" },
		{ 0x495d, "H1", "cells nr" },
		{ 0x496c, "I2", "quit_current" },
		{ 0 },
	},
	.copy = "0x4066-0x406b 0x4070-0x409e 0x4100-0x432a 0x44c0-0x44c9 0x4580-0x4581 0x4640-0x497b",
	.serial_number = "0x406e-0x406f",
	.dates = "0x406c-0x406d",
	.calibration = "0x4000-0x4018 0x40c0-0x40c2 0x45c0-0x4607",
	.lifetime_data = "0x4340-0x4492",
};

static const struct layout bq40z50_r2 = {
	.runs = (const struct run[]){
		{ 0x4600, "H2", "fet_en" },
		{ 0x4887, "H1", "pchg_comm" },
		{ 0x4889, "H1", "bcast" },
		{ 0x48e5, "I2", DESIGN },
		{ 0x4a0a, "H1", "degradation degrade_current" },
		{ 0x4a0b, "I2", EDGES " temp_hysteresis" },
		{ 0x4a19, "I2", ROW("low_temp") ROW("standard_low_temp") ROW("standard_high_temp") ROW("high_temp")
				ROW("rec_temp") },
		{ 0x4a41, "I2", VOLTAGE_RANGES },
		{ 0x4a4d, "U1", "charging_voltage_hysteresis" },
		DEGRADATION_MODE(0x4a51, "1"),
		DEGRADATION_MODE(0x4a57, "2"),
		DEGRADATION_MODE(0x4a5d, "3"),
		{ 0x4a6d, "I2", "taper_current" },
		{ 0x4a7d, "H2", "cells nr" },
		{ 0x4a8d, "I2", "quit_current" },
		{ 0 },
	},
	.copy = "0x4066-0x406b 0x4070-0x409e 0x4100-0x432a 0x44c0-0x44c7 0x4600-0x4601 0x46c0-0x4a90",
	.serial_number = "0x406e-0x406f",
	.dates = "0x406c-0x406d",
	.calibration = "0x4000-0x4018 0x40c0-0x40c2 0x4640-0x4687",
	.lifetime_data = "0x4340-0x4492",
};

static const struct layout bq40z50_r4 = {
	.runs = (const struct run[]){
		{ 0x4744, "I2", "low_temp_voltage standard_low_temp_voltage standard_high_temp_voltage "
				"high_temp_voltage rec_temp_voltage" },
		{ 0x474e, "I2", CURRENTS("low_temp") CURRENTS("standard_low_temp") CURRENTS("standard_high_temp")
				CURRENTS("high_temp") CURRENTS("rec_temp") },
		{ 0x4f03, "I2", EDGES },
		{ 0x4f0f, "I2", "t1_hysteresis t2_hysteresis t5_hysteresis t6_hysteresis t3_hysteresis t4_hysteresis" },
		{ 0x4f1b, "I2", VOLTAGE_RANGES },
		{ 0x4f27, "U1", "charging_voltage_hysteresis" },
		{ 0 },
	},
};

static const struct layout bq28z610 = {
	.runs = (const struct run[]){
		{ 0x43c0, "H2", "fet_en" },
		{ 0x4602, "H1", "bcast" },
		{ 0x4624, "H1", "charger_address" },
		{ 0x4625, "H1", "voltage_register" },
		{ 0x4626, "H1", "current_register" },
		{ 0x4629, "U1", "pacing" },
		{ 0x462a, "I2", DESIGN },
		{ 0x465f, "I1", EDGES " temp_hysteresis" },
		{ 0x4666, "I2", ROW("low_temp") ROW("standard_temp") ROW("high_temp") ROW("rec_temp") },
		{ 0x4686, "I2", VOLTAGE_RANGES },
		{ 0x4692, "U1", "charging_voltage_hysteresis" },
		{ 0x4693, "I2", "taper_current" },
		{ 0x469b, "H1", "cells" },
		{ 0x46aa, "I2", "quit_current" },
		{ 0 },
	},
	.copy = "0x4061-0x4066 0x406b-0x4099 0x4100-0x4222 0x43c0-0x43c1 0x4480-0x4728",
	.serial_number = "0x4069-0x406a",
	.dates = "0x4067-0x4068",
	.calibration = "0x4000-0x4015 0x40c0-0x40c2 0x4400-0x4447",
	.lifetime_data = "0x4240-0x4304",
};

#define BQ28Z610_SOURCE "TI SLUUA65E, as listed by Oleksii Sylichenko"

static const struct known_map {
	const char *firmware;
	const char *source;
	const struct layout *layout;
	bool assumed;
} known_maps[] = {
	{ "bq40z50 1.06 build 36", "TI SLUUBC1D", &bq40z50_r1, false },
	{ "bq40z50 2.08 build 50", "TI SLUUBK0B", &bq40z50_r2, false },
	{ "bq40z50 4.02 build 79", "TI SLUAAF8, figures A-1 and A-2", &bq40z50_r4, true },
	{ "bq28z610 0.17 build 22", BQ28Z610_SOURCE, &bq28z610, false },
	{ "bq28z610 0.20 build 25", BQ28Z610_SOURCE, &bq28z610, true },
	{ "bq28z610 1.01 build 29", BQ28Z610_SOURCE, &bq28z610, true },
};
/* clang-format on */

static json_t *split(const char *words)
{
	json_t *list = json_array();

	for (size_t length; words && *words; words += length + strspn(words + length, " ")) {
		length = strcspn(words, " ");
		json_array_append_new(list, json_stringn(words, length));
	}
	return list;
}

static void add_run(json_t *parameters, const struct run *run)
{
	CLEANUP(json_decrefp) json_t *names = split(run->names);
	unsigned step = run->type[0] == 'H' ? 0 : run->type[1] - '0';

	for (unsigned i = 0; i < json_array_size(names); i++)
		json_object_set_new(parameters, json_string_value(json_array_get(names, i)),
				    json_pack("{so ss}", "address",
					      json_sprintf("0x%04x", run->address + i * step), "type",
					      run->type));
}

static json_t *encode(const char *firmware, const char *source, const struct layout *layout)
{
	json_t *parameters = json_object();

	for (const struct parameter *parameter = gauge_parameters; parameter->name; parameter++)
		json_object_set_new(parameters, parameter->name, json_null());
	for (const struct run *run = layout->runs; run && run->names; run++)
		add_run(parameters, run);
	return json_pack("{ss si ss ss so s{so s{so so so so s[]}}}", "format", MAP_FORMAT_NAME, "version",
			 MAP_FORMAT_VERSION, "firmware", firmware, "source", source, "parameters", parameters,
			 "restore", "copy", split(layout->copy), "keep", "serial_number",
			 split(layout->serial_number), "dates", split(layout->dates), "calibration",
			 split(layout->calibration), "lifetime_data", split(layout->lifetime_data), "keys");
}

json_t *map_built_in(const char *firmware, bool *ret_assumed)
{
	for (const struct known_map *known = known_maps; known < known_maps + ARRAY_SIZE(known_maps);
	     known++) {
		if (strcmp(known->firmware, firmware) != 0)
			continue;
		*ret_assumed = known->assumed;
		return encode(firmware, known->source, known->layout);
	}
	return NULL;
}

json_t *map_template(const char *firmware)
{
	return encode(firmware, "", &(struct layout){ 0 });
}
