/* What the running daemon knows: alerts, charging, the supply and the packs. */
#include <ctype.h>
#include <string.h>

#include "base/fields.h"
#include "base/protection.h"
#include "doctor/doctor.h"

#define AGEING_BELOW_PERCENT 80
#define STANDS_FULL_ABOVE_PERCENT 90 /* section 6.8 of the PMM35's specification */
#define TIGHT_SHARE 0.9
#define MIN_TIMER_MARGIN_S (3 * 3600)

/* The daemon's messages are not always sentences, and may end in the remedy, which is shown apart here. */
static void add_message(struct doctor *doctor, struct finding finding, const char *message)
{
	int length = (int)strlen(message), tail = (int)strlen(finding.remedy) - 1;
	bool begins_with_key = message[strcspn(message, " _")] == '_';

	if (length > 0 && message[length - 1] == '.')
		length--;
	if (tail > 0 && length > tail + 2 &&
	    strncasecmp(message + length - tail, finding.remedy, tail) == 0 &&
	    ispunct((unsigned char)message[length - tail - 2]))
		length -= tail + 2;
	if (length > 0)
		doctor_add(doctor, &finding, "%c%.*s.",
			   begins_with_key ? message[0] : toupper((unsigned char)message[0]), length - 1,
			   message + 1);
}

static void examine_alerts(struct doctor *doctor)
{
	FOREACH_ITEM(alert, doctor->status, "alerts") {
		struct finding finding = {
			field_text(alert, "id", "alert"), VERDICT_INFO, field_text(alert, "subject", NULL),
			field_text(alert, "remedy", "See the model's page in the manual.")
		};

		/* examine_offline() tells more. */
		if (field_equals(alert, "id", "charger-offline"))
			continue;
		if (!field_equals(alert, "severity", "info"))
			finding.verdict = field_equals(alert, "severity", "warning") ? VERDICT_WARNING
										     : VERDICT_CRITICAL;
		if (field_equals(alert, "id", "not-protected") &&
		    protection_first_reason(doctor->status).remedy)
			finding.remedy = protection_first_reason(doctor->status).remedy;
		add_message(doctor, finding, field_text(alert, "message", "?"));
	}
}

static void examine_protection(struct doctor *doctor)
{
	const json_t *status = doctor->status;
	double runtime_s = field_number(status, "expected_runtime_s");
	const char *remedy = protection_first_reason(status).remedy;
	bool portable = field_equals(status, "usage", "portable");
	char reasons[512];

	/* Where nothing was ever read, the findings on the chargers tell why. */
	if (field_true(status, "stale") && !isnan(field_number(status, "age_s")))
		FIND(doctor, ("stale", VERDICT_CRITICAL, NULL, "Check the bus for a line that is held low."),
		     "No device has been read for %s.", phrase_duration(field_number(status, "age_s")).text);
	if (protection_explain(status, reasons, sizeof(reasons)))
		FIND(doctor, ("not-protected", VERDICT_WARNING, NULL, remedy ? remedy : "Update chargectl."),
		     "The machine is not protected: %s.", reasons);
	if (field_equals(status, "power", "battery"))
		FIND(doctor,
		     ("on-battery", portable ? VERDICT_OK : VERDICT_WARNING, NULL,
		      portable ? NULL : "Restore mains, or check the supply and its cable."),
		     "There is no mains. The charge is %s, and the runtime %s.",
		     phrase_percent(field_number(status, "charge_percent")).text,
		     phrase_duration(field_number(status, "runtime_s")).text);
	else if (field_true(status, "protected"))
		FIND(doctor, ("protected", VERDICT_OK, NULL, NULL), "The packs would bridge an outage%s%s.",
		     isnan(runtime_s) ? "" : ", with a runtime of ",
		     isnan(runtime_s) ? "" : phrase_duration(runtime_s).text);
}

static void examine_offline(struct doctor *doctor, const json_t *charger)
{
	struct finding finding = { "charger-offline", VERDICT_CRITICAL, field_text(charger, "name", "?"),
				   "Check its wiring and adapter, and its model and address in the config." };

	if (field_equals(charger, "error_id", "kernel-driver"))
		finding = (struct finding){
			"kernel-driver", VERDICT_CRITICAL, finding.subject,
			"Unbind the driver; if it is a multiplexer's, use the bus of the channel."
		};
	if (field_equals(charger, "error_id", "wrong-chip"))
		finding = (struct finding){
			"wrong-chip", VERDICT_CRITICAL, finding.subject,
			"Run `chargectl detect`, and put the model that it finds in the config."
		};
	if (!doctor_examine_access(doctor, charger))
		add_message(doctor, finding, field_text(charger, "error", "The bus is hanging"));
}

static void examine_charging(struct doctor *doctor, const json_t *charger)
{
	static const char lift[] =
		"`chargectl charge full` lifts the limit once; `chargectl get` shows where it is set.";
	static const struct {
		const char *cause; /* one of "holds", or the "reason_id"; the weightiest first */
		struct finding finding;
	} causes[] = {
		{ "operator", { "hold-operator", VERDICT_WARNING, NULL, "Run `chargectl charge resume`." } },
		{ "shipping", { "hold-shipping", VERDICT_WARNING, NULL, "Run `chargectl wake`." } },
		{ "procedure", { "hold-procedure", VERDICT_INFO, NULL, "Wait, or run `chargectl cancel`." } },
		{ "transport",
		  { "hold-transport", VERDICT_WARNING, NULL, "Ship it, or run `chargectl charge resume`." } },
		{ "self-test", { "hold-procedure", VERDICT_INFO, NULL, "Wait, or run `chargectl cancel`." } },
		{ "balance",
		  { "hold-balance", VERDICT_INFO, NULL, "Wait; `chargectl balance` shows the spread." } },
		{ "charge-timer",
		  { "hold-charge-timer", VERDICT_WARNING, NULL, "Unplug mains for a minute." } },
		{ "charge-limit", { "charge-limit", VERDICT_INFO, NULL, lift } },
		{ "charging-to-limit", { "charge-limit", VERDICT_INFO, NULL, lift } },
		{ "charging", { "charging", VERDICT_OK, NULL, NULL } },
		{ "current-unknown", { "charging", VERDICT_OK, NULL, NULL } },
		{ "full", { "charging", VERDICT_OK, NULL, NULL } },
	};
	struct finding finding = {
		"not-charging", VERDICT_INFO, NULL,
		"Mend the other findings; else check the pack's temperature and contacts."
	};

	for (size_t i = ARRAY_SIZE(causes); i-- > 0;)
		if (field_equals(charger, "reason_id", causes[i].cause) ||
		    field_has(charger, "holds", causes[i].cause))
			finding = causes[i].finding;
	finding.subject = field_text(charger, "name", "?");
	doctor_add(doctor, &finding, "%s", field_text(charger, "reason", "?"));
}

static void examine_health(struct doctor *doctor, const json_t *pack)
{
	const char *name = field_text(pack, "name", "?");
	double health = field_number(pack, "health_percent");

	FOREACH_ITEM(alert, doctor->status, "alerts")
		if (field_equals(alert, "subject", name) && (field_equals(alert, "id", "battery-worn") ||
							     field_equals(alert, "id", "learning-cycle")))
			return;
	if (field_true(pack, "usable") && !isnan(health))
		doctor_add(doctor,
			   health < AGEING_BELOW_PERCENT
				   ? FINDING("battery-ageing", VERDICT_INFO, name, "Plan to replace it.")
				   : FINDING("battery-health", VERDICT_OK, name, NULL),
			   "The pack holds %.0f%% of its design capacity.", health);
}

static void examine_standby(struct doctor *doctor, const json_t *charger, const json_t *pack)
{
	double percent = field_number(pack, "charge_percent");

	/* Only a charger that can be stopped has a charge_limit, and one that is in force needs no advice. */
	if (field_has(charger, "abilities", "inhibit") && field_equals(doctor->status, "power", "mains") &&
	    !field_equals(doctor->status, "usage", "portable") &&
	    field_equals(charger, "reason_id", "full") && percent > STANDS_FULL_ABOVE_PERCENT)
		FIND(doctor,
		     ("stands-full", VERDICT_INFO, field_text(pack, "name", "?"),
		      "If the runtime allows it, set charge_limit = \"80% of design\"."),
		     "The pack stands at %.0f%%, and ages faster above %d%%.", percent,
		     STANDS_FULL_ABOVE_PERCENT);
}

static void examine_floor(struct doctor *doctor, const json_t *pack)
{
	if (field_true(pack, "usable") && isnan(field_number(pack, "cell_count")) &&
	    !isnan(field_number(field_object(doctor->status, "limits"), "cell_voltage_below_mv")))
		FIND(doctor,
		     ("floor-inactive", VERDICT_INFO, field_text(pack, "name", "?"), "Set battery.cells."),
		     "The cell count is unknown, so the voltage floor cannot guard against a wrong gauge.");
}

static void examine_timers(struct doctor *doctor)
{
	json_t *timers = NULL;

	if (client_call(doctor->command, &timers, "GetChargeTimers", "") != EXIT_DONE)
		return;
	FOREACH_ITEM(pack, timers, "batteries") {
		double margin_s = field_number(pack, "timeout_s") - field_number(pack, "used_s");
		struct finding finding = { "charge-timer", VERDICT_OK, field_text(pack, "name", "?"), NULL };

		if (isnan(margin_s))
			continue;
		if (margin_s < MIN_TIMER_MARGIN_S)
			finding = (struct finding){
				"cto-margin", VERDICT_WARNING, finding.subject,
				field_false(pack, "can_reset")
					? "Unplug mains for a minute."
					: "Run `chargectl cto reset`, or unplug mains for a minute."
			};
		else if (field_equals(timers, "method", "off"))
			finding = (struct finding){ "cto-off", VERDICT_INFO, finding.subject,
						    "Set cto.method, or run from the battery now and then." };
		doctor_add(doctor, &finding, "The charge timer has %s left%s%s.",
			   phrase_duration(fmax(0, margin_s)).text,
			   field_false(pack, "history_known") ? " (estimated, since its past is unknown)"
							      : "",
			   field_equals(timers, "method", "off") ? ", and nothing resets it" : "");
	}
}

/* Charging takes what the load leaves, so it is the load alone that must fit. */
static void examine_supply(struct doctor *doctor)
{
	json_t *balance = NULL;
	double input_mv = NAN, limits_ma = 0, available_ma, load_ma;

	if (!field_equals(doctor->status, "power", "mains") ||
	    client_call(doctor->command, &balance, "GetBalance", "") != EXIT_DONE)
		return;
	FOREACH_ITEM(charger, doctor->status, "chargers") {
		double limit_ma = NAN;

		FOREACH_ITEM(pack, balance, "batteries")
			if (field_equals(pack, "charger", field_text(charger, "name", "")))
				limit_ma = field_number(pack, "input_limit_ma");
		limits_ma += limit_ma;
		input_mv = fmax(input_mv, field_number(charger, "input_voltage_mv"));
	}
	available_ma = fmin(limits_ma, field_number(balance, "supply_current_ma"));
	load_ma = field_number(doctor->status, "load_mw") * 1000 / input_mv;
	if (!isfinite(load_ma) || !(available_ma > 0))
		return;
	doctor_add(doctor,
		   load_ma >= available_ma * TIGHT_SHARE ? FINDING("supply-headroom", VERDICT_WARNING, NULL,
								   "Lower the load, or use a stronger supply "
								   "and raise input_current_limit; see "
								   "`chargectl plan`.")
							 : FINDING("supply", VERDICT_OK, NULL, NULL),
		   "The load takes %.2f A of the %.2f A that may be drawn, which leaves %.2f A for charging.",
		   load_ma / 1000, available_ma / 1000, fmax(0, available_ma - load_ma) / 1000);
}

void doctor_examine_status(struct doctor *doctor)
{
	/* Of equally grave findings the first is shown first, so causes go before their effects. */
	FOREACH_ITEM(charger, doctor->status, "chargers")
		if (!field_true(charger, "online") && !field_equals(charger, "error_id", "unpowered"))
			examine_offline(doctor, charger);
	examine_protection(doctor);
	examine_alerts(doctor);
	FOREACH_ITEM(charger, doctor->status, "chargers") {
		doctor_examine_adapter(doctor, charger);
		if (field_true(charger, "online"))
			examine_charging(doctor, charger);
		FOREACH_ITEM(pack, charger, "batteries") {
			examine_health(doctor, pack);
			examine_floor(doctor, pack);
			examine_standby(doctor, charger, pack);
		}
	}
	examine_supply(doctor);
	examine_timers(doctor);
}
