/* Reads the list of named warning levels. */
#include <string.h>

#include "config/read.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

static const struct quantity_range charges = { SMBC_UNIT_PERCENT, 1, 100, false };
static const struct quantity_range runtimes = { SMBC_UNIT_MS, 1000, USEC_PER_DAY / USEC_PER_MS, false };

static void read_name(struct checker *checker, const config_setting_t *node, const struct config *config,
		      struct level_config *level)
{
	char name[SCANNER_TEXT_SIZE];
	size_t length;

	if (!node || !node_text(checker, node, name))
		return;
	length = strlen(name);
	if (length == 0 || length >= sizeof(level->name) || strspn(name, NAME_CHARACTERS) != length) {
		node_refuse(checker, node,
			    "a level's name has 1 to %zu letters, digits, '-' or '_'; rename it",
			    sizeof(level->name) - 1);
		return;
	}
	for (const struct level_config *earlier = config->levels; earlier < level; earlier++)
		if (strcmp(earlier->name, name) == 0)
			node_refuse(checker, node, "another level is called \"%s\"; rename one", name);
	memcpy(level->name, name, length + 1);
}

/* The last level that is reached counts, so a later one that is always reached first would hide this one. */
static bool hides(const struct level_config *later, const struct level_config *earlier)
{
	return (earlier->charge_below_percent || earlier->runtime_below_us) &&
	       later->charge_below_percent >= earlier->charge_below_percent &&
	       later->runtime_below_us >= earlier->runtime_below_us;
}

static void read_level(struct checker *checker, const config_setting_t *group, struct config *config)
{
	static const struct vocabulary keys = { { "name", "charge_below", "runtime_below" }, 3 };
	const config_setting_t *charge = config_setting_get_member(group, "charge_below");
	const config_setting_t *runtime = config_setting_get_member(group, "runtime_below");
	struct level_config *level = &config->levels[config->level_count++];
	int64_t runtime_ms;

	node_refuse_other_keys(checker, group, &keys);
	read_name(checker, node_require(checker, group, "level", "name", "\"half\""), config, level);
	if (!charge && !runtime)
		node_report(checker, group,
			    "this level would never be reached; give it charge_below = \"40%%\"; or "
			    "runtime_below = \"10 min\";");
	node_quantity(checker, charge, &charges, &level->charge_below_percent);
	if (node_quantity(checker, runtime, &runtimes, &runtime_ms))
		level->runtime_below_us = runtime_ms * USEC_PER_MS;

	for (const struct level_config *earlier = config->levels; earlier < level; earlier++)
		if (hides(level, earlier)) {
			node_report(checker, group,
				    "this level is reached whenever \"%s\" is, and would hide it; list the "
				    "levels from the mildest to the most urgent",
				    earlier->name);
			return;
		}
}

void config_read_levels(struct checker *checker, const config_setting_t *list, struct config *config)
{
	if (!config_setting_is_list(list) || config_setting_length(list) > CONFIG_MAX_LEVELS) {
		node_refuse(checker, list,
			    "expected a list of up to %d levels; write levels = ( { name = \"half\"; "
			    "charge_below = \"40%%\"; } );",
			    CONFIG_MAX_LEVELS);
		return;
	}
	for (int i = 0; i < config_setting_length(list); i++)
		if (node_is_group(checker, config_setting_get_elem(list, i)))
			read_level(checker, config_setting_get_elem(list, i), config);
}
