/* doctor. */

#include "doctor/doctor.h"
#include "base/fields.h"
#include "term/screen.h"
#include "verbs/verbs.h"

#define TEXT_COLUMN 10
#define DAEMON_TIMEOUT_US (10 * USEC_PER_SEC)

static const enum style verdict_styles[] = { STYLE_GOOD, STYLE_ACCENT, STYLE_WARNING, STYLE_BAD };

static void examine(struct doctor *doctor)
{
	client_call(doctor->command, &doctor->status, "GetStatus", "");
	doctor_examine_service(doctor);
	doctor_examine_config(doctor, command_option(doctor->command, "config"));
	if (doctor->status) {
		doctor_examine_status(doctor);
		doctor_examine_pins(doctor);
	} else {
		FOREACH_ITEM(charger, doctor->config, "chargers")
			doctor_examine_access(doctor, charger);
	}
	doctor_examine_shutdown(doctor);
}

static void show_report(struct screen *screen, const json_t *report)
{
	double problems = field_number(report, "problems");

	FOREACH_ITEM(finding, report, "findings") {
		const char *subject = field_text(finding, "subject", "");

		for (size_t i = 0; i < ARRAY_SIZE(verdict_styles); i++)
			if (field_equals(finding, "severity", verdict_names[i]))
				screen_put(screen, verdict_styles[i], "%s", verdict_names[i]);
		screen_paragraph(screen, STYLE_PLAIN, TEXT_COLUMN, "%s%s%s", subject, *subject ? ": " : "",
				 field_text(finding, "message", ""));
		if (field_text(finding, "remedy", NULL))
			screen_paragraph(screen, STYLE_BOLD, TEXT_COLUMN, "-> %s",
					 field_text(finding, "remedy", ""));
	}
	screen_end_line(screen);
	if (problems > 0)
		screen_paragraph(screen, STYLE_WARNING, 0, "%.0f problem%s found.", problems,
				 problems > 1 ? "s" : "");
	else
		screen_paragraph(screen, STYLE_GOOD, 0, "No problem found.");
}

static int run_doctor(const struct command *command)
{
	const char *root = command_option(command, "root");
	CLEANUP(json_decrefp) json_t *report = NULL;
	struct doctor doctor = {
		.command = command,
		.root = root ? root : "",
		.findings = json_array(),
	};

	*command->client = (struct client){ .quiet = true, .timeout_us = DAEMON_TIMEOUT_US };
	examine(&doctor);
	json_decref(doctor.config);

	size_t problems = doctor.counts[VERDICT_WARNING] + doctor.counts[VERDICT_CRITICAL];
	report = json_pack("{s:s?, s:I, s:o}", "severity",
			   field_text(json_array_get(doctor.findings, 0), "severity", NULL), "problems",
			   (json_int_t)problems, "findings", doctor.findings);
	command_show(command, report, show_report);
	if (!doctor.status)
		return EXIT_NO_DAEMON;
	return problems == 0 ? EXIT_DONE : EXIT_FAILED;
}

const struct verb verb_doctor = {
	.name = "doctor",
	.summary = "Find out why it is not charging, and whether you are protected",
	.details = "Lists what it found, the worst first, each with its remedy. It changes nothing, and also "
		   "works while the daemon is down.\n"
		   "Exit status: 0 no problem, 1 a warning or worse, 3 no daemon.",
	.options = {
		{ "config", "FILE", "The daemon's config, if it is not the default", 0 },
		{ "root", "DIR", "Look for the config and the hook below DIR", 0 },
	},
	.run = run_doctor,
};
