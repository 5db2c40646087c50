/* Sets up a TI gauge. */
#include <errno.h>
#include <string.h>

#include "format/json.h"
#include "tasks/tasks.h"
#include "util/hex.h"

/* About a fifth of a second, after which the bus gets back to watching mains. */
#define MAX_READ_SIZE 512

#define CAPACITY_MODE 0x8000 /* in BatteryMode */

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

static int gauge_info_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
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

/* What the gauge reports just now, against which a client can hold a map of its data flash. */
static void add_reports(json_t *info, const struct smbc_sample *sample)
{
	static const enum smbc_reading reports[] = { SMBC_READING_DESIGN_MAH, SMBC_READING_DESIGN_VOLTAGE_MV,
						     SMBC_READING_SERIAL, SMBC_READING_CELL_COUNT };
	/* Then its mAh are only worked out from an energy. */
	bool in_mwh = max64(reading(sample, SMBC_READING_BATTERY_MODE), 0) & CAPACITY_MODE;

	for (size_t i = 0; i < ARRAY_SIZE(reports); i++)
		json_put(info, smbc_reading_key(reports[i]),
			 json_known(in_mwh && reports[i] == SMBC_READING_DESIGN_MAH
					    ? UNKNOWN
					    : reading(sample, reports[i])));
}

int gauge_inspect_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	struct smbc_sample *sample = NULL;
	int r = gauge_info_task(charger, request, ret, answer);

	if (r < 0)
		return r;
	if (smbc_sample_new(&sample) < 0)
		return reply(answer, -ENOMEM, "The daemon is out of memory; try again");
	r = smbc_charger_read_battery(charger, 0, sample);
	if (r >= 0)
		add_reports(*ret, sample);
	smbc_sample_free(sample);
	return r < 0 ? fail(charger, r, answer) : 0;
}

int gauge_enable_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	int r = smbc_gauge_enable_gauging(charger);

	return r < 0 ? fail(charger, r, answer) : gauge_info_task(charger, request, ret, answer);
}

int gauge_unseal_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	int r = smbc_gauge_unseal(charger, integer(request, "first"), integer(request, "second"));

	return r < 0 ? fail(charger, r, answer) : gauge_info_task(charger, request, ret, answer);
}

int gauge_seal_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	int r = smbc_gauge_seal(charger);

	return r < 0 ? fail(charger, r, answer) : gauge_info_task(charger, request, ret, answer);
}

static int describe_with_bytes(struct smbc_charger *charger, json_t *request, const uint8_t *bytes,
			       size_t size, json_t **ret, struct answer *answer)
{
	char text[HEX_TEXT_SIZE(MAX_READ_SIZE)];
	int r = gauge_info_task(charger, request, ret, answer);

	if (r < 0)
		return r;
	json_put(*ret, "address", json_integer(integer(request, "address")));
	json_put(*ret, "bytes", json_string(hex_format(bytes, size, text)));
	return 0;
}

int gauge_read_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	uint8_t bytes[MAX_READ_SIZE];
	size_t size = integer(request, "size");
	int r;

	if (size > MAX_READ_SIZE)
		return reply(answer, -ERANGE, "One call reads at most 512 bytes; split it");
	r = smbc_gauge_read_flash(charger, integer(request, "address"), bytes, size);
	return r < 0 ? fail(charger, r, answer)
		     : describe_with_bytes(charger, request, bytes, size, ret, answer);
}

static int parse_bytes(const json_t *request, const char *key, uint8_t bytes[SMBC_GAUGE_WRITE_MAX])
{
	const char *text = json_string_value(json_object_get(request, key));

	return text ? hex_parse(text, bytes, SMBC_GAUGE_WRITE_MAX) : -EINVAL;
}

/* The caller names the bytes that it replaces, which shows that its backup is of this pack as it is now. */
int gauge_write_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	uint8_t expected[SMBC_GAUGE_WRITE_MAX], wanted[SMBC_GAUGE_WRITE_MAX], stored[SMBC_GAUGE_WRITE_MAX];
	uint16_t address = integer(request, "address");
	int size = parse_bytes(request, "new_bytes", wanted);

	if (size <= 0 || parse_bytes(request, "old_bytes", expected) != size)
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

int gauge_broadcast_task(struct smbc_charger *charger, json_t *request, json_t **ret, struct answer *answer)
{
	int r = gauge_info_task(charger, request, ret, answer);

	if (r < 0)
		return r;
	r = smbc_charger_set_broadcasts(charger, 0, true);
	return r < 0 ? fail(charger, r, answer) : 0;
}
