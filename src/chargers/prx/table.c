/* Identifying a PRX and fetching its table. Nothing here writes. */
#include <byteswap.h>
#include <string.h>

#include "bus/vote.h"
#include "chargers/prx/prx.h"

#define FRESH_US (2 * USEC_PER_SEC)
#define BYTE_UNDRIVEN 0xff
#define SMART_MEASUREMENTS 3 /* a pack's block begins with its voltage, current and temperature */

/* Of a smart battery, which has the same address. */
#define SBS_SPECIFICATION_INFO 0x1a
#define SBS_VERSION_BITS 0x0030

int prx_read_word(struct smbc_charger *charger, uint8_t offset)
{
	int word = device_read_steady_word(&charger->device, offset);

	return word < 0 ? word : bswap_16(word);
}

static int read_piece(struct smbc_charger *charger, size_t offset, size_t size, uint8_t *table)
{
	if (size != sizeof(uint16_t))
		return device_read_bytes(&charger->device, offset, TRANSFER_TRIES, table + offset, size);

	int word = device_read(&charger->device, TRANSFER_READ_WORD, offset, TRANSFER_TRIES);
	table[offset] = word & 0xff;
	table[offset + 1] = word >> 8;
	return word;
}

static int refuse_noise(struct smbc_charger *charger)
{
	return charger_fail(
		charger, -EBADMSG,
		"garbled answers from the PRX at 0x%02x on %s: check the wiring and the pull-up resistors",
		charger->device.address, charger->bus->path);
}

static bool is_measurement(size_t offset)
{
	for (size_t bay = 0; bay < PRX_BAYS; bay++) {
		size_t smart = SMART_BLOCKS + bay * SMART_BLOCK_SIZE;

		if (offset / 2 == (prx_bay(bay) + BAY_STATE) / 2)
			return false;
		if (offset >= smart && offset < smart + SMART_BLOCK_SIZE)
			return (offset - smart) / 2 < SMART_MEASUREMENTS;
	}
	return offset < WRITABLE;
}

/* There is no PEC, so the piece is read until each of its words is confirmed or is as in the last table. */
static int read_confirmed(struct smbc_charger *charger, size_t offset, size_t size, uint8_t *table)
{
	const struct prx *prx = charger->state;
	struct vote votes[PRX_TABLE_SIZE / 2];
	bool believed[PRX_TABLE_SIZE / 2] = { false };
	size_t doubted = size / 2;

	for (size_t at = offset; at < offset + size; at += 2)
		votes[at / 2] = (struct vote){ .measured = is_measurement(at),
					       .has_last = prx->read_us,
					       .last = (int16_t)prx_word(prx->table, at) };

	for (int i = 0; doubted > 0 && i < VOTE_MAX_READS; i++) {
		uint8_t answer[PRX_TABLE_SIZE] = { 0 };
		int r = read_piece(charger, offset, size, answer);

		if (r < 0)
			return r;
		for (size_t at = offset; at < offset + size; at += 2) {
			if (believed[at / 2] ||
			    !vote_cast(&votes[at / 2], charger->bus, (int16_t)prx_word(answer, at)))
				continue;
			memcpy(table + at, answer + at, 2);
			believed[at / 2] = true;
			doubted--;
		}
	}
	return doubted > 0 ? refuse_noise(charger) : 0;
}

/* In the largest pieces that the adapter can read. All start on even offsets, so no value is torn. */
static int read_table(struct smbc_charger *charger, uint8_t *table)
{
	static const size_t sizes[] = { PRX_TABLE_SIZE, BLOCK_MAX, sizeof(uint16_t) };
	int r = -EOPNOTSUPP;

	for (size_t i = 0; r == -EOPNOTSUPP && i < ARRAY_SIZE(sizes); i++) {
		r = 0;
		for (size_t offset = 0; r >= 0 && offset < PRX_TABLE_SIZE; offset += sizes[i])
			r = read_confirmed(charger, offset, sizes[i], table);
	}
	return r;
}

static bool is_driven(const uint8_t *table)
{
	for (size_t bay = 0; bay < PRX_BAYS; bay++)
		if (prx_state(table, bay) == BYTE_UNDRIVEN)
			return false;
	return true;
}

static int load_from_bus(struct smbc_charger *charger, struct prx *prx)
{
	uint8_t table[PRX_TABLE_SIZE] = { 0 };
	int r = read_table(charger, table);

	prx->read_us = 0;
	if (r < 0)
		return r;
	if (!is_driven(table))
		return refuse_noise(charger);
	memcpy(prx->table, table, sizeof(table));
	prx->read_us = os_now_us();
	return 0;
}

int prx_load(struct smbc_charger *charger)
{
	const struct prx_config *config = charger->config;
	struct prx *prx = charger->state;

	if (!charger->off_bus)
		return load_from_bus(charger, prx);

	int r = prx_receive(charger);
	prx->read_us = r < 0 ? 0 : config->receiver.frame_us;
	memcpy(prx->table, config->receiver.table, PRX_TABLE_SIZE);
	return r;
}

int prx_load_once(struct smbc_charger *charger)
{
	const struct prx *prx = charger->state;

	return charger_in_group(charger) && prx->read_us && os_now_us() - prx->read_us < FRESH_US
		       ? 0
		       : prx_load(charger);
}

int prx_read_mains(struct smbc_charger *charger)
{
	const struct prx *prx = charger->state;
	uint8_t table[PRX_TABLE_SIZE] = { 0 };

	if (charger->off_bus) {
		int r = prx_load(charger);

		return r < 0 ? r : prx_has_mains(prx->table);
	}
	for (size_t bay = 0; bay < PRX_BAYS; bay++) {
		int r = read_confirmed(charger, prx_bay(bay), sizeof(uint16_t), table);

		if (r < 0)
			return r;
		/* One bay with a pack and mains settles it. */
		if (!(~prx_state(table, bay) & (STATE_PRESENT | STATE_MAINS)))
			break;
	}
	return is_driven(table) ? prx_has_mains(table) : refuse_noise(charger);
}

static int refuse_chip(struct smbc_charger *charger)
{
	return charger_fail(
		charger, -EMEDIUMTYPE,
		"the device at 0x%02x on %s does not have a PRX's table, so nothing is written to it: "
		"check the model; a smart battery has the same address",
		charger->device.address, charger->bus->path);
}

/* A smart battery refuses the commands from 0xC0 on, or gives one word for them all. */
int prx_identify(struct smbc_charger *charger)
{
	static const uint8_t cells[] = { WRITABLE, MAINS_THRESHOLD, OUTPUT_VOLTAGE };
	int words[ARRAY_SIZE(cells)] = { 0 };

	if (charger->off_bus)
		return 0;

	int r = 0;
	for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(cells); i++)
		r = words[i] = prx_read_word(charger, cells[i]);
	if (r >= 0 && (words[0] != words[1] || words[1] != words[2]))
		return 0;
	if (r < 0 && r != -ENXIO)
		return r;

	/* On a PRX this is a percentage, high byte first, so the bits of a battery's version are clear. */
	int info = device_read_steady_word(&charger->device, SBS_SPECIFICATION_INFO);
	if (info < 0)
		return info;
	if (info == WORD_UNDRIVEN)
		return refuse_noise(charger);
	return info & SBS_VERSION_BITS ? refuse_chip(charger) : min64(r, 0);
}
