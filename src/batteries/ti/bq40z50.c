/* The BQ40Z50: a standard smart battery, with manufacturer commands in blocks at 0x44. */
#include <string.h>

#include "batteries/ti/ti.h"

#define MANUFACTURER_ACCESS 0x00
#define MANUFACTURER_DATA 0x23
#define BLOCK_ACCESS 0x44
#define ECHO_SIZE 2

static const struct register_spec health_spec = { 0x4f, REGISTER_SLOW, 0, 100, NO_READING };
static const struct register_spec cell_specs[TI_MAX_CELLS] = {
	{ 0x3f, REGISTER_MEASURED, 0, 5500, NO_READING },
	{ 0x3e, REGISTER_MEASURED, 0, 5500, NO_READING },
	{ 0x3d, REGISTER_MEASURED, 0, 5500, NO_READING },
	{ 0x3c, REGISTER_MEASURED, 0, 5500, NO_READING },
};

struct bq40z50 {
	struct sbs sbs; /* first, because the standard gauge's operations take this state for their own */
	struct ti_pack ti;
};

/* What is known of the TI gauge goes when the standard part drops its pack. */
static struct ti_pack *pack_of(struct battery *battery)
{
	struct bq40z50 *gauge = battery->state;

	if (!gauge->sbs.pack.extended)
		memset(&gauge->ti, 0, sizeof(gauge->ti));
	gauge->sbs.pack.extended = true;
	return &gauge->ti;
}

static int find(struct battery *battery, struct ti_pack **ret)
{
	int r = sbs_require_pack(battery);

	if (r >= 0)
		*ret = pack_of(battery);
	return r;
}

static void expire(struct battery *battery)
{
	struct bq40z50 *gauge = battery->state;

	registers_expire(sbs_words, gauge->sbs.pack.words, SBS_WORD_COUNT);
}

static int write_block(struct device *device, uint16_t word, const uint8_t *bytes, size_t size,
		       unsigned flags)
{
	uint8_t block[ECHO_SIZE + TI_DATA_SIZE] = { word & 0xff, word >> 8 };
	struct transfer transfer = {
		.kind = TRANSFER_WRITE_BLOCK,
		.command = BLOCK_ACCESS,
		.pec = device_checks_pec(device),
		.value = ECHO_SIZE + size,
		.block = block,
	};

	if (size > 0)
		memcpy(block + ECHO_SIZE, bytes, size);
	return device_write(device, &transfer, flags);
}

/*
 * Flash comes with a count of 34, which the kernel's block read refuses, and a second read would give the
 * next row. So it is fetched in one piece of fixed size, which an SMBus adapter cuts at 32 bytes.
 */
static int read_flash_block(struct device *device, uint8_t block[ECHO_SIZE + TI_DATA_SIZE])
{
	bool plain = smbc_bus_features(device->bus) & SMBC_BUS_PLAIN_I2C;
	bool pec = plain && device_checks_pec(device);
	size_t size = plain ? 1 + ECHO_SIZE + TI_DATA_SIZE : BLOCK_MAX;
	const uint8_t head[] = { device->address << 1, BLOCK_ACCESS, device->address << 1 | 1 };
	uint8_t bytes[1 + ECHO_SIZE + TI_DATA_SIZE + 1] = { 0 };
	int r = device_read_bytes(device, BLOCK_ACCESS, 1, bytes, size + pec);

	if (r < 0)
		return r;
	if (bytes[0] != ECHO_SIZE + TI_DATA_SIZE ||
	    (pec && smbc_pec(smbc_pec(0, head, sizeof(head)), bytes, size) != bytes[size]))
		return -EBADMSG;
	memcpy(block, bytes + 1, size - 1);
	return (int)size - 1;
}

/* With its echo this answer would be too long for the kernel. Its size must vouch for it instead. */
static int read_full_answer(struct device *device, uint8_t answer[TI_DATA_SIZE])
{
	int size = device_read_block(device, MANUFACTURER_DATA, 1, answer);

	return size >= 0 && size != TI_DATA_SIZE ? -EBADMSG : size;
}

static int ask(struct device *device, uint16_t word, uint8_t answer[TI_DATA_SIZE])
{
	uint8_t block[ECHO_SIZE + TI_DATA_SIZE] = { 0 };
	int size = write_block(device, word, NULL, 0, 0);

	if (size >= 0 && word == TI_LEARNING_CODE)
		return read_full_answer(device, answer);
	if (size >= 0)
		size = ti_is_in_flash(word, 1) ? read_flash_block(device, block)
					       : device_read_block(device, BLOCK_ACCESS, 1, block);
	if (size < 0)
		return size;
	if (size < ECHO_SIZE || (block[0] | block[1] << 8) != word)
		return -EBADMSG;
	memcpy(answer, block + ECHO_SIZE, size - ECHO_SIZE);
	return size - ECHO_SIZE;
}

static int store(struct device *device, uint16_t address, const uint8_t *bytes, size_t size)
{
	return write_block(device, address, bytes, size, WRITE_FLASH);
}

static const struct ti_transport transport = {
	.title = "BQ40Z50",
	.device = SMBC_GAUGE_BQ40Z50,
	.command_register = MANUFACTURER_ACCESS,
	.find = find,
	.expire = expire,
	.ask = ask,
	.store = store,
};

static int poll_extras(struct device *device, struct ti_pack *pack)
{
	int r = ti_poll(&(struct ti_link){ &transport, device, pack });

	if (r <= 0)
		return r;
	r = register_poll(device, &health_spec, &pack->health);
	for (size_t i = 0; r >= 0 && i < TI_MAX_CELLS; i++)
		r = register_poll(device, &cell_specs[i], &pack->cells[i]);
	return is_wire_error(r) ? 0 : r;
}

static int read_pack(struct battery *battery, struct smbc_sample *sample)
{
	const struct bq40z50 *gauge = battery->state;
	int r = gauge_sbs.read(battery, sample);
	struct ti_pack *pack = pack_of(battery);

	if (r >= 0 && gauge->sbs.answering)
		r = poll_extras(&battery->device, pack);
	ti_decode(pack, TI_MAX_CELLS, sample);
	return r;
}

/* Its ManufacturerData and its status words answer commands, which take a write. */
static const struct dump_register own_map[] = {
	MAP_NUMBER(0x3c, "CellVoltage4", "mV"), MAP_NUMBER(0x3d, "CellVoltage3", "mV"),
	MAP_NUMBER(0x3e, "CellVoltage2", "mV"), MAP_NUMBER(0x3f, "CellVoltage1", "mV"),
	MAP_NUMBER(0x4f, "StateOfHealth", "%"), { 0 },
};

const struct gauge gauge_bq40z50 = {
	.name = "bq40z50",
	.address = BATTERY_DEFAULT_ADDRESS,
	.maps = { sbs_map, own_map },
	.current = &sbs_words[SBS_CURRENT],
	.state_size = sizeof(struct bq40z50),
	.read = read_pack,
	.ship = ti_ship,
	.set_broadcasts = sbs_set_broadcasts,
	.ti = &transport,
};
