#include "outputs/nut/commands.h"

#include <string.h>

#include "outputs/nut/files.h"

static int start_test(struct output_host *host, struct answer *answer)
{
	return self_test_start(host->policy, answer);
}

static int stop_test(struct output_host *host, struct answer *answer)
{
	/* Other procedures are not NUT's to cancel. */
	if (host->view->procedure != PROCEDURE_SELF_TEST)
		return reply(answer, 0, "No self-test is running");
	return command_cancel(host->policy, answer);
}

static bool can_test(const struct view *view)
{
	return view->can_discharge;
}

static bool can_cut_power(const struct view *view)
{
	const struct shutdown_config *config = &view->config->shutdown;
	uint32_t needed = config->cut_method == CUT_METHOD_SHIPPING ? SMBC_CAN_SHIP : SMBC_CAN_SLEEP;

	return view->common_abilities & needed && config->cut_power != CUT_POWER_NEVER;
}

/* This machine is the load, so its power is cut only once its disks are safe. */
static int arm(struct output_host *host, struct answer *answer)
{
	int r = nut_arm(host->runtime_dir);

	if (r < 0)
		return reply(answer, r, "Cannot write to %s: %s", host->runtime_dir, strerror(-r));
	return reply(answer, 0, "The packs will be cut off after the coming poweroff");
}

static int disarm(struct output_host *host, struct answer *answer)
{
	int r = nut_disarm(host->runtime_dir);

	if (r < 0)
		return reply(answer, r, "Cannot write to %s: %s", host->runtime_dir, strerror(-r));
	return reply(answer, 0, "The power cut that NUT asked for is called off");
}

static const struct {
	const char *name;
	bool (*is_possible)(const struct view *view);
	int (*run)(struct output_host *host, struct answer *answer);
} commands[] = {
	{ "test.battery.start", can_test, start_test }, { "test.battery.start.quick", can_test, start_test },
	{ "test.battery.stop", can_test, stop_test },   { "shutdown.return", can_cut_power, arm },
	{ "shutdown.stop", can_cut_power, disarm },
};

_Static_assert(ARRAY_SIZE(commands) <= NUT_MAX_COMMANDS, "the table holds every command");

void nut_offer_commands(struct nut_table *table, const struct view *view)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (commands[i].is_possible(view))
			table->commands[table->command_count++] = commands[i].name;
}

enum nut_result nut_run_command(struct output_host *host, const char *name, const char *argument,
				struct answer *answer)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strcasecmp(commands[i].name, name) != 0 || !commands[i].is_possible(host->view))
			continue;
		if (!argument)
			return commands[i].run(host, answer) < 0 ? NUT_FAILED : NUT_DONE;
		reply(answer, 0, "It takes no value");
		return NUT_INVALID;
	}
	reply(answer, 0, "There is no such command; `upscmd -l` lists them");
	return NUT_UNKNOWN;
}
