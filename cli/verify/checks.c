#include <string.h>
#include <unistd.h>

#include "base/fields.h"
#include "base/hook.h"
#include "util/text.h"
#include "verify/verify.h"

/* Packs on the line are neither full nor old enough for these, and a check of its own says the rest. */
#define NO_FAULT_OF_THE_UNIT \
	"runtime-short imbalance cto-due not-protected self-test-failed resistance-high charger-offline"

PRINTF_LIKE(5, 6)
static json_t *add(struct verification *verification, const char *id, const char *subject,
		   enum outcome outcome, const char *format, ...)
{
	char raw[1024], measured[sizeof(raw)];
	json_t *check;

	FORMAT_ARGUMENTS(raw, sizeof(raw), format);
	check = json_pack("{s:s, s:s?, s:o, s:s}", "id", id, "subject", subject, "passed",
			  outcome == CHECK_IMPOSSIBLE ? json_null() : json_boolean(outcome == CHECK_PASSED),
			  "measured", text_printable(raw, measured, sizeof(measured)));
	return json_array_append_new(verification->checks, check) == 0 ? check : NULL;
}

static enum outcome passes_if(bool condition)
{
	return condition ? CHECK_PASSED : CHECK_FAILED;
}

/* A charger with one bay shares its name, and so its alerts, with its pack. The machine's have no subject. */
static void check_alerts(struct verification *verification, const char *id, const char *subject)
{
	bool any = false;

	FOREACH_ITEM(alert, verification->status, "alerts") {
		if (strcmp(field_text(alert, "subject", ""), subject ? subject : "") != 0 ||
		    field_equals(alert, "severity", "info") ||
		    is_among(field_text(alert, "id", ""), NO_FAULT_OF_THE_UNIT))
			continue;
		add(verification, id, subject, CHECK_FAILED, "%s: %s", field_text(alert, "id", "?"),
		    field_text(alert, "message", ""));
		any = true;
	}
	if (!any)
		add(verification, id, subject, CHECK_PASSED, "no fault or alert");
}

static void check_setting(struct verification *verification, const char *charger, const json_t *setting)
{
	const char *name = field_text(setting, "name", "?"), *wanted = field_text(setting, "wanted", NULL);
	const char *actual = field_text(setting, "actual", "unknown"),
		   *origin = field_text(setting, "origin", "?");
	json_t *check;

	if (!wanted)
		return;
	if (field_equals(setting, "state", "sent"))
		check = add(verification, "setting", charger, CHECK_IMPOSSIBLE,
			    "%s: %s was sent, and this charger cannot be read back", name, wanted);
	else if (is_among(field_text(setting, "state", ""), "verified enforced"))
		check = add(verification, "setting", charger, CHECK_PASSED, "%s is %s, for %s (%s)", name,
			    actual, wanted, origin);
	else
		check = add(verification, "setting", charger, CHECK_FAILED, "%s is %s, and %s is wanted: %s",
			    name, actual, wanted, field_text(setting, "note", "not written yet"));
	json_object_set_new(check, "setting", json_string(name));
}

static void check_settings(struct verification *verification, const char *charger)
{
	json_t *settings;

	if (client_call(verification->command, &settings, "GetSettings", "s", charger))
		add(verification, "setting", charger, CHECK_FAILED, "%s",
		    verification->command->client->message);
	FOREACH_ITEM(setting, settings, "settings")
		check_setting(verification, charger, setting);
}

static void check_identity(struct verification *verification, const json_t *charger, const char *name)
{
	const char *model = field_text(charger, "model", "?");

	if (!field_true(charger, "online"))
		add(verification, "charger-identified", name, CHECK_FAILED, "%s",
		    field_text(charger, "error", "it does not answer"));
	else if (field_false(charger, "answering"))
		add(verification, "charger-identified", name, CHECK_FAILED, "the %s does not answer", model);
	else if (!field_has(charger, "abilities", "report-mains"))
		add(verification, "charger-identified", name, CHECK_IMPOSSIBLE,
		    "this model tells nothing of itself");
	else
		add(verification, "charger-identified", name, CHECK_PASSED, "%s", model);
}

void verify_chargers(struct verification *verification)
{
	if (field_count(verification->status, "chargers") == 0)
		add(verification, "charger-identified", NULL, CHECK_FAILED, "the config names no charger");
	FOREACH_ITEM(charger, verification->status, "chargers") {
		const char *name = field_text(charger, "name", "?");

		check_identity(verification, charger, name);
		check_alerts(verification, "faults", name);
		check_settings(verification, name);
	}
}

static void check_health(struct verification *verification, const json_t *pack, const char *name)
{
	double health = field_number(pack, "health_percent");

	if (!field_true(pack, "usable"))
		add(verification, "pack-health", name, CHECK_FAILED, "it cannot be used (%s)",
		    field_text(pack, "state", "unknown"));
	else if (isnan(health))
		add(verification, "pack-health", name, CHECK_IMPOSSIBLE, "it does not tell its capacity");
	else
		add(verification, "pack-health", name, passes_if(health >= verification->min_health_percent),
		    "%.0f%% of its design capacity, and %.0f%% is required", health,
		    verification->min_health_percent);
}

static void check_test_of(struct verification *verification, const char *name)
{
	const json_t *found = field_find_named(field_object(verification->test, "test"), "batteries", name);
	struct phrase mohm = phrase_number(field_number(found, "resistance_mohm"), 0, "mOhm");
	const char *finding = field_text(found, "finding", "untested");

	if (!found)
		add(verification, "pack-test", name,
		    verification->cannot_test ? CHECK_IMPOSSIBLE : CHECK_FAILED, "not tested");
	else if (isnan(field_number(found, "resistance_mohm")))
		add(verification, "pack-test", name, passes_if(field_true(found, "passed")), "%s%s", finding,
		    field_equals(found, "finding", "untested")
			    ? ": it neither gave nor took a current; let it charge"
			    : "");
	else if (field_equals(found, "by", "charge"))
		add(verification, "pack-test", name, passes_if(field_true(found, "passed")),
		    "%s: %s, from its charging current, as it could not be given the load", finding,
		    mohm.text);
	else
		add(verification, "pack-test", name, passes_if(field_true(found, "passed")),
		    "%s: %s, a sag of %s at %s", finding, mohm.text,
		    phrase_number(field_number(found, "sag_mv"), 0, "mV").text,
		    phrase_number(-field_number(found, "current_ma"), 0, "mA").text);
}

void verify_packs(struct verification *verification)
{
	FOREACH_ITEM(charger, verification->status, "chargers") {
		FOREACH_ITEM(pack, charger, "batteries") {
			const char *name = field_text(pack, "name", "?");

			if (!field_true(pack, "present")) {
				add(verification, "bay-filled", name, CHECK_FAILED, "%s",
				    field_false(pack, "present") ? "empty" : "no pack answers");
				continue;
			}
			add(verification, "bay-filled", name, CHECK_PASSED, "%s, serial %s",
			    field_text(pack, "device_name", "a pack"),
			    phrase_number(field_number(pack, "serial"), 0, "").text);
			if (!field_equals(charger, "name", name))
				check_alerts(verification, "faults", name);
			check_health(verification, pack, name);
			check_test_of(verification, name);
		}
	}
}

static void check_poweroff(struct verification *verification)
{
	const json_t *limits = field_object(verification->status, "limits");
	const char *way = field_true(limits, "uses_command") ? "shutdown.command" : "logind or systemd";

	if (field_false(limits, "enabled"))
		add(verification, "shutdown-path", NULL, CHECK_IMPOSSIBLE,
		    "shutdown.enabled is off, so something else must shut the machine down");
	else if (field_has(verification->status, "not_protected", "cannot-power-off"))
		add(verification, "shutdown-path", NULL, CHECK_FAILED, "%s would not power the machine off",
		    way);
	else
		add(verification, "shutdown-path", NULL, CHECK_PASSED, "by %s", way);
}

static void check_hook(struct verification *verification)
{
	if (hook_is_installed(verification->root ? verification->root : ""))
		add(verification, "shutdown-hook", NULL, CHECK_PASSED, "installed");
	else if (!verification->root && access("/run/systemd/system", F_OK) < 0)
		add(verification, "shutdown-hook", NULL, CHECK_IMPOSSIBLE,
		    "without systemd, the init system must run `smbchargerd --finish-shutdown` itself");
	else
		add(verification, "shutdown-hook", NULL, CHECK_FAILED,
		    "there is no executable /usr" HOOK_PATH);
}

static void check_protection(struct verification *verification)
{
	const json_t *status = verification->status;
	const char *reason = json_string_value(json_array_get(json_object_get(status, "not_protected"), 0));

	if (field_true(status, "protected"))
		add(verification, "protected", NULL, CHECK_PASSED, "an outage would be bridged");
	else if (field_count(status, "not_protected") == 1 &&
		 field_has(status, "not_protected", "shutdown-disabled"))
		add(verification, "protected", NULL, CHECK_IMPOSSIBLE,
		    "the packs are ready, but the shutdown is not ours");
	else
		add(verification, "protected", NULL, CHECK_FAILED, "%s; see `chargectl doctor`",
		    reason ? reason : "no");
}

void verify_machine(struct verification *verification)
{
	const json_t *test = verification->test;

	if (test)
		add(verification, "self-test", NULL, passes_if(!field_text(test, "error", NULL)), "%s",
		    field_text(test, "message", "?"));
	else
		add(verification, "self-test", NULL,
		    verification->cannot_test ? CHECK_IMPOSSIBLE : CHECK_FAILED, "%s", verification->refusal);
	add(verification, "mains", NULL, passes_if(field_equals(verification->status, "power", "mains")),
	    "power: %s", field_text(verification->status, "power", "unknown"));
	check_alerts(verification, "faults", NULL);
	check_poweroff(verification);
	check_hook(verification);
	check_protection(verification);
}
