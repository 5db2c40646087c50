/* pins and mute. */
#include "base/client.h"
#include "base/fields.h"
#include "term/table.h"
#include "verbs/verbs.h"

static void put_pin(struct table *table, const json_t *pin)
{
	const char *error = field_text(pin, "error", NULL), *doubt = field_text(pin, "doubt", NULL);

	TABLE_ROW(table, error ? STYLE_BAD : STYLE_PLAIN, field_text(pin, "name", "?"),
		  field_text(pin, "found_at", field_text(pin, "line", "?")),
		  field_text(pin, "active_level", "?"), field_text(pin, "level", "-"),
		  field_text(pin, "trust", "-"), field_text(pin, "meaning", ""));
	table_note(table, STYLE_BAD, error);
	table_note(table, STYLE_WARNING, doubt);
	if (field_true(pin, "polled"))
		table_note(table, STYLE_DIM,
			   "It is polled: its chip has no interrupts, or the line will not rest.");
}

static void show_pins(struct screen *screen, const json_t *answer)
{
	struct table table = { .screen = screen,
			       .headings = { "PIN", "LINE", "ACTIVE", "LEVEL", "TRUST", "MEANING" } };

	if (field_count(answer, "pins") == 0) {
		screen_paragraph(screen, STYLE_PLAIN, 0,
				 "No pins are configured; see \"pins\" in smbcharger.conf(5).");
		return;
	}
	while (table_next_pass(&table)) {
		FOREACH_ITEM(pin, answer, "pins")
			put_pin(&table, pin);
	}
}

static int run_pins(const struct command *command)
{
	return client_show(command, "GetPins", show_pins);
}

const struct verb verb_pins = {
	.name = "pins",
	.summary = "Show each GPIO pin with its level and meaning",
	.details =
		"A pin that tells mains is untried until another witness has agreed with it, and proven once "
		"it has followed an outage.",
	.run = run_pins,
};

static int run_mute(const struct command *command)
{
	json_t *answer = NULL;
	int r = client_call(command, &answer, "Mute", "");

	return r ? r : command_print_answer(command, answer);
}

const struct verb verb_mute = {
	.name = "mute",
	.summary = "Silence the buzzer until things get worse",
	.details = "It sounds again for a new outage, a low battery or a further critical alert.",
	.run = run_mute,
};
