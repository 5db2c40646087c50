/* Follows each bay: whether a pack is in it, which one, and what its readings are worth. */
#include <inttypes.h>
#include <string.h>

#include "policy/steps.h"
#include "util/text.h"

#define SILENT_READS_UNTIL_ABSENT 3
#define CAPACITY_NOTE_PERIOD_US (30 * USEC_PER_DAY)

static void drop_readings(struct pack *pack)
{
	pack->usable = pack->failed = pack->frozen = false;
	pack->voltage_mv = pack->cell_mv = pack->current_ma = pack->previous_current_ma = UNKNOWN;
	pack->gauge_permille = pack->permille = pack->full_mwh = pack->remaining_mah = UNKNOWN;
	pack->stalled_since_us = UNKNOWN;
	pack->valid_until_us = 0;
	pack->discharged_uah = 0;
}

void packs_init(struct pack *pack)
{
	drop_readings(pack);
	pack->present = pack->heard_us = pack->resume_permille = pack->risen_us = UNKNOWN;
	pack->shipment.sent_us = pack->shipment.waking_since_us = UNKNOWN;
}

bool pack_is_valid(const struct policy *policy, const struct pack *pack)
{
	return policy->now_us <= pack->valid_until_us;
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
	pack->timed_out = pack->shipment.fell_silent = false;
	pack->resume_permille = pack->risen_us = UNKNOWN;
}

static void note_removed(struct policy *policy, struct pack *pack)
{
	if (pack->present == 1)
		event_add(policy, EVENT_BATTERY_REMOVED, pack->name, "The pack was removed");
	pack->present = 0;
	release_history(pack);
	drop_readings(pack);
}

static void note_present(struct policy *policy, struct pack *pack)
{
	const char *device = smbc_sample_text(pack_sample(pack), SMBC_READING_DEVICE_NAME);

	if (pack->present == 0)
		event_add(policy, EVENT_BATTERY_INSERTED, pack->name, "A pack was inserted%s%s",
			  device ? ": " : "", device ? device : "");
	pack->present = 1;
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
	policy->saved->changed |= strcmp(history->name, pack->name) != 0;
	SET_TEXT(history->name, "%s", pack->name);
	history->in_use = true;
	pack->history = history;
	pack->identity_parts = parts;
}

static void note_capacity(struct policy *policy, struct pack *pack)
{
	struct pack_history *history = pack->history;
	int64_t full_mwh = reading(pack_sample(pack), SMBC_READING_FULL_MWH);

	if (!history || !known(full_mwh) ||
	    (known(history->capacity_noted_us) &&
	     policy->now_us - history->capacity_noted_us < CAPACITY_NOTE_PERIOD_US))
		return;

	/* The first point stays: it is what the later ones are compared with. */
	if (history->capacity_count == MAX_CAPACITY_POINTS)
		memmove(&history->capacity[1], &history->capacity[2],
			(--history->capacity_count - 1) * sizeof(history->capacity[0]));
	history->capacity[history->capacity_count++] =
		(struct capacity_point){ policy->wall_us, full_mwh,
					 reading(pack_sample(pack), SMBC_READING_CYCLE_COUNT) };
	history->design_mwh = reading(pack_sample(pack), SMBC_READING_DESIGN_MWH);
	history->capacity_noted_us = policy->now_us;
	policy->saved->changed = true;
}

static void take_charge(struct pack *pack, const struct smbc_sample *sample)
{
	bool in_mwh = known(reading(sample, SMBC_READING_FULL_MWH));
	int64_t full = reading(sample, in_mwh ? SMBC_READING_FULL_MWH : SMBC_READING_FULL_MAH);
	int64_t remaining = reading(sample, in_mwh ? SMBC_READING_REMAINING_MWH : SMBC_READING_REMAINING_MAH);
	int64_t design = reading(sample, in_mwh ? SMBC_READING_DESIGN_MWH : SMBC_READING_DESIGN_MAH);
	int64_t percent = reading(sample, SMBC_READING_CHARGE_PERCENT);

	/* Real gauges have overflowed to ten times the design capacity. */
	if (design > 0 && full > 2 * design) {
		full = design;
		remaining = UNKNOWN;
	}

	pack->gauge_permille = known(percent) ? min64(percent, 100) * 10 : UNKNOWN;
	if (full > 0 && known(remaining)) {
		int64_t by_capacity = min64((remaining * 1000 + full / 2) / full, 1000);

		/* Where the two disagree by more than rounding, the lower is the safer. */
		pack->gauge_permille = known(percent) ? min64(by_capacity, (percent + 1) * 10) : by_capacity;
	}

	if (in_mwh || !known(full))
		pack->full_mwh = full;
	else
		pack->full_mwh = known(pack->voltage_mv) ? full * pack->voltage_mv / 1000 : UNKNOWN;
}

static int64_t lowest_cell_mv(const struct pack *pack, const struct smbc_sample *sample)
{
	int64_t measured = reading(sample, SMBC_READING_CELL_MIN_VOLTAGE_MV);
	int64_t cells = reading(sample, SMBC_READING_CELL_COUNT);

	if (known(measured))
		return measured;
	return cells > 0 && known(pack->voltage_mv) ? pack->voltage_mv / cells : UNKNOWN;
}

static void take_readings(struct policy *policy, struct pack *pack)
{
	const struct smbc_sample *sample = pack_sample(pack);
	int64_t voltage_mv = reading(sample, SMBC_READING_VOLTAGE_MV);
	int64_t current_ma = reading(sample, SMBC_READING_CURRENT_MA);
	int64_t remaining_mah = reading(sample, SMBC_READING_REMAINING_MAH);
	bool continuous = pack->read_us <= pack->valid_until_us;
	bool dead = reading(sample, SMBC_READING_FULL_MAH) == 0 ||
		    reading(sample, SMBC_READING_FULL_MWH) == 0 ||
		    (known(reading(sample, SMBC_READING_BATTERY_STATUS)) &&
		     !has_status(sample, SMBC_BATTERY_INITIALIZED));

	if (!continuous || voltage_mv != pack->voltage_mv || current_ma != pack->current_ma ||
	    remaining_mah != pack->remaining_mah)
		pack->changed_us = pack->read_us;
	pack->interval_us = continuous ? pack->read_us - pack->heard_us : UNKNOWN;
	pack->previous_current_ma = pack->current_ma;
	pack->voltage_mv = voltage_mv;
	pack->current_ma = current_ma;
	pack->remaining_mah = remaining_mah;
	pack->cell_mv = lowest_cell_mv(pack, sample);
	take_charge(pack, sample);

	pack->failed = dead || reading(sample, SMBC_READING_FAILED) == 1;
	/* This may be no pack at all, but another chip at its address. */
	if (pack->failed && has_flag(sample, "implausible-reading"))
		pack->current_ma = UNKNOWN;
	pack->heard_now = true;
	pack->heard_us = pack->read_us;
	pack->valid_until_us = pack->unit->report.valid_until_us;
	pack->silent_reads = 0;
}

static void note_silence(struct policy *policy, struct pack *pack, bool sensed)
{
	/* Without its charger's answer the whole channel may be dead; but on battery that charger dies with
	 * it. */
	if (!pack->unit->report.online && policy->last_power != POWER_BATTERY)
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

static void take_sample(struct policy *policy, struct pack *pack)
{
	int64_t present = reading(pack_sample(pack), SMBC_READING_PRESENT);
	int64_t answering = reading(pack_sample(pack), SMBC_READING_ANSWERING);

	if (answering == 1 || (present == 1 && !known(answering))) {
		if (answering == 1)
			follow_identity(policy, pack);
		note_present(policy, pack);
		take_readings(policy, pack);
		note_capacity(policy, pack);
	} else if (present == 0 && (pack_ship_state(pack) == SHIP_NONE || pack->sensed_asleep)) {
		note_removed(policy, pack);
	} else if (answering == 0 || present == 0) {
		/* To some chargers a shipped pack looks like none. */
		note_silence(policy, pack, present == 1);
	}
}

/* A command that an earlier process only may have sent takes nothing from a pack that still answers. */
static bool is_switching_off(const struct pack *pack)
{
	if (pack_ship_state(pack) == SHIP_PENDING)
		return pack->shipment.attempts > 0 || pack->silent_reads > 0;
	return pack_ship_state(pack) != SHIP_NONE;
}

void packs_track(struct policy *policy)
{
	FOREACH_PACK(policy, pack) {
		int64_t read_us = pack->unit->report.battery_read_us[pack->bay];

		pack->heard_now = false;
		if (read_us != pack->read_us) {
			pack->read_us = read_us;
			take_sample(policy, pack);
		}
		if (!pack_is_valid(policy, pack) || pack_ship_state(pack) == SHIP_SHIPPED)
			drop_readings(pack);
		pack->usable = pack_is_valid(policy, pack) && !pack->failed && !is_switching_off(pack);
	}
}
