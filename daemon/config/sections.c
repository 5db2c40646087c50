/* Every group but the chargers: one table of keys, defaults and ranges. */
#include <string.h>
#include <sys/un.h>

#include "config/read.h"
#include "util/forecast.h"

#define SECOND INT64_C(1000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

struct field {
	const char *group;
	const char *key;
	void (*read)(struct checker *checker, const config_setting_t *node, const struct field *field,
		     void *to);
	size_t offset;
	struct quantity_range range;
	const char *words[5]; /* in the order of the member's enumeration */
};

static const struct config defaults = {
	.shutdown = {
		.enabled = true,
		.charge_below_percent = 10,
		.runtime_below_us = 3 * USEC_PER_MINUTE,
		.cell_voltage_below_mv = 3000,
		.confirm_us = 5 * USEC_PER_SEC,
		.contact_lost_us = 60 * USEC_PER_SEC,
		.retry_us = 30 * USEC_PER_SEC,
		.cut_power = CUT_POWER_AFTER_OUTAGE,
		.cut_method = CUT_METHOD_SHIPPING,
	},
	.cto = {
		.method = CTO_METHOD_AUTO,
		.after_charging_us = 12 * USEC_PER_HOUR,
		.every_us = 90 * USEC_PER_DAY,
		.min_charge_percent = 50,
	},
	.balance = { .max_spread_percent = 10, .hold_leaders = true, .reserve_percent = 50 },
	.self_test = { .duration_us = 20 * USEC_PER_SEC, .min_charge_percent = 50, .max_sag_mv = 500, .max_growth_percent = 100 },
	.health = { .replace_below_percent = FORECAST_DEFAULT_REPLACE_BELOW, .notice_us = 90 * USEC_PER_DAY },
	.poll = { .mains_us = 500 * USEC_PER_MS, .status_us = 5 * USEC_PER_SEC, .pinned_status_us = 8 * USEC_PER_SEC },
	.nut = { .secondary_wait_us = 15 * USEC_PER_SEC },
};

static void read_number(struct checker *checker, const config_setting_t *node, const struct field *field,
			void *to)
{
	int64_t value;

	if (!node_quantity(checker, node, &field->range, &value))
		return;
	if (field->range.unit == SMBC_UNIT_BOOL)
		*(bool *)to = value;
	else
		*(int64_t *)to = field->range.unit == SMBC_UNIT_MS ? value * USEC_PER_MS : value;
}

static void read_choice(struct checker *checker, const config_setting_t *node, const struct field *field,
			void *to)
{
	_Static_assert(sizeof(enum cut_power) == sizeof(int), "enumerations are stored as int");
	struct vocabulary known = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(field->words) && field->words[i]; i++)
		vocabulary_add(&known, field->words[i]);

	int index = node_word(checker, node, &known);

	if (index >= 0)
		*(int *)to = index;
}

static void read_command(struct checker *checker, const config_setting_t *node, const struct field *field,
			 void *to)
{
	int count = config_setting_is_list(node) ? config_setting_length(node) : 0;

	if (count == 0) {
		node_refuse(checker, node,
			    "expected a program and its arguments; write [\"/path/program\", \"argument\"]");
		return;
	}

	char **command =
		mistakes_check_memory(checker->mistakes, calloc((size_t)count + 1, sizeof(*command)));

	*(char ***)to = command;
	for (int i = 0; command && i < count; i++) {
		const config_setting_t *argument = config_setting_get_elem(node, (unsigned)i);
		const char *text = config_setting_get_string(argument);

		if (!text)
			node_refuse(checker, argument, "entry %d is not text; put it in quotes", i + 1);
		else if (i == 0 && text[0] != '/')
			node_refuse(checker, argument,
				    "\"%s\" is not searched for; give the program's full path", text);
		else if ((*command = mistakes_check_memory(checker->mistakes, strdup(text))))
			command++;
	}
	if (checker->strict)
		config_check_command(checker, node);
}

static void read_socket(struct checker *checker, const config_setting_t *node, const struct field *field,
			void *to)
{
	const size_t longest = sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1;
	const char *path = config_setting_get_string(node);

	if (!path || path[0] != '/')
		node_refuse(checker, node,
			    "expected a full path in quotes, such as \"/run/nut/smbcharger-ups\"");
	else if (strlen(path) > longest)
		node_refuse(checker, node, "a socket's path has at most %zu bytes; shorten it", longest);
	else
		*(char **)to = mistakes_check_memory(checker->mistakes, strdup(path));
}

#define NUMBER(member, unit, min, max)                                  \
	.read = read_number, .offset = offsetof(struct config, member), \
	.range = { SMBC_UNIT_##unit, min, max, false }
#define NUMBER_OR_OFF(member, unit, min, max)                           \
	.read = read_number, .offset = offsetof(struct config, member), \
	.range = { SMBC_UNIT_##unit, min, max, true }
#define SWITCH(member) NUMBER(member, BOOL, 0, 1)
#define CHOICE(member, ...) \
	.read = read_choice, .offset = offsetof(struct config, member), .words = { __VA_ARGS__ }
#define COMMAND(member) .read = read_command, .offset = offsetof(struct config, member)

/* The keys of a group stand together. Where 0 could mean "at once" as well as "never", it is out of range. */
static const struct field fields[] = {
	{ "supply", "current", NUMBER(supply_current_ma, MA, 100, 10000000) },
	{ "shutdown", "enabled", SWITCH(shutdown.enabled) },
	{ "shutdown", "charge_below", NUMBER_OR_OFF(shutdown.charge_below_percent, PERCENT, 0, 100) },
	{ "shutdown", "runtime_below", NUMBER_OR_OFF(shutdown.runtime_below_us, MS, 0, DAY) },
	{ "shutdown", "cell_voltage_below",
	  NUMBER_OR_OFF(shutdown.cell_voltage_below_mv, MV_PER_CELL, 800, 4500) },
	{ "shutdown", "after", NUMBER_OR_OFF(shutdown.after_us, MS, 100, 30 * DAY) },
	{ "shutdown", "confirm", NUMBER(shutdown.confirm_us, MS, 0, 10 * MINUTE) },
	{ "shutdown", "grace", NUMBER_OR_OFF(shutdown.grace_us, MS, 0, HOUR) },
	{ "shutdown", "action", CHOICE(shutdown.action, "poweroff", "hibernate") },
	{ "shutdown", "contact_lost", NUMBER_OR_OFF(shutdown.contact_lost_us, MS, 100, DAY) },
	{ "shutdown", "when_blind", NUMBER_OR_OFF(shutdown.when_blind_us, MS, 10 * SECOND, DAY) },
	{ "shutdown", "required_runtime", NUMBER_OR_OFF(shutdown.required_runtime_us, MS, SECOND, 30 * DAY) },
	{ "shutdown", "retry", NUMBER(shutdown.retry_us, MS, 100, HOUR) },
	{ "shutdown", "cut_power", CHOICE(shutdown.cut_power, "after-outage", "on-battery", "never") },
	{ "shutdown", "cut_method", CHOICE(shutdown.cut_method, "shipping", "low-power") },
	{ "shutdown", "command", COMMAND(shutdown.command) },
	{ "cto", "method", CHOICE(cto.method, "auto", "discharge", "shipping", "off") },
	/* A pack times out after 18 hours, and a reset first waits for an hour of steady mains. */
	{ "cto", "after_charging", NUMBER(cto.after_charging_us, MS, MINUTE, 17 * HOUR) },
	{ "cto", "every", NUMBER_OR_OFF(cto.every_us, MS, HOUR, 3650 * DAY) },
	{ "cto", "min_charge", NUMBER(cto.min_charge_percent, PERCENT, 10, 100) },
	{ "balance", "max_spread", NUMBER(balance.max_spread_percent, PERCENT, 1, 100) },
	{ "balance", "hold_leaders", SWITCH(balance.hold_leaders) },
	{ "balance", "reserve", NUMBER(balance.reserve_percent, PERCENT, 10, 100) },
	{ "self_test", "every", NUMBER_OR_OFF(self_test.every_us, MS, HOUR, 3650 * DAY) },
	{ "self_test", "duration", NUMBER(self_test.duration_us, MS, 5 * SECOND, 10 * MINUTE) },
	{ "self_test", "min_charge", NUMBER(self_test.min_charge_percent, PERCENT, 10, 100) },
	{ "self_test", "max_sag", NUMBER_OR_OFF(self_test.max_sag_mv, MV_PER_CELL, 10, 2000) },
	{ "self_test", "max_resistance", NUMBER(self_test.max_resistance_mohm, MILLIOHM, 1, 100000) },
	{ "self_test", "max_growth", NUMBER_OR_OFF(self_test.max_growth_percent, PERCENT, 20, 1000) },
	{ "health", "replace_below", NUMBER(health.replace_below_percent, PERCENT, 10, 99) },
	{ "health", "notice", NUMBER(health.notice_us, MS, DAY, 3650 * DAY) },
	{ "poll", "mains", NUMBER(poll.mains_us, MS, 50, HOUR) },
	{ "poll", "status", NUMBER(poll.status_us, MS, 100, HOUR) },
	{ "nut", "enabled", SWITCH(nut.enabled) },
	{ "nut", "socket", .read = read_socket, .offset = offsetof(struct config, nut.socket) },
	{ "nut", "secondary_wait", NUMBER(nut.secondary_wait_us, MS, 0, 5 * MINUTE) },
	{ "upower", "enabled", SWITCH(upower.enabled) },
};

static const struct field usage_field = { NULL, "usage", CHOICE(usage, "ups", "portable") };

static const struct field *find_field(const char *group, const char *key)
{
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		if ((!group || strcmp(fields[i].group, group) == 0) &&
		    (!key || strcmp(fields[i].key, key) == 0))
			return &fields[i];
	return NULL;
}

/* The group is NULL at the top level. */
static void refuse_key(struct checker *checker, const config_setting_t *node, const char *group)
{
	const struct field *elsewhere = find_field(NULL, config_setting_name(node));
	struct vocabulary known = { 0 };

	if (!group) {
		vocabulary_add(&known, "chargers");
		vocabulary_add(&known, "usage");
		vocabulary_add(&known, "levels");
		vocabulary_add(&known, "pins");
	}
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		if (!group && find_field(fields[i].group, NULL) == &fields[i])
			vocabulary_add(&known, fields[i].group);
		else if (group && strcmp(fields[i].group, group) == 0)
			vocabulary_add(&known, fields[i].key);
	}
	if (elsewhere && !vocabulary_nearest(&known, elsewhere->key))
		node_report(checker, node,
			    "\"%s\" does not belong here; move it into a group such as %s = { ... };",
			    elsewhere->key, elsewhere->group);
	else
		node_refuse_key(checker, node, &known);
}

static void read_group(struct checker *checker, const config_setting_t *group, struct config *config)
{
	const config_setting_t *node;

	for (unsigned i = 0; (node = config_setting_get_elem(group, i)); i++) {
		const struct field *field = find_field(config_setting_name(group), config_setting_name(node));

		if (field)
			field->read(checker, node, field, (char *)config + field->offset);
		else
			refuse_key(checker, node, config_setting_name(group));
	}
}

void config_read_sections(struct checker *checker, const config_setting_t *root, struct config *config)
{
	const config_setting_t *node;

	*config = defaults;
	config->health.given = config_setting_get_member(root, "health") != NULL;
	config->nut.enabled = config_setting_get_member(root, "nut") != NULL;
	config->upower.enabled = config_setting_get_member(root, "upower") != NULL;
	for (unsigned i = 0; (node = config_setting_get_elem(root, i)); i++) {
		if (strcmp(config_setting_name(node), "chargers") == 0 ||
		    strcmp(config_setting_name(node), "pins") == 0)
			continue;
		if (strcmp(config_setting_name(node), "usage") == 0)
			read_choice(checker, node, &usage_field, &config->usage);
		else if (strcmp(config_setting_name(node), "levels") == 0)
			config_read_levels(checker, node, config);
		else if (!find_field(config_setting_name(node), NULL))
			refuse_key(checker, node, NULL);
		else if (node_is_group(checker, node))
			read_group(checker, node, config);
	}
	node = config_setting_get_member(root, "poll");
	if (node && config_setting_get_member(node, "status"))
		config->poll.pinned_status_us = config->poll.status_us;
}
