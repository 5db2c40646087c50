/* Chooses the map for the gauge at hand, and holds it against what that gauge says. */
#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "util/text.h"

#define MAX_FILE_SIZE 65536
#define ROW_SIZE 32
#define ROW_COUNT (SMBC_GAUGE_FLASH_SIZE / ROW_SIZE)

#define HOW_TO_MAP "\"chargectl gauge map\" prints one to fill in from TI's manual or bqStudio."

static int read_map_file(const struct gauge_job *job, const char *path, json_t **ret)
{
	CLEANUP(freep) char *text = NULL;
	struct text_error unread;
	json_error_t error;

	if (text_read_file(path, MAX_FILE_SIZE, &text, &unread) < 0)
		return command_fail(job->command, "InvalidValue", "%s: %s", path, unread.why);
	*ret = json_loads(text, JSON_REJECT_DUPLICATES, &error);
	/* Not the parser's words, which quote the file: it may be a key file, given by mistake. */
	if (!*ret)
		return command_fail(job->command, "InvalidValue", "%s:%d: %s " HOW_TO_MAP, path, error.line,
				    json_error_code(&error) == json_error_duplicate_key
					    ? "this map has a key twice."
					    : "this is not a map, or a damaged one.");
	return EXIT_DONE;
}

int gauge_find_map(struct gauge_job *job, struct gauge_map *map, json_t **ret_file)
{
	const char *path = command_option(job->command, "map");
	CLEANUP(json_decrefp) json_t *file = NULL;
	char firmware[GAUGE_FIRMWARE_SIZE], why[MAP_WHY_SIZE];
	bool assumed = true;
	int r = gauge_load_info(job);

	if (!r && path)
		r = read_map_file(job, path, &file);
	if (r)
		return r;
	gauge_firmware(job->info, firmware);
	if (!file)
		file = map_built_in(firmware, &assumed);
	if (!file)
		file = map_template(firmware);
	if (!map_decode(file, map, why))
		return command_fail(job->command, "InvalidValue", "%s cannot be used: %s. " HOW_TO_MAP,
				    path ? path : "The map", why);
	if (strcmp(map->firmware, firmware) != 0)
		return command_fail(
			job->command, "Refused",
			"%s is for a %s, and this gauge is a %s. Addresses move with the firmware, so "
			"use a map of this very build.",
			path, map->firmware, firmware);
	map->assumed = assumed;
	if (ret_file)
		*ret_file = json_incref(file);
	return EXIT_DONE;
}

int gauge_lacks_address(const struct gauge_job *job, const struct gauge_map *map, const char *what)
{
	const char *path = command_option(job->command, "map");

	if (path)
		return command_fail(job->command, "NotSupported",
				    "%s lacks %s. Add that, if this firmware has it.", path, what);
	return command_fail(
		job->command, "NotSupported",
		"Addresses move with the firmware, and for a %s no source gives %s. If it has that, "
		"give --map FILE: " HOW_TO_MAP,
		map->firmware, what);
}

int gauge_read_mapped(struct gauge_job *job, const struct gauge_map *map, uint8_t *flash)
{
	bool needed[ROW_COUNT + 1] = { false };
	int r = EXIT_DONE;

	memset(flash, 0, SMBC_GAUGE_FLASH_SIZE);
	FOREACH_MAPPED(map, mapped)
	for (size_t i = 0; i < mapped->size; i++)
		needed[(mapped->address + i - SMBC_GAUGE_FLASH_START) / ROW_SIZE] = true;
	for (size_t i = 0; map->can_restore && i < 2; i++)
		needed[(map->serial_address + i - SMBC_GAUGE_FLASH_START) / ROW_SIZE] = true;

	for (size_t row = 0, end; !r && row < ROW_COUNT; row = end + 1) {
		for (end = row; needed[end];)
			end++;
		if (end > row)
			r = gauge_read(job, SMBC_GAUGE_FLASH_START + row * ROW_SIZE, flash + row * ROW_SIZE,
				       (end - row) * ROW_SIZE);
	}
	return r;
}

/* From a titanate cell's nominal voltage to the full one of a high-voltage cell. TI's guide gives the full
 * one. */
#define LEAST_NOMINAL_CELL_MV 2200
#define MOST_NOMINAL_CELL_MV 4400

static bool is_as_reported(const struct gauge_job *job, const struct mapped *mapped, const char *key,
			   const uint8_t *flash, char why[MAP_WHY_SIZE])
{
	double reported = field_number(job->info, key);

	if (!mapped || isnan(reported) || mapped_read(mapped, flash) == (int64_t)reported)
		return true;
	snprintf(why, MAP_WHY_SIZE, "%s at 0x%04x is %s, and the gauge reports %s", mapped->parameter->name,
		 mapped->address, PARAMETER_TEXT(mapped->parameter, mapped_read(mapped, flash)),
		 PARAMETER_TEXT(mapped->parameter, (int64_t)reported));
	return false;
}

int gauge_check_map(const struct gauge_job *job, const struct gauge_map *map, const uint8_t *flash)
{
	static const struct parameter serial_number = { .name = "serial_number", .unit = SMBC_UNIT_COUNT };
	const struct mapped serial = { &serial_number, map->serial_address, 2, false };
	const char *path = command_option(job->command, "map");
	char why[MAP_WHY_SIZE];

	if (!map->assumed ||
	    (is_as_reported(job, map_find(map, "design_capacity"), "design_mah", flash, why) &&
	     is_as_reported(job, map_find(map, "design_voltage"), "design_voltage_mv", flash, why) &&
	     is_as_reported(job, map->can_restore ? &serial : NULL, "serial", flash, why) &&
	     map_check_ranges(map, flash, why)))
		return EXIT_DONE;
	return command_fail(
		job->command, "Refused",
		"%s does not fit this gauge: %s. Nothing was written. Check the addresses%s; if they "
		"are right, mend that value with \"chargectl gauge write\".",
		path ? path : "The built-in map", why, path ? "" : ", and give --map FILE");
}

/* Energies, and so the runtime on mains, follow from it, and the daemon holds the pack's voltage against it.
 */
static int check_design_voltage(const struct gauge_job *job, const struct gauge_map *map,
				const uint8_t *present, const uint8_t *wanted)
{
	const struct mapped *design = map_find(map, "design_voltage"), *cells = map_find(map, "cells");
	int64_t design_mv = design ? mapped_read(design, wanted) : 0;
	double count = cells ? (double)mapped_read(cells, wanted) : field_number(job->info, "cell_count");

	if (!design || design_mv == mapped_read(design, present) || isnan(count) ||
	    command_option(job->command, "force") ||
	    (design_mv >= count * LEAST_NOMINAL_CELL_MV && design_mv <= count * MOST_NOMINAL_CELL_MV))
		return EXIT_DONE;
	return command_fail(
		job->command, "Refused",
		"A design_voltage of %s does not suit %.0f cell%s of 2.2 V to 4.4 V, and would make the "
		"runtime wrong, so nothing was written. Give the whole pack's nominal voltage, set cells "
		"in the same command, or insist with --force.",
		PARAMETER_TEXT(design->parameter, design_mv), count, count == 1 ? "" : "s");
}

int gauge_check_cells(const struct gauge_job *job, const struct gauge_map *map, const uint8_t *present,
		      const uint8_t *wanted)
{
	const struct mapped *cells = map_find(map, "cells");
	double measured = field_number(job->info, "cell_count");
	int count = cells ? (int)mapped_read(cells, wanted) : 0;

	if (!cells || count == mapped_read(cells, present))
		return check_design_voltage(job, map, present, wanted);
	if (count > 2 && field_equals(job->info, "device", "bq28z610"))
		return command_fail(job->command, "InvalidValue", "A BQ28Z610 has 1 or 2 cells, not %d.",
				    count);
	if (count == measured || command_option(job->command, "force"))
		return check_design_voltage(job, map, present, wanted);
	return command_fail(
		job->command, "Refused",
		"That is for %d cell%s, and the gauge measures %s. With the wrong number it shuts "
		"down, or leaves a cell unguarded, so nothing was written. A gauge does not see more "
		"cells than it is set to: if the pack does have %d, give --force.",
		count, count == 1 ? "" : "s",
		isnan(measured) ? "none" : PARAMETER_TEXT(cells->parameter, (int64_t)measured), count);
}
