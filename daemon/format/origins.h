#pragma once

#include "format/json.h"

/* Of a config from config_check(). The second prints a line for each, if there are drop-ins. */
json_t *config_values_json(const struct config *config);
void config_print_values(const struct config *config);

/* Adds what the config says of the setting, and where. */
void put_setting_source(json_t *object, const struct charger_view *charger,
			const struct smbc_setting *setting);

/* The configured values that are not in force because of `chargectl set`. */
json_t *hidden_values_json(const struct view *view);

/* The answer to a reload, whose message tells of those. */
json_t *reload_json(const struct view *view, const char *message);
