#include "config/config.h"

#include <errno.h>
#include <string.h>

#include "config/layers.h"
#include "config/read.h"
#include "model/setting_rules.h"
#include "util/text.h"

_Static_assert(CONFIG_MAX_LIST_ENTRIES == CONFIG_MAX_CHARGERS, "the limit on lists is the limit on chargers");

static void check_supply(struct checker *checker, const config_setting_t *node, const struct config *config,
			 const struct charger_entry *entries)
{
	struct supply_budget budget = { .supply_ma = config->supply_current_ma };
	char why[MESSAGE_SIZE];

	for (const struct charger_entry *entry = entries; entry < entries + config->charger_count; entry++) {
		const struct smbc_setting *setting =
			entry->charger ? smbc_charger_find_setting(entry->charger, INPUT_LIMIT) : NULL;
		const struct smbc_quantity *limit = charger_config_value(entry->config, setting);

		/* A limit that is there but has no value has been refused already. */
		if (setting && (limit || !config_setting_get_member(entry->node, INPUT_LIMIT)))
			supply_add(&budget, entry->config->name, entry->charger, setting, limit);
	}
	if (supply_is_exceeded(&budget, why))
		node_refuse(checker, node, "%s", why);
}

static void read_chargers(struct checker *checker, const config_t *tree, struct config *config)
{
	const config_setting_t *list = config_lookup(tree, "chargers");

	if (list && !config_setting_is_list(list))
		node_refuse(checker, list,
			    "expected a list, even of one; write chargers = ( { ... }, { ... } );");
	if (!list || !config_setting_is_list(list) || config_setting_length(list) == 0)
		return;

	size_t length = (size_t)config_setting_length(list);
	CLEANUP(freep) struct charger_entry *entries = calloc(length, sizeof(*entries));

	config->chargers = calloc(length, sizeof(*config->chargers));
	if (!mistakes_check_memory(checker->mistakes, entries) ||
	    !mistakes_check_memory(checker->mistakes, config->chargers))
		return;
	for (size_t i = 0; i < length; i++) {
		struct charger_entry *entry = &entries[config->charger_count];

		entry->node = config_setting_get_elem(list, (unsigned)i);
		if (!node_is_group(checker, entry->node))
			continue;
		entry->config = &config->chargers[config->charger_count++];
		config_read_charger(checker, entry);
		config_read_pins(checker, entry->node, config, (int)config->charger_count - 1);
	}
	config_check_conflicts(checker, entries, config->charger_count);
	if (config->supply_current_ma > 0)
		check_supply(checker, config_lookup(tree, "supply.current"), config, entries);
	for (size_t i = 0; i < length; i++)
		smbc_charger_free(entries[i].charger);
}

static void read_tree(struct checker *checker, const char *file_name, struct config *config)
{
	config_t tree;

	config_init(&tree);
	if (config_read_string(&tree, checker->source->text)) {
		config_read_sections(checker, config_root_setting(&tree), config);
		config_read_pins(checker, config_root_setting(&tree), config, -1);
		read_chargers(checker, &tree, config);
		if (checker->strict)
			config_list_values(checker, config_root_setting(&tree), config);
	} else {
		mistakes_add(checker->mistakes, (struct place){ .file = file_name },
			     "libconfig could not read the checked text (%s); please report this as a bug",
			     config_error_text(&tree));
	}
	config_destroy(&tree);
}

static void read_layers(const struct layers *layers, const char *file_name, bool strict,
			struct config *config)
{
	struct normal_text merged = { 0 };
	const struct normal_text *source = layers->count > 1 ? &merged : &layers->items[0]->normal;

	if (layers->count == 1 || layers_merge(layers, file_name, &merged)) {
		read_tree(&(struct checker){ source, layers->mistakes, strict }, file_name, config);
		config->text = mistakes_check_memory(layers->mistakes, strdup(source->text));
		config->drop_in_count = layers->count - 1;
	}
	free(merged.origins);
	free(merged.text);
}

enum extent {
	TEXT_ALONE,
	WITH_DROP_INS,
};

static int parse_decoded(const char *text, const char *file_name, enum extent extent, bool strict,
			 struct config **ret, char **ret_errors)
{
	struct mistakes mistakes = { 0 };
	struct layers layers = { .mistakes = &mistakes };
	struct config *config = mistakes_check_memory(&mistakes, calloc(1, sizeof(*config)));

	layers_add_main(&layers, text, file_name);
	if (extent == WITH_DROP_INS)
		layers_add_drop_ins(&layers, file_name);
	if (config && !layers.broken)
		read_layers(&layers, file_name, strict, config);
	layers_done(&layers);

	int r = mistakes_finish(&mistakes, file_name, ret_errors);

	if (r < 0 || !config) {
		config_free(config);
		return r;
	}
	*ret = config;
	return 0;
}

static int refuse_file(int r, const char *file_name, const struct text_error *error, char **ret_errors)
{
	struct mistakes mistakes = { 0 };

	mistakes_add(&mistakes, (struct place){ .file = file_name, .line = error->line }, "%s",
		     error->line ? "this line " TEXT_IS_BROKEN : error->why);
	mistakes_finish(&mistakes, file_name, ret_errors);
	return r;
}

static int load(const char *path, bool strict, struct config **ret, char **ret_errors)
{
	CLEANUP(freep) char *text = NULL;
	struct text_error error = { 0 };
	int r = text_read_file(path, CONFIG_MAX_BYTES, &text, &error);

	return r < 0 ? refuse_file(r, path, &error, ret_errors)
		     : parse_decoded(text, path, WITH_DROP_INS, strict, ret, ret_errors);
}

int config_load(const char *path, struct config **ret, char **ret_errors)
{
	return load(path, false, ret, ret_errors);
}

int config_check(const char *path, struct config **ret, char **ret_errors)
{
	return load(path, true, ret, ret_errors);
}

int config_parse(const char *text, const char *file_name, struct config **ret, char **ret_errors)
{
	CLEANUP(freep) char *decoded = NULL;
	size_t size = strnlen(text, CONFIG_MAX_BYTES + 1);
	struct text_error error = { 0 };

	if (size > CONFIG_MAX_BYTES) {
		SET_TEXT(error.why, "is larger than the limit of %d bytes; shorten it", CONFIG_MAX_BYTES);
		return refuse_file(-EFBIG, file_name, &error, ret_errors);
	}

	int r = text_decode(text, size, &decoded, &error);

	return r < 0 ? refuse_file(r, file_name, &error, ret_errors)
		     : parse_decoded(decoded, file_name, TEXT_ALONE, false, ret, ret_errors);
}
