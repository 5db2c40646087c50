/* gauge learn: starts the daemon's learning cycle, and logs it for TI's chemistry tool. */
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/fields.h"
#include "base/procedure.h"
#include "gauge/gauge.h"

#define LONGEST_REST_S UINT16_MAX

/* The tool takes a row every 5 to 100 s. */
#define LOG_PERIOD_S 5

#define LOG_HEADER "ElapsedTime,Voltage,Current,Temperature\n"

struct cycle {
	struct gauge_job *job;
	bool bench;
	bool gauging; /* is on already */
	unsigned rest_s;
	struct learning_log log;
};

static const json_t *pack_of(const json_t *status, const char *charger)
{
	return json_array_get(json_object_get(field_find_named(status, "chargers", charger), "batteries"), 0);
}

/* The tool wants one rest, discharge and rest, so the log ends with the first round. */
void learning_log_add(struct learning_log *log, const json_t *status)
{
	const json_t *procedure = field_object(status, "procedure"), *pack = pack_of(status, log->charger);
	double now_s = floor(field_number(procedure, "elapsed_s"));
	double voltage_mv = field_number(pack, "voltage_mv"), current_ma = field_number(pack, "current_ma");
	double temperature_c = field_number(pack, "temperature_c");
	bool charging = field_equals(procedure, "phase", "charge");

	log->ended |= charging && log->rows > 0;
	if (log->ended || charging || isnan(now_s + voltage_mv + current_ma + temperature_c) ||
	    (log->rows > 0 && now_s - log->last_s < LOG_PERIOD_S))
		return;
	if (log->rows++ == 0)
		log->first_s = now_s;
	log->last_s = now_s;
	if (fprintf(log->file, "%.0f,%.0f,%.0f,%.1f\n", now_s - log->first_s, voltage_mv, current_ma,
		    temperature_c) >= 0 &&
	    fflush(log->file) == 0)
		return;
	log->ended = true;
	command_note("Warning: the log cannot be written: %s. The cycle goes on without it.",
		     strerror(errno));
}

static int open_log(const struct gauge_job *job, struct learning_log *log, char path[PATH_MAX])
{
	int error = gauge_create_file(job, command_option(job->command, "log"), "csv", LOG_HEADER, path);

	if (!error) {
		log->file = fopen(path, "ae");
		error = log->file ? 0 : errno;
	}
	if (error)
		return command_fail(
			job->command, "Failed",
			"Cannot create the log %s: %s. Nothing was started. Give --log a new file in a "
			"folder that is writable.",
			path, strerror(error));
	return EXIT_DONE;
}

static int parse_rest(const struct command *command, unsigned *ret_s)
{
	struct smbc_quantity rest = { SMBC_UNIT_MS, 0 };
	int r = command_quantity(command, "rest", SMBC_UNIT_BIT(SMBC_UNIT_MS), &rest);

	if (r)
		return r;
	if (command_option(command, "rest") && (rest.value < 1000 || rest.value > LONGEST_REST_S * 1000))
		return command_fail_usage(command, "--rest must be from 1 s to 18 h.");
	*ret_s = rest.value / 1000;
	return EXIT_DONE;
}

static int call(const struct cycle *cycle, const char *method, json_t **ret)
{
	return client_call(cycle->job->command, ret, method, "sbq", cycle->log.charger, cycle->bench,
			   cycle->rest_s);
}

static int start(void *context, json_t **ret)
{
	const struct cycle *cycle = context;
	int r = cycle->gauging ? EXIT_DONE
			       : client_call(cycle->job->command, NULL, "GaugeEnableGauging", "s",
					     cycle->log.charger);

	return r ? r : call(cycle, "Learn", ret);
}

static void on_status(void *context, const json_t *status)
{
	learning_log_add(&((struct cycle *)context)->log, status);
}

static int run(struct cycle *cycle)
{
	const struct procedure_request request = { .name = "learning-cycle" };
	const struct procedure_hooks hooks = { start, on_status, cycle };
	const struct command *command = cycle->job->command;
	char path[PATH_MAX] = "";

	if (command->no_wait)
		return procedure_run_with(command, &request, &hooks);

	int r = open_log(cycle->job, &cycle->log, path);
	if (r)
		return r;
	command_note("The log goes to %s, for as long as this command runs.", path);
	r = procedure_run_with(command, &request, &hooks);
	fclose(cycle->log.file);
	if (cycle->log.rows == 0)
		unlink(path);
	return r;
}

int gauge_learn(struct gauge_job *job)
{
	const struct command *command = job->command;
	struct cycle cycle = { .job = job, .bench = command_option(command, "bench") };
	json_t *plan = NULL;
	int r = parse_rest(command, &cycle.rest_s);

	if (!r && command->no_wait && command_option(command, "log"))
		r = command_fail_usage(command,
				       "chargectl writes the log itself, so --log cannot go with --no-wait.");
	if (r)
		return r;
	cycle.log.charger = job->name;
	r = call(&cycle, "PlanLearning", &plan);
	if (r)
		return r;
	if (command_option(command, "dry-run"))
		return command_print_answer(command, plan);

	job->info = plan;
	cycle.log.charger = field_text(plan, "charger", "");
	cycle.gauging = field_true(plan, "gauging");
	r = command_confirm(command, "%s%s", field_text(plan, "message", ""),
			    cycle.gauging ? "" : " The gauge's gauging is off, and is turned on for good.");
	return r ? r : run(&cycle);
}
