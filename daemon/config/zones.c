/* Reads a charger's table of temperature and voltage zones. */
#include <inttypes.h>

#include "config/read.h"

#define DEFAULT_HYSTERESIS_MC 1000
#define DEFAULT_CELL_HYSTERESIS_MV 50
#define RANGE_SIZE 160

static const struct quantity_range temperatures = { SMBC_UNIT_MILLICELSIUS, -40000, 85000, false };
static const struct quantity_range temperature_margins = { SMBC_UNIT_MILLICELSIUS, 0, 10000, false };
static const struct quantity_range cell_voltages = { SMBC_UNIT_MV_PER_CELL, 1000, 4600, false };
static const struct quantity_range cell_margins = { SMBC_UNIT_MV_PER_CELL, 0, 500, false };
static const struct quantity_range currents = { SMBC_UNIT_MA, 0, 32000, false };

/* Returns how many values there are, or -1. A lone value counts as a list of one. */
static int read_values(struct checker *checker, const config_setting_t *node,
		       const struct quantity_range *range, int64_t *values, int max_count)
{
	if (!config_setting_is_list(node))
		return node_quantity(checker, node, range, values) ? 1 : -1;

	int count = config_setting_length(node);
	bool valid = true;

	if (count > max_count) {
		node_refuse(checker, node, "these are %d values; give at most %d", count, max_count);
		return -1;
	}
	for (int i = 0; i < count; i++)
		valid &= node_quantity(checker, config_setting_get_elem(node, i), range, &values[i]);
	return valid ? count : -1;
}

static bool read_steps(struct checker *checker, const config_setting_t *node, struct zones_config *zones)
{
	int count = read_values(checker, node, &cell_voltages, zones->cell_steps_mv, ZONES_MAX_STEPS);

	for (int i = 1; i < count; i++) {
		if (zones->cell_steps_mv[i] <= zones->cell_steps_mv[i - 1]) {
			node_refuse(checker, node, "each step must be above the one before it; sort them");
			return false;
		}
	}
	zones->step_count = max64(count, 0);
	return count >= 0;
}

static void read_currents(struct checker *checker, const config_setting_t *node, size_t bands,
			  struct zone *zone)
{
	int count = read_values(checker, node, &currents, zone->currents_ma, ZONES_MAX_STEPS + 1);

	if (count == 1)
		for (size_t i = 1; i < ARRAY_SIZE(zone->currents_ma); i++)
			zone->currents_ma[i] = zone->currents_ma[0];
	else if (count >= 0 && bands && (size_t)count != bands)
		node_refuse(checker, node,
			    "these are %d currents, and voltage_steps makes %zu band%s; give one for each "
			    "band, or one for all",
			    count, bands, bands == 1 ? "" : "s");
}

/* Returns whether its upper edge is known. bands is 0 when the steps could not be read. */
static bool read_zone(struct checker *checker, const config_setting_t *group, struct zones_config *zones,
		      size_t bands, bool follows)
{
	static const struct vocabulary keys = { { "from", "to", "voltage", "current" }, 4 };
	size_t index = zones->count++;
	int64_t from_mc = 0;

	if (!node_is_group(checker, group))
		return false;
	node_refuse_other_keys(checker, group, &keys);

	const config_setting_t *from = node_require(checker, group, "zone", "from", "\"10 C\"");
	const config_setting_t *to = node_require(checker, group, "zone", "to", "\"45 C\"");
	const config_setting_t *current = node_require(checker, group, "zone", "current", "\"1 A\"");
	const config_setting_t *voltage = config_setting_get_member(group, "voltage");
	bool has_from = node_quantity(checker, from, &temperatures, &from_mc);
	bool has_to = node_quantity(checker, to, &temperatures, &zones->edges_mc[index + 1]);

	if (has_from && follows && from_mc != zones->edges_mc[index])
		node_refuse(
			checker, from,
			"a zone must begin where the one before it ends; for a gap, add a zone of \"0 mA\"");
	else if (has_from && has_to && zones->edges_mc[index + 1] <= from_mc)
		node_refuse(checker, to, "a zone must end above its beginning; swap from and to");
	zones->edges_mc[index] = from_mc;
	if (current)
		read_currents(checker, current, bands, &zones->zones[index]);
	node_quantity(checker, voltage, &cell_voltages, &zones->zones[index].cell_mv);
	return has_to;
}

static void read_table(struct checker *checker, const config_setting_t *group, struct zones_config *zones,
		       size_t bands)
{
	const config_setting_t *list = config_setting_get_member(group, "temperatures");
	int count = list && config_setting_is_list(list) ? config_setting_length(list) : 0;
	bool follows = false;

	if (count < 1 || count > ZONES_MAX) {
		node_report(checker, list ? list : group,
			    "zones needs a list of 1 to %d temperatures, such as temperatures = ( { from = "
			    "\"10 C\"; to = \"45 C\"; current = \"1 A\"; } );",
			    ZONES_MAX);
		return;
	}
	for (int i = 0; i < count; i++)
		follows = read_zone(checker, config_setting_get_elem(list, i), zones, bands, follows);
}

/* A charger with a current limit of its own gives no less than that limit's lowest value, whatever it is
 * sent. */
static void refuse_too_little(struct checker *checker, const config_setting_t *node,
			      struct smbc_charger *charger, const struct zone *zone)
{
	const struct smbc_setting *limit = smbc_charger_find_setting(charger, "charge_current_limit");
	struct smbc_quantity value;
	char range[RANGE_SIZE];

	if (!limit || smbc_charger_setting_storage(charger, limit, NULL) == SMBC_STORAGE_HOST)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(zone->currents_ma); i++) {
		int64_t current_ma = zone->currents_ma[i];

		if (current_ma > 0 && smbc_charger_limit_for_supply(charger, limit, current_ma, &value) < 0) {
			node_refuse(checker, node,
				    "the charger would give more than %" PRId64
				    " mA, since its current limit takes %s; "
				    "raise the current, or stop the charge with \"0 mA\"",
				    current_ma,
				    smbc_charger_setting_range(charger, limit, range, sizeof(range)));
			return;
		}
	}
}

static void check_currents(struct checker *checker, const config_setting_t *group,
			   const struct charger_entry *entry)
{
	const config_setting_t *list = config_setting_get_member(group, "temperatures");
	const struct zones_config *zones = &entry->config->zones;

	for (size_t i = 0; i < zones->count; i++) {
		const config_setting_t *node =
			config_setting_get_member(config_setting_get_elem(list, i), "current");

		if (node)
			refuse_too_little(checker, node, entry->charger, &zones->zones[i]);
	}
}

void config_read_zones(struct checker *checker, const struct charger_entry *entry)
{
	static const struct vocabulary keys = {
		{ "temperatures", "temperature_hysteresis", "voltage_steps", "voltage_hysteresis" }, 4
	};
	const config_setting_t *group = config_setting_get_member(entry->node, "zones");
	struct zones_config *zones = &entry->config->zones;

	if (!group || !node_is_group(checker, group))
		return;
	if (entry->charger && !(smbc_charger_abilities(entry->charger) & SMBC_CAN_RELAY))
		node_refuse(checker, group,
			    "only a charger whose setpoints come from the daemon can keep to zones, since "
			    "the pack's request would overwrite them; set mode = \"relay\" if the model has "
			    "it, or remove them");
	node_refuse_other_keys(checker, group, &keys);

	const config_setting_t *margin = config_setting_get_member(group, "temperature_hysteresis");
	const config_setting_t *cell_margin = config_setting_get_member(group, "voltage_hysteresis");
	const config_setting_t *steps = config_setting_get_member(group, "voltage_steps");

	zones->hysteresis_mc = DEFAULT_HYSTERESIS_MC;
	zones->cell_hysteresis_mv = DEFAULT_CELL_HYSTERESIS_MV;
	node_quantity(checker, margin, &temperature_margins, &zones->hysteresis_mc);
	node_quantity(checker, cell_margin, &cell_margins, &zones->cell_hysteresis_mv);

	bool has_steps = !steps || read_steps(checker, steps, zones);
	read_table(checker, group, zones, has_steps ? zones->step_count + 1 : 0);
	if (entry->charger && smbc_charger_abilities(entry->charger) & SMBC_CAN_RELAY)
		check_currents(checker, group, entry);
}
