/* What the alerts do not already say of the pins. */
#include <string.h>

#include "base/fields.h"
#include "doctor/doctor.h"

/* An alert names only the first such pin of its subject. */
static bool alert_names(const struct doctor *doctor, const char *id, const char *pin)
{
	char words[96];

	snprintf(words, sizeof(words), "The pin %s ", pin);
	FOREACH_ITEM(alert, doctor->status, "alerts")
		if (field_equals(alert, "id", id) && strstr(field_text(alert, "message", ""), words))
			return true;
	return false;
}

static void examine_pin(struct doctor *doctor, const json_t *pin)
{
	const char *name = field_text(pin, "name", "?"), *charger = field_text(pin, "charger", NULL);

	if (field_text(pin, "error", NULL)) {
		if (!alert_names(doctor, "pin-failed", name))
			FIND(doctor,
			     ("pin-failed", VERDICT_WARNING, charger,
			      "Mend what the message names; the line is tried again every 5 s."),
			     "The pin %s cannot be used: %s.", name, field_text(pin, "error", ""));
	} else if (field_text(pin, "doubt", NULL)) {
		if (!alert_names(doctor, "pin-contradiction", name))
			FIND(doctor,
			     ("pin-doubted", VERDICT_WARNING, charger,
			      "Watch `chargectl pins` while you unplug mains."),
			     "%s.", field_text(pin, "doubt", ""));
	} else if (field_equals(pin, "trust", "proven")) {
		FIND(doctor, ("pin-proven", VERDICT_OK, charger, NULL), "The pin %s has followed an outage.",
		     name);
	} else if (field_equals(pin, "trust", "agreed")) {
		FIND(doctor, ("pin-unproven", VERDICT_INFO, charger, "Unplug mains for ten seconds."),
		     "The pin %s has the right polarity, but has seen no outage since the boot, so it may be "
		     "stuck.",
		     name);
	}
	if (field_true(pin, "polled"))
		FIND(doctor,
		     ("pin-polled", VERDICT_INFO, charger,
		      "Use a line that can interrupt; if this one can, check its pull resistor."),
		     "The pin %s is polled, which is slower and costs CPU.", name);
	if (field_equals(pin, "state", "alarm"))
		FIND(doctor,
		     ("pin-alarm", VERDICT_INFO, charger,
		      "If it stays so, check its pull-up and its polarity, and which device holds it."),
		     "The pin %s is active, and can tell of nothing new until it is released.", name);
}

/* OUTGOOD speaks at 2.8 V, and many cells switch off about then. */
static void examine_last_resort(struct doctor *doctor, const json_t *pin)
{
	const json_t *status = doctor->status;

	if (field_equals(pin, "state", "cell-good") && isnan(field_number(status, "charge_percent")) &&
	    isnan(field_number(field_object(status, "limits"), "after_s")))
		FIND(doctor,
		     ("last-resort-only", VERDICT_INFO, field_text(pin, "charger", NULL),
		      "Set shutdown.after to half of what the cell lasts."),
		     "Only the pin %s would end an outage, when the cell is all but empty.",
		     field_text(pin, "name", "?"));
}

void doctor_examine_pins(struct doctor *doctor)
{
	FOREACH_ITEM(pin, doctor->status, "pins") {
		examine_pin(doctor, pin);
		examine_last_resort(doctor, pin);
	}
}
