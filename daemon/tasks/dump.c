#include <errno.h>

#include "base/clock.h"
#include "build-config.h"
#include "format/json.h"
#include "tasks/tasks.h"

#define DUMP_VERSION 1

json_t *dump_request(const struct view *view, const struct charger_view *charger)
{
	CLEANUP(json_decrefp) json_t *settings = settings_json(charger);
	const struct charger_config *config = charger->config;
	json_t *options = json_object();

	for (size_t i = 0; i < config->option_count; i++)
		json_put(options, config->options[i].name, json_text(config->options[i].value));
	return json_pack("{s:s, s:i, s:s, s:o, s:s, s:s, s:o, s:s, s:o, s:O?}", "format", "smbcharger-dump",
			 "version", DUMP_VERSION, "written_by", "smbchargerd " PROJECT_VERSION, "time",
			 json_time(clock_wall_us()), "name", config->name, "model", charger->model, "options",
			 options, "power", view->power_name, "status", charger_json(charger, clock_now_us()),
			 "settings", json_object_get(settings, "settings"));
}

static json_t *raw_json(const struct smbc_register *item)
{
	char text[2 * UINT8_MAX + 1] = "";

	if (!item->bytes)
		return json_null();
	if (item->type == SMBC_REGISTER_WORD)
		return json_sprintf("0x%02x%02x", item->bytes[1], item->bytes[0]);
	for (size_t i = 0; i < item->size && i < UINT8_MAX; i++)
		snprintf(text + 2 * i, sizeof(text) - 2 * i, "%02x", item->bytes[i]);
	return json_sprintf("%s%s", item->type == SMBC_REGISTER_BLOCK ? "" : "0x", text);
}

static void add_register(const struct smbc_register *item, void *registers)
{
	static const char *const types[] = { "byte", "word", "word-high-first", "block" };

	json_array_append_new(registers,
			      json_pack("{s:s, s:o, s:o, s:s, s:s, s:o, s:s?, s:s*, s:o*}", "device",
					item->of_battery ? "battery" : "charger", "address",
					json_sprintf("0x%02x", item->address), "command",
					json_sprintf("0x%02x", item->command), "name", item->name, "type",
					types[item->type], "raw", raw_json(item), "decoded", item->decoded,
					"skipped", item->skipped, "bay",
					item->bay ? json_integer((json_int_t)item->bay + 1) : NULL));
}

int dump_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	CLEANUP(json_decrefp) json_t *registers = json_array();
	int r;

	if (!request || !registers)
		return reply(answer, -ENOMEM, "Out of memory");
	r = smbc_charger_dump(charger, add_register, registers);
	if (r < 0)
		return reply(answer, -EIO, "%s", smbc_charger_error(charger));
	json_put(request, "error", json_text(r > 0 ? smbc_charger_error(charger) : NULL));
	json_put(request, "registers", json_incref(registers));
	*ret = json_incref(request);
	return 0;
}
