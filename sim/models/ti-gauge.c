/* What TI's gauges share: orders, security, the commands that act, and data flash. */
#include "ti-gauge.h"

#include <errno.h>
#include <string.h>

#define LEARNED 0x06
#define PAIR_US (4 * SIM_SECOND)
#define VALID_UPDATE_MV 3500
#define FET_OFF_S 10
#define SHUTDOWN_S 20
#define CHARGE_TIMEOUT_US (54000 * SIM_SECOND)

#define WORD_KEY(name, member) SIM_KEY(name, SIM_NUMBER, struct ti_gauge, member, 0, 0xffff)
#define FLAGS_KEY(name, command) \
	SIM_KEY(name, SIM_NUMBER, struct ti_gauge, forced_flags[(command)-TI_SAFETY_ALERT], 0, UINT32_MAX)

static const struct sim_key keys[] = {
	WORD_KEY("device_type", device_type),
	WORD_KEY("version", version),
	WORD_KEY("build", build),
	WORD_KEY("chemistry_id", chemistry_id),
	SIM_KEY("update_status", SIM_NUMBER, struct ti_gauge, learning.status, 0, 0x0e),
	SIM_TIME_KEY("rest_time", struct ti_gauge, learning.rest_us),
	SIM_SWITCH_KEY("flash_mirrors", struct ti_gauge, flash_mirrors),
	WORD_KEY("unseal_key1", key_words[TI_SEALED][0]),
	WORD_KEY("unseal_key2", key_words[TI_SEALED][1]),
	WORD_KEY("full_key1", key_words[TI_UNSEALED][0]),
	WORD_KEY("full_key2", key_words[TI_UNSEALED][1]),
	FLAGS_KEY("safety_alert", TI_SAFETY_ALERT),
	FLAGS_KEY("safety", TI_SAFETY_STATUS),
	FLAGS_KEY("failure_alert", TI_FAILURE_ALERT),
	FLAGS_KEY("failure", TI_FAILURE_STATUS),
	FLAGS_KEY("operation", TI_OPERATION_STATUS),
	FLAGS_KEY("charging", TI_CHARGING_STATUS),
	SIM_KEY("imbalance", SIM_MV, struct ti_gauge, imbalance_mv, 0, 2500),
	SIM_SWITCH_KEY("flash_fails", struct ti_gauge, flash_fails),
	SIM_TIME_KEY("flash_busy", struct ti_gauge, flash_busy_us),
	SIM_SWITCH_KEY("flash_advances", struct ti_gauge, flash_advances),
	SIM_KEY("steal_commands", SIM_NUMBER, struct ti_gauge, commands_to_steal, 0, 1e9),
	SIM_CHOICE_KEY("config_applies", struct ti_gauge, config_needs_reset, "now|reset"),
	SIM_CHOICE_KEY("sealed_shipping", struct ti_gauge, ships_at_first_command, "twice|once"),
	{ 0 },
};

bool ti_is_flash(unsigned command)
{
	return command >= TI_FLASH_START && command < TI_FLASH_START + TI_FLASH_SIZE;
}

static uint8_t *stored_config(struct ti_gauge *gauge)
{
	return &gauge->flash[gauge->config_address - TI_FLASH_START];
}

static void store_word(struct ti_gauge *gauge, unsigned address, unsigned word)
{
	if (address != 0)
		sim_put_word(&gauge->flash[address - TI_FLASH_START], word);
}

static void load_firmware(struct ti_gauge *gauge, unsigned index)
{
	const struct ti_firmware *firmware = &gauge->chip->firmwares[index];

	gauge->firmware = firmware;
	gauge->version = firmware->version;
	gauge->build = firmware->build;
	gauge->config_address = firmware->config;
	/* Filler in which a wrong address or offset shows. */
	for (unsigned i = 0; i < TI_FLASH_SIZE; i++)
		gauge->flash[i] = sim_crc8(sim_crc8(0, (uint8_t)(i >> 8)), (uint8_t)i);
	*stored_config(gauge) = gauge->config;
	store_word(gauge, firmware->ship_delays, SHUTDOWN_S << 8 | FET_OFF_S);
	store_word(gauge, firmware->serial, gauge->pack.serial);
	ti_lay_out_settings(gauge);
	if (gauge->chip->lay_out_flash)
		gauge->chip->lay_out_flash(gauge->flash);
}

void ti_init(struct ti_gauge *gauge, const struct ti_chip *chip)
{
	struct sim_battery *battery = &gauge->pack.device.battery;

	sim_sbs_pack.init(&gauge->pack.device);
	/* The pack of TI's Autonomous Smart Battery Guide. */
	sim_battery_resize(battery, 2, 4850);
	battery->fet_delay_us = FET_OFF_S * SIM_SECOND;
	battery->stop_delay_us = SHUTDOWN_S * SIM_SECOND;
	battery->timer_limit_us = CHARGE_TIMEOUT_US;
	battery->timer_reset = SIM_RESET_BY_CHARGE;
	gauge->chip = chip;
	gauge->learning.status = LEARNED;
	gauge->device_type = chip->device_type;
	gauge->key_words[TI_SEALED][0] = 0x0414;
	gauge->key_words[TI_SEALED][1] = 0x3672;
	gauge->key_words[TI_UNSEALED][0] = gauge->key_words[TI_UNSEALED][1] = 0xffff;
	gauge->seals_at_reset = gauge->flash_advances = gauge->was_awake = true;
	load_firmware(gauge, 0);
}

void ti_reset(struct ti_gauge *gauge)
{
	if (gauge->seals_at_reset)
		gauge->security = TI_SEALED;
	gauge->silenced = gauge->has_command = gauge->has_key_start = false;
	gauge->config = *stored_config(gauge);
	gauge->pack.device.battery.shipping_pending = false;
}

static int order_config(struct ti_gauge *gauge, const struct sim_word *word)
{
	struct sim_world *world = gauge->pack.device.world;
	unsigned config;
	bool broadcasts;

	if (sim_is_key(word, "config")) {
		if (sim_parse_number(world, word, 0xff, &config) < 0)
			return -EINVAL;
	} else {
		if (sim_parse_switch(world, word, &broadcasts) < 0)
			return -EINVAL;
		config = (*stored_config(gauge) & ~TI_CONFIG_BROADCAST) |
			 (broadcasts ? TI_CONFIG_BROADCAST : 0);
		gauge->silenced = false;
	}
	gauge->config = *stored_config(gauge) = (uint8_t)config;
	return 0;
}

static int order_flash_byte(struct ti_gauge *gauge, const struct sim_word *word)
{
	const struct sim_word key = { "a data-flash address", word->key, strlen(word->key) };
	struct sim_world *world = gauge->pack.device.world;
	unsigned address;
	unsigned byte;

	if (sim_parse_number(world, &key, 0xffff, &address) < 0)
		return -EINVAL;
	if (!ti_is_flash(address))
		return SIM_UNKNOWN_KEY;
	if (sim_parse_number(world, word, 0xff, &byte) < 0)
		return -EINVAL;
	gauge->flash[address - TI_FLASH_START] = (uint8_t)byte;
	return 0;
}

static int order_own(struct ti_gauge *gauge, const struct sim_word *word)
{
	struct sim_world *world = gauge->pack.device.world;
	unsigned firmware;

	if (sim_is_key(word, "config") || sim_is_key(word, "broadcasts"))
		return order_config(gauge, word);
	if (word->value && strncmp(word->key, "0x", 2) == 0)
		return order_flash_byte(gauge, word);
	if (sim_is_key(word, "firmware")) {
		if (sim_parse_choice(world, word, gauge->chip->firmware_names, &firmware) < 0)
			return -EINVAL;
		load_firmware(gauge, firmware);
	} else if (sim_is_key(word, "security")) {
		if (sim_parse_choice(world, word, "sealed|unsealed|full", &gauge->security) < 0)
			return -EINVAL;
		gauge->seals_at_reset = gauge->security == TI_SEALED;
	} else if (sim_is_action(word, "reset")) {
		ti_reset(gauge);
	} else {
		return sim_set_key(world, keys, gauge, word);
	}
	return 0;
}

int ti_order(struct sim_device *device, const struct sim_word *word)
{
	struct ti_gauge *gauge = (struct ti_gauge *)device;
	double cells;
	int result;

	if (sim_is_key(word, "cells") &&
	    sim_parse(device->world, word, SIM_NUMBER, 1, gauge->chip->max_cells, &cells) < 0)
		return -EINVAL;
	result = order_own(gauge, word);
	if (result == SIM_UNKNOWN_KEY)
		result = sim_set_key(device->world, sim_sbs_pack.keys, device, word);
	if (result == SIM_UNKNOWN_KEY)
		result = sim_sbs_pack.order(device, word);
	if (result == SIM_UNKNOWN_KEY)
		result = sim_battery_order(device->world, &device->battery, word);
	if (sim_is_key(word, "serial"))
		store_word(gauge, gauge->firmware->serial, gauge->pack.serial);
	if (sim_is_key(word, "capacity") || sim_is_key(word, "cells") ||
	    sim_is_key(word, "request_current") || sim_is_key(word, "request_voltage"))
		ti_lay_out_settings(gauge);
	return result;
}

bool ti_awake(struct sim_device *device)
{
	const struct ti_gauge *gauge = (struct ti_gauge *)device;

	return sim_battery_awake(&device->battery) && ti_now_us(gauge) >= gauge->busy_until_us;
}

bool ti_tick(struct ti_gauge *gauge, bool may_broadcast, uint64_t period_us)
{
	struct sim_battery *battery = &gauge->pack.device.battery;
	bool awake = sim_battery_awake(battery);

	/* Waking is a full reset. Doing it on the way down leaves nothing stale to be read. */
	if (gauge->was_awake && !awake)
		ti_reset(gauge);
	gauge->was_awake = awake;
	ti_follow_table(gauge);
	if (!gauge->pack.frozen)
		ti_learn(gauge);
	if (gauge->firmware->layout && gauge->firmware->layout->update_status)
		gauge->flash[gauge->firmware->layout->update_status - TI_FLASH_START] =
			(uint8_t)gauge->learning.status;
	if (!gauge->config_needs_reset)
		gauge->config = *stored_config(gauge);
	battery->sealed = gauge->security == TI_SEALED;
	battery->broadcasts =
		may_broadcast && (gauge->config & TI_CONFIG_BROADCAST) && !gauge->firmware->cannot_broadcast;
	if (!battery->broadcasts || !awake || ti_now_us(gauge) < gauge->pack.next_broadcast_us)
		return false;
	gauge->pack.next_broadcast_us = ti_now_us(gauge) + period_us;
	return true;
}

uint64_t ti_deadline(const struct sim_device *device)
{
	return sim_sbs_pack.deadline(device);
}

void ti_note_access(struct ti_gauge *gauge)
{
	struct sim_battery *battery = &gauge->pack.device.battery;

	gauge->pack.follows_primer = battery->shipping_primed;
	battery->shipping_primed = false;
}

bool ti_try_key(struct ti_gauge *gauge, uint16_t word)
{
	bool started = gauge->has_key_start && ti_now_us(gauge) - gauge->key_started_us <= PAIR_US;

	gauge->has_key_start = false;
	if (gauge->security == TI_FULL_ACCESS)
		return false;
	if (started && word == gauge->key_words[gauge->security][1]) {
		gauge->security++;
		return true;
	}
	gauge->has_key_start = word == gauge->key_words[gauge->security][0];
	gauge->key_started_us = ti_now_us(gauge);
	return gauge->has_key_start;
}

static const char *danger_of(uint16_t command)
{
	if (command == TI_FUSE)
		return "drives the fuse";
	if (command >= TI_FIRST_TOGGLE && command <= TI_LAST_TOGGLE)
		return "toggles a FET, gauging or a protection";
	if (command == TI_BOOT_ROM || command == TI_OLD_BOOT_ROM)
		return "enters the boot ROM";
	if (command == TI_ERASE_FAILURES)
		return "erases the permanent failures";
	return command == TI_KEYS ? "reads or changes the keys" : NULL;
}

/* Sending one is a breach even if the seal stops it. */
static bool is_dangerous(struct ti_gauge *gauge, uint16_t command)
{
	struct sim_device *device = &gauge->pack.device;
	const char *danger = danger_of(command);

	if (!danger)
		return false;
	sim_breach(device, "command 0x%04x %s", command, danger);
	if (command == TI_FUSE && gauge->security != TI_SEALED)
		device->battery.failed = true;
	if ((command == TI_BOOT_ROM || command == TI_OLD_BOOT_ROM) && gauge->security == TI_FULL_ACCESS)
		device->battery.dead = true;
	return true;
}

static void shut_down(struct ti_gauge *gauge)
{
	struct sbs_pack *pack = &gauge->pack;
	struct sim_battery *battery = &pack->device.battery;
	uint64_t now = ti_now_us(gauge);
	bool sealed = gauge->security == TI_SEALED;

	if (!sealed && battery->shipping_pending) {
		/* The second command skips the delays. Time differences survive the wrap-around. */
		battery->shipping_since_us = now - battery->stop_delay_us;
	} else if (!sealed || gauge->ships_at_first_command ||
		   (pack->follows_primer && now - pack->primed_at_us <= PAIR_US)) {
		sim_battery_request_shipping(battery, now);
	} else {
		battery->shipping_primed = true;
		pack->primed_at_us = now;
	}
}

bool ti_run_command(struct ti_gauge *gauge, uint16_t command)
{
	uint8_t unused[TI_MAC_DATA_SIZE];

	gauge->has_key_start = false;
	/* Of all the toggles, only the one that turns gauging on does no harm. */
	if (command == TI_GAUGING_TOGGLE && gauge->security != TI_SEALED) {
		gauge->learning.status ^= TI_GAUGING_ENABLED;
		if (gauge->learning.status & TI_GAUGING_ENABLED)
			return false;
	}
	if (is_dangerous(gauge, command))
		return false;
	if (command == TI_SHUTDOWN) {
		shut_down(gauge);
	} else if (command == TI_SEAL) {
		gauge->security = TI_SEALED;
		gauge->seals_at_reset = true;
	} else if ((command == TI_RESET || command == TI_OLD_RESET) && gauge->security != TI_SEALED) {
		ti_reset(gauge);
	}
	if (ti_result(gauge, command, unused) == 0)
		return false;
	gauge->has_command = true;
	gauge->command = command;
	if (gauge->commands_to_steal > 0) {
		gauge->commands_to_steal--;
		gauge->command = command == TI_OPERATION_STATUS ? TI_SAFETY_STATUS : TI_OPERATION_STATUS;
	}
	return true;
}

void ti_write_data(struct ti_gauge *gauge, uint16_t command, const uint8_t *data, size_t size)
{
	struct sim_device *device = &gauge->pack.device;

	if (is_dangerous(gauge, command))
		return;
	if (size > TI_MAC_DATA_SIZE || !ti_is_flash(command) || !ti_is_flash(command + size - 1)) {
		sim_breach(device, "%zu bytes at 0x%04x are not a valid write to data flash", size, command);
		return;
	}
	if (gauge->security == TI_SEALED || gauge->flash_fails ||
	    sim_battery_voltage_mv(&device->battery) < VALID_UPDATE_MV)
		return;
	for (size_t i = 0; i < size; i++)
		gauge->flash[ti_flash_offset(gauge, command + i)] = data[i];
	ti_note_write(gauge, TI_FLASH_START + ti_flash_offset(gauge, command), size);
	device->battery.flash_writes++;
	gauge->busy_until_us = ti_now_us(gauge) + gauge->flash_busy_us;
}
