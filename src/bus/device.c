#include "bus/device.h"

#include "bus/vote.h"

bool device_checks_pec(const struct device *device)
{
	return device->pec_mode == PEC_ON || (device->pec_mode == PEC_AUTO && device->pec_proven);
}

static void note_witness(struct device *device, uint8_t command)
{
	if (device->witness_count > 0 && device->witnesses[0] == command)
		return;
	device->witnesses[1] = device->witnesses[0];
	device->witnesses[0] = command;
	device->witness_count = min64(device->witness_count + 1, ARRAY_SIZE(device->witnesses));
}

static int run_read(const struct device *device, struct transfer transfer, uint8_t *block, unsigned tries)
{
	transfer.address = device->address;
	transfer.block = block;

	int r = transfer_run(device->bus, &transfer, tries);
	return r < 0 ? r : transfer.value;
}

int device_read(const struct device *device, enum transfer_kind kind, uint8_t command, unsigned tries)
{
	return run_read(device, (struct transfer){ .kind = kind, .command = command }, NULL, tries);
}

int device_read_bytes(const struct device *device, uint8_t command, unsigned tries, uint8_t *bytes,
		      size_t size)
{
	struct transfer read = { .kind = TRANSFER_READ_BYTES, .command = command, .value = size };

	return run_read(device, read, bytes, tries);
}

int device_read_word(struct device *device, uint8_t command, unsigned tries)
{
	struct transfer read = { .kind = TRANSFER_READ_WORD,
				 .command = command,
				 .pec = device_checks_pec(device) };
	int word = run_read(device, read, NULL, tries);

	if (word >= 0)
		note_witness(device, command);
	return word;
}

int device_refuse_noise(const struct device *device)
{
	return bus_fail(
		device->bus, -EBADMSG,
		"0x%02x on %s gives another value each time: check the wiring and the pull-up resistors",
		device->address, device->bus->path);
}

int device_read_steady_word(struct device *device, uint8_t command)
{
	struct vote vote = { 0 };

	while (vote_is_open(&vote)) {
		int word = device_read_word(device, command, TRANSFER_TRIES);

		if (word < 0 || (device_checks_pec(device) && word != WORD_UNDRIVEN) ||
		    vote_cast(&vote, device->bus, word))
			return word;
	}
	return device_refuse_noise(device);
}

int device_read_block(struct device *device, uint8_t command, unsigned tries, uint8_t block[BLOCK_MAX])
{
	struct transfer read = { .kind = TRANSFER_READ_BLOCK,
				 .command = command,
				 .pec = device_checks_pec(device) };

	return run_read(device, read, block, tries);
}

int device_write(struct device *device, struct transfer *transfer, unsigned flags)
{
	struct smbc_bus *bus = device->bus;

	transfer->address = device->address;
	transfer->guarded = !(flags & WRITE_ONCE);

	/* Time may have passed since the last look, even if no transfer has. */
	bus->muxes.unconfirmed = true;
	if (!(flags & WRITE_ONCE))
		return transfer_run(bus, transfer, TRANSFER_TRIES);

	/* A pack does not hear the question to its selector, which keeps a whole pair from reaching another.
	 */
	int r = flags & WRITE_FOLLOWS ? selection_confirm(bus) : mux_confirm(bus);
	if (r < 0)
		return r;

	uint64_t before = bus->counters->transfers;
	r = transfer_run(bus, transfer, 1);
	if (bus->counters->transfers != before) {
		bus->counters->unrepeatable_writes++;
		bus->counters->flash_writes += (flags & WRITE_FLASH) == WRITE_FLASH;
	}
	return r;
}

int device_write_word(struct device *device, uint8_t command, uint16_t word, unsigned flags)
{
	struct transfer transfer = {
		.kind = TRANSFER_WRITE_WORD,
		.command = command,
		.pec = flags & WRITE_PROVEN_PEC ? device_checks_pec(device) : device->pec_mode == PEC_ON,
		.value = word,
	};

	return device_write(device, &transfer, flags);
}

int device_prove_pec(struct device *device, uint8_t command, uint16_t expected)
{

	if (device->pec_mode != PEC_AUTO || device->pec_proven ||
	    !(smbc_bus_features(device->bus) & SMBC_BUS_PEC))
		return 0;

	uint64_t retries = device->bus->counters->retries;
	device->pec_proven = true;
	int r = device_read_word(device, command, TRANSFER_TRIES);
	/* One garbled answer in 256 has a right PEC by chance. */
	device->pec_proven = r == expected;
	/* A device without PEC is no fault of the bus. */
	if (r < 0)
		device->bus->counters->retries = retries;
	return r >= 0 || is_wire_error(r) || r == -EOPNOTSUPP ? 0 : r;
}

int device_answers_other(struct device *device, uint8_t failed_command)
{
	for (size_t i = 0; i < device->witness_count; i++) {
		if (device->witnesses[i] == failed_command)
			continue;

		int r = device_read_word(device, device->witnesses[i], TRANSFER_TRIES);
		return r < 0 ? r : 1;
	}
	return 0;
}
