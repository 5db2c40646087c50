/* status and balance. */
#include "base/client.h"
#include "base/fields.h"
#include "verbs/verbs.h"
#include "views/views.h"

static int run_status(const struct command *command)
{
	const char *name = command->words[0];
	json_t *status = NULL, *wanted = NULL;

	if (!name)
		return client_show(command, "GetStatus", view_status);

	int r = client_call(command, &status, "GetStatus", "");
	if (r)
		return r;
	FOREACH_ITEM(charger, status, "chargers")
		if (field_find_named(charger, "batteries", name) &&
		    !field_find_named(status, "chargers", name))
			wanted = charger;
	if (!wanted && (r = client_find_charger(command, status, name, &wanted)))
		return r;
	json_object_set_new(status, "chargers", json_pack("[O]", wanted));
	return command_show(command, status, view_status);
}

const struct verb verb_status = {
	.name = "status",
	.operands = "[NAME]",
	.summary = "Show the power source, each pack and the alerts (the default)",
	.details = "With NAME, only that charger is listed; the headline and the alerts are still the whole "
		   "machine's.",
	.max_words = 1,
	.run = run_status,
};

static int run_balance(const struct command *command)
{
	return client_show(command, "GetBalance", view_balance);
}

const struct verb verb_balance = {
	.name = "balance",
	.summary = "Compare parallel packs, and show their shares of the supply",
	.run = run_balance,
};
