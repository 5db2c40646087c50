#include "model/config.h"

#include <stdlib.h>
#include <string.h>

static void charger_config_done(struct charger_config *charger)
{
	for (size_t i = 0; i < charger->option_count; i++) {
		free(charger->options[i].name);
		free(charger->options[i].value);
	}
	for (size_t i = 0; i < charger->setting_count; i++)
		free(charger->settings[i].source);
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
	for (size_t i = 0; i < config->value_count; i++) {
		free(config->values[i].key);
		free(config->values[i].text);
		free(config->values[i].source);
	}
	free(config->values);
	free(config->pins);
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

const char *charger_config_option(const struct charger_config *config, const char *name)
{
	for (size_t i = 0; i < config->option_count; i++)
		if (strcmp(config->options[i].name, name) == 0)
			return config->options[i].value;
	return NULL;
}

bool charger_config_same_device(const struct charger_config *a, const struct charger_config *b)
{
	if (a->model != b->model || !same_text(a->bus, b->bus) || !same_text(a->mux_type, b->mux_type) ||
	    a->option_count != b->option_count)
		return false;
	if (a->mux_type && (a->mux_address != b->mux_address || a->mux_channel != b->mux_channel))
		return false;
	for (size_t i = 0; i < a->option_count; i++)
		if (!same_text(a->options[i].value, charger_config_option(b, a->options[i].name)))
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

const struct config_setting *charger_config_setting(const struct charger_config *config,
						    const struct smbc_setting *setting)
{
	for (size_t i = 0; i < config->setting_count; i++)
		if (config->settings[i].setting == setting)
			return &config->settings[i];
	return NULL;
}

const struct smbc_quantity *charger_config_value(const struct charger_config *config,
						 const struct smbc_setting *setting)
{
	const struct config_setting *given = charger_config_setting(config, setting);

	return given ? &given->value : NULL;
}
