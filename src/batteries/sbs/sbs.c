#include "batteries/sbs/sbs.h"

#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define MANUFACTURER_ACCESS 0x00
#define SHIPPING_COMMAND 0x0010
#define VERSION_WITH_PEC 3
#define STATUS_ERROR_CODE 0x000f

#define LONGEST_SEARCH_US (2 * USEC_PER_SEC)
#define TEXT_READS 10

/* In haste, a word that is otherwise in every read gets its turn so much sooner than a slow one. */
#define QUICK_WORD_WEIGHT 8

/* At a second for each transfer, no two reads of the reserve in a row take another word. */
#define RESERVE_TURN_US (8 * USEC_PER_SEC)

#define SLOW REGISTER_SLOW
#define MEASURED REGISTER_MEASURED
#define VITAL REGISTER_VITAL
#define DETAIL (REGISTER_SLOW | REGISTER_DETAIL)
#define EXTRA (DETAIL | REGISTER_OPTIONAL)

const struct register_spec sbs_words[SBS_WORD_COUNT] = {
	[SBS_SERIAL] = { 0x1c, REGISTER_FULL_RANGE, 0, 0, SMBC_READING_SERIAL },
	[SBS_DATE] = { 0x1b, 0, 0, 0, NO_READING },
	[SBS_MODE] = { 0x03, 0, 0, 0, SMBC_READING_BATTERY_MODE },
	[SBS_SPECIFICATION] = { 0x1a, SLOW, 0, 0x33ff, SMBC_READING_SPECIFICATION_INFO },
	[SBS_DESIGN_CAPACITY] = { 0x18, SLOW, 0, 0, NO_READING },
	[SBS_DESIGN_VOLTAGE] = { 0x19, SLOW, 0, 0, SMBC_READING_DESIGN_VOLTAGE_MV },
	[SBS_STATUS] = { 0x16, VITAL, 0, 0, SMBC_READING_BATTERY_STATUS },
	[SBS_VOLTAGE] = { 0x09, MEASURED | VITAL, 0, 0, SMBC_READING_VOLTAGE_MV },
	[SBS_CURRENT] = { 0x0a, REGISTER_SIGNED | MEASURED | VITAL, 0, 0, SMBC_READING_CURRENT_MA },
	[SBS_AVERAGE_CURRENT] = { 0x0b, REGISTER_SIGNED | MEASURED, 0, 0, SMBC_READING_AVERAGE_CURRENT_MA },
	[SBS_CHARGE] = { 0x0d, VITAL, 0, 100, SMBC_READING_CHARGE_PERCENT },
	[SBS_REMAINING] = { 0x0f, MEASURED | VITAL, 0, 0, NO_READING },
	[SBS_TEMPERATURE] = { 0x08, MEASURED, 2131, 4231, NO_READING }, /* -60 to 150 degrees Celsius */
	[SBS_REQUESTED_CURRENT] = { 0x14, 0, 0, 0, SMBC_READING_REQUESTED_CURRENT_MA },
	[SBS_REQUESTED_VOLTAGE] = { 0x15, 0, 0, 0, SMBC_READING_REQUESTED_VOLTAGE_MV },
	[SBS_FULL] = { 0x10, SLOW, 0, 0, NO_READING },
	[SBS_ABSOLUTE_CHARGE] = { 0x0e, DETAIL, 0, 150, SMBC_READING_ABSOLUTE_CHARGE_PERCENT },
	[SBS_MAX_ERROR] = { 0x0c, DETAIL, 0, 100, SMBC_READING_MAX_ERROR_PERCENT },
	[SBS_CYCLES] = { 0x17, DETAIL | REGISTER_FULL_RANGE, 0, 0, SMBC_READING_CYCLE_COUNT },
	[SBS_TIME_TO_EMPTY] = { 0x11, DETAIL | MEASURED, 0, 0, SMBC_READING_TIME_TO_EMPTY_MIN },
	[SBS_AVERAGE_TIME_TO_EMPTY] = { 0x12, DETAIL | MEASURED, 0, 0,
					SMBC_READING_AVERAGE_TIME_TO_EMPTY_MIN },
	[SBS_AVERAGE_TIME_TO_FULL] = { 0x13, DETAIL | MEASURED, 0, 0, SMBC_READING_AVERAGE_TIME_TO_FULL_MIN },
	[SBS_CAPACITY_ALARM] = { 0x01, EXTRA, 0, 0, NO_READING },
	[SBS_TIME_ALARM] = { 0x02, EXTRA, 0, 0, SMBC_READING_REMAINING_TIME_ALARM_MIN },
	[SBS_AT_RATE] = { 0x04, EXTRA | REGISTER_SIGNED, 0, 0, NO_READING },
	[SBS_AT_RATE_TIME_TO_FULL] = { 0x05, EXTRA, 0, 0, SMBC_READING_AT_RATE_TIME_TO_FULL_MIN },
	[SBS_AT_RATE_TIME_TO_EMPTY] = { 0x06, EXTRA, 0, 0, SMBC_READING_AT_RATE_TIME_TO_EMPTY_MIN },
	[SBS_AT_RATE_OK] = { 0x07, EXTRA | REGISTER_FULL_RANGE, 0, 0, NO_READING },
};

const struct register_spec sbs_blocks[SBS_BLOCK_COUNT] = {
	[SBS_MANUFACTURER] = { 0x20, REGISTER_FIXED, 0, 0, NO_READING },
	[SBS_DEVICE_NAME] = { 0x21, REGISTER_FIXED, 0, 0, NO_READING },
	[SBS_CHEMISTRY] = { 0x22, REGISTER_FIXED, 0, 0, NO_READING },
	[SBS_MANUFACTURER_DATA] = { 0x23, REGISTER_FIXED | REGISTER_OPTIONAL, 0, 0, NO_READING },
};

/* A change in these bits means another pack, or other units: all that is remembered is void. */
static const uint16_t identity_bits[SBS_WORD_COUNT] = {
	[SBS_SERIAL] = 0xffff,
	[SBS_DATE] = 0xffff,
	[SBS_MODE] = SBS_MODE_CAPACITY_IN_10MWH,
	[SBS_SPECIFICATION] = 0xffff,
	[SBS_DESIGN_CAPACITY] = 0xffff,
	[SBS_DESIGN_VOLTAGE] = 0xffff,
};

/* What a poll of a pack that used to answer may find besides errors. */
enum {
	SAME_PACK,
	OTHER_PACK,
};

static bool announces_pec(uint16_t specification)
{
	return (specification >> 4 & 0xf) == VERSION_WITH_PEC;
}

/* Returns 1 for an answer. An undriven bus is none. */
static int probe(struct device *device, enum sbs_word index)
{
	int word = device_read_word(device, sbs_words[index].command, 1);

	if (word < 0)
		return is_wire_error(word) ? 0 : word;
	return word != WORD_UNDRIVEN;
}

/*
 * Returns 1 if any standard register answers. A refused address looks like a refused command, so all are
 * tried when there is reason to hope, and otherwise the usual two and one more in turn.
 */
static int search(struct battery *battery, struct sbs *sbs)
{
	size_t others = sbs->searched ? 1 : SBS_WORD_COUNT;
	int64_t deadline = os_now_us() + LONGEST_SEARCH_US;
	int r = probe(&battery->device, SBS_STATUS);

	if (r == 0)
		r = probe(&battery->device, SBS_VOLTAGE);
	for (size_t i = 0; r == 0 && i < others && os_now_us() < deadline; i++) {
		r = probe(&battery->device, sbs->next_probe);
		if (r == 0)
			sbs->next_probe = (sbs->next_probe + 1) % SBS_WORD_COUNT;
	}
	sbs->searched = true;
	return r;
}

static uint16_t word_or_undriven(const struct register_state *state)
{
	return state->known ? state->value : WORD_UNDRIVEN;
}

static bool still_reads(struct device *device, enum sbs_word index, uint16_t checked)
{
	int word = device_read_steady_word(device, sbs_words[index].command);

	return word < 0 || word == checked;
}

/* A pack that announces PEC may still lack it, so it has to show one. */
static int choose_pec(struct device *device, struct sbs *sbs)
{
	const struct register_state *specification = &sbs->pack.words[SBS_SPECIFICATION];

	if (!specification->known || !announces_pec(specification->value))
		return 0;

	int r = device_prove_pec(device, sbs_words[SBS_SPECIFICATION].command, specification->value);
	if (r < 0)
		return r;
	if (device->pec_proven) {
		sbs->checked_specification = specification->value;
		return 0;
	}
	if (!sbs->checked_specification || !(smbc_bus_features(device->bus) & SMBC_BUS_PEC))
		return 0;
	/* PEC has stopped working. That is noise, unless clearly another pack is there. */
	if (sbs->checked_specification != specification->value ||
	    (still_reads(device, SBS_SERIAL, sbs->checked_serial) &&
	     still_reads(device, SBS_DATE, sbs->checked_date))) {
		device->bus->counters->retries += TRANSFER_TRIES;
		return -EBADMSG;
	}
	sbs->checked_specification = 0;
	return 0;
}

static int read_name(struct device *device, enum sbs_block index, unsigned tries, char *text)
{
	uint8_t name[BLOCK_MAX + 1];
	uint8_t previous[BLOCK_MAX + 1] = { 0 };

	for (int i = 0; i < TEXT_READS; i++) {
		memset(name, 0, sizeof(name));

		int r = device_read_block(device, sbs_blocks[index].command, tries, name);
		if (r < 0)
			return r;

		if (device_checks_pec(device) || (i > 0 && memcmp(name, previous, sizeof(name)) == 0)) {
			for (size_t end = strlen((char *)name); end > 0 && name[end - 1] == ' '; end--)
				name[end - 1] = '\0';
			text_printable((char *)name, text, SAMPLE_TEXT_SIZE);
			return 0;
		}
		memcpy(previous, name, sizeof(name));
	}
	return -EBADMSG;
}

static int read_data(struct device *device, enum sbs_block index, unsigned tries, char *text)
{
	uint8_t data[BLOCK_MAX];
	int size = device_read_block(device, sbs_blocks[index].command, tries, data);

	for (int i = 0; i < size; i++)
		snprintf(text + 2 * i, sizeof("ff"), "%02x", data[i]);
	return size;
}

static int poll_blocks(struct device *device, struct sbs_pack *pack)
{
	if (!(smbc_bus_features(device->bus) & SMBC_BUS_BLOCK_READ))
		return 0;

	for (enum sbs_block i = 0; i < SBS_BLOCK_COUNT; i++) {
		unsigned tries = register_tries_due(&pack->blocks[i]);

		if (!tries)
			continue;

		int r = i == SBS_MANUFACTURER_DATA ? read_data(device, i, tries, pack->texts[i])
						   : read_name(device, i, tries, pack->texts[i]);
		/* An adapter that cannot read a name must not cost the rest of the readings. */
		r = register_settle(device, &sbs_blocks[i], &pack->blocks[i], r == -EOPNOTSUPP ? -ENXIO : r);
		if (r < 0)
			return r;
	}
	return 0;
}

/* Reacts to a word that was just read. */
static int follow_word(struct device *device, struct sbs *sbs, enum sbs_word index,
		       const struct register_state *before)
{
	const struct register_state *now = &sbs->pack.words[index];
	uint16_t changed = before->seen ? before->value ^ now->value : 0;

	if (changed & identity_bits[index] ||
	    (identity_bits[index] && before->failures > 0 && sbs->answering))
		return OTHER_PACK;
	/* The times and capacities of a pack that starts or stops charging are out of date. */
	if (index == SBS_STATUS && changed & ~STATUS_ERROR_CODE)
		registers_expire(sbs_words, sbs->pack.words, SBS_WORD_COUNT);
	return index == SBS_SPECIFICATION ? choose_pec(device, sbs) : SAME_PACK;
}

/* Without a serial number or a date a swap would go unseen, so nothing is taken from memory. */
static void distrust_anonymous(struct sbs_pack *pack)
{
	if (pack->words[SBS_SERIAL].known || pack->words[SBS_DATE].known)
		return;
	pack->words[SBS_SERIAL].due_us = 0;
	pack->words[SBS_DATE].due_us = 0;
	registers_expire(sbs_words, pack->words, SBS_WORD_COUNT);
}

bool sbs_word_waits(const struct battery *battery, const struct sbs_pack *pack, enum sbs_word index)
{
	const struct register_state *state = &pack->words[index];
	bool untried = !state->seen && state->failures == 0;
	bool hurried = battery->device.bus->slow || battery->haste == SMBC_HASTE_URGENT;

	if (!hurried || (untried && !(sbs_words[index].traits & REGISTER_DETAIL)))
		return false;
	if (battery->haste >= SMBC_HASTE_RESERVE)
		return !(sbs_words[index].traits & VITAL);
	return battery->haste == SMBC_HASTE_ROUTINE && sbs_words[index].traits & SLOW;
}

enum sbs_word sbs_most_overdue(const struct battery *battery, const struct sbs_pack *pack)
{
	enum sbs_word chosen = SBS_WORD_COUNT;
	int64_t longest_us = 0;

	for (enum sbs_word i = 0; i < SBS_WORD_COUNT; i++) {
		const struct register_state *state = &pack->words[i];
		int64_t overdue_us;

		if (!sbs_word_waits(battery, pack, i))
			continue;
		if (battery->haste >= SMBC_HASTE_RESERVE && os_now_us() - state->time_us < RESERVE_TURN_US)
			return SBS_WORD_COUNT;
		overdue_us = os_now_us() - max64(state->time_us, state->due_us);
		overdue_us *= sbs_words[i].traits & SLOW ? 1 : QUICK_WORD_WEIGHT;
		if (overdue_us > longest_us) {
			longest_us = overdue_us;
			chosen = i;
		}
	}
	return chosen;
}

static int poll_word(struct device *device, struct sbs *sbs, enum sbs_word index, bool *answered)
{
	struct register_state *state = &sbs->pack.words[index];
	struct register_state before = *state;
	int r = register_poll(device, &sbs_words[index], state);

	if (r > 0) {
		*answered |= (uint16_t)state->value != WORD_UNDRIVEN;
		return follow_word(device, sbs, index, &before);
	}
	/* The new pack may simply lack the register that told the old one. */
	return r == 0 && identity_bits[index] && before.known && !state->known ? OTHER_PACK : r;
}

/* The overdue word goes first, so that the vital ones are fresh when the read ends. */
static int poll_words(struct battery *battery, struct sbs *sbs, bool *answered)
{
	enum sbs_word overdue = sbs->answering ? sbs_most_overdue(battery, &sbs->pack) : SBS_WORD_COUNT;
	int r = overdue < SBS_WORD_COUNT ? poll_word(&battery->device, sbs, overdue, answered) : SAME_PACK;

	for (enum sbs_word i = 0; r == SAME_PACK && i < SBS_WORD_COUNT; i++)
		if (!sbs_word_waits(battery, &sbs->pack, i))
			r = poll_word(&battery->device, sbs, i, answered);
	return r;
}

static int poll_pack(struct battery *battery, struct sbs *sbs)
{
	struct device *device = &battery->device;
	bool answered = false;
	int r;

	distrust_anonymous(&sbs->pack);
	r = poll_words(battery, sbs, &answered);
	if (r != SAME_PACK)
		return r;

	if (device->pec_proven) {
		sbs->checked_serial = word_or_undriven(&sbs->pack.words[SBS_SERIAL]);
		sbs->checked_date = word_or_undriven(&sbs->pack.words[SBS_DATE]);
	}

	r = answered ? 1 : device_answers_other(device, MANUFACTURER_ACCESS);
	if (r <= 0)
		return r < 0 ? r : -ENXIO;
	return poll_blocks(device, &sbs->pack);
}

static void drop_pack(struct battery *battery, struct sbs *sbs)
{
	memset(&sbs->pack, 0, sizeof(sbs->pack));
	sbs->answering = false;
	battery->device.pec_proven = false;
	battery->device.witness_count = 0;
}

/* Returns 1 if there is a pack, with its units and PEC settled. */
static int find_pack(struct battery *battery, struct sbs *sbs)
{
	struct device *device = &battery->device;
	int r = search(battery, sbs);

	if (r == 0)
		sbs->checked_specification = 0;
	if (r <= 0)
		return r;

	r = register_poll(device, &sbs_words[SBS_SPECIFICATION], &sbs->pack.words[SBS_SPECIFICATION]);
	if (r >= 0)
		r = choose_pec(device, sbs);
	return r < 0 ? r : 1;
}

static int refresh(struct battery *battery, struct sbs *sbs)
{
	int r;

	if (battery->sensed == PRESENCE_PRESENT && sbs->sensed_before == PRESENCE_ABSENT)
		sbs->searched = false;
	sbs->sensed_before = battery->sensed;

	if (sbs->answering) {
		r = poll_pack(battery, sbs);
		if (r != OTHER_PACK && !is_wire_error(r))
			return r;
		/* Unless the charger confirms a removal, another pack may be there that has other registers.
		 */
		sbs->searched = r == -ENXIO && battery->sensed == PRESENCE_ABSENT;
	}

	drop_pack(battery, sbs);
	r = find_pack(battery, sbs);
	if (r > 0) {
		r = poll_pack(battery, sbs);
		sbs->answering = r == SAME_PACK;
	}
	if (!sbs->answering)
		drop_pack(battery, sbs);
	return r >= 0 || is_wire_error(r) ? 0 : r;
}

static int sbs_read(struct battery *battery, struct smbc_sample *sample)
{
	struct sbs *sbs = battery->state;
	int r = refresh(battery, sbs);

	if (r < 0)
		return r;

	int64_t now = os_now_us();
	sbs_decode(&sbs->pack, sample);
	sample_set(sample, SMBC_READING_ANSWERING, sbs->answering, now);
	sample_set(sample, SMBC_READING_BATTERY_PEC, device_checks_pec(&battery->device),
		   sbs->answering ? now : 0);
	return 0;
}

int sbs_refuse_silence(const struct device *device)
{
	return bus_fail(device->bus, -ENXIO,
			"no answer from the pack at 0x%02x on %s: it is missing, or already in shipping mode",
			device->address, device->bus->path);
}

int sbs_require_pack(struct battery *battery)
{
	struct sbs *sbs = battery->state;
	int r = refresh(battery, sbs);

	return r < 0 || sbs->answering ? r : sbs_refuse_silence(&battery->device);
}

static int sbs_ship(const struct gauge *gauge, struct battery *battery)
{
	struct device *device = &battery->device;
	int r = sbs_require_pack(battery);

	if (r < 0)
		return r;
	r = device_write_word(device, MANUFACTURER_ACCESS, SHIPPING_COMMAND, WRITE_ONCE);
	return r < 0 ? r
		     : device_write_word(device, MANUFACTURER_ACCESS, SHIPPING_COMMAND,
					 WRITE_ONCE | WRITE_FOLLOWS);
}

int sbs_set_broadcasts(struct battery *battery, bool broadcasts)
{
	struct device *device = &battery->device;
	uint8_t command = sbs_words[SBS_MODE].command;
	int r = sbs_require_pack(battery);
	int mode = r < 0 ? r : device_read_steady_word(device, command);

	if (mode < 0)
		return mode;
	if (mode == WORD_UNDRIVEN)
		return bus_fail(
			device->bus, -EBADMSG,
			"the pack at 0x%02x gives no BatteryMode, so its broadcasts cannot be switched",
			device->address);

	uint16_t wanted = broadcasts ? mode & ~SBS_MODE_NO_BROADCASTS : mode | SBS_MODE_NO_BROADCASTS;
	return wanted == mode ? 0 : device_write_word(device, command, wanted, WRITE_PROVEN_PEC);
}

static const struct dump_register own_map[] = {
	MAP_AS(DATA, 0x23, "ManufacturerData"),
	{ 0 },
};

const struct gauge gauge_sbs = {
	.name = "sbs",
	.address = BATTERY_DEFAULT_ADDRESS,
	.probe = { sbs_fits, PROBE_STANDARD, "It answers as neither a smart battery nor a PRX does." },
	.maps = { sbs_map, own_map },
	.current = &sbs_words[SBS_CURRENT],
	.state_size = sizeof(struct sbs),
	.read = sbs_read,
	.ship = sbs_ship,
	.set_broadcasts = sbs_set_broadcasts,
};
