/* gauge broadcast: the set-up of TI's Autonomous Smart Battery Guide. */
#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "util/text.h"

#define BIT_BCAST 0x01
#define BIT_CPE 0x02
#define BIT_HPE 0x04

#define DEFAULT_PACING_MS 15000
#define USUAL_PACING_S 60 /* about what the daemon waits for */
#define MAX_PACING_S 174  /* just inside the chargers' watchdog */

/* In the order of --addresses. A BQ40Z50 has only the first. */
enum setting {
	CONFIGURATION,
	CHARGER_ADDRESS,
	VOLTAGE_REGISTER,
	CURRENT_REGISTER,
	PACING,
	SETTING_COUNT,
};

static const struct {
	const char *title;
	const char *name; /* in a map */
	const char *option;
	uint8_t for_bq25730; /* appendix A.3 */
} parameters[SETTING_COUNT] = {
	[CONFIGURATION] = { "configuration", "bcast", NULL, 0 },
	[CHARGER_ADDRESS] = { "charger address", "charger_address", "charger-address", 0x6b },
	[VOLTAGE_REGISTER] = { "voltage register", "voltage_register", "voltage-register", 0x04 },
	[CURRENT_REGISTER] = { "current register", "current_register", "current-register", 0x02 },
	[PACING] = { "pacing", "pacing", "pacing", 0 },
};

struct plan {
	struct gauge_job *job;
	const struct command *command;
	json_t *status;
	json_t *charger; /* within status */
	bool on;
	bool smbus;
	size_t count; /* of the parameters that it sets */
	unsigned addresses[SETTING_COUNT];
	uint8_t old[SETTING_COUNT];
	uint8_t wanted[SETTING_COUNT];
};

static int refuse_addresses(const struct plan *plan, const char *name, const char *cause)
{
	return command_fail(plan->command, name,
			    "%s Look %s up in TI's manual or bqStudio for this very firmware, and give --map "
			    "FILE, or --addresses %s.",
			    cause, plan->count > 1 ? "them" : "it",
			    plan->smbus ? "with that of SBS Configuration"
			    : plan->count > 1
				    ? "with those of I2C Configuration, Device Address, Voltage Register, "
				      "Current Register and Broadcast Pacing, with commas between"
				    : "with that of I2C Configuration");
}

static int parse_addresses(struct plan *plan, const char *text)
{
	char copy[128];
	size_t most = plan->smbus ? 1 : SETTING_COUNT, count = 0;
	char *rest = copy;

	if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
		return refuse_addresses(plan, "InvalidValue", "That list is too long.");
	for (; rest && count < most; count++) {
		int r = gauge_parse_address(plan->job, strsep(&rest, ","), &plan->addresses[count]);

		if (r)
			return r;
		for (size_t i = 0; i < count; i++)
			if (plan->addresses[i] == plan->addresses[count])
				return refuse_addresses(plan, "InvalidValue", "An address is given twice.");
	}
	if (rest || count < plan->count)
		return refuse_addresses(plan, "InvalidValue", "That is the wrong number of addresses.");
	return EXIT_DONE;
}

static int take_from_map(struct plan *plan)
{
	uint8_t flash[SMBC_GAUGE_FLASH_SIZE];
	char cause[256];
	struct gauge_map map;
	int r = gauge_find_map(plan->job, &map, NULL);

	if (r)
		return r;
	if (plan->on && !plan->smbus && field_equals(plan->job->info, "version", "0.17"))
		return command_fail(plan->command, "NotSupported",
				    "TI left the broadcasts out of firmware 0.17. Update it with bqStudio, "
				    "or use mode = \"relay\".");
	for (size_t i = 0; i < plan->count; i++) {
		const struct mapped *mapped = map_find(&map, parameters[i].name);

		if (!mapped) {
			snprintf(cause, sizeof(cause),
				 "Addresses move with the firmware, and that of %s is not known for a %s.",
				 parameters[i].name, map.firmware);
			return refuse_addresses(plan, "NotSupported", cause);
		}
		plan->addresses[i] = mapped->address;
	}
	if (!map.assumed)
		return EXIT_DONE;
	r = gauge_read_mapped(plan->job, &map, flash);
	return r ? r : gauge_check_map(plan->job, &map, flash);
}

static int find_addresses(struct plan *plan)
{
	const char *given = command_option(plan->command, "addresses");
	double built_in = field_number(plan->job->info, "broadcast_address");

	if (!given)
		return take_from_map(plan);
	if (command_option(plan->command, "map"))
		return command_fail_usage(plan->command, "Give --map or --addresses, not both.");

	int r = parse_addresses(plan, given);
	if (!r && !isnan(built_in) && plan->addresses[CONFIGURATION] != built_in)
		command_note("Warning: on this firmware the configuration is known to be at 0x%04x, "
			     "not at 0x%04x.",
			     (unsigned)built_in, plan->addresses[CONFIGURATION]);
	return r;
}

static int choose_bit(struct plan *plan, const char *option, uint8_t bit)
{
	const char *value = command_option(plan->command, option);

	if (!value)
		return EXIT_DONE;
	if (!plan->smbus)
		return command_fail_usage(plan->command, "A BQ28Z610 has no PEC, so it has no --%s.", option);
	if (text_same_name(value, "on"))
		plan->wanted[CONFIGURATION] |= bit;
	else if (text_same_name(value, "off"))
		plan->wanted[CONFIGURATION] &= ~bit;
	else
		return command_fail_usage(plan->command, "--%s must be on or off, not \"%s\".", option,
					  value);
	return EXIT_DONE;
}

static int choose_target(struct plan *plan, enum setting which)
{
	const char *option = parameters[which].option;
	const char *text = command_option(plan->command, option);
	unsigned value = parameters[which].for_bq25730;

	if (!text && !field_equals(plan->charger, "model", "bq25730"))
		return command_fail_usage(
			plan->command,
			"Only a BQ25730's registers are built in, so give --%s for this charger.", option);
	if (text && !gauge_parse_hex(text, UINT8_MAX, &value))
		return command_fail_usage(plan->command, "--%s must be from 0x00 to 0xff, not \"%s\".",
					  option, text);
	plan->wanted[which] = value;
	return EXIT_DONE;
}

static int choose_pacing(struct plan *plan)
{
	struct smbc_quantity pacing = { SMBC_UNIT_MS, DEFAULT_PACING_MS };
	int r = command_quantity(plan->command, "pacing", SMBC_UNIT_BIT(SMBC_UNIT_MS), &pacing);

	if (r)
		return r;
	if (pacing.value % 1000 || pacing.value < 1000 || pacing.value > MAX_PACING_S * 1000)
		return command_fail_usage(plan->command,
					  "--pacing must be whole seconds from 1 s to %d s, so that the "
					  "charger's watchdog never runs out.",
					  MAX_PACING_S);
	if (pacing.value > USUAL_PACING_S * 1000)
		command_note("Warning: with more than %d s, a charge starts late, and broadcasts-missing may "
			     "be raised meanwhile.",
			     USUAL_PACING_S);
	plan->wanted[PACING] = pacing.value / 1000;
	return EXIT_DONE;
}

static int choose_values(struct plan *plan)
{
	plan->wanted[CONFIGURATION] =
		plan->on ? plan->old[CONFIGURATION] | BIT_BCAST : plan->old[CONFIGURATION] & ~BIT_BCAST;

	int r = choose_bit(plan, "cpe", BIT_CPE);
	if (!r)
		r = choose_bit(plan, "hpe", BIT_HPE);
	for (enum setting i = CHARGER_ADDRESS; !r && i < SETTING_COUNT; i++) {
		if (i < plan->count)
			r = i == PACING ? choose_pacing(plan) : choose_target(plan, i);
		else if (command_option(plan->command, parameters[i].option))
			r = command_fail_usage(plan->command,
					       "--%s is only for \"broadcast on\" with a BQ28Z610.",
					       parameters[i].option);
	}
	return r;
}

static const char *danger_of_broadcasts(const struct plan *plan)
{
	if (field_has(plan->charger, "abilities", "relay"))
		return " This charger is in relay mode: broadcasts can override its limits, and with "
		       "a 5 mOhm resistor they give DOUBLE the current.";
	FOREACH_ITEM(alert, plan->status, "alerts")
		if (field_equals(alert, "id", "current-doubled") &&
		    field_equals(alert, "subject", field_text(plan->charger, "name", "")))
			return " With its 5 mOhm resistor this charger gives DOUBLE the current that is "
			       "broadcast.";
	return "";
}

/* Lists the changes in job->info too. */
static int confirm_changes(const struct plan *plan)
{
	json_t *changes = json_object_get(plan->job->info, "changes");
	char list[512] = "";

	for (size_t i = 0; i < plan->count; i++) {
		size_t used = strlen(list);

		if (plan->old[i] == plan->wanted[i])
			continue;
		snprintf(list + used, sizeof(list) - used, "%sthe %s at 0x%04x from 0x%02x to 0x%02x",
			 used ? ", " : "", parameters[i].title, plan->addresses[i], plan->old[i],
			 plan->wanted[i]);
		json_array_append_new(changes, json_pack("{si so so}", "address", plan->addresses[i], "from",
							 json_sprintf("%02x", plan->old[i]), "to",
							 json_sprintf("%02x", plan->wanted[i])));
	}
	return command_confirm(
		plan->command, "This saves a backup, and changes in the gauge's data flash %s. %s%s", list,
		plan->on ? "The gauge then becomes a second master on the bus, which some adapters cannot "
			   "bear."
			 : "Nothing then charges the pack, unless the charger is in relay mode or polls it.",
		plan->on ? danger_of_broadcasts(plan) : "");
}

static int write_byte(struct plan *plan, enum setting which, uint8_t value)
{
	int r = plan->old[which] == value
			? EXIT_DONE
			: gauge_write(plan->job, plan->addresses[which], &plan->old[which], &value, 1);

	plan->old[which] = value;
	return r;
}

/* The broadcasts pause while their target is half changed, or they would land in the wrong registers. */
static int write_changes(struct plan *plan)
{
	int r = EXIT_DONE;

	if (memcmp(plan->old + CHARGER_ADDRESS, plan->wanted + CHARGER_ADDRESS, PACING - CHARGER_ADDRESS) !=
	    0)
		r = write_byte(plan, CONFIGURATION, plan->old[CONFIGURATION] & ~BIT_BCAST);
	for (size_t i = plan->count; !r && i-- > 0;)
		r = write_byte(plan, i, plan->wanted[i]);
	return r;
}

/* A BQ40Z50 has a second switch in BatteryMode, which relay mode keeps off. */
static int allow_in_battery_mode(const struct plan *plan)
{
	struct client *client = plan->command->client;

	client->quiet = true;

	int r = client_call(plan->command, NULL, "GaugeAllowBroadcasts", "s", plan->job->name);
	if (r && strcmp(client->error, "Refused") != 0)
		return client_report(plan->command);
	if (r)
		command_note("%s.", client->message);
	return EXIT_DONE;
}

static int prepare(struct plan *plan)
{
	struct gauge_job *job = plan->job;
	int r = gauge_load_info(job);

	if (!r)
		r = client_call(job->command, &plan->status, "GetStatus", "");
	if (r)
		return r;
	plan->charger = field_find_named(plan->status, "chargers", field_text(job->info, "charger", ""));
	plan->smbus = field_equals(job->info, "device", "bq40z50");
	plan->count = plan->smbus || !plan->on ? 1 : SETTING_COUNT;

	r = find_addresses(plan);
	for (size_t i = 0; !r && i < plan->count; i++)
		r = gauge_read(job, plan->addresses[i], &plan->old[i], 1);
	return r ? r : choose_values(plan);
}

int gauge_broadcast(struct gauge_job *job)
{
	struct plan plan = { .job = job, .command = job->command, .on = strcmp(job->words[0], "on") == 0 };

	if (!plan.on && strcmp(job->words[0], "off") != 0)
		return command_fail_usage(plan.command, "broadcast takes on or off, not \"%s\".",
					  job->words[0]);

	int r = prepare(&plan);
	if (r)
		return r;

	bool changing = memcmp(plan.old, plan.wanted, plan.count) != 0;
	json_object_set_new(job->info, "changes", json_array());
	if (changing)
		r = confirm_changes(&plan);
	if (!r && changing)
		r = gauge_save_backup(job, command_option(plan.command, "backup"));
	if (!r && changing)
		r = write_changes(&plan);
	if (!r && plan.on && plan.smbus)
		r = allow_in_battery_mode(&plan);
	if (r)
		return r;

	if (changing)
		return gauge_finish(job, "Broadcasts are %s. The old data flash is in %s.", job->words[0],
				    field_text(job->info, "backup", ""));
	return gauge_finish(job, "Broadcasts are already %s in the data flash, so it was not written.",
			    job->words[0]);
}
