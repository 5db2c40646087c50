/* The cautions that follow from a config alone. */
#include "model/cautions.h"

#include "format/json.h"
#include "model/catalogue.h"
#include "model/setting_rules.h"

static void add(json_t *cautions, const char *id, const struct charger_config *charger, const char *message,
		const char *remedy)
{
	json_array_append_new(cautions, json_pack("{s:s, s:o, s:o, s:o}", "id", id, "subject",
						  json_text(charger ? charger->name : NULL), "message",
						  json_text(message), "remedy",
						  json_text(remedy ? remedy : catalogue_find(id).remedy)));
}

/* The chargers without an input limit of their own share what the others leave of supply.current. */
static int64_t share_of_supply_ma(const struct config *config)
{
	struct supply_budget budget = { .supply_ma = config->supply_current_ma };

	for (const struct charger_config *charger = config->chargers;
	     charger < config->chargers + config->charger_count; charger++) {
		struct smbc_charger *profile = NULL;
		const struct smbc_setting *setting =
			charger_config_instantiate(charger, &profile) < 0
				? NULL
				: smbc_charger_find_setting(profile, INPUT_LIMIT);

		if (setting)
			supply_add(&budget, charger->name, profile, setting,
				   charger_config_value(charger, setting));
		smbc_charger_free(profile);
	}
	return supply_share_ma(&budget);
}

/* Returns the most that the charger may draw. */
static int64_t examine(json_t *cautions, const struct config *config, const struct charger_config *charger,
		       struct smbc_charger *profile, int64_t share_ma)
{
	const struct smbc_setting *setting = smbc_charger_find_setting(profile, INPUT_LIMIT);
	const struct smbc_quantity *limit = setting ? charger_config_value(charger, setting) : NULL;
	struct smbc_quantity shared;
	char why[MESSAGE_SIZE];

	if (setting && !limit && config->supply_current_ma &&
	    smbc_charger_limit_for_supply(profile, setting, share_ma, &shared) >= 0)
		limit = &shared;
	if (smbc_charger_broadcast_percent(profile) > 100)
		add(cautions, "current-doubled", charger,
		    "With this sense_resistor the charger would give more current than the gauge broadcasts, "
		    "so it will not charge",
		    "set mode = \"relay\", or correct sense_resistor");
	if (caution_no_input_limit(charger, limit, why))
		add(cautions, "no-input-limit", charger, why, NULL);
	if (caution_shared_bus(config, charger, why))
		add(cautions, "bus-shared", charger, why, NULL);
	return limit ? smbc_model_worst_input_ma(charger->model, limit->value) : 0;
}

json_t *config_cautions_json(const struct config *config)
{
	json_t *cautions = json_array();
	int64_t share_ma = share_of_supply_ma(config), worst_ma = 0;
	char why[MESSAGE_SIZE];

	for (const struct charger_config *charger = config->chargers;
	     charger < config->chargers + config->charger_count; charger++) {
		struct smbc_charger *profile = NULL;

		if (charger_config_instantiate(charger, &profile) >= 0)
			worst_ma += examine(cautions, config, charger, profile, share_ma);
		smbc_charger_free(profile);
	}
	if (caution_supply_tight(config, worst_ma, why))
		add(cautions, "supply-tight", NULL, why, NULL);
	return cautions;
}
