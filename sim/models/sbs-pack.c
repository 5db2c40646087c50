/* A Smart Battery on the bus, and the orders that shape it. */
#include "sbs-pack.h"

#include <errno.h>
#include <string.h>
#include <time.h>

/* Section 6.2 of the PMM35 specification. */
#define SHIPPING_COMMAND 0x0010
#define SHIPPING_PAIR_US (4 * SIM_SECOND)
#define BROADCAST_PERIOD_US (10 * SIM_SECOND)

static const struct sim_key keys[] = {
	SIM_CHOICE_KEY("capacity_mode", struct sbs_pack, in_10mwh, "mah|10mwh"),
	SIM_KEY("vscale", SIM_NUMBER, struct sbs_pack, voltage_scale, 0, 3),
	SIM_KEY("ipscale", SIM_NUMBER, struct sbs_pack, current_scale, 0, 3),
	SIM_KEY("serial", SIM_NUMBER, struct sbs_pack, serial, 0, 0xffff),
	SIM_KEY("cycles", SIM_NUMBER, struct sbs_pack, cycles, 0, 0xffff),
	SIM_KEY("max_error", SIM_NUMBER, struct sbs_pack, max_error, 0, 0xffff),
	SIM_SWITCH_KEY("timeout_alarm", struct sbs_pack, timeout_alarm),
	SIM_SWITCH_KEY("broadcasts", struct sbs_pack, device.battery.broadcasts),
	{ 0 },
};

void sbs_fix_word(struct sbs_pack *pack, uint8_t command, unsigned value)
{
	pack->registers[command].source = SBS_FIXED;
	pack->registers[command].size = (uint8_t)sim_put_word(pack->registers[command].bytes, value);
}

void sbs_fix_block(struct sbs_pack *pack, uint8_t command, const void *data, size_t size)
{
	struct sbs_register *block = &pack->registers[command];

	block->source = SBS_FIXED;
	block->size = (uint8_t)(size + 1);
	block->bytes[0] = (uint8_t)size;
	memcpy(block->bytes + 1, data, size);
}

static unsigned date_word(int year, int month, int day)
{
	return (unsigned)((year - 1980) << 9 | month << 5 | day);
}

static void pack_init(struct sim_device *device)
{
	struct sbs_pack *pack = (struct sbs_pack *)device;

	pack->serial = sim_next_serial(device->world);
	pack->date = date_word(2024, 6, 15);
	pack->cycles = 12;
	pack->max_error = 1;
	pack->capacity_alarm = -1;
	pack->time_alarm = 10;
	sbs_fix_block(pack, SBS_MANUFACTURER, "Simulated", strlen("Simulated"));
	sbs_fix_block(pack, SBS_DEVICE_NAME, "SIM3570", strlen("SIM3570"));
	sbs_fix_block(pack, SBS_CHEMISTRY, "LION", strlen("LION"));
	sbs_fix_block(pack, SBS_MANUFACTURER_DATA, "\0", 2);
}

static int order_text(struct sbs_pack *pack, uint8_t command, const struct sim_word *word)
{
	if (word->size > I2C_SMBUS_BLOCK_MAX)
		return sim_fail(pack->device.world, "%s has at most %d bytes", word->key,
				I2C_SMBUS_BLOCK_MAX);
	sbs_fix_block(pack, command, word->value, word->size);
	return 0;
}

static int order_date(struct sbs_pack *pack, const char *text)
{
	struct tm date = { 0 };
	const char *end = strptime(text, "%Y-%m-%d", &date);
	int year = date.tm_year + 1900;

	if (!end || *end || year < 1980 || year > 2107)
		return sim_fail(pack->device.world, "give the date as YYYY-MM-DD, from 1980 to 2107");
	pack->date = date_word(year, date.tm_mon + 1, date.tm_mday);
	return 0;
}

static int order_register(struct sbs_pack *pack, const struct sim_word *word)
{
	const struct sim_word name = { "a register", word->key, strlen(word->key) };
	unsigned command;
	unsigned value;

	if (sim_parse_number(pack->device.world, &name, 0xff, &command) < 0)
		return -EINVAL;
	if (strcmp(word->value, "nack") == 0)
		pack->registers[command].source = SBS_ABSENT;
	else if (strcmp(word->value, "auto") == 0)
		pack->registers[command].source =
			pack->registers[command].size > 2 ? SBS_FIXED : SBS_FROM_MODEL;
	else if (sim_parse_number(pack->device.world, word, 0xffff, &value) < 0)
		return -EINVAL;
	else
		sbs_fix_word(pack, (uint8_t)command, value);
	return 0;
}

static int pack_order(struct sim_device *device, const struct sim_word *word)
{
	struct sbs_pack *pack = (struct sbs_pack *)device;

	if (sim_is_key(word, "manufacturer"))
		return order_text(pack, SBS_MANUFACTURER, word);
	if (sim_is_key(word, "device_name"))
		return order_text(pack, SBS_DEVICE_NAME, word);
	if (sim_is_key(word, "chemistry"))
		return order_text(pack, SBS_CHEMISTRY, word);
	if (sim_is_key(word, "date"))
		return order_date(pack, word->value);
	if (sim_is_key(word, "file"))
		return sbs_load_file(pack, word->value);
	if (word->value && strncmp(word->key, "0x", 2) == 0)
		return order_register(pack, word);
	if (!sim_is_key(word, "frozen"))
		return SIM_UNKNOWN_KEY;
	if (!pack->frozen) {
		/* Earlier words of this order may have changed the charge. */
		sim_battery_tick(&device->battery, sim_now_us(device->world), device->battery.sees_voltage);
		pack->frozen_battery = device->battery;
	}
	return sim_parse_switch(device->world, word, &pack->frozen);
}

static bool pack_owns(const struct sim_device *device, uint8_t address)
{
	return address == SIM_BATTERY_ADDRESS;
}

static bool pack_awake(struct sim_device *device)
{
	return sim_battery_awake(&device->battery);
}

static int pack_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	struct sbs_pack *pack = (struct sbs_pack *)device;
	enum sbs_source source = pack->registers[command].source;

	pack->follows_primer = device->battery.shipping_primed;
	device->battery.shipping_primed = false;
	if (source == SBS_FIXED || (source == SBS_FROM_MODEL && command <= SBS_LAST_STANDARD_WORD))
		return command <= SBS_AT_RATE ? 2 : SIM_READ_ONLY;
	if (command > SBS_AT_RATE && sim_host_is_writing(device->world))
		sim_breach(device, "register 0x%02x is not one that a host may write", command);
	return SIM_REFUSED;
}

static int pack_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	const struct sbs_pack *pack = (struct sbs_pack *)device;
	const struct sbs_register *fixed = &pack->registers[command];

	if (fixed->source != SBS_FIXED)
		return sim_put_word(reply, sbs_word(pack, command));
	memcpy(reply, fixed->bytes, fixed->size);
	return fixed->size;
}

static void write_manufacturer_access(struct sbs_pack *pack, unsigned value)
{
	struct sim_device *device = &pack->device;
	uint64_t now = sim_now_us(device->world);

	if (value != SHIPPING_COMMAND) {
		sim_breach(device, "ManufacturerAccess 0x%04x is not documented for this pack", value);
	} else if (pack->follows_primer && now - pack->primed_at_us <= SHIPPING_PAIR_US) {
		sim_battery_request_shipping(&device->battery, now);
	} else {
		device->battery.shipping_primed = true;
		pack->primed_at_us = now;
	}
}

static void pack_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct sbs_pack *pack = (struct sbs_pack *)device;
	uint16_t value = sim_get_word(data);

	switch (command) {
	case SBS_MANUFACTURER_ACCESS:
		write_manufacturer_access(pack, value);
		break;
	case SBS_CAPACITY_ALARM:
		pack->capacity_alarm = value;
		break;
	case SBS_TIME_ALARM:
		pack->time_alarm = value;
		break;
	case SBS_MODE:
		pack->in_10mwh = value >> 15;
		device->battery.broadcasts = !(value & 0x4000);
		pack->alarms_off_until_us = value & 0x2000 ? sim_now_us(device->world) + SIM_MINUTE : 0;
		break;
	default:
		pack->at_rate = (int16_t)value;
	}
}

static void pack_tick(struct sim_device *device)
{
	struct sbs_pack *pack = (struct sbs_pack *)device;
	uint64_t now = sim_now_us(device->world);

	if (!device->battery.broadcasts || !pack_awake(device) || now < pack->next_broadcast_us)
		return;
	pack->next_broadcast_us = now + BROADCAST_PERIOD_US;
	for (unsigned command = SBS_CHARGING_CURRENT; command <= SBS_CHARGING_VOLTAGE; command++)
		sim_master_write_word(device, SIM_CHARGER_ADDRESS, command, sbs_word(pack, command));
}

static uint64_t pack_deadline(const struct sim_device *device)
{
	return device->battery.broadcasts ? ((const struct sbs_pack *)device)->next_broadcast_us : SIM_NEVER;
}

const struct sim_model sim_sbs_pack = {
	.name = "sbs",
	.kind = SIM_PACK,
	.size = sizeof(struct sbs_pack),
	.keys = keys,
	.wire = &sim_smbus_wire,
	.smbus = &(const struct sim_smbus_ops){ pack_awake, pack_command, pack_read, pack_write },
	.init = pack_init,
	.order = pack_order,
	.owns = pack_owns,
	.tick = pack_tick,
	.deadline = pack_deadline,
};
