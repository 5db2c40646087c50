/*
 * The only way to a TI gauge's manufacturer commands. Three kinds of word pass: a command of the list, an
 * address in data flash, and a key that cannot be taken for a command.
 */
#include <string.h>

#include "batteries/ti/ti.h"
#include "bus/vote.h"

#define FLASH_END (SMBC_GAUGE_FLASH_START + SMBC_GAUGE_FLASH_SIZE)
#define MAX_ASKS 8

static const uint16_t codes[TI_COMMAND_COUNT] = {
	[TI_DEVICE_TYPE] = 0x0001,
	[TI_FIRMWARE_VERSION] = 0x0002,
	[TI_SHUTDOWN] = 0x0010,
	[TI_SEAL] = 0x0030,
	[TI_SAFETY] = 0x0051,
	[TI_FAILURE] = 0x0053,
	[TI_OPERATION] = 0x0054,
	[TI_CHARGING] = 0x0055,
	[TI_CELL_VOLTAGES] = 0x0071,
	[TI_CHEMISTRY_ID] = 0x0006,
	[TI_LEARNING] = TI_LEARNING_CODE,
	[TI_GAUGING] = 0x0056,
	[TI_MANUFACTURING] = 0x0057,
	[TI_TOGGLE_GAUGING] = 0x0021,
};

/* Where commands lie, with room for those of later firmware: the plain ones, the boot ROM, calibration. */
static const struct {
	uint16_t first, last;
} command_ranges[] = {
	{ 0x0000, 0x00ff },
	{ 0x0f00, 0x0f00 },
	{ 0xf080, 0xf08f },
};

/*
 * Each try sends the word again: another master may have replaced it, and a read advances a flash address.
 * Where nothing checks the answer, it must come twice. So it must amid noise, where one garbled answer in
 * 256 would pass a checksum.
 */
static int ask(const struct ti_link *link, uint16_t word, size_t min_size, uint8_t answer[TI_DATA_SIZE])
{
	struct device *device = link->device;
	bool plain = smbc_bus_features(device->bus) & SMBC_BUS_PLAIN_I2C;
	bool checked = (link->transport->has_checksum && !bus_is_noisy(device->bus)) ||
		       (plain && device_checks_pec(device));
	uint8_t previous[TI_DATA_SIZE];
	int previous_size = -1;
	unsigned refusals = 0;

	for (int i = 0; i < MAX_ASKS; i++) {
		int size = link->transport->ask(device, word, answer);

		if (size < 0 && (!is_wire_error(size) || (size == -ENXIO && ++refusals == TRANSFER_TRIES)))
			return size;
		if (size < (int)min_size)
			continue;
		if (word == TI_LEARNING_CODE)
			size = min64(size, TI_LEARNING_SIZE);
		if (checked || (size == previous_size && memcmp(answer, previous, size) == 0))
			return size;
		previous_size = size;
		memcpy(previous, answer, size);
	}
	return bus_fail(
		device->bus, -EBADMSG,
		"the gauge at 0x%02x on %s gives no sound answer to 0x%04x: check the wiring, and stop other "
		"programs that talk to it",
		device->address, device->bus->path, word);
}

int ti_ask(const struct ti_link *link, enum ti_command command, size_t min_size, uint8_t answer[TI_DATA_SIZE])
{
	return ask(link, codes[command], min_size, answer);
}

/* PEC, where the gauge has it, keeps noise from turning one command into another. */
static int send_word(const struct ti_link *link, uint16_t word, unsigned flags)
{
	return device_write_word(link->device, link->transport->command_register, word,
				 flags | WRITE_ONCE | WRITE_PROVEN_PEC);
}

int ti_tell(const struct ti_link *link, enum ti_command command, unsigned flags)
{
	return send_word(link, codes[command], flags);
}

bool ti_is_possible_key(uint16_t word)
{
	for (size_t i = 0; i < ARRAY_SIZE(command_ranges); i++)
		if (word >= command_ranges[i].first && word <= command_ranges[i].last)
			return false;
	return true;
}

int ti_send_key(const struct ti_link *link, uint16_t first, uint16_t second)
{
	if (!ti_is_possible_key(first) || !ti_is_possible_key(second))
		return -EINVAL;

	int r = send_word(link, first, 0);
	return r < 0 ? r : send_word(link, second, WRITE_FOLLOWS);
}

bool ti_is_in_flash(uint16_t address, size_t size)
{
	return address >= SMBC_GAUGE_FLASH_START && address < FLASH_END &&
	       size <= (size_t)(FLASH_END - address);
}

int ti_read_flash(const struct ti_link *link, uint16_t address, uint8_t *bytes, size_t size)
{
	if (!ti_is_in_flash(address, size))
		return -ERANGE;

	for (size_t done = 0; done < size;) {
		/* A gauge always gives 32 bytes, so stay short of the end unless the adapter cuts them off.
		 */
		size_t next = address + done;
		size_t back = min64(max64((int64_t)next + TI_DATA_SIZE - FLASH_END, 0), SMBC_GAUGE_WRITE_MAX);
		uint8_t answer[TI_DATA_SIZE];
		int got = ask(link, next - back, back + 1, answer);

		if (got < 0)
			return got;

		size_t part = min64(got - back, size - done);
		memcpy(bytes + done, answer + back, part);
		done += part;
	}
	return 0;
}

int ti_write_flash(const struct ti_link *link, uint16_t address, const uint8_t *bytes, size_t size)
{
	if (!ti_is_in_flash(address, size) || size == 0 || size > SMBC_GAUGE_WRITE_MAX)
		return -ERANGE;
	return link->transport->store(link->device, address, bytes, size);
}
