#include <errno.h>
#include <string.h>

#include <jansson.h>

#include "base/clock.h"
#include "state/format.h"

/* Large enough for any time of day, and small enough that sums of a few cannot overflow. */
#define MAX_MAGNITUDE (INT64_C(1) << 58)

/* What the policy computes with is cut to these, so that it stays within that bound when it is saved again.
 */
#define MAX_DURATION_US (36500 * USEC_PER_DAY)
#define MAX_LOAD_MW INT32_MAX

#define MAX_CHARGERS (4 * CONFIG_MAX_CHARGERS)
#define MAX_PACKS (6 * SMBC_MAX_BAYS * CONFIG_MAX_CHARGERS) /* more than saved_pack() ever keeps */
#define MAX_SETTINGS (4 * SMBC_MAX_SETTINGS)

#define ASSUMED_TIME_OFF_US USEC_PER_DAY

/* A missing key takes its default, so that later releases can add keys. A wrong one marks the file damaged.
 */
struct decoder {
	const char *bad_key;
	bool same_boot;
	int64_t written_us; /* when the file was written, on this boot's clock */
};

static void reject(struct decoder *decoder, const char *key)
{
	if (!decoder->bad_key)
		decoder->bad_key = key;
}

static json_t *member(struct decoder *decoder, const json_t *object, const char *key, json_type type)
{
	json_t *value = json_object_get(object, key);

	if (!value || json_is_null(value))
		return NULL;
	if (json_typeof(value) == type || (type == JSON_TRUE && json_is_false(value)))
		return value;
	reject(decoder, key);
	return NULL;
}

static bool flag(struct decoder *decoder, const json_t *object, const char *key)
{
	const json_t *value = member(decoder, object, key, JSON_TRUE);

	return json_is_true(value);
}

static int64_t number(struct decoder *decoder, const json_t *object, const char *key)
{
	const json_t *value = member(decoder, object, key, JSON_INTEGER);

	if (!value)
		return UNKNOWN;
	if (json_integer_value(value) > -MAX_MAGNITUDE && json_integer_value(value) < MAX_MAGNITUDE)
		return json_integer_value(value);
	reject(decoder, key);
	return UNKNOWN;
}

static int64_t clamp(int64_t value, int64_t low, int64_t high)
{
	return known(value) ? max64(low, min64(value, high)) : UNKNOWN;
}

static int64_t time_from_age(struct decoder *decoder, const json_t *object, const char *key)
{
	int64_t age_us = number(decoder, object, key);

	return known(age_us) ? clamp(decoder->written_us - age_us, -MAX_DURATION_US, MAX_DURATION_US)
			     : UNKNOWN;
}

static const char *text(struct decoder *decoder, const json_t *object, const char *key, size_t size)
{
	const json_t *value = member(decoder, object, key, JSON_STRING);

	if (value && json_string_length(value) < size)
		return json_string_value(value);
	if (value)
		reject(decoder, key);
	return "";
}

#define DECODE_TEXT(decoder, object, key, field) \
	SET_TEXT(field, "%s", text(decoder, object, key, sizeof(field)))

static int word(struct decoder *decoder, const json_t *value, const char *key, const char *const *names)
{
	if (!value)
		return 0;
	for (int i = 0; json_is_string(value) && names[i]; i++)
		if (strcmp(names[i], json_string_value(value)) == 0)
			return i;
	reject(decoder, key);
	return 0;
}

static bool quantity(struct decoder *decoder, const json_t *object, const char *key,
		     struct smbc_quantity *ret)
{
	json_t *pair = member(decoder, object, key, JSON_ARRAY);
	json_int_t value;
	int unit;

	if (!pair)
		return false;
	if (json_unpack(pair, "[i,I]", &unit, &value) < 0 || unit < 0 || unit > 31) {
		reject(decoder, key);
		return false;
	}
	*ret = (struct smbc_quantity){ unit, value };
	return true;
}

/* One that is incomplete is worked out again. */
static void decode_trim(struct decoder *decoder, const json_t *object, struct voltage_trim *ret)
{
	struct voltage_trim trim = { number(decoder, object, "percent"),
				     number(decoder, object, "voltage_mv"), number(decoder, object, "serial"),
				     time_from_age(decoder, object, "paid_age_us") };

	if (trim.percent > 0 && trim.voltage_mv > 0 && known(trim.paid_us))
		*ret = trim;
}

static void decode_settings(struct decoder *decoder, json_t *settings, struct saved_charger *charger)
{
	const char *name;
	json_t *object;

	json_object_foreach(settings, name, object) {
		bool fits = strlen(name) < SETTING_NAME_SIZE && charger->setting_count < (size_t)MAX_SETTINGS;
		struct saved_setting *setting =
			fits && json_is_object(object) ? saved_setting(charger, name) : NULL;

		if (!setting) {
			reject(decoder, "settings");
			return;
		}
		DECODE_TEXT(decoder, object, "override", setting->override);
		setting->once = flag(decoder, object, "once");
		setting->record.valid = quantity(decoder, object, "written", &setting->record.written) &&
					quantity(decoder, object, "read_back", &setting->record.read_back);
	}
}

static struct resistance decode_resistance(struct decoder *decoder, const json_t *parent, const char *key)
{
	const json_t *object = member(decoder, parent, key, JSON_OBJECT);

	return (struct resistance){
		.by = word(decoder, json_object_get(object, "by"), "by", measured_by_names),
		.mohm = max64(clamp(number(decoder, object, "mohm"), 0, INT32_MAX), 0),
		.sag_mv = clamp(number(decoder, object, "sag_mv"), 0, INT32_MAX),
		.current_ma = clamp(number(decoder, object, "current_ma"), INT32_MIN, INT32_MAX),
		.wall_us = number(decoder, object, "wall_us"),
		.comparable = flag(decoder, object, "comparable"),
	};
}

static int64_t decode_baseline(struct decoder *decoder, const json_t *object)
{
	return max64(clamp(number(decoder, object, "baseline_mohm"), 0, INT32_MAX), 0);
}

static void decode_bay_tests(struct decoder *decoder, const json_t *list, struct bay_test *tests)
{
	for (size_t bay = 0; bay < SMBC_MAX_BAYS && bay < json_array_size(list); bay++) {
		const json_t *object = json_array_get(list, bay);

		tests[bay] = (struct bay_test){
			.finding =
				word(decoder, json_object_get(object, "finding"), "finding", finding_names),
			.serial = number(decoder, object, "serial"),
			.measured = decode_resistance(decoder, object, "measured"),
			.baseline_mohm = decode_baseline(decoder, object),
		};
	}
}

static void decode_charger(struct decoder *decoder, const json_t *object, struct saved *saved)
{
	const char *name = text(decoder, object, "name", CONFIG_NAME_SIZE);
	const char *model = text(decoder, object, "model", CONFIG_NAME_SIZE);
	const json_t *shipping = member(decoder, object, "shipping", JSON_ARRAY);
	struct saved_charger *charger = name[0] ? saved_charger(saved, name, model) : NULL;

	if (!charger) {
		reject(decoder, "chargers");
		return;
	}
	DECODE_TEXT(decoder, object, "adapter_parent", charger->adapter_parent);
	charger->stopped = flag(decoder, object, "stopped");
	charger->full_until_us = time_from_age(decoder, object, "full_end_age_us");
	if (decoder->same_boot)
		charger->transport_until_us = time_from_age(decoder, object, "transport_end_age_us");
	decode_bay_tests(decoder, member(decoder, object, "tests", JSON_ARRAY), charger->tests);
	/* The bays are listed only where another than the first is in doubt. */
	if (flag(decoder, object, "shipping_in_doubt"))
		charger->shipping_in_doubt =
			min64(max64(number(decoder, object, "doubted_bays"), 1), (1 << SMBC_MAX_BAYS) - 1);
	charger->polling_paused = flag(decoder, object, "polling_paused");
	charger->broadcasts_silenced = flag(decoder, object, "broadcasts_silenced");
	charger->silenced_serial = number(decoder, object, "silenced_serial");
	decode_trim(decoder, member(decoder, object, "trim", JSON_OBJECT), &charger->trim);
	for (size_t bay = 0; bay < SMBC_MAX_BAYS; bay++)
		charger->ship[bay] =
			word(decoder, json_array_get(shipping, bay), "shipping", ship_state_names);
	decode_settings(decoder, member(decoder, object, "settings", JSON_OBJECT), charger);
}

static void decode_pack(struct decoder *decoder, const json_t *object, struct saved *saved)
{
	const char *identity = text(decoder, object, "identity", PACK_IDENTITY_SIZE);
	const json_t *capacity = member(decoder, object, "capacity", JSON_ARRAY);
	struct pack_history *pack = identity[0] ? saved_pack(saved, identity, decoder->written_us) : NULL;

	if (!pack || json_array_size(capacity) > MAX_CAPACITY_POINTS) {
		reject(decoder, "packs");
		return;
	}
	DECODE_TEXT(decoder, object, "name", pack->name);
	pack->charged_us = min64(number(decoder, object, "charged_us"), MAX_DURATION_US);
	pack->counted_us = time_from_age(decoder, object, "counted_age_us");
	pack->reset_by = word(decoder, json_object_get(object, "reset_by"), "reset_by", reset_means_names);
	pack->reset_us = time_from_age(decoder, object, "reset_age_us");
	pack->reset_wall_us = number(decoder, object, "reset_wall_us");
	pack->reset_failed = flag(decoder, object, "reset_failed");
	pack->on_trial = flag(decoder, object, "on_trial");
	pack->distrust = word(decoder, json_object_get(object, "distrust"), "distrust", distrust_names);
	pack->trial_mw = clamp(number(decoder, object, "trial_mw"), 0, MAX_LOAD_MW);
	pack->countdown = (struct countdown){ number(decoder, object, "told_permille"),
					      max64(number(decoder, object, "given_uj"), 0),
					      time_from_age(decoder, object, "given_age_us"),
					      number(decoder, object, "given_at_mv") };
	pack->resistance = decode_resistance(decoder, object, "resistance");
	pack->baseline_mohm = decode_baseline(decoder, object);
	pack->design_mwh = number(decoder, object, "design_mwh");
	pack->capacity_noted_us = time_from_age(decoder, object, "capacity_age_us");
	if (pack->charged_us < 0 || !known(pack->counted_us) ||
	    (pack->reset_by != RESET_NEVER && !known(pack->reset_us)))
		reject(decoder, "packs");

	pack->capacity_count = json_array_size(capacity);
	for (size_t i = 0; i < pack->capacity_count; i++) {
		const json_t *point = json_array_get(capacity, i);

		pack->capacity[i] = (struct capacity_point){ number(decoder, point, "wall_us"),
							     number(decoder, point, "full_mwh"),
							     number(decoder, point, "cycle_count") };
	}
}

static void decode_shutdown(struct decoder *decoder, const json_t *object, struct shutdown_record *record)
{
	record->trigger =
		word(decoder, json_object_get(object, "trigger"), "trigger", shutdown_trigger_names);
	record->wall_us = number(decoder, object, "wall_us");
	DECODE_TEXT(decoder, object, "message", record->message);
	record->charge_permille = number(decoder, object, "charge_permille");
	record->runtime_us = number(decoder, object, "runtime_us");
	record->voltage_mv = number(decoder, object, "voltage_mv");
	DECODE_TEXT(decoder, object, "transport_pack", record->transport_pack);
	record->mains_was_flagged = flag(decoder, object, "mains_was_flagged");
	record->reported = flag(decoder, object, "reported");
}

static void decode_test(struct decoder *decoder, const json_t *object, struct test_record *record)
{
	record->valid = object != NULL;
	record->passed = flag(decoder, object, "passed");
	record->wall_us = number(decoder, object, "wall_us");
	DECODE_TEXT(decoder, object, "message", record->message);
	record->sag_mv = number(decoder, object, "sag_mv");
	record->load_mw = clamp(number(decoder, object, "load_mw"), 0, MAX_LOAD_MW);
	record->runtime_us = number(decoder, object, "runtime_us");
}

static void decode_pins(struct decoder *decoder, const json_t *list, struct saved *saved)
{
	for (size_t i = 0; i < json_array_size(list) && i < MAX_SAVED_PINS; i++) {
		const json_t *object = json_array_get(list, i);
		struct saved_pin *pin = &saved->pins[saved->pin_count++];

		DECODE_TEXT(decoder, object, "wiring", pin->wiring);
		pin->trust = word(decoder, member(decoder, object, "trust", JSON_STRING), "trust",
				  pin_trust_names);
		pin->mains = clamp(number(decoder, object, "mains"), 0, 1);
		pin->moved = flag(decoder, object, "moved");
		pin->overruled = flag(decoder, object, "overruled");
		pin->won = flag(decoder, object, "won");
		pin->was_trusted = flag(decoder, object, "was_trusted");
		pin->hides_outage = flag(decoder, object, "hides_outage");
		pin->showed_supply = flag(decoder, object, "showed_supply");
	}
}

/* Across a reboot only the time of day tells how long ago the file was written, and it may be wrong. */
static void place_in_time(struct decoder *decoder, const json_t *root, const struct moment *moment,
			  struct state_origin *origin)
{
	const char *boot_id = text(decoder, root, "boot_id", 64);
	int64_t boot_us = number(decoder, root, "boot_us");
	int64_t wall_us = number(decoder, root, "wall_us");

	origin->same_boot = known(boot_us) && boot_us <= moment->now_us &&
			    (boot_id[0] && moment->boot_id[0] ? strcmp(boot_id, moment->boot_id) == 0
							      : moment->in_runtime_dir);
	decoder->same_boot = origin->same_boot;
	if (origin->same_boot)
		decoder->written_us = boot_us;
	else if (wall_us >= EARLIEST_WALL_US && wall_us <= moment->wall_us)
		decoder->written_us = moment->now_us - (moment->wall_us - wall_us);
	else
		decoder->written_us = moment->now_us - ASSUMED_TIME_OFF_US;
}

static void decode_root(struct decoder *decoder, const json_t *root, const struct moment *moment,
			struct saved *saved, struct state_origin *origin)
{
	const json_t *chargers = member(decoder, root, "chargers", JSON_ARRAY);
	const json_t *packs = member(decoder, root, "packs", JSON_ARRAY);

	if (json_array_size(chargers) > (size_t)MAX_CHARGERS)
		reject(decoder, "chargers");
	if (json_array_size(packs) > (size_t)MAX_PACKS)
		reject(decoder, "packs");
	for (size_t i = 0; i < json_array_size(chargers) && !decoder->bad_key; i++)
		decode_charger(decoder, json_array_get(chargers, i), saved);
	for (size_t i = 0; i < json_array_size(packs) && !decoder->bad_key; i++)
		decode_pack(decoder, json_array_get(packs, i), saved);
	decode_shutdown(decoder, member(decoder, root, "last_shutdown", JSON_OBJECT), &saved->last_shutdown);
	decode_test(decoder, member(decoder, root, "last_test", JSON_OBJECT), &saved->last_test);
	saved->tested_us = time_from_age(decoder, root, "test_age_us");
	saved->armed_wall_us = number(decoder, root, "armed_wall_us");

	origin->unsaved = flag(decoder, root, "unsaved");
	if (origin->same_boot) {
		saved->outage_seen_us = time_from_age(decoder, root, "outage_seen_age_us");
		saved->outage_permille = clamp(number(decoder, root, "outage_permille"), 0, 1000);
		if (moment->now_us - decoder->written_us <= OUTAGE_MEMORY_US) {
			saved->outage_since_us = time_from_age(decoder, root, "outage_age_us");
			saved->confirmed_us = max64(number(decoder, root, "confirmed_us"), 0);
			saved->blind_us = max64(number(decoder, root, "blind_us"), 0);
			saved->grace_until_us = time_from_age(decoder, root, "grace_end_age_us");
		}
		decode_pins(decoder, member(decoder, root, "pins", JSON_ARRAY), saved);
		saved->mains_seen_last = flag(decoder, root, "mains_seen_last");
		saved->shutdown_ordered = flag(decoder, root, "shutdown_ordered") &&
					  saved->last_shutdown.trigger != TRIGGER_NONE;
	}
}

int state_decode(const char *document, const struct moment *moment, struct saved *saved,
		 struct state_origin *origin, char *why, size_t why_size)
{
	struct decoder decoder = { 0 };
	json_error_t error;
	json_t *root = json_loads(document, 0, &error);
	int64_t format;

	if (!root) {
		snprintf(why, why_size, "line %d: %s", error.line, error.text);
		return -EBADMSG;
	}
	format = number(&decoder, root, "format");
	if (format == STATE_FORMAT) {
		place_in_time(&decoder, root, moment, origin);
		decode_root(&decoder, root, moment, saved, origin);
	} else {
		reject(&decoder, "format");
	}
	json_decref(root);
	if (!decoder.bad_key)
		return 0;

	if (format > STATE_FORMAT)
		snprintf(why, why_size, "a later release wrote it, in a format that this one cannot read");
	else
		snprintf(why, why_size, "its \"%s\" is not as this program writes it", decoder.bad_key);
	saved_done(saved);
	return -EBADMSG;
}
