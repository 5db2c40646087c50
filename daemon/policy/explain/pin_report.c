#include "policy/explain/pin_report.h"

/* OUTGOOD's threshold is 2.95 V. */
#define SURELY_NOT_EMPTY_MV 3300

struct words {
	const char *id, *meaning;
};

#define WORDS(id, meaning) ((struct words){ id, meaning })

static struct words describe_signal(const struct policy *policy, const struct pin *pin)
{
	uint32_t signals = policy->pins.signals;

	if (pin->config.role == PIN_BUZZER && policy->pins.muted)
		return WORDS("muted", "Muted until things get worse");
	if (signals & SIGNAL_LOW)
		return WORDS("low", "Signals that the battery is low");
	if (signals & SIGNAL_ON_BATTERY)
		return WORDS("on-battery", "Signals that the packs carry the load");
	if (signals & SIGNAL_FAULT)
		return WORDS("fault", "Signals a critical alert");
	return WORDS("normal", "Signals that all is well");
}

static struct words describe(const struct policy *policy, const struct pin *pin)
{
	const struct pin_report *report = &pin->report;

	if (!pin_works(pin))
		return WORDS(NULL, report->tried ? "The line cannot be used" : "Not read yet");
	if (report->state)
		return WORDS(report->state->id, report->state->meaning);
	switch (pin->config.role) {
	case PIN_LED:
	case PIN_BUZZER:
		return describe_signal(policy, pin);
	case PIN_RESET:
		return report->active ? WORDS("active", "Resets the charger")
				      : WORDS("idle", "Ready for a reset");
	case PIN_OPEN_INPUT:
		return report->active ? WORDS("active", "Runs the load from the battery")
				      : WORDS("idle", "Ready for a self-test");
	case PIN_POWER_CUT:
		return WORDS("idle", "Ready to cut the power after a shutdown");
	default:
		return WORDS(NULL, report->blinking ? "Blinks in no known pattern" : "Not clear yet");
	}
}

const char *explain_pin(const struct policy *policy, const struct pin *pin)
{
	return describe(policy, pin).meaning;
}

const char *explain_pin_state_id(const struct policy *policy, const struct pin *pin)
{
	return describe(policy, pin).id;
}

static const char *other_polarity(const struct pin *pin)
{
	return pin->config.flags & SMBC_LINE_ACTIVE_LOW ? "high" : "low";
}

static bool belies_gauge(const struct policy *policy, const struct pin *pin)
{
	const struct unit *unit = pin_unit(policy, pin);

	return unit && pin->report.state && pin->report.state->signs & SMBC_SIGN_CELL_EMPTY &&
	       unit->packs->cell_mv >= SURELY_NOT_EMPTY_MV && !unit->packs->charge.frozen;
}

static bool is_loose(const struct pin_word *word)
{
	return word->false_alarms > 0 && word->trust == TRUST_DISTRUSTED;
}

/* Returns whether a contradiction stands, and then writes it without a remedy. */
static bool explain_contradiction(const struct policy *policy, const struct pin *pin, char text[MESSAGE_SIZE])
{
	static const char *const voices[] = {
		[VOICE_CHARGER] = "the charger says",
		[VOICE_MEASUREMENT] = "the charger's other readings show",
		[VOICE_PACKS] = "the packs show",
	};
	const struct pin_word *word = &pin->mains;
	const char *claim = word->says == 1 ? "mains is there" : "there is no mains";

	if (word->outvotes_flag_with)
		snprintf(text, MESSAGE_SIZE,
			 "The pin %s says that %s, and is believed against the charger's flag, as %s%s",
			 pin->config.name, claim,
			 word->outvotes_flag_with == VOICE_HUNG_GAUGE ? "the gauge has hung"
								      : voices[word->outvotes_flag_with],
			 word->outvotes_flag_with == VOICE_HUNG_GAUGE ? "" : " the same");
	else if (word->disputed_by)
		snprintf(text, MESSAGE_SIZE, "The pin %s says that %s, but %s the opposite, so it is ignored",
			 pin->config.name, claim, voices[word->disputed_by]);
	else if (is_loose(word))
		snprintf(text, MESSAGE_SIZE,
			 "The pin %s keeps telling of outages that nothing else sees, so it is ignored",
			 pin->config.name);
	else if (belies_gauge(policy, pin))
		snprintf(text, MESSAGE_SIZE,
			 "The pin %s says that the cell is empty, but the gauge shows %s, so it is ignored",
			 pin->config.name, QUANTITY(SMBC_UNIT_MV, pin_unit(policy, pin)->packs->cell_mv));
	else
		return false;
	return true;
}

static void write_remedy(const struct pin *pin, char remedy[MESSAGE_SIZE])
{
	const struct pin_word *word = &pin->mains;

	if (word->outvotes_flag_with)
		snprintf(remedy, MESSAGE_SIZE, "check the charger, and its settings");
	/* One that has never agreed may be inverted, so that each outage looks like the end of a false alarm.
	 */
	else if (is_loose(word) && word->was_trusted)
		snprintf(remedy, MESSAGE_SIZE, "check its wire and its pull resistor, or raise its debounce");
	else if (word->was_trusted)
		snprintf(remedy, MESSAGE_SIZE, "check its wire and its pull resistor");
	else
		snprintf(remedy, MESSAGE_SIZE,
			 "if its polarity is wrong, set active = \"%s\"; if not, check its wire",
			 other_polarity(pin));
}

bool explain_pin_doubt(const struct policy *policy, const struct pin *pin, char doubt[MESSAGE_SIZE])
{
	const struct pin_word *word = &pin->mains;
	bool lasts = !word->disputed_by || word->trust == TRUST_DISTRUSTED || !word->moved;
	char text[MESSAGE_SIZE], remedy[MESSAGE_SIZE];

	if (!lasts || !explain_contradiction(policy, pin, text)) {
		if (word->trust == TRUST_DISTRUSTED)
			SET_TEXT(text,
				 "The pin %s has been contradicted, so it is ignored until it has changed "
				 "and agrees",
				 pin->config.name);
		else if (word->says == 0 && word->trust == TRUST_UNTRIED && !word->believed)
			SET_TEXT(text,
				 "The pin %s says that there is no mains, and nothing has confirmed that",
				 pin->config.name);
		else if (pin->report.state && pin->report.state->signs & SMBC_SIGN_CELL_EMPTY &&
			 !pin_unit(policy, pin)->pins.cell_was_good)
			SET_TEXT(text, "The pin %s has only ever said that the cell is empty",
				 pin->config.name);
		else
			return false;
	}
	write_remedy(pin, remedy);
	snprintf(doubt, MESSAGE_SIZE, "%s; %s", text, remedy);
	return true;
}

static void alert_on_failure(struct policy *policy, const struct pin *pin)
{
	char more[64] = "";
	size_t others = 0;

	FOREACH_PIN(policy, other) {
		if (!other->report.error[0] || other->config.charger != pin->config.charger)
			continue;
		if (other < pin)
			return;
		others += other > pin;
	}
	if (others > 0)
		SET_TEXT(more, "; `chargectl pins` shows %zu more", others);
	ALERT(policy, ("pin-failed", .unit = pin_unit(policy, pin), .words_are_news = true),
	      "The pin %s cannot be used: %s%s", pin->config.name, pin->report.error, more);
}

/* An alert has one subject, and several pins may share a charger, so the first of them words it. */
void pins_alert(struct policy *policy)
{
	for (size_t i = policy->pins.count; i-- > 0;) {
		struct pin *pin = &policy->pins.all[i];
		struct unit *unit = pin_unit(policy, pin);
		const struct smbc_flag *fault = pin->report.state ? pin->report.state->fault : NULL;
		char text[MESSAGE_SIZE], remedy[MESSAGE_SIZE];

		if (pin->report.error[0])
			alert_on_failure(policy, pin);
		if (fault)
			ALERT(policy, (fault->id, .fault = fault, .unit = unit), "%s (Pin %s.)",
			      fault->message, pin->config.name);
		if (!explain_contradiction(policy, pin, text))
			continue;
		write_remedy(pin, remedy);
		ALERT(policy,
		      ("pin-contradiction", .unit = unit, .remedy = remedy, .delay_us = DISPUTE_PATIENCE_US),
		      "%s", text);
	}
}
