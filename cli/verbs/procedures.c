/* ship, discharge, wake, cto and test: the long actions. */
#include <string.h>

#include "base/client.h"
#include "base/fields.h"
#include "base/procedure.h"
#include "verbs/verbs.h"
#include "views/views.h"

#define EVERY_PACK "*"

/* Finds the pack that the command line means, before anyone is asked about it. */
static int choose_pack(const struct command *command, const char **ret_name)
{
	const char *name = command->word_count ? command->words[0] : NULL;
	bool all = command_option(command, "all");
	json_t *status = NULL, *found = NULL;
	int r;

	if (all && name)
		return command_fail_usage(command, "Give NAME or --all, not both.");
	r = client_call(command, &status, "GetStatus", "");
	if (r)
		return r;
	FOREACH_ITEM(charger, status, "chargers")
		if (name && !found)
			found = field_find_named(charger, "batteries", name);
	if (!all && !found)
		r = client_find_charger(command, status, name, &found);
	*ret_name = all ? EVERY_PACK : field_text(found, "name", "");
	return r;
}

/* Leaves *ret alone without the option. */
static int read_percent(const struct command *command, const char *option, unsigned *ret)
{
	struct smbc_quantity value = { 0 };
	int r = command_quantity(command, option, SMBC_UNIT_BIT(SMBC_UNIT_PERCENT), &value);

	if (r || !command_option(command, option))
		return r;
	if (value.value < 1 || value.value > 100)
		return command_fail_usage(command, "--%s takes 1%% to 100%% of the design capacity.", option);
	*ret = (unsigned)value.value;
	return EXIT_DONE;
}

static int run_ship(const struct command *command)
{
	bool limited = command_option(command, "max-charge");
	struct procedure_request request = { .name = "ship",
					     .method = limited ? "ShipForTransport" : "Ship",
					     .types = limited ? "sbq" : "sb",
					     .poweroff = command_option(command, "poweroff"),
					     .listing = limited ? LIST_PACKS_BEFORE : LIST_NO_PACKS };
	int r = read_percent(command, "max-charge", &request.percent);

	if (!r)
		r = choose_pack(command, &request.battery);
	if (!r)
		r = command_confirm(command,
				    "This %sputs %s into shipping mode. A shipped pack gives no power, even "
				    "in an outage, until it is woken.",
				    request.poweroff ? "powers the machine off, then " : "",
				    command_option(command, "all") ? "every pack" : request.battery);
	return r ? r : procedure_run(command, &request);
}

const struct verb verb_ship = {
	.name = "ship",
	.operands = "[NAME|--all]",
	.summary = "Put a pack into shipping mode",
	.details = "A shipped pack gives no power until wake. It asks first. Shipping the only source of "
		   "power is refused without --poweroff.\n"
		   "--max-charge also lists each pack's serial number and charge, and ends a charge stop and "
		   "an override of the charge limit that kept the pack so low.\n"
		   "$ chargectl ship left\n$ chargectl ship --all --max-charge 30% --poweroff",
	.options = { { "all", NULL, "Every pack", 0 },
		     { "poweroff", NULL, "Power the machine off first, and ship last of all", 0 },
		     { "max-charge", "PERCENT", "Refuse if a pack holds more of its design capacity", 0 } },
	.max_words = 1,
	.run = run_ship,
};

static int run_discharge(const struct command *command)
{
	struct procedure_request request = {
		.name = "discharge", .method = "Discharge", .types = "sq", .listing = LIST_PACKS_AFTER
	};
	int r = read_percent(command, "to", &request.percent);

	if (!r && !request.percent)
		return command_fail_usage(command, "Say how far, such as --to 30%%.");
	if (!r)
		r = choose_pack(command, &request.battery);
	return r ? r : procedure_run(command, &request);
}

const struct verb verb_discharge = {
	.name = "discharge",
	.operands = "[NAME|--all] --to PERCENT",
	.summary = "Run the load from the packs until they may travel",
	.details = "PERCENT counts against the design capacity, as air freight does. Charging then stays off "
		   "until "
		   "the pack is shipped, charge resume or a reboot, for a day at most. Nothing is written to "
		   "the charger's flash.\n$ chargectl discharge --all --to 30%",
	.options = { { "all", NULL, "Every pack", 0 }, { "to", "PERCENT", "The charge to reach", 0 } },
	.max_words = 1,
	.run = run_discharge,
};

static int run_wake(const struct command *command)
{
	struct procedure_request request = { .name = "wake", .method = "Wake", .types = "s" };
	int r = choose_pack(command, &request.battery);

	return r ? r : procedure_run(command, &request);
}

const struct verb verb_wake = {
	.name = "wake",
	.operands = "[NAME|--all]",
	.summary = "Bring a pack out of shipping mode",
	.options = { { "all", NULL, "Every shipped pack", 0 } },
	.max_words = 1,
	.run = run_wake,
};

static int run_cto(const struct command *command)
{
	static const struct procedure_request reset = { .name = "cto-reset",
							.method = "ResetChargeTimers",
							.types = "" };
	const char *action = command->word_count ? command->words[0] : "status";

	if (strcmp(action, "status") == 0)
		return client_show(command, "GetChargeTimers", view_charge_timers);
	if (strcmp(action, "reset") == 0)
		return procedure_run(command, &reset);
	return command_fail_usage(command, "cto takes status or reset, not \"%s\".", action);
}

const struct verb verb_cto = {
	.name = "cto",
	.operands = "[status|reset]",
	.summary = "Show or reset the packs' charge timers",
	.details = "A pack stops charging after too many hours of charging without a discharge (the charge "
		   "timeout), so the daemon resets its timer in time. status shows the hours used, the last "
		   "reset and the next; reset does one now.",
	.choices = "status reset",
	.max_words = 1,
	.run = run_cto,
};

static int run_test(const struct command *command)
{
	static const struct procedure_request test = { .name = "self-test",
						       .method = "SelfTest",
						       .types = "" };
	static const struct procedure_request forced = { .name = "self-test",
							 .method = "ForceSelfTest",
							 .types = "" };
	int r;

	if (!command_option(command, "force"))
		return procedure_run(command, &test);
	r = command_confirm(command, "This gives the load even to a pack that has failed to carry it before. "
				     "The machine may lose its power at once, without a shutdown.");
	return r ? r : procedure_run(command, &forced);
}

const struct verb verb_test = {
	.name = "test",
	.summary = "Run the load from the packs briefly, and report",
	.details = "It reports pass or fail, each pack's sag and resistance, and the runtime to expect. A "
		   "failed test exits with 1.\nA pack that gave way in a test, or with which the machine "
		   "died in a procedure, "
		   "is not tested again until it is changed. --force insists, and asks first; --yes alone "
		   "does not insist.",
	.options = { { "force", NULL, "Also test a pack that gave way before; the machine may lose its power",
		       0 } },
	.run = run_test,
};

static int run_unplug(const struct command *command)
{
	static const struct procedure_request unplug = { .name = "unplug", .method = "Unplug", .types = "" };

	return procedure_run(command, &unplug);
}

const struct verb verb_unplug = {
	.name = "unplug",
	.summary = "Switch to the battery before you pull the supply",
	.details = "The load's voltage then does not dip. It tells you when to pull the plug. If you have "
		   "not done "
		   "so within a minute, the load goes back to mains and it exits with 1.",
	.run = run_unplug,
};
