/* gauge get, set and map: parameters by name. */
#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "term/table.h"
#include "util/text.h"

#define MAX_VALUE_SIZE 128

static int find_parameter(const struct gauge_job *job, const struct gauge_map *map, const char *name,
			  const struct mapped **ret)
{
	const struct parameter *parameter = parameter_find(name);
	const char *nearest = parameter_nearest_name(name);
	char what[96];

	*ret = map_find(map, name);
	if (*ret)
		return EXIT_DONE;
	if (!parameter && nearest)
		return command_fail(job->command, "InvalidValue",
				    "There is no parameter \"%s\"; did you mean %s?", name, nearest);
	if (!parameter)
		return command_fail(job->command, "InvalidValue",
				    "There is no parameter \"%s\"; \"chargectl gauge get\" lists them.",
				    name);
	snprintf(what, sizeof(what), "the address of %s", parameter->name);
	return gauge_lacks_address(job, map, what);
}

static json_t *describe(const struct mapped *mapped, const uint8_t *flash)
{
	const struct parameter *parameter = mapped->parameter;

	return json_pack("{ss ss ss si ss}", "name", parameter->name, "value",
			 PARAMETER_TEXT(parameter, mapped_read(mapped, flash)), "range",
			 PARAMETER_RANGE(mapped), "address", mapped->address, "description",
			 parameter->description);
}

static void view_parameters(struct screen *screen, const json_t *info)
{
	struct table table = { .screen = screen, .headings = { "NAME", "VALUE", "RANGE" } };

	while (table_next_pass(&table))
		FOREACH_ITEM(item, info, "parameters")
			TABLE_ROW(&table, STYLE_PLAIN, field_text(item, "name", ""),
				  field_text(item, "value", ""), field_text(item, "range", ""));
}

static int read_parameters(struct gauge_job *job, const struct gauge_map *map, uint8_t *flash)
{
	int r = gauge_read_mapped(job, map, flash);

	return r ? r : gauge_check_map(job, map, flash);
}

int gauge_get(struct gauge_job *job)
{
	uint8_t flash[SMBC_GAUGE_FLASH_SIZE];
	const struct mapped *only = NULL;
	struct gauge_map map;
	int r = gauge_find_map(job, &map, NULL);

	if (!r && job->word_count)
		r = find_parameter(job, &map, job->words[0], &only);
	if (!r && map.count == 0)
		r = gauge_lacks_address(job, &map, "the address of any parameter");
	if (!r)
		r = read_parameters(job, &map, flash);
	if (r)
		return r;

	if (only && !job->command->json) {
		puts(PARAMETER_TEXT(only->parameter, mapped_read(only, flash)));
		return EXIT_DONE;
	}

	json_t *parameters = json_array();
	FOREACH_MAPPED(&map, mapped)
	if (!only || mapped == only)
		json_array_append_new(parameters, describe(mapped, flash));
	json_object_set_new(job->info, "parameters", parameters);
	return command_show(job->command, job->info, view_parameters);
}

struct assignment {
	const struct mapped *mapped;
	int64_t value;
};

/* A value may be two words, such as 4850 mAh, and a unit is never taken for a misspelt name. */
static size_t join_value(const struct gauge_job *job, size_t word, char value[MAX_VALUE_SIZE])
{
	bool has_unit = word + 1 < job->word_count && !parameter_find(job->words[word + 1]) &&
			strlen(job->words[word + 1]) <= strlen("mV/cell");

	snprintf(value, MAX_VALUE_SIZE, "%s%s%s", job->words[word], has_unit ? " " : "",
		 has_unit ? job->words[word + 1] : "");
	return word + 1 + has_unit;
}

/* Moves *word on to the next name. */
static int parse_assignment(const struct gauge_job *job, const struct gauge_map *map, size_t *word,
			    struct assignment *ret)
{
	char value[MAX_VALUE_SIZE], why[256];
	int r = find_parameter(job, map, job->words[*word], &ret->mapped);

	if (r)
		return r;

	const char *name = ret->mapped->parameter->name;
	if (ret->mapped->parameter->of_broadcasts)
		return command_fail(job->command, "InvalidValue",
				    "%s is set by \"chargectl gauge broadcast\".", name);
	if (*word + 1 == job->word_count)
		return command_fail_usage(job->command, "%s needs a value: %s.", name,
					  PARAMETER_RANGE(ret->mapped));
	*word = join_value(job, *word + 1, value);
	if (!mapped_parse(ret->mapped, value, &ret->value, why, sizeof(why)))
		return command_fail(job->command, "InvalidValue", "%s cannot be %s: %s", name, value, why);
	return EXIT_DONE;
}

static int parse_assignments(const struct gauge_job *job, const struct gauge_map *map,
			     struct assignment *assignments, size_t *ret_count)
{
	size_t count = 0;

	for (size_t word = 0; word < job->word_count; count++) {
		int r = parse_assignment(job, map, &word, &assignments[count]);

		if (r)
			return r;
		for (size_t i = 0; i < count; i++)
			if (assignments[i].mapped == assignments[count].mapped)
				return command_fail_usage(job->command, "%s is given twice.",
							  assignments[i].mapped->parameter->name);
	}
	*ret_count = count;
	return EXIT_DONE;
}

json_t *gauge_list_changes(const struct gauge_map *map, const uint8_t *present, const uint8_t *wanted)
{
	json_t *changes = json_array();

	FOREACH_MAPPED(map, mapped)
	{
		int64_t from = mapped_read(mapped, present), to = mapped_read(mapped, wanted);

		if (from != to)
			json_array_append_new(changes,
					      json_pack("{ss si ss ss}", "name", mapped->parameter->name,
							"address", mapped->address, "from",
							PARAMETER_TEXT(mapped->parameter, from), "to",
							PARAMETER_TEXT(mapped->parameter, to)));
	}
	return changes;
}

const char *gauge_cautions(const json_t *info, char *buffer, size_t size)
{
	buffer[0] = '\0';
	FOREACH_ITEM(change, info, "parameters") {
		const char *caution = parameter_find(field_text(change, "name", ""))->caution;
		size_t used = strlen(buffer);

		/* Those of a switch are about turning it off. */
		if (caution && !strstr(buffer, caution) && !field_equals(change, "to", "on"))
			snprintf(buffer + used, size - used, " %s", caution);
	}
	return buffer;
}

static int confirm_changes(const struct gauge_job *job)
{
	char list[4096] = "", cautions[1024];

	FOREACH_ITEM(change, job->info, "parameters") {
		size_t used = strlen(list);

		snprintf(list + used, sizeof(list) - used, "%s%s from %s to %s", used ? ", " : "",
			 field_text(change, "name", ""), field_text(change, "from", ""),
			 field_text(change, "to", ""));
	}
	return command_confirm(job->command,
			       "This saves a backup, and changes in the gauge's data flash %s.%s", list,
			       gauge_cautions(job->info, cautions, sizeof(cautions)));
}

int gauge_set(struct gauge_job *job)
{
	uint8_t present[SMBC_GAUGE_FLASH_SIZE], wanted[SMBC_GAUGE_FLASH_SIZE];
	struct assignment assignments[COMMAND_MAX_WORDS] = { 0 };
	char why[MAP_WHY_SIZE];
	struct gauge_map map;
	size_t count = 0;
	int r = gauge_find_map(job, &map, NULL);

	if (!r)
		r = parse_assignments(job, &map, assignments, &count);
	if (!r)
		r = read_parameters(job, &map, present);
	if (r)
		return r;

	memcpy(wanted, present, sizeof(wanted));
	for (size_t i = 0; i < count; i++)
		mapped_write(assignments[i].mapped, assignments[i].value, wanted);
	if (!map_check_order(&map, wanted, present, why))
		return command_fail(job->command, "InvalidValue",
				    "Then %s, which the gauge does not allow. Set both in one command.", why);

	json_object_set_new(job->info, "parameters", gauge_list_changes(&map, present, wanted));
	if (field_count(job->info, "parameters") == 0)
		return gauge_finish(job, "The gauge already holds that; nothing was written.");
	r = gauge_check_cells(job, &map, present, wanted);
	if (!r)
		r = confirm_changes(job);
	if (!r)
		r = gauge_save_backup(job, command_option(job->command, "backup"));
	if (!r)
		r = gauge_write_all(job, &map, present, wanted);
	return r ? r
		 : gauge_finish(job, "Wrote that and read it back. The old data flash is in %s.",
				field_text(job->info, "backup", ""));
}

int gauge_print_map(struct gauge_job *job)
{
	CLEANUP(json_decrefp) json_t *file = NULL;
	CLEANUP(freep) char *text = NULL;
	struct gauge_map map;
	int r = gauge_find_map(job, &map, &file);

	if (r)
		return r;
	/* Indented wherever it goes, since it is there to be edited. */
	text = json_to_lines(file, JSON_INDENT(1) | JSON_OUTPUT_FLAGS);
	if (!text)
		return command_fail(job->command, "Failed", "Out of memory.");
	fputs(text, stdout);
	return EXIT_DONE;
}
