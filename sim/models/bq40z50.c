/* The BQ40Z50's side of the SMBus: a Smart Battery with two routes for manufacturer commands. */
#include "ti-gauge.h"

#include <string.h>

#define CHARGER_MODE 0x4000
#define DEFAULT_CONFIG 0x20
/* Where the real address of SBS Configuration is unknown. No real gauge is known to have it here. */
#define MADE_UP_CONFIG 0x5f00

enum {
	CELL_4 = 0x3c,
	CELL_1 = 0x3f,
	BLOCK_ACCESS = 0x44,
	HEALTH = 0x4f,
};

struct bq40z50 {
	struct ti_gauge gauge;
	uint64_t period_us;
	bool obeys_charger_mode;
	bool mode_shows_config;
	unsigned keeps_stale_result;
};

static const struct sim_key keys[] = {
	SIM_KEY("period", SIM_TIME, struct bq40z50, period_us, 10 * SIM_SECOND, SIM_MINUTE),
	SIM_SWITCH_KEY("obeys_charger_mode", struct bq40z50, obeys_charger_mode),
	SIM_SWITCH_KEY("mode_shows_config", struct bq40z50, mode_shows_config),
	SIM_SWITCH_KEY("silenced", struct bq40z50, gauge.silenced),
	SIM_CHOICE_KEY("no_result", struct bq40z50, keeps_stale_result, "nack|stale"),
	SIM_CHOICE_KEY("pres", struct bq40z50, gauge.pack.device.battery.pres_open, "low|open"),
	{ 0 },
};

/* From the data-flash tables of SLUUBC1D and SLUUBK0B, and from figures of the guide. */
static const struct ti_layout r1 = {
	.design = 0x4811,
	.taper_current = 0x494e,
	.quit_current = 0x496c,
	.da_config = 0x495d,
	.fet_options = 0x47c7,
	.manufacturing = 0x4580,
	.update_status = 0x4312,
	.temperatures = 0x4917,
	.charge_table = 0x491e,
	.precharge = 0x493e,
	.hystereses = 1,
	.in_celsius = true,
	.one_standard_row = true,
};
static const struct ti_layout r2 = {
	.design = 0x48e5,
	.taper_current = 0x4a6d,
	.quit_current = 0x4a8d,
	.da_config = 0x4a7d,
	.fet_options = 0x4887,
	.manufacturing = 0x4600,
	.update_status = 0x4312,
	.charging_config = 0x4a0a,
	.degradation = 0x4a51,
	.temperatures = 0x4a0b,
	.charge_table = 0x4a19,
	.precharge = 0x4a41,
	.hystereses = 1,
};
static const struct ti_layout r4 = {
	.temperatures = 0x4f03,
	.charge_table = 0x4744,
	.precharge = 0x4f1b,
	.hystereses = 6,
	.voltages_first = true,
};

static const struct ti_firmware firmwares[] = {
	{ 0x0208, 50, .charging_size = 3, .config = 0x4889, .layout = &r2, .ship_delays = 0x48ad,
	  .serial = 0x406e },
	{ 0x0013, 1, .old_charging_bits = true, .charging_size = 3, .config = MADE_UP_CONFIG,
	  .serial = 0x406d },
	{ 0x0106, 36, .old_charging_bits = true, .charging_size = 3, .config = 0x47c9, .layout = &r1,
	  .ship_delays = 0x47eb, .serial = 0x406e },
	{ 0x0309, 73, .charging_size = 4, .config = MADE_UP_CONFIG },
	{ 0x0402, 79, .charging_size = 4, .config = MADE_UP_CONFIG, .layout = &r4 },
	{ 0x0505, 1, .charging_size = 5, .config = MADE_UP_CONFIG },
};

static const struct ti_chip chip = {
	.device_type = 0x4500,
	.max_cells = TI_MAX_CELLS,
	.learning_size = 32,
	.firmware_names = "r2|original|r1|r3|r4|r5",
	.firmwares = firmwares,
};

static void gauge_init(struct sim_device *device)
{
	struct bq40z50 *bq = (struct bq40z50 *)device;

	bq->period_us = 10 * SIM_SECOND;
	bq->obeys_charger_mode = true;
	bq->gauge.config = DEFAULT_CONFIG;
	ti_init(&bq->gauge, &chip);
	sbs_fix_block(&bq->gauge.pack, SBS_DEVICE_NAME, "bq40z50", strlen("bq40z50"));
}

static bool gauge_owns(const struct sim_device *device, uint8_t address)
{
	return address == SIM_BATTERY_ADDRESS;
}

static bool is_status_block(uint8_t command)
{
	return command >= TI_SAFETY_ALERT && command <= TI_MANUFACTURING_STATUS;
}

static int gauge_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	struct ti_gauge *gauge = (struct ti_gauge *)device;
	bool is_own = command == BLOCK_ACCESS || command == HEALTH ||
		      (command >= CELL_4 && command <= CELL_1) ||
		      (is_status_block(command) && gauge->security != TI_SEALED);

	if (!is_own || gauge->pack.registers[command].source != SBS_FROM_MODEL)
		return sim_sbs_pack.smbus->command(device, address, command);
	ti_note_access(gauge);
	return command == BLOCK_ACCESS ? SIM_BLOCK : SIM_READ_ONLY;
}

static int read_result(const struct ti_gauge *gauge, uint16_t command, uint8_t *reply)
{
	reply[0] = (uint8_t)ti_result(gauge, command, reply + 1);
	return 1 + reply[0];
}

static int read_result_with_echo(struct ti_gauge *gauge, uint8_t *reply)
{
	size_t size = gauge->has_command ? ti_result(gauge, gauge->command, reply + 3) : 0;

	if (size == 0)
		return SIM_REFUSED;
	reply[0] = (uint8_t)(2 + size);
	sim_put_word(reply + 1, gauge->command);
	if (ti_is_flash(gauge->command) && gauge->flash_advances)
		gauge->command += TI_MAC_DATA_SIZE;
	return 1 + reply[0];
}

static unsigned battery_mode(const struct bq40z50 *bq)
{
	const struct ti_gauge *gauge = &bq->gauge;
	bool silent = gauge->silenced || (bq->mode_shows_config && !(gauge->config & TI_CONFIG_BROADCAST));

	return (sbs_word(&gauge->pack, SBS_MODE) & ~CHARGER_MODE) | (silent ? CHARGER_MODE : 0);
}

static int gauge_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	struct ti_gauge *gauge = (struct ti_gauge *)device;

	if (command == SBS_MANUFACTURER_DATA && gauge->has_command && gauge->command < TI_FLASH_START)
		return read_result(gauge, gauge->command, reply);
	if (gauge->pack.registers[command].source == SBS_FIXED)
		return sim_sbs_pack.smbus->read(device, address, command, reply);
	if (command == BLOCK_ACCESS)
		return read_result_with_echo(gauge, reply);
	if (is_status_block(command))
		return read_result(gauge, command, reply);
	if (command >= CELL_4 && command <= CELL_1)
		return sim_put_word(reply, ti_cell_mv(gauge, CELL_1 - command));
	if (command == HEALTH)
		return sim_put_word(reply, ti_health_percent(gauge));
	if (command == SBS_MANUFACTURER_ACCESS)
		return sim_put_word(reply, ti_flags(gauge, TI_OPERATION_STATUS));
	if (command == SBS_MODE)
		return sim_put_word(reply, battery_mode((struct bq40z50 *)device));
	return sim_sbs_pack.smbus->read(device, address, command, reply);
}

static void run_command(struct bq40z50 *bq, uint16_t command)
{
	if (!ti_run_command(&bq->gauge, command) && !bq->keeps_stale_result)
		bq->gauge.has_command = false;
}

static void write_block(struct bq40z50 *bq, const uint8_t *block)
{
	if (block[0] < 2)
		sim_breach(&bq->gauge.pack.device, "a block for 0x44 must begin with two bytes of command");
	else if (block[0] == 2)
		run_command(bq, sim_get_word(block + 1));
	else
		ti_write_data(&bq->gauge, sim_get_word(block + 1), block + 3, block[0] - 2U);
}

static void gauge_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct bq40z50 *bq = (struct bq40z50 *)device;
	uint16_t word = sim_get_word(data);

	if (command == BLOCK_ACCESS) {
		write_block(bq, data);
	} else if (command == SBS_MANUFACTURER_ACCESS) {
		if (!ti_try_key(&bq->gauge, word) && !ti_is_flash(word))
			run_command(bq, word);
	} else {
		if (command == SBS_MODE)
			bq->gauge.silenced = word & CHARGER_MODE;
		sim_sbs_pack.smbus->write(device, address, command, data);
	}
}

static void broadcast(struct ti_gauge *gauge, uint8_t command)
{
	uint8_t frame[4] = { command };
	uint8_t pec = sim_crc8(0, SIM_CHARGER_ADDRESS << 1);
	uint16_t size = gauge->config & TI_CONFIG_CHARGER_PEC ? 4 : 3;

	sim_put_word(frame + 1, sbs_word(&gauge->pack, command));
	for (size_t i = 0; i < 3; i++)
		pec = sim_crc8(pec, frame[i]);
	frame[3] = pec;
	sim_master_transfer(&gauge->pack.device, &(struct i2c_msg){ SIM_CHARGER_ADDRESS, 0, size, frame }, 1);
}

static void gauge_tick(struct sim_device *device)
{
	struct bq40z50 *bq = (struct bq40z50 *)device;

	if (!ti_tick(&bq->gauge, !(bq->gauge.silenced && bq->obeys_charger_mode), bq->period_us))
		return;
	broadcast(&bq->gauge, SBS_CHARGING_VOLTAGE);
	broadcast(&bq->gauge, SBS_CHARGING_CURRENT);
}

const struct sim_model sim_bq40z50 = {
	.name = "bq40z50",
	.kind = SIM_PACK,
	.size = sizeof(struct bq40z50),
	.keys = keys,
	.wire = &sim_smbus_wire,
	.smbus = &(const struct sim_smbus_ops){ ti_awake, gauge_command, gauge_read, gauge_write },
	.init = gauge_init,
	.order = ti_order,
	.owns = gauge_owns,
	.tick = gauge_tick,
	.deadline = ti_deadline,
};
