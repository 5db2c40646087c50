/* detect. */
#include <string.h>

#include "base/client.h"
#include "base/fields.h"
#include "term/table.h"
#include "verbs/verbs.h"

static void add_row(struct table *table, const json_t *find)
{
	const json_t *mux = field_object(find, "mux");
	const char *model = field_text(find, "model", "");
	char address[16], place[64] = "-", what[64];

	snprintf(address, sizeof(address), "0x%02x",
		 (unsigned)json_integer_value(json_object_get(find, "address")));
	if (mux)
		snprintf(place, sizeof(place), "0x%02x:%.0f",
			 (unsigned)json_integer_value(json_object_get(mux, "address")),
			 field_number(mux, "channel"));
	snprintf(what, sizeof(what), "%s%s%s", field_text(find, "kind", "?"), *model ? " " : "", model);
	TABLE_ROW(table, STYLE_PLAIN, address, place, what,
		  field_equals(find, "kind", "unknown") ? "-" : field_text(find, "confidence", "?"),
		  field_text(find, "evidence", ""));
}

/* Whole lines, since it is there to be pasted. */
static void show_config(struct screen *screen, const char *config)
{
	while (*config) {
		size_t indent = strspn(config, "\t"), length = strcspn(config, "\n");

		screen_put(screen, STYLE_PLAIN, "%*s%.*s", (int)(2 * indent), "", (int)(length - indent),
			   config + indent);
		screen_end_line(screen);
		config += length + (config[length] == '\n');
	}
}

static void show_survey(struct screen *screen, const json_t *answer)
{
	struct table table = { .screen = screen,
			       .headings = { "ADDRESS", "CHANNEL", "FOUND", "HOW SURE", "WHY" } };

	screen_paragraph(screen, STYLE_BOLD, 0, "%s (%s)", field_text(answer, "bus", "?"),
			 field_text(answer, "adapter", "no name"));
	if (field_count(answer, "found") == 0) {
		screen_paragraph(
			screen, STYLE_WARNING, 0,
			"Nothing answers at the addresses of the supported chips. Check the bus's number, "
			"the wiring, the pull-up resistors and the supply.");
		return;
	}
	while (table_next_pass(&table))
		FOREACH_ITEM(find, answer, "found")
			add_row(&table, find);
	FOREACH_ITEM(find, answer, "found")
		if (field_equals(find, "kind", "mux") && !field_text(find, "model", NULL))
			screen_paragraph(screen, STYLE_ACCENT, 0,
					 "Name a multiplexer's type like this: --mux pca9544@0x%02x",
					 (unsigned)json_integer_value(json_object_get(find, "address")));
	FOREACH_ITEM(note, answer, "notes")
		screen_paragraph(screen, STYLE_WARNING, 0, "%s", json_string_value(note));
}

static int run_detect(const struct command *command)
{
	json_t *answer = NULL;
	const char *muxes = command_option(command, "mux"), *config;
	bool config_only = command_option(command, "config-only");
	struct screen out = screen_open(stdout), aside = screen_open(stderr);
	char bus[256];
	int r = command_join_words(command, 0, bus, sizeof(bus));

	if (!r)
		r = client_call(command, &answer, "Detect", "ss", bus, muxes ? muxes : "");
	if (r)
		return r;
	config = field_text(answer, "config", NULL);
	if (command->json) {
		command_print_json(answer);
	} else {
		show_survey(config_only ? &aside : &out, answer);
		if (config && !config_only)
			screen_end_line(&out);
		show_config(&out, config ? config : "");
	}
	return config ? EXIT_DONE : EXIT_FAILED;
}

const struct verb verb_detect = {
	.name = "detect",
	.operands = "BUS",
	.summary = "Look for chargers and packs on a bus, and print a config",
	.details = "BUS is a number, a name, a pattern or a path. It only reads, and only at the supported chips' "
		   "addresses; other chips there may take a read badly, so name only the bus of the charger. A "
		   "multiplexer is switched only when --mux names it. The exit status is 1 if there is no config "
		   "to print.\n"
		   "$ chargectl detect 1 --mux pca9544@0x70",
	.min_words = 1,
	.max_words = COMMAND_MAX_WORDS,
	.options = {
		{ "mux", "TYPE[@ADDRESS],...", "Search these multiplexers' channels", 0 },
		{ "config-only", NULL, "Put all but the config on standard error", 0 },
	},
	.run = run_detect,
};
