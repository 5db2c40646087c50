/* gauge. */
#include <string.h>

#include "base/fields.h"
#include "gauge/gauge.h"
#include "term/screen.h"
#include "util/hex.h"
#include "verbs/verbs.h"

#define LABEL_WIDTH 12
#define LINE_BYTES 16
#define DEFAULT_READ_SIZE 32
#define FLASH_END (SMBC_GAUGE_FLASH_START + SMBC_GAUGE_FLASH_SIZE)

static void put_label(struct screen *screen, const char *label)
{
	screen_cell(screen, STYLE_DIM, LABEL_WIDTH, label);
}

static void put_word(struct screen *screen, double word, int digits, const char *meaning)
{
	if (isnan(word))
		screen_paragraph(screen, STYLE_PLAIN, LABEL_WIDTH, "unknown");
	else
		screen_paragraph(screen, STYLE_PLAIN, LABEL_WIDTH, "0x%0*x%s", digits, (unsigned)word,
				 meaning);
}

static const char *explain_update(unsigned status)
{
	if (!(status & SMBC_GAUGE_GAUGING_ON))
		return ", gauging is off";
	if (status & SMBC_GAUGE_RESISTANCE_LEARNED)
		return ", capacity and resistance are learned";
	return status & SMBC_GAUGE_CAPACITY_LEARNED ? ", only the capacity is learned"
						    : ", nothing is learned yet";
}

static void view_info(struct screen *screen, const json_t *info)
{
	double address = field_number(info, "broadcast_address");
	double update_status = field_number(info, "update_status");

	put_label(screen, "Gauge");
	screen_paragraph(screen, STYLE_BOLD, LABEL_WIDTH, "%s of %s, %s",
			 field_text(info, "device", "unknown"), field_text(info, "charger", ""),
			 field_text(info, "security", "security unknown"));
	put_label(screen, "Firmware");
	screen_paragraph(screen, STYLE_PLAIN, LABEL_WIDTH, "%s build %.0f",
			 field_text(info, "version", "unknown"), field_number(info, "build"));
	put_label(screen, "Addresses");
	screen_item(screen, STYLE_PLAIN, LABEL_WIDTH, "%s",
		    field_text(info, "map", "not known for this firmware; give --map FILE"));
	if (!isnan(address))
		screen_item(screen, STYLE_PLAIN, LABEL_WIDTH, "BCAST at 0x%04x", (unsigned)address);
	screen_end_line(screen);
	put_label(screen, "Chemistry");
	put_word(screen, field_number(info, "chemistry_id"), 4, "");
	put_label(screen, "Learning");
	put_word(screen, update_status, 2,
		 isnan(update_status) ? "" : explain_update((unsigned)update_status));
	put_label(screen, "Health");
	screen_paragraph(screen, STYLE_PLAIN, LABEL_WIDTH, "%s",
			 phrase_percent(field_number(info, "health_percent")).text);
	put_label(screen, "Cells");
	FOREACH_ITEM(cell, info, "cell_voltages_mv")
		screen_item(screen, STYLE_PLAIN, LABEL_WIDTH, "%s",
			    phrase_number(json_number_value(cell) / 1000, 3, "V").text);
	screen_end_line(screen);
	put_label(screen, "Flags");
	FOREACH_ITEM(flag, info, "flags")
		screen_item(screen, STYLE_PLAIN, LABEL_WIDTH, "%s",
			    json_is_string(flag) ? json_string_value(flag) : "?");
	screen_end_line(screen);
}

static void add_readings(json_t *info, const json_t *status)
{
	static const char *const numbers[] = { "health_percent", "chemistry_id", "update_status" };
	const json_t *charger = field_find_named(status, "chargers", field_text(info, "charger", ""));
	const json_t *pack = json_array_get(json_object_get(charger, "batteries"), 0);
	json_t *flags = json_object_get(pack, "flags");
	json_t *cells = json_array();
	char key[32];

	for (int cell = 1;; cell++) {
		snprintf(key, sizeof(key), "cell_%d_voltage_mv", cell);
		if (isnan(field_number(pack, key)))
			break;
		json_array_append(cells, json_object_get(pack, key));
	}
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		json_object_set(info, numbers[i],
				json_object_get(pack, numbers[i]) ? json_object_get(pack, numbers[i])
								  : json_null());
	json_object_set_new(info, "cell_voltages_mv", cells);
	json_object_set_new(info, "flags", flags ? json_incref(flags) : json_array());
}

static int info(struct gauge_job *job)
{
	json_t *status = NULL;
	struct gauge_map map;
	int r = gauge_find_map(job, &map, NULL);

	if (!r)
		r = client_call(job->command, &status, "GetStatus", "");
	if (r)
		return r;
	add_readings(job->info, status);
	json_object_set_new(job->info, "map", map.count ? json_string(map.source) : json_null());
	return command_show(job->command, job->info, view_info);
}

static int seal(struct gauge_job *job)
{
	int r = gauge_load_info(job);

	if (!r && !field_equals(job->info, "security", "sealed")) {
		r = command_confirm(job->command,
				    "This seals the gauge of %s, which then seals itself at every reset. "
				    "Without its key it can never be set up again.",
				    field_text(job->info, "charger", ""));
		if (!r)
			r = client_call(job->command, &job->info, "GaugeSeal", "sb", job->name, true);
	}
	return r ? r : gauge_finish(job, "The gauge is sealed.");
}

static int backup(struct gauge_job *job)
{
	int r = gauge_save_backup(job, job->word_count ? job->words[0] : NULL);

	return r ? r : gauge_finish(job, "Saved the data flash as %s.", field_text(job->info, "backup", ""));
}

static int parse_count(const struct gauge_job *job, const char *text, unsigned most, unsigned *ret)
{
	bool decimal = *text && strlen(text) < 6 && !text[strspn(text, "0123456789")];

	*ret = decimal ? strtoul(text, NULL, 10) : 0;
	if ((decimal || gauge_parse_hex(text, most, ret)) && *ret >= 1 && *ret <= most)
		return EXIT_DONE;
	return command_fail(job->command, "InvalidValue",
			    "The count must be from 1 to %u, where the data flash ends, not \"%s\".", most,
			    text);
}

static int read_bytes(struct gauge_job *job)
{
	char text[HEX_TEXT_SIZE(SMBC_GAUGE_FLASH_SIZE)];
	uint8_t bytes[SMBC_GAUGE_FLASH_SIZE];
	unsigned address = 0;
	int r = gauge_parse_address(job, job->words[0], &address);
	unsigned count = min64(DEFAULT_READ_SIZE, FLASH_END - address);

	if (!r && job->word_count > 1)
		r = parse_count(job, job->words[1], FLASH_END - address, &count);
	if (!r)
		r = gauge_read(job, address, bytes, count);
	if (r)
		return r;

	if (job->command->json) {
		json_object_set_new(job->info, "address", json_integer(address));
		json_object_set_new(job->info, "bytes", json_string(hex_format(bytes, count, text)));
		command_print_json(job->info);
		return EXIT_DONE;
	}
	for (unsigned done = 0; done < count; done += LINE_BYTES)
		printf("0x%04x  %s\n", address + done,
		       hex_format(bytes + done, min64(count - done, LINE_BYTES), text));
	return EXIT_DONE;
}

/* Single bytes only: a longer number would leave their order open. */
static int parse_bytes(const struct gauge_job *job, unsigned address, uint8_t *bytes, size_t *ret_size)
{
	size_t size = job->word_count - 1;

	if (size > SMBC_GAUGE_WRITE_MAX || size > FLASH_END - address)
		return command_fail(job->command, "InvalidValue",
				    "One write takes at most %d bytes, and must end by 0x5fff.",
				    SMBC_GAUGE_WRITE_MAX);
	for (size_t i = 0; i < size; i++) {
		const char *word = job->words[i + 1];
		unsigned value = 0;

		if (!gauge_parse_hex(word, UINT8_MAX, &value))
			return command_fail(job->command, "InvalidValue",
					    "\"%s\" is no byte. Give each as 0x00 to 0xff, low byte first: "
					    "4850 is 0xf2 0x12.",
					    word);
		bytes[i] = value;
	}
	*ret_size = size;
	return EXIT_DONE;
}

static int write_bytes(struct gauge_job *job)
{
	const struct command *command = job->command;
	uint8_t old[SMBC_GAUGE_WRITE_MAX], wanted[SMBC_GAUGE_WRITE_MAX];
	char old_text[HEX_TEXT_SIZE(SMBC_GAUGE_WRITE_MAX)], new_text[HEX_TEXT_SIZE(SMBC_GAUGE_WRITE_MAX)];
	unsigned address = 0;
	size_t size = 0;
	int r = gauge_parse_address(job, job->words[0], &address);

	if (!r)
		r = parse_bytes(job, address, wanted, &size);
	if (!r)
		r = gauge_read(job, address, old, size);
	if (r)
		return r;

	json_t *changes = json_array();
	json_object_set_new(job->info, "changes", changes);
	if (strcmp(hex_format(old, size, old_text), hex_format(wanted, size, new_text)) == 0)
		return gauge_finish(job, "The gauge already holds that; nothing was written.");
	r = command_confirm(command,
			    "This saves a backup, and changes the gauge's data flash at 0x%04x from %s to "
			    "%s. A wrong value can disable the pack's protections or cut its output.",
			    address, old_text, new_text);
	if (!r)
		r = gauge_save_backup(job, command_option(command, "backup"));
	if (!r)
		r = gauge_write(job, address, old, wanted, size);
	if (r)
		return r;
	json_array_append_new(changes,
			      json_pack("{si ss ss}", "address", address, "from", old_text, "to", new_text));
	return gauge_finish(job, "Wrote %s at 0x%04x and read it back. The old data flash is in %s.",
			    new_text, address, field_text(job->info, "backup", ""));
}

static const struct action {
	const char *name;
	const char *operands;
	size_t min_words, max_words;
	const char *options; /* with spaces between */
	int (*run)(struct gauge_job *job);
} actions[] = {
	{ "info", "nothing more", 0, 0, "", info },
	{ "unseal", "no key on the command line, where others could see it; it asks, or reads --key-file", 0,
	  0, "key-file", gauge_unseal },
	{ "seal", "nothing more", 0, 0, "", seal },
	{ "backup", "at most a FILE", 0, 1, "", backup },
	{ "diff", "a FILE, or two", 1, 2, "", gauge_diff },
	{ "read", "an ADDRESS, and perhaps a COUNT", 1, 2, "", read_bytes },
	{ "write", "an ADDRESS and the BYTEs", 2, COMMAND_MAX_WORDS, "backup", write_bytes },
	{ "broadcast", "on or off", 1, 1,
	  "backup map addresses cpe hpe charger-address voltage-register current-register pacing",
	  gauge_broadcast },
	{ "get", "at most one PARAMETER", 0, 1, "map", gauge_get },
	{ "set", "a PARAMETER and its VALUE, or several", 1, COMMAND_MAX_WORDS, "map backup force",
	  gauge_set },
	{ "map", "nothing more", 0, 0, "map", gauge_print_map },
	{ "restore", "a FILE", 1, 1, "map backup force dry-run", gauge_restore },
	{ "learn", "nothing more", 0, 0, "bench rest log dry-run", gauge_learn },
};

static const struct action *action_at(const struct command *command, size_t word)
{
	for (size_t i = 0; word < command->word_count && i < ARRAY_SIZE(actions); i++)
		if (strcmp(command->words[word], actions[i].name) == 0)
			return &actions[i];
	return NULL;
}

static int check_options(const struct command *command, const struct action *action)
{
	for (const struct verb_option *option = command->verb->options; option->name; option++)
		if (command_option(command, option->name) && !is_among(option->name, action->options))
			return command_fail_usage(command, "gauge %s has no option --%s.", action->name,
						  option->name);
	return EXIT_DONE;
}

static int run_gauge(const struct command *command)
{
	size_t place = action_at(command, 1) ? 1 : 0;
	const struct action *action = action_at(command, place);
	struct gauge_job job = {
		.command = command,
		.name = place ? command->words[0] : "",
		.words = command->words + place + 1,
		.word_count = command->word_count - place - 1,
	};

	if (!action)
		return command_fail_usage(command,
					  "gauge needs one of info, unseal, seal, get, set, map, backup, "
					  "diff, restore, learn, read, write and broadcast.");
	if (job.word_count < action->min_words || job.word_count > action->max_words)
		return command_fail_usage(command, "gauge %s takes %s.%s", action->name, action->operands,
					  place ? "" : " A charger's NAME goes before the action.");

	int r = check_options(command, action);
	return r ? r : action->run(&job);
}

const struct verb verb_gauge = {
	.name = "gauge",
	.operands = "[NAME] ACTION [ARGUMENT...]",
	.summary = "Inspect or set up a TI gauge",
	.details = "ACTION is info, unseal, seal, get [PARAMETER], set PARAMETER VALUE..., map, backup [FILE], diff FILE [FILE], restore FILE, learn, read ADDRESS [COUNT], write ADDRESS BYTE... or broadcast on|off. "
		   "Each write asks first, saves a backup and is read back.\n"
		   "$ chargectl gauge unseal --key-file pack.key\n"
		   "$ chargectl gauge set design_capacity 4850mAh nr on\n"
		   "$ chargectl gauge learn --bench --log cycle.csv\n"
		   "$ chargectl gauge restore golden.json\n"
		   "$ chargectl gauge broadcast on",
	.choices = "info unseal seal get set map backup diff restore learn read write broadcast",
	.min_words = 1,
	.max_words = COMMAND_MAX_WORDS,
	.options = {
		{ "key-file", "FILE", "Read the unseal key from this file, not a prompt", 0 },
		{ "backup", "FILE", "Save the backup here, not under a new name in this folder", 0 },
		{ "map", "FILE", "Where this firmware keeps its parameters", 0 },
		{ "force", NULL, "Accept cells or a design voltage that do not suit the pack", 0 },
		{ "dry-run", NULL, "Only say what restore or learn would do", 0 },
		{ "bench", NULL, "No machine depends on the pack, so learn may empty it", 0 },
		{ "rest", "TIME", "The least that learn lets the cells rest (2 h and 5 h)", 0 },
		{ "log", "FILE", "Log learn here, not under a new name in this folder", 0 },
		{ "addresses", "LIST", "Where this firmware keeps its broadcast settings", 0 },
		{ "cpe", "on|off", "BQ40Z50: PEC on broadcasts to the charger", 0 },
		{ "hpe", "on|off", "BQ40Z50: PEC on broadcasts to the host", 0 },
		{ "charger-address", "BYTE", "BQ28Z610: whom it broadcasts to", 0 },
		{ "voltage-register", "BYTE", "BQ28Z610: the charger's voltage register", 0 },
		{ "current-register", "BYTE", "BQ28Z610: the charger's current register", 0 },
		{ "pacing", "TIME", "BQ28Z610: time between broadcasts (15 s)", 0 },
	},
	.run = run_gauge,
};
