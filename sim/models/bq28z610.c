/* The BQ28Z610's side of the I2C bus: byte registers, and a window for manufacturer commands. */
#include "ti-gauge.h"

#include <math.h>
#include <string.h>

#define ADDRESS 0x55
#define LEGACY_TOKEN 0xffa5

enum {
	CONTROL = 0x00,
	AT_RATE = 0x02,
	AVERAGE_POWER = 0x22,
	HEALTH = 0x2e,
	MAC_COMMAND = 0x3e,
	MAC_DATA = 0x40,
	MAC_CHECKSUM = 0x60,
	MAC_LENGTH = 0x61,
};

/* Offsets into data flash. */
enum {
	CHARGER_ADDRESS = 0x4624 - TI_FLASH_START,
	VOLTAGE_REGISTER = 0x4625 - TI_FLASH_START,
	CURRENT_REGISTER = 0x4626 - TI_FLASH_START,
	PACING = 0x4629 - TI_FLASH_START,
};

/* The registers that hold what a Smart Battery has under another number. */
static const uint8_t sbs_commands[MAC_COMMAND] = {
	[AT_RATE] = SBS_AT_RATE,
	[0x04] = SBS_AT_RATE_TIME_TO_EMPTY,
	[0x06] = SBS_TEMPERATURE,
	[0x08] = SBS_VOLTAGE,
	[0x0a] = SBS_STATUS,
	[0x0c] = SBS_CURRENT,
	[0x10] = SBS_REMAINING_CAPACITY,
	[0x12] = SBS_FULL_CAPACITY,
	[0x14] = SBS_AVERAGE_CURRENT,
	[0x16] = SBS_AVERAGE_TIME_TO_EMPTY,
	[0x18] = SBS_AVERAGE_TIME_TO_FULL,
	[0x28] = SBS_TEMPERATURE,
	[0x2a] = SBS_CYCLE_COUNT,
	[0x2c] = SBS_RELATIVE_CHARGE,
	[0x30] = SBS_CHARGING_VOLTAGE,
	[0x32] = SBS_CHARGING_CURRENT,
	[0x3c] = SBS_DESIGN_CAPACITY,
};

struct bq28z610 {
	struct ti_gauge gauge;
	unsigned address_is_8_bit;
	uint64_t result_delay_us;

	bool shows_token;
	bool owes_result;
	uint64_t result_at_us;
	uint8_t window[MAC_LENGTH + 1]; /* by register, from MAC_COMMAND on */
};

static const struct sim_key keys[] = {
	SIM_CHOICE_KEY("address_form", struct bq28z610, address_is_8_bit, "7bit|8bit"),
	SIM_TIME_KEY("result_delay", struct bq28z610, result_delay_us),
	{ 0 },
};

/* From the data-flash table of SLUUA65E. */
static const struct ti_layout layout = {
	.design = 0x462a,
	.taper_current = 0x4693,
	.quit_current = 0x46aa,
	.da_config = 0x469b,
	.manufacturing = 0x43c0,
	.update_status = 0x420e,
	.temperatures = 0x465f,
	.charge_table = 0x4666,
	.precharge = 0x4686,
	.hystereses = 1,
	.in_celsius = true,
	.one_standard_row = true,
};

#define LAYOUT \
	.charging_size = 3, .config = 0x4602, .layout = &layout, .ship_delays = 0x461b, .serial = 0x4069

static const struct ti_firmware firmwares[] = {
	{ 0x0020, 25, LAYOUT },
	{ 0x0017, 0x16, .cannot_broadcast = true, LAYOUT },
};

/* The defaults in appendix A.3 of the Autonomous Smart Battery Guide. */
static void lay_out_flash(uint8_t *flash)
{
	flash[CHARGER_ADDRESS] = 0xd4;
	flash[VOLTAGE_REGISTER] = 0x0c;
	flash[CURRENT_REGISTER] = 0x0a;
	flash[PACING] = 15;
}

static const struct ti_chip chip = {
	.device_type = 0x2610,
	.max_cells = 2,
	.learning_size = 24,
	.firmware_names = "0.20|0.17",
	.firmwares = firmwares,
	.lay_out_flash = lay_out_flash,
};

static void gauge_init(struct sim_device *device)
{
	ti_init((struct ti_gauge *)device, &chip);
}

static bool gauge_owns(const struct sim_device *device, uint8_t address)
{
	return address == ADDRESS;
}

static uint8_t sbs_command_at(uint8_t address)
{
	return address < MAC_COMMAND ? sbs_commands[address & ~1] : 0;
}

static bool gauge_select(struct sim_device *device, uint8_t address)
{
	struct ti_gauge *gauge = (struct ti_gauge *)device;

	ti_note_access(gauge);
	return gauge->pack.registers[sbs_command_at(address)].source != SBS_ABSENT;
}

static uint8_t checksum(const struct bq28z610 *bq, size_t data_size)
{
	unsigned sum = 0;

	for (size_t i = MAC_COMMAND; i < MAC_DATA + data_size; i++)
		sum += bq->window[i];
	return (uint8_t)~sum;
}

static void fill_window(struct bq28z610 *bq)
{
	size_t size;

	if (!bq->owes_result || ti_now_us(&bq->gauge) < bq->result_at_us)
		return;
	bq->owes_result = false;
	size = ti_result(&bq->gauge, bq->gauge.command, &bq->window[MAC_DATA]);
	sim_put_word(&bq->window[MAC_COMMAND], bq->gauge.command);
	bq->window[MAC_CHECKSUM] = checksum(bq, size);
	bq->window[MAC_LENGTH] = (uint8_t)(size + 4);
}

static uint8_t read_window(struct bq28z610 *bq, uint8_t address)
{
	struct ti_gauge *gauge = &bq->gauge;

	fill_window(bq);
	if (address == MAC_LENGTH && !bq->owes_result && gauge->flash_advances &&
	    ti_is_flash(gauge->command) && gauge->command == sim_get_word(&bq->window[MAC_COMMAND])) {
		gauge->command += TI_MAC_DATA_SIZE;
		bq->owes_result = true;
	}
	return bq->window[address];
}

static unsigned standard_word(struct bq28z610 *bq, uint8_t address)
{
	struct sbs_pack *pack = &bq->gauge.pack;
	uint8_t reply[SIM_FRAME_SIZE] = { 0 };
	double mw = (int16_t)sbs_word(pack, SBS_AVERAGE_CURRENT) * (sbs_word(pack, SBS_VOLTAGE) / 1000.0);

	if (address == CONTROL)
		return bq->shows_token ? LEGACY_TOKEN : (3 - bq->gauge.security) << 13;
	if (address == AVERAGE_POWER)
		return (uint16_t)lround(fmax(INT16_MIN, fmin(mw, INT16_MAX)));
	if (address == HEALTH)
		return ti_health_percent(&bq->gauge);
	if (sbs_command_at(address) != 0)
		sim_sbs_pack.smbus->read(&pack->device, ADDRESS, sbs_command_at(address), reply);
	return sim_get_word(reply);
}

static uint8_t gauge_read(struct sim_device *device, uint8_t address)
{
	struct bq28z610 *bq = (struct bq28z610 *)device;

	if (address >= MAC_COMMAND && address <= MAC_LENGTH)
		return read_window(bq, address);
	return (uint8_t)(standard_word(bq, address & ~1) >> 8 * (address & 1));
}

static void run_command(struct bq28z610 *bq, uint16_t command)
{
	bq->shows_token = command == TI_DEVICE_TYPE || command == TI_FIRMWARE_VERSION;
	bq->owes_result = !ti_try_key(&bq->gauge, command) && ti_run_command(&bq->gauge, command);
	bq->result_at_us = ti_now_us(&bq->gauge) + bq->result_delay_us;
	fill_window(bq);
}

static void commit(struct bq28z610 *bq)
{
	size_t size = (size_t)bq->window[MAC_LENGTH] - 4;

	if (size < 1 || size > TI_MAC_DATA_SIZE || bq->window[MAC_CHECKSUM] != checksum(bq, size))
		sim_breach(&bq->gauge.pack.device, "a write of data has a wrong checksum or length");
	else
		ti_write_data(&bq->gauge, sim_get_word(&bq->window[MAC_COMMAND]), &bq->window[MAC_DATA],
			      size);
}

static void write_window(struct bq28z610 *bq, uint8_t address, const uint8_t *data, size_t size)
{
	size_t last = address + size - 1;

	memcpy(&bq->window[address], data, size);
	bq->owes_result = false;
	if (last < MAC_DATA) {
		if (last == MAC_COMMAND + 1)
			run_command(bq, sim_get_word(&bq->window[MAC_COMMAND]));
	} else if (last == MAC_LENGTH && size > 1) {
		commit(bq);
	} else if (last >= MAC_CHECKSUM) {
		sim_breach(&bq->gauge.pack.device, "the checksum and the length must be written as one word");
	}
}

static void gauge_write(struct sim_device *device, uint8_t address, const uint8_t *data, size_t size)
{
	struct bq28z610 *bq = (struct bq28z610 *)device;

	if (address >= MAC_COMMAND && address + size - 1 <= MAC_LENGTH)
		write_window(bq, address, data, size);
	else if (address == CONTROL && size == 2)
		run_command(bq, sim_get_word(data));
	else if (address == AT_RATE && size == 2)
		bq->gauge.pack.at_rate = (int16_t)sim_get_word(data);
	else
		sim_breach(device, "%zu bytes at register 0x%02x are not a valid write", size, address);
}

static void gauge_tick(struct sim_device *device)
{
	struct bq28z610 *bq = (struct bq28z610 *)device;
	const struct sbs_pack *pack = &bq->gauge.pack;
	const uint8_t *flash = bq->gauge.flash;
	uint8_t charger = bq->address_is_8_bit ? flash[CHARGER_ADDRESS] >> 1 : flash[CHARGER_ADDRESS] & 0x7f;

	if (!ti_tick(&bq->gauge, flash[PACING] > 0, flash[PACING] * SIM_SECOND))
		return;
	sim_master_write_word(device, charger, flash[VOLTAGE_REGISTER], sbs_word(pack, SBS_CHARGING_VOLTAGE));
	sim_master_write_word(device, charger, flash[CURRENT_REGISTER], sbs_word(pack, SBS_CHARGING_CURRENT));
}

const struct sim_model sim_bq28z610 = {
	.name = "bq28z610",
	.kind = SIM_PACK,
	.size = sizeof(struct bq28z610),
	.keys = keys,
	.wire = &sim_register_wire,
	.registers = &(const struct sim_register_ops){ ti_awake, gauge_select, gauge_read, gauge_write },
	.init = gauge_init,
	.order = ti_order,
	.owns = gauge_owns,
	.tick = gauge_tick,
	.deadline = ti_deadline,
};
