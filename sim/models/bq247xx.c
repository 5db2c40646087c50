/*
 * TI's BQ24725A (SLUSAL0), BQ24735 (SLUSAK9) and BQ24780S (SLUSC27C): step-down chargers with a switch that
 * gives the load either the supply or the pack.
 */
#include "charger.h"
#include "setpoint-judge.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#define LEAST_MA 128
#define FIRST_DEGLITCH_US (150 * SIM_MS)
#define LATER_DEGLITCH_US (1300 * SIM_MS)

enum command {
	OPTION0 = 0x12,
	CURRENT = 0x14,
	VOLTAGE = 0x15,
	OPTION3 = 0x37, /* this and the next six only on the BQ24780S */
	OPTION2 = 0x38,
	DISCHARGE_CURRENT = 0x39,
	PROCHOT_STATUS = 0x3a,
	OPTION1 = 0x3b,
	PROCHOT_OPTION0 = 0x3c,
	PROCHOT_OPTION1 = 0x3d,
	INPUT_CURRENT = 0x3f,
	MANUFACTURER_ID = 0xfe,
	DEVICE_ID = 0xff,
};

enum {
	INHIBIT = 0x0001,
	WATCHDOG = 0x6000,
};

struct bits {
	uint8_t command;
	uint16_t mask;
};

struct variant {
	bool is_24780s;
	uint16_t device_id;
	uint16_t learn;
	struct bits adapter, boost, depletion;
	unsigned shortest_watchdog_s;
};

/* clang-format off */
static const struct variant bq24725a = { false, 0x000b, 0x0040, { OPTION0, 0x0010 }, { OPTION0, 0 },      { OPTION0, 0x1800 }, 44 };
static const struct variant bq24735 =  { false, 0x001b, 0x0040, { OPTION0, 0x0010 }, { OPTION0, 0x0008 }, { OPTION0, 0x1800 }, 44 };
static const struct variant bq24780s = { true,  0x0030, 0x0020, { OPTION3, 0x0800 }, { OPTION3, 0x0004 }, { OPTION1, 0xc000 }, 5 };
/* clang-format on */

struct bq247xx {
	struct sim_device device;
	const struct variant *variant;

	/* The board, and what the datasheets leave open. */
	double charge_sense_mohm;
	double input_sense_mohm;
	double detect_mv; /* the supply at which ACDET reaches 2.4 V */
	unsigned manufacturer_id;
	unsigned device_id;
	unsigned unknown_reads;
	unsigned resets_slowly;
	bool senses_removal;
	struct setpoint_judge judge;

	uint16_t words[INPUT_CURRENT + 1];
	bool powered;
	bool adapter_ok;
	bool had_adapter; /* since power-on */
	struct sim_stopwatch supplied;
	struct sim_stopwatch unsupplied;
	uint64_t fed_at_us;
	bool suspended; /* by the watchdog */
	unsigned resets;
	unsigned watchdog_expiries;
};

static const struct sim_key keys[] = {
	SIM_KEY("charge_sense", SIM_MILLIOHM, struct bq247xx, charge_sense_mohm, 1, 100),
	SIM_KEY("input_sense", SIM_MILLIOHM, struct bq247xx, input_sense_mohm, 1, 100),
	SIM_KEY("detect", SIM_MV, struct bq247xx, detect_mv, 4500, 24000),
	SIM_KEY("manufacturer_id", SIM_NUMBER, struct bq247xx, manufacturer_id, 0, 0xffff),
	SIM_KEY("device_id", SIM_NUMBER, struct bq247xx, device_id, 0, 0xffff),
	SIM_CHOICE_KEY("unknown_reads", struct bq247xx, unknown_reads, "nack|zeros|ones"),
	SIM_CHOICE_KEY("supply_fades", struct bq247xx, resets_slowly, "at_once|slowly"),
	SIM_SWITCH_KEY("senses_removal", struct bq247xx, senses_removal),
	SIM_TIME_KEY("follow", struct bq247xx, judge.follow_us),
	SIM_KEY("wake_limit", SIM_MA, struct bq247xx, judge.wake_limit_ma, 0, 20000),
	{ 0 },
};

static void power_on(struct bq247xx *bq)
{
	memset(bq->words, 0, sizeof(bq->words));
	bq->words[OPTION0] = bq->variant->is_24780s ? 0xe108 : 0xf902;
	bq->words[INPUT_CURRENT] = 0x1000;
	bq->suspended = false;
	if (!bq->variant->is_24780s)
		return;
	bq->words[OPTION1] = 0xc210;
	bq->words[OPTION2] = 0x0384;
	bq->words[OPTION3] = 0x1a40;
	bq->words[DISCHARGE_CURRENT] = 0x1800;
	bq->words[PROCHOT_OPTION0] = 0x4a54;
	bq->words[PROCHOT_OPTION1] = 0x8120;
}

static void bq_init(struct sim_device *device)
{
	struct bq247xx *bq = (struct bq247xx *)device;

	device->bay_count = 1;
	device->smbus.pec = SIM_PEC_IGNORE;
	bq->variant = device->model->data;
	bq->charge_sense_mohm = bq->input_sense_mohm = 10;
	bq->detect_mv = 4500;
	bq->manufacturer_id = 0x40;
	bq->device_id = bq->variant->device_id;
	bq->senses_removal = bq->variant->is_24780s;
	setpoint_judge_init(&bq->judge);
	/* It joins the world as if it had been running for a while. */
	bq->powered = bq->adapter_ok = bq->had_adapter = true;
	power_on(bq);
}

static bool is_stored(const struct bq247xx *bq, unsigned command)
{
	return command == OPTION0 || command == CURRENT || command == VOLTAGE || command == INPUT_CURRENT ||
	       (bq->variant->is_24780s && command >= OPTION3 && command <= PROCHOT_OPTION1);
}

static int order_register(struct bq247xx *bq, const struct sim_word *word)
{
	const struct sim_word key = { "a register", word->key, strlen(word->key) };
	struct sim_world *world = bq->device.world;
	unsigned command, value;

	if (sim_parse_number(world, &key, 0xff, &command) < 0 ||
	    sim_parse_number(world, word, 0xffff, &value) < 0)
		return -EINVAL;
	if (!is_stored(bq, command))
		return sim_fail(world, "%s is not a word that a %s stores", word->key,
				bq->device.model->name);
	bq->words[command] = (uint16_t)value;
	if (command == CURRENT)
		bq->fed_at_us = sim_time_of(&bq->device);
	return 0;
}

static int bq_order(struct sim_device *device, const struct sim_word *word)
{
	struct bq247xx *bq = (struct bq247xx *)device;

	if (sim_is_key(word, "sense")) {
		if (sim_parse(device->world, word, SIM_MILLIOHM, 1, 100, &bq->charge_sense_mohm) < 0)
			return -EINVAL;
		bq->input_sense_mohm = bq->charge_sense_mohm;
		return 0;
	}
	if (word->value && strncmp(word->key, "0x", 2) == 0)
		return order_register(bq, word);
	if (!sim_is_action(word, "reset"))
		return SIM_UNKNOWN_KEY;
	power_on(bq);
	bq->resets++;
	return 0;
}

static double current_ma(const struct bq247xx *bq)
{
	return bq->words[CURRENT] * 10 / bq->charge_sense_mohm;
}

static double input_limit_ma(const struct bq247xx *bq)
{
	return bq->words[INPUT_CURRENT] * 10 / bq->input_sense_mohm;
}

static uint64_t deglitch_us(const struct bq247xx *bq)
{
	return bq->had_adapter ? LATER_DEGLITCH_US : FIRST_DEGLITCH_US;
}

/*
 * Only the BQ24780S lives on the pack. The others reset once ACDET is below 0.6 V, which the supply's
 * capacitors may put off; the second is our own figure.
 */
static bool has_power(struct bq247xx *bq)
{
	const struct sim_battery *battery = sim_bay_battery(&bq->device.bays[0]);
	bool supplied = sim_supply_mv(bq->device.world) > bq->detect_mv * 0.6 / 2.4;
	uint64_t unsupplied_us = sim_stopwatch_run(&bq->unsupplied, sim_time_of(&bq->device), !supplied);

	if (bq->variant->is_24780s)
		return supplied || (battery && sim_battery_can_discharge(battery));
	return supplied || (bq->powered && bq->resets_slowly && unsupplied_us < SIM_SECOND);
}

static void follow_supply(struct bq247xx *bq)
{
	const struct sim_battery *battery = sim_bay_battery(&bq->device.bays[0]);
	double supply_mv = sim_supply_mv(bq->device.world);
	bool valid = supply_mv > bq->detect_mv && (!battery || supply_mv > battery->open_mv);
	uint64_t valid_us = sim_stopwatch_run(&bq->supplied, sim_time_of(&bq->device), valid);
	bool powered = has_power(bq);

	if (powered != bq->powered) {
		power_on(bq);
		bq->had_adapter = false;
		bq->resets += powered;
	}
	bq->powered = powered;
	bq->adapter_ok = valid && (bq->adapter_ok || valid_us >= deglitch_us(bq));
	bq->had_adapter |= bq->adapter_ok;
	if (!bq->adapter_ok && bq->variant->is_24780s)
		bq->words[CURRENT] = 0;
}

/* The floor is a share of ChargeVoltage, so there is none while that is 0. */
static void follow_learn_mode(struct bq247xx *bq)
{
	static const double shares[] = { 0.5919, 0.6265, 0.6655, 0.7097 };
	const struct sim_battery *battery = sim_bay_battery(&bq->device.bays[0]);
	const struct bits *depletion = &bq->variant->depletion;
	unsigned code = (bq->words[depletion->command] & depletion->mask) >> __builtin_ctz(depletion->mask);
	double pack_mv = battery && sim_battery_can_discharge(battery) ? sim_battery_voltage_mv(battery) : 0;

	if (pack_mv < shares[code] * bq->words[VOLTAGE] || (!battery && bq->senses_removal))
		bq->words[OPTION0] &= ~bq->variant->learn;
}

static uint64_t watchdog_deadline(const struct bq247xx *bq)
{
	const unsigned seconds[] = { 0, bq->variant->shortest_watchdog_s, 88, 175 };
	unsigned setting = (bq->words[OPTION0] & WATCHDOG) >> 13;

	if (setting == 0 || bq->words[CURRENT] == 0 || bq->suspended)
		return SIM_NEVER;
	return bq->fed_at_us + seconds[setting] * SIM_SECOND;
}

static void bq_tick(struct sim_device *device)
{
	struct bq247xx *bq = (struct bq247xx *)device;
	struct sim_bay *bay = &device->bays[0];
	bool charges;

	follow_supply(bq);
	follow_learn_mode(bq);
	setpoint_judge_follow(&bq->judge, device);
	if (sim_time_of(device) >= watchdog_deadline(bq)) {
		bq->suspended = true;
		bq->watchdog_expiries++;
	}

	bay->passes_mains = bq->adapter_ok && !(bq->words[OPTION0] & bq->variant->learn);
	bay->passes_pack = true;
	charges = bay->passes_mains && !(bq->words[OPTION0] & INHIBIT) && !bq->suspended &&
		  bq->words[VOLTAGE] && bq->words[INPUT_CURRENT];
	bay->offer_ma = charges ? current_ma(bq) : 0;
	bay->offer_mv = bq->words[VOLTAGE];
	bay->applies_voltage = bay->offer_ma > 0;
	bay->boosts = bq->words[bq->variant->boost.command] & bq->variant->boost.mask;
	bay->input_limit_ma = input_limit_ma(bq);
}

static uint64_t bq_deadline(const struct sim_device *device)
{
	const struct bq247xx *bq = (const struct bq247xx *)device;
	uint64_t now = sim_time_of(device);
	uint64_t deadline =
		sim_sooner(now, watchdog_deadline(bq), sim_stopwatch_reaches(&bq->unsupplied, SIM_SECOND));

	return sim_sooner(now, deadline, sim_stopwatch_reaches(&bq->supplied, deglitch_us(bq)));
}

static bool bq_owns(const struct sim_device *device, uint8_t address)
{
	return address == SIM_CHARGER_ADDRESS;
}

static bool bq_awake(struct sim_device *device)
{
	return ((struct bq247xx *)device)->powered;
}

/* Linux expects the BQ24725A's ID of a BQ24735. */
static bool is_genuine(const struct bq247xx *bq)
{
	return bq->manufacturer_id == 0x40 && (bq->device_id == bq->variant->device_id ||
					       (bq->variant == &bq24735 && bq->device_id == 0x000b));
}

static int bq_command(struct sim_device *device, uint8_t address, uint8_t command)
{
	const struct bq247xx *bq = (struct bq247xx *)device;

	if (sim_host_is_writing(device->world) && !is_genuine(bq))
		sim_breach(device, "register 0x%02x was written, but the IDs are another chip's", command);
	else if (sim_host_is_writing(device->world) && !is_stored(bq, command))
		sim_breach(device, "register 0x%02x takes no write, but was written", command);
	return is_stored(bq, command) || command >= MANUFACTURER_ID || bq->unknown_reads ? 2 : SIM_REFUSED;
}

static int bq_read(struct sim_device *device, uint8_t address, uint8_t command, uint8_t *reply)
{
	struct bq247xx *bq = (struct bq247xx *)device;
	const struct bits *adapter = &bq->variant->adapter;
	unsigned word;

	if (command >= MANUFACTURER_ID)
		return sim_put_word(reply, command == DEVICE_ID ? bq->device_id : bq->manufacturer_id);
	if (!is_stored(bq, command))
		return sim_put_word(reply, bq->unknown_reads == 1 ? 0 : 0xffff);

	word = bq->words[command];
	if (command == adapter->command)
		word = (word & ~adapter->mask) | (bq->adapter_ok ? adapter->mask : 0);
	if (command == PROCHOT_STATUS)
		bq->words[command] = 0;
	return sim_put_word(reply, word);
}

/* Bits below the field are ignored. A value out of range stops the charge, or voids the write to a BQ24780S.
 */
static void store(struct bq247xx *bq, uint8_t command, unsigned value, unsigned field, unsigned min,
		  unsigned max)
{
	unsigned kept = value & field;
	bool too_high = value > (field | (field - 1)) || kept > max;

	if (!too_high && (kept >= min || (value == 0 && command != INPUT_CURRENT))) {
		bq->words[command] = (uint16_t)kept;
		return;
	}
	/* A gauge may well broadcast 65535, or a tiny current. */
	if (sim_from_host(bq->device.world))
		sim_breach(&bq->device, "0x%04x is an invalid write to register 0x%02x", value, command);
	if (!too_high || !bq->variant->is_24780s)
		bq->words[command] = 0;
}

static void feed_watchdog(struct bq247xx *bq)
{
	bq->fed_at_us = sim_time_of(&bq->device);
	bq->suspended = false;
}

/* No pin tells these chips a cell count, so an empty bay may be offered any voltage. */
static unsigned usual_mv(const struct bq247xx *bq)
{
	return bq->device.bays[0].pack ? 0 : UINT16_MAX;
}

static void write_setpoint(struct bq247xx *bq, uint8_t command, unsigned value)
{
	struct sim_device *device = &bq->device;

	setpoint_judge_follow(&bq->judge, device);
	if (command == CURRENT)
		store(bq, command, value, 0x1fc0, LEAST_MA, 8128);
	else
		store(bq, command, value, 0x7ff0, 1024, 19200);
	feed_watchdog(bq);
	if (!sim_from_host(device->world))
		return;
	if (command == CURRENT)
		setpoint_judge_current(&bq->judge, device, current_ma(bq), bq->words[VOLTAGE], usual_mv(bq));
	else
		setpoint_judge_voltage(&bq->judge, device, bq->words[VOLTAGE], usual_mv(bq));
}

/* Every bit but the inhibit, learn mode and the watchdog belongs to the board's designer. */
static void write_option(struct bq247xx *bq, uint8_t command, unsigned value)
{
	const struct bits *adapter = &bq->variant->adapter;
	unsigned read_only = command == adapter->command ? adapter->mask : 0;
	unsigned free = command == OPTION0 ? INHIBIT | WATCHDOG | bq->variant->learn : 0;
	unsigned changed = (bq->words[command] ^ value) & ~read_only;

	if (changed & free & WATCHDOG && !(value & WATCHDOG))
		sim_breach(&bq->device, "the watchdog was switched off");
	else if (changed & ~free)
		sim_breach(&bq->device,
			   "bits 0x%04x of register 0x%02x belong to the board, but were changed",
			   changed & ~free, command);
	if (changed & free & WATCHDOG && (bq->variant->is_24780s || !(value & WATCHDOG)))
		feed_watchdog(bq);
	bq->words[command] ^= (uint16_t)changed;
}

static void bq_write(struct sim_device *device, uint8_t address, uint8_t command, const uint8_t *data)
{
	struct bq247xx *bq = (struct bq247xx *)device;

	if (command == CURRENT || command == VOLTAGE)
		write_setpoint(bq, command, sim_get_word(data));
	else if (command == INPUT_CURRENT)
		store(bq, command, sim_get_word(data), 0x1f80, LEAST_MA, 8064);
	else if (is_stored(bq, command))
		write_option(bq, command, sim_get_word(data));
	/* A broadcast comes during a tick, perhaps after the charger's own, and must reach the bay at once.
	 */
	if (!sim_from_host(device->world))
		bq_tick(device);
}

static void bq_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct bq247xx *bq = (const struct bq247xx *)device;

	truth->inhibited = bq->words[OPTION0] & INHIBIT;
	truth->input_open = bq->words[OPTION0] & bq->variant->learn;
	truth->setpoint_ma = (unsigned)lround(current_ma(bq));
	truth->setpoint_mv = bq->words[VOLTAGE];
	truth->input_limit_ma = (unsigned)lround(input_limit_ma(bq));
	truth->resets = bq->resets;
	truth->watchdog_expiries = bq->watchdog_expiries;
}

static struct sim_wave show_acok(const struct sim_device *device, unsigned pin)
{
	return sim_steady(((const struct bq247xx *)device)->adapter_ok);
}

static const struct sim_model_pin pins[] = { { "acok", .show = show_acok }, { 0 } };
static const struct sim_smbus_ops bus = { bq_awake, bq_command, bq_read, bq_write };

#define BQ247XX_MODEL(chip)                                                                                \
	.name = #chip, .kind = SIM_CHARGER, .size = sizeof(struct bq247xx), .data = &(chip), .keys = keys, \
	.wire = &sim_smbus_wire, .smbus = &bus, .init = bq_init, .order = bq_order, .owns = bq_owns,       \
	.tick = bq_tick, .deadline = bq_deadline, .truth = bq_truth, .pins = pins

const struct sim_model sim_bq24725a = { BQ247XX_MODEL(bq24725a) };
const struct sim_model sim_bq24735 = { BQ247XX_MODEL(bq24735) };
const struct sim_model sim_bq24780s = { BQ247XX_MODEL(bq24780s) };
