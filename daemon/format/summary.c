/* What `chargectl doctor` needs to know of a config while no daemon runs. */

#include "format/origins.h"

static json_t *addresses_json(const struct charger_config *config)
{
	json_t *addresses = json_array();
	struct smbc_charger *charger = NULL;

	if (config->bus && charger_config_instantiate(config, &charger) >= 0)
		for (size_t i = 0; smbc_charger_address_at(charger, i) >= 0; i++)
			json_array_append_new(addresses, json_integer(smbc_charger_address_at(charger, i)));
	if (config->mux_type)
		json_array_append_new(addresses, json_integer(config->mux_address));
	smbc_charger_free(charger);
	return addresses;
}

static json_t *entry_json(const struct charger_config *config)
{
	return json_pack("{s:s, s:s, s:o, s:o, s:o}", "name", config->name, "model",
			 smbc_model_name(config->model), "bus", json_text(config->bus), "serial",
			 json_text(charger_config_option(config, "serial")), "addresses",
			 addresses_json(config));
}

json_t *config_summary_json(const struct config *config)
{
	json_t *chargers = json_array();

	for (size_t i = 0; i < config->charger_count; i++)
		json_array_append_new(chargers, entry_json(&config->chargers[i]));
	return json_pack("{s:o, s:o, s:o, s:b, s:o}", "chargers", chargers, "values",
			 config_values_json(config), "cautions", config_cautions_json(config),
			 "shutdown_enabled", config->shutdown.enabled, "shutdown_program",
			 json_text(config->shutdown.command ? config->shutdown.command[0] : NULL));
}
