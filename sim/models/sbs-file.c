/* A pack that answers with the registers of a real one. */
#include "sbs-pack.h"

#include <ctype.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

static bool parse_command(const char *key, uint8_t *ret)
{
	char *end;
	unsigned long command = strtoul(key, &end, 16);

	*ret = (uint8_t)command;
	return end != key && *end == '\0' && command < SBS_COMMANDS;
}

static bool load_word(struct sbs_pack *pack, uint8_t command, const json_t *value)
{
	json_int_t word = json_integer_value(value);

	sbs_fix_word(pack, command, (unsigned)word);
	return json_is_integer(value) && word >= 0 && word <= 0xffff;
}

static bool load_block(struct sbs_pack *pack, uint8_t command, const json_t *value)
{
	const char *hex = json_string_value(value);
	uint8_t bytes[I2C_SMBUS_BLOCK_MAX] = { 0 };
	size_t size = 0;

	for (; hex && isxdigit((unsigned char)hex[0]) && isxdigit((unsigned char)hex[1]) &&
	       size < sizeof(bytes);
	     hex += 2)
		bytes[size++] = (uint8_t)strtoul((const char[]){ hex[0], hex[1], '\0' }, NULL, 16);
	sbs_fix_block(pack, command, bytes, size);
	return hex && *hex == '\0';
}

/* Returns the key of the first bad entry, or NULL. */
static const char *load_section(struct sbs_pack *pack, json_t *section,
				bool (*load)(struct sbs_pack *pack, uint8_t command, const json_t *value))
{
	const char *key;
	json_t *value;
	uint8_t command;

	json_object_foreach(section, key, value)
		if (!parse_command(key, &command) || !load(pack, command, value))
			return key;
	return NULL;
}

static unsigned word_or(const struct sbs_pack *pack, uint8_t command, unsigned otherwise)
{
	const struct sbs_register *word = &pack->registers[command];

	return word->source == SBS_FIXED ? sim_get_word(word->bytes) : otherwise;
}

/* Gives the pack cells that roughly fit its registers, and PEC only if it announces that. */
static void fit_to_registers(struct sbs_pack *pack)
{
	struct sim_battery *battery = &pack->device.battery;
	unsigned cells = (word_or(pack, SBS_DESIGN_VOLTAGE, 0) + 1850) / 3700;
	unsigned percent = word_or(pack, SBS_RELATIVE_CHARGE, 50);

	if (cells >= 1 && cells <= 15)
		sim_battery_resize(battery, cells, battery->design_mah);
	battery->charge_percent = percent > 100 ? 100 : percent;
	battery->full = false;
	pack->device.smbus.pec =
		(word_or(pack, SBS_SPECIFICATION, 0) & 0xf0) == 0x30 ? SIM_PEC_YES : SIM_PEC_NO;
}

static int load_registers(struct sbs_pack *pack, json_t *root, const char *path)
{
	struct sbs_register before[SBS_COMMANDS];
	const char *bad_key;

	if (!json_is_object(json_object_get(root, "words")))
		return sim_fail(pack->device.world, "%s has no \"words\" object", path);
	memcpy(before, pack->registers, sizeof(before));
	for (size_t i = 0; i < SBS_COMMANDS; i++)
		pack->registers[i] = (struct sbs_register){ .source = SBS_ABSENT };
	bad_key = load_section(pack, json_object_get(root, "words"), load_word);
	if (!bad_key)
		bad_key = load_section(pack, json_object_get(root, "blocks"), load_block);
	if (bad_key) {
		memcpy(pack->registers, before, sizeof(before));
		return sim_fail(
			pack->device.world,
			"%s: \"%s\" must be a command with a 16-bit word, or with up to 32 bytes in hex",
			path, bad_key);
	}
	fit_to_registers(pack);
	return 0;
}

int sbs_load_file(struct sbs_pack *pack, const char *path)
{
	json_error_t error;
	json_t *root = json_load_file(path, JSON_ALLOW_NUL, &error);
	int result;

	if (!root)
		return sim_fail(pack->device.world, "cannot load %s: %s", path, error.text);
	result = load_registers(pack, root, path);
	json_decref(root);
	return result;
}
