/* Follows each bay: whether a pack is in it, which one, and which of its readings can be true. */
#include <inttypes.h>
#include <string.h>

#include "policy/policy.h"
#include "util/text.h"

#define SILENT_READS_UNTIL_ABSENT 3

/* A pack that is put in asleep gets this long to tell its serial number, for the event. */
#define WAKING_PATIENCE_US (10 * USEC_PER_SEC)

/* Of the design voltage: empty lithium cells are above the first, and charging nickel cells below the second.
 */
#define LOWEST_VOLTAGE_PERCENT 40
#define HIGHEST_VOLTAGE_PERCENT 165

static void drop_readings(struct pack *pack)
{
	pack->failed = false;
	pack->voltage_mv = pack->cell_mv = pack->told_ma = pack->count_uah = pack->capacity_mah = UNKNOWN;
	pack->valid_until_us = 0;
}

void bays_init(struct pack *pack)
{
	drop_readings(pack);
	pack->present = pack->heard_us = pack->serial = UNKNOWN;
}

bool pack_is_valid(const struct policy *policy, const struct pack *pack)
{
	return policy->now_us <= pack->valid_until_us;
}

bool bays_all_answer(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (pack->present != 0 && pack_ship_state(pack) != SHIP_SHIPPED &&
		    (!pack_is_valid(policy, pack) || pack->heard_us != pack->read_us))
			return false;
	return true;
}

bool bays_await_first_pass(const struct policy *policy)
{
	FOREACH_UNIT(policy, unit)
		if (unit->report.passes == 0)
			return policy->now_us - policy->awake_since_us < FIRST_PASS_PATIENCE_US;
	return false;
}

bool bays_lost_one_in_outage(const struct policy *policy)
{
	FOREACH_PACK(policy, pack)
		if (policy->source.last_power == POWER_BATTERY &&
		    pack->heard_us >= policy->source.last_power_since_us && !pack_is_valid(policy, pack) &&
		    pack_ship_state(pack) == SHIP_NONE)
			return true;
	return false;
}

/* Returns how many of the identity's parts the pack told. */
static unsigned identity_of(const struct pack *pack, bool tie_to_bay, char *identity, size_t size)
{
	const struct smbc_sample *sample = pack_sample(pack);
	const char *maker = smbc_sample_text(sample, SMBC_READING_MANUFACTURER);
	const char *device = smbc_sample_text(sample, SMBC_READING_DEVICE_NAME);
	const char *date = smbc_sample_text(sample, SMBC_READING_MANUFACTURE_DATE);
	int64_t serial = reading(sample, SMBC_READING_SERIAL);
	char raw[PACK_IDENTITY_SIZE];

	tie_to_bay |= !known(serial);
	SET_TEXT(raw, "%.56s/%.56s/%.10s/%" PRId64 "%s%s", maker ? maker : "", device ? device : "",
		 date ? date : "", known(serial) ? serial : 0, tie_to_bay ? "@" : "",
		 tie_to_bay ? pack->name : "");
	text_printable(raw, identity, size);
	return (maker != NULL) + (device != NULL) + (date != NULL) + known(serial);
}

static void release_history(struct pack *pack)
{
	if (pack->history)
		pack->history->in_use = false;
	pack->history = NULL;
	pack->identity_parts = 0;
	pack->renewed = true;
}

static void announce(struct policy *policy, enum event_kind kind, const struct pack *pack, const char *what,
		     const char *device)
{
	char serial[40] = "";

	if (known(pack->serial))
		SET_TEXT(serial, " (serial %" PRId64 ")", pack->serial);
	event_add(policy, kind, pack->name, "%s%s%s%s", what, device ? ": " : "", device ? device : "",
		  serial)
		->serial = pack->serial;
}

static void announce_insertion(struct policy *policy, struct pack *pack, const char *device)
{
	if (pack->inserted_us)
		announce(policy, EVENT_BATTERY_INSERTED, pack, "A pack was inserted", device);
	pack->inserted_us = 0;
}

static void note_removed(struct policy *policy, struct pack *pack)
{
	announce_insertion(policy, pack, NULL);
	if (pack->present == 1)
		announce(policy, EVENT_BATTERY_REMOVED, pack, "The pack was removed", NULL);
	pack->present = 0;
	pack->serial = UNKNOWN;
	pack->share = (struct share){ 0 };
	release_history(pack);
	drop_readings(pack);
}

static void note_present(struct policy *policy, struct pack *pack)
{
	const char *device = smbc_sample_text(pack_sample(pack), SMBC_READING_DEVICE_NAME);
	int64_t serial = reading(pack_sample(pack), SMBC_READING_SERIAL);

	if (known(serial))
		pack->serial = serial;
	if (pack->present == 0)
		pack->inserted_us = pack->came_us = policy->now_us;
	if (reading(pack_sample(pack), SMBC_READING_ANSWERING) != 0 ||
	    policy->now_us - pack->inserted_us >= WAKING_PATIENCE_US)
		announce_insertion(policy, pack, device);
	pack->present = 1;
}

/* Whether two identities differ only in parts that one of the packs did not tell. */
static bool may_be_one_pack(const char *a, const char *b)
{
	while (strchr(a, '/') && strchr(b, '/')) {
		size_t length_a = strcspn(a, "/"), length_b = strcspn(b, "/");

		if (length_a && length_b && strncmp(a, b, length_a + 1) != 0)
			return false;
		a += length_a + 1;
		b += length_b + 1;
	}
	return strncmp(a, "0@", 2) == 0 || strncmp(b, "0@", 2) == 0 || strcmp(a, b) == 0;
}

static const struct pack_history *last_in_bay(const struct saved *saved, const char *bay)
{
	const struct pack_history *last = NULL;

	for (size_t i = 0; i < saved->pack_count; i++)
		if (strcmp(saved->packs[i]->name, bay) == 0 &&
		    (!last || saved->packs[i]->counted_us > last->counted_us))
			last = saved->packs[i];
	return last;
}

/* A pack must not shed what is known against it by failing to tell its serial number. */
static void inherit_doubts(struct saved *saved, struct pack_history *history, const char *bay)
{
	const struct pack_history *last = last_in_bay(saved, bay);

	if (!last || last == history || !may_be_one_pack(last->identity, history->identity))
		return;
	history->countdown = last->countdown;
	if (last->distrust != DISTRUST_NONE) {
		history->distrust = last->distrust;
		history->trial_mw = last->trial_mw;
		saved->changed = true;
	}
}

static void follow_identity(struct policy *policy, struct pack *pack)
{
	char identity[PACK_IDENTITY_SIZE], in_bay[PACK_IDENTITY_SIZE];
	unsigned parts = identity_of(pack, false, identity, sizeof(identity));
	size_t length = strlen(identity);
	struct pack_history *history = pack->history;

	/* A part that could not be read this time makes no other pack of it. */
	if (history && (parts < pack->identity_parts || (strncmp(history->identity, identity, length) == 0 &&
							 strchr("@", history->identity[length]))))
		return;
	if (history && parts == pack->identity_parts)
		note_removed(policy, pack);
	release_history(pack);

	/* Some makers give every pack the same serial number. Such a twin's history stays with its bay. */
	identity_of(pack, true, in_bay, sizeof(in_bay));
	history = saved_find_pack(policy->saved, in_bay);
	if (!history)
		history = saved_pack(policy->saved, identity, policy->now_us);
	if (history && history->in_use)
		history = saved_pack(policy->saved, in_bay, policy->now_us);
	if (!history)
		return;
	inherit_doubts(policy->saved, history, pack->name);
	policy->saved->changed |= strcmp(history->name, pack->name) != 0;
	SET_TEXT(history->name, "%s", pack->name);
	history->in_use = true;
	pack->history = history;
	pack->identity_parts = parts;
}

static int64_t possible_voltage_mv(const struct smbc_sample *sample)
{
	int64_t voltage_mv = reading(sample, SMBC_READING_VOLTAGE_MV);
	int64_t design_mv = reading(sample, SMBC_READING_DESIGN_VOLTAGE_MV);
	int64_t cells = reading(sample, SMBC_READING_CELL_COUNT);

	if (voltage_mv <= 0 || (design_mv <= 0 && cells > 0 && voltage_mv > 2 * cells * MAX_CELL_MV))
		return UNKNOWN;
	if (design_mv > 0 && (voltage_mv * 100 < design_mv * LOWEST_VOLTAGE_PERCENT ||
			      voltage_mv * 100 > design_mv * HIGHEST_VOLTAGE_PERCENT))
		return UNKNOWN;
	return voltage_mv;
}

static int64_t possible_current_ma(const struct pack *pack, const struct smbc_sample *sample)
{
	int64_t current_ma = reading(sample, SMBC_READING_CURRENT_MA);

	/* This may be no pack at all, but another chip at its address. */
	if (pack->failed && has_flag(sample, "implausible-reading"))
		return UNKNOWN;
	/* The ends of its range are what a gauge shows when it cannot measure. */
	return current_ma == INT16_MIN || current_ma == INT16_MAX ? UNKNOWN : current_ma;
}

static int64_t lowest_cell_mv(const struct pack *pack, const struct smbc_sample *sample)
{
	int64_t measured = reading(sample, SMBC_READING_CELL_MIN_VOLTAGE_MV);
	int64_t cells = reading(sample, SMBC_READING_CELL_COUNT);

	if (known(measured))
		return measured;
	return cells > 0 && known(pack->voltage_mv) ? pack->voltage_mv / cells : UNKNOWN;
}

static int64_t capacity_mah(const struct smbc_sample *sample)
{
	int64_t full_mah = reading(sample, SMBC_READING_FULL_MAH);
	int64_t design_mah = reading(sample, SMBC_READING_DESIGN_MAH);

	if (full_mah > 0 && (design_mah <= 0 || full_mah <= 2 * design_mah))
		return full_mah;
	return design_mah > 0 ? design_mah : UNKNOWN;
}

/* The finest count of its charge that the gauge has. */
static int64_t count_uah(const struct pack *pack, const struct smbc_sample *sample)
{
	int64_t remaining_mah = reading(sample, SMBC_READING_REMAINING_MAH);
	int64_t percent = reading(sample, SMBC_READING_CHARGE_PERCENT);

	if (known(remaining_mah) && (!known(pack->capacity_mah) || remaining_mah <= 2 * pack->capacity_mah))
		return remaining_mah * 1000;
	return known(percent) && known(pack->capacity_mah) ? percent * pack->capacity_mah * 10 : UNKNOWN;
}

/* Cold gauges report no capacity for a while, too. Only the lack of any voltage or design besides condemns
 * one. */
static bool has_failed(const struct pack *pack, const struct smbc_sample *sample)
{
	bool no_capacity =
		reading(sample, SMBC_READING_FULL_MAH) == 0 || reading(sample, SMBC_READING_FULL_MWH) == 0;

	return reading(sample, SMBC_READING_FAILED) == 1 ||
	       (no_capacity && (!known(pack->voltage_mv) || !known(pack->capacity_mah))) ||
	       (known(reading(sample, SMBC_READING_BATTERY_STATUS)) &&
		!has_status(sample, SMBC_BATTERY_INITIALIZED));
}

/* A register that comes and goes is no sign of life. */
static bool has_moved(int64_t before, int64_t now)
{
	return known(before) && known(now) && before != now;
}

static void take_readings(struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);
	int64_t before[] = { pack->voltage_mv, pack->told_ma, pack->count_uah };
	bool continuous = pack->read_us <= pack->valid_until_us;

	pack->voltage_mv = possible_voltage_mv(sample);
	pack->cell_mv = lowest_cell_mv(pack, sample);
	pack->capacity_mah = capacity_mah(sample);
	pack->count_uah = count_uah(pack, sample);
	pack->failed = has_failed(pack, sample);
	pack->told_ma = possible_current_ma(pack, sample);

	if (!continuous || has_moved(before[0], pack->voltage_mv) || has_moved(before[1], pack->told_ma) ||
	    has_moved(before[2], pack->count_uah))
		pack->changed_us = pack->read_us;
	pack->interval_us = continuous ? pack->read_us - pack->heard_us : UNKNOWN;
	pack->heard_now = true;
	pack->heard_us = pack->read_us;
	pack->valid_until_us = pack->unit->report.valid_until_us;
	pack->silent_reads = 0;
}

static void note_silence(struct policy *policy, struct pack *pack, bool sensed)
{
	/* Without its charger's answer the whole channel may be dead; but on battery that charger dies with
	 * it. */
	if (!pack->unit->report.online && policy->source.last_power != POWER_BATTERY)
		return;
	if (pack->silent_reads++ == 0)
		pack->silent_since_us = pack->read_us;

	pack->sensed_asleep |= sensed;
	if (sensed)
		note_present(policy, pack);
	else if (pack_ship_state(pack) == SHIP_NONE && pack->unit->report.online &&
		 (pack->silent_reads >= SILENT_READS_UNTIL_ABSENT || !known(pack->present)))
		note_removed(policy, pack);
}

/*
 * A charger that measures its bays itself may still give a cell voltage for a pack whose gauge is silent. And
 * where no gauge has ever answered, the silent one is a dumb pack that the config does not mention.
 */
static bool does_without_gauge(const struct policy *policy, const struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);

	return smbc_model_traits(pack->unit->config->model) & SMBC_MODEL_REPORTS_PACKS &&
	       ((known(reading(sample, SMBC_READING_VOLTAGE_MV)) &&
		 reading(sample, SMBC_READING_CELL_COUNT) > 0) ||
		!last_in_bay(policy->saved, pack->name));
}

/* A charger with several bays senses a pack by its thermistor, and its spare bays must not pass for sleepers.
 */
static bool is_sensed_asleep(const struct pack *pack)
{
	return pack->sensed_asleep || pack->unit->bays > 1;
}

static void take_sample(struct policy *policy, struct pack *pack)
{
	int64_t present = reading(pack_sample(pack), SMBC_READING_PRESENT);
	int64_t answering = reading(pack_sample(pack), SMBC_READING_ANSWERING);

	if (!known(present) && pins_vouch_for_cell(pack))
		present = 1;

	if (answering == 1 || (present == 1 && (!known(answering) || does_without_gauge(policy, pack)))) {
		if (answering == 1)
			follow_identity(policy, pack);
		note_present(policy, pack);
		take_readings(pack);
	} else if (present == 0 && (pack_ship_state(pack) == SHIP_NONE || is_sensed_asleep(pack))) {
		note_removed(policy, pack);
	} else if (answering == 0 || present == 0) {
		/* To some chargers a shipped pack looks like none. */
		note_silence(policy, pack, present == 1);
	}
}

void bays_sense(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		int64_t read_us = pack->unit->report.battery_read_us[pack->bay];

		pack->heard_now = pack->renewed = false;
		if (read_us != pack->read_us) {
			pack->read_us = read_us;
			take_sample(policy, pack);
		}
		if (dark_pack_was_pulled(policy, pack))
			note_removed(policy, pack);
		if (!pack_is_valid(policy, pack) || pack_ship_state(pack) == SHIP_SHIPPED)
			drop_readings(pack);
		if (pack->heard_us != pack->read_us)
			policy_wake_at(policy, pack->valid_until_us + 1);
	}
}
