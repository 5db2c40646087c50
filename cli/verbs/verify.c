/* verify: one verdict and one record for a unit on the production line. */
#include "verify/verify.h"

#include <string.h>
#include <unistd.h>

#include "base/feed.h"
#include "base/fields.h"
#include "base/procedure.h"
#include "build-config.h"
#include "verbs/verbs.h"
#include "views/views.h"

#define DEFAULT_MIN_HEALTH_PERCENT 80
#define SUBJECT_COLUMN 10
#define START_PATIENCE_US (10 * USEC_PER_SEC)
#define POLL_US (250 * USEC_PER_MS)

static bool has_pending_setting(const struct command *command, const json_t *status)
{
	FOREACH_ITEM(charger, status, "chargers") {
		json_t *settings;

		client_call(command, &settings, "GetSettings", "s", field_text(charger, "name", ""));
		FOREACH_ITEM(setting, settings, "settings")
			if (field_true(charger, "online") && field_equals(setting, "state", "pending"))
				return true;
	}
	return false;
}

/* A line starts the daemon and verifies at once. */
static int get_settled_status(const struct command *command, json_t **ret)
{
	int64_t until_us = monotonic_us() + START_PATIENCE_US;

	for (;; usleep(POLL_US)) {
		if (client_call(command, ret, "GetStatus", ""))
			return client_report(command);
		if (monotonic_us() > until_us ||
		    !(field_has(*ret, "not_protected", "not-read") || has_pending_setting(command, *ret)))
			return EXIT_DONE;
	}
}

static int test_packs(struct verification *verification)
{
	const struct procedure_request request = { .name = "self-test",
						   .method = "AcceptanceTest",
						   .types = "" };
	const struct command *command = verification->command;
	const struct client *client = command->client;
	int r = procedure_follow(command, &request, &verification->test);

	if (r != PROCEDURE_REFUSED)
		return r;
	/* These say nothing about the unit. */
	if (!is_among(client->error, "Refused NotSupported"))
		return client_report(command);
	verification->cannot_test = strcmp(client->error, "NotSupported") == 0;
	snprintf(verification->refusal, sizeof(verification->refusal), "%.500s", client->message);
	return EXIT_DONE;
}

static json_t *list_batteries(const json_t *status)
{
	static const char *const keys[] = { "name",
					    "serial",
					    "manufacturer",
					    "device_name",
					    "manufacture_date",
					    "charge_percent",
					    "charge_of_design_percent",
					    "health_percent",
					    "cycle_count",
					    "voltage_mv",
					    "temperature_c",
					    "resistance_mohm" };
	json_t *batteries = json_array();

	FOREACH_ITEM(charger, status, "chargers") {
		FOREACH_ITEM(pack, charger, "batteries") {
			json_t *battery = json_object();

			for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
				json_t *value = json_object_get(pack, keys[i]);

				json_object_set(battery, keys[i], value ? value : json_null());
			}
			json_array_append_new(batteries, battery);
		}
	}
	return batteries;
}

static size_t count_checks(const json_t *record, json_type passed)
{
	size_t count = 0;

	FOREACH_ITEM(check, record, "checks")
		count += json_typeof(json_object_get(check, "passed")) == passed;
	return count;
}

static void show_record(struct screen *screen, const json_t *record)
{
	size_t failed = count_checks(record, JSON_FALSE), unchecked = count_checks(record, JSON_NULL);

	FOREACH_ITEM(check, record, "checks") {
		const char *subject = field_text(check, "subject", "");

		if (field_true(check, "passed"))
			screen_put(screen, STYLE_GOOD, "ok");
		else if (field_false(check, "passed"))
			screen_put(screen, STYLE_BAD, "FAILED");
		else
			screen_put(screen, STYLE_WARNING, "unchecked");
		screen_paragraph(screen, STYLE_PLAIN, SUBJECT_COLUMN, "%s%s%s: %s", subject,
				 *subject ? " " : "", field_text(check, "id", "?"),
				 field_text(check, "measured", ""));
	}
	screen_end_line(screen);
	if (failed)
		screen_paragraph(screen, STYLE_BAD, 0, "FAILED: %zu of %zu checks.", failed,
				 field_count(record, "checks"));
	else if (unchecked)
		screen_paragraph(screen, STYLE_GOOD, 0, "PASSED, with %zu that could not be checked.",
				 unchecked);
	else
		screen_paragraph(screen, STYLE_GOOD, 0, "PASSED.");
}

static int judge(struct verification *verification)
{
	char host[256] = "";
	CLEANUP(json_decrefp) json_t *record = NULL;
	bool passed;

	gethostname(host, sizeof(host) - 1);
	record = json_pack("{s:n, s:s?, s:o?, s:s, s:[], s:o}", "passed", "time",
			   field_text(verification->status, "time", NULL), "host", json_string(host),
			   "version", PROJECT_VERSION, "checks", "batteries",
			   list_batteries(verification->status));
	if (!record)
		return command_fail(verification->command, "Failed", "Out of memory.");
	verification->checks = json_object_get(record, "checks");
	verify_chargers(verification);
	verify_packs(verification);
	verify_machine(verification);
	passed = count_checks(record, JSON_FALSE) == 0;
	json_object_set_new(record, "passed", json_boolean(passed));
	command_show(verification->command, record, show_record);
	return passed ? EXIT_DONE : EXIT_FAILED;
}

static int run_verify(const struct command *command)
{
	struct smbc_quantity min_health = { SMBC_UNIT_PERCENT, DEFAULT_MIN_HEALTH_PERCENT };
	struct verification verification = { .command = command, .root = command_option(command, "root") };
	int r = command_quantity(command, "min-health", SMBC_UNIT_BIT(SMBC_UNIT_PERCENT), &min_health);

	if (r)
		return r;
	if (command->no_wait)
		return command_fail_usage(command, "verify has no verdict without waiting; drop --no-wait.");
	verification.min_health_percent = (double)min_health.value;
	command->client->quiet = true;
	r = get_settled_status(command, &verification.status);
	if (!r)
		r = test_packs(&verification);
	if (!r)
		r = get_settled_status(command, &verification.status);
	if (!r)
		r = judge(&verification);
	json_decref(verification.test);
	return r;
}

const struct verb verb_verify = {
	.name = "verify",
	.summary = "Pass or fail a unit on the production line",
	.details = "Checks each charger, setting, bay and pack, and the shutdown path, and runs a short self-test, "
		   "for which 20% of charge is enough. It names what it could not check. With --json it prints "
		   "the unit's record.\nExit status: 0 passed, 1 failed, 3 no daemon.\n"
		   "$ chargectl verify --min-health 95% --json >unit-0042.json",
	.options = {
		{ "min-health", "PERCENT", "Of the design capacity, for each pack; 80% by default", 0 },
		{ "root", "DIR", "Look for the shutdown hook below DIR", 0 },
	},
	.run = run_verify,
};
