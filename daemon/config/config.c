#include "config/config.h"

#include <errno.h>
#include <string.h>

#include "config/read.h"
#include "util/text.h"

_Static_assert(CONFIG_MAX_LIST_ENTRIES == CONFIG_MAX_CHARGERS, "the limit on lists is the limit on chargers");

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
	}
	config_check_conflicts(checker, entries, config->charger_count);
	if (config->supply_current_ma > 0)
		config_check_supply(checker, config_lookup(tree, "supply.current"), config->supply_current_ma,
				    entries, config->charger_count);
	for (size_t i = 0; i < length; i++)
		smbc_charger_free(entries[i].charger);
}

static void read_tree(struct checker *checker, const char *file_name, struct config *config)
{
	config_t tree;

	config_init(&tree);
	if (config_read_string(&tree, checker->source->text)) {
		config_read_sections(checker, config_root_setting(&tree), config);
		read_chargers(checker, &tree, config);
	} else {
		mistakes_add(checker->mistakes, (struct place){ .file = file_name },
			     "libconfig could not read the checked text (%s); please report this as a bug",
			     config_error_text(&tree));
	}
	config_destroy(&tree);
}

static int parse_decoded(const char *text, const char *file_name, struct config **ret, char **ret_errors)
{
	struct mistakes mistakes = { 0 };
	struct normal_text source = { 0 };
	struct config *config = mistakes_check_memory(&mistakes, calloc(1, sizeof(*config)));
	struct scanner *scanner = scanner_new(text, file_name, &mistakes);

	if (config && scanner && config_normalize(scanner, &source))
		read_tree(&(struct checker){ &source, &mistakes }, file_name, config);
	scanner_free(scanner);
	free(source.origins);

	int r = mistakes_finish(&mistakes, file_name, ret_errors);

	if (r < 0 || !config) {
		free(source.text);
		config_free(config);
		return r;
	}
	config->text = source.text;
	*ret = config;
	return 0;
}

static int refuse_file(int error, const char *file_name, const char *why, char **ret_errors)
{
	struct mistakes mistakes = { 0 };

	if (error == -EILSEQ) {
		char *cause;
		unsigned line = (unsigned)strtoul(why + strlen("line "), &cause, 10);

		mistakes_add(&mistakes, (struct place){ .file = file_name, .line = line }, "this line%s",
			     cause);
	} else {
		mistakes_add(&mistakes, (struct place){ .file = file_name }, "%s", why);
	}
	mistakes_finish(&mistakes, file_name, ret_errors);
	return error;
}

int config_load(const char *path, struct config **ret, char **ret_errors)
{
	CLEANUP(freep) char *text = NULL;
	char why[256];
	int r = text_read_file(path, CONFIG_MAX_BYTES, &text, why, sizeof(why));

	return r < 0 ? refuse_file(r, path, why, ret_errors) : parse_decoded(text, path, ret, ret_errors);
}

int config_parse(const char *text, const char *file_name, struct config **ret, char **ret_errors)
{
	CLEANUP(freep) char *decoded = NULL;
	size_t size = strnlen(text, CONFIG_MAX_BYTES + 1);
	char why[256];

	if (size > CONFIG_MAX_BYTES) {
		snprintf(why, sizeof(why), "is larger than the limit of %d bytes; shorten it",
			 CONFIG_MAX_BYTES);
		return refuse_file(-EFBIG, file_name, why, ret_errors);
	}

	int r = text_decode(text, size, &decoded, why, sizeof(why));

	return r < 0 ? refuse_file(r, file_name, why, ret_errors)
		     : parse_decoded(decoded, file_name, ret, ret_errors);
}

static void charger_config_done(struct charger_config *charger)
{
	for (size_t i = 0; i < charger->option_count; i++) {
		free(charger->options[i].name);
		free(charger->options[i].value);
	}
	free(charger->options);
	free(charger->settings);
	free(charger->mux_type);
	free(charger->bus);
}

void config_free(struct config *config)
{
	if (!config)
		return;
	for (size_t i = 0; i < config->charger_count; i++)
		charger_config_done(&config->chargers[i]);
	for (char **argument = config->shutdown.command; argument && *argument; argument++)
		free(*argument);
	free((void *)config->shutdown.command);
	free(config->nut.socket);
	free(config->chargers);
	free(config->text);
	free(config);
}

int charger_config_instantiate(const struct charger_config *config, struct smbc_charger **ret)
{
	struct smbc_charger *charger = NULL;
	int r = smbc_charger_new(config->model, &charger);

	for (size_t i = 0; r >= 0 && i < config->option_count; i++)
		r = smbc_charger_set_option(charger, config->options[i].name, config->options[i].value);
	if (r >= 0 && config->mux_type)
		r = smbc_charger_set_mux(charger, config->mux_type, config->mux_address, config->mux_channel);
	if (r >= 0)
		r = smbc_charger_check_options(charger);
	if (r < 0) {
		smbc_charger_free(charger);
		return r;
	}
	*ret = charger;
	return 0;
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool has_option(const struct charger_config *config, const struct config_option *option)
{
	for (size_t i = 0; i < config->option_count; i++)
		if (same_text(config->options[i].name, option->name))
			return same_text(config->options[i].value, option->value);
	return false;
}

bool charger_config_same_device(const struct charger_config *a, const struct charger_config *b)
{
	if (a->model != b->model || !same_text(a->bus, b->bus) || !same_text(a->mux_type, b->mux_type) ||
	    a->option_count != b->option_count)
		return false;
	if (a->mux_type && (a->mux_address != b->mux_address || a->mux_channel != b->mux_channel))
		return false;
	for (size_t i = 0; i < a->option_count; i++)
		if (!has_option(b, &a->options[i]))
			return false;
	return true;
}

bool config_keeps_charger(const struct config *config, const struct charger_config *charger)
{
	for (size_t i = 0; i < config->charger_count; i++)
		if (strcmp(config->chargers[i].name, charger->name) == 0)
			return charger_config_same_device(&config->chargers[i], charger);
	return false;
}

bool charge_window_is_valid(const struct smbc_quantity *charge_limit,
			    const struct smbc_quantity *recharge_below)
{
	return charge_limit->unit != recharge_below->unit || charge_limit->unit == SMBC_UNIT_OFF ||
	       recharge_below->value < charge_limit->value;
}
