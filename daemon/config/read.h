/* The steps from libconfig's tree to a struct config. Each reports all that it finds wrong, and goes on. */
#pragma once

#include "config/node.h"
#include "model/config.h"

/* A charger while the config is checked. */
struct charger_entry {
	const config_setting_t *node;
	struct charger_config *config;
	struct smbc_charger *charger; /* with its options; NULL when the model or an option is wrong */
	bool located;                 /* its bus and multiplexer are right */
};

/* Fills in the defaults, then reads everything but the chargers. */
void config_read_sections(struct checker *checker, const config_setting_t *root, struct config *config);

void config_read_levels(struct checker *checker, const config_setting_t *list, struct config *config);

/* Takes .node and .config, and fills in the rest. The caller frees .charger. */
void config_read_charger(struct checker *checker, struct charger_entry *entry);

/* Reads the keys of a charger that belong to its model. */
void config_read_model_keys(struct checker *checker, struct charger_entry *entry);

/* After the model's keys, which decide whether the charger relays. */
void config_read_zones(struct checker *checker, const struct charger_entry *entry);

/* Reads the group "pins" in owner, for the charger at that place in the config, or with -1 for the machine.
 */
void config_read_pins(struct checker *checker, const config_setting_t *owner, struct config *config,
		      int charger);

/* The keys of a charger that all models share, dotted. */
extern const struct vocabulary config_common_keys;

/* Checks the chargers against each other: names, addresses and multiplexers. */
void config_check_conflicts(struct checker *checker, const struct charger_entry *entries, size_t count);

/* Reports each entry of shutdown.command that holds several words of the command line. */
void config_check_command(struct checker *checker, const config_setting_t *list);

/* values.c. The first gives "FILE:LINE", for the caller to free. */
char *config_source_of(struct checker *checker, const config_setting_t *node);
void config_list_values(struct checker *checker, const config_setting_t *root, struct config *config);
