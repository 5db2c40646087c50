/* Hands a charger's other keys to the library, as options and then as settings. No model is named here. */
#include <errno.h>
#include <string.h>

#include "config/read.h"
#include "model/setting_rules.h"

struct model_reader {
	struct checker *checker;
	struct charger_config *config;
	struct smbc_charger *charger; /* NULL when the model is unknown */
	struct vocabulary options;
	bool options_valid;
	const config_setting_t *setting_nodes[SMBC_MAX_SETTINGS];
};

typedef void key_visitor(struct model_reader *reader, const config_setting_t *node, const char *key);

/* Visits each value, and each empty group, under its dotted key. */
static void visit_keys(struct model_reader *reader, const config_setting_t *group, key_visitor *visit)
{
	const config_setting_t *node;
	char key[NODE_KEY_SIZE];

	for (unsigned i = 0; (node = config_setting_get_elem(group, i)); i++) {
		if (vocabulary_has(&config_common_keys, node_key(node, key)))
			continue;
		if (config_setting_is_group(node) && config_setting_length(node) > 0)
			visit_keys(reader, node, visit);
		else
			visit(reader, node, key);
	}
}

static void read_option(struct model_reader *reader, const config_setting_t *node, const char *key)
{
	struct charger_config *config = reader->config;
	char value[SCANNER_TEXT_SIZE];

	if (!vocabulary_has(&reader->options, key))
		return;
	if (!node_text(reader->checker, node, value)) {
		reader->options_valid = false;
	} else if (smbc_charger_set_option(reader->charger, key, value) < 0) {
		node_refuse(reader->checker, node, "%s", smbc_charger_error(reader->charger));
		reader->options_valid = false;
	} else {
		config->options[config->option_count++] = (struct config_option){
			.name = mistakes_check_memory(reader->checker->mistakes, strdup(key)),
			.value = mistakes_check_memory(reader->checker->mistakes, strdup(value)),
		};
	}
}

/* The library checks options and settings against the multiplexer's address, so it learns that first. */
static void place_behind_mux(struct model_reader *reader, struct charger_entry *entry)
{
	const struct charger_config *config = reader->config;

	if (!config->mux_type || smbc_charger_set_mux(reader->charger, config->mux_type, config->mux_address,
						      config->mux_channel) >= 0)
		return;

	const config_setting_t *mux = config_setting_get_member(entry->node, "mux");
	const config_setting_t *address = config_setting_get_member(mux, "address");

	node_report(reader->checker, address ? address : mux, "%s", smbc_charger_error(reader->charger));
	entry->located = false;
}

static bool names_a_group(const struct vocabulary *known, const char *key)
{
	size_t length = strlen(key);

	for (size_t i = 0; i < known->count; i++)
		if (strncmp(known->words[i], key, length) == 0 && known->words[i][length] == '.')
			return true;
	return false;
}

/* Finds a key that was only put in the wrong group: "battery.cells" for "cells", and the reverse. */
static const char *find_misplaced(const struct vocabulary *known, const char *name)
{
	for (size_t i = 0; i < known->count; i++) {
		const char *dot = strrchr(known->words[i], '.');

		if (strcmp(dot ? dot + 1 : known->words[i], name) == 0)
			return known->words[i];
	}
	return NULL;
}

/* To be called right after smbc_charger_find_setting() has failed. */
static void refuse_key(struct model_reader *reader, const config_setting_t *node, const char *key)
{
	struct vocabulary known = config_common_keys;

	for (size_t i = 0; i < reader->options.count; i++)
		vocabulary_add(&known, reader->options.words[i]);

	size_t not_settings = known.count;
	for (size_t i = 0; smbc_charger_setting_at(reader->charger, i); i++)
		vocabulary_add(&known, smbc_setting_name(smbc_charger_setting_at(reader->charger, i)));

	const char *misplaced = find_misplaced(&known, config_setting_name(node));
	const char *nearest = vocabulary_nearest(&known, key);

	if (names_a_group(&known, key)) {
		node_is_group(reader->checker, node);
		return;
	}
	/* The library speaks for its settings, since it can also tell what the model or its mode cannot do.
	 */
	for (size_t i = not_settings; i < known.count; i++)
		if (known.words[i] == nearest)
			nearest = NULL;

	const char *meant = misplaced ? misplaced : nearest;
	const char *dot = meant ? strrchr(meant, '.') : NULL;

	if (dot)
		node_report(reader->checker, node,
			    "unknown key \"%s\"; did you mean \"%s\" in %.*s = { ... }?", key, dot + 1,
			    (int)(dot - meant), meant);
	else if (meant)
		node_report(reader->checker, node, "unknown key \"%s\"; did you mean \"%s\"%s?", key, meant,
			    strchr(key, '.') ? ", outside this group" : "");
	else
		node_report(reader->checker, node, "%s", smbc_charger_error(reader->charger));
}

static void take_setting(struct model_reader *reader, const config_setting_t *node,
			 struct config_setting given, const char *text)
{
	struct charger_config *config = reader->config;
	int r = setting_accept(reader->charger, given.setting, text, NULL, &given.value);

	/* Volts per cell may wait for the pack to tell its cell count. */
	if (r < 0 && r != -EAGAIN) {
		node_refuse(reader->checker, node, "%s", smbc_charger_error(reader->charger));
	} else if (config->setting_count < SMBC_MAX_SETTINGS) {
		given.source = config_source_of(reader->checker, node);
		reader->setting_nodes[config->setting_count] = node;
		config->settings[config->setting_count++] = given;
	}
}

static void read_setting(struct model_reader *reader, const config_setting_t *node, const char *key)
{
	if (vocabulary_has(&reader->options, key))
		return;

	struct config_setting given = { .setting = smbc_charger_find_setting(reader->charger, key) };
	char text[SCANNER_TEXT_SIZE];

	if (!given.setting)
		refuse_key(reader, node, key);
	else if (smbc_setting_traits(given.setting) & SMBC_SETTING_CALIBRATION)
		node_refuse(reader->checker, node,
			    "a calibration belongs to one board, not to a config; remove it and use "
			    "`chargectl set`");
	else if (node_text(reader->checker, node, text))
		take_setting(reader, node, given, text);
}

static void check_settings_together(struct model_reader *reader)
{
	const struct config_setting *given = reader->config->settings;
	struct setting_set set = { .charger = reader->charger, .count = reader->config->setting_count };
	char why[MESSAGE_SIZE];

	for (size_t i = 0; i < set.count; i++)
		set.choices[i] =
			(struct setting_choice){ .setting = given[i].setting, .value = given[i].value };
	for (size_t i = 0; i < set.count; i++)
		if (setting_is_ruled_out(&set, i, why))
			node_refuse(reader->checker, reader->setting_nodes[i], "%s", why);
}

/* Without a model only a misspelling of a common key can be told, and it may be why the model is missing. */
static void refuse_misspelt_common_key(struct model_reader *reader, const config_setting_t *node,
				       const char *key)
{
	struct vocabulary known = { 0 };

	for (size_t i = 0; i < config_common_keys.count && !strchr(config_common_keys.words[i], '.'); i++)
		vocabulary_add(&known, config_common_keys.words[i]);
	if (!config_setting_get_member(config_setting_parent(node), "model") && !strchr(key, '.') &&
	    vocabulary_nearest(&known, key))
		node_refuse_key(reader->checker, node, &known);
}

void config_read_model_keys(struct checker *checker, struct charger_entry *entry)
{
	struct model_reader reader = { .checker = checker, .config = entry->config, .options_valid = true };

	if (!entry->config->model) {
		visit_keys(&reader, entry->node, refuse_misspelt_common_key);
		return;
	}
	if (smbc_charger_new(entry->config->model, &reader.charger) < 0) {
		checker->mistakes->out_of_memory = true;
		return;
	}
	for (size_t i = 0; smbc_charger_option_at(reader.charger, i); i++)
		vocabulary_add(&reader.options, smbc_charger_option_at(reader.charger, i));
	/* No key comes twice, and a setting is never in a group. */
	entry->config->options = calloc(reader.options.count + 1, sizeof(*entry->config->options));
	entry->config->settings =
		calloc(config_setting_length(entry->node), sizeof(*entry->config->settings));
	if (!entry->config->options || !entry->config->settings) {
		checker->mistakes->out_of_memory = true;
		smbc_charger_free(reader.charger);
		return;
	}
	visit_keys(&reader, entry->node, read_option);
	place_behind_mux(&reader, entry);
	if (reader.options_valid && smbc_charger_check_options(reader.charger) < 0) {
		node_report(checker, entry->node, "%s", smbc_charger_error(reader.charger));
		reader.options_valid = false;
	}
	visit_keys(&reader, entry->node, read_setting);
	check_settings_together(&reader);
	if (reader.options_valid)
		entry->charger = reader.charger;
	else
		smbc_charger_free(reader.charger);
}
