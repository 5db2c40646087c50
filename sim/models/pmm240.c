/* The RRC PMM240. Section and table numbers are those of its application note, revision H. */
#include "charger.h"

#include <math.h>

#define ADDRESS 0x10
#define CHARGE_LIMIT_COMMAND 0x3c
#define INPUT_LIMIT_COMMAND 0x3d
#define MIN_CHARGE_LIMIT_MA 256 /* 7.2 */
#define MAX_CHARGE_LIMIT_MA 6200
#define MAX_INPUT_LIMIT_MA 16128 /* not in the note: from a published driver, as is TO_RAM */
#define TO_RAM 0x00
#define TO_EEPROM 0x01
#define MIN_INPUT_MV 7500         /* 1.1 */
#define HEADROOM_MV 1000          /* 1.1 */
#define POLL_PERIOD_US SIM_SECOND /* 4.1 */
/* Table 5 */
#define MAX_CONTACT_LOSS_W 3
#define WAKE_UP_US (15 * SIM_MINUTE)
#define CHARGE_TIMEOUT_US (16 * SIM_HOUR)
#define MIN_FINAL_PERCENT 80
#define NORMAL_FROM_C 10
#define NORMAL_TO_C 40

/* The bytes that follow the address (1.3). */
enum {
	AT_COMMAND,
	AT_LENGTH,
	AT_CONFIG,
	AT_HIGH,
	AT_LOW,
	AT_PEC,
	FRAME_SIZE,
};

struct limits {
	unsigned input_ma;
	unsigned charge_ma;
};

struct pmm240 {
	struct sim_device device;
	double step_ma;
	double tolerance_ma;
	double contact_loss_w;
	unsigned acks_bad_frames;
	unsigned refuses_reads;
	bool needs_pec;
	bool ram_survives_outage;
	uint64_t switch_back_us;
	uint64_t write_time_us;
	unsigned pairs_to_break;
	bool charger_error; /* one of Table 6 */

	struct limits eeprom;
	struct limits ram;
	unsigned flash_writes;
	unsigned resets;
	uint64_t busy_until_us;
	uint8_t frame[FRAME_SIZE];
	size_t received;
	bool spoilt;

	bool had_input;
	bool running;
	uint64_t on_mains_at_us;
	unsigned insertions;
	uint64_t next_poll_us;
	bool poll_at_once;
	struct sim_request request;
	bool stalled; /* one of the errors that last until the pack or the supply is removed */
	struct sim_stopwatch waking;
	struct sim_stopwatch charging;
};

static const struct sim_key keys[] = {
	SIM_KEY("step", SIM_MA, struct pmm240, step_ma, 256, 296),
	SIM_KEY("tolerance", SIM_MA, struct pmm240, tolerance_ma, -250, 250),
	SIM_KEY("contact_loss", SIM_WATT, struct pmm240, contact_loss_w, 0, 100),
	SIM_CHOICE_KEY("bad_frames", struct pmm240, acks_bad_frames, "nack|ack"),
	SIM_CHOICE_KEY("reads", struct pmm240, refuses_reads, "ones|nack"),
	SIM_SWITCH_KEY("needs_pec", struct pmm240, needs_pec),
	SIM_SWITCH_KEY("ram_survives_outage", struct pmm240, ram_survives_outage),
	SIM_SWITCH_KEY("stalled", struct pmm240, stalled),
	SIM_SWITCH_KEY("charger_error", struct pmm240, charger_error),
	SIM_TIME_KEY("switch_back", struct pmm240, switch_back_us),
	SIM_TIME_KEY("write_time", struct pmm240, write_time_us),
	SIM_KEY("break_pairs", SIM_NUMBER, struct pmm240, pairs_to_break, 0, 1e9),
	{ 0 },
};

static bool has_input(const struct sim_device *device)
{
	return sim_supply_mv(device->world) >= MIN_INPUT_MV;
}

static void pmm240_init(struct sim_device *device)
{
	struct pmm240 *pmm = (struct pmm240 *)device;

	device->bay_count = 1;
	pmm->step_ma = 256;
	pmm->needs_pec = true;
	pmm->switch_back_us = 1300 * SIM_MS; /* 3.1 */
	pmm->ram = pmm->eeprom = (struct limits){ MAX_INPUT_LIMIT_MA, MAX_CHARGE_LIMIT_MA };
	pmm->running = pmm->had_input = has_input(device);
	pmm->next_poll_us = sim_time_of(device) + sim_random(device->world, POLL_PERIOD_US);
}

static void forget_charge(struct pmm240 *pmm)
{
	pmm->stalled = pmm->waking.running = pmm->charging.running = false;
	pmm->request = (struct sim_request){ 0 };
	pmm->poll_at_once = true;
}

static void restart(struct pmm240 *pmm)
{
	pmm->ram = pmm->eeprom;
	pmm->resets++;
	forget_charge(pmm);
}

static int pmm240_order(struct sim_device *device, const struct sim_word *word)
{
	struct pmm240 *pmm = (struct pmm240 *)device;
	int result = SIM_UNKNOWN_KEY;

	if (sim_is_action(word, "reset")) {
		restart(pmm);
		result = 0;
	} else if (sim_is_key(word, "input_limit")) {
		result = sim_parse_number(device->world, word, MAX_INPUT_LIMIT_MA, &pmm->eeprom.input_ma);
		if (result == 0)
			pmm->ram.input_ma = pmm->eeprom.input_ma;
	} else if (sim_is_key(word, "charge_current_limit")) {
		result = sim_parse_number(device->world, word, MAX_CHARGE_LIMIT_MA, &pmm->eeprom.charge_ma);
		if (result == 0)
			pmm->ram.charge_ma = pmm->eeprom.charge_ma;
	}
	return result;
}

static bool pmm240_owns(const struct sim_device *device, uint8_t address)
{
	return address == ADDRESS;
}

static unsigned frame_value(const struct pmm240 *pmm)
{
	return (unsigned)pmm->frame[AT_HIGH] << 8 | pmm->frame[AT_LOW];
}

static uint8_t frame_pec(const struct pmm240 *pmm)
{
	uint8_t crc = sim_crc8(0, ADDRESS << 1);

	for (size_t i = 0; i < AT_PEC; i++)
		crc = sim_crc8(crc, pmm->frame[i]);
	return crc;
}

static bool value_in_range(const struct pmm240 *pmm)
{
	unsigned ma = frame_value(pmm);

	if (pmm->frame[AT_COMMAND] == INPUT_LIMIT_COMMAND)
		return ma <= MAX_INPUT_LIMIT_MA;
	return ma >= MIN_CHARGE_LIMIT_MA && ma <= MAX_CHARGE_LIMIT_MA;
}

/* Adds a byte to the frame, or reports what is wrong with it. */
static bool take_byte(struct pmm240 *pmm, uint8_t byte)
{
	struct sim_device *device = &pmm->device;
	size_t at = pmm->received;

	if (at == FRAME_SIZE) {
		sim_breach(device, "the frame goes on after its PEC");
		return false;
	}
	pmm->frame[pmm->received++] = byte;
	if (at == AT_COMMAND && byte != CHARGE_LIMIT_COMMAND && byte != INPUT_LIMIT_COMMAND)
		sim_breach(device, "command 0x%02x is not documented", byte);
	else if (at == AT_LENGTH && byte != AT_PEC - AT_CONFIG)
		sim_breach(device, "the frame's length byte is %u, not 3", byte);
	else if (at == AT_CONFIG && byte != TO_RAM && byte != TO_EEPROM)
		sim_breach(device, "config byte 0x%02x is not documented", byte);
	else if (at == AT_LOW && !value_in_range(pmm))
		sim_breach(device, "%u mA is out of range for 0x%02x", frame_value(pmm),
			   pmm->frame[AT_COMMAND]);
	else if (at == AT_PEC && byte != frame_pec(pmm))
		sim_breach(device, "the frame has a wrong PEC");
	else
		return true;
	return false;
}

static void store_frame(struct pmm240 *pmm)
{
	bool lasting = pmm->frame[AT_CONFIG] == TO_EEPROM;
	struct limits *limits = lasting ? &pmm->eeprom : &pmm->ram;

	if (pmm->frame[AT_COMMAND] == INPUT_LIMIT_COMMAND)
		limits->input_ma = frame_value(pmm);
	else
		limits->charge_ma = frame_value(pmm);
	if (lasting) {
		pmm->flash_writes++;
		pmm->busy_until_us = sim_time_of(&pmm->device) + pmm->write_time_us;
	}
}

static void pmm240_stop(struct sim_device *device)
{
	struct pmm240 *pmm = (struct pmm240 *)device;

	if (pmm->received > 0 && !pmm->spoilt) {
		if (pmm->received >= (pmm->needs_pec ? FRAME_SIZE : AT_PEC))
			store_frame(pmm);
		else
			sim_breach(device, "the frame ended after %zu of %d bytes", pmm->received,
				   FRAME_SIZE);
	}
	pmm->received = 0;
	pmm->spoilt = false;
}

static bool pmm240_start(struct sim_device *device, uint8_t address, bool read)
{
	struct pmm240 *pmm = (struct pmm240 *)device;

	if (read && pmm->received == 1 && !pmm->spoilt) {
		sim_breach(device, "register 0x%02x is write-only, but was read", pmm->frame[AT_COMMAND]);
		pmm->spoilt = true;
	}
	pmm240_stop(device);
	return has_input(device) && sim_time_of(device) >= pmm->busy_until_us &&
	       !(read && pmm->refuses_reads);
}

static bool pmm240_write(struct sim_device *device, uint8_t byte)
{
	struct pmm240 *pmm = (struct pmm240 *)device;

	if (pmm->received == 0)
		device->writes += sim_host_is_writing(device->world);
	pmm->spoilt = pmm->spoilt || !take_byte(pmm, byte);
	return !pmm->spoilt || pmm->acks_bad_frames;
}

static uint8_t pmm240_read(struct sim_device *device)
{
	return 0xff;
}

static void follow_input(struct pmm240 *pmm, const struct sim_battery *battery)
{
	bool input = has_input(&pmm->device);

	if (input && !pmm->had_input) {
		pmm->on_mains_at_us = sim_time_of(&pmm->device) + pmm->switch_back_us;
		if (!pmm->running)
			restart(pmm);
	}
	if (input != pmm->had_input)
		forget_charge(pmm);
	pmm->had_input = input;
	pmm->running = input || (pmm->running && pmm->ram_survives_outage && battery &&
				 sim_battery_can_discharge(battery));
}

static void poll_pack(struct pmm240 *pmm, const struct sim_battery *battery)
{
	bool normal = battery->temperature_c >= NORMAL_FROM_C && battery->temperature_c <= NORMAL_TO_C;

	pmm->request = sim_poll_request(&pmm->device, battery);
	pmm->poll_at_once = false;
	/* Table 5: a charge that the pack ends early, or breaks off for no reason of temperature. */
	if (pmm->charging.running && pmm->request.answered && pmm->request.ma == 0)
		pmm->stalled |=
			battery->full ? sim_battery_relative_charge(battery) < MIN_FINAL_PERCENT : normal;
}

/* 1.2 */
static double rounded_ma(const struct pmm240 *pmm, unsigned ma)
{
	return floor(ma / pmm->step_ma) * pmm->step_ma;
}

static void run_charging(struct pmm240 *pmm, struct sim_bay *bay)
{
	uint64_t now = sim_time_of(&pmm->device);
	double input_ma = rounded_ma(pmm, pmm->ram.input_ma);
	bool enabled = bay->pack && bay->passes_mains && !pmm->stalled && !pmm->charger_error;
	bool charging = enabled && input_ma > 0 && pmm->request.ma > 0 && pmm->request.mv > 0 &&
			sim_supply_mv(pmm->device.world) >= pmm->request.mv + HEADROOM_MV;

	pmm->stalled |= sim_stopwatch_run(&pmm->waking, now, enabled && !pmm->request.answered) >= WAKE_UP_US;
	pmm->stalled |= sim_stopwatch_run(&pmm->charging, now, charging) >= CHARGE_TIMEOUT_US;
	pmm->stalled |= charging && pmm->contact_loss_w > MAX_CONTACT_LOSS_W;
	charging &= !pmm->stalled;
	bay->applies_voltage = enabled && !pmm->stalled;
	bay->input_limit_ma = input_ma > 0 ? input_ma + pmm->tolerance_ma : 0;
	bay->offer_ma = charging ? fmin(pmm->request.ma, rounded_ma(pmm, pmm->ram.charge_ma)) : 0;
	bay->offer_mv = charging ? pmm->request.mv : 0;
}

static void pmm240_tick(struct sim_device *device)
{
	struct pmm240 *pmm = (struct pmm240 *)device;
	struct sim_bay *bay = &device->bays[0];
	const struct sim_battery *battery = sim_bay_battery(bay);
	uint64_t now = sim_time_of(device);
	bool due = sim_periods_due(now, POLL_PERIOD_US, &pmm->next_poll_us) > 0;

	if (sim_bay_changed(bay, now, &pmm->insertions) || (!battery && pmm->insertions > 0))
		forget_charge(pmm);
	pmm->poll_at_once |= !battery;
	follow_input(pmm, battery);
	bay->passes_mains = pmm->had_input && now >= pmm->on_mains_at_us;
	bay->passes_pack = true;
	if (battery && pmm->had_input && (due || pmm->poll_at_once))
		poll_pack(pmm, battery);
	run_charging(pmm, bay);
}

static uint64_t pmm240_deadline(const struct sim_device *device)
{
	const struct pmm240 *pmm = (const struct pmm240 *)device;
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);
	uint64_t now = sim_time_of(device);
	uint64_t deadline = sim_sooner(now, SIM_NEVER, pmm->on_mains_at_us);

	deadline = sim_sooner(now, deadline, sim_stopwatch_reaches(&pmm->waking, WAKE_UP_US));
	deadline = sim_sooner(now, deadline, sim_stopwatch_reaches(&pmm->charging, CHARGE_TIMEOUT_US));
	if (battery && pmm->had_input && sim_request_is_stale(&pmm->request, battery))
		deadline = sim_sooner(now, deadline, pmm->next_poll_us);
	return deadline;
}

static void pmm240_before_transfer(struct sim_device *device)
{
	struct pmm240 *pmm = (struct pmm240 *)device;
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);

	/* 7.6: there is some traffic on battery too. */
	if (pmm->pairs_to_break > 0 && battery && battery->shipping_primed) {
		pmm->pairs_to_break--;
		sim_poll_request(device, battery);
	}
}

static void pmm240_truth(const struct sim_device *device, struct sim_charger_truth *truth)
{
	const struct pmm240 *pmm = (const struct pmm240 *)device;

	truth->polling = pmm->had_input;
	truth->low_power = !pmm->had_input;
	truth->stalled = pmm->stalled;
	truth->setpoint_ma = pmm->request.ma;
	truth->setpoint_mv = pmm->request.mv;
	truth->input_limit_ma = pmm->ram.input_ma;
	truth->charge_current_limit_ma = pmm->ram.charge_ma;
	truth->flash_writes = pmm->flash_writes;
	truth->resets = pmm->resets;
}

/* Tables 3 and 4. They give no duty cycle, and no level for a pack that is neither full nor being charged. */
#define SLOW_BLINK ((struct sim_wave){ SIM_SECOND, SIM_SECOND })
#define FAST_BLINK ((struct sim_wave){ 200 * SIM_MS, 200 * SIM_MS })

static struct sim_wave show_gpio1(const struct sim_device *device, unsigned pin)
{
	const struct pmm240 *pmm = (const struct pmm240 *)device;
	const struct sim_battery *battery = sim_bay_battery(&device->bays[0]);

	if (!battery || !has_input(device))
		return sim_steady(false);
	if (pmm->stalled)
		return FAST_BLINK;
	return device->bays[0].offer_ma > 0 ? SLOW_BLINK : sim_steady(battery->full);
}

static struct sim_wave show_gpio2(const struct sim_device *device, unsigned pin)
{
	const struct pmm240 *pmm = (const struct pmm240 *)device;

	return has_input(device) && pmm->charger_error ? FAST_BLINK : sim_steady(has_input(device));
}

static const struct sim_model_pin pins[] = { { "gpio1", .show = show_gpio1 },
					     { "gpio2", .show = show_gpio2 },
					     { 0 } };

const struct sim_model sim_pmm240 = {
	.name = "pmm240",
	.kind = SIM_CHARGER,
	.size = sizeof(struct pmm240),
	.keys = keys,
	.pins = pins,
	.wire = &(const struct sim_wire_ops){ pmm240_start, pmm240_write, pmm240_read, pmm240_stop },
	.init = pmm240_init,
	.order = pmm240_order,
	.owns = pmm240_owns,
	.tick = pmm240_tick,
	.deadline = pmm240_deadline,
	.before_transfer = pmm240_before_transfer,
	.truth = pmm240_truth,
};
