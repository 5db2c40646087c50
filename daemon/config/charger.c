/* The keys that every charger has: its name, model and place on a bus. */
#include <stdio.h>
#include <string.h>

#include "config/read.h"
#include "util/text.h"

#define NAME_START "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
#define DIGITS "0123456789"
#define DEFAULT_MUX_ADDRESS 0x70
#define LAST_BUS_NUMBER 1048575 /* i2c-dev's minor numbers end here */

const struct vocabulary config_common_keys = {
	{ "name", "model", "bus", "mux", "zones", "pins", "battery.max_discharge_current" }, 7
};

static void read_name(struct checker *checker, const config_setting_t *node, struct charger_config *config)
{
	char name[SCANNER_TEXT_SIZE];

	if (!node_text(checker, node, name))
		return;
	if (config_setting_type(node) != CONFIG_TYPE_STRING)
		node_refuse(checker, node, "a name is text; put it in quotes");
	else if (strlen(name) >= CONFIG_NAME_SIZE)
		node_refuse(checker, node, "this name is longer than the limit of %d characters; shorten it",
			    CONFIG_NAME_SIZE - 1);
	else if (!strchr(NAME_START, name[0]) || name[strspn(name, NAME_START "-_")] != '\0')
		node_refuse(checker, node,
			    "\"%s\" cannot be a name; use A-Z, a-z, digits, '-' and '_', and start with a "
			    "letter or digit",
			    name);
	else if (text_same_name(name, "all"))
		node_refuse(checker, node,
			    "\"%s\" is reserved for all chargers together; choose another name", name);
	else
		memcpy(config->name, name, strlen(name) + 1);
}

/* A part number that differs is a relative, which scales otherwise. Only two digits may have been swapped. */
static bool is_same_part(const char *typed, const char *name)
{
	const char *a = typed + strcspn(typed, DIGITS), *b = name + strcspn(name, DIGITS);

	return text_same_name(a, b) || (strlen(a) == 2 && strlen(b) == 2 && a[0] == b[1] && a[1] == b[0]);
}

static void read_model(struct checker *checker, const config_setting_t *node, struct charger_config *config)
{
	char typed[SCANNER_TEXT_SIZE], guess[64] = "";
	struct nearest_word nearest = { .typed = typed };
	const struct smbc_model *model;

	if (!node_text(checker, node, typed))
		return;
	for (size_t i = 0; (model = smbc_model_at(i)); i++) {
		if (text_same_name(typed, smbc_model_name(model))) {
			config->model = model;
			return;
		}
		if (is_same_part(typed, smbc_model_name(model)))
			nearest_word_offer(&nearest, smbc_model_name(model));
	}
	if (nearest.best)
		snprintf(guess, sizeof(guess), "did you mean \"%s\"? If not, ", nearest.best);
	node_refuse(
		checker, node,
		"\"%.64s\" is unknown; %srun `chargectl detect`, or see \"Is my charger supported?\" in the "
		"manual (supported.md)",
		typed, guess);
}

static bool read_bus(struct checker *checker, const config_setting_t *node, struct charger_config *config)
{
	char bus[SCANNER_TEXT_SIZE];

	if (!node_text(checker, node, bus))
		return false;

	const char *digits = bus + (strncmp(bus, "i2c-", 4) == 0 ? 4 : 0);
	char *end;
	long number = strtol(digits, &end, 10);
	bool numbered = end > digits && *end == '\0';

	if (config_setting_type(node) == CONFIG_TYPE_BOOL ||
	    (numbered && (number < 0 || number > LAST_BUS_NUMBER))) {
		node_refuse(checker, node,
			    "\"%s\" is no bus; give a path, number or name as `i2cdetect -l` shows it", bus);
		return false;
	}
	if (numbered)
		snprintf(bus, sizeof(bus), "/dev/i2c-%ld", number);
	config->bus = mistakes_check_memory(checker->mistakes, strdup(bus));
	return config->bus;
}

/* Which addresses a multiplexer can have, and which are doubled, is for the library to say. */
static bool read_mux_address(struct checker *checker, const config_setting_t *node, uint8_t *ret)
{
	struct smbc_quantity address;
	char text[SCANNER_TEXT_SIZE];

	if (!node_text(checker, node, text))
		return false;
	if (smbc_quantity_parse(text, SMBC_UNIT_BIT(SMBC_UNIT_COUNT), &address, NULL, 0) < 0 ||
	    address.value < 0 || address.value > UINT8_MAX) {
		node_refuse(checker, node, "this is no 7-bit address; write something like 0x%02x",
			    DEFAULT_MUX_ADDRESS);
		return false;
	}
	*ret = (uint8_t)address.value;
	return true;
}

static const char *read_mux_type(struct checker *checker, const config_setting_t *node)
{
	struct vocabulary known = { 0 };
	char text[SCANNER_TEXT_SIZE];

	for (size_t i = 0; smbc_mux_type_at(i); i++)
		vocabulary_add(&known, smbc_mux_type_at(i));
	if (!node_text(checker, node, text))
		return NULL;
	/* The library also takes the name as printed on the chip, such as "PCA9544A". */
	if (smbc_mux_type_channels(text) > 0)
		return vocabulary_nearest(&known, text);
	node_refuse_word(checker, node, text, &known);
	return NULL;
}

static bool read_mux(struct checker *checker, const config_setting_t *group, struct charger_config *config)
{
	static const struct vocabulary keys = { { "type", "address", "channel" }, 3 };

	if (!node_is_group(checker, group))
		return false;
	node_refuse_other_keys(checker, group, &keys);

	const config_setting_t *type_node = node_require(checker, group, "mux", "type", "\"pca9544\"");
	const config_setting_t *channel_node = node_require(checker, group, "mux", "channel", "0");
	const config_setting_t *address_node = config_setting_get_member(group, "address");
	const char *type = type_node ? read_mux_type(checker, type_node) : NULL;
	struct quantity_range channels = { .unit = SMBC_UNIT_COUNT,
					   .max = type ? smbc_mux_type_channels(type) - 1 : 7 };
	int64_t channel = 0;
	bool has_channel = node_quantity(checker, channel_node, &channels, &channel);

	config->mux_address = DEFAULT_MUX_ADDRESS;
	if ((address_node && !read_mux_address(checker, address_node, &config->mux_address)) || !type ||
	    !has_channel)
		return false;
	config->mux_channel = (unsigned)channel;
	config->mux_type = mistakes_check_memory(checker->mistakes, strdup(type));
	return config->mux_type;
}

static void read_max_discharge(struct checker *checker, const config_setting_t *group,
			       struct charger_config *config)
{
	static const struct quantity_range range = { SMBC_UNIT_MA, 100, 1000000, false };
	const config_setting_t *battery = config_setting_get_member(group, "battery");

	if (battery)
		node_quantity(checker, config_setting_get_member(battery, "max_discharge_current"), &range,
			      &config->max_discharge_ma);
}

/* Whether a bus is wanted follows from the options, so this comes last. */
static bool check_connection(struct checker *checker, const struct charger_entry *entry)
{
	const config_setting_t *bus = config_setting_get_member(entry->node, "bus");
	const config_setting_t *mux = config_setting_get_member(entry->node, "mux");
	bool serial = entry->charger ? !smbc_charger_needs_bus(entry->charger)
				     : config_setting_get_member(entry->node, "serial") != NULL;

	if (serial && bus)
		node_refuse(checker, bus, "this charger is on a serial line; remove either bus or serial");
	if (serial && mux)
		node_refuse(checker, mux, "a serial line has no multiplexer; remove either mux or serial");
	if (serial)
		return !bus && !mux;
	return node_require(checker, entry->node, "charger", "bus", "\"/dev/i2c-1\"");
}

void config_read_charger(struct checker *checker, struct charger_entry *entry)
{
	const config_setting_t *name = node_require(checker, entry->node, "charger", "name", "\"left\"");
	const config_setting_t *model = node_require(checker, entry->node, "charger", "model", "\"pmm35\"");
	const config_setting_t *bus = config_setting_get_member(entry->node, "bus");
	const config_setting_t *mux = config_setting_get_member(entry->node, "mux");

	if (name)
		read_name(checker, name, entry->config);
	if (model)
		read_model(checker, model, entry->config);
	entry->located = !bus || read_bus(checker, bus, entry->config);
	entry->located &= !mux || read_mux(checker, mux, entry->config);
	read_max_discharge(checker, entry->node, entry->config);
	config_read_model_keys(checker, entry);
	config_read_zones(checker, entry);
	entry->located &= check_connection(checker, entry);
}
