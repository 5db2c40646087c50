/* The daemon's configuration, checked and with its defaults filled in. smbcharger.conf(5) describes the file.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <smbcharger/smbcharger.h>

#include "model/pins.h"

#define CONFIG_MAX_CHARGERS 1024
#define CONFIG_NAME_SIZE 33 /* a charger's name: letters, digits, '-' and '_' */

/* A library option, such as "battery.cells", with its value as text. */
struct config_option {
	char *name;
	char *value;
};

struct config_setting {
	const struct smbc_setting *setting;
	struct smbc_quantity value; /* parsed, not yet fitted to a pack */
	char *source;               /* "FILE:LINE" */
};

/* Any value of the config, for people to read. */
struct config_value {
	char *key; /* dotted, such as "chargers.left.charge_limit" */
	char *text;
	char *source;
};

#define ZONES_MAX 8
#define ZONES_MAX_STEPS 5

struct zone {
	int64_t cell_mv;                          /* 0 without a limit */
	int64_t currents_ma[ZONES_MAX_STEPS + 1]; /* below the first voltage step, and from each */
};

/* The group "zones". Temperatures are in 0.001 degrees Celsius. */
struct zones_config {
	size_t count; /* 0 without the group */
	struct zone zones[ZONES_MAX];
	int64_t edges_mc[ZONES_MAX + 1];
	int64_t hysteresis_mc;
	size_t step_count;
	int64_t cell_steps_mv[ZONES_MAX_STEPS];
	int64_t cell_hysteresis_mv;
};

struct charger_config {
	char name[CONFIG_NAME_SIZE];
	const struct smbc_model *model;
	char *bus; /* NULL on a serial line. A number is spelt as its path, so equal buses compare equal. */
	char *mux_type; /* NULL without a multiplexer */
	uint8_t mux_address;
	unsigned mux_channel;
	struct config_option *options;
	size_t option_count;
	struct config_setting *settings;
	size_t setting_count;
	int64_t max_discharge_ma; /* of each pack; 0 when not given */
	struct zones_config zones;
};

enum cut_power {
	CUT_POWER_AFTER_OUTAGE,
	CUT_POWER_ON_BATTERY,
	CUT_POWER_NEVER,
};

enum cut_method {
	CUT_METHOD_SHIPPING,
	CUT_METHOD_LOW_POWER,
};

enum shutdown_action {
	ACTION_POWEROFF,
	ACTION_HIBERNATE,
};

/* A limit of 0 is "off". */
struct shutdown_config {
	bool enabled;
	int64_t charge_below_percent;
	int64_t runtime_below_us;
	int64_t cell_voltage_below_mv;
	int64_t after_us;
	int64_t confirm_us;
	int64_t grace_us;
	int64_t contact_lost_us;
	int64_t when_blind_us;       /* without any reading, although mains was last seen; off by default */
	int64_t required_runtime_us; /* "required_runtime", off by default */
	int64_t retry_us;            /* "retry", 30 s by default: the wait before asking again */
	enum cut_power cut_power;
	enum shutdown_action action;
	enum cut_method cut_method; /* "cut_method": "shipping" (the default) or "low-power" */
	char **command;             /* ends with NULL; NULL to use logind */
};

enum cto_method {
	CTO_METHOD_AUTO,
	CTO_METHOD_DISCHARGE,
	CTO_METHOD_SHIPPING,
	CTO_METHOD_OFF,
};

struct cto_config {
	enum cto_method method;
	int64_t after_charging_us;
	int64_t every_us; /* 0 is "off" */
	int64_t min_charge_percent;
};

struct balance_config {
	int64_t max_spread_percent;
	bool hold_leaders;
	int64_t reserve_percent; /* "reserve", 50% by default: no pack is held below it */
};

/* The group "self_test". */
struct self_test_config {
	int64_t every_us;            /* "every", off (0) by default */
	int64_t duration_us;         /* "duration", 20 s by default, from 5 s to 10 min */
	int64_t min_charge_percent;  /* "min_charge", 50% by default */
	int64_t max_sag_mv;          /* of a cell; 0 is "off" */
	int64_t max_resistance_mohm; /* of a pack; 0 to go by its cells and capacity */
	int64_t max_growth_percent;  /* of its resistance; 0 is "off" */
};

struct health_config {
	bool given; /* the group is there */
	int64_t replace_below_percent;
	int64_t notice_us;
};

struct poll_config {
	int64_t mains_us;
	int64_t status_us;
	int64_t pinned_status_us; /* in its place, while a pin watches over mains */
};

struct nut_config {
	bool enabled; /* by default, whenever the group is there */
	char *socket; /* NULL for the default, below the runtime directory */
	int64_t secondary_wait_us;
};

struct upower_config {
	bool enabled; /* by default, whenever the group is there */
};

enum usage {
	USAGE_UPS,
	USAGE_PORTABLE, /* battery is the normal state */
};

#define CONFIG_MAX_LEVELS 16

/* A limit of 0 is not given. */
struct level_config {
	char name[CONFIG_NAME_SIZE];
	int64_t charge_below_percent;
	int64_t runtime_below_us;
};

struct config {
	struct charger_config *chargers;
	size_t charger_count;
	struct pin_config *pins; /* of the machine and of the chargers */
	size_t pin_count;
	int64_t supply_current_ma; /* 0 when not given */
	enum usage usage;
	struct level_config levels[CONFIG_MAX_LEVELS]; /* from the mildest to the most urgent */
	size_t level_count;
	struct shutdown_config shutdown;
	struct cto_config cto;
	struct balance_config balance;
	struct self_test_config self_test;
	struct health_config health;
	struct poll_config poll;
	struct nut_config nut;
	struct upower_config upower;
	size_t drop_in_count;
	struct config_value *values; /* only from config_check() */
	size_t value_count;
	char *text; /* the whole config with its includes and drop-ins: config_parse() gives the same again */
};

void config_free(struct config *config);

/* Makes the library's charger with its options and multiplexer, not yet attached to a bus. */
int charger_config_instantiate(const struct charger_config *config, struct smbc_charger **ret);

/* Whether both name the same device in the same way: model, bus, multiplexer and options. */
bool charger_config_same_device(const struct charger_config *a, const struct charger_config *b);

/* Whether the config has this charger too, under the same name and as the same device. */
bool config_keeps_charger(const struct config *config, const struct charger_config *charger);

/* These are NULL when the config does not give it. */
const char *charger_config_option(const struct charger_config *config, const char *name);
const struct config_setting *charger_config_setting(const struct charger_config *config,
						    const struct smbc_setting *setting);
const struct smbc_quantity *charger_config_value(const struct charger_config *config,
						 const struct smbc_setting *setting);
