/* Checks that the chargers together cannot draw more than their supply gives. */
#include <string.h>

#include "config/read.h"

#define INPUT_LIMIT "input_current_limit"
#define HIGHEST_MINIMUM_MA 65536

struct demand {
	int64_t limited_ma;         /* the sum of the limits given, with their tolerances */
	int64_t unlimited_count;    /* chargers that get an equal share of the rest */
	int64_t highest_minimum_ma; /* among those */
	const char *neediest;
};

static char *spell_current(int64_t ma, char *buffer)
{
	return smbc_quantity_format(&(struct smbc_quantity){ SMBC_UNIT_MA, ma }, buffer,
				    SMBC_QUANTITY_TEXT_SIZE);
}

/* The least supply on which this charger's limit can be set. */
static int64_t lowest_limit_ma(struct smbc_charger *charger, const struct smbc_setting *setting)
{
	int64_t refused = 0;
	int64_t accepted = HIGHEST_MINIMUM_MA;
	struct smbc_quantity limit;

	while (accepted - refused > 1) {
		int64_t middle = (refused + accepted) / 2;

		if (smbc_charger_limit_for_supply(charger, setting, middle, &limit) >= 0)
			accepted = middle;
		else
			refused = middle;
	}
	return accepted;
}

static void add_demand(struct checker *checker, const struct charger_entry *entry, struct demand *demand)
{
	const struct smbc_setting *setting = smbc_charger_find_setting(entry->charger, INPUT_LIMIT);
	const config_setting_t *node = config_setting_get_member(entry->node, INPUT_LIMIT);

	if (setting && !node) {
		int64_t minimum_ma = lowest_limit_ma(entry->charger, setting);

		demand->unlimited_count++;
		if (minimum_ma > demand->highest_minimum_ma) {
			demand->highest_minimum_ma = minimum_ma;
			demand->neediest = entry->config->name;
		}
	}
	for (size_t i = 0; node && i < entry->config->setting_count; i++) {
		const struct config_setting *given = &entry->config->settings[i];

		if (given->setting == setting && given->value.unit == SMBC_UNIT_MA)
			demand->limited_ma +=
				smbc_charger_supply_for_limit(entry->charger, setting, given->value.value);
		else if (given->setting == setting)
			node_refuse(
				checker, node,
				"this would not keep to supply.current; give a current, or remove the key");
	}
}

void config_check_supply(struct checker *checker, const config_setting_t *supply, int64_t supply_ma,
			 const struct charger_entry *entries, size_t count)
{
	struct demand demand = { 0 };
	char first[SMBC_QUANTITY_TEXT_SIZE];
	char second[SMBC_QUANTITY_TEXT_SIZE];

	for (size_t i = 0; i < count; i++)
		if (entries[i].charger)
			add_demand(checker, &entries[i], &demand);

	int64_t share_ma = (supply_ma - demand.limited_ma) / max64(demand.unlimited_count, 1);

	if (demand.limited_ma > supply_ma)
		node_refuse(checker, supply,
			    "the chargers' " INPUT_LIMIT
			    " values add up to %s, more than %s, counting any tolerance; lower them, or "
			    "remove them to share the supply out",
			    spell_current(demand.limited_ma, first), spell_current(supply_ma, second));
	else if (share_ma < demand.highest_minimum_ma)
		node_refuse(checker, supply,
			    "this leaves %s for each charger without an " INPUT_LIMIT
			    ", but \"%s\" cannot be limited below %s; lower the other limits, or use a "
			    "stronger supply",
			    spell_current(share_ma, first), demand.neediest,
			    spell_current(demand.highest_minimum_ma, second));
}
