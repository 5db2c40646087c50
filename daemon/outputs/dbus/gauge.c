#include "outputs/dbus/gauge.h"

#include <errno.h>
#include <string.h>

#include "base/log.h"
#include "format/json.h"
#include "outputs/dbus/reply.h"
#include "outputs/dbus/tasks.h"
#include "policy/commands.h"
#include "util/hex.h"

/* About a fifth of a second, after which the bus gets back to watching mains. */
#define MAX_READ_SIZE 512

/* Only the errors that the caller can act on keep their names: a garbled answer is no bad config. */
static int fail(struct smbc_charger *charger, int error, struct answer *answer)
{
	bool named = error == -EINVAL || error == -ERANGE || error == -EOPNOTSUPP || error == -EPERM;

	return reply(answer, named ? error : -EIO, "%s", smbc_charger_error(charger));
}

static int64_t integer(const json_t *request, const char *key)
{
	return json_integer_value(json_object_get(request, key));
}

static int describe(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	static const char *const securities[] = {
		[SMBC_GAUGE_SECURITY_UNKNOWN] = NULL,
		[SMBC_GAUGE_FULL_ACCESS] = "full-access",
		[SMBC_GAUGE_UNSEALED] = "unsealed",
		[SMBC_GAUGE_SEALED] = "sealed",
	};
	struct smbc_gauge_info info;
	int r = smbc_gauge_read_info(charger, &info);

	if (r < 0)
		return fail(charger, r, answer);

	int address = smbc_gauge_broadcast_address(&info);
	*ret = json_pack("{s:O, s:s, s:o, s:i, s:o, s:o}", "charger", json_object_get(request, "charger"),
			 "device", info.device == SMBC_GAUGE_BQ40Z50 ? "bq40z50" : "bq28z610", "version",
			 json_sprintf("%x.%02x", info.version >> 8, info.version & 0xff), "build", info.build,
			 "security", json_text(securities[info.security]), "broadcast_address",
			 json_known(address < 0 ? UNKNOWN : address));
	return 0;
}

static int unseal(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	int r = smbc_gauge_unseal(charger, integer(request, "first"), integer(request, "second"));

	json_integer_set(json_object_get(request, "first"), 0);
	json_integer_set(json_object_get(request, "second"), 0);
	return r < 0 ? fail(charger, r, answer) : describe(charger, request, ret, answer);
}

static int seal(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	int r = smbc_gauge_seal(charger);

	return r < 0 ? fail(charger, r, answer) : describe(charger, request, ret, answer);
}

static int describe_with_bytes(struct smbc_charger *charger, json_t *request, const uint8_t *bytes,
			       size_t size, json_t **ret, struct answer *answer)
{
	char text[HEX_TEXT_SIZE(MAX_READ_SIZE)];
	int r = describe(charger, request, ret, answer);

	if (r < 0)
		return r;
	json_put(*ret, "address", json_integer(integer(request, "address")));
	json_put(*ret, "bytes", json_string(hex_format(bytes, size, text)));
	return 0;
}

static int read_flash(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	uint8_t bytes[MAX_READ_SIZE];
	size_t size = integer(request, "size");
	int r = smbc_gauge_read_flash(charger, integer(request, "address"), bytes, size);

	return r < 0 ? fail(charger, r, answer)
		     : describe_with_bytes(charger, request, bytes, size, ret, answer);
}

static int parse_bytes(const json_t *request, const char *key, uint8_t bytes[SMBC_GAUGE_WRITE_MAX])
{
	const char *text = json_string_value(json_object_get(request, key));

	return text ? hex_parse(text, bytes, SMBC_GAUGE_WRITE_MAX) : -EINVAL;
}

/* The caller names the bytes that it replaces, which shows that its backup is of this pack as it is now. */
static int write_flash(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	uint8_t expected[SMBC_GAUGE_WRITE_MAX], wanted[SMBC_GAUGE_WRITE_MAX], stored[SMBC_GAUGE_WRITE_MAX];
	uint16_t address = integer(request, "address");
	int size = parse_bytes(request, "new", wanted);

	if (size <= 0 || parse_bytes(request, "old", expected) != size)
		return reply(answer, -EINVAL,
			     "The old and the new bytes must be equally many, from 1 to %d, in hex such as "
			     "\"20 0a\"",
			     SMBC_GAUGE_WRITE_MAX);

	int r = smbc_gauge_read_flash(charger, address, stored, size);
	if (r < 0)
		return fail(charger, r, answer);
	if (memcmp(stored, expected, size) != 0)
		return reply(answer, -EPERM,
			     "The bytes at 0x%04x have changed since they were read, so nothing was written; "
			     "try again",
			     address);
	if (memcmp(stored, wanted, size) != 0)
		r = smbc_gauge_write_flash(charger, address, wanted, size);
	return r < 0 ? fail(charger, r, answer)
		     : describe_with_bytes(charger, request, wanted, size, ret, answer);
}

static int allow_broadcasts(struct smbc_charger *charger, json_t *request, json_t **ret,
			    struct answer *answer)
{
	int r = describe(charger, request, ret, answer);

	if (r < 0)
		return r;
	r = smbc_charger_set_broadcasts(charger, 0, true);
	return r < 0 ? fail(charger, r, answer) : 0;
}

/* Takes over the request. Logs the deed, if there is one. */
static int submit(sd_bus_message *call, struct manager *manager, const char *name, task_function task,
		  json_t *request, const char *deed)
{
	struct unit *unit = NULL;
	struct answer answer;
	int r = request ? command_find_unit(&manager->engine.policy, name, &unit, &answer)
			: reply(&answer, -ENOMEM, "The daemon is out of memory; try again");

	if (r >= 0 && unit && task == allow_broadcasts && unit->abilities & SMBC_CAN_RELAY)
		r = reply(&answer, -EPERM,
			  "%s is in relay mode, which keeps the broadcasts silent; change its mode",
			  unit->config->name);
	if (r < 0 || !unit) {
		json_decref(request);
		return dbus_reply_error(call, r, answer.text);
	}
	if (deed)
		log_entry(LOG_NOTICE, NULL, unit->config->name, "An operator asks to %s", deed);
	json_put(request, "charger", json_string(unit->config->name));
	return manager_run_task(manager, unit, call, task, request);
}

int gauge_method_info(sd_bus_message *call, struct manager *manager)
{
	const char *name = "";
	int r = sd_bus_message_read(call, "s", &name);

	return r < 0 ? r : submit(call, manager, name, describe, json_object(), NULL);
}

int gauge_method_unseal(sd_bus_message *call, struct manager *manager)
{
	const char *name = "";
	uint16_t first = 0, second = 0;
	int r = sd_bus_message_read(call, "sqq", &name, &first, &second);

	if (r < 0)
		return r;
	sd_bus_message_sensitive(call);
	return submit(call, manager, name, unseal, json_pack("{s:i, s:i}", "first", first, "second", second),
		      "unseal the gauge");
}

int gauge_method_seal(sd_bus_message *call, struct manager *manager)
{
	const char *name = "";
	int confirmed = false;
	int r = sd_bus_message_read(call, "sb", &name, &confirmed);

	if (r < 0)
		return r;
	if (!confirmed)
		return dbus_reply_error(call, -ECANCELED,
					"Without its key, a sealed gauge can never be set up again");
	return submit(call, manager, name, seal, json_object(), "seal the gauge");
}

int gauge_method_read(sd_bus_message *call, struct manager *manager)
{
	const char *name = "";
	uint16_t address = 0, size = 0;
	int r = sd_bus_message_read(call, "sqq", &name, &address, &size);

	if (r < 0)
		return r;
	if (size > MAX_READ_SIZE)
		return dbus_reply_error(call, -ERANGE, "One call reads at most 512 bytes; split it");
	return submit(call, manager, name, read_flash,
		      json_pack("{s:i, s:i}", "address", address, "size", size), NULL);
}

int gauge_method_write(sd_bus_message *call, struct manager *manager)
{
	const char *name = "", *old = "", *new = "";
	char deed[MESSAGE_SIZE];
	uint16_t address = 0;
	int confirmed = false;
	int r = sd_bus_message_read(call, "sqssb", &name, &address, &old, &new, &confirmed);

	if (r < 0)
		return r;
	if (!confirmed)
		return dbus_reply_error(call, -ECANCELED,
					"A wrong value in data flash can disable a pack's protections or cut "
					"its output; save a backup first");
	/* Not the bytes: on some firmware the keys lie in data flash. */
	SET_TEXT(deed, "write the gauge's data flash at 0x%04x", address);
	return submit(call, manager, name, write_flash,
		      json_pack("{s:i, s:s, s:s}", "address", address, "old", old, "new", new), deed);
}

int gauge_method_allow_broadcasts(sd_bus_message *call, struct manager *manager)
{
	const char *name = "";
	int r = sd_bus_message_read(call, "s", &name);

	return r < 0 ? r : submit(call, manager, name, allow_broadcasts, json_object(), NULL);
}
