#include "outputs/nut/commands.h"

#include <string.h>

#include "outputs/nut/files.h"
#include "policy/commands.h"

static int start_test(struct engine *engine, struct answer *answer)
{
	return self_test_start(&engine->policy, answer);
}

static int stop_test(struct engine *engine, struct answer *answer)
{
	/* Other procedures are not NUT's to cancel. */
	if (engine->policy.procedure.kind != PROCEDURE_SELF_TEST)
		return reply(answer, 0, "No self-test is running");
	return command_cancel(&engine->policy, answer);
}

static bool can_cut_power(const struct policy *policy)
{
	const struct shutdown_config *config = &policy->config->shutdown;
	uint32_t needed = config->cut_method == CUT_METHOD_SHIPPING ? SMBC_CAN_SHIP : SMBC_CAN_SLEEP;

	FOREACH_UNIT(policy, unit)
		if (!(unit->abilities & needed))
			return false;
	return policy->unit_count > 0 && config->cut_power != CUT_POWER_NEVER;
}

/* This machine is the load, so its power is cut only once its disks are safe. */
static int arm(struct engine *engine, struct answer *answer)
{
	int r = nut_arm(engine->store.runtime_dir);

	if (r < 0)
		return reply(answer, r, "Cannot write to %s: %s", engine->store.runtime_dir, strerror(-r));
	return reply(answer, 0, "The packs will be cut off after the coming poweroff");
}

static int disarm(struct engine *engine, struct answer *answer)
{
	int r = nut_disarm(engine->store.runtime_dir);

	if (r < 0)
		return reply(answer, r, "Cannot write to %s: %s", engine->store.runtime_dir, strerror(-r));
	return reply(answer, 0, "The power cut that NUT asked for is called off");
}

static const struct {
	const char *name;
	bool (*is_possible)(const struct policy *policy);
	int (*run)(struct engine *engine, struct answer *answer);
} commands[] = {
	{ "test.battery.start", discharge_is_possible, start_test },
	{ "test.battery.start.quick", discharge_is_possible, start_test },
	{ "test.battery.stop", discharge_is_possible, stop_test },
	{ "shutdown.return", can_cut_power, arm },
	{ "shutdown.stop", can_cut_power, disarm },
};

_Static_assert(ARRAY_SIZE(commands) <= NUT_MAX_COMMANDS, "the table holds every command");

void nut_offer_commands(struct nut_table *table, const struct policy *policy)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (commands[i].is_possible(policy))
			table->commands[table->command_count++] = commands[i].name;
}

enum nut_result nut_run_command(struct engine *engine, const char *name, const char *argument,
				struct answer *answer)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strcasecmp(commands[i].name, name) != 0 || !commands[i].is_possible(&engine->policy))
			continue;
		if (!argument)
			return commands[i].run(engine, answer) < 0 ? NUT_FAILED : NUT_DONE;
		reply(answer, 0, "It takes no value");
		return NUT_INVALID;
	}
	reply(answer, 0, "There is no such command; `upscmd -l` lists them");
	return NUT_UNKNOWN;
}
