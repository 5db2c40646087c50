/* Builds a charger and its packs from a dump: models that roughly fit it, with its registers laid over them.
 */
#include "dump.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VERSION 1
#define HEX_DIGITS "0123456789abcdefABCDEF"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define NAME_LENGTH (SIM_NAME_SIZE - sizeof("-4"))
#define NOMINAL_CELL_MV 3700
#define SELECTOR_STATE 0x01
#define PMM35_EXTENDED_ADDRESS 0x3c

struct loader {
	struct sim_world *world;
	const char *file;
	const json_t *root, *status;
	const char *model, *gauge;
	char name[NAME_LENGTH + 1];
	char place[SIM_NAME_SIZE + 32];
	bool has_registers[1 + SIM_MAX_BAYS]; /* of the charger, and of the pack in each bay */
	int result;
};

struct entry {
	bool of_battery;
	size_t bay;
	bool skipped;
	uint8_t command;
	int size; /* or SIM_REFUSED */
	uint8_t bytes[I2C_SMBUS_BLOCK_MAX + 1];
};

static const char *text_at(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

static bool is(const char *a, const char *b)
{
	return strcmp(a, b) == 0;
}

static bool is_one_of(const char *word, const char *const *words)
{
	while (*words && !is(word, *words))
		words++;
	return *words;
}

static double number_at(const json_t *object, const char *key, double otherwise)
{
	return json_is_number(json_object_get(object, key)) ? json_number_value(json_object_get(object, key))
							    : otherwise;
}

static double clamp(double value, double min, double max)
{
	return fmin(fmax(value, min), max);
}

/* Returns how many bytes the digits spell, or -1. */
static int parse_hex(const char *digits, uint8_t *bytes, size_t room)
{
	size_t length = strlen(digits);

	if (length % 2 || length / 2 > room || strspn(digits, HEX_DIGITS) != length)
		return -1;
	for (size_t i = 0; i < length / 2; i++)
		bytes[i] =
			(uint8_t)strtoul((const char[]){ digits[2 * i], digits[2 * i + 1], '\0' }, NULL, 16);
	return (int)(length / 2);
}

static bool parse_number(const char *text, uint8_t *bytes, int size)
{
	return strncasecmp(text, "0x", 2) == 0 && parse_hex(text + 2, bytes, (size_t)size) == size;
}

static bool parse_raw(const char *type, const char *raw, struct entry *entry)
{
	if (is(type, "block")) {
		entry->size = parse_hex(raw, entry->bytes + 1, I2C_SMBUS_BLOCK_MAX) + 1;
		entry->bytes[0] = (uint8_t)(entry->size - 1);
		return entry->size > 0;
	}
	entry->size = is(type, "byte") ? 1 : 2;
	if (!parse_number(raw, entry->bytes, entry->size))
		return false;
	if (is(type, "word"))
		sim_put_word(entry->bytes, (unsigned)(entry->bytes[0] << 8 | entry->bytes[1]));
	return true;
}

/* Returns what is wrong with it, or NULL. */
static const char *parse_entry(const json_t *item, struct entry *entry)
{
	const char *device = text_at(item, "device"), *type = text_at(item, "type");
	const json_t *raw = json_object_get(item, "raw");
	double bay = number_at(item, "bay", 1);

	*entry = (struct entry){ .of_battery = is(device, "battery"),
				 .skipped = *text_at(item, "skipped") != '\0',
				 .size = SIM_REFUSED };
	if (!entry->of_battery && !is(device, "charger"))
		return "\"device\" must be \"charger\" or \"battery\"";
	if (bay < 1 || bay > SIM_MAX_BAYS)
		return "\"bay\" must be from 1 to 4";
	entry->bay = entry->of_battery ? (size_t)bay - 1 : 0;
	if (!parse_number(text_at(item, "command"), &entry->command, 1))
		return "\"command\" must be text such as \"0x0d\"";
	if (!is_one_of(type, (const char *[]){ "byte", "word", "word-high-first", "block", NULL }))
		return "\"type\" must be \"byte\", \"word\", \"word-high-first\" or \"block\"";
	if (!json_is_null(raw) && !(json_is_string(raw) && parse_raw(type, json_string_value(raw), entry)))
		return "\"raw\" must be null, or text such as \"0x4f\" for a byte, \"0x004f\" for a word, or "
		       "up to 32 bytes in hex for a block";
	return NULL;
}

static int check_registers(struct loader *loader)
{
	const json_t *registers = json_object_get(loader->root, "registers");

	if (!json_is_array(registers))
		return sim_fail(loader->world, "%s: \"registers\" must be a list", loader->file);
	for (size_t i = 0; i < json_array_size(registers); i++) {
		struct entry entry;
		const char *wrong = parse_entry(json_array_get(registers, i), &entry);

		if (wrong)
			return sim_fail(loader->world, "%s: register %zu of the list: %s", loader->file,
					i + 1, wrong);
		loader->has_registers[entry.of_battery + entry.bay] = true;
	}
	return 0;
}

/* The option battery.gauge takes any letter case. */
static const char *gauge_named(const char *name)
{
	for (const struct sim_model *const *model = sim_models; *model; model++)
		if ((*model)->kind == SIM_PACK && strcasecmp(name, (*model)->name) == 0)
			return (*model)->name;
	return strcasecmp(name, "none") == 0 ? "none" : "sbs";
}

static int check_header(struct loader *loader)
{
	const char *name = text_at(loader->root, "name");
	const char *gauge = text_at(json_object_get(loader->root, "options"), "battery.gauge");

	loader->status = json_object_get(loader->root, "status");
	loader->model = text_at(loader->root, "model");
	loader->gauge = gauge_named(gauge);

	if (!is(text_at(loader->root, "format"), "smbcharger-dump"))
		return sim_fail(loader->world, "%s was not written by `chargectl dump`", loader->file);
	if (number_at(loader->root, "version", 0) != VERSION)
		return sim_fail(loader->world,
				"%s is not of version %d: use the simulator of its own release", loader->file,
				VERSION);
	if (!is(loader->model, "none") && !sim_find_model(SIM_CHARGER, loader->model))
		return sim_fail(loader->world, "%s: \"model\" names no charger that is simulated",
				loader->file);
	if (!*name || name[strspn(name, NAME_CHARACTERS)])
		return sim_fail(loader->world, "%s: \"name\" must be letters, digits, '_' and '-'",
				loader->file);
	snprintf(loader->name, sizeof(loader->name), "%s", name);
	return 0;
}

#define ORDER(loader, ...)  \
	((loader)->result = \
		 (loader)->result < 0 ? (loader)->result : sim_orderf((loader)->world, __VA_ARGS__))

/* Its status cannot be read without clearing it, so the faults come from what the daemon remembered. */
static void fit_bq257x0_faults(struct loader *loader)
{
	static const char *const faults[] = { "reverse-output-fault",   "",
					      "forced-latch-off",       "system-under-voltage",
					      "system-over-voltage",    "input-over-current",
					      "discharge-over-current", "input-over-voltage" };
	const json_t *seen = json_object_get(loader->status, "faults");
	unsigned status = 0;

	for (size_t i = 0; i < json_array_size(seen); i++)
		for (unsigned bit = 0; bit < SIM_COUNT(faults); bit++)
			if (*faults[bit] && is(text_at(json_array_get(seen, i), "id"), faults[bit]))
				status |= 1U << bit;
	ORDER(loader, "charger %s status=%u", loader->name, status);
}

static void fit_resistors(struct loader *loader)
{
	const json_t *options = json_object_get(loader->root, "options");
	double charge_mohm = strtod(text_at(options, "sense_resistor"), NULL);
	double input_mohm = strtod(text_at(options, "input_sense_resistor"), NULL);

	if (charge_mohm >= 1 && charge_mohm <= 100)
		ORDER(loader, "charger %s sense=%.0fmOhm", loader->name, charge_mohm);
	if (input_mohm >= 1 && input_mohm <= 100)
		ORDER(loader, "charger %s input_sense=%.0fmOhm", loader->name, input_mohm);
}

static void add_charger(struct loader *loader)
{
	double input_mv = number_at(loader->status, "input_voltage_mv", 0);

	ORDER(loader, "add charger %s model=%s %s", loader->name,
	      is(loader->model, "none") ? "silent" : loader->model, loader->place);
	ORDER(loader, "mains %s", is(text_at(loader->root, "power"), "battery") ? "off" : "on");
	if (is(loader->model, "mm3538"))
		ORDER(loader, "supply voltage=5V; load 2W");
	else if (input_mv >= 4000 && input_mv <= 65000)
		ORDER(loader, "supply voltage=%.0fmV", input_mv);
	if (strncmp(loader->model, "bq257", 5) == 0)
		fit_bq257x0_faults(loader);
	if (strncmp(loader->model, "bq", 2) == 0)
		fit_resistors(loader);
	else if (json_is_false(json_object_get(loader->status, "pec")))
		ORDER(loader, "charger %s pec=no", loader->name);
}

static void add_pack(struct loader *loader, const json_t *pack, const char *name, size_t bay)
{
	bool in_table = is(loader->model, "prx");
	bool smart =
		in_table ? json_is_true(json_object_get(pack, "answering")) : loader->has_registers[1 + bay];
	const char *model = smart && !is(loader->gauge, "none") ? loader->gauge : "dumb";
	double usual_cells = is(loader->model, "mm3538") ? 1 : is(loader->model, "pmm35") ? 7 : 4;
	double voltage_mv = number_at(pack, "voltage_mv", usual_cells * NOMINAL_CELL_MV);
	double cells = number_at(pack, "cell_count", round(voltage_mv / NOMINAL_CELL_MV));

	if (!smart && json_is_false(json_object_get(pack, "present")))
		return;
	/* A pack with nothing left would not answer. */
	ORDER(loader, "add pack %s model=%s charger=%s bay=%zu cells=%.0f capacity=%.0fmAh charge=%.0f%%",
	      name, model, loader->name, bay, clamp(cells, 1, 15),
	      clamp(number_at(pack, "design_mah", 4000), 10, 1e6),
	      clamp(number_at(pack, "charge_percent", 50), 2, 100));
	ORDER(loader, "pack %s temperature=%.1fC", name,
	      clamp(number_at(pack, "temperature_c", 25), -60, 150));
	/* A TI gauge tells these only on command, so they come from what the daemon remembered. */
	if (is(model, "bq40z50") || is(model, "bq28z610"))
		ORDER(loader, "pack %s safety=%.0f failure=%.0f", name,
		      clamp(number_at(pack, "safety_status", 0), 0, UINT32_MAX),
		      clamp(number_at(pack, "failure_status", 0), 0, UINT32_MAX));
	if (number_at(pack, "requested_voltage_mv", 0) > 0 && number_at(pack, "requested_current_ma", 0) > 0)
		ORDER(loader, "pack %s request_voltage=%.0fmV request_current=%.0fmA", name,
		      clamp(number_at(pack, "requested_voltage_mv", 0), 0, 65535),
		      clamp(number_at(pack, "requested_current_ma", 0), 0, 65535));
	if (smart && !is(model, "dumb") && !is(model, "bq28z610") &&
	    json_is_false(json_object_get(pack, "pec")))
		ORDER(loader, "pack %s pec=no", name);
}

static void add_packs(struct loader *loader)
{
	const json_t *packs = json_object_get(loader->status, "batteries");
	const struct sim_device *charger = sim_find_device(loader->world, SIM_CHARGER, loader->name);
	size_t bays = charger ? charger->bay_count : 0;

	for (size_t bay = 0; bay < bays; bay++) {
		char name[SIM_NAME_SIZE];

		snprintf(name, sizeof(name), "%s-%zu", loader->name, bay + 1);
		add_pack(loader, json_array_get(packs, bay), bays > 1 ? name : loader->name, bay);
	}
}

static void lay_registers_over(struct loader *loader)
{
	const json_t *registers = json_object_get(loader->root, "registers");

	for (size_t i = 0; loader->result == 0 && i < json_array_size(registers); i++) {
		struct sim_device *device;
		struct entry entry;

		parse_entry(json_array_get(registers, i), &entry);
		device = sim_find_device(loader->world, SIM_CHARGER, loader->name);
		if (device && entry.of_battery)
			device = device->bays[entry.bay].pack;
		if (!device || entry.skipped)
			continue;
		if (is(device->model->name, "pmm35") && entry.command == PMM35_EXTENDED_ADDRESS &&
		    entry.size == 2)
			ORDER(loader, "charger %s ext_address=%u", loader->name, sim_get_word(entry.bytes));
		/* A selector's state must follow the host's selections, so only what it had selected is kept.
		 */
		if (device->selected_bay && device->model->smbus && entry.command == SELECTOR_STATE &&
		    entry.size == 2)
			ORDER(loader, "charger %s selected=%d", loader->name,
			      __builtin_ffs(entry.bytes[1] >> 4));
		else if (loader->result == 0)
			loader->result = sim_replay_record(device, entry.command, entry.bytes, entry.size);
	}
}

static int build(struct loader *loader, const char *place)
{
	struct sim_place unused;

	if (check_header(loader) < 0 || check_registers(loader) < 0 ||
	    (place && sim_parse_place(loader->world, place, &unused) < 0))
		return -EINVAL;
	if (place)
		snprintf(loader->place, sizeof(loader->place), "on=%s", place);
	add_charger(loader);
	add_packs(loader);
	lay_registers_over(loader);
	if (json_is_false(json_object_get(loader->status, "online")) && !loader->has_registers[0] &&
	    !is(loader->model, "none"))
		ORDER(loader, "fault nack charger=%s", loader->name);
	return loader->result;
}

int sim_load_dump(struct sim_world *world, const char *file, const uint8_t *bytes, size_t size,
		  const char *place)
{
	json_error_t error;
	json_t *root = sim_dump_parse(bytes, size, &error);
	int result;

	if (!root)
		return sim_fail(world,
				"%s:%d: %s. A dump is JSON in UTF-8 or UTF-16, as `chargectl dump` writes it",
				file, error.line, error.text);
	result = build(&(struct loader){ .world = world, .file = file, .root = root }, place);
	json_decref(root);
	return result;
}
