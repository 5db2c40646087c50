/* metrics and check: for the monitoring that an operator already has. */
#include <time.h>

#include "base/client.h"
#include "base/fields.h"
#include "base/replace-file.h"
#include "monitoring/check.h"
#include "monitoring/metrics.h"
#include "verbs/verbs.h"

/* Less than the 10 s after which NRPE and Prometheus give up, so that they get our answer. */
#define MONITORING_TIMEOUT_US (8 * USEC_PER_SEC)
#define RECORDS_TIMEOUT_US (1500 * USEC_PER_MS)

static char *format_metrics(const json_t *metrics)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return NULL;
	metrics_write(out, metrics);
	fclose(out);
	return text;
}

/* The outages come from the disk. If that is slow, the rest goes out without them. */
static json_t *collect(const struct command *command, const json_t *status)
{
	json_t *metrics = metrics_collect(status, (double)time(NULL)), *outages = NULL;

	command->client->timeout_us = RECORDS_TIMEOUT_US;
	if (status)
		client_call(command, &outages, "GetOutages", "");
	metrics_add_outages(metrics, outages);
	return metrics;
}

static int run_metrics(const struct command *command)
{
	*command->client = (struct client){ .quiet = true, .timeout_us = MONITORING_TIMEOUT_US };

	json_t *status = NULL;
	int r = client_call(command, &status, "GetStatus", "");
	CLEANUP(json_decrefp) json_t *metrics = collect(command, status);
	CLEANUP(freep)
	char *text = command->json ? json_to_lines(metrics, JSON_OUTPUT_FLAGS | JSON_COMPACT)
				   : format_metrics(metrics);
	const char *path = command_option(command, "output");

	if (!text)
		return command_fail(command, "Failed", "Out of memory.");
	if (r && command->json && !path)
		return client_report(command);
	if (r)
		command_note("chargectl: %s", command->client->message);
	/* The file says that the daemon is down; the timer that wrote it has not failed. */
	if (path)
		return replace_file(command, path, text);
	fputs(text, stdout);
	return r;
}

const struct verb verb_metrics = {
	.name = "metrics",
	.summary = "Print the status as Prometheus metrics",
	.details = "Without a daemon it gives smbcharger_up 0, and exits with 3, or with 0 once --output is "
		   "written.\n"
		   "$ chargectl metrics -o /var/lib/prometheus/node-exporter/smbcharger.prom",
	.options = { { "output", "FILE", "Replace FILE in one step, for a textfile collector", 'o' } },
	.run = run_metrics,
};

static int take_threshold(const struct command *command, const char *option, struct check_range *ret)
{
	const char *text = command_option(command, option);

	if (text && !check_range_parse(text, ret))
		return command_fail_usage(
			command, "--%s takes a range of charge in percent, not \"%s\". 30: alerts below 30.",
			option, text);
	return EXIT_DONE;
}

static int run_check(const struct command *command)
{
	*command->client = (struct client){ .quiet = true, .timeout_us = MONITORING_TIMEOUT_US };

	json_t *status = NULL;
	CLEANUP(json_decrefp) json_t *answer = NULL;
	struct check_thresholds thresholds = { 0 };
	struct check_result result;

	if (take_threshold(command, "warning", &thresholds.warning) ||
	    take_threshold(command, "critical", &thresholds.critical))
		return CHECK_UNKNOWN;
	if (client_call(command, &status, "GetStatus", ""))
		result = check_unknown(command->client->message);
	else
		result = check_judge(status, &thresholds);
	if (command->json) {
		answer = json_pack("{ss*sssissss}", "error", status ? NULL : command->client->error, "state",
				   check_state_name(result.state), "code", result.state, "message",
				   result.summary, "performance", result.performance);
		command_print_json(answer);
	} else {
		check_write(stdout, &result);
	}
	return result.state;
}

const struct verb verb_check = {
	.name = "check",
	.summary = "Act as a Nagios or Icinga plugin",
	.details = "It prints one line with performance data. Exit status: 0 protected; 1 on battery, not "
		   "protected or "
		   "a warning; 2 a critical alert, a low battery or a shutdown; 3 no daemon, stale data or "
		   "bad usage.\n"
		   "$ chargectl check -w 50: -c 20:",
	.options = { { "warning", "RANGE", "Warn when the charge in percent is outside RANGE", 'w' },
		     { "critical", "RANGE", "The same for critical; 20: means below 20", 'c' } },
	.usage_status = CHECK_UNKNOWN,
	.run = run_check,
};
